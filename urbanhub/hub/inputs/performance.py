"""What heat pumps, collectors and wind turbines give in each hour's weather."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from gis.core.errors import InputError, Problem
from gis.core.types import Floats
from urbanhub.hub.settings import CarnotTable, HeatNetworkSettings, Technology

KELVIN = 273.15
ROOM_C = 20.0
LOWEST_SUPPLY_C = 30.0
CHILLED_WATER_C = 7.0
COLD_WATER_C = 10.0
RATING_SOURCE_C = 7.0
LEAST_LIFT_K = 10.0
BRINE_BELOW_GROUND_K = 8.0
BRINE_ABOVE_GROUND_K = 15.0
"""Estimates for a borehole under load, when heating and when cooling. The ground is at the air's yearly mean."""
PV_PERFORMANCE_RATIO = 0.85
"""An estimate, which turns a roof's PV yield back into the irradiance on a collector in the modules' place."""
WindAt = Callable[[float], Floats]
"""The district's hourly wind in m/s, at a height in m above the ground."""


def supply_c(design_supply_c: float, design_air_c: float, air_c: Floats) -> Floats:
    """The heating curve of a circuit with constant flow, which is linear in the air (Middelhauve 2022, 1.4 to 1.8)."""
    load = np.clip((ROOM_C - air_c) / max(ROOM_C - design_air_c, 1.0), 0, 1)
    return np.asarray(np.maximum(ROOM_C + (design_supply_c - ROOM_C) * load, min(LOWEST_SUPPLY_C, design_supply_c)))


def network_c(network: HeatNetworkSettings, design_air_c: float, air_c: Floats) -> Floats:
    """A heat network follows a heating curve too, down to its summer temperature."""
    lowest_c = min(network.summer_supply_c, network.supply_c)
    return np.maximum(supply_c(network.supply_c, design_air_c, air_c), lowest_c)


def source_c(heat_pump: Technology, air_c: Floats, mean_air_c: float, *, cooling: bool = False) -> Floats:
    """The temperature on a heat pump's outdoor side."""
    if heat_pump.source == "air":
        return air_c
    if heat_pump.source == "ground":
        return np.full_like(air_c, mean_air_c + (BRINE_ABOVE_GROUND_K if cooling else -BRINE_BELOW_GROUND_K))
    return np.full_like(air_c, heat_pump.source)


def heating_cop(heat_pump: Technology, source_c: Floats, supply_c: Floats) -> Floats:
    """A share of the ideal COP, between 1 and the ceiling; 0 where the heat pump cannot run."""
    share = heat_pump.carnot_share
    shares = _look_up(share, source_c, supply_c) if isinstance(share, CarnotTable) else np.full_like(source_c, share)
    ideal = (supply_c + KELVIN) / np.maximum(supply_c - source_c, LEAST_LIFT_K)
    runs = (shares > 0) & (source_c >= heat_pump.min_source_c) & (supply_c <= heat_pump.max_supply_c)
    return np.where(runs, np.minimum(np.maximum(shares * ideal, 1), heat_pump.max_cop), 0.0)


def cooling_cop(heat_pump: Technology, sink_c: Floats, water_c: float = CHILLED_WATER_C) -> Floats:
    ideal = (water_c + KELVIN) / np.maximum(sink_c - water_c, LEAST_LIFT_K)
    return np.asarray(np.minimum(heat_pump.cooling_carnot_share * ideal, heat_pump.max_cop))


def capacity_share(heat_pump: Technology, source_c: Floats) -> Floats:
    """The share of its size that a heat pump can give when heating."""
    return np.asarray(np.clip(1 - heat_pump.capacity_loss_per_k * (RATING_SOURCE_C - source_c), 0.1, 1))


def collector_kw_m2(collector: Technology, pv_kw_kwp: Floats, air_c: Floats, water_c: Floats) -> Floats:
    """Optical gain less a loss that is linear in the water's excess over the air."""
    irradiance_kw_m2 = pv_kw_kwp / PV_PERFORMANCE_RATIO
    loss_kw_m2 = collector.loss_w_m2_k / 1000 * np.maximum(water_c - air_c, 0)
    return np.maximum(collector.efficiency * irradiance_kw_m2 - loss_kw_m2, 0)


def _look_up(table: CarnotTable, source_c: Floats, supply_c: Floats) -> Floats:
    """Interpolates between the cells in which the heat pump runs; 0 where it cannot in the nearest."""
    axes, shares = (table.supply_c, table.source_c), np.array(table.shares)
    points = np.c_[np.clip(supply_c, axes[0][0], axes[0][-1]), np.clip(source_c, axes[1][0], axes[1][-1])]
    running = RegularGridInterpolator(axes, (shares > 0).astype(float))(points)
    return np.where(running > 0.5, RegularGridInterpolator(axes, shares)(points) / np.maximum(running, 0.5), 0.0)


def turbines(technologies: Mapping[str, Technology]) -> list[str]:
    """The names of those that are switched on, row for row with `Series.wind_kw_kw`."""
    return [name for name, technology in technologies.items() if technology.kind == "wind" and technology.available]


def output_kw_kw(turbine: Technology, wind_m_s: Floats) -> Floats:
    """Output per kW of size, after losses: linear between the curve's points, and 0 beyond its ends."""
    speeds_m_s, power = np.array(turbine.power_curve).T
    return np.asarray(turbine.efficiency * np.interp(wind_m_s, speeds_m_s, power / power.max(), left=0, right=0))


def wind_yields(technologies: Mapping[str, Technology], wind_at: WindAt | None, hours: int) -> Floats:
    """(turbines, hours)"""
    names = turbines(technologies)
    if not names:
        return np.zeros((0, hours))
    if wind_at is None:
        raise InputError(Problem("", f"technologies.{names[0]}", "The wind is not known", "Switch the turbine off."))
    return np.array(
        [
            output_kw_kw(technology, wind_at(technology.hub_height_m))
            for technology in map(technologies.__getitem__, names)
        ]
    )
