"""A town of two hubs, against the same hubs as projects of their own."""

import shutil

import numpy as np
import pandas as pd
import pytest

import urbanhub
from tests.urbanhub.hamlet import EAST, NORTH, footprints, write_hamlet
from urbanhub.cache import spill
from urbanhub.town import hub as hub_module

# A hub's buildings need not be neighbours in the file. The shop gets no PV, so it buys while the others sell.
TRAFO = ["T10", "T2", "T10"]
EXTRA = """
[microclimate]
model = "none"
[scenarios.alone]
hub.strategy = "individual"
"""
SPLIT = {"town.hub_column": "trafo", "hub.typical_days": 2, "hub.transformer_kw": 500, "town.transformer_kw.T2": 300}


def load(folder, **overrides):
    return urbanhub.load(folder, overrides=SPLIT | overrides)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    file = write_hamlet(tmp_path_factory.mktemp("town"), EXTRA, footprints(trafo=TRAFO)) / "urbanhub.toml"
    file.write_text(file.read_text().replace("[pv]", '[pv]\nexclude = ["shop"]'))
    return file.parent


@pytest.fixture(scope="module")
def town(folder):
    """Run as a large town is, with its hours on disk."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spill, "PIECE_BYTES", 2 * 4 * 8760)
        return urbanhub.run(load(folder), out=folder / "results", workers=1)


@pytest.fixture
def out(folder, town, tmp_path):
    """A copy of the results, with their cache."""
    return shutil.copytree(folder / "results", tmp_path / "results")


def metered_kw(town):
    """(hours, hubs): what each hub draws at its transformer, from its buildings' own connections."""
    hours = town.building_hourly
    hub = hours["building"].map(town.buildings.set_index("id")["hub"]).astype(str)
    return (hours["import_kw"] - hours["export_kw"]).astype(float).groupby([hours["time"], hub]).sum().unstack()


def test_each_hub_trades_at_its_own_transformer(town):
    net_kw, hubs = metered_kw(town), town.tables["hubs"].set_index("hub")
    assert ((net_kw["T2"] > 1) & (net_kw["T10"] < -1)).sum() > 500
    np.testing.assert_allclose(town.hourly["import_kw"], net_kw.clip(lower=0).sum(axis=1), atol=1e-3)
    np.testing.assert_allclose(town.hourly["export_kw"], -net_kw.clip(upper=0).sum(axis=1), atol=1e-3)
    np.testing.assert_allclose(hubs["peak_import_kw"], net_kw.max()[hubs.index], rtol=1e-5)
    assert hubs["transformer_kw"].to_dict() == {"T2": 300, "T10": 500}


def test_the_indicators_are_those_of_the_summed_meters(town):
    found, hourly, hubs = town.summary["indicators"], town.hourly, town.tables["hubs"]
    made, bought, sold, gas = hourly[["pv_kw", "import_kw", "export_kw", "gas_kw"]].sum()
    assert found["self_consumption"] == pytest.approx(1 - sold / made)
    assert found["self_sufficiency"] == pytest.approx((made - sold) / (made - sold + bought))
    assert found["grid_usage_export"] == pytest.approx(hourly["export_kw"].max() / hourly["electricity_kw"].max())
    upkeep = found["opex"] - (0.25 * bought - 0.08 * sold + 0.11 * gas)
    assert 0 < upkeep < 0.05 * town.units["investment"].sum()
    for name in ("annual_revenues", "net_present_value", "avoided_carbon_kg"):
        assert found[name] == pytest.approx(hubs[name].sum())
    assert found["cost"] == pytest.approx(town.summary["hub"]["replay_cost"])


