"""What the files leave unsaid about a building: its height and its use."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gis.buildings.uses import DWELLING, HOMES, NON_RESIDENTIAL, UNSTATED
from gis.core.assumptions import Ledger
from gis.core.errors import LARGE, NOTABLE, SLIGHT, InputError, Problem
from gis.core.types import Floats
from gis.geometry.polygons import centres
from gis.settings import SiteSettings
from gis.site import USES
from gis.vector.columns import lengths_m

NEAREST, MOST_ALIKE = 15, 5
SLAB_M = 0.3
"""The thickness of a roof without walls."""
SHED_M2 = 20.0
BARN_M2 = 200.0
"""A single storey up to this size is unheated, if all that is known of it is that nobody lives there."""
HOUSE_M2, HOUSE_FLOORS = 300.0, 3
"""The largest floor area and number of storeys of a dwelling that is taken to hold one family."""
SET_HEIGHT = (
    "Name a column in site.columns.height or site.columns.floors, give a surface model in site.surface, "
    "or set site.default_height_m."
)


def fill_heights(table: gpd.GeoDataFrame, measured_m: Floats, settings: SiteSettings, ledger: Ledger) -> None:
    """Completes `height_m` from storeys, then from the surface model's `measured_m`, then from neighbours."""

    def fill(heights_m: Floats, source: str, effect: float = NOTABLE) -> None:
        rows = table["height_m"].isna() & np.isfinite(heights_m)
        table["height_m"] = table["height_m"].mask(rows, heights_m)
        ledger.assume(table, rows, f"height from {source}", effect=effect)

    storey_m = settings.floor_height_m
    rise_m = table["roof_m"] - table["ground_m"]
    fill(rise_m.where(rise_m.between(1, 900)).to_numpy(), "the roof's elevation", effect=SLIGHT)
    by_floors = table["height_m"].isna() & table["floors"].notna()
    table["height_is_eaves"] |= by_floors
    table["walls_m"] = (table["floors"] * storey_m).where(by_floors, table["eaves_m"])
    floors = table["floors"] + table["roof_floors"].fillna(0.0) / 2
    fill(floors.to_numpy() * storey_m, f"floors at {storey_m:g} m each")
    fill(measured_m, "the surface model", effect=SLIGHT)
    table["height_guessed"] = table["height_m"].isna()
    known = table[table["height_m"].notna()]
    clearance_m = table["min_height_m"].fillna(0.0).to_numpy()
    if settings.default_height_m is not None:
        fill(clearance_m + settings.default_height_m, "site.default_height_m", effect=LARGE)
    elif known.empty and not table.empty:
        raise InputError(Problem(settings.buildings or "", "", "no building has a usable height", SET_HEIGHT))
    fill(
        np.where(table["low"] | (table.area < table["unheated_below_m2"]), clearance_m + storey_m, np.nan),
        "its use, as one floor",
    )
    if table["height_m"].isna().any():
        heights_m = np.maximum(neighbours_height_m(table, known), clearance_m + storey_m * (clearance_m > 0))
        fill(heights_m, "neighbours", effect=2 * LARGE)

    inverted = clearance_m >= table["height_m"]
    ledger.assume(table, inverted, "min_height not below the height, so a thin slab")
    slab = inverted | (table["open_sided"] & table["min_height_m"].isna())
    ledger.assume(table, slab & ~inverted, "a roof without walls", effect=SLIGHT)
    table["min_height_m"] = np.where(slab, table["height_m"] - SLAB_M, clearance_m)


def neighbours_height_m(table: gpd.GeoDataFrame, known: gpd.GeoDataFrame) -> Floats:
    """The median height of the nearby buildings most alike in footprint, so that a shed does not copy a tower."""
    ranks = np.arange(1, min(NEAREST, len(known)) + 1)
    _, near = KDTree(centres(known.geometry.to_numpy())).query(centres(table.geometry.to_numpy()), ranks)
    unlike = abs(np.log(known.area.to_numpy()[near] / table.area.to_numpy()[:, None])).round(2)
    alike = np.take_along_axis(near, np.argsort(unlike, axis=1, kind="stable")[:, :MOST_ALIKE], axis=1)
    return np.asarray(np.median(known["height_m"].to_numpy()[alike], axis=1))


