"""Hubs and lines as one problem, against paper, PyPSA and the two extremes: two days, no interest, 20 years."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.urbanhub.hub.districts import only, problem_of
from tests.urbanhub.town.towns import as_one, lines_of
from urbanhub.hub.design.designer import Designer
from urbanhub.hub.design.infeasibility import InfeasibleError
from urbanhub.hub.dispatch.accounts import district_account
from urbanhub.hub.inputs.typical_days import typical_days
from urbanhub.hub.plan import plan

HOUR = np.arange(24)
SUN = np.maximum(np.sin((HOUR - 6) * np.pi / 12), 0).round(6)
GENERATOR = {"efficiency": 0.25, "cost_per_size": 100}
PAPER = {"interest_rate": 0, "gap": 1e-6, "tariffs": {"electricity_import": 0.1, "gas": 0.1}}
CHAIN = [(0, 1, 200), (1, 2, 1500), (2, 3, 300), (3, 4, 2500)]
LOADS = [{"electricity": kw} for kw in (8 + 6 * (HOUR > 16), 4 + 9 * SUN, 6 + 0 * HOUR, 3 + 12 * (HOUR == 7))]
ROOFS = [(0, 0, 30, 10, 50, 0, 0.5 * SUN), (1, 3, 30, 90, 450, 0, 0.8 * SUN)]
PER_SIZE = {"pv": 1100, "district_battery": 250, "generator": 500}
OFFER = only(
    pv={"cost_per_size": PER_SIZE["pv"]},
    district_battery={"cost_per_size": PER_SIZE["district_battery"], "efficiency": 0.95**2, "duration_h": 2},
    generator={"cost_per_size": PER_SIZE["generator"], "efficiency": 0.3},
)
FOUR = {"pv": ROOFS, "ghi": 800 * SUN, "technologies": OFFER, "hours": 8760, "gap": 1e-6}


def least_cost(problem):
    return Designer(problem, typical_days(problem.series, 1)).design().totals["cost"]


@pytest.mark.parametrize("method", ["compact", "decomposed"])
def test_two_hubs_and_a_line(method):
    """A kW of the far hub's peak costs 10.22 by line and 5.80 from a generator; one of its base, 15.33 and 24.20."""
    lines = lines_of([(0, 1, 1000)], [0, 1], cost_per_m=1, cost_per_kw_m=0.2, loss_per_km=0.1)
    loads = [{"electricity": 5}, {"electricity": [10] * 23 + [30]}]
    problem = as_one(loads, lines, technologies=only(generator=GENERATOR), method=method, **PAPER)
    made = plan(problem)
    assert made.design.built.network["new_kw"].tolist() == pytest.approx([10])
    assert made.design.built.sizes[2:4] == ({}, pytest.approx({"generator": 20}))
    cost = (1000 + 200 * 10) / 20 + 5 * 20 + 0.4 * 40 + 0.1 * (240 + 480 / 0.9)
    assert made.design.totals["cost"] == pytest.approx(cost)
    assert district_account(problem, made.design.built, made.operation).cost(0) == pytest.approx(cost, rel=1e-5)


@pytest.mark.parametrize(("kw", "new_kw", "cost"), [(20, 0, 0), (28, 10, 100 + 0.5 * 10)])
def test_an_existing_line_is_free_up_to_its_rating(kw, new_kw, cost):
    lines = lines_of([(0, 1, 1000, 20)], [1], cost_per_m=2, cost_per_kw_m=0.01, usable_share=0.8)
    design = plan(as_one([{"electricity": kw}], lines, technologies=only(), **PAPER)).design
    assert design.built.network["new_kw"].tolist() == pytest.approx([new_kw])
    assert design.totals["capex"] == pytest.approx(cost)


def test_a_ring_is_left_open():
    """Its two halves together would carry the 30 kW, but a radial network cannot use both."""
    ring = [(0, 1, 100, 20), (0, 2, 100, 20), (1, 2, 100, 20)]
    loads = [{"electricity": 30}, {"electricity": 1}]
    with pytest.raises(InfeasibleError, match=r"town\.lines\.max_kw"):
        plan(as_one(loads, lines_of(ring, [1, 2], max_kw=0), technologies=only(), **PAPER))


def test_a_hub_that_falls_short_is_named():
    problem = as_one(
        [{"electricity": 1}, {"electricity": 30}], lines_of(CHAIN[:2], [1, 2]), technologies=only(), **PAPER
    )
    with pytest.raises(InfeasibleError, match="Hub H2: Electricity falls short by 10 kW"):
        plan(replace(problem, split=replace(problem.split, transformer_kw={"H2": 20})))


