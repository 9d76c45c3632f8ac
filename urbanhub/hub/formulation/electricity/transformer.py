"""A hub's transformer, which closes its electricity balance, and the connection to the upstream grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gis.core.types import Floats
from urbanhub.hub.carriers import ELECTRICITY, REINFORCEMENT
from urbanhub.hub.formulation.electricity.grid import add_exchange, add_meter, generation_by_source
from urbanhub.hub.formulation.electricity.grid_multiple import limit_grid_multiple
from urbanhub.hub.formulation.symbols import Link, Var
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.inputs.limits import grid_multiples
from urbanhub.hub.lp.hourly_model import Expression, first, summed


@dataclass(frozen=True, eq=False)
class Behind:
    """What lies behind a connection, in each hour."""

    draw_kw: Floats
    """The most that it could draw, and then feed in."""
    feed_kw: Floats
    appliances_kw: Floats
    generation_kw: dict[str, Floats]
    """By source that the meter must tell apart: the most that it could make."""

    def __add__(self, other: "Behind") -> "Behind":
        return Behind(
            self.draw_kw + other.draw_kw,
            self.feed_kw + other.feed_kw,
            self.appliances_kw + other.appliances_kw,
            summed(self.generation_kw, other.generation_kw),
        )


def close_balances(plants: Sequence[Plant], appliances_kw: Floats) -> Behind:
    """Balances the carriers of a hub's plants, and passes their electricity and their generation on to its links."""
    hours = len(appliances_kw)
    draw_kw = feed_kw = np.zeros(hours)
    most_kw: dict[str, Floats] = {}
    for plant in plants:
        if ELECTRICITY in plant.balances:
            least, most = plant.model.range(plant.balances[ELECTRICITY])
            draw_kw, feed_kw = draw_kw - first(least, hours), feed_kw + first(most, hours)
        for source, kw in ({} if _has_own_meters(plant) else generation_by_source(plant)).items():
            most_kw[source] = most_kw.get(source, 0.0) + first(plant.model.range(kw)[1], hours)
            plant.model.add_to_link(_generation(plant)(source), kw)
        plant.add_energy_balances()
    return Behind(draw_kw, feed_kw, appliances_kw, most_kw)


def add_transformer(plant: Plant, behind: Behind, rating_kw: float | None, peak_kw: float | None) -> None:
    """It leads to the town's lines if there are any, and else upstream. `peak_kw` is as for `add_peak_charge`."""
    model, settings, lines = plant.model, plant.problem.settings, plant.problem.lines
    limit_kw, added_kw = (np.inf, 0.0) if rating_kw is None else _reinforced(plant, behind, rating_kw)
    kinds = (Var.FROM_LINES, Var.TO_LINES) if lines else (Var.IMPORT, Var.EXPORT)
    imported, exported = add_exchange(plant, behind.draw_kw, behind.feed_kw, limit_kw, kinds)
    if not isinstance(added_kw, float):
        # import[t] + export[t] ≤ transformer_kw + the reinforcement's size
        model.add_constraint("transformer_rating", imported + exported <= rating_kw + added_kw)
    plant.supply("grid", ELECTRICITY, imported - exported)
    if lines:
        model.add_to_link(Link.LINE_END(), exported - imported)
    else:
        connect_upstream(plant, imported, exported, behind, peak_kw)

    if plant.sizes is not None and (lines or limit_kw < behind.draw_kw.max()):
        plant.add_shortfall(ELECTRICITY, np.maximum(behind.draw_kw, 0))
    elif plant.sizes is None and settings.unserved_share:
        shed = plant.add_shortfall(ELECTRICITY, behind.appliances_kw)
        allowed = settings.unserved_share * model.series(behind.appliances_kw)
        # Σ unserved[t] ≤ unserved_share · Σ appliances[t], over an island's year
        model.add_constraint("unserved_share", shed <= allowed, over="year")
    plant.add_energy_balances()
    model.in_master = True


def connect_upstream(
    plant: Plant, imported: Expression, exported: Expression, behind: Behind, peak_kw: float | None
) -> None:
    """Counts the exchange with the upstream grid, and bills it unless the buildings have meters of their own."""
    model = plant.model
    model.add_to_total("import_kwh", imported)
    model.add_to_total("export_kwh", exported)
    model.add_to_total("exchange_kwh", imported + exported)
    for side, multiple in grid_multiples(plant.problem.settings).items():
        limit_grid_multiple(plant, side, imported if side == "import" else exported, multiple)
    if _has_own_meters(plant):
        model.add_complementarity(imported, exported)
        return

    def back(source: str, kw: Expression) -> None:
        model.add_to_link(_generation(plant)(source), -kw)

    add_meter(plant, imported, exported, behind.appliances_kw, peak_kw, behind.generation_kw, back)


def _reinforced(plant: Plant, behind: Behind, rating_kw: float) -> tuple[float, Expression]:
    """The highest rating that the transformer can get, and what is added to it."""
    technology = plant.offered(REINFORCEMENT, place="district").get(REINFORCEMENT)
    if technology is None or plant.problem.settings.islanded:
        return rating_kw, 0.0
    wanted_kw = max(behind.draw_kw.max(), behind.feed_kw.max()) - rating_kw
    purchase = plant.purchase(REINFORCEMENT, technology, max(float(wanted_kw), 1.0))
    return rating_kw + purchase.limit, purchase.size


def _generation(plant: Plant) -> Link:
    return Link.GROSS_GENERATION if plant.problem.tariffs.metering == "gross" else Link.GENERATION


def _has_own_meters(plant: Plant) -> bool:
    return plant.problem.settings.strategy == "individual"
