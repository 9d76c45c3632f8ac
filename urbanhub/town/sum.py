"""Finished hubs, added up into the tables of one design. One hub's export never cancels another's import."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gis.core.errors import Note
from gis.core.types import Floats, Ints
from gis.core.year import HOURS
from urbanhub.cache.spill import Spill
from urbanhub.hub.carriers import ELECTRICITY
from urbanhub.hub.design.designer import Design
from urbanhub.hub.dispatch.accounts import Account, billed_kw, together
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.hub.lp.program import relative_gap
from urbanhub.hub.results.indicators import Indicators, indicators, reimported
from urbanhub.hub.results.next_best import Margin, middle_margin
from urbanhub.hub.results.outcome import Outcome
from urbanhub.hub.results.pv_supply_curve import in_every_hub
from urbanhub.hub.results.savings import main_technology
from urbanhub.hub.results.tables import HubResults, peaks
from urbanhub.hub.settings import HubSettings
from urbanhub.town.hub import FinishedHub
from urbanhub.town.notes import merged_notes

WORST_FIRST = ("time_limit", "feasible", "optimal")
ADDITIVE = ("_kw", "_kwh")
"""Hourly columns that end so are summed. Others, such as a price, are averaged over the hubs' buildings."""


@dataclass(frozen=True, eq=False)
class Whole:
    """The hubs' years added up, each with its own meter."""

    problem: HubProblem
    """That of any hub, with the technologies of all: it gives the prices and the weather."""
    value: float
    """Of the objective."""
    flows: Flows
    account: Account
    today: Account
    solar_m2: float
    air_c: Floats


@dataclass(frozen=True, eq=False)
class Town:
    outcome: Outcome
    """As if of one hub, with a row for each of the town's buildings and PV options."""
    hubs: pd.DataFrame
    """A row per hub: `hub`, its limit and peaks, its figures and its indicators."""
    rows: list[Ints]
    """Each hub's buildings."""
    designs: dict[str, Design]
    drawn_kw: Floats
    """(hubs, hours): at each transformer."""
    whole: Whole
    timings_s: dict[str, float]
    """Over all workers, and all the runs that computed a hub."""
    notes: tuple[Note, ...] = ()

    def with_figures(self, figures: Mapping[str, Any]) -> "Town":
        """With these in the summary's `hub`."""
        results = replace(self.outcome.results, hub={**self.outcome.results.hub, **figures})
        return replace(self, outcome=replace(self.outcome, results=results))


