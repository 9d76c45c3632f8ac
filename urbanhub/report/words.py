"""Numbers and names as a reader who is no modeller wants them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from gis.export.styles import HEAT_SOURCES, NO_HEAT

NONE = "–"
NOTHING_KWH = 0.5
"""Less than this in a year is the solver's rounding."""
UNITS = {
    "_kwh_kwp": "kWh/kWp", "_kwh_m2": "kWh/m²", "_kg_m2": "kg CO₂e/m²", "_kg_kwh": "kg CO₂e/kWh",
    "_per_kwh": "per kWh", "_per_m2": "per m²", "_kwh": "kWh", "_kwp": "kWp", "_kw": "kW", "_kg": "kg CO₂e",
    "_m2": "m²", "_m": "m", "_years": "years", "_h": "hours",
}  # fmt: skip
"""By the ending of a column's name. The first that fits counts."""
NAMES = {
    "pv": "PV", "chp": "CHP", "npv": "net present value", "irr": "rate of return", "lcoe": "levelised cost",
    "capex": "capital cost", "opex": "running cost", "cop": "COP", "single_family": "house",
    "multi_family": "block of flats", "hot_water_use": "taps", "environment": "air and ground",
    "pipe": "network pipes", "unserved": "not served", "wet_system": "pipes and radiators",
    "radiators": "larger radiators",
}  # fmt: skip


def number(value: float | None) -> str:
    """Whole from 100 upwards, else three digits."""
    if value is None or not math.isfinite(value):
        return NONE
    if abs(value) < 5e-4:
        return "0"
    decimals = min(3, max(0, 2 - math.floor(math.log10(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−")


def percent(share: float | None, decimals: int = 0) -> str:
    return NONE if share is None else f"{round(100 * share, decimals) + 0:,.{decimals}f}\u00a0%".replace("-", "−")


def energy(kwh: float) -> str:
    value, unit = (kwh / 1000, "MWh") if kwh >= 10_000 else (kwh, "kWh")
    return f"{number(value)}\u00a0{unit}"


def currency(summary: dict[str, Any]) -> str:
    settings = summary["settings"]
    return settings["tariffs"]["currency"] or ("CHF" if settings["hub"]["catalogue"] == "middelhauve" else "EUR")


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def network_words(hub: Mapping[str, Any]) -> tuple[str, str]:
    """What the network is called, and what it delivers."""
    return ("cooling network", "cold") if hub.get("network_serves") == "cold" else ("heat network", "heat")


def heat_source(technology: object) -> str:
    """A building's `heat_source`, which is null where it needs no heat."""
    if not isinstance(technology, str):
        return NO_HEAT
    return HEAT_SOURCES[technology][0] if technology in HEAT_SOURCES else name(technology)


def name(key: str) -> str:
    """`air_heat_pump` as `Air heat pump`."""
    text = NAMES.get(key) or " ".join(NAMES.get(word, word) for word in key.split("_"))
    return text[:1].upper() + text[1:]


def name_and_unit(key: str) -> tuple[str, str]:
    """`peak_import_kw` as `Peak import` and `kW`."""
    ending = next((ending for ending in UNITS if key.endswith(ending)), "")
    return name(key.removesuffix(ending)), UNITS.get(ending, "")
