"""One file of buildings, footprints or a city model, as a table in our columns."""

from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gis.buildings.attributes import describe, ids_of, with_heating
from gis.buildings.columns import Found, find_columns
from gis.buildings.joins import with_table
from gis.buildings.parts import inherit, with_parents
from gis.buildings.repair import flatten, without_slivers
from gis.buildings.side_tables import use_shares, with_side_tables
from gis.citymodel.read import CityModel, is_city_model, read_city_model
from gis.core.assumptions import Ledger
from gis.core.errors import SLIGHT, InputError, Problem, some
from gis.geometry.polygons import centres
from gis.registers.decode import profiles_of, statements
from gis.registers.profile import Profile
from gis.settings import Columns, SiteSettings
from gis.tables.layouts import is_wanted
from gis.vector.columns import as_text, candidates, lengths_m, plain
from gis.vector.read import Role, read_layer, tidy, with_parts

NO_BUILDING = "no building"
"""The reason for which rows are left out without being listed."""
STRAY_M = 200_000.0
"""A feature this far from the site's middle is a fault, such as coordinates of zero."""


@dataclass(frozen=True, eq=False)
class Source:
    table: gpd.GeoDataFrame
    """The columns of `describe`, with valid 2D outlines, and `modelled`: whether the building has its own faces."""
    attributes: pd.DataFrame
    """The file's own columns, under the same index."""
    faces: gpd.GeoDataFrame | None = None
    """Of a city model; `building` is a label of that index."""
    prisms: pd.DataFrame | None = None
    """The same for the inside of the main file's city model, with the `storeys` that each prism's part states."""


def read_source(path: Path, role: Role, settings: SiteSettings, fallback: CRS | None, ledger: Ledger) -> Source:
    model = read_city_model(path, fallback.to_wkt() if fallback else None) if is_city_model(path) else None
    if model is None:
        features = with_side_tables(path, read_layer(path, role, settings, fallback, ledger), ledger)
    else:
        ledger.add(model.notes)
        features = tidy(model.buildings)
    if role == "context":
        settings = _for_context(settings, features)
    elif settings.parts and model is None:
        features = with_parts(features, read_layer(settings.parts, "parts", settings, features.crs, ledger))
    if model is None:
        return source_of(path, features, settings, ledger)
    columns = settings.columns.model_copy(update={"height": "height", "ground": "ground"})
    source = source_of(path, features, settings.model_copy(update={"columns": columns, "height_unit": "m"}), ledger)
    return _modelled(source, model, features.index, settings.columns.floors)


def _modelled(source: Source, model: CityModel, labels: pd.Index, floors_column: str | None) -> Source:
    """The source with the model's own sizes and faces."""
    measured = model.buildings[["height", "ground"]].set_axis(["height_m", "ground_m"], axis=1)
    measured = measured.assign(party_wall_m2=model.party_wall_m2, volume_m3=model.volume_m3)
    measured = measured.assign(min_height_m=0.0, eaves_m=np.nan)
    table = source.table.assign(**measured.set_axis(labels).loc[source.table.index], modelled=True)
    named = candidates(model.shells, f"{plain(floors_column or '')} storeysAboveGround floors")
    storeys = lengths_m(model.shells[named[0]])[model.prisms["shell"]] if named else np.nan
    prisms = model.prisms.assign(building=labels[model.prisms["building"]], storeys=storeys)
    prisms["storeys"] = prisms["storeys"].where(prisms["storeys"].between(1, 170))
    table["floors"] = np.fmax(table["floors"], prisms.groupby("building")["storeys"].max().reindex(table.index))
    return Source(table, source.attributes, model.faces.assign(building=labels[model.faces["building"]]), prisms)


def _for_context(settings: SiteSettings, features: pd.DataFrame) -> SiteSettings:
    """Context shares the buildings' column names and selection where it has those columns."""
    present = {plain(column) for column in features}
    named = {role: name for role, name in settings.columns if name and plain(name) in present}
    select = {name: wanted for name, wanted in settings.select.items() if plain(name) in present}
    return settings.model_copy(update={"columns": Columns(**named), "select": select, "tables": (), "profile": None})


def source_of(path: Path | str, features: gpd.GeoDataFrame, settings: SiteSettings, ledger: Ledger) -> Source:
    """Describes the features, and sets aside those that are no building above the ground."""
    name = Path(path).name
    features, columns, profiles = understood(path, features, settings, ledger)
    if len(profiles) > 1:
        ledger.say(
            f"{name} is read as {' with '.join(each.name for each in profiles[:-1])} (site.profile)", routine=True
        )
    if columns:
        named = ", ".join(f"{role} = {' or '.join(map(repr, names))}" for role, names in columns.items())
        ledger.say(f"Columns of {name}: {named}", routine=True)
    absent = absences(features, columns, profiles, settings)
    _check_standing(path, absent)
    if count := (absent == NO_BUILDING).sum():
        ledger.say(f"Features of {name} that are no buildings, and are left out: {count:,}", routine=True)
        features, absent = features[absent != NO_BUILDING], absent[absent != NO_BUILDING]
    attributes = with_heating(pd.DataFrame(features.drop(columns="geometry")), features, columns, profiles)
    table = describe(path, features, columns, profiles, settings, ledger).assign(modelled=False)
    table["absent"] = absent.where(absent != "", table["absent"])
    if table.has_z.any():
        ledger.say(f"The Z values of the outlines in {name} are not used", routine=True)
    shapes, mended = flatten(table.geometry.to_numpy())
    ledger.assume(table, mended & ~shapely.is_missing(shapes), "invalid outline repaired", effect=SLIGHT)
    table = ledger.set_aside(table.set_geometry(shapes, crs=table.crs), shapely.is_missing(shapes), "no polygon")
    table = with_parents(table)
    inherit(table, attributes, ledger)
    _check_standing(path, table["absent"])
    for reason in filter(None, table["absent"].unique()):
        table = ledger.set_aside(table, table["absent"] == reason, reason, SLIGHT)
    shares = use_shares(attributes, columns.get("use", [None])[0], settings)
    if len(mixed := shares[shares.any(axis=1)]):
        table["use"] = mixed.idxmax(axis=1).str.removeprefix("share_").reindex(table.index).fillna(table["use"])
    return Source(table, attributes.join(shares))


