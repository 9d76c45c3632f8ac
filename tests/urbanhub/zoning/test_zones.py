"""The command, on a dense quarter beside cheap heat and houses scattered far from it."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import urbanhub
from tests.urbanhub.hamlet import EAST, NORTH, write_hamlet

QUARTER = [(x, y, x + 30, y + 14) for x in (0, 35) for y in (8, -22)]
HOUSES = [(x, 8, x + 9, 16) for x in (500, 900, 1300)]
EXTRA = f"""
[microclimate]
model = "none"
[zones]
representatives = 5
[heat_network.sites.works]
position = [{EAST - 10}, {NORTH + 3}]
waste_heat_kw = 2000
"""


def drawn(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=32617).translate(EAST, NORTH))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    floors = [6] * 4 + [1] * 3
    columns = {"id": [*"ABCDxyz"], "floors": floors, "height": np.multiply(floors, 3.0), "year": 1960}
    columns |= {"use": ["multi_family"] * 4 + ["single_family"] * 3, "heating": ["gas"] * 4 + ["oil"] * 3}
    folder = write_hamlet(
        tmp_path_factory.mktemp("zones"), EXTRA, drawn(shapely.box(*np.transpose(QUARTER + HOUSES)), **columns)
    )
    drawn([shapely.LineString([(-40, 0), (1400, 0)]), shapely.LineString([(200, -50), (200, 50)])]).to_file(
        folder / "streets.gpkg"
    )
    return folder


def load(folder, **changes):
    return urbanhub.load(folder, overrides={"solar.map_cell_m": 20, "site.streets": "streets.gpkg"} | changes)


@pytest.fixture(scope="module")
def zoned(folder):
    urbanhub.zones(load(folder), out=folder / "results", workers=1)
    return urbanhub.open_results(folder / "results")


def test_a_dense_quarter_with_cheap_heat_joins_and_scattered_houses_do_not(zoned):
    buildings, zones = zoned.buildings, zoned.tables["zones"].set_index("name")
    assert list(buildings["zone"]) == ["network"] * 4 + ["individual"] * 3
    assert zones["grade"].to_dict() == dict.fromkeys(["N1", "I1", "I2", "I3"], "firm")
    assert zones.geometry[buildings["zone_name"]].buffer(1e-6).covers(buildings.geometry, align=False).all()
    figures, joined = zoned.summary["zones"], buildings[:4]
    saving = joined["individual_cost"].sum() - joined["network_cost"].sum()
    assert saving == pytest.approx(figures["individual_cost"] - figures["cost"])
    pipes, business = zoned.tables["pipes"], zoned.tables["network_operator"].iloc[0]
    assert (pipes["length_m"].sum(), business["heat_kwh"]) == pytest.approx(
        [figures["network_length_m"], figures["network_heat_kwh"]]
    )
    assert (figures["gap"] <= 0.005, figures["sharing_error"] < 0.02) == (True, True)


def test_the_heat_of_each_map_adds_up_to_the_buildings(zoned):
    heat_mwh = (zoned.buildings["heating_kwh"] + zoned.buildings["hot_water_kwh"]).to_numpy() / 1000
    for layer in ("heat_density", "block_heat", "street_heat", "zones"):
        assert zoned.tables[layer]["heat_mwh"].sum() == pytest.approx(heat_mwh.sum())
    streets = zoned.tables["street_heat"].sort_values("length_m")
    np.testing.assert_allclose(streets["heat_mwh_m"], [heat_mwh[:4].sum() / 240, heat_mwh[4:].sum() / 1200])
    blocks = zoned.tables["block_heat"]
    assert (
        sorted(zip(blocks["buildings"], blocks["today_heating"], strict=True))
        == [(1, "oil_boiler")] * 3 + [(2, "gas_boiler")] * 2
    )


def test_a_town_where_no_network_pays_says_so_and_has_its_maps(folder, zoned):
    changes = {"technologies.pipe.cost_per_size": 1e5, "zones.least_buildings": 3}
    result = urbanhub.zones(load(folder, **changes), out=folder / "results", workers=1)
    assert set(result.buildings["zone"]) == {"individual"}
    assert "No new heat network pays" in (folder / "results" / "report.html").read_text("utf-8")
    assert min(result.tables[layer]["buildings"].min() for layer in ("heat_density", "block_heat", "street_heat")) >= 3
    assert result.tables["zones"].query("buildings < 3")["heat_mwh"].isna().tolist() == [True] * 3


@pytest.mark.validation
def test_without_sites_or_streets_both_are_assumed(folder, tmp_path):
    file = folder / "plain.toml"
    file.write_text((folder / "urbanhub.toml").read_text().partition("[heat_network")[0])
    result = urbanhub.zones(urbanhub.load(file, overrides={"solar.map_cell_m": 20}), workers=1)
    assert result.tables["plant_sites"].distance(result.buildings.union_all()).max() < 1.5
    assert all(
        any(text in it for it in result.summary["warnings"]) for text in ("No heat_network.sites", "no site.streets")
    )


@pytest.mark.validation
def test_a_zone_is_handed_to_the_hourly_design(folder, zoned):
    urbanhub.zones(load(folder, **{"zones.design": ["N1", "I1"], "hub.gap": 0.02}), out=folder / "results", workers=1)
    quarter, house = (urbanhub.open_results(folder / "results" / "zones" / name) for name in ("N1", "I1"))
    assert (list(quarter.buildings["id"]), quarter.summary["hub"]["network_buildings"]) == ([*"ABCD"], 4)
    assert (len(house.buildings), "network_buildings" in house.summary["hub"]) == (1, False)
    with pytest.raises(urbanhub.InputError, match="there is no zone N7"):
        urbanhub.zones(load(folder, **{"zones.design": ["N7"], "hub.gap": 0.02}), out=folder / "results", workers=1)
