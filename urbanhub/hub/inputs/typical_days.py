"""A few days that stand for the year: k-medoids clusters, and the extreme days that set the sizes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from gis.core.types import Bools, Floats, Ints
from urbanhub.hub.carriers import MICROGRID
from urbanhub.hub.inputs.problem import HubProblem, Series

LOADS = (
    "heating_kw",
    "cooling_kw",
    "hot_water_kw",
    "electricity_kw",
    "vehicles_kw",
    "renovated_heating_kw",
    "renovated_cooling_kw",
    "air_c",
)
"""The series that each building has."""
SIGNED = ("air_c", "import_price", "export_price", "grid_carbon_kg_kwh", "fuel_prices")
"""The series that keep their mean by a shift. The others are energies, which keep their sum by a factor."""
TYPICAL_COP = 3.0
"""For rough estimates of the electricity that heat or cold will take."""
BASE_LOAD_DAYS = 0.8
"""A heat pump meets about this share of the days alone. The rest get a feature of their own: merged into one cluster,
they would hide most of what its backup has to give."""
OFF_CENTRE = 0.05
"""A day that is a tenth further from its cluster's members is worth it if its bills are truer by a tenth of this."""


@dataclass(frozen=True, eq=False)
class TypicalDays:
    series: Series
    """24 hours for each typical day."""
    weights: Floats
    """How many days of the year each stands for."""
    days: Ints
    """The day of the year, from 0, that gives each its shape."""
    calendar: Ints
    """For each day of the year, the typical day that stands for it."""
    hard: Bools
    """Which are extreme days. They begin and end with the thermal stores empty, as the day before may be hard too."""
    peak_hours: tuple[Ints, ...]
    """For each building, the hours of the year that make up its own design days."""
    peak_loads: tuple[Floats, ...]
    """For each building, (LOADS, hours) on those days. They are hard and have no weight, but must be served."""


def days_for(problem: HubProblem, count: int, added: Iterable[int] = ()) -> TypicalDays:
    """The days to design on. The district's extreme days are left out if nothing shared depends on its peaks."""
    is_limited = problem.is_limited or problem.tariffs.peak_charge > 0
    has_network = bool(problem.routes or problem.lines or problem.offered(MICROGRID, place="district"))
    return typical_days(problem.series, count, added, extremes=is_limited or has_network)


def typical_days(year: Series, count: int, added: Iterable[int] = (), *, extremes: bool = True) -> TypicalDays:
    """`count` clusters, then the district's extreme days and the `added` ones, which stand for themselves alone.

    Every series but the air keeps its total over each cluster, and so over the year.
    """
    features = _features(year)
    every_day = np.arange(len(features))
    extreme = np.unique(np.r_[_extreme_days(year) if extremes else [], list(added)]).astype(int)
    if count + len(extreme) >= len(every_day):
        days, calendar = every_day, every_day
    else:
        ordinary = np.setdiff1d(every_day, extreme)
        distances = cdist(features[ordinary], features[ordinary])
        medoids = k_medoids(distances, count)
        clusters, bills = distances[medoids].argmin(axis=0), _NotionalBills(year)
        members = [np.flatnonzero(clusters == cluster) for cluster in range(len(medoids))]
        days = np.r_[[bills.truest(ordinary[own], distances[np.ix_(own, own)].sum(axis=1)) for own in members], extreme]
        calendar = np.empty(len(every_day), int)
        calendar[ordinary], calendar[extreme] = clusters, len(medoids) + np.arange(len(extreme))

    series = year.map(lambda name, values: condense(values, days, calendar, signed=name in SIGNED))
    series = replace(series, air_c=_felt_air_c(year, series, calendar))
    hours, loads = zip(*(design_days(year, building) for building in range(len(year.heating_kw))), strict=True)
    return TypicalDays(
        series, np.bincount(calendar).astype(float), days, calendar, np.isin(days, extreme), hours, loads
    )


def with_own_day(days: TypicalDays, year: Series, building: int, day: int) -> TypicalDays:
    """The same days, with one more day of the year that this building must serve."""
    hours, loads = list(days.peak_hours), list(days.peak_loads)
    added = 24 * day + np.arange(24)
    hours[building] = np.r_[hours[building], added]
    loads[building] = np.c_[loads[building], [*(getattr(year, name)[building, added] for name in LOADS)]]
    return replace(days, peak_hours=tuple(hours), peak_loads=tuple(loads))


