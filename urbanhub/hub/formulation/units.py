"""The equations of each kind of unit, and the balances that they meet in."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gis.core.types import Bools, Floats
from urbanhub.hub.carriers import ELECTRICITY, NETWORK
from urbanhub.hub.formulation.modes import Mode, size_per_output
from urbanhub.hub.formulation.symbols import ELECTRICITY_BALANCE, Link, Var
from urbanhub.hub.formulation.unit_commitment import add_commitment, at_part_load, with_spill
from urbanhub.hub.inputs.catalogue import annuity, cost_lines, investment, smallest_size
from urbanhub.hub.inputs.existing import is_kept, renewal_share, technologies_in
from urbanhub.hub.inputs.grid_tariff import GridTariff
from urbanhub.hub.inputs.limits import fuel_sign, fuel_total, limits_of, size_total
from urbanhub.hub.inputs.problem import HubProblem, Series, yield_of
from urbanhub.hub.lp.hourly_model import Expression, Model, Value
from urbanhub.hub.settings import Technology

LEVEL = "level"
"""Reports are keyed by (name, carrier) and give the kW supplied to the carrier. This key gives a store's kWh."""
CURTAILED, REJECTED, DISCHARGED = "curtailed", "rejected", "discharged"


@dataclass(frozen=True, eq=False)
class Purchase:
    bought: Expression
    size: Expression
    """What can be used, up to `limit`."""
    limit: float
    rated: Expression
    """What is paid for. It is more than `size` if the catalogue has nothing as small as the limit."""

    @property
    def share(self) -> Expression:
        """Above 0 if there is a unit, and at most 1: `bought`, unless the unit needs no such decision."""
        return self.size / max(self.limit, 1e-9) if isinstance(self.bought, float) else self.bought


