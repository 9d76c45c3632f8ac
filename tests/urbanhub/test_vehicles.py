"""Vehicles from the buildings' file to the results, the report and the studies."""

import numpy as np
import pandas as pd
import pytest
import shapely

import urbanhub
from gis.buildings.read import read_site
from tests.urbanhub.hamlet import EAST, NORTH, footprints, write_hamlet
from urbanhub.control.aggregation import aggregate
from urbanhub.hub.inputs.vehicles import read_vehicles
from urbanhub.pipeline import compute
from urbanhub.report.sections import design
from urbanhub.results.assemble import assemble
from urbanhub.runtime.runner import running
from urbanhub.studies.risk.futures import Future
from urbanhub.studies.risk.world import World


def read(folder, buildings, extra=""):
    project = urbanhub.load(write_hamlet(folder, extra, buildings))
    return read_vehicles(read_site(project.site), project.vehicles, "")


@pytest.mark.parametrize(
    ("columns", "default", "expected"),
    [
        ({"electric_vehicles": [2, None, 0]}, 0.5, [2, 1, 0]),
        ({"Electric Vehicles": [" 1,5", "n/a", "3"]}, 0, [1.5, 0, 3]),
        ({"electric_v": [None, 7, None]}, "{ multi_family = 0.25 }", [0, 7, 3.6]),
    ],
)
def test_a_column_comes_before_the_default(tmp_path, columns, default, expected):
    """The floors have 200, 200 and 1,440 m²."""
    table, _ = read(tmp_path, footprints(**columns), f"[vehicles]\nper_100_m2 = {default}")
    assert table["vehicles"].tolist() == pytest.approx(expected, rel=1e-3)
    assert table["parked_at"].tolist() == ["home", "work", "home"]


@pytest.mark.parametrize("cell", ["yes", "-1", "1,200", "inf"])
def test_what_is_no_number_of_vehicles_is_refused(tmp_path, cell):
    with pytest.raises(urbanhub.InputError, match=f"shop: '{cell}' is no amount"):
        read(tmp_path, footprints(electric_vehicles=["1", cell, ""]))


def test_settings_without_vehicles_are_noted(tmp_path):
    notes = read(tmp_path, footprints(), '[vehicles]\ncharging = "shifted"')[1]
    assert any("[vehicles] has no effect" in note.text for note in notes)


def test_the_parts_of_a_building_share_its_vehicles(tmp_path):
    whole = footprints(electric_vehicles=[None, None, 9], **{"building:part": None})
    halves = [shapely.box(EAST + west, NORTH + 30, EAST + east, NORTH + 42) for west, east in ((0, 10), (10, 30))]
    parts = whole.iloc[[2, 2]].assign(
        id=["a", "b"], electric_vehicles=np.nan, geometry=halves, **{"building:part": "yes"}
    )
    table, _ = read(tmp_path, pd.concat([whole, parts], ignore_index=True))
    assert table["vehicles"].tolist() == pytest.approx([0, 0, 3, 6])


def test_from_the_column_to_the_report_a_controller_and_a_future(tmp_path):
    project = urbanhub.load(
        write_hamlet(tmp_path, '[vehicles]\ncharging = "shifted"', footprints(electric_vehicles=[1, 2, 0]))
    )
    with running(None, 1, None) as runner:
        stages, more = compute(project, runner), Future("more", "more", 1, factors={"demand": 1.5})
        future = World(stages, None, runner).problem(more)
    result, year_kwh = assemble(stages, "run"), 7 * np.array([365, 2 * 261, 0])
    assert result.buildings["vehicles"].tolist() == [1, 2, 0]
    assert result.building_hourly.groupby("building")["vehicles_kw"].sum().tolist() == pytest.approx(year_kwh, rel=1e-4)
    flows = result.tables["flows"].set_index(["source", "target"])["kwh"]
    assert flows["electricity", "vehicles"] == pytest.approx(year_kwh.sum(), rel=1e-4)
    assert "Vehicles take 6,209" in design.section(result).lead
    assert future.series.vehicles_kw.sum(axis=1) == pytest.approx(1.5 * year_kwh, rel=1e-4)

    hub, notes = aggregate(stages.problem, stages.plan.design.built, stages.plan.operation, project.operate)
    plugged_kw, warm = result.hourly["electricity_kw"] + result.hourly["vehicles_kw"], result.hourly["cooling_kw"] > 0
    assert hub.year.demand_kw[~warm] == pytest.approx(plugged_kw[~warm].to_numpy(), abs=1e-4)
    assert any("No controller commands the vehicles" in note.text for note in notes)
