"""Traces one tile: a group of sensors that lie near each other. Tiles share nothing that changes."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gis.core.jit import TINY, Single, kernel
from gis.core.lanes import LANES, load, store
from gis.core.types import Floats, Ints
from irradiation.scene.scene import Scene, Surroundings
from irradiation.scene.sensors import Sensors
from irradiation.settings import SolarSettings
from irradiation.sky.patches import SLICES, dome
from irradiation.tracing.bundles import AZIMUTHS, GROUND
from irradiation.tracing.reflections import INDOORS, OPEN_LAND, Links, cast, no_reflectors
from irradiation.tracing.sky_view import sky_view

TILE_M = 500.0
_REFLECTOR_RAYS = 4
_REFLECTS_WITHIN_M, _REFLECTS_PER_M = 100.0, 10.0
"""Solids reflect, and shade what reflects, within this distance of a tile and so much more for each metre of relief."""


@dataclass(frozen=True, eq=False)
class DaylightCoefficients:
    """How sensors answer to any sun and sky: irradiance is the sum over patches of coefficient × radiance.

    They depend on geometry and albedo, not on weather. Columns are laid out season by season, as in `Sky`.
    """

    sunlit: Ints
    """(n, cells): the share of the sensor that a sun in each cell lights, out of FULL."""
    diffuse_sr: Floats
    """(n, patches): irradiance straight from each patch, per unit of its radiance."""
    reflected_sr: Floats
    """(n, patches): the same by way of ground, walls and roofs."""
    snow_gain: Floats
    """(n,): the share by which snow on the ground adds to the reflected light."""

    def of(self, rows: Ints | slice) -> "DaylightCoefficients":
        return DaylightCoefficients(
            self.sunlit[rows], self.diffuse_sr[rows], self.reflected_sr[rows], self.snow_gain[rows]
        )

    def under(self, sun_cells: Ints) -> "DaylightCoefficients":
        """The same with only the cells that a sky's sun stands in."""
        return replace(self, sunlit=self.sunlit.take(sun_cells, axis=1))


def tiles(points: Floats, weights: Floats, most: float) -> list[Ints]:
    """Rows of the (n, 2) points, halved again and again until each part weighs at most `most` and fits in TILE_M."""
    done, waiting = [], [np.arange(len(points))] if len(points) else []
    while waiting:
        rows = waiting.pop()
        extent = np.ptp(points[rows], axis=0).round(3)
        if len(rows) == 1 or (weights[rows].sum() <= most and extent.max() <= TILE_M):
            done.append(np.sort(rows))
            continue
        along = (points[rows] - points[rows].min(axis=0))[:, extent.argmax()].round(3)
        rows = rows[np.argsort(along, kind="stable")]
        running = np.cumsum(weights[rows])
        half = np.count_nonzero(along < extent.max() / 2) if running[-1] <= most else np.sum(running <= running[-1] / 2)
        waiting += np.split(rows, [np.clip(half, 1, len(rows) - 1)])
    return sorted(done, key=lambda rows: -weights[rows].sum())


def transmittances(scene: Scene, settings: SolarSettings) -> Floats:
    """Of tree crowns, in each season. A scene with no trees has one season."""
    return np.array([settings.leaf_on_transmittance, settings.leaf_off_transmittance][: 1 + scene.has_trees])


def albedos(settings: SolarSettings) -> Floats:
    """Of ground, walls and roofs."""
    own = settings.ground_albedo, settings.wall_albedo, settings.roof_albedo
    return np.array([settings.albedo if albedo is None else albedo for albedo in own], np.float32)


def snow_excess(settings: SolarSettings) -> float:
    """By how much snow raises the ground's albedo."""
    return max(settings.snow_albedo - float(albedos(settings)[GROUND]), 0.0)


