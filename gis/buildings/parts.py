"""Buildings made of parts. Each part is a row of its own, and takes what it lacks from the outline around it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gis.core.assumptions import Ledger
from gis.core.errors import SLIGHT
from gis.vector.columns import lengths_m, plain

_INTENSIVE = r"(?i)share|year|^u_|_c$|_m2k$|_w_m2$|_ach$|^cooled$"
"""The names of numbers that are the same for a part as for the whole, unlike an area or a meter reading."""
_SHARED = ("kwh", "electricvehicles", "electricv")
"""The endings of the names of numbers that a building's parts share."""


def with_parents(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Adds `parent`: the label of the smallest outline that holds most of a part, or else that of the row itself.

    Parts that have no outline share the label of the first with their `family`.
    """
    shapes, labels = table.geometry.to_numpy(), table.index.to_numpy()
    parts, outlines = np.flatnonzero(table["part"]), np.flatnonzero(~table["part"])
    part, outline = shapely.STRtree(shapes[outlines]).query(shapes[parts], "intersects")
    part, outline = parts[part], outlines[outline]
    within = shapely.area(shapely.intersection(shapes[part], shapes[outline])) > shapely.area(shapes[part]) / 2
    order = np.flatnonzero(within)[np.argsort(-shapely.area(shapes[outline[within]]), kind="stable")]
    first = table.index.to_series().groupby(table["family"]).transform("first")
    parent = np.where(table["part"] & (table["family"] != ""), first, labels)
    parent[part[order]] = labels[outline[order]]
    return table.assign(parent=parent, has_parts=np.isin(np.arange(len(table)), outline[order]))


def inherit(table: gpd.GeoDataFrame, attributes: pd.DataFrame, ledger: Ledger) -> None:
    """Fills in each part's use, year, ground, height and other columns from its outline's."""
    whole = table.loc[table["parent"]].set_axis(table.index)
    parts = table["part"] & whole["has_parts"]
    table["whole_floor_area_m2"] = whole["floor_area_m2"].where(whole["has_parts"])
    table["floor_area_m2"] = table["floor_area_m2"].mask(table["has_parts"])
    if not parts.any():
        return
    raised = table["min_height_m"] > 0
    on_top = table["min_height_m"] >= whole["height_m"].fillna(3 * whole["floors"])
    sizeless = table["height_m"].isna() & table["floors"].isna() & ~on_top
    lacking = {
        ("use", "low", "open_sided"): table["use"] == "",
        ("second_use", "second_share"): (table["use"] == "") & (table["second_use"] == "") & ~raised,
        ("year",): table["year"].isna(),
        ("ground_m",): table["ground_m"].isna(),
        ("height_m", "floors", "roof_floors"): sizeless,
        ("roof_shape", "roof_height_m", "roof_pitch_deg", "height_is_eaves"): sizeless & (table["roof_shape"] == ""),
        ("absent",): table["absent"] == "",
    }
    for columns, rows in lacking.items():
        for column in columns:
            table[column] = table[column].mask(parts & rows, whole[column])
    storey_m = whole["height_m"] / whole["floors"]
    storey_m = storey_m.where(parts & storey_m.between(2.2, 6))
    table["floors"] = table["floors"].fillna((table["height_m"] / storey_m).round().clip(lower=1))
    table["height_m"] = table["height_m"].fillna(table["floors"] * storey_m)
    copied = parts & sizeless & (table["height_m"].notna() | table["floors"].notna())
    ledger.assume(table, copied, "height of the building that it is a part of", effect=SLIGHT)

    rows, parents = table.index[parts], table["parent"][parts]
    for name, cells in attributes.items():
        given = cells[parents].set_axis(rows)
        if given.notna().any() and (pd.Series([name]).str.contains(_INTENSIVE)[0] or np.isnan(lengths_m(given)).all()):
            attributes.loc[rows, name] = cells[rows].fillna(given)


def share_out(table: pd.DataFrame, whole: pd.Series, own: pd.Series, weight: pd.Series) -> pd.Series:
    """`own`, with its gaps filled by what the other parts leave of their building's `whole`, in step with `weight`."""
    weight = weight.where(own.isna(), 0.0)
    left = (whole - own.groupby(table["parent"]).transform("sum")).clip(lower=0)
    return own.fillna(left * weight / weight.groupby(table["parent"]).transform("sum"))


def share_meters(table: pd.DataFrame, attributes: pd.DataFrame) -> pd.DataFrame:
    """The attributes of the table's rows, with a whole building's meters and vehicles shared out by floor area."""
    found = attributes.loc[table.index].copy()
    members = table["has_parts"] | (table["part"] & ~table["parent"].isin(table.index[table["part"]]))
    for name in [name for name in attributes if plain(name).endswith(_SHARED) and members.any()]:
        kwh = pd.Series(lengths_m(attributes[name]), attributes.index)
        whole = kwh[table["parent"]].set_axis(table.index).where(members)
        shared = share_out(table, whole, kwh[table.index].mask(table["has_parts"]), table["floor_area_m2"])
        is_number = pd.api.types.is_numeric_dtype(found[name])
        found[name] = found[name].mask(whole.notna(), shared if is_number else shared.astype("str"))
    return found
