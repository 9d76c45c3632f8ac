"""The ways to put PV on each surface, and what each would yield."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib
from numpy.typing import ArrayLike

from gis.core.errors import Note, note_on
from gis.core.executors import chunks, parallel_map
from gis.core.types import Bools, Floats, Ints, Progress, silent
from gis.core.year import HOURS
from gis.site import Site
from irradiation.poa.field import SolarField, poa_irradiance, selection
from irradiation.poa.integrate import iam_table
from irradiation.pv.power import ac_kw_per_kwp, dc_kw_per_kwp
from irradiation.pv.row_shading import ground_coverage_ratio, layouts_at, name_of, row_faces
from irradiation.pv.usable_area import overrides_of, usable_areas_m2, usable_shares
from irradiation.settings import PvSettings

Air = Callable[[Ints, Floats], tuple[Floats, Floats]]
"""Gives air temperature in °C and wind in m/s, each (n, 8760), for rows of buildings and heights above ground in m."""

FLUSH = "flush"
FLAT_DEG = 5.0
"""Roofs that are tilted no more than this carry rows; on all other surfaces modules lie flush."""
SUITABILITY = {"poor": 0.0, "fair": 0.6, "good": 0.8, "excellent": 0.95}
"""Each class starts at this share of the irradiation of an open, horizontal plane."""
_SURFACES_AT_ONCE = 160
_ROWS_IN_CACHE = 32
"""Light becomes power so many rows at a time, which a core's cache holds."""


@dataclass(frozen=True, eq=False)
class PvPotential:
    surfaces: pd.DataFrame
    """Row for row with the field's: `usable_area_m2`, `pv_existing_kwp`, `suitability` (`none`, or a key of
    SUITABILITY), and for the option that yields most: `module_area_m2`, `pv_potential_kwp`, `pv_potential_kwh` and
    `pv_yield_kwh_kwp`. All are 0 where no PV can go. The potential includes what exists."""
    options: pd.DataFrame
    """A row per surface and layout: `surface`, `building`, `layout`, `tilt_deg`, `azimuth_deg`, `height_m`,
    `max_kwp`, `module_area_m2`, `yield_kwh_kwp` and `existing_kwp`. A surface's options share it:
    sum(kwp / max_kwp) <= 1."""
    hourly_kw: Floats
    """(8760,): the AC power of the whole potential."""
    settings: PvSettings
    notes: tuple[Note, ...] = ()


def pv_potential(
    site: Site, field: SolarField, settings: PvSettings, air: Air | None = None, progress: Progress = silent
) -> PvPotential:
    """Without `air`, modules stand in the weather station's."""
    overrides, surfaces = overrides_of(site, settings), field.surfaces
    usable_m2 = usable_areas_m2(surfaces, usable_shares(surfaces, site.buildings["use"], settings), overrides, settings)
    carrying = np.flatnonzero((usable_m2 > 0) | _must_carry(surfaces, usable_m2, overrides.existing_kwp))
    plant = _Plant(field, settings, usable_m2, air)
    options = _options(field, carrying, settings)
    surface, layout, cover = (options[column].to_numpy() for column in ("surface", "layout", "cover"))
    max_kwp = usable_m2[surface] * cover * settings.module_efficiency
    yields, best = np.zeros(len(options)), np.zeros(len(options), bool)

    def evaluate(part: slice) -> Floats:
        rows = np.arange(*np.searchsorted(surface, [carrying[part][0], carrying[part][-1] + 1]))
        power = plant.kw_per_kwp(surface[rows], layout[rows])
        yields[rows] = power.sum(axis=1)
        ranked = np.lexsort((-yields[rows] * cover[rows], surface[rows]))
        best[rows[ranked[np.diff(surface[rows][ranked], prepend=-1) > 0]]] = True
        return np.asarray(np.einsum("n,nh->h", (max_kwp[rows] * best[rows]).astype(np.float32), power))

    hourly_kw = np.zeros(HOURS)
    for part_kw in parallel_map(evaluate, chunks(len(carrying), _SURFACES_AT_ONCE), progress, "PV yields"):
        hourly_kw[field.sky.hours] += part_kw

    options = options.drop(columns="cover").assign(max_kwp=max_kwp, yield_kwh_kwp=yields)
    options["height_m"] = plant.heights_m[surface]
    on_roof = (surfaces["kind"] == "roof").to_numpy()[surface]
    options["existing_kwp"] = _placed(options[best & on_roof], overrides.existing_kwp).reindex(
        options.index, fill_value=0.0
    )
    beyond_kwp = np.maximum(options["existing_kwp"].to_numpy() - max_kwp, 0)
    if len(over := np.flatnonzero(beyond_kwp)):
        hourly_kw[field.sky.hours] += np.einsum(
            "n,nh->h", beyond_kwp[over], plant.kw_per_kwp(surface[over], layout[over])
        )
    options["max_kwp"] += beyond_kwp
    options["module_area_m2"] = options["max_kwp"] / settings.module_efficiency

    crowded = options["building"].to_numpy()[over]
    notes = note_on(
        site.buildings["id"].iloc[crowded[~overrides.excluded[crowded]]],
        "More PV exists than the roofs' usable area would hold; it is kept, and the potential is raised to match",
    )
    offered = options[options["max_kwp"] > 0].reset_index(drop=True)
    return PvPotential(_by_surface(field, options[best], usable_m2), offered, hourly_kw, settings, notes)


