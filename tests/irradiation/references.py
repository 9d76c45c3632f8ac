"""Open planes against outside references. The tests assert on these figures and a benchmark prints them."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
import pvlib

from gis.core.year import HOURS
from gis.weather.data import Weather
from gis.weather.read import read_weather
from irradiation import SolarSettings, irradiance_at
from tests.irradiation.scenes import CORNER, annual, open_land

ABOVE_GROUND = CORNER + np.array([0, 0, 2])


def perez_w_m2(weather, tilt_deg, azimuth_deg, albedo=0.2):
    elevation, azimuth = weather.sun()
    extra = pvlib.irradiance.get_extra_radiation(np.arange(HOURS) // 24 + 1)
    parts = pvlib.irradiance.get_total_irradiance(
        tilt_deg, azimuth_deg, 90 - elevation, azimuth, weather.dni_w_m2, weather.ghi_w_m2, weather.dhi_w_m2,
        dni_extra=extra, albedo=albedo, model="perez",
    )  # fmt: skip
    return np.nan_to_num(parts["poa_global"])


def ashrae_140(data):
    """Our annual irradiation of the standard's five planes, beside the range of its example results."""
    table = pd.read_csv(data / "validation/bestest/solar_results.csv").query("quantity == 'annual_incident_kWh_m2'")
    table = table.set_index("case_or_surface").loc[["Horizontal", "North", "East", "South", "West"], ["min", "max"]]
    weather = read_weather(data / "validation/bestest/725650TYCST.epw")
    light = irradiance_at(open_land(), weather, ABOVE_GROUND, [0, 90, 90, 90, 90], [0, 0, 90, 180, 270])
    return table.assign(ours=annual(light.total))


@dataclass(frozen=True, eq=False)
class _Readings(Weather):
    """Measurements that stand in for hours of a year, with the sun where it was."""

    path: tuple = ()

    def sun(self):
        return self.path


def golden_rmse_w_m2(data):
    """Our error, and that of pvlib's Perez model, over the four upright planes measured at Golden in July 2014."""
    measured = pd.read_csv(data / "validation/irradiance/nrel_srrl_2014-07.csv", parse_dates=["Tm"])
    middles = pd.DatetimeIndex(measured["Tm"] - pd.Timedelta(minutes=7.5)).tz_localize("Etc/GMT+7")
    sun = pvlib.solarposition.get_solarposition(middles, 39.74, -105.18, 1829)
    slots = 24 * 160 + np.arange(len(measured))

    def year(values):
        filled = np.zeros(HOURS)
        filled[slots] = values
        return filled

    given = {"ghi_w_m2": year(measured["Gh"]), "dni_w_m2": year(measured["I"]), "dhi_w_m2": year(measured["Dh"])}
    blank = dict.fromkeys((field.name for field in fields(Weather)), 0) | {"latitude_deg": 39.74, "snow": None}
    weather = _Readings(**blank | given, path=(year(sun["apparent_elevation"]), year(sun["azimuth"])))
    azimuths, albedo = [0, 90, 180, 270], year(measured["rho"])
    light = irradiance_at(open_land(), weather, ABOVE_GROUND, 90, azimuths, SolarSettings(albedo=1))
    ours = light.beam + light.diffuse + albedo * light.reflected
    perez = np.array([perez_w_m2(weather, 90, azimuth, albedo) for azimuth in azimuths])
    truth = measured[["Gc2", "Gc3", "Gc4", "Gc5"]].to_numpy().T
    return tuple(float(np.sqrt(np.mean((model[:, slots] - truth) ** 2))) for model in (ours, perez))
