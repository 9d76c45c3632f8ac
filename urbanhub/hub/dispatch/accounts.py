"""Money and carbon, reckoned from the units and the hourly flows alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.carriers import DISTRICT, ELECTRICITY, LINE, PIPE
from urbanhub.hub.dispatch.rolling_horizon import Operation
from urbanhub.hub.formulation.capacities import Built
from urbanhub.hub.formulation.electricity.pv import surcharges
from urbanhub.hub.formulation.units import charged_carriers
from urbanhub.hub.inputs.catalogue import annuity, grant, investment
from urbanhub.hub.inputs.existing import KEPT, is_kept, renewal_share, technologies_in
from urbanhub.hub.inputs.grid_tariff import GridTariff
from urbanhub.hub.inputs.limits import fuel_sign, fuel_total
from urbanhub.hub.inputs.lines import Lines, are_new, investments, of_edges
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.renovation import parts_of, renovation_price
from urbanhub.hub.inputs.validation import generates
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.hub.routes.pipe_tree import pipe_investments
from urbanhub.hub.settings import Technology


@dataclass(frozen=True)
class Unit:
    name: str
    technology: Technology
    size: float
    price: float
    """Of a new one."""
    grant: float = 0.0

    @property
    def kind(self) -> str:
        """The name of its technology, whether it is new or kept."""
        return self.name.removeprefix(KEPT) if is_kept(self.technology) else self.name

    @property
    def investment(self) -> float:
        """At the start, before any grant."""
        return 0.0 if is_kept(self.technology) else self.price

    def capex(self, rate: float) -> float:
        """The owner's, per year, with its replacements and its residual value."""
        share = renewal_share(self.technology, rate)
        return share * (self.price - self.grant) * annuity(rate, self.technology.lifetime_years)

    @property
    def upkeep(self) -> float:
        technology = self.technology
        return technology.upkeep_share * self.price + technology.fixed_upkeep + technology.upkeep_per_size * self.size

    @property
    def embodied_kg(self) -> float:
        whole_kg = self.technology.fixed_carbon_kg + self.technology.carbon_kg_per_size * self.size
        return renewal_share(self.technology, 0.0) * whole_kg


def priced(name: str, technology: Technology, size: float) -> Unit:
    price = investment(technology, size)
    return Unit(name, technology, size, price, grant(technology, price))


@dataclass(frozen=True)
class Account:
    """A year of one building or of the district."""

    units: tuple[Unit, ...]
    bills: float
    """For energy, its peak, its carbon and the upkeep on it, less what export earns."""
    operation_kg: float
    credit_kg: float = 0.0
    """What exports have taken off `operation_kg`."""

    def capex(self, rate: float) -> float:
        return sum(unit.capex(rate) for unit in self.units)

    def cost(self, rate: float) -> float:
        return self.capex(rate) + self.opex

    def totals(self, rate: float) -> dict[str, float]:
        """Under the names that a design has for them."""
        money = {"cost": self.cost(rate), "capex": self.capex(rate), "opex": self.opex}
        return money | {"investment": sum(unit.investment for unit in self.units), "carbon_kg": self.carbon_kg}

    def society_cost(self, rate: float) -> float:
        """The cost without grants, which only move money from one to another."""
        return self.cost(rate) + sum(unit.grant * annuity(rate, unit.technology.lifetime_years) for unit in self.units)

    @property
    def opex(self) -> float:
        return self.bills + sum(unit.upkeep for unit in self.units)

    @property
    def embodied_kg(self) -> float:
        return sum(unit.embodied_kg / unit.technology.lifetime_years for unit in self.units)

    @property
    def carbon_kg(self) -> float:
        return self.operation_kg + self.embodied_kg


def together(accounts: Iterable[Account]) -> Account:
    listed = list(accounts)
    units = tuple(unit for account in listed for unit in account.units)
    return Account(units, *(sum(getattr(it, name) for it in listed) for name in ("bills", "operation_kg", "credit_kg")))


def units_of(problem: HubProblem, built: Built, owner: int) -> tuple[Unit, ...]:
    units, technologies = [], problem.technologies
    if 0 <= owner < len(problem.buildings):
        technologies = technologies_in(technologies, problem.settings, problem.buildings.iloc[owner])
    for name, size in built.sizes[owner].items():
        technology = technologies[name]
        unit = priced(name, technology, size)
        if technology.kind == "renovation":
            row = problem.buildings.iloc[owner]
            price = renovation_price(technology, row, parts_of(row, size))
            unit = replace(unit, price=price, grant=grant(technology, price))
        elif technology.kind == "pv":
            rows = problem.options_of(owner)
            extra = float(built.pv_kwp[rows] @ surcharges(technology, problem.pv_options.iloc[rows]))
            unit = replace(unit, price=unit.price + extra)
        elif technology.kind == PIPE and built.layout:
            unit = replace(unit, price=float(pipe_investments(technology, built.layout.pipes).sum()))
        units.append(unit)
    if owner == DISTRICT and problem.lines:
        units.append(new_cables(problem.lines, built.network))
    return tuple(units)


def new_cables(lines: Lines, network: pd.DataFrame) -> Unit:
    """As one unit, whose size is their length."""
    length_m = float(of_edges(lines, network, "length_m") @ are_new(lines, network))
    return Unit(LINE, lines.technology, length_m, float(investments(lines, network).sum()))


def supplied(flows: Flows, carrier: str, hours: int) -> Floats:
    """All that is given to a carrier, less all that is taken from it."""
    return sum((kw for (_, to), kw in flows.items() if to == carrier), np.zeros(hours))


