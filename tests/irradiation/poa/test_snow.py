from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest

from gis.core.year import HOUR_STARTS, HOURS
from gis.weather.read import read_weather
from irradiation import SolarSettings, irradiance_at, irradiance_on
from tests.irradiation.references import ABOVE_GROUND
from tests.irradiation.scenes import annual, blocks, open_land

JANUARY = np.arange(HOURS) < 31 * 24


def test_snow_raises_the_grounds_light_on_an_open_wall_as_in_pvlib(weather):
    light = irradiance_at(open_land(), replace(weather, snow=JANUARY), ABOVE_GROUND, 90, 180)
    expected = pvlib.irradiance.get_ground_diffuse(90, weather.ghi_w_m2, np.where(JANUARY, 0.6, 0.2))
    assert light.reflected[0] == pytest.approx(expected, rel=0.02, abs=0.1)


def test_snow_in_a_street_is_close_to_a_ground_that_is_traced_as_white(weather):
    street = blocks((0, 0, 60, 10, 10), (0, 25, 60, 35, 10))
    snowy = irradiance_on(street, replace(weather, snow=np.ones(HOURS, bool)))
    white = irradiance_on(street, weather, SolarSettings(ground_albedo=0.6)).surfaces
    found = snowy.surfaces["irradiation_kwh_m2"].to_numpy()
    assert found == pytest.approx(white["irradiation_kwh_m2"].to_numpy(), rel=0.05)
    assert annual(snowy.hourly(white.index).total) == pytest.approx(found, rel=1e-3)
    unshaded = [each["irradiation_kwh_m2"] / (1 - each["shading_loss"]) for each in (snowy.surfaces, white)]
    assert unshaded[0].to_numpy() == pytest.approx(unshaded[1].to_numpy(), rel=0.01)


@pytest.mark.parametrize(("column", "snow", "bare"), [("snow_depth (m)", 0.05, 1e-9), ("Surface Albedo", 0.8, 0.2)])
def test_snow_is_read_from_a_depth_or_an_albedo_but_not_in_summer(tmp_path, weather, column, snow, bare):
    white = JANUARY | (HOUR_STARTS.month == 7)
    table = {
        "time": HOUR_STARTS,
        "ghi": weather.ghi_w_m2,
        "air": weather.air_c - 5,
        column: np.where(white, snow, bare),
    }
    pd.DataFrame(table).to_csv(tmp_path / "weather.csv", index=False)
    read = read_weather(tmp_path / "weather.csv", site_deg=(weather.latitude_deg, weather.longitude_deg))
    assert (read.snow == JANUARY).all()
    assert "snow lies for 744 hours" in " ".join(map(str, read.notes))


def test_the_snow_of_an_epw_file_is_read(shared):
    path = shared / "data/weather/Zuerich-Kloten_1990_2010_TMY.epw"
    assert read_weather(path).snow[pvlib.iotools.read_epw(path)[0]["snow_depth"] > 0].mean() > 0.98
    assert read_weather(shared / "data/weather/tmy_45.000_8.000_2005_2023.epw").snow is None
