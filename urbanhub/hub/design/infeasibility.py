"""Why there is no design: which carrier falls short, where, when and by how much."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gis.core.errors import SHOWN_IDS
from gis.core.types import Floats
from gis.core.year import HOUR_STARTS
from urbanhub.hub.carriers import ELECTRICITY, NETWORK, THERMAL
from urbanhub.hub.formulation.district import District, timeline_of
from urbanhub.hub.formulation.symbols import Link, Var
from urbanhub.hub.inputs.limits import SHARES, grid_multiples, limits_of
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import TypicalDays
from urbanhub.hub.lp.block import expand
from urbanhub.hub.lp.highs import NumericalTrouble, Solver
from urbanhub.hub.lp.program import Objective, Program
from urbanhub.hub.solvers.optimiser import Optimiser, RowsInfeasible, Undecided
from urbanhub.hub.solvers.subproblems import BlockInfeasible

TRANSFORMER, HEAT_NETWORK, LINE_FROM = "the transformer", "the heat network", "the line from"
UNDECIDED = "The search found neither a design nor a proof that there is none"
OUT_OF_TIME = f"{UNDECIDED} in the time allowed. Raise hub.time_limit_s."
NEARLY_INFEASIBLE = f"{UNDECIDED}. The limits are probably at the edge of what can be met: loosen them a little."
NOT_TOGETHER = "The limits cannot be met together by whole units that keep to their minimum loads. Loosen {}."
REMEDIES = {
    TRANSFORMER: "Raise hub.transformer_kw or an island's hub.unserved_share, or offer more generation or storage.",
    HEAT_NETWORK: "Offer more plant at the network's sites, or units in the buildings.",
}
CAP_KEYS = {"carbon_kg": "hub.carbon_cap_kg", "investment": "hub.budget"}


@dataclass(frozen=True)
class Shortfall:
    """The worst hour of one carrier in one place."""

    carrier: str
    place: str
    """A building's id, "the transformer", "the heat network", or a line."""
    time: str
    kw: float
    hub: str = ""
    """In a town that is split."""

    def __str__(self) -> str:
        place = (
            self.place if self.place.startswith((TRANSFORMER, HEAT_NETWORK, LINE_FROM)) else f"building {self.place}"
        )
        what = (f"Hub {self.hub}: " if self.hub else "") + self.carrier.replace("_", " ").capitalize()
        return f"{what} falls short by {self.kw:,.4g} kW at {place} on {self.time}."


class InfeasibleError(RuntimeError):
    """No design meets the demand within the limits.

    Attributes
    ----------
    shortfalls
        The worst hour of each carrier and place that falls short: its `carrier`, `place`, `time` and `kw`.
    remedy
        What to change in the project.
    """

    def __init__(self, remedy: str, *shortfalls: Shortfall) -> None:
        super().__init__(remedy, *shortfalls)
        self.remedy, self.shortfalls = remedy, shortfalls

    def __str__(self) -> str:
        worst = sorted(self.shortfalls, key=lambda shortfall: -shortfall.kw)
        more = [f"There are {len(worst) - SHOWN_IDS:,} smaller shortfalls."] if len(worst) > SHOWN_IDS else []
        return "\n".join([*map(str, worst[:SHOWN_IDS]), *more, self.remedy])


class UndecidedError(InfeasibleError):
    """The search found no design, but has no proof that there is none. It has no shortfalls."""


def verdict(error: InfeasibleError) -> str:
    """As the tables of studies give it."""
    return "undecided" if isinstance(error, UndecidedError) else "infeasible"


@contextmanager
def explained(
    problem: HubProblem, days: TypicalDays, owners: Sequence[int], optimiser: Optimiser, objective: Objective
) -> Iterator[None]:
    """Turns the optimiser's failures into errors in the project's terms. `owners` are those of its blocks."""
    try:
        yield
    except BlockInfeasible as error:
        buildings = {it for at, it in enumerate(owners) if at in error.blocks and 0 <= it < len(problem.buildings)}
        raise in_buildings(problem, days, sorted(buildings)) from None
    except RowsInfeasible as error:
        if error.shortfall is None:
            keys = [CAP_KEYS.get(name, name) for name in objective.caps]
            keys += ["hub.transformer_kw"] * any(hub.transformer_kw is not None for hub in problem.hubs)
            keys += [f"hub.grid_multiple_{side}" for side in grid_multiples(problem.settings)]
            keys += ["town.lines.max_kw"] * _has_weak_lines(problem)
            raise InfeasibleError(NOT_TOGETHER.format(" or ".join(keys) or "the units' sizes")) from None
        raise in_shared_rows(problem, optimiser.pool.program, objective, days, error.shortfall) from None
    except (Undecided, NumericalTrouble):
        raise UndecidedError(OUT_OF_TIME if optimiser.ran_out else NEARLY_INFEASIBLE) from None