def trace_coefficients(
    near: Surroundings, sensors: Sensors, rays: Ints, crowns: Floats, settings: SolarSettings, cells: Ints,
    azimuths: int = SLICES,
) -> DaylightCoefficients:  # fmt: skip
    """Sensors look at the sky along so many `azimuths`, and cast `rays` to find what reflects onto them.

    `sunlit` is kept for these `cells` only.
    """
    division = dome(settings.sky_patches)
    view = sky_view(near, sensors, azimuths, division, crowns, cells)
    if not settings.bounces or not albedos(settings).any():
        return DaylightCoefficients(
            view.cells, view.patches, np.zeros_like(view.patches), np.zeros_like(view.patches[:, 0])
        )

    # Outwards: each wave of reflectors is found by the rays of the one before.
    near = replace(near, edges=_prominent(near.edges, sensors))
    reflectors = no_reflectors(room=min(int(rays.sum()), 500_000) + 50_000)
    waves, starts = [cast(near, sensors, rays, reflectors, 0)], [INDOORS + 1]
    for bounce in range(1, settings.bounces):
        if reflectors.used[0] == starts[-1]:
            break
        found = reflectors.sensors(starts[-1])
        starts.append(int(reflectors.used[0]))
        waves.append(cast(near, found, np.full(len(found.normals), _REFLECTOR_RAYS), reflectors, bounce))
    _, lit, built_view = sky_view(near, reflectors.sensors(0), AZIMUTHS, division, crowns, cells[:0])
    lit[OPEN_LAND], lit[INDOORS] = np.tile(division.vectors[:, 2], len(crowns)), 0

    # Inwards: each pass adds one bounce to all reflectors that can still send it on to a sensor.
    albedo, irradiance = albedos(settings)[reflectors.materials[: reflectors.used[0]]], lit
    for remaining in range(settings.bounces - 1, 0, -1):
        previous, irradiance = irradiance, lit.copy() if remaining > 1 or irradiance is lit else lit
        for links, (start, stop) in zip(waves[1 : remaining + 1], pairwise(starts), strict=False):
            _gather(links, built_view[start:stop], albedo, previous, irradiance[start:stop])
    reflected = np.zeros_like(view.patches)
    _gather(waves[0], view.built_view, albedo, irradiance, reflected)
    # Snow counts in the last reflection only, and by the light of an even sky, so that one number a sensor holds it.
    excess = np.float32(snow_excess(settings)) * (reflectors.materials[: reflectors.used[0]] == GROUND)
    added = np.zeros((len(reflected), 1), np.float32)
    _gather(waves[0], view.built_view, excess, np.einsum("np->n", irradiance)[:, None].copy(), added)
    snow_gain = added[:, 0] / np.maximum(reflected.sum(axis=1), TINY)
    return DaylightCoefficients(view.cells, view.patches, reflected, snow_gain)


def _prominent(edges: Floats, sensors: Sensors) -> Floats:
    """The edges that matter to reflection: all but those that are far away, and close to the sensors' horizon."""
    x, y, z = sensors.eyes[0].T
    ax, ay, az, bx, by, bz = edges[:6]
    east = np.maximum(np.minimum(ax, bx) - x.max(), x.min() - np.maximum(ax, bx))
    north = np.maximum(np.minimum(ay, by) - y.max(), y.min() - np.maximum(ay, by))
    relief_m = np.maximum(np.maximum(az, bz) - z.min(), np.quantile(z, 0.95) - np.minimum(az, bz))
    return edges.compress(np.maximum(east, north) < _REFLECTS_WITHIN_M + _REFLECTS_PER_M * relief_m, axis=1)


@kernel
def _gather(links: Links, built_view: Floats, albedo: Floats, irradiance: Floats, received: Floats) -> None:
    """Add what each sensor receives. The slices say how much of its view reflects; the rays only say what is there."""
    patches = received.shape[1]
    in_lanes = patches - patches % LANES
    for sensor in range(len(built_view)):
        first, last, whole = links.first[sensor], links.first[sensor + 1], TINY
        for link in range(first, last):
            whole += links.weights[link]
        scale = Single(built_view[sensor]) / whole
        for link in range(first, last):
            reflector = links.reflectors[link]
            share = scale * links.weights[link] * albedo[reflector]
            for patch in range(0, in_lanes, LANES):
                so_far = load(received, (sensor, patch))
                store(received, (sensor, patch), so_far + share * load(irradiance, (reflector, patch)))
            for patch in range(in_lanes, patches):
                received[sensor, patch] += share * irradiance[reflector, patch]
