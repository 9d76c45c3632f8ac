"""Candidate routes for pipes: straight links between neighbours, or streets with service pipes."""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree
from shapely.ops import substring

from gis.core.types import Bools, Floats, Ints
from urbanhub.hub.routes.graph import SURROUNDINGS_M, edge_table, matrix

EDGES_PER_NODE = 1.5
"""Enough to leave the layout a choice, and few enough to solve."""
APART_M = 1.0
"""Points closer than this are moved apart, so that each has a node of its own and no pipe is without length."""
TIE_M = 1e-6
Shapes = NDArray[Any]

SNAP_M = 0.5
"""A street that ends this near to another is meant to meet it."""
GRID_M = 0.01
TOUCH_M = 1e-6
"""An end that was snapped to a slanting line in a GIS may miss it by rounding alone."""
MERGE_M = 2.0
"""Junctions and service points this near to each other become one."""
SHORTEST_SERVICE_M = 1.0


def links(points: Floats) -> pd.DataFrame:
    """A connected planar graph whose nodes are the (n, 2) points.

    It is their Gabriel graph or their relative neighbourhood graph, whichever is nearer to `EDGES_PER_NODE`. Both
    hold the shortest spanning tree, and both are part of the Delaunay triangulation.
    """
    points = _apart(points)
    pairs = _triangulated(points - points[:1])
    if len(pairs):
        graphs = (pairs[kept] for kept in _empty_regions(points - points[:1], pairs))
        pairs = min(graphs, key=lambda graph: abs(len(graph) - EDGES_PER_NODE * len(points)))
    return edge_table(pairs, map(shapely.LineString, points[pairs]), "link")


def _apart(points: Floats) -> Floats:
    points = points.copy()
    for later in sorted({later for _, later in KDTree(points).query_pairs(APART_M - TIE_M)}):
        while np.hypot(*(np.delete(points, later, axis=0) - points[later]).T).min() < APART_M - TIE_M:
            points[later, 0] += APART_M
    return points


def _triangulated(points: Floats) -> Ints:
    """(n, 2): the pairs that a triangle joins. Qhull joggles the points, so that they may lie on one line."""
    if len(points) < 4:
        return np.array(list(combinations(range(len(points)), 2)), int).reshape(-1, 2)
    triangles = Delaunay(points, qhull_options="QJ Qbb").simplices
    return np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)


def _empty_regions(points: Floats, pairs: Ints) -> tuple[Bools, Bools]:
    """Whether no third point is nearer to both of a pair than they are; whether none is in the circle between them."""
    tree, one, other = KDTree(points), points[pairs[:, 0]], points[pairs[:, 1]]
    length_m = np.hypot(*(one - other).T)
    circle = tree.query_ball_point((one + other) / 2, length_m / 2 + TIE_M, return_length=True) == 2
    lens = circle.copy()
    around = (tree.query_ball_point(end[circle], length_m[circle] - TIE_M) for end in (one, other))
    lens[circle] = [set(first).isdisjoint(second) for first, second in zip(*around, strict=True)]
    return lens, circle


@dataclass(frozen=True, eq=False)
class Streets:
    """Lines that touch wherever they are meant to."""

    lines: Shapes
    piece: Ints
    """For each line, the connected piece that it is part of."""
    mended: Shapes
    """The ends that missed another line, as points."""


def mend(drawn: Shapes) -> Streets:
    """Drops lines that were drawn twice, and closes the gaps of ends that just miss."""
    lines = shapely.get_parts(shapely.force_2d(drawn))
    lines = _without_copies(lines[np.isfinite(shapely.bounds(lines)).all(axis=1) & (shapely.length(lines) > 0)])
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    end, line = shapely.STRtree(lines).query(ends, "dwithin", SNAP_M)
    gaps = shapely.shortest_line(ends[end], lines[line])
    gap_m = shapely.length(gaps)
    meets = np.bincount(end[gap_m < GRID_M], minlength=len(ends)) > 1
    missed = np.unique(end[(gap_m >= GRID_M) & ~meets[end]])
    lines = np.concatenate([lines, _overshooting(gaps[gap_m > TOUCH_M])])
    one, other = shapely.STRtree(lines).query(lines, "dwithin", TOUCH_M)
    _, piece = connected_components(coo_array((np.ones(len(one)), (one, other)), shape=(len(lines),) * 2))
    return Streets(lines, piece, ends[missed])


