"""Lines that are sized afterwards, the game, and the regimes beside each other."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from tests.urbanhub.hub.districts import only, problem_of
from tests.urbanhub.town.grid.test_cooperative import CHAIN, FOUR, GENERATOR, LOADS, PAPER
from tests.urbanhub.town.towns import designed, lines_of
from urbanhub.hub.design.infeasibility import InfeasibleError
from urbanhub.hub.design.line_sizing import sized_lines
from urbanhub.hub.inputs.lines import power_flow, radial

STEPPED_KW = np.array([10] * 22 + [20, 30])
TOY = PAPER | {"technologies": only(generator=GENERATOR | {"sizes": [10, 20]}), "typical_days": 1}


def test_the_power_flow_of_a_chain():
    """The far hub sends 100 kW, of which 90 reach the near one. That takes 9, and 72.9 reach the link."""
    lines = lines_of([(1, 0, 1000), (1, 2, 1000)], [1, 2], loss_per_km=0.1)
    network = radial(lines, [(1, 1, 2), (0, 0, 1)], {0: 0, 1: 0})
    flow = power_flow(lines, network, np.array([[9.0, 8], [-100, 9]]))
    np.testing.assert_allclose(flow.delivered_kw, [[-72.9, 18], [-90, 9]])
    np.testing.assert_allclose(flow.link_kw, [-72.9, 20])


@pytest.mark.parametrize("seed", range(6))
def test_the_lines_are_the_cheapest_of_all_trees(seed):
    rng = np.random.default_rng(seed)
    edges = [(*ends, rng.uniform(100, 900), rng.choice([0, 0, 40])) for ends in combinations(range(5), 2)]
    drawn_kw = rng.normal(10, 20, (4, 48))

    def yearly(tree):
        graph, money = nx.Graph(edge[:2] for edge in tree), 0
        for start, end, length_m, existing_kw in tree:
            far = next(
                it for it in nx.connected_components(nx.restricted_view(graph, [], [(start, end)])) if 0 not in it
            )
            lacking_kw = np.abs(sum(drawn_kw[node - 1] for node in far)).max() - existing_kw
            money += length_m * (30 + lacking_kw / 0.8) * (lacking_kw > 0)
        return money / 20

    trees = (
        tree for tree in combinations(edges, 4) if len(it := nx.Graph(e[:2] for e in tree)) == 5 and nx.is_tree(it)
    )
    lines = lines_of(edges, [1, 2, 3, 4], cost_per_m=30, cost_per_kw_m=1, usable_share=0.8)
    sized = sized_lines(problem_of([{"electricity": 1}], **PAPER), lines, drawn_kw)
    assert (sized.costs.sum(), sized.bound) == pytest.approx([min(map(yearly, trees))] * 2, rel=1e-5)


def test_lines_that_cannot_carry_what_the_hubs_exchange_say_so():
    with pytest.raises(
        InfeasibleError, match=r"short by 10 kW at the line from link to H1 on 1 January(?s:.*)town\.lines\.max_kw"
    ):
        sized_lines(problem_of([{"electricity": 1}]), lines_of(CHAIN[:2], [1, 2], max_kw=20), np.full((2, 48), 15.0))


def toy_cost(size_kw, charge):
    """The toy hub's year with a generator of this size, run so as to lower its peak by whatever pays."""

    def shaving_to(peak_kw):
        return 365 * (0.1 * STEPPED_KW.sum() + 0.3 * np.maximum(STEPPED_KW - peak_kw, 0).sum()) + charge * peak_kw

    return 5 * size_kw + min(map(shaving_to, range(30 - size_kw, 31)))


@pytest.mark.parametrize(("rounds", "size_kw"), [(1, 10), (6, 20)])
def test_the_epsilon_is_that_of_enumeration(rounds, size_kw):
    """The line costs 4,000 a year and 50 for each kW. A peak of 30 kW is charged 183, one of 20 kW 250, and so on."""
    lines = lines_of([(0, 1, 1000)], [1], cost_per_m=80, cost_per_kw_m=1)
    town = designed("non_cooperative", [{"electricity": STEPPED_KW}], lines, town={"rounds": rounds}, **TOY)
    hub, charge = town.outcome.results.hub, 4000 / (30 - size_kw) + 50
    assert town.outcome.results.units.set_index("technology")["size"]["generator"] == size_kw
    best = min(toy_cost(size, charge) for size in (0, 10, 20))
    assert hub["epsilon"] == pytest.approx(1 - best / toy_cost(size_kw, charge), abs=1e-5)
    assert (hub["epsilon"] > 0.01) == any("have not settled" in note.text for note in town.notes) == (rounds == 1)
    assert hub["cost"] == pytest.approx(toy_cost(size_kw, charge)) == pytest.approx(hub["replay_cost"], rel=1e-5)


def test_a_game_that_cycles_says_so():
    """The charge for a new cable makes the hub keep within the old one. Then there is no charge, and it does not."""
    lines = lines_of([(0, 1, 1000, 20)], [1], cost_per_m=80, cost_per_kw_m=1)
    town = designed("non_cooperative", [{"electricity": STEPPED_KW}], lines, **TOY)
    assert [note.text for note in town.notes if "cycle" in note.text]
    assert town.outcome.results.hub["epsilon"] > 0.01


def test_cooperation_is_never_dearer_and_the_hubs_pay_what_the_town_does():
    lines, costs = lines_of(CHAIN, [1, 2, 3, 4], cost_per_m=2, cost_per_kw_m=0.15, loss_per_km=0.02), {}
    for grid in ("cooperative", "non_cooperative", "preset"):
        town = designed(grid, LOADS, lines, typical_days=1, **FOUR)
        hub, table = town.outcome.results.hub, town.outcome.results.tables["lines"]
        assert hub["cost"] == pytest.approx(hub["replay_cost"], rel=0.002)
        assert (town.hubs["shared_cost"].sum(), town.outcome.shared_costs.sum()) == pytest.approx(
            [hub["replay_cost"]] * 2
        )
        assert hub["investment"] == pytest.approx(town.outcome.results.units["investment"].sum())
        np.testing.assert_allclose(table["loading"], 1, rtol=1e-4)
        costs[grid] = hub["cost"]
    assert costs["cooperative"] < 0.99 * min(costs["non_cooperative"], costs["preset"])


def test_the_line_at_which_a_ring_is_opened_is_shown():
    ring = lines_of([(0, 1, 100, 50), (0, 2, 100, 5), (1, 2, 100, 50)], [1, 2], cost_per_m=100)
    table = designed("preset", [{"electricity": 10}] * 2, ring, **TOY).outcome.results.tables["lines"]
    assert table[["to", "state", "peak_kw"]].to_numpy().tolist() == [
        ["H1", "existing", 20],
        ["H2", "existing", 10],
        ["H2", "unused", 0],
    ]
