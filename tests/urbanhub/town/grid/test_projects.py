"""Lines in a project: where they may run, what is refused, and what the commands give."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import urbanhub
from tests.urbanhub.hamlet import EAST, NORTH, footprints, write_hamlet
from urbanhub.runtime.runner import running
from urbanhub.stages.inputs import read_inputs

EXTRA = '[microclimate]\nmodel = "none"\n[town]\nhub_column = "trafo"\ngrid = "cooperative"'
SOUTH, FLATS, STATION = (15, 5), (15, 36), (-200, 5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_hamlet(tmp_path_factory.mktemp("lines"), EXTRA, footprints(trafo=["south", "south", "north"]))


def load(folder, **overrides):
    return urbanhub.load(folder, overrides={"hub.typical_days": 2} | overrides)


def layer(path, *lines, crs=32617, **columns):
    drawn = gpd.GeoSeries(map(shapely.LineString, lines), crs=32617).translate(EAST, NORTH).to_crs(crs)
    gpd.GeoDataFrame(columns, geometry=drawn).to_file(path)
    return str(path)


def lines_in(folder, **overrides):
    with running(None, 1, None) as runner:
        return read_inputs(load(folder, **overrides), runner).lines


def test_without_a_layer_lines_follow_the_streets(folder, tmp_path):
    """The hubs' middles are (12.5, 5) and (15, 36), and the one street bends around the east of both."""
    link = {"town.lines.link": [EAST + 50, NORTH + 20]}
    straight = lines_in(folder, **link).edges["length_m"]
    street = layer(tmp_path / "streets.gpkg", [(0, -5), (50, -5), (50, 50), (0, 50)])
    following = lines_in(folder, **link, **{"site.streets": street}).edges["length_m"]
    assert sorted(straight) == pytest.approx(sorted(np.hypot([2.5, 37.5, 35], [31, 15, 16])))
    assert max(following) == pytest.approx(10 + 37.5 + 55 + 35 + 14)


def test_a_layer_as_it_is_drawn(folder, tmp_path):
    """In degrees, with ratings as text, and a branch that ends a metre off the middle of the trunk."""
    drawn = [STATION, SOUTH], [(-120, 6), (-120, 36), FLATS]
    file = layer(tmp_path / "cables.geojson", *drawn, crs=4326, Rating_kW=["630,5", None])
    lines = lines_in(folder, **{"town.lines.file": file})
    found = lines.edges.sort_values("length_m")
    np.testing.assert_allclose(found[["length_m", "existing_kw"]], [[80, 630.5], [135, 630.5], [165, 0]], atol=0.01)
    assert (found["start"].iloc[0], found["end"].iloc[[2, 1]].tolist()) == (0, lines.hub_nodes.tolist())


def test_cables_side_by_side_add_up_and_a_line_is_tapped_where_it_passes(folder, tmp_path):
    """Both run past the southern hub to the northern one, and the link lies half-way along their first leg."""
    feeder = [STATION, (12.5, 5), FLATS]
    file = layer(tmp_path / "cables.gpkg", feeder, feeder, rating_kw=[50, 30])
    lines = lines_in(folder, **{"town.lines.file": file, "town.lines.link": [EAST - 100, NORTH + 6]})
    ends = lines.edges[["start", "end"]].map(lines.name_of).agg(" ".join, axis=1)
    assert dict(zip(ends, lines.edges["length_m"], strict=True)) == pytest.approx(
        {"junction link": 100, "link south": 112.5, "south north": np.hypot(2.5, 31)}
    )
    assert lines.edges["existing_kw"].tolist() == [80] * 3


