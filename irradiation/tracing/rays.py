"""Single rays against loose triangles and the ground, and the walk over the triangles' grid.

A walk crosses the grid strip by strip, along whichever axis it follows more closely, so that it meets one or two
cells in each strip. It needs no state but the strip's number, which lets it leap over what lies too low to matter.
"""

from typing import NamedTuple

import numpy as np

from gis.core.jit import TINY, ZERO, Single, step
from gis.core.lanes import LANES
from gis.core.types import Floats
from irradiation.scene.cells import CELL_M, LEAP_CELLS, NO_TRIANGLE, Cells
from irradiation.scene.heightfields import NOTHING_M, RASTER_LEAP_CELLS, Raster, height_at, leap_top_at
from irradiation.scene.sensors import Vector

_Singles = tuple[Single, Single, Single]
_TICKS_PER_M = 4096
_MISS = np.int32(2**31 - 1)


class Walk(NamedTuple):
    start_cell: int
    """The first cell of the strip that the walk starts in."""
    strips: int
    """How many there are before the grid ends."""
    strip_stride: int
    lanes: int
    """How many cells a strip has."""
    lane_stride: int
    lane: float
    """Where along its strip the walk starts, in cells."""
    lanes_per_m: float
    first_exit_m: float
    strip_m: float
    """The distance walked in each whole strip."""


@step
def walk_from(cells: Cells, x: float, y: float, dx: float, dy: float) -> Walk:
    """Distances along the walk are in lengths of (dx, dy)."""
    a, b, strips, lanes = x - cells.x0, y - cells.y0, cells.columns, cells.rows
    strip_stride, lane_stride = 1, cells.columns
    if abs(dy) > abs(dx):
        a, b, dx, dy, strips, lanes, strip_stride, lane_stride = b, a, dy, dx, lanes, strips, lane_stride, strip_stride
    a, b, strip_m = a / CELL_M, b / CELL_M, CELL_M / max(abs(dx), 1e-9)
    strip, forwards = int(a), dx > 0
    inside = (a >= 0) & (a < strips) & (b >= 0) & (b < lanes)
    return Walk(
        strip * strip_stride,
        (strips - strip if forwards else strip + 1) * inside,
        strip_stride if forwards else -strip_stride,
        lanes,
        lane_stride,
        b,
        dy / CELL_M,
        (strip + 1 - a if forwards else a - strip) * strip_m,
        strip_m,
    )


@step
def crossing(walk: Walk, strip: int) -> tuple[float, float, int, int]:
    """How far the walk has gone where it enters and leaves its n-th strip, and the cells there; -1 off the grid."""
    leaves_m = walk.first_exit_m + strip * walk.strip_m
    enters_m = max(leaves_m - walk.strip_m, 0.0)
    entry, leaving = walk.lane + walk.lanes_per_m * enters_m, walk.lane + walk.lanes_per_m * leaves_m
    base = walk.start_cell + strip * walk.strip_stride
    on_grid = (strip < walk.strips) & (entry >= 0) & (entry < walk.lanes)
    first = base + int(entry) * walk.lane_stride if on_grid else -1
    return enters_m, leaves_m, first, base + int(min(max(leaving, 0.0), walk.lanes - 1.0)) * walk.lane_stride


@step
def first_triangle(cells: Cells, eye: Vector, ray: Vector, limit_m: float) -> tuple[float, int]:
    """The distance to the first triangle on a ray of unit length, and its lane; else `limit_m` and NO_TRIANGLE."""
    x, y, z = eye
    dx, dy, dz = ray
    walk = walk_from(cells, x, y, dx, dy)
    start, heading = (Single(x), Single(y), Single(z)), (Single(dx), Single(dy), Single(dz))
    found, strip = NO_TRIANGLE, 0
    while True:
        enters_m, leaves_m, cell, last_cell = crossing(walk, strip)
        lowest_m = z + dz * (enters_m if dz > 0 else leaves_m)
        if cell < 0 or enters_m >= limit_m or (dz > 0 and lowest_m >= cells.highest_m):
            return limit_m, found
        if cells.leap_top_m[cell] < max(lowest_m + min(dz, 0.0) * LEAP_CELLS * walk.strip_m, NOTHING_M + 1):
            strip += cells.leap_cells[cell]
            continue
        strip += 1
        while True:
            if cells.top_m[cell] >= lowest_m:
                for block in range(cells.first[cell], cells.first[cell + 1]):
                    hit = _nearest_triangle(cells.blocks, block, start, heading)
                    if (hit >> 4) < limit_m * _TICKS_PER_M:
                        limit_m, found = (hit >> 4) / _TICKS_PER_M, int(block) * LANES + (hit & LANES - 1)
            if cell == last_cell:
                break
            cell = last_cell


