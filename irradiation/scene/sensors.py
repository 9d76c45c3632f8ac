"""The places where light is measured, and the points from which they look out."""

from typing import NamedTuple

import numpy as np

from gis.core.jit import kernel, step
from gis.core.types import Bools, Floats, Ints
from irradiation.scene.cells import NO_TRIANGLE, highest_over
from irradiation.scene.faces import Pieces

Vector = tuple[float, float, float]

LIFT_M = 0.02
"""Samples are taken this far in front of their surface."""
SETS = 32
"""A surface has so many sets of points, which take turns from one azimuth to the next."""
GOLDEN, ROOT_2, ROOT_3 = (5**0.5 - 1) / 2, 2**0.5, 3**0.5
"""Steps whose multiples fill the unit interval evenly, and independently of one another."""


class Sensors(NamedTuple):
    """Each sensor is planar, and takes some samples in each azimuth."""

    normals: Floats
    """(n, 3), along the scene's axes."""
    first: Ints
    """(n + 1,): where each sensor's samples start."""
    eyes: Floats
    """(sets, samples, 3): the points that they are taken from."""
    buried: Bools
    """(sets, samples): which of those are indoors, as one in a hairline gap can be. There, walls would hide nothing."""

    def under(self, roofs: Floats) -> "Sensors":
        """The same, buried wherever one of these (n, 3, 3) triangles is overhead."""
        buried = highest_over(roofs, self.eyes.reshape(-1, 3))[0] != NO_TRIANGLE
        return self._replace(buried=buried.reshape(self.buried.shape))


def at_eyes(eyes: Floats, normals: Floats, samples: Ints) -> Sensors:
    """Sensors whose (sets, samples, 3) points stand clear of them already."""
    normals, eyes = (np.ascontiguousarray(values, np.float32) for values in (normals, eyes))
    return Sensors(normals, np.append(0, np.cumsum(samples)), eyes, np.zeros(eyes.shape[:2], bool))


def on_points(points: Floats, normals: Floats, samples: int) -> Sensors:
    """A sensor on each of the (n, 3) points."""
    return at_eyes(np.repeat(points + LIFT_M * normals, samples, axis=0)[None], normals, np.full(len(points), samples))


def on_pieces(pieces: Pieces, normals: Floats, samples: Ints) -> Sensors:
    """A sensor on each polygon. Its points are spread evenly, both within each set and all together."""
    sensors = at_eyes(np.empty((SETS, samples.sum(), 3), np.float32), normals, samples)
    first = np.searchsorted(pieces.polygon, np.arange(len(samples) + 1))
    _spread_over(pieces.corners, pieces.is_rectangle, pieces.area_m2, first, sensors)
    return sensors


@step
def fraction(value: float) -> float:
    return float(value - np.floor(value))


@kernel
def _spread_over(corners: Floats, is_rectangle: Bools, area_m2: Floats, first: Ints, sensors: Sensors) -> None:
    """Maps a lattice in the unit square onto each sensor's pieces, by area. On a rectangle, `along` runs upwards."""
    for sensor in range(len(sensors.normals)):
        samples, whole_m2 = sensors.first[sensor + 1] - sensors.first[sensor], 0.0
        for piece in range(first[sensor], first[sensor + 1]):
            whole_m2 += area_m2[piece]
        piece, before_m2 = first[sensor], 0.0
        for point in range(samples * SETS):
            within_m2 = (point + 0.5) / (samples * SETS) * whole_m2
            while piece < first[sensor + 1] - 1 and before_m2 + area_m2[piece] < within_m2:
                piece, before_m2 = piece + 1, before_m2 + area_m2[piece]
            sample, turn = point // SETS, point * 5 % SETS
            along = min((within_m2 - before_m2) / max(area_m2[piece], 1e-12), 1.0)
            across = fraction(sample * GOLDEN + (turn * 21 + 0.5) / SETS)
            if not is_rectangle[piece]:
                along, across = np.sqrt(along) * (1 - across), np.sqrt(along) * across
            for axis in range(3):
                a, b, c = corners[piece, 0, axis], corners[piece, 1, axis], corners[piece, 2, axis]
                lift = LIFT_M * sensors.normals[sensor, axis]
                sensors.eyes[turn, sensors.first[sensor] + sample, axis] = a + along * (b - a) + across * (c - a) + lift
