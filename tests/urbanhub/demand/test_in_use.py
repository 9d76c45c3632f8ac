"""Buildings as they are used: past renovation, habits, losses, hours and the calendar."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError

from tests.urbanhub.demand.town import apart, as_built, demand_of, field_of, greensboro, steady
from urbanhub.demand.days import SATURDAY, SUNDAY, WORKDAY, day_kinds
from urbanhub.demand.overrides import read_overrides
from urbanhub.demand.settings import DemandSettings

NET_M2 = 0.85 * 600
FIXED = {"heating_setback_k": 0, "continuous": True}


def in_open_country(site):
    """The sun in closed form, which no choice of rays changes."""
    field = field_of(site, greensboro())
    surfaces = field.surfaces.assign(sky_view=(1 + np.cos(np.radians(field.surfaces["tilt_deg"]))) / 2)
    return SimpleNamespace(surfaces=surfaces, hourly_sum=lambda weights, **_: field.hourly_sum(weights, open_sky=True))


def test_as_built_gives_the_figures_of_the_first_release():
    site = apart(
        3, use=["multi_family", "office", "school"], year=[1930, 1985, 2015], gas_kwh=1e5, renovation_year=2020
    )
    result = as_built(site, field=in_open_country(site))
    years = [getattr(result, f"{name}_kw").sum(dtype=float) for name in ("heating", "cooling", "renovated_heating")]
    peaks = [getattr(result, f"{name}_kw").sum(axis=0).max() for name in ("heating", "hot_water", "electricity")]
    assert [*years, *peaks] == pytest.approx([99563.28, 43032.82, 36674.58, 137.2286, 4.020218, 16.29994], rel=1e-5)


def test_old_buildings_use_less_than_as_built_and_new_ones_more():
    site = apart(2, year=[1930, 2020])
    used, built = demand_of(site), as_built(site)
    old, new = used.heating_kw.sum(axis=1) / built.heating_kw.sum(axis=1)
    assert old < 0.8
    assert new > 1.2
    saved, promised = (
        (one.heating_kw - one.renovated_heating_kw)[0].sum() / one.buildings["renovated_opaque_m2"][0]
        for one in (used, built)
    )
    assert 0.4 * promised < saved < 0.8 * promised


@pytest.mark.parametrize("air_c", [-2, 8, 14])
def test_renovation_never_raises_heating(air_c):
    uses, years = ["single_family", "multi_family", "hotel", "restaurant"], [1900, 1975, 1985, 1995, 2005, 2020]
    result = demand_of(apart(24, use=np.repeat(uses, 6), year=years * 4), steady(air_c))
    treated = result.buildings["renovated_opaque_m2"] + result.buildings["renovated_window_m2"] > 0
    ratio = result.renovated_heating_kw.sum(axis=1) / result.heating_kw.sum(axis=1)
    assert (ratio[treated] < 1).all()
    assert ratio[~treated] == pytest.approx(1, abs=1e-4)


def test_a_leaky_building_is_heated_in_part_as_tabula_has_it():
    """At 3,650 degree-days. TABULA's factor is 0.795 at 200 kWh/m² and 0.65 at 300; pipes then lose 6 %."""
    keys = {
        "renovated_share": 0,
        "heating_setback_k": 0,
        "window_share": 0.05,
        "electricity_kwh_m2": 0,
        "hot_water_kwh_m2": 0,
    }
    used, built = (run(apart(1, year=1965), steady(8), **keys) for run in (demand_of, as_built))
    fuel_kwh_m2 = built.buildings["heat_loss_kw_k"].item() * 3650 * 24 / NET_M2 / 0.85
    assert 300 < fuel_kwh_m2 < 400
    factor = 1.06 * np.interp(fuel_kwh_m2, [300, 400], [0.65, 0.55])
    assert used.heating_kw.sum() / built.heating_kw.sum() == pytest.approx(factor, rel=0.02)
    assert used.buildings["heat_loss_kw_k"].item() / built.buildings["heat_loss_kw_k"].item() == pytest.approx(factor)


def test_the_heat_loss_is_the_slope_of_the_heating():
    keys = {"archetypes": "temperate", "heating_setback_k": 0, "infiltration_ach": 0}
    site = apart(3, year=[1930, 1985, 2015])
    mild = demand_of(site, steady(5), **keys)
    cold = demand_of(site, steady(0), base=mild, **keys)
    for state in "", "renovated_":
        slope_kw_k = (getattr(cold, f"{state}heating_kw") - getattr(mild, f"{state}heating_kw")).mean(axis=1) / 5
        assert slope_kw_k == pytest.approx(mild.buildings[f"{state}heat_loss_kw_k"].to_numpy(), rel=0.1)


def test_a_renovated_share_mixes_the_u_values():
    """The archetypes of 1965 and of 2005 have walls of 1.6 and 0.32, roofs of 0.89 and 0.22, windows of 3 and 1.64."""
    half = demand_of(apart(1, renovated_share=0.5), steady(5), archetypes="temperate", **FIXED)
    mixed = {"u_wall_w_m2_k": 0.96, "u_roof_w_m2_k": 0.555, "u_window_w_m2_k": 2.32, "infiltration_ach": 0.3}
    given = demand_of(apart(1), steady(5), archetypes="temperate", **FIXED, **mixed)
    assert half.heating_kw == pytest.approx(given.heating_kw, rel=1e-4)
    assert half.buildings["renovated_opaque_m2"].item() == pytest.approx((432 + 200) / 2)
    assert 45 < half.buildings["supply_c"].item() < 60
    assert given.buildings["supply_c"].item() == 65


