"""The inside of a city model's buildings, and with it which way each face looks and how much of it is exposed.

Real models are seldom watertight, so no mesh booleans are used. The inside is a set of upright prisms instead, each
reaching from a roof down to the floor beneath it. That holds with walls missing, doubled or turned inside out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from gis.citymodel.objects import Role
from gis.core.executors import chunks, parallel_map
from gis.core.types import Bools, Floats, Ints
from gis.geometry.planar import GRID_M, MIN_AREA_M2, WELD_M, Faces, Shapes, areal, dot, grow, mapped, rounds
from gis.geometry.polygons import centres

CONTACT_M = 0.15
"""A wall that is nearer than this to another solid touches it."""
LEVEL_M = 0.02
"""Heights that differ by less are the same."""
GROUND_M = 1.0
"""A floor within this of its building's lowest point lies on the ground."""
_PROBE_M = 0.02
_FAR_M = 1e4
_OVERLAYS_AT_ONCE = 250


@dataclass(frozen=True, eq=False)
class Prisms:
    """A row per prism. Planes are a, b and c in z = a x + b y + c."""

    plan: Shapes
    top: Floats
    bottom: Floats
    shell: Ints
    building: Ints
    floored: Bools
    """False where the shell has no floor at all, and so its lowest point stands in for one."""


def _height(planes: Floats, xy: Floats) -> Floats:
    return dot(planes[:, :2], xy[:, :2]) + planes[:, 2]


def z_range(faces: Faces, group: Ints) -> tuple[Floats, Floats]:
    """The lowest and the highest point of each group of faces, by group number."""
    uv, rows = shapely.get_coordinates(faces.shape, return_index=True)
    z = faces.lift(uv, rows)[:, 2]
    low, high = np.full(group.max() + 1, np.inf), np.full(group.max() + 1, -np.inf)
    np.minimum.at(low, group[rows], z)
    np.maximum.at(high, group[rows], z)
    return low, high


def inverted_roofs_and_floors(faces: Faces) -> Bools:
    """The faces that look down with nothing of their shell above them, or up from under all of it."""
    flat = faces[~faces.is_wall]
    points = flat.inner_points()
    own, other = shapely.STRtree(flat.plans()).query(shapely.points(points[:, :2]), "intersects")
    related = (flat.shell[own] == flat.shell[other]) & (own != other)
    own, other = own[related], other[related]
    rise = _height(flat.planes()[other], points[own]) - points[own, 2]
    rows = np.arange(len(flat))
    covered, lowest = np.isin(rows, own[rise > -LEVEL_M]), ~np.isin(rows, own[rise < LEVEL_M])
    up = flat.normal[:, 2] > 0
    wrong = np.where(up, covered & lowest & (flat.role != Role.ROOF), ~covered)
    inverted = np.zeros(len(faces), dtype=bool)
    inverted[~faces.is_wall] = np.where(flat.role == Role.GROUND, up, wrong)
    return inverted


def prisms_of(faces: Faces) -> Prisms:
    """Each roof's plan is shared out among the faces of its shell below it, highest first; floors' shares are solid."""
    flat = faces[~faces.is_wall]
    plans, planes, up = flat.plans(), flat.planes(), flat.normal[:, 2] > 0
    roof, other = shapely.STRtree(plans).query(plans)
    related = up[roof] & (flat.shell[roof] == flat.shell[other]) & (roof != other)
    roof, other, overlap = _overlaps(plans, plans, roof[related], other[related])
    depth = _height(planes[roof] - planes[other], centres(overlap))
    below = np.flatnonzero(np.where(np.abs(depth) < LEVEL_M, ~up[other] | (other < roof), depth > 0))
    below = below[np.argsort(depth[below], kind="stable")]
    roof, other = roof[below], other[below]
    shares = _shares(roof, overlap[below])

    solid = ~up[other]
    floorless = np.flatnonzero(up & ~np.isin(flat.shell, flat.shell[~up]))
    bare = np.isin(roof, floorless)
    rest = _subtract(plans, roof[bare], plans[other[bare]])
    lowest = z_range(faces, faces.shell)[0][flat.shell[floorless]]
    plan = np.concatenate([shares[solid], rest[floorless]])
    bottom = np.concatenate([planes[other[solid]], np.outer(lowest, [0, 0, 1])])
    floored = np.arange(len(plan)) < solid.sum()
    top = np.concatenate([roof[solid], floorless])
    kept = np.flatnonzero(shapely.area(plan) >= MIN_AREA_M2)
    kept = kept[_height(planes[top[kept]] - bottom[kept], centres(plan[kept])) > LEVEL_M]
    top = top[kept]
    return Prisms(plan[kept], planes[top], bottom[kept], flat.shell[top], flat.building[top], floored[kept])


