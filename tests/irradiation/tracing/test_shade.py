from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest
import shapely
import trimesh

from irradiation import SolarSettings, irradiance_at, irradiance_on
from irradiation.scene.faces import pieces_of
from irradiation.scene.scene import cut_out, scene_of, surroundings
from irradiation.scene.sensors import at_eyes
from irradiation.sky.patches import direction
from irradiation.tracing import visibility as visibility_module
from irradiation.tracing.bundles import SKY, bundles
from irradiation.tracing.slices import RAYS, cut_slices
from irradiation.tracing.visibility import visibility
from tests.irradiation.scenes import CORNER, annual, blocks, facing, open_land, with_faces

STREET = (0, 0, 30, 10, 12), (0, 18, 30, 30, 21), (30, 18, 45, 26, 7), (-25, -5, -10, 30, 33)


@pytest.mark.parametrize("width", [5, 10, 30])
def test_sky_view_in_a_long_canyon(weather, width):
    site = blocks((-450, -10, 450, 0, 10), (-450, width, 450, width + 10, 10))
    wall = facing(visibility(site, SolarSettings(band_m=100, bounces=0)).surfaces, 0, 0)
    ratio = 10 / width
    assert wall["sky_view"].item() == pytest.approx((1 + ratio - np.hypot(1, ratio)) / (2 * ratio), abs=0.004)


def gabled(west, south, east, north, eaves, ridge, overhang=0.0):
    """A house's faces, with its ridge from west to east."""
    middle, drop = (south + north) / 2, overhang * (ridge - eaves) * 2 / (north - south)
    rings = []
    for (x0, y0), (x1, y1), way in (((west, south), (east, south), -1), ((east, north), (west, north), 1)):
        rings.append(("facade", [(x0, y0, 0), (x1, y1, 0), (x1, y1, eaves), (x0, y0, eaves)]))
        y, z = y0 + way * overhang, eaves - drop
        rings.append(("roof", [(x0, y, z), (x1, y, z), (x1, middle, ridge), (x0, middle, ridge)]))
        far = south + north - y0
        rings.append(("facade", [(x1, y0, 0), (x1, far, 0), (x1, far, eaves), (x1, middle, ridge), (x1, y0, eaves)]))
    return rings


def random_town(random):
    """Blocks, gabled houses with and without eaves, and loose triangles aloft; and the same as a mesh."""
    lots = [(x, y) for x in range(-90, 90, 36) for y in range(-90, 90, 36)]
    boxes = [(x, y, x + random.uniform(5, 25), y + random.uniform(5, 25), random.uniform(3, 40)) for x, y in lots]
    site = blocks(*boxes)
    houses = [
        with_faces(site, *gabled(*boxes[row], boxes[row][4] + 6, overhang=2.0 * (row % 4 == 0))).faces.assign(
            building=row
        )
        for row in range(0, len(boxes), 2)
    ]
    faces = pd.concat([site.faces[site.faces["building"] % 2 == 1], *houses], ignore_index=True)
    loose = random.uniform([-100, -100, 15], [100, 100, 45], (30, 1, 3)) + random.uniform(-15, 15, (30, 3, 3))
    pieces = pieces_of(faces, site.grid_north_deg)
    left, top, right = (pieces.corners[pieces.is_rectangle] - CORNER).transpose(1, 0, 2)
    triangles = np.concatenate([pieces.corners - CORNER, np.stack([top, right + top - left, right], 1), loose])
    return replace(site, faces=faces, obstacles=loose + CORNER), trimesh.Trimesh(
        **trimesh.triangles.to_kwargs(triangles)
    )


