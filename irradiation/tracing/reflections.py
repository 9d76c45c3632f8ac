"""Finds what reflects light onto sensors, by casting rays from them.

Hits that lie close together and face the same way are gathered into one reflector, which keeps a few of them as its
sample points. Reflectors seen from afar are larger. So only what some sensor sees is ever lit, at the detail at which
it is seen, and walls, roofs, meshes and rasters are all alike.
"""

from typing import NamedTuple

import numpy as np

from gis.core.jit import kernel, step
from gis.core.types import Floats, Ints
from irradiation.scene.scene import Surroundings
from irradiation.scene.sensors import GOLDEN, LIFT_M, Sensors, Vector, at_eyes, fraction
from irradiation.tracing.bundles import BURIED, GROUND, LAND, SKY, Bundle, bundles, end_of

OPEN_LAND, INDOORS = range(2)
"""The reflectors that stand for unshaded, level ground beyond reach, and for the dark inside of a building."""
_WIDTHS_M = 4.0 * 3 ** np.arange(4)
"""The sizes of reflectors. They are half as high, since light changes fastest up a wall."""
_PER_M = np.array([1, 1, 2]) / _WIDTHS_M[:, None]
_SEEN_WITHIN_WIDTHS = 3
_KEPT_POINTS = 8
_SLOTS = 2**17


class Reflectors(NamedTuple):
    """A hash table with room for a fixed number of reflectors."""

    used: Ints
    """(1,): how many there are."""
    slots: Ints
    """The latest reflector whose key hashes to each slot; 0 if none does."""
    earlier: Ints
    """The one before each in its slot."""
    keys: Ints
    normals: Floats
    materials: Ints
    hits: Ints
    points: Floats
    """(room, _KEPT_POINTS, 3)."""

    def sensors(self, start: int) -> Sensors:
        """Those from `start` on, to be lit in their turn."""
        rows = np.arange(start, self.used[0])
        # OPEN_LAND and INDOORS have no points, and borrow the last reflector's.
        owners = np.where(self.hits[rows] > 0, rows, rows[-1])
        kept = owners * _KEPT_POINTS + np.arange(_KEPT_POINTS)[:, None] % self.hits[owners].clip(1)
        return at_eyes(self.points.reshape(-1, 3).take(kept, axis=0), self.normals[rows], np.ones_like(rows))


class Links(NamedTuple):
    """The reflector that each ray met, sensor by sensor."""

    first: Ints
    reflectors: Ints
    weights: Floats
    """How much of the sensor's view each ray stands for, to any scale; 0 if it met nothing."""


def no_reflectors(room: int) -> Reflectors:
    """A table that holds only OPEN_LAND and INDOORS. Memory that it does not come to use is never touched."""
    return Reflectors(
        np.full(1, 2, np.int64), np.zeros(_SLOTS, np.uint32), np.zeros(room, np.uint32), np.zeros(room, np.int64),
        np.zeros((room, 3), np.float32), np.full(room, GROUND, np.int8), np.zeros(room, np.int32),
        np.zeros((room, _KEPT_POINTS, 3), np.float32),
    )  # fmt: skip


def cast(near: Surroundings, sensors: Sensors, rays: Ints, reflectors: Reflectors, bounce: int) -> Links:
    """Cast each sensor's number of `rays`, and add what they meet to `reflectors`.

    Light that has been reflected before needs less detail, so later bounces make only larger reflectors.
    """
    first = np.append(0, np.cumsum(rays))
    links = Links(first, np.zeros(first[-1], np.uint32), np.zeros(first[-1], np.float32))
    # Reflectors cast few rays each, so each shifts its pattern, lest they all err the same way.
    for bundle in bundles(near, sensors, first, shifted=bounce > 0):
        _link(bundle, reflectors, min(bounce, len(_WIDTHS_M) - 1), links)
    return links


@kernel
def _link(bundle: Bundle, reflectors: Reflectors, smallest: int, links: Links) -> None:
    for ray in range(len(bundle.numbers)):
        met, run_m, reflector = bundle.met[ray], bundle.run_m[ray], OPEN_LAND
        if met == SKY:
            continue
        if met == BURIED:
            reflector = INDOORS
        elif met != LAND:
            size, distance_m2 = smallest, run_m * run_m * (1 + bundle.slopes[ray] * bundle.slopes[ray])
            for width in range(len(_WIDTHS_M) - 1):
                size += (width >= smallest) & (distance_m2 > (_SEEN_WITHIN_WIDTHS * _WIDTHS_M[width]) ** 2)
            normal = bundle.normals[ray, 0], bundle.normals[ray, 1], bundle.normals[ray, 2]
            reflector = _reflector_at(reflectors, end_of(bundle, ray), normal, met, size)
        links.reflectors[bundle.numbers[ray]], links.weights[bundle.numbers[ray]] = reflector, bundle.weights[ray]


@step
def _reflector_at(reflectors: Reflectors, point: Vector, normal: Vector, material: int, largest: int) -> int:
    """The smallest reflector at a point, up to the size `largest`; a new one of that size if there is none."""
    facing = ((int(normal[0] * 3 + 3.5) * 7 + int(normal[1] * 3 + 3.5)) * 7 + int(normal[2] * 3 + 3.5)) * 3 + material
    reflector = key = slot = 0
    for size in range(largest + 1):
        key = facing * len(_WIDTHS_M) + size
        for axis in range(3):
            # The offset keeps surfaces at round coordinates off the boundaries.
            key = key << 16 | int(point[axis] * _PER_M[size, axis] + 32768.0137) & 0xFFFF
        slot = (key ^ key >> 29) * 0x2545F4914F6CDD1D >> 32 & _SLOTS - 1
        reflector = reflectors.slots[slot]
        while reflector and reflectors.keys[reflector] != key:
            reflector = reflectors.earlier[reflector]
        if reflector:
            break
    if not reflector:
        reflector = reflectors.used[0]
        if reflector == len(reflectors.keys):
            return OPEN_LAND
        reflectors.used[0] += 1
        reflectors.earlier[reflector], reflectors.slots[slot] = reflectors.slots[slot], reflector
        reflectors.keys[reflector], reflectors.materials[reflector] = key, material
        for axis in range(3):
            reflectors.normals[reflector, axis] = normal[axis]
    # Every hit has the same chance to be among the points kept.
    hits = reflectors.hits[reflector]
    reflectors.hits[reflector] += 1
    place = hits if hits < _KEPT_POINTS else int(fraction((hits + reflector) * GOLDEN) * (hits + 1))
    if place < _KEPT_POINTS:
        for axis in range(3):
            reflectors.points[reflector, place, axis] = point[axis] + LIFT_M * normal[axis]
    return reflector
