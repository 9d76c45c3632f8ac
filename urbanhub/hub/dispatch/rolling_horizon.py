"""Operates a design through every hour of the year, a day at a time, with its sizes fixed."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from gis.core.executors import Inline, parallel_map
from gis.core.types import Floats, Ints, Progress, silent
from gis.core.year import HOURS
from urbanhub.hub.carriers import DISTRICT, ELECTRICITY
from urbanhub.hub.design.infeasibility import UndecidedError
from urbanhub.hub.dispatch.day_by_day import Operated, Season, new_solver, operating_cost
from urbanhub.hub.formulation.capacities import Built
from urbanhub.hub.formulation.district import district_equations, district_parts, inequality_links
from urbanhub.hub.formulation.electricity.battery_pool import shared_out
from urbanhub.hub.formulation.symbols import ELECTRICITY_BALANCE, Var
from urbanhub.hub.formulation.units import CURTAILED
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.block import Timeline, expand
from urbanhub.hub.lp.highs import NumericalTrouble, Solver, Status
from urbanhub.hub.lp.hourly_model import Equations, Flows, Model, Variable, summed
from urbanhub.hub.lp.keys import Key
from urbanhub.hub.lp.program import Program
from urbanhub.hub.settings import Technology

REPLAYING = "replaying the year"
SEASONS = 8
"""The year is run in so many parts, side by side. Their number is fixed, so that no result depends on the workers."""


@dataclass(frozen=True, eq=False)
class Operation:
    """Keys are (name, carrier), and values the kW that the unit or demand of that name gives to the carrier.

    What it takes is negative. In place of a carrier, `level` gives a store's kWh, `curtailed` the PV that was not
    used and `rejected` the heat that was thrown away.
    """

    flows: tuple[Flows, ...]
    """By owner, with the district last."""
    local_price: Floats
    """What one more kWh would cost the district in each hour, in the design's operating weights.

    In a town that is one problem, it has a row for each hub."""


@dataclass(frozen=True, eq=False)
class _Run:
    """Some days in a row."""

    values: Floats
    """(hours, variables), with the hour before the first day in front."""
    prices: Floats
    last: Operated


def replay(
    problem: HubProblem,
    built: Built,
    weights: Mapping[str, float],
    progress: Progress = silent,
    executor: Executor | None = None,
) -> Operation:
    """Each day is optimised together with the first hours of the next, from where the day before ended.

    Seasonal stores follow a plan. That of the typical days knows nothing of the real ones, so after a first pass it
    is made again for what the buildings really did, and the year is run once more.
    """
    workers = executor or Inline()
    if not built.planned_kwh:
        return _roll(problem, built, weights, progress, workers)[0]
    _, supplies = _roll(problem, built, weights, lambda done, text: progress(0.45 * done, text), workers)
    progress(0.45, "planning the seasonal stores")
    built = replace(built, planned_kwh=_planned_again(problem, built, weights, supplies))
    return _roll(problem, built, weights, lambda done, text: progress(0.55 + 0.45 * done, text), workers)[0]


def _replay_season(
    models: Sequence[Equations],
    technologies: Mapping[str, Technology],
    weights: Mapping[str, float],
    year_h: int,
    days: range,
    state: Floats | None = None,
) -> _Run:
    """Without a `state` to start from, the day before is run first, so that the stores are as it would leave them."""
    if state is None:
        days, lead_h = range(days.start - 1, days.stop), 24
        state = np.array([variable.start for model in models for variable in model.variables])
    else:
        lead_h = 0
    season_of = partial(Season, technologies=technologies, weights=weights, days=days, year_h=year_h)
    seasons = map(season_of, (_fully_served(models), models))
    season, solver, basis = next(seasons), new_solver(), None
    values, prices = [state[None]], []
    for day in days:
        try:
            last = season.day(day, values[-1][-1]).operate(solver, basis, len(state))
        except UndecidedError:
            season = next(seasons, season)
            last = season.day(day, values[-1][-1]).operate(solver, None, len(state))
        basis = last.basis
        values.append(last.values)
        prices.append(last.prices)
    return _Run(np.concatenate(values)[lead_h:], np.concatenate(prices)[lead_h:], last)


def _fully_served(models: Sequence[Equations]) -> list[Equations]:
    """Without the variables for unserved demand. Most seasons never need them, and are a sixth quicker so."""

    def closed(variable: Variable) -> Variable:
        return replace(variable, upper=0.0) if variable.key.kind is Var.UNSERVED else variable

    return [replace(model, variables=tuple(map(closed, model.variables))) for model in models]


def _year(
    models: Sequence[Equations],
    technologies: Mapping[str, Technology],
    weights: Mapping[str, float],
    year_h: int,
    is_seasonal: bool,
    progress: Progress,
    executor: Executor,
) -> tuple[Floats, Floats]:
    """The values and prices of a `_Run` of the whole year.

    Each season's last day is steered to the state that the next began with, so no energy appears or is lost at a
    join. Where that cannot be done, and wherever a store is seasonal, the next runs from the true state instead.
    """
    ends = np.linspace(0, year_h // 24, int(np.ceil(SEASONS * year_h / HOURS)) + 1).astype(int)
    seasons = [range(*pair) for pair in pairwise(ends.tolist())]
    run = partial(_replay_season, models, technologies, weights, year_h)
    ahead = seasons[:1] if is_seasonal else seasons
    runs = list(parallel_map(run, ahead, progress if ahead is seasons else silent, REPLAYING, executor=executor))
    carried = _carried(models)
    for number, days in enumerate(seasons[1:], start=1):
        before = runs[number - 1]
        if not is_seasonal and (steered := before.last.ending_in(runs[number].values[0], carried)):
            before.values[-24:], before.prices[-24:] = steered.values, steered.prices
        else:
            runs[number : number + 1] = [run(days, before.values[-1])]
            progress((number + 1) / len(seasons) if is_seasonal else 1.0, REPLAYING)
    values = np.concatenate([runs[0].values[:1], *(run.values[1:] for run in runs)])
    return values, np.concatenate([run.prices for run in runs])


def _carried(models: Sequence[Equations]) -> Ints:
    """The variables that pass from hour to hour. A meter's peak only guides a season, and may start each one afresh."""
    flags, afresh = [], (Var.PEAK, Var.SO_FAR, Var.HIGHEST)
    for model in models:
        lagged = {term.variable for row in model.rows for term in row.body.terms if term.lagged}
        flags += [at in lagged and it.key.kind not in afresh for at, it in enumerate(model.variables)]
    return np.flatnonzero(flags)