def pv_hourly(potential: PvPotential, field: SolarField, rows: ArrayLike, air: Air | None = None) -> Floats:
    """(len(rows), 8760): AC power in kW per kWp for these rows of `potential.options`."""
    chosen = potential.options.iloc[selection(rows, len(potential.options)).indices]
    surface, layout = chosen["surface"].to_numpy(), chosen["layout"].to_numpy()
    plant = _Plant(field, potential.settings, potential.surfaces["usable_area_m2"].to_numpy(), air)
    year = np.zeros((len(chosen), HOURS), np.float32)

    def fill(part: slice) -> None:
        year[part, field.sky.hours] = plant.kw_per_kwp(surface[part], layout[part])

    list(parallel_map(fill, chunks(len(chosen), _SURFACES_AT_ONCE)))
    return year


class _Plant:
    """Turns the field's light into power, for any surface and layout."""

    def __init__(self, field: SolarField, settings: PvSettings, usable_m2: Floats, air: Air | None) -> None:
        self.field, self.settings, self.usable_m2, self.air = field, settings, usable_m2, air
        self.iam = iam_table(pvlib.iam.physical)
        layouts = layouts_at(field.weather.latitude_deg, settings)
        self.sides = {name_of(layout): row_faces(layout, settings, field, self.iam) for layout in layouts}
        self.buildings, self.heights_m = field.surfaces["building"].to_numpy(), field.surfaces["height_m"].to_numpy()

    def kw_per_kwp(self, surfaces: Ints, layouts: Ints) -> Floats:
        """(n, hours of daylight) for pairs of a surface and a layout's name."""
        sky = self.field.sky
        distinct, place = np.unique(surfaces, return_inverse=True)
        air_c, wind_m_s = self._air_at(distinct)
        power = np.empty((len(surfaces), len(sky.hours)), np.float32)
        for layout in set(layouts):
            rows = np.flatnonzero(layouts == layout)
            sides = self._poa_w_m2(surfaces[rows], layout)
            for part in chunks(len(rows), _ROWS_IN_CACHE):
                local = (
                    (air_c, wind_m_s) if len(air_c) == 1 else (air_c[place[rows[part]]], wind_m_s[place[rows[part]]])
                )
                dc = [dc_kw_per_kwp(light[part], *local, sky.sun[2], self.settings) for light in sides]
                power[rows[part]] = ac_kw_per_kwp(dc[0] if len(dc) == 1 else (dc[0] + dc[1]) / 2, self.settings)
        return power

    def _poa_w_m2(self, surfaces: Ints, layout: str) -> list[Floats]:
        """On the cells of each side of the layout, in W/m²."""
        field = self.field
        if layout != FLUSH:
            return [side.irradiance_w_m2(field, surfaces, self.usable_m2[surfaces]) for side in self.sides[layout]]
        each = selection(np.arange(len(surfaces)), len(surfaces))
        return [
            poa_irradiance(each, field.coefficients.of(surfaces), field.normals[surfaces], field.sky, self.iam).total
        ]

    def _air_at(self, surfaces: Ints) -> list[Floats]:
        station = self.field.weather.air_c[None], self.field.weather.wind_m_s[None]
        year = self.air(self.buildings[surfaces], self.heights_m[surfaces]) if self.air else station
        return [part.take(self.field.sky.hours, axis=1).astype(np.float32, copy=False) for part in year]


