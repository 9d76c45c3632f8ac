"""Heat networks against enumeration and against sums on paper. A unit costs a twentieth of its price."""

from itertools import chain, combinations

import networkx as nx
import numpy as np
import pytest

from tests.urbanhub.hub.districts import only, problem_of, random_district, routes_of, sizes
from urbanhub.hub.design.designer import Designer
from urbanhub.hub.design.infeasibility import InfeasibleError
from urbanhub.hub.formulation import valid_inequalities
from urbanhub.hub.inputs.typical_days import typical_days
from urbanhub.hub.plan import plan
from urbanhub.hub.results.tables import results
from urbanhub.hub.routes.pipe_tree import entering_kw

HOURS, GAS, HEAT, PUMPING = 48, 0.11, 0.02, 0.02
PIPE = {"cost_per_size": 5, "cost_per_kw_m": 0.04, "loss_w_m": 20, "service_cost_share": 0.5}
OFFERED = {
    "gas_boiler": {"fixed_cost": 100, "cost_per_size": 2},
    "substation": {"fixed_cost": 60, "cost_per_size": 1, "efficiency": 0.95},
    "waste_heat": {"fixed_cost": 200, "cost_per_size": 1, "upkeep_per_kwh": HEAT},
    "pipe": PIPE,
}
BARE = {"substation": {"fixed_cost": 20}, "pipe": {"cost_per_size": 1}}


def subsets(items):
    return chain.from_iterable(combinations(items, count) for count in range(len(items) + 1))


def enumerated(edges, nodes, root, demands_kw):
    """The cheapest of all trees and all choices of buildings on them, for steady demands: cost, edges, buildings."""

    def alone(building):
        return (100 + 2 * demands_kw[building]) / 20 + HOURS * GAS * demands_kw[building]

    best = (sum(map(alone, range(len(nodes)))), set(), set())
    for chosen in subsets(edges):
        tree = nx.Graph([edge[:2] for edge in chosen])
        if root not in tree or not nx.is_tree(tree):
            continue
        tree = nx.bfs_tree(tree, root)
        for joined in subsets([building for building, node in enumerate(nodes) if node in tree]):
            drawn_kw = {nodes[building]: demands_kw[building] / 0.95 for building in joined}
            for start, end, metres, *_ in chosen:
                head = end if tree.has_edge(start, end) else start
                drawn_kw[head] = drawn_kw.get(head, 0) + 0.02 * metres
            price = 200 + sum(drawn_kw.values()) + sum(60 + demands_kw[building] for building in joined)
            for start, end, metres, *service in chosen:
                head = end if tree.has_edge(start, end) else start
                kw = sum(drawn_kw.get(node, 0) for node in (head, *nx.descendants(tree, head)))
                price += metres * ((2.5 if service else 5) + 0.04 * kw)
            cost = price / 20 + HOURS * (HEAT + 0.25 * PUMPING) * sum(drawn_kw.values())
            cost += sum(alone(building) for building in range(len(nodes)) if building not in joined)
            if cost < best[0]:
                best = (cost, {frozenset(edge[:2]) for edge in chosen}, set(joined))
    return best


def street_block(seed):
    """Two rings of streets, a site at one corner, and four buildings of which two have service pipes."""
    rng = np.random.default_rng(seed)
    streets = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
    edges = [(*ends, rng.uniform(20, 120)) for ends in streets]
    edges += [(*ends, rng.uniform(5, 80), "service") for ends in ((2, 6), (4, 7))]
    return edges, [3, 5, 6, 7], rng.uniform(2, 25, 4).astype(np.float32).astype(float)


def laid(result):
    return {frozenset(int(x) for x, _ in line.coords) for line in result.tables["pipes"].geometry}


def joined(result):
    return result.buildings["heat_network"].dropna().to_dict()


@pytest.mark.parametrize("seed", range(8))
def test_layout_and_cost_are_those_of_enumeration(solve, seed):
    edges, nodes, demands_kw = street_block(seed)
    cost, pipes, buildings = enumerated(edges, nodes, 0, demands_kw)

    routes = routes_of(edges, nodes, {"works": (0, 500)}, pumping_share=PUMPING)
    result = solve([{"heating": kw} for kw in demands_kw], routes=routes, technologies=only(**OFFERED))

    assert (laid(result), set(joined(result))) == (pipes, buildings)
    assert result.hub["cost"] == pytest.approx(cost, rel=1e-6)
    assert result.hub["replay_cost"] == pytest.approx(cost, rel=1e-6)
    assert result.hub["network_layout"] == "exact"


