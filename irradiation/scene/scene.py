"""All that casts shade or reflects, in local coordinates, and the part of it that one tile sees."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gis.core.types import Floats
from gis.site import Site
from irradiation.scene.cells import Cells, in_cells
from irradiation.scene.faces import pieces_of
from irradiation.scene.heightfields import (
    NOTHING_M,
    Raster,
    cropped,
    crowns_of,
    far_ground_of,
    ground_of,
    packed,
    skyline,
    window,
)
from irradiation.scene.solids import LEVEL_DEG, are_solid, edges_of
from irradiation.settings import SolarSettings

_GRID_MARGIN_M = 100.0
_RASTER_REACH = 1.05
"""A walk over a raster may end its last step so far out, in lengths of the shadow's reach."""
_ON_GROUND_M = 0.1


class Shapes(NamedTuple):
    """Edges or triangles, with the boxes by which a tile's are found."""

    corners: Floats
    """(n, 3, 3)."""
    boxes: Floats
    """(4, n): west, south, east and north of each."""

    def within(self, low: Floats, high: Floats) -> "Shapes":
        west, south, east, north = self.boxes
        near = np.flatnonzero((west <= high[0]) & (south <= high[1]) & (east >= low[0]) & (north >= low[1]))
        return self if len(near) == len(west) else Shapes(self.corners.take(near, 0), self.boxes.take(near, 1))


@dataclass(frozen=True, eq=False)
class Scene:
    """Coordinates run along the CRS's axes, from `origin`."""

    origin: Floats
    grid_north_deg: float
    edges: Shapes
    """Of solids, as `edges_of` gives them, and of other buildings' walls that stand on the ground."""
    roofs: Shapes
    """The solids' roofs as triangles. They hide nothing that the edges do not, but say what is indoors."""
    loose: Shapes
    """All else, as triangles that are seen from both sides."""
    ground: Raster
    far_ground: Raster
    crowns: Raster
    crown_undersides: Floats

    @property
    def has_trees(self) -> bool:
        return self.crowns.highest_m > NOTHING_M


@dataclass(frozen=True, eq=False)
class Cutout:
    """The part of a scene within reach of one tile: all the geometry that the tile's task carries."""

    edges: Floats
    roofs: Floats
    """Only those over the tile."""
    loose: Floats
    low: Floats
    high: Floats
    """The south-west and north-east corners of the grid that the loose triangles are sorted into."""
    reach_m: float
    grid_north_deg: float
    ground: Raster
    far_ground: Raster
    skyline: Floats
    """It stands for the terrain beyond reach."""
    crowns: Raster
    crown_undersides: Floats


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A cutout as the kernels read it."""

    edges: Floats
    """(9, n): x, y and z of each edge's start, end and normal."""
    loose: Cells | None
    reach_m: float
    grid_north_rad: float
    ground: Raster
    far_ground: Raster
    skyline: Floats
    crowns: Raster
    crown_undersides: Floats


def scene_of(site: Site, settings: SolarSettings) -> Scene:
    origin = _origin(site)
    pieces = pieces_of(site.faces, site.grid_north_deg)
    corners, upright = pieces.corners - origin, pieces.is_rectangle
    solid_face = are_solid(site, pieces, origin)[site.faces["building"].to_numpy(int)]
    solid, is_roof = solid_face[pieces.polygon], site.faces["tilt_deg"].to_numpy(float)[pieces.polygon] < 90 - LEVEL_DEG
    ground_m = site.buildings["ground_m"].to_numpy(float)[site.faces["building"].to_numpy(int)[pieces.polygon]]
    standing = ~solid & upright & (pieces.corners[:, 0, 2] <= ground_m + _ON_GROUND_M)

    # Other buildings may be open, so their walls are given an inner side too. Rectangles aloft become two triangles.
    walls = edges_of(site.faces.iloc[pieces.polygon[standing]], site.grid_north_deg, origin)
    inner_sides = np.stack([walls[:, 1], walls[:, 0], -walls[:, 2]], axis=1)
    edges = np.concatenate([edges_of(site.faces[solid_face], site.grid_north_deg, origin), walls, inner_sides])
    left, top, right = corners[~solid & upright & ~standing].transpose(1, 0, 2)
    obstacles = np.zeros((0, 3, 3)) if site.obstacles is None else site.obstacles - origin
    loose = np.concatenate([corners[~solid & ~standing], np.stack([top, right + top - left, right], axis=1), obstacles])
    shapes = _boxed(edges, 2), _boxed(corners[solid & is_roof], 3), _boxed(loose, 3)
    ground = ground_of(site, origin)
    crowns = crowns_of(site, ground, origin, settings.trunk_share)
    return Scene(origin, site.grid_north_deg, *shapes, ground, far_ground_of(site, origin), *crowns)


def cut_out(scene: Scene, points: Floats, reach_m: float) -> Cutout:
    """What lies within `reach_m` of these (n, 3) points."""
    low, high = points.min(axis=0)[:2], points.max(axis=0)[:2]
    edges, loose = (shapes.within(low - reach_m, high + reach_m) for shapes in (scene.edges, scene.loose))
    box = low - _RASTER_REACH * reach_m, high + _RASTER_REACH * reach_m
    eye = np.append(points.mean(axis=0)[:2], points[:, 2].min())
    return Cutout(
        edges.corners, scene.roofs.within(low - 1, high + 1).corners, loose.corners,
        low - reach_m - _GRID_MARGIN_M, high + reach_m + _GRID_MARGIN_M, float(reach_m), scene.grid_north_deg,
        cropped(scene.ground, *box), cropped(scene.far_ground, *box), skyline(scene.far_ground, eye, reach_m),
        cropped(scene.crowns, *box), scene.crown_undersides[window(scene.crowns, *box)],
    )  # fmt: skip


def surroundings(cutout: Cutout) -> Surroundings:
    return Surroundings(
        np.ascontiguousarray(cutout.edges.reshape(-1, 9).T),
        in_cells(cutout.loose, cutout.low, cutout.high) if len(cutout.loose) else None,
        cutout.reach_m, float(np.radians(cutout.grid_north_deg)), packed(cutout.ground), packed(cutout.far_ground),
        cutout.skyline, packed(cutout.crowns), np.ascontiguousarray(cutout.crown_undersides),
    )  # fmt: skip


def _boxed(corners: Floats, count: int) -> Shapes:
    """The first `count` of each shape's three rows are points."""
    corners = corners.astype(np.float32)
    plan = np.ascontiguousarray(corners[:, :count, :2].transpose(1, 2, 0))
    return Shapes(corners, np.concatenate([plan.min(axis=0), plan.max(axis=0)]))


def _origin(site: Site) -> Floats:
    """A point that moves with the site, so that no result depends on where the site lies in its CRS."""
    if len(site.buildings):
        return np.array([*site.buildings.geometry.iloc[0].bounds[:2], site.buildings["ground_m"].iloc[0]])
    if grid := site.surface or site.terrain:
        return np.array([grid.west_m, grid.north_m, np.nanmin(grid.values)])
    return np.zeros(3)
