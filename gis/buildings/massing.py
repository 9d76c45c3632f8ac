"""The buildings in three dimensions: the ground that they stand on, their roofs, and their exposed faces."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from gis.buildings.cross_checks import check_ground, check_heights
from gis.core.assumptions import Ledger
from gis.core.errors import NOTABLE, SLIGHT
from gis.core.types import Bools, Floats, Ints
from gis.geometry.crs import Place
from gis.geometry.envelope import CONTACT_M, STRAIGHT_M, Blocks, cut_walls, envelope, oriented, unbury_walls
from gis.geometry.polygons import Shapes, centres, polygon_parts
from gis.geometry.roof_facets import roof_facets
from gis.raster.elevation import SurfaceModel
from gis.roofs.build import pitched_roofs
from gis.roofs.choice import MEASURED, UNKNOWN, chosen_shapes
from gis.roofs.facets import NO_FACETS, Facets, joined
from gis.settings import SiteSettings
from gis.site import Grid

LOWEST_ROOF_M = 1.5
LEAST_COVER = 0.3
"""The share of a footprint on which the surface model must show a building."""
AGREEMENT_M = 3.0
"""A stated height may be that of the eaves or the ridge, give or take this."""
COARSEST_CELL_M = 2.0
DETAILED_WITHIN_M = 100.0
"""Buildings farther from every studied one cast their shade with flat roofs."""
FLOATING_M, DEEPEST_FOOT_M = 3.0, 6.0
"""A city model that is further above the terrain, or further below it, is on another datum."""
COMPARED = 40
"""So many buildings' heights are held against the surface model."""


def with_ground_levels(table: gpd.GeoDataFrame, terrain: Grid | None, ledger: Ledger) -> gpd.GeoDataFrame:
    """Completes `ground_m`: from the terrain, else from the nearest building that has one, else 0."""
    stated_m, shapes = table["ground_m"].to_numpy(), table.geometry.to_numpy()
    known = np.isfinite(stated_m)
    table = table.assign(lift_m=0.0, buried_m=0.0)
    if terrain is not None:
        lowest_m, mean_m = _terrain_around(shapes, terrain)
        check_ground(table, lowest_m, ledger)
        table["ground_m"] = np.where(table["modelled"], stated_m, mean_m)
        return _on_terrain(table, lowest_m, ledger) if table["modelled"].any() else table
    if known.any():
        _, nearest = KDTree(centres(shapes[known])).query(centres(shapes))
        table["ground_m"] = np.where(known, stated_m, stated_m[known][nearest])
        ledger.assume(table, ~known, "ground from the nearest building", effect=SLIGHT)
    else:
        table["ground_m"] = 0.0
    return table


def _on_terrain(table: gpd.GeoDataFrame, terrain_m: Floats, ledger: Ledger) -> gpd.GeoDataFrame:
    """Moves a city model on another datum by `lift_m`, or else cuts off what is `buried_m` under the terrain."""
    gap_m = (terrain_m - table["ground_m"]).where(table["modelled"])

    def typical(values: pd.Series) -> pd.Series:
        return values.groupby(table["source"]).transform("median")

    drawn_on_zero = (table["ground_m"] == 0).groupby(table["source"]).transform("all")
    moved = ~typical(gap_m).between(-FLOATING_M, DEEPEST_FOOT_M) | (typical(table["height_m"] - gap_m) < LOWEST_ROOF_M)
    moved = (moved | (drawn_on_zero & (typical(gap_m) > CONTACT_M))) & table["modelled"]
    advice = "check site.raster_units if the terrain may be in feet"
    ledger.assume(table, moved, "moved up or down onto the terrain", advice)
    table["lift_m"] = gap_m.where(moved, 0.0)
    table["buried_m"] = gap_m.where(~moved & (gap_m > CONTACT_M), 0.0)
    table = ledger.set_aside(
        table,
        table["modelled"] & (table["height_m"] - table["buried_m"] < 0.5) & (table["buried_m"] > 0),
        "underground",
        SLIGHT,
    )
    ledger.assume(table, table["buried_m"] > 0, "cut off where it is under the terrain", effect=SLIGHT)
    table["ground_m"] += table["lift_m"] + table["buried_m"]
    table["party_wall_m2"] *= 1 - table["buried_m"] / table["height_m"]
    table["volume_m3"] = (table["volume_m3"] - table["buried_m"] * table.area).clip(lower=table.area / 2)
    table["height_m"] -= table["buried_m"]
    return table


def _terrain_around(shapes: Shapes, terrain: Grid) -> tuple[Floats, Floats]:
    """The lowest and the mean elevation along each outline."""
    parts, row = polygon_parts(shapes)
    rings = shapely.segmentize(shapely.get_exterior_ring(parts), max(terrain.cell_m, 2.0))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    z, row = terrain.at(xy), row[ring]
    length_m = np.hypot(*np.diff(xy, axis=0).T) * (ring[:-1] == ring[1:])
    mean_m = np.bincount(row[1:], length_m * (z[:-1] + z[1:]) / 2) / np.bincount(row[1:], length_m)
    return np.minimum.reduceat(z, np.searchsorted(row, np.arange(len(shapes)))), mean_m


