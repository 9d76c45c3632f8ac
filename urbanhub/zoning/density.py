"""The maps of today's heat: by cell, by block and by street."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from gis.core.types import Floats, Ints
from urbanhub.hub.routes.candidates import Shapes, mend, nearest

CELL_M = 100.0
BLOCK_REACH_M, TOUCHING_M = 30.0, 2.0
"""A block is the ground within the first of a building, up to the streets. Without streets, it is within the second."""
STREET_M = 3.0
"""Half the width that a street takes from the blocks."""


def cells(buildings: gpd.GeoDataFrame, least: int) -> gpd.GeoDataFrame:
    """`buildings` have `heat_kwh` and `today_heating`. Each counts whole in the cell that holds its middle."""
    corners, cell = np.unique(_middles(buildings) // CELL_M, axis=0, return_inverse=True)
    table = _summed(buildings, shapely.box(*(CELL_M * corners).T, *(CELL_M * (corners + 1)).T), cell.ravel(), least)
    return table.assign(heat_mwh_ha=table["heat_mwh"] / table.area * 1e4)


def blocks(buildings: gpd.GeoDataFrame, streets: gpd.GeoSeries | None, least: int) -> gpd.GeoDataFrame:
    outlines = buildings.geometry.to_numpy()
    ground = shapely.union_all(shapely.buffer(outlines, TOUCHING_M if streets is None else BLOCK_REACH_M, quad_segs=2))
    if streets is not None:
        near = streets.to_numpy()[shapely.intersects(streets.to_numpy(), shapely.envelope(ground))]
        ground = shapely.difference(ground, shapely.union_all(shapely.buffer(near, STREET_M, quad_segs=2)))
    parts = shapely.get_parts(ground)
    table = _summed(buildings, parts, nearest(parts, shapely.point_on_surface(outlines))[0], least, carriers=True)
    return table.assign(heat_mwh_ha=table["heat_mwh"] / table.area * 1e4)


def streets_of(buildings: gpd.GeoDataFrame, streets: gpd.GeoSeries) -> tuple[Shapes, Ints]:
    """The streets from crossing to crossing, and the nearest to each building."""
    stretches = shapely.get_parts(shapely.line_merge(shapely.union_all(mend(streets.to_numpy()).lines, grid_size=0.01)))
    return stretches, nearest(stretches, buildings.geometry.to_numpy())[0]


def street_heat(buildings: gpd.GeoDataFrame, stretches: Shapes, stretch: Ints, least: int) -> gpd.GeoDataFrame:
    """`stretch` gives each building's."""
    table = _summed(buildings, stretches, stretch, least)
    return table.assign(length_m=table.length, heat_mwh_m=table["heat_mwh"] / table.length)


def _summed(
    buildings: gpd.GeoDataFrame, shapes: Shapes, shape: Ints, least: int, *, carriers: bool = False
) -> gpd.GeoDataFrame:
    """A row for each of the shapes that has buildings, or for several that are merged to have enough."""
    group, heat_mwh = merged(shape, _middles(buildings), least), buildings["heat_kwh"].to_numpy() / 1000
    table = pd.DataFrame({"buildings": np.bincount(group), "heat_mwh": np.bincount(group, heat_mwh)})
    if carriers:
        by_carrier = pd.crosstab(group, buildings["today_heating"].to_numpy(), heat_mwh, aggfunc="sum").fillna(0)
        table["today_heating"] = by_carrier.idxmax(axis=1).astype("str")
        table = table.join(by_carrier.div(table["heat_mwh"].clip(lower=1e-9), axis=0).add_suffix("_share"))
    members = pd.Series(shape).groupby(group).unique()
    return gpd.GeoDataFrame(table, geometry=[as_multi(shapes[own]) for own in members], crs=buildings.crs)


def as_multi(shapes: Shapes) -> shapely.Geometry:
    """Polygons or lines as one feature. A layer has one type of geometry."""
    is_area = shapely.get_dimensions(shapes[0]) == 2
    parts = shapely.get_parts(shapely.union_all(shapes) if is_area and len(shapes) > 1 else shapes)
    return shapely.multipolygons(parts) if is_area else shapely.multilinestrings(parts)


def merged(group: Ints, xy: Floats, least: int) -> Ints:
    """Groups numbered from 0, after each that has too few points has joined that of the nearest other point."""
    group = np.unique(group, return_inverse=True)[1]
    if least == 1:
        return group
    neighbours = KDTree(xy).query(xy, list(range(1, min(least, len(xy)) + 1)))
    sizes, joined = np.bincount(group), nx.utils.UnionFind()
    pairs = np.c_[np.repeat(group, neighbours[1].shape[1]), group[neighbours[1].ravel()]]
    for own, other in pairs[np.argsort(neighbours[0].ravel(), kind="stable")].tolist():
        own, other = joined[own], joined[other]
        if own != other and sizes[own] < least:
            joined.union(own, other)
            sizes[joined[own]] = sizes[own] + sizes[other]
    return np.unique([joined[it] for it in group.tolist()], return_inverse=True)[1]


def _middles(buildings: gpd.GeoDataFrame) -> Floats:
    return np.asarray(shapely.get_coordinates(buildings.centroid))