def test_the_enumerated_cases_differ():
    optima = [enumerated(*street_block(seed)[:2], 0, street_block(seed)[2]) for seed in range(8)]
    assert len({frozenset(pipes) for _, pipes, _ in optima}) >= 5
    assert len({len(buildings) for _, _, buildings in optima}) >= 3


@pytest.mark.parametrize("seed", range(3))
def test_without_paths_and_with_a_wide_gap_the_bound_is_still_true(monkeypatch, seed):
    monkeypatch.setattr(valid_inequalities, "MOST_PATH_FLOWS", 0)
    edges, nodes, demands_kw = street_block(seed)
    cost, _, _ = enumerated(edges, nodes, 0, demands_kw)
    routes = routes_of(edges, nodes, {"works": (0, 500)}, pumping_share=PUMPING)
    loads, technologies = [{"heating": kw} for kw in demands_kw], only(**OFFERED)

    exact, rough = (
        results(problem, plan(problem)).hub
        for gap in (0, 0.3)
        for problem in [problem_of(loads, routes=routes, technologies=technologies, interest_rate=0, gap=gap)]
    )

    assert exact["cost"] == pytest.approx(cost, rel=1e-6)
    assert rough["bound"] < cost * (1 - 1e-4) < rough["cost"]
    assert rough["network_layout"] == "heuristic"


def test_two_sites_far_apart_each_get_a_network(solve):
    routes = routes_of([(0, 1, 10), (1, 2, 5000), (2, 3, 10)], [1, 2], {"west": (0, 99), "east": (3, 99)})
    technologies = only(**BARE, waste_heat={"fixed_cost": 40}, gas_boiler={})
    result = solve([{"heating": 10}] * 2, routes=routes, technologies=technologies)

    assert joined(result) == {0: "west", 1: "east"}
    assert result.hub["replay_cost"] == pytest.approx(2 * (20 + 10 + 40) / 20)


def test_a_second_site_joins_the_first_when_neither_has_enough(solve):
    routes = routes_of([(0, 1, 10), (1, 2, 30)], [1], {"west": (0, 6), "east": (2, 6)})
    technologies = only(**BARE, waste_heat={"fixed_cost": 40})
    result = solve([{"heating": 10}], routes=routes, technologies=technologies)

    assert list(result.tables["plant_sites"]["network"]) == ["west", "west"]
    assert result.tables["plant_sites"]["heat_kwh"].sum() == pytest.approx(480)
    assert result.hub["replay_cost"] == pytest.approx((20 + 40 + 2 * 40) / 20)


def test_one_boiler_feeds_its_neighbours_where_that_saves_buying_more(solve):
    """Building 2 is 400 m from the others, which costs more than its own boiler."""
    routes = routes_of([(0, 1, 30), (1, 2, 400), (0, 2, 420)], [0, 1, 2])
    technologies = only(**BARE, gas_boiler={"fixed_cost": 300})
    result = solve([{"heating": 10}] * 3, routes=routes, technologies=technologies, gap=0.01)

    assert joined(result) == {0: "network", 1: "network"}
    assert result.hub["replay_cost"] == pytest.approx((2 * 300 + 2 * 20 + 30) / 20 + 30 * HOURS * GAS)
    assert result.tables["pipes"]["heat_kwh"].item() == pytest.approx(480)


def test_a_heat_pump_feeds_in_at_the_networks_temperature(solve):
    """From 5 °C at half the ideal COP: 5.1358 to the 35 °C of its own floor heating, and 2.4868 to 75 °C."""
    pump = {"carnot_share": 0.5, "buildings": ["B0"]}
    floors = [{"supply_c": 35.0}] * 2
    result = solve(
        [{"heating": 10}] * 2,
        buildings=floors,
        routes=routes_of([(0, 1, 30)], [0, 1]),
        technologies=only(**BARE, air_heat_pump=pump),
    )

    assert result.hub["replay_cost"] == pytest.approx(70 / 20 + 480 * 0.25 * (1 / 5.1358 + 1 / 2.4868), rel=1e-4)


