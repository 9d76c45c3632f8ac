"""Where a search starts: a guess at the prices, and the designs that are likeliest to be feasible."""

from collections.abc import Iterator, Sequence

import numpy as np

from gis.core.types import Floats, Ints
from urbanhub.hub.carriers import REINFORCEMENT, SUBSTATION
from urbanhub.hub.formulation.building.plant_room import CYLINDER
from urbanhub.hub.formulation.electricity.grid import OTHER
from urbanhub.hub.formulation.symbols import ELECTRICITY_BALANCE, Link, Var
from urbanhub.hub.inputs.existing import BACKUP, KEPT
from urbanhub.hub.inputs.grid_tariff import GridTariff
from urbanhub.hub.inputs.problem import HubProblem, Series
from urbanhub.hub.inputs.typical_days import TYPICAL_COP, TypicalDays
from urbanhub.hub.inputs.validation import generates
from urbanhub.hub.lp.block import ONE, Block
from urbanhub.hub.lp.keys import Key
from urbanhub.hub.routes.pipe_tree import roots_of

OPTIONAL_LINKS = (Link.NETWORK_HEAT_BALANCE, Link.MICROGRID_IN, Link.MICROGRID_OUT)


def modest_designs(problem: HubProblem, blocks: Sequence[Block]) -> list[list[Ints]]:
    """`Program.modest`: today's system, kept or renewed; failing that, boilers and chillers; and failing those, any
    units with which a building stands alone. The first two ask least of a transformer and of a budget.
    """
    always = {name for name, unit in problem.technologies.items() if unit.required or unit.serves == ("cold",)}
    always -= set() if problem.technologies[SUBSTATION].required else {SUBSTATION}
    always |= {REINFORCEMENT}
    boilers = (
        always
        | {"wet_system"}
        | {
            name
            for name, unit in problem.technologies.items()
            if unit.input in problem.fuels.index and not unit.electric_efficiency
        }
    )
    todays = {}
    for row in problem.buildings.itertuples():
        own = {row.today_heating, row.today_hot_water}
        cylinder = {CYLINDER} if problem.technologies[row.today_hot_water].needs_cylinder else set()
        todays[f"{row.id} services"] = always | own | cylinder | {KEPT + name for name in (*own, BACKUP)}

    def other_than(usual: set[str], block: Block) -> Ints:
        purchases = (Var.SIZE, Var.PIECE, Var.RENOVATED)
        others = (
            at for key, at in block.yearly.items() if key.kind in purchases and (key.unit or "renovation") not in usual
        )
        return np.concatenate([np.fromiter(others, int), shared(block)])

    def shared(block: Block) -> Ints:
        used = [link.indices for key, link in block.links.items() if key.kind in OPTIONAL_LINKS]
        return np.setdiff1d(np.concatenate([[ONE], *used]), ONE)

    return [
        [other_than(todays.get(block.name, boilers), block) for block in blocks],
        [other_than(boilers, block) for block in blocks],
        [shared(block) for block in blocks],
    ]


def first_prices(problem: HubProblem, days: TypicalDays) -> dict[str, dict[Key, Floats]]:
    """`Program.guess`. Electricity is worth the least that buying or making it costs, and less as the sun rises.

    A network's heat is worth what a heat pump would need for it.
    """
    series, weights = days.series, np.repeat(days.weights, 24)
    sun = np.minimum(series.ghi_w_m2 / 1000, 1)
    dearest = np.min([series.import_price, *_running_costs(problem, series)], axis=0)
    price = dearest + sun * np.minimum(series.export_price - dearest, 0)
    price = price + problem.tariffs.carbon_price_per_t / 1000 * series.grid_carbon_kg_kwh
    values = {"cost": price, "opex": price, "carbon_kg": series.grid_carbon_kg_kwh, "import_kwh": 1 - sun}
    shares = {
        Link.NETWORK_HEAT_BALANCE(network): 1 / TYPICAL_COP
        for network in (roots_of(problem.routes) if problem.routes else ())
    }
    shares |= dict.fromkeys(
        [ELECTRICITY_BALANCE]
        if problem.settings.strategy == "coordinated"
        else [Link.MICROGRID_IN(), Link.MICROGRID_OUT()],
        1.0,
    )
    guess = {total: {link: share * weights * kwh for link, share in shares.items()} for total, kwh in values.items()}
    if problem.tariffs.metering == "gross":  # Use is worth the import price, and generation its export price instead.
        tariff = GridTariff.of(problem.tariffs, series)
        for total in ("cost", "opex"):
            guess[total][ELECTRICITY_BALANCE] = weights * tariff.buy * (ELECTRICITY_BALANCE in shares)
            for source in (OTHER, *(prices := problem.export_prices())):
                paid = prices.get(source, series.export_price)
                guess[total][Link.GROSS_GENERATION(source)] = weights * (
                    tariff.sell - series.export_price + paid - tariff.buy
                )
    return {total: _in_each_hub(problem, prices) for total, prices in guess.items()} if problem.split else guess


def _in_each_hub(problem: HubProblem, prices: dict[Key, Floats]) -> dict[Key, Floats]:
    prices = prices | ({Link.LINE_END(): prices[ELECTRICITY_BALANCE]} if problem.lines else {})
    hubs = range(len(problem.hubs))
    return prices | {key.kind(*key.which, hub): values for key, values in prices.items() for hub in hubs}


def _running_costs(problem: HubProblem, series: Series) -> Iterator[Floats]:
    """What each kind of engine on offer pays for the fuel of a kWh of electricity."""
    for place in ("building", "district"):
        for engine in problem.offered("converter", place=place).values():
            if generates(engine) and engine.input in problem.fuels.index:
                fuel = series.fuel_prices[problem.fuels.index.get_loc(engine.input)]
                yield fuel / (engine.electric_efficiency or engine.efficiency)
