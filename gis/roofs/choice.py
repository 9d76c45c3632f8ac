"""Each building's roof shape: what its file says, or else what the project asks for."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gis.core.types import Bools
from gis.settings import SiteSettings

PITCHED = "pitched"
"""What a register says of a roof that is not flat, if it says no more."""
UNKNOWN, MEASURED = "unknown", "measured"
"""The `roof_shape` of a building that is flat for want of anything better, and of one from a city or surface model."""
GENTLEST_DEG = 10.0
"""A roof of no stated shape that slopes less is flat."""
HALLS = ("industry", "warehouse", "sport", "retail")

OUTBUILDING_M2, HOUSE_M2 = 40.0, 250.0
LOW_M, HOUSE_M, TALL_M = 4.5, 11.0, 24.0
MODERN_YEAR, OLD_YEAR = 1960, 1945
DEEP_M, DEEP_IF_OLD_M = 18.0, 30.0


def chosen_shapes(table: gpd.GeoDataFrame, settings: SiteSettings) -> pd.Series:
    """The shape to build, or UNKNOWN. A roof height or a pitch without a shape gives PITCHED."""
    shape = table["roof_shape"]
    sloping = (table["roof_height_m"] > 0) | (table["roof_pitch_deg"] >= GENTLEST_DEG)
    shape = shape.mask((shape == "") & sloping, PITCHED)
    shape = shape.mask((shape == "") & table["roof_pitch_deg"].notna(), "flat")
    shape = shape.mask((table["roof_height_m"] == 0) | (table["roof_pitch_deg"] == 0) | table["open_sided"], "flat")
    if settings.default_roof_shape == "likely":
        return shape.mask(shape == "", likely_shapes(table))
    return shape.replace("", UNKNOWN if settings.default_roof_shape == "flat" else settings.default_roof_shape)


def likely_shapes(table: gpd.GeoDataFrame) -> pd.Series:
    """Flat, gabled or hipped, by use, size, age and depth. The rules are our own, for European towns.

    Flat are outbuildings, towers, halls, deep plans, and whatever is larger than a house and built since 1960. Of the
    rest, a compact building that stands free is hipped, and any other gabled.
    """
    shapes, area_m2, height_m = table.geometry.to_numpy(), table.area, table["height_m"]
    is_house = (area_m2 <= HOUSE_M2) & (height_m <= HOUSE_M) | (table["use"] == "single_family")
    is_old = table["year"] < OLD_YEAR
    depth_m = np.where(is_old, DEEP_IF_OLD_M, DEEP_M)
    flat = (area_m2 < OUTBUILDING_M2) & (height_m < LOW_M) | (height_m > TALL_M) & ~is_old
    flat |= ~is_house & ((table["year"] >= MODERN_YEAR) | table["use"].isin(HALLS) & ~is_old)
    flat |= ~shapely.is_empty(shapely.buffer(shapes, -depth_m / 2, join_style="mitre"))
    hipped = _stands_free(table) & (table.length**2 < 16.3 * area_m2) & (height_m > 1.5 * LOW_M)  # up to 4 by 3
    return pd.Series(np.select([flat, hipped], ["flat", "hipped"], "gabled"), table.index)


def _stands_free(table: gpd.GeoDataFrame) -> Bools:
    shapes = table.geometry.to_numpy()
    return np.asarray(np.bincount(shapely.STRtree(shapes).query(shapes, "dwithin", 0.5)[0], minlength=len(table)) < 2)
