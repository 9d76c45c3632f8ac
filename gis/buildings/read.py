"""The site, from the files that the project names."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer

from gis.buildings.attributes import name_uniquely
from gis.buildings.cross_checks import check_altitude
from gis.buildings.impute import fill_heights, fill_uses, with_mixed_uses
from gis.buildings.massing import build, measured_heights_m, roofs_of, with_ground_levels
from gis.buildings.open_files import Inputs, open_inputs
from gis.buildings.parts import share_meters
from gis.buildings.repair import without_overlaps
from gis.buildings.sources import Source, joined, middle_of, projected, source_of
from gis.buildings.storeys import fill_floors
from gis.core.assumptions import Ledger
from gis.core.errors import InputError, Problem
from gis.core.types import Bools, Floats
from gis.geometry.crs import Bounds, Place, locate, name_of, parse_crs, resolve_crs
from gis.geometry.envelope import oriented
from gis.raster.elevation import Relief, grown, read_relief, shared, spelt
from gis.raster.trees import read_canopy, with_trees
from gis.roofs import facets
from gis.settings import SiteSettings
from gis.site import Site
from gis.vector.read import tidy, typical_bounds

SHADOW_M = 250.0
"""How far around the studied buildings the surface model and the trees are kept."""
CONTEXT_M = 3000.0
"""The same for other buildings and for streets: the longest `solar.shadow_reach_m`. A file may hold a whole region."""
MESH_WITHIN_M = 30_000.0

COLUMNS = {
    "id": "str", "studied": bool, "use": "str", "year": float, "ground_m": float, "height_m": float, "floors": float,
    "footprint_m2": float, "floor_area_m2": float, "volume_m3": float, "party_wall_m2": float, "roof_shape": "str",
    "roof_height_m": float, "loft_m3": float, "assumed": "str",
}  # fmt: skip


def read_site(settings: SiteSettings) -> Site:
    """Reads, repairs and completes the site. Raises `InputError` with the problems of all its files."""
    ledger = Ledger()
    inputs = open_inputs(settings, ledger)
    if inputs.buildings is not None:
        inputs.buildings.table["studied"] = _within(inputs.area, inputs.buildings.table, settings)
    site = _assemble(inputs, settings, ledger)
    aside = (rows["id"][rows["studied"] if "studied" in rows else _inside(inputs.area, rows)] for rows in ledger.aside)
    return replace(site, set_aside=tuple(name for ids in aside for name in ids))


def site_from_footprints(frame: gpd.GeoDataFrame) -> Site:
    """Make a site from building footprints in memory, with no terrain or trees.

    Parameters
    ----------
    frame : geopandas.GeoDataFrame
        Polygons with a CRS and a column `height` in m. Optional columns are `id`, `floors`, `use`, `year` (of
        construction), `roof_shape`, `roof_height` and `studied`. A building whose `studied` is false only casts shade;
        by default all are studied.

    Returns
    -------
    Site
        The buildings with their roofs and walls, in a CRS in metres, as `irradiation.irradiance_on` takes them.

    Raises
    ------
    InputError
        If the coordinate system or the footprints cannot be used.
    """
    name, features, ledger = Path("footprints"), tidy(frame), Ledger()
    settings = SiteSettings.model_construct(buildings=name, weather=Path())
    crs, _ = resolve_crs(name, features.crs, typical_bounds(features), None)
    source = source_of(name, features.set_crs(crs, allow_override=True), settings, ledger)
    source.table["studied"] = features.get("studied", True)
    return _assemble(Inputs(source), settings, ledger)


def _inside(area: gpd.GeoSeries | None, table: gpd.GeoDataFrame) -> pd.Series:
    if area is None:
        return pd.Series(True, table.index)
    centroids = gpd.GeoSeries(shapely.centroid(table.geometry.to_numpy()), table.index, table.crs)
    return centroids.to_crs(area.crs).intersects(area.union_all())


def _within(area: gpd.GeoSeries | None, table: gpd.GeoDataFrame, settings: SiteSettings) -> pd.Series:
    if not (inside := _inside(area, table)).any():
        spanned = ", ".join(f"{value:.7g}" for value in table.total_bounds)
        remedy = f"The buildings span [{spanned}] in {name_of(table.crs)}; choose an area within that."
        raise InputError(Problem(settings.buildings or "", "site.area", "no building has its centroid there", remedy))
    return inside


def _assemble(inputs: Inputs, settings: SiteSettings, ledger: Ledger) -> Site:
    own, middle = _middle(inputs)
    place = locate(own, *middle)
    ledger.add(place.notes)
    source = _all_buildings(
        inputs, place, Transformer.from_crs(own, place.crs, always_xy=True).transform(*middle), ledger
    )
    focus = _focus(inputs, source.table, place.crs, settings)
    source = replace(source, table=source.table[_near(source.table.geometry, focus, "buildings", ledger)].copy())
    around = grown(focus, SHADOW_M)
    relief = read_relief(inputs.rasters, settings.surface_reference, around, source.table, place.crs, ledger)
    table, faces = _complete(source, relief, place, settings, ledger)
    attributes = pd.DataFrame()
    if not table.empty:
        attributes = with_mixed_uses(table, share_meters(table, source.attributes), ledger)
        check_altitude(table["ground_m"].median(), place.latitude_deg, place.longitude_deg, ledger)

    crown_top = None
    if canopy := inputs.rasters.get("canopy"):
        crown_top = read_canopy(canopy, settings.canopy_reference, around, relief.terrain, place.crs, ledger)
    if settings.trees and inputs.trees is not None:
        crown_top = with_trees(
            crown_top, settings.trees, inputs.trees.to_crs(place.crs), settings.tree_columns, around, ledger
        )
    mesh_crs = parse_crs(settings.crs) or own
    meshes = [_placed(path, mesh, mesh_crs, place.crs, focus, table, ledger) for path, mesh in inputs.meshes.items()]
    streets = None if inputs.streets is None else inputs.streets.to_crs(place.crs)
    return Site(
        crs=place.crs.to_wkt(),
        latitude_deg=place.latitude_deg,
        longitude_deg=place.longitude_deg,
        grid_north_deg=place.grid_north_deg,
        buildings=table.reindex(columns=[*COLUMNS, "geometry"]).astype(COLUMNS).reset_index(drop=True),
        attributes=attributes.reset_index(drop=True),
        faces=oriented(faces, place.grid_north_deg).set_crs(place.crs),
        obstacles=np.concatenate(meshes) if meshes else None,
        terrain=relief.terrain,
        far_terrain=relief.far_terrain,
        surface=relief.surface,
        crown_top=crown_top,
        streets=None if streets is None else streets[_near(streets, focus, "streets", ledger)],
        file_crs=None if own == place.crs else own.to_wkt(),
        bounds=focus,
        notes=ledger.notes,
    )


def _middle(inputs: Inputs) -> tuple[CRS, tuple[float, float]]:
    """The main file's CRS, and the middle of what is studied in it."""
    if inputs.buildings is not None:
        table = inputs.buildings.table
        return table.crs, middle_of(table[table["studied"]])
    raster = inputs.rasters["surface"]
    area = None if inputs.area is None else shared(raster.bounds, inputs.area.to_crs(raster.crs).total_bounds)
    west, south, east, north = area or raster.bounds
    return raster.crs, ((west + east) / 2, (south + north) / 2)


