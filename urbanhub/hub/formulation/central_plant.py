"""The units that belong to no building: those at the transformer, and those at the heat network's sites."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gis.core.types import Bools, Floats, Ints
from urbanhub.hub.carriers import BOUGHT_HEAT, ELECTRICITY, NETWORK, SOLD_HEAT
from urbanhub.hub.formulation.building.services import CONVERTER_PEAKS
from urbanhub.hub.formulation.heat_network import candidates, connect, connect_as_built, most_loss_kw
from urbanhub.hub.formulation.modes import Mode, size_per_output
from urbanhub.hub.formulation.seasonal_storage import add_guided, add_inter_period_storage
from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.formulation.units import Plant, Purchase, add_wind
from urbanhub.hub.inputs import performance
from urbanhub.hub.inputs.catalogue import site_units
from urbanhub.hub.inputs.typical_days import LOADS, TYPICAL_COP
from urbanhub.hub.lp.hourly_model import Expression
from urbanhub.hub.routes.pipe_tree import Layout, Terminal
from urbanhub.hub.settings import Technology


@dataclass(frozen=True, eq=False)
class Seasons:
    """How stores pass from one day to the next."""

    calendar: Ints
    """The typical day that stands for each day of the year. Empty in a replay, and for days that make up no year."""
    may_hold: Bools | bool
    """For each hour: whether a tank may have heat in it at its end."""
    planned_kwh: Mapping[str, Floats]
    """In a replay, by seasonal store: its level at each midnight."""


def add_central_units(plant: Plant, loads: Floats, seasons: Seasons) -> None:
    """`loads` are the district's: (LOADS, hours). Units that pass another carrier between them need the one model."""
    for name, technology in plant.offered("converter", "store", "wind", place="district").items():
        is_electric = technology.serves == (ELECTRICITY,)
        if technology.kind == "store":
            _add_store(plant, name, technology, daily_electricity_kwh(loads) if is_electric else np.inf, seasons)
        elif technology.kind == "wind":
            add_wind(plant, name, technology)
        else:
            modes = [
                Mode(carrier, carrier, np.full(plant.hours, technology.efficiency)) for carrier in technology.serves
            ]
            peak_kw = float(loads[: LOADS.index("vehicles_kw") + 1].sum(axis=0).max()) if is_electric else np.inf
            plant.add_converter(name, technology, modes, CONVERTER_PEAKS * peak_kw / min(technology.efficiency, 1))


def add_sites(plant: Plant, loads: Floats, seasons: Seasons, layout: Layout | None) -> list[Terminal]:
    """Each site's units, and its connection. `layout` is given once it is built."""
    problem, model, routes = plant.problem, plant.model, plant.problem.routes
    assert routes is not None
    heat_kw = _most_heat_kw(plant, loads) + most_loss_kw(candidates(problem))
    terminals = []
    for site, units in enumerate(site_units(problem.technologies, routes.settings).values()):
        if routes.site_nodes[site] < 0:
            continue
        names = [name for name in units if plant.sizes is None or name in plant.sizes]
        purchases = {
            name: technology for name in names if (technology := _add_site_unit(plant, name, site, heat_kw, seasons))
        }
        if not purchases:
            continue
        number = len(problem.buildings) + site
        if layout is None:
            terminals.append(_connect_site(plant, number, purchases, CONVERTER_PEAKS * float(heat_kw.max())))
            continue
        if layout.network_of[number] != site:  # A root's pipes are sized for all that lies beyond them.
            _pass_at_most(plant, layout.connection_kw[number])
        connect_as_built(plant, number, layout)
    model.in_master = True
    return terminals


def daily_electricity_kwh(loads: Floats) -> float:
    """No battery holds more than this: roughly the most electricity that a day takes."""
    named = dict(zip(LOADS, loads, strict=True))
    thermal_kw = named["heating_kw"] + named["hot_water_kw"] + named["cooling_kw"]
    kw = named["electricity_kw"] + named["vehicles_kw"] + thermal_kw / TYPICAL_COP
    return float(kw.reshape(-1, 24).sum(axis=1).max())


def _connect_site(plant: Plant, number: int, purchases: Mapping[str, Purchase], most_kw: float) -> Terminal:
    """Nothing is bought at a site unless it joins a network, but for an engine, which can do without."""
    model = plant.model
    wanted, size_kw = (
        model.sizing_variable(Var.SITE_IN_USE(number), 1.0),
        model.sizing_variable(Var.SITE_KW(number), most_kw),
    )
    for name, purchase in purchases.items():
        if not plant.problem.technologies[name].electric_efficiency:
            # bought ≤ site_in_use
            model.add_constraint("site_in_use", purchase.share <= wanted, of=name)
    _pass_at_most(plant, size_kw)
    return connect(plant, number, wanted, size_kw)


