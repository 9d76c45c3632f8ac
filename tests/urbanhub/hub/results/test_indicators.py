"""Every indicator of one small building, worked out on paper."""

import pytest

from tests.urbanhub.hub.districts import only, problem_of
from urbanhub.hub.plan import plan
from urbanhub.hub.results.tables import results


def test_every_indicator():
    """Two days at 5 °C. The load is 1 kW, and 1 kW for a heat pump with a COP of 3; PV gives 6 kW for 8 hours in all.

    So 80 kWh are imported, 48 generated and 32 exported. Today a boiler of 0.75 burns 192 kWh.
    """
    technologies = only(
        pv={"cost_per_size": 5, "carbon_kg_per_size": 10, "lifetime_years": 10},
        air_heat_pump={"carnot_share": 1, "max_cop": 3, "cost_per_size": 100},
        gas_boiler={"available": False, "cost_per_size": 20},
    )
    sun = [0] * 10 + [1] * 4 + [0] * 10
    problem = problem_of(
        [{"hot_water": 3, "electricity": 1}],
        ghi=[1000 * it for it in sun],
        pv=[(0, 0, 30, 6, 30, 0, sun)],
        technologies=technologies,
        tariffs={"gas": 0.2},
        today={"heating_efficiency": 0.75},
        interest_rate=0,
    )
    result = results(problem, plan(problem))

    opex, today_opex, today_kg = 80 * 0.25 - 32 * 0.08, 48 * 0.25 + 192 * 0.2, 48 * 0.3 + 192 * 0.214
    saving, carbon_kg = (today_opex + 3) - (opex + 18), 48 * 0.3 + 6
    exergy, sun_exergy = 48 + 144 * 50 / 328.15, 240 * (1 - 4 / 3 * 278.15 / 6000)
    expected = {
        "cop": 3,
        "energy_efficiency": 192 / 96,
        "exergy_efficiency": exergy / 96,
        "energy_efficiency_with_pv": 192 / (48 + 240),
        "exergy_efficiency_with_pv": exergy / (48 + sun_exergy),
        "grid_multiple_import": 24 / 20,
        "grid_multiple_export": 6,
        "grid_usage_import": 2,
        "grid_usage_export": 4,
        "pv_curtailment": 0,
        "self_consumption": 1 / 3,
        "self_sufficiency": 1 / 6,
        "capex": 300 / 20 + 30 / 10,
        "opex": opex,
        "cost": opex + 18,
        "annual_investment": 330 / 20,
        "annual_replacement": 30 / 20,
        "annual_revenues": 16 * 0.25 + 32 * 0.08,
        "cost_per_avoided_kg": -saving / (today_kg - carbon_kg),
        "net_pv_cost_per_kwh": (3 - 6.56) / 48,
        "electricity_cost_per_kwh": (3 + opex) / 96,
        "net_present_value": 20 * saving,
        "carbon_kg": carbon_kg,
        "operation_carbon_kg": 48 * 0.3,
        "embodied_carbon_kg": 6,
        "avoided_carbon_kg": today_kg - carbon_kg,
        "pv_carbon_payback_years": 60 / (48 * 0.3),
        "pv_battery_carbon_payback_years": 60 / (48 * 0.3),
        "pv_penetration": 0.5,
        "renewable_share": (16 + 0.4 * 80) / 96,
    }
    found = dict(result.indicators)
    assert found.pop("neighbour_reimport_share") == pytest.approx(0, abs=1e-6)
    rate = found.pop("internal_rate_of_return")
    assert found == pytest.approx(expected, rel=1e-4)
    assert result.buildings.iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)

    present = sum((today_opex - opex) / (1 + rate) ** year for year in range(1, 21))
    assert present == pytest.approx(330 - 60 + 30 / (1 + rate) ** 10, rel=1e-4)


def test_the_share_that_neighbours_reimport(solve):
    """One building feeds in 8 kW and then 2, of which the other takes 3 and 2."""
    given = {"pv": [(0, 0, 30, 10, 50, 10, [1, 0.4])], "technologies": only(pv={"cost_per_size": 1})}
    assert solve([{"electricity": 2}, {"electricity": 3}], **given).indicators[
        "neighbour_reimport_share"
    ] == pytest.approx(0.5)
    assert solve([{"electricity": 20}], **given).indicators["neighbour_reimport_share"] is None
