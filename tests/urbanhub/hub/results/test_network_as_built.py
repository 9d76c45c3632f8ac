"""Diameters, diversity, existing pipes, hydraulics and the operator's view, on paper and against other programs."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from gis.core.errors import InputError
from tests.urbanhub.hub.districts import only, problem_of, routes_of
from urbanhub.hub.inputs.catalogue import catalogue
from urbanhub.hub.plan import plan
from urbanhub.hub.results.operator_view import Asset, Supply, operator_view
from urbanhub.hub.results.pipes import hydraulic_check, pipe_table
from urbanhub.hub.results.tables import results
from urbanhub.hub.routes.hydraulics import gradient_pa_m, greatest_flow_kg_s
from urbanhub.hub.routes.pipe_sizes import diameter_mm
from urbanhub.hub.routes.pipe_tree import Layout, edge_prices, layout_of, pipe_investments
from urbanhub.hub.settings import HeatNetworkSettings, HubSettings, Tariffs, Technology

FLAT = Technology(kind="pipe", cost_per_size=100, lifetime_years=40)


def pipe_of(catalogue_name="default", **keys):
    return catalogue(HubSettings(catalogue=catalogue_name), Tariffs(), {"pipe": Technology(**keys)})["pipe"]


def star(count, **settings):
    """A trunk of 100 m from the works, and 10 m from its end to each house."""
    houses = list(range(2, count + 2))
    return routes_of(
        [(0, 1, 100), *((1, it, 10, "service") for it in houses)], houses, {"works": (0, 9999)}, **settings
    )


def all_joined(routes, technology, kw):
    laid = [(0, *arc) for arc in nx.bfs_edges(nx.Graph(routes.edges[["start", "end"]].to_numpy().tolist()), 0)]
    count = len(routes.building_nodes)
    return layout_of(routes, technology, laid, np.zeros(count + 1, int), np.append(np.broadcast_to(kw, count), 0.0))


def solved(loads, **settings):
    problem = problem_of(loads, **{"interest_rate": 0, "gap": 0, "method": "compact"} | settings)
    return results(problem, plan(problem))


def test_a_diameter_keeps_the_pressure_gradient():
    """1 MW over 30 K is 7.97 kg/s. On Moody's chart that loses 97 Pa/m in 100 mm, and 305 in 80 mm."""
    assert diameter_mm(HeatNetworkSettings(), pipe_of(), np.array([1000.0, 1.0])).tolist() == [100, 20]
    bores_mm = np.array([20.0, 100, 1000])
    assert gradient_pa_m(greatest_flow_kg_s(150, bores_mm, 0.05, 60), bores_mm, 0.05, 60) == pytest.approx(150)


def test_a_trunk_is_sized_for_the_joint_peak_and_has_its_diameters_price_and_loss():
    """THERMOS's factor for 20 is 0.62 + 0.38 / 20. The water is 45 K above the ground."""
    pipes = all_joined(star(20), pipe_of(), 40.0).pipes

    assert pipes["load_kw"][:2].tolist() == pytest.approx([800 * 0.639, 40])
    assert pipes["diameter_mm"][:2].tolist() == [80, 32]
    assert pipe_investments(pipe_of(), pipes)[:2] == pytest.approx([100 * 708, 10 * 0.6 * 494])
    assert pipes["loss_kw"][:2].tolist() == pytest.approx([0.1 * 0.38 * 45, 0.01 * 0.191 * 45])


@pytest.mark.parametrize(("count", "kw"), [(3, 15.0), (20, 40.0), (200, 100.0)])
def test_the_linear_prices_are_near_the_listed_ones(count, kw):
    routes, pipe = star(count), pipe_of()
    pipes, prices = all_joined(routes, pipe, kw).pipes, edge_prices(routes, pipe, np.full(count, kw))
    linear = prices["fixed"] + prices["per_kw"] * pipes["connected_kw"]

    assert linear.to_numpy() == pytest.approx(pipe_investments(pipe, pipes), rel=0.1)


@pytest.mark.parametrize(
    ("keys", "price", "loss_kw"),
    [
        ({"cost_per_size": 300, "loss_w_m": 20}, 300 + 0.2 * 42.2, 2),
        ({"cost_per_kw_m": 1, "loss_w_m": 0}, 600 + 40, 0),
        ({"loss_w_m": 20}, 494, 2),
        ({"catalogue_name": "estimates"}, 600 + 0.2 * 41.65, 1.5),
    ],
)
def test_a_projects_own_figures_replace_the_lists(keys, price, loss_kw):
    pipes = all_joined(star(1), pipe := pipe_of(**keys), 40.0).pipes

    assert (pipe_investments(pipe, pipes)[0], pipes["loss_kw"][0]) == pytest.approx((100 * price, loss_kw))


