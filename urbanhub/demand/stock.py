"""One table of all that the thermal model needs to know of each building."""

import numpy as np
import pandas as pd

from gis.core.types import Floats, Ints
from gis.geometry.envelope import areas_below_m2
from gis.site import USES, Site
from urbanhub.demand.archetypes import (
    AS_BUILT,
    SHARES,
    DegreeDays,
    archetype_set,
    catalogue,
    envelope_traits,
    period_of,
    use_traits,
    uses_of,
)
from urbanhub.demand.overrides import BILLS, IN_USE_COLUMNS, METERED
from urbanhub.demand.settings import DemandSettings, Traits

SIDES = ("north", "east", "south", "west")
FACADES = [f"facade_{side}_m2" for side in SIDES]
WINDOW_SHARES = [f"window_share_{side}" for side in SIDES]
ELEMENTS = ("wall", "roof", "window")
"""What a renovation treats."""
SIZES = ["floor_area_m2", "footprint_m2", "volume_m3", "party_wall_m2", "roof_m2", "soffit_m2", *FACADES]


def describe_stock(site: Site, overrides: pd.DataFrame, settings: DemandSettings, climate: DegreeDays) -> pd.DataFrame:
    """A row of floats for each of the site's buildings, studied or not.

    The columns are every one of `Traits`, `SHARES`, `SIZES` and `METERED` (NaN if there is no reading),
    `heated_share`, `year`, `undated`, `height_m` and `axis_deg`, the azimuth of the side that faces nearest to north.
    Those that say how it is used are explained by `in_use.toml`, `_add_past_renovation` and `_add_habits`.
    """
    buildings = site.buildings
    overrides = overrides.reindex(
        index=buildings.index, columns=[*Traits.model_fields, *SHARES, *METERED, *IN_USE_COLUMNS]
    )
    years = buildings["year"].fillna(settings.default_year).to_numpy(float)
    stock = pd.concat(
        [
            envelope_traits(archetype_set(settings, climate), years),
            use_traits(uses_of(settings, site), _use_shares(buildings["use"], overrides), climate),
            _geometry(site),
            overrides[METERED],
        ],
        axis=1,
    )
    given = overrides.notna() | pd.Series({name: getattr(settings, name, None) is not None for name in overrides})
    _add_past_renovation(stock, years, overrides, given, settings, climate)
    stock["sun_admitted"] = 1.0
    if settings.basis == "in_use":
        in_use = catalogue("in_use")
        stock["sun_admitted"] = in_use["sun_admitted"]
        stock["window_g"] *= in_use["sun_admitted"]
        with_lift = stock["share_multi_family"] * (stock["height_m"] >= in_use["lift_from_height_m"])
        stock["electricity_kwh_m2"] += in_use["lift_kwh_m2"] * with_lift
    for name in Traits.model_fields:
        everywhere = getattr(settings, name)
        # `window_share` comes before the sides that fall back on it.
        default = stock["window_share"] if name in WINDOW_SHARES else stock[name]
        stock[name] = overrides[name].fillna(default if everywhere is None else float(everywhere))
    stock.loc[stock["cooling_kwh"] > 0, "cooled"] = 1.0
    stock.loc[(stock["heated_share"] == 0) & (overrides[METERED[:2] + BILLS] > 0).any(axis=1), "heated_share"] = 1.0
    stock.loc[stock["heated_share"] == 0, "cooled"] = 0.0
    _add_habits(stock, given, settings)
    return stock.assign(year=years, undated=buildings["year"].isna()).astype(float)


def _add_past_renovation(
    stock: pd.DataFrame, years: Floats, overrides: pd.DataFrame, given: pd.DataFrame, settings: DemandSettings,
    climate: DegreeDays,
) -> None:  # fmt: skip
    """Mixes each of `ELEMENTS` as built with its renovated part. One whose U-value the user gives is left as it is.

    Adds `wall_renewed`, the renovated share, `wall_gain_w_m2_k`, by how much that part's U-value is lower than the
    rest's, and the same for the others. New windows bring their glass and their tightness.
    """
    past, known = catalogue("in_use")["past_renovation"], overrides["renovation_year"].notna()
    then = overrides["renovation_year"].fillna(past["standard_year"]).to_numpy(float)
    renewed = envelope_traits(archetype_set(settings, climate), then)
    stated = overrides["renovated_share"].fillna(
        np.nan if settings.renovated_share is None else settings.renovated_share
    )
    for element in ELEMENTS:
        name = f"u_{element}_w_m2_k"
        usual = past["growth"] * np.array(past[element])[period_of(years)] * (settings.basis == "in_use")
        gain = (stock[name] - renewed[name]).clip(lower=0).mask(given[name], 0.0)
        share = stated.fillna(pd.Series(np.where(known, past["known"][element], usual))) * (gain > 0)
        stock[name] -= share * gain
        stock[f"{element}_renewed"], stock[f"{element}_gain_w_m2_k"] = share, gain
    for name in ("window_g", "infiltration_ach"):
        stock[name] -= stock["window_renewed"] * (stock[name] - renewed[name]).clip(lower=0)
    stock["supply_is_given"] = given["supply_c"]


