"""From blocks to the exposed envelope: roofs, soffits, and walls less what their neighbours cover.

A block is a vertical prism with a plane top. A flat-roofed building is one block; a pitched one has a block under each
roof plane, so gables and steps in the roof come from the same rule as party walls.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from gis.core.types import Bools, Floats, Ints
from gis.geometry.polygons import Shapes, polygon_parts, subtract, width_m
from gis.site import Grid

CONTACT_M = 0.3
"""Buildings closer than this touch: cadastres leave such gaps between walls that are shared."""
SEAM_M = 0.002
"""The same for the blocks of one building, which fit exactly."""
STRAIGHT_M = 0.01
"""A vertex this close to a straight line does not start a new wall."""
SLIVER_M = 0.05
"""What a neighbour leaves of a wall is no facade if it is narrower than this."""


@dataclass(frozen=True, eq=False)
class Blocks:
    plan: Shapes
    """(n,) polygons."""
    building: Ints
    top: Floats
    """(n, 3): a, b, c of the roof plane z = a x + b y + c."""
    base_m: Floats
    raised: Bools
    """Whether there is air, not earth, under the base."""

    def top_m(self, block: Ints, xy: Floats) -> Floats:
        plane = self.top[block]
        return np.asarray(plane[:, 0] * xy[:, 0] + plane[:, 1] * xy[:, 1] + plane[:, 2])

    def mean_top_m(self) -> Floats:
        return self.top_m(np.arange(len(self.plan)), shapely.get_coordinates(shapely.centroid(self.plan)))


@dataclass(frozen=True, eq=False)
class _Edges:
    """The blocks' outlines, each edge with its block on the left."""

    block: Ints
    start: Floats
    along: Floats
    length_m: Floats

    def at(self, edge: Ints, distance_m: Floats) -> Floats:
        return np.asarray(self.start[edge] + self.along[edge] * distance_m[:, None])

    def raise_up(self, edge: Ints, drawings: Shapes) -> Shapes:
        """3D walls from their drawings, which show distance along the edge against elevation, seen from outside."""
        flat, index = shapely.get_coordinates(drawings, return_index=True)
        xyz = np.column_stack([self.at(edge[index], flat[:, 0]), flat[:, 1]])
        return np.asarray(shapely.set_coordinates(shapely.force_3d(drawings), xyz))


def envelope(blocks: Blocks, count: int, terrain: Grid | None) -> tuple[gpd.GeoDataFrame, Floats]:
    """The exposed faces (`building`, `kind`, 3D polygon), and the party wall of each of `count` buildings, m²."""
    wall_block, walls, party_m2 = _walls(blocks, terrain)
    roof_block, roofs = _lids(blocks, upper=True)
    soffit_block, soffits = _lids(blocks, upper=False)
    faces = gpd.GeoDataFrame(
        {
            "building": blocks.building[np.concatenate([roof_block, wall_block, soffit_block])],
            "kind": np.repeat(["roof", "facade", "soffit"], [len(roofs), len(walls), len(soffits)]),
        },
        geometry=np.concatenate([roofs, walls, soffits]),
    )
    return faces, np.bincount(blocks.building, party_m2, count).astype(float)


def _lids(blocks: Blocks, upper: bool) -> tuple[Ints, Shapes]:
    """The roofs, or the undersides of raised blocks, less the parts where one building sits on another."""
    raised = np.flatnonzero(blocks.raised)
    above, below = shapely.STRtree(blocks.plan).query(blocks.plan[raised], "intersects")
    above, top_m = raised[above], blocks.mean_top_m()
    stacked = (blocks.base_m[above] > blocks.base_m[below]) & (blocks.base_m[above] < top_m[below] + CONTACT_M)
    if upper:
        stacked &= top_m[above] >= top_m[below]
        plans, block = polygon_parts(subtract(blocks.plan, below[stacked], blocks.plan[above[stacked]]))
    else:
        plans, index = polygon_parts(subtract(blocks.plan, above[stacked], blocks.plan[below[stacked]])[raised])
        block = raised[index]
    uncut = shapely.area(plans) == shapely.area(blocks.plan)[block]
    wide = width_m(plans) > np.where(uncut, SEAM_M / 2, SLIVER_M / 5)
    plans, block = shapely.orient_polygons(plans[wide], exterior_cw=not upper), block[wide]
    xy, index = shapely.get_coordinates(plans, return_index=True)
    z = blocks.top_m(block[index], xy) if upper else blocks.base_m[block[index]]
    return block, shapely.set_coordinates(shapely.force_3d(plans), np.column_stack([xy, z]))