def test_a_network_too_cool_for_the_radiators_serves_only_after_renovation(solve):
    routes = routes_of([(0, 1, 10)], [1], {"works": (0, 99)}, supply_c=50)
    technologies = only(**BARE, waste_heat={}, gas_boiler={"fixed_cost": 1}, renovation={"cost_per_size": 4})
    result = solve(
        [{"heating": 10}], buildings=[{"renovated_opaque_m2": 100.0}], routes=routes, technologies=technologies
    )

    assert set(sizes(result)) == {"renovation", "substation", "pipe", "works_waste_heat"}
    assert result.hub["replay_cost"] == pytest.approx((400 + 20 + 10) / 20)


def test_a_tank_at_the_site_spreads_the_waste_heat_over_the_day(solve):
    routes = routes_of([(0, 1, 10)], [1], {"works": (0, [20] * 12 + [0] * 12)})
    technologies = only(**BARE, waste_heat={}, large_tank={"cost_per_size": 1}, large_boiler={"fixed_cost": 1})
    result = solve([{"heating": 10}], routes=routes, technologies=technologies)

    assert sizes(result)["works_large_tank"] == pytest.approx(120)
    assert result.hub["replay_cost"] == pytest.approx((120 + 20 + 10) / 20)


def test_the_sites_have_a_meter_of_their_own_if_the_buildings_do(solve):
    """The engine makes 20 kW of heat and 10 of electricity from 40 of gas. Only behind one meter is that used."""
    chp = {"input": "gas", "electric_efficiency": 0.25, "efficiency": 0.5, "fixed_cost": 20}
    settings = {"routes": routes_of([(0, 1, 10)], [1], {"plant": (0, 0)}), "technologies": only(**BARE, large_chp=chp)}
    apart, together = (
        solve([{"heating": 20, "electricity": 10}], strategy=strategy, **settings).hub
        for strategy in ("individual", "coordinated")
    )

    assert together["replay_cost"] == pytest.approx(2.5 + HOURS * 40 * GAS)
    assert apart["replay_cost"] == pytest.approx(together["replay_cost"] + 480 * (0.25 - 0.08))
    assert apart["cost"] == pytest.approx(apart["replay_cost"])


@pytest.mark.parametrize(("network_c", "cost"), [(75, 1.5), (60, 480 * 0.25 / 3)])
def test_an_absorption_chiller_needs_a_hot_network(solve, network_c, cost):
    routes = routes_of([(0, 1, 10)], [1], {"works": (0, 99)}, supply_c=network_c, summer_supply_c=network_c)
    chillers = {
        "absorption_chiller": {"efficiency": 0.7, "min_input_c": 70},
        "chiller": {"kind": "converter", "efficiency": 3},
        "air_heat_pump": {"serves": ["heat"], "carnot_share": 1},
    }
    result = solve([{"cooling": 10}], routes=routes, technologies=only(**BARE, waste_heat={}, **chillers))

    assert result.hub["replay_cost"] == pytest.approx(cost)


def test_too_little_plant_is_named_with_its_shortfall(solve):
    routes = routes_of([(0, 1, 10)], [1], {"works": (0, 6)})
    with pytest.raises(InfeasibleError, match=r"Network heat falls short by 4 kW at the heat network"):
        solve([{"heating": 10}], routes=routes, technologies=only(**BARE, waste_heat={}))


@pytest.fixture(scope="module")
def block_and_house():
    """A year of four buildings round a works, and a fifth 1.5 km away, with the catalogue's prices."""
    edges = [(0, 1, 30), (1, 2, 25), (2, 3, 25), (3, 4, 25), (1, 4, 40), (4, 5, 1500)]
    routes = routes_of(edges, [1, 2, 3, 4, 5], {"works": (0, 150)}, pumping_share=0.015)
    off = {name: {"available": False} for name in ("ground_heat_pump", "solar_thermal", "renovation", "battery")}
    problem = random_district(5, 3, routes=routes, technologies=off, typical_days=4)
    planned = plan(problem)
    return problem, planned, results(problem, planned)


def test_a_dense_block_with_waste_heat_connects_and_a_distant_house_does_not(block_and_house):
    _, _, result = block_and_house

    assert set(joined(result)) == {0, 1, 2, 3}
    assert result.hub["status"] == "optimal"
    assert result.hub["unserved_kwh"] == 0
    assert result.hub["replay_cost"] == pytest.approx(result.hub["cost"], rel=0.03)


