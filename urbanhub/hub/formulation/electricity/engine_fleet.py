"""The relaxation in which a search weighs CHP: no unit commitment, and the units' spare capacity run as one engine.

An engine that rejects its heat makes the same electricity in any building. Left in the buildings' blocks, that use
swings from nothing to everything with the price, and the proposals mix very slowly. Pooled, it is held in the master.
"""

from collections.abc import Sequence

from urbanhub.hub.carriers import ELECTRICITY
from urbanhub.hub.formulation.symbols import Link, Var
from urbanhub.hub.formulation.unit_commitment import least_fuel_share
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.settings import Technology


def can_drop_commitment(technology: Technology) -> bool:
    """A unit that is more efficient at part load than at full load could do better than the relaxation allows."""
    return bool(technology.available and technology.min_load and least_fuel_share(technology) >= technology.min_load)


def may_be_unwanted(problem: HubProblem) -> bool:
    """Whether a design could gain by making less electricity from its fuel, as an engine at part load does."""
    prices = [problem.series.import_price.min(), problem.series.export_price.min(), *problem.export_prices().values()]
    upkeep = max(
        it.upkeep_per_kwh * bool(it.electric_efficiency and it.part_load_fuel) for it in problem.technologies.values()
    )
    return problem.is_limited or bool(problem.lines or problem.settings.limits) or min(prices) < upkeep


def run_spare_capacity(plant: Plant, lenders: Sequence[Plant]) -> None:
    for name in dict.fromkeys(name for lender in lenders for name in lender.lent_kw or ()):
        technology, most_kw = plant.problem.technologies[name], sum((it.lent_kw or {}).get(name, 0.0) for it in lenders)
        kw = plant.model.flow(Var.OUTPUT(name, "fleet"), most_kw)
        plant.model.add_to_link(Link.SPARE(name), -kw)
        plant.supply(name, technology.input, -kw / technology.electric_efficiency)
        plant.deliver(name, technology, ELECTRICITY, kw)