def _walls(blocks: Blocks, terrain: Grid | None) -> tuple[Ints, Shapes, Floats]:
    """Each exposed wall's block and polygon, and each block's party wall area."""
    edges = _without_seams(_edges(blocks), blocks)
    every = np.arange(len(edges.block))
    ends_m = np.column_stack([np.zeros(len(every)), edges.length_m])
    ends = [edges.at(every, distance_m) for distance_m in ends_m.T]
    top_m = np.column_stack([blocks.top_m(edges.block, xy) for xy in ends])
    foot_m = np.column_stack([blocks.base_m[edges.block]] * 2)
    if terrain is not None:
        ground_m = np.column_stack([terrain.at(xy) for xy in ends])
        foot_m = np.where(blocks.raised[edges.block, None] | np.isnan(ground_m), foot_m, ground_m)
    whole = _quads(ends_m, np.minimum(foot_m, top_m - SEAM_M), top_m)

    outer = subtract(whole, *_covers(blocks, edges, own=True))
    exposed = subtract(outer, *_covers(blocks, edges, own=False))
    drawings, edge = polygon_parts(exposed)
    uncut = shapely.area(drawings) == shapely.area(whole)[edge]
    keep = np.where(uncut, (top_m - foot_m).max(axis=1)[edge] > SLIVER_M, width_m(drawings) > SLIVER_M)
    drawings, edge = shapely.orient_polygons(drawings[keep]), edge[keep]

    party_m2 = np.bincount(edges.block, shapely.area(outer) - shapely.area(exposed), len(blocks.plan))
    return edges.block[edge], edges.raise_up(edge, drawings), party_m2.astype(float)


def cut_walls(walls: Shapes, block: Ints, azimuth_deg: Floats, blocks: Blocks) -> tuple[Ints, Shapes, Floats]:
    """What other buildings leave of ready-made upright walls: each piece's wall and polygon, and each wall's loss, m².

    `block` is any block of the wall's own building, and `azimuth_deg` is from grid north.
    """
    edges, whole = _drawn(walls, block, azimuth_deg)
    return _left_of(edges, whole, subtract(whole, *_covers(blocks, edges, own=False)))


def unbury_walls(walls: Shapes, azimuth_deg: Floats, terrain: Grid) -> tuple[Ints, Shapes, Floats]:
    """The same for what the terrain leaves of them. A wall whose foot is about on the ground loses nothing."""
    every = np.arange(len(walls))
    edges, whole = _drawn(walls, every, azimuth_deg)
    ends_m = np.column_stack([np.full(len(walls), -SEAM_M), edges.length_m + SEAM_M])
    ground_m = np.column_stack([terrain.at(edges.at(every, distance_m)) for distance_m in ends_m.T])
    buried = np.flatnonzero(ground_m.max(axis=1) > shapely.bounds(whole)[:, 1] + CONTACT_M)
    earth = _quads(ends_m[buried], ground_m[buried] - 1000.0, ground_m[buried])
    return _left_of(edges, whole, subtract(whole, buried, earth))


