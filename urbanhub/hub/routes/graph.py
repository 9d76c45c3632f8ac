"""Makes a graph of candidate pipes as small as it can be, since each edge is a decision for the solver.

A graph is a table of `start`, `end`, `kind`, `length_m` and `geometry`, a line from start to end. Its terminals are
the nodes of the buildings and the plant sites.
"""

from collections.abc import Iterable

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from gis.core.types import Bools, Floats, Ints

SURROUNDINGS_M = 75.0
"""Streets that stray further than this from every service pipe are kept only where they are needed to connect."""
_OUTSIDE = -1


def edge_table(ends: Ints, lines: Iterable[shapely.LineString], kind: str | list[str]) -> pd.DataFrame:
    """Edges between (n, 2) nodes, less those from a node to itself and all but the shortest between two nodes."""
    start, end = np.reshape(ends, (-1, 2)).astype(np.int64).T
    geometry = np.fromiter(lines, object)
    columns = {"start": start, "end": end, "kind": kind, "length_m": shapely.length(geometry), "geometry": geometry}
    edges = pd.DataFrame(columns).astype({"kind": "str"})[start != end].sort_values("length_m", kind="stable")
    pairs = pd.DataFrame(np.sort(edges[["start", "end"]].to_numpy()), edges.index)
    return edges[~pairs.duplicated()].sort_index().reset_index(drop=True)


def positions(edges: pd.DataFrame) -> Floats:
    """(nodes, 2): where each node is."""
    xy = np.full((_node_count(edges), 2), np.nan)
    for column, vertex in (("start", 0), ("end", -1)):
        xy[edges[column]] = shapely.get_coordinates(shapely.get_point(edges["geometry"].to_numpy(), vertex))
    return xy


def matrix(edges: pd.DataFrame) -> csr_array:
    """Lengths by start and end, for `scipy.sparse.csgraph`."""
    return csr_array((edges["length_m"], (edges["start"], edges["end"])), shape=(_node_count(edges),) * 2)


def _node_count(edges: pd.DataFrame) -> int:
    return int(edges[["start", "end"]].to_numpy().max()) + 1


def reduced(edges: pd.DataFrame, terminals: Ints, weight_m: Floats | None = None) -> pd.DataFrame:
    """The edges that a network between these connected leaves may use. The leaves are numbered first, in order.

    `weight_m` is the length of ordinary street that costs as much as each edge. One that is cheap is kept however far.
    """
    graph = nx.Graph()
    graph.add_nodes_from(terminals.tolist())
    if len(terminals) > 1:
        edges = edges.assign(weight_m=edges["length_m"] if weight_m is None else weight_m)
        is_cheap = (edges["weight_m"] < edges["length_m"]).to_numpy()
        kept = edges[_near(edges, terminals) | _connecting(edges, terminals) | is_cheap]
        for edge in kept.itertuples():
            _lay(graph, edge.start, edge.end, shapely.get_coordinates(edge.geometry), edge.kind, edge.weight_m)
        _simplify(graph, terminals.tolist())
    number = {node: count for count, node in enumerate(graph)}
    laid = [edge for _, _, edge in graph.edges(data=True)]
    ends = np.array([[number[node] for node in edge["ends"]] for edge in laid])
    lines = (shapely.LineString(edge["points"]) for edge in laid)
    return edge_table(ends, lines, [edge["kind"] for edge in laid])


def _near(edges: pd.DataFrame, terminals: Ints) -> Bools:
    """The edges that stay within the surroundings of the terminals' service pipes."""
    ends, xy = edges[["start", "end"]].to_numpy(), positions(edges)
    tree = KDTree(xy[ends[np.isin(ends, terminals).any(axis=1)].ravel()])

    def within(points: Floats) -> Bools:
        return np.asarray(np.isfinite(tree.query(points, distance_upper_bound=SURROUNDINGS_M)[0]))

    near = within(xy[ends[:, 0]])
    rows = np.flatnonzero(near)
    lines = shapely.segmentize(edges["geometry"].to_numpy()[rows], SURROUNDINGS_M / 5)
    points, line = shapely.get_coordinates(lines, return_index=True)
    near[rows[line[~within(points)]]] = False
    return near