def with_margin(days: TypicalDays, day: int, factor: float) -> TypicalDays:
    """The same days, with every demand raised by a factor on the one that stands for this day of the year."""
    factors = np.where(np.arange(days.series.hours) // 24 == days.calendar[day], factor, 1)
    return replace(days, series=days.series.map(lambda name, kw: kw * factors if name in LOADS[:-1] else kw))


def k_medoids(distances: Floats, count: int) -> Ints:
    """Partitioning around medoids: a greedy start, then swaps while any helps. Fewer than `count` if that is exact."""
    medoids = [int(distances.sum(axis=1).argmin())]
    while len(medoids) < count and (nearest := distances[medoids].min(axis=0)).max() > 1e-9:
        medoids.append(int(np.minimum(distances, nearest).sum(axis=1).argmin()))
    improved = len(medoids) > 1
    while improved:
        improved = False
        for slot in range(len(medoids)):
            others = distances[np.delete(medoids, slot)].min(axis=0)
            errors = np.minimum(distances, others).sum(axis=1)
            if errors.min() < errors[medoids[slot]] * (1 - 1e-9):
                medoids[slot], improved = int(errors.argmin()), True
    return np.sort(medoids)


def sunless_day(year: Series) -> int:
    """The middle of the three days in which sun and wind give least of what an electrified district needs."""
    load_kw, sun = _electrified_kw(year).sum(axis=0), _sun(year)
    made_kw = sum(kw * load_kw.sum() / max(kw.sum(), 1e-9) for kw in (sun, *year.wind_kw_kw)) / (
        1 + len(year.wind_kw_kw)
    )
    lacking_kwh = _by_day(load_kw - made_kw).sum(axis=1)
    return int((np.roll(lacking_kwh, 1) + 2 * lacking_kwh + np.roll(lacking_kwh, -1)).argmax())


class _NotionalBills:
    """The daily bills of an electrified district with no, some and much PV, and what shifting load would earn it.

    A cluster's medoid is smoother than its members. It has less spread in its prices, and its sun meets its load too
    well. So a cluster is given the member that comes nearest to its mean bills, unless that is far from its centre.
    """

    def __init__(self, year: Series) -> None:
        loads_kw, sun = _electrified_kw(year), _sun(year)
        self.energies = _by_day(np.vstack([loads_kw, sun * loads_kw.sum() / max(sun.sum(), 1e-9)]))
        self.prices = _by_day(np.array([year.import_price, year.export_price], float))

    def truest(self, days: Ints, distances: Floats) -> int:
        """`distances` are each day's summed ones to the others."""
        energies, prices = self.energies[:, days], self.prices[:, days]
        real = self._bills(energies, prices).mean(axis=1, keepdims=True)
        standing_in = self._bills(_brought_to_mean(energies, energies, False), _brought_to_mean(prices, prices, True))
        errors = np.abs(standing_in - real).mean(axis=0) / max(abs(real[0, 0]), 1e-9)
        return int(days[(errors + OFF_CENTRE * distances / max(distances.min(), 1e-9)).argmin()])

    @staticmethod
    def _bills(energies: Floats, prices: Floats) -> Floats:
        """(bills, days)"""
        load_kw, buy, sell = energies[:-1].sum(axis=0), prices[0], np.maximum(prices[1], 0)
        nets_kw = [load_kw - share * energies[-1] for share in (0, 0.5, 1)]
        shifted = load_kw.mean(axis=-1, keepdims=True) * np.abs(buy - buy.mean(axis=-1, keepdims=True)) / 2
        return np.asarray(np.sum([*(np.where(kw > 0, buy, sell) * kw for kw in nets_kw), shifted], axis=-1))


def _electrified_kw(year: Series) -> Floats:
    """(uses, hours): the district's electricity if heat pumps served all its heat and cold."""
    thermal = (year.heating_kw, year.hot_water_kw, year.cooling_kw)
    return np.array([_plugged_kw(year), *(kw.sum(axis=0) / TYPICAL_COP for kw in thermal)], float)


def _plugged_kw(year: Series) -> Floats:
    """The district's appliances and vehicles."""
    return np.asarray(year.electricity_kw.sum(axis=0) + year.vehicles_kw.sum(axis=0))


def _sun(year: Series) -> Floats:
    return year.pv_kw_kwp.mean(axis=0, dtype=float) if len(year.pv_kw_kwp) else np.zeros(year.hours)


def _by_day(values: Floats) -> Floats:
    return values.reshape(*values.shape[:-1], values.shape[-1] // 24, 24)


def _features(year: Series) -> Floats:
    """(days, features): the district's weather, demand and prices, each hour by hour and in standard deviations."""
    heat, cold = year.heating_kw.sum(axis=0) + year.hot_water_kw.sum(axis=0), year.cooling_kw.sum(axis=0)
    daily_kw = _by_day(heat).mean(axis=1)
    groups = (
        [year.air_c.mean(axis=0)],
        [year.ghi_w_m2],
        [heat, cold],
        [np.repeat(np.maximum(daily_kw - np.quantile(daily_kw, BASE_LOAD_DAYS), 0), 24)],
        [_plugged_kw(year)],
        [year.import_price, year.export_price, *year.fuel_prices],
        [year.grid_carbon_kg_kwh],
        *([kw] for kw in (*year.wind_kw_kw, *year.waste_heat_kw)),
    )
    features = []
    for group in groups:  # Series in one unit share a scale, so that a trifling one counts for little.
        values = np.array(group, float)
        spread = np.sqrt(values.var(axis=1).sum())
        features += list(_by_day(values / spread if spread > 1e-9 else 0 * values))
    return np.hstack(features)


def _extreme_days(year: Series) -> Ints:
    """The days of most heating, of the highest load with cooling, and of most feed-in, where they stand out."""
    heat, cold = year.heating_kw.sum(axis=0), year.cooling_kw.sum(axis=0)
    electricity = _plugged_kw(year)
    sun = _sun(year)
    surplus = np.maximum(2 * sun - electricity / max(electricity.max(), 1e-9), 0) * (sun > 0)
    load = electricity + cold / TYPICAL_COP
    scores = (_by_day(heat).sum(axis=1), _by_day(load).max(axis=1), _by_day(surplus).max(axis=1))
    return np.array([score.argmax() for score in scores if score.max() > score.min()], int)


def _felt_air_c(year: Series, typical: Series, calendar: Ints) -> Floats:
    """The typical days' air, shifted so that each cluster keeps its mean weighted by thermal demand.

    The colder days of a cluster take more heat, at a lower COP. A plain mean would flatter the heat pumps.
    """

    def moments(series: Series) -> Floats:
        kw = series.heating_kw + series.cooling_kw + series.hot_water_kw
        return np.array([_by_day(kw * series.air_c).sum(axis=-1, dtype=float), _by_day(kw).sum(axis=-1, dtype=float)])

    wanted, found = moments(year) @ np.eye(calendar.max() + 1)[calendar], moments(typical)
    shift_k = wanted[0] / np.maximum(wanted[1], 1e-9) - found[0] / np.maximum(found[1], 1e-9)
    shifted = typical.air_c + np.repeat(shift_k, 24, axis=1)
    return np.asarray(np.clip(shifted, year.air_c.min(axis=1)[:, None], year.air_c.max(axis=1)[:, None]))


def design_days(year: Series, building: int) -> tuple[Ints, Floats]:
    """A day for heating and one for cooling, each hour of which is the year's worst at that time of day.

    Units that can serve these from empty stores can serve any day of the year, so the replay seldom fails. They are
    needed only for demands that differ from day to day.
    """
    own = {name: _by_day(getattr(year, name)[building]) for name in LOADS}
    hours, loads = [np.zeros(0, int)], [np.zeros((len(LOADS), 0))]
    for use, air_c in (("heating", own["air_c"].min(axis=0)), ("cooling", own["air_c"].max(axis=0))):
        served = (f"{use}_kw", f"renovated_{use}_kw", "hot_water_kw")
        leading = own[served[0]] + own["hot_water_kw"] * (use == "heating")
        if leading.any() and (np.ptp(leading, axis=0).any() or np.ptp(own["air_c"], axis=0).any()):
            worst = {name: own[name].max(axis=0) for name in served} | {"air_c": air_c}
            hours.append(24 * leading.argmax(axis=0) + np.arange(24))
            loads.append(np.array([worst.get(name, np.zeros(24)) for name in LOADS], float))
    return np.concatenate(hours), np.hstack(loads)


def condense(values: Floats, days: Ints, calendar: Ints, signed: bool) -> Floats:
    """Each cluster's day, brought to the cluster's mean."""
    daily = _by_day(values)
    each = [
        _brought_to_mean(daily[..., [day], :], daily[..., calendar == at, :], signed) for at, day in enumerate(days)
    ]
    return np.concatenate(each, axis=-2).reshape(*values.shape[:-1], 24 * len(days))


def _brought_to_mean(shapes: Floats, members: Floats, signed: bool) -> Floats:
    """Days shifted or scaled to the members' mean, without leaving their range. Both are (..., days, 24).

    Where a day would leave it, it is blended with the members' mean day, which never does.
    """
    mean, shapes = members.mean(axis=-2, dtype=float, keepdims=True), shapes.astype(float)
    wanted, found = mean.mean(axis=-1, keepdims=True), shapes.mean(axis=-1, keepdims=True)
    if signed:
        shapes = shapes + (wanted - found)
    else:
        shapes = np.where(found > 0, shapes * wanted / np.where(found > 0, found, 1), mean)
    lowest, highest = members.min(axis=(-2, -1), keepdims=True), members.max(axis=(-2, -1), keepdims=True)
    step = shapes - mean
    room = np.where(step > 0, highest - mean, mean - lowest)
    share = np.where(np.abs(step) > np.maximum(room, 1e-12), room / np.maximum(np.abs(step), 1e-12), 1)
    return np.asarray(np.clip(mean + share.min(axis=-1, keepdims=True) * step, lowest, highest))
