"""The whole district's models: buildings, shared plant, networks and the transformer, joined by links."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from gis.core.types import Floats
from urbanhub.hub.carriers import DISTRICT, ELECTRICITY, MICROGRID, VEHICLES
from urbanhub.hub.formulation.building.services import Services
from urbanhub.hub.formulation.capacities import Built, connection_kw
from urbanhub.hub.formulation.central_plant import Seasons, add_central_units, add_sites, daily_electricity_kwh
from urbanhub.hub.formulation.electricity.battery_pool import BatteryPool, is_battery
from urbanhub.hub.formulation.electricity.engine_fleet import can_drop_commitment, may_be_unwanted, run_spare_capacity
from urbanhub.hub.formulation.electricity.grid import (
    add_microgrid,
    add_own_meter,
)
from urbanhub.hub.formulation.electricity.lines import add_grid
from urbanhub.hub.formulation.electricity.pv import add_pv, collector_site, free_share
from urbanhub.hub.formulation.electricity.transformer import Behind, add_transformer, close_balances
from urbanhub.hub.formulation.electricity.vehicles import add_fleets, add_shifted_charging
from urbanhub.hub.formulation.heat_network import (
    add_pipes,
    add_pipes_as_built,
    connect,
    connect_as_built,
)
from urbanhub.hub.formulation.modes import at_design_temperature
from urbanhub.hub.formulation.starting_points import first_prices, modest_designs
from urbanhub.hub.formulation.symbols import INEQUALITIES, Link
from urbanhub.hub.formulation.units import Plant, add_wind
from urbanhub.hub.inputs.catalogue import smallest_size
from urbanhub.hub.inputs.limits import limits_of
from urbanhub.hub.inputs.problem import Hub, HubProblem
from urbanhub.hub.inputs.typical_days import LOADS, TypicalDays
from urbanhub.hub.lp.block import Block, Timeline, expand
from urbanhub.hub.lp.hourly_model import Equations, load_pyomo
from urbanhub.hub.lp.keys import Key
from urbanhub.hub.lp.program import Program, weighted
from urbanhub.hub.routes.pipe_tree import Terminal, roots_of

MOST_RESIDENT_FEEDERS = 8
"""With more buildings in it, the master takes longer than their slow mixing would."""
AT_THE_METER = (Link.GENERATION, Link.GROSS_GENERATION)
"""The links that hubs have in common if lines join them behind one meter."""


@dataclass(frozen=True, eq=False)
class Part:
    owner: int
    plant: Plant


def design_program(
    problem: HubProblem, days: TypicalDays, *, fleet: bool = False
) -> tuple[Program, list[int], list[Equations]]:
    """The design problem on typical days, and the owner and the equations of each of its blocks."""
    parts, models = district_equations(problem, days, None, fleet=fleet)
    blocks = [expand(model, timeline_of(part.plant, days)) for model, part in zip(models, parts, strict=True)]
    blocks = [with_limits(problem, block) for block in blocks]
    return program_of(blocks, problem, days), [part.owner for part in parts], models


def relaxed_program(problem: HubProblem, days: TypicalDays) -> Program | None:
    """The design problem with its engines as a fleet, if any unit has a minimum load."""
    free = {
        name: technology.model_copy(update={"min_load": 0.0, "min_size": smallest_size(technology)})
        for name, technology in problem.technologies.items()
        if can_drop_commitment(technology)
    }
    return (
        design_program(replace(problem, technologies=problem.technologies | free), days, fleet=True)[0]
        if free
        else None
    )


def with_limits(problem: HubProblem, block: Block) -> Block:
    """The block with a total for each of the project's limits to cap."""
    limited = {limit.key: weighted(block, limit.weights) for limit in limits_of(problem.settings)}
    return replace(block, totals=block.totals | limited)


def program_of(blocks: list[Block], problem: HubProblem, days: TypicalDays) -> Program:
    return Program(blocks, inequality_links(blocks), first_prices(problem, days), modest_designs(problem, blocks))


def inequality_links(blocks: Sequence[Block | Equations]) -> frozenset[Key]:
    """The links to which more may be supplied than is taken."""
    return frozenset(key for block in blocks for key in block.links if key.kind in INEQUALITIES)


