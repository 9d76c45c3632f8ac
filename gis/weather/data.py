"""A year of weather at a station."""

from dataclasses import dataclass
from functools import lru_cache

import pandas as pd
import pvlib

from gis.core.errors import Note
from gis.core.types import Bools, Floats
from gis.core.year import HOUR_STARTS
from gis.tables.timestamps import Stamps


@dataclass(frozen=True, eq=False)
class WeatherRows:
    """A weather file's rows as it has them, under our own names."""

    stamps: Stamps
    columns: dict[str, Floats]
    """By the keys of `WeatherColumns`, in W/m², °C, %, Pa, m/s and degrees; also `cloud_tenths` and `albedo`."""
    station: dict[str, float]
    """What the file gives of `latitude_deg`, `longitude_deg`, `altitude_m` and `utc_offset_h`."""
    name: str = ""
    sampled_min: float | None = None
    """When after a row's start its irradiance was sampled; None if it is the mean over the row's interval."""
    summed: frozenset[str] = frozenset()
    """The columns that hold Wh/m² over their row's interval, in place of W/m²."""
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Weather:
    """Every array holds 8,760 finite values on the calendar of `gis.core.year`."""

    name: str
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    utc_offset_h: float
    sun_offset_min: float
    """How long after each hour's start the sun stands where that hour's irradiance says it does; usually 30."""
    ghi_w_m2: Floats
    dni_w_m2: Floats
    dhi_w_m2: Floats
    longwave_w_m2: Floats
    """Infrared from the sky, on the horizontal."""
    air_c: Floats
    relative_humidity_pct: Floats
    pressure_pa: Floats
    wind_m_s: Floats
    """At 10 m over open ground."""
    wind_direction_deg: Floats
    notes: tuple[Note, ...] = ()
    snow: Bools | None = None
    """The hours in which snow lies on the ground; None if the file reports none."""

    def sun(self) -> tuple[Floats, Floats]:
        """The sun's apparent elevation and its azimuth for each hour, in degrees, as seen from the station."""
        shift_min = self.sun_offset_min - 60 * self.utc_offset_h
        elevation, azimuth = sun_path(self.latitude_deg, self.longitude_deg, self.altitude_m, shift_min)
        return elevation.copy(), azimuth.copy()


@lru_cache(maxsize=8)
def sun_path(latitude_deg: float, longitude_deg: float, altitude_m: float, shift_min: float) -> tuple[Floats, Floats]:
    """Apparent elevation and azimuth in degrees, `shift_min` after each UTC hour's start."""
    times = (HOUR_STARTS + pd.Timedelta(minutes=shift_min)).tz_localize("UTC")
    position = pvlib.solarposition.get_solarposition(times, latitude_deg, longitude_deg, altitude_m)
    return position["apparent_elevation"].to_numpy(), position["azimuth"].to_numpy()
