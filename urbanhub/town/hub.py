"""The task of a worker: one hub, designed and replayed."""

from dataclasses import dataclass, replace

from gis.core.errors import Note
from gis.core.types import Floats
from urbanhub.hub.carriers import DISTRICT, ELECTRICITY
from urbanhub.hub.design.designer import Design, Designer
from urbanhub.hub.dispatch.accounts import (
    Account,
    aggregated,
    district_account,
    export_revenue,
    together,
)
from urbanhub.hub.dispatch.today import today_account
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.hub.plan import Plan, plan
from urbanhub.hub.results.outcome import Outcome, outcome_of
from urbanhub.hub.results.tables import solar_area_m2
from urbanhub.hub.settings import Technology


@dataclass(frozen=True, eq=False)
class FinishedHub:
    """Its outcome, and what the town's gap and indicators are made of."""

    outcome: Outcome
    design: Design
    value: float
    """Of the objective."""
    flows: Flows
    """Of all its owners together."""
    technologies: dict[str, Technology]
    account: Account
    today: Account
    export_revenue: float
    solar_m2: float
    air_c: Floats
    """(8760,): the mean over its buildings."""
    timings_s: dict[str, float]
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Move:
    """A hub's position in the game with the grid."""

    charge: float = 0.0
    """Per year, for each kW of its highest import. It only passes on the cost of the lines, so no account has it."""
    design: Design | None = None


def finished_hub(problem: HubProblem, round_trip: float, move: Move) -> FinishedHub:
    """The move's design is kept if it serves the year. Raises `InfeasibleError` if there is no design."""
    planned = plan(_charged(problem, move.charge), first=move.design)
    design, paid = planned.design, move.charge * charged_peak_kw(planned.design)
    totals = design.totals | {name: design.totals[name] - paid for name in ("cost", "opex")}
    uncharged = replace(design, totals=totals, value=design.value - paid, bound=design.bound - paid)
    return replace(finished(problem, replace(planned, design=uncharged), round_trip), design=design)


def best_reply(problem: HubProblem, move: Move) -> Design:
    """The best design for the move's charge, on the days of the move's design, so that the two can be compared."""
    assert move.design is not None
    return Designer(_charged(problem, move.charge), move.design.days, start=move.design.start).design()


def charged_peak_kw(design: Design) -> float:
    """The highest import on its days."""
    return float(max(design.built.peak_kw[DISTRICT], design.flows[DISTRICT]["grid", ELECTRICITY].max()))


def _charged(problem: HubProblem, charge: float) -> HubProblem:
    tariffs = problem.tariffs.model_copy(update={"peak_charge": problem.tariffs.peak_charge + charge})
    return replace(problem, tariffs=tariffs) if charge else problem


def finished(problem: HubProblem, planned: Plan, round_trip: float) -> FinishedHub:
    built, buildings = planned.design.built, range(len(problem.buildings))
    flows = aggregated(planned.operation.flows)
    return FinishedHub(
        outcome_of(problem, planned, round_trip),
        planned.design,
        planned.design.value,
        flows,
        problem.technologies,
        district_account(problem, built, planned.operation),
        together(today_account(problem, building) for building in buildings),
        export_revenue(problem, flows),
        sum(solar_area_m2(problem, built, building) for building in buildings),
        problem.series.air_c.mean(axis=0, dtype=float),
        planned.timings_s,
        planned.notes,
    )
