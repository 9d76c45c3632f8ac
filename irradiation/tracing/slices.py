"""What hides the sky, found one vertical slice at a time.

A slice is the half plane that rises from a point in one azimuth. Its RAYS elevations are the bits of one integer, the
lowest first, and every shape that the slice cuts sets a run of them. So one walk answers sixty rays, overhangs
included. The rays are evenly spaced, and shifted together by a `jitter` between 0 and 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.core.types import boolean

from gis.core.jit import TINY, ZERO, Single, kernel, step
from gis.core.lanes import LANES, instruction
from gis.core.types import Floats, Ints
from irradiation.scene.cells import Cells
from irradiation.scene.heightfields import (
    NOTHING_M,
    RASTER_LEAP_CELLS,
    Raster,
    cell_of,
    height_at,
    leap_top_at,
    within,
)
from irradiation.scene.scene import Surroundings
from irradiation.scene.sensors import ROOT_2, ROOT_3, Sensors, Vector, fraction
from irradiation.sky.patches import RINGS
from irradiation.tracing.rays import crossing, walk_from
from irradiation.tracing.strips import Strips, steepest_edge, strips_for, turn

RAYS = 2 * RINGS
ALL_RAYS = (1 << RAYS) - 1
UPRIGHT = 1e-3
"""A sensor with less than this as the vertical part of its normal sees no sky behind it."""
_SLOPES = np.append(np.tan(np.arange(RAYS) * np.pi / 2 / RAYS), 1e9)
"""No ray is lower than this, whatever the jitter."""
_CLOSEST_M = Single(1e-9)
_Look = tuple[Single, Single, Single, Single, Single, Single]
"""The eye's x, y and z, the heading's x and y, and the jitter."""
_Corner = tuple[Single, Single, Single]
"""How far a point is to the left of a slice, along it, and above its eye."""


class Slices(NamedTuple):
    """Those of all sensors' samples in one azimuth."""

    dx: float
    dy: float
    eyes: Floats
    jitter: Floats
    hidden: Ints
    """The rays that something opaque stops. Each kind of thing adds its own."""


def cut_slices(near: Surroundings, sensors: Sensors, headings: Floats) -> tuple[Ints, Ints]:
    """(azimuths, samples): the rays that are stopped, and those that are stopped or pass through a crown."""
    hidden = np.empty((len(headings), sensors.first[-1]), np.int64)
    shaded = np.empty_like(hidden) if near.crowns.highest_m > NOTHING_M else hidden
    edges = near.edges.compress(near.edges[8] < 1, axis=1)  # A level roof makes no skyline.
    strips, jitter = strips_for(edges, sensors, near.reach_m), np.empty(hidden.shape[1], np.float32)
    for azimuth, (dx, dy) in enumerate(headings.tolist()):
        slices = Slices(dx, dy, sensors.eyes[azimuth % len(sensors.eyes)], jitter, hidden[azimuth])
        turn(strips, edges, dx, dy, True)
        _hide_behind_solids(strips, sensors, azimuth, slices)
        if near.loose:
            _hide_behind_triangles(near.loose, near.reach_m, slices)
        if max(near.ground.highest_m, near.far_ground.highest_m) > NOTHING_M:
            _hide_behind_ground(near.ground, near.far_ground, near.skyline, near.reach_m, slices)
        if shaded is not hidden:
            _shade_by_crowns(near.crowns, near.crown_undersides, near.reach_m, slices, shaded[azimuth])
    return hidden, shaded


@kernel
def _hide_behind_solids(strips: Strips, sensors: Sensors, azimuth: int, slices: Slices) -> None:
    """This starts the slices. All is hidden indoors, and behind an upright sensor."""
    eyes, points = slices.eyes, azimuth % len(sensors.eyes)
    for sensor in range(len(sensors.normals)):
        facing = sensors.normals[sensor, 0] * slices.dx + sensors.normals[sensor, 1] * slices.dy
        is_behind, first = facing < 0 and sensors.normals[sensor, 2] < UPRIGHT, sensors.first[sensor]
        for sample in range(first, sensors.first[sensor + 1]):
            if is_behind or sensors.buried[points, sample]:
                slices.hidden[sample] = ALL_RAYS
                continue
            slices.jitter[sample] = 0.001 + 0.998 * fraction(0.5 + (sample - first) * ROOT_2 + azimuth * ROOT_3)
            slope = steepest_edge(strips, eyes[sample, 0], eyes[sample, 1], eyes[sample, 2])
            slices.hidden[sample] = rays_below(slope, 1.0, slices.jitter[sample])


