"""What the sensors' rays meet. They are cast in bundles, each of which shares one azimuth."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gis.core.jit import kernel, step
from gis.core.types import Floats, Ints
from irradiation.scene.cells import NO_TRIANGLE, Cells
from irradiation.scene.heightfields import Raster
from irradiation.scene.scene import Surroundings
from irradiation.scene.sensors import GOLDEN, ROOT_2, ROOT_3, Sensors, Vector, fraction
from irradiation.tracing.rays import first_triangle, ground_normal, normal_of, to_ground
from irradiation.tracing.sky_view import headings_of
from irradiation.tracing.slices import eye_at, peak_towards, slope_to
from irradiation.tracing.strips import NO_EDGE, Strips, first_edge, strips_for, turn

AZIMUTHS = 30
GROUND, WALL, ROOF, LAND, BURIED, SKY = range(6)
"""What a ray can meet: three materials, land beyond reach, the inside of a building, or nothing."""
_STEEP = 0.35
"""What has less than this as the vertical part of its normal is a wall."""


class Bundle(NamedTuple):
    """Each kind of thing shortens the rays that meet it."""

    dx: float
    dy: float
    numbers: Ints
    """Among the rays of all bundles, sensor by sensor."""
    eyes: Floats
    slopes: Floats
    weights: Floats
    """The cosine of incidence, over the density of the rays."""
    run_m: Floats
    """How far each has gone, in plan."""
    met: Ints
    normals: Floats
    """Of what it has met."""


class _Schedule(NamedTuple):
    """Shares out each sensor's rays among the azimuths, roughly as its view is shared."""

    first: Ints
    rates: Floats
    """Rays for each unit of an azimuth's share, which is max(facing, 0) + |up| / 2."""
    due: Floats
    """How many rays have fallen due so far."""
    phases: Floats


def bundles(near: Surroundings, sensors: Sensors, first: Ints, *, shifted: bool) -> Iterator[Bundle]:
    """`first` says where each sensor's rays start. A bundle's arrays are used again for the next."""
    room = int(first[-1]) // 8 + len(first)
    vectors, numbers = np.empty((2, room, 3), np.float32), np.empty((3, room), np.float32)
    arrays: Any = np.empty(room, np.uint32), vectors[0], *numbers, np.empty(room, np.int8), vectors[1]
    shifts, (nx, ny, nz) = np.arange(len(sensors.normals)) * float(shifted), sensors.normals.T
    rates = np.diff(first) / (AZIMUTHS * (np.hypot(nx, ny) / np.pi + np.abs(nz) / 2))
    schedule = _Schedule(first, rates, (0.5 + shifts * ROOT_2) % 1, 0.5 + shifts * ROOT_3)
    strips = strips_for(near.edges, sensors, near.reach_m)
    for azimuth, (dx, dy) in enumerate(headings_of(near, AZIMUTHS).tolist()):
        count = _aim(sensors, schedule, azimuth % len(sensors.eyes), near.reach_m, Bundle(dx, dy, *arrays))
        bundle = Bundle(dx, dy, *(array[:count] for array in arrays))
        turn(strips, near.edges, dx, dy, False)
        _meet_solids(strips, near.edges, bundle)
        if near.loose:
            _meet_triangles(near.loose, bundle)
        _meet_ground(near.ground, near.skyline, near.reach_m, bundle)
        yield bundle


