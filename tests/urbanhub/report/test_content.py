"""What the page says, read without a browser."""

import json
from dataclasses import replace

import lxml.html
import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from matplotlib.image import imread

from gis.site import Grid
from tests.urbanhub.report.invented import HUB, SOLAR_MAP, in_hubs, invented, with_network
from urbanhub.report.blocks import Chart
from urbanhub.report.headline import headline
from urbanhub.report.page import _sections, write_report
from urbanhub.report.sections import climate, compare, design, hubs, network, pareto, risk, supply_curve
from urbanhub.report.sheet import scale_bar_m
from urbanhub.report.words import number

DEMAND = ["heating_kwh", "cooling_kwh", "hot_water_kwh", "electricity_kwh"]


@pytest.fixture(scope="module")
def result():
    return invented()


@pytest.fixture
def read(tmp_path):
    """The titles of a report's sections, and all its words."""

    def titles_and_words(result, solar_map=None):
        write_report(tmp_path, result, solar_map)
        page = lxml.html.fromstring(
            (tmp_path / "report.html").read_bytes(), parser=lxml.html.HTMLParser(huge_tree=True)
        )
        words = " ".join(" ".join(page.xpath("//main//text()")).split())
        assert not {"nan", "NaN", "None", "inf"} & set(words.split())
        return page.xpath("//section/h2/text()"), words

    return titles_and_words


def with_summary(result, **parts):
    changed = {key: result.summary[key] | part for key, part in parts.items()}
    return replace(result, summary=result.summary | changed)


def solar_only(result):
    return replace(
        result,
        buildings=result.buildings.drop(columns=[*DEMAND, "pv_kwp"]),
        surfaces=result.surfaces.drop(columns="pv_kwp"),
        hourly=result.hourly[["pv_potential_kw"]],
        units=None,
        tables={},
        studies={},
    )


