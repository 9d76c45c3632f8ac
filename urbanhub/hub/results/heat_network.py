"""A heat network's part of the results, from the replay."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gis.core.types import Floats
from urbanhub.hub.carriers import DISTRICT, NETWORK, PIPE
from urbanhub.hub.design.designer import EXACT_GAP
from urbanhub.hub.dispatch.accounts import Account, equipment, metered, supplied, units_of
from urbanhub.hub.dispatch.rolling_horizon import Operation
from urbanhub.hub.inputs.catalogue import site_units
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.plan import Plan
from urbanhub.hub.results.operator_view import Asset, Supply, operator_view
from urbanhub.hub.results.pipes import hydraulic_check, network_names, pipe_table
from urbanhub.hub.routes.pipe_tree import Layout, entering_kw
from urbanhub.hub.routes.read import Routes

FED_IN_SHARE = 0.01
"""Heat that buildings feed in has no price, so with more of it than this there is no operator's view."""


@dataclass(frozen=True, eq=False)
class NetworkResults:
    hub: dict[str, Any] = field(default_factory=dict)
    buildings: dict[str, Any] = field(default_factory=dict)
    """Columns."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def network_results(problem: HubProblem, plan: Plan) -> NetworkResults:
    routes, layout, count = problem.routes, plan.design.built.layout, len(problem.buildings)
    if routes is None or layout is None:
        return NetworkResults()
    drawn_kw = terminals_drawn_kw(problem, plan.operation)
    joined, account = pd.array(network_names(routes)[layout.network_of], "str"), _account(problem, routes, plan)
    delivered_kwh = np.maximum(drawn_kw[:count], 0).sum(axis=1)
    heat_kwh = np.pad(delivered_kwh, (0, len(routes.site_nodes)))
    pipes = _pipes(problem, routes, layout, drawn_kw, heat_kwh)
    hub = {
        # At the prices of the diameters, which the design knows only as straight lines.
        "investment": sum(unit.investment for unit in equipment(problem, plan.design.built).units),
        "network_buildings": int((layout.network_of[:count] >= 0).sum()),
        "network_length_m": float(pipes["length_m"].sum()),
        "network_heat_kwh": float(delivered_kwh.sum()),
        "network_loss_kwh": float(pipes["loss_kwh"].sum()),
        "network_cost": account.cost(problem.settings.interest_rate),
        "network_layout": "exact" if plan.design.gap <= EXACT_GAP else "heuristic",
        **({"network_serves": "cold"} if routes.settings.cooling else {}),
    }
    sites = {"site": list(routes.settings.sites), "network": joined[count:], "heat_kwh": -drawn_kw[count:].sum(axis=1)}
    points = _points(routes)
    tables = {"pipes": pipes, "plant_sites": gpd.GeoDataFrame(sites, geometry=points, crs=routes.edges.crs)}
    tables["plant_sites"] = tables["plant_sites"][routes.site_nodes >= 0]
    if len(pipes):
        tables["network_hydraulics"] = hydraulic_check(routes, layout, pipes, problem.series.hours)
    if -np.minimum(drawn_kw[:count], 0).sum() < FED_IN_SHARE * delivered_kwh.sum():
        tables |= _operator(problem, routes, layout, account, heat_kwh)
    return NetworkResults(hub, {"heat_network": joined[:count], "network_heat_kwh": delivered_kwh}, tables)


def terminals_drawn_kw(problem: HubProblem, operation: Operation) -> Floats:
    """(buildings and sites, hours): what each takes from its network. Negative if it feeds."""
    assert problem.routes is not None
    shared = operation.flows[DISTRICT]
    at_sites = [
        {key: kw for key, kw in shared.items() if key[0] in units}
        for units in site_units(problem.technologies, problem.routes.settings).values()
    ]
    return 0.0 - np.array(
        [
            supplied(owner_flows, NETWORK, problem.series.hours)
            for owner_flows in (*operation.flows[:DISTRICT], *at_sites)
        ]
    )


def _account(problem: HubProblem, routes: Routes, plan: Plan) -> Account:
    """The pipes, and the sites' plant as if it had a meter of its own. The substations are the buildings'."""
    names = {PIPE, "pumps"}.union(*site_units(problem.technologies, routes.settings).values())
    units = tuple(unit for unit in units_of(problem, plan.design.built, DISTRICT) if unit.name in names)
    flows = {key: kw for key, kw in plan.operation.flows[DISTRICT].items() if key[0] in names}
    return metered(problem, units, flows)


def _pipes(problem: HubProblem, routes: Routes, layout: Layout, drawn_kw: Floats, kwh: Floats) -> gpd.GeoDataFrame:
    """With the flows of the replay's hours, either way, in place of those that yearly figures give."""
    table = pipe_table(routes, problem.technologies[PIPE], layout, kwh, problem.series.hours)
    flows_kw = np.abs(entering_kw(routes, layout, drawn_kw))
    heat_kwh = flows_kw.sum(axis=1)
    return table.assign(
        peak_kw=flows_kw.max(axis=1), heat_kwh=heat_kwh, linear_density_kwh_m=heat_kwh / table["length_m"]
    )


def _operator(
    problem: HubProblem, routes: Routes, layout: Layout, account: Account, heat_kwh: Floats
) -> dict[str, pd.DataFrame]:
    plant = [unit for unit in account.units if unit.name != PIPE]
    assets = [Asset(unit.price - unit.grant, unit.technology.lifetime_years) for unit in plant]
    return business_tables(
        problem, routes, layout, Supply(sum(unit.upkeep for unit in plant), account.bills, assets), heat_kwh
    )


def business_tables(
    problem: HubProblem, routes: Routes, layout: Layout, supply: Supply, heat_kwh: Floats
) -> dict[str, pd.DataFrame]:
    """`operator_view` at the problem's prices."""
    price, settings = routes.settings.heat_price, problem.settings
    if price is None and not routes.settings.cooling:
        price = float(problem.series.fuel_prices[problem.fuels.index.get_loc("district_heat")].mean())
    view = operator_view(
        routes,
        problem.technologies[PIPE],
        layout,
        heat_kwh,
        supply,
        price=price,
        rate=settings.interest_rate,
        years=settings.horizon_years,
        hours=problem.series.hours,
    )
    return {"network_operator": pd.DataFrame([view.figures]), "network_cash_flow": view.cash_flow}


def _points(routes: Routes) -> list[shapely.Point | None]:
    """Where the sites are: at an end of one of their pipes."""
    edges = routes.edges
    ends = {
        node: shapely.get_point(line, end)
        for column, end in (("start", 0), ("end", -1))
        for node, line in zip(edges[column], edges.geometry, strict=True)
    }
    return [ends.get(node) for node in routes.site_nodes]
