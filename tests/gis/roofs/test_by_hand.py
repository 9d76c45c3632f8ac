"""Roofs whose planes, volumes and attics can be worked out on paper."""

import numpy as np
import pytest
import shapely

from gis import site_from_footprints
from gis.buildings.recognise import recognise
from gis.roofs.outline import rings_of
from tests.gis.files import area_m2, box, features, layer, notes, read, saved
from urbanhub.commands.new_project import write_project
from urbanhub.demand.stock import FACADES, _geometry

HOUSE = box(0, 0, 20, 10)
BAG_LEVELS = {"b3_h_maaiveld": 1, "b3_h_dak_min": 3, "b3_h_dak_50p": 9.5, "b3_h_dak_max": 12}


def house(shape=HOUSE, **columns):
    return site_from_footprints(layer([shape], **{name: [value] for name, value in columns.items()}))


def slopes(site, building=0):
    """Each roof plane's azimuth, tilt and area in plan."""
    roofs = site.faces[(site.faces["kind"] == "roof") & (site.faces["building"] == building)]
    found = zip(roofs["azimuth_deg"].round() % 360, roofs["tilt_deg"].round(), roofs.area.round(1), strict=True)
    return sorted(found)


@pytest.mark.parametrize(
    ("shape", "planes", "roof_m3"),
    [
        ("gabled", [(0, 45, 100), (180, 45, 100)], 500),
        ("hipped", [(0, 45, 75), (90, 45, 25), (180, 45, 75), (270, 45, 25)], 250 + 500 / 3),
        ("pyramidal", [(0, 45, 50), (90, 27, 50), (180, 45, 50), (270, 27, 50)], 1000 / 3),
        ("skillion", [(180, 27, 200)], 500),
        ("gambrel", [(0, 24, 75.7), (0, 70, 24.3), (180, 24, 75.7), (180, 70, 24.3)], 711.99),
    ],
)
def test_each_shape_on_a_rectangle(shape, planes, roof_m3):
    site = house(height=11, roof_shape=shape, roof_height=5)
    assert slopes(site) == planes
    assert site.buildings.loc[0, ["height_m", "volume_m3"]].tolist() == pytest.approx([11, 1200 + roof_m3], rel=1e-4)


def test_a_mansard_is_steep_all_round():
    found = slopes(house(height=11, roof_shape="mansard", roof_height=5))
    assert [plane[:2] for plane in found] == [(azimuth, tilt) for azimuth in (0, 90, 180, 270) for tilt in (24, 70)]


def test_wings_get_gables_and_a_courtyard_none():
    ell = house(box(0, 0, 30, 10).union(box(0, 0, 10, 25)), height=11, roof_shape="gabled", roof_height=5)
    assert slopes(ell) == [(0, 45, 112.5), (90, 45, 87.5), (180, 45, 137.5), (270, 45, 112.5)]
    assert area_m2(ell, "facade") == pytest.approx(110 * 6 + 2 * 25, rel=1e-4)
    court = house(box(0, 0, 40, 40).difference(box(10, 10, 30, 30)), height=11, roof_shape="gabled", roof_height=5)
    assert area_m2(court, "roof") == pytest.approx(1200 * 2**0.5, rel=1e-4)
    assert area_m2(court, "facade") == pytest.approx(240 * 6, rel=1e-4)


def test_a_roof_runs_on_over_a_recess_and_a_light_well():
    dented = HOUSE.difference(box(5, 0, 8, 1)).difference(box(12, 6, 14, 8))
    assert slopes(house(dented, height=11, roof_shape="gabled", roof_height=5)) == [(0, 45, 96), (180, 45, 97)]


@pytest.mark.parametrize("shape", ["gabled", "hipped"])
def test_the_ridge_of_a_terrace_runs_through_its_party_walls(shape):
    row = [box(6 * n, 0, 6 * n + 6, 10) for n in range(4)]
    site = site_from_footprints(layer(row, height=[11] * 4, roof_shape=shape, roof_height=5))
    assert slopes(site, 1) == [(0, 45, 30), (180, 45, 30)]
    assert slopes(site, 0) == (
        slopes(site, 1) if shape == "gabled" else [(0, 45, 17.5), (180, 45, 17.5), (270, 45, 25)]
    )
    assert site.buildings["party_wall_m2"].tolist() == pytest.approx([85, 170, 170, 85], rel=1e-3)


