"""The heat network: which buildings join it, and which heat themselves."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import pandas as pd

from gis.export.colours import INK
from urbanhub.report.blocks import Block, Chart, Column, Fact, Picture, Section, Table
from urbanhub.report.charts import MONTHS, SERIES, axis, bars, curve, monthly_mwh
from urbanhub.report.plan import heat_plan
from urbanhub.report.words import count, currency, heat_source, listed, name, network_words, number, percent
from urbanhub.results.result import Result

MOST_ROWS = 300
MOST_SOURCES = len(SERIES)
SMALLEST_SOURCE = 0.005
"""The share of the tallest bar below which a unit is left out, as a tank that fills and empties daily is."""
ENDING = "_network_heat_kw"
MOST_HEAD_BAR, MOST_COOLING_K = 10.0, 10.0
"""Estimates of what pipes rated for 16 bar leave to the pump, and of what a substation can do without."""


def section(result: Result) -> Section | None:
    hub = result.summary.get("hub", {})
    if result.units is None or "network_buildings" not in hub:
        return None
    network, good = network_words(hub)
    caption = "Each building has the colour of what gives most of its heat and hot water." if good == "heat" else ""
    blocks: list[Block] = [Picture("Who joins", caption, heat_plan(result)), _buildings(result.buildings, good)]
    lead = f"{_answer(result.buildings, hub)} {_certainty(hub)}"
    if "pipes" not in result.tables or result.tables["pipes"].empty:
        return Section(network.capitalize(), lead, blocks)
    money = currency(result.summary)
    blocks += [*_sources(result.hourly, good), _networks(result, money), *hydraulics(result), *business(result, money)]
    return Section(network.capitalize(), lead, blocks, _facts(result, money))


def _answer(buildings: pd.DataFrame, hub: dict[str, Any]) -> str:
    joined, (network, good) = buildings["heat_network"].notna(), network_words(hub)
    alone = buildings.loc[~joined, "heat_source"].map(heat_source).value_counts()
    own = listed([f"{many:,} with {source}" for source, many in alone.rename(_in_sentence).items()])
    own = own if good == "heat" else f"{(~joined).sum():,} with their own cooling, or none"
    if not joined.any():
        verdict = f"No {network} pays" if hub["objective"] == "cost" else f"No {network} is worth building"
        return f"{verdict}. Every building stands alone: {own}."
    if joined.all():
        return f"All {count(len(buildings), 'building')} should join a {network}."
    need_kwh = _need_kwh(buildings, good)
    return (
        f"{joined.sum():,} of {count(len(buildings), 'building')} should join a {network}; they need "
        f"{percent(need_kwh[joined].sum() / need_kwh.sum())} of the {good}. The rest stand alone: {own}."
    )


def _in_sentence(words: str) -> str:
    return words if words[:2].isupper() else words[0].lower() + words[1:]


def _certainty(hub: dict[str, Any]) -> str:
    if hub["network_layout"] == "exact":
        return "This is proven to be the best choice."
    if hub["gap"] is None:
        return "A heuristic made this choice, and the search ended before it could prove how good that is."
    return f"A heuristic made this choice; no other is better by more than {percent(hub['gap'], 2)}."


def _need_kwh(buildings: pd.DataFrame, good: str) -> pd.Series:
    return buildings["heating_kwh"] + buildings["hot_water_kwh"] if good == "heat" else buildings["cooling_kwh"]


def _facts(result: Result, money: str) -> list[Fact]:
    """Heat that buildings feed in is not in the network's cost, so heat has a price only if the sites give it all."""
    hub, pipes, sites = result.summary["hub"], result.tables["pipes"], result.tables.get("plant_sites")
    length_m, heat_kwh, loss_kwh = hub["network_length_m"], hub["network_heat_kwh"], hub["network_loss_kwh"]
    good = network_words(hub)[1]
    lost = loss_kwh / (heat_kwh + loss_kwh) if loss_kwh else 0
    terms = f"to {count(hub['network_buildings'], 'building')}"
    if heat_kwh and sites is not None and sites["heat_kwh"].sum() > 0.99 * (heat_kwh + loss_kwh):
        terms = f"at {number(hub['network_cost'] / heat_kwh)}\u00a0{money} per kWh, before substations"
    trench = f"for {number(pipes['investment'].sum())}\u00a0{money}"
    if "new_m" in pipes and (existing_m := length_m - pipes["new_m"].sum()) >= 1:
        trench += f"; {number(existing_m)}\u00a0m of it exists"
    return [
        Fact(f"{good.capitalize()} delivered", number(heat_kwh / 1000), "MWh a year", terms),
        Fact("Trench", number(length_m), "m", trench),
        Fact(f"Linear {good} density", number(heat_kwh / length_m / 1000), "MWh/m a year", "service pipes included"),
        Fact("Lost from the pipes", number(loss_kwh / 1000), "MWh a year", f"{percent(lost, 1)} of the {good} fed in"),
    ]