def test_a_later_renovation_leaves_less_to_do():
    site = apart(5, year=1930, renovated_share=[0, None, None, None, 1], Saniert=[None, 0, 1995, 2020, 2020])
    result = demand_of(site, columns={"renovation_year": "saniert"}, heating_setback_k=0)
    heating = result.heating_kw.sum(axis=1)
    assert (np.diff(heating) < 0).all()
    assert list(result.buildings["renovated_opaque_m2"][[0, 3, 4]]) == pytest.approx([632, 0.25 * 432 + 0.1 * 200, 0])


def test_the_year_of_a_renovation_may_be_a_date_or_the_last_of_several():
    site = apart(6, renovation_year=["2015", "2015.0", "2015-06-01", "01.06.2015", "1988; 2015", "0"])
    years = read_overrides(site, DemandSettings())["renovation_year"]
    assert list(years.fillna(0)) == [2015] * 5 + [0]


def test_what_the_user_gives_is_taken_as_it_is():
    keys = {
        "u_wall_w_m2_k": 0.2, "u_roof_w_m2_k": 0.2, "u_window_w_m2_k": 1, "window_g": 0.5, "infiltration_ach": 0.1,
        "heating_setpoint_c": 20, "heating_setback_k": 0, "electricity_kwh_m2": 0, "hot_water_kwh_m2": 0,
    }  # fmt: skip
    used, built = (
        run(apart(1, height=18, floors=6), steady(8), archetypes="cold", **keys) for run in (demand_of, as_built)
    )
    assert not used.electricity_kw.any()
    assert not used.hot_water_kw.any()
    assert used.heating_kw.sum() == pytest.approx(1.06 * built.heating_kw.sum(), rel=0.05)


def test_tanks_and_circulation_lose_heat_round_the_clock():
    hot_water_kw = demand_of(apart(1), steady(10)).hot_water_kw[0]
    assert hot_water_kw.sum() / NET_M2 == pytest.approx(17.8 + 11.7, rel=1e-4)
    assert hot_water_kw.reshape(365, 24).mean(axis=0).min() == pytest.approx(11.7 * NET_M2 / 8760, rel=0.05)


def test_electricity_is_the_whole_buildings_and_follows_the_region():
    site = apart(3, use=["multi_family", "multi_family", "office"], height=[9, 18, 9])
    europe, america = (demand_of(site, region=name).electricity_kw.sum(axis=1) / NET_M2 for name in ("europe", "auto"))
    assert europe == pytest.approx([39, 41.5, 95], rel=1e-4)
    assert america[2] * 0.85 == pytest.approx((58.9 - 2.7 - 8.3 - 0.6) * 3.155, rel=0.01), "CBECS, in kBtu/ft²"


def test_plant_warms_a_shops_fresh_air_whatever_its_gains():
    shop = demand_of(
        apart(1, use="retail", year=2020), steady(10), electricity_kwh_m2=2000, heat_recovery=0, cooled=False
    )
    noon_kw = shop.heating_kw[0].reshape(365, 24)[2::7, 13].mean()
    assert noon_kw == pytest.approx(1.2 * 1.4e-3 * NET_M2 * (18 - 10), rel=0.05)


def test_only_some_homes_set_back_and_their_peaks_do_not_coincide():
    homes = apart(64, use="single_family")
    mild = steady(8)
    mild.air_c[0] = -10  # The coldest hour sets the power that reheats.
    days = (
        demand_of(homes, mild, electricity_kwh_m2=0, people_per_100_m2=0).heating_kw.reshape(64, 365, 24).mean(axis=1)
    )
    sets_back = days.min(axis=1) < 0.95 * days.max(axis=1)
    assert 0.35 < sets_back.mean() < 0.65
    assert len(set(days[sets_back].argmax(axis=1))) >= 4
    heating_kw = demand_of(homes).heating_kw
    assert heating_kw.sum(axis=1) == pytest.approx(heating_kw.sum() / 64, rel=0.05), "the draws leave the year alone"
    used, built = (kw.sum(axis=0).max() / kw.max(axis=1).sum() for kw in (heating_kw, as_built(homes).heating_kw))
    assert used < 0.9 < built, "the coincidence of houses that are all alike"
    alone = demand_of(apart(1, use="single_family", id=["b37"]))
    assert alone.heating_kw[0] == pytest.approx(heating_kw[37], abs=0.02 * float(heating_kw[37].max()))


def test_a_large_building_has_the_higher_base_load():
    small, large = demand_of(apart(2, use="office", floors=[2, 30], height=[6, 90])).electricity_kw.reshape(2, 365, 24)
    assert small[:, 2].mean() / small[2::7].mean(axis=0).max() < 0.35
    assert large[:, 2].mean() / large[2::7].mean(axis=0).max() > 0.45


def test_holidays_and_the_weekend():
    kinds = day_kinds(["friday", "saturday"], ["DE-BY", "12-24"])
    assert list(kinds[7:14]) == [WORKDAY] * 4 + [SATURDAY, SUNDAY, WORKDAY]
    easter_monday, corpus_christi, christmas_eve = 91, 150, 357
    assert list(kinds[[easter_monday, corpus_christi, christmas_eve]]) == [SUNDAY] * 3
    assert day_kinds([], ["de"])[corpus_christi] == WORKDAY

    office = demand_of(apart(1, use="office"), greensboro(), weekend=["Friday"], holidays=date(2024, 1, 3))
    daily_kwh = office.electricity_kw[0].reshape(365, 24).sum(axis=1)
    assert max(daily_kwh[4::7].mean(), daily_kwh[2]) < 0.8 * daily_kwh[6::7].mean()


@pytest.mark.parametrize("holidays", ["XX", "CH-XX", "02-30", "25.12.", "", "2018-12-25"])
def test_an_unknown_holiday_is_refused(holidays):
    with pytest.raises(ValidationError, match="neither a month and day"):
        DemandSettings(holidays=holidays)