def _without_copies(lines: Shapes) -> Shapes:
    """Less each line that runs along a longer one all the way."""
    lines = lines[np.argsort(-shapely.length(lines), kind="stable")]
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    copy, original = shapely.STRtree(lines).query(middles, "dwithin", SNAP_M)
    suspect = (original < copy) & (shapely.length(lines[copy]) > 2 * SNAP_M)
    copy, original = copy[suspect], original[suspect]
    return np.delete(lines, copy[shapely.covers(shapely.buffer(lines[original], SNAP_M), lines[copy])])


def _overshooting(gaps: Shapes) -> Shapes:
    """Lines across the gaps and a little beyond, so that they cross whatever the rounding."""
    points = shapely.get_coordinates(gaps).reshape(-1, 2, 2)
    beyond = points[:, 1] + (points[:, 1] - points[:, 0]) * (2 * GRID_M / shapely.length(gaps))[:, None]
    return np.asarray(shapely.linestrings(np.concatenate([points, beyond[:, None]], axis=1)))


def nearest(lines: Shapes, shapes: Shapes) -> tuple[Ints, Floats]:
    """For each shape, the nearest line and its distance in m."""
    (_, line), distance_m = shapely.STRtree(lines).query_nearest(shapes, return_distance=True, all_matches=False)
    return line, distance_m


def along(lines: Shapes, shapes: Shapes, sources: shapely.Geometry) -> tuple[pd.DataFrame, Ints]:
    """A graph of connected lines with a leaf for each shape, and those leaves.

    A shape with several streets about equally near, as on a corner, takes the one towards the sources of heat.
    The lines may be a whole city's, so only those around the shapes are taken, and more until they connect them.
    """
    hull = shapely.convex_hull(shapely.geometrycollections(shapes))
    away_m, reach_m = shapely.distance(lines, hull), nearest(lines, shapes)[1].max() + SURROUNDINGS_M
    while True:
        edges, leaves = _graph(lines[away_m <= reach_m], shapes, sources)
        _, piece = connected_components(matrix(edges), directed=False)
        if len(set(piece[leaves])) == 1:
            return edges, leaves
        if reach_m >= away_m.max():
            raise RuntimeError("streets that touch came apart when they were split at their crossings")
        reach_m *= 3


def _graph(lines: Shapes, shapes: Shapes, sources: shapely.Geometry) -> tuple[pd.DataFrame, Ints]:
    noded = shapely.union_all(shapely.multilinestrings(lines), grid_size=GRID_M)
    stretches = _without_twins(shapely.set_precision(shapely.get_parts(shapely.line_merge(noded)), 0))
    parts, taps = _cut(stretches, *_taps(stretches, shapes, sources))
    tips = np.array([part[[0, -1]] for part in parts]).reshape(-1, 2)
    xy, node = np.unique(np.concatenate([tips, taps]), axis=0, return_inverse=True)
    drawn = node.ravel()[: len(tips)].reshape(-1, 2)
    merged = _merged(xy, drawn, np.array([np.hypot(*np.diff(part, axis=0).T).sum() for part in parts]))
    ends, tapped = merged[drawn], merged[node.ravel()[len(tips) :]]
    streets = [_between(xy[start], part, xy[end]) for part, (start, end) in zip(parts, ends, strict=True)]
    leaves = len(xy) + np.arange(len(shapes))
    services = [_service(xy[tap], shape) for tap, shape in zip(tapped, shapes, strict=True)]
    kinds = ["street"] * len(streets) + ["service"] * len(services)
    return edge_table(np.concatenate([ends, np.column_stack([tapped, leaves])]), streets + services, kinds), leaves