@step
def _hit(met: np.bool_, distance_m: Single, lane: int) -> np.int32:
    """A distance above the lane's four bits in one integer, so that the least is the nearest."""
    ticks = np.int32(min(distance_m, Single(30_000)) * Single(_TICKS_PER_M))
    return np.int32(ticks * LANES + lane) if met else _MISS


@step
def _nearest_triangle(blocks: Floats, block: int, eye: _Singles, ray: _Singles) -> int:
    """By the barycentric coordinates u and v at which the ray meets each triangle's plane, both times `scale`."""
    nearest = _MISS
    for lane in range(LANES):
        corner = blocks[block, 0, lane], blocks[block, 1, lane], blocks[block, 2, lane]
        ab, ac = _from(corner, blocks, block, 3, lane), _from(corner, blocks, block, 6, lane)
        to_corner, normal = _from(eye, blocks, block, 0, lane), _cross(ab, ac)
        swept, facing = _cross(to_corner, ray), _dot(ray, normal)
        sign, scale = Single(1) if facing > ZERO else Single(-1), abs(facing)
        u, v, depth = sign * _dot(swept, ac), -sign * _dot(swept, ab), sign * _dot(to_corner, normal)
        slack = Single(1e-5) * scale
        met = (min(u, v) >= -slack) & (u + v <= scale + slack) & (depth > ZERO)
        nearest = min(nearest, _hit(met, abs(depth) / (scale + TINY), lane))
    return int(nearest)


@step
def normal_of(blocks: Floats, found: int, ray: Vector) -> Vector:
    """Of a triangle that a ray has met, on that side."""
    block, lane = found // LANES, found % LANES
    corner = blocks[block, 0, lane], blocks[block, 1, lane], blocks[block, 2, lane]
    x, y, z = _cross(_from(corner, blocks, block, 3, lane), _from(corner, blocks, block, 6, lane))
    if x == y == z == 0:  # A sliver, which rounding has made a line.
        return -ray[0], -ray[1], -ray[2]
    scale = (-1.0 if x * ray[0] + y * ray[1] + z * ray[2] > 0 else 1.0) / np.sqrt(x * x + y * y + z * z + 1e-60)
    return x * scale, y * scale, z * scale


@step
def to_ground(ground: Raster, eye: Vector, ray: Vector, limit_m: float) -> float:
    """The distance to the ground, or `limit_m` if that is less."""
    x, y, z = eye
    dx, dy, dz = ray
    if dz >= 0 and ground.highest_m == NOTHING_M:
        return limit_m
    if ground.heights.size == 1:
        return min(max(z - ground.heights[0, 0], 1e-3) / -dz, limit_m) if dz < 0 else limit_m
    gone_m = 0.0
    while gone_m < limit_m and (dz < 0 or z + dz * gone_m < ground.highest_m):
        leap_m = RASTER_LEAP_CELLS * ground.cell_m
        if leap_top_at(ground, x + dx * gone_m, y + dy * gone_m) < z + dz * gone_m + min(dz, 0.0) * leap_m:
            gone_m += leap_m
            continue
        next_m = gone_m + max(0.7 * ground.cell_m, 2 * ground.growth * gone_m)
        if z + dz * next_m <= height_at(ground, x + dx * next_m, y + dy * next_m):
            # Halve the step, since a wall in a surface model is far steeper than the step is long.
            for _ in range(8):
                middle_m = (gone_m + next_m) / 2
                if z + dz * middle_m > height_at(ground, x + dx * middle_m, y + dy * middle_m):
                    gone_m = middle_m
                else:
                    next_m = middle_m
            return min(gone_m, limit_m)
        gone_m = next_m
    return limit_m


@step
def ground_normal(ground: Raster, x: float, y: float) -> Vector:
    if ground.heights.size == 1:
        return 0.0, 0.0, 1.0
    half_m = ground.cell_m / 20
    east = (height_at(ground, x + half_m, y) - height_at(ground, x - half_m, y)) / (2 * half_m)
    north = (height_at(ground, x, y + half_m) - height_at(ground, x, y - half_m)) / (2 * half_m)
    scale = 1 / np.sqrt(1 + east * east + north * north)
    return -east * scale, -north * scale, scale


@step
def _from(origin: _Singles, blocks: Floats, block: int, field: int, lane: int) -> _Singles:
    x, y, z = blocks[block, field, lane], blocks[block, field + 1, lane], blocks[block, field + 2, lane]
    return x - origin[0], y - origin[1], z - origin[2]


@step
def _cross(a: _Singles, b: _Singles) -> _Singles:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@step
def _dot(a: _Singles, b: _Singles) -> Single:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