def _buildings(buildings: pd.DataFrame, good: str) -> Table:
    shown = buildings.loc[_need_kwh(buildings, good).nlargest(MOST_ROWS).index]
    columns = [
        Column("Building", "", shown["id"]),
        *([Column("Heated mainly by", "", shown["heat_source"].map(heat_source))] if good == "heat" else []),
        Column("Needs", "MWh a year", _need_kwh(shown, good) / 1000),
    ]
    if buildings["heat_network"].notna().any():
        drawn_mwh = shown["network_heat_kwh"].where(shown["heat_network"].notna()) / 1000
        columns.append(Column("From the network", "MWh a year", drawn_mwh))
    caption = f"{'Heating and hot water' if good == 'heat' else 'Cooling'}, before any renovation."
    if len(shown) < len(buildings):
        caption += f" These are the {len(shown):,} that need most; all are in district.gpkg."
    return Table("Building by building", caption, columns, wide=False)


def _sources(hourly: pd.DataFrame, good: str) -> list[Chart]:
    """Each unit that ever feeds a network, by what it gives less what it takes."""
    flows_kw = hourly.filter(regex=f"{ENDING}$").rename(columns=lambda key: name(key.removesuffix(ENDING)))
    feeds = flows_kw.max() > 1e-3
    if not feeds.any():
        return []
    given_mwh = monthly_mwh(flows_kw.loc[:, feeds])
    given_mwh = given_mwh[given_mwh.clip(lower=0).sum().sort_values(ascending=False).index]
    given_mwh = given_mwh.loc[:, given_mwh.abs().max() >= SMALLEST_SOURCE * given_mwh.abs().max(axis=None)]
    if given_mwh.shape[1] > MOST_SOURCES:
        given_mwh = given_mwh.iloc[:, : MOST_SOURCES - 1].assign(
            Others=given_mwh.iloc[:, MOST_SOURCES - 1 :].sum(axis=1)
        )
    traces = [bars(unit, MONTHS, mwh, hue, "MWh") for (unit, mwh), hue in zip(given_mwh.items(), cycle(SERIES))]
    traces.append(curve("Drawn and lost", MONTHS, given_mwh.sum(axis=1), INK, "MWh", width=1.3, dash="dot"))
    layout = {"barmode": "relative", "yaxis": axis("MWh a month"), "hovermode": "x unified"}
    return [Chart(f"Where the {good} comes from", "A store that fills is below zero.", traces, layout, wide=True)]


