"""Rows of modules on a flat roof, and the light that reaches them past each other and the neighbours.

Rows are long and level. Lengths are in module widths, measured up the slope.
"""

import numpy as np
from pvlib.bifacial.utils import vf_row_ground_2d_integ

from gis.core.types import Floats, Ints
from irradiation.poa.field import SolarField, diffuse_iam
from irradiation.poa.integrate import from_patches, iam_at
from irradiation.settings import Layout, PvSettings
from irradiation.sky.patches import cell_vectors, direction, dome
from irradiation.sky.radiance import Sky
from irradiation.tracing.sky_view import FULL
from irradiation.tracing.tiles import albedos

MODULE_WIDTH_M = 1.1
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def layouts_at(latitude_deg: float, settings: PvSettings) -> tuple[Layout, ...]:
    """The layouts on offer, each with its azimuth. Steeper rows are offered only where they can pay."""
    tilts = [tilt for tilt, from_latitude in ((15, 10), (30, 35)) if abs(latitude_deg) > from_latitude]
    defaults = (Layout(tilt_deg=0), Layout(tilt_deg=10, back_to_back=True), *(Layout(tilt_deg=tilt) for tilt in tilts))
    equator_deg = 180.0 if latitude_deg >= 0 else 0.0
    oriented = (
        layout.model_copy(update={"azimuth_deg": 90.0 if layout.back_to_back else equator_deg})
        if layout.azimuth_deg is None
        else layout
        for layout in settings.layouts or defaults
    )
    return tuple({name_of(layout): layout for layout in oriented}.values())


