"""A front of designs that trade one objective against another, ranked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gis.core.errors import Note
from gis.core.types import Progress, silent
from urbanhub.deliver import deliver
from urbanhub.hub.design.designer import Design, Designer, objective_of
from urbanhub.hub.design.infeasibility import InfeasibleError
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import days_for
from urbanhub.hub.lp.program import Objective
from urbanhub.hub.plan import on_calendar, plan
from urbanhub.pipeline import preprocess
from urbanhub.project.schema import Project
from urbanhub.results.assemble import assemble
from urbanhub.results.result import Result
from urbanhub.runtime.publish import waiting_room
from urbanhub.runtime.runner import Listener, Runner, running
from urbanhub.stages.hub import design_as_one, hub_problem, planned
from urbanhub.stages.state import Stages
from urbanhub.studies.augmecon import front
from urbanhub.studies.front_samples import reduced, samples_of
from urbanhub.studies.ranking import ranked
from urbanhub.studies.runs import proven_gap
from urbanhub.studies.settings import ParetoSettings, column_of
from urbanhub.town.together import require_one_problem, results_of


@dataclass(frozen=True, eq=False)
class Point:
    goal: Objective
    design: Design

    @property
    def totals(self) -> dict[str, float]:
        return self.design.totals


def pareto(
    project: Project,
    *,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Result:
    """Trace a Pareto front by the augmented ε-constraint method, and rank its designs.

    Parameters
    ----------
    project
        Its [pareto] table names the objectives, the number of points and the weights of the ranking.
    out, workers, scheduler, progress
        As for `run`.

    Returns
    -------
    Result
        That of the design that ranks first, with the whole front in `studies["pareto.csv"]`. The buildings'
        indicators and typical designs over the front are in `"pareto_indicators.csv"` and `"pareto_types.csv"`.

    Raises
    ------
    InputError
        If the input is bad.
    InfeasibleError
        If no design meets the demand within the project's own limits.
    """
    require_one_problem(project, "urbanhub pareto")
    folder, settings = None if out is None else Path(out), project.pareto
    with running(folder, workers, progress, scheduler) as runner:
        stages = preprocess(project, runner)
        with runner.stage("pareto") as told:
            problem = hub_problem(stages, runner)
            found = design_front(problem, settings, runner, told)
            points, samples = front_tables(problem, found, settings)
            tables, findings = reduced(samples)
        first = int(points["rank"].idxmin() if points["rank"].notna().any() else points["score"].idxmax())
        stages = design_as_one(stages, runner, found[first].goal, found[first].design)
        result = assemble(stages, "pareto")
        about = {"objectives": [*map(column_of, settings.objectives)], "shown": points["name"][first]}
        about |= {
            "criteria": [*map(column_of, dict.fromkeys([*settings.objectives, *settings.weights, *settings.limits]))]
        }
        warnings = [*map(str, _doubts(points, settings)), *result.summary["warnings"]]
        summary = result.summary | {"pareto": about | findings, "warnings": warnings}

        with waiting_room(folder) as waiting:
            if waiting and settings.write:
                with runner.stage("points") as told:
                    points["folder"] = _write_points(stages, found, points["name"], runner, told, waiting)
            result = replace(result, summary=summary, studies={"pareto.csv": points, **tables})
            return deliver(result, stages, runner, folder, waiting)


def design_front(
    problem: HubProblem, settings: ParetoSettings, runner: Runner, progress: Progress = silent
) -> list[Point]:
    """The front on typical days, within the project's own budget and carbon cap."""
    search = _Search(runner.cache.hold(problem), runner, progress, settings.points)
    return front(search.solve, [*map(column_of, settings.objectives)], settings.points, problem.settings.gap)


