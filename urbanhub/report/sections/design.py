"""The chosen energy system: where it goes, how energy flows, and what the grid sees."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from gis.export.colours import INK
from urbanhub.report.blocks import Block, Chart, Column, Picture, Section, Table
from urbanhub.report.charts import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SERIES,
    SKY,
    WEEK_H,
    axis,
    curve,
    literal,
)
from urbanhub.report.headline import purchases
from urbanhub.report.plan import design_plan
from urbanhub.report.words import NOTHING_KWH, count, currency, energy, listed, name, number
from urbanhub.results.result import Result

SMALLEST_FLOW = 0.002
"""The share of the largest flow below which the Sankey diagram leaves one out."""
SEASONAL_SWINGS = 3
LEVEL = "_level_kwh"
INDICATORS = (
    ("self_sufficiency", "Electricity made here, of all that is used", "%", 100),
    ("self_consumption", "Electricity used here, of all that is made", "%", 100),
    ("neighbour_reimport_share", "Used by neighbours, of what buildings feed in", "%", 100),
    ("pv_curtailment", "PV output that is curtailed", "%", 100),
    ("renewable_share", "Renewable share of the energy", "%", 100),
    ("cop", "Heat pumps' output per input (COP)", "", 1),
    ("electricity_cost_per_kwh", "Cost of electricity", "{money} per kWh", 1),
    ("net_present_value", "Net present value against today", "{money}", 1),
    ("internal_rate_of_return", "Rate of return", "% a year", 100),
    ("pv_carbon_payback_years", "Time for the PV to repay its carbon", "years", 1),
)


def section(result: Result) -> Section | None:
    if result.units is None:
        return None
    hourly, money = result.hourly, currency(result.summary)
    limit_kw, is_split = result.summary["settings"]["hub"]["transformer_kw"], "hubs" in result.tables
    has_grid = limit_kw != 0 or (hourly["import_kw"] + hourly["export_kw"]).sum() >= NOTHING_KWH
    caption = "A marked surface carries PV on all or part of it."
    blocks: list[Block] = [
        Picture("Where it goes", caption, design_plan(result)),
        _purchases(result.units, money, result.summary["hub"].get("facade_pv_kwp", 0)),
    ]
    if len(result.tables.get("flows", ())):
        blocks.append(_sankey(result.tables["flows"]))
    blocks += [*_weeks(hourly, has_grid, is_split), *_seasonal_stores(hourly)]
    if has_grid:
        added_kw = result.units.loc[result.units["technology"] == "reinforcement", "size"].sum()
        blocks.append(_duration(hourly, None if is_split or limit_kw is None else limit_kw + added_kw, _place(result)))
    blocks.append(_indicators(result.summary["indicators"], money))
    fuels = ["gas", "oil", "wood", *result.summary["settings"]["tariffs"].get("fuels", ())]
    return Section("Design", _lead(hourly, fuels, has_grid), blocks)


def _lead(hourly: pd.DataFrame, fuels: list[str], has_grid: bool) -> str:
    year_kwh, other_kwh = hourly.sum(), _other_generation_kw(hourly).sum()
    made = f"makes {energy(year_kwh['pv_kw'])} of solar electricity"
    deeds = [f"{made} and {energy(other_kwh)} of other electricity" if other_kwh >= NOTHING_KWH else made]
    if has_grid:
        deeds += [f"buys {energy(year_kwh['import_kw'])} from the grid", f"sells {energy(year_kwh['export_kw'])}"]
    if (heat_kwh := year_kwh.get("district_heat_kw", 0)) >= NOTHING_KWH:
        deeds.append(f"draws {energy(heat_kwh)} of district heat")
    if (heat_kwh := year_kwh.get("sold_heat_kw", 0)) >= NOTHING_KWH:
        deeds.append(f"sells {energy(heat_kwh)} of heat")
    fuels = [fuel for fuel in fuels if fuel not in ("district_heat", "sold_heat")]
    burnt_kwh = {fuel.replace("_", " "): year_kwh.get(f"{fuel}_kw", 0) for fuel in fuels}
    burnt = [f"{energy(kwh)} of {fuel}" for fuel, kwh in burnt_kwh.items() if kwh >= NOTHING_KWH]
    deeds.append(f"burns {listed(burnt) or 'no fuel'}")
    lead = f"Each year the district {listed(deeds)}."
    if "vehicles_kw" in hourly:
        lead += f" Vehicles take {energy(year_kwh['vehicles_kw'])}."
    if (unserved_kwh := year_kwh.get("unserved_kw", 0)) >= NOTHING_KWH:
        hours = count(int((hourly["unserved_kw"] > 1e-3).sum()), "hour")
        lead += f" It goes without {energy(unserved_kwh)}, in {hours}."
    return lead if has_grid else f"There is no grid. {lead}"


def _other_generation_kw(hourly: pd.DataFrame) -> pd.Series:
    """Of the units that give more electricity than they take, as a battery does not."""
    units_kw = hourly.filter(regex="_electricity_kw$")
    return units_kw.loc[:, units_kw.sum() > 0.5 * units_kw.abs().sum()].sum(axis=1)


def _purchases(units: pd.DataFrame, money: str, facade_kwp: float) -> Table:
    sums = purchases(units)
    columns = [
        Column("Technology", "", sums["technology"].map(name)),
        Column("Size", "", sums["size"].map(number), is_figures=True),
        Column("Unit", "", sums["unit"]),
        Column("Investment", money, sums["investment"]),
    ]
    caption = "For the whole district. Each building's units are in district.gpkg."
    if facade_kwp >= 0.5:
        caption += f" Of the PV, {number(facade_kwp)}\u00a0kWp is on facades."
    return Table("What it takes", caption, columns, wide=False)


def _indicators(values: dict[str, float | None], money: str) -> Table:
    rows = [
        (label, number(value * factor), unit.format(money=money))
        for key, label, unit, factor in INDICATORS
        if (value := values.get(key)) is not None
    ]
    table = pd.DataFrame(rows, columns=["label", "value", "unit"], dtype=object)
    figures = Column("Value", "", table["value"], is_figures=True)
    columns = [Column("Indicator", "", table["label"]), figures, Column("Unit", "", table["unit"])]
    return Table("Indicators", "Over the whole year. More are in summary.json.", columns, wide=False)


def _sankey(flows: pd.DataFrame) -> Chart:
    flows = flows[flows["kwh"] >= SMALLEST_FLOW * flows["kwh"].max()]
    nodes = pd.Index(pd.unique(flows[["source", "target"]].to_numpy().ravel()))
    through_kwh = pd.concat([flows.groupby(end)["kwh"].sum() for end in ("source", "target")], axis=1).max(axis=1)
    # A flow takes the colour of what it carries, which is named at one of its ends.
    hues = flows["source"].map(COLOURS).fillna(flows["target"].map(COLOURS)).fillna(GREY)
    trace = {
        "type": "sankey",
        "valueformat": ",.3~r",
        "valuesuffix": " MWh",
        "textfont": {"color": INK, "size": 12, "shadow": "none"},
        "node": {
            "label": [literal(f"{name(node)} {number(through_kwh[node] / 1000)}") for node in nodes],
            "color": [COLOURS.get(node, "#59636e") for node in nodes],
            "line": {"width": 0},
            "pad": 18,
            "thickness": 12,
            "hovertemplate": "%{label} MWh<extra></extra>",
        },
        "link": {
            "source": nodes.get_indexer(flows["source"]),
            "target": nodes.get_indexer(flows["target"]),
            "value": flows["kwh"] / 1000,
            "color": ["rgba({},{},{},0.3)".format(*bytes.fromhex(hue[1:])) for hue in hues],
            "hovertemplate": "%{customdata}: %{value}<extra></extra>",
            "customdata": (flows["source"].map(name) + " → " + flows["target"].map(name)).map(literal),
        },
    }
    caption = "From source to use, in MWh a year. The smallest flows are left out."
    return Chart("Energy flows", caption, [trace], {"margin": {"t": 16, "b": 16}}, wide=True, height_px=460)


def _weeks(hourly: pd.DataFrame, has_grid: bool, is_split: bool) -> list[Chart]:
    """The coldest and the hottest seven days, on one scale."""
    week_c = hourly["air_urban_c"].rolling(WEEK_H).mean().to_numpy()[WEEK_H - 1 :: 24]
    weeks = {"A winter week": ("coldest", 24 * week_c.argmin()), "A summer week": ("hottest", 24 * week_c.argmax())}
    traces = {title: _week(hourly, start, has_grid, is_split) for title, (_, start) in weeks.items()}
    sold = " Below zero is sold." if has_grid else ""
    power_kw = np.concatenate([trace["y"] for week in traces.values() for trace in week])
    layout = {
        "xaxis": {
            "tickformat": "%a",
            "hoverformat": "%a %-d %b, %H:00",
            "dtick": 86_400_000,
            "ticklabelmode": "period",
        },
        "yaxis": axis("kW", range=[1.05 * power_kw.min(initial=0), 1.05 * power_kw.max(initial=1)]),
        "hovermode": "x unified",
    }
    return [
        Chart(title, f"The {word}, from {hourly.index[at].day} {hourly.index[at]:%B}.{sold}", traces[title], layout)
        for title, (word, at) in weeks.items()
    ]


def _week(hourly: pd.DataFrame, start: int, has_grid: bool, is_split: bool) -> list[dict[str, Any]]:
    """A town's hubs may buy and sell in the same hour."""
    net = {"Grid": hourly["import_kw"] - hourly["export_kw"]} if has_grid else {}
    grid = {"Bought": hourly["import_kw"], "Sold": -hourly["export_kw"]} if is_split and has_grid else net
    rare = (
        ("Other generation", _other_generation_kw(hourly), GREEN),
        ("Vehicles", hourly.get("vehicles_kw"), BLUE),
        ("Not served", hourly.get("unserved_kw"), PINK),
    )
    series = [
        ("PV", hourly["pv_kw"], ORANGE, 0.0),
        *((label, kw, colour, 1.6) for label, kw, colour in rare if kw is not None and kw.sum() >= NOTHING_KWH),
        *((label, kw, colour, 1.3) for (label, kw), colour in zip(grid.items(), (INK, GREY), strict=False)),
        ("Heat needed", hourly["heating_kw"] + hourly["hot_water_kw"], RED, 1.6),
        ("Cold needed", hourly["cooling_kw"], SKY, 1.6),
    ]
    hours = slice(start, start + WEEK_H)
    times = hourly.index[hours].strftime("%Y-%m-%d %H:%M")
    pv, *lines = (curve(label, times, kw.iloc[hours], hue, "kW", width=width) for label, kw, hue, width in series)
    return [pv | {"fill": "tozeroy"}, *lines]


