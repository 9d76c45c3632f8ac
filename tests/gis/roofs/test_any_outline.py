"""Seeded random outlines, each of which must get a closed roof that covers its footprint."""

import numpy as np
import pytest
import shapely
from shapely.affinity import rotate, translate

from gis import site_from_footprints
from gis.roofs.skeleton import skeleton
from irradiation.scene.faces import normals_of
from tests.gis.files import X, Y, layer

SHAPES = ["gabled", "hipped", "pyramidal", "skillion", "mansard", "gambrel"]


def wings(rng):
    """Rectangles on a grid, so that walls line up, events coincide and courtyards close."""
    corners, sizes = rng.integers(0, 8, (rng.integers(1, 9), 2)), rng.integers(1, 7, (8, 2))
    return shapely.union_all(
        [shapely.box(*3 * low, *3 * (low + size)) for low, size in zip(corners, sizes, strict=False)]
    )


def star(rng):
    count = rng.integers(3, 25)
    turn = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    return shapely.Polygon(rng.uniform(4, 20, (count, 1)) * np.column_stack([np.cos(turn), np.sin(turn)]))


def courtyards(rng):
    holes = [shapely.Point(rng.uniform(-15, 15, 2)).buffer(rng.uniform(1, 7), rng.integers(1, 4)) for _ in range(4)]
    return shapely.box(-20, -18, 20, 18).difference(shapely.union_all(holes))


def surveyed(rng):
    """With points along the walls, some in line and some a few centimetres off."""
    dense = shapely.segmentize(wings(rng), 2.0)
    return shapely.transform(dense, lambda xy: xy + 0.04 * np.sin(xy[:, ::-1] * 7.3) * (xy[:, :1] > 12))


def sliver(rng):
    return shapely.LineString(rng.uniform(0, 30, (4, 2))).buffer(
        rng.uniform(0.2, 2), join_style="bevel", cap_style="flat"
    )


def outlines(seed, count):
    rng = np.random.default_rng(seed)
    kinds = (wings, star, courtyards, surveyed, sliver)
    for number in range(count):
        shape = shapely.make_valid(kinds[number % len(kinds)](rng), method="structure")
        cuts = np.sort(rng.uniform(-10, 30, rng.integers(0, 4)).round())  # into a terrace
        for west, east in zip([-99, *cuts], [*cuts, 99], strict=True):
            piece = shape.intersection(shapely.box(west, -99, east, 99)).buffer(0)
            if piece.area > 5:
                turned = rotate(piece, 17.0 * (number // 5 % 4), (0, 0))
                yield translate(turned, X + 100 * (number % 20), Y + 100 * (number // 20))


def random_site(seed, count):
    shapes, rng = list(outlines(seed, count)), np.random.default_rng(seed)
    directions = np.where(rng.random(len(shapes)) < 0.2, rng.uniform(0, 360, len(shapes)), np.nan)
    columns = {"roof_shape": rng.choice(SHAPES, len(shapes)), "roof_direction": directions}
    return site_from_footprints(layer(shapes, height=12.0, roof_height=3.0, **columns))


@pytest.mark.parametrize("seed", [0, 1])
def test_roofs_look_outwards_and_cover_the_footprint(seed):
    site = random_site(seed, 100)
    buildings, roofs = site.buildings, site.faces[site.faces["kind"] == "roof"]
    assert buildings["roof_shape"].isin(SHAPES).all()
    assert (roofs["tilt_deg"] < 90).all()
    plans = roofs.force_2d().groupby(roofs["building"])
    assert plans.apply(lambda own: own.area.sum()).to_numpy() == pytest.approx(buildings.area, rel=2e-3, abs=0.05)
    covered = plans.apply(lambda own: shapely.union_all(own.to_numpy(), grid_size=1e-4)).to_numpy()
    assert (shapely.area(shapely.symmetric_difference(covered, buildings.geometry)) < 0.01 * buildings.length).all()
    z = roofs.get_coordinates(include_z=True)["z"].groupby(roofs["building"]).agg(["min", "max"])
    assert abs(z.to_numpy() - [9, 12]).max() < 0.05


def test_buildings_are_closed(monkeypatch):
    """By Gauss's theorem, a closed skin's area vectors add up to nothing, and give its volume."""
    monkeypatch.setattr("gis.geometry.envelope.CONTACT_M", -1e-3)  # so that party walls stay
    site = random_site(2, 100)
    faces, buildings = site.faces, site.buildings
    vectors = normals_of(faces, site.grid_north_deg) * faces[["area_m2"]].to_numpy()
    sums = np.column_stack([np.bincount(faces["building"], part) for part in vectors.T])
    sums[:, 2] -= buildings.area
    assert (np.linalg.norm(sums, axis=1) < 1e-3 * np.bincount(faces["building"], faces["area_m2"])).all()
    points = np.array([face.exterior.coords[0] for face in faces.geometry])
    points[:, :2] -= shapely.get_coordinates(buildings.centroid)[faces["building"]]
    volume_m3 = np.bincount(faces["building"], (points * vectors).sum(axis=1)) / 3
    assert volume_m3 == pytest.approx(buildings["volume_m3"].to_numpy(), rel=5e-3)


def test_the_skeletons_level_lines_are_the_outline_moved_inwards():
    """GEOS's mitred buffer is an independent wavefront, for outlines with right angles."""
    rng = np.random.default_rng(3)
    for _ in range(40):
        outline = shapely.orient_polygons(max(shapely.get_parts(wings(rng)), key=shapely.area).simplify(0))
        if outline.minimum_clearance < 1 or not outline.boundary.is_simple:
            continue
        rings = [ring.coords[:-1] for ring in (outline.exterior, *outline.interiors)]
        sides = [shapely.LineString(pair) for ring in rings for pair in zip(ring, ring[1:] + ring[:1], strict=True)]
        low = [
            shapely.Polygon(face.corners).buffer(0).intersection(sides[i].buffer(2, cap_style="square")).area
            for i, face in skeleton(rings, set(), 1e-5).items()
        ]
        assert sum(low) == pytest.approx(outline.area - outline.buffer(-2, join_style="mitre").area, abs=0.05)
