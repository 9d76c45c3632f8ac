"""The designs for which one objective cannot improve without another getting worse."""

from itertools import combinations

import pandas as pd

from gis.export.colours import INK
from urbanhub.report.blocks import Chart, Column, Section
from urbanhub.report.charts import BLUE, GREY, ORANGE, axis, literal
from urbanhub.report.runs import column, runs_table
from urbanhub.report.sections import reduction
from urbanhub.report.words import count, currency
from urbanhub.results.result import Result

DESIGN, FIRST = {"color": BLUE, "size": 9}, {"color": ORANGE, "size": 17, "symbol": "star"}


def section(result: Result) -> Section | None:
    points = result.studies.get("pareto.csv")
    if points is None or points.empty:
        return None
    objectives, money = result.summary["pareto"]["objectives"], currency(result.summary)
    best, knee = points[points["rank"] == 1], points[points["knee"].fillna(False).astype(bool)]
    lead = f"{count(len(points), 'design')}, none of which beats another on every count. "
    lead += (
        f"With the given weights, “{best['name'].iloc[0]}” ranks first." if len(best) else "None is within the limits."
    )
    if len(knee):
        lead += f" The knee, beyond which each gain comes dear, is “{knee['name'].iloc[0]}”."
    axes = [column(points, key, literal(money)) for key in objectives]
    if result.summary["command"] == "pareto" and "shown" in result.summary["pareto"]:
        lead += f" The rest of this report shows “{result.summary['pareto']['shown']}”."
    charts = [front_chart(points, best, knee, pair, len(axes) == 2) for pair in combinations(axes, 2)]
    caption = "A higher score is better; a design beyond the limits has no rank. All columns are in pareto.csv."
    table = runs_table(points, money, caption, ["rank", "score", *objectives])
    levels = [
        _level(points, column(points, key, literal(money))) for key in result.summary["pareto"].get("criteria", ())
    ]
    return Section("Trade-offs", lead, [*charts, *levels, table, *reduction.blocks(result)])


def _level(points: pd.DataFrame, criterion: Column) -> Chart:
    """A level diagram (Perera 2019, chapter 10): a design stands at the same height for every criterion."""
    rank = points["rank"].astype(float)
    traces = [
        {
            "type": "scatter",
            "name": label,
            "mode": "markers",
            "x": criterion.values[rows],
            "y": points["score"][rows],
            "marker": marker,
            "hovertext": points["name"][rows].map(literal),
            "hovertemplate": f"%{{hovertext}}<br>%{{x:,.4~r}} {criterion.unit}<extra></extra>",
        }
        for label, rows, marker in (
            ("Designs", rank > 1, DESIGN),
            ("Ranked first", rank == 1, FIRST),
            ("Beyond a limit", rank.isna(), {"color": GREY, "size": 9, "symbol": "x"}),
        )
        if rows.any()
    ]
    layout = {"xaxis": axis(", ".join(filter(None, criterion[:2])), showgrid=True), "yaxis": axis("Score")}
    caption = "A design stands at the same height in each of these charts."
    return Chart(f"Score against {criterion.label.lower()}", caption, traces, layout, height_px=260)


def front_chart(
    points: pd.DataFrame, best: pd.DataFrame, knee: pd.DataFrame, pair: tuple[Column, Column], is_line: bool
) -> Chart:
    up, across = pair
    order = across.values.sort_values().index
    hover = f"%{{hovertext}}<br>{up.label}: %{{y:,.4~r}} {up.unit}<br>{across.label}: %{{x:,.4~r}} {across.unit}"
    traces = [
        {
            "type": "scatter",
            "name": label,
            "mode": "lines+markers" if is_line and len(rows) > 1 else "markers",
            "x": across.values[rows],
            "y": up.values[rows],
            "line": {"color": BLUE, "width": 1},
            "marker": marker,
            "hovertext": points.loc[rows, "name"].map(literal),
            "hovertemplate": f"{hover}<extra></extra>",
        }
        for label, rows, marker in (
            ("Designs", order, DESIGN),
            ("Ranked first", best.index, FIRST),
            ("Knee", knee.index, {"color": INK, "size": 23, "symbol": "circle-open"}),
        )
    ]
    layout = {
        "xaxis": axis(", ".join(filter(None, across[:2])), showgrid=True),
        "yaxis": axis(", ".join(filter(None, up[:2]))),
    }
    title = f"{up.label} against {across.label.lower()}"
    return Chart(title, "Lower and further left is better.", traces, layout, wide=is_line, height_px=400)