def test_heat_balances_at_every_node_in_every_hour(block_and_house):
    """What the published columns say enters or leaves a node, against the flows in its pipes."""
    problem, planned, result = block_and_house
    layout, hourly = planned.design.built.layout, result.hourly
    fed_kw = np.zeros((6, 8760))
    fed_kw[0] = hourly.filter(regex="^works_.*_network_heat_kw$").sum(axis=1)
    fed_kw[1:] = result.building_hourly["substation_network_heat_kw"]
    flows_kw = entering_kw(problem.routes, layout, -fed_kw[[1, 2, 3, 4, 5, 0]])

    for pipe, kw in zip(layout.pipes.itertuples(), flows_kw, strict=True):
        fed_kw[pipe.tail] -= kw
        fed_kw[pipe.head] += kw - pipe.loss_kw

    assert np.abs(fed_kw).max() < 1e-3
    assert np.all(np.abs(flows_kw).max(axis=1) <= layout.pipes["capacity_kw"] + 1e-3)
    assert flows_kw.sum(axis=1) == pytest.approx(result.tables["pipes"]["heat_kwh"])
    assert flows_kw[0].max() > 100


def test_a_network_that_is_not_asked_for_adds_nothing_to_the_model():
    problem = random_district(2, 0)
    program = Designer(problem, typical_days(problem.series, 2)).program

    assert {key.kind for key in program.link_rows} == {"electricity_balance", "pool", "roof"}
    assert not [
        key for block in program.blocks for key in block.columns if key.unit == "substation" or key.kind == "laid"
    ]


@pytest.mark.parametrize(("feed_in", "feeder"), [(None, "B3"), (["B0"], "B0"), (True, "B0")])
def test_only_the_buildings_that_may_feed_in_do(solve, feed_in, feeder):
    """One boiler can serve all four. The cheaper one is in the smallest building, which by default may not feed."""
    routes = routes_of([(0, 1, 5), (1, 2, 5), (2, 3, 5)], [0, 1, 2, 3], feed_in=feed_in)
    boilers = {
        "gas_boiler": {"fixed_cost": 300, "buildings": ["B3"]},
        "stove": {"input": "gas", "serves": ["heat"], "fixed_cost": 200, "min_size": 20, "buildings": ["B0"]},
    }
    loads = [{"heating": kw} for kw in (3, 3.5, 3.5, 5)]
    offered = only(**BARE | {"substation": {"fixed_cost": 20, "min_size": 15}}, **boilers)
    result = solve(loads, routes=routes, technologies=offered, gap=1e-3)

    assert list(result.units.query("technology in @boilers")["building"]) == [feeder]


def test_a_carbon_cap_is_met_by_a_network_that_cost_alone_would_not_build(solve):
    """The boiler would emit 103 kg for 52.8; the network costs 76 and leaves nothing."""
    settings = {"routes": routes_of([(0, 1, 1500)], [1], {"works": (0, 99)})}
    settings["technologies"] = only(**BARE, waste_heat={}, gas_boiler={})
    free, capped = (solve([{"heating": 10}], carbon_cap_kg=cap, **settings).hub for cap in (None, 100))

    assert (free["cost"], free["network_buildings"]) == (pytest.approx(52.8), 0)
    assert (capped["cost"], capped["network_buildings"]) == (pytest.approx(76), 1)


def test_an_unused_second_site_hides_neither_the_first_networks_loss_nor_its_shortfall(solve):
    """The waste heat fails for an hour that no typical day has. The replay must see that, so a boiler is bought."""
    sites = {"west": (0, [99] * 58 + [0] + [99] * 37), "east": (2, 0)}
    offered = only(
        **BARE | {"pipe": {"cost_per_size": 1, "loss_w_m": 20}}, waste_heat={}, large_boiler={"fixed_cost": 50}
    )
    routes = routes_of([(0, 1, 100), (1, 2, 500)], [1], sites)
    result = solve([{"heating": 10}], routes=routes, technologies=offered, hours=96, typical_days=1, gap=0.01)

    assert result.hourly["pipe_network_heat_kw"].sum() == pytest.approx(-96 * 2)
    assert result.hourly["gas_kw"].sum() == pytest.approx(12)


