"""Operates a finished design on typical days, which takes a small part of the time of a replay."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gis.core.types import Bools
from urbanhub.hub.design.designer import flows_of
from urbanhub.hub.design.engine_schedule import fleets_on_days
from urbanhub.hub.dispatch.day_by_day import operated, operating_cost
from urbanhub.hub.formulation.capacities import Built
from urbanhub.hub.formulation.district import district_parts, inequality_links
from urbanhub.hub.formulation.electricity.battery_pool import shared_out
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import TypicalDays
from urbanhub.hub.lp.block import Timeline, expand
from urbanhub.hub.lp.highs import Basis, Solver
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.hub.lp.program import Program


@dataclass(frozen=True, eq=False)
class Start:
    """Where a solve ended. Under other prices the next one is only a few steps from there."""

    shape: tuple[int, int]
    basis: Basis


def operate_on_days(
    problem: HubProblem, days: TypicalDays, built: Built, weights: Mapping[str, float], start: Start | None = None
) -> tuple[tuple[Flows, ...], Start]:
    """The flows, as `Design.flows`. Each day ends as it began, and demand that cannot be met goes unserved."""
    days = replace(without_design_days(days), hard=np.zeros_like(days.hard))
    parts = district_parts(problem, days, built)
    models = [part.plant.model.equations() for part in parts]
    timeline = Timeline.cyclic_days(days.weights)
    blocks = [expand(model, timeline) for model in models]
    program = Program(blocks, inequality_links(blocks))
    lp = program.whole({})
    solver = Solver().load(lp, cost := operating_cost(program.variable_cost, weights))
    if basis := start.basis if start and start.shape == lp.matrix.shape else None:
        solver.start_from(basis)
    fleets = fleets_on_days(problem.technologies, program, len(days.weights))
    x, basis = operated(solver, lp, cost, program.cost({"unserved_kwh": 1.0}), fleets, primal=bool(basis))
    end = Start(lp.matrix.shape, basis)
    owners = [part.owner for part in parts]
    return shared_out(problem, built, flows_of(problem, program, owners, models, program.split(x), days)), end


def without_design_days(days: TypicalDays) -> TypicalDays:
    hours, loads = tuple(own[:0] for own in days.peak_hours), tuple(own[:, :0] for own in days.peak_loads)
    return replace(days, peak_hours=hours, peak_loads=loads)


def only_days(days: TypicalDays, kept: Bools) -> TypicalDays:
    """Some of the typical days, with all the design days. They make up no calendar."""
    series = days.series.map(lambda _, values: values[..., np.repeat(kept, 24)])
    return replace(
        days,
        series=series,
        weights=days.weights[kept],
        days=days.days[kept],
        calendar=days.calendar[:0],
        hard=days.hard[kept],
    )