class Sum:
    """Each hub's hours are added to the town's or written to disk at once, and only its yearly figures are held."""

    def __init__(self, buildings: int, option_owners: Ints) -> None:
        self._buildings, self._option_owners = buildings, option_owners
        self._hubs: dict[str, FinishedHub] = {}
        self._rows: list[Ints] = []
        self._drawn_kw: list[Floats] = []
        self._table: list[dict[str, Any]] = []
        self._pv_kwp = np.zeros(len(option_owners))
        self._air_c = np.zeros(HOURS)
        self._flows: Flows = {}
        self._hourly: dict[str, Floats] = {}
        self._building_hourly: dict[str, Spill] = {}

    def add(self, name: str, rows: Ints, settings: HubSettings, hub: FinishedHub) -> None:
        results, share = hub.outcome.results, len(rows) / self._buildings
        self._pv_kwp[np.isin(self._option_owners, rows)] = results.pv_kwp
        self._air_c += share * hub.air_c
        for key, kw in hub.flows.items():
            self._flows[key] = self._flows.get(key, 0.0) + kw
        for column, values in results.hourly.items():
            weight = 1.0 if column.endswith(ADDITIVE) else share
            self._hourly[column] = self._hourly.get(column, 0.0) + weight * values.to_numpy()
        for column, years in results.building_hourly.items():
            if column not in self._building_hourly:
                self._building_hourly[column] = Spill((self._buildings, HOURS))
            for row, year in zip(rows, years, strict=True):
                self._building_hourly[column].write(row, year[None])

        self._rows.append(rows)
        self._drawn_kw.append((results.hourly["import_kw"] - results.hourly["export_kw"]).to_numpy())
        self._table.append(_row(name, settings, results))
        yearly = replace(hub.outcome, results=replace(results, hourly=pd.DataFrame(), building_hourly={}))
        self._hubs[name] = replace(hub, outcome=yearly, flows={}, air_c=np.zeros(0))

    def finished(self, problem: HubProblem) -> Town:
        """`problem` may be that of any of the hubs: it gives the prices and the weather."""
        hubs = list(self._hubs.values())
        each = {name: hub.outcome.results for name, hub in self._hubs.items()}
        order = np.argsort(np.concatenate(self._rows))
        buildings = pd.concat(part.buildings for part in each.values()).iloc[order].reset_index(drop=True)
        flows = pd.concat(part.flows for part in each.values())
        values, units = sum(hub.value for hub in hubs), [unit for hub in hubs for unit in hub.account.units]
        figures = summed_figures([part.hub for part in each.values()], values, problem.settings.gap)
        figures |= main_technology(units, figures, problem.settings.interest_rate)
        figures |= middle_margin([_margin(hub) for hub in hubs if _has_margin_on(figures["main_technology"], hub)])
        hourly = pd.DataFrame(self._hourly)
        technologies = {name: technology for hub in hubs for name, technology in hub.technologies.items()}
        whole = Whole(
            replace(problem, technologies=technologies),
            values,
            self._flows,
            together(hub.account for hub in hubs),
            together(hub.today for hub in hubs),
            sum(hub.solar_m2 for hub in hubs),
            self._air_c,
        )
        building_hourly = {column: spill.finished() for column, spill in self._building_hourly.items()}
        results = HubResults(
            units=_stacked({name: part.units for name, part in each.items()}),
            pv_kwp=self._pv_kwp,
            hourly=hourly,
            building_hourly=building_hourly,
            flows=flows.groupby(["source", "target"], as_index=False, sort=False).sum(),
            buildings=buildings,
            hub=figures | peaks(hourly),
            indicators=self._indicators(whole) | reimported(building_hourly["export_kw"], self._hourly["export_kw"]),
            tables={
                key: _stacked({name: part.tables[key] for name, part in each.items() if key in part.tables})
                for key in dict.fromkeys(key for part in each.values() for key in part.tables)
            },
        )
        costs = [hub.outcome.shared_costs for hub in hubs if hub.outcome.shared_costs is not None]
        aims = in_every_hub([hub.outcome.aims for hub in hubs])
        table = pd.DataFrame(self._table)
        return Town(
            Outcome(results, aims, np.concatenate(costs)[order] if costs else None),
            table.astype(dict.fromkeys(table.columns[table.isna().all()], float)),
            self._rows,
            {name: hub.design for name, hub in self._hubs.items()},
            np.array(self._drawn_kw),
            whole,
            {part: sum(hub.timings_s[part] for hub in hubs) for part in hubs[0].timings_s},
            tuple(merged_notes({name: hub.notes for name, hub in self._hubs.items()})),
        )

    def _indicators(self, whole: Whole) -> Indicators:
        """The indicators take what the flows lack in an hour as import, and what they have to spare as export.

        A town has both at once. So its exports are moved to a second year with nothing else in it, and are sold there
        at the mean price that the hubs get.
        """
        problem, hubs, export_kw = whole.problem, self._hubs.values(), self._hourly["export_kw"]
        flows = {key: np.pad(kw, (0, HOURS)) for key, kw in self._flows.items()}
        flows["grid", ELECTRICITY] = np.r_[-export_kw, export_kw]
        series = problem.series.map(lambda _, values: np.tile(values, 2))
        series = replace(series, ghi_w_m2=np.pad(problem.series.ghi_w_m2, (0, HOURS)))
        tariffs = problem.tariffs.model_copy(update={"export_by_source": {}})
        town = replace(problem, series=series, tariffs=tariffs)
        price = sum(hub.export_revenue for hub in hubs) / max(billed_kw(town, flows)[1].sum(), 1e-9)
        town = replace(town, series=replace(series, export_price=np.full(2 * HOURS, price)))
        return indicators(town, flows, whole.account, whole.today, whole.solar_m2, np.tile(whole.air_c, 2))


def _has_margin_on(technology: str | None, hub: FinishedHub) -> bool:
    figures = hub.outcome.results.hub
    return figures["main_technology"] == technology and figures["main_next_best"] is not None


def _margin(hub: FinishedHub) -> Margin:
    figures = hub.outcome.results.hub
    investment = sum(unit.investment for unit in hub.account.units if unit.name == figures["main_technology"])
    return Margin(figures["main_next_best_margin"], figures["main_next_best"], investment)


def _row(name: str, settings: HubSettings, results: HubResults) -> dict[str, Any]:
    own = {
        "hub": name,
        "buildings": len(results.buildings),
        "pv_kwp": results.pv_kwp.sum(),
        "transformer_kw": settings.transformer_kw,
        "peak_import_kw": results.hourly["import_kw"].max(),
        "peak_export_kw": results.hourly["export_kw"].max(),
    }
    return own | results.hub | {key: value for key, value in results.indicators.items() if key not in results.hub}


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table.assign(hub=name) for name, table in tables.items()], ignore_index=True)


def summed_figures(each: list[dict[str, Any]], value: float, gap_asked: float) -> dict[str, Any]:
    """`HubResults.hub` for the town, whose objective has this value.

    The hubs share nothing, so the sum of their bounds is a bound. Where objectives of either sign cancel, as carbon
    may, the town's gap can be wider than any hub's.
    """
    summed: dict[str, Any] = {}
    for key in dict.fromkeys(key for figures in each for key in figures):
        values = [figures[key] for figures in each if key in figures]
        if None in values:
            summed[key] = None
        else:
            summed[key] = Counter(values).most_common(1)[0][0] if isinstance(values[0], str) else sum(values)
    gap = None if summed["bound"] is None else relative_gap(value, summed["bound"])
    statuses = [figures["status"] for figures in each]
    if gap is None or gap > 1.001 * max(gap_asked, *(figures["gap"] for figures in each)):
        statuses.append("feasible")
    if any(figures.get("network_layout") == "heuristic" for figures in each):
        summed["network_layout"] = "heuristic"
    return summed | {
        "status": min(statuses, key=WORST_FIRST.index),
        "gap": gap,
        "typical_days": max(figures["typical_days"] for figures in each),
        "hubs": len(each),
    }