def test_a_site_may_hold_only_a_tank_for_heat_that_is_fed_in(solve):
    routes = routes_of([(0, 1, 10)], [1], {"works": (0, 0)}, feed_in=True)
    offered = only(**BARE, electric_heater={"cost_per_size": 1}, large_tank={"cost_per_size": 1})
    prices = {"electricity_import": [0.1] * 12 + [0.5] * 12}
    hub = solve([{"heating": 10}], routes=routes, technologies=offered, prices=prices).hub

    assert (hub["cost"], hub["replay_cost"]) == pytest.approx([48 + (20 + 120 + 20 + 10) / 20] * 2)


def test_an_engine_that_runs_for_its_electricity_needs_no_pipe(solve):
    engine = {"input": "gas", "electric_efficiency": 0.5, "efficiency": 0.4, "fixed_cost": 20}
    routes = routes_of([(0, 1, 200), (1, 2, 9000)], [2], {"works": (0, 0)})
    offered = only(**BARE, gas_boiler={}, large_chp=engine)
    hub = solve([{"electricity": 100, "heating": 30}], routes=routes, technologies=offered, tariffs={"gas": 0.05}).hub

    assert (hub["cost"], hub["replay_cost"]) == pytest.approx([1 + 48 * 230 * 0.05] * 2)


def test_heat_that_is_fed_in_pays_its_upkeep(solve):
    offered = only(**BARE, gas_boiler={"fixed_cost": 100, "upkeep_per_kwh": 0.05})
    hub = solve([{"heating": 10}] * 2, routes=routes_of([(0, 1, 10)], [0, 1]), technologies=offered, gap=1e-3).hub

    assert (hub["cost"], hub["replay_cost"]) == pytest.approx([(100 + 40 + 10) / 20 + 960 * 0.16] * 2)


def test_a_network_too_cool_for_the_radiators_serves_once_they_are_replaced(solve):
    routes = routes_of([(0, 1, 10)], [1], {"works": (0, 20)}, supply_c=50, summer_supply_c=50)
    radiators = {"cost_per_size": 4, "max_supply_c": 45}
    technologies = only(**BARE, waste_heat={}, gas_boiler={"fixed_cost": 1}, radiators=radiators)
    result = solve([{"heating": 10}], routes=routes, technologies=technologies, buildable=True)
    assert set(sizes(result)) == {"radiators", "substation", "pipe", "works_waste_heat"}
    assert result.hub["replay_cost"] == pytest.approx(result.hub["cost"])


@pytest.mark.parametrize(("price", "most_kwh"), [(0.05, 1000), (0.05, 100), (0.2, 1000)])
def test_heat_is_bought_from_an_outside_network_at_night_and_sold_to_it_by_day(solve, price, most_kwh):
    """The works offer 25 kW by day, and the building takes 10. At the highest price, reselling at once would pay."""
    routes = routes_of([(0, 1, 10)], [1], {"works": (0, [0] * 12 + [25] * 12)})
    station = {"cost_per_size": 1, "efficiency": 0.8, "max_size": 15}
    fuels = {"district_heat": {"price": 0.1, "carbon_kg_kwh": 0.2}, "sold_heat": {"price": price, "carbon_kg_kwh": 0.1}}
    given = {"routes": routes, "tariffs": {"fuels": fuels}, "limits": {"sold_heat_kwh": {"max": most_kwh}}}
    result = solve([{"heating": 10}], technologies=only(**BARE, waste_heat={}, transfer_station=station), **given)

    bought_kwh, sold_kwh = 24 * 10 / 0.8, min(24 * 15 * 0.8, most_kwh)
    size = 15 if most_kwh > sold_kwh else 10
    assert result.hub["cost"] == pytest.approx((20 + 10 + size) / 20 + 0.1 * bought_kwh - price * sold_kwh)
    assert result.hub["carbon_kg"] == pytest.approx(0.2 * bought_kwh - 0.1 * sold_kwh)
    if most_kwh > sold_kwh:
        assert result.hourly[["district_heat_kw", "sold_heat_kw"]].sum().tolist() == pytest.approx(
            [bought_kwh, sold_kwh]
        )
        assert result.hub["replay_cost"] == pytest.approx(result.hub["cost"])
