"""The prize-collecting tree, against every way to lay pipes on small graphs."""

from dataclasses import replace
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

from urbanhub.zoning.bound import dual_ascent, lower_bound
from urbanhub.zoning.choice import best, choose
from urbanhub.zoning.market import Market
from urbanhub.zoning.prices import PlantCurve
from urbanhub.zoning.trees import searched

STREETS = np.array([(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5), (4, 6)])


def random_market(seed):
    """Two blocks with two sites, four buildings and a junction. One site's cheap heat runs out."""
    rng = np.random.default_rng(seed)
    nodes, kwh = rng.permutation(7), rng.uniform(20, 100, 4)
    limited = PlantCurve(np.array([0, 10, 120, 500.0]), np.array([8, 8, 30, 400.0]))
    plain = PlantCurve(np.array([0, 10, 500.0]), rng.uniform(1, 20) + np.array([0, 0, 260.0]))
    costs, peaks_kw = rng.uniform(5, 30, 8), kwh * rng.uniform(0.5, 1.5, 4)
    gain = kwh * rng.uniform(0.4, 1.3, 4)
    return Market(
        STREETS, costs, costs / 300, nodes[:4], gain + 50, np.full(4, 50.0), kwh, peaks_kw, nodes[4:6], [limited, plain]
    )


def enumerated(market):
    least = market.individual.sum()
    for laid in (edges for count in range(1, 7) for edges in combinations(range(8), count)):
        graph = nx.Graph((*market.ends[edge], {"weight": market.edge_cost_per_kw[edge]}) for edge in laid)
        if not nx.is_forest(graph):
            continue
        cost = market.individual.sum() + market.edge_cost[list(laid)].sum()
        for tree in nx.connected_components(graph):
            inside, savings = np.flatnonzero(np.isin(market.building_nodes, list(tree))), [0]
            for root, plant in zip(market.site_nodes, market.plants, strict=True):
                way = nx.single_source_dijkstra_path_length(graph, root) if root in tree else None
                for joins in product([False, True], repeat=len(inside)) if way else ():
                    own = inside[list(joins)]
                    gain = sum(market.gain[it] - market.peak_kw[it] * way[market.building_nodes[it]] for it in own)
                    savings.append(gain - np.interp(market.heat_kwh[own].sum(), plant.kwh, plant.cost))
            cost -= max(savings)
        least = min(least, cost)
    return least


@pytest.mark.parametrize("seed", range(12))
def test_small_street_graphs_equal_enumeration(seed):
    market = random_market(seed)
    least, (answer, bound) = enumerated(market), best(market, 0, 60)
    assert (answer.cost, bound) == pytest.approx([least] * 2, rel=1e-6)
    assert lower_bound(market) - 1e-6 <= least <= searched(market).cost + 1e-6


def test_dual_ascent_finds_the_shortest_tree_through_all_nodes():
    rng = np.random.default_rng(0)
    ends = np.array(nx.grid_2d_graph(9, 9).edges) @ [9, 1]
    costs = rng.uniform(1, 2, len(ends))
    tree = nx.minimum_spanning_tree(nx.Graph((*pair, {"weight": it}) for pair, it in zip(ends, costs, strict=True)))
    found = dual_ascent(np.r_[ends, ends[:, ::-1]], np.r_[costs, costs], np.full(81, 1e3), 0)
    assert found == pytest.approx(tree.size("weight"))


def test_the_margins_and_who_is_undecided():
    """A row of three, 10 a year apart, whose heat costs 50 from the plant. They would gain 30, 12 and 5."""
    plant = PlantCurve(np.array([0, 1000.0]), np.array([0, 500.0]))
    row, ones = np.array([(0, 1), (1, 2), (2, 3)]), np.ones(3)
    market = Market(
        row,
        10 * ones,
        0 * ones,
        np.arange(1, 4),
        np.array([80.0, 62, 55]),
        0 * ones,
        100 * ones,
        ones,
        np.array([0]),
        [plant],
    )
    choice = choose(market, [replace(market, edge_cost=13 * ones)], 0, 60)
    assert (choice.answer.joined.tolist(), choice.is_steady.tolist()) == ([True, True, False], [True, False, True])
    assert choice.on_network.tolist() == pytest.approx([55, 65, 75])
