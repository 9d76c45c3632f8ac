"""The units of a weather table's columns, and the bounds that show a wrong one."""

import re
from pathlib import Path

import numpy as np

from gis.core.errors import LARGE, InputError, Note, Problem, Problems
from gis.core.types import Floats
from gis.tables.csv_table import words

POSSIBLE = {
    "ghi": (-20, 1600), "dni": (-20, 1420), "bhi": (-20, 1420), "dhi": (-20, 1100), "longwave": (40, 700),
    "air": (-90, 65), "dew_point": (-95, 45), "humidity": (0, 110), "pressure": (30_000, 115_000), "wind": (0, 75),
    "wind_direction": (0, 360), "cloud_tenths": (0, 10), "snow_depth": (0, 900), "albedo": (0, 0.98),
}  # fmt: skip
"""Anything outside these is taken as missing, which covers every format's codes for a missing value."""
RADIATION = ("ghi", "dni", "bhi", "dhi", "longwave")
UNIT_WORDS = frozenset(
    "w wh wm2 whm2 kw kwh kj mj j m2 cm2 m 2 per c f k deg degc degf degree degrees celsius fahrenheit kelvin pct "  # noqa: SIM905
    "percent pa hpa kpa mbar mb s ms mps km h hr kmh kph mph kn kt knots 0 1".split()
)
WARMEST_YEAR_C, WINDIEST_YEAR_M_S = 36.0, 10.0

_WIND_M_S = {"km": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "kn": 0.5144, "kt": 0.5144, "knots": 0.5144}
_IRRADIATION_WH_M2 = {
    "kwh": 1000.0, "kj": 1 / 3.6, "mj": 1000 / 3.6, "cm2": 1 / 0.36, "j": 1 / 3600, "wh": 1.0, "whm2": 1.0,
}  # fmt: skip
_LIKELY = {
    **dict.fromkeys(RADIATION, ("W/m²", '"kJ/m2" or "J/m2"')),
    **dict.fromkeys(("air", "dew_point"), ("°C", '"F" or "0.1 C"')),
    "humidity": ("%", '"0.1 %"'),
    "wind": ("m/s", '"0.1 m/s" or "km/h"'),
    "pressure": ("Pa", '"0.1 hPa"'),
}


def unit_words(text: str) -> list[str]:
    return words(text.replace("²", "2").replace("^", ""))


def in_our_unit(key: str, unit: str, values: Floats) -> tuple[Floats, bool]:
    """The values in W/m², °C, %, Pa, m/s or degrees, and whether they are Wh/m² over their row's interval instead.

    They are converted by the stated unit, or by their size where that leaves no doubt.
    """
    stated = set(unit_words(unit))
    if re.search(r"(?<![\d.,])0[.,]1(?!\d)|1/10\b|tenths", unit):
        values = values / 10
    known = values[(values > -90) & (values < 1e8) & ~np.isin(values, (999, 9999, 99999, 999999))]
    typical = np.median(known) if len(known) else np.nan
    if key in ("air", "dew_point"):
        if stated & {"f", "degf", "fahrenheit"}:
            return (values - 32) / 1.8, False
        is_kelvin = typical > 200 and np.quantile(known, 0.01) > 180 and np.quantile(known, 0.99) < 335
        return values - 273.15 * is_kelvin, False
    if key == "humidity":
        return 100 * values if typical <= 1 else values, False
    if key == "pressure":
        return values * (1000 if typical < 200 else 100 if typical < 2000 else 10 if typical < 20_000 else 1), False
    if key not in RADIATION:
        return values * next((factor for word, factor in _WIND_M_S.items() if word in stated), 1.0), False
    if not stated & _IRRADIATION_WH_M2.keys() and len(known) and np.quantile(known, 0.9) > 1e5:
        stated = {"j"}
    if factor := next((factor for word, factor in _IRRADIATION_WH_M2.items() if word in stated), None):
        return values * factor, not re.search(r"/ ?(h|hr|hour)\b|per hour", unit)
    return values * (1000.0 if "kw" in stated else 1.0), False


def check_units(path: Path, columns: dict[str, Floats]) -> tuple[Note, ...]:
    """Refuses a column that is out of bounds in many different ways: a gap has one code, or a few."""
    problems, notes = Problems(), []
    for key, (unit, likely) in _LIKELY.items():
        if not len(values := columns.get(key, np.zeros(0))):
            continue
        low, high = POSSIBLE[key]
        inside, outside = values[(values >= low) & (values <= high)], values[(values < low) | (values > high)]
        distinct, counts = np.unique(outside, return_counts=True)
        varied = np.sort(counts)[:-3].sum() > len(values) / 50
        mean = inside.mean() if len(inside) else np.nan
        remedy = f"Set weather.units.{key} to its unit, such as {likely}"
        if varied or (key == "air" and mean > WARMEST_YEAR_C):
            found = f"reaches {max(distinct, key=abs):,.6g}" if varied else f"has a mean of {mean:.0f}"
            cause = f"The column for {key} {found}, so its unit is not {unit}"
            if key in ("longwave", "pressure"):  # these can be estimated
                notes.append(Note(f"{path.name}: t{cause[1:]} throughout. {remedy}"))
            else:
                problems.append(Problem(path, "", cause, f"{remedy}."))
        elif key == "wind" and mean > WINDIEST_YEAR_M_S:
            notes.append(Note(f"{path.name}: a mean wind of {mean:.0f} m/s is unlikely. {remedy}", effect=LARGE))
    problems.raise_any()
    return tuple(notes)


def check_known(path: Path, key: str, unit: str) -> None:
    """Refuses a unit of the project file that would otherwise be passed over."""
    if not set(unit_words(unit)) <= UNIT_WORDS:
        remedy = 'Use one such as "W/m2", "kJ/m2", "J/cm2", "F", "0.1 C", "km/h" or "knots".'
        raise InputError(Problem(path, f"weather.units.{key}", f"{unit!r} is not a unit that is known", remedy))
