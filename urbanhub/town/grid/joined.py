"""A town's results once lines join its hubs: one meter at the link, the lines' cost and losses, and each hub's part."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.carriers import ELECTRICITY, LINE
from urbanhub.hub.dispatch.accounts import Account, metered, new_cables
from urbanhub.hub.inputs.catalogue import annuity
from urbanhub.hub.inputs.lines import Lines, PowerFlow, are_new, investments, power_flow, ratings_kw
from urbanhub.hub.lp.program import relative_gap
from urbanhub.hub.results.bills import pooling_gains, shared_costs, with_rest_shared
from urbanhub.hub.results.indicators import indicators, reimported
from urbanhub.hub.results.tables import UNIT_COLUMNS, HubResults, peaks
from urbanhub.town.grid.shares import charged_kw, charges_per_kw
from urbanhub.town.sum import Town


def joined(town: Town, lines: Lines, network: pd.DataFrame, *, together: bool = False) -> Town:
    """`town` is the sum of hubs that each have a meter. What the lines change over the year is added to its totals.

    If the hubs were designed `together`, the units at their transformers serve them all.
    """
    whole, results = town.whole, town.outcome.results
    problem, rate = whole.problem, whole.problem.settings.interest_rate
    flow, cables = power_flow(lines, network, town.drawn_kw), new_cables(lines, network)
    flows = whole.flows | {(LINE, ELECTRICITY): -flow.lost_kw.sum(axis=0)}
    account = metered(problem, (*whole.account.units, cables), flows)
    hourly = results.hourly.assign(
        import_kw=np.maximum(flow.link_kw, 0),
        export_kw=np.maximum(-flow.link_kw, 0),
        line_electricity_kw=flows[LINE, ELECTRICITY],
    )
    table = _lines(lines, network, flow)
    unit = ("district", LINE, cables.size, "m", cables.price, 0.0, "new", "town.lines", np.nan, "unstated")
    units = pd.DataFrame([unit] * bool(cables.size), columns=list(UNIT_COLUMNS)).astype(UNIT_COLUMNS)
    figures = {"line_cost": cables.capex(rate), "line_loss_kwh": float(flow.lost_kw.sum())}
    results = replace(
        results,
        units=pd.concat([results.units, units], ignore_index=True),
        hourly=hourly,
        flows=_at_the_link(results.flows, hourly),
        hub=_with_change(town, account, rate) | figures | peaks(hourly),
        indicators=indicators(problem, flows, account, whole.today, whole.solar_m2, whole.air_c)
        | reimported(results.building_hourly["export_kw"], hourly["export_kw"].to_numpy()),
        tables=results.tables | {"lines": table},
    )
    yearly = annuity(rate, lines.lifetime_years) * investments(lines, network)
    line_costs = charges_per_kw(lines, network, yearly, town.drawn_kw) * charged_kw(town.drawn_kw)
    parts = _parts(town, results, results.hub["replay_cost"] - line_costs.sum(), together=together)
    hubs = town.hubs.assign(line_cost=line_costs, shared_cost=parts + line_costs)
    outcome = replace(town.outcome, results=results, shared_costs=_by_building(town, hubs["shared_cost"].to_numpy()))
    return replace(town, outcome=outcome, hubs=hubs)


def _with_change(town: Town, account: Account, rate: float) -> dict[str, object]:
    figures, before = town.outcome.results.hub, town.whole.account
    change = {name: total - before.totals(rate)[name] for name, total in account.totals(rate).items()}
    moved = change.get({"carbon": "carbon_kg"}.get(figures["objective"], figures["objective"]), 0.0)
    bound = None if figures["bound"] is None else figures["bound"] + moved
    return figures | {
        **{name: figures[name] + amount for name, amount in change.items()},
        "bound": bound,
        "gap": None if bound is None else relative_gap(town.whole.value + moved, bound),
        "replay_cost": account.cost(rate),
        "replay_carbon_kg": account.carbon_kg,
        "society_cost": account.society_cost(rate),
        "export_credit_kg": account.credit_kg,
        "saving_sharing": figures["saving_sharing"] - change["cost"],
    }


def _parts(town: Town, results: HubResults, cost: float, *, together: bool) -> Floats:
    """Hubs share this cost as buildings share a hub's."""
    problem = town.whole.problem
    if together:
        by_building = shared_costs(problem, replace(results, hub=results.hub | {"replay_cost": cost}))
        return np.array([by_building[rows].sum() for rows in town.rows])
    drawn_kw, fed_kw = np.maximum(town.drawn_kw, 0), np.maximum(-town.drawn_kw, 0)
    link_kw = (results.hourly["import_kw"] - results.hourly["export_kw"]).to_numpy()
    costs = town.hubs["replay_cost"].to_numpy() - pooling_gains(problem, drawn_kw, fed_kw, link_kw)
    return with_rest_shared(costs, cost, drawn_kw)


