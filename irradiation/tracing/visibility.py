"""What each roof and facade sees of the sky and of other surfaces. It depends on geometry alone, not on weather."""

from concurrent.futures import Executor
from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from gis.core.errors import Note
from gis.core.executors import parallel_map
from gis.core.types import Floats, Ints, Progress, silent
from gis.site import Site
from irradiation.scene.faces import Pieces, in_bands, normals_of, pieces_of
from irradiation.scene.scene import Cutout, cut_out, scene_of, surroundings
from irradiation.scene.sensors import on_pieces
from irradiation.settings import SolarSettings
from irradiation.sky.patches import CELLS
from irradiation.sky.radiance import LEAF_DAYS
from irradiation.tracing.tiles import DaylightCoefficients, tiles, trace_coefficients, transmittances

_SAMPLES_PER_TILE = 12_000
_RAYS_PER_SAMPLE = 48


@dataclass(frozen=True, eq=False)
class Visibility:
    surfaces: gpd.GeoDataFrame
    """The studied buildings' roofs and facade bands: `building`, `kind`, `area_m2`, `tilt_deg`, `azimuth_deg`,
    `height_m` (of the centre, above the building's ground) and `sky_view` (with trees in leaf)."""
    coefficients: DaylightCoefficients
    patches: int
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class _Tile:
    cutout: Cutout
    pieces: Pieces
    normals: Floats
    samples: Ints
    crowns: Floats
    settings: SolarSettings


def visibility(
    site: Site, settings: SolarSettings, progress: Progress = silent, executor: Executor | None = None
) -> Visibility:
    """Trace the studied buildings' surfaces, tile by tile."""
    scene = scene_of(site, settings)
    studied = site.buildings["studied"].to_numpy(bool)[site.faces["building"].to_numpy(int)]
    faces = site.faces[studied & (site.faces["kind"] != "soffit") & (site.faces["area_m2"] > 0)]
    columns = ["building", "kind", "area_m2", "tilt_deg", "azimuth_deg", faces.geometry.name]
    surfaces = in_bands(faces[columns], site.grid_north_deg, settings.band_m)
    pieces, normals = pieces_of(surfaces, site.grid_north_deg), normals_of(surfaces, site.grid_north_deg)
    centres = _centres(pieces, len(surfaces))
    samples = _samples(surfaces["area_m2"].to_numpy(float), normals[:, 2], settings.sampling)
    crowns = transmittances(scene, settings)

    count, patches = len(surfaces), len(crowns) * settings.sky_patches
    diffuse_sr, reflected_sr = np.empty((2, count, patches), np.float32)
    whole = DaylightCoefficients(
        np.empty((count, len(crowns) * CELLS), np.uint8), diffuse_sr, reflected_sr, np.empty(count, np.float32)
    )

    def tile(rows: Ints) -> _Tile:
        own = pieces.of(rows, scene.origin)
        cutout = cut_out(scene, own.corners.reshape(-1, 3), settings.shadow_reach_m)
        return _Tile(cutout, own, normals[rows], samples[rows], crowns, settings)

    groups = tiles(centres[:, :2], samples.astype(float), _SAMPLES_PER_TILE)
    parts = parallel_map(
        _trace_surfaces, map(tile, groups), progress, "tracing shade", executor=executor, count=len(groups)
    )
    for rows, part in zip(groups, parts, strict=True):
        whole.sunlit[rows], whole.snow_gain[rows] = part.sunlit, part.snow_gain
        whole.diffuse_sr[rows], whole.reflected_sr[rows] = part.diffuse_sr, part.reflected_sr
    surfaces["height_m"] = (
        centres[:, 2] - site.buildings["ground_m"].to_numpy(float)[surfaces["building"].to_numpy(int)]
    )
    surfaces["sky_view"] = np.minimum(whole.diffuse_sr[:, : settings.sky_patches].sum(axis=1, dtype=float) / np.pi, 1)
    return Visibility(surfaces, whole, settings.sky_patches, _tree_notes(settings) if scene.has_trees else ())


def _trace_surfaces(tile: _Tile) -> DaylightCoefficients:
    sensors = on_pieces(tile.pieces, tile.normals, tile.samples).under(tile.cutout.roofs)
    rays, cells = tile.samples * _RAYS_PER_SAMPLE, np.arange(len(tile.crowns) * CELLS)
    return trace_coefficients(surroundings(tile.cutout), sensors, rays, tile.crowns, tile.settings, cells)


def _samples(area_m2: Floats, up: Floats, sampling: float) -> Ints:
    """How many points of a surface look along each slice of the sky. Light varies less over what faces up."""
    return np.asarray(np.ceil(np.clip(np.sqrt(area_m2) / (1.5 + 1.5 * up.clip(0)), 2, 32) * sampling - 1e-6), np.int64)


def _centres(pieces: Pieces, count: int) -> Floats:
    """(count, 3): each polygon's centre of area."""
    a, b, c = pieces.corners.transpose(1, 2, 0)
    middles, area_m2 = np.where(pieces.is_rectangle, (b + c) / 2, (a + b + c) / 3), pieces.area_m2 + 1e-12
    sums = np.stack([np.bincount(pieces.polygon, middle * area_m2, count) for middle in middles], axis=1)
    return np.asarray(sums / np.bincount(pieces.polygon, area_m2, count)[:, None])


def _tree_notes(settings: SolarSettings) -> tuple[Note, ...]:
    text = (
        f"Tree crowns are taken to pass {settings.leaf_on_transmittance:.0%} of the light in leaf and "
        f"{settings.leaf_off_transmittance:.0%} when bare; outside the tropics they are in leaf for "
        f"{LEAF_DAYS[1] - LEAF_DAYS[0] + 1} days"
    )
    return (Note(text),)
