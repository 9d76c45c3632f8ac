"""Reads the layers that [heat_network] names: existing pipes, existing plant and hard streets."""

import re
import unicodedata
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gis.core.assumptions import Ledger
from gis.core.errors import InputError, Note, Problem, note_on, some
from gis.settings import SiteSettings
from gis.site import Site
from gis.vector.columns import amounts, as_text, plain
from gis.vector.read import Role, read_layer
from urbanhub.hub.network_settings import HeatNetworkSettings, PlantSite
from urbanhub.hub.routes.pipe_sizes import carried_kw

SMALLEST_BORE_MM = 10
"""A smaller figure is in metres or in inches."""


def read_hard_streets(path: Path, site: Site, notes: list[Note]) -> gpd.GeoDataFrame:
    layer = _read(path, "hard_streets", site, notes).make_valid().explode()
    if (shapes := layer[layer.length > 0]).empty:
        raise InputError(
            Problem(path, "", "It has no polygons or lines", "Draw the hard streets, or an area round them.")
        )
    return gpd.GeoDataFrame(geometry=shapes.to_numpy(), crs=site.crs)


def read_pipes(path: Path, site: Site, settings: HeatNetworkSettings, notes: list[Note]) -> gpd.GeoDataFrame:
    """Lines with their `spare_kw`. One that has only a diameter has all its capacity to spare."""
    layer = _read(path, "pipes", site, notes)
    is_line = (shapely.get_dimensions(layer.geometry.to_numpy()) == 1) & layer.length.between(0, np.inf, "neither")
    notes += note_on(map(str, layer.index[~is_line]), f"These features of {path.name} are no lines, and are left out")
    if (layer := layer[is_line]).empty:
        raise InputError(Problem(path, "", "It has no lines", "Draw one line for each trench, not for each pipe."))
    names = "line " + layer.index.to_series().astype(str)
    spare_kw = amounts(_column(layer, "spare_kw"), names, path)
    bore_mm = amounts(_column(layer, "diameter_mm", "dn").str.replace(r"(?i)^dn\s*", "", regex=True), names, path)
    if (unknown := spare_kw.isna() & ~(bore_mm >= SMALLEST_BORE_MM)).any():
        cause = f"Nothing says what {some(list(names[unknown]))} can carry"
        raise InputError(Problem(path, "", cause, "Give each line spare_kw, or diameter_mm in millimetres."))
    if (by_bore := spare_kw.isna()).any():
        spare_kw[by_bore] = carried_kw(settings, bore_mm[by_bore].to_numpy())
        text = f"{path.name} gives no spare_kw for {some(list(names[by_bore]))}"
        notes.append(Note(f"{text}, so all that the diameter carries is taken as spare"))
    lines = gpd.GeoDataFrame({"spare_kw": spare_kw}, geometry=layer.geometry).explode(ignore_index=True)
    return lines[lines.geom_type == "LineString"]


def with_existing_plant(
    path: Path, site: Site, settings: HeatNetworkSettings, notes: list[Note]
) -> HeatNetworkSettings:
    """The settings with a site for each name in the layer. Only a site of the project gets new plant."""
    layer = _read(path, "plant", site, notes)
    rows = "feature " + layer.index.to_series().astype(str)
    spare_kw, kinds = amounts(_column(layer, "spare_kw"), rows, path), _column(layer, "technology").map(_as_name)
    if (lacking := spare_kw.isna() | (kinds == "") | layer.geometry.isna() | layer.is_empty).any():
        cause = f"{some(list(rows[lacking]))}: the place, the technology or the spare capacity is missing"
        remedy = "Give each a point, a technology such as large_boiler, and spare_kw."
        raise InputError(Problem(path, "", cause, remedy))
    points = layer.representative_point().to_crs(site.file_crs or site.crs)
    sites, drawn = dict(settings.sites), dict[str, shapely.Geometry]()
    words = _column(layer, "name")
    for number, word in words.items():
        first = words.index[words == word][0] if word else number  # For a name with no Latin letter.
        name = re.sub(r"^(?=\d)", "plant_", _as_name(word) or str(first))
        if (away_m := drawn.setdefault(name, layer.geometry[number]).distance(layer.geometry[number])) > (
            settings.max_service_m
        ):
            cause = f"Two features called {word!r} are {away_m:,.0f} m apart"
            raise InputError(Problem(path, "", cause, "Give each site a name of its own."))
        if not (kw := float(spare_kw[number])):
            notes.append(Note(f"{path.name}: {kinds[number]} at {name} has nothing to spare, and is left out"))
            continue
        place = sites.get(name) or PlantSite(position=points[number].coords[0], technologies=())
        existing = place.existing | {kinds[number]: place.existing.get(kinds[number], 0.0) + kw}
        sites[name] = place.model_copy(update={"existing": existing})
    return settings.model_copy(update={"sites": sites})


def _read(path: Path, role: Role, site: Site, notes: list[Note]) -> gpd.GeoDataFrame:
    ledger = Ledger()
    layer = read_layer(path, role, SiteSettings.model_construct(weather=Path()), CRS(site.crs), ledger).to_crs(site.crs)
    notes += ledger.notes
    return layer.set_geometry(layer.force_2d())


def _column(layer: gpd.GeoDataFrame, *names: str) -> pd.Series:
    """The first of these columns as text, however spelt or cut short by a shapefile. Empty if there is none."""
    found = (column for name in names for column in layer if plain(column) in (plain(name), plain(name[:10])))
    column = next(found, None)
    return pd.Series("", layer.index) if column is None else as_text(layer[column]).rename(column)


def _as_name(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    return re.sub("[^a-z0-9]+", "_", letters).strip("_")