class Plant:
    """A model of units that stand together, in the building of this row or else in the district.

    With `sizes`, the units named there exist and no others. Without, each unit is a purchase to be decided.
    `series` gives the prices; the model may have more `hours` than it, in which energy is free.
    """

    def __init__(
        self,
        name: str,
        problem: HubProblem,
        series: Series,
        hours: int,
        sizes: Mapping[str, float] | None,
        row: Any = None,
    ) -> None:
        self.model = Model(name)
        self.problem, self.series, self.hours, self.sizes = problem, series, hours, sizes
        self.building, self.technologies = None, problem.technologies
        if row is not None:
            self.building, self.technologies = row.id, technologies_in(problem.technologies, problem.settings, row)
        self.balances: dict[str, Expression] = defaultdict(float)
        """By carrier: all that is supplied, less all that is taken."""
        self.losses: dict[str, Expression] = defaultdict(float)
        """By carrier: what stores lose and other units consume."""
        self.generation: dict[str, Expression] = defaultdict(float)
        """By unit: the electricity that it makes."""
        self.chilling: list[tuple[Expression, Floats]] = []
        """The electricity of each unit that cools with no store to fill, and what it would take to do so alone."""
        self.spills = False
        """Whether CHP without a minimum load may make less electricity than its fuel would give."""
        self.lent_kw: dict[str, float] | None = None
        """By CHP unit: the most that it can lend to the district's fleet. None unless the plant lends."""
        self._limited = {total for limit in limits_of(problem.settings) for total in limit.weights}

    def padded(self, values: Floats | Bools) -> Floats:
        """A series of the district, with zeros in this plant's own hours."""
        return np.pad(np.asarray(values, float), (0, self.hours - len(values)))

    def offered(self, *kinds: str, place: str = "building") -> dict[str, Technology]:
        """Those that may be bought or kept here, or else those that stand here."""
        names = self.sizes
        if names is None:
            names = {name: 0 for name, it in self.technologies.items() if it.available and it.max_size != 0}
        return {name: it for name in names if (it := self.technologies[name]).kind in kinds and it.place == place}

    def supply(self, name: str, carrier: str, kw: Expression) -> None:
        """Gives to a carrier, or takes from it if negative. A fuel is paid for, or earns if it is given."""
        self.model.report((name, carrier), kw)
        fuels = self.problem.fuels
        if carrier in fuels.index:
            price = self.model.series(self.padded(self.series.fuel_prices[fuels.index.get_loc(carrier)]))
            self.pay(-price * kw, -float(fuels.at[carrier, "carbon_kg_kwh"]) * kw)
            self.count(fuel_total(carrier), fuel_sign(carrier) * kw)
        else:
            self.balances[carrier] += kw

    def deliver(self, name: str, technology: Technology, carrier: str, kw: Expression) -> None:
        """Supplies a unit's output, with the upkeep and the pumping that go with it."""
        self.supply(name, carrier, kw)
        if carrier == ELECTRICITY:
            self.generation[name] += kw
            self.count("generated_kwh", kw)
        if carrier == NETWORK and self.problem.routes:
            self.supply("pumps", ELECTRICITY, -self.problem.routes.settings.pumping_share * kw)
        if technology.upkeep_per_kwh and carrier in charged_carriers(technology):
            self.pay(technology.upkeep_per_kwh * kw)

    def count(self, total: str, amount: Expression) -> None:
        """Adds to a total that only the project's limits need."""
        if total in self._limited:
            self.model.add_to_total(total, amount)

    def pay(self, money: Expression, carbon_kg: Expression = 0.0) -> None:
        """Counts a running cost, with the carbon that goes with it and that carbon's price."""
        self._run_up(money + self.problem.tariffs.carbon_price_per_t / 1000 * carbon_kg, carbon_kg)

    def pay_grid(self, imported: Expression, exported: Expression) -> None:
        """Counts the energy on a meter's bill, and its carbon."""
        tariff = GridTariff.of(self.problem.tariffs, self.series)
        buy, sell, emitted, credited = (
            self.model.series(self.padded(rates))
            for rates in (tariff.buy, tariff.sell, tariff.emitted_kg_kwh, tariff.credited_kg_kwh)
        )
        self._run_up(buy * imported - sell * exported, emitted * imported - credited * exported)

    def _run_up(self, money: Expression, carbon_kg: Expression) -> None:
        self.model.add_to_total("opex", money)
        self.model.add_to_total("cost", money)
        self.model.add_to_total("carbon_kg", carbon_kg)

    def invest(self, technology: Technology, money: Expression, carbon_kg: Expression = 0.0) -> None:
        """Counts an investment. An annuity over the unit's own life covers its replacements and residual value.

        An existing unit is paid for, and bears only its share of the annuity of its successor.
        """
        if not is_kept(technology):
            self.model.add_to_total("investment", money)
        self._repay(technology, renewal_share(technology, self.problem.settings.interest_rate) * money)
        self.model.add_to_total("carbon_kg", renewal_share(technology, 0.0) * carbon_kg / technology.lifetime_years)
        self.pay(technology.upkeep_share * money)

    def _repay(self, technology: Technology, money: Expression) -> None:
        capex = annuity(self.problem.settings.interest_rate, technology.lifetime_years) * money
        self.model.add_to_total("capex", capex)
        self.model.add_to_total("cost", capex)

    def acquire(
        self, name: str, technology: Technology, bought: Expression, size: Expression, money: Expression
    ) -> None:
        """Counts a unit of this size and price: its investment, its embodied carbon, its upkeep and its grant."""
        self.invest(technology, money, technology.fixed_carbon_kg * bought + technology.carbon_kg_per_size * size)
        self.pay(technology.fixed_upkeep * bought + technology.upkeep_per_size * size)
        granted = technology.grant_share * money
        if technology.grant_share and technology.grant_cap is not None:
            share, granted = granted, self.model.sizing_variable(Var.GRANT(name), technology.grant_cap)
            # grant ≤ grant_share · price
            self.model.add_constraint("grant_share", granted <= share, of=name)
            # grant ≤ grant_cap · bought
            self.model.add_valid_inequality("grant_cap", granted <= technology.grant_cap * bought, of=name)
        if technology.grant_share:
            self._repay(technology, -granted)

    def purchase(self, name: str, technology: Technology, limit: float) -> Purchase:
        """The decision to buy or keep a unit of up to this size, or else the unit that stands."""
        if self.sizes is not None:
            return Purchase(1.0, self.sizes[name], self.sizes[name], self.sizes[name])
        least = smallest_size(technology) if technology.min_load else technology.min_size  # Or it could never run.
        limit = min(max(limit, least), np.inf if technology.max_size is None else technology.max_size)
        purchase = (self._from_catalogue if technology.sizes else self._made_to_size)(name, technology, limit)
        self.register(name, technology, purchase.bought, purchase.rated)
        return purchase

    def register(self, name: str, technology: Technology, bought: Expression, size: Expression) -> None:
        """Counts a purchase's size towards the project's limits, and forces it if it is required here."""
        for counted in {name, self.problem.kind_at_site(name)}:
            self.count(size_total(counted), size)
        if self.is_required(technology) and not isinstance(bought, float):
            # bought = 1
            self.model.add_constraint("required", bought == 1, of=name)

    def is_required(self, technology: Technology) -> bool:
        required = technology.required
        return self.building in required if isinstance(required, tuple) else required

    def _made_to_size(self, name: str, technology: Technology, limit: float) -> Purchase:
        """min_size · bought <= size <= limit · bought, on one of the cost lines (Middelhauve 2022, 1.1 and 1.16)."""
        model, lines = self.model, cost_lines(technology, limit)
        size = model.sizing_variable(Var.SIZE(name), limit)
        fixed_parts = technology.fixed_cost, technology.fixed_upkeep, technology.fixed_carbon_kg, technology.min_size
        if len(lines) == 1 and not any(fixed_parts):
            self.acquire(name, technology, 1.0, size, technology.cost_per_size * size)
            return Purchase(1.0, size, limit, size)

        choices = [model.binary(Var.PIECE(name, i)) for i in range(len(lines))]
        parts = (
            [size]
            if len(lines) == 1
            else [model.sizing_variable(Var.PIECE_SIZE(name, i), limit) for i in range(len(lines))]
        )
        money = 0.0
        for choice, part, (fixed, per_size) in zip(choices, parts, lines, strict=True):
            # piece_size ≤ limit · piece
            model.add_constraint("piece_big_m", part <= limit * choice, of=name)
            money += fixed * choice + per_size * part
        bought = sum(choices)
        if len(lines) > 1:
            # size = Σ piece_size
            model.add_constraint("size_of_pieces", size == sum(parts), of=name)
            # Σ piece ≤ 1
            model.add_constraint("one_piece", bought <= 1, of=name)
        if technology.min_size:
            # size ≥ min_size · Σ piece
            model.add_constraint("min_size", size >= technology.min_size * bought, of=name)
        self.acquire(name, technology, bought, size, money)
        return Purchase(bought, size, limit, size)

    def _from_catalogue(self, name: str, technology: Technology, limit: float) -> Purchase:
        """At most one of the listed sizes (Karmellos 2019, Method B), up to the first that reaches the limit."""
        model = self.model
        sizes = technology.sizes[: np.searchsorted(technology.sizes, limit) + 1]
        if technology.kind in ("pv", "collector"):  # Their limit is the roof.
            sizes = tuple(size for size in sizes if size <= limit)
        choices = {size: model.binary(Var.PIECE(name, i)) for i, size in enumerate(sizes)}
        rated = model.sizing_variable(Var.SIZE(name), max(sizes, default=0.0))
        if not sizes:
            return Purchase(0.0, rated, 0.0, rated)
        bought = sum(choices.values())
        # Σ piece ≤ 1
        model.add_constraint("one_listed_size", bought <= 1, of=name)
        # size = Σ listed size · piece
        model.add_constraint("listed_size", rated == sum(size * choice for size, choice in choices.items()), of=name)
        money = sum(investment(technology, size) * choice for size, choice in choices.items())
        self.acquire(name, technology, bought, rated, money)
        usable = sum(min(size, limit) * choice for size, choice in choices.items())
        return Purchase(bought, usable, min(sizes[-1], limit), rated)

    def add_converter(
        self, name: str, technology: Technology, modes: Sequence[Mode], limit: float
    ) -> tuple[Purchase, list[Expression]]:
        """The modes share one capacity."""
        model = self.model
        purchase = self.purchase(name, technology, limit)
        flows, load = [], 0.0
        lends = (
            self.lent_kw is not None and technology.electric_efficiency and technology.input in self.problem.fuels.index
        )
        for mode in modes:
            if lends and mode.carrier is None:
                mode = replace(mode, upper_kw=0.0)
            input_per_kw = np.divide(1, mode.efficiency, out=np.ones(self.hours), where=mode.efficiency > 0)
            size_per_kw = size_per_output(technology, mode)
            upper = np.where(mode.efficiency > 0, np.minimum(purchase.limit / size_per_kw, mode.upper_kw), 0.0)
            flow = model.flow(Var.OUTPUT(name, mode.name), upper)
            used = model.series(input_per_kw) * flow
            self.supply(name, technology.input, -used)
            self.losses[technology.input] += used
            if (technology.input, mode.carrier) == (ELECTRICITY, "cold") and np.isfinite(mode.upper_kw).all():
                self.chilling.append((used, (upper > 0) * mode.upper_kw * input_per_kw))
            if mode.carrier is None:
                model.report((name, REJECTED), flow)
            else:
                self.deliver(name, technology, mode.carrier, flow)
            load += model.series(size_per_kw) * flow
            flows.append(flow)
        # Σ output[t] / capacity share[t] ≤ size, over the modes
        model.add_constraint("converter_capacity", load <= purchase.size, of=name)
        if lends and self.lent_kw is not None:
            self.lent_kw[name] = purchase.limit
            model.add_to_link(Link.SPARE(name), purchase.size - load)
        online = add_commitment(model, name, technology, load, purchase.rated) if technology.min_load else None
        if technology.electric_efficiency:
            kw = with_spill(model, name, technology, load) if self.spills and online is None else load
            kw = kw if online is None else at_part_load(model, name, technology, load, online)
            self.deliver(name, technology, ELECTRICITY, kw)
        return purchase, flows

    def add_store(self, name: str, technology: Technology, limit: float, may_hold: Bools | bool = True) -> Purchase:
        """Buys a store and runs it."""
        purchase = self.purchase(name, technology, limit)
        self.run_store(name, technology, purchase, may_hold)
        return purchase

    def run_store(self, name: str, technology: Technology, purchase: Purchase, may_hold: Bools | bool = True) -> None:
        """A store that loses a share of its content each hour, and may hold any only in the hours of `may_hold`."""
        model = self.model
        state_of_charge, before = model.state(
            Var.STATE_OF_CHARGE(name), technology.usable_share * purchase.limit * np.asarray(may_hold, float)
        )
        # state_of_charge[t] ≤ usable_share · size
        model.add_constraint("store_capacity", state_of_charge <= technology.usable_share * purchase.size, of=name)
        model.report((name, LEVEL), state_of_charge)
        self.losses[technology.serves[0]] += technology.loss_per_h * before
        self.draw_on_store(name, technology, purchase, (1 - technology.loss_per_h) * before - state_of_charge)

    def draw_on_store(self, name: str, technology: Technology, purchase: Purchase, given: Expression) -> None:
        """Supplies what a store's state of charge falls by, or takes what it rises by, through its charging losses."""
        model, carrier = self.model, technology.serves[0]
        if technology.efficiency < 1 or technology.duration_h or technology.upkeep_per_kwh:
            charging_efficiency = float(np.sqrt(technology.efficiency))
            most_kw = purchase.limit / (technology.duration_h or charging_efficiency)
            charge, discharge = model.flow(Var.CHARGE(name), most_kw), model.flow(Var.DISCHARGE(name), most_kw)
            # (1 − loss) · state_of_charge[t−1] − state_of_charge[t] = discharge[t] / √η − √η · charge[t]
            model.add_constraint(
                "store_balance", given == discharge / charging_efficiency - charging_efficiency * charge, of=name
            )
            if technology.duration_h:
                # charge[t] + discharge[t] ≤ size / duration_h
                model.add_constraint(
                    "store_power", charge + discharge <= purchase.size / technology.duration_h, of=name
                )
            model.add_complementarity(discharge, charge)
            model.add_to_total("wear_kwh", charge)
            self.losses[carrier] += (1 - charging_efficiency) * charge + (1 / charging_efficiency - 1) * discharge
            if technology.upkeep_per_kwh:
                self.pay(technology.upkeep_per_kwh * discharge)
                model.report((name, DISCHARGED), discharge)
            given = discharge - charge
        self.supply(name, carrier, given)

    def add_shortfall(self, carrier: str, upper_kw: Value, weight: float = 1.0) -> Expression:
        """Lets demand go unserved, so that a model that cannot meet it says where and by how much."""
        shortfall = self.model.flow(Var.UNSERVED(carrier), upper_kw)
        self.supply("unserved", carrier, shortfall)
        self.model.add_to_total("unserved_kwh", weight * shortfall)
        return shortfall

    def add_energy_balances(self, *, linked: bool = True) -> None:
        """Balances each carrier in every hour within this plant, but electricity through its link if `linked`."""
        for carrier, balance in self.balances.items():
            if linked and carrier == ELECTRICITY:
                self.model.add_to_link(ELECTRICITY_BALANCE, balance)
            else:
                # Σ supplied[t] = Σ taken[t], for heat, hot water, cold and any other carrier of one place
                self.model.add_constraint("energy_balance", balance == 0, of=carrier)


def add_wind(plant: Plant, name: str, technology: Technology) -> None:
    """Output <= yield · size; the rest is curtailed."""
    assert technology.max_size is not None
    model, kw_kw = plant.model, plant.padded(yield_of(plant.problem, plant.series, name))
    purchase = plant.purchase(name, technology, technology.max_size)
    available, used = model.series(kw_kw) * purchase.size, model.flow(Var.OUTPUT(name), kw_kw * purchase.limit)
    # output[t] ≤ yield[t] · size
    model.add_constraint("wind_output", used <= available, of=name)
    plant.deliver(name, technology, ELECTRICITY, used)
    model.report((name, CURTAILED), available - used)
    model.add_to_total("wear_kwh", available - used)


def charged_carriers(technology: Technology) -> tuple[str, ...]:
    """The outputs on which `upkeep_per_kwh` is paid."""
    if technology.kind == "store":
        return (DISCHARGED,)
    if technology.electric_efficiency or technology.kind == "pv":
        return (ELECTRICITY,)
    return (*technology.serves, NETWORK) if "heat" in technology.serves else technology.serves
