"""A building's demands, the renovation that lowers them, and the thermal mass that shifts them."""

from typing import Any

import numpy as np

from gis.core.types import Bools, Floats
from urbanhub.hub.carriers import ELECTRICITY, THERMAL
from urbanhub.hub.formulation.modes import AS_BUILT, DEMAND_NAMES, RENOVATED
from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.formulation.units import LEVEL, Plant
from urbanhub.hub.inputs.renovation import (
    RENOVATION,
    after_parts,
    areas_m2,
    element_price,
    is_divisible,
    parts_of,
    renovation_price,
    saved_kw,
)
from urbanhub.hub.lp.hourly_model import Expression
from urbanhub.hub.settings import Technology

CIRCUITS = {AS_BUILT: "as_built_circuit", RENOVATED: "renovated_circuit"}
"""The modes in which a unit heats at the supply temperature of each state of the envelope."""
LEAST_PART_M2 = 10.0
"""No builder comes for a smaller element alone. An estimate."""


class Envelope:
    """Adds them to `plant`. A renovation in part saves demand, and leaves the supply temperature as it is."""

    def __init__(self, plant: Plant, building: Any, loads: dict[str, Floats], may_hold: Bools) -> None:
        self.plant, self.model, self.building, self.loads = plant, plant.model, building, loads
        self.states: dict[str, Expression] = {AS_BUILT: 1.0}
        """By state of the envelope: whether the building is in it."""
        self._treated: dict[tuple[str, ...], Expression] = {}
        """Whether each element is treated by itself; and under no element, whether all are."""
        self._add_renovation()
        self.most_kw = {
            "heat": self._most_kw("heating"),
            "cold": self._most_kw("cooling"),
            "hot_water": loads["hot_water_kw"],
            ELECTRICITY: loads["electricity_kw"],
        }
        """By carrier: the demand, under whichever renovation it is highest."""
        settings = plant.problem.settings
        mass_kwh = float(building.heat_capacity_kwh_k * settings.preheat_k)
        heating_days = whole_days(self.most_kw["heat"]) & ~whole_days(self.most_kw["cold"])
        if settings.buildable:  # No plant is sized on the hope that the rooms were preheated.
            heating_days[plant.series.hours :] = False
        self._mass_kwh, self._may_hold = mass_kwh * heating_days, may_hold
        self.preheat_kw = (mass_kwh + building.heat_loss_kw_k * settings.preheat_k) * (self._mass_kwh > 0)
        """For each hour: the most that the rooms can take beyond their demand."""

    def add_demands(self, *, elastic: bool, heat_is_taken: bool) -> None:
        """`heat_is_taken` if a store or a unit takes heat, which must then be kept from taking that of the rooms."""
        series = self.model.series
        for carrier, use in DEMAND_NAMES.items():
            as_built_kw = self.loads[f"{use}_kw"]
            if not (self.most_kw[carrier].any() or as_built_kw.any()):
                continue
            demand = series(as_built_kw)
            self.plant.supply(use, carrier, -demand)
            if carrier in ("heat", "cold") and self._treated:
                saved = sum(series(self._saved_kw(use, parts)) * done for parts, done in self._treated.items())
                self.plant.supply(RENOVATION, carrier, saved)
                demand = demand - saved
            if carrier == "heat" and self.preheat_kw.any():
                self._add_thermal_mass(demand, heat_is_taken)
            if carrier in THERMAL:
                # Without `elastic` this is always 0. It keeps the balance a constraint when no unit serves it.
                self.plant.add_shortfall(carrier, self.most_kw[carrier] * elastic)

    def heating_kw(self, state: str) -> Floats:
        """The demand in this state, less what is known to be saved by a renovation in part."""
        parts = next(iter(self._treated), ()) if self.plant.sizes is not None else ()
        return after_parts(self.loads, self.building, parts)[f"{state}heating_kw"]

    def _saved_kw(self, use: str, parts: tuple[str, ...]) -> Floats:
        return saved_kw(self.loads, self.building, use, parts)

    def _most_kw(self, use: str) -> Floats:
        as_built_kw = self.loads[f"{use}_kw"]
        if self.plant.sizes is not None:
            return np.asarray(np.maximum(as_built_kw - sum(self._saved_kw(use, parts) for parts in self._treated), 0))
        in_part_kw = as_built_kw - sum(np.minimum(self._saved_kw(use, parts), 0) for parts in self._treated if parts)
        return np.asarray(np.max([in_part_kw, *(self.loads[f"{state}{use}_kw"] for state in self.states)], axis=0))

    def _add_renovation(self) -> None:
        plant, building = self.plant, self.building
        if plant.sizes is not None:
            if RENOVATION in plant.sizes:
                parts = parts_of(building, plant.sizes[RENOVATION])
                self.states, self._treated = {AS_BUILT if parts else RENOVATED: 1.0}, {parts: 1.0}
            return
        technology, area_m2 = plant.offered(RENOVATION).get(RENOVATION), sum(areas_m2(building).values())
        if technology is None or not area_m2 or area_m2 < technology.min_size:
            return
        whole = bought = size = money = 0.0
        if area_m2 <= (technology.max_size or np.inf):
            whole = bought = self._treated[()] = self.model.binary(Var.RENOVATED())
            size, money = area_m2 * whole, renovation_price(technology, building) * whole
            self.states = {AS_BUILT: 1 - whole, RENOVATED: whole}
        if plant.problem.settings.buildable and is_divisible(building) and not plant.is_required(technology):
            in_part, part_m2, part_money = self._add_parts(technology, whole)
            bought, size, money = whole + in_part, size + part_m2, money + part_money
        if self._treated:
            plant.register(RENOVATION, technology, bought, size)
            plant.acquire(RENOVATION, technology, bought, size, money)

    def _add_parts(self, technology: Technology, whole: Expression) -> tuple[Expression, Expression, Expression]:
        """Some elements, but not all. Returns whether any is treated, their area and their price."""
        model, areas = self.model, areas_m2(self.building)
        treated = {
            element: model.binary(Var.RENOVATED(element)) for element in areas if areas[element] >= LEAST_PART_M2
        }
        if not treated:
            return 0.0, 0.0, 0.0
        in_part = model.sizing_variable(Var.IN_PART(), 1.0)
        self._treated |= {(element,): done for element, done in treated.items()}
        for element, done in treated.items():
            # renovated[element] ≤ in_part
            model.add_constraint("element_in_part", done <= in_part, of=element)
        # Σ renovated[element] ≤ (elements − 1) · in_part
        model.add_constraint("not_all_elements", sum(treated.values()) <= (len(areas) - 1) * in_part)
        # renovated + in_part ≤ 1
        model.add_constraint("whole_or_in_part", whole + in_part <= 1)
        area_m2 = sum(areas[element] * done for element, done in treated.items())
        if technology.min_size:
            # Σ area · renovated[element] ≥ min_size · in_part
            model.add_constraint("least_renovation", area_m2 >= technology.min_size * in_part)
        if technology.max_size:
            # Σ area · renovated[element] ≤ max_size · in_part
            model.add_constraint("most_renovation", area_m2 <= technology.max_size * in_part)
        money = sum(element_price(technology, self.building, element) * done for element, done in treated.items())
        return in_part, area_m2, technology.fixed_cost * in_part + money

    def _add_thermal_mass(self, demand: Expression, heat_is_taken: bool) -> None:
        """Heat above the set point: C·ΔT of it is stored, and U·ΔT more is lost. Rooms cannot give heat back."""
        model, most_kwh = self.model, float(self._mass_kwh.max())
        upper_kwh = most_kwh if self.plant.sizes is not None else self._mass_kwh * self._may_hold
        extra = 0.0
        for state, now in self.states.items():
            loss_per_h = getattr(self.building, f"{state}heat_loss_kw_k") / self.building.heat_capacity_kwh_k
            level, before = model.state(Var.STATE_OF_CHARGE(f"{state}thermal_mass"), upper_kwh)
            extra += (1 + loss_per_h) * level - before
            self.plant.losses["heat"] += loss_per_h * level
            model.report(("thermal_mass", LEVEL), level)
            if len(self.states) > 1:
                # Σ state_of_charge[t] of an envelope's mass ≤ M · (the building has that envelope), over each day
                model.add_constraint("mass_of_envelope", level <= most_kwh * now, over="day", of=CIRCUITS[state])
        if not heat_is_taken:
            self.plant.supply("thermal_mass", "heat", -extra)
            return
        emitted = model.flow(Var.EMITTED(), self.most_kw["heat"] + self.preheat_kw)
        # emitted[t] = demand[t] + (1 + U / C) · state_of_charge[t] − state_of_charge[t−1]
        model.add_constraint("thermal_mass_balance", emitted == demand + extra)
        self.plant.supply("thermal_mass", "heat", demand - emitted)


def whole_days(kw: Floats) -> Bools:
    """For each hour: whether there is any demand on its day."""
    return np.repeat(kw.reshape(-1, 24).any(axis=1), 24)
