"""A heat network as it is built: its trees of pipes, and the heat that passes through each pipe."""

from collections.abc import Collection
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd

from gis.core.types import Floats, Ints
from urbanhub.hub.routes.read import Routes
from urbanhub.hub.settings import Technology

ANY_ROOT = -1
"""The node from which a network without a site starts. It leads to the one building that the optimiser chooses."""
COLUMNS = {"network": int, "edge": int, "tail": int, "head": int}
Arc = tuple[int, int]


@dataclass(frozen=True)
class Terminal:
    """A building or a site that may join. Buildings are numbered by their row, and sites after them."""

    number: int
    most_kw: float


@dataclass(frozen=True, eq=False)
class Layout:
    """Terminals are the buildings, then the sites."""

    pipes: pd.DataFrame
    """From the roots outwards: `network`, `edge` (of the routes), `tail` and `head` (nodes), `kind`, `length_m` and
    `capacity_kw`."""
    network_of: Ints
    """By terminal: the network that it has joined, or -1."""
    connection_kw: Floats
    """By terminal: the most that it may draw or feed."""


def terminal_nodes(routes: Routes) -> Ints:
    return np.concatenate([routes.building_nodes, routes.site_nodes]).astype(int)


def roots_of(routes: Routes) -> dict[int, int]:
    """The root of each network that may be built. A network has the number of its site."""
    roots = {site: int(node) for site, node in enumerate(routes.site_nodes) if node >= 0}
    return roots or ({0: ANY_ROOT} if routes.settings.may_feed_in and len(routes.edges) else {})


def metre_shares(technology: Technology, pipes: pd.DataFrame) -> Floats:
    return np.where(pipes["kind"] == "service", technology.service_cost_share, 1.0)


def edge_prices(routes: Routes, technology: Technology) -> pd.DataFrame:
    """The linear prices by which a layout is chosen, row for row with `routes.edges`.

    `fixed` is the investment for laying the edge, `per_kw` that for each kW of substations beyond it, and `loss_kw`
    what it loses in every hour.
    """
    length_m = routes.edges["length_m"].to_numpy()
    prices = {
        "fixed": technology.cost_per_size * metre_shares(technology, routes.edges) * length_m,
        "per_kw": technology.cost_per_kw_m * length_m,
        "loss_kw": technology.loss_w_m / 1000 * length_m,
    }
    return pd.DataFrame(prices, routes.edges.index)


def pipe_investments(technology: Technology, pipes: pd.DataFrame) -> Floats:
    per_m = (
        technology.cost_per_size * metre_shares(technology, pipes)
        + technology.cost_per_kw_m * pipes["capacity_kw"].to_numpy()
    )
    return np.asarray(per_m * pipes["length_m"].to_numpy())


def layout_of(
    routes: Routes, technology: Technology, laid: Collection[tuple[int, ...]], network_of: Ints, connection_kw: Floats
) -> Layout:
    """From the arcs that a solution has laid, as (network, tail, head). Pipes to no terminal are left out."""
    network_of = network_of.copy()
    edges, nodes, rows = routes.edges, terminal_nodes(routes), []
    numbers = {frozenset(ends): edge for edge, ends in enumerate(zip(edges["start"], edges["end"], strict=True))}
    for network, root in roots_of(routes).items():
        tree = nx.DiGraph([arc[1:] for arc in laid if arc[0] == network])
        tree.add_node(root)
        network_of[(network_of == network) & ~np.isin(nodes, list(tree))] = -1  # A trace of a unit has no pipe.
        needed = {node for end in nodes[network_of == network].tolist() for node in (end, *nx.ancestors(tree, end))}
        arcs = [arc for arc in nx.bfs_edges(tree, root) if arc[1] in needed and arc[0] != ANY_ROOT]
        rows += [(network, numbers[frozenset(arc)], *arc) for arc in arcs]
    pipes = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    pipes = pipes.join(pd.DataFrame(edges[["kind", "length_m"]]), on="edge")
    capacity_kw = entering_kw(routes, technology, pipes, network_of, connection_kw[:, None])[:, 0]
    return Layout(pipes.assign(capacity_kw=capacity_kw), network_of, connection_kw)


def entering_kw(
    routes: Routes, technology: Technology, pipes: pd.DataFrame, network_of: Ints, drawn_kw: Floats
) -> Floats:
    """(pipes, hours): what enters each pipe at its tail, if the terminals draw `drawn_kw`, (terminals, hours)."""
    beyond: dict[tuple[int, int], Floats] = {}
    for place, kw in zip(zip(network_of.tolist(), terminal_nodes(routes).tolist(), strict=True), drawn_kw, strict=True):
        beyond[place] = beyond.get(place, 0.0) + kw
    flows_kw = np.zeros((len(pipes), drawn_kw.shape[1]))
    for row, pipe in reversed(list(enumerate(pipes.itertuples()))):
        flows_kw[row] = beyond.get((pipe.network, pipe.head), 0.0) + technology.loss_w_m / 1000 * pipe.length_m
        beyond[pipe.network, pipe.tail] = beyond.get((pipe.network, pipe.tail), 0.0) + flows_kw[row]
    return flows_kw
