"""The outline that a roof follows: the footprint's main walls, carried on over bays, recesses and light wells."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from gis.geometry.polygons import Shapes, width_m
from gis.roofs.skeleton import Point, Ring

DETAIL_M = 1.5
"""A roof runs straight over steps in a wall that are smaller than this, or than a third of a narrow building."""
PARALLEL = math.cos(math.radians(15))
FIT_M = 0.001


@dataclass(frozen=True)
class Side:
    start: Point
    end: Point
    length_m: float
    dx: float
    dy: float
    """With `dx`, the unit vector along it. The inside is on its left."""

    def cosine(self, other: "Side") -> float:
        return self.dx * other.dx + self.dy * other.dy

    def turn_deg(self, following: "Side") -> float:
        """Positive at a convex corner."""
        return math.degrees(math.atan2(self.dx * following.dy - self.dy * following.dx, self.cosine(following)))

    def outside_m(self, point: Point) -> float:
        """How far a point is beyond its line."""
        return self.dy * (point[0] - self.start[0]) - self.dx * (point[1] - self.start[1])


def sides_of(ring: Ring) -> list[Side]:
    sides = []
    for start, end in pairwise([*ring, ring[0]]):
        length_m = math.dist(start, end)
        sides.append(Side(start, end, length_m, (end[0] - start[0]) / length_m, (end[1] - start[1]) / length_m))
    return sides


def rings_of(polygons: Shapes) -> list[list[Ring]]:
    """Each polygon's outer ring and holes, with the inside on the left and no corner twice."""
    rings, owner = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    points = [(x, y) for x, y in shapely.get_coordinates(rings).tolist()]
    found: list[list[Ring]] = [[] for _ in polygons]
    sizes = shapely.get_num_coordinates(rings)
    for polygon, end, size in zip(owner.tolist(), np.cumsum(sizes).tolist(), sizes.tolist(), strict=True):
        ring = [start for start, stop in pairwise(points[end - size : end]) if math.dist(start, stop) > FIT_M / 10]
        found[polygon] += [ring] if len(ring) > 2 else []
    return found


def roof_outlines(plans: Shapes) -> Shapes:
    """For each polygon, a plainer one that covers it. Where none is found, the polygon itself."""
    outlines, waiting = plans.copy(), np.flatnonzero(shapely.get_num_coordinates(plans) > 5)
    for share in (1.0, 0.3):
        details_m = share * np.minimum(DETAIL_M, width_m(plans[waiting]) / 3)
        plain = np.array([*map(_plainer, rings_of(plans[waiting]), details_m.tolist())], dtype=object)
        good = shapely.is_valid(plain)
        good[good] = shapely.covers(shapely.buffer(plain[good], FIT_M, join_style="mitre"), plans[waiting[good]])
        outlines[waiting[good]], waiting = plain[good], waiting[~good]
    return outlines


def _plainer(rings: list[Ring], detail_m: float) -> shapely.Polygon | None:
    courtyards = [ring for ring in rings[1:] if width_m(shapely.Polygon(ring)) > detail_m]
    outer, *holes = (_corners(_main_walls(sides_of(ring), detail_m), detail_m) for ring in (rings[0], *courtyards))
    return shapely.Polygon(outer, [hole for hole in holes if len(hole) > 2]) if len(outer) > 2 else None


def _main_walls(sides: list[Side], detail_m: float) -> list[tuple[Side, Point]]:
    """From the longest down, each side takes in those around it that keep close to its line, and moves out to cover
    them. Gives the moved sides in order, each with the corner at which its stretch of the ring ends."""
    count, walls = len(sides), {}
    free = [True] * count
    for index in sorted(range(count), key=lambda each: -sides[each].length_m):
        if not free[index]:
            continue
        main, free[index], last = sides[index], False, index
        low = high = 0.0
        for way in (1, -1):
            passed, reach = list[int](), (low, high)
            while free[other := (index + way * (len(passed) + 1)) % count] and sides[other].cosine(main) > -0.3:
                out_m = main.outside_m(sides[other].end if way > 0 else sides[other].start)
                reach = min(reach[0], out_m), max(reach[1], out_m)
                if reach[1] - reach[0] > detail_m:
                    break
                passed.append(other)
                if sides[other].cosine(main) > PARALLEL:
                    (low, high), last = reach, other if way > 0 else last
                    for taken in passed:
                        free[taken] = False
        start = main.start[0] + high * main.dy, main.start[1] - high * main.dx
        walls[index] = Side(start, main.end, math.dist(main.start, sides[last].end), main.dx, main.dy), sides[last].end
    ordered = [walls[index] for index in sorted(walls)]
    for wall in [each for each in ordered if each[0].length_m < detail_m]:
        at = ordered.index(wall)
        turns_deg = ordered[at - 1][0].turn_deg(wall[0]), wall[0].turn_deg(ordered[(at + 1) % len(ordered)][0])
        if min(turns_deg) > 0 and sum(turns_deg) < 120:  # a corner that is cut off
            ordered.remove(wall)
    return ordered


def _corners(walls: list[tuple[Side, Point]], detail_m: float) -> Ring:
    """Where each wall's line meets the next. Lines that meet too far off are joined on the outer one."""
    ring = []
    for (side, joint), (following, _) in zip(walls, walls[1:] + walls[:1], strict=True):
        sine = side.dx * following.dy - side.dy * following.dx
        outer = min(side, following, key=lambda each: each.outside_m(joint))
        inside_m = -outer.outside_m(joint)
        corner = joint[0] + inside_m * outer.dy, joint[1] - inside_m * outer.dx
        if abs(sine) > 1e-6:
            along_m = -following.outside_m(side.start) / sine
            met = side.start[0] + along_m * side.dx, side.start[1] + along_m * side.dy
            corner = met if math.dist(met, joint) < 3 * detail_m else corner
        ring.append(corner)
    return ring
