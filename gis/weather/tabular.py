"""Weather as a table with a header: plain files, and those of PVGIS, NSRDB, DWD, KNMI, ERA5 and others."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from gis.core.errors import Note, Problem, Problems, some
from gis.core.types import Floats
from gis.settings import WeatherSettings
from gis.tables.csv_table import Table, words
from gis.tables.layouts import check_one_series, selected
from gis.tables.timestamps import Stamps, find_stamps
from gis.weather.data import WeatherRows
from gis.weather.station import station_of
from gis.weather.units import RADIATION, UNIT_WORDS, check_known, in_our_unit, unit_words

USUAL_NAMES = {
    "ghi": "ghi gh g(h) global global_horizontal global_horizontal_irradiance global_horizontal_radiation "
    "global_horizontal_irradiance_ghi global_radiation global_irradiance globalstrahlung shortwave_radiation "
    "solar_radiation allsky_sfc_sw_dwn swdown rsds ssrd kdown gre000h0 irradiance radiation globale_zonnestraling "
    "surface_solar_radiation_downwards",
    "dni": "dni gb(n) bn dn beam direct_normal direct_normal_irradiance direct_normal_radiation "
    "direct_normal_irradiance_dni allsky_sfc_sw_dni directe_normale_zonnestraling",
    "bhi": "bhi gb(h) bh beam_horizontal direct_horizontal direct_horizontal_irradiance direct_radiation "
    "direktstrahlung fdir",
    "dhi": "dhi gd(h) dh df diffuse diffuse_horizontal diffuse_horizontal_irradiance diffuse_horizontal_radiation "
    "diffuse_horizontal_irradiance_dhi diffuse_radiation diffusstrahlung allsky_sfc_sw_diff diffuse_zonnestraling",
    "longwave": "longwave ir(h) ir_horizontal ghi_infrared infrared lwdown rlds strd ldown allsky_sfc_lw_dwn",
    "air": "air temp_air air_temperature air_temp temperature temperature_2m t2m dry_bulb dry_bulb_temperature tdry "
    "temp t_air ta tamb ambient_temperature outdoor_temperature lufttemperatur temperatur température temperatura "
    "temperatuur 2m_temperature tre200h0 t",
    "dew_point": "dew_point temp_dew tdew dew_point_temperature dew_point_2m t2mdew d2m taupunkt "
    "2m_dewpoint_temperature",
    "humidity": "relative_humidity rh rhum humidity relative_humidity_2m rh2m luftfeuchte ure200h0 "
    "luftfeuchtigkeit relatieve_vochtigheid",
    "pressure": "pressure surface_pressure atmospheric_pressure air_pressure station_pressure sp ps pres luftdruck "
    "luchtdruk",
    "wind": "wind_speed wind ws10m ws wspd wind_speed_10m windgeschwindigkeit windsnelheid fkl010h0",
    "wind_direction": "wind_direction wind_dir wd10m wd wdir wind_direction_10m windrichtung windrichting dkl010h0",
    "snow_depth": "snow_depth snow_depth_cm snow_depth_mm snow_depth_in snow_height sde snodp schneehöhe",
    "albedo": "albedo surface_albedo ground_albedo allsky_srf_alb",
}
"""For each quantity, the names used by PVGIS, NSRDB, SAM, pvlib and other common sources, the best first."""
BRIGHTEST_HOUR_J_M2 = 6e6


@dataclass(frozen=True)
class Publisher:
    """What a publisher's files mean without saying so."""

    name: str
    signs: tuple[str, ...]
    """Columns that are all there."""
    columns: dict[str, str] = field(default_factory=dict)
    """Its own names, which stand in for all the usual ones."""
    units: dict[str, str] = field(default_factory=dict)
    clock_h: float | None = None
    utc_offset_h: float | None = None
    """The standard time of its stations."""


PUBLISHERS = (
    Publisher(
        "a test reference year of DWD",
        ("MM", "DD", "HH", "B", "D"),
        {"bhi": "B", "dhi": "D", "longwave": "A", "air": "t", "humidity": "RF", "pressure": "p", "wind": "WG"}
        | {"wind_direction": "WR"},
        clock_h=1,
    ),
    Publisher(
        "hourly data of KNMI",
        ("STN", "YYYYMMDD"),
        {"ghi": "Q", "air": "T", "dew_point": "TD", "humidity": "U", "wind": "FH", "wind_direction": "DD"},
        {"ghi": "J/cm2", "air": "0.1 C", "dew_point": "0.1 C", "wind": "0.1 m/s"},
        clock_h=0,
        utc_offset_h=1.0,
    ),
    Publisher("ERA5", ("ssrd",), clock_h=0),
    Publisher("ERA5", ("surface_solar_radiation_downwards",), clock_h=0),
    Publisher("Open-Meteo", ("time", "shortwave_radiation (W/m²)")),
)
"""In all of them a row's time is the end of the hour over which its irradiance is taken."""
_PLAIN = Publisher("", ())


