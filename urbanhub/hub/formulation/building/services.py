"""A building's heating, hot water and cooling: the units that serve its demands."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gis.core.types import Bools, Floats
from urbanhub.hub.carriers import ELECTRICITY, NETWORK, SUBSTATION, THERMAL
from urbanhub.hub.formulation.building.changeover import add_changeover
from urbanhub.hub.formulation.building.envelope import CIRCUITS, Envelope, whole_days
from urbanhub.hub.formulation.building.plant_room import (
    CYLINDER,
    limit_backups,
    limit_groups,
    limit_water_heaters,
    require_cylinder,
    require_emitters,
    suitable_tanks,
)
from urbanhub.hub.formulation.modes import (
    AS_BUILT,
    DEMAND_NAMES,
    Mode,
    base_load,
    heat_pump_mode,
    mode_of,
    size_per_output,
    water_c,
    with_radiators,
)
from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.formulation.units import Plant, Purchase
from urbanhub.hub.formulation.valid_inequalities import limit_daily_output
from urbanhub.hub.inputs import performance
from urbanhub.hub.inputs.catalogue import smallest_size
from urbanhub.hub.inputs.existing import BACKUP, KEPT, is_direct, is_kept, lacks_wet_system
from urbanhub.hub.inputs.typical_days import LOADS
from urbanhub.hub.lp.hourly_model import Expression
from urbanhub.hub.settings import Technology

CONVERTER_PEAKS = 3.0
"""No converter is larger than this many times the peak that it could serve. More than 1 leaves room to fill stores."""
HEAT_PUMP_NEEDS = 2.0
"""An installer fits no heat pump or chiller of more than this many times what the building needs."""
STORED_K = 10.0
"""Heat for a tank, or for rooms above their set point, is made this much hotter than the radiators need."""
LARGER_RADIATORS = "larger_radiators"
"""The mode in which a unit heats at the supply temperature of new radiators."""


class Services:
    """Adds to `plant` all of a building but its PV and batteries. `loads` is (LOADS, hours)."""

    def __init__(
        self, plant: Plant, building: Any, loads: Floats, hard_days: Bools, *, elastic: bool, on_route: bool
    ) -> None:
        if plant.sizes is not None and (radiators := plant.offered("radiators").get("radiators")):
            building = with_radiators(building, radiators)
        self.plant, self.model, self.building = plant, plant.model, building
        self.buildable = plant.problem.settings.buildable
        self.is_dry = self.buildable and lacks_wet_system(plant.technologies, building.today_heating)
        self._may_be_wet = bool(plant.offered("wet_system"))
        self.loads = dict(zip(LOADS, loads, strict=True))
        self.converters = plant.offered("converter", "heat_pump")
        if not on_route:
            self.converters.pop(SUBSTATION, None)
        routes = plant.problem.routes
        self.network = routes.settings if routes and SUBSTATION in self.converters else None
        self.substation: Purchase | None = None
        self.stores = {name: it for name, it in plant.offered("store").items() if it.serves != (ELECTRICITY,)}
        if self.buildable and plant.sizes is None:
            self.stores = suitable_tanks(self.stores, self.loads)
        self.may_hold = ~np.repeat(hard_days, 24) | (np.arange(plant.hours) % 24 != 23)
        """For each hour: whether heat or cold may be in store at its end."""
        self.envelope = Envelope(plant, building, self.loads, self.may_hold)
        self.envelopes, self.most_kw = self.envelope.states, self.envelope.most_kw
        self._circuits: dict[str, Expression] = defaultdict(float)
        self._outputs: list[tuple[str, str, Expression, Expression]] = []
        self._flows: dict[str, list[tuple[Mode, Expression]]] = {}
        self._purchases: dict[str, Purchase] = {}

        heat_is_taken = bool(self._users("heat")) or any(it.serves == ("heat",) for it in self.stores.values())
        self.envelope.add_demands(elastic=elastic, heat_is_taken=heat_is_taken)
        for name, technology in self.stores.items():
            if self._peak_kw(carrier := technology.serves[0]) > 0:
                limit = self._daily_kwh(carrier) / technology.usable_share
                self._purchases[name] = plant.add_store(
                    name, technology, limit, self._may_store(carrier) & (self.may_hold | (carrier not in THERMAL))
                )
        for name, technology in self.converters.items():
            if not (self._is_out_of_scale(technology) or self._is_no_better_than_kept(name, technology)):
                self._add_converter(name, technology)
        self._choose_circuit()
        self._drive_with_hot_heat()
        self._limit_feed_in()

    def add_collector(self, name: str, technology: Technology, pv_kw_kwp: Floats, roof_m2: float) -> Expression:
        """Solar heat, of which any part may go unused. Returns the collectors' area."""
        carriers = [carrier for carrier in technology.serves if self.most_kw[carrier].any()]
        if not carriers or roof_m2 < technology.min_size:
            return 0.0
        purchase = self.plant.purchase(name, technology, roof_m2)
        share = 0.0
        for carrier in carriers:
            water_c = self._supply_c(carrier, next(iter(self.envelopes)))
            water_c = (water_c + performance.COLD_WATER_C) / 2 + 10 if carrier == "hot_water" else water_c
            kw_m2 = performance.collector_kw_m2(technology, pv_kw_kwp, self.loads["air_c"], water_c)
            kw_m2 = np.where(kw_m2 > 1e-3, kw_m2, 0)
            flow = self.model.flow(
                Var.OUTPUT(name, carrier), np.minimum(kw_m2 * purchase.limit, self._upper_kw(carrier))
            )
            self.plant.deliver(name, technology, carrier, flow)
            share += self.model.series(1 / np.where(kw_m2 > 0, kw_m2, 1)) * flow
        # Σ output[t] / yield[t] ≤ size, over the carriers
        self.model.add_constraint("collector_output", share <= purchase.size, of=name)
        return purchase.size

    def finish(self) -> None:
        """The rules that need all of the building's units."""
        for name, carrier, bought, output in self._outputs if self.building.feeds_in else ():
            limit_daily_output(self.plant, name, carrier, self.most_kw[carrier], bought, output)
        for name, flows in self._flows.items():
            if self.converters[name].one_mode_per_day:
                add_changeover(self.plant, name, flows, self.most_kw)
        if self.buildable and self.plant.sizes is None:
            purchases = {name: self._purchases[name] for name in self._flows}
            limit_groups(self.plant, self.converters, purchases)
            limit_water_heaters(self.plant, self.converters, purchases)
            self._pay_for_radiators()
            if not is_direct(self.plant.technologies[self.building.today_heating]):
                limit_backups(self.plant, self.converters, purchases)
            hot_water = [
                (self.converters[name], flow)
                for name, flows in self._flows.items()
                for mode, flow in flows
                if mode.carrier == "hot_water" and self.converters[name].needs_cylinder
            ]
            if hot_water and CYLINDER in self._purchases:
                require_cylinder(self.plant, self._purchases[CYLINDER], hot_water, self.most_kw["hot_water"])

    def _pay_for_radiators(self) -> None:
        """Larger ones for heat that is too cool for the old, and a wet system where the rooms have none."""
        heat = [(name, mode, flow) for name, own in self._flows.items() for mode, flow in own if mode.carrier == "heat"]
        needing = {"radiators": [flow for _, mode, flow in heat if mode.name == LARGER_RADIATORS]}
        if self.is_dry:
            needing["wet_system"] = [flow for name, _, flow in heat if not is_direct(self.converters[name])]
        for kind, outputs in needing.items():
            if outputs:
                require_emitters(self.plant, kind, self.building.floor_area_m2, outputs, self.most_kw["heat"])

    def _choose_circuit(self) -> None:
        """Heat pumps run at the supply temperature of the envelope that the building has, and not at the other's."""
        stores = [technology for technology in self.stores.values() if technology.serves == ("heat",)]
        for state, output in self._circuits.items():
            if self._users("heat") or any(technology.efficiency < 1 for technology in stores):
                most_kw = self.model.range(output)[1]
            else:
                losses_kw = sum(
                    technology.loss_per_h * max(self._daily_kwh("heat"), technology.min_size) for technology in stores
                )
                losses_kw += getattr(self.building, f"{state}heat_loss_kw_k") * self.plant.problem.settings.preheat_k
                most_kw = self.loads[f"{state}heating_kw"] + losses_kw
            # Σ heat[t] at an envelope's supply temperature ≤ M · (the building has that envelope), over each day
            self.model.add_constraint(
                "circuit_of_envelope",
                output <= self.model.series(most_kw) * self.envelopes[state],
                over="day",
                of=CIRCUITS[state],
            )

    def _drive_with_hot_heat(self) -> None:
        """A unit with `min_input_c` takes no more heat than the burners, the heaters and a hot enough network give."""
        driven = {
            name: technology
            for name in self._flows
            if (technology := self.converters[name]).min_input_c and technology.input == "heat"
        }
        if not driven:
            return
        taken = sum(
            flow / technology.efficiency for name, technology in driven.items() for _, flow in self._flows[name]
        )
        least_c, given = max(technology.min_input_c or 0 for technology in driven.values()), 0.0
        for name, flows in self._flows.items():
            if self.converters[name].kind == "converter":
                is_hot = self._supply_c(NETWORK, AS_BUILT) >= least_c if name == SUBSTATION else 1.0
                given += self.model.series(is_hot) * sum(flow for mode, flow in flows if mode.carrier == "heat")
        # heat taken[t] ≤ heat given[t] by burners, heaters and a network that is hot enough
        self.model.add_constraint("driving_heat", taken <= given)

    def _limit_feed_in(self) -> None:
        """Heat for the network passes through the substation."""
        fed = [flow for flows in self._flows.values() for mode, flow in flows if mode.carrier == NETWORK]
        if fed:
            # Σ output[t] to the network ≤ the substation's size
            self.model.add_constraint(
                "feed_in_capacity", sum(fed) <= (self.substation.size if self.substation else 0.0)
            )

    def _add_converter(self, name: str, technology: Technology) -> None:
        modes = list(self._modes(technology))
        if not modes:
            return
        limit = CONVERTER_PEAKS * sum(self._need(technology, mode) for mode in modes)
        feeds = self.network is not None and self.building.feeds_in
        if name == SUBSTATION and not feeds:  # Its size is also its pipes', so it is kept close.
            limit = sum({mode.carrier: self._need(technology, mode) for mode in modes}.values())
        if is_kept(technology) and self.plant.sizes is None:  # It was sized for the heating, and is kept whole.
            if not (limit := self._kept_size(name, technology)):
                return
            technology = technology.model_copy(update={"min_size": max(limit, technology.min_size)})
        elif self._is_scaled(technology):
            limit = HEAT_PUMP_NEEDS * self._duty(technology, _thermal(technology))
        if name != SUBSTATION and feeds and "heat" in technology.serves and technology.input not in THERMAL:
            modes.append(self._feeding_mode(technology))
        if technology.electric_efficiency:
            modes.append(Mode("rejected", None, np.full(self.plant.hours, technology.efficiency)))
        purchase, flows = self.plant.add_converter(name, technology, modes, limit)
        self._purchases[name], self._flows[name] = purchase, list(zip(modes, flows, strict=True))
        if name == SUBSTATION:
            self.substation = purchase
        if self.plant.sizes is not None:
            return
        for carrier in _thermal(technology):
            outputs = [flow for mode, flow in zip(modes, flows, strict=True) if mode.carrier == carrier]
            if outputs and not isinstance(purchase.bought, float):
                self._outputs.append((name, carrier, purchase.bought, sum(outputs)))
        for mode, flow in zip(modes, flows, strict=True):
            for state, circuit in CIRCUITS.items():
                if mode.name == circuit:
                    self._circuits[state] += flow

    def _kept_size(self, name: str, technology: Technology) -> float:
        heating = KEPT + self.building.today_heating
        if heating != KEPT + BACKUP and KEPT + BACKUP in self.converters and name in (heating, KEPT + BACKUP):
            size, rest_kw = base_load(self.converters[heating], self.building, self.loads, self.plant.problem.settings)
            return size if name == heating else float(rest_kw.max())
        return self._duty(technology, [carrier for carrier in technology.serves if carrier != "cold"])

    def _need(self, technology: Technology, mode: Mode) -> float:
        """The size that would serve the peak in this mode."""
        return self._peak_kw(str(mode.carrier)) * float(size_per_output(technology, mode).max())

    def _duty(self, technology: Technology, carriers: Iterable[str]) -> float:
        """The size that would serve these demands of the building as it is, as far as it can and with no store."""
        air_c, settings = self.loads["air_c"], self.plant.problem.settings
        row, taken = self._with_larger_radiators(technology), np.zeros(self.plant.hours)
        row = self.building if row is None else row
        for carrier in carriers:
            mode = mode_of(technology, carrier, row, air_c, settings)
            kw = self.loads[f"{DEMAND_NAMES[carrier]}_kw"] * mode.load_share * (mode.efficiency > 0)
            taken += kw * size_per_output(technology, mode)
        return float(taken.max())

    def _is_out_of_scale(self, technology: Technology) -> bool:
        """Whether even the smallest such heat pump is far too large, in a building that other units can serve."""
        carriers = [carrier for carrier in _thermal(technology) if self.most_kw[carrier].any()]
        smallest = smallest_size(technology)
        others = [it for it in self.converters.values() if smallest_size(it) < smallest and it.input != NETWORK]
        return (
            self._is_scaled(technology)
            and smallest > HEAT_PUMP_NEEDS * self._duty(technology, carriers)
            and all(any(carrier in other.serves for other in others) for carrier in carriers)
        )

    def _is_no_better_than_kept(self, name: str, technology: Technology) -> bool:
        """Whether the boiler that stands here does all that a new one would, as well and for less."""
        kept = self.converters.get(KEPT + name)
        return (
            kept is not None
            and self.plant.sizes is None
            and name in (self.building.today_heating, self.building.today_hot_water)
            and technology.kind == "converter"
            and (kept.serves, kept.efficiency) == (technology.serves, technology.efficiency)
            and not (technology.grant_share or technology.required or self._serves_others(technology))
        )

    def _serves_others(self, technology: Technology) -> bool:
        return bool(self.network and self.building.feeds_in) or any(map(self._users, technology.serves))

    def _is_scaled(self, technology: Technology) -> bool:
        """Whether it is a new heat pump whose size an installer would match to the building's own demand."""
        is_free = self.plant.sizes is None and not (technology.required or is_kept(technology))
        return self.buildable and technology.kind == "heat_pump" and is_free and not self._serves_others(technology)

    def _modes(self, technology: Technology) -> Iterator[Mode]:
        for carrier in (carrier for carrier in technology.serves if self._peak_kw(carrier) > 0):
            if carrier == "heat" and self.is_dry and not is_direct(technology) and not self._may_be_wet:
                continue
            states = list(self.envelopes) if carrier == "heat" else [AS_BUILT]
            modes = [
                replace(self._mode(technology, carrier, state, self.building), name=CIRCUITS[state]) for state in states
            ]
            if np.array_equal(modes[0].efficiency, modes[-1].efficiency):
                modes = [replace(modes[0], name=carrier, upper_kw=np.maximum(modes[0].upper_kw, modes[-1].upper_kw))]
            yield from modes
            if carrier == "heat" and self._stores_hotter(technology):
                yield from self._storing_mode(technology, states[0])
            if carrier == "heat" and (row := self._with_larger_radiators(technology)) is not None:
                mode = self._mode(technology, carrier, AS_BUILT, row)
                yield replace(mode, name=LARGER_RADIATORS, upper_kw=mode.load_share * self.most_kw["heat"])

    def _with_larger_radiators(self, technology: Technology) -> Any:
        """The building with them, if they are on offer and the old ones need more than this new unit gives."""
        if not self.buildable or self.plant.sizes is not None or is_kept(technology):
            return None
        reach_c = technology.max_supply_c if technology.kind == "heat_pump" else np.inf
        reach_c = self.network.supply_c if self.network and technology.input == NETWORK else reach_c
        radiators = self.plant.offered("radiators").get("radiators") if reach_c < self.building.supply_c else None
        is_help = radiators is not None and radiators.max_supply_c < self.building.supply_c
        return with_radiators(self.building, radiators) if radiators and is_help else None

    def _stores_hotter(self, technology: Technology) -> bool:
        return self.buildable and technology.kind == "heat_pump"

    def _mode(self, technology: Technology, carrier: str, state: str, row: Any) -> Mode:
        air_c, settings = self.loads["air_c"], self.plant.problem.settings
        mode = mode_of(technology, carrier, row, air_c, settings, state)
        upper_kw = self._upper_kw(carrier)
        if carrier == "heat" and self._stores_hotter(technology):
            upper_kw = mode.load_share * np.maximum(self.envelope.heating_kw(state), 0)
        elif technology.kind == "converter" and technology.input == NETWORK and carrier in ("heat", "hot_water"):
            reaches = self._supply_c(NETWORK, state) >= water_c(carrier, row, air_c, settings, state)
            mode = replace(mode, efficiency=mode.efficiency * reaches)
        return replace(mode, upper_kw=upper_kw)

    def _storing_mode(self, technology: Technology, state: str) -> Iterator[Mode]:
        """Heat beyond the hour's demand. While a renovation is open, it is as hot as the old envelope would need."""
        upper_kw = self._upper_kw("heat") - self.most_kw["heat"]
        if upper_kw.any():
            hotter_c = self._supply_c("heat", state) + STORED_K
            mode = heat_pump_mode(technology, "heat", self.building, self.loads["air_c"], hotter_c)
            yield replace(mode, name="stored_heat", upper_kw=upper_kw)

    def _feeding_mode(self, technology: Technology) -> Mode:
        mode = Mode(NETWORK, NETWORK, np.full(self.plant.hours, technology.efficiency))
        if technology.kind == "heat_pump":
            supply_c = self._supply_c(NETWORK, AS_BUILT)
            mode = heat_pump_mode(technology, NETWORK, self.building, self.loads["air_c"], supply_c)
        return replace(mode, upper_kw=self._upper_kw(NETWORK))

    def _supply_c(self, carrier: str, state: str) -> Floats:
        if carrier == NETWORK and self.network:
            return performance.network_c(self.network, self.building.coldest_air_c, self.loads["air_c"])
        return water_c(carrier, self.building, self.loads["air_c"], self.plant.problem.settings, state)

    def _users(self, carrier: str) -> list[Technology]:
        return [technology for technology in self.converters.values() if technology.input == carrier]

    def _peak_kw(self, carrier: str) -> float:
        """The most that may be wanted of a carrier. Those without a demand are limited by their units' max_size."""
        if carrier == ELECTRICITY:
            return float(sum(kw.max() for kw in self.most_kw.values()))
        if carrier not in THERMAL:
            return np.inf
        passed_on = [
            self.most_kw[c].max() / technology.efficiency
            for technology in self._users(carrier)
            for c in _thermal(technology)
        ]
        return float(self.most_kw[carrier].max() + sum(passed_on))

    def _daily_kwh(self, carrier: str) -> float:
        """No store is larger than this: the most that is wanted in a day."""
        if carrier not in THERMAL or self._users(carrier):
            return 24 * self._peak_kw(carrier)
        return float(self.most_kw[carrier].reshape(-1, 24).sum(axis=1).max())

    def _may_store(self, carrier: str) -> Bools | bool:
        """A typical day without demand has no use for a store. In the replay, the next day may."""
        if self.plant.sizes is not None or carrier not in THERMAL or self._users(carrier):
            return True
        return whole_days(self.most_kw[carrier])

    def _upper_kw(self, carrier: str) -> Floats:
        """The most of a carrier that can be taken in each hour."""
        if carrier == NETWORK:
            return self.plant.padded(np.full(self.plant.series.hours, np.inf))
        if (
            carrier not in THERMAL
            or self._users(carrier)
            or any(technology.serves == (carrier,) for technology in self.stores.values())
        ):
            return np.where(self._may_store(carrier), np.inf, np.zeros(self.plant.hours))
        return np.asarray(self.most_kw[carrier] + (self.envelope.preheat_kw if carrier == "heat" else 0))


def _thermal(technology: Technology) -> list[str]:
    return [carrier for carrier in technology.serves if carrier in THERMAL]
