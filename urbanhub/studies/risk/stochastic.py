"""The design with the least expected cost, or mix of that and CVaR, and what planning for uncertainty is worth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from gis.core.errors import Note
from gis.core.types import Floats
from urbanhub.hub.design.infeasibility import InfeasibleError
from urbanhub.hub.design.two_stage import Aim, Choice
from urbanhub.hub.dispatch.typical_days import only_days
from urbanhub.hub.formulation.scenarios import Case
from urbanhub.hub.inputs.typical_days import typical_days
from urbanhub.studies.risk.context import Context, Findings
from urbanhub.studies.risk.futures import Future
from urbanhub.studies.risk.measures import cvar
from urbanhub.studies.risk.robust import REACH, Decision, best_of, cost_matrix, for_all, own_optima, robust

STOCHASTIC, MEAN_VALUE = "stochastic", "mean value"


def stochastic(context: Context, futures: Sequence[Future]) -> Findings:
    return robust(context, futures, lambda context, cases: _decide(context, cases, _mean_case(context, futures)))


def _decide(context: Context, cases: tuple[Case, ...], mean: Case) -> Decision:
    settings, likely = context.settings, [case for case in cases if case.weight]
    weights = np.array([case.weight for case in likely])
    optima = own_optima(context, cases)
    designs = {f"best for {case.name}": optimum for case, optimum in zip(likely, optima, strict=True)}
    if len(likely) == 1:
        designs = {STOCHASTIC: optima[0], MEAN_VALUE: optima[0]}
    else:
        reach = REACH * max(abs(optimum.value) for optimum in optima) + 1
        aim = Aim(tail_weight=settings.cvar_weight, tail_level=settings.cvar_level, reach=reach)
        designs = {STOCHASTIC: for_all(context, cases, aim, STOCHASTIC), **_mean_value(context, cases, mean), **designs}
    matrix = cost_matrix(context, cases, designs)

    expected = matrix.costs @ weights
    tails = np.array(
        [np.nan if np.isnan(row).any() else cvar(row, weights, settings.cvar_level) for row in matrix.costs]
    )
    aims = (1 - settings.cvar_weight) * expected + settings.cvar_weight * tails
    chosen = best_of(aims)
    foreseen = float(matrix.optima @ weights)
    by_means = float(expected[matrix.names.index(MEAN_VALUE)]) if MEAN_VALUE in designs else np.nan
    summary = {
        "cvar_weight": settings.cvar_weight,
        "expected_cost": expected[chosen],
        "cvar_cost": tails[chosen],
        "perfect_information_cost": foreseen,
        "mean_value_design_cost": by_means,
        "value_of_stochastic_solution": by_means - expected[chosen],
        "value_of_perfect_information": expected[chosen] - foreseen,
    }
    text = "The design for the mean future fails in some future, so the stochastic solution's value has no figure"
    notes = (Note(text),) if np.isnan(by_means) else ()
    return Decision(matrix, chosen, summary, {"expected_cost": expected, "cvar_cost": tails}, notes)


def _mean_value(context: Context, cases: Sequence[Case], mean: Case) -> dict[str, Choice]:
    """The design for the mean future, sized for every future's hard days: otherwise it would have no cost in most."""
    is_limited = mean.problem.is_limited or mean.problem.lines is not None
    others = [
        replace(case, weight=0.0, days=only_days(case.days, case.days.hard & is_limited)) if case.weight else case
        for case in cases
    ]
    try:
        return {MEAN_VALUE: for_all(context, (mean, *others), Aim(), MEAN_VALUE)}
    except InfeasibleError:
        return {}


def _mean_case(context: Context, futures: Sequence[Future]) -> Case:
    """Every number and every hour at its mean."""
    likely = [future for future in futures if future.weight]
    problems, weights = [context.problem(future) for future in likely], np.array([future.weight for future in likely])

    def mean(name: str) -> Any:
        return _mean([getattr(problem, name) for problem in problems], weights)

    year = problems[0].series.map(
        lambda name, _: _mean([getattr(problem.series, name) for problem in problems], weights)
    )
    days = typical_days(year, context.typical_days)
    problem = replace(
        problems[0],
        series=days.series,
        fuels=sum(weight * problem.fuels for weight, problem in zip(weights, problems, strict=True)),
        **{name: mean(name) for name in ("technologies", "tariffs", "settings")},
    )
    physics = {future.physics for future in likely}
    return Case(MEAN_VALUE, 1.0, problem, days, physics.pop() if len(physics) == 1 else MEAN_VALUE)


def _mean(values: Sequence[Any], weights: Floats) -> Any:
    """Part by part, where the values are built alike. What has no mean is taken from the likeliest."""
    first = values[0]
    if all(value is first for value in values):
        return first
    if all(isinstance(value, np.ndarray | float) for value in values):
        is_same = all(np.array_equal(value, first) for value in values)
        return first if is_same else sum(float(weight) * value for weight, value in zip(weights, values, strict=True))
    if isinstance(first, BaseModel) and all(type(value) is type(first) for value in values):
        return first.model_copy(update=_mean([dict(value) for value in values], weights))
    if isinstance(first, dict) and all(value.keys() == first.keys() for value in values):
        return {key: _mean([value[key] for value in values], weights) for key in first}
    if isinstance(first, tuple) and all(len(value) == len(first) for value in values):
        return tuple(_mean(parts, weights) for parts in zip(*values, strict=True))
    if all(type(value) in (int, float) for value in values) and float in map(type, values):
        return float(weights @ values)
    return values[int(weights.argmax())]