def aggregated(flows: Iterable[Flows]) -> Flows:
    """The flows of several owners as those of one. The grid is left out: it is what their electricity lacks."""
    summed: Flows = {}
    for own in flows:
        for key, kw in own.items():
            summed[key] = summed.get(key, 0.0) + kw.astype(float)
    summed.pop(("grid", ELECTRICITY), None)
    return summed


def meters(problem: HubProblem, flows: Sequence[Flows]) -> list[Flows]:
    """The flows behind each meter, from those of each owner. Where buildings have their own, so have the sites."""
    if problem.lines:
        return [aggregated(flows)]
    if problem.settings.strategy == "coordinated":
        return [aggregated(flows[owner] for owner in (*hub.rows, hub.owner)) for hub in problem.hubs]
    at_transformer = (("grid", ELECTRICITY), ("unserved", ELECTRICITY))
    shared = ({key: kw for key, kw in flows[hub.owner].items() if key not in at_transformer} for hub in problem.hubs)
    return [*flows[: len(problem.buildings)], *shared]


def metered(problem: HubProblem, units: tuple[Unit, ...], flows: Flows) -> Account:
    """The account of these flows behind one meter."""
    series, tariffs = problem.series, problem.tariffs
    grid, exchange_kw = GridTariff.of(tariffs, series), billed_kw(problem, flows)
    fuel_kw = np.array([-supplied(flows, fuel, series.hours) for fuel in problem.fuels.index])
    fuel_kg = float(fuel_kw.sum(axis=1) @ problem.fuels["carbon_kg_kwh"])
    bills = grid.bill(*exchange_kw) - (export_revenue(problem, flows) - exchange_kw[1] @ series.export_price)
    bills += (fuel_kw * series.fuel_prices).sum() + tariffs.carbon_price_per_t / 1000 * fuel_kg
    for name, technology in problem.technologies.items():
        if technology.upkeep_per_kwh:
            outputs = (np.maximum(flows.get((name, carrier), 0.0), 0).sum() for carrier in charged_carriers(technology))
            bills += technology.upkeep_per_kwh * sum(outputs)
    credit_kg = float(np.sum(grid.credited_kg_kwh * exchange_kw[1]))
    return Account(units, float(bills), grid.carbon_kg(*exchange_kw) + fuel_kg, credit_kg)


def generated_kw(problem: HubProblem, flows: Flows) -> Floats:
    sources = (name for name, technology in problem.technologies.items() if generates(technology))
    return sum(
        (flows[name, ELECTRICITY] for name in sources if (name, ELECTRICITY) in flows), np.zeros(problem.series.hours)
    )


def billed_kw(problem: HubProblem, flows: Flows) -> tuple[Floats, Floats]:
    """What a meter with these flows behind it counts as bought, and as sold."""
    net_kw = -supplied(flows, ELECTRICITY, problem.series.hours)
    sold_kw = generated_kw(problem, flows) if problem.tariffs.metering == "gross" else np.maximum(-net_kw, 0)
    return net_kw + sold_kw, sold_kw


def export_revenue(problem: HubProblem, flows: Flows) -> float:
    """In each hour, the export is taken from the best-paid sources first."""
    series, prices = problem.series, problem.export_prices()
    export_kw = billed_kw(problem, flows)[1]
    if not prices:
        return float(export_kw @ series.export_price)
    sources = [name for name, technology in problem.technologies.items() if generates(technology)]
    kw = np.array([flows.get((name, ELECTRICITY), 0 * export_kw) for name in sources], float)
    price = np.array([np.broadcast_to(prices.get(name, series.export_price), series.hours) for name in sources])
    order = np.argsort(-price, axis=0)
    sold_kw = np.diff(np.minimum(np.take_along_axis(kw, order, 0).cumsum(axis=0), export_kw), axis=0, prepend=0)
    return float(np.vdot(sold_kw, np.take_along_axis(price, order, 0)))


def building_account(problem: HubProblem, built: Built, operation: Operation, building: int) -> Account:
    """As if the building had a meter of its own, whatever the strategy."""
    return metered(problem, units_of(problem, built, building), operation.flows[building])


def equipment(problem: HubProblem, built: Built) -> Account:
    """All the district's units, and no bills."""
    return Account(tuple(unit for owner in problem.owners for unit in units_of(problem, built, owner)), 0.0, 0.0)


def district_account(problem: HubProblem, built: Built, operation: Operation) -> Account:
    bills = (metered(problem, (), flows) for flows in meters(problem, operation.flows))
    return together([equipment(problem, built), *bills])


def year_totals(problem: HubProblem, built: Built, operation: Operation) -> dict[str, float]:
    """The replayed year's totals, under the names that limits use."""
    account, rate, hours = (
        district_account(problem, built, operation),
        problem.settings.interest_rate,
        problem.series.hours,
    )
    flows = aggregated(operation.flows)
    grid_kw = np.array([operation.flows[owner]["grid", ELECTRICITY] for owner in problem.connections], float)
    return {
        "cost": account.cost(rate),
        "opex": account.opex,
        "carbon_kg": account.carbon_kg,
        "import_kwh": float(np.maximum(grid_kw, 0).sum()),
        "export_kwh": float(np.maximum(-grid_kw, 0).sum()),
        "exchange_kwh": float(np.abs(grid_kw).sum()),
        "generated_kwh": float(generated_kw(problem, flows).sum()),
        **{fuel_total(it): fuel_sign(it) * float(supplied(flows, it, hours).sum()) for it in problem.fuels.index},
    }
