"""The district as one MILP, for HiGHS to solve outright."""

from collections.abc import Sequence
from dataclasses import replace

import highspy
import numpy as np

from gis.core.types import Floats
from urbanhub.hub.lp.block import Lp
from urbanhub.hub.lp.highs import Solver, Status
from urbanhub.hub.lp.program import Objective, Program, Solution, relative_gap
from urbanhub.hub.solvers.commitment import commit, is_apart
from urbanhub.hub.solvers.complementarity import RUNNING_KW, Scheduler, overlapping, stopped, with_switches
from urbanhub.hub.solvers.effort import Effort


def solve_compact(
    program: Program, objective: Objective, effort: Effort, schedulers: Sequence[Scheduler] = ()
) -> tuple[Solution | None, float]:
    """Gives HiGHS the whole MILP, again with binaries on any pairs that overlap.

    Returns the best design, if any was found, and a bound, which is infinite if HiGHS proves that there is none.
    """
    lp, cost = program.whole(objective.caps), program.cost(objective.weights)
    switched = np.zeros(len(lp.complementarities), bool)
    best: Solution | None = None
    bound = -np.inf
    while True:
        milp = with_switches(lp, lp.complementarities[switched])
        solver = Solver(mip_rel_gap=effort.gap, mip_feasibility_tolerance=1e-7, simplex_dual_edge_weight_strategy=-1)
        solver.load(milp, np.r_[cost, np.zeros(switched.sum())], integer=True)
        status = solver.solve_until(effort.deadline)
        if status == Status.kInfeasible:
            return best, bound if best else np.inf
        info = solver.highs.getInfo()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            break
        if len(milp.integer) or status == Status.kOptimal:
            bound = max(bound, info.mip_dual_bound if len(milp.integer) else solver.value)
        effort.log(f"MILP   value {solver.value:,.1f}, bound {bound:,.1f}, {switched.sum()} switches")
        x = solver.x()[: len(cost)]
        relaxed = Solution(program.split(x), solver.value, bound, _cap_prices(lp, cost, x, objective))
        found = relaxed if is_apart(program, relaxed) else commit(program, objective, relaxed, {}, effort, schedulers)
        if found and (best is None or found.value < best.value):
            best = found
        violated = overlapping(lp.complementarities, x) & ~switched
        if not violated.any() or effort.late or (best and relative_gap(best.value, bound) <= effort.gap):
            break
        switched |= violated
    return best, bound


def _cap_prices(lp: Lp, cost: Floats, x: Floats, objective: Objective) -> dict[str, float]:
    """The caps' duals, with the purchases fixed and the flows that their opposites have stopped."""
    if not objective.caps:
        return {}
    apart = lp.complementarities[(x[lp.complementarities] > RUNNING_KW).sum(axis=1) == 1]
    lower, upper = lp.lower.copy(), lp.upper.copy()  # `bounds_within` would take over the work of a cap of zero.
    lower[lp.integer] = upper[lp.integer] = np.round(x[lp.integer])
    upper[stopped(apart, x)] = 0
    solver = Solver().load(replace(lp, lower=lower, upper=upper), cost)
    return dict(zip(objective.caps, -solver.duals()[-len(objective.caps) :], strict=True)) if solver.solve() else {}
