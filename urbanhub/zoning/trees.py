"""Good networks, quickly: grow a forest over the whole town, and cut off whatever does not pay."""

import heapq
from collections.abc import Sequence

import numpy as np

from gis.core.types import Bools, Floats
from urbanhub.zoning.market import NONE, Answer, Forest, Market

DIRECTNESS = (0.0, 1.0, 4.0, 16.0, 64.0)
"""A forest is grown as if each node fed so many mean buildings. At 0 it is the shortest; the more, the more direct."""
PRICE_STEPS = 48
"""Each tree is pruned at so many prices of heat, and the one that costs least is kept."""
KEPT_SHARE = 0.3
"""When the forest is grown again, the pipes of the best answer cost this share, so that it mends rather than begins."""


def searched(market: Market) -> Answer:
    """Grows trees from all sites, closes each site that the others can do without, and mends what is left."""
    sites = [site for site, plant in enumerate(market.plants) if len(plant.kwh)]
    answers = {directness: pruned(market, grown(market, sites, directness)) for directness in DIRECTNESS}
    directness, best = min(answers.items(), key=lambda it: it[1].cost)
    for site in sorted(sites, key=lambda site: best.heat_kwh[site]) if len(sites) > 1 else ():
        fewer = [other for other in sites if other != site]
        if fewer and (answer := pruned(market, grown(market, fewer, directness))).cost <= best.cost:
            sites, best = fewer, answer
    for directness in DIRECTNESS * 2:
        costs = market.edge_cost.copy()
        costs[_among_used(market, best)] *= KEPT_SHARE
        best = min(best, pruned(market, grown(market, sites, directness, costs)), key=lambda it: it.cost)
    return best


def _among_used(market: Market, answer: Answer) -> Bools:
    return np.asarray(np.isin(market.ends, market.ends[answer.laid]).all(axis=1))


def grown(market: Market, sites: Sequence[int], directness: float, edge_cost: Floats | None = None) -> Forest:
    """Between the trees of Prim and of Dijkstra: each step takes the node that is cheapest to feed."""
    costs = (market.edge_cost if edge_cost is None else edge_cost).tolist()
    steps = (directness * market.peak_kw.mean() * market.edge_cost_per_kw).tolist()
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(market.nodes)]
    for edge, (start, end) in enumerate(market.ends.tolist()):
        neighbours[start].append((edge, end))
        neighbours[end].append((edge, start))
    waiting = sorted((-1.0, int(market.site_nodes[site]), NONE, NONE, site, 0.0) for site in sites)
    reached: dict[int, tuple[int, int, int]] = {}
    while waiting:
        _, node, parent, edge, site, way = heapq.heappop(waiting)
        if node not in reached:
            reached[node] = parent, edge, site
            for onward, other in neighbours[node]:
                if other not in reached:
                    further = way + steps[onward]
                    heapq.heappush(waiting, (costs[onward] + further, other, node, onward, site, further))
    columns = np.full((market.nodes, 3), NONE)
    columns[list(reached)] = np.reshape(list(reached.values()), (-1, 3))
    return Forest(np.array(list(reached), int), *columns.T)


def pruned(market: Market, forest: Forest) -> Answer:
    """At any one price of heat, a branch is kept exactly if its buildings gain more than its pipe costs."""
    heat_kwh = market.by_node(market.heat_kwh)
    gain = market.by_node(market.gain) - market.by_node(market.peak_kw) * forest.along(market.edge_cost_per_kw)
    bearable = gain[heat_kwh > 0] / heat_kwh[heat_kwh > 0]
    if not (bearable > 0).any():
        return market.answer(forest, np.zeros(len(market.gain), bool))
    prices = np.unique(
        np.r_[_plant_prices(market), np.linspace(0, np.quantile(bearable[bearable > 0], 0.99), PRICE_STEPS)]
    )
    prizes = gain[:, None] - heat_kwh[:, None] * prices
    pipe_cost = np.where(forest.parent == NONE, 0.0, np.append(market.edge_cost, 0)[forest.edge])
    worth, fed = np.maximum(prizes, 0) - pipe_cost[:, None], forest.order[forest.parent[forest.order] != NONE].tolist()
    for node in reversed(fed):
        worth[forest.parent[node]] += np.maximum(worth[node], 0)
    kept = (worth > 0) & (forest.site != NONE)[:, None]
    for node in fed:
        kept[node] &= kept[forest.parent[node]]

    joins, chosen = kept & (prizes > 0) & (heat_kwh > 0)[:, None], np.zeros(market.nodes, bool)
    for site in np.unique(forest.site[forest.order]).tolist():
        own = forest.site == site
        saving = (
            gain[own] @ joins[own] - pipe_cost[own] @ kept[own] - market.plants[site].at(heat_kwh[own] @ joins[own])
        )
        chosen[own] = joins[own, saving.argmax()] & (saving.max() > 0)
    return market.answer(forest, chosen[market.building_nodes] & (market.building_nodes != NONE))


def _plant_prices(market: Market) -> Floats:
    """What one more kWh costs, at any site and any size."""
    return np.concatenate([np.diff(plant.cost) / np.diff(plant.kwh) for plant in market.plants])
