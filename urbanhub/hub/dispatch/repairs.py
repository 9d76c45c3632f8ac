"""The days to design on, as the replays have mended them."""

from collections import Counter

import numpy as np

from urbanhub.hub.dispatch.review import MOST_DRIFT, Review
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import TypicalDays, days_for, with_margin, with_own_day

MARGIN = 0.03
"""A day can fail although it was designed for, if the days before it leave the batteries low. It then counts more."""
GROWTH, MOST_REFINEMENTS = 1.7, 2
"""The drift falls about as the count of days rises. What is left after trebling it has other causes than the days."""


class Repairs:
    def __init__(self, count: int) -> None:
        self.count, self.refinements = count, 0
        self.own: list[tuple[int, int]] = []
        """Buildings, each with a day that it has failed on."""
        self.shared: Counter[int] = Counter()
        """By day on which the transformer was too small: how often that was so although the day was designed for."""

    @property
    def has_margins(self) -> bool:
        return any(self.shared.values())

    def refine(self, review: Review) -> bool:
        """Asks for better typical days if the year's cost has drifted from theirs, and says whether it has."""
        if abs(review.drift) <= MOST_DRIFT or self.refinements == MOST_REFINEMENTS:
            return False
        self.count, self.refinements = min(round(GROWTH * self.count), 365), self.refinements + 1
        return True

    def days(self, problem: HubProblem) -> TypicalDays:
        days = days_for(problem, self.count, self.shared)
        for building, day in self.own:
            days = with_own_day(days, problem.series, building, day)
        for day, failures in self.shared.items():
            days = with_margin(days, day, (1 + MARGIN) ** (2**failures - 1))
        return days

    def add(self, failing: dict[int, int], days: TypicalDays) -> None:
        """`failing` gives each owner's worst day under a design that was made on `days`."""
        buildings = range(len(days.peak_hours))
        for owner, day in failing.items():
            if owner in buildings and (owner, day) not in self.own:
                self.own.append((owner, day))
        # A building that fails a day it was designed for lacks electricity, and not units.
        for day in {day for owner, day in failing.items() if owner not in buildings or _is_known(owner, day, days)}:
            self.shared[day] += int(day in days.days[days.hard])


def _is_known(building: int, day: int, days: TypicalDays) -> bool:
    return bool(np.isin(24 * day + np.arange(24), days.peak_hours[building]).all())
