"""The [site] and [weather] tables of a project file, and how it names an hourly series."""

import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self
from zoneinfo import available_timezones

from pydantic import BeforeValidator, Field, FiniteFloat, TypeAdapter, ValidationInfo, field_validator, model_validator

from gis.core.settings_base import InputFile, Section

UtcOffset = Annotated[float, Field(ge=-12, le=14)]
Use = Literal[
    "single_family", "multi_family", "office", "school", "retail", "restaurant", "hotel", "assembly", "hospital",
    "industry", "warehouse", "sport", "unheated",
]  # fmt: skip
RoofShape = Literal["flat", "gabled", "hipped", "pyramidal", "skillion", "mansard", "gambrel"]
Reference = Literal["auto", "absolute", "above_ground"]
RasterKey = Literal["terrain", "surface", "canopy"]
Quantity = Literal["power", "rate"]
"""What a series is of: a load in kW, or a price or an intensity per kWh."""
Wanted = str | int | bool | tuple[str | int | bool, ...]
"""The values by which rows are selected."""


def _known_zone(zone: object) -> object:
    if isinstance(zone, str):
        if zone not in available_timezones():
            raise ValueError(f'{zone!r} is no time zone; give hours east of UTC, or a name such as "Europe/Zurich"')
        return zone
    return None if zone is None else TypeAdapter(UtcOffset).validate_python(zone)


class FileDialect(Section):
    """What a CSV file or a workbook may leave ambiguous. A message asks for each of these when it is needed."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 could be read in two ways."""
    encoding: str | None = None
    """The file's code page, such as "cp1250", where it is neither Unicode nor Western European."""
    sheet: str | None = None
    """The sheet of an Excel workbook, where several could be meant."""
    select: dict[str, Wanted] = Field(default_factory=dict)
    """The rows to read, by their value in any column, such as `{ register = ["day", "night"] }`. `*` stands for any
    text, and a leading `!` for all but."""


class TableDialect(FileDialect):
    """The same for a table of times."""

    time_zone: Annotated[UtcOffset | str | None, BeforeValidator(_known_zone)] = None
    """The clock of the file's times: hours east of UTC, or a name such as "Europe/Zurich" for a clock with daylight
    saving. By default, what the file says, or else local time."""
    stamps: Literal["start", "end"] | None = None
    """Whether each row's time is the start or the end of its interval. By default, found from the file."""
    date_format: str | None = None
    """How dates and times are spelt, as in "%d.%m.%Y %H:%M". By default, found from the file."""


class WeatherColumns(Section):
    """The columns of a plain CSV file, where their names are not recognised."""

    ghi: str | None = None
    """Global horizontal irradiance, in W/m²."""
    dni: str | None = None
    """Direct normal irradiance, in W/m²."""
    bhi: str | None = None
    """Beam irradiance on the horizontal, in W/m²."""
    dhi: str | None = None
    """Diffuse horizontal irradiance, in W/m²."""
    longwave: str | None = None
    """Infrared from the sky on the horizontal, in W/m²."""
    air: str | None = None
    """Air temperature, in °C or K, or in °F if the name says so."""
    dew_point: str | None = None
    """Dew point, in the same units."""
    humidity: str | None = None
    """Relative humidity, in % or as a fraction."""
    pressure: str | None = None
    """Air pressure at the station, in Pa, hPa or kPa."""
    wind: str | None = None
    """Wind speed at 10 m, in m/s, or in km/h, mph or knots if the name says so."""
    wind_direction: str | None = None
    """Where the wind comes from, in degrees clockwise from north."""
    snow_depth: str | None = None
    """Depth of the snow on the ground, in any unit."""


class WeatherSettings(TableDialect):
    """What a weather file lacks or has wrong. The formats that the manual names need none of it."""

    latitude_deg: float | None = Field(None, ge=-90, le=90)
    """The station's latitude, in degrees north. By default the file's, or else the site's."""
    longitude_deg: float | None = Field(None, ge=-180, le=180)
    """The station's longitude, in degrees east. By default the file's, or else the site's."""
    altitude_m: float | None = Field(None, ge=-500, le=9000)
    """The station's height above sea level, in m."""
    utc_offset_h: UtcOffset | None = None
    """Local standard time, in hours east of UTC: the clock of schedules and results. By default the file's own zone,
    or for a file in UTC the zone nearest to its longitude."""
    columns: WeatherColumns = WeatherColumns()
    """The columns of a plain CSV file, where their names are not recognised."""
    units: dict[str, str] = Field(default_factory=dict)
    """Their units by the same keys, where the file does not state them, such as `{ ghi = "J/cm2", air = "0.1 C" }`."""

    @field_validator("units")
    @classmethod
    def _known_quantities(cls, units: dict[str, str]) -> dict[str, str]:
        if unknown := units.keys() - WeatherColumns.model_fields.keys():
            raise ValueError(f"{min(unknown)!r} is none of {', '.join(WeatherColumns.model_fields)}")
        return units