class _Search:
    """Solves one problem for many goals. Columns carry over from each to the next, and each design is cached."""

    def __init__(self, problem: HubProblem, runner: Runner, progress: Progress, expected: int) -> None:
        self.problem, self.runner, self.progress, self.expected = problem, runner, progress, expected
        self.solved = 0

    @cached_property
    def designer(self) -> Designer:
        problem, executor, count = self.problem, self.runner.executor, self.problem.settings.typical_days
        days = plan(problem, executor).design.days if count == "auto" else days_for(problem, count)
        return Designer(problem, days, executor)

    def solve(self, weights: dict[str, float], caps: dict[str, float]) -> Point | None:
        own = objective_of(self.problem.settings).caps
        goal = Objective(weights, {**own, **{name: min(cap, own.get(name, cap)) for name, cap in caps.items()}})
        self.solved += 1
        try:
            return Point(goal, _on_first_objective(self.runner.cache.call(self._point, self.problem, goal), goal))
        except InfeasibleError:
            if caps:
                return None
            raise

    def _point(self, problem: HubProblem, goal: Objective) -> Design:
        """The problem is an argument so that the cache's key covers it."""

        def progress(done: float, text: str) -> None:
            self.progress(min((self.solved - 1 + done) / self.expected, 0.99), f"design {self.solved}: {text}")

        return self.designer.design(goal, progress)


def _on_first_objective(found: Design, goal: Objective) -> Design:
    """The design with its value and bound in the first objective alone, without the reward for slack."""
    first, *others = goal.weights
    if any(name not in goal.caps for name in others):
        return found
    reward = sum(goal.weights[name] * goal.caps[name] for name in others)
    return replace(found, value=found.totals[first], bound=found.bound - reward)


def front_tables(
    problem: HubProblem, found: list[Point], settings: ParetoSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row per design, and `samples_of` them all. Every figure is that of the typical days."""
    samples = []

    def row(number: int, chosen: Design) -> dict[str, Any]:
        first = {"name": f"point-{number}", "cost": chosen.totals["cost"], "carbon_kg": chosen.totals["carbon_kg"]}
        own = {
            **first,
            "pv_kwp": float(chosen.built.pv_kwp.sum()),
            **chosen.totals,
            "gap": proven_gap(chosen),
            "status": chosen.status,
        }
        typical = results_of(*on_calendar(problem, chosen))
        samples.append(samples_of(problem, typical, f"point-{number}"))
        sizes = pd.DataFrame(chosen.built.sizes).sum().drop("pv", errors="ignore").add_suffix("_size")
        return {**own, **{name: value for name, value in typical.indicators.items() if name not in own}, **sizes}

    def by_column(values: Mapping[Any, float]) -> dict[str, float]:
        return {column_of(name): value for name, value in values.items()}

    points = pd.DataFrame([row(number, point.design) for number, point in enumerate(found, start=1)])
    points = points.fillna({name: 0.0 for name in points if name.endswith("_size")})
    criteria = [*map(column_of, settings.objectives)], by_column(settings.weights), by_column(settings.limits)
    return ranked(points, *criteria), pd.concat(samples, ignore_index=True)


def _write_points(
    stages: Stages, found: list[Point], names: pd.Series, runner: Runner, progress: Progress, folder: Path
) -> pd.Series:
    """Replays the points that were asked for. Returns each one's folder."""
    asked = stages.project.pareto.write
    rows = [row for row in range(len(found)) if asked == "all" or row + 1 in asked]
    places = "points/" + names[rows]
    problem = hub_problem(stages, runner)
    inputs = ((problem, found[row].goal, found[row].design, None) for row in rows)
    plans = runner.tasks(progress).map("replaying point", len(rows), planned, inputs)
    for done, (row, made) in enumerate(zip(rows, plans, strict=True)):
        inner = replace(runner.within(progress, done, len(rows), names[row]), timings_s=dict(made.timings_s))
        replayed = replace(stages, problem=problem, plan=made)
        deliver(assemble(replayed, "run"), replayed, inner, folder / places[row])
    return places


def _doubts(points: pd.DataFrame, settings: ParetoSettings) -> list[Note]:
    notes = []
    if points["rank"].isna().all():
        notes.append(Note("No point of the front is within pareto.limits; the one with the best score is shown"))
    if settings.write != "all" and max(settings.write, default=0) > len(points):
        notes.append(Note(f"pareto.write names a point that does not exist: the front has {len(points)}"))
    return notes