def _all_buildings(inputs: Inputs, place: Place, middle: tuple[float, float], ledger: Ledger) -> Source:
    """The buildings of all files in the site's CRS, the studied ones first."""
    sources = [] if inputs.buildings is None else [inputs.buildings]
    sources += [replace(source, table=source.table.assign(studied=False)) for source in inputs.context]
    if not sources:
        return Source(gpd.GeoDataFrame({"id": [], "studied": []}, geometry=[], crs=place.crs), pd.DataFrame())
    source = joined([projected(source, place.crs, middle, ledger) for source in sources], ledger)
    name_uniquely(source.table, ledger)
    return replace(source, table=source.table.sort_values("studied", ascending=False, kind="stable"))


def _focus(inputs: Inputs, table: gpd.GeoDataFrame, crs: CRS, settings: SiteSettings) -> Bounds:
    """The bounds of the studied buildings; without footprints, those of the surface model within the area."""
    if inputs.buildings is not None:
        _check_studied(table, settings)
        west, south, east, north = map(float, table[table["studied"]].total_bounds)
        return west, south, east, north
    raster = inputs.rasters["surface"]
    whole = raster.bounds_in(crs)
    if (
        bounds := whole if inputs.area is None else shared(whole, inputs.area.to_crs(crs).total_bounds.tolist())
    ) is None:
        remedy = f"Choose an area within {spelt(raster.bounds)}."
        raise InputError(Problem(raster.path, "site.area", "the area is outside the raster", remedy))
    return bounds