def test_the_tables_add_up(town):
    hub, hubs, buildings = town.summary["hub"], town.tables["hubs"].set_index("hub"), town.buildings
    assert (list(buildings["hub"]), list(hubs.index), list(hubs["buildings"])) == (TRAFO, ["T2", "T10"], [1, 2])
    assert (hub["status"], hub["hubs"], hub["unserved_kwh"]) == ("optimal", 2, 0)
    for name in ("cost", "carbon_kg", "bound", "investment", "today_cost"):
        assert hub[name] == pytest.approx(hubs[name].sum())
    assert hub["gap"] == pytest.approx(1 - hub["bound"] / hub["cost"], abs=1e-12)
    assert town.units.groupby("hub")["investment"].sum().to_dict() == pytest.approx(hubs["investment"].to_dict())
    pv_kwp = town.units.query("technology == 'pv'").set_index("building")["size"]
    assert buildings.set_index("id")["pv_kwp"].to_dict() == pytest.approx({"shop": 0} | pv_kwp.to_dict())
    assert hubs.geometry[buildings["hub"]].covers(buildings.geometry, align=False).all()
    yearly = town.building_hourly.groupby("building", observed=True).sum(numeric_only=True)
    assert list(yearly.index) == list(buildings["id"])
    np.testing.assert_allclose(yearly["heating_kw"], buildings["heating_kwh"], rtol=1e-3)
    np.testing.assert_allclose(yearly.sum()[["gas_kw", "pv_kw"]], town.hourly[["gas_kw", "pv_kw"]].sum(), rtol=1e-3)


def test_a_hub_is_what_its_buildings_are_as_a_project(folder, town):
    """The two are traced apart, so their sun differs a little. Their optima agree; their units need not."""
    overrides = {"site.area": [EAST, NORTH, EAST + 17, NORTH + 42], "hub.typical_days": 2, "pv.exclude": []}
    alone = urbanhub.run(urbanhub.load(folder, overrides=overrides), workers=1)
    hub, members = town.tables["hubs"].set_index("hub").loc["T10"], town.buildings.query("hub == 'T10'")
    assert list(members["id"]) == list(alone.buildings["id"])
    assert hub["cost"] == pytest.approx(alone.summary["hub"]["cost"], rel=0.005)
    np.testing.assert_allclose(members["today_cost"], alone.buildings["today_cost"], rtol=0.005)


def test_a_town_of_one_hub_is_the_project_unsplit(folder, out):
    whole = urbanhub.run(urbanhub.load(folder, overrides={"hub.typical_days": 2}), out=out, workers=1)
    overrides = {"hub.typical_days": 2, "town.buildings_per_hub": 3}
    summed = urbanhub.run(urbanhub.load(folder, overrides=overrides), out=out, workers=1)
    assert summed.summary["hub"] == pytest.approx(whole.summary["hub"] | {"hubs": 1})
    assert summed.summary["indicators"] == pytest.approx(whole.summary["indicators"])
    assert summed.summary["planning"] == whole.summary["planning"]
    pd.testing.assert_frame_equal(summed.hourly, whole.hourly)
    pd.testing.assert_frame_equal(summed.building_hourly, whole.building_hourly)


def test_the_hours_outlive_the_folder_that_they_were_opened_from(town, out):
    read = urbanhub.open_results(out)
    shutil.rmtree(out)
    pd.testing.assert_frame_equal(read.building_hourly, town.building_hourly)
    assert read.tables["hubs"]["hub"].tolist() == ["T2", "T10"]


def test_an_infeasible_hub_is_named_and_a_rerun_takes_up_the_others(folder, tmp_path, monkeypatch):
    with pytest.raises(urbanhub.InfeasibleError) as raised:
        urbanhub.run(load(folder, **{"town.transformer_kw.T2": 0.1}), out=tmp_path, workers=1)
    assert [(it.hub, it.carrier) for it in raised.value.shortfalls] == [("T2", "electricity")]
    assert "No design for hub T2. Raise its town.transformer_kw" in str(raised.value)

    designed, plan = [], hub_module.plan
    monkeypatch.setattr(hub_module, "plan", lambda it, **keys: designed.extend(it.buildings["id"]) or plan(it, **keys))
    assert urbanhub.run(load(folder), out=tmp_path, workers=1).summary["hub"]["hubs"] == 2
    assert designed == ["shop"]