@pytest.mark.parametrize(("second", "trunk_kw"), [([0, 10], 15), ([10, 0], 20)])
def test_a_trunk_is_never_smaller_than_the_hourly_demand_beyond_it(second, trunk_kw):
    offered = only(substation={"cost_per_size": 1}, waste_heat={}, pipe={"cost_per_size": 1, "coincidence": 0.5})
    result = solved([{"heating": [10, 0]}, {"heating": second}], routes=star(2), technologies=offered)

    assert result.tables["pipes"]["capacity_kw"].tolist() == pytest.approx([trunk_kw, 10, 10])


def test_the_replay_keeps_within_a_diverse_trunk_where_it_can():
    """Both tanks would fill in the one cheap hour, and the trunk passes only 1.5 of their two substations."""
    offered = only(
        substation={"min_size": 10, "max_size": 10},
        large_boiler={},
        hot_water_tank={"cost_per_size": 0.001},
        pipe={"cost_per_size": 1, "coincidence": 0.5},
    )
    prices = {"gas": [0.01] + [0.1] * 23}
    result = solved([{"hot_water": 5}] * 2, routes=star(2), technologies=offered, prices=prices)

    assert result.tables["pipes"].loc[0, ["capacity_kw", "peak_kw"]].tolist() == pytest.approx([15, 15])
    assert result.hub["unserved_kwh"] == 0


@pytest.mark.parametrize(("spare_kw", "joining", "new_m"), [(25, 2, 50), (15, 1, 40), (5, 0, 0)])
def test_an_existing_pipe_serves_as_many_as_it_can(solve, spare_kw, joining, new_m):
    """70 m of the trunk exist. A house saves 52.8 in gas, and a metre costs 1."""
    routes = star(2)
    routes = replace(routes, edges=routes.edges.assign(existing_m=[70, 0, 0], spare_kw=[spare_kw, np.inf, np.inf]))
    offered = only(substation={"min_size": 10}, waste_heat={}, gas_boiler={}, pipe={"cost_per_size": 20})
    hub = solve([{"heating": 10}] * 2, routes=routes, technologies=offered).hub

    assert hub["network_buildings"] == joining
    assert (hub["cost"], hub["replay_cost"]) == pytest.approx([new_m + 52.8 * (2 - joining)] * 2)


def test_a_new_pipe_is_laid_beside_one_that_is_too_small_and_existing_plant_is_free(solve):
    routes = star(2)
    site = routes.settings.sites["works"].model_copy(update={"existing": {"large_boiler": 15.0}})
    routes = replace(
        routes,
        edges=routes.edges.assign(existing_m=[70, 0, 0], spare_kw=[15, np.inf, np.inf]),
        settings=routes.settings.model_copy(update={"sites": {"works": site}}),
    )
    pipe = {"cost_per_size": 20, "loss_w_m": 10}
    offered = only(substation={}, large_boiler={"fixed_cost": 40, "cost_per_size": 20}, pipe=pipe)
    result = solve([{"heating": 10}] * 2, routes=routes, technologies=offered)

    assert result.tables["pipes"]["new_m"].tolist() == [100, 10, 10]
    assert [result.hub["cost"], result.hub["replay_cost"]] == pytest.approx([120 + 2 + 6.2 + 21.2 * 48 * 0.11] * 2)
    assert result.tables["network_operator"]["cost"].item() == pytest.approx(result.hub["network_cost"])


def test_a_cooling_network_on_paper(solve):
    """At 30 °C, half the ideal COP to 6 °C is 5.8156. The pipes gain 0.2 W/(m K) from ground 15 K above their water."""
    offered = only(
        substation={"serves": ["cold"]},
        large_chiller={"kind": "heat_pump", "place": "site", "serves": ["network_heat"], "cooling_carnot_share": 0.5},
        chiller={"kind": "converter", "efficiency": 3},
        pipe={"cost_per_size": 1, "loss_by_diameter": [[20, 0.2], [1000, 0.2]]},
    )
    result = solve([{"cooling": 45}] * 2, routes=star(2, cooling=True), technologies=offered, air_c=30.0)
    cost = 120 / 20 + 48 * 0.25 * 90.36 / 5.8156

    assert [result.hub["cost"], result.hub["replay_cost"]] == pytest.approx([cost] * 2, rel=1e-4)
    assert result.tables["pipes"]["diameter_mm"].tolist() == [65, 50, 50]
    assert result.tables["network_hydraulics"]["far_end_c"].item() == pytest.approx(6.020, abs=0.001)
    assert result.tables["network_operator"]["heat_price"].item() == pytest.approx(cost / 4320, rel=1e-4)