def _seasonal_stores(hourly: pd.DataFrame) -> list[Chart]:
    """The stores whose level moves far more in the year than in any day."""
    days_mwh = (hourly.filter(regex=f"{LEVEL}$") / 1000).groupby(hourly.index.floor("D"))
    highest, lowest = days_mwh.max(), days_mwh.min()
    is_seasonal = highest.max() - lowest.min() > SEASONAL_SWINGS * (highest - lowest).max() + NOTHING_KWH / 1000
    if not is_seasonal.any():
        return []
    levels_mwh = days_mwh.mean().loc[:, is_seasonal]
    days = levels_mwh.index.strftime("%Y-%m-%d")
    traces = [
        curve(name(store.removesuffix(LEVEL)), days, mwh, colour, "MWh") | {"showlegend": True}
        for (store, mwh), colour in zip(levels_mwh.items(), cycle(SERIES))
    ]
    layout = {
        "xaxis": {"tickformat": "%b", "hoverformat": "%-d %b", "dtick": "M1", "ticklabelmode": "period"},
        "yaxis": axis("MWh", rangemode="tozero"),
        "hovermode": "x unified",
    }
    return [Chart("Seasonal storage", "What each store holds, as a mean of each day.", traces, layout, wide=True)]


def _place(result: Result) -> str:
    if "lines" in result.tables:
        return "the link to the upstream grid"
    return "all transformers together" if "hubs" in result.tables else "the transformer"


