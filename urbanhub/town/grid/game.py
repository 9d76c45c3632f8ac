"""Hubs and a grid operator who each look to their own cost, and reply to each other in turn (Perera 2019, chapter 4).

The operator lays the cheapest lines that carry what the hubs exchange, and recovers their cost by a charge on each
hub's highest import. A hub takes that charge as given, and designs itself for it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gis.core.errors import Note
from gis.core.types import Floats
from urbanhub.hub.design.designer import Design
from urbanhub.hub.design.line_sizing import SizedLines, sized_lines
from urbanhub.hub.inputs.lines import Lines
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.program import relative_gap
from urbanhub.town.alone import Alone
from urbanhub.town.grid.joined import joined
from urbanhub.town.grid.shares import charges_per_kw
from urbanhub.town.hub import Move, charged_peak_kw
from urbanhub.town.sum import Town

SAME_CHARGE = 1e-3
"""Charges that differ by less than this share are the same, so that the game has come back to an earlier round."""


@dataclass(frozen=True, eq=False)
class _Round:
    """The hubs' designs, and the operator's reply to them."""

    town: Town
    lines: SizedLines
    charges: Floats
    epsilon: float
    """Proven: no player can lower its own cost by a larger share."""


def played(alone: Alone, lines: Lines, appliances_kw: Floats, most_rounds: int) -> Town:
    """The round in which no hub gains more than the gap by replying, or else the one that comes nearest.

    The operator moves first, on the hubs' `appliances_kw`, which is (hubs, hours).
    """
    problem, rounds = alone.any_problem(), list[_Round]()
    charges = _operator(problem, lines, appliances_kw)[1]
    moves, doubt = dict(zip(alone.hubs, map(Move, charges.tolist()), strict=True)), ""
    while True:
        town = alone.designed(moves)
        sized, charges = _operator(problem, lines, town.drawn_kw)
        offered = {name: Move(charge, town.designs[name]) for name, charge in zip(moves, charges.tolist(), strict=True)}
        replies, costs = alone.replies(offered), _costs(moves, offered)
        epsilon = max(sized.gap, *(relative_gap(costs[name], reply.bound) for name, reply in replies.items()))
        rounds.append(_Round(town, sized, charges, epsilon))
        gaining = [name for name, reply in replies.items() if _gains(costs[name], reply, problem.settings.gap)]
        if not gaining:
            break
        if any(np.allclose(charges, earlier.charges, SAME_CHARGE, 0) for earlier in rounds[:-2]):
            doubt = "cycle: they have come back to an earlier round"
            break
        if len(rounds) == most_rounds:
            doubt = f"have not settled in town.rounds = {most_rounds}"
            break
        moves |= {name: replace(offered[name], design=replies[name]) for name in gaining}
    return _told(min(rounds, key=lambda it: it.epsilon) if doubt else rounds[-1], lines, len(rounds), doubt)


def _operator(problem: HubProblem, lines: Lines, drawn_kw: Floats) -> tuple[SizedLines, Floats]:
    sized = sized_lines(problem, lines, drawn_kw)
    return sized, charges_per_kw(lines, sized.network, sized.costs, drawn_kw)


def _costs(made: Mapping[str, Move], offered: Mapping[str, Move]) -> dict[str, float]:
    """What each hub's design costs it at the charge now offered, which is not the one that it was made for."""
    return {
        name: now.design.value + (now.charge - made[name].charge) * charged_peak_kw(now.design)
        for name, now in offered.items()
        if now.design
    }


def _gains(cost: float, reply: Design, gap: float) -> bool:
    return relative_gap(cost, reply.value) > max(gap, 1e-6)


def _told(shown: _Round, lines: Lines, rounds: int, doubt: str) -> Town:
    town = joined(shown.town, lines, shown.lines.network)
    figures = {"epsilon": shown.epsilon if np.isfinite(shown.epsilon) else None, "rounds": rounds}
    text = f"The replies of the hubs and the grid {doubt}. The round that is shown is the nearest to an equilibrium"
    return replace(town.with_figures(figures), notes=(*[Note(text)] * bool(doubt), *town.notes))