def name_of(layout: Layout) -> str:
    """Such as `horizontal`, `south 30°` or `east-west 10°`."""
    if layout.tilt_deg == 0:
        return "horizontal"
    points = [f"{azimuth:g}°" if azimuth % 45 else _POINTS[int(azimuth // 45)] for azimuth in _azimuths_deg(layout)]
    return f"{('/' if '-' in points[0] else '-').join(points)} {layout.tilt_deg:g}°"


def pitch(layout: Layout, limiting_angle_deg: float) -> float:
    """The row pitch: sin(tilt + limit) / sin(limit), or 2 cos(tilt) for rows that stand back to back.

    Parameters
    ----------
    layout : Layout
        The rows' tilt and arrangement.
    limiting_angle_deg : float
        The elevation of a sun straight ahead at which a row's shadow just reaches the foot of the next.

    Returns
    -------
    float
        From one row to the next that faces the same way, in module widths.

    References
    ----------
    Middelhauve (2022), equation 2.4.
    """
    tilt, limit = np.radians([layout.tilt_deg, limiting_angle_deg])
    return float(2 * np.cos(tilt) if layout.back_to_back else np.sin(tilt + limit) / np.sin(limit))


def ground_coverage_ratio(layout: Layout, limiting_angle_deg: float) -> float:
    """Module area per area of roof used."""
    return len(_azimuths_deg(layout)) / pitch(layout, limiting_angle_deg)


def _azimuths_deg(layout: Layout) -> list[float]:
    azimuth_deg = layout.azimuth_deg or 0.0
    return [(azimuth_deg + turn) % 360 for turn in ((0, 180) if layout.back_to_back else (0,))]


class RowFace:
    """The modules of a layout that face one way, with row-to-row shading.

    From any direction, a row behind the first catches the lesser of the light on its own plane and the light on its
    pitch of roof. The rest lights the roof, which reflects onto the modules by pvlib's view factor from row to ground.
    Shade costs light in proportion to its area: electrical mismatch is not modelled. Arrays have two rows: for the
    front row, and for those behind it.

    Parameters
    ----------
    layout : Layout
        The rows' tilt and arrangement.
    azimuth_deg : float
        Where these modules face, clockwise from true north.
    settings : PvSettings
        Gives the limiting angle, and so the pitch.
    field : SolarField
        Gives the sky and the roof's albedo.
    iam : array
        The modules' incidence angle modifier, from `iam_table`.
    """

    def __init__(
        self, layout: Layout, azimuth_deg: float, settings: PvSettings, field: SolarField, iam: Floats
    ) -> None:
        sky, self.pitch = field.sky, pitch(layout, settings.limiting_angle_deg)
        normal = direction(np.array(90 - layout.tilt_deg), np.array(azimuth_deg))
        self.beam_w_m2 = (self._caught(sky.sun.T, normal, iam) * sky.dni_w_m2).astype(np.float32)
        cells = cell_vectors()
        self.diffuse_sr = _by_patch(self._caught(cells, normal, iam), sky)

        # Whatever the rows do not catch lights the roof between them.
        on_roof = np.stack(
            [cells[:, 2], np.maximum(cells[:, 2] - np.abs((cells * normal).sum(axis=1)) / self.pitch, 0)]
        )
        between = (
            0.0 if layout.back_to_back else float(np.squeeze(vf_row_ground_2d_integ(layout.tilt_deg, 1 / self.pitch)))
        )
        roof_view = np.array([[(1 - normal[2]) / 2], [between]]) * (field.settings.bounces > 0)
        self.diffuse_iam = diffuse_iam(iam)
        self.off_roof_sr = _by_patch(on_roof * roof_view * albedos(field.settings)[2] * self.diffuse_iam, sky)

    def _caught(self, directions: Floats, normal: Floats, iam: Floats) -> Floats:
        """(2, n): light from each direction on a unit of module. A row can catch no more than falls on its pitch."""
        facing = np.maximum((directions * normal).sum(axis=1), 0)
        modifier = iam_at(iam, facing / np.linalg.norm(directions, axis=1))
        return np.asarray(np.stack([facing, np.minimum(facing, directions[:, 2] * self.pitch)]) * modifier)

    def irradiance_w_m2(self, field: SolarField, roofs: Ints, usable_m2: Floats) -> Floats:
        """Plane-of-array irradiance, as the mean over a roof's rows, in the shade of each other and the neighbours.

        Parameters
        ----------
        field : SolarField
            Gives each roof's daylight coefficients.
        roofs : (n,) array
            Rows of `field.surfaces`.
        usable_m2 : (n,) array
            Their usable areas. Each is taken to be square, which says what share of its rows is the front.

        Returns
        -------
        (n, hours of daylight) array
            In W/m², after the incidence angle modifier.
        """
        sky, coefficients = field.sky, field.coefficients.of(roofs)
        front = np.minimum(self.pitch * MODULE_WIDTH_M / np.sqrt(usable_m2 + 1e-9), 1).astype(np.float32)[:, None]

        def mixed(rows: Floats) -> Floats:
            return np.asarray(rows[1] + front * (rows[0] - rows[1]))

        unshaded_sr = np.einsum("nk,pk->np", field.normals[roofs], dome(sky.patches).vectors)
        seen = np.minimum(coefficients.diffuse_sr / np.tile(np.maximum(unshaded_sr, 1e-6), sky.seasons), 1)
        reflected_sr = seen * mixed(self.off_roof_sr) + coefficients.reflected_sr * self.diffuse_iam
        light = mixed(self.beam_w_m2 / FULL)
        light *= coefficients.sunlit.take(sky.sun_column, axis=1)
        light += from_patches(seen * mixed(self.diffuse_sr), sky.radiance)
        light += from_patches(reflected_sr, sky.radiance_with_sun)
        return light


def row_faces(layout: Layout, settings: PvSettings, field: SolarField, iam: Floats) -> list[RowFace]:
    return [RowFace(layout, azimuth_deg, settings, field, iam) for azimuth_deg in _azimuths_deg(layout)]


def _by_patch(by_cell: Floats, sky: Sky) -> Floats:
    patch = dome(sky.patches).patch_of_cell
    return np.tile(np.array([np.bincount(patch, row) for row in by_cell], np.float32), sky.seasons)
