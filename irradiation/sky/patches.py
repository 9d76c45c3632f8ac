"""How the sky is divided: into small cells for shade, and into patches of cells for radiance.

Directions are (east, north, up) from true north. Cell `slice * RINGS + ring` is 3° wide and 3° high; slices count
clockwise from north and rings up from the horizon.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from gis.core.types import Floats, Ints

CELL_DEG = 3
SLICES = 360 // CELL_DEG
RINGS = 90 // CELL_DEG
CELLS = SLICES * RINGS
CELL_RAD = float(np.radians(CELL_DEG))

_EDGES = np.arange(RINGS + 1) * CELL_RAD
RING_STERADIANS = np.diff(np.sin(_EDGES)) * CELL_RAD
RING_OUT = np.diff(_EDGES / 2 + np.sin(2 * _EDGES) / 4) * CELL_RAD
"""The horizontal part of the direction, integrated over a cell of each ring."""
RING_UP = np.diff(np.sin(_EDGES) ** 2 / 2) * CELL_RAD
"""The vertical part, likewise."""

_TREGENZA_ROWS = np.array([30, 30, 24, 24, 18, 12, 6])


class Dome(NamedTuple):
    """Tregenza's 145 patches, or each cut in four, with their edges moved to the nearest cell's."""

    row_of_ring: Ints
    patch_at: Ints
    """(SLICES, rows): the patch that holds each slice in each row."""
    vectors: Floats
    """(patches, 3): the direction integrated over the patch, in sr. A plane's normal times this is its share."""
    directions: Floats
    """(patches, 3): the same, of unit length."""
    bounds: Ints
    """(patches, 4): each one's first slice, the slice after its last, its first ring, and how many rings it has."""

    @property
    def patch_of_cell(self) -> Ints:
        return self.patch_at[:, self.row_of_ring].ravel()


def direction(elevation_deg: Floats, azimuth_deg: Floats) -> Floats:
    """(..., 3) unit vectors."""
    elevation, azimuth = np.radians(elevation_deg), np.radians(azimuth_deg)
    return np.stack([np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)], -1)


def cell_vectors() -> Floats:
    """(CELLS, 3): the direction integrated over each cell, in sr."""
    azimuth = (np.arange(SLICES)[:, None] + 0.5) * CELL_RAD
    parts = np.sin(azimuth) * RING_OUT, np.cos(azimuth) * RING_OUT, np.tile(RING_UP, (SLICES, 1))
    return np.stack(parts, axis=-1).reshape(CELLS, 3)


def cell_at(elevation_deg: Floats, azimuth_deg: Floats) -> Ints:
    """The cell that holds each direction above the horizon."""
    ring = np.minimum(elevation_deg // CELL_DEG, RINGS - 1)
    return np.asarray(azimuth_deg // CELL_DEG % SLICES * RINGS + ring, dtype=np.int64)


@cache
def dome(patches: int) -> Dome:
    """The division into 145 or 577 patches."""
    cuts = {145: 1, 577: 2}[patches]
    per_row = np.append(np.repeat(_TREGENZA_ROWS * cuts, cuts), 1)
    row_of_ring = np.arange(RINGS) // (4 // cuts)
    patch_at = np.cumsum(per_row) - per_row + (2 * np.arange(SLICES)[:, None] + 1) * per_row // (2 * SLICES)
    vectors = np.zeros((patches, 3))
    np.add.at(vectors, patch_at[:, row_of_ring].ravel(), cell_vectors())
    _, first_cell, cells = np.unique(patch_at[:, row_of_ring], return_index=True, return_counts=True)
    start, ring = np.divmod(first_cell, RINGS)
    rings = np.bincount(row_of_ring)[row_of_ring[ring]]
    bounds = np.stack([start, start + cells // rings, ring, rings], axis=1)
    return Dome(row_of_ring, patch_at, vectors, vectors / np.linalg.norm(vectors, axis=1, keepdims=True), bounds)
