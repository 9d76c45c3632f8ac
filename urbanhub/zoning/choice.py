"""Which buildings join which network, how sure that is, and by what margin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gis.core.types import Bools, Floats, Ints
from urbanhub.hub.lp.program import relative_gap
from urbanhub.zoning import exact
from urbanhub.zoning.bound import lower_bound
from urbanhub.zoning.market import NONE, Answer, Forest, Market
from urbanhub.zoning.trees import grown, searched


@dataclass(frozen=True, eq=False)
class Choice:
    answer: Answer
    bound: float
    """Proven: no answer costs less."""
    reach: Forest
    """The answer's pipes, continued to every node."""
    site: Ints
    """By building, as are the next two: the site that feeds it or would, or `NONE`."""
    on_network: Floats
    """Its yearly cost on that network, with its share of the plant and the pipes. Infinite if it cannot join."""
    is_steady: Bools
    """Whether it makes the same choice in every variant."""

    @property
    def gap(self) -> float:
        return relative_gap(self.answer.cost, self.bound)


def choose(market: Market, variants: Sequence[Market], gap: float, time_limit_s: float) -> Choice:
    """`variants` are the same town with other demands or prices."""
    answer, bound = best(market, gap, time_limit_s)
    others = [best(it, gap, time_limit_s)[0] if exact.is_small(it) else searched(it) for it in variants]
    costs = market.edge_cost.copy()
    costs[answer.laid] = -1
    sites = np.flatnonzero(answer.heat_kwh > 0).tolist() or [at for at, it in enumerate(market.plants) if len(it.kwh)]
    reach = grown(market, sites, 0, costs)
    site = np.where(market.building_nodes == NONE, NONE, reach.site[market.building_nodes])
    is_steady = np.all([answer.joined == other.joined for other in (answer, *others)], axis=0)
    return Choice(answer, bound, reach, site, _on_network(market, answer, reach, site), is_steady)


def best(market: Market, gap: float, time_limit_s: float) -> tuple[Answer, float]:
    """An answer, and a bound."""
    answer, bound = searched(market), lower_bound(market)
    if relative_gap(answer.cost, bound) > gap and exact.is_small(market):
        better, proven = exact.solved(market, gap, time_limit_s)
        answer, bound = min(answer, better or answer, key=lambda it: it.cost), max(bound, proven)
    return answer, min(bound, answer.cost)


def _on_network(market: Market, answer: Answer, reach: Forest, site: Ints) -> Floats:
    """Each pipe is shared by the heat of those beyond it: of those who join if it is laid, and else of all."""
    fed = reach.order[reach.parent[reach.order] != NONE]
    is_laid, per_kwh = np.isin(reach.edge[fed], answer.laid), np.zeros(len(market.ends))
    joined_kwh, all_kwh = (reach.beyond(market.by_node(market.heat_kwh * rows)) for rows in (answer.joined, True))
    sharing_kwh = np.where(is_laid, joined_kwh[fed], all_kwh[fed])
    per_kwh[reach.edge[fed]] = market.edge_cost[reach.edge[fed]] / np.maximum(sharing_kwh, 1.0)

    sold_kwh = np.where(answer.heat_kwh > 0, answer.heat_kwh, all_kwh[market.site_nodes])
    prices = np.array([*(plant.mean_price(kwh) for plant, kwh in zip(market.plants, sold_kwh, strict=True)), np.inf])
    nodes, can_join = market.building_nodes, np.isfinite(prices[site])
    heat = market.heat_kwh * (np.where(can_join, prices[site], 0) + reach.along(per_kwh)[nodes])
    return np.where(
        can_join, market.connected + heat + market.peak_kw * reach.along(market.edge_cost_per_kw)[nodes], np.inf
    )