@pytest.mark.parametrize(
    "cap", [{}, {"carbon_cap_kg": 20_000, "tariffs": {"grid_carbon_kg_kwh": 1}}, {"budget": 30_000}]
)
def test_free_lines_give_one_hub_and_its_caps_hold_for_the_whole(cap):
    one = least_cost(problem_of(LOADS, **FOUR | cap))
    assert least_cost(as_one(LOADS, lines_of(CHAIN, [1, 2, 3, 4]), **FOUR | cap)) == pytest.approx(one, rel=1e-5)
    assert (one > 1.01 * least_cost(problem_of(LOADS, **FOUR))) == bool(cap)


def test_a_cap_that_cannot_be_met_is_not_blamed_on_the_lines():
    with pytest.raises(InfeasibleError, match=r"^hub\.carbon_cap_kg .*cannot be met"):
        least_cost(as_one(LOADS, lines_of(CHAIN, [1, 2, 3, 4]), carbon_cap_kg=-10_000, **FOUR))


@pytest.mark.parametrize("hub", [{"islanded": True}, {}])
def test_lines_of_zero_give_islands_and_no_lines_give_hubs_with_their_own_meters(hub):
    lines = lines_of(CHAIN, [1, 2, 3, 4], cost_per_m=100, max_kw=0) if hub else None
    roofs = [[(surface, 0, *rest) for surface, owner, *rest in ROOFS if owner == row] for row in range(4)]
    alone = [problem_of([load], **FOUR | hub | {"pv": pv}) for load, pv in zip(LOADS, roofs, strict=True)]
    assert least_cost(as_one(LOADS, lines, **FOUR)) == pytest.approx(sum(map(least_cost, alone)), rel=1e-5)


def cost_in_pypsa(cost_per_kw_m, loss_per_km):
    pypsa, annuity = pytest.importorskip("pypsa"), 0.04 / (1 - 1.04**-20)
    network = pypsa.Network()
    network.set_snapshots(HOUR)
    network.snapshot_weightings["objective"] = 365.0

    def buy(kind, name, price, **keys):
        network.add(kind, name, p_nom_extendable=True, capital_cost=annuity * price, **keys)

    network.add("Bus", [*"01234"])
    network.add("Generator", "import", bus="0", p_nom=1e3, marginal_cost=0.25)
    network.add("Generator", "export", bus="0", p_nom=1e3, p_min_pu=-1, p_max_pu=0, marginal_cost=0.08)
    losses = {"efficiency_store": 0.95, "efficiency_dispatch": 0.95, "cyclic_state_of_charge": True, "max_hours": 2}
    for bus, load in zip("1234", LOADS, strict=True):
        network.add("Load", f"load {bus}", bus=bus, p_set=pd.Series(load["electricity"], dtype=float))
        buy("Generator", f"engine {bus}", PER_SIZE["generator"], bus=bus, marginal_cost=0.11 / 0.3)
        buy("StorageUnit", f"battery {bus}", 2 * PER_SIZE["district_battery"], bus=bus, **losses)
    for _, owner, _, kwp, _, _, output in ROOFS:
        buy("Generator", f"pv {owner}", PER_SIZE["pv"], bus=str(owner + 1), p_nom_max=kwp, p_max_pu=pd.Series(output))
    for start, end, length_m in CHAIN:  # A link is rated where it takes power in, and a line where it delivers.
        efficiency = (1 - loss_per_km) ** (length_m / 1000)
        for name, ends in (("there", (start, end)), ("back", (end, start))):
            price = cost_per_kw_m * length_m * efficiency / 2
            buy("Link", f"{name} {end}", price, bus0=str(ends[0]), bus1=str(ends[1]), efficiency=efficiency)

    def one_rating(network, _):
        rating = network.model["Link-p_nom"]
        for _, end, _ in CHAIN:
            network.model.add_constraints(rating.at[f"there {end}"] - rating.at[f"back {end}"] == 0)

    status = network.optimize(solver_name="highs", log_to_console=False, extra_functionality=one_rating)
    assert status == ("ok", "optimal")
    return network.objective


@pytest.mark.filterwarnings("ignore")
def test_four_hubs_equal_pypsa():
    keys = {"cost_per_kw_m": 0.15, "loss_per_km": 0.02}
    problem = as_one(LOADS, lines_of(CHAIN, [1, 2, 3, 4], **keys), **FOUR)
    assert least_cost(problem) == pytest.approx(cost_in_pypsa(**keys), rel=1e-5)
    assert least_cost(problem) > 1.05 * least_cost(problem_of(LOADS, **FOUR))