def test_a_cooling_network_refuses_what_only_heats():
    with pytest.raises(InputError, match="cannot serve a cooling network"):
        catalogue(HubSettings(), Tariffs(), {"large_chp": Technology(available=True)}, star(1, cooling=True).settings)
    with pytest.raises(ValueError, match="at most 12"):
        HeatNetworkSettings(cooling=True, supply_c=70)


def test_the_operators_view_on_paper():
    """Ten houses buy 10 MWh each at 0.1. Without interest a year costs 250 for the trunk, 25 for each service pipe,
    1,000 for the plant, 500 to keep it up, and 0.04 a kWh. Each house leaves 575 towards the 1,750 that are fixed."""
    routes, kwh = star(10, uptake=0.6), np.append(np.full(10, 10_000.0), 0)
    terms = routes, FLAT, all_joined(routes, FLAT, 10.0), kwh, Supply(500, 4000, [Asset(15_000, 15)])
    view = operator_view(*terms, price=0.1, rate=0, years=20)

    assert view.figures["least_uptake"] == pytest.approx(1750 / 5750)
    assert view.figures["break_even_price"] == pytest.approx((1750 + 6 * 425) / 60_000)
    assert view.figures["net_present_value"] == pytest.approx(20 * (6 * 575 - 1750))
    assert view.cash_flow["net"][[0, 1, 15, 20]].tolist() == pytest.approx([-31_000, 3100, -11_900, 3100 + 18_000])
    assert np.isnan(operator_view(*terms, price=0.05, rate=0, years=20).figures["least_uptake"])
    price = operator_view(*terms, price=0.1, rate=0.06, years=20).figures["break_even_price"]
    at_that = operator_view(*terms, price=price, rate=0.06, years=20).figures
    assert (at_that["net_present_value"], at_that["least_uptake"]) == pytest.approx((0, 0.6), abs=1e-6)


def test_the_pump_on_paper():
    """1 MW loses 97 Pa/m in each of two pipes of 1 km. With a fifth for fittings and 1 bar, the head is 3.33 bar."""
    routes = routes_of([(0, 1, 1000)], [1], {"works": (0, 0)})
    layout = all_joined(routes, FLAT, 1000.0)
    check = hydraulic_check(routes, layout, pipe_table(routes, FLAT, layout, np.array([8_760_000.0, 0]))).iloc[0]

    assert check["pump_head_bar"] == pytest.approx(3.33, rel=0.01)
    assert check["pump_kwh"] == pytest.approx(8760 * 7.97 / 985 * 333 / 0.7, rel=0.01)


@pytest.mark.parametrize(
    ("is_free", "published", "edges"), [(False, -990.8, set(range(11))), (True, -1436, {2, 3, 4, 5, 8, 9, 10})]
)
def test_topotherms_two_optima(shared, is_free, published, edges):
    """Its revenue is here the price of the heat that a house would otherwise make, and its year is two steady days.

    Its losses also grow with the load, by less than a thousandth, which is worth 0.2 a year and is left out.
    """
    folder = shared / "data" / "validation" / "networks" / "topotherm"
    nodes, pipes = pd.read_csv(folder / "nodes.csv"), pd.read_csv(folder / "edges.csv")
    houses, source = nodes[nodes["kind"] == "consumer"], nodes[nodes["kind"] == "source"].iloc[0]
    own = {
        f"stove_{number}": {"input": "gas", "serves": ["heat"], "buildings": [f"B{number}"], "upkeep_per_kwh": price}
        for number, price in enumerate(0.18 * houses["full_load_h"] / 48)
    }
    offered = only(
        pipe={"cost_per_size": 567.335, "cost_per_kw_m": 0.018377, "loss_w_m": 21.89, "lifetime_years": 40},
        waste_heat={"upkeep_per_kwh": 0.08 * source["full_load_h"] / 48},
        substation={},
        **own if is_free else {},
    )
    ends = list(zip(pipes["from"], pipes["to"], pipes["length_m"], strict=True))
    routes = routes_of(ends, houses["node"], {"source": (source["node"], 99)})
    loads = [{"heating": kw} for kw in houses["peak_kw"]]
    result = solved(loads, routes=routes, technologies=offered, interest_rate=0.08, tariffs={"gas": 0})
    revenue = 0.18 * houses["peak_kw"] @ houses["full_load_h"]

    assert [result.hub["cost"] - revenue, result.hub["replay_cost"] - revenue] == pytest.approx(
        [published] * 2, abs=0.5
    )
    assert set(pipes["edge"][pipes["length_m"].isin(result.tables["pipes"]["length_m"])]) == edges


