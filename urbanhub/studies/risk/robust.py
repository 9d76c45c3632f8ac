"""What `stochastic` and `regret` share: futures as the hub's cases, and a design that is replayed until it holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gis.core.errors import InputError, Note, Problem
from gis.core.types import Floats
from urbanhub.hub.design.two_stage import Aim, Choice, choose, costs_in
from urbanhub.hub.dispatch.accounts import district_account
from urbanhub.hub.dispatch.repairs import Repairs
from urbanhub.hub.dispatch.rolling_horizon import Operation, replay
from urbanhub.hub.dispatch.typical_days import only_days, operate_on_days
from urbanhub.hub.formulation.scenarios import Case
from urbanhub.hub.inputs.problem import Series
from urbanhub.hub.inputs.typical_days import LOADS, TypicalDays
from urbanhub.hub.plan import MOST_REPAIRS, Plan, on_calendar
from urbanhub.studies.risk.context import Context, Findings
from urbanhub.studies.risk.futures import Future
from urbanhub.studies.risk.measures import worst_fortnight
from urbanhub.studies.risk.stress import Stressed, stress, stress_findings, verdict

MOST_FUTURES = 50
ALLOWANCE = 0.98
"""The share of the limit on unserved energy that a design may plan to use. The rest is for rounding."""
REACH = 10
"""No future's cost is taken to be further from the mean than this many times the largest optimum."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """The cost of each design in each weighted future, on typical days. NaN where it cannot serve that future."""

    names: list[str]
    choices: list[Choice]
    costs: Floats

    @property
    def optima(self) -> Floats:
        """The least cost in each future."""
        return np.asarray(np.fmin.reduce(self.costs, axis=0))


@dataclass(frozen=True, eq=False)
class Decision:
    matrix: Matrix
    chosen: int
    """The matrix's row."""
    summary: dict[str, Any]
    columns: dict[str, Floats]
    """What else the method says of each design."""
    notes: tuple[Note, ...] = ()


Decide = Callable[[Context, tuple[Case, ...]], Decision]


def best_of(scores: Floats) -> int:
    """The row with the lowest score, or the first if none has one.

    Each design is found only to within the gap, so one that was made for another aim may do better by a hair.
    """
    return int(np.where(np.isnan(scores), np.inf, scores).argmin())


def robust(context: Context, futures: Sequence[Future], decide: Decide) -> Findings:
    """Decides, replays the design in every future, and decides again with the days on which it failed."""
    _check(context, futures)
    repairs = {future.physics: Repairs(context.typical_days) for future in futures}
    for attempt in range(MOST_REPAIRS + 1):
        cases = tuple(_case(context, future, repairs[future.physics]) for future in futures)
        decision = decide(context, cases)
        choice = decision.matrix.choices[decision.chosen]
        usual = context.runner.cache.call(replay, context.usual, choice.built, choice.operating_weights)
        stressed = stress(context, futures, choice.built, choice.operating_weights, usual)
        failed = _failed(stressed.table, context.settings.unserved_limit)
        if not failed.any() or attempt == MOST_REPAIRS:
            break
        for physics, case in {
            candidate.physics: candidate for candidate, fails in zip(cases, failed, strict=True) if fails
        }.items():
            days = stressed.failing[physics]  # An extreme's buildings may fall short by design: try the grid first.
            at_transformers = {hub.owner: days[hub.owner] for hub in context.usual.hubs if hub.owner in days}
            repairs[physics].add(at_transformers or days, case.days)

    notes = decision.notes
    if failed.any():
        names = tuple(stressed.table["name"][failed])
        notes += (Note("The design still leaves too much demand unserved in some futures", names),)
    if (gap := max(choice.gap for choice in decision.matrix.choices)) > 1.001 * max(context.usual.settings.gap, 1e-6):
        proof = f"are proven only to within {gap:.2%} of" if np.isfinite(gap) else "may be far from"
        notes += (Note(f"Some designs of this study {proof} the best possible"),)
    return _findings(context, futures, decision, stressed, usual, notes)


def _check(context: Context, futures: Sequence[Future]) -> None:
    method = context.settings.method
    if context.usual.settings.objective != "cost":
        remedy = 'Set it to "cost". Use hub.carbon_cap_kg or hub.budget for another aim.'
        raise InputError(Problem("", "hub.objective", f"the method {method} minimises cost", remedy))
    if len(futures) > MOST_FUTURES:
        cause = f"the method {method} solves all futures at once, and {len(futures):,} are too many"
        raise InputError(Problem("", "risk.draws", cause, f"Ask for {MOST_FUTURES} or fewer."))


def _failed(table: pd.DataFrame, limit: float) -> pd.Series:
    return table["worst_fortnight_share"] > np.where(table["weight"] > 0, 0, limit)


