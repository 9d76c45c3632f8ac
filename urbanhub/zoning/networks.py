"""The chosen networks as they would be built: their sites, their pipes by diameter, and their operator's view."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanhub.hub.carriers import PIPE
from urbanhub.hub.results.heat_network import business_tables
from urbanhub.hub.results.operator_view import Asset, Supply
from urbanhub.hub.results.pipes import hydraulic_check, network_names, pipe_table
from urbanhub.hub.routes.graph import positions
from urbanhub.hub.routes.pipe_tree import layout_of
from urbanhub.zoning.market import NONE, Answer, Market
from urbanhub.zoning.town import PricedTown

PLANT_YEARS = 25
"""The life of a site's units in the cash flow, which does not know them one by one."""


def network_tables(town: PricedTown, market: Market, answer: Answer) -> dict[str, pd.DataFrame]:
    routes, pipe, forest = town.routes, town.problem.technologies[PIPE], answer.forest
    used = np.where(answer.heat_kwh > 0, np.arange(len(answer.heat_kwh)), NONE)
    sites = {"site": list(routes.settings.sites), "network": pd.array(network_names(routes)[used], "str")}
    points = shapely.points(positions(routes.edges)[routes.site_nodes])
    tables = {
        "plant_sites": gpd.GeoDataFrame(sites | {"heat_kwh": answer.heat_kwh}, geometry=points, crs=routes.edges.crs)
    }
    if not answer.joined.any():
        return tables

    heads = np.flatnonzero(np.isin(forest.edge, answer.laid))
    laid = list(zip(forest.site[heads].tolist(), forest.parent[heads].tolist(), heads.tolist(), strict=True))
    network_of = np.r_[np.where(answer.joined, forest.site[market.building_nodes], NONE), used]
    peak_kw, heat_kwh = (np.pad(it * answer.joined, (0, len(used))) for it in (market.peak_kw, market.heat_kwh))
    layout = layout_of(routes, pipe, laid, network_of, peak_kw)
    pipes = pipe_table(routes, pipe, layout, heat_kwh)
    supply = _supply(market, answer, town.prices.heat_price * float(pipes["loss_kwh"].sum()))
    tables |= {"pipes": pipes, "network_hydraulics": hydraulic_check(routes, layout, pipes)}
    return tables | business_tables(town.problem, routes, layout, supply, heat_kwh)


def _supply(market: Market, answer: Answer, lost_heat_cost: float) -> Supply:
    """The plant's upkeep is taken to follow the heat, as its energy does."""
    built = [(plant, kwh) for plant, kwh in zip(market.plants, answer.heat_kwh, strict=True) if kwh > 0]
    capex = sum(float(np.interp(kwh, plant.kwh, plant.capex)) for plant, kwh in built)
    assets = [Asset(float(np.interp(kwh, plant.kwh, plant.investment)), PLANT_YEARS) for plant, kwh in built]
    return Supply(0.0, float(answer.plant_costs.sum()) - capex + lost_heat_cost, assets)
