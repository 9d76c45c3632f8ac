"""The heat network's equations: which pipes are laid, and what they must be able to carry.

A network is a tree. Its pipes lose a fixed heat per metre, so the hourly flow in each follows from what the terminals
beyond it draw and feed. The model therefore needs only one heat balance an hour for each network, and for each pipe a
yearly capacity that covers all the connections and losses beyond it. Its price is linear in that, as `metre_prices` has
it; the diameters are chosen once the layout is known.

Each plant site is the root of a network, and may instead join that of an earlier site. Without sites there is one
network, whose root is any building that may feed it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.carriers import NETWORK, PIPE
from urbanhub.hub.formulation.symbols import Link, Var
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.formulation.valid_inequalities import add_paths
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.hourly_model import Expression
from urbanhub.hub.routes.ground import marks_of
from urbanhub.hub.routes.pipe_tree import (
    ANY_ROOT,
    Arc,
    Layout,
    Terminal,
    metre_prices,
    pipes_into,
    roots_of,
    terminal_nodes,
    upstream_of,
)
from urbanhub.hub.routes.read import Routes

SHORTFALL_WEIGHT = 0.9
"""Heat that the plant cannot make goes unserved at the network, and not in whichever building comes first."""
OVERLOAD_PRICES = 2.0
"""A kWh beyond a pipe's capacity weighs this many of the dearest electricity: it is shunned, but no one goes cold."""
FREE_ARC = dict.fromkeys(("length_m", "existing_m", "fixed", "per_kw", "loss_kw"), 0.0)


def connect(plant: Plant, number: int, wanted: Expression, size_kw: Expression) -> Terminal:
    """Passes the plant's network heat to one of the networks, given whether it wants a connection and of what size."""
    model, routes = plant.model, plant.problem.routes
    assert routes is not None
    fed, most_kw = plant.balances.pop(NETWORK), float(np.max(model.range(size_kw)[1]))
    shares = dict.fromkeys(networks_for(routes, number), (wanted, size_kw, fed))
    if len(shares) > 1:
        for network in shares:
            joins, kw = (
                model.binary(Var.JOINS(number, network)),
                model.sizing_variable(Var.JOINED_KW(number, network), most_kw),
            )
            given, taken = (
                model.flow(Var.FED(number, network), most_kw),
                model.flow(Var.DRAWN(number, network), most_kw),
            )
            # joined_kw ≤ M · joins
            model.add_constraint("connection_big_m", kw <= most_kw * joins)
            # fed[t] + drawn[t] ≤ joined_kw
            model.add_constraint("connection_flow", given + taken <= kw)
            shares[network] = joins, kw, given - taken
        joined, sized, passed = map(sum, zip(*shares.values(), strict=True))
        # Σ joins ≤ 1
        model.add_constraint("one_network", joined <= 1)
        # Σ joins ≥ bought
        model.add_constraint("joins_if_wanted", joined >= wanted)
        # Σ joined_kw = the size of the connection
        model.add_constraint("connection_size", sized == size_kw)
        # Σ (fed[t] − drawn[t]) = the terminal's net supply[t]
        model.add_constraint("connection_balance", passed == fed)
    for network, (joins, kw, net) in shares.items():
        model.add_to_link(Link.CONNECTION(number, network), -joins)
        model.add_to_link(Link.CONNECTION_CAPACITY(number, network), -kw)
        model.add_to_link(Link.NETWORK_HEAT_BALANCE(network), net)
    return Terminal(number, most_kw)


def connect_as_built(plant: Plant, number: int, layout: Layout) -> None:
    fed = plant.balances.pop(NETWORK)
    if (network := layout.network_of[number]) >= 0:
        plant.model.add_to_link(Link.NETWORK_HEAT_BALANCE(network), fed)
        for head in _diverse_pipes_to(plant.problem, layout, number):
            plant.model.add_to_link(Link.PIPE_LOAD(network, head), fed)
    else:
        # The terminal's net supply[t] = 0, if it has joined no network
        plant.model.add_constraint("terminal_off_network", fed == 0)


def _diverse(layout: Layout) -> pd.DataFrame:
    """The pipes that could not serve all their connections at once."""
    return layout.pipes[layout.pipes["load_kw"] < layout.pipes["connected_kw"] - 1e-6]


