"""Traces one tile: a group of sensors that lie near each other. Tiles share nothing that changes."""

from dataclasses import dataclass, replace

import numpy as np

from gis.core.jit import TINY, kernel
from gis.core.types import Floats, Ints
from irradiation.scene.scene import Scene, Surroundings
from irradiation.scene.sensors import Sensors
from irradiation.settings import SolarSettings
from irradiation.sky.patches import dome
from irradiation.tracing.reflections import GROUND, Links, cast, no_reflectors
from irradiation.tracing.sky_view import sky_view

TILE_M = 500.0
_REFLECTOR_RAYS = 8
_REFLECTOR_SLICES_AT_ONCE = 4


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
    near: Surroundings, sensors: Sensors, samples: Ints, rays: Ints, crowns: Floats, settings: SolarSettings,
    slices_at_once: int = 1,
) -> DaylightCoefficients:  # fmt: skip
    """Sensors take `samples` in each slice of the sky, and cast `rays` to find what reflects onto them."""
    division = dome(settings.sky_patches)
    view = sky_view(near, sensors, samples, division, crowns, slices_at_once=slices_at_once)
    if not settings.bounces or not albedos(settings).any():
        return DaylightCoefficients(
            view.cells, view.patches, np.zeros_like(view.patches), np.zeros_like(view.patches[:, 0])
        )

    # Outwards: each wave of reflectors is found by the rays of the one before.
    reflectors = no_reflectors(room=min(int(rays.sum()), 500_000) + 50_000)
    open_land = np.tile(division.vectors[:, 2], len(crowns)).astype(np.float32)
    direct = [np.stack([open_land, np.zeros_like(open_land)])]
    waves, built_view = [], view.built_view
    for bounce in range(settings.bounces):
        start = int(reflectors.used[0])
        waves.append((cast(near, sensors, rays, reflectors, bounce), built_view))
        if reflectors.used[0] == start:
            break
        sensors = reflectors.sensors(start)
        once = np.ones(len(sensors.normals), np.int64)
        seen = sky_view(
            near, sensors, once, division, crowns, slices_at_once=_REFLECTOR_SLICES_AT_ONCE, with_cells=False
        )
        direct.append(seen.patches)
        rays, built_view = once * _REFLECTOR_RAYS, seen.built_view

    # Inwards: each pass adds one bounce to all reflectors that can still send it on to a sensor.
    albedo = albedos(settings)[reflectors.materials[: reflectors.used[0]]]
    starts = np.cumsum([len(part) for part in direct])
    lit = np.concatenate(direct)
    irradiance = lit
    for remaining in range(settings.bounces - 1, 0, -1):
        previous, irradiance = irradiance, lit.copy()
        for wave, (links, built_view) in enumerate(waves[1 : remaining + 1]):
            _gather(links, built_view, albedo, previous, irradiance[starts[wave] : starts[wave + 1]])
    reflected = np.zeros_like(view.patches)
    _gather(*waves[0], albedo, irradiance, reflected)
    # Snow counts in the last reflection only, and by the light of an even sky, so that one number a sensor holds it.
    excess = np.float32(snow_excess(settings)) * (reflectors.materials[: reflectors.used[0]] == GROUND)
    added = np.zeros((len(reflected), 1), np.float32)
    _gather(*waves[0], excess, irradiance.sum(axis=1, keepdims=True), added)
    snow_gain = added[:, 0] / np.maximum(reflected.sum(axis=1), TINY)
    return DaylightCoefficients(view.cells, view.patches, reflected, snow_gain)


@kernel
def _gather(links: Links, built_view: Floats, albedo: Floats, irradiance: Floats, received: Floats) -> None:
    """Add what each sensor receives. The slices say how much of its view reflects; the rays only say what is there."""
    for sensor in range(len(built_view)):
        first, last = links.first[sensor], links.first[sensor + 1]
        weight = np.float32(built_view[sensor] / max(last - first, 1))
        for link in range(first, last):
            reflector = links.reflectors[link]
            share = weight * albedo[reflector]
            for patch in range(received.shape[1]):
                received[sensor, patch] += share * irradiance[reflector, patch]
