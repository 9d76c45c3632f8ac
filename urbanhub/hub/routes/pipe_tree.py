"""A heat network as it is built: its trees of pipes, and the heat that passes through each pipe."""

from collections.abc import Collection
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd

from gis.core.types import Floats, Ints
from urbanhub.hub.routes.ground import marks_of
from urbanhub.hub.routes.pipe_sizes import cost_per_m, diameter_mm, diverse_kw, loss_w_m
from urbanhub.hub.routes.read import Routes
from urbanhub.hub.settings import Technology

ANY_ROOT = -1
"""The node from which a network without a site starts. It leads to the one building that the optimiser chooses."""
COLUMNS = {"network": int, "edge": int, "tail": int, "head": int}
USUAL_PEAK_KW = 30.0
"""Of a building, where nothing says."""
SAMPLES = 24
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
    """From the roots outwards: `network`, `edge` (of the routes), `tail` and `head` (nodes), `kind` and `length_m`;
    `connected_kw`, the sum of the connections beyond it; `load_kw`, their joint peak; `capacity_kw`, which is that with
    the losses; `diameter_mm`; `is_relaid`, if an existing pipe will not do; `new_m`, the metres to be built, with their
    `cost_share` against an ordinary street and their `loss_kw`."""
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


def cost_shares(routes: Routes, technology: Technology) -> Floats:
    """By edge: the price of a metre, against that in an ordinary street."""
    edges = routes.edges
    hard = 1 + (routes.settings.hard_cost_share - 1) * marks_of(edges)["hard_m"] / edges["length_m"]
    return np.asarray(np.where(edges["kind"] == "service", technology.service_cost_share, 1.0) * hard.fillna(1))


def edge_prices(routes: Routes, technology: Technology, peak_kw: Floats | None = None) -> pd.DataFrame:
    """The linear prices by which a layout is chosen, row for row with `routes.edges`.

    `fixed` is the investment for laying the edge, `per_kw` that for each kW of substations beyond it, and `loss_kw`
    what it loses in every hour. They leave out the metres of an existing pipe, and so hold up to its `spare_kw`.
    `peak_kw` is each building's, if it is known.
    """
    marks = marks_of(routes.edges)
    new_m = (routes.edges["length_m"] - marks["existing_m"]).clip(lower=0)
    return metre_prices(routes, technology, peak_kw).mul(new_m, axis=0).assign(spare_kw=marks["spare_kw"])


def metre_prices(routes: Routes, technology: Technology, peak_kw: Floats | None = None) -> pd.DataFrame:
    """`fixed`, `per_kw` and `loss_kw` for a new metre of each edge.

    The price is the straight line with the least relative error against the steps of the listed diameters, diversity
    included, over the loads that the edge may get. The loss is the mean over those loads.
    """
    peak_kw = np.full(len(routes.building_nodes), USUAL_PEAK_KW) if peak_kw is None else peak_kw
    sum_kw, largest_kw, weights = _likely_loads(routes, np.maximum(peak_kw, 1.0))
    load_kw = diverse_kw(technology, sum_kw, largest_kw)
    bore_mm = diameter_mm(routes.settings, technology, load_kw)
    price = cost_per_m(technology, bore_mm, load_kw, cost_shares(routes, technology)[:, None])

    def mean(values: Floats, by: Floats) -> Floats:
        return np.asarray((values * by).sum(axis=1) / by.sum(axis=1))

    relative = weights / np.maximum(price, 1e-6) ** 2
    mean_kw, mean_price = mean(sum_kw, relative), mean(price, relative)
    off_kw = sum_kw - mean_kw[:, None]
    per_kw = (mean(off_kw * (price - mean_price[:, None]), relative) / mean(off_kw**2, relative)).round(12)
    per_kw = per_kw.clip(0, mean_price / mean_kw)
    loss_kw = mean(loss_w_m(routes.settings, technology, bore_mm), weights) / 1000
    prices = {"fixed": mean_price - per_kw * mean_kw, "per_kw": per_kw, "loss_kw": loss_kw}
    return pd.DataFrame(prices, routes.edges.index)


