"""The zoning as the layers and figures that are published."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from urbanhub.hub.routes.candidates import nearest
from urbanhub.results.result import Result
from urbanhub.stages.state import Stages
from urbanhub.zoning import density
from urbanhub.zoning.areas import zone_areas
from urbanhub.zoning.choice import Choice
from urbanhub.zoning.market import NONE, Market
from urbanhub.zoning.networks import network_tables
from urbanhub.zoning.town import PricedTown

DEARER_TRENCH = 1.3
"""A choice is firm only if it also holds at this many times the price of laying a pipe."""
EXISTING = "existing"
"""The network of the buildings that do best to stay on the district heating that they have."""


def with_zones(result: Result, stages: Stages, town: PricedTown, market: Market, choice: Choice) -> Result:
    least, streets = stages.project.zones.least_buildings, stages.inputs.site.streets
    buildings = result.buildings.assign(**_by_building(stages, town, market, choice))
    heated = buildings.assign(heat_kwh=buildings["heating_kwh"] + buildings["hot_water_kwh"])
    areas, names = zone_areas(heated, least)
    if streets is None:  # Each building counts on the link that would feed it.
        fed_by = choice.reach.edge[town.routes.building_nodes]
        stretches = town.routes.edges.geometry.to_numpy()
        stretch = np.where(fed_by == NONE, nearest(stretches, heated.centroid.to_numpy())[0], fed_by)
    else:
        stretches, stretch = density.streets_of(heated, streets)
    tables = {
        "zones": areas,
        "heat_density": density.cells(heated, least),
        "block_heat": density.blocks(heated, streets, least),
        "street_heat": density.street_heat(heated, stretches, stretch, least),
        **network_tables(town, market, choice.answer),
    }
    summary = result.summary | {"zones": _figures(town, market, choice, heated)}
    tables = result.tables | {name: table for name, table in tables.items() if len(table)}
    return replace(result, summary=summary, buildings=buildings.assign(zone_name=names), tables=tables)


def _by_building(stages: Stages, town: PricedTown, market: Market, choice: Choice) -> dict[str, object]:
    joined, heating = choice.answer.joined, town.by_building()["individual_heating"].to_numpy()
    stays = ~joined & (heating == "district_heating")
    network = np.where(joined, np.array([*town.routes.settings.sites])[choice.site], np.where(stays, EXISTING, ""))
    return {
        "zone": pd.array(np.select([~choice.is_steady, joined | stays], ["undecided", "network"], "individual"), "str"),
        "heat_network": _or_none(network),
        "individual_heating": _or_none(heating),
        "individual_cost": market.individual,
        "network_cost": np.where(np.isfinite(choice.on_network) & ~stays, choice.on_network, np.nan),
        "today_heating": pd.array(stages.inputs.standing["today_heating"], "str"),
    }


def _or_none(words: Iterable[str]) -> pd.api.extensions.ExtensionArray:
    return pd.array([str(word) or None for word in words], "str")


def _figures(town: PricedTown, market: Market, choice: Choice, heated: pd.DataFrame) -> dict[str, object]:
    answer, errors = choice.answer, town.sharing_errors()
    return {
        "cost": answer.cost,
        "bound": choice.bound,
        "gap": choice.gap,
        "individual_cost": float(market.individual.sum()),
        "network_buildings": int(answer.joined.sum()),
        "network_heat_kwh": float(market.heat_kwh[answer.joined].sum()),
        "network_length_m": float(town.routes.edges["length_m"].to_numpy()[answer.laid].sum()),
        "representatives": len(np.unique(town.like)),
        "sharing_error": float(np.mean(errors)) if len(errors) else None,
    }
