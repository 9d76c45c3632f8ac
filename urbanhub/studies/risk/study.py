"""What to build when the future is not known, and what happens to a design if we are wrong."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from gis.core.errors import Note
from urbanhub.deliver import deliver
from urbanhub.pipeline import preprocess
from urbanhub.project.schema import Project
from urbanhub.report.sections.risk import findings
from urbanhub.results.assemble import assemble
from urbanhub.results.folder import plain
from urbanhub.results.result import Result
from urbanhub.runtime.runner import Listener, running
from urbanhub.stages.hub import design_as_one
from urbanhub.stages.inputs import read_inputs
from urbanhub.studies.risk.context import Context, Findings
from urbanhub.studies.risk.futures import DEMAND, Future, drawn_futures, with_defaults
from urbanhub.studies.risk.monte_carlo import monte_carlo
from urbanhub.studies.risk.regret import regret
from urbanhub.studies.risk.settings import RiskSettings
from urbanhub.studies.risk.stochastic import stochastic
from urbanhub.studies.risk.stress import stress, stress_findings
from urbanhub.studies.risk.world import Record, World
from urbanhub.studies.risk.worst_case import worst_case
from urbanhub.town.together import require_one_problem

DEFAULTS = (
    "No futures are given, so default spreads are used. They are estimates: the import price is 0.7 to 1.5 times the "
    "project's, the export price 0.5 to 1.25 times, and gas 0.6 to 1.8 times"
)
DEFAULT_WEATHER = "; half of all years are 1 K cooler or warmer; a heat wave or cold spell is 5 K for two weeks"


def risk(
    project: Project,
    *,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Result:
    """Test a design against uncertain futures, or design for them.

    Parameters
    ----------
    project
        Its [risk] table gives the futures, and `risk.method` what is asked of them.
    out, workers, scheduler, progress
        As for `run`.

    Returns
    -------
    Result
        That of the recommended design for `stochastic` and `regret`, and else that of `run`, both in the project's own
        year. The findings are in `studies["risk.json"]`, and their tables in `studies["risk_*.csv"]`.

    Raises
    ------
    InputError
        If the input is bad.
    InfeasibleError
        If no design meets the demand within the limits.
    """
    require_one_problem(project, "urbanhub risk")
    folder, settings = None if out is None else Path(out), with_defaults(project.risk)
    futures = drawn_futures(project, settings)
    with running(folder, workers, progress, scheduler) as runner:
        record = Record(project, read_inputs(project, runner).weather, futures)
        stages = design_as_one(preprocess(project, runner), runner)
        assert stages.problem is not None
        assert stages.plan is not None
        if stages.demand and project.demand.basis == "in_use":
            settings = with_defaults(project.risk, stages.demand.heating_range)
            futures = drawn_futures(project, settings)
        with runner.stage("risk") as told:
            world = World(stages, record, runner)
            context = Context(settings, stages.problem, stages.plan, world.problem, runner.tasks(told), runner)
            found = _apply(context, project, futures)

        stages = replace(stages, plan=found.plan or stages.plan)
        result = assemble(stages, "risk")
        about = {
            "method": settings.method,
            "futures": len(found.tables["futures"]),
            "cvar_level": settings.cvar_level,
            "unserved_limit": settings.unserved_limit,
            **found.summary,
        }
        used = {"settings": settings.model_dump(mode="json", exclude_defaults=True)}
        tables = {f"risk_{name}.csv": table for name, table in found.tables.items() if not table.empty}
        warnings = [*map(str, (*found.notes, *_assumptions(project, settings))), *result.summary["warnings"]]
        summary = result.summary | {"risk": about, "warnings": warnings}
        result = replace(result, summary=summary, studies={"risk.json": plain(about | used), **tables})
        return deliver(result, stages, runner, folder)


def _apply(context: Context, project: Project, futures: Sequence[Future]) -> Findings:
    match context.settings.method:
        case "stress":
            held, usual = context.ordinary.design, context.ordinary.operation
            table = stress(context, futures, held.built, held.operating_weights, usual).table
            return stress_findings(context.settings, table)
        case "stochastic":
            return stochastic(context, futures)
        case "regret":
            return regret(context, futures)
        case "worst-case":
            return worst_case(context, project)
        case "monte-carlo":
            return monte_carlo(context, futures)


def _assumptions(project: Project, settings: RiskSettings) -> tuple[Note, ...]:
    if project.risk.futures or project.risk.inputs:
        return ()
    spread = settings.inputs.get(DEMAND)
    demand = (
        f"; demand is {spread.low:.2f}, 1 or {spread.high:.2f} times the project's, by the range of its heating"
        if spread
        else ""
    )
    return (Note(DEFAULTS + demand + ("" if project.risk.weather_years else DEFAULT_WEATHER)),)


def closing_lines(result: Result) -> list[str]:
    """The findings, for a terminal."""
    return [line for sentence in findings(result) for line in textwrap.wrap(sentence, 116, subsequent_indent="  ")]
