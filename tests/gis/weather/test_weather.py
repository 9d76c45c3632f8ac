from dataclasses import fields, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gis import InputError
from gis.core.year import HOUR_STARTS, HOURS
from gis.weather.air import sky_infrared_w_m2
from gis.weather.irradiance import Components, SunTiming
from gis.weather.read import WeatherSettings, distance_notes, read_weather
from gis.weather.write_epw import write_epw
from tests.gis.fuzzing import survivors

TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
GREENSBORO = {"latitude_deg": 36.1, "longitude_deg": -79.95, "altitude_m": 273, "utc_offset_h": -5}
ISO = "%Y-%m-%d %H:%M"

read_once = cache(read_weather)


def said(weather):
    return " ".join(map(str, weather.notes))


def facades_kwh_m2(weather):
    """North, east, south and west, by pvlib's Perez model."""
    elevation, azimuth = weather.sun()
    light = weather.dni_w_m2, weather.ghi_w_m2, weather.dhi_w_m2
    planes = (
        pvlib.irradiance.get_total_irradiance(
            90, facing, 90 - elevation, azimuth, *light, 1367, albedo=0.2, model="perez"
        )
        for facing in (0, 90, 180, 270)
    )
    return np.array([np.nansum(plane["poa_global"]) / 1000 for plane in planes])


def assert_sound(weather):
    arrays = [value for field in fields(weather) if isinstance(value := getattr(weather, field.name), np.ndarray)]
    assert np.isfinite(arrays).sum() == (9 + (weather.snow is not None)) * HOURS
    assert min(weather.dni_w_m2.min(), weather.dhi_w_m2.min()) >= 0
    sine = np.sin(np.radians(weather.sun()[0]))
    np.testing.assert_allclose(weather.dhi_w_m2 + weather.dni_w_m2 * sine, weather.ghi_w_m2, atol=1e-6)


@pytest.fixture(scope="module")
def station():
    return read_once(TMY3)


@pytest.fixture(scope="module")
def epw_lines(station, tmp_path_factory):
    path = tmp_path_factory.mktemp("weather") / "w.epw"
    write_epw(path, station)
    return path.read_text().splitlines()


@pytest.fixture
def read_lines(tmp_path):
    def read(lines, encoding="utf-8", name="w.epw"):
        (tmp_path / name).write_bytes("\r\n".join(lines).encode(encoding))
        return read_weather(tmp_path / name)

    return read


@pytest.fixture
def read_csv(station, tmp_path):
    """Reads a plain file of the station's time, global irradiance and temperature, with these columns changed."""

    def read(changes=None, **keys):
        plain = {"time": HOUR_STARTS.strftime(ISO), "ghi": station.ghi_w_m2, "temp_air": station.air_c}
        frame = pd.DataFrame({key: value for key, value in (plain | (changes or {})).items() if value is not None})
        frame.round(3).to_csv(tmp_path / "w.csv", index=False)
        return read_weather(tmp_path / "w.csv", WeatherSettings(**GREENSBORO | keys))

    return read


def with_field(lines, field, rows, value):
    cells = [line.split(",") for line in lines]
    for row in rows:
        cells[8 + row][field] = value
    return [",".join(row) for row in cells]


@pytest.mark.parametrize(
    ("name", "ghi_kwh_m2", "air_c", "sun_min"),
    [
        ("Zuerich-Kloten_1990_2010_TMY.epw", 1163, 9.9, 30),
        ("ITA_Venezia-Tessera.161050_IGDG.epw", 1102, 13.1, 60),
        ("Singapore-Changi_1990_2010_TMY.epw", 1638, 27.6, 30),
        ("Santiago_WD300.epw", 1911, 15.0, 30),
        ("Barrow_WD400.epw", 713, -11.8, 30),
        ("athens_2023.epw", 1751, 18.8, 30),
        ("tmy_45.000_8.000_2005_2023.epw", 1436, 13.6, 10.6),
        ("tmy_45.000_8.000_2005_2023.csv", 1436, 13.6, 10.6),
        ("test_read_psm3.csv", 1749, 8.1, 15),
    ],
)
def test_real_files(shared, name, ghi_kwh_m2, air_c, sun_min):
    weather = read_once(shared / "data/weather" / name)
    assert_sound(weather)
    assert weather.ghi_w_m2.sum() / 1000 == pytest.approx(ghi_kwh_m2, abs=0.5)
    assert weather.air_c.mean() == pytest.approx(air_c, abs=0.051)
    assert weather.sun_offset_min == pytest.approx(sun_min, abs=0.1)
    assert ("minutes after each hour's start" in said(weather)) == (sun_min != 30)
    assert 70_000 < weather.pressure_pa.mean() < 103_000


