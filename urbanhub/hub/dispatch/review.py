"""What the replay of the whole year says of a design: what it leaves unserved, and how far its cost drifts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gis.core.errors import Note, note_on
from gis.core.types import Floats
from urbanhub.hub.carriers import DISTRICT, ELECTRICITY, NETWORK
from urbanhub.hub.design.designer import Design
from urbanhub.hub.design.infeasibility import HEAT_NETWORK, TRANSFORMER, Shortfall, time_of
from urbanhub.hub.dispatch.accounts import equipment, year_totals
from urbanhub.hub.dispatch.rolling_horizon import Operation
from urbanhub.hub.formulation.units import LEVEL
from urbanhub.hub.inputs.limits import grid_multiples, limits_of
from urbanhub.hub.inputs.problem import HubProblem

SHED = ("unserved", ELECTRICITY)
UNSERVED_KW = 1e-3
"""Less than this in an hour is the solver's rounding."""
MOST_DRIFT = 0.015
"""Three times the usual gap. With more, the typical days are refined."""
DOUBTFUL = 0.03
"""A replay whose cost is still this far from the typical days' gets a warning."""


@dataclass(frozen=True, eq=False)
class Review:
    problem: HubProblem
    design: Design
    operation: Operation

    @cached_property
    def totals(self) -> dict[str, float]:
        return year_totals(self.problem, self.design.built, self.operation)

    @property
    def drift(self) -> float:
        """The year's cost less that of the typical days, as a share. Where exports cancel the cost, of its parts."""
        planned = self.design.totals
        scale = max(abs(planned["cost"]), (planned["capex"] + abs(planned["opex"])) / 10, 1.0)
        return (self.totals["cost"] - planned["cost"]) / scale

    @cached_property
    def unserved(self) -> list[tuple[int, str, Floats]]:
        return list(_unserved(self.problem, self.operation))

    @property
    def shed_excess(self) -> float:
        """How many times as much an island has shed as it may, and at least 1."""
        shares = (
            float(np.sum(self.operation.flows[owner].get(SHED, 0.0))) / max(kwh, UNSERVED_KW)
            for owner, kwh in _allowed_kwh(self.problem).items()
        )
        return max(1.0, *shares)

    @property
    def unserved_kwh(self) -> float:
        return sum(float(kw.sum()) for _, _, kw in self.unserved)

    @property
    def shortfalls(self) -> list[Shortfall]:
        hubs = {hub.owner: hub.name for hub in self.problem.hubs}
        places = self.problem.owners | dict.fromkeys(hubs, TRANSFORMER)
        return [
            Shortfall(
                carrier,
                HEAT_NETWORK if carrier == NETWORK else places[owner],
                time_of(int(kw.argmax())),
                float(kw.max()),
                hubs.get(owner, ""),
            )
            for owner, carrier, kw in self.unserved
        ]

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. A design that was cut short ranks by its gap, so that it displaces no better one."""
        return self.unserved_kwh, self.design.gap if self.design.status == "time_limit" else 0.0

    def warnings(self) -> Iterator[Note]:
        """Where the whole year turned out worse than the typical days promised."""
        built, planned, settings = self.design.built, self.design.totals, self.problem.settings
        places = dict.fromkeys(shortfall.place for shortfall in self.shortfalls)
        yield from note_on(places, "Some demand goes unserved in the replay of the whole year; see unserved_kwh")
        difference = self.totals["cost"] - planned["cost"]
        if abs(difference) > DOUBTFUL * max(planned["capex"] + abs(planned["opex"]), 1):
            yield Note(f"The whole year costs {difference:+,.0f} against the typical days. Raise hub.typical_days")
        for name in built.planned_kwh:
            level_kwh = self.operation.flows[DISTRICT][name, LEVEL]
            if (short_kwh := level_kwh[0] - level_kwh[-1]) > DOUBTFUL * built.sizes[DISTRICT][name]:
                yield Note(
                    f"{name} ends the year {short_kwh:,.0f} kWh lower than it began, which the year's cost leaves out"
                )
        if settings.carbon_cap_kg is not None and (over_kg := self.totals["carbon_kg"] - settings.carbon_cap_kg) > 1:
            yield Note(f"The carbon cap holds on the typical days. The whole year is {over_kg:,.0f} kg over it")
        if built.layout and settings.budget is not None:
            over = sum(unit.investment for unit in equipment(self.problem, built).units) - settings.budget
            if over > 1:
                yield Note(f"The budget holds at the pipes' linear prices. Their diameters take it {over:,.0f} over")
        for limit in limits_of(settings):
            if limit.weights.keys() <= self.totals.keys() and limit.excess(self.totals) > 1e-3 * max(
                abs(limit.value), 1
            ):
                reached = np.format_float_positional(limit.reached(self.totals), 4, fractional=False, trim="-")
                yield Note(f"{limit.key} holds on the typical days. The whole year comes to {reached}")
        yield from self._passed_multiples()

    def _passed_multiples(self) -> Iterator[Note]:
        drawn_kw = np.array([self.operation.flows[it]["grid", ELECTRICITY] for it in self.problem.connections], float)
        for side, multiple in grid_multiples(self.problem.settings).items():
            kw = np.maximum(drawn_kw if side == "import" else -drawn_kw, 0).reshape(len(drawn_kw), -1, 24)
            excess_kw = (kw.max(axis=2) - 1.001 * multiple * kw.mean(axis=2)).max(axis=0)
            if days := int((excess_kw > UNSERVED_KW).sum()):
                text = f"The whole year passes it on {days} day{'s' * (days > 1)}, by up to {excess_kw.max():,.1f} kW"
                yield Note(f"hub.grid_multiple_{side} holds on the typical days. {text}")


def failing_days(problem: HubProblem, operation: Operation) -> dict[int, int]:
    """By owner that has more unserved demand than it may: its worst day."""
    unserved_kw: dict[int, Floats] = {}
    for owner, _, kw in _unserved(problem, operation):
        unserved_kw[owner] = unserved_kw.get(owner, 0.0) + kw
    return {owner: int(kw.reshape(-1, 24).sum(axis=1).argmax()) for owner, kw in unserved_kw.items()}


def _unserved(problem: HubProblem, operation: Operation) -> Iterator[tuple[int, str, Floats]]:
    """Each owner and carrier that falls short, but for what an island is allowed to shed."""
    allowed_kwh = _allowed_kwh(problem)
    for owner, flows in zip(problem.owners, operation.flows, strict=True):
        for (name, carrier), kw in flows.items():
            is_allowed = (name, carrier) == SHED and kw.sum(dtype=float) <= allowed_kwh.get(owner, 0) + UNSERVED_KW
            if name == "unserved" and kw.max() > UNSERVED_KW and not is_allowed:
                yield owner, carrier, kw


def _allowed_kwh(problem: HubProblem) -> dict[int, float]:
    """By the owner of each hub's transformer."""
    share, kw = problem.settings.unserved_share, problem.series.electricity_kw
    return {hub.owner: share * float(kw[hub.rows].sum(dtype=float)) for hub in problem.hubs}
