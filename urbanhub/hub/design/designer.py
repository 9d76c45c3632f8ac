"""Chooses what to build, on typical days."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from gis.core.errors import Note
from gis.core.types import Floats, Progress, silent
from urbanhub.hub.design.engine_schedule import fleets_on_days
from urbanhub.hub.design.fixed_directions import with_fixed_directions
from urbanhub.hub.design.infeasibility import InfeasibleError, explained
from urbanhub.hub.design.start import Start
from urbanhub.hub.formulation.capacities import SMALLEST_SIZE, Built, built_from, tidied, without_pipes
from urbanhub.hub.formulation.district import design_program, relaxed_program
from urbanhub.hub.formulation.electricity.battery_pool import shared_out
from urbanhub.hub.inputs.limits import grid_multiples, limits_of
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import TypicalDays
from urbanhub.hub.lp.block import Timeline
from urbanhub.hub.lp.hourly_model import Equations, Flows, summed
from urbanhub.hub.lp.mps import write_mps
from urbanhub.hub.lp.program import Objective, Program, Solution, relative_gap
from urbanhub.hub.settings import HubSettings
from urbanhub.hub.solvers.effort import LEAST_GAP, Effort
from urbanhub.hub.solvers.optimiser import Optimiser
from urbanhub.runtime.processes import Inline

TOTALS = ("cost", "capex", "opex", "investment", "carbon_kg", "import_kwh", "export_kwh", "exchange_kwh")
"""What an objective may weigh or cap, beside the project's limits. Each is per year, but for the investment."""
EXACT_GAP = 1e-5
NOTHING = 1e-4
"""A smaller total is the solver's rounding."""
FEW_PURCHASES = 4
"""A lone building with no more choices than this is not worth decomposing."""
RELAXED_PAIRS = "the bound lets units run below their minimum load, and flows run both ways at once"
SAFE_SIDE = 1.001
"""At exactly a cap's price, a unit that keeps the cap often costs the same as one that breaks it. This decides."""
PLAIN_SHARE = 0.4
"""The share of the time that the design without the hard options may take. It is the easier of the two."""


@dataclass(frozen=True, eq=False)
class Design:
    built: Built
    days: TypicalDays
    flows: tuple[Flows, ...]
    """As `Operation.flows`, for the hours of the typical days."""
    totals: dict[str, float]
    """Each of `TOTALS`, on the typical days."""
    value: float
    """Of the objective."""
    bound: float
    """Proven: no design does better on the typical days."""
    status: str
    """`optimal` if the gap asked for is proven, `time_limit` if the time ran out first, or else `feasible`."""
    method: str
    operating_weights: dict[str, float]
    """The weights on the totals under which to operate it, those that the caps imply included. Money counts 1."""
    notes: tuple[Note, ...] = ()
    start: Start | None = None
    """What the search for a like problem can take from this one."""

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)


def objective_of(settings: HubSettings) -> Objective:
    caps = {"carbon_kg": settings.carbon_cap_kg, "investment": settings.budget}
    caps |= {limit.key: limit.cap for limit in limits_of(settings)}
    objective = {"carbon": "carbon_kg", "export": "export_kwh"}.get(settings.objective, settings.objective)
    return Objective({objective: 1.0}, {name: cap for name, cap in caps.items() if cap is not None})


def logger(settings: HubSettings) -> Callable[[str], None]:
    """Writes a line to standard error with the seconds so far, if the project asks for the iterations."""
    began = time.time()

    def log(line: str) -> None:
        if settings.log_iterations:
            print(f"{time.time() - began:7.1f} s  {line}", file=sys.stderr, flush=True)

    return log


