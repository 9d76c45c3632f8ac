"""Daylight coefficients times the sky: POA irradiance by the hour, and irradiation over a period.

These are plain loops rather than BLAS calls, so that no result depends on a thread count.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from gis.core.jit import kernel, step
from gis.core.lanes import LANES, Lanes, aligned, load, spread, store
from gis.core.types import Bools, Floats, Ints
from irradiation.sky.radiance import Sky
from irradiation.tracing.sky_view import FULL
from irradiation.tracing.tiles import DaylightCoefficients

Incidence = Callable[[Floats], Floats]
"""Gives the incidence angle modifier (IAM) from angles of incidence in degrees, as `pvlib.iam` does."""

_COSINE_STEPS = 1024
_ROWS, _HOURS = 4, 2 * LANES


def iam_table(incidence: Incidence | None) -> Floats:
    """Tabulate an incidence angle modifier (IAM) in equal steps of the cosine of incidence.

    Parameters
    ----------
    incidence : callable or None
        The modifier, 0 to 1, from angles in degrees. None stands for no cover, and gives 1 at every angle.

    Returns
    -------
    (1025,) array
        From grazing to normal incidence, at the middle of each step. `iam_at` reads it.
    """
    angles_deg = np.degrees(np.arccos((np.arange(_COSINE_STEPS + 1) + 0.5).clip(max=_COSINE_STEPS) / _COSINE_STEPS))
    return np.asarray(incidence(angles_deg) if incidence else np.ones_like(angles_deg), np.float32)


def iam_at(iam: Floats, cosines: Floats) -> Floats:
    """The incidence angle modifier at these cosines of incidence, from an `iam_table`."""
    return iam[(np.clip(cosines, 0, 1) * _COSINE_STEPS).astype(np.intp)]


def from_patches(coefficients_sr: Floats, radiance: Floats) -> Floats:
    """(n, hours) in W/m², from (n, patches) and (patches, hours)."""
    rows, hours = len(coefficients_sr), radiance.shape[1]
    if rows < _ROWS or hours < _HOURS:
        more_rows, more_hours = (0, max(_ROWS - rows, 0)), (0, max(_HOURS - hours, 0))
        padded = np.pad(coefficients_sr, [more_rows, (0, 0)]), np.pad(radiance, [(0, 0), more_hours])
        return np.ascontiguousarray(from_patches(*padded)[:rows, :hours])
    irradiance = np.empty((rows, hours), np.float32)
    _multiply(np.ascontiguousarray(coefficients_sr, np.float32), radiance, aligned(len(radiance), _HOURS), irradiance)
    return irradiance


def add_snow(irradiance: Floats, gain_sr: Floats, sky: Sky) -> None:
    """Add to (n, hours) what snow reflects beyond bare ground. `gain_sr` is `reflected_sr` times `snow_gain`."""
    irradiance[:, sky.snow] += from_patches(gain_sr, np.ascontiguousarray(sky.radiance_with_sun[:, sky.snow]))


def from_sun(weights: sparse.csr_array, sunlit: Ints, normals: Floats, sky: Sky, iam: Floats) -> Floats:
    """(len(weights), hours): weighted sums of the beam on the sensors, in W/m², after the IAM."""
    irradiance = np.zeros((weights.shape[0], len(sky.hours)), np.float32)
    terms = weights.indptr.astype(np.int64), weights.indices.astype(np.int64), weights.data.astype(np.float32)
    iam = iam if (iam != 1).any() else iam[:0]  # The kernel skips an empty table.
    _add_beam(*terms, sunlit, normals, sky.sun, sky.dni_w_m2, sky.sun_column.astype(np.uint32), iam, irradiance)
    return irradiance


class Period:
    """The light of some hours, summed, so that irradiation costs no pass over the hours."""

    def __init__(self, sky: Sky, chosen: Bools | None = None) -> None:
        kwh = np.full(len(sky.hours), 1e-3) if chosen is None else chosen * 1e-3
        beam = [np.bincount(sky.sun_column, part * sky.dni_w_m2 * kwh, len(sky.sun_cells)) for part in sky.sun]
        self.beam = np.array(beam, np.float32)
        """(3, sun cells): the sun's direction times its energy, in kWh/m²."""
        self.radiance = np.einsum("ph,h->p", sky.radiance, kwh)
        self.radiance_with_sun = np.einsum("ph,h->p", sky.radiance_with_sun, kwh)
        self.radiance_on_snow = np.einsum("ph,h->p", sky.radiance_with_sun[:, sky.snow], kwh[sky.snow])

    def irradiation_kwh_m2(self, coefficients: DaylightCoefficients, normals: Floats) -> Floats:
        """`coefficients.sunlit` holds the sun's cells only."""
        total = np.zeros(len(normals))
        _sum_beam(coefficients.sunlit, normals, self.beam, total)
        total += np.einsum("np,p->n", coefficients.diffuse_sr, self.radiance)
        if self.radiance_on_snow.any():
            total += coefficients.snow_gain * np.einsum("np,p->n", coefficients.reflected_sr, self.radiance_on_snow)
        return np.asarray(total + np.einsum("np,p->n", coefficients.reflected_sr, self.radiance_with_sun))


