"""Layers and rasters on their way to QGIS, and back."""

import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio
import shapely

from gis.core.types import Floats
from gis.export.styles import style_layers, style_raster
from gis.site import Grid

NODATA = -9999.0


def write_layers(path: Path, layers: Mapping[str, pd.DataFrame]) -> None:
    """A styled GeoPackage with one geometry type per layer. A plain DataFrame becomes a table."""
    try:
        for name, frame in layers.items():
            # Version 1.3 opens without a warning in the GDAL of older QGIS releases.
            pyogrio.write_dataframe(frame, path, layer=name, driver="GPKG", dataset_options={"VERSION": "1.3"})
        style_layers(path, layers)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, sqlite3.OperationalError) as error:
        raise OSError(str(error).rpartition("failed: ")[2]) from error  # GDAL puts the whole SQL statement first.


def read_layers(path: Path) -> dict[str, pd.DataFrame]:
    names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
    return {name: pyogrio.read_dataframe(path, layer=name) for name in names}


def write_raster(path: Path, grid: Grid, crs: str, bands: Mapping[str, Floats], unit: str) -> None:
    """A styled GeoTIFF of named bands, all on the cells of `grid`."""
    rows, columns = grid.values.shape
    transform = rasterio.Affine(grid.cell_m, 0, grid.west_m, 0, -grid.cell_m, grid.north_m)
    layout = {"width": columns, "height": rows, "count": len(bands), "crs": crs, "transform": transform}
    storage = {"dtype": "float32", "nodata": NODATA, "compress": "deflate", "tiled": True, "BIGTIFF": "IF_SAFER"}
    with rasterio.MemoryFile() as packed:  # On a full disk, GDAL would cut the file short and raise nothing.
        with packed.open(driver="GTiff", **layout, **storage) as raster:
            for number, (name, values) in enumerate(bands.items(), start=1):
                raster.write(np.nan_to_num(values, nan=NODATA).astype(np.float32), number)
                raster.set_band_description(number, name)
                raster.set_band_unit(number, unit)
        path.write_bytes(packed.getbuffer())
    style_raster(path, grid)


def plan_lines(facades: gpd.GeoSeries) -> Sequence[shapely.LineString]:
    """Each upright polygon as the line that it is from above."""
    if facades.empty:
        return []
    points, owner = shapely.get_coordinates(facades.array, return_index=True)
    starts = np.searchsorted(owner, np.arange(len(facades)))

    def farthest_from(ends: Floats) -> Floats:
        away_m = np.hypot(*(points - ends[owner]).T)
        is_farthest = away_m == np.maximum.reduceat(away_m, starts)[owner]
        return np.asarray(points[np.maximum.reduceat(np.arange(len(points)) * is_farthest, starts)])

    one_end = farthest_from(points[starts])
    return list(shapely.linestrings(np.stack([one_end, farthest_from(one_end)], axis=1)))
