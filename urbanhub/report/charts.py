"""The look that all charts share, and the pieces that they are built from.

Figures are plain dicts, which cost no time to build; the tests check them against plotly's schema.
"""

import base64
import calendar
import html
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gis.export.colours import INK, Ramp

# The palette of Okabe and Ito, which the colour-blind can tell apart, and a grey.
ORANGE, SKY, GREEN, BLUE, RED, PINK, GREY = "#e69f00", "#56b4e9", "#009e73", "#0072b2", "#d55e00", "#cc79a7", "#8a94a0"
COLOURS = {
    "pv": ORANGE, "heating": RED, "heat": RED, "hot_water": PINK, "cooling": SKY, "cold": SKY, "electricity": BLUE,
    "space_heating": RED, "hot_water_use": PINK, "appliances": BLUE, "solar_thermal": ORANGE, "grid": GREY,
    "gas": "#6b4f3a", "environment": GREEN, "network_heat": "#8f2d0a", "hydrogen": GREEN, "vehicles": BLUE,
}  # fmt: skip
"""Each kind of energy keeps its colour throughout the page."""
SERIES = (RED, BLUE, GREEN, ORANGE, SKY, PINK, GREY)
"""For units, which have no colour of their own."""
WEEK_H = 7 * 24
MONTHS = list(calendar.month_abbr)[1:]
FONT = 'Inter, system-ui, "Segoe UI", Roboto, Helvetica, Arial, sans-serif'

_AXIS = {
    "automargin": True,
    "fixedrange": True,  # so that a finger on a chart scrolls the page
    "gridcolor": "#e9ecef",
    "zerolinecolor": "#9aa3ad",
    "ticklabelstandoff": 4,
    "exponentformat": "none",
    "separatethousands": True,
    "title": {"standoff": 10, "font": {"size": 12}},
}
THEME = {
    "font": {"family": FONT, "size": 12, "color": INK},
    "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
    "paper_bgcolor": "rgba(0,0,0,0)",
    "plot_bgcolor": "rgba(0,0,0,0)",
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    "hoverlabel": {"bgcolor": "white", "bordercolor": "#c5cbd2", "namelength": -1, "font": {"color": INK}},
    "dragmode": False,
    "bargap": 0.25,
    "xaxis": {**_AXIS, "showgrid": False},
    "yaxis": _AXIS,
}


def literal(text: object) -> str:
    """Text that plotly shows as it is, and does not read as markup or as a template."""
    return html.escape(str(text), quote=False).replace("%", "&#37;")


def packed(values: ArrayLike, dtype: str = "f4") -> dict[str, str]:
    """A long array in the binary form that plotly reads."""
    return {"dtype": dtype, "bdata": base64.b64encode(np.asarray(values).astype(f"<{dtype}").tobytes()).decode()}


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def scale(ramp: Ramp) -> list[tuple[float, str]]:
    return [(place / (len(ramp) - 1), colour) for place, colour in enumerate(ramp)]


def colour_bar(unit: str) -> dict[str, Any]:
    return {"title": {"text": unit}, "thickness": 12, "outlinewidth": 0, "len": 0.9}


def bars(name: str, x: ArrayLike, y: ArrayLike, colour: str, unit: str) -> dict[str, Any]:
    hover = f"%{{y:,.3~r}} {unit}"
    return {"type": "bar", "name": name, "x": x, "y": y, "marker": {"color": colour}, "hovertemplate": hover}


def curve(name: str, x: ArrayLike, y: ArrayLike, colour: str, unit: str, **line: Any) -> dict[str, Any]:
    shape = {"type": "scatter", "mode": "lines", "line": {"color": colour, "width": 2, **line}}
    return {**shape, "name": name, "x": x, "y": y, "hovertemplate": f"%{{y:,.3~r}} {unit}"}


def monthly_mwh(hourly_kw: pd.Series | pd.DataFrame) -> Any:
    return hourly_kw.groupby(hourly_kw.index.month).sum() / 1000
