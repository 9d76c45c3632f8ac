"""An installer's rules on which units go together in one building."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from gis.core.types import Floats
from urbanhub.hub.formulation.units import Plant, Purchase
from urbanhub.hub.formulation.valid_inequalities import limit_daily_output
from urbanhub.hub.inputs.catalogue import smallest_size
from urbanhub.hub.inputs.existing import is_kept
from urbanhub.hub.lp.hourly_model import Expression
from urbanhub.hub.settings import Technology

FILLS_PER_DAY = 3.0
"""A heat pump's cylinder holds at least a third of the hot water that it makes in a day. An estimate."""
ENGINE_FILLS_PER_DAY = 2.0
"""An engine's holds half, so that it can stand still for twelve hours, as through a sunny day. An estimate."""
LEAST_TANK_H = 0.25
"""A tank holds at least so many hours of the coldest day's mean heating, or the plant would cycle. An estimate."""
CYLINDER = "hot_water_tank"


def limit_groups(plant: Plant, converters: Mapping[str, Technology], purchases: Mapping[str, Purchase]) -> None:
    """Of the units that heat the rooms, a building has one of each group, beside any that it is required to have."""
    groups = defaultdict(list)
    for name, purchase in purchases.items():
        technology = converters[name]
        is_choice = not (technology.required or isinstance(purchase.bought, float))
        if technology.group and "heat" in technology.serves and is_choice:
            groups[technology.group].append(purchase.bought)
    for group, bought in groups.items():
        if len(bought) > 1:
            # Σ bought ≤ 1, over the units of a group, kept or new
            plant.model.add_constraint("one_of_group", sum(bought) <= 1, of=group)


def limit_water_heaters(plant: Plant, converters: Mapping[str, Technology], purchases: Mapping[str, Purchase]) -> None:
    """A new water heater would be a second backup where a heat pump and a boiler both make hot water."""
    makers = {name: converters[name] for name in purchases if "hot_water" in converters[name].serves}
    choices = {
        name: it for name, it in makers.items() if not (it.required or isinstance(purchases[name].bought, float))
    }
    grouped = {name: it.group for name, it in choices.items() if it.group and "heat" in it.serves}
    if (groups := len(set(grouped.values()))) < 2:
        return
    for name, technology in choices.items():
        if technology.serves == ("hot_water",) and not is_kept(technology):
            bought = sum(purchases[it].bought for it in (name, *grouped))
            # Σ bought ≤ the number of groups, over a water heater and the groups' units that make hot water
            plant.model.add_constraint("one_hot_water_backup", bought <= groups, of=name)


def require_cylinder(
    plant: Plant, cylinder: Purchase, outputs: Sequence[tuple[Technology, Expression]], demand_kw: Floats
) -> None:
    """`outputs` are the units that need a cylinder, each with its hot water."""
    model, made = plant.model, sum(kw for _, kw in outputs)
    held = sum(kw / (ENGINE_FILLS_PER_DAY if it.electric_efficiency else FILLS_PER_DAY) for it, kw in outputs)
    # Σ hot water[t] of heat pumps / 3 + Σ hot water[t] of engines / 2 ≤ the cylinder's size, over each day
    model.add_constraint("cylinder_size", held <= cylinder.size / 24, over="day")
    most = model.series(demand_kw) * cylinder.bought + plant.losses["hot_water"]
    # Σ hot water[t] of those units ≤ Σ (demand[t] · the cylinder is bought + losses[t]), over each day
    model.add_valid_inequality("cylinder_if_needed", made <= most, over="day")


def in_proportion(tank: Technology, heating_kw: Floats) -> Technology:
    """A tank for heat or hot water, with the smallest size that suits a building of this heating load."""
    if tank.sizes or tank.serves not in (("heat",), ("hot_water",)):
        return tank
    least_kwh = min(LEAST_TANK_H * float(heating_kw.reshape(-1, 24).mean(axis=1).max()), tank.max_size or np.inf)
    return tank.model_copy(update={"min_size": max(tank.min_size, least_kwh)})


def suitable_tanks(stores: Mapping[str, Technology], loads: Mapping[str, Floats]) -> dict[str, Technology]:
    """In sizes that suit the building, and without any cold store that the hottest day would not empty."""
    cold_kwh = loads["cooling_kw"].reshape(-1, 24).sum(axis=1).max()
    return {
        name: in_proportion(store, loads["heating_kw"])
        for name, store in stores.items()
        if store.required or store.serves != ("cold",) or smallest_size(store) <= cold_kwh
    }


def limit_backups(plant: Plant, converters: Mapping[str, Technology], purchases: Mapping[str, Purchase]) -> None:
    """Where a heat pump could heat the rooms, a unit that is `backup_only` comes only with one."""
    heaters = {name: converters[name] for name in purchases if "heat" in converters[name].serves}
    heat_pumps = [purchases[name].bought for name, technology in heaters.items() if technology.kind == "heat_pump"]
    if not heat_pumps or any(isinstance(bought, float) for bought in heat_pumps):
        return
    for name, technology in heaters.items():
        if technology.backup_only and not technology.required:
            # the backup is bought ≤ Σ bought, over the heat pumps
            plant.model.add_constraint("backup_only", purchases[name].share <= sum(heat_pumps), of=name)


def require_emitters(plant: Plant, kind: str, floor_m2: float, outputs: Sequence[Expression], heat_kw: Floats) -> None:
    """The `outputs` are heat that needs `radiators` or a `wet_system`, which are bought for the whole floor area."""
    model, technology, given = plant.model, plant.offered(kind).get(kind), sum(outputs)
    bought = 0.0
    if technology and floor_m2 <= (technology.max_size or np.inf):
        whole = technology.model_copy(update={"min_size": max(floor_m2, technology.min_size)})
        bought = plant.purchase(kind, whole, floor_m2).bought
        limit_daily_output(plant, kind, "heat", heat_kw, bought, given)
    # Σ heat[t] that needs new radiators ≤ M · bought, over each day
    model.add_constraint("new_radiators", given <= model.series(model.range(given)[1]) * bought, of=kind, over="day")
