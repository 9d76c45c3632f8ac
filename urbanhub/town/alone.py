"""Hubs that are designed one by one: each goes to a worker, and is added to the sum as it comes back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from gis.core.errors import SHOWN_IDS, some
from gis.core.types import Floats, Ints
from urbanhub.hub.design.designer import Design
from urbanhub.hub.design.infeasibility import InfeasibleError, UndecidedError
from urbanhub.hub.inputs.lines import Lines
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.settings import HubSettings
from urbanhub.project.schema import Project
from urbanhub.runtime.tasks import Tasks
from urbanhub.town.hub import Move, best_reply, finished_hub
from urbanhub.town.limits import SHARED, settings_by_hub
from urbanhub.town.split import Hubs
from urbanhub.town.sum import Sum, Town


@dataclass(frozen=True, eq=False)
class Alone:
    project: Project
    hubs: Hubs
    lines: Lines | None
    demand_kwh: Floats
    """By building."""
    option_owners: Ints
    """The building of each PV option."""
    build_problem: Callable[[Ints, HubSettings], HubProblem]
    """Gives the problem of some buildings."""
    tasks: Tasks

    @cached_property
    def settings(self) -> dict[str, HubSettings]:
        return settings_by_hub(self.project, self.hubs, self.demand_kwh, self.lines)

    def any_problem(self) -> HubProblem:
        """For the prices and the weather."""
        return self.build_problem(min(self.hubs.values(), key=len), self.project.hub)

    def designed(self, moves: Mapping[str, Move] | None = None) -> Town:
        """Raises `InfeasibleError` with every hub that has no design, once the others are finished and cached."""
        round_trip, names = self.project.planning.round_trip_efficiency, list(self.hubs)
        inputs = ((self._problem(name), round_trip, moves[name] if moves else Move()) for name in names)
        total, failed = Sum(len(self.demand_kwh), self.option_owners), {}
        for name, attempt in zip(names, self.tasks.attempts("hub", len(names), finished_hub, inputs), strict=True):
            if isinstance(error := attempt.exception(), InfeasibleError):
                failed[name] = type(error)(error.remedy, *error.shortfalls)  # The traceback would hold the problem.
            else:
                total.add(name, self.hubs[name], self.settings[name], attempt.result())
        if failed:
            raise _infeasible(failed, self.project)
        return total.finished(self.any_problem())

    def replies(self, moves: Mapping[str, Move]) -> dict[str, Design]:
        """Each hub's best design for its move's charge."""
        inputs = ((self._problem(name), move) for name, move in moves.items())
        return dict(zip(moves, self.tasks.map("reply of hub", len(moves), best_reply, inputs), strict=True))

    def _problem(self, name: str) -> HubProblem:
        return self.build_problem(self.hubs[name], self.settings[name])


def _infeasible(failed: dict[str, InfeasibleError], project: Project) -> InfeasibleError:
    by_remedy: dict[str, list[str]] = {}
    for name, error in failed.items():
        remedy = error.remedy
        for key in (*SHARED, "limits"):
            remedy = remedy.replace(f"hub.{key}", f"Its share of hub.{key}")
        if name in project.town.transformer_kw:
            remedy = remedy.replace("hub.transformer_kw", "its town.transformer_kw")
        if project.town.grid != "none" and project.town.lines.max_kw is not None:
            remedy += " No hub exchanges more than the strongest line can carry: see town.lines.max_kw."
        by_remedy.setdefault(remedy, []).append(name)
    lines = [f"No design for hub {some(names)}. {remedy}" for remedy, names in by_remedy.items()]
    if others := [name for names in list(by_remedy.values())[SHOWN_IDS:] for name in names]:
        lines[SHOWN_IDS:] = [f"Nor is there one for hub {some(others)}."]
    shortfalls = (replace(shortfall, hub=name) for name, error in failed.items() for shortfall in error.shortfalls)
    is_proven = not all(isinstance(error, UndecidedError) for error in failed.values())
    return (InfeasibleError if is_proven else UndecidedError)("\n".join(lines), *shortfalls)
