"""A second search under a grid multiple, where the first has left a gap.

If export pays nearly what import costs, the relaxed meter raises its day's mean by buying and selling at once, and so
sees no use for a battery. With each hour's direction fixed it cannot.
"""

from contextlib import suppress
from dataclasses import replace

from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.lp.highs import NumericalTrouble
from urbanhub.hub.lp.program import Objective, Program, Solution
from urbanhub.hub.solvers.complementarity import stopped
from urbanhub.hub.solvers.effort import Effort
from urbanhub.hub.solvers.optimiser import Optimiser, RowsInfeasible, Undecided


def with_fixed_directions(first: Optimiser, found: Solution, objective: Objective, effort: Effort) -> Solution:
    """The best design whose meters buy and sell in the hours in which those of `found` do. It keeps that bound."""
    blocks = [
        replace(block, lp=block.lp.closed(stopped(block.lp.complementarities, x)))
        if any(key.kind is Var.HIGHEST for key in block.columns)
        else block
        for block, x in zip(first.program.blocks, found.x, strict=True)
    ]
    program = Program(blocks, first.program.inequalities, first.program.guess, first.program.modest)
    with suppress(RowsInfeasible, Undecided, NumericalTrouble):
        again = Optimiser(program, compact=first.compact).solve(objective, effort)
        if again.value < found.value:
            return replace(again, bound=found.bound)
    return found
