"""Planar polygons as the kernels want them: upright rectangles, or else triangles. Facades are cut into bands."""

from dataclasses import dataclass
from itertools import pairwise

import geopandas as gpd
import mapbox_earcut
import numpy as np
import shapely

from gis.core.types import Bools, Floats, Ints
from irradiation.sky.patches import direction

_UPRIGHT = 1e-6
"""The most that the vertical part of a wall's normal may be."""
_SLIVER_M2 = 1e-6


@dataclass(frozen=True, eq=False)
class Pieces:
    """Rectangles and triangles that cover some polygons, in the polygons' order."""

    corners: Floats
    """(n, 3, 3). Of a rectangle as seen from outside: bottom left, top left and bottom right."""
    is_rectangle: Bools
    polygon: Ints

    @property
    def area_m2(self) -> Floats:
        spanned = np.cross(self.corners[:, 1] - self.corners[:, 0], self.corners[:, 2] - self.corners[:, 0])
        return np.asarray(np.linalg.norm(spanned, axis=1) * np.where(self.is_rectangle, 1, 0.5))

    def of(self, polygons: Ints, origin: Floats) -> "Pieces":
        """Those of some polygons, which are numbered anew, as seen from another origin."""
        first, last = np.searchsorted(self.polygon, [polygons, polygons + 1])
        polygon = np.repeat(np.arange(len(polygons)), last - first)
        rows = np.arange(len(polygon)) + (last - np.cumsum(last - first))[polygon]
        return Pieces(self.corners[rows] - origin, self.is_rectangle[rows], polygon)


def normals_of(faces: gpd.GeoDataFrame, grid_north_deg: float = 0.0) -> Floats:
    """(n, 3): outward unit normals from true north, or along the CRS's axes if its grid north is given."""
    return direction(90 - faces["tilt_deg"].to_numpy(float), faces["azimuth_deg"].to_numpy(float) - grid_north_deg)


def pieces_of(faces: gpd.GeoDataFrame, grid_north_deg: float) -> Pieces:
    """Every face as one upright rectangle if it is one, and as triangles if not."""
    polygons, normals = faces.geometry.to_numpy(), normals_of(faces, grid_north_deg)
    corners, is_rectangle = _bounding_rectangles(polygons, normals, faces["area_m2"].to_numpy())
    triangles, owner = _triangles(polygons[~is_rectangle], normals[~is_rectangle])
    polygon = np.concatenate([np.flatnonzero(is_rectangle), np.flatnonzero(~is_rectangle)[owner]])
    order = np.argsort(polygon, kind="stable")
    return Pieces(np.concatenate([corners[is_rectangle], triangles])[order], order < is_rectangle.sum(), polygon[order])


def in_bands(faces: gpd.GeoDataFrame, grid_north_deg: float, band_m: float) -> gpd.GeoDataFrame:
    """The same faces in the same order, with each tall facade cut into equal bands from the bottom up."""
    polygons, normals = faces.geometry.to_numpy(), normals_of(faces, grid_north_deg)
    area_m2 = faces["area_m2"].to_numpy()
    corners, is_rectangle = _bounding_rectangles(polygons, normals, area_m2)
    bands = np.floor((corners[:, 1, 2] - corners[:, 0, 2]) / band_m + 0.5 + 1e-6).astype(int)
    bands = np.where(faces["kind"] == "facade", np.maximum(bands, 1), 1)
    face = np.repeat(np.arange(len(faces)), bands)
    band = np.arange(len(face)) - (np.cumsum(bands) - bands)[face]
    shapes, area_m2 = polygons[face], (area_m2 / bands)[face]

    cut = np.flatnonzero(bands[face] > 1)
    left, top, right = corners[face[cut]].transpose(1, 0, 2)
    rise = (top - left) / bands[face[cut], None]
    left, right = left + band[cut, None] * rise, right + band[cut, None] * rise
    shapes[cut] = shapely.polygons(np.stack([left, right, right + rise, left + rise], axis=1))

    irregular = (bands[face] > 1) & ~is_rectangle[face]
    parts, part_m2, source = _clipped(polygons[face[irregular]], shapes[irregular], normals[face[irregular]])
    rows = np.concatenate([np.flatnonzero(~irregular), np.flatnonzero(irregular)[source]])
    order = np.argsort(rows, kind="stable")
    table = faces.drop(columns=faces.geometry.name).iloc[face[rows[order]]].reset_index(drop=True)
    table["area_m2"] = np.concatenate([area_m2[~irregular], part_m2])[order]
    return gpd.GeoDataFrame(table, geometry=np.concatenate([shapes[~irregular], parts])[order], crs=faces.crs)


