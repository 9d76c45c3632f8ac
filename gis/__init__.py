"""What the planner brings and what QGIS opens. Units, CRS and time are settled here, once.

Only the names in `__all__` are public. They give the site and the weather that `irradiation` takes.
"""

from typing import TYPE_CHECKING

from gis._lazy import on_first_use
from gis._problems import InputError

if TYPE_CHECKING:
    from gis._hourly_settings import WeatherSettings
    from gis._read_site import site_from_footprints
    from gis._read_weather import read_weather

__all__ = ["InputError", "WeatherSettings", "read_weather", "site_from_footprints"]

_HOMES = {"WeatherSettings": "_hourly_settings", "read_weather": "_read_weather", "site_from_footprints": "_read_site"}
__getattr__ = on_first_use(__name__, _HOMES)