class SeriesFile(TableDialect):
    """A year of values in a CSV file or an Excel workbook."""

    quantity: ClassVar[Quantity | None] = None

    file: InputFile
    """The file."""
    column: str | None = None
    """The column's name, or a part of it that no other column has. Not needed if only one column holds numbers."""
    unit: str | None = None
    """The values' unit, such as "kWh", "W" or "EUR/MWh". By default, what the file states."""
    scale: float | None = None
    """Multiplies every value. Without `unit`, it takes the place of any unit that the file states."""
    add: float = 0.0
    """Added to every value after scaling, such as a grid fee on top of a market price."""


class LoadFile(SeriesFile):
    """The file of a key in kW."""

    quantity = "power"


class RateFile(SeriesFile):
    """The file of a price or an intensity per kWh."""

    quantity = "rate"


_NUMBER: TypeAdapter[float] = TypeAdapter(FiniteFloat)


def _number_or_file(value: object, info: ValidationInfo) -> float | SeriesFile:
    """Picks the union's member first, so that a mistake gives one message and not one for each member."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d*[.,]?\d+", value.strip()):
        raise ValueError("a number is written without quotes, and with a decimal point")
    if isinstance(value, str | Path):
        value = {"file": value}
    if isinstance(value, SeriesFile):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, dict):
        kind = LoadFile if (info.field_name or "").endswith("_kw") else RateFile
        return kind.model_validate(value, context=info.context)
    return _NUMBER.validate_python(value, strict=True)


HourlyValue = Annotated[float | SeriesFile, BeforeValidator(_number_or_file)]
"""A number for all hours, the path of a file, or a table with the keys of `SeriesFile`.

The key says what the quantity is: a load if it ends in `_kw`, and else a price or an intensity per kWh.
"""


class Columns(Section):
    """Which columns describe the buildings. Those left out are recognised by their usual names."""

    id: str | None = None
    """The building's name in the results. Without one, buildings are numbered."""
    height: str | None = None
    """Height of the roof above the ground; of the ridge, if the roof is described."""
    floors: str | None = None
    """Storeys above the ground."""
    use: str | None = None
    """What the building is used for; see `uses`."""
    year: str | None = None
    """Year of construction, or a period such as `1945-1960` or `before 1930`."""
    min_height: str | None = None
    """Height of the underside of a building that stands clear of the ground."""
    min_floor: str | None = None
    """The same in storeys."""
    roof: str | None = None
    """Elevation of the roof, which with the ground's gives the height."""
    ground: str | None = None
    """Elevation of the ground at the building. A terrain raster takes precedence."""
    floor_area: str | None = None
    """Gross floor area, m². Without one, it is the footprint times the storeys."""
    roof_shape: str | None = None
    """The roof's shape, in OpenStreetMap's words or as ALKIS's codes."""
    roof_height: str | None = None
    """Height of the ridge above the eaves."""
    roof_pitch: str | None = None
    """The roof's pitch in degrees, where its height is unknown."""
    roof_direction: str | None = None
    """Where its main slope faces, in degrees clockwise from true north or as a point of the compass."""
    ridge: str | None = None
    """Height of the ridge above the ground."""
    eaves: str | None = None
    """Height of the eaves above the ground."""


class TreeColumns(Section):
    """Which columns describe the trees. Those left out are recognised by their usual names."""

    height: str | None = None
    """The tree's height, in m unless the column or the value names another unit."""
    crown_diameter: str | None = None
    """The width of its crown, likewise."""


class JoinedTable(FileDialect):
    """More columns for the buildings, in a CSV file or an Excel workbook with a row for each."""

    file: InputFile
    """The file."""
    id: str | None = None
    """Its column of ids. By default, the one that holds the buildings' ids."""
    on: str | None = None
    """The buildings' column that has the same values. By default, their id."""


