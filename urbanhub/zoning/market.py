"""The town's choice as a prize-collecting tree problem, and what any answer to it costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gis.core.types import Bools, Floats, Ints
from urbanhub.zoning.prices import PlantCurve

NONE = -1


@dataclass(frozen=True, eq=False)
class Forest:
    """A tree from each of some sites."""

    order: Ints
    """Its nodes, each after the one that feeds it."""
    parent: Ints
    """By node of the whole graph, as are the next two: the node that feeds it."""
    edge: Ints
    """The edge by which it is fed."""
    site: Ints
    """At the root of its tree."""

    def along(self, by_edge: Floats) -> Floats:
        """By node: the sum over the edges from its root."""
        total = np.zeros(len(self.parent))
        for node in self.order[self.parent[self.order] != NONE].tolist():
            total[node] = total[self.parent[node]] + by_edge[self.edge[node]]
        return total

    def beyond(self, by_node: Floats) -> Floats:
        """By node: the sum over it and all that it feeds."""
        total = by_node.astype(float)
        for node in self.order[self.parent[self.order] != NONE][::-1].tolist():
            total[self.parent[node]] += total[node]
        return total


@dataclass(frozen=True, eq=False)
class Market:
    """Who could buy a network's heat, who could sell it, and what lies between them. Money is per year."""

    ends: Ints
    """(edges, 2): nodes."""
    edge_cost: Floats
    """Of a pipe along each edge, with the heat that it loses."""
    edge_cost_per_kw: Floats
    building_nodes: Ints
    """`NONE` for a building that cannot join."""
    individual: Floats
    """By building, as are the next three."""
    connected: Floats
    """Without the network's heat."""
    heat_kwh: Floats
    peak_kw: Floats
    site_nodes: Ints
    plants: list[PlantCurve]

    @cached_property
    def nodes(self) -> int:
        return int(max(self.ends.max(initial=0), self.site_nodes.max(initial=0))) + 1

    def by_node(self, by_building: Floats) -> Floats:
        """No two buildings have the same node."""
        values, reached = np.zeros(self.nodes), self.building_nodes != NONE
        values[self.building_nodes[reached]] = by_building[reached]
        return values

    @cached_property
    def gain(self) -> Floats:
        """By building: what a connection would save if heat and pipes were free."""
        return np.where(self.building_nodes != NONE, self.individual - self.connected, 0.0)

    def answer(self, forest: Forest, joined: Bools) -> "Answer":
        """These buildings join, by those pipes of the forest that lead to them."""
        nodes, served = self.building_nodes[joined], forest.beyond(self.by_node(joined.astype(float))) > 0
        laid = forest.edge[served & (forest.parent != NONE)]
        heat_kwh = np.bincount(forest.site[nodes], self.heat_kwh[joined], len(self.plants)).astype(float)
        plant_costs = np.array([plant.at(kwh[None])[0] for plant, kwh in zip(self.plants, heat_kwh, strict=True)])
        pipes = self.edge_cost[laid].sum() + self.peak_kw[joined] @ forest.along(self.edge_cost_per_kw)[nodes]
        cost = self.individual.sum() - self.gain[joined].sum() + pipes + plant_costs.sum()
        return Answer(forest, joined, laid, heat_kwh, plant_costs, float(cost))


@dataclass(frozen=True, eq=False)
class Answer:
    forest: Forest
    """It may reach further than the pipes do."""
    joined: Bools
    """By building."""
    laid: Ints
    """The edges that get a pipe."""
    heat_kwh: Floats
    """By site, as is the next."""
    plant_costs: Floats
    cost: float
    """Of all the town's heating and cooling."""