@pytest.mark.parametrize("seed", range(3))
def test_slices_and_rays_agree_with_trimesh(seed):
    random = np.random.default_rng(seed)
    site, mesh = random_town(random)
    eyes = random.uniform([-100, -100, 0], [100, 100, 30], (40, 3))
    eyes = eyes[~shapely.intersects_xy(site.buildings.union_all(), *(eyes + CORNER)[:, :2].T)][:10]
    scene = scene_of(site, SolarSettings())
    shift = CORNER - scene.origin
    near = surroundings(cut_out(scene, eyes + shift, 1000))

    azimuths, upwards = random.uniform(0, 360, 4), np.tile([0, 0, 1], (len(eyes), 1))
    sensors = at_eyes((eyes + shift)[None], upwards, np.ones(len(eyes), int))
    hidden, _ = cut_slices(near, sensors, direction(0 * azimuths, azimuths)[:, :2])
    for number, azimuth in enumerate(azimuths):
        fan = direction((np.arange(RAYS) + 1 - (0.5 + number * 3**0.5) % 1) * 90 / RAYS, np.full(RAYS, azimuth))
        expected = mesh.ray.intersects_any(np.repeat(eyes, RAYS, axis=0), np.tile(fan, (len(eyes), 1)))
        assert 0.02 < expected.mean() < 0.9
        found = hidden[number, :, None] >> np.arange(RAYS) & 1
        assert np.count_nonzero(expected != found.ravel()) <= 1  # of 600: a ray on an edge

    facing_any_way = direction(random.uniform(-30, 30, len(eyes)), random.uniform(0, 360, len(eyes)))
    sensors, starts, ends = sensors._replace(normals=facing_any_way.astype(np.float32)), [], []
    for bundle in bundles(near, sensors, 40 * np.arange(len(eyes) + 1), shifted=True):
        way = np.stack(np.broadcast_arrays(bundle.dx, bundle.dy, bundle.slopes), axis=1)
        starts.append(bundle.eyes - shift)
        ends.append(starts[-1] + way * np.where(bundle.met == SKY, 1000, bundle.run_m)[:, None])
    starts, lengths = np.concatenate(starts), np.linalg.norm(np.concatenate(ends) - np.concatenate(starts), axis=1)
    rays = (np.concatenate(ends) - starts) / lengths[:, None]
    points, ray, _ = mesh.ray.intersects_location(starts, rays)
    nearest = np.where(rays[:, 2] < 0, starts[:, 2] / -rays[:, 2], 1000)
    np.minimum.at(nearest, ray, np.linalg.norm(points - starts[ray], axis=1))
    assert len(rays) > 380
    assert lengths.clip(max=999) == pytest.approx(nearest.clip(max=999), abs=0.005)


@pytest.mark.parametrize("overhang", [0, 1])
def test_eaves_shade_the_wall_beneath_and_do_not_bury_it(overhang):
    site = with_faces(blocks((-300, 0, 300, 10, 6)), *gabled(-300, 0, 300, 10, 3, 3.001, overhang))
    wall = facing(visibility(site, SolarSettings(bounces=0, sampling=2)).surfaces, 0, 180)
    crossed_strings = (np.hypot(3, overhang) - overhang) / (2 * 3)
    assert wall["sky_view"].item() == pytest.approx(crossed_strings, abs=0.004)