def _roll(
    problem: HubProblem, built: Built, weights: Mapping[str, float], progress: Progress, executor: Executor
) -> tuple[Operation, dict[Key, Floats]]:
    """Also returns what the buildings could supply to each link, with their curtailed generation."""
    (parts, models), hours = district_equations(problem, None, built), problem.series.hours
    values, prices = _year(models, problem.technologies, weights, hours, bool(built.planned_kwh), progress, executor)
    tables = np.split(np.ascontiguousarray(values.T), np.cumsum([len(model.variables) for model in models])[:-1])

    flows: list[Flows] = [{} for _ in problem.owners]
    supplies: dict[Key, Floats] = {ELECTRICITY_BALANCE: np.zeros(hours)}
    for part, model, table in zip(parts, models, tables, strict=True):
        year = list(table[:, 1:]), list(table[:, :-1]), hours
        flows[part.owner] = summed(flows[part.owner], own := model.results(*year))
        if part.owner != DISTRICT and built.planned_kwh:
            supplies = summed(supplies, {name: link.evaluate(*year) for name, link in model.links.items()})
            supplies[ELECTRICITY_BALANCE] += sum(kw for (_, carrier), kw in own.items() if carrier == CURTAILED)
    local_price = prices.T if problem.split else prices[:, 0]
    if problem.settings.strategy == "individual":  # The transformer has no bill, so its duals price only its limit.
        local_price += tariff_in_force(problem, flows)
    return Operation(shared_out(problem, built, flows), local_price), supplies


def _planned_again(
    problem: HubProblem, built: Built, weights: Mapping[str, float], supplies: Mapping[Key, Floats]
) -> dict[str, Floats]:
    """The seasonal stores' levels at midnight, if all that is shared is run with the whole year in view."""
    buildings, hours = Model("buildings"), np.arange(problem.series.hours)
    for link, kw in supplies.items():
        buildings.add_to_link(link, buildings.series(kw))
    unguided = replace(built, planned_kwh={name: 0 * kwh for name, kwh in built.planned_kwh.items()})
    shared = [part.plant.model for part in district_parts(problem, None, unguided) if part.owner == DISTRICT]
    timeline = replace(Timeline.consecutive(hours), previous=np.roll(hours, 1))
    blocks = [expand(model.equations(), timeline) for model in (buildings, *shared)]
    program = Program(blocks, inequality_links(blocks) | set(supplies))  # The buildings would adapt to a surplus.
    solver = Solver().load(program.whole({}), operating_cost(program.variable_cost, weights))
    try:
        status = solver.solve_until(time.time() + problem.settings.time_limit_s)
    except NumericalTrouble:
        status = None
    if status != Status.kOptimal:
        return built.planned_kwh
    return {
        name: block.values(x, Var.STATE_OF_CHARGE(name))[23::24]
        for block, x in zip(blocks, program.split(solver.x()), strict=True)
        for name in built.planned_kwh
        if Var.STATE_OF_CHARGE(name) in block.columns
    }


def tariff_in_force(problem: HubProblem, flows: Sequence[Flows]) -> Floats:
    """At each hub's connection to the upstream grid, in the shape of `Operation.local_price`."""
    drawn_kw = np.array([flows[DISTRICT if problem.lines else hub.owner]["grid", ELECTRICITY] for hub in problem.hubs])
    prices = np.where(drawn_kw >= 0, problem.series.import_price, problem.series.export_price)
    return prices if problem.split else np.asarray(prices[0])
