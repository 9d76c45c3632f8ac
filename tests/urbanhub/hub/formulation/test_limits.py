"""Floors, caps and forced purchases, solved on paper over two days. A unit costs a twentieth of its price."""

import pytest

from gis.core.errors import InputError
from tests.urbanhub.hub.districts import only, problem_of, sizes
from urbanhub.hub.design.infeasibility import InfeasibleError

NOON = [0] * 10 + [1] * 4 + [0] * 10
ROOF = [(0, 0, 30, 100, 500, 0, NOON)]
DEAR_PV = only(pv={"cost_per_size": 100})
"""A kWp costs 5 and makes 8 kWh, so it never pays."""


def test_a_cap_on_gas_is_met_by_the_dearer_heater(solve):
    technologies = only(gas_boiler={"cost_per_size": 1}, electric_heater={"cost_per_size": 1})
    result = solve([{"heating": 10}], technologies=technologies, limits={"gas_kwh": {"max": 120}})

    assert sizes(result) == pytest.approx({"gas_boiler": 2.5, "electric_heater": 7.5})
    assert result.hub["cost"] == pytest.approx(0.5 + 120 * 0.11 + 360 * 0.25)


@pytest.mark.parametrize(
    ("limits", "kwp"),
    [
        ({}, 0),
        ({"pv_size": {"min": 7}}, 7),
        ({"import_kwh": {"max": 440}}, 5),
        ({"self_sufficiency": {"min": 0.1}}, 6),
        ({"export_kwh": {"min": 40}}, 15),
        ({"reimport_share": {"max": 0.8}}, 10 + 400 / 0.8 / 8),
    ],
)
def test_each_limit_buys_just_the_pv_that_it_needs(solve, limits, kwp):
    """The demand is 480 kWh, of which 80 fall in the sunny hours."""
    result = solve([{"electricity": 10}], pv=ROOF, technologies=DEAR_PV, limits=limits)
    used, sold = 8 * min(kwp, 10), 8 * max(kwp - 10, 0)

    assert sizes(result).get("pv", 0) == pytest.approx(kwp)
    assert result.hub["replay_cost"] == pytest.approx(5 * kwp + 0.25 * (480 - used) - 0.08 * sold)


def test_a_cap_on_export_or_on_a_size_holds_back_pv_that_pays(solve):
    """Beyond the demand a kWp earns 0.64, and costs 0.5."""
    case = {"pv": ROOF, "technologies": only(pv={"cost_per_size": 10})}
    for limits, kwp in (({}, 100), ({"export_kwh": {"max": 80}}, 20), ({"pv_size": {"max": 30}}, 30)):
        assert sizes(solve([{"electricity": 10}], limits=limits, **case)) == pytest.approx({"pv": kwp})


def test_a_floor_that_cannot_be_met_says_by_how_much(solve):
    with pytest.raises(
        InfeasibleError, match=r"limits.pv_size.min = 130 cannot be met: the nearest design is under by 30\."
    ):
        solve([{"electricity": 10}], pv=ROOF, technologies=DEAR_PV, limits={"pv_size": {"min": 130}})
    with pytest.raises(InfeasibleError, match=r"under by 0\.3\."):
        solve([{"electricity": 10}], pv=ROOF, technologies=DEAR_PV, limits={"pv_size": {"min": 100.3}})


@pytest.mark.parametrize(("required", "buyers"), [(False, []), (["B1"], ["B1"]), (True, ["B0", "B1"])])
def test_a_required_unit_is_bought_where_it_must_be_and_no_larger(solve, required, buyers):
    heater = {"fixed_cost": 200, "cost_per_size": 20, "min_size": 2, "required": required}
    result = solve([{"heating": 10}] * 2, technologies=only(gas_boiler={}, electric_heater=heater))
    heaters = result.units[result.units["technology"] == "electric_heater"]

    assert heaters["building"].tolist() == buyers
    assert result.hub["cost"] == pytest.approx(960 * 0.11 + 12 * len(buyers))


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"limits": {"gaz_kwh": {"max": 1}}}, "hub.limits.gaz_kwh.max.*no such total.*Use gas_kwh"),
        ({"limits": {"self_sufficiency": {"min": 40}}}, "40 is no share"),
        ({"technologies": {"chp": {"required": True}}}, "required, but switched off"),
        ({"technologies": {"gas_boiler": {"required": True, "min_size": 0}}}, "could be of no size"),
        ({"technologies": {"battery": {"required": ["B0"], "buildings": ["B1"]}}}, "required in B0, which may not"),
        ({"islanded": True, "tariffs": {"metering": "gross"}}, "tariffs.metering"),
    ],
)
def test_what_cannot_be_meant_is_refused(settings, said):
    with pytest.raises(InputError, match=f"(?s){said}"):
        problem_of([{"heating": 1}] * 2, **settings)


def test_a_tie_at_the_price_of_a_cap_is_broken_so_that_the_cap_holds(solve):
    """Half of the 480 kWh may be imported. At the cap's price, the generator costs exactly what import does."""
    given = {"technologies": only(generator={"efficiency": 0.25, "min_size": 10, "fixed_cost": 1})}
    result = solve([{"electricity": 10}], limits={"import_kwh": {"max": 240}}, **given)
    assert result.hourly["import_kw"].sum() <= 240 + 1e-3
