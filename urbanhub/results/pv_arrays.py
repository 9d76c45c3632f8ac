"""The chosen PV in plan: rows of modules on roofs, and strips along facades."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.affinity import rotate, scale

from gis.export.layers import plan_lines
from gis.geometry.polygons import polygon_parts
from irradiation.pv.row_shading import MODULE_WIDTH_M, ground_coverage_ratio, layouts_at, name_of
from irradiation.settings import PvSettings

FACADE_STRIP_M = 0.4
"""How far to each side of a facade its PV is drawn in plan."""
JOINT_M = 0.02
"""Between rows that lie edge to edge."""


def pv_arrays(
    chosen: pd.DataFrame, surfaces: gpd.GeoDataFrame, settings: PvSettings, latitude_deg: float, grid_north_deg: float
) -> gpd.GeoDataFrame:
    """A feature for each of the `chosen` PV options, which have their `pv_kwp`.

    On a roof it is the modules as seen from above: rows at the layout's pitch, within the setback, from the top or the
    back of the roof until the size is reached. On a facade it is the share of the wall's length that modules take.
    """
    carrying = surfaces.iloc[chosen["surface"]]
    module_m2 = chosen["pv_kwp"].to_numpy() / settings.module_efficiency
    upright = (carrying["kind"] == "facade").to_numpy()
    shapes = np.empty(len(chosen), object)
    shares = module_m2[upright] / carrying["area_m2"].to_numpy()[upright]
    lines = [
        scale(line, share, share) for line, share in zip(plan_lines(carrying.geometry[upright]), shares, strict=True)
    ]
    shapes[upright] = shapely.buffer(lines, FACADE_STRIP_M, cap_style="flat")

    covers = {
        name_of(layout): ground_coverage_ratio(layout, settings.limiting_angle_deg)
        for layout in layouts_at(latitude_deg, settings)
    }
    free: dict[int, shapely.Geometry] = {}
    for row, array in zip(np.flatnonzero(~upright), chosen[~upright].itertuples(), strict=True):
        roof, cosine = shapely.force_2d(carrying.geometry.iloc[row]), np.cos(np.radians(array.tilt_deg))
        room = free.get(array.surface, roof.buffer(-settings.setback_m, join_style="mitre"))
        pitch_m = MODULE_WIDTH_M / covers.get(array.layout, 1 / cosine)
        turn_deg, origin = array.azimuth_deg - grid_north_deg - 180, roof.centroid
        facing_south = rotate(room if room.area > 0 else roof, turn_deg, origin)
        drawn = _rows(facing_south, MODULE_WIDTH_M * cosine, pitch_m, module_m2[row] * cosine)
        shapes[row], free[array.surface] = (rotate(shape, -turn_deg, origin) for shape in drawn)

    table = chosen[["layout", "tilt_deg", "azimuth_deg", "pv_kwp"]].assign(
        pv_kwh=chosen["pv_kwp"] * chosen["yield_kwh_kwp"],
        building=carrying["building"].to_numpy(),
        kind=carrying["kind"].to_numpy(),
    )
    return gpd.GeoDataFrame(table, geometry=shapes, crs=surfaces.crs)


def _rows(room: shapely.Geometry, depth_m: float, pitch_m: float, area_m2: float) -> tuple[shapely.Geometry, ...]:
    """Rows from west to east, beginning in the north, that cover so much of the plan; and the room that is left."""
    west, south, east, north = room.bounds
    backs = np.arange(north, south, -pitch_m)
    rows = shapely.intersection(room, shapely.box(west, backs - min(depth_m, pitch_m - JOINT_M), east, backs))
    so_far_m2 = np.cumsum(shapely.area(rows))
    last = min(int(np.searchsorted(so_far_m2, area_m2)), len(rows) - 1)
    if (excess_m2 := so_far_m2[last] - area_m2) > 0:
        ends = np.linspace(rows[last].bounds[0], rows[last].bounds[2], 9)
        beyond_m2 = shapely.area(shapely.intersection(rows[last], shapely.box(ends, south, east + 1, north)))
        end = max(np.interp(excess_m2, beyond_m2[::-1], ends[::-1]), ends[0] + JOINT_M)
        rows[last] = rows[last].intersection(shapely.box(west, south, end, north))
    left = room.difference(shapely.box(west - 1, backs[last] - pitch_m, east + 1, north + 1))
    return shapely.MultiPolygon(list(polygon_parts(rows[: last + 1])[0])), left
