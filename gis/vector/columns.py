"""The usual names of columns, and how their values are spelt."""

import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from gis.core.errors import InputError, Problem, some
from gis.core.types import Floats

FOOT_M = 0.3048

USUAL_NAMES = {
    "id": "id @id building_id id_building bldg_id full_id osm_id osm_way_id gml_id cleabs identificatie egid uid uuid "
    "toid bin doitt_id refcat localid name objectid fid",
    "height": "height building:height height_ag measuredHeight bldg_height building_height hauteur hoehe höhe "
    "gebäudehöhe gebaeudehoehe hoogte altezza altura wysokosc vyska korkeus hgt render_height",
    "floors": "floors levels floors_ag storeys stories storeysAboveGround num_floors n_floors number_of_floors "
    "floor_count count_floor etages geschosse bouwlagen piani num_piani plantas building_l",
    "use": "use building_use end_use use_type use_type1 1st_use usage main_use function id_class building_type "
    "building funktion nutzung uso destinazione class type subtype",
    "year": "year year_built built construction_year yearOfConstruction year_of_construction dateOfConstruction "
    "build_year start_date baujahr bouwjaar annee_construction anno anno_costruzione beginning construction_period "
    "period",
    "min_height": "min_height render_min_height",
    "min_floor": "building:min_level min_level min_floor void_deck",
    "ground": "ground ground_elevation ground_elev",
    "roof": "roof_elevation roof_elev",
    "roof_shape": "roof_shape roof_form roof_type dachform dachtyp dakvorm forme_toit",
    "roof_height": "roof_height dachhöhe dachhoehe",
    "roof_pitch": "roof_pitch roof_pitch_deg roof_angle roof_slope roof_tilt dachneigung",
    "roof_direction": "roof_direction roof_direction_deg roof_azimuth",
    "roof_orientation": "roof_orientation",
    "roof_floors": "roof_levels roof_floors",
    "ridge": "ridge_height height_ridge firsthöhe firsthoehe nokhoogte",
    "eaves": "eaves_height eave_height height_eaves traufhöhe traufhoehe goothoogte",
    "ridge_elevation": "ridge_elevation",
    "eaves_elevation": "eaves_elevation eave_elevation",
    "floor_area": "floor_area_m2 gross_floor_area gfa gfa_m2 area_era_m2 floor_area_sqft floor_area_ft2 gfa_sqft",
}
"""For each role, ordinary names and those of City Energy Analyst and REHO, the best first. Registers have profiles."""

_WORDED = ("roof_shape", "roof_pitch", "roof_direction", "roof_orientation")
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_LENGTH = re.compile(
    rf"[~≈]?\s*({_NUMBER})\s*(m|meters?|metres?|cm|ft|feet|foot|')?\.?\s*(?:({_NUMBER})\s*(?:\"|''|in))?"
)
_UNITS_M = {"cm": 0.01, "ft": FOOT_M, "feet": FOOT_M, "foot": FOOT_M, "'": FOOT_M}
_NAMED_UNITS_M = {"m": 1.0, "cm": 0.01, "ft": FOOT_M, "feet": FOOT_M}


def plain(word: object) -> str:
    """A name without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", str(word).casefold()) if c.isalnum())


def as_text(values: pd.Series) -> pd.Series:
    """Values as the user sees them: 12 for 12.0, and empty where missing."""

    def spell(value: object) -> str:
        return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()

    return pd.Series([spell(value) for value in values.astype(object)], values.index, "str").where(values.notna(), "")


def amounts(text: pd.Series, ids: pd.Series, file: Path | str) -> pd.Series:
    """NaN where the text is empty. A comma before three digits could be meant either way, and is refused."""
    values = pd.to_numeric(text.str.replace(r",(\d{1,2})$", r".\1", regex=True), errors="coerce").astype(float)
    if (faulty := (text != "") & ~(values >= 0)).any():
        such = "such text as " if text[faulty].nunique() > 1 else ""
        cause = f"{some(list(ids[faulty]))}: {such}{text[faulty].iloc[0]!r} is no amount"
        raise InputError(Problem(file, f"column {text.name!r}", cause, "Give a plain number from 0 up, or nothing."))
    return values


def candidates(table: pd.DataFrame, names: str, is_length: bool = False) -> list[str]:
    """The columns that have one of these names and are not empty, the best first. A length's may end in its unit."""
    wanted = [
        plain(name) + unit for name in names.split() for unit in ("", *_NAMED_UNITS_M)[: None if is_length else 1]
    ]
    matches = [column for column in table.columns if plain(column) in wanted and table[column].notna().any()]
    return sorted(matches, key=lambda column: wanted.index(plain(column)))