def _connecting(edges: pd.DataFrame, terminals: Ints) -> Bools:
    """The edges of a short tree through all terminals: the spanning tree of the ways between neighbouring ones."""
    distance_m, previous, nearest = dijkstra(matrix(edges), False, terminals, True, min_only=True)
    start, end = edges["start"].to_numpy(), edges["end"].to_numpy()
    way_m = distance_m[start] + edges["length_m"].to_numpy() + distance_m[end]
    borders = np.flatnonzero(nearest[start] != nearest[end])
    joined = nx.utils.UnionFind()
    chosen, leads_home = np.zeros(len(edges), bool), np.zeros(len(previous), bool)
    for edge in borders[np.argsort(way_m[borders], kind="stable")]:
        if joined[nearest[start[edge]]] != joined[nearest[end[edge]]]:
            joined.union(nearest[start[edge]], nearest[end[edge]])
            chosen[edge] = True
            for node in (start[edge], end[edge]):
                while node >= 0 and not leads_home[node]:
                    leads_home[node], node = True, previous[node]
    homeward = (leads_home[start] & (previous[start] == end)) | (leads_home[end] & (previous[end] == start))
    return np.asarray(chosen | homeward)


def _lay(graph: nx.Graph, start: int, end: int, points: Floats, kind: str, weight_m: float) -> None:
    """Adds an edge, unless a cheaper one joins the same nodes."""
    if not graph.has_edge(start, end) or weight_m < graph.edges[start, end]["weight_m"]:
        graph.add_edge(start, end, ends=(start, end), points=points, kind=kind, weight_m=weight_m)


def _simplify(graph: nx.Graph, terminals: list[int]) -> None:
    """None of these steps can make a network dearer, since all its costs grow with length."""
    count = None
    while count != graph.number_of_edges():
        count = graph.number_of_edges()
        _drop_dead_ends(graph, terminals)
        _merge_chains(graph)
        _drop_detours(graph)


def _drop_dead_ends(graph: nx.Graph, terminals: list[int]) -> None:
    """Keeps what lies on a path between two terminals, and so on a ring through a node that is joined to them all."""
    graph.add_edges_from((_OUTSIDE, terminal) for terminal in terminals)
    useful = next(part for part in nx.biconnected_components(graph) if _OUTSIDE in part)
    graph.remove_nodes_from([_OUTSIDE, *(node for node in graph if node not in useful)])


def _merge_chains(graph: nx.Graph) -> None:
    """Makes one edge of two that meet alone. A street that leads to one terminal becomes part of its service pipe."""
    for node in list(graph):
        if graph.degree[node] == 2:
            (before, first), (after, second) = graph[node].items()
            inward = first["points"][:: 1 if first["ends"][1] == node else -1]
            onward = second["points"][:: 1 if second["ends"][0] == node else -1]
            kind = "service" if "service" in (first["kind"], second["kind"]) else "street"
            graph.remove_node(node)
            _lay(
                graph, before, after, np.concatenate([inward, onward[1:]]), kind, first["weight_m"] + second["weight_m"]
            )


def _drop_detours(graph: nx.Graph) -> None:
    """Drops each street that is dearer than another way between its ends."""
    for start, end, edge in list(graph.edges(data=True)):
        shorter_m = edge["weight_m"] - 0.01
        if edge["kind"] == "street" and shorter_m > np.hypot(*(edge["points"][-1] - edge["points"][0])):
            reached = nx.single_source_dijkstra_path_length(graph, start, shorter_m, "weight_m")
            if end in reached:
                graph.remove_edge(start, end)