def _networks(result: Result, money: str) -> Table:
    """A row for each network. In a split town, two hubs may each have one of the same name."""
    pipes = result.tables["pipes"]
    keys = ["hub", "network"] if "hub" in pipes else ["network"]
    table = pipes.groupby(keys).agg(
        {"length_m": "sum", "loss_kwh": "sum", "investment": "sum", "diameter_mm": "max", "peak_kw": "max"}
    )
    members = result.buildings.rename(columns={"heat_network": "network"}).groupby(keys)["network_heat_kwh"]
    table = table.assign(buildings=members.size(), heat_kwh=members.sum()).nlargest(MOST_ROWS, "length_m").reset_index()
    columns = [
        *(Column(name(key), "", table[key]) for key in keys),
        Column("Buildings", "", table["buildings"]),
        Column("Delivered", "MWh a year", table["heat_kwh"] / 1000),
        Column("Trench", "m", table["length_m"]),
        Column("Density", "MWh/m a year", table["heat_kwh"] / table["length_m"] / 1000),
        Column("Lost", "MWh a year", table["loss_kwh"] / 1000),
        Column("Highest flow", "kW", table["peak_kw"]),
        Column("Widest pipe", "DN", table["diameter_mm"]),
        Column("Pipes cost", money, table["investment"]),
    ]
    return Table(
        "Networks", "A network has the name of its plant site, if it has one. Each pipe is in district.gpkg.", columns
    )


def hydraulics(result: Result) -> list[Table]:
    if (table := result.tables.get("network_hydraulics")) is None:
        return []
    columns = [
        *(Column(name(key), "", table[key]) for key in ("hub", "network") if key in table),
        Column("Pump head", "bar", table["pump_head_bar"]),
        Column("Pump", "kW", table["pump_kw"]),
        Column("Pumping", "MWh a year", table["pump_kwh"] / 1000),
        Column("Allowed for", "MWh a year", table["assumed_pump_kwh"] / 1000),
        Column("Far end, at the peak", "°C", table["far_end_c"]),
        Column("Far end, at mean flow", "°C", table["mean_far_end_c"]),
    ]
    caption = " ".join(["Checked after the design, on level ground.", *_doubts(result, table)])
    return [Table("Pressure and temperature", caption, columns)]


def _doubts(result: Result, table: pd.DataFrame) -> Iterator[str]:
    pipes = result.tables["pipes"]
    if table["pump_head_bar"].max() > MOST_HEAD_BAR:
        yield f"A head above {MOST_HEAD_BAR:g} bar needs a booster pump, or a lower heat_network.gradient_pa_m."
    if (table["pump_kwh"] > table["assumed_pump_kwh"]).any():
        yield "Pumping takes more than the design allowed for: raise heat_network.pumping_share."
    if table["mean_drop_k"].max() > MOST_COOLING_K:
        yield f"At mean flow a far end is over {MOST_COOLING_K:g} K from the plant's temperature, and needs a bypass."
    if overloaded := int((pipes["peak_kw"] > 1.01 * pipes["capacity_kw"]).sum()):
        yield f"In some hour the flow exceeds the capacity of {count(overloaded, 'pipe')}."


def business(result: Result, money: str) -> list[Block]:
    if (table := result.tables.get("network_operator")) is None:
        return []
    least = table["least_uptake"].map(lambda share: "Not even all" if pd.isna(share) else percent(share))
    columns = [
        *([Column("Hub", "", table["hub"])] if "hub" in table else []),
        Column("Uptake", "", table["uptake"].map(percent), is_figures=True),
        Column("Price", f"{money} per kWh", table["heat_price"]),
        Column("Investment", money, table["investment"]),
        Column("Net present value", money, table["net_present_value"]),
        Column("Price that pays", f"{money} per kWh", table["break_even_price"]),
        Column("Least uptake that pays", "", least, is_figures=True),
    ]
    caption = (
        "Plant and mains are built for all who should join, and customers pay for their own substations. The uptake "
        "and the price are assumptions: see heat_network.uptake and heat_network.heat_price."
    )
    flow = result.tables["network_cash_flow"].groupby("year")[["net", "present_value"]].sum()
    years = flow.index.tolist()
    traces = [
        bars("In the year", years, flow["net"], SERIES[0], money),
        curve("So far, discounted", years, flow["present_value"].cumsum(), INK, money),
    ]
    layout = {"xaxis": axis("Year"), "yaxis": axis(money), "hovermode": "x unified"}
    ending = "The last year includes what pipes and plant are still worth."
    return [Table("The operator's view", caption, columns), Chart("Cash flow", ending, traces, layout, wide=True)]