def _drawn(walls: Shapes, block: Ints, azimuth_deg: Floats) -> tuple[_Edges, Shapes]:
    """The edges that upright walls stand on, and their drawings."""
    along = np.column_stack([-np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))])
    xyz, wall = shapely.get_coordinates(walls, include_z=True, return_index=True)
    first = np.searchsorted(wall, np.arange(len(walls)))
    distance_m = ((xyz - xyz[first][wall])[:, :2] * along[wall]).sum(axis=1)
    left_m, right_m = np.minimum.reduceat(distance_m, first), np.maximum.reduceat(distance_m, first)
    edges = _Edges(block, xyz[first, :2] + along * left_m[:, None], along, right_m - left_m)
    flat = np.column_stack([distance_m - left_m[wall], xyz[:, 2]])
    return edges, shapely.make_valid(shapely.set_coordinates(shapely.force_2d(walls), flat))


def _left_of(edges: _Edges, whole: Shapes, exposed: Shapes) -> tuple[Ints, Shapes, Floats]:
    drawings, wall = polygon_parts(exposed)
    wide = width_m(drawings) > SLIVER_M
    pieces = edges.raise_up(wall[wide], shapely.orient_polygons(drawings[wide]))
    return wall[wide], pieces, shapely.area(whole) - shapely.area(exposed)