def test_houses_a_hundred_kilometres_apart_are_each_as_if_alone():
    far = 100_000
    site = blocks((0, 0, 20, 10, 6), (far, far, far + 20, far + 10, 6))
    houses = [
        with_faces(site, *gabled(x, x, x + 20, x + 10, 3, 6, 1)).faces.assign(building=x // far) for x in (0, far)
    ]
    seen = visibility(replace(site, faces=pd.concat(houses, ignore_index=True)), SolarSettings(bounces=0)).surfaces
    here, there = seen["sky_view"].to_numpy().reshape(2, -1)
    assert here == pytest.approx(there, abs=0.01)
    assert 0.1 < here[0] < 0.4


def test_moving_or_raising_the_scene_changes_nothing(weather):
    site = blocks(*STREET)
    shift = np.array([123_456.789, -2_000_000.25, 1843.3])
    moved = replace(
        site,
        faces=site.faces.set_geometry(site.faces.translate(*shift)),
        buildings=site.buildings.set_geometry(site.buildings.translate(*shift[:2])).assign(ground_m=shift[2]),
    )
    here, there = (irradiance_on(scene, weather).surfaces for scene in (site, moved))
    for column in ("irradiation_kwh_m2", "sky_view", "height_m", "area_m2"):
        assert there[column].to_numpy() == pytest.approx(here[column].to_numpy(), rel=1e-5)


def test_grid_north_turns_the_scene(weather):
    site = blocks(*STREET)
    turned = replace(
        site, faces=site.faces.set_geometry(site.faces.rotate(20, origin=tuple(CORNER))), grid_north_deg=20.0
    )
    settings = SolarSettings(bounces=0)
    expected = irradiance_on(site, weather, settings).surfaces["irradiation_kwh_m2"].to_numpy()
    assert irradiance_on(turned, weather, settings).surfaces["irradiation_kwh_m2"].to_numpy() == pytest.approx(
        expected, 0.01
    )


def test_threads_change_nothing_and_tiles_only_the_noise_of_reflections(weather, monkeypatch):
    site = blocks(*STREET)
    whole = irradiance_on(site, weather)
    monkeypatch.setattr(visibility_module, "_SAMPLES_PER_TILE", 30)
    fields = []
    for threads in (1, 3):
        monkeypatch.setattr(numba, "get_num_threads", lambda threads=threads: threads)
        fields.append(irradiance_on(site, weather))
    assert fields[0].surfaces.equals(fields[1].surfaces)
    assert np.array_equal(fields[0].coefficients.sunlit, whole.coefficients.sunlit)
    assert fields[0].surfaces["irradiation_kwh_m2"].to_numpy() == pytest.approx(
        whole.surfaces["irradiation_kwh_m2"], 0.03
    )


def test_a_building_that_only_casts_shade_does_so_as_if_studied(weather):
    every = irradiance_on(blocks(*STREET), weather).surfaces.query("building == 0")
    one = irradiance_on(blocks(*STREET, studied=[True, False, False, False]), weather).surfaces
    assert one["irradiation_kwh_m2"].to_numpy() == pytest.approx(every["irradiation_kwh_m2"], rel=0.02)


def test_a_wall_shades_a_point_when_geometry_says_so(weather):
    light = irradiance_at(blocks((-400, -30, 400, -10, 10)), weather, CORNER)
    elevation, azimuth = np.radians(weather.sun())
    profile_deg = np.degrees(np.arctan2(np.tan(elevation), -np.cos(azimuth)))
    clear = (np.abs(profile_deg - 45) > 6) & (elevation > 0.3)
    expected = weather.dni_w_m2 * np.sin(elevation) * (profile_deg > 45)
    assert light.beam[0, clear] == pytest.approx(expected[clear], abs=0.5)


def test_no_light_reaches_the_inside_of_a_building(weather):
    light = irradiance_at(blocks((0, 0, 20, 20, 10)), weather, CORNER + np.array([10, 0.001, 5]), [0, 90], 0)
    assert not light.total.any()


def test_light_passes_beneath_an_overhang(weather):
    canopy = trimesh.creation.box(bounds=[[-5, -5, 5], [5, 5, 5.01]]).triangles + CORNER
    overcast = replace(weather, dni_w_m2=np.zeros(8760))
    settings = SolarSettings(ground_albedo=0, wall_albedo=0, roof_albedo=0)
    field = irradiance_on(
        replace(blocks((-0.5, -0.5, 0.5, 0.5, 3)), obstacles=canopy + np.array([0, 0, 3])), overcast, settings
    )
    # A small plane under the middle of a square as wide as twice its height.
    expected = 1 - 4 / np.pi * np.arctan(0.5**0.5) * 0.5**0.5
    assert field.surfaces.query("kind == 'roof'")["sky_view"].item() == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("tilt_deg", [0.01, 1.6, 20, 55])
def test_a_pitched_roof_does_not_shade_itself(weather, tilt_deg):
    top = 5 + 10 * np.tan(np.radians(tilt_deg))
    site = with_faces(blocks((0, 0, 20, 10, 5)), ("roof", [(0, 0, 5), (20, 0, 5), (20, 10, top), (0, 10, top)]))
    roof = irradiance_on(site, weather).surfaces.iloc[0]
    assert roof["sky_view"] == pytest.approx((1 + np.cos(np.radians(tilt_deg))) / 2, abs=0.001)
    assert roof["shading_loss"] < 0.005


def test_tall_facades_come_in_bands_that_brighten_upwards(weather):
    site = blocks((0, 0, 40, 10, 30), (-20, -25, 60, -12, 24))
    bands = facing(irradiance_on(site, weather).surfaces, 0, 180)
    assert bands["height_m"].to_numpy() == pytest.approx([3, 9, 15, 21, 27])
    assert bands["area_m2"].to_numpy() == pytest.approx([240] * 5)
    assert bands["irradiation_kwh_m2"].is_monotonic_increasing
    assert bands["shading_loss"].iloc[0] > 0.5 > 0.1 > bands["shading_loss"].iloc[-1]


def test_bands_of_a_notched_gable_keep_its_area_and_face_outwards():
    gable = [(0, 0, 0), (10, 0, 0), (10, 0, 12), (7, 0, 18), (5, 0, 9), (3, 0, 18), (0, 0, 12)]
    site = with_faces(blocks((0, 0, 10, 10, 18)), ("facade", gable))
    bands = visibility(site, SolarSettings(bounces=0)).surfaces
    assert len(bands) == 4
    assert bands["area_m2"].sum() == pytest.approx(site.faces["area_m2"].item())
    for band in bands.itertuples():
        ring = np.array(band.geometry.exterior.coords) - CORNER
        assert np.cross(ring[:-1], ring[1:]).sum(axis=0) / 2 == pytest.approx([0, -band.area_m2, 0], abs=1e-5)
    assert bands["sky_view"].to_numpy() == pytest.approx(0.5, abs=0.001)


def test_a_site_with_no_buildings_has_no_surfaces(weather):
    field = irradiance_on(open_land(), weather)
    assert field.surfaces.empty
    assert annual(field.hourly([]).total).shape == (0,)


@pytest.mark.parametrize("points", [[1, 2], [[0, 0, np.nan]], np.zeros((2, 2, 3))])
def test_points_must_be_finite_triples(weather, points):
    with pytest.raises(ValueError, match="points"):
        irradiance_at(open_land(), weather, points)
