"""Whole runs on a real scheduler and two workers, against the same runs on this machine."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import numpy as np
import pandas as pd
import psutil
import pytest
import rasterio

import urbanhub
from irradiation.poa import solar_map as solar_map_module
from irradiation.tracing import visibility
from tests.urbanhub.hamlet import write_hamlet

SETTINGS = {"hub.method": "decomposed", "solar.map_cell_m": 2, "microclimate.model": "none"}


@pytest.fixture(scope="module", autouse=True)
def small_tiles():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(visibility, "_SAMPLES_PER_TILE", 20)
        patch.setattr(solar_map_module, "_TILE_SIDE", 16)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_hamlet(tmp_path_factory.mktemp("hamlet"))


@pytest.fixture(scope="module")
def local(folder):
    return urbanhub.run(urbanhub.load(folder, overrides=SETTINGS), out=folder / "local", workers=1)


@contextmanager
def killed_at_work(dask, process, address, task):
    """Kills the worker when it has such a task. It is frozen first, so that it cannot finish that task meanwhile."""
    victim, over = psutil.Process(process.pid), Event()

    def held():
        return {key for key in dask.client.processing().get(address, ()) if key.startswith(task)}

    def kill():
        while not over.wait(0.005):
            if held():
                victim.suspend()
                over.wait(1)  # What it sent before it froze arrives.
                if lost := held():
                    process.kill()
                    return lost
                victim.resume()
        return None

    with ThreadPoolExecutor(1) as thread:
        killing = thread.submit(kill)
        try:
            yield
        finally:
            over.set()
    assert killing.result(), f"the worker never had a {task} task to lose"


def assert_same(result, expected):
    for table in ("surfaces", "buildings", "units", "hourly"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(expected, table), rtol=1e-6, atol=1e-6)
    assert result.summary["hub"]["cost"] == pytest.approx(expected.summary["hub"]["cost"], rel=1e-9)


def solar_map(results):
    with rasterio.open(results / "solar.tif") as raster:
        return raster.read()


def test_two_workers_give_the_local_results_and_still_do_when_one_is_killed(dask, folder, local):
    from distributed import get_task_stream

    project = urbanhub.load(folder, overrides=SETTINGS)
    with dask.second_worker() as (process, address):
        with get_task_stream(dask.client) as stream:
            assert_same(urbanhub.run(project, out=folder / "two", scheduler=dask.address), local)
        assert np.array_equal(solar_map(folder / "two"), solar_map(folder / "local"))
        kinds = {"trace_surfaces", "trace_cells", "any_design", "first_design", "price", "replay_season"}
        assert {task["key"].partition("-")[0] for task in stream.data} == kinds
        assert len({task["worker"] for task in stream.data}) == 2

        with killed_at_work(dask, process, address, "price"):
            assert_same(urbanhub.run(project, scheduler=dask.address), local)


@pytest.mark.validation
def test_a_worker_is_killed_while_it_traces(dask, folder, local):
    with dask.second_worker() as worker, killed_at_work(dask, *worker, "trace"):
        assert_same(urbanhub.run(urbanhub.load(folder, overrides=SETTINGS), scheduler=dask.address), local)


@pytest.mark.validation
def test_a_worker_is_killed_while_it_designs_a_hub_of_a_town(dask, folder):
    project = urbanhub.load(folder, overrides=SETTINGS | {"town.buildings_per_hub": 1})
    with dask.second_worker() as worker, killed_at_work(dask, *worker, "solve"):
        found = urbanhub.run(project, scheduler=dask.address)
    assert_same(found, urbanhub.run(project, workers=2))


@pytest.mark.validation
@pytest.mark.parametrize(
    ("study", "settings", "table"),
    [
        ("compare", {"compare": {"sweep": {"hub.transformer_kw": [0, 60, 500]}}}, "compare.csv"),
        ("risk", {"risk.method": "monte-carlo", "risk.draws": 4}, "risk_futures.csv"),
    ],
)
def test_a_worker_is_killed_in_a_study(dask, folder, study, settings, table):
    job, project = getattr(urbanhub, study), urbanhub.load(folder, overrides=SETTINGS | settings)
    with dask.second_worker() as worker, killed_at_work(dask, *worker, "solve"):
        found = job(project, scheduler=dask.address).studies[table]
    pd.testing.assert_frame_equal(found, job(project, workers=1).studies[table], rtol=1e-6)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("study", "settings", "table"),
    [("pareto", {"pareto.points": 3}, "pareto.csv"), ("risk", {"risk.draws": 2}, "risk_futures.csv")],
)
def test_a_study_of_hubs_and_lines(dask, folder, study, settings, table):
    town = {"town.buildings_per_hub": 2, "town.grid": "cooperative", "hub.typical_days": 2}
    job, project = getattr(urbanhub, study), urbanhub.load(folder, overrides=SETTINGS | settings | town)
    found = job(project, scheduler=dask.address).studies[table]
    pd.testing.assert_frame_equal(found, job(project, workers=1).studies[table], rtol=1e-6)