@pytest.fixture(scope="module")
def destest():
    """One of the two like branches of DESTEST's steady exercise, from the plant i by h, g, f and e to eight houses.

    Each house takes 553 kg/h at 70 °C and cools it by 30 K. Pipes are outer diameter, wall and insulation in mm; the
    wall conducts 0.35 W/(m K) and the insulation 0.026, to 10 °C.
    """
    mains = [(0, 1, 26.83), (1, 2, 24), (2, 3, 24), (3, 4, 24)]
    services = [(1 + house // 2, 5 + house, 12) for house in range(8)]
    outer, wall, foam = np.array([(50, 4.6, 31), (40, 3.7, 26), (40, 3.7, 26), (32, 2.9, 30), *[(25, 2.3, 34)] * 8]).T
    bore_mm = outer - 2 * wall
    w_m_k = 2 * np.pi / (np.log(outer / bore_mm) / 0.35 + np.log(1 + 2 * foam / outer) / 0.026)
    pipe = Technology(kind="pipe", loss_by_diameter=sorted(set(zip(bore_mm, 2 * w_m_k, strict=True))))
    settings = {"supply_c": 70, "summer_supply_c": 70, "roughness_mm": 0.007}
    routes = routes_of(mains + services, range(5, 13), {"i": (0, 0)}, **settings)
    layout = all_joined(routes, pipe, kw := 553 / 3600 * 4.18 * 30)
    edge = layout.pipes["edge"].to_numpy()
    built = layout.pipes.assign(diameter_mm=bore_mm[edge], loss_kw=2 * w_m_k[edge] * 0.045 * layout.pipes["length_m"])
    table = pipe_table(routes, pipe, Layout(built, layout.network_of, layout.connection_kw), np.full(9, kw * 8760))
    return table.set_axis(built["head"]).assign(tail=built["tail"].to_numpy(), w_m_k=w_m_k[edge]).sort_index()


def test_destests_pressures_and_losses_lie_among_its_six_programs(shared, destest):
    files = (shared / "data" / "validation" / "networks" / "destest").glob("*_Network_0.csv")
    theirs = np.array([pd.read_csv(file).iloc[-1].to_numpy() for file in files])
    theirs[theirs[:, 17] < 1, 17] *= 1000  # One gives the pipe's loss in kW.
    pa, supply_c = 1e5 * destest["pressure_drop_bar"], destest["supply_c"]
    ours = {2: pa[4], 3: pa[4], 4: pa[1], 6: supply_c[1], 7: supply_c[2], 8: supply_c[3], 9: supply_c[4]}
    ours |= {10: supply_c[12], 17: 8 * 553 / 3.6 * 4.18 * (70 - supply_c[1])}
    ours[18] = 2000 * (destest["connected_kw"][1] + destest["loss_kwh"].sum() / 8760)

    assert len(theirs) == 6
    assert {it: value for it, value in ours.items() if not theirs[:, it].min() <= value <= theirs[:, it].max()} == {}


@pytest.mark.validation
def test_pressures_and_temperatures_are_those_of_pandapipes(destest):
    pandapipes = pytest.importorskip("pandapipes")
    net = pandapipes.create_empty_network(fluid="water")
    pandapipes.create_junctions(net, 13, pn_bar=5, tfluid_k=343.15)
    pandapipes.create_ext_grid(net, 0, p_bar=5, t_k=343.15)
    pandapipes.create_sinks(net, range(5, 13), 553 / 3600)
    for head, it in destest.iterrows():
        size = {"length_km": it.length_m / 1000, "inner_diameter_mm": it.diameter_mm, "k_mm": 0.007}
        loss = {"u_w_per_m2k": it.w_m_k / (np.pi * it.diameter_mm / 1000), "text_k": 283.15}
        pandapipes.create_pipe_from_parameters(net, it["tail"], head, **size, **loss)
    pandapipes.pipeflow(net, mode="sequential", friction_model="colebrook", use_numba=False)
    theirs = net.res_junction[1:]

    # Its water is at 70 °C, and ours at the mean of supply and return, where it is a quarter more viscous.
    assert 1e5 * destest["pressure_drop_bar"].to_numpy() == pytest.approx(
        1e5 * (5 - theirs["p_bar"].to_numpy()), rel=0.05
    )
    assert destest["supply_c"].to_numpy() == pytest.approx(theirs["t_k"].to_numpy() - 273.15, abs=0.005)
