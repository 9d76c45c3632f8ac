"""Irradiation of roofs and ground, as seen from above."""

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product

import numpy as np

from gis.core.errors import InputError, Note, Problem
from gis.core.executors import chunks, parallel_map
from gis.core.types import Floats, Ints, Progress, silent
from gis.core.year import MONTH_OF_HOUR
from gis.site import Grid, Site
from gis.weather.data import Weather
from irradiation.poa.integrate import Period
from irradiation.scene.cells import NO_TRIANGLE, highest_over
from irradiation.scene.heightfields import Raster, sample
from irradiation.scene.scene import Cutout, cut_out, scene_of, surroundings
from irradiation.scene.sensors import on_points
from irradiation.settings import SolarSettings
from irradiation.sky.radiance import sky_of
from irradiation.tracing.tiles import TILE_M, trace_coefficients, transmittances

MAX_CELLS = 25_000_000
_MARGIN_M = 20.0
_CELL_SIZES_M = (1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0)
_CELLS_PER_BUILDING, _FEWEST_CELLS, _MOST_CELLS = 200, 160_000, 1_000_000
"""The default cell is the smallest that keeps the map within so many cells."""
_TILE_SIDE = 128
_AZIMUTHS, _RAYS = 60, 16


@dataclass(frozen=True, eq=False)
class SolarMap:
    """Each cell holds the irradiation in kWh/m² of the roof or ground at its centre, on that surface's own slope."""

    annual: Grid
    monthly: Floats | None = None
    """(12, rows, columns), on the same cells."""
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class _Tile:
    cutout: Cutout
    points: Floats
    """(n, 3): the cells' centres, on the ground."""
    crowns: Floats
    settings: SolarSettings
    sun_cells: Ints
    periods: list[Period]


