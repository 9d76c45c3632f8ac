"""From light on the cells to power: three models of efficiency, the losses and the inverter."""

import numpy as np
import pvlib

from gis.core.types import Floats
from irradiation.settings import PvSettings

STANDARD_W_M2, STANDARD_C = 1000.0, 25.0
_KELVIN = 273.15
_FAIMAN = np.float32(25.0), np.float32(6.84)
"""pvlib's default heat loss coefficients. As it gives them, they would turn all hours to double precision."""
_INVERTER_REFERENCE, _INVERTER_CURVE = 0.9637, (-0.0162, 0.9858, -0.0059)
"""PVWatts' inverter: its efficiency at load z is (a z + b + c / z) times the nominal over the reference efficiency."""
_DURISCH = {
    "mono": (0.2362, -0.2983, -0.09307, -0.9795, 0.1912, 0.9865),
    "poly": (0.1539, -0.1770, -0.09736, -0.8998, 0.0794, 0.9324),
    "amorphous": (0.3602, -0.7576, -0.02863, -1.1432, 0.6601, 1.0322),
}
_DURISCH_K_M2_W = {"mono": 0.028, "poly": 0.026, "amorphous": 0.022}
"""How much warmer than the air a cell is, for each W/m²."""


def dc_kw_per_kwp(poa_w_m2: Floats, air_c: Floats, wind_m_s: Floats, sun_up: Floats, settings: PvSettings) -> Floats:
    """DC power before system losses, from irradiance and cell temperature, by the model `settings.model`.

    `pvwatts` takes the cell temperature from pvlib's Faiman model with its default coefficients, and changes the power
    linearly with it. `middelhauve` is `middelhauve_efficiency`. `durisch` is `durisch_efficiency` over its value at
    standard test conditions, with cells warmer than the air in proportion to the irradiance.

    Parameters
    ----------
    poa_w_m2 : (n, hours) array
        Plane-of-array irradiance, after the incidence angle modifier.
    air_c, wind_m_s : (n, hours) or (1, hours) array
        Air temperature and wind speed at the modules. Only `pvwatts` uses the wind.
    sun_up : (hours,) array
        The sine of the sun's elevation, which gives `durisch` the air mass.
    settings : PvSettings
        The model and the module.

    Returns
    -------
    (n, hours) array
        In kW per kWp.
    """
    if settings.model == "pvwatts":
        cell_c = pvlib.temperature.faiman(poa_w_m2, air_c, wind_m_s, *_FAIMAN)
        return np.asarray(pvlib.pvsystem.pvwatts_dc(poa_w_m2, cell_c, 1.0, settings.temperature_coefficient_per_k))
    if settings.model == "middelhauve":
        relative = middelhauve_efficiency(poa_w_m2, air_c, settings.module_efficiency) / settings.module_efficiency
    else:
        airmass = pvlib.atmosphere.get_relative_airmass(np.degrees(np.arccos(sun_up)))
        cell = settings.durisch_cell
        standard = durisch_efficiency(np.array(STANDARD_W_M2), np.array(STANDARD_C), np.array(1.5), cell)
        cell_c = air_c + _DURISCH_K_M2_W[cell] * poa_w_m2
        relative = durisch_efficiency(poa_w_m2, cell_c, airmass, cell) / float(standard)
    return np.asarray(poa_w_m2 / STANDARD_W_M2 * np.maximum(relative, 0))


def ac_kw_per_kwp(dc_kw_kwp: Floats, settings: PvSettings) -> Floats:
    """AC power after system losses and the PVWatts inverter, which clips at 1 / `dc_ac_ratio`.

    It is `pvlib.inverter.pvwatts` multiplied out, which is five times as fast.

    Parameters
    ----------
    dc_kw_kwp : array
        DC power before losses, in kW per kWp.
    settings : PvSettings
        Gives `losses`, `inverter_efficiency` and `dc_ac_ratio`.

    Returns
    -------
    array
        In kW per kWp.
    """
    limit_kw, (a, b, c) = 1 / settings.dc_ac_ratio, _INVERTER_CURVE
    load = np.asarray(dc_kw_kwp, np.float32) * ((1 - settings.losses) * settings.inverter_efficiency / limit_kw)
    return np.asarray(np.clip(((a * load + b) * load + c) * (limit_kw / _INVERTER_REFERENCE), 0, limit_kw))


def middelhauve_efficiency(poa_w_m2: Floats, air_c: Floats, reference: float) -> Floats:
    """Module efficiency before the inverter, falling linearly with the cell temperature of a steady heat balance.

    Parameters
    ----------
    poa_w_m2 : array
        Plane-of-array irradiance.
    air_c : array
        Air temperature in °C.
    reference : float
        Efficiency at a cell temperature of 25 °C, 0 to 1.

    Returns
    -------
    array
        Electric power over incident light.

    References
    ----------
    Middelhauve (2022), equations 2.12 and 2.13, with that work's module.
    """
    loss_w_m2_k, absorbed, per_k, reference_k = 29.1, 0.9, 0.0012, STANDARD_C + _KELVIN
    heat_w_m2 = poa_w_m2 * (absorbed - reference - per_k * reference_k)
    cell_k = (loss_w_m2_k * (air_c + _KELVIN) + heat_w_m2) / (loss_w_m2_k - per_k * poa_w_m2)
    return np.asarray(reference - per_k * (cell_k - reference_k))


def durisch_efficiency(poa_w_m2: Floats, cell_c: Floats, airmass: Floats, cell: str = "mono") -> Floats:
    """Cell efficiency by Durisch's model: p (q G + G^m) (1 + r T + s A + A^u).

    G, T and A are irradiance, cell temperature and air mass, over 1,000 W/m², 25 °C and 1.5.

    Parameters
    ----------
    poa_w_m2 : array
        Plane-of-array irradiance.
    cell_c : array
        Cell temperature in °C.
    airmass : array
        Relative air mass.
    cell : {"mono", "poly", "amorphous"}
        The kind of silicon, which sets p, q, r, s, m and u.

    Returns
    -------
    array
        Electric power over incident light.

    References
    ----------
    As Perera's thesis gives it: equation 6.2 and Table A1-1.
    """
    p, q, r, s, m, u = _DURISCH[cell]
    light, path = poa_w_m2 / STANDARD_W_M2, airmass / 1.5
    return np.asarray(p * (q * light + light**m) * (1 + r * cell_c / STANDARD_C + s * path + path**u))
