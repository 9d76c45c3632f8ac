"""An installer's rules, each solved on paper: two days, no interest, lives of 20 years."""

from dataclasses import replace

import numpy as np
import pytest

from tests.urbanhub.hub.districts import only, problem_of, sizes
from urbanhub.hub.plan import plan
from urbanhub.hub.results.tables import results

COP_3 = {"carnot_share": 1, "max_cop": 3}
AT_DESIGN = {"air_c": 5.0, "buildable": True}
"""The air never changes, so the radiators always need their design supply of 55 °C."""


def test_heat_for_a_tank_is_made_ten_kelvin_hotter(solve):
    """Power is cheap only in the hours with no demand, so all 240 kWh pass through the tank at 65 °C."""
    technologies = only(air_heat_pump={"carnot_share": 0.5}, heat_tank={"cost_per_size": 0.01})
    given = {"technologies": technologies, "prices": {"electricity_import": [0.1, 0.5]}, "air_c": 5.0}
    for buildable, cop in (False, 0.5 * 328.15 / 50), (True, 0.5 * 338.15 / 60):
        assert solve([{"heating": [0, 10]}], buildable=buildable, **given).hub["opex"] == pytest.approx(24 / cop)


def test_a_heat_pump_warms_the_return_and_leaves_the_top_to_a_boiler(solve):
    """In a circuit of 65/50 °C, water of 55 °C carries a third of the load."""
    technologies = only(air_heat_pump=COP_3 | {"max_supply_c": 55}, gas_boiler={})
    hourly = solve([{"heating": 9}], buildings=[{"supply_c": 65}], technologies=technologies, **AT_DESIGN).hourly
    np.testing.assert_allclose(hourly[["air_heat_pump_heat_kw", "gas_boiler_heat_kw"]], [[3, 6]] * 48, rtol=1e-5)


def test_a_heat_pump_that_makes_hot_water_has_a_cylinder_for_a_third_of_the_day(solve):
    pump = COP_3 | {"needs_cylinder": True, "cost_per_size": 1}
    technologies = only(air_heat_pump=pump, hot_water_tank={"fixed_cost": 10, "cost_per_size": 1})
    result = solve([{"hot_water": 2}], technologies=technologies, today={"heating": "air_heat_pump"}, **AT_DESIGN)
    assert sizes(result) == pytest.approx({"air_heat_pump": 2, "hot_water_tank": 16})
    assert result.hub["today_cost"] == pytest.approx(result.hub["cost"])


def test_an_engine_that_makes_hot_water_has_a_cylinder_for_half_of_the_day(solve):
    engine = {"electric_efficiency": 0.25, "efficiency": 0.5, "needs_cylinder": True, "cost_per_size": 1}
    technologies = only(chp=engine, hot_water_tank={"fixed_cost": 10, "cost_per_size": 1})
    result = solve([{"hot_water": 2}], technologies=technologies, **AT_DESIGN)
    assert sizes(result) == pytest.approx({"chp": 1, "hot_water_tank": 24})


def test_one_backup(solve):
    """Gas for the base and a heater for the peak would cost 23.2 + 3.3. Gas alone costs 30.4, and a heater 51.5."""
    burner, heater = ({"group": "boiler", "fixed_cost": 1e-3, "cost_per_size": price} for price in (20, 1))
    given = {"technologies": only(gas_boiler=burner, electric_heater=heater), "tariffs": {"gas": 0.1}}
    loads = [{"heating": [4] * 23 + [10]}]
    assert sizes(solve(loads, **given)) == pytest.approx({"gas_boiler": 4, "electric_heater": 6})
    assert sizes(solve(loads, buildable=True, **given)) == pytest.approx({"gas_boiler": 10})


def test_no_water_heater_beside_a_heat_pump_and_a_boiler(solve):
    """A kW of the peak costs 2.17 from the heat pump, 1.40 from the boiler, and 0.55 from the water heater."""
    technologies = only(
        air_heat_pump=COP_3 | {"group": "heat_pump", "fixed_cost": 1e-3, "cost_per_size": 40},
        gas_boiler={"group": "boiler", "fixed_cost": 1e-3, "cost_per_size": 20},
        water_heater={"fixed_cost": 1e-3, "cost_per_size": 1},
    )
    given = {"technologies": technologies, "tariffs": {"gas": 0.2}, "air_c": 5.0}
    loads = [{"heating": [4] * 23 + [10], "hot_water": [0] * 23 + [5]}]
    assert sizes(solve(loads, **given)) == pytest.approx({"air_heat_pump": 4, "gas_boiler": 6, "water_heater": 5})
    assert sizes(solve(loads, buildable=True, **given)) == pytest.approx({"air_heat_pump": 4, "gas_boiler": 11})


