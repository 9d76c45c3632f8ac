"""The table that every study of several runs shares."""

from collections.abc import Sequence

import pandas as pd

from urbanhub.report.blocks import Column, Table
from urbanhub.report.words import name_and_unit

KNOWN = {
    "cost": ("Total cost", "{money} a year", 1),
    "capex": ("Capital cost", "{money} a year", 1),
    "opex": ("Running cost", "{money} a year", 1),
    "investment": ("Investment", "{money}", 1),
    "carbon_kg": ("Carbon", "t CO₂e a year", 0.001),
    "import_kwh": ("Grid import", "MWh a year", 0.001),
    "export_kwh": ("Grid export", "MWh a year", 0.001),
    "exchange_kwh": ("Exchange with the grid", "MWh a year", 0.001),
    "pv_potential_kwh": ("PV potential", "MWh a year", 0.001),
    "heating_kwh": ("Heating", "MWh a year", 0.001),
    "cooling_kwh": ("Cooling", "MWh a year", 0.001),
    "self_sufficiency": ("Self-sufficiency", "%", 100),
    "self_consumption": ("Self-consumption", "%", 100),
    "gap": ("Proven gap", "%", 100),
}
"""A column's label, its unit and the factor to that unit, where its name does not tell them."""
SHOWN = ("cost", "carbon_kg", "investment", "pv_kwp", "self_sufficiency", "self_consumption", "gap")


def column(runs: pd.DataFrame, key: str, money: str) -> Column:
    label, unit, factor = KNOWN.get(key) or (*name_and_unit(key), 1)
    return Column(label, unit.format(money=money), runs[key].astype(float) * factor)


def runs_table(runs: pd.DataFrame, money: str, caption: str, first: Sequence[str] = ()) -> Table:
    keys = [key for key in dict.fromkeys([*first, *SHOWN]) if key in runs and runs[key].notna().any()]
    return Table("", caption, [Column("Name", "", runs["name"]), *(column(runs, key, money) for key in keys)])