def _duration(hourly: pd.DataFrame, limit_kw: float | None, place: str) -> Chart:
    drawn_kw, fed_kw = np.sort(hourly["import_kw"])[::-1], -np.sort(hourly["export_kw"])
    hours = np.linspace(0, len(hourly) - 1, 1000).round().astype(int)
    traces = [
        curve(label, hours + 1, np.where(part_kw == 0, np.nan, part_kw)[hours], colour, "kW") | {"fill": "tozeroy"}
        for label, part_kw, colour in (("Drawn", drawn_kw, BLUE), ("Fed in", fed_kw, ORANGE))
    ]
    today = ""
    if "today_import_kw" in hourly:
        today_kw = np.sort(hourly["today_import_kw"])[::-1]
        traces.append(curve("Drawn today", hours + 1, today_kw[hours], INK, "kW", dash="dot", width=1.3))
        today = f", against {number(today_kw[0])} kW today,"
    if limit_kw is not None:
        ends, levels = [1, len(hourly), np.nan] * 2, limit_kw * np.array([1, 1, np.nan, -1, -1, np.nan])
        traces.append(curve("Limit", ends, levels, RED, "kW", dash="dash", width=1.3))
    title, who = f"Load on {place}", "It" if place == "the transformer" else "The town"
    caption = (
        f"Hours sorted by load. {who} draws at most {number(drawn_kw[0])} kW{today} "
        f"and feeds in at most {number(-fed_kw[-1])} kW."
    )
    return Chart(title, caption, traces, {"xaxis": axis("Hours a year"), "yaxis": axis("kW")})
