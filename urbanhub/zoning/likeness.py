"""Like buildings share a solution: which stand for the others, and how their costs carry over."""

import heapq
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from gis.core.types import Floats, Ints
from urbanhub.demand.result import Demand, by_building_kwh, peak_kw
from urbanhub.hub.inputs.existing import limit_column

AGE_STEP_YEARS = 8
"""Heating systems within about so many years of each other are alike."""


@dataclass(frozen=True, eq=False)
class Needs:
    """By building."""

    heating_kwh: Floats
    hot_water_kwh: Floats
    cooling_kwh: Floats
    heating_kw: Floats
    """At its peak, as are the next two."""
    hot_water_kw: Floats
    cooling_kw: Floats

    @classmethod
    def of(cls, demand: Demand) -> Self:
        years = demand.heating_kw, demand.hot_water_kw, demand.cooling_kw
        return cls(*map(by_building_kwh, years), *(peak_kw(kw).astype(float) for kw in years))

    def with_heating(self, factor: float) -> Self:
        return replace(self, heating_kwh=factor * self.heating_kwh, heating_kw=factor * self.heating_kw)

    @property
    def heat_kwh(self) -> Floats:
        return np.asarray(self.heating_kwh + self.hot_water_kwh)

    @property
    def heat_kw(self) -> Floats:
        return np.asarray(self.heating_kw + self.hot_water_kw)

    @property
    def cost_drivers(self) -> Floats:
        """(buildings, terms): what the yearly cost of any plant is made of, with prices that fall with size."""
        peaks_kw = np.array([self.heat_kw, self.cooling_kw])
        energies = self.heating_kwh, self.hot_water_kwh, self.cooling_kwh
        return np.column_stack([*energies, *peaks_kw, *np.sqrt(peaks_kw), *(peaks_kw > 0)])


def traits(needs: Needs, buildings: pd.DataFrame, standing: pd.DataFrame) -> Floats:
    """(buildings, traits), on scales on which a difference of 1 may well change the best system."""
    heat_kwh, treated_m2 = needs.heat_kwh + 1, buildings["renovated_opaque_m2"] + buildings["renovated_window_m2"]
    renovated_share = buildings["renovated_heat_loss_kw_k"] / buildings["heat_loss_kw_k"].clip(lower=1e-9)
    numbers = [
        np.log(heat_kwh),
        4 * needs.hot_water_kwh / heat_kwh,
        4 * needs.cooling_kwh / (needs.cooling_kwh + heat_kwh),
        3 * np.log((needs.heat_kw + 1e-3) / heat_kwh),
        buildings["supply_c"] / 15,
        np.log1p(needs.heating_kwh * (1 - renovated_share).clip(lower=0) / (treated_m2 + 1) / 30),
    ]
    ages = standing["heating_age_years"] // AGE_STEP_YEARS
    limits = standing.filter(regex=limit_column(".*")) == 0
    kinds = standing[["today_heating", "today_hot_water", "heating_is_known"]].join(limits).assign(age=ages).astype(str)
    return np.column_stack([*numbers, 3.0 * pd.get_dummies(kinds).to_numpy(float)])


def grouped(points: Floats, weights: Floats, count: int) -> tuple[Ints, Ints]:
    """The most central of each of at most `count` groups, and for each point the position of its group among them.

    The group with the largest weighted spread is cut across its main axis, again and again.
    """

    def entry(rows: Ints) -> tuple[float, int, Ints]:
        return -float(weights[rows] @ (centred(rows) ** 2).sum(axis=1)), int(rows[0]), rows

    def centred(rows: Ints) -> Floats:
        return np.asarray(points[rows] - np.average(points[rows], axis=0, weights=weights[rows]))

    groups = [entry(np.arange(len(points)))]
    while len(groups) < count and groups[0][0] < -1e-9:
        rows = heapq.heappop(groups)[2]
        offsets = centred(rows)
        side = offsets @ np.linalg.eigh(offsets.T * weights[rows] @ offsets)[1][:, -1] > 0
        for half in (rows[side], rows[~side]):
            heapq.heappush(groups, entry(half))
    members = {int(rows[(centred(rows) ** 2).sum(axis=1).argmin()]): rows for _, _, rows in groups}
    centres, group = np.array(sorted(members)), np.empty(len(points), int)
    for position, centre in enumerate(centres.tolist()):
        group[members[centre]] = position
    return centres, group


def carried_over(costs: Floats, solved: Floats, wanted: Floats, group: Ints) -> Floats:
    """Each building's cost: that of its group's solution, scaled as a fit over all solutions would scale it.

    `costs` and `solved` are by group, and `solved` and `wanted` are `Needs.cost_drivers`.
    """
    known = np.isfinite(costs) & (costs > 0)
    if not known.any():
        return np.asarray(costs[group])
    relative = solved[known] / costs[known, None]
    scales = relative.max(axis=0) + 1e-12
    prices = nnls(relative / scales, np.ones(known.sum()))[0] / scales
    return np.asarray(costs[group] * (wanted @ prices + 1e-9) / ((solved @ prices)[group] + 1e-9))