def _must_carry(surfaces: pd.DataFrame, usable_m2: Floats, existing_kwp: Floats) -> Bools:
    """The roof that catches most light, of each building that has PV already but no roof that may take new."""
    if not existing_kwp.any():
        return np.zeros(len(surfaces), bool)
    roofs = surfaces[surfaces["kind"] == "roof"]
    has_room = np.bincount(roofs["building"], usable_m2[roofs.index], len(existing_kwp)) > 0
    roofs = roofs[((existing_kwp > 0) & ~has_room)[roofs["building"].to_numpy(int)]]
    brightest = (roofs["area_m2"] * roofs["irradiation_kwh_m2"]).groupby(roofs["building"]).idxmax()
    return np.asarray(surfaces.index.isin(brightest))


def _options(field: SolarField, carrying: Ints, settings: PvSettings) -> pd.DataFrame:
    """Each of these surfaces with each layout that suits it, in order of surface. `cover` is module per usable area."""
    table = pd.DataFrame(field.surfaces[["building", "tilt_deg", "azimuth_deg"]]).iloc[carrying]
    table = table.rename_axis("surface").reset_index().assign(layout=FLUSH, cover=1.0)
    flat = table["tilt_deg"] <= FLAT_DEG
    racked = [
        table[flat].assign(
            layout=name_of(layout),
            tilt_deg=float(layout.tilt_deg),
            azimuth_deg=layout.azimuth_deg,
            cover=ground_coverage_ratio(layout, settings.limiting_angle_deg),
        )
        for layout in layouts_at(field.weather.latitude_deg, settings)
    ]
    return pd.concat([table[~flat], *racked]).sort_values("surface", kind="stable", ignore_index=True)


def _placed(options: pd.DataFrame, existing_kwp: Floats) -> pd.Series:
    """Each building's existing PV, filling its options from the highest yield down. The first takes any excess."""
    if not existing_kwp.any():
        return pd.Series(0.0, options.index)
    ranked = options.sort_values("yield_kwh_kwp", ascending=False, kind="stable")
    room = ranked.groupby("building")["max_kwp"]
    existing = existing_kwp[ranked["building"].to_numpy(int)]
    filled = (existing - (room.cumsum() - ranked["max_kwp"])).clip(0, ranked["max_kwp"])
    return filled + (existing - room.transform("sum")).clip(lower=0) * (room.cumcount() == 0)


def _by_surface(field: SolarField, best: pd.DataFrame, usable_m2: Floats) -> pd.DataFrame:
    chosen = best.set_index("surface")[["module_area_m2", "max_kwp", "yield_kwh_kwp", "existing_kwp"]]
    chosen = chosen.reindex(field.surfaces.index, fill_value=0.0)
    horizontal_kwh_m2 = field.weather.ghi_w_m2.sum() / 1000
    grade = np.digitize(field.surfaces["irradiation_kwh_m2"], horizontal_kwh_m2 * np.array([*SUITABILITY.values()]))
    return pd.DataFrame({
        "usable_area_m2": usable_m2,
        "module_area_m2": chosen["module_area_m2"],
        "pv_potential_kwp": chosen["max_kwp"],
        "pv_potential_kwh": chosen["max_kwp"] * chosen["yield_kwh_kwp"],
        "pv_yield_kwh_kwp": chosen["yield_kwh_kwp"],
        "suitability": np.array(["none", *SUITABILITY])[grade * (chosen["max_kwp"].to_numpy() > 0)],
        "pv_existing_kwp": chosen["existing_kwp"],
    })  # fmt: skip
