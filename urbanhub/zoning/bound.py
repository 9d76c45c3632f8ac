"""A bound on the town's cost: each plant sells at a price, and the tree that is left is bounded by dual ascent.

With heat drawn = heat made relaxed at each site's price, each plant is built for its own profit. What remains is a
prize-collecting Steiner arborescence from a root that has an arc to each site. A building's prize is what it gains from
the site that suits it best, if its kW take the shortest way from there.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gis.core.jit import kernel
from gis.core.types import Floats, Ints
from urbanhub.zoning.market import Market

PRICE_TRIALS = 16
GROWTH = 1.25
"""Terminals with few arcs into their cut go first. The most that they may have grows by this factor in each pass."""


def lower_bound(market: Market) -> float:
    """No answer costs less."""
    sites = [site for site, plant in enumerate(market.plants) if len(plant.kwh)]
    if not sites or not market.heat_kwh.any():
        return float(market.individual.sum())
    lengths = csr_array((market.edge_cost_per_kw + 1e-15, tuple(market.ends.T)), (market.nodes,) * 2)
    ways = dijkstra(lengths, False, market.site_nodes[sites])
    gains = market.by_node(market.gain) - market.by_node(market.peak_kw) * np.where(np.isinf(ways), 0, ways)
    heat_kwh, root, plants = market.by_node(market.heat_kwh), market.nodes, [market.plants[site] for site in sites]
    arcs = np.r_[market.ends, market.ends[:, ::-1], np.c_[np.full(len(sites), root), market.site_nodes[sites]]]
    means = np.array([max((plant.cost[1:] / plant.kwh[1:]).min(), 0) for plant in plants])

    def at(least_price: float) -> float:
        """No site sells for less than its lowest mean price, since that would only lower the bound."""
        prices = np.maximum(least_price, means)
        losses = np.array([(plant.cost - price * plant.kwh).min() for plant, price in zip(plants, prices, strict=True)])
        prizes = np.append(np.maximum((gains - prices[:, None] * heat_kwh).max(axis=0), 0), 0)
        tree = dual_ascent(arcs, np.r_[market.edge_cost, market.edge_cost, np.maximum(losses, 0)], prizes, root)
        return float(market.individual.sum() + np.minimum(losses, 0).sum() - prizes.sum() + tree)

    dearest = max(float((np.diff(plant.cost) / np.diff(plant.kwh)).max()) for plant in plants)
    bounds, options = (means.min(), max(dearest, means.min()) + 1e-9), {"maxiter": PRICE_TRIALS, "xatol": 1e-7}
    return max(-float(minimize_scalar(lambda price: -at(price), bounds=bounds, options=options).fun), at(0.0))


def dual_ascent(arcs: Ints, costs: Floats, prizes: Floats, root: int) -> float:
    """A bound on the cost of a tree from the root, together with the prizes of the nodes that it leaves out.

    A node with a prize must be reached across any cut between it and the root, or else forfeit that prize. So it pays
    for each such cut in turn what the cheapest arc across has left of its cost, until its prize is spent.
    """
    by_head, nodes = np.argsort(arcs[:, 1], kind="stable"), len(prizes)
    first = np.searchsorted(arcs[by_head, 1], np.arange(nodes + 1))
    scratch = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), np.zeros(len(arcs), np.int64)
    return float(_ascend(first, arcs[by_head, 0].astype(np.int64), costs[by_head], prizes.copy(), root, *scratch))


@kernel
def _ascend(
    first: Ints, tails: Ints, left: Floats, unspent: Floats, root: int, seen: Ints, inside: Ints, cut: Ints
) -> float:
    """The arcs into node n are first[n] to first[n + 1]. The last three arguments are room to work in."""
    bound, most_arcs, visit, is_open = 0.0, 2.0, 0, True
    while is_open:
        is_open = False
        for terminal in range(len(unspent)):
            while unspent[terminal] > 0:
                visit += 1
                seen[terminal], inside[0], size, done, found = visit, terminal, 1, 0, 0
                while done < size and seen[root] != visit:  # The nodes that reach it by arcs that are paid for.
                    for arc in range(first[inside[done]], first[inside[done] + 1]):
                        if seen[tails[arc]] != visit and left[arc] > 0:
                            cut[found], found = arc, found + 1
                        elif seen[tails[arc]] != visit:
                            seen[tails[arc]], inside[size], size = visit, tails[arc], size + 1
                    done += 1
                if seen[root] == visit:
                    unspent[terminal] = 0
                    break
                crossing, paid = 0, unspent[terminal]
                for at in range(found):
                    if seen[tails[cut[at]]] != visit:
                        cut[crossing], crossing, paid = cut[at], crossing + 1, min(paid, left[cut[at]])
                if crossing > most_arcs:
                    is_open = True
                    break
                for at in range(crossing):
                    left[cut[at]] -= paid
                unspent[terminal] -= paid
                bound += paid
        most_arcs = GROWTH * most_arcs + 1
    return bound
