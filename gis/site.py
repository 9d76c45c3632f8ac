"""The district as geometry: what every later stage knows of the place."""

from dataclasses import dataclass
from typing import get_args

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates

from gis.core.errors import Note
from gis.core.types import Floats
from gis.settings import Use as Use

USES: tuple[Use, ...] = get_args(Use)


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells in the site's CRS. Row 0 is the northmost; NaN is no data."""

    values: Floats
    west_m: float
    north_m: float
    cell_m: float

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        rows, columns = self.values.shape
        return self.west_m, self.north_m - rows * self.cell_m, self.west_m + columns * self.cell_m, self.north_m

    def centres(self) -> tuple[Floats, Floats]:
        """The x and the y of each cell, shaped like `values`."""
        row, column = np.indices(self.values.shape) + 0.5
        return self.west_m + column * self.cell_m, self.north_m - row * self.cell_m

    def at(self, xy: Floats) -> Floats:
        """The values at (n, 2) points, linear between the centres of cells; NaN outside the grid."""
        index = np.stack([self.north_m - xy[:, 1], xy[:, 0] - self.west_m]) / self.cell_m
        inside = ((index >= 0) & (index <= np.array(self.values.shape)[:, None])).all(axis=0)
        return np.where(inside, map_coordinates(self.values, index - 0.5, float, order=1, mode="nearest"), np.nan)


@dataclass(frozen=True, eq=False)
class Site:
    """Everything is in one metric CRS that is true to scale, with heights as absolute elevations."""

    crs: str
    """As WKT."""
    latitude_deg: float
    longitude_deg: float
    grid_north_deg: float
    """The true azimuth of the CRS's y axis: true azimuth = grid azimuth + this."""
    buildings: gpd.GeoDataFrame
    """One row per building, indexed from 0, the studied ones first. The geometry is the 2D footprint.

    `id` (unique text), `studied` (False if it only casts shade), `use`, `year` (NaN if unknown), `ground_m`,
    `height_m`, `floors`, `footprint_m2`, `floor_area_m2` (gross), `volume_m3`, `party_wall_m2` (against a neighbour),
    `roof_shape` (or `measured`, or `unknown` and so flat), `roof_height_m` (0 unless a roof was built on the outline:
    `height_m` is then the ridge's), `loft_m3` (the part of the volume that is a cold loft above the eaves)
    and `assumed` (what was guessed or repaired, joined by "; ").
    """
    attributes: pd.DataFrame
    """The user's own columns, row for row with `buildings`.

    Also what follows from them: `share_<use>` for a mix of uses, and what a register says of `heating`,
    `hot_water_heating` (each a technology's name) and `heating_year`.
    """
    faces: gpd.GeoDataFrame
    """The exposed envelope of all buildings as planar 3D polygons, outer ring counter-clockwise from outside.

    `building` (a row of `buildings`), `kind` (`roof`, `facade`, or `soffit` under an overhang), `area_m2`,
    `tilt_deg` and `azimuth_deg` (clockwise from true north).
    """
    obstacles: Floats | None = None
    """(n, 3, 3): more opaque triangles that only cast shade."""
    terrain: Grid | None = None
    """Ground elevation under and around the buildings. Without it, the ground follows their `ground_m`."""
    far_terrain: Grid | None = None
    """The same, coarser and as far as the file reaches, for the horizon."""
    surface: Grid | None = None
    """Elevation of ground and roofs; shades in place of buildings wherever there are no footprints."""
    crown_top: Grid | None = None
    """Height of tree crowns above the ground; 0 where there are none."""
    streets: gpd.GeoSeries | None = None
    file_crs: str | None = None
    """The CRS of the buildings' file, in which the project gives positions, as WKT; None where it is `crs`."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east and north of what is studied: the studied buildings, or the surface model within the area."""
    notes: tuple[Note, ...] = ()
    set_aside: tuple[str, ...] = ()
    """The ids of the features that would have been studied, had they not been set aside or drawn by their parts."""

    @property
    def studied(self) -> gpd.GeoDataFrame:
        """The first rows of `buildings`. Later stages give one row of results to each."""
        return self.buildings[self.buildings["studied"]]
