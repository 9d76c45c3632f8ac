"""When snow lies on the ground, by a weather file's snow depth or albedo."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gis.core.types import Bools, Floats

LEAST_DEPTH = 0.01
"""A centimetre in the files that give metres, and any snow at all in those that give centimetres or inches."""
LEAST_ALBEDO = 0.45
WARMEST_WEEK_C = 8.0
"""In a warmer week, a bright ground is sand or salt, and a depth is a code for no data."""


def snow_on_ground(depth: Floats, albedo: Floats, air_c: Floats) -> Bools | None:
    """The hours with snow, or None if there are none. All arrays are hourly; `depth` and `albedo` may have NaN."""
    cold = uniform_filter1d(air_c, 7 * 24, mode="wrap") < WARMEST_WEEK_C
    snow = cold & ((depth >= LEAST_DEPTH) | (albedo >= LEAST_ALBEDO))
    return np.asarray(snow) if snow.any() else None
