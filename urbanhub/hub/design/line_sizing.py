"""The cheapest lines for hubs whose exchange is given. Only the hours in which some line peaks can matter."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gis.core.types import Floats, Ints
from urbanhub.hub.carriers import ELECTRICITY
from urbanhub.hub.design.infeasibility import (
    LINE_FROM,
    OUT_OF_TIME,
    InfeasibleError,
    Shortfall,
    UndecidedError,
    time_of,
)
from urbanhub.hub.formulation.capacities import network_from
from urbanhub.hub.formulation.electricity.grid import add_exchange
from urbanhub.hub.formulation.electricity.lines import HEADROOM, add_lines
from urbanhub.hub.formulation.symbols import Link
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.inputs.catalogue import annuity
from urbanhub.hub.inputs.lines import LEAST_KW, Lines, investments, of_edges, power_flow
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.block import Timeline, expand
from urbanhub.hub.lp.highs import Solver, Status
from urbanhub.hub.lp.program import Program, relative_gap

TOO_WEAK = (
    "No radial network of lines can carry what the hubs exchange when each is designed by itself. Raise "
    'town.lines.max_kw, limit the hubs with hub.transformer_kw, or set town.grid = "cooperative".'
)


@dataclass(frozen=True, eq=False)
class SizedLines:
    network: pd.DataFrame
    """As `radial` gives it."""
    costs: Floats
    """Of each of its lines, per year."""
    bound: float
    """Proven: no lines that carry the same cost less."""

    @property
    def gap(self) -> float:
        return relative_gap(float(self.costs.sum()), self.bound)


def sized_lines(problem: HubProblem, lines: Lines, drawn_kw: Floats) -> SizedLines:
    """`drawn_kw` is (hubs, hours), and `problem` gives the settings. Raises InfeasibleError.

    The lines are chosen on a few hours, and chosen again with each hour in which they would peak, until none is new.
    """
    deadline, total_kw = time.time() + problem.settings.time_limit_s, drawn_kw.sum(axis=0)
    hours = np.unique([total_kw.argmin(), total_kw.argmax()])
    while True:
        if (found := _on_hours(problem, lines, drawn_kw[:, hours], deadline)) is None:
            raise InfeasibleError(TOO_WEAK, *_shortfalls(problem, lines, drawn_kw))
        network, bound = found
        carried_kw = np.abs(power_flow(lines, network, drawn_kw).delivered_kw)
        is_passed = carried_kw.max(axis=1) > carried_kw[:, hours].max(axis=1) + LEAST_KW
        peaks: Ints = carried_kw.argmax(axis=1)[is_passed]
        lacking_kw = carried_kw.max(axis=1) - of_edges(lines, network, "existing_kw")
        network["new_kw"] = (lacking_kw > LEAST_KW) * lacking_kw / lines.usable_share
        costs = annuity(problem.settings.interest_rate, lines.lifetime_years) * investments(lines, network)
        sized, fits = SizedLines(network, costs, bound), (network["new_kw"] <= lines.most_kw + 1).all()
        if not len(peaks) or (fits and (sized.gap <= problem.settings.gap or time.time() > deadline)):
            return sized
        hours = np.union1d(hours, peaks)


def _shortfalls(problem: HubProblem, lines: Lines, drawn_kw: Floats) -> Iterator[Shortfall]:
    """The lines that would need more than the largest cable, in the network that is cheapest without that limit."""
    network = sized_lines(problem, replace(lines, most_kw=np.inf), drawn_kw).network
    carried_kw = np.abs(power_flow(lines, network, drawn_kw).delivered_kw)
    for line, kw in zip(network.itertuples(), carried_kw, strict=True):
        if line.new_kw > lines.most_kw:
            place = f"{LINE_FROM} {lines.name_of(line.tail)} to {lines.name_of(line.head)}"
            lacking_kw = (line.new_kw - lines.most_kw) * lines.usable_share
            yield Shortfall(ELECTRICITY, place, time_of(int(kw.argmax())), lacking_kw)


def _on_hours(
    problem: HubProblem, lines: Lines, drawn_kw: Floats, deadline: float
) -> tuple[pd.DataFrame, float] | None:
    """The network, and a bound on its cost. None if there is none."""
    hours, most_kw = np.arange(drawn_kw.shape[1]), HEADROOM * np.abs(drawn_kw).sum(axis=0)
    plant = Plant("lines", problem, problem.series, len(hours), None)
    imported, exported = add_exchange(plant, most_kw, most_kw, np.inf)
    add_lines(plant, lines, None, imported - exported, most_kw)
    for hub, kw in enumerate(drawn_kw):
        plant.model.add_to_link(Link.LINE_END(hub), -plant.model.series(kw))
    block = expand(plant.model.equations(), replace(Timeline.consecutive(hours), previous=hours))
    program = Program([block])
    solver = Solver(mip_rel_gap=problem.settings.gap / 2)
    status = solver.load(program.whole({}), program.cost({"cost": 1.0}), integer=True).solve_until(deadline)
    if status == Status.kInfeasible:
        return None
    if not np.isfinite(solver.value):
        raise UndecidedError(OUT_OF_TIME)
    decided = {key: float(solver.x()[column]) for key, column in block.yearly.items()}
    return network_from(lines, decided), float(solver.highs.getInfo().mip_dual_bound)
