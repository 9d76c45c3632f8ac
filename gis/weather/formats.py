"""Weather files as rows under our own column names. Those with a layout of their own are here: EPW, TMY2 and TMY3."""

import io
import json
import re
from itertools import dropwhile, takewhile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from gis.core.errors import InputError, Problem, some
from gis.core.types import Floats
from gis.core.year import YEAR
from gis.settings import WeatherSettings
from gis.tables.csv_table import MAX_TABLE_BYTES, Rows, Table, read_rows, table_of, words
from gis.tables.dates import LEAP_YEAR
from gis.tables.numbers import is_number, number
from gis.tables.text import read_text
from gis.tables.timestamps import Stamps
from gis.tables.workbook import is_workbook
from gis.weather.data import WeatherRows
from gis.weather.tabular import rows_of

_EPW_FIELDS = 35
_EPW_COLUMNS = {
    "ghi": "ghi", "dni": "dni", "dhi": "dhi", "longwave": "ghi_infrared", "air": "temp_air", "dew_point": "temp_dew",
    "humidity": "relative_humidity", "pressure": "atmospheric_pressure", "wind": "wind_speed",
    "wind_direction": "wind_direction", "cloud_tenths": "opaque_sky_cover", "snow_depth": "snow_depth",
    "albedo": "albedo",
}  # fmt: skip
_TMY3_COLUMNS = {key: name for key, name in _EPW_COLUMNS.items() if key != "longwave"} | {
    "pressure": "pressure",
    "cloud_tenths": "OpqCld (tenths)",
}
_AGAIN = "Get the file again from its source."
_TMY3_NAMES = (
    "Date (MM/DD/YYYY)", "Time (HH:MM)", "GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)", "OpqCld (tenths)", "Dry-bulb (C)",
    "Dew-point (C)", "RHum (%)", "Pressure (mbar)", "Wdir (degrees)", "Wspd (m/s)", "Alb (unitless)",
)  # fmt: skip
_TMY2_HEADER = re.compile(
    r" ?\d{5} (.{22}) .. +(-?\d+) ([NS]) +(\d+) +(\d+) ([EW]) +(\d+) +(\d+) +(-?\d+) *\n", re.ASCII
)
_TMY2_FIELDS = {
    "ghi": (17, 21, 1), "dni": (23, 27, 1), "dhi": (29, 33, 1), "cloud_tenths": (63, 65, 1), "air": (67, 71, 0.1),
    "dew_point": (73, 77, 0.1), "humidity": (79, 82, 1), "pressure": (84, 88, 100), "wind_direction": (90, 93, 1),
    "wind": (95, 98, 0.1), "snow_depth": (133, 136, 1),
}  # fmt: skip
"""Where each field starts and ends in its line, and what converts it."""


def read_weather_rows(path: Path, settings: WeatherSettings) -> WeatherRows:
    """Tells the format from the content, not from the name."""
    if not is_workbook(path):
        text = read_text(path, settings.encoding, MAX_TABLE_BYTES)
        if header := _TMY2_HEADER.match(text):
            return _tmy2(path, header, text[header.end() :].rstrip().split("\n"))
        if text.lstrip().startswith("{"):
            return rows_of(_pvgis_json(path, text), settings)
    rows, separator = read_rows(path, settings.encoding, settings.decimal, settings.sheet)
    cells = list(rows.values())
    if cells[0][0].upper() == "LOCATION" and any(row[0].upper() == "DATA PERIODS" for row in cells[:20]):
        return _epw(path, rows)
    if len(cells) > 2 and len(cells[0]) >= 7 and list(map(words, cells[1][:2])) == list(map(words, _TMY3_NAMES[:2])):
        return _tmy3(path, rows)
    if path.suffix.lower() == ".epw" and max(map(len, cells)) > 20:
        cause = "The header of an EPW file, from LOCATION to DATA PERIODS, is missing or incomplete"
        raise InputError(Problem(path, "", cause, _AGAIN))
    return rows_of(table_of(path, rows, separator, settings.decimal), settings)


