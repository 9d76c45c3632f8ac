"""Vehicles whose charging is shifted within each stay.

Each kind of stay has its own balance, so no vehicle can take what another needs. The equations are homogeneous in the
number of vehicles, so all at home behind one meter are one fleet, and so are all at work.
"""

from collections.abc import Sequence

import numpy as np

from gis.core.types import Floats, Ints
from urbanhub.hub.carriers import ELECTRICITY, VEHICLES
from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.vehicles import PLACES, stays_at
from urbanhub.hub.lp.hourly_model import Flows

WEAR_PER_H = 0.1
"""An hour's wait counts as this share of a battery's cycle, so that no vehicle waits for nothing."""


def add_shifted_charging(plant: Plant, name: str, place: str, on_arrival_kw: Floats) -> None:
    """A fleet that would draw this if it charged at once.

    Stays over midnight are alike on all days, so it does not matter to which day their morning is counted.
    """
    if not on_arrival_kw.any():
        return
    model, hour = plant.model, np.arange(plant.hours) % 24
    daily_kwh = plant.padded(np.repeat(on_arrival_kw.reshape(-1, 24).sum(axis=1, dtype=float), 24))
    for stay in stays_at(place, plant.problem.vehicles.charger_kw):
        charge = model.flow(Var.CHARGE(name, stay.arrival_h), daily_kwh * stay.most_kw[hour])
        deferred, before = model.state(Var.DEFERRED(name, stay.arrival_h), daily_kwh * stay.most_deferred_kwh[hour])
        due = model.series(daily_kwh * stay.on_arrival_kw[hour])
        # deferred[t] = deferred[t−1] + the charge on arrival[t] − charge[t], and is 0 when they leave
        model.add_constraint("vehicle_balance", deferred == before + due - charge, of=f"{place}_{stay.arrival_h}")
        model.add_to_total("wear_kwh", WEAR_PER_H * deferred)
        plant.supply(name, ELECTRICITY, -charge)


def add_fleets(plant: Plant, rows: Ints) -> None:
    """Those of these buildings, which share a meter."""
    for place in PLACES:
        on_arrival_kw = plant.series.vehicles_kw[_parked_at(plant.problem, rows, place)].sum(axis=0, dtype=float)
        add_shifted_charging(plant, _fleet(place), place, on_arrival_kw)


def share_out_fleets(problem: HubProblem, flows: Sequence[Flows]) -> None:
    """Moves each fleet's charging from its hub's flows to the buildings', in proportion to their vehicles."""
    for hub in problem.hubs:
        for place in PLACES:
            if (kw := flows[hub.owner].pop((_fleet(place), ELECTRICITY), None)) is not None:
                rows = _parked_at(problem, hub.rows, place)
                numbers = problem.buildings["vehicles"].to_numpy()[rows]
                for row, share in zip(rows, (numbers / numbers.sum()).tolist(), strict=True):
                    flows[row][VEHICLES, ELECTRICITY] = share * kw


def _parked_at(problem: HubProblem, rows: Ints, place: str) -> Ints:
    own = problem.buildings.iloc[rows]
    return np.asarray(rows[(own["parked_at"] == place) & (own["vehicles"] > 0)])


def _fleet(place: str) -> str:
    return f"{VEHICLES}-{place}"