def named_unit_m(column: str) -> float | None:
    """The unit of length that a column's name ends in, as in `height_ft`, `Höhe (m)` or `UmfangCM`."""
    last = re.search(r"(?:(?<=[\W_])[a-zA-Z]+|(?<=[a-z])[A-Z][a-zA-Z]{0,3}|(?<=[^aeiouAEIOU])(?:ft|FT))\W*$", column)
    return _NAMED_UNITS_M.get(plain(last[0])) if last else None


def suits(role: str, values: pd.Series) -> bool:
    """Whether the values bear out a column's name: `name` is an id only if it tells the rows apart, and so on."""
    if role in _WORDED or (role == "use" and plain(values.name) != "building"):
        return True
    text = as_text(values)
    if role == "id":
        return bool(text[text != ""].nunique() > len(text) / 2 or plain(values.name) == "id")
    if role == "use":
        return bool(text[text != ""].str.contains(r"\d{3}").mean() < 0.5)
    read = years(values) if role.endswith("year") else lengths_m(values)
    return bool(np.isfinite(read).any())


def _each(values: pd.Series, parse: Callable[[str], float]) -> Floats:
    codes, distinct = pd.factorize(as_text(values))
    # Text that was pasted from a web page may have full-width digits, and no-break spaces between its thousands.
    typed = (re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", unicodedata.normalize("NFKC", text)) for text in distinct)
    return np.take(
        np.array([parse(text.casefold().replace("−", "-")) for text in typed], float), np.asarray(codes, int)
    )


def lengths_m(values: pd.Series, unit_m: float = 1.0) -> Floats:
    """Numbers such as `12.13 m`, `12,5`, `40 ft` or `7'4"`; the greatest of a list such as `3;4`; else NaN."""

    def one(text: str) -> float:
        if not (match := _LENGTH.fullmatch(text.strip())):
            return np.nan
        number, unit, inches = (part and part.replace(",", ".") for part in match.groups())
        return float(number) * (_UNITS_M.get(unit, 1.0) if unit else unit_m) + float(inches or 0) * FOOT_M / 12

    def greatest(text: str) -> float:
        return float(np.fmax.reduce([one(part) for part in re.split(r"[;/|]|(?<=\d)\s*[-–]\s*(?=\d)", text)]))

    read = _each(values, greatest)
    return np.where(np.isfinite(read), read, np.nan)


def years(values: pd.Series) -> Floats:
    """Years from dates and periods: the middle of `1945-1960` or `1890s`, the first of `1865;1890`; else NaN."""
    return _each(values, year_of)


def year_of(text: str) -> float:
    if century := re.fullmatch(r"(?:early |mid |late |~)?c(\d\d)", text):
        return int(century[1]) * 100 - 50
    text = re.sub(r"^(\d{4})[01]\d[0-3]\d$", r"\1", re.split(r"[;|]|(?<=\d{4})/(?=\D|\d{4})", text)[0])
    found = [int(year) for year in re.findall(r"(?<!\d)(?:1\d|20)\d\d(?!\d)", text)]
    if not found:
        return np.nan
    if re.match(r"<(?!=)|before|pre|vor|avant|prima|antes|voor", text):
        return found[0] - 1
    if re.match(r">(?!=)|after|post|nach|apr[eè]s|dopo|despu|na ", text):
        return found[-1] + 1
    return found[0] + 5 if re.fullmatch(r"~?\d{3}0'?s", text) else (found[0] + found[-1]) // 2
