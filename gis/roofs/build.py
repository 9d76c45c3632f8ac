"""Roofs on the buildings that no model gives one: how high each rises, and where its eaves are."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gis.core.assumptions import Ledger
from gis.core.errors import LARGE, SLIGHT, some
from gis.core.types import Bools, Floats
from gis.geometry.crs import Place
from gis.geometry.envelope import STRAIGHT_M
from gis.roofs.choice import GENTLEST_DEG, MEASURED, PITCHED, UNKNOWN
from gis.roofs.facets import NO_FACETS, Facets, facets_of, joined
from gis.settings import SiteSettings

USUAL_PITCH_DEG = {45.0: 22.0, 48.0: 35.0}
"""By latitude, and level beyond: tiles around the Mediterranean, and steeper roofs to the north. Our own estimate."""
SKILLION_DEG = 12.0
WIDEST_SPAN_M, GENTLEST_SHARE = 18.0, 0.6
"""No ridge runs through a longer party wall, nor where its pitch would be under this share of the usual one."""
LIKELY_PITCH_DEG = (15.0, 50.0)
"""A pitch that follows from storeys is kept within these."""
MEASURED_PITCH_DEG = (GENTLEST_DEG, 60.0)
"""If two heights without a shape give a pitch outside these, they are those of a parapet or of a stepped flat roof."""
HIGHEST_GUESS_M = 6.0
LOWEST_EAVES_M = 2.2
BROKEN = ("mansard", "gambrel")
STEEP_DEG, STEEP_SHARE, BROKEN_M = 70.0, 2 / 3, 4.0
"""The lower slope of those: its pitch, and its share of the roof's height, which is at least the last if guessed."""


def pitched_roofs(
    table: gpd.GeoDataFrame, shape: pd.Series, place: Place, settings: SiteSettings, ledger: Ledger
) -> Facets:
    """Build the roofs that the file describes or the project asks for, and record what that assumes.

    Sets `roof_shape` and `roof_height_m`. For a pitched roof, `height_m` becomes the ridge's and `eaves_m` the eaves'.
    `roof_is_stated` marks those that the file describes, and `keeps_volume` those that are centred on its height.

    Parameters
    ----------
    table
        All buildings, with their heights and the roof columns of `describe`.
    shape
        From `chosen_shapes`; MEASURED where a city model or a surface model gives the roof.

    Returns
    -------
    Facets
        With elevations as their planes, and row numbers of the table.
    """
    stated = (table["roof_shape"] != "") | table[["roof_height_m", "roof_pitch_deg"]].notna().any(axis=1)
    stated |= table["open_sided"]
    _note_shapes(table, shape, stated, settings, ledger)
    table["roof_is_stated"], table["keeps_volume"] = stated, False
    wanted = ~shape.isin(["flat", UNKNOWN, MEASURED]).to_numpy()
    facets, rise_m = NO_FACETS, pd.Series(0.0, table.index)
    if wanted.any():
        wishes = table[["roof_orientation"]].assign(
            roof_shape=shape.replace(PITCHED, "gabled"), facing_deg=table["roof_direction_deg"] - place.grid_north_deg
        )
        pitch_deg = settings.default_roof_pitch_deg or _usual_pitch_deg(place.latitude_deg)
        gentlest = np.tan(np.radians(np.where(shape == "skillion", 1.0, GENTLEST_SHARE * pitch_deg)))
        wishes["span_m"] = np.fmin(2 * table["roof_height_m"] / gentlest, WIDEST_SPAN_M)
        footprints = shapely.simplify(table.geometry.to_numpy(), STRAIGHT_M)
        equator = -1.0 if place.latitude_deg >= 0 else 1.0
        runs = facets_of(footprints, table["height_m"].to_numpy(), wishes.reset_index(drop=True)[wanted], equator)
        run_m = pd.Series(runs.extremes(len(table))[1], table.index)
        ledger.assume(table, wanted & run_m.isna(), "flat roof, as no pitched one could be built on its outline")
        rise_m += _rises_m(table, shape, run_m, pitch_deg, settings.floor_height_m, ledger).fillna(0.0)
        built = (rise_m > 0).to_numpy()
        facets = _raised(runs[built[runs.building]], run_m.to_numpy(), rise_m.to_numpy(), shape.isin(BROKEN).to_numpy())
        facets = _placed(facets, table, rise_m)
        text = "skillion roof taken to fall to its free side, or else towards the equator"
        ledger.assume(table, built & table["studied"] & (shape == "skillion") & wishes["facing_deg"].isna(), text)
        shape = wishes["roof_shape"].mask(wanted & ~built, "flat").mask(wanted & run_m.isna(), UNKNOWN)
    table["roof_shape"], table["roof_height_m"] = shape, rise_m
    return facets


def _note_shapes(
    table: pd.DataFrame, shape: pd.Series, stated: pd.Series, settings: SiteSettings, ledger: Ledger
) -> None:
    ours = table["studied"] & (shape != MEASURED)
    if (unread := ours & (table["roof_word"] != "")).any():
        words = some([repr(word) for word in table["roof_word"][unread].value_counts().index])
        ledger.warn(
            table, unread, f"unknown roof shape {words}; use flat, gabled, hipped, pyramidal, skillion or mansard"
        )
    for remark in filter(None, table["roof_remark"][ours].unique()):
        ledger.assume(table, ours & (table["roof_remark"] == remark), remark)
    for name in shape[ours & ~stated & (shape != UNKNOWN)].unique():
        cause = "as is likely for such a building" if settings.default_roof_shape == "likely" else "from the project"
        advice = "a column roof_shape takes precedence over site.default_roof_shape"
        ledger.assume(table, ours & ~stated & (shape == name), f"{name} roof, {cause}", advice, LARGE)


