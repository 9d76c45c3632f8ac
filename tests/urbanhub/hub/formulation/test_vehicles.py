"""Vehicles against a charging schedule that is made one stay at a time, with no solver."""

import tomllib
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from benchmarks._reference import ABSENT, DATA
from tests.urbanhub.hub.districts import only, problem_of, sizes
from tests.urbanhub.town.towns import as_one
from urbanhub.hub.plan import plan
from urbanhub.hub.results.tables import results
from urbanhub.town.together import town_of

STAYS = tomllib.loads(files("urbanhub").joinpath("data", "vehicles.toml").read_text("utf-8"))
HOUR = np.arange(24)
SUN = np.maximum(1 - abs(HOUR - 12) / 6, 0)
SHIFTED = {"charging": "shifted"}


def stays(place, daily_kwh, days=(0,), charger_kw=7.4):
    """For each: its hours, its energy and its chargers' power."""
    table = pd.DataFrame(STAYS[place])
    table["energy_kwh"] = np.minimum(table["energy_kwh"], charger_kw * table["length_h"])
    table["number"] = daily_kwh * table["share"] / (table["share"] @ table["energy_kwh"])
    return [
        (24 * day + it.arrival_h + np.arange(it.length_h), it.number * it.energy_kwh, it.number * charger_kw)
        for day in days
        for it in table.itertuples()
    ]


def filled(own, hours, prices=None):
    """Each stay takes its cheapest hours, or else its first."""
    kw = np.zeros(hours)
    for present, kwh, most_kw in own:
        for hour in sorted(present % hours, key=lambda hour: 0 if prices is None else prices[hour]):
            kw[hour] += min(kwh, most_kw)
            kwh -= min(kwh, most_kw)
    return kw


def can_be_split(kw, own):
    """Whether the fleet's hours can be shared out so that each stay gets its energy while it is there."""
    stay, hour, most_kw = np.array([(at, hour % len(kw), it[2]) for at, it in enumerate(own) for hour in it[0]]).T
    sums = np.vstack([stay == np.arange(len(own))[:, None], hour == np.arange(len(kw))[:, None]]).astype(float)
    wanted = np.r_[[kwh for _, kwh, _ in own], kw]
    bounds = np.c_[0 * most_kw, most_kw]
    return linprog(0 * most_kw, np.r_[sums, -sums], np.r_[wanted, -wanted] + 1e-4, bounds=bounds).success