@kernel
def _aim(sensors: Sensors, schedule: _Schedule, points: int, reach_m: float, bundle: Bundle) -> int:
    """Start the rays that fall due in this azimuth, evenly spread in the sine of their elevation. Gives how many."""
    count, first, due = 0, schedule.first, schedule.due
    for sensor in range(len(due)):
        nz = sensors.normals[sensor, 2]
        facing = sensors.normals[sensor, 0] * bundle.dx + sensors.normals[sensor, 1] * bundle.dy
        share, start = max(facing, 0.0) + abs(nz) / 2, int(due[sensor])
        due[sensor] += schedule.rates[sensor] * share
        if start == int(due[sensor]):
            continue
        span = 1 + facing / np.sqrt(facing * facing + nz * nz)
        sample = sensors.first[sensor]
        for ray in range(start, min(int(due[sensor]), first[sensor + 1] - first[sensor])):
            sine = (1 - span * (1e-4 + 0.9998 * fraction(schedule.phases[sensor] + ray * GOLDEN))) * (
                -1 if nz < 0 else 1
            )
            cosine = np.sqrt(1 - sine * sine + 1e-12)
            for axis in range(3):
                bundle.eyes[count, axis] = sensors.eyes[points, sample, axis]
            bundle.numbers[count], bundle.slopes[count] = first[sensor] + ray, sine / cosine
            bundle.weights[count] = (facing * cosine + nz * sine) * (span / share)
            bundle.run_m[count], bundle.met[count] = (0.0, BURIED) if sensors.buried[points, sample] else (reach_m, SKY)
            count, sample = count + 1, sample + 1 if sample + 1 < sensors.first[sensor + 1] else sensors.first[sensor]
    return count


@kernel
def _meet_solids(strips: Strips, edges: Floats, bundle: Bundle) -> None:
    for ray in range(len(bundle.numbers)):
        x, y, z, slope = bundle.eyes[ray, 0], bundle.eyes[ray, 1], bundle.eyes[ray, 2], bundle.slopes[ray]
        edge, edge_m = first_edge(strips, x, y, z, slope)
        if edge == NO_EDGE:
            continue
        nx, ny, nz = edges[6, edge], edges[7, edge], edges[8, edge]
        clear_m = (x - edges[0, edge]) * nx + (y - edges[1, edge]) * ny + (z - edges[2, edge]) * nz
        run_m = min(clear_m / -(nx * bundle.dx + ny * bundle.dy + nz * slope), edge_m)
        if 0 < run_m < bundle.run_m[ray]:
            _stop(bundle, ray, run_m, ROOF, (nx, ny, nz))


@kernel
def _meet_triangles(cells: Cells, bundle: Bundle) -> None:
    for ray in range(len(bundle.numbers)):
        way, cosine = _way(bundle, ray)
        distance_m, found = first_triangle(cells, eye_at(bundle.eyes, ray), way, bundle.run_m[ray] / cosine)
        if found != NO_TRIANGLE:
            _stop(bundle, ray, distance_m * cosine, ROOF, normal_of(cells.blocks, found, way))


@kernel
def _meet_ground(ground: Raster, skyline: Floats, reach_m: float, bundle: Bundle) -> None:
    peak = peak_towards(skyline, bundle.dx, bundle.dy)
    for ray in range(len(bundle.numbers)):
        eye, (way, cosine) = eye_at(bundle.eyes, ray), _way(bundle, ray)
        limit_m = min(bundle.run_m[ray] / cosine, reach_m)
        distance_m = to_ground(ground, eye, way, limit_m)
        if distance_m < limit_m:
            normal = ground_normal(ground, eye[0] + way[0] * distance_m, eye[1] + way[1] * distance_m)
            _stop(bundle, ray, distance_m * cosine, GROUND, normal)
        elif bundle.met[ray] == SKY and bundle.slopes[ray] < slope_to(peak, eye, reach_m):
            bundle.met[ray] = LAND


@step
def _way(bundle: Bundle, ray: int) -> tuple[Vector, float]:
    """A ray's unit vector, and the cosine of its elevation."""
    cosine = 1 / np.sqrt(1.0 + bundle.slopes[ray] * bundle.slopes[ray])
    return (bundle.dx * cosine, bundle.dy * cosine, bundle.slopes[ray] * cosine), cosine


@step
def _stop(bundle: Bundle, ray: int, run_m: float, material: int, normal: Vector) -> None:
    bundle.run_m[ray], bundle.met[ray] = run_m, material if normal[2] > _STEEP else WALL
    bundle.normals[ray, 0], bundle.normals[ray, 1], bundle.normals[ray, 2] = normal


@step
def end_of(bundle: Bundle, ray: int) -> Vector:
    eyes, run_m = bundle.eyes, np.float64(bundle.run_m[ray])
    return eyes[ray, 0] + bundle.dx * run_m, eyes[ray, 1] + bundle.dy * run_m, eyes[ray, 2] + bundle.slopes[ray] * run_m
