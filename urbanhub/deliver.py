"""The last stage: the result, and the folder with its maps and report."""

from calendar import month_name
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gis.core.errors import InputError
from gis.export.layers import write_raster
from gis.weather.write_epw import write_epw
from urbanhub.hub.design.designer import Designer
from urbanhub.results.folder import plain, read_studies, read_summary, write_json, write_tables
from urbanhub.results.result import Result
from urbanhub.runtime.publish import SUMMARY, publishing
from urbanhub.runtime.runner import Runner
from urbanhub.stages.state import Stages

STUDIES = ("compare", "pareto", "risk", "operate")
"""Each has its files, whose names start with its own, and may have a table in the project and in the summary."""


def deliver(result: Result, stages: Stages, runner: Runner, folder: Path | None, waiting: Path | None = None) -> Result:
    """The result with its timings, written to `folder` if there is one, together with the folders in `waiting`."""
    if folder is None:
        return _closed(result, runner)
    from urbanhub.report.page import write_report  # Only now, so that matplotlib adds nothing to the peak of memory.

    with publishing(folder, waiting) as staged:
        with runner.stage("report"):
            result = _closed(_with_earlier_studies(result, _inputs_digest(stages, runner), folder), runner)
            write_tables(staged, result)
            _write_maps_and_models(staged, stages)
            write_report(staged, result, stages.solar_map.annual)
        result = _closed(result, runner)
        result.summary["files"] = sorted([SUMMARY, *(path.name for path in staged.iterdir())])
        write_json(staged / SUMMARY, result.summary)
    return result


def _inputs_digest(stages: Stages, runner: Runner) -> str:
    settings = stages.project.model_dump(mode="json", exclude={"name", "scenarios", "zones", *STUDIES})
    inputs = stages.inputs
    return runner.cache.digest(settings, inputs.site, inputs.weather, inputs.rates, inputs.measured, inputs.routes)


def _with_earlier_studies(result: Result, digest: str, folder: Path) -> Result:
    """Other studies of the very same inputs stay in the folder and in its report. Any others are out of date."""
    summary, studies = result.summary | {"inputs_digest": digest}, result.studies
    with suppress(InputError, OSError, ValueError, KeyError):
        earlier = read_summary(folder)
        if earlier["inputs_digest"] == digest:
            others = tuple(name for name in STUDIES if name != summary["command"])
            studies = studies | read_studies(folder, [name for name in earlier["studies"] if name.startswith(others)])
            summary |= {name: earlier[name] for name in others if name in earlier}
    return replace(result, summary=summary, studies=studies)


def _closed(result: Result, runner: Runner) -> Result:
    timings_s = {stage: round(seconds, 3) for stage, seconds in runner.timings_s.items()}
    return replace(result, summary=plain(result.summary | {"studies": list(result.studies), "timings_s": timings_s}))


def _write_maps_and_models(folder: Path, stages: Stages) -> None:
    annual, monthly = stages.solar_map.annual, stages.solar_map.monthly
    bands = {"Year": annual.values} | ({} if monthly is None else dict(zip(month_name[1:], monthly, strict=True)))
    write_raster(folder / "solar.tif", annual, stages.inputs.site.crs, bands, "kWh/m2")
    if stages.climate:
        write_epw(folder / "urban.epw", stages.climate.urban, stages.project.microclimate.model != "none")
    if stages.problem and stages.plan and stages.project.hub.export_mps:
        Designer(stages.problem, stages.plan.design.days).write_mps(folder / "hub.mps")
