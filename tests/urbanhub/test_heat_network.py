"""A heat network from the project file to the results folder, in a town of two hubs."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import urbanhub
from tests.urbanhub.hamlet import EAST, NORTH, footprints, write_hamlet

PROJECT = f"""
[town]
buildings_per_hub = 3
[heat_network.sites.works]
position = [{EAST + 40}, {NORTH + 25}]
waste_heat_kw = 200
technologies = ["waste_heat"]
"""
CHEAP = {"technologies.waste_heat": {"fixed_cost": 0, "cost_per_size": 10}, "technologies.pipe.cost_per_size": 200}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """The hamlet beside a works with heat to spare, and a farm 900 m down the street."""
    hamlet = footprints()
    farm = hamlet[:1].assign(id="farm").set_geometry(hamlet[:1].translate(900, 0))
    folder = write_hamlet(tmp_path_factory.mktemp("network"), PROJECT, pd.concat([hamlet, farm], ignore_index=True))
    street = shapely.LineString([(EAST - 20, NORTH + 20), (EAST + 950, NORTH + 20)])
    gpd.GeoSeries([street], crs=hamlet.crs).to_file(folder / "streets.gpkg")
    project = urbanhub.load(folder, overrides=CHEAP | {"site.streets": "streets.gpkg"})
    urbanhub.run(project, out=folder / "results", workers=1)
    return folder / "results"


@pytest.fixture(scope="module")
def result(out):
    return urbanhub.open_results(out)


def test_the_flats_join_and_the_farm_does_not(result):
    buildings = result.buildings.set_index("id")
    assert buildings["hub"].nunique() == 2
    assert buildings.loc["flats", ["heat_network", "heat_source"]].tolist() == ["works", "substation"]
    assert pd.isna(buildings.loc["farm", "heat_network"])
    assert buildings.loc["farm", "heat_source"] != "substation"


def test_the_pipes_are_one_tree_from_the_works_to_each_member(result):
    pipes, (works,) = result.tables["pipes"], result.tables["plant_sites"].itertuples()
    starts, ends = ([line.coords[tip] for line in pipes.geometry] for tip in (0, -1))
    assert works.geometry.coords[0] == pytest.approx((EAST + 40, NORTH + 25), abs=0.01)
    assert set(starts) - set(ends) == {works.geometry.coords[0]}
    assert len(set(ends)) == len(ends)
    reached = result.buildings.dwithin(shapely.MultiPoint([*set(ends) - set(starts)]), 0.01)
    assert reached.tolist() == result.buildings["heat_network"].notna().tolist()


def test_layers_hours_and_summary_tell_of_the_same_heat(result):
    hub, pipes = result.summary["hub"], result.tables["pipes"]
    fed_kwh = pytest.approx(hub["network_heat_kwh"] + hub["network_loss_kwh"], rel=1e-4)
    assert result.buildings["network_heat_kwh"].sum() + pipes["loss_kwh"].sum() == fed_kwh
    assert result.tables["plant_sites"]["heat_kwh"].sum() == fed_kwh
    assert result.hourly["works_waste_heat_network_heat_kw"].sum() == fed_kwh
    assert hub["network_length_m"] == pytest.approx(pipes.length.sum())
    assert hub["network_length_m"] == pytest.approx(result.units.query("technology == 'pipe'")["size"].sum())


def test_the_report_says_who_joins(out, result):
    joined = result.buildings["heat_network"].count()
    assert f"{joined} of 4 buildings should join a heat network" in (out / "report.html").read_text("utf-8")