@pytest.mark.parametrize("charger_kw", [2.3, 11])
@pytest.mark.parametrize("strategy", ["coordinated", "individual"])
def test_each_stay_takes_its_first_hours_or_its_cheapest(solve, strategy, charger_kw):
    prices = np.random.default_rng(0).uniform(0.1, 0.4, 24)
    loads = [{"vehicles": 10}, {"vehicles": 4, "parked_at": "work"}, {"vehicles": 5}, {"electricity": 1}]
    given = {"technologies": only(), "prices": {"electricity_import": prices}, "strategy": strategy}
    fleets = [stays(it.get("parked_at", "home"), 7 * it["vehicles"], charger_kw=charger_kw) for it in loads[:3]]
    today_kw = 1 + sum(filled(own, 24) for own in fleets)
    for charging, order in (("arrival", None), ("shifted", prices)):
        result = solve(loads, vehicles={"charging": charging, "charger_kw": charger_kw}, **given)
        expected_kw = np.array([*(filled(own, 24, order) for own in fleets), np.zeros(24)])
        assert result.building_hourly["vehicles_kw"] == pytest.approx(np.tile(expected_kw, 2), abs=1e-4)
        cost = 2 * (1 + expected_kw.sum(axis=0)) @ prices
        assert (result.hub["cost"], result.hub["replay_cost"]) == pytest.approx((cost, cost), rel=1e-5)
        assert result.hub["today_cost"] == pytest.approx(2 * today_kw @ prices, rel=1e-5)
        assert result.hub["today_peak_import_kw"] == pytest.approx(today_kw.max(), rel=1e-5)
        assert result.hub["saving_heating"] == result.hub["saving_renewal"] == pytest.approx(0, abs=1e-3)
        assert result.indicators["energy_efficiency"] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_every_vehicle_leaves_with_its_energy_and_shifting_is_never_dearer(seed):
    """Two weeks of random prices and sun, with a peak charge, PV and a battery on offer."""
    rng, hours = np.random.default_rng(seed), 14 * 24
    loads = [{"vehicles": 12, "electricity": rng.uniform(1, 5, hours)}, {"vehicles": 9, "parked_at": "work"}]
    given = {
        "pv": [(0, 0, 30, 40, 200, 0, np.outer(rng.uniform(0.1, 1, 14), SUN).ravel())],
        "prices": {"electricity_import": rng.uniform(0.1, 0.4, hours)},
        "tariffs": {"peak_charge": 0.5 * seed},
        "technologies": only(pv={"cost_per_size": 60}, district_battery={"cost_per_size": 40, "efficiency": 0.9}),
        "strategy": "individual" if seed == 1 else "coordinated",
    }
    problems = [problem_of(loads, vehicles=it, hours=hours, typical_days=3, gap=0, **given) for it in ({}, SHIFTED)]
    at_once, shifted = (results(problem, plan(problem)) for problem in problems)
    assert shifted.hub["cost"] < at_once.hub["cost"]
    assert shifted.hub["replay_cost"] < at_once.hub["replay_cost"]
    home_kw, work_kw = shifted.building_hourly["vehicles_kw"]
    assert can_be_split(home_kw, home := stays("home", 84, range(14)))
    assert can_be_split(work_kw, stays("work", 63, [day for day in range(14) if day % 7 < 5]))
    assert not can_be_split(np.roll(home_kw, 12), home)


def test_shifting_spares_a_reinforcement(solve):
    given = {"technologies": only(reinforcement={"cost_per_size": 10}), "transformer_kw": 50}
    lacking_kw = filled(stays("home", 700), 24).max() - 50
    assert sizes(solve([{"vehicles": 100}], **given)) == pytest.approx({"reinforcement": lacking_kw}, rel=1e-5)
    result = solve([{"vehicles": 100}], vehicles=SHIFTED, **given)
    assert (sizes(result), result.hub["unserved_kwh"]) == ({}, 0)


def test_each_hub_of_a_town_has_its_own_vehicles():
    loads = [{"electricity": 1}, {"vehicles": 3}, {"vehicles": 2, "parked_at": "work"}]
    given = {"prices": {"electricity_import": 0.3 - 0.1 * SUN}, "technologies": only(), "typical_days": 2}
    problem = as_one(loads, None, vehicles=SHIFTED, hours=8760, **given)
    town = town_of(problem, plan(problem), 1.0)
    assert town.drawn_kw.sum(axis=1) == pytest.approx([8760, 3 * 7 * 365, 2 * 7 * 261], rel=1e-5)
    assert town.outcome.results.building_hourly["vehicles_kw"][:] == pytest.approx(town.drawn_kw * [[0], [1], [1]])
    assert (town.hubs["today_cost"] > town.hubs["replay_cost"] + 1).tolist() == [False, True, True]


@pytest.mark.skipif(not DATA.is_dir(), reason=ABSENT)
@pytest.mark.parametrize(("place", "column"), [("home", "private"), ("work", "workplace")])
def test_the_stays_have_the_means_of_two_tables_that_they_were_not_fitted_to(place, column):
    for key, name in (("energy_kwh", "energy-demand"), ("length_h", "connection-time")):
        percentiles = pd.read_csv(DATA / f"profiles/ev_elaadnl/distribution-of-{name}.csv")[column]
        mean = np.average(STAYS[place][key], weights=STAYS[place]["share"])
        assert mean == pytest.approx(np.trapezoid(percentiles) / 100, rel=0.2)
