"""What the hub's own model says a building costs, alone and on a network, and what heat costs at each plant site.

PV, appliances and vehicles are left out, since they are the same either way, and electricity is bought at its tariff.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from gis.core.executors import parallel_map
from gis.core.types import Floats, Ints, Progress, silent
from urbanhub.hub.carriers import ELECTRICITY, SUBSTATION
from urbanhub.hub.design.infeasibility import in_buildings
from urbanhub.hub.formulation.capacities import connection_kw
from urbanhub.hub.formulation.central_plant import Seasons, add_sites
from urbanhub.hub.formulation.district import District, timeline_of
from urbanhub.hub.formulation.symbols import ELECTRICITY_BALANCE, Link, Var
from urbanhub.hub.formulation.units import REJECTED, Plant
from urbanhub.hub.inputs.catalogue import site_units
from urbanhub.hub.inputs.existing import KEPT
from urbanhub.hub.inputs.grid_tariff import GridTariff
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import LOADS, TypicalDays, typical_days
from urbanhub.hub.lp.block import Block, Lp, expand
from urbanhub.hub.lp.highs import Solver
from urbanhub.hub.lp.program import weighted
from urbanhub.hub.solvers.pricing import Leaf, price

TYPICAL_DAYS = 10
TOLERANCE = 0.005
"""Of a building's search, as a share of what its heat would cost as electricity at a COP of 3."""
PLANT_SIZES = 10
"""A site's plant is designed for so many amounts of heat, from a small street's to the town's."""
WARM = {"heat", "hot_water"}


@dataclass(frozen=True, eq=False)
class PlantCurve:
    """A site's yearly cost, which is linear between these amounts of heat. It cannot give more than the last."""

    kwh: Floats
    """Rising from 0. Empty if nothing at the site can feed a network."""
    cost: Floats
    capex: Floats = field(default_factory=lambda: np.zeros(0))
    """The part of the cost that repays the `investment`."""
    investment: Floats = field(default_factory=lambda: np.zeros(0))

    def at(self, kwh: Floats) -> Floats:
        """A plant that gives nothing is not built."""
        return np.where(kwh > 0, np.interp(kwh, self.kwh, self.cost, right=np.inf) if len(self.kwh) else np.inf, 0.0)

    def mean_price(self, kwh: float) -> float:
        """Per kWh, if it gives so much, or else as much as it can."""
        given_kwh = np.clip(kwh, 1.0, self.kwh[-1:])
        return float((self.at(given_kwh) / given_kwh)[0]) if len(self.kwh) else np.inf


@dataclass(frozen=True, eq=False)
class Prices:
    buildings: pd.DataFrame
    """`individual` and `connected`, the yearly cost either way, the second without the network's heat and infinite if
    it cannot join; the `heat_kwh` and the `peak_kw` that it would draw; and its best `individual_heating`."""
    plants: list[PlantCurve]
    heat_price: float
    """Per kWh: the lowest mean at any site, for a tenth of the town. It values what pipes lose and renovation saves."""


def priced(
    problem: HubProblem, stands_for: Floats, executor: Executor | None = None, progress: Progress = silent
) -> Prices:
    """Each of the problem's buildings `stands_for` so many times its own heat. Raises InfeasibleError."""
    count, series = problem.settings.typical_days, problem.series
    nothing = np.zeros_like(series.electricity_kw)
    problem = replace(problem, series=replace(series, electricity_kw=nothing, vehicles_kw=nothing))
    days = typical_days(problem.series, TYPICAL_DAYS if count == "auto" else count)
    loads = np.array([stands_for @ getattr(days.series, name) for name in LOADS])
    least_kwh = float(np.median((series.heating_kw + series.hot_water_kw).sum(axis=1)))
    plants = _plants(problem, days, loads, least_kwh)
    tenth_kwh = max(float(_town_kw(loads) @ np.repeat(days.weights, 24)) / 10, least_kwh)
    heat_price = max(min((plant.mean_price(tenth_kwh) for plant in plants if len(plant.kwh)), default=0.0), 0.0)

    district = District(_with_site(problem, 0), days, None, problem.hubs[0])
    tasks = (_Building.of(district, row, heat_price) for row in range(len(problem.buildings)))
    rows = list(parallel_map(_solved, tasks, progress, "pricing buildings", executor=executor, count=len(stands_for)))
    table = pd.DataFrame(rows)
    if lacking := np.flatnonzero(np.isinf(table["individual"])).tolist():
        raise in_buildings(replace(problem, routes=None), days, lacking)
    return Prices(table.assign(peak_kw=connection_kw(problem, table["peak_kw"])), plants, heat_price)


def _with_site(problem: HubProblem, site: int) -> HubProblem:
    """With every building next to this site, and no other."""
    routes = problem.routes
    assert routes is not None
    site_nodes = np.where(np.arange(len(routes.site_nodes)) == site, 0, -1)
    near = replace(routes, edges=routes.edges[:0], building_nodes=np.zeros(len(problem.buildings), int))
    settings = problem.settings.model_copy(update={"strategy": "coordinated", "limits": {}})
    return replace(problem, routes=replace(near, site_nodes=site_nodes), settings=settings)


def _block(plant: Plant, days: TypicalDays) -> tuple[Block, Floats]:
    """The plant's block, and its columns' cost with their electricity."""
    plant.add_energy_balances()
    block = expand(plant.model.equations(), timeline_of(plant, days))
    cost = weighted(block, {"cost": 1.0})
    if ELECTRICITY_BALANCE in block.links:
        buy = GridTariff.of(plant.problem.tariffs, days.series).buy * np.repeat(days.weights, 24)
        cost = cost - buy @ block.links[ELECTRICITY_BALANCE]
    return block, cost