def _edges(blocks: Blocks) -> _Edges:
    rings, block = shapely.get_rings(shapely.orient_polygons(blocks.plan), return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    step = np.diff(xy, axis=0)
    length_m = np.hypot(*step.T)
    real = (ring[:-1] == ring[1:]) & (length_m > SEAM_M)
    return _Edges(block[ring[:-1][real]], xy[:-1][real], step[real] / length_m[real, None], length_m[real])


def _without_seams(edges: _Edges, blocks: Blocks) -> _Edges:
    """Less the ridges, hips and valleys: edges that two blocks of a building share, at one height. This saves time."""
    building = blocks.building[edges.block]
    inner = np.flatnonzero(np.bincount(blocks.building)[building] > 1)
    if not len(inner):
        return edges
    start, end = (
        np.column_stack([xy, blocks.top_m(edges.block[inner], xy), building[inner]])
        for xy in (edges.start[inner], edges.at(inner, edges.length_m[inner]))
    )
    apart_m, _ = KDTree(np.hstack([start, end])).query(np.hstack([end, start]), distance_upper_bound=SEAM_M)
    kept = np.delete(np.arange(len(building)), inner[np.isfinite(apart_m)])
    return _Edges(edges.block[kept], edges.start[kept], edges.along[kept], edges.length_m[kept])


def _covers(blocks: Blocks, edges: _Edges, own: bool) -> tuple[Ints, Shapes]:
    """Edges, and the outlines that blocks of their own building, or else of others, cover on their walls."""
    edge, block, span_m = _contacts(blocks, edges, own)
    ends = [edges.at(edge, distance_m) for distance_m in span_m.T]
    top_m = np.column_stack([blocks.top_m(block, xy) for xy in ends])
    wall_top_m = np.column_stack([blocks.top_m(edges.block[edge], xy) for xy in ends])
    top_m[(top_m > wall_top_m - SLIVER_M).all(axis=1)] += 2 * SLIVER_M
    base_m = np.where(blocks.raised[block], blocks.base_m[block], blocks.base_m[block] - 1000.0)
    return edge, _quads(span_m, np.minimum(base_m[:, None], top_m - SEAM_M), top_m)


def _contacts(blocks: Blocks, edges: _Edges, own: bool) -> tuple[Ints, Ints, Floats]:
    """Edge, touching block, and (n, 2) the distances along the edge between which they touch.

    An edge touches whatever it runs through once moved a little outwards, which bridges gaps and overlaps alike.
    """
    reach_m = SEAM_M if own else CONTACT_M
    chosen = np.flatnonzero(np.bincount(blocks.building)[blocks.building[edges.block]] > own)
    start = edges.start + reach_m * edges.along[:, ::-1] * [1, -1]
    probes = shapely.linestrings(np.stack([start, start + edges.along * edges.length_m[:, None]], axis=1)[chosen])
    block, probe = shapely.STRtree(probes).query(blocks.plan, "intersects")
    home = edges.block[chosen[probe]]
    wanted = (block != home) & ((blocks.building[block] == blocks.building[home]) == own)
    probe, block = probe[wanted], block[wanted]
    pieces, pair = shapely.get_parts(shapely.intersection(probes[probe], blocks.plan[block]), return_index=True)
    lines = shapely.length(pieces) > 0
    pieces, edge, block = pieces[lines], chosen[probe[pair[lines]]], block[pair[lines]]
    tips = np.stack([shapely.get_coordinates(shapely.get_point(pieces, end)) for end in (0, -1)], axis=1)
    span_m = np.sort(np.einsum("nij,nj->ni", tips - start[edge, None], edges.along[edge]), axis=1)

    order = np.lexsort((span_m[:, 0], edge))
    edge, block, span_m = edge[order], block[order], span_m[order]
    length_m = edges.length_m[edge]
    real = np.diff(span_m)[:, 0] > np.minimum(SLIVER_M, length_m / 2)
    edge, block, span_m, length_m = edge[real], block[real], span_m[real], length_m[real]
    joined = np.flatnonzero((edge[1:] == edge[:-1]) & (abs(span_m[1:, 0] - span_m[:-1, 1]) < CONTACT_M))
    span_m[joined + 1, 0] = np.minimum(span_m[joined, 1], span_m[joined + 1, 1] - SEAM_M)
    span_m[span_m[:, 0] < 2 * SLIVER_M, 0] = -SEAM_M
    to_end = span_m[:, 1] > length_m - 2 * SLIVER_M
    span_m[to_end, 1] = length_m[to_end] + SEAM_M
    return edge, block, span_m


def _quads(span_m: Floats, foot_m: Floats, top_m: Floats) -> Shapes:
    """Trapezoids with upright sides, from the (n, 2) position, foot and top of those sides."""
    corners = np.stack([span_m[:, [0, 1, 1, 0]], np.column_stack([foot_m, top_m[:, ::-1]])], axis=2)
    return np.asarray(shapely.polygons(corners))


def areas_below_m2(faces: Shapes, ceiling_m: Floats) -> Floats:
    """The area of each face, with all that is above its ceiling pressed down onto that: a roof gives its plan."""
    return _measured(faces, ceiling_m)[0]


def _measured(faces: Shapes, ceiling_m: Floats | None = None) -> tuple[Floats, Floats]:
    """Each face's area, and (n, 3) a vector along its normal."""
    rings, face = shapely.get_rings(faces, return_index=True)
    xyz, ring = shapely.get_coordinates(rings, include_z=True, return_index=True)
    if ceiling_m is not None:
        xyz[:, 2] = np.minimum(xyz[:, 2], ceiling_m[face[ring]])
    xyz -= xyz[np.searchsorted(ring, ring)]
    cross = np.cross(xyz[:-1], xyz[1:]) / 2
    vectors = np.column_stack([np.bincount(ring[:-1], part, len(rings)) for part in cross.T])
    ring_m2 = np.linalg.norm(vectors, axis=1)
    outer = np.searchsorted(face, np.arange(len(faces)))
    return 2 * ring_m2[outer] - np.bincount(face, ring_m2, len(faces)), np.asarray(vectors[outer], float)


def oriented(faces: gpd.GeoDataFrame, grid_north_deg: float) -> gpd.GeoDataFrame:
    """The faces in order of building, with `area_m2`, `tilt_deg` and true `azimuth_deg` (180 where level)."""
    area_m2, normals = _measured(faces.geometry.to_numpy())
    east, north, up = normals.T
    tilt_deg = np.degrees(np.arctan2(np.hypot(east, north), up)).round(6)
    azimuth_deg = (np.degrees(np.arctan2(east, north)) + grid_north_deg).round(6) % 360
    described = faces.assign(
        area_m2=area_m2,
        tilt_deg=tilt_deg,
        azimuth_deg=np.where(tilt_deg % 180 == 0, 180.0, azimuth_deg),
    )
    columns = ["building", "kind", "area_m2", "tilt_deg", "azimuth_deg", "geometry"]
    return described[columns].sort_values("building", kind="stable", ignore_index=True)
