"""Irradiance for scripts: on all of a site's surfaces, or at any point on a plane that faces any way."""

import numpy as np
from numpy.typing import ArrayLike

from gis.core.executors import parallel_map
from gis.core.types import Floats, Ints
from gis.core.year import HOURS
from gis.site import Site
from gis.weather.data import Weather
from irradiation.poa.field import Irradiance, SolarField, poa_irradiance, selection, solar_field
from irradiation.poa.integrate import iam_table
from irradiation.scene.scene import cut_out, scene_of, surroundings
from irradiation.scene.sensors import on_points
from irradiation.settings import SolarSettings
from irradiation.sky.patches import direction
from irradiation.sky.radiance import sky_of
from irradiation.tracing.tiles import tiles, trace_coefficients, transmittances
from irradiation.tracing.visibility import visibility

_SAMPLES, _RAYS = 8, 512
_POINTS_PER_TILE = 500


def irradiance_on(site: Site, weather: Weather, settings: SolarSettings | None = None) -> SolarField:
    """Plane-of-array irradiance on every roof and facade band of the studied buildings, with shade and reflection.

    Daylight coefficients are traced once from the geometry, and multiplied by each hour's sun and by the all-weather
    sky of Perez, Seals and Michalsky (1993).

    Parameters
    ----------
    site : Site
        As from `gis.site_from_footprints`.
    weather : Weather
        As from `gis.read_weather`.
    settings : SolarSettings, optional
        Albedo, number of bounces and fineness of sampling.

    Returns
    -------
    SolarField
        Its `surfaces` hold the annual irradiation in kWh/m², and its `hourly` gives the irradiance in W/m².
    """
    settings = settings or SolarSettings()
    return solar_field(visibility(site, settings), weather, settings)


def irradiance_at(
    site: Site,
    weather: Weather,
    points: ArrayLike,
    tilt_deg: ArrayLike = 0.0,
    azimuth_deg: ArrayLike = 180.0,
    settings: SolarSettings | None = None,
) -> Irradiance:
    """Hourly plane-of-array irradiance on small planes among the site's buildings, trees and terrain.

    The method is that of `irradiance_on`.

    Parameters
    ----------
    site : Site
        As from `gis.site_from_footprints`.
    weather : Weather
        As from `gis.read_weather`.
    points : (n, 3) or (3,) array_like
        x and y in the site's CRS, and the elevation, in m. One point may have many directions. A point may lie on a
        surface; it is moved 2 cm the way it faces.
    tilt_deg : float or (n,) array_like
        0 faces up, 90 is upright, 180 faces down.
    azimuth_deg : float or (n,) array_like
        Clockwise from true north.
    settings : SolarSettings, optional
        Albedo, number of bounces and fineness of sampling.

    Returns
    -------
    Irradiance
        Beam, diffuse and reflected parts, each (n, 8760) in W/m².

    Raises
    ------
    ValueError
        If the shapes do not fit together, or a value is not finite.
    """
    settings = settings or SolarSettings()
    places, tilts, azimuths = _checked(points, tilt_deg, azimuth_deg)
    scene = scene_of(site, settings)
    places, crowns = places - scene.origin, transmittances(scene, settings)
    sky = sky_of(weather, settings.sky_patches, len(crowns))
    year = Irradiance(*np.zeros((3, len(places), HOURS), np.float32))

    def trace(rows: Ints) -> None:
        samples, rays = (round(count * settings.sampling) for count in (_SAMPLES, _RAYS))
        sensors = on_points(places[rows], direction(90 - tilts[rows], azimuths[rows] - site.grid_north_deg), samples)
        cutout = cut_out(scene, places[rows], settings.shadow_reach_m)
        coefficients = trace_coefficients(
            surroundings(cutout), sensors.under(cutout.roofs), np.full(len(rows), rays), crowns, settings, sky.sun_cells
        )
        normals = direction(90 - tilts[rows], azimuths[rows]).astype(np.float32)
        parts = poa_irradiance(selection(np.arange(len(rows)), len(rows)), coefficients, normals, sky, iam_table(None))
        for whole, light in zip(year, parts, strict=True):
            whole[rows[:, None], sky.hours] = light

    list(parallel_map(trace, tiles(places[:, :2], np.ones(len(places)), _POINTS_PER_TILE)))
    return year


def _checked(points: ArrayLike, tilt_deg: ArrayLike, azimuth_deg: ArrayLike) -> tuple[Floats, Floats, Floats]:
    places = np.atleast_2d(np.asarray(points, float))
    if places.ndim != 2 or places.shape[1] != 3:
        raise ValueError(f"points must be (n, 3): x, y and elevation; got {places.shape}")
    columns = np.stack(np.broadcast_arrays(*places.T, np.asarray(tilt_deg, float), np.asarray(azimuth_deg, float)), 1)
    if columns.ndim != 2 or not np.isfinite(columns).all():
        raise ValueError("points, tilts and azimuths must be finite, with one tilt and azimuth for each point")
    return columns[:, :3], columns[:, 3], columns[:, 4]
