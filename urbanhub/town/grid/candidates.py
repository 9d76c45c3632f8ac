"""Where lines may run: as the user's layer has them, along streets, or straight between neighbouring hubs."""

from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely.ops import substring

from gis.core.assumptions import Ledger
from gis.core.errors import InputError, Note, Problem, Problems, note_on, some
from gis.core.types import Ints
from gis.settings import SiteSettings
from gis.site import Site
from gis.vector.columns import amounts, as_text, plain
from gis.vector.read import read_layer
from urbanhub.hub.inputs.lines import LINK, Lines
from urbanhub.hub.routes.candidates import Shapes, along, links, mend, nearest
from urbanhub.hub.routes.read import NAMED_GAPS, located, spelt
from urbanhub.town.settings import LineSettings, TownSettings
from urbanhub.town.split import Hubs

JOINT_M = 2.0
"""A line that ends this near to another is meant to meet it."""
REACH_M = 100.0
"""A hub's transformer is no further than this from the nearest of its buildings."""
FURTHEST_LINK_M = 50_000.0
RATING = "rating_kw"


def read_lines(site: Site, town: TownSettings, hubs: Hubs) -> Lines | None:
    """None unless the project joins its hubs. Raises `InputError` if the lines do not join them all to the link."""
    if town.grid == "none" or not hubs:
        return None
    settings, outlines, link = town.lines, site.studied.geometry.to_numpy(), None
    centres = shapely.centroid([shapely.multipoints(shapely.centroid(outlines[rows])) for rows in hubs.values()])
    if settings.link is not None:
        link = located(site, settings.link, "town.lines.link", outlines, "building", FURTHEST_LINK_M)
    if settings.file is None:
        edges, hub_nodes, notes = _between_hubs(site, centres, link)
    else:
        edges, hub_nodes, notes = _of_layer(settings.file, site, hubs, centres, link)
    edges = gpd.GeoDataFrame(priced(edges, settings), crs=site.crs)
    return Lines(
        edges, hub_nodes, tuple(hubs), settings.most_kw, settings.usable_share, settings.lifetime_years, tuple(notes)
    )


def priced(edges: pd.DataFrame, settings: LineSettings) -> pd.DataFrame:
    """With the columns of `Lines.edges` that follow from each one's length."""
    return edges.assign(
        efficiency=(1 - settings.loss_per_km) ** (edges["length_m"] / 1000),
        fixed_cost=settings.cost_per_m * edges["length_m"],
        cost_per_kw=settings.cost_per_kw_m * edges["length_m"],
    )


def _between_hubs(site: Site, centres: Shapes, link: shapely.Point | None) -> tuple[pd.DataFrame, Ints, list[Note]]:
    way = "straight, over any ground" if site.streets is None else "along the streets"
    text = f"There is no town.lines.file, so lines run between the middles of neighbouring hubs, {way}"
    notes = [Note(f"{text}. All are new, and today's cost has none")]
    if link is None:
        link = shapely.multipoints(centres).centroid
        notes.append(Note(f"The upstream grid is met amid the hubs, at {spelt(link, site)}; give town.lines.link"))
    points = np.array([link, *centres])
    edges = links(shapely.get_coordinates(points)).drop(columns="kind").assign(existing_kw=0.0)
    if site.streets is not None:
        edges["geometry"] = _along_streets(site.streets.to_numpy(), points, edges[["start", "end"]].to_numpy())
    return edges.assign(length_m=shapely.length(edges["geometry"].to_numpy())), 1 + np.arange(len(centres)), notes


def _along_streets(streets: Shapes, points: Shapes, pairs: Ints) -> list[shapely.LineString]:
    """The shortest way between each pair of points, over the largest piece of the streets."""
    mended = mend(streets)
    main = np.bincount(mended.piece, shapely.length(mended.lines)).argmax()
    edges, leaves = along(mended.lines[mended.piece == main], points, points[LINK])
    graph = nx.from_pandas_edgelist(edges.assign(first=edges["start"]), "start", "end", True)

    def way(start: int, end: int) -> shapely.LineString:
        steps = nx.utils.pairwise(nx.shortest_path(graph, start, end, "length_m"))
        parts = [(graph.edges[a, b]["geometry"].coords, graph.edges[a, b]["first"] == a) for a, b in steps]
        return shapely.LineString([xy for coords, is_forward in parts for xy in coords[:: 1 if is_forward else -1]])

    return [way(*ends) for ends in leaves[pairs].tolist()]


def _of_layer(
    path: Path, site: Site, hubs: Hubs, centres: Shapes, link: shapely.Point | None
) -> tuple[pd.DataFrame, Ints, list[Note]]:
    drawn, notes = _read(path, site)
    outlines, cables = site.studied.geometry.to_numpy(), shapely.multilinestrings(drawn.geometry.to_numpy())
    if link is not None and (gap_m := link.distance(cables)) > REACH_M:
        cause, remedy = f"the nearest line is {gap_m:,.0f} m from it", "Move it, or draw a line to it."
        raise InputError(Problem(path, "town.lines.link", cause, remedy))
    without_end = _transformers(_joined(drawn, [])[1], outlines, hubs, centres) < 0
    tapping = [*centres[without_end], *([] if link is None else [link])]
    edges, points = _joined(drawn, [shapely.get_point(shapely.shortest_line(cables, it), 0) for it in tapping])
    hub_nodes = _transformers(points, outlines, hubs, centres)
    first = int(nearest(outlines, points)[1].argmax() if link is None else shapely.distance(points, link).argmin())
    _require_connected(path, site, edges, points, first, dict(zip(hubs, hub_nodes.tolist(), strict=True)))
    if link is None:
        text = f"The upstream grid is met at {spelt(points[first], site)}, the end of a line furthest from any building"
        notes.append(Note(f"{text}; give town.lines.link"))
    places = [f"{name} at {spelt(points[node], site)}" for name, node in zip(hubs, hub_nodes, strict=True)]
    notes += note_on(places, f"Each hub's transformer is taken to stand on the lines of {path.name}")
    edges = _side_by_side(edges)
    number = np.arange(len(points))
    number[[LINK, first]] = first, LINK
    return edges.assign(start=number[edges["start"]], end=number[edges["end"]]), number[hub_nodes], notes


