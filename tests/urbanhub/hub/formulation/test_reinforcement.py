"""A transformer of 100 kW that can be reinforced, solved on paper: two days, no interest, lives of 20 years."""

import pytest

from tests.urbanhub.hub.districts import only, sizes

STEPS = {"sizes": [50, 200], "fixed_cost": 1000, "cost_per_size": 10}


@pytest.mark.parametrize(
    ("peak_kw", "expected"),
    [
        (100, {}),
        (110, {"district_battery": 10}),
        (140, {"reinforcement": 50}),
        (160, {"reinforcement": 50, "district_battery": 10}),
        (190, {"reinforcement": 200}),
    ],
)
def test_a_step_is_weighed_against_a_battery(solve, peak_kw, expected):
    """The steps cost 75 and 150 a year, and each kW that a battery takes off the peak costs 3."""
    technologies = only(reinforcement=STEPS, district_battery={"cost_per_size": 60})
    result = solve([{"electricity": [20] * 23 + [peak_kw]}], technologies=technologies, transformer_kw=100)
    assert sizes(result) == pytest.approx(expected)
    assert result.hub["unserved_kwh"] == 0
    assert result.hub["replay_cost"] == pytest.approx(result.hub["cost"], rel=0.01)


def test_todays_peak_stands_beside_the_designs(solve):
    pump = {"carnot_share": 1, "max_cop": 3}
    hub = solve([{"electricity": [2, 5], "heating": [30, 12]}], technologies=only(air_heat_pump=pump)).hub
    assert (hub["today_peak_import_kw"], hub["peak_import_kw"]) == pytest.approx((5, 12))


def test_export_as_the_objective(solve):
    """A kWp costs 0.05 and makes 48 kWh. With nothing to sell, only the 2 kWp that the building uses are worth it."""
    given = {"pv": [(0, 0, 30, 10, 50, 0, 1.0)], "technologies": only(pv={"cost_per_size": 1})}
    assert sizes(solve([{"electricity": 2}], **given)) == pytest.approx({"pv": 10})
    result = solve([{"electricity": 2}], objective="export", **given)
    assert (sizes(result), result.hub["status"]) == (pytest.approx({"pv": 2}), "optimal")


def test_pv_that_stands_is_curtailed_to_export_nothing(solve):
    result = solve([{"electricity": 2}], pv=[(0, 0, 30, 10, 50, 10, 1.0)], technologies=only(), objective="export")
    assert (result.hourly["export_kw"].max(), result.hourly["pv_curtailed_kw"].min()) == pytest.approx((0, 8), abs=1e-4)
