"""A reversible unit that heats or cools on any day, and never does both (Karmellos 2019, equations 4.18 to 4.30)."""

from collections.abc import Mapping, Sequence

import numpy as np

from gis.core.types import Floats
from urbanhub.hub.formulation.modes import Mode
from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.lp.hourly_model import Expression


def add_changeover(
    plant: Plant, name: str, flows: Sequence[tuple[Mode, Expression]], demands_kw: Mapping[str, Floats]
) -> None:
    """The design decides each day by a binary. Once the sizes are known, the day's heat and cold exclude each other."""
    cold = [(mode, flow) for mode, flow in flows if mode.carrier == "cold"]
    heat = [(mode, flow) for mode, flow in flows if mode.carrier not in ("cold", None)]
    if not cold or not heat:
        return
    model, is_last = plant.model, np.arange(plant.hours) % 24 == 23
    outputs = [sum(flow for _, flow in side) for side in (cold, heat)]
    most_kwh = [_daily(_most_kw(plant, side, demands_kw)) for side in (cold, heat)]
    if plant.sizes is None:
        both = (most_kwh[0] > 0) & (most_kwh[1] > 0)
        cools = model.hourly_binary(Var.COOLS(name), both & is_last)
        for output, kwh, allowed in zip(outputs, most_kwh, (cools, 1 - cools), strict=True):
            # Σ cold[t] ≤ M · cools and Σ heat[t] ≤ M · (1 − cools), over each day
            model.add_constraint(
                "one_mode_per_day",
                model.series(both) * output <= model.series(both * is_last * kwh) * allowed,
                over="day",
                of=name,
            )
        return

    totals = []
    for side, output in zip(("cold", "heat"), outputs, strict=True):
        upper_kwh = _daily(model.range(output)[1] * np.ones(plant.hours))
        so_far, before = model.state(Var.SO_FAR(name, side), upper_kwh)
        # so_far[t] = so_far[t−1] + output[t], from midnight
        model.add_constraint("output_so_far", so_far == model.series(~np.roll(is_last, 1)) * before + output, of=name)
        totals.append(model.flow(Var.DAILY(name, side), upper_kwh * is_last))
        # daily[t] = so_far[t] in the day's last hour, where daily heat · daily cold = 0
        model.add_constraint("output_of_day", totals[-1] == model.series(is_last) * so_far, of=name)
    model.add_complementarity(*totals, disjunction=True)


def _most_kw(plant: Plant, flows: Sequence[tuple[Mode, Expression]], demands_kw: Mapping[str, Floats]) -> Floats:
    """Hourly values whose sum over a day these flows cannot pass: their bounds, or the demand and its losses."""
    most_kw = np.zeros(plant.hours)
    for carrier in {str(mode.carrier) for mode, _ in flows}:
        kw = plant.model.range(sum(flow for mode, flow in flows if mode.carrier == carrier))[1] + 0 * most_kw
        if carrier in demands_kw:
            wanted_kw = demands_kw[carrier] + plant.model.range(plant.losses[carrier])[1]
            kw = np.where(_daily(wanted_kw) < _daily(kw), wanted_kw, kw)
        most_kw += kw
    return most_kw


def _daily(kw: Floats) -> Floats:
    """For each hour, the sum over its day."""
    return np.repeat(kw.reshape(-1, 24).sum(axis=1), 24)
