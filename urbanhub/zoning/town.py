"""From the earlier stages' values to the town's market for heat."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gis.core.types import Floats, Ints, Progress
from gis.core.year import HOURS
from urbanhub.hub.carriers import PIPE
from urbanhub.hub.inputs.catalogue import annuity
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.routes.pipe_tree import edge_prices
from urbanhub.hub.routes.read import Routes
from urbanhub.runtime.runner import Runner
from urbanhub.stages.hub import problem_of
from urbanhub.stages.state import Stages
from urbanhub.zoning.likeness import Needs, carried_over, grouped, traits
from urbanhub.zoning.market import NONE, Market
from urbanhub.zoning.prices import Prices, priced

CHECKED_SHARE = 0.2
"""For each representative, so many other buildings are priced too, to measure the error of sharing."""


@dataclass(frozen=True, eq=False)
class PricedTown:
    problem: HubProblem
    """Of the buildings that were priced: the representatives, and those that check them."""
    routes: Routes
    needs: Needs
    prices: Prices
    solved: Ints
    """The town's row of each priced building."""
    like: Ints
    """By building of the town: the position of its representative among the priced."""

    def by_building(self, heating_factor: float = 1.0) -> pd.DataFrame:
        """`Prices.buildings` for the whole town, if it needs so many times its heating."""
        centres, group = np.unique(self.like, return_inverse=True)
        own, rows = self.prices.buildings.iloc[centres], self.solved[centres]
        needs, solved = self.needs.with_heating(heating_factor), self.needs.cost_drivers[rows]
        table = own.iloc[group].reset_index(drop=True)
        for column in ("individual", "connected"):
            table[column] = carried_over(own[column].to_numpy(), solved, needs.cost_drivers, group)
        table["heat_kwh"] *= needs.heat_kwh / np.maximum(self.needs.heat_kwh[rows][group], 1e-9)
        table["peak_kw"] *= needs.heat_kw / np.maximum(self.needs.heat_kw[rows][group], 1e-9)
        return table

    def market(self, heating_factor: float = 1.0, trench_factor: float = 1.0) -> Market:
        table, pipe, routes = self.by_building(heating_factor), self.problem.technologies[PIPE], self.routes
        yearly = annuity(self.problem.settings.interest_rate, pipe.lifetime_years) + pipe.upkeep_share
        edges, can_join = (
            edge_prices(routes, pipe, table["peak_kw"].to_numpy()),
            np.isfinite(table["connected"]) & (table["heat_kwh"] > 0),
        )
        return Market(
            routes.edges[["start", "end"]].to_numpy(),
            (yearly * trench_factor * edges["fixed"] + HOURS * self.prices.heat_price * edges["loss_kw"]).to_numpy(),
            yearly * edges["per_kw"].to_numpy(),
            np.where(can_join, routes.building_nodes, NONE),
            site_nodes=routes.site_nodes,
            plants=self.prices.plants,
            **{column: table[column].to_numpy(float) for column in ("individual", "connected", "heat_kwh", "peak_kw")},
        )

    def sharing_errors(self) -> Floats:
        """For each building that checks: by what share of its own cost the shared solution misses its margin."""
        checks = np.flatnonzero(self.like[self.solved] != np.arange(len(self.solved)))
        exact, shared = self.prices.buildings.iloc[checks], self.by_building().iloc[self.solved[checks]]
        gains = [
            (it["individual"] - it["connected"] - self.prices.heat_price * it["heat_kwh"]).to_numpy()
            for it in (exact, shared)
        ]
        known = np.isfinite(gains).all(axis=0) & (exact["individual"].to_numpy() > 0)
        return np.asarray(np.abs(gains[0][known] - gains[1][known]) / exact["individual"].to_numpy()[known])


def priced_town(stages: Stages, runner: Runner, progress: Progress) -> PricedTown:
    demand, routes, most = stages.demand, stages.inputs.routes, stages.project.zones.representatives
    assert demand is not None
    assert routes is not None
    needs, rows = Needs.of(demand), np.arange(len(demand.buildings))
    centres: Ints = rows
    group: Ints = rows
    if len(rows) > most:
        standing = stages.inputs.standing.reset_index(drop=True)
        centres, group = grouped(traits(needs, demand.buildings, standing), np.sqrt(needs.heat_kwh + 1), most)
    others = np.random.default_rng(0).permutation(np.setdiff1d(rows, centres))[: round(CHECKED_SHARE * most)]
    solved = np.union1d(centres, others)
    like = np.searchsorted(solved, centres)[group]
    stands_for = np.bincount(like, needs.heat_kwh, len(solved)) / np.maximum(needs.heat_kwh[solved], 1e-9)

    no_pv = replace(stages.pv, options=stages.pv.options[:0])
    beside = replace(routes, edges=routes.edges[:0], building_nodes=np.zeros(len(solved), int), notes=())
    settings = stages.project.hub.model_copy(update={"strategy": "individual"})
    problem = problem_of(replace(stages, pv=no_pv), solved, settings, np.zeros((0, HOURS)), beside)
    prices = runner.cache.call(priced, problem, stands_for, executor=runner.executor, progress=progress)
    return PricedTown(problem, routes, needs, prices, solved, like)
