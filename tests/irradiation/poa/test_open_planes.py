from dataclasses import replace

import numpy as np
import pvlib
import pytest

from gis.weather.read import read_weather
from irradiation import SolarSettings, irradiance_at, irradiance_on
from irradiation.pv.potential import pv_potential
from irradiation.settings import PvSettings
from tests.irradiation.references import ABOVE_GROUND, ashrae_140, golden_rmse_w_m2, perez_w_m2
from tests.irradiation.scenes import annual, blocks, facing, open_land

ZURICH, SANTIAGO = "Zuerich-Kloten_1990_2010_TMY.epw", "Santiago_WD300.epw"


@pytest.mark.parametrize("patches", [145, 577])
def test_an_open_roof_gets_the_global_irradiance_in_every_hour(weather, patches):
    field = irradiance_on(blocks((0, 0, 10, 10, 6)), weather, SolarSettings(sky_patches=patches))
    roof = field.surfaces.query("kind == 'roof'")
    assert field.hourly(roof.index).total[0] == pytest.approx(weather.ghi_w_m2, abs=0.1)
    assert roof["irradiation_kwh_m2"].item() == pytest.approx(annual(weather.ghi_w_m2), rel=1e-4)
    assert roof[["sky_view", "shading_loss"]].to_numpy()[0] == pytest.approx([1, 0], abs=1e-4)
    assert len(field.sky_dome()) == patches


@pytest.mark.parametrize("name", [ZURICH, SANTIAGO])
def test_an_open_roof_gets_the_files_own_global_irradiation(shared, name):
    path = shared / "data/weather" / name
    roof = irradiance_on(blocks((0, 0, 10, 10, 6)), read_weather(path)).surfaces.query("kind == 'roof'")
    assert roof["irradiation_kwh_m2"].item() == pytest.approx(
        annual(pvlib.iotools.read_epw(path)[0]["ghi"].values), 0.01
    )


@pytest.mark.parametrize(("name", "equator"), [(ZURICH, 180), (SANTIAGO, 0)])
def test_open_tilted_planes_agree_with_pvlibs_perez_model(shared, name, equator):
    weather = replace(read_weather(shared / "data/weather" / name), snow=None)
    planes = [(tilt, equator + turn) for tilt in (15, 30, 45, 60, 90) for turn in (-90, -45, 0, 45, 90)]
    ours = annual(irradiance_at(open_land(), weather, ABOVE_GROUND, *np.array(planes).T).total)
    assert ours == pytest.approx([annual(perez_w_m2(weather, *plane)) for plane in planes], rel=0.04)
    assert ours[planes.index((30, equator))] > 1.05 * annual(weather.ghi_w_m2)


def test_open_planes_fall_in_the_ashrae_140_ranges(shared):
    table = ashrae_140(shared / "data")
    assert table["ours"].between(0.99 * table["min"], 1.01 * table["max"]).all(), table


def test_measured_upright_planes_are_met_about_as_well_as_by_pvlib(shared):
    ours, perez = golden_rmse_w_m2(shared / "data")
    assert ours <= 1.1 * perez < 25


def test_the_beam_follows_the_true_sun_and_the_ground_reflects_the_global(weather):
    light = irradiance_at(open_land(), weather, ABOVE_GROUND, [90, 40, 180], [110, 200, 0], SolarSettings(albedo=0.3))
    elevation, azimuth = weather.sun()
    for row, plane in enumerate([(90, 110), (40, 200)]):
        beam = pvlib.irradiance.beam_component(*plane, 90 - elevation, azimuth, weather.dni_w_m2)
        assert light.beam[row] == pytest.approx(beam, abs=0.5)
    assert light.reflected[0] == pytest.approx(0.15 * weather.ghi_w_m2, rel=0.01, abs=0.1)
    assert light.total[2] == pytest.approx(0.3 * weather.ghi_w_m2, rel=0.01, abs=0.1)


@pytest.mark.parametrize("name", ["Barrow_WD400.epw", "Singapore-Changi_1990_2010_TMY.epw"])
def test_polar_night_midnight_sun_and_the_equator(shared, name):
    weather, site = read_weather(shared / "data/weather" / name), blocks((0, 0, 20, 10, 9), (0, 20, 20, 30, 15))
    field = irradiance_on(site, weather)
    light = np.array(field.hourly(field.surfaces.index))
    power = pv_potential(site, field, PvSettings(min_irradiation_kwh_m2=0)).hourly_kw
    for values in (light, power):
        assert np.isfinite(values).all()
        assert values.min() == 0 < values.max()
    north_beam = light[0, facing(field.surfaces, 1, 0).index[-1]].reshape(365, 24)
    if "Barrow" in name:
        assert north_beam[150:190, 0].max() > 50
        assert not light[0, :, : 24 * 15].any()
    else:
        assert north_beam[150:190, 12].max() > 50
        assert not north_beam[:30].any()


@pytest.mark.parametrize("missing", [["dhi_w_m2"], ["dni_w_m2"], ["dhi_w_m2", "dni_w_m2"]])
def test_a_year_with_no_diffuse_or_no_direct_light(weather, missing):
    weather = replace(weather, **dict.fromkeys(missing, np.zeros(8760)))
    site = blocks((0, 0, 10, 10, 6))
    field = irradiance_on(site, weather)
    expected = weather.dhi_w_m2 + weather.dni_w_m2 * np.sin(np.radians(weather.sun()[0])).clip(0)
    assert field.hourly(field.surfaces["kind"] == "roof").total[0] == pytest.approx(expected, abs=0.1)
    assert np.isfinite(pv_potential(site, field, PvSettings(min_irradiation_kwh_m2=0)).hourly_kw).all()


def test_the_sky_dome_holds_the_years_light(weather):
    patches = irradiance_on(blocks((0, 0, 10, 10, 6)), weather).sky_dome()
    up = np.sin(np.radians(patches["elevation_from_deg"] + patches["elevation_to_deg"]) / 2)
    assert patches["beam_kwh_m2"].sum() == pytest.approx(annual(weather.dni_w_m2))
    assert patches["irradiation_kwh_m2"] @ up == pytest.approx(annual(weather.ghi_w_m2), rel=0.01)
    assert 90 < patches.loc[patches["beam_kwh_m2"].idxmax(), "azimuth_from_deg"] < 270
