"""How much of each cell and patch of the sky a sensor sees."""

from typing import NamedTuple

import numpy as np

from gis.core.jit import Single, kernel, step
from gis.core.lanes import LANES, Lanes, aligned, bit_pairs, lane_numbers, larger, load, spread, store, total, where
from gis.core.types import Floats, Ints
from irradiation.scene.scene import Surroundings
from irradiation.scene.sensors import Sensors
from irradiation.sky.patches import CELLS, RING_OUT, RING_UP, RINGS, SLICES, Dome
from irradiation.tracing.slices import ALL_RAYS, UPRIGHT, cut_slices, rays_below

FULL = 255
"""What stands for all of a cell."""
_LEVEL = 1e-6
_UPPER = RINGS - LANES
"""The rings are taken as two sets of lanes, which overlap. The second starts here."""
_OUT, _UP = RING_OUT.astype(np.float32), RING_UP.astype(np.float32)


class SkyView(NamedTuple):
    cells: Ints
    """(n, cells): the share of the sensor that each cell lights, out of FULL."""
    patches: Floats
    """(n, seasons * patches): irradiance per unit of each patch's radiance, in sr."""
    built_view: Floats
    """(n,): the view factor to all that is opaque."""


def headings_of(near: Surroundings, azimuths: int) -> Floats:
    """(azimuths, 2): x and y of the middles of so many equal sectors, clockwise from true north."""
    azimuth = (np.arange(azimuths) + 0.5) * 2 * np.pi / azimuths - near.grid_north_rad
    return np.stack([np.sin(azimuth), np.cos(azimuth)], axis=1)


def sky_view(
    near: Surroundings, sensors: Sensors, azimuths: int, dome: Dome, transmittances: Floats, cells: Ints
) -> SkyView:
    """The sensors look along so many `azimuths`, each of which stands for one slice of cells or several.

    `transmittances` gives that of tree crowns in each season. Only these `cells` are kept, numbered as in `Sky`.
    """
    count, seasons, headings = len(sensors.normals), len(transmittances), headings_of(near, azimuths)
    hidden, shaded = cut_slices(near, sensors, headings)
    lit, patches = np.empty((count, len(cells)), np.uint8), np.empty((count, seasons * len(dome.bounds)), np.float32)
    view, kept, bounds = SkyView(lit, patches, np.empty(count)), cells.astype(np.uint32), dome.bounds.astype(np.uint32)
    shares, running_sr = aligned(seasons * CELLS), np.zeros((SLICES + 2, 2 * LANES), np.float32)
    _tally(sensors, headings, hidden, shaded, transmittances, kept, bounds, shares, running_sr, view)
    return view


@kernel
def _tally(
    sensors: Sensors, headings: Floats, hidden: Ints, shaded: Ints, transmittances: Floats, kept: Ints, bounds: Ints,
    shares: Floats, running_sr: Floats, view: SkyView,
) -> None:  # fmt: skip
    """`shares` is room for a sensor's cells, and `running_sr` for each ring's light from all slices so far.

    Any patch's light is then a difference.
    """
    width = SLICES // len(headings)
    for sensor in range(len(sensors.normals)):
        nx, ny, nz = sensors.normals[sensor, 0], sensors.normals[sensor, 1], sensors.normals[sensor, 2]
        samples = sensors.first[sensor], sensors.first[sensor + 1]
        for season in range(len(transmittances)):
            lower_sr = upper_sr = open_lower_sr = open_upper_sr = spread(0)
            for azimuth in range(len(headings)):
                facing, looked, behind = _in_front(nx, ny, nz, headings, azimuth)
                lower_light = larger(facing * load(_OUT, (0,)) + nz * load(_UP, (0,)), 0)
                upper_light = larger(facing * load(_OUT, (_UPPER,)) + nz * load(_UP, (_UPPER,)), 0)
                lower, upper = _open_shares(hidden, looked, samples, behind)
                open_lower_sr += lower_light * lower
                open_upper_sr += upper_light * upper
                if len(transmittances) > 1:
                    clear_lower, clear_upper = _open_shares(shaded, looked, samples, behind)
                    lower = clear_lower + transmittances[season] * (lower - clear_lower)
                    upper = clear_upper + transmittances[season] * (upper - clear_upper)
                for part in range(azimuth * width, (azimuth + 1) * width):
                    lower_sr += lower_light * lower
                    upper_sr += upper_light * upper
                    store(running_sr, (part + 1, 0), lower_sr)
                    store(running_sr, (part + 1, _UPPER), upper_sr)
                    if len(kept):
                        store(shares, (season * CELLS + part * RINGS,), lower * FULL + 0.5)
                        store(shares, (season * CELLS + part * RINGS + _UPPER,), upper * FULL + 0.5)
            for patch in range(len(bounds)):
                start, stop, ring = bounds[patch, 0], bounds[patch, 1], bounds[patch, 2]
                rings_sr = load(running_sr, (stop, ring)) - load(running_sr, (start, ring))
                view.patches[sensor, season * len(bounds) + patch] = total(
                    where(lane_numbers() < bounds[patch, 3], rings_sr, 0)
                )
            open_sr = total(open_upper_sr + where(lane_numbers() < _UPPER, open_lower_sr, 0))
            view.built_view[sensor] = max(1 - open_sr * width / np.pi, 0.0)
        for cell in range(len(kept)):
            view.cells[sensor, cell] = np.int32(shares[kept[cell]])


@step
def _in_front(nx: Single, ny: Single, nz: Single, headings: Floats, azimuth: int) -> tuple[Single, int, int]:
    """How far a sensor faces an azimuth, the azimuth that speaks for it, and the rays there that are behind the sensor.

    A cell that the sensor's own plane cuts is judged by the next ray or slice in front.
    """
    dx, dy = Single(headings[azimuth, 0]), Single(headings[azimuth, 1])
    facing = nx * dx + ny * dy
    if nz >= UPRIGHT and facing < -_LEVEL:
        return facing, azimuth, rays_below(-facing, nz, 0.999) & ALL_RAYS >> 1
    if nz < UPRIGHT and -np.pi < facing * len(headings) < 0:
        return facing, (azimuth + (1 if nx * dy > ny * dx else -1)) % len(headings), 0
    return facing, azimuth, 0


@step
def _open_shares(stopped: Ints, azimuth: int, samples: tuple[int, int], behind: int) -> tuple[Lanes, Lanes]:
    """The share of the samples' rays that are not stopped, in the lower rings and in the upper."""
    lower = upper = spread(0)
    for sample in range(samples[0], samples[1]):
        rays = ALL_RAYS & ~stopped[azimuth, sample] & ~behind
        rays |= behind if rays & behind + 1 else 0
        lower += bit_pairs(rays)
        upper += bit_pairs(rays >> 2 * _UPPER)
    per_ray = Single(0.5) / Single(samples[1] - samples[0])
    return lower * per_ray, upper * per_ray
