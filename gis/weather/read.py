"""A weather file as a `Weather`: complete, on the one calendar, and with irradiance that fits the sun."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pvlib
import pyproj

from gis.core.errors import GRAVE, LARGE, NOTABLE, SLIGHT, InputError, Note, Problem, Problems
from gis.core.types import Floats
from gis.core.year import HOURS
from gis.settings import WeatherSettings
from gis.tables.resample import Placement, place, standard_offset_h
from gis.weather.air import cloud_tenths_from, completed_air, filled_or, sky_infrared_w_m2
from gis.weather.data import Weather, WeatherRows, sun_path
from gis.weather.formats import read_weather_rows
from gis.weather.irradiance import Components, SunTiming, close_components, with_normal_beam
from gis.weather.snow import snow_on_ground
from gis.weather.units import POSSIBLE, check_units

__all__ = ["WeatherSettings", "distance_notes", "read_weather"]

FAR_KM = 50
SUN_OFFSET_RANGE_MIN = (-20, 80)
"""A sun that is further than this from its hour's start shows that the file's clock is wrong by whole hours."""

_STATION_RANGES = {
    "latitude_deg": (-90, 90), "longitude_deg": (-180, 180), "altitude_m": (-500, 9000), "utc_offset_h": (-12, 14),
}  # fmt: skip
_NO_NAMES = ("", "-", "na", "n/a", "unknown")
_DEFAULTS = WeatherSettings()


@dataclass(frozen=True)
class _Station:
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    utc_offset_h: float


def read_weather(
    path: str | PathLike[str], settings: WeatherSettings = _DEFAULTS, site_deg: tuple[float, float] | None = None
) -> Weather:
    """Read a weather file as a complete year of 8,760 hours in local standard time.

    Short gaps are filled, the sun's place within the hour is found from the irradiance, and GHI, DNI and DHI are
    made to add up. Repairs and assumptions are listed in the result's `notes`.

    Parameters
    ----------
    path : str or path
        An EPW, TMY2, TMY3, PVGIS, NSRDB, DWD, KNMI or ERA5 file, or a plain table as CSV or Excel.
    settings : WeatherSettings, optional
        What the file lacks or has wrong: the station's position, its clock, the names of columns.
    site_deg : (float, float), optional
        Latitude north and longitude east, in degrees, for where neither the file nor the settings give the station's.

    Returns
    -------
    Weather
        The station's position, and (8760,) arrays with units in their names, such as `ghi_w_m2` and `air_c`.

    Raises
    ------
    InputError
        If the file cannot be read, has too long a gap, or has irradiance that is impossible at the station.
    """
    path = Path(path)
    rows = read_weather_rows(path, settings)
    station, station_notes = _station(path, rows, settings, site_deg)
    placement = place(path, rows.stamps, np.column_stack(list(rows.columns.values())), settings, station.utc_offset_h)
    columns = rows.columns | {key: placement.per_hour(rows.columns[key]) for key in rows.summed}
    unit_notes = check_units(path, columns)
    hourly = _hourly(columns, placement)
    middle_min = float(placement.step_min.mean()) / 2
    expected_min = placement.start_min + (middle_min if rows.sampled_min is None else rows.sampled_min)
    late_h, offset_min, timing_notes = _timing(path, _components(hourly), station, expected_min)
    hourly = {key: np.roll(values, late_h) for key, values in hourly.items()}

    position = station.latitude_deg, station.longitude_deg, station.altitude_m
    elevation_deg, _ = sun_path(*position, offset_min - 60 * station.utc_offset_h)
    problems = Problems()
    with problems.gathering():
        air, air_notes = completed_air(path, hourly, station.altitude_m)
    with problems.gathering():
        light, beam_notes = with_normal_beam(path, _components(hourly), elevation_deg)
        light, light_notes = close_components(path, light, elevation_deg, station.altitude_m)
    problems.raise_any()

    cloud = np.where(np.isnan(hourly["cloud_tenths"]), cloud_tenths_from(light.ghi, light.dhi), hourly["cloud_tenths"])
    estimate = sky_infrared_w_m2(air["air"], air["humidity"], cloud)
    longwave, sky_notes = filled_or(path, "sky infrared", hourly["longwave"], estimate, "from the air and the clouds")
    notes = rows.notes + unit_notes + station_notes + placement.notes + timing_notes
    if (snow := snow_on_ground(hourly["snow_depth"], hourly["albedo"], air["air"])) is not None:
        text = f"snow lies for {snow.sum():,} hours, in which the ground reflects by solar.snow_albedo"
        notes += (Note(f"{path.name}: {text}", routine=True),)
    return Weather(
        path.stem if rows.name.lower() in _NO_NAMES else rows.name,
        *position,
        utc_offset_h=station.utc_offset_h,
        sun_offset_min=offset_min,
        ghi_w_m2=light.ghi,
        dni_w_m2=light.dni,
        dhi_w_m2=light.dhi,
        longwave_w_m2=longwave,
        air_c=air["air"],
        relative_humidity_pct=air["humidity"],
        pressure_pa=air["pressure"],
        wind_m_s=air["wind"],
        wind_direction_deg=air["wind_direction"],
        notes=notes + beam_notes + light_notes + air_notes + sky_notes,
        snow=snow,
    )


def distance_notes(weather: Weather, latitude_deg: float, longitude_deg: float) -> tuple[Note, ...]:
    """A warning if the station is far from the site at this position."""
    *_, metres = pyproj.Geod(ellps="WGS84").inv(
        longitude_deg, latitude_deg, weather.longitude_deg, weather.latitude_deg
    )
    if metres < 1000 * FAR_KM:
        return ()
    text = f"The weather station is {metres / 1000:,.0f} km from the site: check site.weather and the buildings' CRS"
    return (Note(text, effect=GRAVE if metres > 500_000 else LARGE if metres > 150_000 else NOTABLE),)


def _station(
    path: Path, rows: WeatherRows, settings: WeatherSettings, site_deg: tuple[float, float] | None
) -> tuple[_Station, tuple[Note, ...]]:
    """What the settings give, else what the file gives, else what can be derived."""
    known = rows.station | settings.model_dump(include=set(_STATION_RANGES), exclude_none=True)
    if (zone_h := _own_zone_h(rows, settings)) is not None:
        known.setdefault("utc_offset_h", zone_h)
    problems, said = Problems(), []
    for key, (low, high) in _STATION_RANGES.items():
        if not low <= known.get(key, low) <= high:
            cause = f"The station's {key} of {known[key]:g} is impossible"
            problems.append(Problem(path, "", cause, f"Correct it, or set weather.{key}."))
    if not {"latitude_deg", "longitude_deg"} <= known.keys():
        if site_deg is None:
            remedy = "Set weather.latitude_deg and weather.longitude_deg."
            problems.append(Problem(path, "", "The file does not say where the station is", remedy))
        else:
            known = {"latitude_deg": site_deg[0], "longitude_deg": site_deg[1]} | known
            said.append("the file gives no position, so the station is taken to be at the site")
    problems.raise_any()
    if "altitude_m" not in known:
        known["altitude_m"] = float(pvlib.location.lookup_altitude(known["latitude_deg"], known["longitude_deg"]))
    if "utc_offset_h" not in known:
        known["utc_offset_h"] = float(round(known["longitude_deg"] / 15))
        said.append(f"local time is taken as UTC{known['utc_offset_h']:+g}; weather.utc_offset_h sets another zone")
    return _Station(**known), tuple(Note(f"{path.name}: {text}") for text in said)


def _own_zone_h(rows: WeatherRows, settings: WeatherSettings) -> float | None:
    """The standard time of the file's clock, unless that is UTC, which says nothing of the place."""
    if isinstance(settings.time_zone, str) and "/" in settings.time_zone:
        return standard_offset_h(settings.time_zone)
    if rows.stamps.zone:  # an offset beside the name is that of the day of export, which may have been in summer
        return standard_offset_h(rows.stamps.zone)
    clock = rows.stamps.utc_offset_h if settings.time_zone is None else standard_offset_h(settings.time_zone)
    return float(np.min(clock)) if clock is not None and np.any(clock) else None