def _by_building(town: Town, by_hub: Floats) -> Floats:
    """Each building's part of its hub's part, in the proportions of its part of that hub alone."""
    assert town.outcome.shared_costs is not None
    costs = town.outcome.shared_costs.copy()
    for rows, cost in zip(town.rows, by_hub, strict=True):
        weights = np.abs(costs[rows]) + 1e-9
        costs[rows] += (cost - costs[rows].sum()) * weights / weights.sum()
    return costs


def _at_the_link(flows: pd.DataFrame, hourly: pd.DataFrame) -> pd.DataFrame:
    kwh = flows.set_index(["source", "target"])["kwh"].to_dict()
    kwh["grid", ELECTRICITY], kwh[ELECTRICITY, "export"] = hourly["import_kw"].sum(), hourly["export_kw"].sum()
    kwh[ELECTRICITY, "losses"] = kwh.get((ELECTRICITY, "losses"), 0.0) - hourly["line_electricity_kw"].sum()
    return pd.DataFrame([(*ends, amount) for ends, amount in kwh.items() if amount > 0.01], columns=flows.columns)


def _lines(lines: Lines, network: pd.DataFrame, flow: PowerFlow) -> gpd.GeoDataFrame:
    """The layer: the closed lines, each drawn away from the link, and then those that stand and are left open."""
    edges, rating_kw = lines.edges.iloc[network["edge"]].reset_index(drop=True), ratings_kw(lines, network)
    carried_kw = np.abs(flow.delivered_kw)
    state = np.where(are_new(lines, network), np.where(edges["existing_kw"] > 0, "reinforced", "new"), "existing")
    closed = {
        "from": network["tail"],
        "to": network["head"],
        "state": np.where(rating_kw > 0, state, "unused"),
        "length_m": edges["length_m"],
        "rating_kw": rating_kw,
        "new_kw": network["new_kw"],
        "peak_kw": carried_kw.max(axis=1),
        "loading": np.divide(carried_kw.max(axis=1), rating_kw, out=np.zeros(len(edges)), where=rating_kw > 0),
        "carried_kwh": carried_kw.sum(axis=1),
        "loss_kwh": flow.lost_kw.sum(axis=1),
        "investment": investments(lines, network),
        "geometry": edges.geometry.where(edges["start"] == network["tail"], edges.geometry.reverse()),
    }
    others = lines.edges.drop(index=network["edge"]).query("existing_kw > 0").assign(state="unused")
    others = others.rename(columns={"start": "from", "end": "to", "existing_kw": "rating_kw"})
    table = pd.concat([pd.DataFrame(closed), others.reindex(columns=list(closed), fill_value=0.0)], ignore_index=True)
    names = {end: table[end].map(lines.name_of).astype("str") for end in ("from", "to")}
    return gpd.GeoDataFrame(table.assign(**names), crs=lines.edges.crs)