class Designer:
    """One problem on one set of days, solved for any number of objectives, each starting from the earlier ones."""

    def __init__(
        self,
        problem: HubProblem,
        days: TypicalDays,
        executor: Executor | None = None,
        start: Start | None = None,
        log: Callable[[str], None] | None = None,
    ) -> None:
        self.problem, self.days, self.executor, self.start = problem, days, executor or Inline(), start
        self.log = log or logger(problem.settings)
        self.program, self.owners, self.models = design_program(problem, days)
        self.method: str = problem.settings.method
        if self.method == "auto":
            purchases = sum(len(block.lp.integer) for block in self.program.blocks)
            is_tiny = len(problem.buildings) == 1 and purchases <= FEW_PURCHASES
            is_all_resident = all(block.in_master for block in self.program.blocks)  # As when all feed a network.
            self.method = "compact" if is_tiny or is_all_resident else "decomposed"
        self.optimiser = Optimiser(
            self.program,
            relaxed_program(problem, days),
            compact=self.method == "compact",
            schedulers=fleets_on_days(problem.technologies, self.program, len(days.weights)),
        )
        if start:
            start.give_to(self.optimiser.pool, days)

    def design(
        self, objective: Objective | None = None, progress: Progress = silent, deadline: float | None = None
    ) -> Design:
        """The best design for the objective, by default the project's. Raises InfeasibleError.

        It is never dearer than the design without the hard options, since that is made first.
        """
        settings = self.problem.settings
        objective = objective or objective_of(settings)
        deadline = time.time() + settings.time_limit_s if deadline is None else deadline
        effort = Effort(max(settings.gap, LEAST_GAP), deadline, self.executor, progress, self.log)
        plain = self._plain_design(objective, effort)
        if plain and effort.late:
            self.optimiser.ran_out = True
            return self._judged(replace(plain, bound=-np.inf), effort)
        try:
            design = self._design(objective, effort)
        except InfeasibleError:
            if plain is None:
                raise
            design = replace(plain, bound=-np.inf)
        if plain and plain.value < design.value:
            design = replace(plain, bound=min(design.bound, plain.value))
        return self._judged(design, effort)

    def write_mps(self, path: Path) -> None:
        """The compact MILP for the project's objective. It leaves the flows that exclude each other free."""
        write_mps(path, self.program, objective_of(self.problem.settings))

    @cached_property
    def _plain(self) -> "Designer | None":
        problem = self.problem.without_hard_options()
        if problem is None or problem.settings.method == "compact":
            return None
        gap = min(problem.settings.gap, HubSettings().gap)
        problem = replace(problem, settings=problem.settings.model_copy(update={"gap": gap}))
        return Designer(
            problem, self.days, self.executor, self.start if self.start and self.start.is_repair else None, self.log
        )

    def _plain_design(self, objective: Objective, effort: Effort) -> Design | None:
        if self._plain:
            with suppress(InfeasibleError):
                design = self._plain.design(objective, deadline=effort.share(PLAIN_SHARE).deadline)
                return replace(design, built=without_pipes(self.problem, design.built))
        return None

    def _design(self, objective: Objective, effort: Effort) -> Design:
        """An objective that leaves out cost is blind to waste. It is solved a second time with just enough weight on
        cost to break ties within the gap, and keeps the bound of the first. An optimum of nothing, as that of export
        often is, leaves no room within the gap, so it becomes a cap on the least cost."""
        if objective.weights.get("cost"):
            return self._describe(self._solve(objective, effort), objective, objective)
        first = self._solve(objective, replace(effort.share(2 / 3), gap=effort.gap / 2))
        if abs(first.value) < NOTHING and len(objective.weights) == 1:
            caps = {name: min(max(first.value, 0.0), objective.caps.get(name, np.inf)) for name in objective.weights}
            thrifty = Objective({"cost": 1.0}, {**objective.caps, **caps})
            return self._describe(
                replace(self._solve(thrifty, effort), bound=first.bound + NOTHING), objective, thrifty
            )
        totals = self.program.totals(first.x)
        money = abs(totals.get("capex", 0.0)) + abs(totals["opex"])
        weight = effort.gap / 4 * max(abs(first.value), 1.0) / max(money, 1.0)
        thrifty = Objective({**objective.weights, "cost": weight}, objective.caps)
        second = self._solve(thrifty, replace(effort, gap=effort.gap / 10), branch=False)
        return self._describe(replace(second, bound=first.bound), objective, thrifty)

    def _solve(self, objective: Objective, effort: Effort, *, branch: bool = True) -> Solution:
        with explained(self.problem, self.days, self.owners, self.optimiser, objective):
            found = self.optimiser.solve(objective, effort, branch=branch)
        is_open = branch and not effort.late and relative_gap(found.value, found.bound) > effort.gap
        if is_open and grid_multiples(self.problem.settings) and not self.optimiser.relaxation:
            return with_fixed_directions(self.optimiser, found, objective, effort)
        return found

    def _describe(self, solution: Solution, objective: Objective, operated: Objective) -> Design:
        xs = tuple(map(tidied, self.program.blocks, solution.x))
        found, built = self.program.totals(xs), built_from(self.problem, self.program.blocks, self.owners, xs)
        value, flows = (
            objective.value(found),
            flows_of(self.problem, self.program, self.owners, self.models, xs, self.days),
        )
        return Design(
            built,
            self.days,
            shared_out(self.problem, built, flows),
            {name: found.get(name, 0.0) for name in TOTALS},
            value,
            min(solution.bound, value),
            "optimal",
            self.method,
            operating_weights(self.problem.settings, operated.weights, solution.cap_prices),
            start=Start.of(self.optimiser, xs, self.days),
        )

    def _judged(self, design: Design, effort: Effort) -> Design:
        """With the status and the notes that its gap calls for."""
        status, notes, within = "optimal", [], f"{design.gap:.2%}"
        if design.gap > effort.gap * 1.001:
            status = "time_limit" if self.optimiser.ran_out else "feasible"
            cause = "the time ran out" if self.optimiser.ran_out else RELAXED_PAIRS
            proven = f"is proven only to within {within} of" if np.isfinite(design.gap) else "may be far from"
            notes.append(Note(f"The design {proven} the best possible, because {cause}"))
        if self.problem.routes and EXACT_GAP < design.gap < np.inf:
            text = "The heat network's layout comes from rounding and a search that stopped at the gap"
            notes.append(Note(f"{text}. No layout can better the objective by more than {within}"))
        return replace(design, status=status, notes=tuple(notes))