def solar_map(
    site: Site, weather: Weather, settings: SolarSettings, progress: Progress = silent, executor: Executor | None = None
) -> SolarMap:
    """The map covers the studied buildings, or the surface model or terrain if there are none."""
    frame, scene = map_frame(site, settings), scene_of(site, settings)
    crowns = transmittances(scene, settings)
    sky = sky_of(weather, settings.sky_patches, len(crowns))
    months = [MONTH_OF_HOUR[sky.hours] == month for month in range(12)]
    periods = [Period(sky, month) for month in months] if settings.map_monthly else [Period(sky)]
    rows, columns = frame.values.shape
    x = frame.west_m + (np.arange(columns) + 0.5) * frame.cell_m - scene.origin[0]
    y = frame.north_m - (np.arange(rows) + 0.5) * frame.cell_m - scene.origin[1]
    bands = np.empty((len(periods), rows, columns), np.float32)

    def tile(window: tuple[slice, slice]) -> _Tile:
        points = np.stack(np.meshgrid(x[window[1]], y[window[0]], [0.0]), axis=-1).reshape(-1, 3)
        points[:, 2] = sample(scene.ground, points[:, 0], points[:, 1])
        return _Tile(cut_out(scene, points, settings.shadow_reach_m), points, crowns, settings, sky.sun_cells, periods)

    side = int(np.clip(2 * TILE_M // frame.cell_m, 16, _TILE_SIDE))
    windows = list(product(chunks(rows, side), chunks(columns, side)))
    parts = parallel_map(_trace_cells, map(tile, windows), progress, "solar map", executor=executor, count=len(windows))
    for (down, across), part in zip(windows, parts, strict=True):
        bands[:, down, across] = part.reshape(len(periods), down.stop - down.start, -1)
    if not len(site.buildings) and (source := site.surface or site.terrain):
        bands[:, np.isnan(source.at(np.stack(frame.centres(), axis=-1).reshape(-1, 2))).reshape(rows, columns)] = np.nan
    annual = Grid(bands.sum(axis=0), frame.west_m, frame.north_m, frame.cell_m)
    return SolarMap(annual, bands if settings.map_monthly else None)


def _trace_cells(tile: _Tile) -> Floats:
    """(periods, n) in kWh/m²."""
    near, settings = surroundings(tile.cutout), tile.settings
    points, normals = _dropped(tile.points, tile.cutout)
    samples, rays = (int(np.ceil(count * settings.sampling)) for count in (1, _RAYS))
    sensors, rays_each = on_points(points, normals, samples), np.full(len(points), rays)
    coefficients = trace_coefficients(near, sensors, rays_each, tile.crowns, settings, tile.sun_cells, _AZIMUTHS)
    cosine, sine = np.cos(near.grid_north_rad), np.sin(near.grid_north_rad)
    to_true_north = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    normals = np.einsum("nk,kj->nj", normals, to_true_north).astype(np.float32, order="C")
    return np.array([period.irradiation_kwh_m2(coefficients, normals) for period in tile.periods], np.float32)


def map_frame(site: Site, settings: SolarSettings) -> Grid:
    """The map's cells, with no values yet. Raises InputError if there would be too many."""
    source = None if len(site.studied) else site.surface or site.terrain
    if source:
        # On the raster's own cells, if they are not too many.
        corner, step_m = np.tile([source.west_m, source.north_m], 2), source.cell_m
        west, south, east, north = corner + np.round(((site.bounds or source.bounds) - corner) / step_m) * step_m
        sizes_m, most = [step_m, *(size for size in _CELL_SIZES_M if size > step_m)], _MOST_CELLS
    else:
        bounds = (site.studied if len(site.studied) else site.buildings).total_bounds
        west, south, east, north = np.round(bounds + np.array([-1, -1, 1, 1]) * _MARGIN_M)
        sizes_m = list(_CELL_SIZES_M)
        most = min(max(_CELLS_PER_BUILDING * len(site.studied), _FEWEST_CELLS), _MOST_CELLS)
    width_m, height_m = east - west, north - south
    cell_m = settings.map_cell_m or next(
        (size for size in sizes_m if width_m * height_m / size**2 <= most), sizes_m[-1]
    )
    rows, columns = (max(int(np.ceil(length_m / cell_m - 1e-6)), 1) for length_m in (height_m, width_m))
    if rows * columns > MAX_CELLS:
        smallest_m = np.ceil(10.1 * np.sqrt(width_m * height_m / MAX_CELLS)) / 10
        cause = f"a map of {rows * columns:,} cells is more than the limit of {MAX_CELLS:,}"
        raise InputError(Problem("", "solar.map_cell_m", cause, f"Use cells of {smallest_m:g} m or more."))
    return Grid(np.broadcast_to(np.nan, (rows, columns)), float(west), float(north), float(cell_m))


def _dropped(points: Floats, cutout: Cutout) -> tuple[Floats, Floats]:
    """Each point raised from the ground to the highest roof above it, if there is one; and its normal."""
    (x, y, z), ground, triangles = points.T, cutout.ground, np.concatenate([cutout.roofs, cutout.loose])
    # Ground that is only a guess hides no roof.
    found, top_m = highest_over(triangles, np.stack([x, y, np.minimum(z, ground.highest_m)], axis=1))
    on_roof = found != NO_TRIANGLE
    east, north = (_gentler_slope(ground, points, *way) for way in ground.cell_m * np.eye(2))
    normals = np.stack([-east, -north, np.ones(len(points))], axis=1)
    a, b, c = triangles[found[on_roof]].transpose(1, 0, 2)
    normals[on_roof] = np.cross(b - a, c - a)
    normals /= np.copysign(np.linalg.norm(normals, axis=1), normals[:, 2])[:, None]
    return np.stack([x, y, np.where(on_roof, top_m, z)], axis=1), normals


def _gentler_slope(ground: Raster, points: Floats, dx: float, dy: float) -> Floats:
    """Of the slopes ahead and behind, the gentler, so that a roof's edge in a surface model does not tilt the roof."""
    x, y, z = points.T
    ahead, behind = sample(ground, x + dx, y + dy) - z, z - sample(ground, x - dx, y - dy)
    return np.asarray(np.where(np.abs(ahead) < np.abs(behind), ahead, behind) / ground.cell_m)
