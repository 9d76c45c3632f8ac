"""The results and the project files of the first release open for ever."""

import re
import zipfile

import pytest

import urbanhub
from tests.promises.format_1 import ARCHIVE


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format_1")
    with zipfile.ZipFile(ARCHIVE) as archive:
        archive.extractall(folder)
    return folder


def test_every_part_of_the_results_opens_and_agrees_with_the_others(stored):
    result = urbanhub.open_results(stored / "results")
    summary, buildings, hourly = result.summary, result.buildings.set_index("id"), result.hourly
    assert summary["format"] == 1
    assert buildings.area.to_dict() == pytest.approx({"house": 100, "shop": 200})
    assert buildings.crs == result.surfaces.crs == "EPSG:32617"
    assert result.surfaces.has_z.all()
    assert result.surfaces.query("kind == 'roof'")["area_m2"].sum() == pytest.approx(300)
    assert result.tables["context"]["id"].tolist() == ["flats"]
    assert result.units["investment"].sum() == pytest.approx(summary["hub"]["investment"])

    assert (len(hourly), str(hourly.index[-1])) == (8760, "2018-12-31 23:00:00")
    assert hourly["heating_kw"].sum() == pytest.approx(summary["totals"]["heating_kwh"], rel=2e-3)
    each_kwh = result.building_hourly.groupby("building", observed=True)["heating_kw"].sum()
    assert each_kwh[["house", "shop"]].tolist() == pytest.approx(buildings["heating_kwh"].tolist(), rel=2e-3)

    runs = result.studies["compare.csv"].set_index("name")
    assert runs.loc["base", "cost"] == pytest.approx(summary["hub"]["cost"])
    assert runs.index.tolist() == ["base", "dear_gas"]
    assert result.studies["pareto.csv"]["rank"].min() == 1
    assert result.studies["risk.json"]["futures"] == len(result.studies["risk_futures.csv"])


def test_the_project_file_loads(stored):
    project = urbanhub.load(stored, scenario="dear_gas")
    assert (project.site.buildings, project.solar.albedo, project.tariffs.gas) == (
        stored / "buildings.gpkg",
        0.25,
        0.16,
    )


def test_every_setting_of_that_release_is_still_valid(stored):
    settings = urbanhub.open_results(stored / "results").summary["settings"]
    assert urbanhub.Project.model_validate(settings).hub.transformer_kw == 400


def test_the_archive_names_no_folder_of_the_machine_that_wrote_it(stored):
    for path in (path for path in stored.rglob("*") if path.is_file()):
        assert not re.search(rb"/(tmp|home|root|work|Users|var)/|[A-Z]:\\+(Users|Temp)", path.read_bytes()), path.name
