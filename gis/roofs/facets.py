"""A footprint divided among the planes of a roof of some shape, before that roof has a height."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import shapely

from gis.core.types import Bools, Floats, Ints
from gis.geometry.envelope import SLIVER_M
from gis.geometry.planar import grow
from gis.geometry.polygons import Shapes, centres, polygon_parts
from gis.roofs.outline import FIT_M, Side, rings_of, roof_outlines, sides_of
from gis.roofs.ridges import (
    Walls,
    gables_across,
    long_side,
    party_gables,
    party_walls,
    ridge_ends,
    skillion_fall,
    without_steps,
)
from gis.roofs.skeleton import Point, Ring, skeleton

SHAKES_M = (1e-5, 1e-6, 3e-6)
"""Each attempt shakes the outline in another way."""
MOST_SIDES = 400
WITH_GABLES = ("gabled", "gambrel")
_SPECK_M2 = 1e-6

_Slope = tuple[Ring, Point, Point]
"""A facet's corners, a point on its eaves, and the gradient of its run."""


class _Wish(NamedTuple):
    shape: str
    facing_deg: float
    orientation: str


@dataclass(frozen=True, eq=False)
class Facets:
    plan: Shapes
    """(n,) polygons."""
    building: Ints
    plane: Floats
    """(n, 3): a, b, c of a x + b y + c, which is an elevation, or at first the run from the eaves, in m."""

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return type(self)(self.plan[rows], self.building[rows], self.plane[rows])

    def scaled(self, factor: Floats, shift: Floats) -> Self:
        """With each building's planes times its factor, plus its shift."""
        plane = self.plane * factor[self.building, None]
        plane[:, 2] += shift[self.building]
        return replace(self, plane=plane)

    def extremes(self, count: int) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each building's planes; NaN if it has none."""
        xy, facet = shapely.get_coordinates(self.plan, return_index=True)
        values = pd.Series(self._at(xy, facet)).groupby(self.building[facet]).agg(["min", "max"]).reindex(range(count))
        return values["min"].to_numpy(), values["max"].to_numpy()

    def areas_m2(self, count: int) -> Floats:
        return np.bincount(self.building, shapely.area(self.plan), count).astype(float)

    def means(self, count: int) -> Floats:
        """The mean of each building's planes over its plan; 0 if it has none."""
        sums = shapely.area(self.plan) * self._at(centres(self.plan), np.arange(len(self.plan)))
        return np.asarray(np.bincount(self.building, sums, count) / np.maximum(self.areas_m2(count), _SPECK_M2))

    def beyond(self, level: Floats, way: int = 1) -> Self:
        """The parts that are above each building's level, or with a `way` of -1 below it. No plane may be level."""
        middle, slope = centres(self.plan), np.hypot(*self.plane[:, :2].T)[:, None]
        up = self.plane[:, :2] / slope
        short_m = (level[self.building] - self._at(middle, np.arange(len(middle))))[:, None] / slope
        reach_m = shapely.length(self.plan)[:, None] + abs(short_m)
        foot, ahead, aside = middle + up * short_m, way * up * reach_m, up[:, ::-1] * [1, -1] * reach_m
        window = np.stack([foot - aside, foot + aside, foot + aside + ahead, foot - aside + ahead], axis=1)
        return self.cut_to(shapely.polygons(window))

    def cut_to(self, windows: Shapes) -> Self:
        parts, facet = polygon_parts(shapely.intersection(self.plan, windows))
        real = shapely.area(parts) > _SPECK_M2
        return replace(self[facet[real]], plan=parts[real])

    def _at(self, xy: Floats, facet: Ints) -> Floats:
        return np.asarray((self.plane[facet, :2] * xy).sum(axis=1) + self.plane[facet, 2])


NO_FACETS = Facets(np.empty(0, object), np.zeros(0, int), np.zeros((0, 3)))


def joined(*parts: Facets) -> Facets:
    return Facets(*map(np.concatenate, zip(*((part.plan, part.building, part.plane) for part in parts), strict=True)))


def facets_of(footprints: Shapes, height_m: Floats, roofs: pd.DataFrame, equator: float) -> Facets:
    """Divide footprints among roof planes of one pitch. A building whose outline defeats the method gets none.

    Parameters
    ----------
    footprints, height_m
        Of all buildings, since neighbours turn a ridge.
    roofs
        By row number, those to build: `roof_shape`, `facing_deg` (from grid north, or NaN), `roof_orientation`
        (`along` or `across` the long side, or empty) and `span_m`, as in `Walls`.
    equator
        -1 where the equator is to the south, else 1.

    Returns
    -------
    Facets
        Their planes give the run from the building's lowest eaves, in m.
    """
    plans, index = polygon_parts(footprints[roofs.index])
    building, outlines = roofs.index.to_numpy()[index], roof_outlines(plans)
    rings = rings_of(outlines)
    walls = _walls(rings, roofs["span_m"].to_numpy()[index], building, footprints, height_m)
    wishes = [*map(_Wish._make, roofs[["roof_shape", "facing_deg", "roof_orientation"]].to_numpy()[index])]
    found, waiting = NO_FACETS, np.flatnonzero([len(each.sides) <= MOST_SIDES for each in walls])
    for attempt, shake_m in enumerate(SHAKES_M):
        is_last = attempt == len(SHAKES_M) - 1
        slopes = {i: _slopes(rings[i], walls[i], wishes[i], equator, shake_m, is_last) for i in waiting.tolist()}
        facets = _clipped(slopes, plans, outlines)
        whole = abs(facets.areas_m2(len(plans)) - shapely.area(plans)) < FIT_M * shapely.length(plans) / 10
        found, waiting = joined(found, facets[whole[facets.building]]), waiting[~whole[waiting]]
    defeated = np.delete(building, np.unique(found.building))
    found = replace(found, building=building[found.building])
    found = found[~np.isin(found.building, defeated)]
    return found.scaled(np.ones(len(footprints)), -found.extremes(len(footprints))[0])


