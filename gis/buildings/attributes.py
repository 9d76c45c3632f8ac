"""From a file's own columns to ours, before anything is filled in."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from gis.buildings.columns import LENGTHS, Found, registers_columns
from gis.buildings.cross_checks import check_storeys, looks_like_feet
from gis.buildings.uses import CANOPIES, LOW, is_mapped, read_uses
from gis.core.assumptions import Ledger
from gis.core.errors import LARGE, some
from gis.registers.decode import columns_named, decoded, stated, statements
from gis.registers.profile import Gives, Profile
from gis.roofs.columns import add_roofs
from gis.settings import SiteSettings
from gis.vector.columns import FOOT_M, as_text, lengths_m, named_unit_m, plain, years

PLAUSIBLE = {
    "height": (0.5, 900.0),
    "eaves": (0.5, 900.0),
    "ridge": (0.5, 900.0),
    "roof_height": (0.0, 98.0),
    "floors": (0.5, 170.0),
    "floors_below": (0.0, 20.0),
    "roof_floors": (0.0, 9.0),
    "min_height": (0.0, 900.0),
    "min_floor": (0.0, 170.0),
    "ground": (-450.0, 6000.0),
    "roof": (-450.0, 6000.0),
    **dict.fromkeys(("ridge_elevation", "eaves_elevation", "median_elevation"), (-450.0, 6000.0)),
    "floor_area": (1.0, 3e6),
}
"""Anything else is a code for no data, such as 0, -1, 999 or 9999."""
_HEATING: tuple[Gives, ...] = ("heating", "hot_water_heating")


def ids_of(features: pd.DataFrame, columns: Found) -> pd.Series:
    """Each row's id, "" where it has none; its number if the file has no ids."""
    return as_text(features[columns["id"][0]] if "id" in columns else features.index.to_series()).rename(
        columns.get("id", [""])[0]
    )


def describe(
    path: Path | str,
    features: gpd.GeoDataFrame,
    columns: Found,
    profiles: Sequence[Profile],
    settings: SiteSettings,
    ledger: Ledger,
) -> gpd.GeoDataFrame:
    """A row for each feature, with NaN or "" for what the file does not say."""
    ids = ids_of(features, columns)
    table = gpd.GeoDataFrame(
        {"id": ids.where(ids != "", ids_of(features, {})), "assumed": ""}, geometry=features.geometry
    )
    ledger.assume(table, ids == "", "no id, so numbered", effect=0.0)
    _add_forms(table, features, columns, profiles)
    _add_sizes(path, table, features, columns, profiles, settings, ledger)
    _add_uses(table, features, columns, profiles, settings, ledger)
    periods = pd.Series(years(stated(features, profiles, "year")), table.index)
    table["year"] = _years(features, columns.get("year", [])).fillna(periods)
    return table


def _years(features: pd.DataFrame, columns: list[str]) -> pd.Series:
    found = pd.Series(np.nan, features.index)
    for column in columns:
        found = found.fillna(pd.Series(years(features[column]), features.index))
    return found


def _add_forms(table: pd.DataFrame, features: gpd.GeoDataFrame, columns: Found, profiles: Sequence[Profile]) -> None:
    """`low`, `open_sided`, `part`, and for a part whose id names its building, `family`."""
    form = stated(features, profiles, "form", columns.get("use", []))
    table["family"] = ""
    for suffix in filter(None, (profile.part_suffix for profile in profiles)):
        rest = table["id"].str.replace(suffix, "", regex=True)
        table["family"] = table["family"].mask(rest != table["id"], rest)
    table["part"] = (form == "part") | (table["family"] != "")
    table["low"], table["open_sided"] = form.isin(["low", "canopy"]), form == "canopy"


def _add_sizes(
    path: Path | str,
    table: gpd.GeoDataFrame,
    features: pd.DataFrame,
    columns: Found,
    profiles: Sequence[Profile],
    settings: SiteSettings,
    ledger: Ledger,
) -> None:
    """Heights, storeys, floor area and roofs; and `absent`, the reason why a row with no storeys is no building."""
    unit_m = _length_unit_m(Path(path).name, features, columns, profiles, settings, ledger)

    def read(role: str) -> pd.Series:
        found = pd.Series(np.nan, table.index)
        for column in columns.get(role, []):
            own_m = 1.0 if role not in LENGTHS else unit_m if settings.height_unit else named_unit_m(column) or unit_m
            if own_m == FOOT_M:
                ledger.say(f"Column {column!r} is read in feet", routine=True)
            values = lengths_m(features[column], own_m)
            values *= FOOT_M**2 if role == "floor_area" and re.search(r"sqft|ft2$|sf$", plain(column)) else 1.0
            usable = (values >= PLAUSIBLE[role][0]) & (values <= PLAUSIBLE[role][1])
            unusable = (as_text(features[column]) != "") & ~usable & found.isna() & (table["absent"] == "")
            is_noted = role == "eaves" and column in columns.get("height", [])
            ledger.warn(table, unusable & (not is_noted), f"unusable value in {column!r} taken as unknown", effect=0.0)
            found = found.fillna(pd.Series(np.where(usable, values, np.nan), table.index))
        return found

    table["absent"] = ""
    if "floors" in columns:
        flat = lengths_m(features[columns["floors"][0]]) == 0
        table.loc[flat & table["part"] & (table["family"] != ""), "absent"] = "no storey above the ground"
        table.loc[flat & (read("floors_below") > 0) & read("height").isna(), "absent"] = "underground"
    table["ground_m"], table["roof_m"], table["floors"] = read("ground"), read("roof"), read("floors")
    rise_m = table["roof_m"] - table["ground_m"]
    table["height_m"] = read("height").fillna(rise_m.where(rise_m.between(*PLAUSIBLE["height"])))
    table["floor_area_m2"], table["roof_floors"] = read("floor_area"), read("roof_floors")
    table["min_floor"], table["eaves_m"], table["in_feet"] = read("min_floor"), read("eaves"), unit_m == FOOT_M
    storey_m = (table["height_m"] / table["floors"]).where(lambda each: each.between(2.2, 6))
    table["min_height_m"] = read("min_height").fillna(table["min_floor"] * storey_m.fillna(settings.floor_height_m))
    if "height" in columns:
        check_storeys(path, table, columns["height"][0], settings.height_unit is not None, ledger)
    add_roofs(table, features, columns, profiles, read, ledger)