def rows_of(table: Table, settings: WeatherSettings) -> WeatherRows:
    """Such files differ only in their columns' names and units, and in what stands above them."""
    table = selected(table, settings.select)
    publisher = next((each for each in PUBLISHERS if set(each.signs) <= set(table.cells)), _PLAIN)
    names = _names(table, publisher, settings)
    stamps, station = find_stamps(table, settings.date_format), station_of(table)
    check_one_series(table, stamps)
    clock_h = station.pop("clock_h", None)
    if (
        clock_h is not None
        and not isinstance(stamps.utc_offset_h, np.ndarray)
        and "utc" not in str(stamps.columns).lower()
    ):
        stamps = replace(stamps, utc_offset_h=clock_h)
    if stamps.utc_offset_h is None:
        stamps = replace(stamps, utc_offset_h=publisher.clock_h)
    if publisher.utc_offset_h is not None:
        station["utc_offset_h"] = publisher.utc_offset_h
    sampled_h = station.pop("sampled_h", 0.0 if any("NSRDB" in row for row in table.above) else None)

    problems, columns, summed = Problems(), {}, set()
    for key, name in names.items():
        with problems.gathering():
            check_known(table.path, key, settings.units.get(key, ""))
            unit = settings.units.get(key) or publisher.units.get(key) or _stated_unit(table, name)
            values = _hour_by_hour(table.numbers(name), stamps) if key in RADIATION else table.numbers(name)
            columns[key], is_summed = in_our_unit(key, unit, values)
            summed |= {key} if is_summed else set()
    problems.raise_any()
    return WeatherRows(
        replace(stamps, mark_end=True) if publisher.name else stamps,
        _wind_from_components(table) | columns,
        station,
        sampled_min=None if sampled_h is None else 60 * sampled_h,
        summed=frozenset(summed),
        notes=(Note(f"{table.path.name} is read as {publisher.name}", routine=True),) if publisher.name else (),
    )


def _names(table: Table, publisher: Publisher, settings: WeatherSettings) -> dict[str, str]:
    """The column of each quantity that the table has."""
    if publisher.columns:
        names = {key: name for key, name in publisher.columns.items() if name in table.cells}
    else:
        names = {key: name for key in USUAL_NAMES if (name := _recognised(table, key))}
    problems = Problems()
    for key, wanted in settings.columns.model_dump(exclude_none=True).items():
        with problems.gathering():
            names[key] = table.find(wanted)
    problems.raise_any()
    has_light = "ghi" in names or ("dhi" in names and bool({"dni", "bhi"} & names.keys()))
    for key, what, found in (("air", "air temperature", "air" in names), ("ghi", "global irradiance", has_light)):
        if not found:
            cause = f"It is no EPW or TMY3 file, and no column is known as {what}: {some(list(table.cells))}"
            problems.append(Problem(table.path, "", cause, f"Set weather.columns.{key} to the column's name."))
    problems.raise_any()
    return names


def _recognised(table: Table, key: str) -> str | None:
    """The column whose name is a usual one, followed by nothing but a unit."""
    spellings = {}
    for name in reversed(list(table.cells)):
        own = unit_words(name)
        for end in range(1, len(own) + 1):
            if set(own[end:]) <= UNIT_WORDS:
                spellings["".join(own[:end])] = name
    usual = ("".join(words(name)) for name in USUAL_NAMES[key].split())
    return next((spellings[name] for name in usual if name in spellings), None)


def _stated_unit(table: Table, column: str) -> str:
    """What follows the first word of the column's name, and the unit in a line above that describes the column."""
    remarks = [remark for row in table.above for remark in " ".join(row).split(";")]
    about = [remark for remark in remarks if re.match(rf"\W*{re.escape(column)}\b", remark)]
    stated = re.findall(r"[\[(][^\])]*[\])]|\bin [^(]{1,12}$", " ".join(about))
    units = [unit for unit in stated if set(unit_words(unit)) <= UNIT_WORDS | {"in"}]
    return " ".join([re.sub(r"^[\W_]*[^\W_]+", "", column), *units])


def _hour_by_hour(values: Floats, stamps: Stamps) -> Floats:
    """ERA5-Land adds up each day's J/m² from midnight in UTC, so that a value can be more than any hour's."""
    if np.mean(values > BRIGHTEST_HOUR_J_M2) < 0.1 or not stamps.times.is_monotonic_increasing:
        return values
    follows = np.append(False, np.diff(stamps.times) == np.timedelta64(1, "h"))
    return np.where(stamps.times.hour == 1, values, np.where(follows, np.diff(values, prepend=0), np.nan))


def _wind_from_components(table: Table) -> dict[str, Floats]:
    """Reanalyses give the wind towards the east and towards the north, at 10 m."""
    if not {"u10", "v10"} <= set(table.cells):
        return {}
    east, north = table.numbers("u10"), table.numbers("v10")
    return {"wind": np.hypot(east, north), "wind_direction": np.degrees(np.arctan2(-east, -north)) % 360}