def _bounding_rectangles(polygons: Floats, normals: Floats, area_m2: Floats) -> tuple[Floats, Bools]:
    """The level-based rectangle around each polygon, in its plane, and whether that is upright and all polygon."""
    if not len(polygons):
        return np.zeros((0, 3, 3)), np.zeros(0, bool)
    flat, origins, axes = _flat_coordinates(polygons, normals)
    counts = shapely.get_num_coordinates(polygons)
    first = np.cumsum(counts) - counts
    low, size = np.minimum.reduceat(flat, first), np.maximum.reduceat(flat, first)
    size -= low
    left = origins + np.einsum("nk,nkj->nj", low, axes)
    corners = np.stack([left, left + size[:, 1:] * axes[:, 1], left + size[:, :1] * axes[:, 0]], axis=1)
    return corners, (np.abs(normals[:, 2]) < _UPRIGHT) & np.isclose(size.prod(axis=1), area_m2, rtol=1e-5)


def _flat_coordinates(polygons: Floats, normals: Floats) -> tuple[Floats, Floats, Floats]:
    """All vertices (m, 2) in their polygons' planes, with the planes' origins (n, 3) and axes (n, 2, 3): right, up."""
    azimuth = np.arctan2(normals[:, 0], normals[:, 1])
    right = np.stack([-np.cos(azimuth), np.sin(azimuth), np.zeros(len(normals))], axis=1)
    axes = np.stack([right, np.cross(normals, right)], axis=1)
    points, owner = shapely.get_coordinates(polygons, include_z=True, return_index=True)
    origins = points[np.flatnonzero(np.diff(owner, prepend=-1))]
    return np.einsum("mj,mkj->mk", points - origins.take(owner, 0), axes.take(owner, 0)), origins, axes


def _clipped(polygons: Floats, windows: Floats, normals: Floats) -> tuple[Floats, Floats, Ints]:
    """The parts of each polygon inside a window in its plane, their areas, and the polygon that each came from."""
    flat, origins, axes = _flat_coordinates(polygons, normals)
    outlines = shapely.make_valid(shapely.set_coordinates(shapely.force_2d(polygons), flat), method="structure")
    frames = shapely.get_coordinates(windows, include_z=True).reshape(-1, 5, 3) - origins[:, None]
    frames = shapely.polygons(np.einsum("nvj,nkj->nvk", frames, axes))
    parts, source = shapely.get_parts(shapely.intersection(outlines, frames), return_index=True)
    real = shapely.area(parts) > _SLIVER_M2
    parts, source = shapely.orient_polygons(parts[real]), source[real]
    flat, part = shapely.get_coordinates(parts, return_index=True)
    points = origins[source[part]] + np.einsum("mk,mkj->mj", flat, axes[source[part]])
    return shapely.set_coordinates(shapely.force_3d(parts), points), shapely.area(parts), source


def _triangles(polygons: Floats, normals: Floats) -> tuple[Floats, Ints]:
    """(m, 3, 3) triangles, and the polygon that each belongs to."""
    flat = np.ascontiguousarray(_flat_coordinates(polygons, normals)[0], np.float64)
    rings, owner = shapely.get_rings(polygons, return_index=True)
    bounds = np.append(0, np.cumsum(shapely.get_num_coordinates(rings)))
    first_ring = np.searchsorted(owner, np.arange(len(polygons) + 1))
    starts = bounds[first_ring]
    ring_ends = (bounds[1:] - starts[owner]).astype(np.uint32)
    indices = [
        mapbox_earcut.triangulate_float64(flat[start:stop], ring_ends[first:last])
        for (start, stop), (first, last) in zip(pairwise(starts.tolist()), pairwise(first_ring.tolist()), strict=True)
    ]
    points, owner = shapely.get_coordinates(polygons, include_z=True, return_index=True)
    offsets = np.repeat(starts[:-1], np.fromiter(map(len, indices), int))
    vertices = (np.concatenate([np.zeros(0, int), *indices]) + offsets).reshape(-1, 3)
    return points[vertices], owner[vertices[:, 0]]
