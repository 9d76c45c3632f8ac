"""The part of the trade-offs that tells which indicators go together, and which designs are typical."""

from itertools import cycle

import numpy as np
import pandas as pd

from gis.export.colours import INK
from urbanhub.report.blocks import Block, Chart, Column, Table
from urbanhub.report.charts import SERIES, axis, literal
from urbanhub.report.words import count, listed, name, name_and_unit, number, percent
from urbanhub.results.result import Result

CLOSE = 0.7
"""An indicator with a stronger correlation shares half of its variance with the one that it follows."""


def blocks(result: Result) -> list[Block]:
    if (table := result.studies.get("pareto_indicators.csv")) is None:
        return []
    about = result.summary["pareto"]
    return [_arrows(table, about["explained"], about["samples"]), _groups(table), _types(result, about["independent"])]


def _label(indicator: str) -> str:
    return _label_and_unit(indicator)[0]


def _label_and_unit(indicator: str) -> tuple[str, str]:
    return ("Cost of avoided carbon", "per kg") if indicator == "cost_per_avoided_kg" else name_and_unit(indicator)


def _arrows(table: pd.DataFrame, explained: list[float], samples: int) -> Chart:
    traces = []
    for (leader, group), colour in zip(table.groupby("follows", sort=False), cycle(SERIES)):
        x, y = (np.outer(group[f"component_{number}"], [0, 1, np.nan]).ravel() for number in (1, 2))
        line = {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": {"color": colour, "width": 1}}
        tips = {
            "type": "scatter",
            "mode": "markers",
            "name": literal(_label(leader)),
            "x": group["component_1"],
            "y": group["component_2"],
            "marker": {"color": colour, "size": np.where(group["independent"], 14, 6), "line": {"color": INK}},
            "hovertext": group["indicator"].map(_label).map(literal),
            "hovertemplate": "%{hovertext}<extra></extra>",
        }
        traces += [line | {"showlegend": False, "hoverinfo": "skip"}, tips]
    across, up = (f"Component {at}, with {percent(share)} of the variance" for at, share in enumerate(explained, 1))
    layout = {
        "xaxis": axis(across, range=[-1.1, 1.1], constrain="domain"),
        "yaxis": axis(up, range=[-1.1, 1.1], scaleanchor="x", constrain="domain", showgrid=False),
    }
    caption = (
        f"A line for each indicator, over {count(samples, 'design')} of single buildings. Lines that lie together say "
        "the same, and those at right angles are unrelated. Large dots mark the independent ones."
    )
    return Chart("Which indicators go together", caption, traces, layout, height_px=480)


def _groups(table: pd.DataFrame) -> Table:
    leaders, others = table["indicator"][table["independent"]], table[~table["independent"]]

    def moving(sign: int) -> pd.Series:
        close = others[sign * others["correlation"] >= CLOSE]
        return leaders.map(
            lambda leader: "; ".join(map(_label, close["indicator"][close["follows"] == leader])) or None
        )

    columns = [
        Column("Indicator", "", leaders.map(_label)),
        Column("Rises with", "", moving(1).astype(object)),
        Column("Falls with", "", moving(-1).astype(object)),
    ]
    caption = f"With those whose correlation is {CLOSE} or stronger. All are in pareto_indicators.csv."
    return Table("The independent indicators", caption, columns, wide=False)


def _types(result: Result, independent: list[str]) -> Table:
    types = result.studies["pareto_types.csv"]
    sizes = types.filter(regex="_size$").rename(columns=lambda column: name(column.removesuffix("_size")))
    units = [
        listed([f"{unit} {number(100 * size)}" for unit, size in row[row > 0].items()]) or "Nothing"
        for _, row in sizes.iterrows()
    ]
    columns = [
        Column("Building", "", types["building"].astype(str)),
        Column("At", "", types["point"]),
        Column("Stands for", "% of the floor", 100 * types["share"]),
        Column("Units", "size for each 100 m² of floor", pd.Series(units)),
        *(Column(*_label_and_unit(key), types[key].astype(float)) for key in independent[:3]),
    ]
    caption = "Each is the most central of a group of like designs. Money and carbon are for each m² of floor."
    return Table("Typical designs", caption, columns)