def chart(section, title):
    return next(block for block in section.blocks if block.title == title)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234567.8, "1,234,568"),
        (99.96, "100"),
        (10.0, "10"),
        (-0.0812, "−0.081"),
        (-1e-9, "0"),
        (None, "–"),
        (np.nan, "–"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_every_chart_is_valid_plotly(result):
    sections = _sections(in_hubs(with_network(result)), None)
    charts = [block for section in sections for block in section.blocks if isinstance(block, Chart)]
    assert len(charts) >= 16
    for block in charts:
        go.Figure(json.loads(json.dumps({"data": block.traces, "layout": block.layout}, default=lambda a: a.tolist())))


def test_the_answer_is_told_against_today(result):
    assert headline(result).answer == "Against today, this design saves 19,600 EUR a year and emits 90\xa0t less CO₂e."


def test_the_first_screen_says_what_today_is_and_where_the_saving_comes_from(result, read):
    hub = {"today_known_buildings": 3, "saving_heating": 12_000.0, "saving_pv": 7_600.0, "export_credit_kg": 5_000.0}
    hub |= {"grants": 9_000.0, "society_cost": 81_000.0, "main_technology": "pv", "main_price_margin": 0.4}
    buildings = result.buildings.assign(today_heating=["oil_boiler"] * 4 + ["air_heat_pump"], heat_source="chp")
    _, words = read(with_summary(replace(result, buildings=buildings), hub=hub))
    assert "oil boiler in 4 and air heat pump in 1 of 5 buildings (2 assumed)" in words
    assert "other heating and cooling 12,000 and PV 7,600" in words
    assert "35 t before that credit" in words
    assert "81,000 to society" in words
    assert "40 % PV could be this much dearer" in words
    hub |= {"main_technology": "air_heat_pump", "main_next_best": "gas_boiler", "main_next_best_margin": 0.25}
    _, words = read(with_summary(result, hub=hub))
    assert "25 % Air heat pump: this much dearer, about half would give way to the gas boiler" in words


def test_a_dearer_design_that_leaves_demand_unmet_says_so(result, read):
    hub = {"replay_cost": 110_000.0, "status": "time_limit", "gap": None, "unserved_kwh": 12.0, "today_carbon_kg": 0.0}
    _, words = read(with_summary(result, hub=hub))
    assert "costs 10,000 EUR more a year and emits 30 t more CO₂e" in words
    assert "Extra cost 10,000" in words
    assert "12 kWh of demand is not met" in words
    assert "time limit" in words


def test_a_design_that_buys_nothing(result, read):
    empty = {name: table.iloc[:0] for name, table in result.tables.items() if name in ("pv_arrays", "flows", "context")}
    nothing = replace(result, units=result.units.iloc[:0], surfaces=result.surfaces.assign(pv_kwp=0.0), tables=empty)
    _, words = read(with_summary(nothing, hub={"cost": HUB["today_cost"], "investment": 0}))
    assert "Nothing new is needed" in words


def test_roofs_that_are_flat_for_want_of_a_description_are_pointed_out(result, read):
    def words_with(shapes):
        roof_shape = np.resize(shapes, len(result.buildings))
        return read(replace(result, buildings=result.buildings.assign(roof_shape=roof_shape, footprint_m2=100.0)))[1]

    assert "100 % of the roofs are taken as flat" in words_with(["unknown"])
    assert "taken as flat" not in words_with(["flat", "gabled", "measured"])


def test_settings_name_files_without_their_folders(result, read, tmp_path):
    _, words = read(with_summary(result, settings={"site": {"context": [str(tmp_path / "near.gpkg")], "crs": None}}))
    assert "site context = [near.gpkg] tariffs" in words


def test_a_solar_run_shows_only_the_sun(result, read):
    titles, words = read(solar_only(result))
    assert titles == ["Sun", "Buildings", "Assumptions"]
    assert "room for 100 kWp of PV, which would yield 105 MWh a year" in words


def test_a_site_with_no_room_for_pv(result, read):
    solar = solar_only(result)
    _, words = read(replace(solar, buildings=solar.buildings.assign(pv_potential_kwp=0.0, pv_potential_kwh=0.0)))
    assert "No roof or facade is suitable" in words


@pytest.mark.parametrize("values", [SOLAR_MAP.values, np.full((2, 3), np.nan)])
def test_a_map_with_no_buildings(result, read, tmp_path, values):
    solar = solar_only(result)
    bare = replace(solar, buildings=solar.buildings.iloc[:0], surfaces=solar.surfaces.iloc[:0])
    titles, _ = read(bare, Grid(values, 0, 0, 1))
    assert titles == ["Sun", "Assumptions"]
    assert imread(tmp_path / "solar_map.png").shape[1] > 1000


def test_studies_come_first_even_if_every_scenario_failed(result, read):
    failed = result.studies["compare.csv"].assign(cost=np.nan, carbon_kg=np.nan, error="no weather")
    titles, words = read(replace(result, studies=result.studies | {"compare.csv": failed}))
    assert titles[:3] == ["Scenarios", "Trade-offs", "Design"]
    assert "5 runs failed" in words


def test_runs_that_stop_short_of_a_design_are_compared_by_their_potential(result):
    runs = pd.DataFrame({"name": ["base", "tower"], "pv_potential_kwh": [9000, 7000]})
    runs = runs.assign(cost=np.nan, carbon_kg=np.nan, pv_kwp=np.nan, error=np.nan)
    section = compare.section(replace(solar_only(result), studies={"compare.csv": runs}))
    assert section.lead == "Over 2 runs, the PV potential is between 7 and 9 MWh a year."
    assert section.blocks[1].rows == [("base", "9"), ("tower", "7")]


def test_a_comparison_names_who_loses(result):
    section = compare.section(result)
    assert chart(section, "Who loses sun").rows == [("=1+1", "tower", "25", "–", "5")]
    assert "gains 150 EUR a year; 1 of 2 buildings would pay more" in chart(section, "Who wins and who loses").caption


def test_three_objectives_give_a_chart_for_each_pair(result):
    section = pareto.section(with_summary(result, pareto={"objectives": ["cost", "carbon_kg", "pv_kwp"]}))
    assert sum(isinstance(block, Chart) for block in section.blocks) == 3


def test_a_front_kept_from_an_earlier_command_is_not_the_design_shown(result):
    assert "rest of this report" not in pareto.section(result).lead
    assert "rest of this report" in pareto.section(replace(result, summary=result.summary | {"command": "pareto"})).lead


def test_a_worst_case_tells_factors_from_prices(result):
    about = {"method": "worst-case", "future": "cool", "least_cost": 1, "least_carbon_kg": 1}
    about |= {"worst_inputs": {"tariffs.gas": 0.2, "demand": 1.1}, "ordinary": {"cost": 1, "unserved_kwh": 0}}
    settings = {"risk": {"inputs": {key: {"relative": False} for key in about["worst_inputs"]}}}
    studied = with_summary(replace(result, summary=result.summary | {"risk": about}), settings=settings)
    assert risk.findings(studied)[0].endswith("with tariffs.gas at 0.2 and 1.1 times demand.")


def test_the_weeks_are_the_coldest_and_the_hottest(result):
    section = design.section(result)
    assert "from 12 January" in chart(section, "A winter week").caption
    assert "July" in chart(section, "A summer week").caption
    assert "draws at most 15 kW and feeds in at most 25 kW" in chart(section, "Load on the transformer").caption


def test_the_network_section_says_first_who_joins(result, read):
    titles, words = read(with_network(result))
    assert titles[2:4] == ["Heat network", "Design"]
    assert "A heat network joins 3 of 5 buildings." in words
    assert (
        "3 of 5 buildings should join a heat network; they need 40 % of the heat. The rest stand alone: "
        "1 with air heat pump and 1 with pellet boiler. "
        "A heuristic made this choice; no other is better by more than 0.12 %."
    ) in words
    assert "Linear heat density 1.12 MWh/m" in words
    assert "at 0.05 EUR per kWh" in words
    assert "10.0 % of the heat fed in" in words


def test_the_networks_sources_add_up_to_what_is_drawn_and_lost(result):
    section = network.section(with_network(result))
    *sources, total = chart(section, "Where the heat comes from").traces
    assert [source["name"] for source in sources] == ["Works waste heat", "Works pit store"]
    assert sum(total["y"]) == pytest.approx(11 * 8.76)
    assert chart(section, "Networks").rows == [("works", "3", "90", "80", "1.1", "10", "60", "80", "40,000")]


def test_heat_that_buildings_feed_in_is_given_no_price(result):
    heated = with_network(result)
    del heated.tables["plant_sites"]
    assert network.section(heated).facts[0].note == "to 3 buildings"


def test_a_network_that_does_not_pay_is_said_plainly(result, read):
    buildings = result.buildings.assign(heat_network=None, heat_source=["chp"] * 4 + [None], network_heat_kwh=0.0)
    hub = {"network_buildings": 0, "network_layout": "exact"}
    _, words = read(with_summary(replace(result, buildings=buildings), hub=hub))
    assert "No heat network pays. Every building stands alone: 4 with CHP and 1 with no heating." in words
    assert network.section(result) is None


def test_only_a_store_that_bridges_the_seasons_is_charted(result):
    assert [it["name"] for it in chart(design.section(with_network(result)), "Seasonal storage").traces] == [
        "Works pit store"
    ]
    assert "Seasonal storage" not in [block.title for block in design.section(result).blocks]


def test_an_island_has_no_transformer_and_tells_what_it_goes_without(result):
    hourly = result.hourly.assign(import_kw=1e-6, export_kw=0.0, generator_electricity_kw=5.0, diesel_kw=15.0)
    hourly = hourly.assign(unserved_kw=2.0 * (np.arange(8760) < 30), battery_electricity_kw=np.tile([1, -1.1], 4380))
    settings = result.summary["settings"]
    changed = {
        "hub": settings["hub"] | {"transformer_kw": 0},
        "tariffs": settings["tariffs"] | {"fuels": {"diesel": 0}},
    }
    section = design.section(with_summary(replace(result, hourly=hourly), settings=changed))
    assert section.lead.replace("\xa0", " ") == (
        "There is no grid. Each year the district makes 111 MWh of solar electricity and 43.8 MWh of other electricity "
        "and burns 131 MWh of diesel. It goes without 60 kWh, in 30 hours."
    )
    assert "Load on the transformer" not in [block.title for block in section.blocks]


def test_a_split_town_names_its_doubtful_hubs_and_has_no_one_limit(result):
    town = in_hubs(result)
    section = hubs.section(town)
    assert section.lead.endswith("“$a^$ <b>” does best and saves 40\xa0%; “=1+1” pays 10\xa0% more.")
    assert chart(section, "Hubs to look at").lines == [
        "The search stopped at its time limit in 1 hub: =1+1.",
        "Some demand is not met in 1 hub: $a^$ <b>.",
    ]
    load = chart(design.section(town), "Load on all transformers together")
    assert [trace["name"] for trace in load.traces] == ["Drawn", "Fed in"]


def test_a_design_on_the_stations_weather_is_set_beside_ours(result):
    found = {"planned_cost": 81e3, "urban_cost": 82e3, "urban_unserved_kwh": 120.0}
    section = climate.section(replace(result, summary=result.summary | {"station_design": found}))
    assert [fact.value for fact in section.facts] == ["81,000", "82,000", "120", "80,400"]


@pytest.mark.parametrize(("latitude_deg", "season"), [(47, "Winter"), (-33, "Summer")])
def test_seasons_follow_the_hemisphere(result, latitude_deg, season):
    hourly = result.hourly.assign(air_urban_c=result.hourly["air_rural_c"] + (result.hourly.index.month == 12))
    section = climate.section(with_summary(replace(result, hourly=hourly), site={"latitude_deg": latitude_deg}))
    assert [trace["name"] for trace in chart(section, "By season").traces if trace["y"].any()] == [season]


def test_the_supply_curve_steps_where_the_roofs_run_out(result):
    roofs, facades, *_ = supply_curve.section(result).blocks[0].traces
    assert np.interp([59, 61], roofs["x"], roofs["y"]).tolist() == [0.07, 0]
    assert np.interp([59, 61], facades["x"], facades["y"]).tolist() == [0, 0.25]


@pytest.mark.parametrize(("sheet_m", "bar_m"), [(99, 10), (100, 20), (260, 50), (7000, 1000)])
def test_the_scale_bar_is_round(sheet_m, bar_m):
    assert scale_bar_m(sheet_m) == bar_m