def _diverse_pipes_to(problem: HubProblem, layout: Layout, terminal: int) -> Iterator[int]:
    """The heads of those between the root and a terminal."""
    assert problem.routes is not None
    heads, upstream = _diverse(layout)["head"], upstream_of(layout.pipes)
    row = pipes_into(layout.pipes, layout.network_of, terminal_nodes(problem.routes))[terminal]
    while row >= 0:
        yield from [int(heads[row])] if row in heads else []
        row = upstream[row]


def served_kw(problem: HubProblem) -> Floats:
    """(buildings, hours): the demand that the network could serve."""
    series = problem.series
    if problem.routes and problem.routes.settings.cooling:
        return series.cooling_kw
    return series.heating_kw + series.hot_water_kw


def candidates(problem: HubProblem) -> pd.DataFrame:
    """The routes' edges, with what lies in their ground and the prices of a new metre."""
    routes = problem.routes
    assert routes is not None
    prices = metre_prices(routes, problem.technologies[PIPE], served_kw(problem).max(axis=1))
    return pd.DataFrame(routes.edges[["start", "end", "length_m"]]).join([marks_of(routes.edges), prices])


def most_loss_kw(edges: pd.DataFrame) -> float:
    return float(edges["loss_kw"] @ edges["length_m"])


def networks_for(routes: Routes, terminal: int) -> list[int]:
    site = terminal - len(routes.building_nodes)
    return [network for network in roots_of(routes) if site < 0 or network <= site]


def add_pipes(plant: Plant, network: int, terminals: Sequence[Terminal]) -> None:
    """The choice of one network's pipes, as a directed tree from its root."""
    model, routes, technology = plant.model, plant.problem.routes, plant.problem.technologies[PIPE]
    assert routes is not None
    nodes, root = terminal_nodes(routes), roots_of(routes)[network]
    terminals = [terminal for terminal in terminals if network in networks_for(routes, terminal.number)]
    graph = nx.Graph()
    graph.add_nodes_from([root, *nodes[nodes >= 0].tolist()])
    edges = candidates(plant.problem)
    graph.add_edges_from((edge["start"], edge["end"], edge) for edge in edges.to_dict("records"))
    if root == ANY_ROOT:
        feeders = routes.building_nodes[plant.problem.buildings["feeds_in"].to_numpy()]
        graph.add_edges_from(((root, node) for node in feeders.tolist()), **FREE_ARC)

    laid = {(a, b): model.binary(Var.LAID(network, a, b)) for a, b in _arcs(graph, root)}
    into, out_of = _by_end(laid, 1), _by_end(laid, 0)
    for arcs in (*into.values(), *([out_of[root]] if root == ANY_ROOT else [])):
        if len(arcs) > 1:
            # Σ laid ≤ 1, over the arcs into a node
            model.add_constraint("one_pipe_in", sum(laid[arc] for arc in arcs) <= 1)
    for tail, head in laid:
        if tail != root:
            # laid ≤ Σ laid, over the other arcs into its tail
            model.add_constraint(
                "pipe_continues", laid[tail, head] <= sum(laid[arc] for arc in into[tail] if arc[0] != head)
            )

    joined, taken_kw = {}, defaultdict[int, Expression](float)
    for terminal in terminals:
        node, which = int(nodes[terminal.number]), (terminal.number, network)
        joins, kw = (
            model.sizing_variable(Var.REACHED(*which), 1.0),
            model.sizing_variable(Var.RESERVED_KW(*which), terminal.most_kw),
        )
        model.add_to_link(Link.CONNECTION(*which), joins)
        model.add_to_link(Link.CONNECTION_CAPACITY(*which), kw)
        # reached ≤ Σ laid, over the arcs into the terminal's node
        model.add_constraint(
            "reached_by_pipe", joins <= sum(laid[arc] for arc in (out_of if node == root else into)[node])
        )
        if node != root:
            # reserved_kw ≤ M · reached
            model.add_constraint("reserved_if_reached", kw <= terminal.most_kw * joins)
            joined[terminal], taken_kw[node] = joins, taken_kw[node] + kw

    room_kw = add_paths(plant, graph, root, laid, joined, most_loss_kw(edges))
    most_kw = sum(terminal.most_kw for terminal in joined) + most_loss_kw(edges)
    carried = {(a, b): model.sizing_variable(Var.PIPE_KW(network, a, b), most_kw) for a, b in laid}
    metres, lost_kw, money = {}, {}, {}
    for arc in laid:
        # pipe_kw ≤ the losses · laid + Σ the terminal's largest size · path
        model.add_constraint("pipe_big_m", carried[arc] <= room_kw[arc])
        edge = graph.edges[arc]
        metres[arc], kw_m = _new_pipe(plant, (network, *arc), edge, laid[arc], carried[arc], most_kw)
        lost_kw[arc], money[arc] = edge["loss_kw"] * metres[arc], edge["fixed"] * metres[arc] + edge["per_kw"] * kw_m
    for node, arcs in into.items():
        arriving = sum(carried[arc] - lost_kw[arc] for arc in arcs)
        # Σ (pipe_kw − loss · laid) into a node = Σ reserved_kw + Σ pipe_kw out of it
        model.add_constraint("pipe_capacity", arriving == taken_kw[node] + sum(carried[arc] for arc in out_of[node]))

    loss_kw = model.sizing_variable(Var.NETWORK_LOSS_KW(network), most_loss_kw(edges))
    # network_loss_kw = Σ loss · laid
    model.add_constraint("network_loss", loss_kw == sum(lost_kw.values()))
    plant.invest(technology, sum(money.values()), technology.carbon_kg_per_size * sum(metres.values()))
    plant.supply(PIPE, NETWORK, -model.series(np.ones(plant.hours)) * loss_kw)
    model.add_to_link(Link.NETWORK_HEAT_BALANCE(network), plant.balances.pop(NETWORK))
    model.in_master = True