def _likely_loads(routes: Routes, peak_kw: Floats) -> tuple[Floats, Floats, Floats]:
    """(edges, samples): sums of the substations beyond each edge, the largest one in each sum, and its weight.

    An edge that alone leads to some buildings may serve any share of them alike. Any other is one of a random tree,
    in which the share of pipes that serve more than n buildings falls with the root of n.
    """
    ends, is_reached = routes.edges[["start", "end"]].to_numpy(), routes.building_nodes >= 0
    graph, roots = nx.Graph(ends.tolist()), routes.site_nodes[routes.site_nodes >= 0].tolist()
    below = np.zeros((max([*graph, *terminal_nodes(routes)]) + 1, 3))  # By node: kW, buildings and sites.
    np.add.at(below, routes.building_nodes[is_reached], np.outer(peak_kw[is_reached], [1, 0, 0]) + np.array([0, 1, 0]))
    below[roots, 2] = 1
    served, is_branch = np.tile(below.sum(axis=0), (len(ends), 1)), np.zeros(len(ends), bool)
    if roots and roots[0] in graph:
        numbers, bridges = _edge_numbers(routes), set(map(frozenset, nx.bridges(graph)))
        for tail, head in reversed(list(nx.bfs_edges(graph, roots[0]))):
            below[tail] += below[head]
            if (pair := frozenset((tail, head))) in bridges and not below[head, 2]:
                served[numbers[pair]], is_branch[numbers[pair]] = below[head], True
    most_kw = np.maximum(served[:, 0], 1.0)
    one_kw = most_kw / np.maximum(served[:, 1], 1)
    sum_kw = np.geomspace(one_kw / 2, most_kw, SAMPLES, axis=1)
    return sum_kw, np.minimum(sum_kw, one_kw[:, None]), sum_kw ** np.where(is_branch, 1.0, -0.5)[:, None]


def pipe_investments(technology: Technology, pipes: pd.DataFrame) -> Floats:
    """Of `Layout.pipes`."""
    bore_mm, capacity_kw, share, new_m = pipes[["diameter_mm", "capacity_kw", "cost_share", "new_m"]].to_numpy(float).T
    return np.asarray(cost_per_m(technology, bore_mm, capacity_kw, share) * new_m)


def layout_of(
    routes: Routes,
    technology: Technology,
    laid: Collection[tuple[int, ...]],
    network_of: Ints,
    connection_kw: Floats,
    *,
    hourly_kw: Floats | None = None,
    relaid: Collection[tuple[int, ...]] | None = None,
) -> Layout:
    """From the arcs that a solution has laid, as (network, tail, head). Pipes to no terminal are left out.

    No pipe is sized below the joint peak of `hourly_kw`, (terminals, hours). `relaid` are the arcs on which a new pipe
    runs beside an existing one; by default those whose connections exceed its spare capacity.
    """
    pipes, network_of = _trees(routes, laid, network_of)
    settings, marks = routes.settings, marks_of(routes.edges).loc[pipes["edge"]].reset_index(drop=True)
    connected_kw = beyond(routes, pipes, network_of, connection_kw)
    load_kw = diverse_kw(technology, connected_kw, beyond(routes, pipes, network_of, connection_kw, join=np.maximum))
    if hourly_kw is not None:
        load_kw = np.maximum(load_kw, beyond(routes, pipes, network_of, hourly_kw).max(axis=1))
    is_relaid = connected_kw > marks["spare_kw"].to_numpy()
    if relaid is not None:
        is_relaid = np.array([arc in relaid for arc in arcs_of(pipes)], bool)
    new_m = (pipes["length_m"] - marks["existing_m"] * ~is_relaid).clip(lower=0).to_numpy()
    bore_mm = diameter_mm(settings, technology, load_kw)
    loss_kw = loss_w_m(settings, technology, bore_mm) / 1000 * new_m
    pipes = pipes.assign(
        connected_kw=connected_kw,
        load_kw=load_kw,
        capacity_kw=load_kw + beyond(routes, pipes, network_of, 0 * connection_kw, own=loss_kw),
        diameter_mm=bore_mm,
        is_relaid=is_relaid,
        new_m=new_m,
        cost_share=cost_shares(routes, technology)[pipes["edge"]],
        loss_kw=loss_kw,
    )
    return Layout(pipes, network_of, connection_kw)


