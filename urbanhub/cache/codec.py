"""Stage values as plain data: a JSON tree whose leaves are numpy arrays and Parquet tables. Nothing is pickled."""

import dataclasses
import hashlib
import importlib
import io
import json
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow
import scipy.sparse
from pyproj import CRS

from gis.core.settings_base import Section
from urbanhub.cache.spill import is_spilled, pieces, streamed

PACKAGES = ("gis", "irradiation", "urbanhub")
TREE = "tree.json"

Leaves = list[np.ndarray[Any, Any] | bytes]


def save(value: object, path: Path) -> None:
    """Write a value as an uncompressed zip file."""
    leaves: Leaves = []
    tree = _encode(value, leaves)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(TREE, json.dumps(tree))
        for number, leaf in enumerate(leaves):
            with archive.open(str(number), "w", force_zip64=True) as member:
                for part in _bytes_of(leaf):
                    member.write(part)


def load(path: Path) -> Any:
    """Read back what `save` wrote. The zip's checksums make any damage an error."""
    with zipfile.ZipFile(path) as archive:
        return _decode(json.loads(archive.read(TREE)), archive)


def digest(value: object) -> str:
    """A hash of the value's content."""
    leaves: Leaves = []
    hasher = hashlib.sha256(json.dumps(_encode(value, leaves)).encode())
    for leaf in leaves:
        for part in _bytes_of(leaf):
            hasher.update(part)
    return hasher.hexdigest()


def _bytes_of(leaf: np.ndarray[Any, Any] | bytes) -> Iterator[bytes | memoryview]:
    """An array's are those of its rows in turn: as they lie in memory if they can be, else a few rows at a time."""
    if isinstance(leaf, bytes):
        return iter([leaf])
    if leaf.size and leaf.flags.c_contiguous and not is_spilled(leaf):
        return iter([leaf.reshape(-1).view(np.uint8).data])
    return (rows.tobytes() for rows in pieces(np.atleast_1d(leaf)))


def _encode(value: Any, leaves: Leaves) -> Any:
    def leaf(kind: str, content: np.ndarray[Any, Any] | bytes) -> list[Any]:
        leaves.append(content)
        return [kind, str(len(leaves) - 1)]

    def each(items: Any) -> list[Any]:
        return [_encode(item, leaves) for item in items]

    def named(fields: Any) -> list[Any]:
        content = {name: _encode(getattr(value, name), leaves) for name in fields}
        return ["object", type(value).__module__, type(value).__name__, content]

    match value:
        case np.generic():
            return value.item()
        case None | bool() | int() | float() | str():
            return value
        case Path():
            return ["path", str(value)]
        case np.ndarray() if value.dtype == object:
            return ["objects", each(value.ravel()), value.shape]
        case np.ndarray():
            return [*leaf("spilled" if is_spilled(value) else "array", value), value.dtype.str, value.shape]
        case scipy.sparse.csr_array() | scipy.sparse.csc_array():
            return [value.format, each([value.data, value.indices, value.indptr]), value.shape]
        case pd.Series():
            return ["series", *each([value.name, value.to_frame("values")])]
        case gpd.GeoDataFrame():
            return ["layer", _encode(value.to_wkb(), leaves), value.geometry.name, value.crs and value.crs.srs]
        case pd.DataFrame():
            table = value.to_parquet(compression=None)
            pyarrow.default_memory_pool().release_unused()  # It would keep tens of MB that nothing else can use.
            return leaf("table", table)
        case dict():
            return ["dict", each(value), each(value.values())]
        case Section():
            return named(sorted(value.model_fields_set))
        case tuple() if hasattr(value, "_fields"):
            return named(value._fields)
        case tuple():
            return ["tuple", each(value)]
        case list():
            return ["list", each(value)]
        case _ if dataclasses.is_dataclass(value):
            return named(field.name for field in dataclasses.fields(value) if field.init)
    raise TypeError(f"a stage value cannot hold a {type(value).__name__}")


def _decode(tree: Any, archive: zipfile.ZipFile) -> Any:
    def each(items: list[Any]) -> list[Any]:
        return [_decode(item, archive) for item in items]

    match tree:
        case ["path", text]:
            return Path(text)
        case ["objects", items, shape]:
            return np.fromiter(each(items), object).reshape(shape)
        case ["array", name, dtype, shape]:
            return np.frombuffer(bytearray(archive.read(name)), dtype).reshape(shape)
        case ["spilled", name, dtype, shape]:
            with archive.open(name) as member:
                return streamed(member, tuple(shape), dtype)
        case ["csr" | "csc" as layout, parts, shape]:
            return getattr(scipy.sparse, f"{layout}_array")(tuple(each(parts)), shape=shape)
        case ["series", name, frame]:
            return _decode(frame, archive)["values"].rename(name)
        case ["layer", frame, geometry, crs]:
            table = _decode(frame, archive)
            table[geometry] = gpd.GeoSeries.from_wkb(table[geometry], crs=crs and _crs(crs))
            return gpd.GeoDataFrame(table, geometry=geometry)
        case ["table", name]:
            return pd.read_parquet(io.BytesIO(archive.read(name)))
        case ["dict", keys, values]:
            return dict(zip(each(keys), each(values), strict=True))
        case ["tuple", items]:
            return tuple(each(items))
        case ["list", items]:
            return each(items)
        case ["object", module, name, fields]:
            return _build(module, name, dict(zip(fields, each(list(fields.values())), strict=True)))
    return tree


@lru_cache(8)
def _crs(text: str) -> CRS:
    """Parsing one can take longer than reading its layer."""
    return CRS(text)


def _build(module: str, name: str, fields: dict[str, Any]) -> Any:
    """One of our own record types; an entry that names anything else is damaged."""
    if module.partition(".")[0] in PACKAGES and not module.endswith("__main__"):
        kind = getattr(importlib.import_module(module), name)
        if isinstance(kind, type) and kind.__module__ == module:
            if issubclass(kind, Section):
                return kind.model_construct(**fields)
            if dataclasses.is_dataclass(kind) or issubclass(kind, tuple):
                return kind(**fields)
    raise ValueError(f"{module}.{name} is not a stage value")
