"""A vector file, in whatever format, as one layer of features with a known CRS and plain columns."""

import gzip
import json
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gis.core.assumptions import Ledger
from gis.core.errors import InputError, Problem
from gis.geometry.crs import resolve_crs
from gis.settings import SiteSettings
from gis.vector.columns import as_text, plain
from gis.vector.formats import (
    FORMATS,
    MAX_FEATURES,
    MAX_FILE_BYTES,
    SUFFIXES,
    check_count,
    check_file,
    list_layers,
    read_features,
    true_suffix,
)

MAX_VERTICES = 30_000_000
MAX_ZIP_MEMBERS = 10_000
MAX_GZIP_BYTES = 1_000_000_000

Role = Literal["buildings", "context", "area", "trees", "streets", "parts", "lines", "pipes", "plant", "hard_streets"]
_BUILDING_NAMES = "building|footprint|^bati|gebaude|gebaeude|^pand|edifici|budov|budyn|^zone$"
LAYER_NAMES: dict[Role, str] = {
    "buildings": _BUILDING_NAMES,
    "parts": "part|bauteil",
    "context": "context|neighbo|surrounding",
    "area": "area|boundary|perimet|^site$|^aoi$",
    "trees": "tree|canopy|baum|arbre|alber",
    "streets": "street|road|highway|strasse|route|strad",
    "lines": "line|cable|kabel|leitung|ligne",
    "pipes": "pipe|leitung|trasse|conduite",
    "plant": "plant|source|erzeuger",
    "hard_streets": "hard",
}
_OUTSIDE_SITE = ("parts", "lines", "pipes", "plant", "hard_streets")
"""The roles for which site.layers has no key."""
_GEOMETRY = {
    "streets": "Line|Curve",
    "pipes": "Line|Curve",
    "plant": "Point",
    "hard_streets": "Line|Curve|Polygon|Surface",
    "trees": "Point|Polygon|Surface",
}
_PART_NAMES = "buildingparts?$|bauteil$"
_OSM_TAGS = r"(?:\w+:)?building(?::[\w:]+)?|roof:\w+|heating\S*|(?:min_)?height|start_date|location|layer|parking"
_OSM_TAGS += "|end_date|demolished|diameter_crown|natural"


def read_layer(
    path: Path, role: Role, settings: SiteSettings, fallback: CRS | None, ledger: Ledger
) -> gpd.GeoDataFrame:
    """The features that a key of [site] names, indexed from 1. `fallback` is the CRS if the file has none that fits.

    Buildings come with the layer of their parts, if the file has one.
    """
    named = {"buildings": settings.layer, **{str(key): name for key, name in settings.layers.items()}}
    with open_layers(path) as layers:
        name = layers.choose(role, named.get(role))
        read = layers.with_parts if role in ("buildings", "context") else layers.read
        features = read(name, settings.encoding, ledger)
    crs, notes = resolve_crs(path, features.crs, typical_bounds(features), fallback)
    ledger.add(notes)
    return features.set_crs(crs, allow_override=True)


def is_named_for_parts(name: str) -> bool:
    return bool(re.search(_PART_NAMES, plain(name)))


