"""Calls the kernels that every site needs, on one wall in open land, so that they are compiled."""

import numpy as np
from scipy import sparse

from irradiation.poa.integrate import Period, from_patches, from_sun, iam_table
from irradiation.scene.heightfields import NOTHING_M, level
from irradiation.scene.scene import Surroundings
from irradiation.scene.sensors import on_points
from irradiation.settings import SolarSettings
from irradiation.sky.radiance import Sky
from irradiation.tracing.reflections import cast, no_reflectors
from irradiation.tracing.tiles import DaylightCoefficients, trace_coefficients


def rehearse_backwards() -> None:
    """The kernels that a run needs last come first, so that a run that compiles at the same time shares the work."""
    one, light, sunlit = np.zeros(1, np.int64), np.ones((1, 1), np.float32), np.ones((1, 1), np.uint8)
    nothing, no_edges = level(NOTHING_M), np.zeros((9, 0), np.float32)
    near = Surroundings(no_edges, None, 1e3, 0.0, level(0), nothing, np.zeros((0, 3)), nothing, nothing.heights)
    wall = on_points(np.ones((1, 3)), np.eye(3)[:1], 1)
    sky = Sky(1, one, np.ones((3, 1), np.float32), light[0], one, one, light, light, one > 0)

    from_patches(light, light)
    from_sun(sparse.csr_array(light), sunlit, wall.normals, sky, iam_table(None))
    Period(sky).irradiation_kwh_m2(DaylightCoefficients(sunlit, light, light, light[0]), wall.normals)
    cast(near, wall, one + 8, no_reflectors(16), 0)
    trace_coefficients(near, wall, one + 8, np.ones(1), SolarSettings(), one)