def test_deep_houses_keep_their_own_ridges_where_one_through_them_would_be_too_gentle():
    row = [box(4 * n, 0, 4 * n + 4, 18) for n in range(3)]
    site = site_from_footprints(layer(row, height=[11] * 3, roof_shape="gabled", roof_height=2))
    assert slopes(site, 1) == [(90, 45, 36), (270, 45, 36)]


def test_a_corner_that_is_there_twice_is_one():
    ring = [(0, 0), (20, 0), (20, 0), (20, 10), (0, 10)]
    assert [len(rings[0]) for rings in rings_of(np.array([shapely.Polygon(ring)]))] == [4]


@pytest.mark.parametrize("turn_deg", [0, 17, 34, 51])
def test_a_light_well_that_ends_on_the_ridge_has_each_wall_once(turn_deg):
    well = shapely.affinity.rotate(HOUSE.difference(box(8, 5, 10, 7)), turn_deg)
    site = house(well, height=11, roof_shape="gabled", roof_height=5)
    assert area_m2(site, "facade") == pytest.approx(410 + 8 * 10, rel=1e-3)


def test_a_garage_does_not_turn_the_ridge():
    pair = layer(
        [box(0, 0, 8, 12), box(8, 0, 11, 12)], height=[10, 3], roof_shape=["gabled", None], roof_height=[4, None]
    )
    assert slopes(site_from_footprints(pair)) == [(90, 45, 48), (270, 45, 48)]


@pytest.mark.parametrize(
    ("columns", "planes", "height_m"),
    [
        ({"height": "11", "roof:shape": "gabled", "roof:angle": "45°"}, [(0, 45), (180, 45)], 11),
        ({"height": 11, "roof:shape": "gabled", "roof:angle": "100 %"}, [(0, 45), (180, 45)], 11),
        ({"height": 11, "roof:height": "5 m", "roof:orientation": "across"}, [(90, 27), (270, 27)], 11),
        ({"height": 11, "roof:shape": "skillion", "roof:height": 5, "roof:direction": "W"}, [(270, 14)], 11),
        ({"height": 11, "roof:shape": "gabled", "roof:height": 5, "roof:direction": 85}, [(90, 27), (270, 27)], 11),
        ({"building:levels": 2, "roof:shape": "gabled", "roof:height": 5}, [(0, 45), (180, 45)], 11),
        ({"building:levels": 2, "roof:shape": "gabled", "roof:levels": 1}, [(0, 31), (180, 31)], 9),
        ({"height": 11, "floors": 2, "gfk": "31001_1010", "daf": 3100}, [(0, 45), (180, 45)], 11),
        ({"ridge_height": 11, "eaves_height": 6}, [(0, 45), (180, 45)], 11),
        ({"Traufhöhe": "6,0", "Dachform": "Satteldach", "Dachneigung": 45}, [(0, 45), (180, 45)], 11),
        ({"hauteur": 6, "z_min_sol": 100, "z_min_toit": 106, "z_max_toit": 111}, [(0, 45), (180, 45)], 11),
        ({"b3_dak_type": "slanted", **BAG_LEVELS}, [(0, 45), (180, 45)], 11),
        ({"b3_dak_type": "multiple horizontal", **BAG_LEVELS}, [(180, 0)], 8.5),
        ({"height": 11, "roof_height": 0.5}, [(180, 0)], 11),
        ({"height": 11, "roof_height": 11}, [(180, 0)], 11),
    ],
)  # fmt: skip
def test_what_registers_say_of_a_roof(columns, planes, height_m):
    site = house(**columns)
    assert [plane[:2] for plane in slopes(site)] == planes
    assert site.buildings["height_m"].item() == pytest.approx(height_m, abs=1e-3)


def test_a_building_whose_roof_is_not_described_is_as_it_would_be_alone():
    plain = {"height": 22, "floors": 5, "roof_levels": 1}
    both = site_from_footprints(features(plain, plain | {"roof_shape": "gabled"})).buildings
    assert both.iloc[0].equals(site_from_footprints(features(plain)).buildings.iloc[0])
    assert both["height_m"].tolist() == [22, 22]


