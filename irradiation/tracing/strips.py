"""The solids' edges as all sensors see them in one azimuth: sorted into narrow strips that run that way.

Whoever looks along the azimuth stays within one strip. It holds some dozens of edges, which are tested sixteen at once
and in no order, so nothing has to be walked. Testing an edge of another strip does no harm.
"""

from typing import NamedTuple

import numpy as np

from gis.core.jit import Single, kernel, step
from gis.core.lanes import LANES, Lanes, aligned, lane_numbers, larger, largest, load, spread, where
from gis.core.types import Floats, Ints
from irradiation.scene.sensors import Sensors

NO_EDGE = -1
_STRIP_M = 6.0
_STAGES = 8
"""A strip is in so many stages, so that most of what lies behind an eye can be skipped."""
_ROOF_FIRST_M = 0.01
"""Where a roof ends at a higher wall, its edge is met by so much sooner."""
_RIGHT, _LEFT, _AHEAD, _AHEAD_PER_M, _Z, _Z_PER_M = range(6)
_FAR_M = 1e9


class Strips(NamedTuple):
    """Room for the edges in any azimuth. `turn` fills it for one."""

    frame: Floats
    """The heading's x and y, the first strip's right side, where the stages start, and their number per metre."""
    first: Ints
    """Where each stage of each strip starts among the lanes of `blocks`."""
    blocks: Floats
    """(n, 6, LANES): how far to the left an edge starts and ends, how far ahead and how high it starts, and how those
    two change for each metre to the left."""
    edges: Ints
    """Which edge each lane holds."""
    chosen: Ints
    spans: Ints
    """Room to list the edges that are sorted in, and the range of `first` that each belongs to."""
    box: Floats
    """The centre and the half sides of the box that holds all eyes."""
    reach_m: float