def test_plant_covers_a_kelvin_more_than_the_coldest_hour_without_preheating(solve):
    building = {"heat_loss_kw_k": 0.4, "heat_capacity_kwh_k": 50}
    technologies = only(gas_boiler={"cost_per_size": 20})
    result = solve([{"heating": [5] * 47 + [10]}], buildings=[building], technologies=technologies, buildable=True)
    assert sizes(result) == pytest.approx({"gas_boiler": 10.4})
    assert result.hub["today_cost"] == pytest.approx(result.hub["replay_cost"])


@pytest.mark.parametrize(("kw", "expected"), [(1, {"electric_heater": 1}), (2, {"air_heat_pump": 3})])
def test_a_kiosk_gets_no_heat_pump_of_three_times_its_need(solve, kw, expected):
    technologies = only(air_heat_pump=COP_3 | {"min_size": 3, "cost_per_size": 1}, electric_heater={"cost_per_size": 1})
    assert sizes(solve([{"heating": kw}], technologies=technologies, **AT_DESIGN)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("column", "values", "expected_kw"),
    [("plot_m2", [60, 20], [6, 0]), ("max_ground_heat_pump_size", [np.inf, 7], [10, 7])],
)
def test_boreholes_are_limited_by_the_plot_or_by_a_column(column, values, expected_kw):
    pump = COP_3 | {"size_per_plot_m2": 0.1, "min_size": 4, "cost_per_size": 1}
    technologies = only(ground_heat_pump=pump, gas_boiler={})
    problem = problem_of([{"heating": 10}] * 2, technologies=technologies, gap=0, **AT_DESIGN)
    problem = replace(problem, buildings=problem.buildings.assign(**{column: values}))
    given_kw = results(problem, plan(problem)).building_hourly["ground_heat_pump_heat_kw"]
    assert given_kw.max(axis=1) == pytest.approx(expected_kw)


@pytest.mark.parametrize(("price_per_m2", "is_changed"), [(14, True), (15, False)])
def test_electric_heating_pays_for_a_wet_system_before_it_gets_a_boiler(solve, price_per_m2, is_changed):
    """Gas saves 72 a year, which repays 14.4 on each of 100 m². The neighbour has radiators."""
    technologies = only(gas_boiler={}, electric_heater={}, wet_system={"cost_per_size": price_per_m2})
    given = {"technologies": technologies, "tariffs": {"gas": 0.1}, **AT_DESIGN}
    result = solve([{"heating": 10}] * 2, buildings=[{"heating": "electric", "heating_year": 1990}, {}], **given)
    assert sizes(result).get("wet_system", 0) == pytest.approx(100 * is_changed)
    assert result.hub["cost"] == pytest.approx(48 + (48 + 70 if is_changed else 120)) == result.hub["replay_cost"]
    assert result.hub["saving_heating"] == pytest.approx(2 * is_changed, abs=1e-4)


def test_a_boiler_for_hot_water_alone_needs_no_wet_system(solve):
    building = {"heating": "electric", "hot_water_heating": "gas", "heating_year": 1990}
    technologies = only(gas_boiler={"cost_per_size": 1}, electric_heater={"cost_per_size": 1})
    result = solve([{"heating": 10, "hot_water": [2, 0]}], buildings=[building], technologies=technologies, **AT_DESIGN)
    assert sizes(result) == pytest.approx({"gas_boiler": 2, "electric_heater": 10})
    assert result.hub["replay_cost"] == pytest.approx(result.hub["cost"])


@pytest.mark.parametrize(("price", "is_bought"), [(380, True), (390, False)])
def test_radiators_that_need_more_than_the_heat_pump_gives_are_replaced_or_helped_by_a_boiler(solve, price, is_bought):
    """With the old ones two thirds of 432 kWh are gas at 0.15, in place of 0.25 / 3. That is 19.2 a year."""
    pump, radiators = COP_3 | {"max_supply_c": 55}, {"fixed_cost": price, "max_supply_c": 55}
    technologies = only(air_heat_pump=pump, gas_boiler={}, radiators=radiators)
    given = {"technologies": technologies, "tariffs": {"gas": 0.15}, **AT_DESIGN}
    result = solve([{"heating": 9}], buildings=[{"supply_c": 65}], **given)
    assert ("radiators" in sizes(result)) == is_bought
    assert result.hub["cost"] == pytest.approx(36 + (19 if is_bought else 19.2)) == result.hub["replay_cost"]