@kernel
def _hide_behind_triangles(cells: Cells, reach_m: float, slices: Slices) -> None:
    for sample in range(len(slices.hidden)):
        if slices.hidden[sample] != ALL_RAYS:
            look = _look(slices, sample)
            slices.hidden[sample] = _hidden_in_cells(cells, reach_m, look, slices.hidden[sample])


@kernel
def _hide_behind_ground(ground: Raster, far_ground: Raster, skyline: Floats, reach_m: float, slices: Slices) -> None:
    dx, dy = slices.dx, slices.dy
    peak = peak_towards(skyline, dx, dy)
    for sample in range(len(slices.hidden)):
        if slices.hidden[sample] != ALL_RAYS:
            eye, lowest = eye_at(slices.eyes, sample), _lowest_slope(slices.hidden[sample])
            slope, gone_m = _steepest(ground, eye, dx, dy, max(lowest, slope_to(peak, eye, reach_m)), 0.0, reach_m)
            slope, _ = _steepest(far_ground, eye, dx, dy, slope, gone_m, reach_m)
            if slope > lowest:
                slices.hidden[sample] |= rays_below(slope, 1.0, slices.jitter[sample])


@kernel
def _shade_by_crowns(crowns: Raster, undersides: Floats, reach_m: float, slices: Slices, shaded: Ints) -> None:
    """Each cell of a crown is a column."""
    dx, dy = slices.dx, slices.dy
    for sample in range(len(shaded)):
        (x, y, z), jitter, rays = eye_at(slices.eyes, sample), slices.jitter[sample], slices.hidden[sample]
        slope, (near_m, leaves_m) = _lowest_slope(rays), within(crowns, x, y, dx, dy)
        while rays != ALL_RAYS and near_m < min(leaves_m, reach_m) and z + slope * near_m < crowns.highest_m:
            if leap_top_at(crowns, x + dx * near_m, y + dy * near_m) <= z + slope * near_m:
                near_m += RASTER_LEAP_CELLS * crowns.cell_m
                continue
            far_m = near_m + max(0.5 * crowns.cell_m, crowns.growth * near_m)
            row, column = cell_of(crowns, x + dx * (near_m + far_m) / 2, y + dy * (near_m + far_m) / 2)
            if crowns.heights[row, column] > z + slope * near_m:
                beneath = rays_below(undersides[row, column] - z, far_m, jitter)
                rays |= rays_below(crowns.heights[row, column] - z, near_m, jitter) & ~beneath
                slope = _lowest_slope(rays)
            near_m = far_m
        shaded[sample] = rays


@step
def eye_at(eyes: Floats, row: int) -> Vector:
    return np.float64(eyes[row, 0]), np.float64(eyes[row, 1]), np.float64(eyes[row, 2])


@step
def _look(slices: Slices, sample: int) -> _Look:
    eyes = slices.eyes
    return (
        eyes[sample, 0],
        eyes[sample, 1],
        eyes[sample, 2],
        Single(slices.dx),
        Single(slices.dy),
        slices.jitter[sample],
    )


@instruction
def _trailing_zeros(_: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(boolean, False))

    return value(value), lower


@step
def _count_below(rise: Single, run: Single, jitter: Single) -> np.int32:
    """How many rays pass beneath a point. A polynomial stands in for the arctangent, within 0.01°."""
    rise = max(rise, ZERO)
    x = (rise - run) / (rise + run + TINY)
    x2 = x * x
    arctangent = x * (Single(1.272372) + x2 * (Single(-0.408984) + x2 * (Single(0.186265) - Single(0.049653) * x2)))
    return np.int32(Single(RAYS / 2) * arctangent + Single(RAYS / 2) + jitter)


@step
def rays_below(rise: Any, run: Any, jitter: Any) -> int:
    """The bits of the rays that pass beneath a point."""
    return (1 << int(_count_below(Single(rise), Single(run), Single(jitter)))) - 1


@step
def _lowest_slope(hidden: int) -> float:
    return float(_SLOPES[_trailing_zeros(~hidden)])


