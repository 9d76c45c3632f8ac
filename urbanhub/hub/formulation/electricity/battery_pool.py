"""The batteries of buildings behind a shared meter, run as one.

A store's equations are homogeneous in its size, so stores of one kind can do together exactly what one store of their
summed size can. Each building still buys its own, with its fixed cost, its least size and its limit.
"""

from collections import defaultdict
from collections.abc import Sequence

from urbanhub.hub.carriers import ELECTRICITY
from urbanhub.hub.formulation.capacities import Built
from urbanhub.hub.formulation.electricity.vehicles import share_out_fleets
from urbanhub.hub.formulation.symbols import Link, Var
from urbanhub.hub.formulation.units import Plant, Purchase
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.hub.settings import Technology


class BatteryPool:
    def __init__(self) -> None:
        self.limits_kwh: dict[str, float] = defaultdict(float)
        """By kind of store: the most that the buildings can buy, or what they have."""

    def buy(self, plant: Plant, name: str, technology: Technology, limit_kwh: float) -> None:
        """A building's part."""
        purchase = plant.purchase(name, technology, limit_kwh)
        self.limits_kwh[name] += purchase.limit
        if plant.sizes is None:
            plant.model.add_to_link(Link.POOL(name), purchase.size)
            plant.model.in_master = True

    def run(self, plant: Plant) -> None:
        """The operation of all that the buildings buy."""
        for name, limit_kwh in self.limits_kwh.items():
            size = limit_kwh
            if plant.sizes is None:
                size = plant.model.sizing_variable(Var.POOLED(name), limit_kwh)
                plant.model.add_to_link(Link.POOL(name), -size)
            plant.run_store(name, plant.problem.technologies[name], Purchase(1.0, size, limit_kwh, size))


def is_battery(technology: Technology) -> bool:
    return technology.kind == "store" and technology.serves == (ELECTRICITY,)


def shared_out(problem: HubProblem, built: Built, flows: Sequence[Flows]) -> tuple[Flows, ...]:
    """The flows by owner, with those of pooled batteries and vehicles given to the buildings in proportion."""
    shared = tuple(dict(own) for own in flows)
    for hub in problem.hubs:
        for name, carrier in flows[hub.owner]:
            if (unit := problem.technologies.get(name)) and is_battery(unit) and unit.place == "building":
                kw = shared[hub.owner].pop((name, carrier))
                sizes = {owner: built.sizes[owner][name] for owner in hub.rows if name in built.sizes[owner]}
                for owner, size in sizes.items():
                    shared[owner][name, carrier] = size / sum(sizes.values()) * kw
    share_out_fleets(problem, shared)
    return shared