@pytest.mark.parametrize(
    ("drawn", "ratings", "message"),
    [
        ([[STATION, SOUTH]], [1], "no line reaches hub north"),
        ([[STATION, SOUTH], [(-190, 12), (-190, 36), FLATS]], [1, 1], r"do not connect: a gap of 12 m at .* hub north"),
        ([[STATION, SOUTH], [SOUTH, FLATS]], ["1", "much"], "line 2: 'much' is no amount"),
    ],
)
def test_faults_of_a_layer_are_named_before_solving(folder, tmp_path, drawn, ratings, message):
    with pytest.raises(urbanhub.InputError, match=message):
        lines_in(folder, **{"town.lines.file": layer(tmp_path / "cables.gpkg", *drawn, rating_kw=ratings)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hub.strategy": "individual"}, "share one meter"),
        ({"hub.islanded": True}, "no hub a transformer"),
        ({"town.grid": "non_cooperative", "hub.objective": "carbon"}, "their own cost"),
        ({"heat_network.available": True}, "neither a heat network"),
        ({"town.lines.link": [NORTH, EAST]}, "x and y seem to be swapped"),
    ],
)
def test_what_does_not_go_with_lines(folder, changes, message):
    with pytest.raises(urbanhub.InputError, match=message):
        lines_in(folder, **changes)


def test_the_regimes_side_by_side(folder):
    sweep = {"compare.sweep": {"town.grid": ["preset", "non_cooperative"]}}
    result = urbanhub.compare(load(folder, **sweep), out=folder / "results", workers=1)
    runs, hubs = (result.studies[name].set_index("name") for name in ("compare.csv", "compare_hubs.csv"))
    assert hubs.groupby("name")["cost"].sum().to_dict() == pytest.approx(runs["replay_cost"].to_dict())
    assert runs["error"].isna().all()
    hub, lines = result.summary["hub"], urbanhub.open_results(folder / "results").tables["lines"]
    assert sorted(lines["to"]) == ["north", "south"]
    assert lines["investment"].sum() == pytest.approx((lines["length_m"] * (143 + 0.0048 * lines["rating_kw"])).sum())
    assert (lines["loading"].between(0.3, 1 + 1e-4).all(), hub["unserved_kwh"]) == (True, 0)
    assert sum(hub[key] for key in hub if key.startswith("saving_")) == pytest.approx(
        hub["today_cost"] - hub["replay_cost"]
    )
    assert all(
        text in (folder / "results" / "report.html").read_text("utf-8") for text in ("Line by line", "Which hub gains")
    )


@pytest.mark.parametrize("grid", [pytest.param("none", marks=pytest.mark.validation), "cooperative"])
def test_the_front_of_cost_against_exchange(folder, grid):
    keys = {"town.grid": grid, "pareto.objectives": ["cost", "exchange"], "pareto.points": 3}
    result = urbanhub.pareto(load(folder, **keys), out=folder / "results", workers=1)
    points = result.studies["pareto.csv"].sort_values("cost")
    np.testing.assert_allclose(points["exchange_kwh"], points["import_kwh"] + points["export_kwh"])
    assert (np.diff(points["exchange_kwh"]) < 0).tolist() == [True, True]
    assert ("lines" in result.tables, len(result.tables["hubs"])) == (grid != "none", 2)


@pytest.mark.parametrize(
    ("grid", "method"),
    [
        ("none", "stress"),
        pytest.param("cooperative", "stochastic", marks=pytest.mark.validation),
        *(pytest.param("preset", it, marks=pytest.mark.validation) for it in ("regret", "worst-case", "monte-carlo")),
    ],
)
def test_risk(folder, grid, method):
    futures = {"usual": {"weight": 0.5}, "dear": {"weight": 0.5, "factors": {"tariffs.electricity_import": 1.5}}}
    keys = {"town.grid": grid, "risk.method": method} | (
        {"risk.futures": futures} if grid != "preset" else {"risk.draws": 2}
    )
    result = urbanhub.risk(load(folder, **keys), out=folder / "results", workers=1)
    assert len(result.tables["hubs"]) == 2
    if grid != "preset":
        costs = result.studies["risk_futures.csv"].set_index("name")["cost"]
        assert costs["usual"] == pytest.approx(result.summary["hub"]["replay_cost"], rel=0.002)
        assert costs["dear"] > costs["usual"]
