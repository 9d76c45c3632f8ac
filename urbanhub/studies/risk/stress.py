"""One design, operated in every future.

Each distinct weather and demand is replayed for all its hours. Futures that differ in money alone share a replay:
its flows are priced anew, and what a change of operation would gain at the new prices is found on typical days.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gis.core.types import Ints
from urbanhub.hub.carriers import ELECTRICITY, VEHICLES
from urbanhub.hub.dispatch.accounts import Account, aggregated, equipment, metered, meters, supplied, together
from urbanhub.hub.dispatch.review import UNSERVED_KW, failing_days
from urbanhub.hub.dispatch.rolling_horizon import Operation, replay
from urbanhub.hub.dispatch.typical_days import Start, operate_on_days, without_design_days
from urbanhub.hub.formulation.capacities import Built
from urbanhub.hub.formulation.modes import DEMAND_NAMES
from urbanhub.hub.formulation.units import CURTAILED, LEVEL
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import TypicalDays, condense, typical_days
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.studies.risk.context import Context, Findings
from urbanhub.studies.risk.futures import Future
from urbanhub.studies.risk.measures import flexibility, influences, spread, worst_fortnight
from urbanhub.studies.risk.settings import RiskSettings

PRICES = ("import_price", "export_price", "grid_carbon_kg_kwh", "fuel_prices")


@dataclass(frozen=True, eq=False)
class Meters:
    flows: tuple[Flows, ...]
    """For each meter, those that may bear on its bill, keyed as `Operation.flows`."""

    def at(self, hours: Ints) -> "Meters":
        return Meters(tuple({key: kw[hours] for key, kw in own.items()} for own in self.flows))


@dataclass(frozen=True, eq=False)
class Year:
    """What is kept of a replay."""

    meters: Meters
    figures: dict[str, float]
    failing: dict[int, int]
    """By owner that has unserved demand: its worst day."""


@dataclass(frozen=True, eq=False)
class Stressed:
    table: pd.DataFrame
    """A row per future."""
    failing: dict[str, dict[int, int]]
    """`Year.failing` by `Future.physics`."""


def stress(
    context: Context, futures: Sequence[Future], built: Built, weights: dict[str, float], usual: Operation
) -> Stressed:
    """`weights` are the design's operating weights, and `usual` is its replay in the project's own year."""
    groups: dict[str, list[Future]] = {}
    for future in futures:
        groups.setdefault(future.physics, []).append(future)
    leaders = {key: group[0] if len(group) == 1 else group[0].without_money() for key, group in groups.items()}
    new = [leader for leader in leaders.values() if not leader.is_usual]
    inputs = ((context.problem(leader), built, weights) for leader in new)
    replays = context.tasks.map("replaying year", len(new), replayed_year, inputs)
    years = {
        key: _year(context.problem(leader), built, usual) if leader.is_usual else next(replays)
        for key, leader in leaders.items()
    }
    figures: dict[Future, dict[str, float]] = {}
    for key, group in groups.items():
        alone = len(group) == 1
        rows = [years[key].figures] if alone else _repriced(context, leaders[key], group, years[key], built, weights)
        figures |= dict(zip(group, rows, strict=True))
    table = pd.DataFrame([{**labels(future), **figures[future], **future.drawn} for future in futures])
    return Stressed(table, {key: year.failing for key, year in years.items()})


def labels(future: Future) -> dict[str, Any]:
    return {"name": future.name, "future": future.parent, "weight": future.weight}


def replayed_year(problem: HubProblem, built: Built, weights: dict[str, float]) -> Year:
    return _year(problem, built, replay(problem, built, weights))


def _year(problem: HubProblem, built: Built, operation: Operation) -> Year:
    flows, zeros = aggregated(operation.flows), np.zeros(problem.series.hours)
    unserved_kw = sum((kw for (name, _), kw in flows.items() if name == "unserved"), zeros)
    unserved_kw = np.where(unserved_kw > UNSERVED_KW, unserved_kw, 0)
    uses = [(name, carrier) for carrier, use in DEMAND_NAMES.items() for name in (use, "renovation")]
    demand_kw = -sum((flows.get(key, zeros) for key in (*uses, (VEHICLES, ELECTRICITY))), zeros)
    behind = _meters(problem, operation.flows)
    reliability = {
        "unserved_kwh": float(unserved_kw.sum()),
        "unserved_share": float(unserved_kw.sum() / max(demand_kw.sum(), UNSERVED_KW)),
        "worst_fortnight_share": float(worst_fortnight(unserved_kw, demand_kw)),
        "unserved_peak_kw": float(unserved_kw.max()),
    }
    return Year(
        behind, _figures(problem, behind, equipment(problem, built)) | reliability, failing_days(problem, operation)
    )


def _meters(problem: HubProblem, flows: Sequence[Flows]) -> Meters:
    return Meters(tuple({key: kw for key, kw in own.items() if key[1] != LEVEL} for own in meters(problem, flows)))


def _figures(problem: HubProblem, behind: Meters, units: Account) -> dict[str, float]:
    account = together([units, *(metered(problem, (), flows) for flows in behind.flows)])
    flows, hours = aggregated(behind.flows), problem.series.hours
    drawn_kw = [-supplied(own, ELECTRICITY, hours) for own in (behind.flows if problem.split else [flows])]
    return {
        "cost": account.cost(problem.settings.interest_rate),
        "carbon_kg": account.carbon_kg,
        "import_kwh": float(np.maximum(drawn_kw, 0).sum()),
        "fuel_kwh": float(sum(max(0.0, -supplied(flows, fuel, hours).sum()) for fuel in problem.fuels.index)),
        "curtailed_kwh": float(supplied(flows, CURTAILED, hours).sum()),
    }


def _repriced(
    context: Context, leader: Future, group: Sequence[Future], year: Year, built: Built, weights: dict[str, float]
) -> Iterator[dict[str, float]]:
    """The figures of futures that differ from the leader, whose year this is, in money alone."""
    reference = context.problem(leader)
    days = without_design_days(typical_days(reference.series, context.typical_days))
    hours = (24 * days.calendar[:, None] + np.arange(24)).ravel()
    flows, start = operate_on_days(reference, days, built, weights)
    before = _meters(reference, flows)

    def on_days(problem: HubProblem) -> tuple[HubProblem, TypicalDays]:
        prices = {name: condense(getattr(problem.series, name), days.days, days.calendar, True) for name in PRICES}
        series = replace(days.series, **prices)
        return replace(problem, series=series), replace(days, series=series)

    inputs = ((*on_days(context.problem(future)), built, weights) for future in group)
    adapted = context.tasks.map("operating at prices", len(group), meters_on_days, inputs, start=start)
    for future, after in zip(group, adapted, strict=True):
        problem = context.problem(future)
        units, typical = equipment(problem, built), on_days(problem)[0].series
        prices = {name: getattr(typical, name)[..., hours] for name in PRICES}
        calendar = replace(problem, series=replace(problem.series, **prices))
        old, new = (_figures(calendar, side.at(hours), units) for side in (before, after))
        held = _figures(problem, year.meters, units)
        figures = {name: value + new[name] - old[name] for name, value in held.items()}
        yield year.figures | {
            name: max(figure, 0.0) if name.endswith("_kwh") else figure for name, figure in figures.items()
        }


def meters_on_days(
    problem: HubProblem, days: TypicalDays, built: Built, weights: dict[str, float], start: Start
) -> Meters:
    return _meters(problem, operate_on_days(problem, days, built, weights, start)[0])


def stress_findings(settings: RiskSettings, table: pd.DataFrame) -> Findings:
    inputs = influences(table[table["weight"] > 0], list(settings.inputs))
    return Findings({"design": verdict(table, settings)}, {"futures": table, "inputs": inputs})


def verdict(table: pd.DataFrame, settings: RiskSettings) -> dict[str, Any]:
    """A stressed design in a few figures. Extremes count only in the worst fortnight."""
    likely = table[table["weight"] > 0]
    weights, worst = likely["weight"].to_numpy(), table.loc[table["worst_fortnight_share"].idxmax()]
    return {
        **{name: spread(likely[name].to_numpy(), weights, settings.cvar_level) for name in ("cost", "carbon_kg")},
        "unserved_kwh": float(weights @ likely["unserved_kwh"]),
        "unserved_share": float(weights @ likely["unserved_share"]),
        "worst_fortnight_share": float(worst["worst_fortnight_share"]),
        "worst_future": worst["future"] if worst["worst_fortnight_share"] > 0 else None,
        "holds": bool(worst["worst_fortnight_share"] <= settings.unserved_limit),
        "flexibility": flexibility(likely),
    }
