"""How much dearer a technology could be before its buyers would take their next-best choice.

For each buyer, the best plain plant with that technology is set against the best without it, over the year and at the
same meter, while all else runs as designed. Neither is optimised, so what a solver would gain on both cancels out.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from urbanhub.hub.carriers import DISTRICT, ELECTRICITY, NETWORK, THERMAL
from urbanhub.hub.dispatch.accounts import Unit, metered, meters, priced, supplied, units_of
from urbanhub.hub.dispatch.today import PlainPlant, existing_pv_kw
from urbanhub.hub.formulation.capacities import rating_kw
from urbanhub.hub.inputs.existing import BACKUP, KEPT, is_direct, is_kept, lacks_wet_system, technologies_in
from urbanhub.hub.inputs.limits import grid_multiples
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.renovation import RENOVATION
from urbanhub.hub.lp.hourly_model import Flows, summed
from urbanhub.hub.plan import Plan
from urbanhub.hub.settings import Technology

NOTHING = "nothing"
"""The next-best choice where that is simply to go without."""
Option = tuple[tuple[Unit, ...], Flows]
"""A choice's units and their flows."""


@dataclass(frozen=True)
class Margin:
    share: float
    """By which the price could rise. It is below 0 where the design's gap has hidden a better choice."""
    next_best: str
    investment: float


def middle_margin(margins: Sequence[Margin]) -> dict[str, Any]:
    """The rise in price at which half of the investment would turn, and what most of that would turn to."""
    ordered, turned = sorted(margins, key=lambda margin: margin.share), Counter[str]()
    for margin in ordered:
        turned[margin.next_best] += round(margin.investment)
        if 2 * turned.total() >= sum(round(it.investment) for it in ordered):
            return {"main_next_best": turned.most_common(1)[0][0], "main_next_best_margin": max(margin.share, 0.0)}
    return {"main_next_best": None, "main_next_best_margin": None}


def margins_of(problem: HubProblem, plan: Plan, name: str | None) -> list[Margin]:
    """For each owner that buys the technology and has another choice. There are none unless cost alone decided."""
    settings, rate, flows = problem.settings, problem.settings.interest_rate, plan.operation.flows
    is_capped = settings.budget is not None or settings.limits or set(plan.design.operating_weights) != {"opex"}
    is_capped = is_capped or bool(grid_multiples(settings))
    if name is None or settings.objective != "cost" or is_capped or problem.technologies[name].required:
        return []
    at_meters, margins = meters(problem, flows), []
    exchange_kw = flows[DISTRICT]["grid", ELECTRICITY]
    for owner in (*range(len(problem.buildings)), DISTRICT):
        if name not in plan.design.built.sizes[owner]:
            continue
        units, meter = units_of(problem, plan.design.built, owner), at_meters[owner if len(at_meters) > 1 else 0]
        bought = next(unit for unit in units if unit.name == name)
        chosen = tuple(unit for unit in units if _is_thermal(unit)) if _is_thermal(bought) else (bought,)
        without = {key: -kw for key, kw in flows[owner].items() if key[0] in {unit.name for unit in chosen}}
        options = []
        for others, instead in _options(problem, owner, bought, chosen):
            change = summed(without, instead)
            peak_kw = np.abs(exchange_kw - supplied(change, ELECTRICITY, problem.series.hours)).max()
            if peak_kw <= rating_kw(problem.hubs[0], plan.design.built) + 1e-3:
                cost = metered(problem, others, summed(meter, change)).cost(rate)
                options.append((cost, {unit.name: unit.kind for unit in others}))
        options.sort(key=itemgetter(0))
        if (other := next((it for it in options if name not in it[1]), None)) and bought.capex(rate) > 0:
            own = next((cost for cost, names in options if name in names), metered(problem, chosen, meter).cost(rate))
            yearly = bought.capex(rate) + bought.technology.upkeep_share * bought.price
            next_best = next(
                (kind for it, kind in other[1].items() if it not in {unit.name for unit in units}), NOTHING
            )
            margins.append(Margin((other[0] - own) / yearly, next_best, bought.investment))
    return margins


def _is_thermal(unit: Unit) -> bool:
    return (
        unit.technology.place == "building"
        and unit.technology.kind != "pv"
        and unit.technology.serves != (ELECTRICITY,)
    )


def _options(problem: HubProblem, owner: int, bought: Unit, chosen: Sequence[Unit]) -> Iterator[Option]:
    """There are none for a heat network and its buildings, which turn together or not at all."""
    technology = bought.technology
    if technology.kind == "pv":
        yield (), {("pv", ELECTRICITY): existing_pv_kw(problem, owner)}
    elif technology.serves == (ELECTRICITY,) and technology.kind != "microgrid":
        yield (), {}
    elif _is_thermal(bought) and not any(it.technology.input == NETWORK or it.technology.required for it in chosen):
        envelope = tuple(unit for unit in chosen if unit.name == RENOVATION)
        for work in (envelope, ()) if bought in envelope else (envelope,):
            plant = PlainPlant(problem, owner, sum(unit.size for unit in work))
            yield from (((*work, *units), flows) for units, flows in _plain_plant(problem, plant))


def _plain_plant(problem: HubProblem, plant: PlainPlant) -> Iterator[Option]:
    """Each heater that the building could buy or keep, with each chiller."""
    known = technologies_in(problem.technologies, problem.settings, plant.row)
    offered = {name: it for name, it in known.items() if it.available and it.max_size != 0}
    plain = {name: it for name, it in offered.items() if _is_plain(problem, it)}
    chillers = {name: it for name, it in plain.items() if it.serves == ("cold",)}
    is_dry = problem.settings.buildable and lacks_wet_system(known, plant.row.today_heating)
    for heating in _heating_systems(problem, plain, is_dry):
        pipes: tuple[Unit, ...] = ()
        if is_dry and not is_direct(next(iter(heating.values()))) and plant.loads["heating_kw"].any():
            pipes = (priced("wet_system", known["wet_system"], plant.row.floor_area_m2),)
        for name, chiller in chillers.items() or [("", known[problem.settings.today.cooling])]:
            for units, flows in plant.ways(heating, name, chiller):
                if all(
                    it.name in offered and it.size <= 1.001 * (it.technology.max_size or np.inf) for it in units + pipes
                ):
                    yield units + pipes, flows


def _heating_systems(
    problem: HubProblem, plain: dict[str, Technology], is_dry: bool
) -> Iterator[dict[str, Technology]]:
    """A heat pump gets an electric backup, and a heater that makes no hot water a water heater."""
    needs_pump = problem.settings.buildable and not is_dry and any(it.group == "heat_pump" for it in plain.values())
    for name, heater in plain.items():
        if "heat" not in heater.serves or (heater.backup_only and needs_pump):
            continue
        heating, backup = {name: heater}, KEPT + BACKUP if is_kept(heater) else BACKUP
        if heater.kind == "heat_pump" and backup in plain:
            heating[backup] = plain[backup]
        if "hot_water" in heater.serves:
            yield heating
        else:
            yield from (heating | {other: it} for other, it in plain.items() if it.serves == ("hot_water",))


def _is_plain(problem: HubProblem, technology: Technology) -> bool:
    return (
        technology.kind in ("converter", "heat_pump")
        and technology.place == "building"
        and set(technology.serves) <= set(THERMAL)
        and technology.input in (ELECTRICITY, *problem.fuels.index)
        and not (technology.min_load or technology.electric_efficiency)
    )
