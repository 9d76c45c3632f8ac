"""The grid multiple as a limit, solved on paper: two days, no interest, lives of 20 years."""

import numpy as np
import pytest

import urbanhub
from tests.urbanhub.hamlet import write_hamlet
from tests.urbanhub.hub.districts import only, problem_of, sizes
from urbanhub.hub.design.designer import Designer
from urbanhub.hub.dispatch.review import Review
from urbanhub.hub.dispatch.rolling_horizon import replay
from urbanhub.hub.inputs.typical_days import days_for
from urbanhub.hub.plan import plan
from urbanhub.hub.results.tables import results
from urbanhub.stages.hub import pv_on_offer

EVENING = [10] * 20 + [34] + [10] * 3
"""Its mean is 11 kW."""


def test_a_battery_cuts_the_peak_to_the_multiple(solve):
    result = solve(
        [{"electricity": EVENING}], grid_multiple_import=2, technologies=only(district_battery={"cost_per_size": 1})
    )
    assert result.indicators["grid_multiple_import"] == pytest.approx(2, rel=1e-4)
    assert sizes(result) == pytest.approx({"district_battery": 34 - 22})
    assert result.hub["cost"] == pytest.approx(48 * 11 * 0.25 + 12 / 20)


def test_the_mean_is_raised_by_curtailing_and_not_by_buying_and_selling_at_once():
    """For 10 kW to be 1.25 times the mean, the day needs 192 kWh: 32 more than its 16 dark hours take.

    So four of the eight sunny hours sell nothing, and the other four sell 20 kW.
    """
    pv = [(0, 0, 30, 30, 150, 30, [0] * 8 + [1] * 8 + [0] * 8)]
    given = {"pv": pv, "technologies": only(pv={"cost_per_size": 1}), "tariffs": {"electricity_export": 0.24}}
    problem = problem_of([{"electricity": 10}], grid_multiple_import=1.25, gap=0, **given)
    result = results(problem, plan(problem))
    assert result.indicators["grid_multiple_import"] == pytest.approx(1.25, rel=1e-4)
    assert result.hub["cost"] == pytest.approx(2 * (192 * 0.25 - 4 * 20 * 0.24))


def test_a_second_search_buys_the_battery_that_the_relaxed_meter_saw_no_use_for(monkeypatch):
    """The same day. As in a real district, there are too many pairs to give the whole problem to the solver."""
    monkeypatch.setattr("urbanhub.hub.solvers.optimiser.FEW_PAIRS", 0)
    pv = [(0, 0, 30, 30, 150, 30, [0] * 8 + [1] * 8 + [0] * 8)]
    offered = only(pv={"cost_per_size": 1}, district_battery={"fixed_cost": 200, "cost_per_size": 1})
    given = {"pv": pv, "technologies": offered, "tariffs": {"electricity_export": 0.24}, "interest_rate": 0}
    problem = problem_of([{"electricity": 10}], grid_multiple_import=1.25, method="decomposed", **given)
    second = Designer(problem, days := days_for(problem, 1)).design()
    monkeypatch.setattr("urbanhub.hub.design.designer.with_fixed_directions", lambda _, found, *rest: found)
    first = Designer(problem, days).design()
    assert (list(first.built.sizes[-1]), list(second.built.sizes[-1])) == ([], ["district_battery"])
    assert second.bound == pytest.approx(first.bound)
    assert second.bound < second.value < first.value


def test_curtailment_cuts_the_export_to_the_multiple(solve):
    """With c for the highest hour, c = 4 · (c + 7 · 2) / 24."""
    pv = [(0, 0, 30, 10, 50, 10, [0] * 8 + [0.2] * 4 + [1] + [0.2] * 3 + [0] * 8)]
    given = {"pv": pv, "technologies": only(pv={"cost_per_size": 1}), "tariffs": {"electricity_import": 5}}
    hourly = solve([{}], grid_multiple_export=4, **given).hourly
    assert hourly["export_kw"][8:16].tolist() == pytest.approx([2] * 4 + [2.8] + [2] * 3)


def test_a_limit_that_nothing_can_meet_is_named(solve):
    with pytest.raises(urbanhub.InfeasibleError, match="grid_multiple_import"):
        solve([{"electricity": EVENING}], technologies=only(), grid_multiple_import=2.9)


def test_the_replay_passes_the_limit_and_says_so_rather_than_shed():
    given = {"technologies": only(), "grid_multiple_import": 2, "transformer_kw": 30}
    even, uneven = (problem_of([{"electricity": kw}], **given) for kw in (10, [10] * 24 + [10] * 23 + [28]))
    design = Designer(even, days_for(even, 1)).design()
    review = Review(uneven, design, replay(uneven, design.built, design.operating_weights))
    assert review.unserved_kwh == 0
    assert any("passes it on 1 day, by up to 6.5 kW" in note.text for note in review.warnings())


@pytest.mark.parametrize(("latitude_deg", "azimuth_deg"), [(45, 225), (-33, 315)])
def test_rows_that_face_the_afternoon_sun_come_with_the_limit(tmp_path, latitude_deg, azimuth_deg):
    limited = {"hub.grid_multiple_export": 4}
    plain, project = (urbanhub.load(write_hamlet(tmp_path), overrides=keys) for keys in ({}, limited))
    assert pv_on_offer(plain, latitude_deg) is plain.pv
    assert np.isin([90, azimuth_deg], [it.azimuth_deg for it in pv_on_offer(project, latitude_deg).layouts]).all()
