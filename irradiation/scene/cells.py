"""Triangles sorted into the cells of a grid, in blocks that are tested sixteen at once."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gis.core.jit import kernel
from gis.core.lanes import LANES, aligned, lane_numbers, largest, load, spread, where
from gis.core.types import Floats, Ints
from irradiation.scene.heightfields import NOTHING_M

CELL_M = 16.0
LEAP_CELLS = 4
NO_TRIANGLE = -1
_WIDEST_M = 4000.0
"""Points that are scattered further are looked up in parts, so that the grid stays small."""
_SLACK = 1e-5
"""Triangles are so much larger than drawn, so that nothing slips between two of them."""


class Cells(NamedTuple):
    blocks: Floats
    """(n, 9, LANES): x, y and z of each triangle's three corners. Spare lanes hold zeros."""
    triangles: Ints
    """(n * LANES,): which triangle each lane holds."""
    x0: float
    y0: float
    columns: int
    rows: int
    """Cell `row * columns + column` has its south-west corner that many cells from `x0`, `y0`."""
    first: Ints
    """Where each cell starts in `blocks`."""
    top_m: Floats
    """The top of all that is in each cell."""
    leap_top_m: Floats
    """The same for all within LEAP_CELLS of it."""
    leap_cells: Ints
    """LEAP_CELLS, or more if all is empty so far around the cell."""
    highest_m: float


def in_cells(triangles: Floats, low: Floats, high: Floats) -> Cells:
    """The (n, 3, 3) triangles in a grid with these south-west and north-east corners."""
    x0, y0 = map(float, low)
    columns, rows = map(int, (high - low) // CELL_M + 1)
    top_m, filled = np.full((rows, columns), NOTHING_M, np.float32), np.zeros(rows * columns, np.int64)
    _sort_into_cells(triangles, x0, y0, top_m, filled, aligned(0, 9, LANES), np.zeros(0, np.int32))
    first = np.append(0, np.cumsum(-(-filled // LANES)))
    blocks, held = aligned(first[-1], 9, LANES), np.zeros(first[-1] * LANES, np.int32)
    blocks[:] = 0
    _sort_into_cells(triangles, x0, y0, top_m, first * LANES, blocks, held)
    leap_top_m = ndimage.maximum_filter(top_m, 2 * LEAP_CELLS + 1).ravel()
    leap_cells = np.maximum(ndimage.distance_transform_cdt(top_m == NOTHING_M).ravel() - 1, LEAP_CELLS)
    tops = top_m.ravel(), leap_top_m, leap_cells, float(top_m.max())
    return Cells(blocks, held, x0, y0, columns, rows, first.astype(np.uint32), *tops)


def highest_over(triangles: Floats, points: Floats) -> tuple[Ints, Floats]:
    """The highest of the (n, 3, 3) triangles over each of the (m, 3) points, or NO_TRIANGLE; and its height there."""
    found, top_m = np.full(len(points), NO_TRIANGLE, np.int32), points[:, 2].astype(np.float32)
    if len(triangles) and len(points):
        x, y = (np.ascontiguousarray(points[:, axis], np.float32) for axis in range(2))
        low, high = np.array([x.min(), y.min()]) - 1, np.array([x.max(), y.max()]) + 1
        if (high - low).max() < _WIDEST_M:
            _look_up(in_cells(triangles, low, high), x, y, found, top_m)
        else:
            axis = (high - low).argmax()
            beyond = points[:, axis] > (low + high)[axis] / 2
            for half in (beyond, ~beyond):
                found[half], top_m[half] = highest_over(triangles, points[half])
    return found, top_m


@kernel
def _sort_into_cells(
    triangles: Floats, x0: float, y0: float, top_m: Floats, filled: Ints, blocks: Floats, held: Ints
) -> None:
    """Advance `filled` for each triangle in each cell that it touches, and copy it to that lane of `blocks`, if any."""
    rows, columns = top_m.shape
    for t in range(len(triangles)):
        x = (triangles[t, 0, 0] - x0) / CELL_M, (triangles[t, 1, 0] - x0) / CELL_M, (triangles[t, 2, 0] - x0) / CELL_M
        y = (triangles[t, 0, 1] - y0) / CELL_M, (triangles[t, 1, 1] - y0) / CELL_M, (triangles[t, 2, 1] - y0) / CELL_M
        top = max(triangles[t, 0, 2], triangles[t, 1, 2], triangles[t, 2, 2])
        for row in range(max(int(min(y[0], y[1], y[2])), 0), min(int(max(y[0], y[1], y[2])) + 1, rows)):
            west, east = np.inf, -np.inf
            for a in range(3):
                b = (a + 1) % 3
                if max(y[a], y[b]) >= row and min(y[a], y[b]) <= row + 1:
                    run = (x[b] - x[a]) / (y[b] - y[a]) if abs(y[b] - y[a]) > 1e-9 else 0.0
                    enters = x[a] + run * (min(max(y[a], row), row + 1) - y[a])
                    leaves = x[b] + run * (min(max(y[b], row), row + 1) - y[b])
                    west, east = min(west, enters, leaves), max(east, enters, leaves)
            if west > east:
                continue
            for column in range(max(int(west), 0), min(int(east) + 1, columns)):
                top_m[row, column] = max(top_m[row, column], top)
                place = filled[row * columns + column]
                filled[row * columns + column] += 1
                if len(blocks):
                    held[place] = t
                    for field in range(9):
                        blocks[place // LANES, field, place % LANES] = triangles[t, field // 3, field % 3]


@kernel
def _look_up(cells: Cells, x: Floats, y: Floats, found: Ints, top_m: Floats) -> None:
    blocks = cells.blocks
    for point in range(len(x)):
        cell = int((y[point] - cells.y0) / CELL_M) * cells.columns + int((x[point] - cells.x0) / CELL_M)
        if cells.top_m[cell] <= top_m[point]:
            continue
        highest, lane = spread(top_m[point]), spread(NO_TRIANGLE)
        for block in range(cells.first[cell], cells.first[cell + 1]):
            ax, ay, az = load(blocks, (block, 0, 0)), load(blocks, (block, 1, 0)), load(blocks, (block, 2, 0))
            bx, by = load(blocks, (block, 3, 0)) - ax, load(blocks, (block, 4, 0)) - ay
            cx, cy = load(blocks, (block, 6, 0)) - ax, load(blocks, (block, 7, 0)) - ay
            px, py, span = x[point] - ax, y[point] - ay, bx * cy - by * cx
            u, v = (px * cy - py * cx) / span, (bx * py - by * px) / span
            z = az + u * (load(blocks, (block, 5, 0)) - az) + v * (load(blocks, (block, 8, 0)) - az)
            higher = (span * span > 1e-8) & (u >= -_SLACK) & (v >= -_SLACK) & (u + v <= 1 + _SLACK) & (z > highest)
            highest = where(higher, z, highest)
            lane = where(higher, lane_numbers() + (block - cells.first[cell]) * LANES, lane)
        if largest(lane) >= 0:
            top_m[point] = largest(highest)
            place = cells.first[cell] * LANES + int(largest(where(highest == top_m[point], lane, 0)))
            found[point] = cells.triangles[place]