def test_what_cannot_be_built_is_flat_and_says_why(monkeypatch):
    assert "Unknown roof shape 'tiles'" in notes(house(height=9, roof_shape="tiles"))
    assert "roof lowered to fit" in house(height=4, roof_shape="gabled", roof_height=6).buildings["assumed"].item()
    monkeypatch.setattr("gis.roofs.facets.skeleton", lambda *_: None)
    site = house(height=9, roof_shape="gabled", roof_height=3)
    assert slopes(site) == [(180, 0, 200)]
    assert "flat roof, as no pitched one could be built" in site.buildings["assumed"].item()


@pytest.mark.parametrize(
    ("columns", "floor_area_m2", "loft_m3"),
    [
        ({"height": 11, "roof_height": 5}, 400 + 20 * 7, 0),
        ({"height": 11, "roof_height": 5, "floors": 3}, 400 + 20 * 7, 0),
        ({"height": 12, "roof_height": 5, "floors": 2}, 400 + 20 * 9, 0),  # a knee wall of 1 m
        ({"height": 11, "roof_height": 5, "roof_levels": 0}, 400, 500),
        ({"height": 8, "roof_height": 2}, 400, 200),
        ({"height": 5.5, "roof_height": 1, "floors": 1}, 200, 100),  # a tall storey under a shallow roof
        ({"height": 11, "roof_height": 5, "floors": 1, "use": "sport"}, 200, 0),
    ],
)
def test_an_attic_counts_where_it_has_headroom(columns, floor_area_m2, loft_m3):
    found = house(roof_shape="gabled", **columns).buildings.loc[0, ["floor_area_m2", "loft_m3"]]
    assert found.tolist() == pytest.approx([floor_area_m2, loft_m3], abs=0.1)


def test_heat_leaves_a_lived_in_attic_by_its_slopes_and_a_loft_by_its_ceiling():
    lived, cold = (_geometry(house(height=11, roof_shape="gabled", roof_height=5, roof_levels=n)) for n in (1, 0))
    found = [lived["roof_m2"].item(), lived[FACADES].sum().sum(), lived["volume_m3"].item()]
    assert found == pytest.approx([200 * 2**0.5, 360 + 50, 1700], rel=1e-4)
    assert cold.to_numpy() == pytest.approx(_geometry(house(height=6)).to_numpy(), abs=0.01)


def test_likely_roofs_keep_volume_and_floor_area_and_give_way_to_the_file(tmp_path):
    rows = features(
        {"height": 8, "year": 1990},
        {"height": 15, "year": 1900, "geometry": box(0, 0, 30, 12)},
        {"height": 15, "year": 1975, "geometry": box(0, 0, 30, 12)},
        {"height": 8, "use": "warehouse", "geometry": box(0, 0, 30, 15)},
        {"height": 12, "geometry": box(0, 0, 30, 30)},
        {"height": 3, "geometry": box(0, 0, 3, 6)},
        {"height": 8, "roof_shape": "flat"},
    )
    path = saved(rows, tmp_path / "buildings.gpkg")
    flat, likely = read(path).buildings, read(path, default_roof_shape="likely").buildings
    assert likely["roof_shape"].tolist() == ["hipped", "gabled", *["flat"] * 5]
    assert flat["roof_shape"].tolist() == [*["unknown"] * 6, "flat"]
    assert likely["assumed"].str.contains("roof, as is likely").tolist() == [*[True] * 6, False]
    sizes = ["volume_m3", "floor_area_m2", "floors"]
    assert likely[sizes].to_numpy() == pytest.approx(flat[sizes].to_numpy())
    one = read(path, default_roof_shape="gabled", default_roof_pitch_deg=30)
    assert slopes(one) == [(0, 30, 90), (180, 30, 90)]


def test_init_suggests_likely_roofs_only_where_none_are_described(tmp_path):
    (tmp_path / "weather.epw").write_text("LOCATION")
    bare = saved(layer([HOUSE], height=[9]), tmp_path / "bare.gpkg")
    assert "default_roof_shape" in " ".join(write_project(bare, tmp_path / "weather.epw", tmp_path))
    assert '# default_roof_shape = "likely"' in (tmp_path / "urbanhub.toml").read_text()
    assert not recognise(saved(layer([HOUSE], height=[9], roof_shape=["hipped"]), tmp_path / "told.gpkg")).lacks_roofs