def inverted_walls(faces: Faces, prisms: Prisms) -> Bools:
    """The walls that have their own shell's inside in front of them, and not behind."""
    points, tree = faces.inner_points(), shapely.STRtree(prisms.plan)

    def inside(probes: Floats) -> Bools:
        face, prism = tree.query(shapely.points(probes[:, :2]), "intersects")
        z = probes[face, 2]
        between = (_height(prisms.bottom[prism], probes[face]) < z) & (z < _height(prisms.top[prism], probes[face]))
        return np.isin(np.arange(len(faces)), face[between & (faces.shell[face] == prisms.shell[prism])])

    return faces.is_wall & inside(points + _PROBE_M * faces.normal) & ~inside(points - _PROBE_M * faces.normal)


def exposed(faces: Faces, prisms: Prisms, ground_m: Floats) -> tuple[Faces, Floats]:
    """What no solid covers of each face, and the area in m² that other buildings take from each."""
    found = [_wall_covers(faces, prisms, ground_m, reach_m) for reach_m in (CONTACT_M, -_PROBE_M)]
    found.append(_roof_covers(faces, prisms))
    face, prism, cover = (np.concatenate(column) for column in zip(*found, strict=True))
    cover = grow(cover, WELD_M)
    own = faces.building[face] == prisms.building[prism]
    outer = _subtract(faces.shape, face[own], cover[own])
    free = _subtract(outer, face[~own], cover[~own])
    return replace(faces, shape=free), shapely.area(outer) - shapely.area(free)


def height_range(prisms: Prisms) -> tuple[Floats, Floats, Floats]:
    """Each prism's mean bottom, its mean top and its highest point."""
    middles = centres(prisms.plan)
    corners, rows = shapely.get_coordinates(prisms.plan, return_index=True)
    highest = np.full(len(middles), -np.inf)
    np.maximum.at(highest, rows, _height(prisms.top[rows], corners))
    return _height(prisms.bottom, middles), _height(prisms.top, middles), highest


def volumes_m3(prisms: Prisms) -> Floats:
    """Each prism's volume. Where a building's parts run into each other, the space counts once."""
    middles = centres(prisms.plan)
    top = _height(prisms.top, middles)
    volume = shapely.area(prisms.plan) * (top - _height(prisms.bottom, middles))
    rank = np.argsort(np.argsort(-volume / shapely.area(prisms.plan), kind="stable"))
    low, tall = shapely.STRtree(prisms.plan).query(prisms.plan)
    related = (prisms.building[low] == prisms.building[tall]) & (prisms.shell[low] != prisms.shell[tall])
    related &= rank[tall] < rank[low]
    low, tall, overlap = _overlaps(prisms.plan, prisms.plan, low[related], tall[related])

    at = centres(overlap)
    ceiling = np.minimum(_height(prisms.top[low], at), _height(prisms.top[tall], at))
    shared_m = np.maximum(ceiling - np.maximum(_height(prisms.bottom[low], at), _height(prisms.bottom[tall], at)), 0)
    order = np.argsort(-shared_m, kind="stable")
    shares = _shares(low[order], overlap[order])
    np.subtract.at(volume, low[order], shapely.area(shares) * shared_m[order])
    return np.asarray(np.maximum(volume, 0))


def _wall_covers(faces: Faces, prisms: Prisms, ground_m: Floats, reach_m: float) -> tuple[Ints, Ints, Shapes]:
    """Face, prism and cover: the section of each prism along a line that runs `reach_m` in front of a wall.

    A line just behind the wall finds the shells that are flush with it. Of two such walls, the earlier shell's stays.
    """
    walls = np.flatnonzero(faces.is_wall)
    left, low, right, high = shapely.bounds(faces.shape[walls]).T
    ends = [faces.lift(np.column_stack([u, (low + high) / 2]), walls)[:, :2] for u in (left, right)]
    step = reach_m * faces.normal[walls, :2]
    lines = shapely.linestrings(np.stack(ends, axis=1) + step[:, None])
    line, prism = shapely.STRtree(prisms.plan).query(lines, "intersects")
    shell, other = faces.shell[walls[line]], prisms.shell[prism]
    # Without a floor, a shell's own eaves cannot be told from its rooms.
    trusted = prisms.floored[prism] | (other != shell) if reach_m > 0 else other < shell
    line, prism = line[trusted], prism[trusted]
    cuts, pair = shapely.get_parts(shapely.intersection(lines[line], prisms.plan[prism]), return_index=True)
    real = shapely.length(cuts) > WELD_M
    cuts, line, prism = cuts[real], line[pair[real]], prism[pair[real]]

    # The line clips the building's own next wall at a sharp inner corner, which is no contact.
    pair = np.unique(np.column_stack([line, prisms.shell[prism]]), axis=0, return_inverse=True)[1].ravel()
    contact_m = np.bincount(pair, shapely.length(cuts))[pair]
    touching = contact_m > np.minimum(2 * CONTACT_M, (right - left)[line] / 2)
    cuts, line, prism = cuts[touching], line[touching], prism[touching]

    corners = []
    for end in (0, -1):
        xy = shapely.get_coordinates(shapely.get_point(cuts, end)) - step[line]
        bottom = _height(prisms.bottom[prism], xy)
        top = np.maximum(_height(prisms.top[prism], xy) + LEVEL_M, bottom)
        # Under a neighbour's ground floor, a wall stands against the earth.
        bottom = np.where(bottom < ground_m[prisms.building[prism]] + GROUND_M, bottom - _FAR_M, bottom - LEVEL_M)
        heights = (bottom, top) if end else (top, bottom)
        corners += [faces.flatten(np.column_stack([xy, z]), walls[line]) for z in heights]
    return walls[line], prism, areal(shapely.polygons(np.stack(corners, axis=1)))