def with_parts(buildings: gpd.GeoDataFrame, parts: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Both as one layer, in which `is_part` marks the parts."""
    if buildings.crs and parts.crs:
        parts = parts.to_crs(buildings.crs)
    parts = parts.assign(is_part="yes").set_crs(buildings.crs, allow_override=True)
    return tidy(pd.concat([buildings, parts], ignore_index=True))


def typical_bounds(features: gpd.GeoDataFrame) -> tuple[float, float, float, float]:
    """The bounds of a feature in the middle of the layer, which a few strays do not move."""
    west, south, east, north = features.bounds.replace([np.inf, -np.inf], np.nan).median()
    return west, south, east, north


class Layers:
    """The layers of one file, or of all the files in a zip."""

    def __init__(self, path: Path, files: list[Path]) -> None:
        self.path = path
        self._found = {name: (file, kind) for file in files for name, kind in list_layers(file).items()}

    def __len__(self) -> int:
        return len(self._found)

    def suited(self, role: Role) -> list[str]:
        """The layers that have the right kind of geometry."""
        kinds = _GEOMETRY.get(role, "Polygon|Surface") + "|Unknown|Geometry"
        return [name for name, (_, kind) in self._found.items() if re.search(kinds, kind)]

    def named_for(self, role: Role) -> list[str]:
        """Those of them whose name says so; only the one, if it says nothing else."""
        named = [name for name in self.suited(role) if re.search(LAYER_NAMES[role], plain(name))]
        named = [name for name in named if not is_named_for_parts(name) or role == "parts"] or named
        return [name for name in named if re.fullmatch(f"(?:{LAYER_NAMES[role]})s?", plain(name))] or named

    def choose(self, role: Role, wanted: str | None) -> str:
        """The layer asked for, else the only one that can be meant. Never simply the first."""
        choices = [[name for name in self._found if plain(name) == plain(wanted)]]
        if wanted is None:
            choices = [list(self._found), self.named_for(role), self.suited(role)]
            choices += [self.named_for("buildings")] if role == "context" else []
        for names in choices:
            if len(names) == 1 or wanted in names:
                return wanted if wanted in names else names[0]
        key = "site.layer" if role == "buildings" else f"site.layers.{role}"
        if not self._found:
            raise InputError(Problem(self.path, "", "it holds no layer of features", f"Use {FORMATS}."))
        if role == "parts":
            raise InputError(Problem(self.path, "site.parts", "it has several layers", "Save the parts on their own."))
        if role in _OUTSIDE_SITE:
            cause = f"it is not clear which layer holds the {role.replace('_', ' ')}"
            raise InputError(Problem(self.path, "", cause, f"Call that layer {role}, or save it on its own."))
        cause = f"it has no layer {wanted!r}" if wanted else f"it is not clear which layer holds the {role}"
        raise InputError(Problem(self.path, "", cause, f"Set {key} to one of: {', '.join(self._found)}."))

    def read(self, name: str, encoding: str | None, ledger: Ledger) -> gpd.GeoDataFrame:
        features = read_features(self._found[name][0], name, encoding, ledger)
        check_count(self.path, len(features), MAX_FEATURES, "features")
        vertices = int(shapely.get_num_coordinates(features.geometry.to_numpy()).sum())
        check_count(self.path, vertices, MAX_VERTICES, "vertices")
        if vertices == 0:
            raise InputError(Problem(self.path, "", "it holds no feature with a geometry", "Export the layer again."))
        if len(self) > 1:
            ledger.say(f"Layer {name!r} of {self.path.name} is read", routine=True)
        return tidy(features)

    def with_parts(self, name: str, encoding: str | None, ledger: Ledger) -> gpd.GeoDataFrame:
        """A layer of buildings, together with that of their parts if there is one."""
        features = self.read(name, encoding, ledger)
        parts = [other for other in self.suited("parts") if is_named_for_parts(other)]
        if len(parts) != 1 or name in parts:
            return features
        return with_parts(features, self.read(parts[0], encoding, ledger))


@contextmanager
def open_layers(path: Path) -> Iterator[Layers]:
    with readable(path), tempfile.TemporaryDirectory() as folder:
        try:
            yield Layers(path, _unpacked(path, Path(folder)))
        except InputError as error:
            problems = (replace(p, file=path) if Path(p.file).is_relative_to(folder) else p for p in error.problems)
            raise InputError(*problems) from None


def _unpacked(path: Path, folder: Path) -> list[Path]:
    """The vector files that a file is or holds, each under the suffix that its content calls for."""
    if not path.is_file():
        check_file(path)
    if true_suffix(path) == ".gz":
        path = _gunzip(path, folder / _safe(path.stem if path.suffix.lower() == ".gz" else path.name))
    if (suffix := true_suffix(path)) == ".zip":
        return _unzip(path, folder)
    if suffix == path.suffix.lower():
        return [plainly_named(path, folder)]
    check_count(path, path.stat().st_size, MAX_FILE_BYTES, "bytes")
    return [Path(shutil.copyfile(path, folder / _safe(path.stem + suffix)))]


def _gunzip(path: Path, into: Path) -> Path:
    check_count(path, path.stat().st_size, MAX_GZIP_BYTES, "bytes")
    with gzip.open(path) as packed, into.open("wb") as file:
        while piece := packed.read(1 << 24):
            check_count(path, file.tell() + len(piece), MAX_GZIP_BYTES, "bytes or more when unpacked")
            file.write(piece)
    return into


def plainly_named(path: Path, folder: Path) -> Path:
    """The file, or a copy of it in the folder if its path has a `!` or a `;`, which pyogrio reads as parts of a URL."""
    if "!" not in str(path) and ";" not in path.name:
        return path
    check_file(path)
    for part in path.parent.iterdir():
        if part.stem == path.stem and part.is_file():
            shutil.copyfile(part, folder / _safe(part.name))
    return folder / _safe(path.name)


def _safe(name: str) -> str:
    return re.sub(r"[^\w. -]", "_", name)


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Turns what the libraries raise on a damaged file into a problem with that file."""
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about faults that are repaired and noted later
            yield
    except InputError:
        raise
    except Exception as error:  # GDAL, Arrow, zipfile and json have no narrower class in common
        cause = f"the file cannot be read ({str(error).strip()[:200] or type(error).__name__})"
        raise InputError(Problem(path, "", cause, "Check that it opens in QGIS, and export it again.")) from None


def _unzip(path: Path, folder: Path) -> list[Path]:
    """Unpacks the vector files. Names in the archive never choose the folder, so none can lead out of it."""
    check_count(path, path.stat().st_size, MAX_FILE_BYTES, "bytes")
    folders: dict[PurePosixPath, Path] = {}
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        check_count(path, len(members), MAX_ZIP_MEMBERS, "files")
        check_count(path, sum(member.file_size for member in members), MAX_FILE_BYTES, "bytes when unpacked")
        for member in members:
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if name.suffix.lower() in (*SUFFIXES, ".shx", ".dbf", ".prj", ".cpg") and not name.name.startswith("."):
                into = folders.setdefault(name.parent, folder / str(len(folders)))
                into.mkdir(exist_ok=True)
                with archive.open(member) as packed, (into / _safe(name.name)).open("wb") as file:
                    shutil.copyfileobj(packed, file)
    files = sorted(file for file in folder.glob("*/*") if file.suffix.lower() in SUFFIXES)
    files = [file for file in files if file.suffix.lower() not in (".txt", ".csv", ".json", ".xlsx")] or files
    if len({file.stem for file in files}) < len(files):
        raise InputError(Problem(path, "", "it holds several layers of the same name", "Unpack it and name one."))
    return files


def tidy(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Indexed from 1, with each column all numbers, all flags or all text, and packed OpenStreetMap tags unpacked."""
    columns = {str(name): _plain(values) for name, values in features.items() if values.dtype.name != "geometry"}
    columns.pop("geometry", None)
    if "other_tags" in columns:
        packed = as_text(columns.pop("other_tags"))
        for tag in sorted(set(re.findall(f'"({_OSM_TAGS})"=>', "\n".join(packed)))):
            values = packed.str.extract(f'"{re.escape(tag)}"=>"([^"]*)"')[0]
            columns[tag] = as_text(columns[tag]).where(columns[tag].notna(), values) if tag in columns else values
    if "osm_id" in columns and "osm_way_id" in columns:
        columns["osm_id"] = columns["osm_id"].fillna(columns.pop("osm_way_id"))
    tidied = gpd.GeoDataFrame(pd.DataFrame(columns, features.index), geometry=features.geometry.array)
    return tidied.set_axis(np.arange(1, len(tidied) + 1))


def _plain(values: pd.Series) -> pd.Series:
    kind = pd.api.types.infer_dtype(values, skipna=True)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal") or values.dtype == bool:
        numbers = pd.to_numeric(values, errors="coerce")
        if numbers.dtype != object and not (kind == "integer" and numbers.dtype == float and numbers.max() > 2**53):
            return numbers
    spelt = values.astype(object).map(lambda value: value.tolist() if isinstance(value, np.ndarray) else value)
    spelt = spelt.map(
        lambda value: json.dumps(value, default=str, ensure_ascii=False) if isinstance(value, list | dict) else value
    )
    return (text := as_text(spelt)).where(text != "")
