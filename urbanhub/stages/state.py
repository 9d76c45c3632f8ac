"""What the pipeline has computed for a project."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from gis.core.errors import GRAVE, Note
from irradiation.poa.field import SolarField
from irradiation.poa.solar_map import SolarMap
from irradiation.pv.potential import PvPotential
from irradiation.tracing.visibility import Visibility
from urbanhub.cache.store import Later
from urbanhub.demand.result import Demand
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.plan import Plan
from urbanhub.hub.results.outcome import Outcome, outcome_of
from urbanhub.local_climate import Climate
from urbanhub.project.schema import Project
from urbanhub.stages.inputs import Inputs
from urbanhub.stages.station_design import StationDesign
from urbanhub.town.sum import Town
from urbanhub.town.together import town_of

Until = Literal["solar", "demand", "hub"]


@dataclass(frozen=True, eq=False)
class Stages:
    """Those that were not asked for are None."""

    project: Project
    inputs: Inputs
    visibility: Later[Visibility]
    """The largest of them, and of use only under other weather."""
    field: SolarField
    pv: PvPotential
    solar_map: SolarMap
    climate: Climate | None = None
    demand: Demand | None = None
    problem: HubProblem | None = None
    plan: Plan | None = None
    town: Town | None = None
    """In place of `problem` and `plan`, if the town's hubs are designed one by one."""
    station_design: StationDesign | None = None

    @cached_property
    def hubs(self) -> Town | None:
        """The designed hubs of a town that is split, however they were designed."""
        if self.problem and self.plan and self.problem.split:
            return town_of(self.problem, self.plan, self.project.planning.round_trip_efficiency)
        return self.town

    @cached_property
    def outcome(self) -> Outcome | None:
        if self.problem and self.plan and not self.hubs:
            return outcome_of(self.problem, self.plan, self.project.planning.round_trip_efficiency)
        return self.hubs.outcome if self.hubs else None

    @property
    def notes(self) -> tuple[Note, ...]:
        stages = (self.inputs, self.field, self.pv, self.climate, self.demand, self.problem, self.plan, self.town)
        notes = dict.fromkeys(note for stage in stages if stage for note in stage.notes)
        notes |= dict.fromkeys(self.inputs.hub_notes if self.problem or self.town else ())
        return tuple(sorted(notes, key=lambda note: (note.routine, note.effect < GRAVE)))
