"""A building that carries on as it is, with the design's own efficiencies, sizing rule, hours and accounts.

Such plant has no store to schedule, so its operation follows from the demand without a solver.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from gis.core.types import Floats
from urbanhub.hub.carriers import ELECTRICITY, VEHICLES
from urbanhub.hub.dispatch.accounts import Account, Unit, metered, priced, supplied
from urbanhub.hub.formulation.building.plant_room import CYLINDER, FILLS_PER_DAY, in_proportion
from urbanhub.hub.formulation.modes import (
    AS_BUILT,
    RENOVATED,
    Mode,
    at_design_temperature,
    base_load,
    mode_of,
    size_per_output,
)
from urbanhub.hub.inputs.existing import existing_cooling, existing_heating, is_kept
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.renovation import after_parts, parts_of
from urbanhub.hub.inputs.typical_days import LOADS, design_days
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.hub.settings import Technology

Duty = tuple[str, Technology, str, Floats]
"""A unit's name and technology, a carrier, and the kW of it that the unit gives."""


def today_account(problem: HubProblem, building: int, renovated_m2: float = 0.0) -> Account:
    """The building behind its own meter, with its existing PV and its vehicles, after a renovation of this size."""
    return today_of(problem, building, renovated_m2)[0]


def today_of(problem: HubProblem, building: int, renovated_m2: float = 0.0) -> tuple[Account, Floats]:
    """`today_account`, and the electricity that the building draws in each hour.

    Nothing says how a building with a reversible heat pump is cooled. It is taken to do so in the cheapest way.
    """
    plant, settings = PlainPlant(problem, building, renovated_m2), problem.settings
    own: Flows = {
        **as_today(problem, building),
        ("electricity", ELECTRICITY): -plant.loads["electricity_kw"][: problem.series.hours],
    }
    heating = existing_heating(problem.technologies, settings, plant.row)
    ways = plant.ways(heating, settings.today.cooling, existing_cooling(problem.technologies, settings))
    years = ((metered(problem, units, own | flows), own | flows) for units, flows in ways)
    account, flows = min(years, key=lambda year: year[0].cost(settings.interest_rate))
    return account, -supplied(flows, ELECTRICITY, problem.series.hours)


def as_today(problem: HubProblem, building: int) -> Flows:
    """The PV that stands, and the vehicles charged on arrival."""
    vehicles_kw = problem.series.vehicles_kw[building]
    return {("pv", ELECTRICITY): existing_pv_kw(problem, building), (VEHICLES, ELECTRICITY): -vehicles_kw}


def existing_pv_kw(problem: HubProblem, building: int) -> Floats:
    rows = problem.options_of(building)
    return np.asarray(problem.pv_options["existing_kwp"].to_numpy()[rows] @ problem.series.pv_kw_kwp[rows])


