import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from irradiation.settings import PvSettings
from urbanhub.results.pv_arrays import pv_arrays

ROOF = shapely.Polygon([(0, 0, 9), (21, 0, 9), (21, 13, 9), (0, 13, 9)])
WALL = shapely.Polygon([(0, 0, 0), (20, 0, 0), (20, 0, 6), (0, 0, 6)])
SURFACES = gpd.GeoDataFrame({"building": "a", "kind": ["roof", "facade"], "area_m2": [273, 120]}, geometry=[ROOF, WALL])


def drawn(*arrays):
    """Each is a surface, a layout, its tilt and azimuth, and the modules' area."""
    chosen = pd.DataFrame(arrays, columns=["surface", "layout", "tilt_deg", "azimuth_deg", "module_m2"])
    chosen = chosen.assign(pv_kwp=0.21 * chosen["module_m2"], yield_kwh_kwp=1000.0)
    return pv_arrays(chosen, SURFACES, PvSettings(), 45.0, 0.0).geometry


def test_rows_stand_at_their_pitch_within_the_setback():
    rows = shapely.get_parts(drawn((0, "south 30°", 30, 180, 2.5 * 20 * 1.1))[0])
    backs = 12.5 - np.arange(3) * 1.1 * np.sin(np.radians(50)) / np.sin(np.radians(20))
    expected = np.column_stack([[0.5] * 3, backs - 1.1 * np.cos(np.radians(30)), [20.5, 20.5, 10.5], backs])
    assert shapely.bounds(rows) == pytest.approx(expected)


def test_flush_modules_start_at_the_ridge_and_show_their_area_in_plan():
    array = drawn((0, "flush", 40, 90, 60))[0]
    assert array.is_valid
    assert array.area == pytest.approx(60 * np.cos(np.radians(40)))
    assert array.bounds == pytest.approx((0.5, 0.5, 0.5 + 5 * 0.8426 - 0.02, 12.5), abs=0.01)


def test_two_layouts_on_one_roof_do_not_overlap_and_a_facade_shows_its_share():
    south, east_west, wall = drawn(
        (0, "south 30°", 30, 180, 40), (0, "east-west 10°", 10, 90, 80), (1, "flush", 90, 180, 30)
    )
    assert east_west.area == pytest.approx(80 * np.cos(np.radians(10)), rel=1e-3)
    assert not south.intersects(east_west)
    assert wall.bounds == pytest.approx((7.5, -0.4, 12.5, 0.4))
