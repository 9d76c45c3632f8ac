"""`check` ranks what it finds by its effect on the answer, and `init` says what it has recognised."""

import re
import tomllib

import numpy as np
import pytest

import urbanhub
from tests.gis.files import write_raster
from tests.urbanhub.hamlet import EAST, NORTH, WEATHER, footprints, write_hamlet
from urbanhub.commands.check import checked
from urbanhub.commands.new_project import write_project
from urbanhub.report.headline import headline
from urbanhub.report.sections import assumptions

TARIFFS = "[tariffs]\nelectricity_import = 0.2\nelectricity_export = 0.1\ngas = 0.1\ngrid_carbon_kg_kwh = 0.2"
GRAVE = "Likely to change the answer"


def findings(folder, buildings, **overrides):
    """The lines under each heading, and the verdict."""
    text = "\n".join(checked(urbanhub.load(write_hamlet(folder, TARIFFS, buildings), overrides=overrides)))
    head, *lists, verdict = text.split("\n\n")
    return {"": head} | {title: lines for title, *lines in map(str.splitlines, lists)}, verdict


def test_complete_inputs_have_no_problems(tmp_path):
    found, verdict = findings(tmp_path, footprints(heating="gas", heating_year=2015))
    assert (GRAVE in found, verdict) == (False, "No problems found.")


def test_an_unknown_word_for_the_heating_is_named_before_any_run(tmp_path):
    found, _ = findings(tmp_path, footprints(heating=["gas", "Kachelofen", "oil"]))
    assert "'Kachelofen' (1)" in str(found)


def test_a_far_station_and_guessed_floor_area_come_first(tmp_path):
    guessed = footprints(height=[6, 4, None], floors=[2, 1, None], use=["house", None, "flats"])
    found, verdict = findings(tmp_path, guessed.set_geometry(guessed.translate(0, 1_768_000)))
    assert "The weather station is 1,7" in found[GRAVE][0]
    assert "64% of the floor area: Height from neighbours (1: flats)" in found[GRAVE][1]
    assert "18% of the floor area: Use from size" in "".join(found["May matter"])
    assert "height for 64% of the floor area, use for 18%, age for 0%" in found[""]
    assert "2 findings are likely to change the answer" in verdict


def test_guesses_about_what_only_casts_shade_stand_apart(tmp_path):
    guessed = footprints(height=[6, None, None], floors=[2, None, None])
    found, verdict = findings(tmp_path, guessed, site={"area": [EAST, NORTH, EAST + 10, NORTH + 10]})
    assert found["Buildings that only cast shade"] == ["  - Height from neighbours (2: shop, flats)"]
    assert GRAVE not in found
    assert "likely" not in verdict


def test_the_report_gives_the_guessed_shares_of_the_floor_area(tmp_path):
    guessed = footprints(use=["house", None, "flats"], year=[1960, 1990, None])
    result = urbanhub.run(urbanhub.load(write_hamlet(tmp_path, buildings=guessed)), workers=1)
    shares = {fact.label: float(fact.value.rstrip("\u00a0\u202f %")) for fact in assumptions.section(result).facts}
    expected = {"Height guessed": 0, "Use guessed": 100 * 200 / 1840, "Age guessed": 100 * 1440 / 1840}
    assert shares == pytest.approx(expected, abs=0.5)
    assert re.findall(r"\d+", str(headline(result).doubts[-1].note)) == ["0", "11", "78"]


def test_a_surface_model_alone_has_nothing_to_guess(tmp_path):
    surface = write_raster(tmp_path / "dsm.tif", np.full((50, 50), 270, "float32"), EAST, NORTH, 2, "EPSG:32617")
    write_project(surface, WEATHER, tmp_path)
    assert not any(line.startswith("Guessed") for line in checked(urbanhub.load(tmp_path)))


def test_init_names_the_register_and_leaves_its_codes_to_it(tmp_path):
    footprints(gfk=["31001_1010", "31001_2000", "31001_1000"]).drop(columns="use").to_file(tmp_path / "b.gpkg")
    register, roofs = write_project(tmp_path / "b.gpkg", WEATHER, tmp_path)
    assert register == "Recognised the buildings as ALKIS."
    assert roofs.startswith("Most roofs are not described")
    assert "uses" not in tomllib.loads((tmp_path / "urbanhub.toml").read_text("utf-8"))["site"]


@pytest.mark.parametrize(
    ("column", "right", "wrong", "cause"),
    [
        ("gas_kwh", 120_000, 10_500, "m³ of gas"),
        ("heating_kwh", 20_000, 20, "in MWh"),
        ("electricity_kwh", 45_000, 45e6, "in Wh"),
    ],
)
def test_a_reading_in_the_wrong_unit_is_found_before_the_run(tmp_path, column, right, wrong, cause):
    found, _ = findings(tmp_path, footprints(**{column: [None, None, wrong]}))
    assert re.search(f"Implausible.*{cause}.*flats", found[GRAVE][0])
    assert GRAVE not in findings(tmp_path, footprints(**{column: [None, None, right]}))[0]


def test_a_groups_wrong_total_is_not_listed_with_what_casts_shade(tmp_path):
    (tmp_path / "totals.csv").write_text("meter_group,gas_kwh\nA,150\n", "utf-8")
    found, _ = findings(tmp_path, footprints(meter_group="A"), demand={"group_meters": "totals.csv"})
    assert re.search(r"of a group.*in MWh.*\(1: A\)", found[GRAVE][0])


def test_the_year_of_the_bills_is_checked(tmp_path):
    billed = footprints(gas_m3=[None, None, 10_000])
    assert "those of a normal year" in "".join(findings(tmp_path, billed)[0]["May matter"])
    with pytest.raises(urbanhub.InputError, match="too far from a normal year"):
        findings(tmp_path, billed, demand={"meter_year": 2023, "degree_days": {"2023": 6000}})