def _transformers(points: Shapes, outlines: Shapes, hubs: Hubs, centres: Shapes) -> Ints:
    """By hub: the most central of the points that are near its buildings, and nearer than to others'. Or else -1."""
    (building, away_m), nodes = nearest(outlines, points), np.full(len(hubs), -1)
    for hub, (rows, centre) in enumerate(zip(hubs.values(), centres, strict=True)):
        if len(own := np.flatnonzero(np.isin(building, rows) & (away_m <= REACH_M))):
            nodes[hub] = own[shapely.distance(points[own], centre).argmin()]
    return nodes


def _side_by_side(edges: pd.DataFrame) -> pd.DataFrame:
    """Cables that stand between the same two nodes are one line, along the shortest, with the sum of their ratings."""
    edges = edges.sort_values("length_m", kind="stable")
    pair = [*np.sort(edges[["start", "end"]].to_numpy()).T, edges["existing_kw"].to_numpy() > 0]
    return (
        edges.assign(existing_kw=edges.groupby(pair)["existing_kw"].transform("sum"))
        .groupby(pair)
        .head(1)
        .sort_index()
        .reset_index(drop=True)
    )


def _read(path: Path, site: Site) -> tuple[gpd.GeoDataFrame, list[Note]]:
    """The file's lines, each with its `existing_kw`."""
    ledger = Ledger()
    layer = read_layer(path, "lines", SiteSettings.model_construct(weather=Path()), CRS(site.crs), ledger)
    notes, column = list(ledger.notes), next((name for name in layer if plain(name) == plain(RATING)), None)
    if column is None:
        notes.append(Note(f"{path.name} has no column {RATING}, so none of its lines exists yet"))
    text = as_text(layer[column]).rename(column) if column else pd.Series("", layer.index)
    existing_kw = amounts(text, pd.Series([f"line {number}" for number in layer.index], layer.index), path).fillna(0)
    drawn = gpd.GeoDataFrame({"existing_kw": existing_kw}, geometry=layer.to_crs(site.crs).force_2d()).explode()
    drawn = drawn[(drawn.geom_type == "LineString") & (drawn.length > 0)]
    if drawn.empty:
        raise InputError(Problem(path, "", "It has no lines", "Draw a line for each cable that stands or may be laid."))
    return drawn, notes


def _joined(drawn: gpd.GeoDataFrame, taps: list[shapely.Point]) -> tuple[pd.DataFrame, Shapes]:
    """The edges, and the point of each node. Lines are cut at the taps and at others' ends, not at crossings."""
    tips, parts = np.array([*shapely.get_parts(shapely.boundary(drawn.geometry.to_numpy())), *taps]), []
    tree = shapely.STRtree(tips)
    for line, existing_kw in zip(drawn.geometry, drawn["existing_kw"], strict=True):
        at_m = shapely.line_locate_point(line, tips[tree.query(line, "dwithin", JOINT_M)])
        stops_m = np.unique([0, *at_m[(at_m > JOINT_M) & (at_m < line.length - JOINT_M)], line.length])
        parts += [(substring(line, *ends_m), existing_kw) for ends_m in nx.utils.pairwise(stops_m)]
    edges = pd.DataFrame(parts, columns=["geometry", "existing_kw"])
    lines = edges["geometry"].to_numpy()
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    one, other = shapely.STRtree(ends).query(ends, "dwithin", JOINT_M)
    node = _pieces(one, other, len(ends))
    edges = edges.assign(start=node[: len(edges)], end=node[len(edges) :], length_m=shapely.length(lines))
    return edges[edges["start"] != edges["end"]].reset_index(drop=True), ends[np.unique(node, return_index=True)[1]]


def _pieces(one: Ints, other: Ints, count: int) -> Ints:
    """For each of so many things, the number of the group that these pairs join it to."""
    return np.asarray(connected_components(coo_array((np.ones(len(one)), (one, other)), (count, count)), False)[1], int)


def _require_connected(
    path: Path, site: Site, edges: pd.DataFrame, points: Shapes, link: int, hub_nodes: dict[str, int]
) -> None:
    problems, piece = Problems(), _pieces(edges["start"].to_numpy(), edges["end"].to_numpy(), len(points))
    if unreached := [name for name, node in hub_nodes.items() if node < 0]:
        cause = f"no line reaches hub {some(unreached)}"
        remedy = f"Draw one to its transformer: within {REACH_M:g} m of its buildings, and nearer than to other hubs'."
        problems.append(Problem(path, "", cause, remedy))
    for other in sorted(set(piece.tolist()) - {piece[link]})[:NAMED_GAPS]:
        gap = shapely.shortest_line(*(shapely.multipoints(points[piece == it]) for it in (other, piece[link])))
        cut_off = [name for name, node in hub_nodes.items() if node >= 0 and piece[node] == other]
        what = f"hub {some(cut_off)}" if cut_off else "some of them"
        cause = f"the lines do not connect: a gap of {gap.length:,.0f} m at {spelt(gap, site)} cuts off {what}"
        problems.append(Problem(path, "", cause, "Draw a line across the gap, or delete that piece."))
    problems.raise_any()
