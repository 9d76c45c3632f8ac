"""What every map in plan has: a sheet with a north arrow and a scale, its legend, and the means to draw on it."""

import io
import math
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from gis.export.colours import INK, NEUTRAL
from gis.export.styles import (
    PIPE,
)
from urbanhub.results.result import Result

SIZE_IN = (6.4, 6.4)
DPI = 200
FRAME = (0.01, 0.15, 0.98, 1.15)
"""The most room that the map may take, above its legend. The picture is then cut to fit both."""
MOST_LABELS = 40
LEGIBLE = "[ -~\u00a1-\u024f\u0386-\u045f]{1,24}"

Legend = dict[str, PathPatch | Line2D]


def district_sheet(result: Result) -> tuple[Figure, Axes, Legend]:
    """A map with the neighbours, and room for the buildings and any network."""
    networks = [result.tables[name] for name in ("pipes", "plant_sites", "lines") if name in result.tables]
    layers = [result.buildings, *networks]
    west, south, east, north = shapely.total_bounds(np.concatenate([layer.geometry.to_numpy() for layer in layers]))
    margin_m = 0.08 * max(east - west, north - south)
    figure, axes = empty_sheet(result, (west - margin_m, south - margin_m, east + margin_m, north + margin_m))
    axes.set_facecolor("#f4f5f7")
    entries: Legend = {}
    if len(context := result.tables.get("context", ())):
        entries["Neighbours"] = draw(axes, context.geometry, NEUTRAL, NEUTRAL)
    return figure, axes, entries


def with_legend(figure: Figure, entries: Legend) -> Figure:
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0.01, 0.14), "ncols": 2, "columnspacing": 1}
    figure.legend(entries.values(), entries, frameon=False, fontsize=11, labelcolor=INK, handlelength=1.2, **place)
    return figure


def colour_bar(figure: Figure, colours: ScalarMappable, label: str) -> Colorbar:
    bar = figure.colorbar(colours, figure.add_axes((0.05, 0.095, 0.58, 0.022)), location="bottom")
    bar.ax.tick_params(labelsize=11, colors=INK)
    bar.set_label(label, size=11, color=INK)
    bar.outline.set_visible(False)
    return bar


def lay(axes: Axes, pipes: gpd.GeoDataFrame, width_pt: float, hue: str = PIPE) -> Line2D:
    """Draws pipes or lines, thinner on a map of a larger area, and returns a sample for the legend."""
    width_pt *= np.clip(600 / np.ptp(axes.get_xlim()), 0.3, 1)
    lines = [shapely.get_coordinates(line) for line in pipes.geometry]
    for colour, width, order in (("white", width_pt + 0.8, 2), (hue, width_pt, 2.5)):
        layer = LineCollection(lines, colors=colour, linewidths=width, capstyle="round", zorder=order)
        axes.add_collection(layer, autolim=False)
    return Line2D([], [], color=hue, linewidth=width_pt)


def write_names(axes: Axes, names: pd.Series, points: gpd.GeoSeries, above_pt: float = 0) -> None:
    """Names on the map, if they are few and short, and in the alphabets that matplotlib's font has."""
    if len(names) <= MOST_LABELS and names.str.fullmatch(LEGIBLE).all():
        look: dict[str, Any] = {"ha": "center", "va": "center", "size": 9, "color": INK, "parse_math": False}
        halo = [withStroke(linewidth=2.5, foreground="white")]
        for text, point in zip(names, points, strict=True):
            axes.annotate(text, point.coords[0], (0, above_pt), textcoords="offset points", path_effects=halo, **look)


def empty_sheet(result: Result, bounds: tuple[float, float, float, float]) -> tuple[Figure, Axes]:
    """An empty map that shows these bounds, with its scale bar and north arrow."""
    west, south, east, north = bounds
    figure = Figure(SIZE_IN, DPI)
    axes = figure.add_axes(FRAME, xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[])
    axes.set_anchor("S")
    axes.set_autoscale_on(False)
    axes.spines[:].set_visible(False)

    sheet_m = max((east - west) / FRAME[2], (north - south) / FRAME[3])
    bar_m = scale_bar_m(sheet_m)
    left, right = 0.79 - bar_m / sheet_m / 2, 0.79 + bar_m / sheet_m / 2
    figure.add_artist(Line2D([left, left, right, right], [0.11, 0.095, 0.095, 0.11], color=INK, linewidth=1.3))
    words: dict[str, Any] = {"ha": "center", "va": "center", "size": 11, "color": INK}
    figure.text(0.79, 0.066, f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m", **words)

    turn = math.radians(-result.summary["site"]["grid_north_deg"])
    north_way, middle = np.array([math.sin(turn), math.cos(turn)]), np.array([0.945, 0.075])
    arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 1.3, "mutation_scale": 18}
    tip, tail = middle + 0.055 * north_way, middle - 0.035 * north_way
    axes.annotate("N", tip, tail, xycoords=figure.transFigure, arrowprops=arrow, weight="bold", **words)
    return figure, axes


def scale_bar_m(sheet_m: float) -> float:
    """The longest round length within a fifth of the sheet's width."""
    decade = 10.0 ** math.floor(math.log10(sheet_m / 5))
    return max(decade * factor for factor in (1, 2, 5) if factor == 1 or decade * factor <= sheet_m / 5)


def draw(axes: Axes, shapes: ArrayLike, fill: str, edge: str, weight: float = 1) -> PathPatch:
    """All shapes as one path, which is quick for a whole town. Lines are thinner on a map of a larger area."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(shapes)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1), Outline.MOVETO, Outline.LINETO)
    width = weight * np.clip(150 / np.ptp(axes.get_xlim()), 0.05, 0.6)
    patch = PathPatch(Outline(points, codes), facecolor=fill, edgecolor=edge, linewidth=width)
    axes.add_artist(patch)
    return patch


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", bbox_inches="tight", pad_inches=0.04, metadata={"Software": None})
    return buffer.getvalue()
