"""The lines that may join a town's hubs to the upstream grid, and the radial network that is chosen from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from gis.core.errors import Note
from gis.core.types import Bools, Floats, Ints
from urbanhub.hub.settings import Technology

LINK = 0
"""The node at which the upstream grid is met."""
LEAST_KW = 1e-4
"""A smaller rating is the solver's rounding."""

Way = tuple[int, int, int]
"""An edge, the node at which it is fed, and the node that it feeds."""


@dataclass(frozen=True, eq=False)
class Lines:
    edges: gpd.GeoDataFrame
    """Indexed from 0: `start` and `end` (nodes), `length_m`, `existing_kw`, the `efficiency` with which it delivers,
    and the `fixed_cost` and `cost_per_kw` of a new cable along it."""
    hub_nodes: Ints
    """(hubs,). The other nodes are the link and any junctions."""
    hub_names: tuple[str, ...]
    most_kw: float
    """The rating of the largest new cable. It may be infinite."""
    usable_share: float
    """The share of a new cable's rating that a design may count on."""
    lifetime_years: float
    notes: tuple[Note, ...] = ()

    def name_of(self, node: int) -> str:
        names = {LINK: "link"} | dict(zip(self.hub_nodes.tolist(), self.hub_names, strict=True))
        return names.get(node, "junction")

    @property
    def technology(self) -> Technology:
        """For the accounts. A grid between hubs counts as one between buildings does."""
        return Technology(kind="microgrid", place="district", lifetime_years=self.lifetime_years)

    @property
    def strongest_kw(self) -> float:
        """The most that a design may have any one line carry."""
        return float(np.max(self.edges["existing_kw"].to_numpy(), initial=0)) + self.usable_share * self.most_kw


def radial(lines: Lines, closed: Iterable[Way], new_kw: Mapping[int, float]) -> pd.DataFrame:
    """The closed lines that lead to a hub, each after the one that feeds it: `edge`, `tail`, `head` and `new_kw`."""
    feeding, used = {way[2]: way for way in closed}, dict[Way, None]()
    for node in lines.hub_nodes.tolist():
        path = []
        while node != LINK:
            path.append(feeding[node])
            node = feeding[node][1]
        used |= dict.fromkeys(reversed(path))
    network = pd.DataFrame(list(used), columns=["edge", "tail", "head"], dtype=int)
    kw = np.array([new_kw[edge] for edge in network["edge"]], float)
    return network.assign(new_kw=kw * (kw > LEAST_KW))


def of_edges(lines: Lines, network: pd.DataFrame, column: str) -> Floats:
    """A column of the candidates, for each line of the network."""
    return np.asarray(lines.edges[column].to_numpy(float)[network["edge"]])


def ratings_kw(lines: Lines, network: pd.DataFrame) -> Floats:
    return np.asarray(of_edges(lines, network, "existing_kw") + network["new_kw"].to_numpy())


def are_new(lines: Lines, network: pd.DataFrame) -> Bools:
    """Which lines get a new cable: all that do not exist, and those that are reinforced."""
    is_missing = (of_edges(lines, network, "existing_kw") == 0) & (lines.most_kw > 0)
    return np.asarray(is_missing | (network["new_kw"].to_numpy() > 0))


def investments(lines: Lines, network: pd.DataFrame) -> Floats:
    fixed, per_kw = (of_edges(lines, network, column) for column in ("fixed_cost", "cost_per_kw"))
    return np.asarray(are_new(lines, network) * fixed + per_kw * network["new_kw"].to_numpy())


def beyond(lines: Lines, network: pd.DataFrame) -> Bools:
    """(lines, hubs): which hubs each line leads to."""
    fed = {node: lines.hub_nodes == node for node in (LINK, *network["head"])}
    for line in network[::-1].itertuples():
        fed[line.tail] = fed[line.tail] | fed[line.head]
    return np.array([fed[node] for node in network["head"]], bool).reshape(-1, len(lines.hub_nodes))


@dataclass(frozen=True, eq=False)
class PowerFlow:
    delivered_kw: Floats
    """(lines, hours): positive away from the link, and taken where it arrives."""
    lost_kw: Floats
    """(lines, hours)"""
    link_kw: Floats
    """(hours,): drawn from the upstream grid."""


def power_flow(lines: Lines, network: pd.DataFrame, drawn_kw: Floats) -> PowerFlow:
    """On a tree, the flows follow from what the hubs draw, which is (hubs, hours)."""
    needed_kw = {node: drawn_kw[lines.hub_nodes == node].sum(axis=0, dtype=float) for node in (LINK, *network["head"])}
    delivered_kw, lost_kw = np.zeros((2, len(network), drawn_kw.shape[1]))
    efficiency = of_edges(lines, network, "efficiency")
    for at, (tail, head) in reversed(list(enumerate(zip(network["tail"], network["head"], strict=True)))):
        delivered_kw[at] = needed_kw[head] * np.where(needed_kw[head] > 0, 1, efficiency[at])
        lost_kw[at] = np.abs(delivered_kw[at]) * (1 / efficiency[at] - 1)
        needed_kw[tail] += needed_kw[head] + lost_kw[at]
    return PowerFlow(delivered_kw, lost_kw, needed_kw[LINK])
