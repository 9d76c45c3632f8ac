"""Storeys and floor area, part by part."""

import geopandas as gpd
import numpy as np
import pandas as pd

from gis.buildings.cross_checks import checked_floor_areas_m2
from gis.buildings.parts import share_out
from gis.core.assumptions import Ledger
from gis.core.errors import LARGE
from gis.roofs.attics import attics
from gis.roofs.facets import Facets
from gis.settings import SiteSettings

LOWEST_STOREY_M = 1.8


def fill_floors(
    table: gpd.GeoDataFrame, prisms: pd.DataFrame | None, roofs: Facets, settings: SiteSettings, ledger: Ledger
) -> None:
    """Completes `floors` and `floor_area_m2`. Only studied buildings are reported, since shade depends on neither."""
    storey_m, studied = settings.floor_height_m, table["studied"]
    crowded = (table["floors"] > 1) & (table["height_m"] / table["floors"] < LOWEST_STOREY_M)
    advice = "check site.columns.floors and height"
    ledger.assume(table, studied & crowded, "more floors than fit the height, so floors from height", advice, LARGE)
    ledger.assume(table, studied & table["floors"].isna(), f"floors from height at {storey_m:g} m each")
    stated = table["floors"].mask(crowded)
    by_part_m2 = np.nan if prisms is None else _floor_areas_by_part_m2(table.assign(floors=stated), prisms, storey_m)
    stated -= table["min_floor"].fillna((table["min_height_m"] / table["height_m"] * stated).round())
    filled_m = np.fmin(table["eaves_m"], table["volume_m3"] / table["footprint_m2"])
    filled_m = filled_m.mask(table["roof_height_m"] > 0, np.fmin(table["eaves_m"] - table["min_height_m"], filled_m))
    table["floors"] = stated.fillna(_fitting(filled_m, storey_m)).clip(lower=1.0)
    whole_m2 = table["footprint_m2"] * table["floors"] + attics(table, roofs, storey_m, ledger)
    drawn_m2 = pd.Series(by_part_m2, table.index).fillna(whole_m2 * table["own_share"])
    table["volume_m3"] *= table["own_share"]
    table["loft_m3"] *= table["own_share"]
    stated_m2 = share_out(table, table["whole_floor_area_m2"], table["floor_area_m2"], drawn_m2)
    table["floor_area_m2"] = checked_floor_areas_m2(table, stated_m2.where(stated_m2 > 0), drawn_m2, ledger).fillna(
        drawn_m2
    )


def _fitting(height_m: pd.Series, storey_m: pd.Series | float) -> pd.Series:
    return np.floor(height_m / storey_m + 0.499)


def _floor_areas_by_part_m2(table: pd.DataFrame, prisms: pd.DataFrame, usual_storey_m: float) -> pd.Series:
    """A modelled building's floor area, summed over its parts and the steps of its roof.

    A part has its own storeys, or else as many of its building's as it has room for. Where neither states any, it has
    those that fit its mean height.
    """
    prisms = prisms[prisms["building"].isin(table.index)]
    building = table.loc[prisms["building"]].set_axis(prisms.index)
    bottom_m, mean_top_m, top_m = (
        (prisms[name] - building["buried_m"]).clip(lower=0) for name in ("bottom_m", "mean_top_m", "top_m")
    )
    area_m2, shell, is_own = prisms["area_m2"], prisms["shell"], prisms["storeys"].notna()
    storeys = prisms["storeys"].fillna(building["floors"])
    # Storeys fill the height that a tenth of the plan reaches, not that of a chimney; but a slim tower has them all.
    main_m = _main_top_m(top_m, area_m2, shell).where(is_own, _main_top_m(top_m, area_m2, prisms["building"]))
    foot_m = bottom_m.groupby(shell).transform("min").where(is_own, 0.0)
    storey_m = (main_m - foot_m) / storeys
    highest_m = top_m.groupby(shell).transform("max").where(is_own, building["height_m"])
    storey_m = storey_m.where(storey_m >= 2.4, highest_m / storeys)
    stated = np.minimum(_fitting(top_m - bottom_m, storey_m), storeys)
    volume_m3 = (area_m2 * (mean_top_m - bottom_m)).groupby(shell).transform("sum")
    count = stated.where(storeys.notna(), _fitting(volume_m3 / area_m2.groupby(shell).transform("sum"), usual_storey_m))
    total_m2 = (
        (area_m2 * count.mask((bottom_m < 1) & (top_m > 1), count.clip(lower=1))).groupby(prisms["building"]).sum()
    )
    is_plain = (shell.groupby(prisms["building"]).nunique() == 1) & (count == storeys.fillna(count)).groupby(
        prisms["building"]
    ).all()
    return total_m2.mask(is_plain | (total_m2 < table["footprint_m2"][total_m2.index]))


def _main_top_m(top_m: pd.Series, area_m2: pd.Series, group: pd.Series) -> pd.Series:
    """For each prism, the height that a tenth of its group's plan reaches."""
    order = top_m.sort_values(ascending=False).index
    above = area_m2[order].groupby(group).cumsum() / area_m2.groupby(group).transform("sum")
    return top_m.where(above >= 0.1).groupby(group).transform("max")