def _pass_at_most(plant: Plant, kw: Expression) -> None:
    # The site's net supply[t] ≤ site_kw
    plant.model.add_constraint("site_feed", plant.balances[NETWORK] <= kw)
    # −the site's net supply[t] ≤ site_kw
    plant.model.add_constraint("site_draw", -plant.balances[NETWORK] <= kw)


def _most_heat_kw(plant: Plant, loads: Floats) -> Floats:
    """What all the buildings together could want of the network, for their chillers too."""
    named = dict(zip(LOADS, loads, strict=True))
    if plant.problem.routes and plant.problem.routes.settings.cooling:
        return np.asarray(named["cooling_kw"])
    chillers = [
        technology
        for technology in plant.problem.offered("converter").values()
        if technology.input == "heat" and "cold" in technology.serves
    ]
    cold_kw = named["cooling_kw"] / min((technology.efficiency for technology in chillers), default=np.inf)
    return np.asarray(named["heating_kw"] + named["hot_water_kw"] + cold_kw)


def _add_site_unit(plant: Plant, name: str, site: int, heat_kw: Floats, seasons: Seasons) -> Purchase | None:
    technology, model = plant.problem.technologies[name], plant.model
    if technology.kind == "store":
        return _add_store(plant, name, technology, float(heat_kw.reshape(-1, 24).sum(axis=1).max()), seasons)
    if technology.kind == "waste_heat":
        if not (offered_kw := technology.efficiency * plant.series.waste_heat_kw[site]).any():
            return None
        purchase = plant.purchase(name, technology, float(offered_kw.max()))
        used: Expression = model.flow(Var.OUTPUT(name), offered_kw)
        # output[t] ≤ size
        model.add_constraint("waste_heat_capacity", used <= purchase.size, of=name)
        plant.deliver(name, technology, NETWORK, used)
        return purchase
    modes = [_feeding_mode(plant, technology)]
    limit = CONVERTER_PEAKS * float(heat_kw.max() * size_per_output(technology, modes[0]).max())
    if technology.input == BOUGHT_HEAT and technology.kind == "converter" and SOLD_HEAT in plant.problem.fuels.index:
        return _add_heat_trade(plant, name, technology, modes[0], limit)
    if technology.electric_efficiency:
        modes.append(Mode("rejected", None, np.full(plant.hours, technology.efficiency)))
    return plant.add_converter(name, technology, modes, limit)[0]


def _add_heat_trade(plant: Plant, name: str, technology: Technology, buying: Mode, limit: float) -> Purchase:
    """A station that passes heat to an outside network in the hours in which it takes none from there."""
    purchase, (bought,) = plant.add_converter(name, technology, [buying], limit)
    sold = plant.model.flow(Var.SOLD(name), purchase.limit)
    # output[t] + sold[t] ≤ size, where output[t] · sold[t] = 0
    plant.model.add_constraint("heat_trade_capacity", bought + sold <= purchase.size, of=name)
    plant.model.add_complementarity(bought, sold)
    plant.supply(name, NETWORK, -sold)
    plant.supply(name, SOLD_HEAT, technology.efficiency * sold)
    return purchase


def _feeding_mode(plant: Plant, technology: Technology) -> Mode:
    if technology.kind == "converter":
        return Mode(NETWORK, NETWORK, np.full(plant.hours, technology.efficiency))
    problem, air_c = plant.problem, plant.series.air_c.mean(axis=0, dtype=float)
    assert problem.routes is not None
    network, mean_air_c = problem.routes.settings, problem.buildings["mean_air_c"].mean()
    source_c = performance.source_c(technology, air_c, mean_air_c, cooling=network.cooling)
    if network.cooling:
        return Mode(NETWORK, NETWORK, performance.cooling_cop(technology, source_c, network.supply_c))
    supply_c = performance.network_c(network, problem.buildings["coldest_air_c"].mean(), air_c)
    cop = performance.heating_cop(technology, source_c, supply_c)
    return Mode(NETWORK, NETWORK, cop, np.inf, performance.capacity_share(technology, source_c))


def _add_store(plant: Plant, name: str, technology: Technology, daily_kwh: float, seasons: Seasons) -> Purchase:
    """No store is larger than the most that a day takes, or if seasonal than a year of such days."""
    limit = daily_kwh / technology.usable_share * (365 if technology.seasonal else 1)
    if name in seasons.planned_kwh:
        return add_guided(plant, name, technology, seasons.planned_kwh[name])
    if technology.seasonal and len(seasons.calendar):
        return add_inter_period_storage(plant, name, technology, limit, seasons.calendar)
    return plant.add_store(name, technology, limit, seasons.may_hold if technology.serves == (NETWORK,) else True)