def test_radiators_are_not_given_up_for_an_electric_heater_alone(solve):
    """A heater for 120 would be cheaper than gas for 144, or than a heat pump for 40 + 110."""
    pump, heater = COP_3 | {"fixed_cost": 2200}, {"backup_only": True, "fixed_cost": 1e-3}
    given = {"technologies": only(air_heat_pump=pump, gas_boiler={}, electric_heater=heater), "tariffs": {"gas": 0.3}}
    assert solve([{"heating": 10}], **given).hub["cost"] == pytest.approx(120, abs=1e-3)
    assert solve([{"heating": 10}], **given, **AT_DESIGN).hub["cost"] == pytest.approx(144)


def test_a_cylinder_holds_a_quarter_of_an_hour_of_a_large_buildings_heating(solve):
    pump = COP_3 | {"needs_cylinder": True, "cost_per_size": 1}
    technologies = only(air_heat_pump=pump, hot_water_tank={"fixed_cost": 10, "cost_per_size": 1})
    given = {"technologies": technologies, "today": {"heating": "air_heat_pump"}, **AT_DESIGN}
    result = solve([{"heating": 100, "hot_water": 1}], **given)
    assert sizes(result)["hot_water_tank"] == pytest.approx(25)
    assert result.hub["today_cost"] == pytest.approx(result.hub["cost"])


def test_an_existing_heat_pump_is_sized_for_the_base_load_and_has_its_backup(solve):
    """The day's mean is 10 kW, so it has 7. It makes 168 kWh a day, and the heater the other 72."""
    technologies = only(air_heat_pump=COP_3 | {"available": False}, electric_heater={"available": False})
    given = {"technologies": technologies, "today": {"year": 2025}, **AT_DESIGN}
    result = solve([{"heating": [8, 12]}], buildings=[{"heating": "heat pump", "heating_year": 2020}], **given)
    assert sizes(result) == pytest.approx({"air_heat_pump": 7, "electric_heater": 5})
    assert result.hub["today_cost"] == pytest.approx(2 * (168 / 3 + 72) * 0.25) == result.hub["replay_cost"]


@pytest.mark.parametrize(("kw", "expected"), [(300, "water_cooled_chiller"), (90, "chiller")])
def test_only_a_large_building_gets_a_water_cooled_chiller(solve, kw, expected):
    """At 35 °C the ideal COP is 10.005. The smallest is more than twice what the smaller building needs."""
    large = {"cooling_carnot_share": 0.44, "min_size": 200, "cost_per_size": 1}
    technologies = only(chiller={"cooling_carnot_share": 0.32, "cost_per_size": 1}, water_cooled_chiller=large)
    result = solve([{"cooling": kw}], technologies=technologies, air_c=35.0, buildable=True)
    assert sizes(result) == pytest.approx({expected: kw})
    assert result.hub["opex"] == pytest.approx(48 * kw * 0.25 / (280.15 / 28 * (0.44 if kw > 200 else 0.32)))


@pytest.mark.parametrize(("kw", "expected"), [(100, {"chiller": 50, "cold_tank": 600}), (20, {"chiller": 20})])
def test_a_cold_store_halves_the_chiller_of_a_building_that_can_empty_it(solve, kw, expected):
    """The chiller fills it in the twelve hours before each day's twelve of cooling."""
    technologies = only(chiller={"cost_per_size": 100}, cold_tank={"cost_per_size": 1, "min_size": 300})
    result = solve([{"cooling": [0] * 12 + [kw] * 12}], technologies=technologies, air_c=30.0, buildable=True)
    assert sizes(result) == pytest.approx(expected)
    assert result.hub["unserved_kwh"] == 0


def test_facade_pv_is_dearer_the_higher_it_is():
    """A kWp earns 3.84 a year, which repays 76.8. It costs 50, and 1 more for each metre."""
    facades = [(surface, 0, 90, 6, 30, 0, 1) for surface in range(2)]
    pv = {"cost_per_size": 30, "surcharge_per_size": 20, "surcharge_per_size_m": 1}
    problem = problem_of([{}], pv=facades, technologies=only(pv=pv), interest_rate=0, gap=0)
    problem = replace(problem, pv_options=problem.pv_options.assign(height_m=[26, 27]))
    result = results(problem, plan(problem))
    assert result.pv_kwp == pytest.approx([6, 0])
    assert result.hub["investment"] == pytest.approx(6 * 76) == result.units["investment"].item()
    assert result.hub["facade_pv_kwp"] == pytest.approx(6) == result.buildings["facade_pv_kwp"].item()