def _check_standing(path: Path | str, absent: pd.Series) -> None:
    if absent.empty:
        raise InputError(Problem(path, "", "it holds no building outlines", "Use a layer of polygons."))
    if (absent != "").all():
        reasons = ", ".join(f"{reason}: {count:,}" for reason, count in absent.value_counts().items())
        remedy = "Use a layer of buildings, or take such rows in with site.select."
        raise InputError(Problem(path, "", f"it holds no building outlines that stand today ({reasons})", remedy))


def understood(
    path: Path | str, features: gpd.GeoDataFrame, settings: SiteSettings, ledger: Ledger
) -> tuple[gpd.GeoDataFrame, Found, list[Profile]]:
    """The selected features with their joined tables, the columns of each role, and the profiles that hold."""
    named = settings.columns
    if settings.tables:
        own = find_columns(features, Columns(id=named.id), profiles_of(features, settings.profile), path)
        named = named.model_copy(update={"id": own.get("id", [None])[0]})
        for table in settings.tables:
            if "id" not in own and table.on is None:
                cause = "the buildings have no ids to join a table by"
                raise InputError(Problem(path, "site.tables", cause, "Name their column in site.columns.id."))
            features = with_table(features, ids_of(features, own), table, ledger)
    for name, wanted in settings.select.items():
        if (column := next((column for column in features if plain(column) == plain(name)), None)) is None:
            remedy = f"Choose one of: {', '.join(features.columns.drop('geometry'))}."
            raise InputError(Problem(path, "site.select", f"there is no column {name!r}", remedy))
        cells = as_text(features[column])
        if not (rows := is_wanted(cells, wanted)).any():
            remedy = f"Its values are {some(cells.unique().tolist())}."
            raise InputError(Problem(path, "site.select", f"no row has {wanted!r} in column {column!r}", remedy))
        ledger.say(f"site.select keeps {rows.sum():,} of {len(rows):,} rows by {column!r}", routine=True)
        features = features[rows]
    profiles = profiles_of(features, settings.profile)
    return features, find_columns(pd.DataFrame(features.drop(columns="geometry")), named, profiles, path), profiles


def absences(features: gpd.GeoDataFrame, columns: Found, profiles: list[Profile], settings: SiteSettings) -> pd.Series:
    """Why each row is no standing building, by its registers; "" if it is one, or if the user has selected it."""
    reasons = pd.Series("", features.index, "str")
    for _, column, said in statements(features, profiles, "set_aside", columns.get("use", [])):
        if plain(column) not in map(plain, settings.select):
            reasons += said
    return reasons


def projected(source: Source, crs: CRS, middle: tuple[float, float], ledger: Ledger) -> Source:
    """The source in the site's CRS, less strays and specks."""
    table = source.table.to_crs(crs)
    near = (abs(table.bounds.to_numpy() - np.tile(middle, 2)) < STRAY_M).all(axis=1)
    table = ledger.set_aside(table, ~near, f"over {STRAY_M / 1000:.0f} km from the middle of the site")
    shapes = without_slivers(table.geometry.to_numpy())
    table = ledger.set_aside(table.set_geometry(shapes, crs=crs), shapely.is_missing(shapes), "too small", SLIGHT)
    return replace(source, table=table, faces=None if source.faces is None else source.faces.to_crs(crs))


def joined(sources: list[Source], ledger: Ledger) -> Source:
    """All files as one, with `source` numbering them. Context that repeats an earlier file's building is dropped."""
    tables: list[gpd.GeoDataFrame] = []
    attributes, faces, first = [], [], 0
    for number, source in enumerate(sources):
        table = source.table.assign(source=number, parent=source.table["parent"] + first)
        if tables:
            table = ledger.set_aside(table, _repeats(table, pd.concat(tables)), "context that repeats a building", 0.0)
        tables.append(table.set_axis(table.index + first))
        attributes.append(source.attributes.set_axis(source.attributes.index + first))
        if source.faces is not None:
            faces.append(source.faces.assign(building=source.faces["building"] + first))
        first = attributes[-1].index.max()
    whole = pd.concat(tables)
    own = attributes[0].reindex(attributes[0].index.union(whole.index))
    return Source(whole, own, pd.concat(faces, ignore_index=True) if faces else None, sources[0].prisms)


def _repeats(table: gpd.GeoDataFrame, earlier: gpd.GeoDataFrame) -> pd.Series:
    shapes, others = table.geometry.to_numpy(), earlier.geometry.to_numpy()
    row, other = shapely.STRtree(others).query(shapes, "intersects")
    shared_m2 = np.bincount(row, shapely.area(shapely.intersection(shapes[row], others[other])), len(table))
    return shared_m2 > table.area / 2


def middle_of(table: gpd.GeoDataFrame) -> tuple[float, float]:
    """The centroid of the building nearest to the median of them all."""
    xy = centres(table.geometry.to_numpy())
    x, y = xy[np.hypot(*(xy - np.median(xy, axis=0)).T).argmin()]
    return x, y
