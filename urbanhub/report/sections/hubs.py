"""A town that is split into hubs, and the lines between them."""

import pandas as pd

from gis.core.errors import some
from urbanhub.report.blocks import Block, Column, Notes, Picture, Section, Table
from urbanhub.report.plan import hubs_plan, lines_plan
from urbanhub.report.regimes import regime
from urbanhub.report.words import NOTHING_KWH, count, currency, energy, name, number, percent
from urbanhub.results.result import Result

MOST_ROWS = 1_000
STATUSES = {
    "time_limit": "The search stopped at its time limit in",
    "feasible": "The gap asked for could not be proven in",
}


def section(result: Result) -> Section | None:
    hubs = result.tables.get("hubs")
    if hubs is None or result.units is None:
        return None
    steps = result.units[result.units["technology"] == "reinforcement"]
    hubs = hubs.assign(year_cost=hubs.get("shared_cost", hubs["replay_cost"]))
    if len(steps):
        hubs["reinforcement_kw"] = hubs["hub"].map(steps.set_index("hub")["size"])
    saving = 1 - hubs["year_cost"] / hubs["today_cost"].where(hubs["today_cost"] > 0)
    lead = f"The town has {count(len(hubs), 'hub')}, {regime(result)}."
    if saving.count() > 1:
        best, worst = hubs["hub"][saving.idxmax()], hubs["hub"][saving.idxmin()]
        lead += f" Against today, “{best}” does best and {_saves(saving.max())}; “{worst}” {_saves(saving.min())}."
    money, has_lines = currency(result.summary), "lines" in result.tables
    caption = "Each outline wraps a hub's buildings, so outlines may overlap."
    blocks: list[Block] = [Picture("Where the saving is", caption, hubs_plan(result, 100 * saving), wide=not has_lines)]
    if has_lines:
        caption = "Each line has the colour of its highest flow in the year, as a share of its rating."
        blocks += [Picture("The lines", caption, lines_plan(result)), _lines(result, money)]
    if doubts := _doubts(hubs):
        blocks.append(Notes("Hubs to look at", "", doubts))
    return Section("Hubs", lead, [*blocks, _table(hubs.assign(saving=saving), money)])


def _lines(result: Result, money: str) -> Table:
    hub, lines = result.summary["hub"], result.tables["lines"][:MOST_ROWS]
    columns = [
        *(Column(name(key), "", lines[key]) for key in ("from", "to")),
        Column("Line", "", lines["state"].map(name)),
        Column("Length", "m", lines["length_m"]),
        Column("Rating", "kW", lines["rating_kw"]),
        Column("Of that new", "kW", lines["new_kw"]),
        Column("Highest flow", "kW", lines["peak_kw"]),
        Column("Carries", "MWh a year", lines["carried_kwh"] / 1000),
        Column("Investment", money, lines["investment"]),
    ]
    caption = f"They cost {number(hub['line_cost'])}\u00a0{money} a year, and lose {energy(hub['line_loss_kwh'])}."
    return Table("Line by line", caption, columns)


def _saves(share: float) -> str:
    return f"saves {percent(share)}" if share >= 0 else f"pays {percent(-share)} more"


def _doubts(hubs: pd.DataFrame) -> list[str]:
    kinds = {words: hubs["status"] == status for status, words in STATUSES.items()}
    kinds["Some demand is not met in"] = hubs["unserved_kwh"] >= NOTHING_KWH
    return [
        f"{words} {count(rows.sum(), 'hub')}: {some(hubs.loc[rows, 'hub'].tolist())}."
        for words, rows in kinds.items()
        if rows.any()
    ]


def _table(hubs: pd.DataFrame, money: str) -> Table:
    shown = hubs.nlargest(MOST_ROWS, "year_cost")
    figures = (
        ("buildings", "Buildings", "", 1),
        ("network_buildings", "On a network", "", 1),
        ("pv_kwp", "PV", "kWp", 1),
        ("investment", "Investment", money, 1),
        ("year_cost", "Total cost", f"{money} a year", 1),
        ("line_cost", "Of that for lines", f"{money} a year", 1),
        ("saving", "Saving", "%", 100),
        ("carbon_kg", "Carbon", "t CO₂e a year", 0.001),
        ("peak_import_kw", "Draws", "kW at most", 1),
        ("today_peak_import_kw", "Today", "kW at most", 1),
        ("peak_export_kw", "Feeds in", "kW at most", 1),
        ("transformer_kw", "Limit", "kW", 1),
        ("reinforcement_kw", "Reinforced by", "kW", 1),
        ("gap", "Gap", "%", 100),
    )
    columns = [
        Column(label, unit, shown[key].astype(float) * factor)
        for key, label, unit, factor in figures
        if key in shown and shown[key].notna().any()
    ]
    caption = "The dearest first. All hubs and more columns are in district.gpkg."
    return Table(
        "Hub by hub",
        caption,
        [Column("Hub", "", shown["hub"]), *columns, Column("Status", "", shown["status"].map(name))],
    )