def test_a_leap_year_with_five_days_missing(shared):
    path = shared / "data/weather/Zuerich-SMA_2016.epw"
    weather, (raw, _) = read_weather(path), pvlib.iotools.read_epw(path)
    raw = raw[(raw["month"] != 2) | (raw["day"] != 29)]
    assert_sound(weather)
    np.testing.assert_array_equal(weather.air_c, raw["temp_air"])
    gap = raw["ghi"].to_numpy() < 0
    assert weather.ghi_w_m2[~gap].sum() == raw["ghi"][~gap].sum()
    assert 0.5 < weather.ghi_w_m2[gap].sum() / 5000 < 2.5  # kWh/m² on a late October day
    assert weather.longwave_w_m2.max() < 500
    assert weather.relative_humidity_pct.max() == 100
    assert "120 h from 26 October" in said(weather)


def test_pvgis_gives_the_same_hours_as_csv_and_as_epw(shared):
    csv, epw = (read_once(shared / f"data/weather/tmy_45.000_8.000_2005_2023.{kind}") for kind in ("csv", "epw"))
    np.testing.assert_allclose(facades_kwh_m2(csv), facades_kwh_m2(epw), rtol=0.005)
    assert abs(facades_kwh_m2(replace(epw, sun_offset_min=30))[1] / facades_kwh_m2(csv)[1] - 1) > 0.05
    np.testing.assert_allclose(epw.air_c, csv.air_c, atol=0.01)
    np.testing.assert_allclose(epw.ghi_w_m2, csv.ghi_w_m2, atol=0.01)


def test_denver_facades_are_within_the_results_of_ashrae_140(shared):
    facades = facades_kwh_m2(read_weather(shared / "data/validation/bestest/725650TYCST.epw"))
    assert ((facades > [399, 1017, 1291, 903]) & (facades < [477, 1068, 1387, 997])).all()


def test_tmy3_rows_close_their_hour(station):
    raw = pd.read_csv(TMY3, skiprows=1)
    assert_sound(station)
    np.testing.assert_array_equal(station.air_c, raw["Dry-bulb (C)"])
    np.testing.assert_array_equal(station.ghi_w_m2, raw["GHI (W/m^2)"])
    np.testing.assert_array_equal(station.pressure_pa, 100 * raw["Pressure (mbar)"])
    assert station.dni_w_m2.sum() == pytest.approx(raw["DNI (W/m^2)"].sum(), rel=0.005)
    assert (station.utc_offset_h, station.sun_offset_min) == (-5, 30)


def test_the_sun_cannot_be_changed_through_its_cache(station):
    station.sun()[0][:] = 0
    assert station.sun()[0].max() == pytest.approx(90 - 36.1 + 23.44, abs=0.3)


def test_a_written_epw_reads_back_in_pvlib(station, tmp_path):
    write_epw(tmp_path / "w.epw", replace(station, name='=A, "B"\nC'))
    data, meta = pvlib.iotools.read_epw(tmp_path / "w.epw")
    assert (meta["city"], meta["latitude"], meta["TZ"]) == ("A B C", 36.1, -5)
    assert data.index.tz_localize(None).equals(HOUR_STARTS)
    np.testing.assert_allclose(data["dni"], station.dni_w_m2, atol=0.051)
    np.testing.assert_allclose(data["temp_air"], station.air_c)
    assert (data["temp_dew"] - pd.read_csv(TMY3, skiprows=1)["Dew-point (C)"].to_numpy()).abs().mean() < 0.3


SAVED = {
    "semicolons": lambda lines: [line.replace(",", ";").replace(".", ",") for line in lines],
    "padded": lambda lines: [line + ",,," for line in lines] + [",,,", ""],
    "fewer fields": lambda lines: lines[:8] + [",".join(line.split(",")[:22]) for line in lines[8:]],
    "comma in the name": lambda lines: [lines[0].replace("GREENSBORO", "Zürich, Kloten"), *lines[1:]],
    "fewer header lines": lambda lines: lines[:1] + lines[7:],
    "global left at zero": lambda lines: with_field(lines, 13, range(HOURS), "0"),
    "half-hours": lambda lines: [*lines[:7], "DATA PERIODS,1,2", *np.repeat(lines[8:], 2)],
}


