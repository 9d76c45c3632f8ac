"""The hub stage: design on typical days, replay the year, and design again on better days if the replay asks for it."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from gis.core.errors import Note
from gis.core.types import Progress, silent
from urbanhub.hub.design.designer import Design, Designer, logger
from urbanhub.hub.design.infeasibility import InfeasibleError, UndecidedError
from urbanhub.hub.design.start import Start
from urbanhub.hub.dispatch.repairs import Repairs
from urbanhub.hub.dispatch.review import Review, failing_days
from urbanhub.hub.dispatch.rolling_horizon import Operation, replay, tariff_in_force
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import TypicalDays, days_for, sunless_day
from urbanhub.hub.lp.program import Objective

MOST_REPAIRS = 6
"""Margins double with each, so a year that still fails after so many will not be mended by more."""
DESIGN_SHARE = 0.7
"""The share of the time left that one design may take, so that a repair can still follow it."""
SETUPS = 4.0
"""The roughest design takes about so many times as long as stating its model."""
DAYS_WITH_CHP = 14
"""Engines are sized against the highest loads, which the usual ten days flatten by about the drift that is allowed."""
SETTLED, CONFIRMING_DAYS, MOST_DAYS = 0.02, 3, 24
"""The automatic count of days: the tolerance on cost, the days added to confirm the units, and where it gives up."""


@dataclass(frozen=True, eq=False)
class Plan:
    design: Design
    operation: Operation
    timings_s: dict[str, float]
    """`hub` and `replay`, over all attempts."""
    notes: tuple[Note, ...] = ()


def plan(
    problem: HubProblem,
    executor: Executor | None = None,
    progress: Progress = silent,
    *,
    objective: Objective | None = None,
    first: Design | None = None,
    start: Start | None = None,
) -> Plan:
    """A design that has served every hour of the year, or else says so. Raises InfeasibleError if there is none.

    `objective` replaces the project's. `first` is a design for that objective, which is kept if it serves the year.
    `start` comes from the design of a like problem.
    """
    planner = _Planner(problem, objective, executor, progress)
    count = problem.settings.typical_days if first is None else max(int((~first.days.hard).sum()), 1)
    repairs = Repairs(planner.settled_count() if count == "auto" else count)
    if problem.is_limited:  # Stores must then last through it.
        repairs.shared[sunless_day(problem.series)] = 0
    refine = first is None and "typical_days" not in problem.settings.model_fields_set
    if refine and any(it.available and it.electric_efficiency for it in problem.technologies.values()):
        repairs.count = DAYS_WITH_CHP
    best = latest = planner.review(first or planner.design(repairs.days(problem), start))
    for _ in range(MOST_REPAIRS):
        try:
            design = planner.improved(latest, repairs, refine=refine) if planner.has_time else None
        except InfeasibleError as error:
            if isinstance(error, UndecidedError) or not best.shortfalls:
                break
            if repairs.has_margins:  # The margins are ours, so the replay's figures are the true ones.
                raise InfeasibleError(error.remedy, *latest.shortfalls) from None
            raise
        if design is None:
            break
        is_same = design.days is latest.design.days and design.value == latest.design.value
        latest = replace(latest, design=design) if is_same else planner.review(design)
        best = min(latest, best, key=lambda review: review.rank)
    return Plan(best.design, best.operation, planner.timings_s, (*problem.notes, *best.design.notes, *best.warnings()))


def on_calendar(problem: HubProblem, design: Design) -> tuple[HubProblem, Plan]:
    """The year as the design saw it, with each day replaced by its typical day: results without a replay.

    The local price is then only the tariff in force.
    """
    hours = (24 * design.days.calendar[:, None] + np.arange(24)).ravel()
    year = design.days.series.map(lambda _, values: values[..., hours])
    flows = tuple({key: values[hours] for key, values in own.items()} for own in design.flows)
    operation = Operation(flows, tariff_in_force(replace(problem, series=year), flows))
    return replace(problem, series=year), Plan(design, operation, {}, (*problem.notes, *design.notes))


class _Planner:
    """Keeps the clock. The time limit covers all the designs, and every replay but the last."""

    def __init__(
        self, problem: HubProblem, objective: Objective | None, executor: Executor | None, progress: Progress
    ) -> None:
        self.problem, self.objective, self.executor, self.progress = problem, objective, executor, progress
        self.timings_s = {"hub": 0.0, "replay": 0.0}
        self.deadline, self.log = time.time() + problem.settings.time_limit_s, logger(problem.settings)
        self._designer: Designer | None = None
        self._quickest_s = 0.0
        self._unserved_share = problem.settings.unserved_share

    @property
    def has_time(self) -> bool:
        """Whether another design can be made, if only a rough one."""
        return time.time() + self._quickest_s < self.deadline

    def design(self, days: TypicalDays, start: Start | None = None) -> Design:
        began = time.time()
        settings = self.problem.settings.model_copy(update={"unserved_share": self._unserved_share})
        self._designer = Designer(replace(self.problem, settings=settings), days, self.executor, start, self.log)
        self._quickest_s = SETUPS * (time.time() - began)
        self.timings_s["hub"] += time.time() - began
        spare_s = (1 - DESIGN_SHARE) * (self.deadline - began)
        try:  # Time is only kept back if a replay and a rough repair would fit into it.
            return self._search(self._designer, self.deadline - spare_s * (spare_s > 2 * self._quickest_s))
        except UndecidedError:
            if not self._designer.optimiser.ran_out or time.time() > self.deadline:
                raise
            return self._search(self._designer, self.deadline)

    def improved(self, review: Review, repairs: Repairs, *, refine: bool) -> Design | None:
        """A design that mends what the replay has shown, if there is anything to mend."""
        design, start = review.design, review.design.start and replace(review.design.start, is_repair=True)
        drifts = refine and design.status != "time_limit" and repairs.refine(review)
        if review.unserved:
            repairs.add(failing_days(self.problem, review.operation), design.days)
            # Typical days hide some of the peaks, so an island whose year breaks its limit plans for a lower one.
            self._unserved_share /= review.shed_excess**2
        if review.unserved or drifts:
            return self.design(repairs.days(self.problem), start)
        if design.status == "time_limit" and self._designer:  # It was cut short to leave time for a repair.
            return self._search(self._designer, self.deadline)
        return None

    def _search(self, designer: Designer, deadline: float) -> Design:
        began = time.time()
        try:
            return designer.design(self.objective, self._told(0, 0.7), deadline)
        finally:
            self.timings_s["hub"] += time.time() - began

    def review(self, design: Design) -> Review:
        began = time.time()
        operation = replay(self.problem, design.built, design.operating_weights, self._told(0.7, 0.3), self.executor)
        review = Review(self.problem, design, operation)
        self.log(f"replay drift {review.drift:+.2%}, {review.unserved_kwh:,.1f} kWh unserved")
        self.timings_s["replay"] += time.time() - began
        return review

    def _told(self, start: float, share: float) -> Callable[[float, str], None]:
        return lambda done, text: self.progress(start + share * done, text)

    def settled_count(self) -> int:
        """The fewest typical days by the rule of Middelhauve (2022), section 4.2.3.

        The cost has stopped changing with the count, the replay agrees with it, and a few more days would not change
        which technologies are bought.
        """
        designs: dict[int, Design] = {}

        def on(count: int) -> Design:
            if count not in designs:
                start = designs[max(designs)].start if designs else None
                designs[count] = self.design(days_for(self.problem, count), start)
            return designs[count]

        def bought(design: Design) -> set[str]:
            return {name for sizes in design.built.sizes for name in sizes}

        for count in range(3, MOST_DAYS):
            cost = on(count).totals["cost"]
            if time.time() > self.deadline - self.problem.settings.time_limit_s / 2 or (
                abs(cost - on(count - 1).totals["cost"]) <= SETTLED * abs(cost)
                and abs(self.review(on(count)).drift) <= SETTLED
                and bought(on(count)) == bought(on(count + CONFIRMING_DAYS))
            ):
                return count
        return MOST_DAYS