def fill_uses(table: gpd.GeoDataFrame, settings: SiteSettings, ledger: Ledger) -> None:
    """Leaves one of our uses in every row. A part goes by the size of its whole building."""
    whole = table.groupby("parent")
    floor_m2, footprint_m2 = (whole[name].transform("sum") for name in ("floor_area_m2", "footprint_m2"))
    floors, studied = whole["floors"].transform("max"), table["studied"]
    small = (footprint_m2 < table["unheated_below_m2"]) & (floors <= 1)
    advice = "site.uses can give that code one use for all"
    ledger.assume(table, studied & small, "unheated, as a small single storey under a catch-all code", advice)
    use = table["use"].mask(small, "unheated")
    use = use.mask((use == UNSTATED) & (floors <= 2), table["second_use"])  # a low building that is known as a shop

    dwelling = np.where((floor_m2 <= HOUSE_M2) & (floors <= HOUSE_FLOORS), "single_family", "multi_family")
    other = np.select([(floors <= 1) & (footprint_m2 < BARN_M2), floors <= 2], ["unheated", "warehouse"], "office")
    unstated, homes, no_homes = use == UNSTATED, use == DWELLING, use == NON_RESIDENTIAL
    guess = settings.default_use or np.where((footprint_m2 < SHED_M2) & (floors <= 2), "unheated", dwelling)
    by_default = unstated | (no_homes & (settings.default_use not in HOMES)) if settings.default_use else False
    table["use"] = use.mask(homes, dwelling).mask(no_homes, other).mask(unstated | by_default, guess)
    ledger.assume(table, studied & homes, "kind of dwelling from size", effect=SLIGHT)
    ledger.assume(table, studied & by_default, "use from site.default_use", effect=LARGE)
    advice = "enter it in the file, or set site.columns.use or site.default_use"
    ledger.assume(table, studied & (unstated | no_homes) & ~np.asarray(by_default), "use from size", advice, LARGE)


def with_mixed_uses(table: pd.DataFrame, attributes: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """The attributes with `share_<use>` for buildings that have a second use, unless they have shares already."""
    own = {name.lower(): name for name in attributes if name.lower() in [f"share_{use}" for use in USES]}
    has_own = np.any([lengths_m(attributes[name]) > 0 for name in own.values()], axis=0)
    mixed = (
        ~table["second_use"].isin(["", NON_RESIDENTIAL, DWELLING]) & (table["second_use"] != table["use"]) & ~has_own
    )
    below = mixed & table["second_share"].isna()
    ledger.assume(table, table["studied"] & below, "its second use has the ground floor")
    ledger.assume(table, table["studied"] & mixed & ~below, "its two uses have half each", effect=LARGE)
    share = table["second_share"].fillna(1 / table["floors"].clip(lower=2))
    attributes = attributes.copy()
    for use in sorted({*table["use"][mixed], *table["second_use"][mixed]}):
        name = own.get(f"share_{use}", f"share_{use}")
        shares = (share * (table["second_use"] == use) + (1 - share) * (table["use"] == use)).where(mixed)
        attributes[name] = (
            shares.fillna(pd.Series(lengths_m(attributes[name]), table.index)) if name in attributes else shares
        )
    return attributes


def guessed_shares(buildings: pd.DataFrame) -> dict[str, float]:
    """The shares of these buildings' floor area whose `height`, `use` and `age` no file gives, and `any` of them."""
    assumed = buildings["assumed"].fillna("")
    rows = {
        "height": assumed.str.contains("height from (?:neighbours|site.default|its use)"),
        "use": assumed.str.contains("use from (?:size|site.default)"),
        "age": buildings["year"].isna() & (buildings["use"] != "unheated"),
    }
    rows["any"] = rows["height"] | rows["use"] | rows["age"]
    floor_m2 = buildings["floor_area_m2"]
    return {name: float(floor_m2[guessed].sum() / max(floor_m2.sum(), 1e-9)) for name, guessed in rows.items()}