@pytest.mark.parametrize("way", SAVED)
def test_an_epw_as_people_save_it(station, epw_lines, read_lines, way):
    weather = read_lines(SAVED[way](epw_lines), "cp1252")
    np.testing.assert_allclose(weather.air_c, station.air_c)
    np.testing.assert_allclose(weather.ghi_w_m2, station.ghi_w_m2, atol=0.2)
    assert (weather.latitude_deg, weather.sun_offset_min) == (36.1, 30)


def test_missing_codes_are_filled_and_reported(station, epw_lines, read_lines):
    lines = with_field(with_field(epw_lines, 6, [100, 101], "99.9"), 12, range(HOURS), "9999")
    for field in (13, 14, 15):
        lines = with_field(lines, field, range(4000, 4048), "9999")
    weather = read_lines(lines)
    assert_sound(weather)
    np.testing.assert_allclose(weather.air_c[99:103], np.linspace(station.air_c[99], station.air_c[102], 4))
    assert weather.ghi_w_m2.sum() == pytest.approx(station.ghi_w_m2.sum(), rel=0.005)
    assert not weather.ghi_w_m2[4000:4048][weather.sun()[0][4000:4048] < 0].any()
    assert abs((weather.longwave_w_m2 - station.longwave_w_m2).mean()) < 10
    assert "air temperature is missing or impossible in 2 h" in said(weather)


def test_long_gaps_are_refused_all_at_once(epw_lines, read_lines):
    lines = epw_lines
    for field in (6, 13, 14, 15, 21):
        lines = with_field(lines, field, range(744, 1000), "-999")
    with pytest.raises(InputError, match=r"(?s)Air temperature.*256 h from 01 February.*Wind.*Global irradiance"):
        read_lines(lines)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: lines[:108], "cover 100 of a year's 8,760 hours"),
        (lambda lines: lines[:-1], "cover 8,759 of"),
        (lambda lines: [*lines[:500], lines[500][:7]], "line 501.*cut short"),
        (lambda lines: lines[:8], "no rows"),
        (lambda lines: lines[8:], "header of an EPW file"),
        (lambda lines: [lines[0].replace("36.1", "136.1"), *lines[1:]], "latitude_deg of 136.1 is impossible"),
        (lambda lines: [lines[0].replace("36.1", "-36.1"), *lines[1:]], "more than the sun can give"),
        (lambda lines: [lines[0].replace("-79.9", "79.9"), *lines[1:]], "west is negative"),
    ],
)
def test_a_bad_epw_is_refused_with_its_cause(epw_lines, read_lines, edit, message):
    with pytest.raises(InputError, match=message):
        read_lines(edit(epw_lines))


def test_a_wrong_zone_in_the_header_is_found(station, epw_lines, read_lines):
    weather = read_lines([epw_lines[0].replace(",-5,", ",-4,"), *epw_lines[1:]])
    np.testing.assert_allclose(facades_kwh_m2(weather), facades_kwh_m2(station), rtol=0.001)
    assert "moved 1 h later" in said(weather)


@settings(max_examples=12)
@given(st.integers(-60, 70), st.integers(-179, 179), st.integers(-15, 80))
def test_the_sun_is_found_wherever_it_was_put(station, latitude, longitude, offset_min):
    place = {"latitude_deg": latitude, "longitude_deg": longitude, "utc_offset_h": round(longitude / 15)}
    sine = np.sin(np.radians(replace(station, sun_offset_min=offset_min, **place).sun()[0])).clip(0)
    dni = np.random.default_rng(0).uniform(0, 900, HOURS) * sine**0.3
    unknown = np.full(HOURS, np.nan)
    ghi = (dni + 100) * sine
    assert SunTiming(Components(ghi, dni, 100 * sine), **place).offset_min() == pytest.approx(offset_min, abs=1)
    assert SunTiming(Components(ghi, unknown, unknown), **place).offset_min() == pytest.approx(offset_min, abs=3)