def _length_unit_m(
    name: str,
    features: gpd.GeoDataFrame,
    columns: Found,
    profiles: Sequence[Profile],
    settings: SiteSettings,
    ledger: Ledger,
) -> float:
    """A file has one unit of length. A column or a value that names its own is the exception."""
    if unit := settings.height_unit or next(filter(None, (profile.length_unit for profile in profiles)), None):
        return FOOT_M if unit == "ft" else 1.0
    named = {named_unit_m(column) for role in LENGTHS for column in columns.get(role, [])}
    if FOOT_M in named and 1.0 not in named:
        return FOOT_M
    if "height" in columns and 1.0 not in named and features.crs and "foot" in features.crs.axis_info[0].unit_name:
        floors = lengths_m(features[columns["floors"][0]]) if "floors" in columns else np.nan
        storeys = (pd.Series(lengths_m(features[columns["height"][0]])) / floors).dropna()
        if len(storeys) and looks_like_feet(storeys.median() / 3.4):
            return FOOT_M
        if storeys.empty:
            ledger.say(f"{name} is drawn in feet; set site.height_unit if its heights are in feet too", effect=LARGE)
    return 1.0


def _add_uses(
    table: pd.DataFrame,
    features: gpd.GeoDataFrame,
    columns: Found,
    profiles: Sequence[Profile],
    settings: SiteSettings,
    ledger: Ledger,
) -> None:
    """`use`, `second_use`, `second_share` and `unheated_below_m2`. What the user has entered beats the register."""
    names = columns.get("use", [])
    uses = read_uses(features, names, profiles, settings.uses)
    words = uses["word"]
    by_user = words.isin([word for word in words.unique() if is_mapped(word, settings.uses)])
    own_column = ~uses["column"].isin(["", *registers_columns(features, profiles, "use")]) & (words != "")
    for codes, _, said in statements(features, profiles, "use", names):
        rows = (said != "") & ~own_column
        uses.loc[rows, ["second_use", "unknown"]] = ""
        uses["use"] = uses["use"].mask(rows, said)
        ledger.assume(table, rows & bool(codes.assumed), codes.assumed)
    below = stated(features, profiles, "ground_floor", names)
    table["use"], table["second_share"] = uses["use"], uses["second_share"]
    table["second_use"] = uses["second_use"].mask((uses["second_use"] == "") & (uses["use"] != "unheated"), below)
    table["low"] |= words.map(plain).isin(map(plain, LOW.split()))
    table["open_sided"] |= words.map(plain).isin(CANOPIES.split())
    table["unheated_below_m2"] = 0.0
    for profile in profiles:
        code = decoded(words, {code: (code,) for code in profile.unheated_below_m2}, profile.code_prefix)
        limit_m2 = code.map(profile.unheated_below_m2).astype(float).fillna(0.0)
        table["unheated_below_m2"] += limit_m2.mask(by_user | table["part"], 0.0)
    for column, unknown in uses["unknown"][uses["unknown"] != ""].groupby(uses["column"]):
        listed = some([repr(word) for word in unknown.value_counts().index])
        text = f"unknown use {listed} in {column!r}; add it to site.uses"
        ledger.warn(table, table.index.isin(unknown.index), text, LARGE)


def with_heating(
    attributes: pd.DataFrame, features: gpd.GeoDataFrame, columns: Found, profiles: Sequence[Profile]
) -> pd.DataFrame:
    """The attributes with `heating`, `hot_water_heating` and `heating_year` under just these names, if any is known.

    A value in the user's own column stays as it is. What the registers say fills the rows that have none.
    """
    coded = {column for name in _HEATING for _, column, _ in statements(features, profiles, name)}
    said = {name: stated(features, profiles, name).replace("", np.nan) for name in _HEATING}
    for name, values in (said | {"heating_year": _years(features, columns.get("heating_year", []))}).items():
        own = [column for column in columns_named(attributes, [name]) if column not in coded]
        if own and values.notna().any():
            values = as_text(attributes[own[0]]).where(attributes[own[0]].notna(), as_text(values)).replace("", np.nan)
        if own or values.notna().any():
            attributes = attributes.assign(**{name: values if values.notna().any() else attributes[own[0]]})
    return attributes


def name_uniquely(table: pd.DataFrame, ledger: Ledger) -> None:
    """Gives the second `B1` the id `B1#2`, and so on."""
    repeated, taken, last = table["id"].duplicated(), set(table["id"]), Counter[str]()

    def suffixed(name: str) -> str:
        while True:
            last[name] += 1
            if (new := f"{name}#{last[name] + 1}") not in taken:
                return new

    table.loc[repeated, "id"] = [suffixed(name) for name in table["id"][repeated]]
    ledger.assume(table, repeated, "repeated id given a suffix", effect=0.0)