def strips_for(edges: Floats, sensors: Sensors, reach_m: float) -> Strips:
    """Memory that the strips do not come to use is never touched."""
    x, y = sensors.eyes[..., 0], sensors.eyes[..., 1]
    low, high = np.array([x.min(), y.min()]) - 1, np.array([x.max(), y.max()]) + 1
    count = int(np.hypot(*(high - low)) / _STRIP_M) + 2
    lanes = int(np.abs(edges[:2] - edges[3:5]).sum(dtype=float) / _STRIP_M) + 2 * edges.shape[1] + 2 * LANES
    slots, box = np.zeros(count * _STAGES + 2, np.uint32), np.append(high + low, high - low) / 2
    blocks, held = aligned(lanes // LANES, 6, LANES), np.empty(lanes, np.int32)
    chosen, spans = np.empty(edges.shape[1], np.uint32), np.empty((edges.shape[1], 2), np.uint32)
    return Strips(np.zeros(5, np.float32), slots, blocks, held, chosen, spans, box, reach_m)


@kernel
def turn(strips: Strips, edges: Floats, east: float, north: float, rising_only: bool) -> None:
    """Sort in the edges by which a look along this heading leaves a face. Only faces that rise can make a skyline."""
    dx, dy = Single(east), Single(north)
    first, blocks, chosen, spans = strips.first, strips.blocks, strips.chosen, strips.spans
    x, y, half_x, half_y = strips.box[0], strips.box[1], strips.box[2], strips.box[3]
    half_width, half_depth = half_x * abs(dy) + half_y * abs(dx), half_x * abs(dx) + half_y * abs(dy)
    right, left = Single(y * dx - x * dy - half_width), Single(y * dx - x * dy + half_width)
    back, front = Single(x * dx + y * dy - half_depth), Single(x * dx + y * dy + half_depth + strips.reach_m)
    per_m, steepest = Single((_STAGES - 1) / (2 * half_depth)), Single(-1e-6 if rising_only else 2)
    strips.frame[0], strips.frame[1], strips.frame[2], strips.frame[3], strips.frame[4] = dx, dy, right, back, per_m

    for edge in range(edges.shape[1]):
        (start, start_ahead), (end, end_ahead) = _turned(edges, edge, 0, dx, dy), _turned(edges, edge, 3, dx, dy)
        across = (start < end) & (end > right) & (start < left) & (_turned(edges, edge, 6, dx, dy)[1] < steepest)
        chosen[edge] = across & (max(start_ahead, end_ahead) > back) & (min(start_ahead, end_ahead) < front)
    count = 0
    for edge in range(edges.shape[1]):
        is_chosen, chosen[count] = chosen[edge], edge
        count += is_chosen

    # A counting sort: first how many each stage of each strip holds, and then they are filled from their ends.
    for slot in range(len(first)):
        first[slot] = 0
    for place in range(count):
        edge = chosen[place]
        (start, ahead), (end, end_ahead) = _turned(edges, edge, 0, dx, dy), _turned(edges, edge, 3, dx, dy)
        stage = min(int((max(ahead, end_ahead) - back) * per_m), _STAGES - 1)
        spans[place, 0] = _strip(max(start, right), right) * _STAGES + stage
        spans[place, 1] = (_strip(min(end, left), right) + 1) * _STAGES
        for slot in range(spans[place, 0], spans[place, 1], _STAGES):
            first[slot] += 1
    for slot in range(1, len(first)):
        first[slot] += first[slot - 1]
    for place in range(count):
        edge = chosen[place]
        (start, ahead), (end, end_ahead) = _turned(edges, edge, 0, dx, dy), _turned(edges, edge, 3, dx, dy)
        ahead_per_m, z_per_m = (end_ahead - ahead) / (end - start), (edges[5, edge] - edges[2, edge]) / (end - start)
        ahead -= Single(_ROOF_FIRST_M if edges[8, edge] else 0)
        for slot in range(spans[place, 0], spans[place, 1], _STAGES):
            first[slot] -= 1
            block, lane, strips.edges[first[slot]] = first[slot] // LANES, first[slot] % LANES, edge
            blocks[block, _RIGHT, lane], blocks[block, _LEFT, lane] = start, end
            blocks[block, _AHEAD, lane], blocks[block, _AHEAD_PER_M, lane] = ahead, ahead_per_m
            blocks[block, _Z, lane], blocks[block, _Z_PER_M, lane] = edges[2, edge], z_per_m
    for spare in range(first[-1], first[-1] + LANES):
        for field in range(6):
            blocks[spare // LANES, field, spare % LANES] = 0


@step
def _turned(edges: Floats, edge: int, field: int, dx: Single, dy: Single) -> tuple[Single, Single]:
    """How far a point is to the left and ahead."""
    x, y = edges[field, edge], edges[field + 1, edge]
    return y * dx - x * dy, x * dx + y * dy


@step
def _strip(left: Single, right_side: Single) -> int:
    return int((left - right_side) * Single(1 / _STRIP_M))


@step
def _before(frame: Floats, first: Ints, x: Single, y: Single) -> tuple[Single, Single, int, int]:
    """How far an eye is to the left and ahead, and the range of blocks that holds what lies before it."""
    left, ahead = y * frame[0] - x * frame[1], x * frame[0] + y * frame[1]
    slot, stage = _strip(left, frame[2]) * _STAGES, int((ahead - frame[3]) * frame[4])
    return left, ahead, first[slot + stage] // LANES, (first[slot + _STAGES] + LANES - 1) // LANES


@step
def _crossings(blocks: Floats, block: int, left: Single, ahead: Single, z: Single) -> tuple[Lanes, Lanes]:
    """How far ahead of an eye and how high above it each edge passes. One that does not is infinitely far."""
    beyond = left - load(blocks, (block, _RIGHT, 0))
    run = load(blocks, (block, _AHEAD, 0)) - ahead + beyond * load(blocks, (block, _AHEAD_PER_M, 0))
    rise = load(blocks, (block, _Z, 0)) - z + beyond * load(blocks, (block, _Z_PER_M, 0))
    return where((beyond >= 0) & (left < load(blocks, (block, _LEFT, 0))) & (run > 0), run, _FAR_M), rise


@step
def steepest_edge(strips: Strips, x: Single, y: Single, z: Single) -> float:
    """The slope from an eye to the skyline of the solids within reach, or 0."""
    left, ahead, start, stop = _before(strips.frame, strips.first, x, y)
    slopes = spread(0)
    for block in range(start, stop):
        run, rise = _crossings(strips.blocks, block, left, ahead, z)
        slopes = larger(slopes, where(run < strips.reach_m, rise / run, 0))
    return float(largest(slopes))


@step
def first_edge(strips: Strips, x: Single, y: Single, z: Single, slope: float) -> tuple[int, float]:
    """The first edge that a ray passes under, or NO_EDGE; and how far ahead that is in plan."""
    left, ahead, start, stop = _before(strips.frame, strips.first, x, y)
    nearest, lanes = spread(_FAR_M), spread(0)
    for block in range(start, stop):
        run, rise = _crossings(strips.blocks, block, left, ahead, z)
        nearer = (run < nearest) & (run * slope < rise)
        nearest, lanes = where(nearer, run, nearest), where(nearer, lane_numbers() + (block - start) * LANES, lanes)
    run_m = -largest(0 - nearest)
    if run_m >= _FAR_M:
        return NO_EDGE, _FAR_M
    return strips.edges[start * LANES + int(largest(where(nearest == run_m, lanes, 0)))], run_m
