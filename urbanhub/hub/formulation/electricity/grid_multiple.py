"""The grid multiple as a limit: no hour's flow is more than so many times its day's mean (Middelhauve 2022, 1.30)."""

import numpy as np

from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.lp.hourly_model import Expression


def limit_grid_multiple(plant: Plant, side: str, flow: Expression, multiple: float) -> None:
    """`side` is `import` or `export`. Once the sizes are known, an hour may pass the limit at a high price.

    The day's sum and its highest hour are states, since a replay has no rows over a day.
    """
    model, hour = plant.model, np.arange(plant.hours) % 24
    most_kw = model.range(flow)[1] * np.ones(plant.hours)
    daily_kwh = np.repeat(most_kw.reshape(-1, 24).sum(axis=1), 24) + 1
    same_day, is_last = model.series(hour > 0), model.series(hour == 23)
    so_far, earlier = model.state(Var.SO_FAR("grid", side), daily_kwh)
    highest, before = model.state(Var.HIGHEST(side), daily_kwh)
    excess = model.flow(Var.EXCESS(side), most_kw * (plant.sizes is not None))
    model.add_to_total("excess_kwh", excess)
    # so_far[t] = so_far[t−1] + flow[t], from midnight
    model.add_constraint("exchange_so_far", so_far == same_day * earlier + flow, of=side)
    # flow[t] ≤ highest[t] + excess[t]
    model.add_constraint("highest_of_hour", flow <= highest + excess, of=side)
    # highest[t−1] ≤ highest[t], from midnight
    model.add_constraint("highest_so_far", same_day * before <= highest, of=side)
    # highest[t] ≤ the grid multiple · so_far[t] / 24, in the day's last hour
    model.add_constraint("grid_multiple", is_last * highest <= multiple / 24 * is_last * so_far, of=side)