def measured_heights_m(table: gpd.GeoDataFrame, surface: SurfaceModel | None, ledger: Ledger) -> Floats:
    """The median height of the surface model over each footprint that has neither height nor floors; else NaN.

    Some of the others are measured too, to see whether the two files agree.
    """
    heights_m = np.full(len(table), np.nan)
    stated_m = table["height_m"].fillna(3 * table["floors"]).to_numpy()
    rows = np.append(np.flatnonzero(np.isnan(stated_m)), np.flatnonzero(stated_m > 0)[:COMPARED])
    shapes, ground_m = table.geometry.to_numpy()[rows], table["ground_m"].to_numpy()[rows]
    for index, patch in surface.patches(shapes) if surface else ():
        if roof := _roof_cells(patch, shapes[index], ground_m[index]):
            heights_m[rows[index]] = np.nanmedian(roof.values) - ground_m[index]
    check_heights(stated_m, heights_m, ledger)
    return np.where(np.isnan(stated_m), heights_m, np.nan)


def _roof_cells(patch: Grid, footprint: shapely.Geometry, ground_m: float) -> Grid | None:
    """The patch less the street that a footprint takes in at its edges; None if it shows no building."""
    raised = patch.values > ground_m + LOWEST_ROOF_M
    if raised.sum() * patch.cell_m**2 < LEAST_COVER * footprint.area:
        return None
    return replace(patch, values=np.where(raised, patch.values, np.nan))


def _near_studied(table: gpd.GeoDataFrame) -> Bools:
    """The buildings whose roofs are drawn in detail."""
    shapes, near = table.geometry.to_numpy(), table["studied"].to_numpy(bool, copy=True)
    others = np.flatnonzero(~near)
    near[others[shapely.STRtree(shapes[near]).query_nearest(shapes[others], DETAILED_WITHIN_M)[0]]] = True
    return np.asarray(near)


def roofs_of(
    table: gpd.GeoDataFrame, surface: SurfaceModel | None, place: Place, settings: SiteSettings, ledger: Ledger
) -> tuple[Facets, Facets]:
    """The roofs that the surface model shows, and those that are built on the other footprints."""
    shapes = chosen_shapes(table, settings)
    pitched = ~shapes.isin(["flat", UNKNOWN]).to_numpy() & ~table["modelled"].to_numpy()
    near = _near_studied(table) if surface or pitched.any() else table["studied"].to_numpy(bool)
    shown, is_shown = _shown_roofs(table, surface, near, pitched, ledger)
    shapes = shapes.mask(pitched & ~near, UNKNOWN).mask(is_shown | table["modelled"], MEASURED)
    return shown, pitched_roofs(table, shapes, place, settings, ledger)


def _shown_roofs(
    table: gpd.GeoDataFrame, surface: SurfaceModel | None, near: Bools, pitched: Bools, ledger: Ledger
) -> tuple[Facets, Bools]:
    """Facets where the surface model shows more than one flat roof at the known height, and whose roof it shows.

    Where it shows none, a roof is flat unless it is `pitched` on other grounds.
    """
    is_shown = np.zeros(len(table), bool)
    if surface is None:
        return NO_FACETS, is_shown
    if surface.raster.cell_m > COARSEST_CELL_M:
        effect = "Roofs are not measured" if pitched.any() else "Roofs are flat"
        ledger.say(f"{effect}: {surface.raster.path.name} has cells of over {COARSEST_CELL_M:g} m")
        return NO_FACETS, is_shown
    shapes = shapely.simplify(table.geometry.to_numpy(), STRAIGHT_M)
    rows = np.flatnonzero(near & ~table["modelled"] & (table["min_height_m"] == 0))
    ground_m, height_m = table["ground_m"].to_numpy(), table["height_m"].to_numpy()
    roofs, outcome = [NO_FACETS], np.full(len(table), "", dtype=object)
    outcome[rows] = "flat roof, as it is not in the surface model"
    for index, patch in surface.patches(shapes[rows]):
        row = rows[index]
        if (roof := _roof_cells(patch, shapes[row], ground_m[row])) is None:
            continue
        eaves_m, ridge_m = np.nanquantile(roof.values, [0.05, 1.0]) - ground_m[row]
        if not eaves_m - AGREEMENT_M <= height_m[row] <= ridge_m + AGREEMENT_M:
            outcome[row] = "flat roof, as the surface model shows another height"
        elif (facets := roof_facets(shapes[row], roof)) is None:
            outcome[row] = "flat roof, as the surface model shows no planes"
        elif np.ptp(facets[1][:, 2]) > 0 or facets[1][:, :2].any():
            roofs.append(Facets(facets[0], np.full(len(facets[0]), row), facets[1]))
            outcome[row], is_shown[row] = "roof planes from the surface model", True
        else:
            outcome[row], is_shown[row] = "", True
    outcome[pitched & ~is_shown] = ""
    for text in filter(None, dict.fromkeys(outcome)):
        ledger.assume(table, outcome == text, text, effect=NOTABLE if text.startswith("flat") else SLIGHT)
    return joined(*roofs), is_shown


