"""The same problem as a MILP, with a path to each building. It closes the gap of a small district."""

import time
from collections import defaultdict
from enum import auto

import numpy as np

from gis.core.types import Ints
from urbanhub.hub.lp.block import Timeline, expand
from urbanhub.hub.lp.highs import Solver
from urbanhub.hub.lp.hourly_model import Expression, Model
from urbanhub.hub.lp.keys import Kind
from urbanhub.zoning.market import NONE, Answer, Market
from urbanhub.zoning.trees import grown

MOST_PATH_FLOWS = 12_000
"""With more, stating and solving it takes longer than a few seconds."""


class Choice(Kind):
    LAID = auto()
    JOINS = auto()
    PATH = auto()
    PIECE = auto()
    HEAT = auto()


def is_small(market: Market) -> bool:
    return 2 * len(market.ends) * len(_hopeful(market)) * len(market.plants) <= MOST_PATH_FLOWS


def solved(market: Market, gap: float, time_limit_s: float) -> tuple[Answer | None, float]:
    """The best answer that is found, and a bound. The gap is a share of the town's cost."""
    model, fed = Model("zones"), defaultdict[int, Expression](float)
    joins = defaultdict[int, Expression](float)
    for site in (site for site, plant in enumerate(market.plants) if len(plant.kwh)):
        _add_network(model, market, site, fed, joins)
    for name, sums in (("one_pipe_in", fed), ("one_network", joins)):
        for total in sums.values():
            model.add_constraint(name, total <= 1)
    block = expand(model.equations(), Timeline.consecutive(np.arange(1)))
    base = float(market.individual.sum())
    if not joins:
        return None, base
    solver = Solver(mip_rel_gap=0, mip_abs_gap=gap * abs(base)).load(block.lp, block.totals["cost"], integer=True)
    solver.solve_until(time.time() + time_limit_s)
    bound = base + float(solver.highs.getInfo().mip_dual_bound)
    if not np.isfinite(solver.value):
        return None, bound
    chosen = [key for key, column in block.yearly.items() if solver.x()[column] > 0.5]
    costs, joined = np.ones(len(market.ends)), np.zeros(len(market.gain), bool)
    costs[[key.numbers[2] for key in chosen if key.kind is Choice.PATH]] = 0
    joined[[key.numbers[1] for key in chosen if key.kind is Choice.JOINS]] = True
    sites = sorted({key.numbers[0] for key in chosen if key.kind is Choice.JOINS})
    return market.answer(grown(market, sites, 0, costs), joined), bound


def _hopeful(market: Market) -> Ints:
    """The buildings that would gain if their heat cost the least that any more heat does."""
    steps = [np.diff(plant.cost[1:]) / np.diff(plant.kwh[1:]) for plant in market.plants]
    cheapest = min(0.0, np.concatenate(steps).min(initial=0))
    return np.flatnonzero((market.building_nodes != NONE) & (market.gain > cheapest * market.heat_kwh))


def _add_network(
    model: Model, market: Market, site: int, fed: dict[int, Expression], joins: dict[int, Expression]
) -> None:
    """One site's plant, pipes and buildings. `fed` counts each node's feeders, and `joins` each building's networks."""
    root, plant = int(market.site_nodes[site]), market.plants[site]
    arcs = [(edge, *ends) for edge, both in enumerate(market.ends.tolist()) for ends in (both, both[::-1])]
    laid = {arc: model.binary(Choice.LAID(site, *arc)) for arc in arcs if arc[2] != root}
    for (edge, _, head), is_laid in laid.items():
        fed[head] += is_laid
        model.add_to_total("cost", market.edge_cost[edge] * is_laid)

    built = made = drawn = 0.0
    for piece, (low, high) in enumerate(zip(plant.kwh, plant.kwh[1:], strict=False)):
        used, share = model.binary(Choice.PIECE(site, piece)), model.sizing_variable(Choice.HEAT(site, piece), 1.0)
        model.add_constraint("on_piece", share <= used)
        model.add_to_total("cost", plant.cost[piece] * used + (plant.cost[piece + 1] - plant.cost[piece]) * share)
        built, made = built + used, made + (low * used + (high - low) * share) / 1000
    fed[root] += built

    for building in _hopeful(market).tolist():
        joined, net = model.binary(Choice.JOINS(site, building)), defaultdict[int, Expression](float)
        model.add_constraint("plant_built", joined <= built)
        net[root], net[int(market.building_nodes[building])] = joined, -joined
        money = -market.gain[building] * joined
        for (edge, tail, head), is_laid in laid.items():
            path = model.sizing_variable(Choice.PATH(site, building, edge, head), 1.0)
            model.add_constraint("path_on_pipes", path <= is_laid)
            net[tail], net[head] = net[tail] - path, net[head] + path
            money += market.peak_kw[building] * market.edge_cost_per_kw[edge] * path
        for balance in net.values():
            model.add_constraint("path", balance == 0)
        model.add_to_total("cost", money)
        joins[building], drawn = joins[building] + joined, drawn + market.heat_kwh[building] / 1000 * joined
    model.add_constraint("heat_balance", made == drawn)
