"""Typical, extreme and percentile years from a record of several, after Perera (2019), chapter 6."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from gis.core.types import Floats, Ints
from gis.core.year import HOURS, MONTH_OF_HOUR
from gis.weather.data import Weather

SCALARS = (
    "ghi_w_m2", "dni_w_m2", "dhi_w_m2", "longwave_w_m2", "air_c", "relative_humidity_pct", "pressure_pa", "wind_m_s",
)  # fmt: skip
RANKED = {"air": "air_c", "sun": "ghi_w_m2", "wind": "wind_m_s"}
Kind = Literal["typical", "cold", "warm"]


def chosen_years(years: Sequence[Weather], kind: Kind) -> Ints:
    """For each month, the year that gives it, by Finkelstein and Schafer's statistic on the hourly air temperature.

    The statistic is the mean distance between a month's cumulative distribution and that of all years together. The
    typical month has the least. With its sign kept, it is highest in the coldest month and lowest in the warmest.
    """
    air_c = np.array([year.air_c for year in years])
    chosen = []
    for month in range(12):
        own = np.sort(air_c[:, month == MONTH_OF_HOUR], axis=1)
        shares = np.array([np.searchsorted(row, own.ravel(), side="right") for row in own]) / own.shape[1]
        excess = shares - shares.mean(axis=0)
        scores = {"typical": np.abs(excess), "cold": -excess, "warm": excess}[kind].mean(axis=1)
        chosen.append(scores.argmin())
    return np.array(chosen)


def year_of_months(years: Sequence[Weather], kind: Kind) -> Weather:
    """Twelve real months, so that each day is weather that has happened."""
    shares = np.arange(len(years))[:, None] == chosen_years(years, kind)[MONTH_OF_HOUR]
    return _blended(years, shares.astype(float), f"{kind} year")


def envelope(years: Sequence[Weather], ranked_by: str, *, highest: bool) -> Weather:
    """Each hour from the year in which it is lowest, or highest. No real year is as hard."""
    step = 100 / len(years)
    return band(years, ranked_by, *((100 - step, 100) if highest else (0, step)))


def band(years: Sequence[Weather], ranked_by: str, from_pct: float, to_pct: float) -> Weather:
    """Each hour's mean over the years that lie between two percentiles in that hour.

    Bands that cover 0 to 100, weighted by their widths, keep every hour's mean.
    """
    values = np.array([getattr(year, RANKED[ranked_by]) for year in years])
    ranks = values.argsort(axis=0, kind="stable").argsort(axis=0)
    edges_pct = np.clip(np.linspace(0, 100, len(years) + 1), from_pct, to_pct)
    shares = (np.diff(edges_pct) / (to_pct - from_pct))[ranks]
    return _blended(years, shares, f"percentiles {from_pct:.3g} to {to_pct:.3g} of {ranked_by}")


def _blended(years: Sequence[Weather], shares: Floats, label: str) -> Weather:
    """`shares` is (years, hours). Every variable of an hour comes from the same years, so that they stay coherent."""

    def mean(of: Callable[[Weather], Floats]) -> Floats:
        return sum((share * of(year) for share, year in zip(shares, years, strict=True)), np.zeros(HOURS))

    east = mean(lambda year: np.sin(np.radians(year.wind_direction_deg)))
    north = mean(lambda year: np.cos(np.radians(year.wind_direction_deg)))
    series: dict[str, Any] = {name: mean(attrgetter(name)) for name in SCALARS}
    snow = mean(lambda year: np.zeros(HOURS) if year.snow is None else year.snow.astype(float)) > 0.5
    series["snow"] = snow if snow.any() else None
    direction_deg = np.degrees(np.arctan2(east, north)) % 360
    return replace(years[0], name=f"{years[0].name}, {label}", wind_direction_deg=direction_deg, notes=(), **series)
