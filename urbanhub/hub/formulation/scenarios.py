"""One design for several cases: the purchases are shared, and each case has its own operation and its own totals.

Each case's equations are stated over the days of all cases, so that they agree on the largest size of each unit,
and are then repeated over that case's own days alone. A building's blocks for all cases merge into one, so the
decomposition is the same as for a single case.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gis.core.types import Ints
from urbanhub.hub.formulation.capacities import pieces_of
from urbanhub.hub.formulation.district import district_parts, with_limits
from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.inputs.limits import limits_of
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import TypicalDays
from urbanhub.hub.lp.block import Block, Timeline, expand
from urbanhub.hub.lp.keys import Key
from urbanhub.hub.lp.merge import merge

COUNTED = ("cost", "carbon_kg", "investment")


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    weight: float
    """Its probability. With 0 it counts in no total, and its days only have to be served."""
    problem: HubProblem
    """Its series are not read."""
    days: TypicalDays
    physics: str
    """The same for cases that differ in money alone. They need to be tried on their design days only once."""

    def total(self, name: str) -> str:
        return f"{name} in {self.name}"


def joined_days(cases: Sequence[Case]) -> TypicalDays:
    """The days of all cases, end to end. They make up no calendar."""
    days = [case.days for case in cases]
    return TypicalDays(
        days[0].series.map(lambda name, _: np.concatenate([getattr(own.series, name) for own in days], axis=-1)),
        np.concatenate([case.weight * case.days.weights for case in cases]),
        np.concatenate([own.days for own in days]),
        np.zeros(0, int),
        np.concatenate([own.hard for own in days]),
        tuple(map(np.concatenate, zip(*(own.peak_hours for own in days), strict=True))),
        tuple(map(np.hstack, zip(*(own.peak_loads for own in days), strict=True))),
    )


def case_blocks(cases: Sequence[Case], numbers: Sequence[int]) -> tuple[list[Block], list[int]]:
    """The merged blocks of the cases with these numbers, and their owners. The first must have a weight."""
    parts: dict[tuple[int, str], list[tuple[Block, dict[Key, Hashable]]]] = {}
    for number in numbers:
        for owner, block in _blocks_of(cases, number, [other for other in numbers if other < number]):
            parts.setdefault((owner, block.name), []).append((block, _decisions(block, cases[number].problem)))
    merged = [merge([block for block, _ in own], [keys for _, keys in own]) for own in parts.values()]
    return merged, [owner for owner, _ in parts]


def _blocks_of(cases: Sequence[Case], number: int, earlier: Sequence[int]) -> Iterator[tuple[int, Block]]:
    case, days = cases[number], joined_days(cases)
    first = sum(other.days.series.hours for other in cases[:number])
    linked = first + np.arange(case.days.series.hours)
    days = replace(days, calendar=first // 24 + case.days.calendar)
    placed = sparse.eye_array(days.series.hours, format="csr")[:, linked]
    counted = (*COUNTED, *(limit.key for limit in limits_of(case.problem.settings)))
    twins = [cases[other] for other in earlier if cases[other].physics == case.physics]

    def design_hours(building: int) -> Ints:
        loads = case.days.peak_loads[building]
        is_known = any(np.array_equal(twin.days.peak_loads[building], loads) for twin in twins)
        before = sum(len(other.days.peak_hours[building]) for other in cases[:number])
        return days.series.hours + before + np.arange(0 if is_known else loads.shape[1])

    for part in district_parts(case.problem, days, None):
        has_own = part.plant.building is not None and part.plant.hours > days.series.hours
        own = design_hours(part.owner) if has_own else linked[:0]
        if not len(linked) + len(own):
            continue
        timeline = replace(Timeline.cyclic_days(case.days.weights, len(own) // 24), hours=np.r_[linked, own])
        block = with_limits(case.problem, expand(part.plant.model.equations(), timeline))
        links = {name: placed @ link for name, link in block.links.items() if link.shape[0] > 1}
        if not earlier:  # A link between yearly decisions is the same in every case.
            links |= {name: link for name, link in block.links.items() if link.shape[0] == 1}
        totals = {case.total(name): block.totals[name] for name in counted if name in block.totals and case.weight}
        yield part.owner, replace(block, totals=totals, links=links)


def _decisions(block: Block, problem: HubProblem) -> dict[Key, Hashable]:
    """What is decided before the case is known. Cases share a unit's price bands if they break at the same sizes."""
    keys: dict[Key, Hashable] = {}
    for key in block.yearly:
        if key.kind in (Var.PIECE, Var.PIECE_SIZE):
            count, technology = len(pieces_of(block, key.unit)), problem.technologies[key.unit]
            keys[key] = (
                key,
                *(technology.sizes[:count] or (piece.above_size for piece in technology.pieces[: count - 1])),
                count,
            )
        elif key.kind not in (Var.GRANT, Var.PEAK, Var.MIDNIGHT, Var.SWING):
            keys[key] = key
    return keys