def _hourly(columns: dict[str, Floats], placement: Placement) -> dict[str, Floats]:
    """Each quantity's hourly means, NaN where unknown. Wind direction becomes a vector, which can be averaged."""
    possible = {
        key: np.where((POSSIBLE[key][0] <= values) & (values <= POSSIBLE[key][1]), values, np.nan)
        for key, values in columns.items()
    }
    if "wind_direction" in possible:
        heading = np.radians(possible.pop("wind_direction"))
        possible |= {"wind_east": np.sin(heading), "wind_north": np.cos(heading)}
    absent = dict.fromkeys((*POSSIBLE, "wind_east", "wind_north"), np.full(HOURS, np.nan))
    hourly = absent | {key: placement.means(values) for key, values in possible.items()}
    ghi, bhi, dhi = hourly["ghi"], hourly.pop("bhi"), hourly["dhi"]
    hourly["ghi"] = np.where(np.isnan(ghi), bhi + dhi, ghi)
    hourly["dhi"] = np.where(np.isnan(dhi), np.maximum(ghi - bhi, 0), dhi)
    return hourly


def _components(hourly: dict[str, Floats]) -> Components:
    """Pyranometers read slightly below zero at night."""
    return Components(*(np.maximum(hourly[key], 0) + 0.0 for key in ("ghi", "dni", "dhi")))