def test_global_irradiance_alone(station, read_csv):
    weather = read_csv()
    assert_sound(weather)
    assert weather.sun_offset_min == 30
    np.testing.assert_allclose(facades_kwh_m2(weather), facades_kwh_m2(station), rtol=0.05)
    assert weather.pressure_pa[0] == pytest.approx(98_090, abs=20)
    assert all(text in said(weather) for text in ("DIRINT", "no wind speed", "no humidity"))


@pytest.mark.parametrize("absent", ["ghi", "dni", "dhi"])
def test_two_components_give_the_third(station, read_csv, absent):
    weather = read_csv({"dni": station.dni_w_m2, "dhi": station.dhi_w_m2, absent: None})
    np.testing.assert_allclose(facades_kwh_m2(weather), facades_kwh_m2(station), rtol=0.005)


def test_components_that_disagree_are_scaled_to_global(station, read_csv):
    weather = read_csv({"dni": 0.8 * station.dni_w_m2, "dhi": 0.8 * station.dhi_w_m2})
    np.testing.assert_allclose(facades_kwh_m2(weather), facades_kwh_m2(station), rtol=0.001)
    assert "were scaled" in said(weather)


def test_units_in_a_plain_file(station, read_csv):
    columns = {
        "ghi": None,
        "temp_air": None,
        "Global radiation [kJ/m²]": 3.6 * station.ghi_w_m2,
        "Outside (°F)": 1.8 * station.air_c + 32,
        "wind_speed_10m (km/h)": 3.6 * station.wind_m_s,
        "RH": station.relative_humidity_pct / 100,
        "Pressure": station.pressure_pa / 100,
    }
    with pytest.raises(InputError, match=r"Set weather\.columns\.air"):
        read_csv(columns)
    weather = read_csv(columns, columns={"air": "outside"})
    for name in ("ghi_w_m2", "air_c", "wind_m_s", "relative_humidity_pct", "pressure_pa"):
        np.testing.assert_allclose(getattr(weather, name), getattr(station, name), atol=0.01)


def test_a_plain_file_in_unmarked_utc_or_in_clock_time(station, read_csv):
    instants = HOUR_STARTS.tz_localize("Etc/GMT+5")
    for zone in ("UTC", "America/New_York"):
        weather = read_csv({"time": instants.tz_convert(zone).strftime(ISO)})
        np.testing.assert_allclose(weather.air_c, station.air_c)
        assert weather.sun_offset_min == 30


def test_unmarked_daylight_saving_is_pointed_out(station, read_csv):
    ghi = station.ghi_w_m2.copy()
    summer = np.arange(69 * 24, 307 * 24)  # from 11 March to 4 November
    ghi[summer] = ghi[summer - 1]
    assert "set weather.time_zone" in said(read_csv({"ghi": ghi}))
    np.testing.assert_allclose(read_csv({"ghi": ghi}, time_zone="America/New_York").ghi_w_m2, station.ghi_w_m2)


def test_a_plain_file_needs_a_position(station, tmp_path):
    pd.DataFrame({"GHI": station.ghi_w_m2, "T": station.air_c}).to_csv(path := tmp_path / "w.csv", index=False)
    with pytest.raises(InputError, match=r"Set weather\.latitude_deg"):
        read_weather(path)
    assert "taken to be at the site" in said(read_weather(path, site_deg=(36.1, -79.95)))
    path.write_text("Latitude: 36.1\nLongitude: -79.95\n" + path.read_text())
    assert (read_weather(path).longitude_deg, read_weather(path).utc_offset_h) == (-79.95, -5)


def test_sky_infrared_of_the_worked_example_in_energyplus():
    humidity_pct = pvlib.atmosphere.rh_from_tdew(20, 10)
    assert sky_infrared_w_m2(np.array(20.0), humidity_pct, np.array(0.0)) == pytest.approx(340.6, rel=0.004)


def test_a_far_station_is_pointed_out(station):
    assert distance_notes(station, 36.2, -79.9) == ()
    assert "111 km" in str(distance_notes(station, 37.1, -79.95)[0])


@pytest.mark.parametrize("kind", ["epw", "tmy3"])
def test_a_damaged_file_gives_weather_or_an_input_error(epw_lines, tmp_path, kind):
    (tmp_path / "w").write_text("\n".join(epw_lines) if kind == "epw" else TMY3.read_text())
    for weather in survivors(tmp_path / "w", read_weather, runs=3):
        assert_sound(weather)