def timeline_of(plant: Plant, days: TypicalDays) -> Timeline:
    return Timeline.cyclic_days(days.weights, plant.hours // 24 - len(days.weights))


def district_equations(
    problem: HubProblem, days: TypicalDays | None, built: Built | None, *, fleet: bool = False
) -> tuple[list[Part], list[Equations]]:
    """`district_parts`, and the equations of each."""
    # Pyomo's many small objects would set off collections that find nothing.
    with load_pyomo().common.gc_manager.PauseGC():
        parts = district_parts(problem, days, built, fleet=fleet)
        return parts, [part.plant.model.equations() for part in parts]


def district_parts(
    problem: HubProblem, days: TypicalDays | None, built: Built | None, *, fleet: bool = False
) -> list[Part]:
    """Every model of the district, on typical days or else for the year, with the upstream connection last.

    With `built` there is nothing to buy, and demand may go unserved.
    """
    parts, behind = [], []
    for number, hub in enumerate(problem.hubs):
        district = District(problem, days, built, hub, fleet=fleet)
        own = [
            Part(building, plant)
            for building in hub.rows.tolist()
            for plant in district.building_plants(building, elastic=built is not None)
        ]
        own += [Part(hub.owner, plant) for plant in district.shared_plants()]
        behind.append(close_balances([part.plant for part in own], district.loads[LOADS.index("electricity_kw")]))
        own.append(Part(hub.owner, district.transformer(behind[-1])))
        for part in own if problem.split else ():
            part.plant.model.number_links(number, but=AT_THE_METER if problem.lines else ())
        parts += own
    if problem.lines:
        plant = Plant("lines", problem, district.series, district.series.hours, None if built is None else {})
        add_grid(plant, problem.lines, built and built.network, reduce(add, behind), district.ratchet_kw(DISTRICT))
        parts.append(Part(DISTRICT, plant))
    return parts


class District:
    """Makes a hub's models in turn: the buildings, then what they share, then the transformer that closes them all."""

    def __init__(
        self, problem: HubProblem, days: TypicalDays | None, built: Built | None, hub: Hub, *, fleet: bool = False
    ) -> None:
        self.problem, self.days, self.built, self.hub = problem, days, built, hub
        self.series = problem.series if days is None else days.series
        self.loads = np.array([getattr(self.series, name)[hub.rows].sum(axis=0) for name in LOADS], float)
        self.own_meters = problem.settings.strategy == "individual"
        central = problem.offered(MICROGRID, place="district") if built is None else built.sizes[hub.owner]
        self.has_microgrid = MICROGRID in central
        self.networks = list(roots_of(problem.routes)) if problem.routes else []
        if not (problem.buildings["feeds_in"].any() or (problem.routes and (problem.routes.site_nodes >= 0).any())):
            self.networks = []
        self.terminals: list[Terminal] = []
        self.most_traded_kw = 0.0
        self.pool, self.spills = BatteryPool(), fleet and may_be_unwanted(problem)
        self.lenders: list[Plant] | None = [] if fleet and not self.own_meters else None

    def building_plants(self, building: int, *, elastic: bool) -> list[Plant]:
        """A building's models, not yet closed.

        Behind a shared meter its services, its PV and its batteries meet only in links. They are then models of their
        own, whose choices add up where those of one model would multiply.
        """
        problem, series, days, built = self.problem, self.series, self.days, self.built
        row = problem.buildings.iloc[building]
        loads = np.array([getattr(series, name)[building] for name in LOADS], float)
        hard_days = np.zeros(series.hours // 24, bool)
        if days is not None:
            loads = np.c_[loads, at_design_temperature(days.peak_loads[building], row, problem.settings)]
            hard_days = np.r_[days.hard, np.ones(len(days.peak_hours[building]) // 24, bool)]
        sizes = None if built is None else built.sizes[building]

        main = Plant(f"{row.id} services", problem, series, loads.shape[1], sizes, row)
        plants, main.spills = [main], self.spills
        if self.lenders is not None:
            main.lent_kw = {}
            self.lenders.append(main)

        def plant_for(name: str) -> Plant:
            if not self.own_meters and built is None:
                plants.append(Plant(f"{row.id} {name}", problem, series, series.hours, sizes, row))
            return plants[-1]

        on_route = bool(self.networks and problem.routes and problem.routes.building_nodes[building] >= 0)
        services = Services(main, row, loads, hard_days, elastic=elastic, on_route=on_route)
        pv = plant_for("pv")
        pv_shares = add_pv(pv, building, None if built is None else built.pv_kwp)
        for name, technology in main.offered("store").items():
            if is_battery(technology) and (limit_kwh := daily_electricity_kwh(loads) / technology.usable_share) > 0:
                if self.own_meters:
                    main.add_store(name, technology, limit_kwh)
                else:
                    self.pool.buy(plant_for(name), name, technology, limit_kwh)
        for name, technology in main.offered("wind").items():
            add_wind(plant_for(name), name, technology)

        if main.offered("collector") and (site := collector_site(problem, building)):
            sun = main.padded(series.pv_kw_kwp[site.option])
            areas = [
                services.add_collector(n, technology, sun, site.free_m2)
                for n, technology in main.offered("collector").items()
            ]
            if built is None and not isinstance(taken := sum(areas) / site.whole_m2, float):
                left = free_share(problem, building)[site.surface] - pv_shares.get(site.surface, 0.0)
                if pv is main or not pv_shares:
                    # collectors' share of the roof + Σ pv_kwp / max_kwp ≤ the share that is free
                    main.model.add_constraint("roof_area", taken <= left)
                else:
                    pv.model.add_to_link(Link.ROOF(building), left)
                    main.model.add_to_link(Link.ROOF(building), -taken)
        services.finish()

        if built is not None and built.layout and services.substation:
            connect_as_built(main, building, built.layout)
        elif substation := services.substation:
            self.terminals.append(connect(main, building, substation.share, connection_kw(problem, substation.rated)))
        # What a feeder offers swings from all to nothing with the price, so its proposals mix very slowly.
        main.model.in_master = bool(row.feeds_in) and problem.buildings["feeds_in"].sum() <= MOST_RESIDENT_FEEDERS
        fixed_kw = self._add_vehicles(main, row.parked_at, loads[LOADS.index("vehicles_kw")])
        self._meter_apart(main, building, loads[LOADS.index("electricity_kw")] + fixed_kw)
        return [plant for plant in plants if plant is main or not plant.model.is_empty or plant.balances]

    def shared_plants(self) -> Iterator[Plant]:
        """Buildings with meters of their own buy nothing at the transformer. Over lines, its units serve the town."""
        lines = self.problem.lines
        days, built, layout = self.days, self.built, self.built.layout if self.built else None
        if days is None:
            seasons = Seasons(np.zeros(0, int), True, built.planned_kwh if built else {})
        else:
            seasons = Seasons(days.calendar, ~np.repeat(days.hard, 24) | (np.arange(days.series.hours) % 24 < 23), {})

        if not self.own_meters:
            served = np.array([getattr(self.series, it).sum(axis=0) for it in LOADS], float) if lines else self.loads
            add_central_units(plant := self._plant("district"), served, seasons)
            self.pool.run(plant)
            if self.problem.vehicles.charging == "shifted":
                add_fleets(plant, self.hub.rows)
            run_spare_capacity(plant, self.lenders or ())
            plant.model.in_master = True
            yield from [] if plant.model.is_empty else [plant]
        if self.networks:
            self.terminals += add_sites(plant := self._plant("sites"), self.loads, seasons, layout)
            if not plant.model.is_empty:
                self._meter_apart(plant, DISTRICT, np.zeros(plant.hours))
                yield plant
        for network in self.networks:
            plant = self._plant(f"network {network}")
            if layout is None:
                add_pipes(plant, network, self.terminals)
            else:
                add_pipes_as_built(plant, network, layout)
            yield plant
        if self.has_microgrid:
            add_microgrid(plant := self._plant(MICROGRID), self.most_traded_kw)
            yield plant

    def transformer(self, behind: Behind) -> Plant:
        plant = self._plant("transformer")
        add_transformer(plant, behind, self.hub.transformer_kw, self.ratchet_kw(self.hub.owner))
        return plant

    def _plant(self, name: str) -> Plant:
        sizes = None if self.built is None else self.built.sizes[self.hub.owner]
        name = f"{name} of {self.hub.name}" if self.hub.name else name
        plant = Plant(name, self.problem, self.series, self.series.hours, sizes)
        plant.spills = self.spills
        return plant

    def _add_vehicles(self, plant: Plant, place: str, on_arrival_kw: Floats) -> Floats:
        """Returns the load that is fixed. Behind a shared meter, charging that is shifted is left to the hub."""
        if self.problem.vehicles.charging == "shifted":
            if self.own_meters:
                add_shifted_charging(plant, VEHICLES, place, on_arrival_kw[: self.series.hours])
            return 0 * on_arrival_kw
        if on_arrival_kw.any():
            plant.supply(VEHICLES, ELECTRICITY, -plant.model.series(on_arrival_kw))
        return on_arrival_kw

    def _meter_apart(self, plant: Plant, owner: int, demand_kw: Floats) -> None:
        if self.own_meters:
            self.most_traded_kw += add_own_meter(plant, demand_kw, self.ratchet_kw(owner), trades=self.has_microgrid)

    def ratchet_kw(self, owner: int) -> float | None:
        """The peak that a replay starts from. On typical days there is none, as the year's peak is in plain view."""
        return None if self.built is None or self.days is not None else float(self.built.peak_kw[owner])
