"""What a file's columns say of each roof."""

from collections.abc import Callable, Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from gis.core.assumptions import Ledger
from gis.registers.decode import statements
from gis.registers.profile import Profile
from gis.vector.columns import as_text, lengths_m, plain

LEAST_RISE_M = 0.3
"""A ridge and eaves that are closer than this say nothing of the roof: some files fill both with the one height."""
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS_DEG = {point: 22.5 * step for step, point in enumerate(_POINTS.split())}
_NO_WORD = ("", "unknown", "none", "null", "na", "nan", "0", "9999", "other", "sonstiges", "nopoints", "noplanes")


def add_roofs(
    table: pd.DataFrame,
    features: gpd.GeoDataFrame,
    columns: Mapping[str, list[str]],
    profiles: Sequence[Profile],
    read: Callable[[str], pd.Series],
    ledger: Ledger,
) -> None:
    """Adds the roof's shape, height, pitch and direction. `read` gives the numbers of a role, with lengths in m.

    `roof_word` is a shape that was not understood, and `roof_remark` what building that shape will assume. `ridge_m` is
    the ridge's height, where a column gives that besides `height_m`.
    """

    def text(role: str) -> pd.Series:
        found = pd.Series("", table.index, "str")
        for column in columns.get(role, []):
            found = found.mask(found == "", as_text(features[column]))
        return found

    table["roof_shape"] = table["roof_remark"] = ""
    for codes, _, said in statements(features, profiles, "roof_shape", columns.get("roof_shape", [])):
        table["roof_shape"] += said
        table["roof_remark"] = table["roof_remark"].mask(said != "", codes.assumed)
    words = text("roof_shape")
    table["roof_word"] = words.mask((table["roof_shape"] != "") | words.map(plain).isin(_NO_WORD), "")
    table["roof_orientation"] = text("roof_orientation").map(plain).where(lambda way: way.isin(["along", "across"]), "")
    for name, role, most in (("roof_pitch_deg", "roof_pitch", 85), ("roof_direction_deg", "roof_direction", 360)):
        cells = text(role)
        degrees = _degrees(cells, role == "roof_direction")
        table[name] = degrees.where(degrees.between(0, most))
        if role in columns:
            unusable = (cells != "") & table[name].isna()
            ledger.warn(table, unusable, f"unusable value in {columns[role][0]!r} taken as unknown", effect=0.0)
    _add_heights(table, read)


def _degrees(cells: pd.Series, is_bearing: bool) -> pd.Series:
    """From numbers, with or without a degree sign; a pitch may be in per cent, and a bearing a point of the compass."""
    if (cells == "").all():
        return pd.Series(np.nan, cells.index)
    numbers = pd.Series(lengths_m(cells.str.replace(r"(?i)\s*(°|º|deg\w*|%)$", "", regex=True)), cells.index)
    if not is_bearing:
        return numbers.mask(cells.str.endswith("%"), np.degrees(np.arctan(numbers / 100)))
    points = cells.map(plain).str.replace(r"(?<=n)orth|(?<=e)ast|(?<=s)outh|(?<=w)est", "", regex=True)
    return numbers.fillna(points.map(_COMPASS_DEG).astype(float))


def _add_heights(table: pd.DataFrame, read: Callable[[str], pd.Series]) -> None:
    """`roof_height_m`, and `height_is_eaves` where the only height that the file gives is that of the eaves."""
    ridge_m, top_m = read("ridge"), read("ridge_elevation")
    # Half of a plain roof is above its middle, so the median shows eaves that a low annex would hide.
    measured_m = np.fmin(top_m - read("eaves_elevation"), 2 * (top_m - read("median_elevation")))
    between_m = (ridge_m.fillna(table["height_m"]) - table["eaves_m"]).where(lambda rise_m: rise_m > LEAST_RISE_M)
    rise_m = read("roof_height").fillna(measured_m.where(measured_m > LEAST_RISE_M)).fillna(between_m)
    table["roof_height_m"] = rise_m.mask(table["roof_shape"] == "flat")

    ridge_m = ridge_m.fillna((top_m - table["ground_m"]).where(rise_m.notna()))
    above_m = ridge_m - table["height_m"]  # far more than the roof's height, if the ridge's column holds elevations
    table["ridge_m"] = ridge_m.mask((above_m > rise_m.fillna(10.0) + 3) | (ridge_m <= 0))
    table["height_is_eaves"] = table["eaves_m"].notna() & table["ridge_m"].isna() & between_m.isna()
    table["height_m"] = table["height_m"].fillna(table["ridge_m"]).fillna(table["eaves_m"])
