"""A heat network as a business: its cash flow, the price of heat that pays, and the least uptake that does.

The operator builds the plant and the shared pipes for all the buildings of the layout. Only `heat_network.uptake` of
them join, large and small alike. Each that does gets its own pipe, pays for its substation, and buys its heat.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gis.core.types import Floats
from gis.core.year import HOURS
from urbanhub.hub.inputs.catalogue import annuity
from urbanhub.hub.routes.pipe_tree import Layout, beyond, pipe_investments
from urbanhub.hub.routes.read import Routes
from urbanhub.hub.settings import Technology


class Asset(NamedTuple):
    price: float
    lifetime_years: float


@dataclass(frozen=True)
class Supply:
    """What the plant costs."""

    fixed_cost: float
    """A year, whoever joins: upkeep, and the annuity of whatever is not among the `assets`."""
    running_cost: float
    """A year, if all join. It follows the heat that is fed in."""
    assets: Sequence[Asset] = ()


@dataclass(frozen=True, eq=False)
class OperatorView:
    figures: dict[str, float]
    """`uptake`, `heat_price`, `heat_kwh`, `investment`, the yearly `revenue` and `cost`, `net_present_value`,
    `break_even_price` at that uptake, and `least_uptake` at that price, which is NaN if not even all would pay."""
    cash_flow: pd.DataFrame
    """By `year` from 0: `investment`, `revenue`, `running_cost`, `residual_value`, `net`, and its `present_value`."""


def operator_view(
    routes: Routes,
    technology: Technology,
    layout: Layout,
    heat_kwh: Floats,
    supply: Supply,
    *,
    price: float | None,
    rate: float,
    years: int,
    hours: int = HOURS,
) -> OperatorView:
    """All the layout's networks as one business, which must sell some heat.

    `heat_kwh` is what each terminal draws in a year, and 0 for a site. `price` is per kWh, or None for the one that
    pays. `rate` is the real interest, and `years` the horizon.
    """
    pipes, uptake = layout.pipes, routes.settings.uptake
    is_site = np.arange(len(heat_kwh)) >= len(routes.building_nodes)
    is_own = beyond(routes, pipes, layout.network_of, 1.0 + is_site) == 1
    prices, lost_kwh = pipe_investments(technology, pipes), pipes["loss_kw"].to_numpy() * hours
    sold_kwh = float(heat_kwh[layout.network_of >= 0].sum())
    per_kwh = supply.running_cost / (sold_kwh + lost_kwh.sum())

    def assets(share: float) -> list[Asset]:
        return [Asset(float(prices @ np.where(is_own, share, 1)), technology.lifetime_years), *supply.assets]

    def running_cost(share: float) -> float:
        fed_kwh = share * sold_kwh + lost_kwh @ np.where(is_own, share, 1)
        return float(supply.fixed_cost + technology.upkeep_share * assets(share)[0].price + per_kwh * fed_kwh)

    def cost(share: float) -> float:
        return running_cost(share) + sum(it.price * annuity(rate, it.lifetime_years) for it in assets(share))

    break_even_price = cost(uptake) / (uptake * sold_kwh)
    price = break_even_price if price is None else price
    revenue, margin = price * uptake * sold_kwh, price * sold_kwh - (cost(1) - cost(0))
    least_uptake = max(cost(0), 0) / margin if margin > 0 else np.inf
    cash_flow = _cash_flow(assets(uptake), revenue, running_cost(uptake), rate, years)
    figures = {
        "uptake": uptake,
        "heat_price": price,
        "heat_kwh": uptake * sold_kwh,
        "investment": cash_flow["investment"].iloc[0],
        "revenue": revenue,
        "cost": cost(uptake),
        "net_present_value": cash_flow["present_value"].sum(),
        "break_even_price": break_even_price,
        "least_uptake": least_uptake if least_uptake <= 1 + 1e-9 else np.nan,
    }
    return OperatorView({name: float(value) for name, value in figures.items()}, cash_flow)


def _cash_flow(assets: Sequence[Asset], revenue: float, running_cost: float, rate: float, years: int) -> pd.DataFrame:
    """Each asset is bought again when its life ends. At the horizon it is worth its remaining annuities."""
    year, investment, residual = np.arange(years + 1), np.zeros(years + 1), 0.0
    for price, life in assets:
        bought = np.arange(0, years, life)
        np.add.at(investment, bought.round().astype(int), price)
        if (left := bought[-1] + life - years) > 0:
            residual += price * annuity(rate, life) / annuity(rate, left)
    flows = {
        "investment": investment,
        "revenue": revenue * (year > 0),
        "running_cost": running_cost * (year > 0),
        "residual_value": residual * (year == years),
    }
    net = flows["revenue"] + flows["residual_value"] - flows["running_cost"] - investment
    return pd.DataFrame({"year": year, **flows, "net": net, "present_value": net / (1 + rate) ** year})