class PlainPlant:
    """A unit for each of a building's demands. Its hours are those of the year, followed by the design days."""

    def __init__(self, problem: HubProblem, building: int, renovated_m2: float = 0.0) -> None:
        self.problem, self.row = problem, problem.buildings.iloc[building]
        parts = parts_of(self.row, renovated_m2) if renovated_m2 else ()
        self.state = RENOVATED if renovated_m2 and not parts else AS_BUILT
        year = np.array([getattr(problem.series, name)[building] for name in LOADS], float)
        extremes = at_design_temperature(design_days(problem.series, building)[1], self.row, problem.settings)
        self.loads = after_parts(dict(zip(LOADS, np.c_[year, extremes], strict=True)), self.row, parts)
        self._modes: dict[tuple[Technology, str], Mode] = {}

    def ways(
        self, heating: Mapping[str, Technology], name: str, chiller: Technology
    ) -> Iterator[tuple[tuple[Unit, ...], Flows]]:
        """The units and their flows, for each way of sharing the cooling between the chiller and a heat pump.

        Of two units that heat the rooms, the first is a heat pump and the second its backup.
        """
        duties = self._heating(heating)
        for cooling in self._ways_to_cool(duties, name, chiller):
            yield self._run([*duties, *cooling])

    def _heating(self, units: Mapping[str, Technology]) -> list[Duty]:
        heat_kw, hot_water_kw = self.loads[f"{self.state}heating_kw"], self.loads["hot_water_kw"]
        heaters, shares_kw = [name for name, unit in units.items() if "heat" in unit.serves], [heat_kw]
        if len(heaters) > 1:
            rest_kw = base_load(units[heaters[0]], self.row, self.loads, self.problem.settings, self.state)[1]
            shares_kw = [heat_kw - rest_kw, rest_kw]
        duties = [(name, units[name], "heat", kw) for name, kw in zip(heaters, shares_kw, strict=False)]
        duties += [
            (name, unit, "hot_water", hot_water_kw) for name, unit in units.items() if "hot_water" in unit.serves
        ]
        return [duty for duty in duties if duty[3].any()]

    def _ways_to_cool(self, heating: list[Duty], name: str, chiller: Technology) -> Iterator[list[Duty]]:
        cold_kw = self.loads[f"{self.state}cooling_kw"]
        reversible = [duty for duty in heating if "cold" in duty[1].serves]
        if not (reversible and cold_kw.any()):
            yield [(name, chiller, "cold", cold_kw)]
            return
        own_name, heat_pump = reversible[0][:2]
        taken = sum(map(self._size_taken, reversible))
        spare_kw = (np.max(taken) - taken) / self._size_taken((own_name, heat_pump, "cold", np.ones_like(cold_kw)))
        rest_kw = np.maximum(cold_kw - spare_kw, 0)
        shares_kw = [cold_kw, rest_kw, np.minimum(cold_kw, rest_kw.max())]
        for chiller_kw in shares_kw if is_kept(heat_pump) else [*shares_kw, 0 * cold_kw]:
            yield [(own_name, heat_pump, "cold", cold_kw - chiller_kw), (name, chiller, "cold", chiller_kw)]

    def _run(self, duties: list[Duty]) -> tuple[tuple[Unit, ...], Flows]:
        hours, flows = self.problem.series.hours, Flows()
        taken: dict[str, Floats] = {}
        technologies: dict[str, Technology] = {}
        for name, technology, carrier, kw in (duty for duty in duties if duty[3].any()):
            mode = self._mode(technology, carrier)
            load_share = mode.load_share * (mode.efficiency > 0)
            # An immersion heater does what a heat pump cannot.
            reached_kw = np.minimum(kw, load_share * self.loads[f"{self.state}heating_kw"] if carrier == "heat" else kw)
            reached_kw = reached_kw * (mode.efficiency > 0)
            input_kw = reached_kw / np.maximum(mode.efficiency, 1e-9) + kw - reached_kw
            made = (
                (carrier, kw),
                (technology.input, -input_kw),
                (ELECTRICITY, technology.electric_efficiency * input_kw),
            )
            for to, given_kw in made:
                flows[name, to] = flows.get((name, to), 0.0) + given_kw[:hours]
            taken[name] = taken.get(name, 0.0) + reached_kw * size_per_output(technology, mode)
            technologies.setdefault(name, technology)
        units = [_on_the_market(name, technologies[name], float(size.max())) for name, size in taken.items()]
        return (*units, *self._cylinder(duties)), flows

    def _cylinder(self, duties: list[Duty]) -> Iterator[Unit]:
        """That which the design would have to buy with the same heat pump."""
        tank = self.problem.offered("store").get(CYLINDER)
        for _, technology, carrier, kw in duties:
            if tank and self.problem.settings.buildable and technology.needs_cylinder and carrier == "hot_water":
                needed_kwh = float(kw.reshape(-1, 24).sum(axis=1).max()) / FILLS_PER_DAY
                yield _on_the_market(CYLINDER, in_proportion(tank, self.loads["heating_kw"]), needed_kwh)

    def _size_taken(self, duty: Duty) -> Floats:
        _, technology, carrier, kw = duty
        return kw * size_per_output(technology, self._mode(technology, carrier))

    def _mode(self, technology: Technology, carrier: str) -> Mode:
        if (technology, carrier) not in self._modes:
            air_c, settings = self.loads["air_c"], self.problem.settings
            self._modes[technology, carrier] = mode_of(technology, carrier, self.row, air_c, settings, self.state)
        return self._modes[technology, carrier]


def _on_the_market(name: str, technology: Technology, needed: float) -> Unit:
    listed = (size for size in technology.sizes if size >= needed)
    return priced(name, technology, next(listed, max(needed, technology.min_size)))