def _roof_covers(faces: Faces, prisms: Prisms) -> tuple[Ints, Ints, Shapes]:
    """Face, prism and cover: where the space just over a roof, or just under a soffit, is inside another shell."""
    rows = np.flatnonzero(~faces.is_wall)
    flat = faces[rows]
    plans, planes = flat.plans(), flat.planes()
    face, prism = shapely.STRtree(prisms.plan).query(plans)
    foreign = flat.shell[face] != prisms.shell[prism]
    face, prism, cover = _overlaps(plans, prisms.plan, face[foreign], prism[foreign])
    probe = planes[face] + np.outer(np.sign(flat.normal[face, 2]), [0, 0, LEVEL_M])
    # Of two roofs in one plane, the earlier shell's stays.
    yields = (flat.normal[face, 2] > 0) & (prisms.shell[prism] < flat.shell[face])
    cover = _where_positive(cover, prisms.top[prism] - probe + np.outer(yields, [0, 0, 2 * LEVEL_M]))
    cover = _where_positive(cover, probe - prisms.bottom[prism])

    def onto_face(xy: Floats, pair: Ints) -> Floats:
        return flat.flatten(np.column_stack([xy, _height(planes[face[pair]], xy)]), face[pair])

    return rows[face], prism, areal(mapped(cover, onto_face))


def _overlay(operation: Callable[..., Shapes], these: Shapes, those: Shapes) -> Shapes:
    """An intersection, union or difference, row by row. These take most of the time, so they run on threads."""

    def some(rows: slice) -> Shapes:
        return operation(these[rows], those[rows], grid_size=GRID_M)

    parts = chunks(len(these), _OVERLAYS_AT_ONCE)
    return np.concatenate(list(parallel_map(some, parts))) if len(parts) > 1 else some(slice(None))


def _overlaps(these: Shapes, those: Shapes, this: Ints, that: Ints) -> tuple[Ints, Ints, Shapes]:
    """The pairs of rows that share an area, and that area. Most only touch, which is far quicker to find out."""
    used, place = np.unique(this, return_inverse=True)
    inner = grow(these[used], -WELD_M)
    shapely.prepare(inner)
    meeting = shapely.intersects(inner[place], those[that])
    this, that = this[meeting], that[meeting]
    overlap = _overlay(shapely.intersection, these[this], those[that])
    real = shapely.area(overlap) >= MIN_AREA_M2
    return this[real], that[real], areal(overlap[real])


def _subtract(shapes: Shapes, rows: Ints, covers: Shapes) -> Shapes:
    """The shapes without the covers, each of which belongs to one of the rows."""
    rest = shapes.copy()
    for turn in rounds(rows):
        rest[rows[turn]] = areal(_overlay(shapely.difference, rest[rows[turn]], covers[turn]))
    return rest


def _shares(rows: Ints, claims: Shapes) -> Shapes:
    """What is left of each claim after the earlier claims of its row."""
    shares, taken = claims.copy(), np.full(rows.max(initial=0) + 1, None)
    for number, turn in enumerate(rounds(rows)):
        if number:
            shares[turn] = areal(_overlay(shapely.difference, claims[turn], taken[rows[turn]]))
            taken[rows[turn]] = areal(_overlay(shapely.union, taken[rows[turn]], claims[turn]))
        else:
            taken[rows[turn]] = claims[turn]
    return shares


def _where_positive(shapes: Shapes, planes: Floats) -> Shapes:
    """The part of each shape over which its plane is above zero."""
    result = shapes.copy()
    rows = np.flatnonzero(~shapely.is_empty(shapes))
    bounds, planes = shapely.bounds(shapes[rows]), planes[rows]
    centre, half = (bounds[:, :2] + bounds[:, 2:]) / 2, (bounds[:, 2:] - bounds[:, :2]) / 2
    middle, swing = _height(planes, centre), dot(np.abs(planes[:, :2]), half)
    result[rows[middle <= -swing]] = shapely.Polygon()
    cut = np.abs(middle) < swing
    slope = np.linalg.norm(planes[cut, :2], axis=1, keepdims=True)
    uphill = planes[cut, :2] / slope
    start = centre[cut] - uphill * middle[cut, None] / slope
    along = _FAR_M * uphill[:, ::-1] * [1, -1]
    half_plane = shapely.polygons(np.stack([start - along, start + along, start + _FAR_M * uphill], axis=1))
    result[rows[cut]] = areal(shapely.intersection(shapes[rows[cut]], half_plane, grid_size=GRID_M))
    return result
