"""What a new project file should say about a file of buildings, and what only the user can say."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
from pyproj import CRS

from gis.buildings.attributes import PLAUSIBLE
from gis.buildings.columns import Found
from gis.buildings.impute import SET_HEIGHT
from gis.buildings.side_tables import with_side_tables
from gis.buildings.sources import absences, understood
from gis.buildings.uses import our_use, read_uses
from gis.citymodel.read import is_city_model, read_city_model
from gis.core.assumptions import Ledger
from gis.core.errors import InputError
from gis.geometry.crs import SET_CRS, Bounds, resolve_crs
from gis.raster.elevation import shared
from gis.raster.read import is_raster, open_raster
from gis.registers.decode import items
from gis.settings import Columns, SiteSettings
from gis.site import USES
from gis.vector.columns import as_text, lengths_m, plain, years
from gis.vector.read import Role, is_named_for_parts, open_layers, tidy, typical_bounds, with_parts

MOST_USE_WORDS = 60

_OTHER_DATES = "renov|refurb|retrofit|sanier|ristruttur|demoli|opening"
_RASTER_NAMES = {
    "canopy": "cdsm|chm|canopy",
    "surface": "n?dsm|n?dom|mns|surface",
    "terrain": "dem|dtm|dgm|mnt|terrain",
}
_NEAR_FILES = {
    "context": ("surroundings.shp", "district.shp"),
    "terrain": ("../topography/terrain.tif",),
    "streets": ("../networks/streets.shp",),
}
"""Where City Energy Analyst keeps them, seen from its zone.shp."""


@dataclass(frozen=True)
class Recognised:
    site: dict[str, Any] = field(default_factory=dict)
    """Keys of [site] with their values: paths, text, and the tables `columns` and `uses`."""
    missing: dict[str, str] = field(default_factory=dict)
    """Keys of [site] without which the project will not run, each with the reason and the remedy."""
    unknown_uses: tuple[str, ...] = ()
    """Words in the use column that the user should add to `uses`, the commonest first."""
    registers: tuple[str, ...] = ()
    """The names of the registers that the file comes from."""
    lacks_roofs: bool = False
    """Whether most buildings would be flat, for want of anything that tells their roofs."""


def recognise(path: Path) -> Recognised:
    """Looks at footprints, a city model, a surface model or a City Energy Analyst folder, and at the files beside it.

    Raises `InputError` only if the file cannot be read at all.
    """
    if path.is_dir():
        path = next(
            iter(sorted(path.glob("building-geometry/zone.shp")) + sorted(path.glob("inputs/*/zone.shp"))), path
        )
    site: dict[str, Any] = {"buildings": path} | _building_and_parts(path)
    path = site["buildings"]
    try:
        if is_raster(path):
            raster = open_raster(path, None, Ledger())
            return Recognised({**_beside(path, raster.crs, raster.bounds), "surface": path})
        if is_city_model(path):
            features = tidy(read_city_model(path).buildings)
        elif (features := _chosen_layer(path, site)) is None:
            with open_layers(path) as layers:
                choices = ", ".join(layers.suited("buildings"))
            return Recognised(site, {"layer": f"The file has several layers. Set site.layer to one of: {choices}."})
    except InputError as error:
        if error.problems[0].remedy != SET_CRS:
            raise
        return Recognised({"surface": path} if is_raster(path) else site, _no_crs(error))

    missing, crs = {}, None
    try:
        crs, _ = resolve_crs(path, features.crs, typical_bounds(features), None)
    except InputError as error:
        missing = _no_crs(error)
    site = _beside(path, crs, tuple(features.total_bounds)) | site
    settings = SiteSettings.model_construct(buildings=path, weather=Path())
    features, columns, profiles = understood(path, features, settings, Ledger())
    features = features[absences(features, columns, profiles, settings) == ""]
    if "year" not in columns and (period := _period_column(features)):
        columns["year"] = [period]
    roles = ("height", "floors", "roof", "ridge", "eaves")
    if not ("surface" in site or any(_has_values(features, columns, role) for role in roles)):
        missing["default_height_m"] = f"No building has a height. {SET_HEIGHT}"
    read = read_uses(features, columns.get("use", []), profiles, {})
    words, unknown = (
        read[name][read[name] != ""].value_counts().index[:MOST_USE_WORDS] for name in ("word", "unknown")
    )
    registers = tuple(profile.name for profile in profiles[:-1])
    # A register's codes are left to its profile, which also goes by a building's size and status.
    meanings = {} if registers else {word: our_use(word, columns["use"][0], {}) for word in words}
    uses = {word: use for word, use in meanings.items() if use in USES and use != word and len(items(word)) == 1}
    named = {role: names[0] for role, names in columns.items() if role in Columns.model_fields}
    site |= {key: table for key, table in (("columns", named), ("uses", uses)) if table}
    told = [
        name for role in ("roof_shape", "roof_height", "ridge", "ridge_elevation") for name in columns.get(role, [])
    ]
    has_roofs = "surface" in site or is_city_model(path) or features[told].notna().any(axis=1).mean() > 0.5
    return Recognised(site, missing, tuple(unknown), registers, not has_roofs)


def _no_crs(error: InputError) -> dict[str, str]:
    problem = error.problems[0]
    return {"crs": f"{Path(problem.file).name}: {problem.cause}. {problem.remedy}"}


def _chosen_layer(path: Path, site: dict[str, Any]) -> gpd.GeoDataFrame | None:
    """The buildings, unless the layer is in doubt. Enters it in `site`, with streets or trees in the same file."""
    ledger = Ledger()
    with open_layers(path) as layers:
        if len(layers.suited("buildings")) > 1 and len(layers.named_for("buildings")) != 1:
            return None
        layer = layers.choose("buildings", None)
        if len(layers) > 1:
            site["layer"] = layer
            roles: tuple[Role, ...] = ("streets", "trees")
            site |= {role: path for role in roles if len(layers.named_for(role)) == 1}
        features = layers.with_parts(layer, None, ledger)
    if "parts" in site:
        with open_layers(site["parts"]) as layers:
            features = with_parts(features, layers.read(layers.choose("parts", None), None, ledger))
    return with_side_tables(path, features, ledger)


def _building_and_parts(path: Path) -> dict[str, Path]:
    """The two files, if this is one of a pair such as `38023.building.gml` and `38023.buildingpart.gml`."""
    files = [file for file in path.parent.glob("*") if file.suffix == path.suffix] if path.is_file() else []
    for parts in (file for file in files if is_named_for_parts(file.stem)):
        for whole in files:
            if path in (whole, parts) and re.sub("parts?$", "", plain(parts.stem)) == plain(whole.stem).removesuffix(
                "s"
            ):
                return {"buildings": whole, "parts": parts}
    return {}


def _has_values(features: gpd.GeoDataFrame, columns: Found, role: str) -> bool:
    values = np.concatenate([np.zeros(0), *(lengths_m(features[column]) for column in columns.get(role, []))])
    return bool(((values >= PLAUSIBLE[role][0]) & (values <= PLAUSIBLE[role][1])).any())


def _period_column(features: gpd.GeoDataFrame) -> str | None:
    """The one column that gives most buildings a period such as `1945-1960`, unless it is named for something else."""
    found = []
    for column in features.select_dtypes(exclude=["number", "geometry"]):
        if features[column].notna().mean() < 0.5 or re.search(_OTHER_DATES, plain(column)):
            continue
        text = as_text(features[column].dropna().head(1000))
        if text.str.fullmatch(r"\d{4} ?[-–] ?\d{4}").any() and np.isfinite(years(text)).mean() > 0.9:
            found.append(column)
    return found[0] if len(found) == 1 else None


def _beside(path: Path, crs: CRS | None, bounds: Bounds) -> dict[str, Path]:
    """Files in the same folder whose names say what they are. Rasters must also overlap the bounds."""
    found: dict[str, Path] = {}
    files = sorted(file for file in path.parent.iterdir() if file.stem != path.stem)
    for key, names in _RASTER_NAMES.items():
        named = [f for f in files if re.search(f"(?<![a-z])({names})(?![a-z])", f.stem.lower()) and is_raster(f)]
        named = [file for file in named if file not in found.values() and _overlaps(file, crs, bounds)]
        if len({file.stem for file in named}) == 1:
            found[key] = min(named, key=lambda file: not file.suffix.lower().startswith(".tif"))
    for key in ("trees", "streets"):
        named = [
            f for f in files if f.stem.lower() == key and f.suffix.lower() in (".gpkg", ".shp", ".geojson", ".fgb")
        ]
        if len(named) == 1:
            found[key] = named[0]
    if path.name.lower() == "zone.shp":
        for key, choices in _NEAR_FILES.items():
            if named := [file for name in choices if (file := path.parent / name).is_file()]:
                found[key] = named[0].resolve()
    return found


def _overlaps(path: Path, crs: CRS | None, bounds: Bounds) -> bool:
    with suppress(InputError):
        raster = open_raster(path, crs, Ledger())
        return shared(raster.bounds_in(crs or raster.crs), bounds) is not None
    return False