def flows_of(
    problem: HubProblem,
    program: Program,
    owners: Sequence[int],
    models: Sequence[Equations],
    xs: Sequence[Floats],
    days: TypicalDays,
) -> tuple[Flows, ...]:
    """`Design.flows`, from each block's columns."""
    flows: list[Flows] = [{} for _ in problem.owners]
    timeline = Timeline.cyclic_days(days.weights)
    for block, owner, model, x in zip(program.blocks, owners, models, xs, strict=True):
        now = [block.values(x, variable.key)[: timeline.linked] for variable in model.variables]
        before = [values[timeline.previous] if len(values) > 1 else values for values in now]
        results = model.results(now, before, timeline.linked)
        used = {key: kw for key, kw in results.items() if np.abs(kw).max() > SMALLEST_SIZE or key[0] == "grid"}
        flows[owner] = summed(flows[owner], used)
    return tuple(flows)


def operating_weights(
    settings: HubSettings, weights: Mapping[str, float], cap_prices: Mapping[str, float]
) -> dict[str, float]:
    """Once everything is bought, cost and opex are one thing, and capex is past."""
    parts = {limit.key: limit.weights for limit in limits_of(settings)}
    priced, on_caps = Counter[str](), {name: SAFE_SIDE * max(price, 0.0) for name, price in cap_prices.items()}
    for name, price in (*weights.items(), *on_caps.items()):
        priced.update({total: price * weight for total, weight in parts.get(name, {name: 1.0}).items()})
    money = max(priced["cost"] + priced["opex"], 1e-9)
    hourly = (name for name, weight in priced.items() if weight and name.endswith(("_kg", "_kwh")))
    return {"opex": 1.0} | {name: priced[name] / money for name in hourly}