def _near(shapes: gpd.GeoSeries, focus: Bounds, what: str, ledger: Ledger) -> Bools:
    """Which shapes can bear on the site. If none can, all are kept, for whoever uses them to say what is wrong."""
    near = shapely.intersects(shapes.to_numpy(), shapely.box(*grown(focus, CONTEXT_M)))
    if near.all() or not near.any():
        return np.ones(len(shapes), bool)
    ledger.say(f"{(~near).sum():,} {what} over {CONTEXT_M / 1000:g} km from the site are left out", routine=True)
    return np.asarray(near)


def _check_studied(table: gpd.GeoDataFrame, settings: SiteSettings) -> None:
    if not table["studied"].any():
        cause = "every building to study is too small, too far from the rest, or inside another"
        raise InputError(Problem(settings.buildings or "", "", cause, "Check the CRS (site.crs) and site.area."))


def _complete(
    source: Source, relief: Relief, place: Place, settings: SiteSettings, ledger: Ledger
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The buildings with nothing left unknown but their year, and their faces."""
    table = source.table
    if table.empty:
        return table, gpd.GeoDataFrame({"building": np.zeros(0, int), "kind": pd.Series(dtype="str")}, geometry=[])
    was_studied = table["studied"].any()
    table = with_ground_levels(table, relief.terrain, ledger)
    fill_heights(table, measured_heights_m(table, relief.model, ledger), settings, ledger)
    table = without_overlaps(table, ledger)
    if was_studied:
        _check_studied(table, settings)
    shown, built = roofs_of(table, relief.model, place, settings, ledger)
    faces = build(table, facets.joined(shown, built), source.faces, relief.terrain)
    table["footprint_m2"] = table.area
    fill_floors(table, source.prisms, built, settings, ledger)
    fill_uses(table, settings, ledger)
    return table, faces


def _placed(
    path: Path, mesh: Floats, own: CRS, crs: CRS, focus: Bounds, table: gpd.GeoDataFrame, ledger: Ledger
) -> Floats:
    """A mesh in the site's CRS. It is drawn in the buildings' CRS, or in the site's where theirs is in degrees."""
    own = own if own.is_projected else crs
    x, y = Transformer.from_crs(own, crs, always_xy=True).transform(mesh[..., 0], mesh[..., 1])
    z = mesh[..., 2] * own.axis_info[0].unit_conversion_factor
    west, south, east, north = grown(focus, MESH_WITHIN_M)
    if not (np.isfinite([x, y]).all() and ((x > west) & (x < east) & (y > south) & (y < north)).any()):
        remedy = f"Export it in the coordinates of {name_of(own)}, not about a local origin."
        raise InputError(Problem(path, "site.context", "the mesh is nowhere near the site", remedy))
    if not table.empty and (
        z.max() < table["ground_m"].min() or z.min() > (table["ground_m"] + table["height_m"]).max()
    ):
        ledger.say(f"{path.name} lies wholly above or below the buildings; check its elevations, or give site.terrain")
    return np.stack([x, y, z], axis=-1)
