from dataclasses import replace

import numpy as np
import pytest

import urbanhub
from tests.urbanhub.hamlet import write_hamlet
from urbanhub.hub.design.designer import Designer
from urbanhub.hub.inputs.typical_days import typical_days
from urbanhub.hub.lp.program import Objective
from urbanhub.pipeline import preprocess
from urbanhub.runtime.runner import running
from urbanhub.stages.hub import hub_problem
from urbanhub.studies.pareto import Point, design_front, front_tables
from urbanhub.studies.settings import ParetoSettings

GAP = 0.005
SETTINGS = (
    "[pareto]\npoints = 4\nweights = { carbon = 1 }\nwrite = [1]\n[tariffs]\ngas = 0.05\nelectricity_export = 0.0"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_hamlet(tmp_path_factory.mktemp("pareto"), SETTINGS)
    urbanhub.pareto(urbanhub.load(folder), out=folder / "results", workers=1)
    return folder


@pytest.fixture(scope="module")
def points(folder):
    return urbanhub.open_results(folder / "results").studies["pareto.csv"]


@pytest.fixture
def runner(folder):
    with running(folder / "results", 1, None) as runner:
        yield runner


@pytest.fixture
def problem(folder, runner):
    return hub_problem(preprocess(urbanhub.load(folder), runner), runner)


def test_a_tighter_cap_is_never_cheaper_and_each_point_is_proven(points):
    assert len(points) >= 3
    assert (np.diff(points["cost"]) > 0).all()
    assert (np.diff(points["carbon_kg"]) < 0).all()
    assert points["gap"].max() <= 1.1 * GAP


def test_the_ends_are_the_single_objective_optima_of_the_compact_model(points, problem):
    compact = Designer(problem, typical_days(problem.series, problem.settings.typical_days))
    compact.method = "compact"
    for name in ("cost", "carbon_kg"):
        assert points[name].min() == pytest.approx(compact.design(Objective({name: 1.0})).totals[name], rel=GAP)


def test_the_folder_holds_the_first_ranked_point_and_those_asked_for(folder, points):
    result, first = (urbanhub.open_results(folder / "results" / place) for place in (".", points["folder"][0]))
    assert result.summary["pareto"]["shown"] == points["name"].iloc[-1]
    assert result.summary["hub"]["carbon_kg"] == pytest.approx(points["carbon_kg"].iloc[-1])
    assert first.summary["hub"]["cost"] == pytest.approx(points["cost"][0])
    assert first.summary["hub"]["unserved_kwh"] == result.summary["hub"]["unserved_kwh"] == 0


def test_the_typical_designs_are_buildings_of_the_front_for_each_m2_of_floor(folder, points):
    result = urbanhub.open_results(folder / "results")
    about, types = result.summary["pareto"], result.studies["pareto_types.csv"]
    assert about["samples"] == 3 * len(points)
    assert set(about["independent"]) == set(result.studies["pareto_indicators.csv"]["follows"])
    assert types["share"].sum() == pytest.approx(1)
    shown = types[types["point"] == about["shown"]].set_index("building")
    buildings = result.buildings.set_index("id").loc[shown.index]
    assert len(shown)
    for column, whole in (("pv_size", "pv_kwp"), ("capex", "capex")):
        assert shown[column].tolist() == pytest.approx((buildings[whole] / buildings["floor_area_m2"]).tolist(), 1e-3)


def test_a_study_resumes_from_the_points_that_it_had_found(points, problem, runner):
    found = design_front(problem, ParetoSettings(points=4), runner)
    assert runner.cache.computed == []
    assert [point.totals["cost"] for point in found] == pytest.approx(points["cost"].tolist())


def test_three_objectives(problem, runner):
    found = design_front(problem, ParetoSettings(objectives=("cost", "capex", "grid"), points=4), runner)
    values = np.array([[point.totals[name] for name in ("cost", "capex", "import_kwh")] for point in found])
    assert len(set(values.argmin(axis=0))) == 3
    assert (values[:, None] <= values[None]).all(axis=2).sum() == len(found)


def test_a_point_with_no_bound_has_an_empty_gap(problem):
    goal = Objective({"cost": 1.0}, {})
    unproven = replace(Designer(problem, typical_days(problem.series, 4)).design(goal), bound=-np.inf)
    assert front_tables(problem, [Point(goal, unproven)], ParetoSettings())[0]["gap"].isna().all()
