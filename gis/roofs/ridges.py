"""Which way a roof runs: which of its sides are gables, and which way a skillion falls."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from gis.core.types import Bools, Floats, Ints
from gis.geometry.envelope import CONTACT_M
from gis.geometry.polygons import Shapes
from gis.roofs.outline import Side
from gis.roofs.skeleton import Face, Point

LIKE_HEIGHT = 0.7
"""A neighbour that is lower than this share of a building's height, such as a garage, does not turn its ridge."""
ALIGNED = math.cos(math.radians(30))
_PROBES = np.linspace(0.1, 0.9, 5)


@dataclass(frozen=True)
class Walls:
    """The sides of one roof's outline, ring after ring."""

    sides: list[Side]
    neighbours: list[tuple[int, int]]
    """The side before each, and the one after."""
    is_party: list[bool]
    span_m: float
    """The longest party wall that the ridge may run through."""


def party_walls(sides: list[Side], building: Ints, footprints: Shapes, height_m: Floats) -> Bools:
    """Whether most of each side stands against another building of a like height. `building` is each side's row."""
    x, y, dx, dy, length_m = np.array([(*side.start, side.dx, side.dy, side.length_m) for side in sides]).T[..., None]
    along_m, out_m = _PROBES * length_m, CONTACT_M
    probes = shapely.points((x + dx * along_m + dy * out_m).ravel(), (y + dy * along_m - dx * out_m).ravel())
    other, probe = shapely.STRtree(probes).query(footprints, "intersects")
    own = building[probe // len(_PROBES)]
    met = np.unique(probe[(other != own) & (height_m[other] >= LIKE_HEIGHT * height_m[own])])
    return np.asarray(np.bincount(met // len(_PROBES), minlength=len(sides)) > len(_PROBES) / 2)


def party_gables(walls: Walls) -> set[int]:
    """The party walls that the ridge runs through: those that lie the way that most of them do."""
    party = {i: side for i, side in enumerate(walls.sides) if walls.is_party[i] and side.length_m <= walls.span_m}
    choices = [{i for i, side in party.items() if abs(side.cosine(main)) > ALIGNED} for main in party.values()]
    return max(choices, key=lambda chosen: sum(party[i].length_m for i in chosen), default=set())


def gables_across(walls: Walls, facing: Point) -> set[int]:
    """The sides that run up the slope, if the roof faces along this unit vector or against it."""
    return {i for i, side in enumerate(walls.sides) if abs(side.dx * facing[0] + side.dy * facing[1]) > ALIGNED}


def without_steps(walls: Walls, gables: set[int]) -> set[int]:
    """The gables less those that meet eaves at a reflex corner, and so would run on into the roof as a step."""
    sides = walls.sides
    for i in gables:
        before, after = walls.neighbours[i]
        turns_deg = {before: sides[before].turn_deg(sides[i]), after: sides[i].turn_deg(sides[after])}
        if any(turn_deg < 0 and other not in gables for other, turn_deg in turns_deg.items()):
            return without_steps(walls, gables - {i})
    return gables


def ridge_ends(walls: Walls, faces: dict[int, Face], gables: set[int], party_only: bool) -> set[int]:
    """The gables, and the hips of a roof with these faces that end a ridge between two eaves. Short sides go first."""
    gables = set(gables)
    ends = [i for i, face in faces.items() if face.borders <= {*walls.neighbours[i], *gables}]
    for i in sorted(ends, key=lambda each: walls.sides[each].length_m):
        before, after = walls.neighbours[i]
        turns_deg = walls.sides[before].turn_deg(walls.sides[i]), walls.sides[i].turn_deg(walls.sides[after])
        square = min(turns_deg) > 40 and abs(sum(turns_deg) - 180) < 50
        if square and not {before, after} & gables and (walls.is_party[i] or not party_only):
            gables.add(i)
    return gables


def long_side(walls: Walls) -> Side:
    """A side that lies the way in which the outline has most wall."""
    return max(
        walls.sides,
        key=lambda main: main.length_m + sum(side.length_m for side in walls.sides if abs(side.cosine(main)) > ALIGNED),
    )


def skillion_fall(walls: Walls, equator: float) -> Point:
    """Down to eaves that are free: of those that a gabled roof would have, the one that looks more to the equator."""
    gables = [walls.sides[i] for i in party_gables(walls)]
    is_terrace = any(side.cosine(gables[0]) < 0 for side in gables)
    main = long_side(walls)
    x, y = (gables[0].dx, gables[0].dy) if is_terrace else (main.dy, -main.dx)
    # A wall's outward normal is (dy, -dx), so this is the length of party wall that the roof would fall towards.
    party = (side for side, is_party in zip(walls.sides, walls.is_party, strict=True) if is_party)
    blocked_m = sum(side.length_m * round(side.dy * x - side.dx * y) for side in party)
    keep = blocked_m < 0 if abs(blocked_m) > 1 else (y * equator, x) > (0, 0)
    return (x, y) if keep else (-x, -y)