def _new_pipe(
    plant: Plant, arc: tuple[int, ...], edge: Mapping[str, float], laid: Expression, kw: Expression, most_kw: float
) -> tuple[Expression, Expression]:
    """The metres that are built along an arc, and those times their capacity.

    An existing pipe is free up to its spare capacity. Beyond that, a new one beside it takes the whole load.
    """
    model, existing_m = plant.model, edge["existing_m"]
    new_m = max(edge["length_m"] - existing_m, 0.0)
    if not existing_m or edge["spare_kw"] >= most_kw:
        return new_m * laid, new_m * kw
    relaid, relaid_kw = model.binary(Var.PIPE_RELAID(*arc)), model.sizing_variable(Var.RELAID_KW(*arc), most_kw)
    # pipe_kw ≤ spare · (laid − pipe_relaid) + relaid_kw
    model.add_constraint("spare_capacity", kw <= edge["spare_kw"] * (laid - relaid) + relaid_kw)
    # relaid_kw ≤ M · pipe_relaid
    model.add_constraint("relaid_big_m", relaid_kw <= most_kw * relaid)
    # pipe_relaid ≤ laid
    model.add_constraint("relaid_if_used", relaid <= laid)
    return new_m * laid + existing_m * relaid, new_m * kw + existing_m * relaid_kw


def add_pipes_as_built(plant: Plant, network: int, layout: Layout) -> None:
    loss_kw, diverse = float(layout.pipes["loss_kw"][layout.pipes["network"] == network].sum()), _diverse(layout)
    for pipe in diverse[diverse["network"] == network].itertuples():
        overload = plant.model.flow(Var.OVERLOAD(network, pipe.head), pipe.connected_kw - pipe.load_kw)
        plant.model.add_to_link(Link.PIPE_LOAD(network, pipe.head), pipe.load_kw + overload)
        plant.pay(OVERLOAD_PRICES * float(np.abs(plant.series.import_price).max()) * overload)
    plant.supply(PIPE, NETWORK, -loss_kw)
    plant.add_shortfall(NETWORK, loss_kw + layout.connection_kw[layout.network_of == network].sum(), SHORTFALL_WEIGHT)
    plant.model.add_to_link(Link.NETWORK_HEAT_BALANCE(network), plant.balances.pop(NETWORK))


def _arcs(graph: nx.Graph, root: int) -> Iterator[Arc]:
    """Both directions of each edge, but those that could only lead back towards the root."""
    steps = nx.single_source_shortest_path_length(graph, root)
    bridges = set(map(frozenset, nx.bridges(graph)))
    for ends in graph.edges:
        for tail, head in (ends, ends[::-1]):
            if head != root and not (frozenset(ends) in bridges and steps[head] < steps[tail]):
                yield tail, head


def _by_end(arcs: Mapping[Arc, Expression], end: int) -> dict[int, list[Arc]]:
    found = defaultdict(list)
    for arc in arcs:
        found[arc[end]].append(arc)
    return found