@kernel
def _multiply(coefficients: Floats, radiance: Floats, panel: Floats, irradiance: Floats) -> None:
    """Four rows by 32 hours at a time, which the registers hold. The last of each overlap those before them."""
    rows, hours = irradiance.shape
    for start in range(0, hours, _HOURS):
        early = min(start, hours - _HOURS)
        for patch in range(len(radiance)):
            store(panel, (patch, 0), load(radiance, (patch, early)))
            store(panel, (patch, LANES), load(radiance, (patch, early + LANES)))
        for top in range(0, rows, _ROWS):
            row = min(top, rows - _ROWS)
            a = b = c = d = spread(0), spread(0)
            for patch in range(len(radiance)):
                sky = load(panel, (patch, 0)), load(panel, (patch, LANES))
                a, b = _plus(a, coefficients[row, patch], sky), _plus(b, coefficients[row + 1, patch], sky)
                c, d = _plus(c, coefficients[row + 2, patch], sky), _plus(d, coefficients[row + 3, patch], sky)
            for offset, light in enumerate((a, b, c, d)):
                store(irradiance, (row + offset, early), light[0])
                store(irradiance, (row + offset, early + LANES), light[1])


@step
def _plus(light: tuple[Lanes, Lanes], coefficient: float, sky: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    return light[0] + coefficient * sky[0], light[1] + coefficient * sky[1]


@kernel
def _add_beam(
    first: Ints, sensors: Ints, weights: Floats, sunlit: Ints, normals: Floats,
    sun: Floats, dni: Floats, sun_column: Ints, iam: Floats, irradiance: Floats,
) -> None:  # fmt: skip
    for row in range(len(irradiance)):
        out = irradiance[row]
        for term in range(first[row], first[row + 1]):
            lit, normal, weight = sunlit[sensors[term]], normals[sensors[term]], weights[term] / np.float32(FULL)
            nx, ny, nz = normal[0], normal[1], normal[2]
            for hour in range(len(dni)):
                cosine = max(nx * sun[0, hour] + ny * sun[1, hour] + nz * sun[2, hour], np.float32(0))
                if len(iam):
                    cosine *= iam[np.uint32(cosine * np.float32(_COSINE_STEPS))]
                out[hour] += weight * lit[sun_column[hour]] * dni[hour] * cosine


@kernel
def _sum_beam(sunlit: Ints, normals: Floats, beam: Floats, total: Floats) -> None:
    for row in range(len(normals)):
        nx, ny, nz, summed = normals[row, 0], normals[row, 1], normals[row, 2], np.float32(0)
        for cell in range(beam.shape[1]):
            on_plane = max(nx * beam[0, cell] + ny * beam[1, cell] + nz * beam[2, cell], np.float32(0))
            summed += np.float32(sunlit[row, cell]) * on_plane
        total[row] = summed / FULL