@dataclass(frozen=True, eq=False)
class _Building:
    """A task for a worker. Each array has a value for each column."""

    lp: Lp
    cost: Floats
    drawn_kwh: Floats
    heat_price: float
    tolerance: float
    purchases: dict[str, Ints]
    """By unit that makes heat or hot water: its size, and then its binaries."""
    given_kwh: dict[str, Floats]
    """By the same units: the heat and the hot water that they give in a year."""

    @staticmethod
    def of(district: District, row: int, heat_price: float) -> "_Building":
        days, technologies = district.days, district.problem.technologies
        assert days is not None
        block, cost = _block(district.building_plants(row, elastic=False)[0], days)
        weights, link = np.repeat(days.weights, 24), block.links.get(Link.NETWORK_HEAT_BALANCE(0))
        purchases = {
            name: np.array(
                [at for key, at in block.yearly.items() if key.unit == name and key.kind in (Var.SIZE, Var.PIECE)]
            )
            for name, it in technologies.items()
            if Var.SIZE(name) in block.yearly and it.kind in ("converter", "heat_pump") and WARM & set(it.serves)
        }
        heat_kw = days.series.heating_kw[row] + days.series.hot_water_kw[row]
        return _Building(
            block.lp,
            cost,
            0 * cost if link is None else -weights @ link,
            heat_price,
            TOLERANCE * abs(float(heat_kw * days.series.import_price @ weights)) / 3,
            purchases,
            {name: _warmth_kwh(block, name, weights) for name in purchases},
        )

    def best(self, without: list[str]) -> Floats | None:
        lp = self.lp.closed(np.concatenate([self.lp.integer[:0], *(self.purchases[name] for name in without)]))
        found = price(lp, self.cost + self.heat_price * self.drawn_kwh, [Leaf.root(lp)], self.tolerance).proposals
        return found[0].x if found else None


def _warmth_kwh(block: Block, unit: str, weights: Floats) -> Floats:
    kwh = np.zeros(len(block.lp.lower) + 1)
    for key, columns in block.columns.items():
        if key.kind is Var.OUTPUT and key.unit == unit and key.which[-1] not in ("cold", REJECTED, ELECTRICITY):
            kwh[columns[: len(weights)]] = weights
    return kwh[:-1]  # The last is where the absent columns have gone.


def _solved(building: _Building) -> dict[str, object]:
    own = [name for name in building.purchases if name != SUBSTATION]
    alone = building.best([name for name in building.purchases if name == SUBSTATION])
    if alone is None:
        return {"individual": np.inf}
    joined = building.best(own) if SUBSTATION in building.purchases else None
    given_kwh = {"": 0.5} | {name: float(building.given_kwh[name] @ alone) for name in own}
    heating = max(given_kwh, key=given_kwh.__getitem__).removeprefix(KEPT)
    row: dict[str, object] = {"individual": float(building.cost @ alone), "individual_heating": heating}
    if joined is None:
        return row | {"connected": np.inf, "heat_kwh": 0.0, "peak_kw": 0.0}
    drawn = {
        "heat_kwh": float(building.drawn_kwh @ joined),
        "peak_kw": float(joined[building.purchases[SUBSTATION][0]]),
    }
    return row | {"connected": float(building.cost @ joined)} | drawn


def _town_kw(loads: Floats) -> Floats:
    return np.asarray(loads[LOADS.index("heating_kw")] + loads[LOADS.index("hot_water_kw")])


def _plants(problem: HubProblem, days: TypicalDays, loads: Floats, least_kwh: float) -> list[PlantCurve]:
    """Sites with the same units and the same waste heat share a curve."""
    assert problem.routes is not None
    curves, plants, settings = dict[object, PlantCurve](), [], problem.routes.settings
    for site, (name, units) in enumerate(site_units(problem.technologies, settings).items()):
        kind = (
            tuple(units.values()),
            tuple(settings.sites[name].existing.items()),
            days.series.waste_heat_kw[site].tobytes(),
        )
        if kind not in curves:
            curves[kind] = _plant(_with_site(problem, site), days, site, loads, least_kwh)
        plants.append(curves[kind])
    return plants


def _plant(problem: HubProblem, days: TypicalDays, site: int, loads: Floats, least_kwh: float) -> PlantCurve:
    """The cheapest plant for each of some shares of the town's hourly heat, up to twice all of it."""
    town_kwh = float(_town_kw(loads) @ np.repeat(days.weights, 24))
    points = []
    for share in np.geomspace(min(least_kwh / town_kwh, 0.1), 2, PLANT_SIZES) if town_kwh else ():
        plant = Plant("site", problem, days.series, days.series.hours, None)
        may_hold = ~np.repeat(days.hard, 24) | (np.arange(days.series.hours) % 24 < 23)
        if not add_sites(plant, share * loads, Seasons(days.calendar, may_hold, {}), None):
            break
        block, cost = _block(plant, days)
        lp, wanted_kw = block.lp, share * _town_kw(loads)
        matrix = sparse.vstack([lp.matrix, block.links[Link.NETWORK_HEAT_BALANCE(site)]]).tocsc()
        lp = replace(
            lp, matrix=matrix, row_lower=np.r_[lp.row_lower, wanted_kw], row_upper=np.r_[lp.row_upper, wanted_kw]
        )
        solver = Solver(mip_rel_gap=TOLERANCE).load(lp, cost, integer=True)
        if not solver.solve():
            break
        totals = (float(weighted(block, {name: 1.0}) @ solver.x()) for name in ("capex", "investment"))
        points.append((share * town_kwh, solver.value, *totals))
    smallest = [(0.0, *points[0][1:])] if points else []
    return PlantCurve(*np.reshape(smallest + points, (-1, 4)).T)