def _usual_pitch_deg(latitude_deg: float) -> float:
    return float(np.interp(abs(latitude_deg), list(USUAL_PITCH_DEG), list(USUAL_PITCH_DEG.values())))


def _rises_m(
    table: pd.DataFrame, shape: pd.Series, run_m: pd.Series, usual_deg: float, storey_m: float, ledger: Ledger
) -> pd.Series:
    """Each roof's height: as stated, else from its pitch, else what its storeys leave, else by the usual pitch.

    It is NaN where `run_m` is, for a building that gets no roof.
    """

    def at(pitch_deg: pd.Series | Floats | float) -> pd.Series:
        return run_m * np.tan(np.radians(pitch_deg))

    by_eaves, is_broken, is_skillion = table["height_is_eaves"], shape.isin(BROKEN), shape == "skillion"
    from_top = table["roof_is_stated"] & ~by_eaves
    top_m = table["ridge_m"].fillna(table["height_m"])
    room_m = (top_m - table["min_height_m"]).mask(by_eaves, np.inf)
    given_m = table["roof_height_m"].fillna(at(table["roof_pitch_deg"].mask(is_broken))).where(run_m.notna())

    storeys_m = (top_m - table["floors"] * storey_m).where(from_top & ~is_skillion)
    storeys_m = storeys_m.where(storeys_m > 1).fillna(table["roof_floors"].where(lambda n: n > 0) * storey_m)
    guess_m = storeys_m.clip(*map(at, LIKELY_PITCH_DEG)).fillna(at(np.where(is_skillion, SKILLION_DEG, usual_deg)))
    guess_m = guess_m.clip(np.where(is_broken, BROKEN_M, 0.0), HIGHEST_GUESS_M)
    guess_m = np.minimum(guess_m, np.maximum(room_m - LOWEST_EAVES_M, room_m / 3) * np.where(from_top, 1, 1.5))
    guessed = table["studied"] & run_m.notna() & given_m.isna() & table["roof_is_stated"]
    ledger.assume(table, guessed & storeys_m.notna(), "roof height from its storeys")
    ledger.assume(table, guessed & storeys_m.isna(), "roof height from a usual pitch", "a column roof_height gives it")

    gentlest_m, steepest_m = map(at, MEASURED_PITCH_DEG)
    shapeless = (shape == PITCHED) & (table["roof_shape"] == "") & table["roof_height_m"].notna()
    level = shapeless & run_m.notna() & ~given_m.between(gentlest_m, np.minimum(steepest_m, room_m - 1))
    ledger.assume(table, table["studied"] & level, "flat roof, as its roof height suits no pitched one", effect=SLIGHT)
    ledger.assume(table, table["studied"] & (shape == PITCHED) & run_m.notna() & ~level, "pitched roof taken as gabled")
    given_m = given_m.mask(table["roof_shape"] == PITCHED, np.minimum(given_m, steepest_m)).mask(level, 0.0)
    advice = "with a roof shape, the height is that of the ridge"
    ledger.assume(table, given_m > room_m + 0.1, "roof lowered to fit the building's height", advice, LARGE)
    return np.minimum(given_m, room_m).fillna(guess_m).where(run_m.notna())


def _raised(runs: Facets, run_m: Floats, rise_m: Floats, is_broken: Bools) -> Facets:
    """The facets with their height above the eaves. A broken roof's are cut where its steep slope ends."""
    zero = np.zeros(len(run_m))
    plain, broken = runs[~is_broken[runs.building]], runs[is_broken[runs.building]]
    break_m = STEEP_SHARE * rise_m
    inset_m = np.minimum(break_m / np.tan(np.radians(STEEP_DEG)), run_m / 2)
    upper = (rise_m - break_m) / (run_m - inset_m)
    return joined(
        plain.scaled(rise_m / run_m, zero),
        broken.beyond(inset_m, -1).scaled(break_m / np.maximum(inset_m, 1e-9), zero),
        broken.beyond(inset_m).scaled(upper, break_m - upper * inset_m),
    )


def _placed(facets: Facets, table: pd.DataFrame, rise_m: pd.Series) -> Facets:
    """The facets at their elevation. A height that may be the eaves', the ridge's or a mean is taken as the mean."""
    built, by_eaves = rise_m > 0, table["height_is_eaves"]
    is_mean = built & ~by_eaves & (~table["roof_is_stated"] | table["height_guessed"])
    is_mean &= table["ridge_m"].isna()
    below_m = rise_m.mask(by_eaves, 0.0).mask(is_mean, facets.means(len(table)))
    known_m = table["ridge_m"].fillna(table["walls_m"].where(by_eaves)).fillna(table["height_m"])
    eaves_m = np.maximum(known_m - below_m, table["min_height_m"])
    table["keeps_volume"] = is_mean & ~table["roof_is_stated"]
    table["eaves_m"] = table["eaves_m"].mask(built & ~table["keeps_volume"], eaves_m)
    table["height_m"] = table["height_m"].mask(built, (eaves_m + rise_m).round(9))
    return facets.scaled(np.ones(len(table)), (table["ground_m"] + eaves_m).to_numpy())