def _walls(
    rings: list[list[Ring]], spans_m: Floats, building: Ints, footprints: Shapes, height_m: Floats
) -> list[Walls]:
    sides = [[side for ring in own for side in sides_of(ring)] for own in rings]
    owner = np.repeat(building, [len(own) for own in sides])
    is_party = iter(party_walls([side for own in sides for side in own], owner, footprints, height_m).tolist())
    walls = []
    for own, outline, span_m in zip(sides, rings, spans_m.tolist(), strict=True):
        neighbours: list[tuple[int, int]] = []
        for size in map(len, outline):
            first = len(neighbours)
            neighbours += [(first + (i - 1) % size, first + (i + 1) % size) for i in range(size)]
        walls.append(Walls(own, neighbours, [next(is_party) for _ in own], span_m))
    return walls


def _slopes(
    rings: list[Ring], walls: Walls, wish: _Wish, equator: float, shake_m: float, ends_only: bool
) -> list[_Slope]:
    """One outline's facets. With `ends_only`, the only gables are those that end a ridge, which can trap no corner."""
    (shape, facing_deg, orientation), facing = wish, None
    if not math.isnan(facing_deg):
        facing = math.sin(math.radians(facing_deg)), math.cos(math.radians(facing_deg))
    if shape == "skillion":
        x, y = facing or skillion_fall(walls, equator)
        return [(rings[0], rings[0][0], (-x, -y))]
    if shape == "pyramidal" and (slopes := _pyramid(rings, walls.sides)):
        return slopes
    if orientation and not facing:
        main = long_side(walls)
        facing = (main.dx, main.dy) if orientation == "across" else (main.dy, -main.dx)
    gables = gables_across(walls, facing) if facing else party_gables(walls)
    gables = set() if ends_only else {i for i in gables if shape in WITH_GABLES or walls.is_party[i]}
    gables = without_steps(walls, gables)
    faces = skeleton(rings, gables, shake_m)
    if faces and (ends_only or not facing):
        ends = ridge_ends(walls, faces, gables, party_only=shape not in WITH_GABLES)
        faces = faces if ends == gables else skeleton(rings, ends, shake_m)
    return [
        (face.corners, walls.sides[i].start, (-walls.sides[i].dy, walls.sides[i].dx))
        for i, face in (faces or {}).items()
    ]


def _pyramid(rings: list[Ring], sides: list[Side]) -> list[_Slope]:
    """A triangle from each side to the middle; none if the middle is not well inside all of them."""
    apex = shapely.Polygon(rings[0]).centroid.coords[0]
    runs_m = [-side.outside_m(apex) for side in sides]
    if len(rings) > 1 or min(runs_m) < max(runs_m) / 5:
        return []
    return [
        ([side.start, side.end, apex], side.start, (-side.dy * min(runs_m) / run_m, side.dx * min(runs_m) / run_m))
        for side, run_m in zip(sides, runs_m, strict=True)
    ]


def _clipped(slopes: dict[int, list[_Slope]], plans: Shapes, outlines: Shapes) -> Facets:
    """The facets within their footprints. Here `building` is the index of the plan."""
    rows = [(part, *slope) for part, own in slopes.items() for slope in own if len(slope[0]) > 2]
    if not rows:
        return NO_FACETS
    parts, rings, eaves, gradients = zip(*rows, strict=True)
    part, gradient = np.array(parts), np.array(gradients)
    ring = np.repeat(np.arange(len(rings)), [len(each) for each in rings])
    shapes = shapely.polygons(shapely.linearrings([corner for each in rings for corner in each], indices=ring))
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    facets = Facets(shapes, part, np.column_stack([gradient, -(gradient * eaves).sum(axis=1)]))
    exact = ((outlines == plans) & (shapely.get_num_interior_rings(plans) == 0))[part] & ~invalid
    cut = facets[~exact].cut_to(plans[part[~exact]])
    return joined(facets[exact], _without_blades(replace(cut, plan=shapely.simplify(cut.plan, FIT_M / 10))))


def _without_blades(facets: Facets) -> Facets:
    """A ridge that runs along the wall of a recess leaves a blade of no width there, which would repeat that wall."""
    plans, suspects = facets.plan.copy(), np.flatnonzero(shapely.minimum_clearance(facets.plan) < FIT_M)
    opened = grow(grow(plans[suspects], -FIT_M / 2), FIT_M / 2)
    bladed = shapely.length(opened) < shapely.length(plans[suspects]) - SLIVER_M
    plans[suspects[bladed]] = opened[bladed]
    parts, facet = polygon_parts(plans)
    return replace(facets[facet], plan=parts)
