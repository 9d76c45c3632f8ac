"""Existing pipes, existing plant and hard streets, from their layers to the candidate routes."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gis.core.errors import InputError
from tests.urbanhub.hub.routes.test_routes import CRS, EAST, HIGH_STREET, NORTH, routes_of
from urbanhub.hub.inputs.catalogue import catalogue
from urbanhub.hub.routes.pipe_tree import edge_prices
from urbanhub.hub.settings import HubSettings, Tariffs, Technology

PIPE = Technology(kind="pipe", cost_per_size=100, loss_w_m=10)
HOUSES, WORKS = [(100, 20), (180, 20)], [(0, -10)]
RING = [HIGH_STREET, [(20, 0), (20, -40), (80, -40), (80, 0)]]


def saved(path, shapes, **columns):
    shapes = [it if isinstance(it, shapely.Geometry) else shapely.LineString(it) for it in shapes]
    placed = gpd.GeoSeries(shapes, crs=CRS).translate(EAST, NORTH).to_crs(4326)
    gpd.GeoDataFrame(columns, geometry=placed).to_file(path)
    return path


def test_a_pipe_beside_the_street_is_free_as_far_as_it_goes_and_one_across_it_is_not(tmp_path):
    lines = [[(0, 3), (60, 3)], [(140, -5), (140, 5)]]
    file = saved(tmp_path / "pipes.gpkg", lines, spare_kw=[250, 40])
    routes, bare = (routes_of(HOUSES, [HIGH_STREET], WORKS, existing_pipes=it) for it in (file, None))
    prices = edge_prices(routes, PIPE)

    assert edge_prices(bare, PIPE)["fixed"].sum() - prices["fixed"].sum() == pytest.approx(6000, abs=200)
    assert set(prices["spare_kw"]) == {250, np.inf}


@pytest.mark.parametrize("streets", [[HIGH_STREET], None])
def test_a_pipe_that_leaves_the_streets_becomes_a_route(tmp_path, streets):
    file = saved(tmp_path / "pipes.shp", [[(0, -400), (0, 0), (190, 0)]], DN=["DN 100"])
    routes = routes_of(HOUSES, streets, [(0, -405)], existing_pipes=file)

    assert routes.edges["existing_m"].sum() == pytest.approx(580, abs=5)
    assert routes.edges["spare_kw"].min() == pytest.approx(1250, rel=0.02)
    assert any("all that the diameter carries" in note.text for note in routes.notes)
    assert routes.serving([0]).edges["existing_m"].sum() == pytest.approx(500, abs=5)


@pytest.mark.parametrize("hard", [shapely.box(22, -5, 78, 5), [(22, 1), (78, 1)]])
@pytest.mark.parametrize(("share", "metres"), [(1.5, 28), (4, 80)])
def test_a_hard_street_is_dearer_and_a_way_round_it_stays_if_that_is_cheaper(tmp_path, hard, share, metres):
    file = saved(tmp_path / "hard.geojson", [hard])
    routes = routes_of(HOUSES, RING, WORKS, hard_streets=file, hard_cost_share=share)
    more = edge_prices(routes, PIPE)["fixed"].sum() - edge_prices(routes_of(HOUSES, RING, WORKS), PIPE)["fixed"].sum()

    assert more == pytest.approx(100 * metres, abs=100)


def test_plant_of_one_name_is_one_site(tmp_path):
    columns = {
        "Name": ["Heizwerk Süd", "Heizwerk Süd", None],
        "Technology": ["Large boiler", "large_boiler", "waste_heat"],
        "spare_kw": ["300", "200,5", "80"],
    }
    file = saved(tmp_path / "plant.gpkg", shapely.points([(0, -10), (5, -10), (150, -10)]), **columns)
    routes = routes_of(HOUSES, [HIGH_STREET], available=None, existing_plant=file)
    sites = routes.settings.sites

    assert {name: site.existing for name, site in sites.items()} == {
        "heizwerk_sud": {"large_boiler": 500.5},
        "plant_3": {"waste_heat": 80},
    }
    assert sites["plant_3"].position == pytest.approx((EAST + 150, NORTH - 10), abs=0.01)
    assert routes.waste_heat_kw.max(axis=1).tolist() == [0, 80]
    assert not routes.settings.may_feed_in


@pytest.mark.parametrize(
    ("key", "shape", "columns", "message"),
    [
        ("existing_pipes", HIGH_STREET, {"diameter_mm": [0.1]}, "Nothing says what line 1 can carry"),
        ("existing_pipes", HIGH_STREET, {"spare_kw": ["plenty"]}, "'plenty' is no amount"),
        ("existing_pipes", shapely.Point(0, 0), {"spare_kw": [5]}, "has no lines"),
        ("hard_streets", shapely.Point(0, 0), {}, "no polygons or lines"),
        ("existing_plant", shapely.Point(0, 0), {"spare_kw": [5]}, "feature 1: .* is missing"),
        ("existing_plant", shapely.Point(0, 0), {"spare_kw": [5], "technology": ["boiler"]}, "Use .*large_boiler"),
    ],
)
def test_a_faulty_layer_is_named(tmp_path, key, shape, columns, message):
    layer = {key: saved(tmp_path / "layer.gpkg", [shape], **columns)}
    with pytest.raises(InputError, match=f"(?s)layer.gpkg.*{message}"):
        catalogue(HubSettings(), Tariffs(), {}, routes_of(HOUSES, [HIGH_STREET], WORKS, **layer).settings)