def _timing(
    path: Path, light: Components, station: _Station, expected_min: float
) -> tuple[int, float, tuple[Note, ...]]:
    """By how many hours the rows belong later, and how long after each hour's start the sun then belongs."""
    timing = SunTiming(light, station.latitude_deg, station.longitude_deg, station.utc_offset_h)
    fitted_min = timing.offset_min()
    offset_min = expected_min
    if fitted_min is not None:
        # A fit that is within its own error of what the format says, give or take whole hours, confirms the format.
        stray_min = (fitted_min - expected_min + 30) % 60 - 30
        offset_min = fitted_min - stray_min if abs(stray_min) <= (3 if timing.exact else 15) else fitted_min
    earliest, latest = SUN_OFFSET_RANGE_MIN
    late_h = 0 if earliest <= offset_min <= latest else int(offset_min // 60)
    explained = abs(offset_min - expected_min) < 1 or abs(late_h - station.utc_offset_h) <= 1
    if abs(late_h) > 2 and not explained:
        cause = f"Its daylight is {abs(late_h)} hours off the sun's at longitude {station.longitude_deg:g}°"
        remedy = "Set weather.time_zone to the file's clock, or weather.longitude_deg (west is negative)."
        raise InputError(Problem(path, "", cause, remedy))
    offset_min = round(offset_min - 60 * late_h, 2)

    said = []
    if late_h:
        way = "later" if late_h > 0 else "earlier"
        said.append(f"all rows were moved {abs(late_h)} h {way}, because their daylight does not fit the file's clock")
    if offset_min != 30:
        said.append(f"the irradiance fits the sun {offset_min:.0f} minutes after each hour's start, not at mid-hour")
    notes = tuple(Note(f"{path.name}: {text}", effect=NOTABLE if late_h else SLIGHT) for text in said)
    if timing.seasonal_shift_min() > 40:
        text = "summer and winter are an hour apart; if the clock has daylight saving, set weather.time_zone"
        notes += (Note(f"{path.name}: {text}"),)
    return late_h, offset_min, notes