def _trees(routes: Routes, laid: Collection[tuple[int, ...]], network_of: Ints) -> tuple[pd.DataFrame, Ints]:
    network_of, nodes, numbers, rows = network_of.copy(), terminal_nodes(routes), _edge_numbers(routes), []
    for network, root in roots_of(routes).items():
        tree = nx.DiGraph([arc[1:] for arc in laid if arc[0] == network])
        tree.add_node(root)
        network_of[(network_of == network) & ~np.isin(nodes, list(tree))] = -1  # A trace of a unit has no pipe.
        arcs, needed = list(nx.bfs_edges(tree, root)), set(nodes[network_of == network].tolist())
        for tail, head in reversed(arcs):
            if head in needed:
                needed.add(tail)
        rows += [(network, numbers[frozenset(arc)], *arc) for arc in arcs if arc[1] in needed and arc[0] != ANY_ROOT]
    pipes = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    return pipes.join(pd.DataFrame(routes.edges[["kind", "length_m"]]), on="edge"), network_of


def _edge_numbers(routes: Routes) -> dict[frozenset[int], int]:
    return {frozenset(ends): edge for edge, ends in enumerate(routes.edges[["start", "end"]].to_numpy().tolist())}


def arcs_of(pipes: pd.DataFrame) -> list[tuple[int, ...]]:
    """As (network, tail, head)."""
    return list(map(tuple, pipes[["network", "tail", "head"]].to_numpy().tolist()))


def pipes_into(pipes: pd.DataFrame, networks: Ints, nodes: Ints) -> Ints:
    """The row of the pipe that enters each of these nodes of these networks, or -1."""
    rows = {(network, head): row for row, (network, _, head) in enumerate(arcs_of(pipes))}
    return np.array([rows.get(place, -1) for place in zip(networks.tolist(), nodes.tolist(), strict=True)], int)


def upstream_of(pipes: pd.DataFrame) -> Ints:
    """For each pipe, the row of the one that feeds it, or -1."""
    return pipes_into(pipes, pipes["network"].to_numpy(), pipes["tail"].to_numpy())


def beyond(
    routes: Routes,
    pipes: pd.DataFrame,
    network_of: Ints,
    values: Floats,
    *,
    own: Floats | float = 0.0,
    join: np.ufunc = np.add,
) -> Floats:
    """(pipes, ...): the total of `values`, (terminals, ...), beyond each pipe, and of the pipes' `own` from it on."""
    totals = np.zeros((len(pipes) + 1, *values.shape[1:]))  # The last row takes what is beyond no pipe.
    totals[:-1] += own
    join.at(totals, pipes_into(pipes, network_of, terminal_nodes(routes)), values)
    for row, upstream in reversed(list(enumerate(upstream_of(pipes)))):
        totals[upstream] = join(totals[upstream], totals[row])
    return totals[:-1]


def from_root(pipes: pd.DataFrame, values: Floats) -> Floats:
    """The sum of the pipes' values on the way from the root to the far end of each."""
    totals = np.append(values, 0.0)
    for row, upstream in enumerate(upstream_of(pipes)):
        totals[row] += totals[upstream]
    return totals[:-1]


def entering_kw(routes: Routes, layout: Layout, drawn_kw: Floats) -> Floats:
    """(pipes, hours): what enters each pipe at its tail, if the terminals draw `drawn_kw`, (terminals, hours)."""
    return beyond(routes, layout.pipes, layout.network_of, drawn_kw, own=layout.pipes[["loss_kw"]].to_numpy())