def test_the_budget_is_the_towns(folder, town, out):
    budget = 0.7 * town.summary["hub"]["investment"]
    result = urbanhub.run(load(folder, **{"hub.budget": budget}), out=out, workers=1)
    needs_kwh = result.buildings.set_index("hub")[["heating_kwh", "cooling_kwh", "hot_water_kwh", "electricity_kwh"]]
    shares = needs_kwh.sum(axis=1).groupby("hub").sum() / needs_kwh.to_numpy().sum()
    spent = result.tables["hubs"].set_index("hub")["investment"]
    assert spent["T10"] == pytest.approx(budget * shares["T10"], rel=0.01)
    assert spent.sum() <= budget * (1 + 1e-6)
    assert any("hub.budget is shared among the hubs" in text for text in result.summary["warnings"])


def test_pv_with_its_own_export_price_and_no_carbon_credit(folder, town, out):
    changes = {"tariffs.export_by_source.pv": 0.11, "tariffs.export_carbon_credit": False}
    result = urbanhub.run(load(folder, **changes), out=out, workers=1)
    made, sold = result.hourly[["pv_kw", "export_kw"]].sum()
    assert sold > 0.1 * made
    assert result.summary["indicators"]["annual_revenues"] == pytest.approx(0.25 * (made - sold) + 0.11 * sold)
    assert 0.11 in result.tables["pv_break_even"]["export_price"].tolist()
    assert result.summary["planning"]["carbon_neutrality"] is None


def test_waste_heat_is_offered_to_one_hub_only(folder, town, out):
    site = {"position": [EAST + 15, NORTH + 46], "waste_heat_kw": 30}
    result = urbanhub.run(load(folder, **{"heat_network.sites.bakery": site, "hub.gap": 0.02}), out=out, workers=1)
    hubs, pipes = result.tables["hubs"].set_index("hub"), result.tables["pipes"]
    assert result.tables["plant_sites"][["site", "hub"]].to_numpy().tolist() == [["bakery", "T10"]]
    assert (set(pipes["hub"]), pipes.crs) == ({"T10"}, result.buildings.crs)
    assert 0 < result.summary["hub"]["network_heat_kwh"] == hubs["network_heat_kwh"]["T10"] <= 30 * 8760
    assert result.buildings["network_heat_kwh"].sum() == pytest.approx(result.summary["hub"]["network_heat_kwh"])
    assert result.summary["indicators"]["cost"] == pytest.approx(hubs["replay_cost"].sum())


def test_compare_shares_each_hubs_cost_among_its_own_buildings(folder, town, out):
    studies = urbanhub.compare(load(folder), out=out, workers=1).studies
    runs, bills = studies["compare.csv"].set_index("name"), studies["compare_bills.csv"]
    assert runs["cost"]["base"] == pytest.approx(town.summary["hub"]["cost"])
    assert runs["cost"]["base"] <= runs["cost"]["alone"] * 1.005
    by_hub = town.tables["hubs"].set_index("hub")["replay_cost"]
    assert bills["coordinated_cost"].groupby(TRAFO).sum().to_dict() == pytest.approx(by_hub.to_dict())


@pytest.mark.parametrize(
    ("study", "cause"),
    [("pareto", "designs all hubs as one"), ("risk", "designs all hubs as one"), ("operate", "needs a single hub")],
)
def test_a_study_that_cannot_take_the_town_refuses_before_any_work(folder, study, cause):
    told = []
    with pytest.raises(urbanhub.InputError, match=f"urbanhub {study} {cause}"):
        getattr(urbanhub, study)(
            load(folder, **{"heat_network.available": True}), progress=lambda *step: told.append(step)
        )
    assert told == []