def _add_habits(stock: pd.DataFrame, given: pd.DataFrame, settings: DemandSettings) -> None:
    """Adds `rebound_k` and `rebound_ach`, the most that a tight building's people add, and `setback_is_drawn`.

    What the user gives is taken as it is, and a building that runs round the clock is taken as its keys describe it.
    """
    rebound, steady = catalogue("in_use")["rebound"], stock["continuous"] >= 0.5
    stock.loc[steady, list(AS_BUILT)] = list(AS_BUILT.values())
    air_is_given = given["infiltration_ach"] | given["ventilation_l_s_m2"]
    stock["rebound_k"] = rebound["warmer_k"] * stock["rebound"] * ~given["heating_setpoint_c"]
    stock["rebound_ach"] = rebound["airing_ach"] * stock["rebound"] * ~air_is_given
    stock["setback_is_drawn"] = ~given["heating_setback_k"] & (settings.basis == "in_use")


def side_of(azimuth_deg: Floats, axis_deg: Floats) -> Ints:
    """Which of a building's four `SIDES` a facade belongs to."""
    return np.asarray(np.round((azimuth_deg - axis_deg) / 90), dtype=np.intp) % 4


def net_floor_m2(stock: pd.DataFrame) -> Floats:
    """The floor area that people, lights and air are counted on: net, and without unheated parts."""
    in_use = stock["heated_share"].where(stock["heated_share"] > 0, 1.0)
    return np.asarray(stock["floor_area_m2"] * stock["net_share"] * in_use)


def window_m2(stock: pd.DataFrame) -> Floats:
    """(n, sides)."""
    return np.asarray(stock[FACADES].to_numpy() * stock[WINDOW_SHARES].to_numpy())


def wall_m2(stock: pd.DataFrame) -> Floats:
    """Opaque facades, and the undersides of overhangs."""
    return np.asarray(stock[[*FACADES, "soffit_m2"]].sum(axis=1).to_numpy() - window_m2(stock).sum(axis=1))


def _use_shares(uses: pd.Series, overrides: pd.DataFrame) -> Floats:
    """(n, uses). What the columns of mixed use leave over goes to the main use."""
    shares = overrides[SHARES].fillna(0.0).to_numpy(float, copy=True)
    shares[np.arange(len(uses)), pd.Index(USES).get_indexer(uses)] += np.maximum(1 - shares.sum(axis=1), 0)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _heated_areas_m2(site: Site, roofs: pd.DataFrame) -> Floats:
    """Each face's area. Under a cold loft, heat leaves through the ceiling, so the faces are cut off at the eaves."""
    area_m2 = site.faces["area_m2"].to_numpy(float, copy=True)
    if (cold := (roofs["loft_m3"] > 0).to_numpy()[site.faces["building"].to_numpy(int)]).any():
        ceiling_m = site.buildings["ground_m"] + site.buildings["height_m"] - roofs["roof_height_m"]
        faces = site.faces[cold]
        area_m2[cold] = areas_below_m2(faces.geometry.to_numpy(), ceiling_m.to_numpy()[faces["building"]])
    return np.asarray(area_m2)


def _geometry(site: Site) -> pd.DataFrame:
    """The heated part of each building. Under a pitched roof, `height_m` is its mean height."""
    count = len(site.buildings)
    owner, kind, azimuth_deg = (site.faces[name].to_numpy() for name in ("building", "kind", "azimuth_deg"))
    roofs = site.buildings.reindex(columns=["roof_height_m", "loft_m3"]).fillna(0.0)
    area_m2 = _heated_areas_m2(site, roofs)

    def total(values: Floats) -> Floats:
        return np.bincount(owner, values, minlength=count).astype(float)

    # Four times the azimuth is the same for all sides of a rectangle, so its mean gives the building's axis.
    facade_m2, turn = area_m2 * (kind == "facade"), 4 * np.radians(azimuth_deg)
    axis_deg = np.degrees(np.arctan2(total(facade_m2 * np.sin(turn)), total(facade_m2 * np.cos(turn)))) / 4
    side = side_of(azimuth_deg, axis_deg[owner])
    table = pd.DataFrame(site.buildings[["floor_area_m2", "footprint_m2", "volume_m3", "party_wall_m2", "height_m"]])
    table["volume_m3"] -= roofs["loft_m3"]
    mean_height_m = table["volume_m3"] / table["footprint_m2"]
    table["height_m"] = table["height_m"].mask(roofs["roof_height_m"] > 0, mean_height_m)
    return table.assign(
        axis_deg=axis_deg,
        roof_m2=total(area_m2 * (kind == "roof")),
        soffit_m2=total(area_m2 * (kind == "soffit")),
        **{name: total(facade_m2 * (side == number)) for number, name in enumerate(FACADES)},
    )
