"""The town's heat plan: where the heat is needed, and where a network is to bring it."""

import pandas as pd

from urbanhub.report.blocks import Block, Column, Picture, Section, Table
from urbanhub.report.heat_maps import carriers_map, density_map, margins_map, street_map, zones_map
from urbanhub.report.sections.network import business, hydraulics
from urbanhub.report.words import currency, heat_source, name
from urbanhub.results.result import Result

MOST_ROWS = 15
"""Of each kind of zone."""


def section(result: Result) -> Section | None:
    figures, tables = result.summary.get("zones"), result.tables
    if figures is None or "zones" not in tables:
        return None
    caption = "A choice is undecided if it turns within the range of the demand, or with a trench that costs 30 % more."
    blocks: list[Block] = [
        Picture("Heat zones", caption, zones_map(result)),
        Picture("What a network costs", "Against each building's best system of its own.", margins_map(result)),
        Picture(
            "Heat by cell",
            "Heating and hot water, in MWh a year for each hectare.",
            density_map(result, "heat_density"),
        ),
        Picture("Heat by block", "The same for the ground around the buildings.", density_map(result, "block_heat")),
        Picture(
            "Heat by street",
            "In MWh a year for each metre of street, or of link between neighbours.",
            street_map(result),
        ),
        Picture("Today's heating", "What gives most of each block's heat.", carriers_map(result)),
        _zones(tables["zones"]),
    ]
    if "pipes" in tables:
        blocks += [*hydraulics(result), *business(result, currency(result.summary))]
    return Section("Heat zones", "Where heat is needed, and where a network is to bring it.", blocks)


def _zones(zones: pd.DataFrame) -> Table:
    shown = zones.groupby("zone", sort=False).head(MOST_ROWS)
    columns = [
        Column("Zone", "", shown["name"]),
        Column("Heated by", "", shown["zone"].map(name)),
        Column("Grade", "", shown["grade"].map(name)),
        Column("Buildings", "", shown["buildings"]),
        Column("Heat", "MWh a year", shown["heat_mwh"]),
        Column("A network saves", "% of the cost", 100 * shown["margin"]),
        Column("Network", "", shown["heat_network"]),
        Column("Best alone", "", shown["individual_heating"].map(heat_source)),
    ]
    return Table("Zone by zone", "The largest of each kind. All are in district.gpkg.", columns)
