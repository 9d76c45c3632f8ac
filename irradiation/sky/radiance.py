"""The weather as light: the sun and the radiance of each patch, for the hours of daylight.

Where there are trees, a year has two seasons, in leaf and bare. Each season has its own copy of the cells and patches,
one after the other, and lights only that copy. Nothing after this module needs to know the season.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gis.core.types import Bools, Floats, Ints
from gis.weather.data import Weather
from irradiation.sky.patches import CELL_DEG, CELLS, SLICES, Dome, cell_at, direction, dome
from irradiation.sky.perez import relative_radiance

LEAF_DAYS = (105, 300)
"""First and last day of the year in leaf, north of the tropics. In the south they are half a year later."""
TROPIC_DEG = 23.44


@dataclass(frozen=True, eq=False)
class Sky:
    """Arrays run over the hours that have any light."""

    patches: int
    """How many one season has."""
    hours: Ints
    """Which hours of the year these are."""
    sun: Floats
    """(3, hours): unit vectors to the sun."""
    dni_w_m2: Floats
    sun_cells: Ints
    """The cells that the sun ever stands in."""
    sun_column: Ints
    """(hours,): which of `sun_cells` it stands in."""
    radiance: Floats
    """(seasons * patches, hours): of the sky without the sun, in W/m²/sr."""
    radiance_with_sun: Floats
    """The same with the sun shared among the patches around it. It lights what reflects."""
    snow: Bools
    """(hours,): whether snow lies on the ground."""

    @property
    def seasons(self) -> int:
        return len(self.radiance) // self.patches


def sky_of(weather: Weather, patches: int, seasons: int) -> Sky:
    """The sun and the Perez sky for each hour that has light.

    The sky is scaled so that an open horizontal plane gets the weather's diffuse irradiance in every hour.

    Parameters
    ----------
    weather : Weather
        Gives DNI, DHI and the sun's position.
    patches : int
        145 (Tregenza's) or 577.
    seasons : int
        2 where trees are in leaf and bare by turns, else 1.

    Returns
    -------
    Sky
        With radiance in W/m²/sr.
    """
    elevation_deg, azimuth_deg = weather.sun()
    dni = np.where(elevation_deg > 0, weather.dni_w_m2, 0)
    hours = np.flatnonzero(dni + weather.dhi_w_m2 > 0)
    elevation_deg, azimuth_deg = np.maximum(elevation_deg[hours], 0), azimuth_deg[hours]
    dni, dhi, day = dni[hours], weather.dhi_w_m2[hours], hours // 24 + 1
    sun, division = direction(elevation_deg, azimuth_deg), dome(patches)

    pattern = relative_radiance(division.directions, sun, dni, dhi, day)
    pattern[:, ~pattern.any(axis=0)] = 1
    radiance = pattern * (dhi / np.einsum("p,ph->h", division.vectors[:, 2], pattern)).astype(np.float32)
    with_sun = radiance + _sun_in_patches(division, sun[:, 2], azimuth_deg, dni)

    season = ~in_leaf(day, weather.latitude_deg) * (seasons - 1)
    sun_cells, sun_column = np.unique(season * CELLS + cell_at(elevation_deg, azimuth_deg), return_inverse=True)
    radiance, with_sun = (np.vstack([part * (season == s) for s in range(seasons)]) for part in (radiance, with_sun))
    beam = np.ascontiguousarray(sun.T, np.float32), dni.astype(np.float32)
    snow = np.zeros(len(hours), bool) if weather.snow is None else weather.snow[hours]
    return Sky(patches, hours, *beam, sun_cells, sun_column, radiance, with_sun, snow)


def in_leaf(day: Ints, latitude_deg: float) -> Bools:
    """Whether trees have their leaves on each day of the year. In the tropics they always do."""
    northern_day = day if latitude_deg > 0 else (day + 182) % 365
    return np.asarray(
        (northern_day >= LEAF_DAYS[0]) & (northern_day <= LEAF_DAYS[1]) | (abs(latitude_deg) < TROPIC_DEG)
    )


def _sun_in_patches(division: Dome, sun_up: Floats, azimuth_deg: Floats, dni_w_m2: Floats) -> Floats:
    """(patches, hours): the beam as radiance, shared so that an open horizontal plane gets just what it should."""
    row_up = division.directions[division.patch_at[0], 2]
    position = np.interp(sun_up, row_up, np.arange(len(row_up)))
    lower = np.minimum(position.astype(int), len(row_up) - 2)
    # Two rows, each over about a patch's width of slices.
    rows, shares = np.stack([lower, lower + 1]), np.stack([lower + 1 - position, position - lower])
    slices = np.round(azimuth_deg / CELL_DEG + np.arange(-2, 2)[:, None, None]).astype(int) % SLICES
    patch = division.patch_at[slices, rows]
    beam = shares * dni_w_m2 * sun_up / (shares * division.directions[patch, 2]).sum(axis=(0, 1))
    radiance = (beam / np.linalg.norm(division.vectors, axis=1)[patch]).astype(np.float32)
    hour = np.broadcast_to(np.arange(len(sun_up)), patch.shape)
    shape = len(division.vectors), len(sun_up)
    return np.asarray(sparse.coo_array((radiance.ravel(), (patch.ravel(), hour.ravel())), shape).toarray())