def _case(context: Context, future: Future, repairs: Repairs) -> Case:
    """An extreme brings only its design days, and the days on which the transformer has proved too small."""
    problem = context.problem(future)
    days = repairs.days(problem)
    if not future.weight:
        days = only_days(days, np.isin(days.days, list(repairs.shared)))
        days = _shaved(days, problem.series, ALLOWANCE * context.settings.unserved_limit, repairs.own)
    return Case(future.name, future.weight, replace(problem, series=days.series), days, future.physics)


def _shaved(days: TypicalDays, year: Series, limit: float, failed: Sequence[tuple[int, int]]) -> TypicalDays:
    """Design days without the tips of the peaks: as much as a fortnight may leave unserved. Failed days stay whole."""
    loads = [own.copy() for own in days.peak_loads]
    for state in ("", "renovated_"):
        names = [f"{state}heating_kw", f"{state}cooling_kw"]
        total_kw = sum(
            (getattr(year, name) for name in names), year.hot_water_kw + year.electricity_kw + year.vehicles_kw
        )
        for name in names:
            for building, level_kw in enumerate(needed_kw(getattr(year, name), total_kw, limit)):
                end = loads[building].shape[1] - 24 * sum(owner == building for owner, _ in failed)
                kw = loads[building][LOADS.index(name), :end]
                kw[:] = np.minimum(kw, level_kw)
    return replace(days, peak_loads=tuple(loads))


def needed_kw(kw: Floats, total_kw: Floats, limit: float) -> Floats:
    """For each building, the lowest level above which no fortnight has more than this share of its total demand."""
    low, high = np.zeros(len(kw)), kw.max(axis=1).astype(float)
    high[worst_fortnight(kw, total_kw) <= limit] = 0
    for _ in range(16):
        middle = (low + high) / 2
        is_enough = worst_fortnight(np.maximum(kw - middle[:, None], 0), total_kw) <= limit
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return np.asarray(high)


def own_optima(context: Context, cases: Sequence[Case]) -> list[Choice]:
    """The best design for each weighted future if it were certain. Each gets through the extremes as well."""
    extremes = [case for case in cases if not case.weight]
    inputs = [((replace(case, name="", weight=1.0), *extremes), Aim()) for case in cases if case.weight]
    return list(context.tasks.map("designing for future", len(inputs), choose, inputs))


def for_all(context: Context, cases: tuple[Case, ...], aim: Aim, label: str) -> Choice:
    def progress(done: float, text: str) -> None:
        context.tasks.progress(done, f"{label}: {text}")

    return context.runner.cache.call(choose, cases, aim, executor=context.runner.executor, progress=progress)


def cost_matrix(context: Context, cases: tuple[Case, ...], designs: dict[str, Choice]) -> Matrix:
    built = tuple(choice.built for choice in designs.values())
    inputs = [(cases, number, built) for number, case in enumerate(cases) if case.weight]
    costs = np.column_stack(list(context.tasks.map("costing future", len(inputs), costs_in, inputs)))
    return Matrix(list(designs), list(designs.values()), costs)


def _findings(
    context: Context,
    futures: Sequence[Future],
    decision: Decision,
    stressed: Stressed,
    usual: Operation,
    notes: tuple[Note, ...],
) -> Findings:
    """The chosen design beside the ordinary one, which is what `run` would build."""
    matrix, design = decision.matrix, context.ordinary.design
    ordinary = stress(context, futures, design.built, design.operating_weights, context.ordinary.operation).table
    found, before = stress_findings(context.settings, stressed.table), verdict(ordinary, context.settings)
    choice = matrix.choices[decision.chosen]
    summary = found.summary | decision.summary | {"gap": choice.gap, "ordinary": before}
    summary["price_of_safety"] = found.summary["design"]["cost"]["mean"] - before["cost"]["mean"]
    compared = ordinary[["cost", "carbon_kg", "unserved_kwh", "worst_fortnight_share"]].add_prefix("ordinary_")
    rows = {"name": matrix.names, "chosen": np.arange(len(matrix.names)) == decision.chosen}
    rows |= {**decision.columns, "pv_kwp": [choice.built.pv_kwp.sum() for choice in matrix.choices]}
    costs = pd.DataFrame(matrix.costs, columns=[f"cost in {future.name}" for future in futures if future.weight])
    tables = found.tables | {"futures": stressed.table.join(compared), "designs": pd.DataFrame(rows).join(costs)}
    return Findings(summary, tables, _in_usual_year(context, choice, usual), notes)


def _in_usual_year(context: Context, choice: Choice, usual: Operation) -> Plan:
    """The choice as the hub's own result. Its gap is to the best design for this year alone."""
    problem, ordinary, weights = context.usual, context.ordinary.design, choice.operating_weights
    flows, _ = operate_on_days(problem, ordinary.days, choice.built, weights)
    design = replace(ordinary, built=choice.built, flows=flows, operating_weights=weights, status="feasible", notes=())
    calendar, typical = on_calendar(problem, design)
    totals = district_account(calendar, choice.built, typical.operation).totals(problem.settings.interest_rate)
    design = replace(design, totals=totals, value=totals["cost"], bound=min(design.bound, totals["cost"]))
    return Plan(design, usual, {}, problem.notes)