def time_of(hour_of_year: int) -> str:
    start = HOUR_STARTS[hour_of_year]
    return f"{start.day} {start:%B} at {start:%H:%M}"


def in_buildings(problem: HubProblem, days: TypicalDays, buildings: list[int]) -> InfeasibleError:
    """Lets these buildings buy everything and leave demand unserved, and reports the least that they must leave."""
    shortfalls = []
    for building in buildings:
        plant = District(problem, days, None, problem.hubs[0]).building_plants(building, elastic=True)[0]
        plant.add_energy_balances()
        block = expand(plant.model.equations(), timeline_of(plant, days))
        carriers = [carrier for carrier in THERMAL if Var.UNSERVED(carrier) in block.columns]
        cost = np.zeros(len(block.lp.lower) + 1)
        for carrier in carriers:
            cost[block.columns[Var.UNSERVED(carrier)]] = 1
        solver = Solver().load(block.lp, cost[:-1], integer=True)
        for carrier in carriers if solver.solve() else ():
            kw = block.values(solver.x(), Var.UNSERVED(carrier))
            if kw.max() > 1e-6:
                hour = int(kw.argmax())
                hours = np.r_[(24 * days.days[:, None] + np.arange(24)).ravel(), days.peak_hours[building]]
                name = str(problem.buildings["id"].iloc[building])
                shortfalls.append(Shortfall(carrier, name, time_of(hours[hour]), float(kw[hour])))
    if not shortfalls:
        return InfeasibleError("A unit that is `required` cannot be built or run as it is given. Check its sizes.")
    return InfeasibleError("Make a technology available that serves it, or raise its max_size.", *shortfalls)


def in_shared_rows(
    problem: HubProblem, program: Program, objective: Objective, days: TypicalDays, lacking: Floats
) -> InfeasibleError:
    """`lacking` is what each link row and each cap lacks, in the design that comes nearest."""
    shortfalls = []
    for link, rows in program.link_rows.items():
        # An unlimited grid lacks nothing. The nearest design has only taken electricity for free to meet a cap.
        can_lack = problem.is_limited or link.kind is Link.NETWORK_HEAT_BALANCE or not objective.caps
        if can_lack and rows.stop - rows.start > 1 and lacking[rows].max() > 0:
            hour = int(lacking[rows].argmax())
            time = time_of(24 * days.days[hour // 24] + hour % 24)
            carrier, place = (
                (NETWORK, HEAT_NETWORK) if link.kind is Link.NETWORK_HEAT_BALANCE else (ELECTRICITY, TRANSFORMER)
            )
            hub = problem.hubs[link.numbers[-1]].name if problem.split and link.numbers else ""
            shortfalls.append(Shortfall(carrier, place, time, float(lacking[rows][hour]), hub))
    remedies = list(dict.fromkeys(REMEDIES[shortfall.place] for shortfall in shortfalls))
    remedies += ["The lines may be what is too weak: see town.lines.max_kw."] * bool(
        shortfalls and _has_weak_lines(problem)
    )
    for side in grid_multiples(problem.settings) if shortfalls else ():
        remedies.append(f"hub.grid_multiple_{side} may be what is too low.")
    limits = len(remedies)
    for (name, cap), excess in zip(objective.caps.items(), -lacking[len(program.is_inequality) :], strict=True):
        if excess > 0:
            remedies.append(_missed(problem, name, cap, excess))
    if not remedies:
        remedies.append(
            f"{' and '.join(CAP_KEYS.get(name, name) for name in objective.caps)} cannot be met. Loosen it."
        )
    elif len(objective.caps) > len(remedies) - limits:
        remedies.append("The other limits may be part of the cause.")
    return InfeasibleError(" ".join(remedies), *shortfalls)


def _has_weak_lines(problem: HubProblem) -> bool:
    return problem.lines is not None and problem.lines.most_kw < np.inf


def _missed(problem: HubProblem, name: str, cap: float, excess: float) -> str:
    limit = next((limit for limit in limits_of(problem.settings) if limit.key == name), None)
    if limit is None:
        key = CAP_KEYS.get(name, f"The cap on {name}")
        return f"{key} = {cap:,.0f} cannot be met: the nearest design is over by {excess:,.0f}. Raise it."
    side, remedy = ("over", "Raise") if limit.side == "max" else ("under", "Lower")
    value, unit = (f"{limit.value:g}", " kWh a year") if limit.name in SHARES else (f"{limit.value:,.10g}", "")
    missed = f"{excess:,.0f}" if excess >= 10 else f"{excess:.2g}"
    return f"{name} = {value} cannot be met: the nearest design is {side} by {missed}{unit}. {remedy} it."
