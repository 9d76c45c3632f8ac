"""One program, solved for any number of objectives by either method: a design, a proof of none, or neither."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gis.core.types import Floats
from urbanhub.hub.lp.highs import NumericalTrouble
from urbanhub.hub.lp.program import Objective, Program, Solution, cheapest, relative_gap
from urbanhub.hub.solvers.branch_and_price import DIVE_SHARE, Outcome, solve_decomposed
from urbanhub.hub.solvers.commitment import commit, is_apart
from urbanhub.hub.solvers.compact import solve_compact
from urbanhub.hub.solvers.complementarity import Scheduler
from urbanhub.hub.solvers.effort import Effort
from urbanhub.hub.solvers.warm_start import ColumnPool

ROUGH_GAP = 0.0125
"""A relaxation is first solved to this. It is worth solving further only if its designs lose little when committed."""
NEAR_GAP = 0.02
"""If its first design is this close once committed, branching would double the time for tenths of a percent."""
FEW_PAIRS = 400
"""With no more pairs than this, HiGHS closes in seconds a gap that is left because the decomposition relaxes them."""


class RowsInfeasible(Exception):
    """It is proven that no design meets the links and caps.

    `shortfall` is `Master.shortfall` where they were broken least, or None if the proof gave no such figures.
    """

    def __init__(self, shortfall: Floats | None) -> None:
        self.shortfall = shortfall


class Undecided(Exception):
    """Neither a design was found, nor a proof that there is none."""


@dataclass
class _Findings:
    """What is known so far of one objective."""

    best: Solution | None
    bound: float
    shortfall: Floats | None = None
    ran_out: bool = False

    @property
    def gap(self) -> float:
        return relative_gap(self.best.value, self.bound) if self.best else np.inf

    def add(self, design: Solution | None, bound: float) -> None:
        self.best, self.bound = cheapest(self.best, design), max(self.bound, bound)
        if self.best and design:  # One that was made for an earlier objective has no price for this one's new caps.
            self.best = replace(self.best, cap_prices=design.cap_prices | self.best.cap_prices)


class Optimiser:
    """The decomposition works on the `relaxation`, if one is given. That has the same yearly variables in blocks of the
    same names, and an easier operation that is never dearer."""

    def __init__(
        self,
        program: Program,
        relaxation: Program | None = None,
        *,
        compact: bool,
        schedulers: Sequence[Scheduler] = (),
    ) -> None:
        self.program, self.relaxation, self.compact, self.schedulers = program, relaxation, compact, schedulers
        self.ran_out = False
        """Whether the time ended the last search for a proven design."""
        self._earlier: list[tuple[Objective, Solution]] = []

    @cached_property
    def pool(self) -> ColumnPool:
        return ColumnPool(self.relaxation or self.program)

    def solve(self, objective: Objective, effort: Effort, *, branch: bool = True) -> Solution:
        """The best design that is found, which is no worse than any earlier one that meets the caps.

        Raises BlockInfeasible, RowsInfeasible or Undecided.
        """
        proven = (design.bound for goal, design in self._earlier if goal == objective)
        found = _Findings(self._best_earlier(objective), max(proven, default=-np.inf))
        if self.compact:
            self._solve_whole(objective, effort, found)
        if not self.compact or found.best is None:  # The decomposition has a modest design, or says what is lacking.
            self._decompose(objective, effort, found, branch)
        if not (self.compact or found.ran_out or effort.late) and found.bound < np.inf:
            pairs = sum(len(block.lp.complementarities) for block in self.program.blocks)
            if found.best is None or (branch and pairs <= FEW_PAIRS and found.gap > effort.gap):
                self._solve_whole(objective, effort, found)
        self.ran_out = found.ran_out or effort.late or (self.ran_out and not branch)
        if found.best is None:
            raise RowsInfeasible(found.shortfall) if found.bound == np.inf else Undecided
        design = replace(found.best, bound=min(found.bound, found.best.value) if found.bound < np.inf else -np.inf)
        self._earlier.append((objective, design))
        return design

    def _decompose(self, objective: Objective, effort: Effort, found: _Findings, branch: bool) -> None:
        """A relaxation is searched in up to three ever closer passes, for as long as the next can still help."""

        def search(gap: float, branch: bool) -> float:
            """Returns the share that committing the design has lost, which is infinite without a design."""
            outcome = solve_decomposed(self.pool, objective, replace(effort, gap=gap), branch=branch)
            found.add(self._committed(outcome, objective, effort, found.best), outcome.bound)
            found.shortfall, found.ran_out = outcome.shortfall, outcome.ran_out
            return (
                relative_gap(found.best.value, outcome.designs[0].value) if found.best and outcome.designs else np.inf
            )

        def is_over(gap: float) -> bool:
            return found.ran_out or found.bound == np.inf or found.gap <= gap

        if self.relaxation and effort.gap < ROUGH_GAP:
            lost = search(ROUGH_GAP, False)
            if branch and not is_over(NEAR_GAP):
                lost = search(ROUGH_GAP, True)
            if is_over(effort.gap) or lost > (1 - DIVE_SHARE) * effort.gap:
                return
        search(effort.gap, branch)

    def _solve_whole(self, objective: Objective, effort: Effort, found: _Findings) -> None:
        with suppress(NumericalTrouble):
            found.add(*solve_compact(self.program, objective, effort, self.schedulers))

    def _best_earlier(self, objective: Objective) -> Solution | None:
        designs = ((design, self.program.totals(design.x)) for _, design in self._earlier)
        admitted = (replace(it, value=objective.value(totals)) for it, totals in designs if objective.admits(totals))
        return cheapest(*admitted)

    def _committed(
        self, outcome: Outcome, objective: Objective, effort: Effort, best: Solution | None
    ) -> Solution | None:
        for relaxed in outcome.designs:
            if best and relaxed.value >= best.value:
                break
            if self.relaxation:
                relaxed = replace(relaxed, x=self.program.adopted(self.relaxation, relaxed.x))
            elif is_apart(self.program, relaxed):
                return relaxed
            premiums = self.pool.last_premiums()
            best = cheapest(best, commit(self.program, objective, relaxed, premiums, effort, self.schedulers))
        return best
