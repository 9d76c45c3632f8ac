"""Solids: buildings with nothing but themselves beneath their roofs.

Whatever passes under an edge of one has met it. So edges stand for its faces, and are far quicker to trace.
"""

import geopandas as gpd
import numpy as np
import shapely

from gis.core.types import Bools, Floats, Ints
from gis.site import Site
from irradiation.scene.cells import NO_TRIANGLE, highest_over
from irradiation.scene.faces import Pieces, normals_of
from irradiation.scene.sensors import LIFT_M

LEVEL_DEG = 1e-3
_PROBES = np.array([[4, 4, 4], [10, 1, 1], [1, 10, 1], [1, 1, 10]]) / 12
"""Where on a piece of wall to look up, as weights of its corners."""
_UNDER_EAVES_M2 = 1.0
"""Less wall than this under a building's own roofs is slivers where they meet, and counts as indoors."""


def are_solid(site: Site, pieces: Pieces, origin: Floats) -> Bools:
    """For each building, whether none of its faces looks down and none of its walls stands under its own eaves."""
    building, count = site.faces["building"].to_numpy(int), len(site.buildings)
    tilt_deg = site.faces["tilt_deg"].to_numpy(float)
    flat, upright = tilt_deg < LEVEL_DEG, np.abs(tilt_deg - 90) <= LEVEL_DEG
    solid = np.bincount(building, tilt_deg > 90 + LEVEL_DEG, count) == 0
    flat_m2 = np.bincount(building, site.faces["area_m2"].to_numpy(float) * flat, count)
    prism = (np.bincount(building, ~flat & ~upright, count) == 0) & (flat_m2 <= 1.001 * site.buildings["footprint_m2"])

    doubtful = (solid & ~np.asarray(prism))[building[pieces.polygon]]
    roofs, walls = (
        np.flatnonzero(doubtful & ~upright[pieces.polygon]),
        np.flatnonzero(doubtful & upright[pieces.polygon]),
    )
    lift = LIFT_M * normals_of(site.faces, site.grid_north_deg)[pieces.polygon[walls], None]
    probes = np.einsum("pc,nck->npk", _PROBES, pieces.corners[walls] - origin) + lift
    over = highest_over((pieces.corners[roofs] - origin).astype(np.float32), probes.reshape(-1, 3))[0]
    covered = np.flatnonzero(over != NO_TRIANGLE)
    wall, roof = walls[covered // len(_PROBES)], roofs[over[covered]]
    below, above = building[pieces.polygon[wall]], building[pieces.polygon[roof]]
    covered_m2 = np.bincount(below, (below == above) * pieces.area_m2[wall] / len(_PROBES), count)
    return np.asarray(solid & (covered_m2 < _UNDER_EAVES_M2))


def edges_of(faces: gpd.GeoDataFrame, grid_north_deg: float, origin: Floats) -> Floats:
    """(n, 3, 3): start, end and face's normal of each edge of a roof, and of each upper edge of a wall.

    An edge has its face on the left, as seen from outside.
    """
    start, end, face = _sides(faces.geometry.to_numpy(), normals := normals_of(faces, grid_north_deg), origin)
    normal, (dx, dy, _) = normals[face], (end - start).T
    is_roof = faces["tilt_deg"].to_numpy(float)[face] < 90 - LEVEL_DEG
    normal[~is_roof, 2] = 0
    kept = is_roof | (normal[:, 0] * dy - normal[:, 1] * dx < -1e-6)
    return np.stack([start[kept], end[kept], normal[kept]], axis=1, dtype=np.float32)


def _sides(polygons: Floats, normals: Floats, origin: Floats) -> tuple[Floats, Floats, Ints]:
    """Start, end and polygon of each side of each ring. Holes run clockwise, however they were drawn."""
    holed = np.flatnonzero(shapely.get_num_interior_rings(polygons))
    inner, owner = shapely.get_rings(polygons[holed], return_index=True)
    plain = np.delete(np.arange(len(polygons)), holed)
    polygon = np.concatenate([plain, holed[owner]])
    points, ring = shapely.get_coordinates(np.concatenate([polygons[plain], inner]), include_z=True, return_index=True)
    side = np.flatnonzero(ring[:-1] == ring[1:])
    start, end, ring = points[side] - origin, points[side + 1] - origin, ring[side]

    is_hole = np.append(np.zeros(len(plain), bool), np.diff(owner, prepend=-1) == 0)
    sides = np.flatnonzero(is_hole[ring])
    turning = (np.cross(start[sides], end[sides]) * normals[polygon[ring[sides]]]).sum(axis=1)
    wrong = sides[np.bincount(ring[sides], turning)[ring[sides]] > 0]
    start[wrong], end[wrong] = end[wrong], start[wrong]
    return start, end, polygon[ring]
