"""The LP of one day of operation: what it costs, and how it is solved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gis.core.types import Floats, Ints
from urbanhub.hub.design.engine_schedule import Fleet, fleets, without_running_times
from urbanhub.hub.design.infeasibility import UndecidedError
from urbanhub.hub.formulation.district import inequality_links
from urbanhub.hub.formulation.symbols import Link, Var
from urbanhub.hub.lp.block import ABSENT, Lp
from urbanhub.hub.lp.highs import Basis, NumericalTrouble, Solver
from urbanhub.hub.lp.hourly_model import Equations
from urbanhub.hub.lp.window import Windows
from urbanhub.hub.settings import Technology
from urbanhub.hub.solvers.complementarity import RUNNING_KW, Scheduler, overlapping, separate

LOOK_AHEAD_H = 12
"""Far enough to see the morning's demand, for which stores fill overnight."""
UNSERVED_PRICES = 100.0
"""Unserved energy costs this many times the dearest other kWh."""
BEHIND_PRICES = 3.0
"""Each kWh that a seasonal store lacks of its plan at midnight costs this many times the dearest other kWh."""
EXCESS_PRICES = 9.0
"""The same for each kWh beyond a grid multiple. Times `DETERRENT`, it must stay below the price of unserved energy."""
WEAR_PRICES = 1e-4
"""Curtailing and cycling a battery cost this share of the mean price, so that neither is done for nothing."""
NO_OPERATION = "A design was found, but the solver could not operate it on some day. Check for extreme sizes or prices."


def operating_cost(total: Callable[[Mapping[str, float]], Floats], weights: Mapping[str, float]) -> Floats:
    """For each column: the weighted totals, a trifle for wear, and a price on unserved energy that outweighs all.

    `total` gives what each column adds to weighted totals, without their constants.
    """
    cost = total(weights)
    usual = float(np.abs(cost[cost != 0]).mean()) if cost.any() else 1.0
    dearest = max(float(np.abs(cost).max()), usual)
    prices = {"behind_kwh": BEHIND_PRICES, "excess_kwh": EXCESS_PRICES, "unserved_kwh": UNSERVED_PRICES}
    penalties = {name: price * dearest for name, price in prices.items()}
    return cost + total({"wear_kwh": WEAR_PRICES * usual} | penalties)


def operated(
    solver: Solver,
    lp: Lp,
    cost: Floats,
    unserved: Floats,
    schedulers: Sequence[Scheduler],
    *,
    primal: bool = False,
    is_lax: bool = False,
) -> tuple[Floats, Basis]:
    """The loaded LP's solution with its pairs apart, and the basis from before they were. Raises UndecidedError.

    If the one that is loaded `is_lax`, it is `lp` without the engines' least running times.
    """
    try:
        if solver.solve(primal=primal):
            basis, lax = solver.basis(), solver.x() if is_lax else None
            if is_lax:
                solver.load(lp, cost).start_from(basis)
            if (x := separate(solver, lp, cost, unserved, schedulers=schedulers, x=lax)) is not None:
                return np.clip(x, lp.lower, lp.upper), basis
    except NumericalTrouble:
        pass
    raise UndecidedError(NO_OPERATION)


@dataclass(frozen=True, eq=False)
class Curtailing:
    """A `Scheduler` for a meter that has bought and sold at once to raise its mean import, under a grid multiple.

    Curtailing in place of that export keeps the mean. Stopping the smaller flow, which is cheaper, may not.
    """

    pairs: Ints
    """(24, 2): the columns of import and export."""
    excess: Ints

    def stopped(self, x: Floats, upper: Floats, cost: Floats) -> Ints:
        return self.pairs[overlapping(self.pairs, x), 1]

    def within(self, columns: Ints) -> None:
        """A day's LP is never cut up."""