def build(
    table: gpd.GeoDataFrame,
    roofs: Facets,
    model_faces: gpd.GeoDataFrame | None,
    terrain: Grid | None,
) -> gpd.GeoDataFrame:
    """The exposed faces of all buildings. Completes `party_wall_m2` and `volume_m3`."""
    modelled = table["modelled"].to_numpy()
    blocks = _blocks(table, roofs)
    faces, party_wall_m2 = envelope(blocks, len(table), terrain)
    volume_m3 = np.bincount(blocks.building, shapely.area(blocks.plan) * (blocks.mean_top_m() - blocks.base_m))
    for column, values in (("party_wall_m2", party_wall_m2), ("volume_m3", volume_m3)):
        table[column] = np.where(modelled, table.get(column, np.nan), values)
    if model_faces is None:
        return faces
    row = table.index.get_indexer(model_faces["building"])
    shapes, row, kind = model_faces.geometry.to_numpy()[row >= 0], row[row >= 0], model_faces["kind"][row >= 0]
    xyz, face = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    xyz[:, 2] += table["lift_m"].to_numpy()[row[face]]
    own = gpd.GeoDataFrame({"building": row, "kind": kind.to_numpy()}, geometry=shapely.set_coordinates(shapes, xyz))
    if terrain is not None and len(own):
        own = _above_terrain(own, terrain)
    if table["source"].nunique() > 1 and len(own):
        own = _cut_by_other_files(own, table, blocks)
    return pd.concat([faces[~modelled[faces["building"]]], own], ignore_index=True)


def _above_terrain(faces: gpd.GeoDataFrame, terrain: Grid) -> gpd.GeoDataFrame:
    faces = oriented(faces, 0.0)
    walls = faces[abs(faces["tilt_deg"] - 90) < 1]
    if walls.empty:
        return faces
    return _with_pieces(
        faces, walls, *unbury_walls(walls.geometry.to_numpy(), walls["azimuth_deg"].to_numpy(), terrain)
    )


def _with_pieces(
    faces: gpd.GeoDataFrame, walls: gpd.GeoDataFrame, wall: Ints, pieces: Shapes, lost_m2: Floats
) -> gpd.GeoDataFrame:
    """The faces, with what is left of the walls that were cut in place of those walls."""
    cut = lost_m2 > 0
    rest = gpd.GeoDataFrame({"building": walls["building"].to_numpy()[wall], "kind": "facade"}, geometry=pieces)
    return pd.concat([faces.drop(walls.index[cut]), rest[cut[wall]]], ignore_index=True)


def _cut_by_other_files(faces: gpd.GeoDataFrame, table: gpd.GeoDataFrame, blocks: Blocks) -> gpd.GeoDataFrame:
    """A city model's faces less the walls that buildings of other files cover, which count as party walls."""
    faces = oriented(faces, 0.0)
    walls = faces[abs(faces["tilt_deg"] - 90) < 1]
    if walls.empty:
        return faces
    building = walls["building"].to_numpy()
    block = np.unique(blocks.building, return_index=True)[1][building]
    by_file = replace(blocks, building=table["source"].to_numpy()[blocks.building])
    wall, pieces, lost_m2 = cut_walls(walls.geometry.to_numpy(), block, walls["azimuth_deg"].to_numpy(), by_file)
    table["party_wall_m2"] += np.bincount(building, lost_m2, len(table))
    return _with_pieces(faces, walls, wall, pieces, lost_m2)


def _blocks(table: gpd.GeoDataFrame, roofs: Facets) -> Blocks:
    """A flat block on each part of a footprint, or one under each facet. Those of city models only cover others."""
    ground_m, clearance_m = table["ground_m"].to_numpy(), table["min_height_m"].to_numpy()
    plans, building = polygon_parts(shapely.simplify(table.geometry.to_numpy(), STRAIGHT_M))
    flat = ~np.isin(building, roofs.building)
    tops = np.outer(ground_m + table["height_m"].to_numpy(), [0, 0, 1])[building[flat]]
    building = np.concatenate([building[flat], roofs.building])
    return Blocks(
        plan=np.concatenate([plans[flat], roofs.plan]),
        building=building,
        top=np.concatenate([tops, roofs.plane]),
        base_m=(ground_m + clearance_m)[building],
        raised=clearance_m[building] > 0,
    )
