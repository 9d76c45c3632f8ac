"""The space under a pitched roof: an attic that is lived in, or a cold loft."""

import numpy as np
import pandas as pd

from gis.core.assumptions import Ledger
from gis.core.errors import SLIGHT
from gis.roofs.choice import HALLS
from gis.roofs.facets import Facets

HEADROOM_M = 1.5
"""An attic's floor counts where it has this much above it."""
LOWEST_STOREY_M, LOWEST_ATTIC_M = 2.4, 2.5
"""From floor to floor, and from an attic's floor to the ridge."""
KNEE_WALL_M = 1.5


def attics(table: pd.DataFrame, roofs: Facets, storey_m: float, ledger: Ledger) -> pd.Series:
    """What each building's attic adds to the floor area of its `floors`, in m². Sets `loft_m3`.

    An attic is lived in if the file counts storeys in the roof, or more storeys than fit under the eaves. If it says
    neither, a roof that it describes is lived in wherever one can stand. Halls are open to the roof. Any other roof
    space is a cold loft above a ceiling at the eaves. A guessed roof that keeps the building's volume changes nothing.
    """
    table["loft_m3"] = 0.0
    added_m2 = pd.Series(0.0, table.index)
    if not len(roofs.plan):
        return added_m2
    pitched = (table["roof_height_m"] > 0) & ~table["keeps_volume"]
    base_m, floors, in_roof = table["min_height_m"], table["floors"], table["roof_floors"]
    walls_m, top_m = table["eaves_m"] - base_m, table["height_m"] - base_m
    topmost = pitched & (floors >= 2) & (walls_m < LOWEST_STOREY_M * floors)  # the last of `floors` is the attic
    full = floors - topmost
    level_m = np.maximum(walls_m, LOWEST_STOREY_M * full)
    level_m = level_m.mask(topmost | (walls_m <= full * storey_m + KNEE_WALL_M), np.minimum(level_m, full * storey_m))

    is_hall = table["use"].isin([*HALLS, "assembly", "unheated"]) & (floors <= 1)
    has_room = pitched & ~topmost & ~is_hall & in_roof.isna() & table["roof_is_stated"]
    has_room &= (top_m - level_m >= LOWEST_ATTIC_M) & (table["roof_height_m"] > KNEE_WALL_M)
    storeys = np.maximum(np.ceil(in_roof.fillna(0.0)), topmost | has_room) * pitched
    for storey in range(int(storeys.max())):
        lowest_m = table["ground_m"] + base_m + level_m + storey * storey_m + HEADROOM_M
        over = roofs[(storeys > storey).to_numpy()[roofs.building]]
        added_m2 += over.beyond(lowest_m.to_numpy()).areas_m2(len(table))
    is_cold = pitched & (storeys == 0) & ~is_hall & (walls_m >= LOWEST_STOREY_M - 0.5)
    table["loft_m3"] = (table["volume_m3"] - table["footprint_m2"] * walls_m).where(is_cold, 0.0)
    advice = "a column roof_levels gives the storeys in the roof, or 0"
    ledger.assume(table, table["studied"] & has_room, "attic taken as lived in", advice)
    ledger.assume(table, table["studied"] & is_cold & in_roof.isna(), "roof taken as a cold loft", advice, SLIGHT)
    return added_m2 - table["footprint_m2"] * topmost