class SiteSettings(Section):
    """The place: its buildings, what else casts shade there, and its weather."""

    buildings: InputFile | None = None
    """Footprints or a 3D city model. Required, unless a map is to be made from `surface` alone."""
    weather: InputFile
    """A year of weather."""
    layer: str | None = None
    """The layer of `buildings` to read, when the file has several."""
    parts: InputFile | None = None
    """The buildings' parts, where a register keeps them in a file of their own."""
    tables: tuple[JoinedTable, ...] = ()
    """CSV files or workbooks to join to the buildings by id: each a path, or a table with the keys below."""
    select: dict[str, Wanted] = Field(default_factory=dict)
    """The rows of `buildings` to read, by their value in any column, such as `{ status = ["built", "planned"] }`. `*`
    stands for any text, and a leading `!` for all but. This overrides what a register says by that column."""
    profile: str | InputFile | None = None
    """The register that `buildings` comes from: a name such as `"alkis"`, the path of a .toml file that describes
    it, or `"none"`. By default it is recognised."""
    layers: dict[Literal["area", "context", "trees", "streets"], str] = Field(default_factory=dict)
    """The same for the other vector files, such as `{ streets = "roads" }`."""
    crs: str | None = None
    """The coordinate system of files that declare none, such as `"EPSG:2056"`."""
    encoding: str | None = None
    """The text encoding of a Shapefile whose .cpg is absent or wrong, such as `"cp1250"`."""
    area: tuple[float, float, float, float] | InputFile | None = None
    """West, south, east and north in the buildings' CRS, or a polygon file. Buildings whose centroid is outside only
    cast shade."""
    context: InputFile | tuple[InputFile, ...] | None = None
    """One or more files of things that only cast shade: footprints, city models or meshes."""
    terrain: InputFile | None = None
    """A raster of ground elevation, m."""
    surface: InputFile | None = None
    """A raster of the ground and the roofs, m. It gives missing heights and the shape of roofs."""
    surface_reference: Reference = "auto"
    """Whether `surface` holds elevations or heights above the ground; `auto` tells from the values."""
    canopy: InputFile | None = None
    """A raster of the top of tree crowns, m."""
    canopy_reference: Reference = "auto"
    """Whether `canopy` holds elevations or heights above the ground; `auto` tells from the values."""
    raster_units: dict[RasterKey, Literal["m", "ft", "dm", "cm"]] = Field(default_factory=dict)
    """The unit of a raster's heights, such as `{ surface = "ft" }`. By default its band's, or else its CRS's."""
    raster_offsets_m: dict[RasterKey, float] = Field(default_factory=dict)
    """What to add to a raster that is on another datum, such as `{ surface = -47.5 }`, m."""
    trees: InputFile | None = None
    """Trees as points or crown outlines, with a `height` and, for points, a `crown_diameter` if known, m."""
    tree_columns: TreeColumns = TreeColumns()
    """Which columns describe the trees."""
    streets: InputFile | None = None
    """Street centre lines."""
    columns: Columns = Columns()
    """Which columns describe the buildings."""
    uses: dict[str, Use] = Field(default_factory=dict)
    """The file's words for uses, and ours. Common words and codes need no entry."""
    default_use: Use | None = None
    """The use of buildings that have none. By default they are dwellings, of a kind that suits their size."""
    default_height_m: Annotated[float, Field(gt=0, le=1000)] | None = None
    """The height of buildings that get none from a column, their storeys or `surface`, m. By default they take
    their neighbours'."""
    default_roof_shape: RoofShape | Literal["likely"] = "flat"
    """The shape of roofs that no file describes. `"likely"` goes by each building's use, size, age and depth."""
    default_roof_pitch_deg: Annotated[float, Field(ge=5, le=70)] | None = None
    """The pitch of roofs whose height is unknown, in degrees. By default 22 to 35, by latitude."""
    floor_height_m: Annotated[float, Field(ge=2, le=10)] = 3.0
    """The height of a storey, where only one of height and storeys is known, m."""
    height_unit: Literal["m", "ft"] | None = None
    """The unit of heights in the buildings' columns. By default metres, unless the register, a column or a value
    names feet."""

    @field_validator("crs", mode="before")
    @classmethod
    def _epsg_number(cls, crs: Any) -> Any:
        return f"EPSG:{crs}" if isinstance(crs, int) else crs

    @field_validator("tables", mode="before")
    @classmethod
    def _paths_as_tables(cls, tables: Any) -> Any:
        listed = tables if isinstance(tables, list | tuple) else [tables]
        return [{"file": table} if isinstance(table, str | Path) else table for table in listed]

    @field_validator("profile", mode="before")
    @classmethod
    def _name_or_file(cls, profile: Any) -> Any:
        return Path(profile) if isinstance(profile, str) and profile.lower().endswith(".toml") else profile

    @field_validator("area")
    @classmethod
    def _ordered_bounds(cls, area: Any) -> Any:
        if isinstance(area, tuple) and not (area[0] < area[2] and area[1] < area[3]):
            raise ValueError("bounds are written [west, south, east, north], each minimum before its maximum")
        return area

    @model_validator(mode="after")
    def _has_geometry(self) -> Self:
        if self.buildings is None and self.surface is None:
            raise ValueError("site.buildings is required (or site.surface, for a solar map alone)")
        return self
