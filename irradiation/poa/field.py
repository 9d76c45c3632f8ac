"""Plane-of-array (POA) irradiance of every surface and hour, held as daylight coefficients until it is asked for."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from gis.core.errors import Note
from gis.core.executors import chunks, parallel_map
from gis.core.types import Floats, Progress, silent
from gis.core.year import HOURS
from gis.weather.data import Weather
from irradiation.poa.integrate import Incidence, Period, add_snow, from_patches, from_sun, iam_at, iam_table
from irradiation.scene.faces import normals_of
from irradiation.settings import SolarSettings
from irradiation.sky.patches import CELL_DEG, RING_STERADIANS, RINGS, SLICES, dome
from irradiation.sky.radiance import Sky, sky_of
from irradiation.tracing.sky_view import FULL
from irradiation.tracing.tiles import DaylightCoefficients, albedos, snow_excess
from irradiation.tracing.visibility import Visibility

_SURFACES_AT_ONCE = 1024
_SUMS_AT_ONCE = 64


class Irradiance(NamedTuple):
    """Plane-of-array irradiance as hourly means in W/m², by the path that the light took.

    Attributes
    ----------
    beam : (n, 8760) array
        Straight from the sun.
    diffuse : (n, 8760) array
        Straight from the sky.
    reflected : (n, 8760) array
        From both, by way of ground, walls and roofs.
    """

    beam: Floats
    diffuse: Floats
    reflected: Floats

    @property
    def total(self) -> Floats:
        """(n, 8760): global irradiance, the sum of the three parts."""
        return self.beam + self.diffuse + self.reflected


@dataclass(frozen=True, eq=False)
class SolarField:
    """Plane-of-array irradiance on the studied buildings' roofs and facades, as `irradiance_on` returns it.

    Annual figures are in `surfaces`. Hours are not stored: `hourly` and `hourly_sum` multiply them out from the
    daylight coefficients and the sky.
    """

    surfaces: gpd.GeoDataFrame
    """One row per roof or band of a facade, indexed from 0: `building` (its row number), `kind`, `area_m2`,
    `tilt_deg`, `azimuth_deg`, `height_m` (of the centre, above the building's ground), `sky_view`,
    `irradiation_kwh_m2` and `shading_loss` (the share lost against the same plane in open, level country)."""
    normals: Floats
    coefficients: DaylightCoefficients
    """Of `sunlit`, only the columns `sky.sun_cells`."""
    sky: Sky
    weather: Weather
    settings: SolarSettings
    notes: tuple[Note, ...] = ()

    def hourly(self, rows: ArrayLike) -> Irradiance:
        """The irradiance on some surfaces.

        Parameters
        ----------
        rows : array_like
            Row numbers of `surfaces`, or a boolean mask over them.

        Returns
        -------
        Irradiance
            Each part is (selected rows, 8760), in W/m².
        """
        return self.hourly_sum(selection(rows, len(self.surfaces)))

    def hourly_sum(self, weights: Any, *, incidence: Incidence | None = None, open_sky: bool = False) -> Irradiance:
        """`weights @ irradiance`, at far less cost than by way of `hourly`.

        Parameters
        ----------
        weights : (n, surfaces) sparse or dense matrix
            Each row gives one weighted sum.
        incidence : callable, optional
            The incidence angle modifier: the share that glazing lets through, from angles in degrees, as in
            `pvlib.iam`. It is applied to the beam, to each patch of sky, and as its mean to reflected light.
        open_sky : bool
            Whether every surface stands alone in open, level country.

        Returns
        -------
        Irradiance
            Each part is (n, 8760), in W/m² times the unit of the weights: with areas in m², in W.
        """
        weights, iam = sparse.csr_array(weights, dtype=np.float32), iam_table(incidence)
        if weights.ndim != 2 or weights.shape[1] != len(self.surfaces):
            raise ValueError(f"weights must have a column for each of the {len(self.surfaces)} surfaces")
        year = Irradiance(*np.zeros((3, weights.shape[0], HOURS), np.float32))

        def fill(rows: slice) -> None:
            part = weights[rows]
            used, columns = np.unique(part.indices, return_inverse=True)
            part = sparse.csr_array((part.data, columns, part.indptr), shape=(part.shape[0], len(used)))
            normals = self.normals[used]
            coefficients = unobstructed(normals, self.sky, self.settings) if open_sky else self.coefficients.of(used)
            for whole, light in zip(year, poa_irradiance(part, coefficients, normals, self.sky, iam), strict=True):
                whole[rows, self.sky.hours] = light

        list(parallel_map(fill, chunks(weights.shape[0], _SUMS_AT_ONCE)))
        return year

    def sky_dome(self) -> pd.DataFrame:
        """The cumulative sky: the year's sun and sky light from each patch, on an unshaded plane that faces it.

        Returns
        -------
        pandas.DataFrame
            A row per patch: its bounds `azimuth_from_deg`, `azimuth_to_deg`, `elevation_from_deg` and
            `elevation_to_deg`, and `beam_kwh_m2`, `diffuse_kwh_m2` and their sum `irradiation_kwh_m2`.
        """
        sky, patch = self.sky, dome(self.sky.patches).patch_of_cell
        azimuth, elevation = np.array(np.divmod(np.arange(len(patch)), RINGS)) * float(CELL_DEG)
        cells = pd.DataFrame({"azimuth": azimuth, "elevation": elevation, "sr": np.tile(RING_STERADIANS, SLICES)})
        low, high, size = (cells.groupby(patch).agg(how) for how in ("min", "max", "sum"))
        beam = np.bincount(patch[sky.sun_cells[sky.sun_column] % len(patch)], sky.dni_w_m2, sky.patches) / 1000
        diffuse = Period(sky).radiance.reshape(-1, sky.patches).sum(axis=0) * size["sr"]
        return pd.DataFrame({
            "azimuth_from_deg": low["azimuth"], "azimuth_to_deg": high["azimuth"] + CELL_DEG,
            "elevation_from_deg": low["elevation"], "elevation_to_deg": high["elevation"] + CELL_DEG,
            "beam_kwh_m2": beam, "diffuse_kwh_m2": diffuse, "irradiation_kwh_m2": beam + diffuse,
        })  # fmt: skip


def solar_field(
    visibility: Visibility, weather: Weather, settings: SolarSettings, progress: Progress = silent
) -> SolarField:
    """Put the year's weather on the traced surfaces."""
    traced, surfaces = visibility.coefficients, visibility.surfaces.copy()
    sky = sky_of(weather, visibility.patches, seasons=traced.diffuse_sr.shape[1] // visibility.patches)
    year, normals = Period(sky), normals_of(surfaces).astype(np.float32)
    coefficients = replace(traced, sunlit=np.empty((len(surfaces), len(sky.sun_cells)), np.uint8))
    shaded, unshaded = np.zeros((2, len(surfaces)))

    def add_up(rows: slice) -> None:
        coefficients.sunlit[rows] = traced.of(rows).under(sky.sun_cells).sunlit
        shaded[rows] = year.irradiation_kwh_m2(coefficients.of(rows), normals[rows])
        unshaded[rows] = year.irradiation_kwh_m2(unobstructed(normals[rows], sky, settings), normals[rows])

    list(parallel_map(add_up, chunks(len(surfaces), _SURFACES_AT_ONCE), progress, "adding up the year"))
    surfaces["irradiation_kwh_m2"] = shaded
    surfaces["shading_loss"] = np.maximum(unshaded - shaded, 0) / np.maximum(unshaded, 1e-9)
    return SolarField(surfaces, normals, coefficients, sky, weather, settings, visibility.notes)


def selection(rows: ArrayLike, count: int) -> sparse.csr_array:
    """The weights that pick these of `count` rows, which are given as for any array."""
    chosen = np.arange(count)[np.atleast_1d(rows)] if np.size(rows) else np.zeros(0, int)
    return sparse.csr_array((np.ones(len(chosen)), chosen, np.arange(len(chosen) + 1)), shape=(len(chosen), count))


def poa_irradiance(
    weights: sparse.csr_array, coefficients: DaylightCoefficients, normals: Floats, sky: Sky, iam: Floats
) -> Irradiance:
    """Weighted sums of plane-of-array irradiance, after the incidence angle modifier.

    The beam is DNI × cos(incidence) × the sunlit share. Diffuse and reflected light are sums over the patches of
    daylight coefficient × radiance.

    Parameters
    ----------
    weights : (n, sensors) sparse matrix
        Each row gives one sum.
    coefficients : DaylightCoefficients
        Of the sensors, with only the cells `sky.sun_cells`.
    normals : (sensors, 3) array
        Unit vectors: east, true north, up.
    sky : Sky
        The sun and the patches' radiance.
    iam : array
        From `iam_table`.

    Returns
    -------
    Irradiance
        Each part is (n, hours of `sky`), in W/m² times the unit of the weights.
    """
    diffuse_sr, reflected_sr = after_iam(coefficients, normals, sky, iam)
    light = Irradiance(
        from_sun(weights, coefficients.sunlit, normals, sky, iam),
        from_patches(weights @ diffuse_sr, sky.radiance),
        from_patches(weights @ reflected_sr, sky.radiance_with_sun),
    )
    if sky.snow.any():
        add_snow(light.reflected, weights @ (reflected_sr * coefficients.snow_gain[:, None]), sky)
    return light


def after_iam(coefficients: DaylightCoefficients, normals: Floats, sky: Sky, iam: Floats) -> tuple[Floats, Floats]:
    """The diffuse and reflected coefficients, each (sensors, patches) in sr, times the incidence angle modifier.

    Sky light takes the modifier at each patch's own angle. Reflected light has no known direction, and takes the mean.
    """
    if (iam == 1).all():
        return coefficients.diffuse_sr, coefficients.reflected_sr
    by_patch = np.tile(iam_at(iam, _towards(normals, dome(sky.patches).directions)), sky.seasons)
    return coefficients.diffuse_sr * by_patch, coefficients.reflected_sr * diffuse_iam(iam)


def diffuse_iam(iam: Floats) -> float:
    """The incidence angle modifier for isotropic light: 2 ∫ IAM(μ) μ dμ over the cosine of incidence μ, from 0 to 1."""
    return float(np.average(iam, weights=np.arange(len(iam))))


def unobstructed(normals: Floats, sky: Sky, settings: SolarSettings) -> DaylightCoefficients:
    """The daylight coefficients of planes with nothing around them but level, unshaded ground."""
    vectors = dome(sky.patches).vectors.astype(np.float32)
    albedo = albedos(settings)[0]
    ground_view = (1 - normals[:, 2:]) / 2 * albedo * (settings.bounces > 0)
    return DaylightCoefficients(
        np.full((len(normals), len(sky.sun_cells)), FULL, np.uint8),
        np.tile(np.maximum(_towards(normals, vectors), 0), sky.seasons),
        np.tile(ground_view * vectors[:, 2], sky.seasons),
        np.full(len(normals), snow_excess(settings) / albedo if albedo else 0.0, np.float32),
    )


def _towards(normals: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("nk,kp->np", normals, np.ascontiguousarray(vectors.T, np.float32)))