@step
def _hidden_in_cells(cells: Cells, reach_m: float, look: _Look, hidden: int) -> int:
    """`hidden`, with the rays added that loose triangles stop."""
    walk = walk_from(cells, np.float64(look[0]), np.float64(look[1]), np.float64(look[3]), np.float64(look[4]))
    slope, strip = _lowest_slope(hidden), 0
    while True:
        enters_m, _, cell, last_cell = crossing(walk, strip)
        lowest_m = look[2] + slope * enters_m
        if cell < 0 or lowest_m >= cells.highest_m or enters_m > reach_m:
            return hidden
        if cells.leap_top_m[np.uint64(cell)] <= lowest_m:
            strip += cells.leap_cells[np.uint64(cell)]
            continue
        strip += 1
        while True:
            if cells.top_m[np.uint64(cell)] > lowest_m:
                for block in range(cells.first[np.uint64(cell)], cells.first[np.uint64(cell + 1)]):
                    hidden |= _hidden_by_triangles(cells.blocks, block, look)
            if cell == last_cell:
                break
            cell = last_cell
        slope = _lowest_slope(hidden)


@step
def _hidden_by_triangles(blocks: Floats, block: int, look: _Look) -> int:
    hidden = 0
    for lane in range(LANES):
        a, b, c = (
            _corner(blocks, block, 0, lane, look),
            _corner(blocks, block, 3, lane, look),
            _corner(blocks, block, 6, lane, look),
        )
        # The slice's plane cuts two edges or none.
        cuts_ab, cuts_bc = (a[0] >= ZERO) != (b[0] >= ZERO), (b[0] >= ZERO) != (c[0] >= ZERO)
        ab, bc, ca = _cut(a, b), _cut(b, c), _cut(c, a)
        run_p, rise_p = ab[0] if cuts_ab else ca[0], ab[1] if cuts_ab else ca[1]
        run_q, rise_q = bc[0] if cuts_bc else ca[0], bc[1] if cuts_bc else ca[1]
        # An end that lies behind the eye is moved up to straight above or below it.
        overhead = (rise_p * run_q - rise_q * run_p) * (run_q - run_p)
        count_p = _count_below(rise_p if run_p > ZERO else overhead, max(run_p, _CLOSEST_M), look[5])
        count_q = _count_below(rise_q if run_q > ZERO else overhead, max(run_q, _CLOSEST_M), look[5])
        rays = (1 << int(count_p)) - 1 ^ (1 << int(count_q)) - 1
        hidden |= rays if (cuts_ab | cuts_bc) & (max(run_p, run_q) > ZERO) else 0
    return hidden


@step
def _corner(blocks: Floats, block: int, field: int, lane: int, look: _Look) -> _Corner:
    x, y = blocks[block, field, lane] - look[0], blocks[block, field + 1, lane] - look[1]
    return y * look[3] - x * look[4], x * look[3] + y * look[4], blocks[block, field + 2, lane] - look[2]


@step
def _cut(a: _Corner, b: _Corner) -> tuple[Single, Single]:
    """How far out and how high above the eye an edge passes through the slice's plane, if it does."""
    t = abs(a[0]) / (abs(a[0]) + abs(b[0]) + TINY)
    return a[1] + t * (b[1] - a[1]), a[2] + t * (b[2] - a[2])


@step
def peak_towards(skyline: Floats, dx: float, dy: float) -> Vector:
    """The point of the terrain beyond reach that stands highest that way."""
    if not len(skyline):
        return 0.0, 0.0, NOTHING_M
    return eye_at(skyline, int((np.arctan2(dx, dy) / (2 * np.pi) + 1) * len(skyline)) % len(skyline))


@step
def slope_to(peak: Vector, eye: Vector, reach_m: float) -> float:
    east, north = peak[0] - eye[0], peak[1] - eye[1]
    return float(max(peak[2] - eye[2], 0.0) / max(np.sqrt(east * east + north * north), reach_m / 2))


@step
def _steepest(
    raster: Raster, eye: Vector, dx: float, dy: float, slope: float, run_m: float, reach_m: float
) -> tuple[float, float]:
    """The steepest slope to the raster from `run_m` on, if steeper than `slope`, and where the raster ends."""
    x, y, z = eye
    enters_m, leaves_m = within(raster, x, y, dx, dy)
    ends_m = min(leaves_m, reach_m) if enters_m < leaves_m else 0.0
    run_m, ends_m = max(run_m, enters_m), max(run_m, ends_m)
    while True:
        run_m += max(0.7 * raster.cell_m, raster.growth * run_m)
        if run_m > ends_m or z + slope * run_m >= raster.highest_m:
            return slope, ends_m
        if leap_top_at(raster, x + dx * run_m, y + dy * run_m) <= z + slope * run_m:
            run_m += RASTER_LEAP_CELLS * raster.cell_m
        else:
            slope = max(slope, (height_at(raster, x + dx * run_m, y + dy * run_m) - z) / run_m)