def _epw(path: Path, rows: Rows) -> WeatherRows:
    end = next(line for line, row in rows.items() if row[0].upper() == "DATA PERIODS")
    header = [row for line, row in rows.items() if line <= end]
    body = {line: row[:_EPW_FIELDS] for line, row in rows.items() if line > end}
    station = _position(path, header[0][6:], ("latitude_deg", "longitude_deg", "utc_offset_h", "altitude_m"))
    _check_rows(path, body, r"\d+,\d\d?,\d\d?,(0?[1-9]|1\d|2[0-4]),", "the year, month, day and hour from 1 to 24")
    try:
        text = (
            "LOCATION,,,,,,0,0,0,0\n"
            + "-\n" * 7
            + _plain_csv([row + [""] * (_EPW_FIELDS - len(row)) for row in body.values()])
        )
        data, _ = pvlib.iotools.read_epw(io.StringIO(text), coerce_year=LEAP_YEAR)
    except ValueError as error:
        raise InputError(Problem(path, "", f"A date is impossible ({str(error).splitlines()[0]})", _AGAIN)) from None

    starts = data.index.tz_localize(None)  # pvlib labels an EPW row by its hour's start
    if (per_hour := round(len(starts) / starts.nunique())) > 1 and header[-1][2:3] == [str(per_hour)]:
        starts += pd.to_timedelta(data.groupby(level=0).cumcount().to_numpy() * 60 // per_hour, unit="min")
    sampled_min, clock_h = None, station["utc_offset_h"]
    if offset := re.search(r"Irradiance Time Offset \(h\):\s*(-?\d\.\d+)", " ".join(map(" ".join, header))):
        # PVGIS counts from the hour's end, and leaves its rows in UTC whatever zone the header names.
        sampled_min, clock_h = 60 * (1 + float(offset[1])), 0.0
    stamps = Stamps(starts, list(body), clock_h)
    return WeatherRows(stamps, _numbers(data, _EPW_COLUMNS), station, " ".join(header[0][1:2]), sampled_min)


def _tmy3(path: Path, rows: Rows) -> WeatherRows:
    (_, first), (_, names), *rest = rows.items()
    body = {line: row + [""] * (len(names) - len(row)) for line, row in rest}
    station = _position(path, first[3:], ("utc_offset_h", "latitude_deg", "longitude_deg", "altitude_m"))
    _check_rows(path, body, r"\d\d?/\d\d?/(19|20)\d\d,\d\d?:\d\d(:00)?,", "a date as MM/DD/YYYY and a time")
    used = {at: usual for at, name in enumerate(names) for usual in _TMY3_NAMES if words(name) == words(usual)}
    text = "0,,,0,0,0,0\n" + _plain_csv([list(used.values()), *([row[at] for at in used] for row in body.values())])
    try:
        data, _ = pvlib.iotools.read_tmy3(io.StringIO(text))
        columns = _numbers(data, _TMY3_COLUMNS)
    except (KeyError, ValueError) as error:
        cause = f"A column or a date is not as in a TMY3 file ({str(error).splitlines()[0]})"
        raise InputError(Problem(path, "", cause, _AGAIN)) from None
    # pvlib's own labels are the hours' ends, with any 29 February moved onto 1 March.
    clock = data["Time (HH:MM)"].str.split(":", expand=True).astype(int)
    days = pd.DatetimeIndex(pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y"))
    ends = days + pd.to_timedelta((60 * clock[0] + clock[1]).to_numpy(), unit="min")
    stamps = Stamps(ends, list(body), station["utc_offset_h"], mark_end=True)
    if "pressure" in columns:
        columns["pressure"] *= 100
    return WeatherRows(stamps, columns, station, first[1])


def _tmy2(path: Path, header: re.Match[str], lines: list[str]) -> WeatherRows:
    name, zone, north, *latitude, east = header.groups()[:6]
    station = {
        "latitude_deg": (int(latitude[0]) + int(latitude[1]) / 60) * (1 if north == "N" else -1),
        "longitude_deg": (int(header[7]) + int(header[8]) / 60) * (1 if east == "E" else -1),
        "altitude_m": float(header[9]),
        "utc_offset_h": float(zone),
    }
    body = {line: [text] for line, text in enumerate(lines, 2)}
    _check_rows(path, body, r" \d{6}(0[1-9]|1\d|2[0-4]).{89}", "the year, month, day and hour from 1 to 24")
    text = pd.Series(lines)
    days = pd.DatetimeIndex(pd.to_datetime(f"{YEAR}" + text.str[3:7], format="%Y%m%d", errors="coerce"))
    if days.hasnans:
        raise InputError(Problem(path, f"line {days.isna().argmax() + 2}", "The date is impossible", _AGAIN))
    ends = days + pd.to_timedelta(text.str[7:9].astype(int).to_numpy(), unit="h")
    columns = {
        key: factor * pd.to_numeric(text.str[start:end], errors="coerce").to_numpy(float)
        for key, (start, end, factor) in _TMY2_FIELDS.items()
    }
    return WeatherRows(Stamps(ends, list(body), float(zone), mark_end=True), columns, station, name.strip())


def _pvgis_json(path: Path, text: str) -> Table:
    """The table of PVGIS's CSV file."""
    try:
        document = json.loads(text)
        cells = pd.DataFrame(document["outputs"]["tmy_hourly"], dtype=object).map(str)
        place = document["inputs"]["location"].items()
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        cause = "This JSON is broken, or is not a typical year from PVGIS"
        raise InputError(Problem(path, "", cause, "Get the weather as EPW or CSV.")) from None
    above = [[key.replace("time_offset", "time_offset_h"), str(value)] for key, value in place]
    return Table(path, cells.set_axis(cells.index + 1).astype(object), above, ",", ".")


def _position(path: Path, cells: list[str], keys: tuple[str, ...]) -> dict[str, float]:
    """From the first cells that are numbers. Vendors add fields after them, and a comma in the name moves them on."""
    values = list(takewhile(is_number, dropwhile(lambda cell: not is_number(cell), cells)))
    if len(values) < len(keys):
        cause = "The first line does not give the station's position, time zone and altitude"
        raise InputError(Problem(path, "line 1", cause, _AGAIN))
    last = (number(cell.replace(",", "."), ".") for cell in values[-len(keys) :])
    return {key: np.nan if value is None else value for key, value in zip(keys, last, strict=True)}


def _check_rows(path: Path, body: Rows, pattern: str, start: str) -> None:
    if not body:
        raise InputError(Problem(path, "", "The file has a header but no rows", _AGAIN))
    begins = re.compile(pattern, re.ASCII)
    if wrong := [line for line, row in body.items() if not begins.match(",".join(row[:5]))]:
        raise InputError(
            Problem(path, f"line {some(wrong)}", f"The row is cut short, or does not start with {start}", _AGAIN)
        )


def _plain_csv(rows: list[list[str]]) -> str:
    """The rows as pvlib expects them, whatever separator, decimal mark and quotes a spreadsheet has given them."""
    plain = str.maketrans({",": ".", "\0": ",", '"': None, "\n": " "})
    return "\n".join("\0".join(row).translate(plain) for row in rows)


def _numbers(data: pd.DataFrame, names: dict[str, str]) -> dict[str, Floats]:
    found = {key: data[name] for key, name in names.items() if name in data or key == "air"}
    return {key: np.array(pd.to_numeric(values, errors="coerce"), dtype=float) for key, values in found.items()}