@dataclass(frozen=True, eq=False)
class Day:
    """A day and the first hours of the next, with its columns in order of the hour."""

    lp: Lp
    cost: Floats
    unserved: Floats
    """The kWh that a unit of each column leaves unserved."""
    variables: Ints
    """Which of the models' variables each hour has."""
    price_rows: Ints
    engines: Sequence[Fleet]
    meters: Sequence[Curtailing]

    def operate(self, solver: Solver, basis: Basis | None, count: int) -> "Operated":
        """`count` is the number of all the models' variables."""
        found = self._operate(solver, basis, count, self.engines)
        if found.excess_kwh <= RUNNING_KW:
            return found
        curtailed = self._operate(solver, found.basis, count, [*self.engines, *self.meters])
        return min(found, curtailed, key=lambda it: (round(it.unserved_kwh, 3), round(it.excess_kwh, 3)))

    def _operate(self, solver: Solver, basis: Basis | None, count: int, schedulers: Sequence[Scheduler]) -> "Operated":
        solver.load(without_running_times(self.lp, self.engines), self.cost)
        if basis:
            solver.start_from(basis)
        x, basis = operated(solver, self.lp, self.cost, self.unserved, schedulers, is_lax=bool(self.engines))
        values = np.zeros((24, count))
        values[:, self.variables] = x.reshape(-1, len(self.variables))[:24]
        unserved_kwh, excess_kwh = (self.unserved * x).sum(), sum(x[meter.excess].sum() for meter in self.meters)
        return Operated(self, values, solver.duals()[self.price_rows], float(unserved_kwh), float(excess_kwh), basis)


@dataclass(frozen=True, eq=False)
class Operated:
    day: Day
    values: Floats
    """(24, variables)"""
    prices: Floats
    """(24, hubs)"""
    unserved_kwh: float
    excess_kwh: float
    """Imported beyond a grid multiple."""
    basis: Basis

    def ending_in(self, state: Floats, variables: Ints) -> "Operated | None":
        """The same day, with these variables ending as in `state`. None if that would leave more demand unserved."""
        day, lower, upper = self.day, self.day.lp.lower.copy(), self.day.lp.upper.copy()
        pinned = np.isin(day.variables, variables)
        columns = 23 * len(day.variables) + np.flatnonzero(pinned)
        lower[columns] = upper[columns] = state[day.variables[pinned]]
        try:
            steered = replace(day, lp=replace(day.lp, lower=lower, upper=upper)).operate(
                new_solver(), self.basis, len(state)
            )
        except UndecidedError:
            return None
        return steered if steered.unserved_kwh <= self.unserved_kwh + RUNNING_KW else None


def new_solver() -> Solver:
    """Presolving or scaling would take longer than the warm solve of a day."""
    return Solver(presolve="off", simplex_scale_strategy=0)


class Season:
    """The LPs of some days in a row."""

    def __init__(
        self,
        models: Sequence[Equations],
        technologies: Mapping[str, Technology],
        weights: Mapping[str, float],
        days: range,
        year_h: int,
    ) -> None:
        self.first_day = days.start
        hours = np.arange(24 * days.start, 24 * days.stop + LOOK_AHEAD_H) % year_h
        self.windows = Windows(models, inequality_links(models), hours, 24 + LOOK_AHEAD_H, decided=24)
        self.cost = operating_cost(self.windows.total, weights)
        self.unserved = self.windows.total({"unserved_kwh": 1.0})
        balances = [row for key, row in self.windows.link_rows.items() if key.kind is Link.ELECTRICITY_BALANCE]
        self.price_rows = balances + self.windows.height * np.arange(24)[:, None]
        columns = self.windows.columns()
        self.engines = list(fleets(technologies, columns))
        self.meters = [
            Curtailing(pairs, own[Var.EXCESS("import")][:24])
            for own in columns
            if Var.EXCESS("import") in own
            and ((pairs := np.c_[own[Var.IMPORT()], own[Var.EXPORT()]][:24]) != ABSENT).all()
        ]

    def day(self, day: int, state: Floats) -> Day:
        """That day of the year, given each variable's value in the hour before."""
        start = 24 * (day - self.first_day)
        cost, unserved = (table[start : start + self.windows.length].copy() for table in (self.cost, self.unserved))
        cost[24:] *= 1 - 0.01 * unserved[24:]  # Today's demand comes first.
        lp, variables = self.windows.lp(start, state), self.windows.variables
        engines = [replace(fleet, before=state[variables]) for fleet in self.engines]
        return Day(lp, cost.ravel(), unserved.ravel(), variables, self.price_rows, engines, self.meters)
