"""Scenarios side by side."""

import pandas as pd

from urbanhub.report.blocks import Block, Chart, Column, Notes, Section, Table
from urbanhub.report.charts import BLUE, GREEN, ORANGE, RED, SKY, axis, literal
from urbanhub.report.runs import column, runs_table
from urbanhub.report.words import count, currency, number
from urbanhub.results.result import Result

LONGEST_LABEL = 26
MOST_BARS = 40
MOST_ROWS, MOST_COLUMNS = 200, 6
NOTICEABLE_LOSS = 0.005
"""The share of its sun below which a building's loss is not listed."""
OF_A_DESIGN = {"cost": BLUE, "carbon_kg": GREEN}
OF_THE_SITE = {"pv_potential_kwh": ORANGE, "heating_kwh": RED, "cooling_kwh": SKY}
"""What is compared where the runs stop short of a design."""


def section(result: Result) -> Section | None:
    runs = result.studies.get("compare.csv")
    if runs is None:
        return None
    done, failed = runs[runs["error"].isna()], runs[runs["error"].notna()]
    money = currency(result.summary)
    wanted = OF_A_DESIGN if done["cost"].notna().any() else OF_THE_SITE
    keys = [key for key in wanted if key in done and done[key].notna().any()]
    blocks: list[Block] = []
    if len(done) <= MOST_BARS:
        blocks += [_bars(done["name"], column(done, key, literal(money)), wanted[key]) for key in keys]
    if len(done):
        caption = "Each has a results folder and a report of its own. All columns are in compare.csv."
        blocks.append(runs_table(done, money, caption, keys))
    if len(failed):
        reasons = [f"{name}: {error}" for name, error in zip(failed["name"], failed["error"], strict=True)]
        blocks.append(Notes("Runs that failed", "", reasons))
    if "compare_buildings.csv" in result.studies:
        blocks += _lost_sun(result.studies["compare_buildings.csv"])
    if "compare_bills.csv" in result.studies:
        blocks.append(_bills(result.studies["compare_bills.csv"], money))
    if "compare_hubs.csv" in result.studies:
        blocks += _hubs(result.studies["compare_hubs.csv"], money)
    return Section(
        "Scenarios", _lead(done, keys) + (f" {count(len(failed), 'run')} failed." if len(failed) else ""), blocks
    )


def _lead(done: pd.DataFrame, keys: list[str]) -> str:
    if not keys:
        return "There is nothing to compare."
    names, figures = done["name"], done[keys].astype(float)
    if "cost" in keys:
        cheapest, cleanest = names[figures["cost"].idxmin()], names[figures["carbon_kg"].idxmin()]
        other = "" if cleanest == cheapest else f"“{cleanest}” "
        return f"Of {count(len(done), 'run')}, “{cheapest}” costs least and {other}emits least."
    low, high = figures["pv_potential_kwh"].agg(["min", "max"]) / 1000
    return f"Over {count(len(done), 'run')}, the PV potential is between {number(low)} and {number(high)} MWh a year."


def _lost_sun(buildings: pd.DataFrame) -> list[Table]:
    """A table of the buildings that get less sun than in the base, if any do."""
    lost = pd.DataFrame()
    for kind in ("roof", "facade"):
        change = buildings[f"change_{kind}_irradiation_kwh_m2"]
        lost[kind] = -change / (buildings[f"{kind}_irradiation_kwh_m2"] - change)
    worst = lost.max(axis=1).where(lambda share: share >= NOTICEABLE_LOSS).dropna().nlargest(MOST_ROWS).index
    if worst.empty:
        return []
    columns = [
        Column("Building", "", buildings.loc[worst, "building"]),
        Column("Scenario", "", buildings.loc[worst, "name"]),
        Column("Roof loses", "% of its sun", 100 * lost.loc[worst, "roof"]),
        Column("Facades lose", "% of their sun", 100 * lost.loc[worst, "facade"]),
        Column("PV potential falls", "MWh a year", -buildings.loc[worst, "change_pv_potential_kwh"] / 1000),
    ]
    return [Table("Who loses sun", "Against the base, the worst first. All are in compare_buildings.csv.", columns)]


def _bills(bills: pd.DataFrame, money: str) -> Table:
    shown = bills.loc[bills["gain"].abs().nlargest(MOST_ROWS).index].sort_values("gain", ascending=False)
    labels = {"individual_cost": "Each for itself", "coordinated_cost": "Together", "gain": "Gain"}
    columns = [Column(label, f"{money} a year", shown[key]) for key, label in labels.items()]
    caption = (
        f"Designed together, the district gains {number(bills['gain'].sum())} {money} a year; "
        f"{(bills['gain'] < -0.5).sum():,} of {count(len(bills), 'building')} would pay more."
    )
    return Table(
        "Who wins and who loses",
        f"{caption} All are in compare_bills.csv.",
        [Column("Building", "", shown["building"]), *columns],
    )


def _hubs(costs: pd.DataFrame, money: str) -> list[Table]:
    runs = {name: own.set_index("hub")[:MOST_ROWS] for name, own in costs.groupby("name", sort=False)}
    base, *others = list(runs)[:MOST_COLUMNS]
    columns = [Column("Hub", "", runs[base].index.to_series()), Column(base, f"{money} a year", runs[base]["cost"])]
    columns += [Column(name, f"gains, {money} a year", runs[name]["gain"]) for name in others]
    caption = "Each hub's part of the year's cost, and what it gains on that. All are in compare_hubs.csv."
    return [Table("Which hub gains", caption, columns)] if others else []


def _bars(names: pd.Series, figures: Column, colour: str) -> Chart:
    """Bars stand at numbers, so that names which look like numbers or dates stay as they are."""
    title, unit, values = figures[:3]
    places = list(range(len(names)))
    short = [literal(name if len(name) <= LONGEST_LABEL else f"…{name[1 - LONGEST_LABEL :]}") for name in names]
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": places,
        "text": values.map(number),
        "marker": {"color": colour},
        "hovertext": names.map(literal),
        "hovertemplate": f"%{{hovertext}}: %{{text}} {unit}<extra></extra>",
    }
    labels = {"tickvals": places, "ticktext": short}
    layout = {
        "xaxis": axis(f"{title}, {unit}", showgrid=True, nticks=5),
        "yaxis": {**labels, "autorange": "reversed", "showgrid": False, "zeroline": False},
    }
    return Chart(title, "", [trace], layout, height_px=70 + 36 * len(names))
