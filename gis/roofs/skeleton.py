"""The straight skeleton of a polygon with holes, in which some sides stand still and so become gables.

Each other side moves inwards at unit speed, and sweeps one plane of the roof. The wavefront changes when a side
shrinks to nothing, and when a reflex corner runs into a side and splits it. Buildings are full of right angles, which
make such events coincide. So the corners are first shaken by a hair, and each event is then taken by itself.

There is no library to do this: those with gables wrap CGAL's skeleton, which is under the GPL.
"""

import heapq
import math
import random
from dataclasses import dataclass, field
from itertools import count, pairwise

Point = tuple[float, float]
Ring = list[Point]
"""Corners, with the inside on the left. Side i runs from corner i to the next, and is numbered through all rings."""

_WELD = 100
"""Nodes within so many shakes of each other are one."""


@dataclass(frozen=True)
class Face:
    corners: Ring
    borders: set[int]
    """The sides whose faces adjoin it."""


@dataclass(eq=False, slots=True)
class _Side:
    """At time t it lies on the line nx x + ny y = offset + speed t."""

    number: int
    nx: float
    ny: float
    offset: float
    speed: float
    starts: list["_Corner"] = field(default_factory=list)
    """The corners at which a piece of it has begun."""
    arcs: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Round its face: from each node to the next, and the side beyond that arc."""


class _Corner:
    """A corner of the wavefront, on its way from the node at which it was born."""

    __slots__ = ("after", "alive", "before", "next", "node", "previous", "t", "vx", "vy", "x", "y")
    previous: "_Corner"
    next: "_Corner"

    def __init__(self, before: _Side, after: _Side, node: int, x: float, y: float, t: float) -> None:
        self.before, self.after, self.node, self.x, self.y, self.t, self.alive = before, after, node, x, y, t, True
        turn = before.nx * after.ny - before.ny * after.nx
        self.vx = (before.speed * after.ny - after.speed * before.ny) / turn
        self.vy = (after.speed * before.nx - before.speed * after.nx) / turn
        after.starts.append(self)

    def at(self, t: float) -> Point:
        return self.x + self.vx * (t - self.t), self.y + self.vy * (t - self.t)

    def along(self, side: _Side, t: float) -> float:
        x, y = self.at(t)
        return side.ny * x - side.nx * y


def skeleton(rings: list[Ring], gables: set[int], shake_m: float) -> dict[int, Face] | None:
    """The face that each side sweeps, by its number; None if the wavefront does not close.

    Parameters
    ----------
    rings
        The outline and its holes, in m.
    gables
        The sides that stand still. They have no face.
    shake_m
        How far a corner may be moved. The faces are true to about this.
    """
    try:
        return _Wavefront(rings, gables, shake_m).faces()
    except (ZeroDivisionError, KeyError):
        return None


class _Wavefront:
    def __init__(self, rings: list[Ring], gables: set[int], shake_m: float) -> None:
        self.origin, self.weld_m = rings[0][0], _WELD * shake_m
        self.nodes = [corner for ring in rings for corner in ring]
        self.sides: list[_Side] = []
        self.events: list[tuple[float, int, _Corner, _Corner | _Side]] = []
        self.serial = count()
        self.corners: list[_Corner] = []
        shake, (east, north) = random.Random(shake_m).uniform, self.origin
        for ring in rings:
            points = [(x - east + shake(-shake_m, shake_m), y - north + shake(-shake_m, shake_m)) for x, y in ring]
            first, sides = len(self.sides), []
            for number, ((x, y), (to_x, to_y)) in enumerate(zip(points, points[1:] + points[:1], strict=True), first):
                length = math.hypot(to_x - x, to_y - y)
                nx, ny = (y - to_y) / length, (to_x - x) / length
                sides.append(_Side(number, nx, ny, nx * x + ny * y, float(number not in gables)))
            corners = [_Corner(sides[i - 1], sides[i], first + i, *point, 0.0) for i, point in enumerate(points)]
            _link(corners[-1], *corners)
            self.sides += sides
            self.corners += corners

    def faces(self) -> dict[int, Face] | None:
        ends = [corner.next.node for corner in self.corners]
        for corner in self.corners:
            self._foresee_collapse(corner)
            self._foresee_splits(corner)
        left = len(self.corners)
        while left and self.events and len(self.nodes) < 4 * len(self.sides):
            t, _, corner, other = heapq.heappop(self.events)
            if corner.alive and isinstance(other, _Side):
                left += self._split(corner, other, t)
            elif corner.alive and corner.next is other:
                left += self._collapse(corner, t)
        return None if left else {side.number: self._face(side, ends[side.number]) for side in self.sides if side.speed}

    def _foresee_collapse(self, start: _Corner) -> None:
        end, side = start.next, start.after
        shrinking = side.ny * (start.vx - end.vx) - side.nx * (start.vy - end.vy)
        if shrinking > 0:
            now = max(start.t, end.t)
            length = max(end.along(side, now) - start.along(side, now), 0.0)
            heapq.heappush(self.events, (now + length / shrinking, next(self.serial), start, end))

    def _foresee_splits(self, corner: _Corner) -> None:
        """When a reflex corner meets each side's line. Whether the side is there is only known at that time."""
        if corner.before.nx * corner.after.ny > corner.before.ny * corner.after.nx:
            return
        for side in self.sides:
            gap = side.nx * corner.x + side.ny * corner.y - side.offset - side.speed * corner.t
            closing = side.speed - side.nx * corner.vx - side.ny * corner.vy
            if gap > 0 and closing > 0 and side is not corner.before and side is not corner.after:
                heapq.heappush(self.events, (corner.t + gap / closing, next(self.serial), corner, side))

    def _collapse(self, start: _Corner, t: float) -> int:
        """Takes out the side after a corner. Returns the change in the number of corners."""
        end = start.next
        point = min(start, end, key=lambda corner: abs(corner.vx) + abs(corner.vy)).at(t)
        if start.previous is end.next:
            self._end_at(point, start, end, end.next)
            return -3
        joined = _Corner(start.before, end.after, self._end_at(point, start, end), *point, t)
        self._insert(start.previous, joined, end.next)
        return -1

    def _split(self, corner: _Corner, side: _Side, t: float) -> int:
        """Cuts the piece of a side that the corner meets, if there is one. Returns the same."""
        position = corner.along(side, t)
        for start in side.starts:
            apart = start.alive and start is not corner.next and start.next is not corner.previous
            if apart and start.along(side, t) <= position <= start.next.along(side, t):
                point, end = corner.at(t), start.next
                node = self._end_at(point, corner)
                self._insert(corner.previous, _Corner(corner.before, side, node, *point, t), end)
                self._insert(start, _Corner(side, corner.after, node, *point, t), corner.next)
                return 1
        return 0

    def _insert(self, previous: _Corner, corner: _Corner, following: _Corner) -> None:
        _link(previous, corner, following)
        self._foresee_collapse(previous)
        self._foresee_collapse(corner)
        self._foresee_splits(corner)

    def _end_at(self, point: Point, *corners: _Corner) -> int:
        """A new node, at which these corners' arcs end. One that all but repeats a recent node takes its place."""
        node, place = len(self.nodes), (point[0] + self.origin[0], point[1] + self.origin[1])
        self.nodes.append(next((near for near in self.nodes[-8:] if math.dist(near, place) < self.weld_m), place))
        for corner in corners:
            corner.alive = False
            corner.before.arcs[corner.node] = node, corner.after.number
            corner.after.arcs[node] = corner.node, corner.before.number
        return node

    def _face(self, side: _Side, node: int) -> Face:
        corners, borders = [self.nodes[side.number]], set()
        while node != side.number:
            corners.append(self.nodes[node])
            node, beyond = side.arcs.pop(node)
            borders.add(beyond)
        return Face(_without_spikes(corners, self.weld_m), borders)


def _without_spikes(ring: Ring, width_m: float) -> Ring:
    """The ring less repeated corners, and less the blades of no width that a face leaves between two gables in line."""
    kept = ring[:1]
    for corner in [*ring[1:], ring[0]]:
        while len(kept) > 1:
            (ax, ay), (bx, by) = ((x - kept[-1][0], y - kept[-1][1]) for x, y in (kept[-2], corner))
            is_thin = abs(ax * by - ay * bx) <= width_m * max(math.hypot(ax, ay), math.hypot(bx, by))
            if not (is_thin and ax * bx + ay * by >= 0):
                break
            kept.pop()
        if corner != kept[-1]:
            kept.append(corner)
    return kept[:-1]


def _link(*corners: _Corner) -> None:
    for corner, following in pairwise(corners):
        corner.next, following.previous = following, corner
