"""Small sites and made-up weather for the tests of demand and microclimate."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pvlib
import shapely

from gis.buildings.read import site_from_footprints
from gis.core.year import HOURS
from gis.weather.read import read_weather
from irradiation.poa.field import solar_field
from irradiation.settings import SolarSettings
from irradiation.tracing.visibility import visibility
from urbanhub.demand.settings import DemandSettings
from urbanhub.demand.stage import demand
from urbanhub.local_climate import station_climate

SOLAR = SolarSettings(sampling=0.25, bounces=1)


@cache
def greensboro():
    return read_weather(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")


def steady(air_c, **series):
    """No sun, a sky as warm as the air, and the same every hour."""
    values = {
        "air_c": air_c, "ghi_w_m2": 0, "dni_w_m2": 0, "dhi_w_m2": 0, "wind_m_s": 3, "relative_humidity_pct": 30,
        "pressure_pa": 101_325, "longwave_w_m2": 5.670374e-8 * (air_c + 273.15) ** 4,
    } | series  # fmt: skip
    return replace(greensboro(), **{name: np.full(HOURS, float(value)) for name, value in values.items()})


def site_of(shapes, **columns):
    """Footprints in metres east and north of Greensboro's station."""
    columns = {"height": 9.0, "floors": 3, "use": "multi_family", "year": 1965} | columns
    columns.setdefault("id", [f"b{row}" for row in range(len(shapes))])
    crs = f"+proj=tmerc +lat_0={greensboro().latitude_deg} +lon_0={greensboro().longitude_deg} +ellps=WGS84"
    return site_from_footprints(gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs))


def apart(count, **columns):
    """Equal blocks of 20 × 10 m, too far apart to shade one another."""
    return site_of([shapely.box(2000 * row, 0, 2000 * row + 20, 10) for row in range(count)], **columns)


def field_of(site, weather):
    return solar_field(visibility(site, SOLAR), weather, SOLAR)


def as_built(site, weather=None, **keys):
    return demand_of(site, weather, basis="as_built", **keys)


def notes_on(result, words):
    return [building for note in result.notes if words in note.text for building in note.ids]


def demand_of(site, weather=None, *, field=None, series=None, base=None, **settings):
    """Europe's buildings, though the station is American."""
    weather, settings = weather or greensboro(), {"region": "europe"} | settings
    climate = station_climate(weather, len(site.studied))
    field = field or field_of(site, weather)
    return demand(site, field, climate, DemandSettings(**settings), measured=series, base=base)