def _without_twins(stretches: Shapes) -> Shapes:
    """Halves each further stretch between the same two points, so that it keeps edges of its own."""
    ends = [shapely.get_coordinates(shapely.get_point(stretches, end)) @ [1, 1j] for end in (0, -1)]
    is_twin = pd.DataFrame(np.sort(np.column_stack(ends))).duplicated().to_numpy()
    halves = [substring(line, *part, normalized=True) for line in stretches[is_twin] for part in ((0, 0.5), (0.5, 1))]
    return np.array([*stretches[~is_twin], *halves])


def _taps(stretches: Shapes, shapes: Shapes, sources: shapely.Geometry) -> tuple[Ints, Floats]:
    """For each shape, the stretch from which its service pipe leaves, and how far along that is."""
    shape, stretch = shapely.STRtree(stretches).query(shapes, "dwithin", nearest(stretches, shapes)[1] + MERGE_M)
    lines, outlines = stretches[stretch], shapes[shape]
    closest, central = (
        shapely.get_point(shapely.shortest_line(lines, to), 0) for to in (outlines, shapely.centroid(outlines))
    )
    # All of a wall along the street is equally near, and rounding would pick one of its corners.
    faces_street = shapely.distance(central, outlines) < shapely.distance(closest, outlines) + SNAP_M
    feet = np.where(faces_street, central, closest)
    order = np.lexsort((shapely.distance(feet, sources), shape))
    best = order[np.unique(shape[order], return_index=True)[1]]
    return stretch[best], shapely.line_locate_point(lines[best], feet[best])


def _cut(stretches: Shapes, stretch: Ints, at_m: Floats) -> tuple[list[Floats], Floats]:
    """The vertices of the stretches when cut at the taps, and the (taps, 2) points."""
    parts, taps = [], np.empty((len(stretch), 2))
    for number, line in enumerate(stretches):
        here = stretch == number
        stops_m, stop = np.unique([0, line.length, *np.minimum(at_m[here], line.length)], return_inverse=True)
        xy = shapely.get_coordinates(shapely.line_interpolate_point(line, stops_m))
        xy[[0, -1]] = shapely.get_coordinates(line)[[0, -1]]
        taps[here] = xy[stop[2:]]
        for (start_m, start), (end_m, end) in pairwise(zip(stops_m, xy, strict=True)):
            inner = shapely.get_coordinates(substring(line, start_m, end_m) if here.any() else line)[1:-1]
            parts.append(np.vstack([start, inner, end]))
    return parts, taps


def _merged(xy: Floats, ends: Ints, length_m: Floats) -> Ints:
    """For each node, the one that stands for it: none is moved further than `MERGE_M`, and junctions least."""
    degree = np.bincount(ends.ravel(), minlength=len(xy))
    leader = np.arange(len(xy))
    followers: dict[int, list[int]] = {}
    short = np.flatnonzero(length_m < MERGE_M)
    for pair in ends[short[np.argsort(length_m[short], kind="stable")]]:
        moves, stays = sorted(leader[pair], key=lambda node: degree[node])
        group = [moves, *followers.get(moves, [])]
        if moves != stays and np.hypot(*(xy[group] - xy[stays]).T).max() <= MERGE_M:
            leader[group] = stays
            followers.setdefault(stays, []).extend(group)
    return leader


def _between(start: Floats, part: Floats, end: Floats) -> shapely.LineString:
    """The line with its ends moved, and without the vertices that they were moved past."""
    inner = part[1:-1]
    for old, new in ((part[0], start), (part[-1], end)):
        inner = inner[np.hypot(*(inner - old).T) > np.hypot(*(new - old))]
    return shapely.LineString([start, *inner, end])


def _service(tap: Floats, shape: shapely.Geometry) -> shapely.LineString:
    """From the street to the outline; a short way inwards where the street touches it or runs through."""
    line = shapely.shortest_line(shapely.Point(tap), shape)
    if line.length >= SHORTEST_SERVICE_M:
        return line
    east, north = shapely.get_coordinates(shape.representative_point())[0] - tap
    angle = np.arctan2(north, east)
    return shapely.LineString([tap, tap + SHORTEST_SERVICE_M * np.array([np.cos(angle), np.sin(angle)])])
