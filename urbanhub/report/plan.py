"""Maps in plan, as pictures with a legend, a north arrow and a scale."""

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
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from gis.export.colours import INK, NEUTRAL, POWER, SUN, even_breaks
from gis.export.styles import (
    HEAT_SOURCES,
    LOADINGS,
    NO_HEAT,
    OTHER_HEAT,
    OTHER_SOURCE,
    OUTLINE,
    PIPE,
    PV_FACADE,
    PV_ROOF,
    pipe_width_mm,
)
from gis.site import Grid
from urbanhub.results.result import Result

SIZE_IN = (6.4, 6.4)
DPI = 200
MOST_CELLS = 2_000
"""Along one side; a larger raster is thinned to about the picture's own pixels."""
FRAME = (0.01, 0.15, 0.98, 1.15)
"""The most room that the map may take, above its legend. The picture is then cut to fit both."""
MOST_LABELS = 40
LEGIBLE = "[ -~\u00a1-\u024f\u0386-\u045f]{1,24}"

Legend = dict[str, PathPatch | Line2D]


def solar_plan(result: Result, grid: Grid) -> bytes:
    """The year's irradiation of roofs and ground."""
    rows, columns = grid.values.shape
    east_m, south_m = grid.west_m + columns * grid.cell_m, grid.north_m - rows * grid.cell_m
    figure, axes = _sheet(result, (grid.west_m, south_m, east_m, grid.north_m))
    breaks = even_breaks(grid.values)
    step = math.ceil(max(rows, columns) / MOST_CELLS)
    ramp, extent = LinearSegmentedColormap.from_list("sun", SUN), (grid.west_m, east_m, south_m, grid.north_m)
    image = axes.imshow(grid.values[::step, ::step], ramp, Normalize(0, breaks[-1]), extent=extent)
    _draw(axes, result.buildings.geometry, "none", INK)

    bar = _colour_bar(figure, image, "Sun on roofs and ground, kWh/m² a year")
    bar.set_ticks(breaks[:: 1 + (len(breaks) > 6)].tolist())
    bar.ax.xaxis.set_major_formatter("{x:,.0f}")
    return _png(figure)


def design_plan(result: Result) -> bytes:
    """Where the PV goes, and the heat network if there is one."""
    figure, axes, entries = _district_sheet(result)
    entries["Studied buildings"] = _draw(axes, result.buildings.geometry, "white", OUTLINE)
    if len(arrays := result.tables.get("pv_arrays", gpd.GeoDataFrame())):
        for kind, colour, edge, weight in (("roof", PV_ROOF, "none", 1), ("facade", PV_FACADE, PV_FACADE, 5)):
            if len(chosen := arrays[arrays["kind"] == kind]):
                entries[f"PV on the {kind}"] = _draw(axes, chosen.geometry, colour, edge, weight)
    if len(pipes := result.tables.get("pipes", ())):
        entries["Heat network"] = _lay(axes, pipes, 1.2)
    return _png(_with_legend(figure, entries))


def heat_plan(result: Result) -> bytes:
    """Buildings by their main source of heat, pipes by their diameter, and the plant sites."""
    figure, axes, entries = _district_sheet(result)
    sources = result.buildings["heat_source"]
    kinds = [(label, sources == technology, colour) for technology, (label, colour) in HEAT_SOURCES.items()]
    kinds.append((OTHER_HEAT, sources.notna() & ~sources.isin(HEAT_SOURCES), OTHER_SOURCE))
    for label, rows, colour in (*kinds, (NO_HEAT, sources.isna(), "white")):
        if rows.any():
            entries[label] = _draw(axes, result.buildings.geometry[rows], colour, OUTLINE)
    if len(pipes := result.tables.get("pipes", ())):
        sizes = dict(list(pipes.groupby("diameter_mm")))
        for diameter_mm, alike in sizes.items():
            sample = _lay(axes, alike, pipe_width_mm(diameter_mm) * 72 / 25.4)
            if diameter_mm in (min(sizes), max(sizes)):
                entries[f"Pipe, DN {diameter_mm:.0f}"] = sample
    if len(sites := result.tables.get("plant_sites", ())):
        used = sites["network"].notna()
        for label, rows, colour in (("Plant site", used, INK), ("Plant site, not joined", ~used, "white")):
            if rows.any():
                marker: dict[str, Any] = {"color": colour, "markeredgecolor": INK, "markersize": 7, "zorder": 4}
                (entries[label],) = axes.plot(*shapely.get_coordinates(sites.geometry[rows]).T, "D", **marker)
        _label(axes, sites["site"], sites.geometry, above_pt=12)
    return _png(_with_legend(figure, entries))


def hubs_plan(result: Result, saving_percent: pd.Series) -> bytes:
    """Each hub's outline, and its buildings in the colour of its saving."""
    figure, axes, _ = _district_sheet(result)
    hubs, members = result.tables["hubs"], result.buildings.groupby("hub").indices
    low, high = saving_percent.fillna(saving_percent.mean()).fillna(0).agg(["min", "max"])
    ramp = LinearSegmentedColormap.from_list("saving", POWER[1:]).with_extremes(bad="white")
    colours = ScalarMappable(Normalize(math.floor(low), math.floor(high) + 1), ramp)
    footprints = result.buildings.geometry.to_numpy()
    for hub, colour in zip(hubs["hub"], colours.to_rgba(saving_percent.to_numpy()), strict=True):
        _draw(axes, footprints[members[hub]], to_hex(colour), "white", 0.5)
    _draw(axes, hubs.geometry, "none", INK).set_linewidth(0.7 if len(hubs) <= MOST_LABELS else 0.3)
    _label(axes, hubs["hub"], hubs.centroid)
    _colour_bar(figure, colours, "Saving against today, % of the yearly cost")
    return _png(figure)


def lines_plan(result: Result) -> bytes:
    """The lines in the colour of their loading, with the hubs and the link."""
    figure, axes, entries = _district_sheet(result)
    hubs, lines = result.tables["hubs"], result.tables["lines"]
    entries["Studied buildings"] = _draw(axes, result.buildings.geometry, "white", OUTLINE)
    _draw(axes, hubs.geometry, "none", OUTLINE)
    classes = np.searchsorted([highest for _, highest, _ in LOADINGS], lines["loading"])
    for number, (label, _, colour) in enumerate(LOADINGS):
        if (classes == number).any():
            entries[label] = _lay(axes, lines[classes == number], 3.5, colour)
    marker: dict[str, Any] = {"color": INK, "markeredgecolor": "white", "zorder": 4}
    link = lines.geometry.iloc[0].coords[0]
    (entries["Upstream link"],) = axes.plot(*link, "D", markersize=8, **marker)
    fed = lines[lines["to"].isin(hubs["hub"])]
    stations = gpd.GeoSeries(shapely.get_point(fed.geometry.to_numpy(), -1))
    (entries["Transformer"],) = axes.plot(stations.x, stations.y, "o", markersize=6, **marker)
    _label(axes, fed["to"], stations, above_pt=10)
    return _png(_with_legend(figure, entries))


def _district_sheet(result: Result) -> tuple[Figure, Axes, Legend]:
    """A map with the neighbours, and room for the buildings and any network."""
    networks = [result.tables[name] for name in ("pipes", "plant_sites", "lines") if name in result.tables]
    layers = [result.buildings, *networks]
    west, south, east, north = shapely.total_bounds(np.concatenate([layer.geometry.to_numpy() for layer in layers]))
    margin_m = 0.08 * max(east - west, north - south)
    figure, axes = _sheet(result, (west - margin_m, south - margin_m, east + margin_m, north + margin_m))
    axes.set_facecolor("#f4f5f7")
    entries: Legend = {}
    if len(context := result.tables.get("context", ())):
        entries["Neighbours"] = _draw(axes, context.geometry, NEUTRAL, NEUTRAL)
    return figure, axes, entries


def _with_legend(figure: Figure, entries: Legend) -> Figure:
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0.01, 0.14), "ncols": 2, "columnspacing": 1}
    figure.legend(entries.values(), entries, frameon=False, fontsize=11, labelcolor=INK, handlelength=1.2, **place)
    return figure


def _colour_bar(figure: Figure, colours: ScalarMappable, label: str) -> Colorbar:
    bar = figure.colorbar(colours, figure.add_axes((0.05, 0.095, 0.58, 0.022)), location="bottom")
    bar.ax.tick_params(labelsize=11, colors=INK)
    bar.set_label(label, size=11, color=INK)
    bar.outline.set_visible(False)
    return bar


def _lay(axes: Axes, pipes: gpd.GeoDataFrame, width_pt: float, hue: str = PIPE) -> Line2D:
    """Draws pipes or lines, thinner on a map of a larger area, and returns a sample for the legend."""
    width_pt *= np.clip(600 / np.ptp(axes.get_xlim()), 0.3, 1)
    lines = [shapely.get_coordinates(line) for line in pipes.geometry]
    for colour, width, order in (("white", width_pt + 0.8, 2), (hue, width_pt, 2.5)):
        layer = LineCollection(lines, colors=colour, linewidths=width, capstyle="round", zorder=order)
        axes.add_collection(layer, autolim=False)
    return Line2D([], [], color=hue, linewidth=width_pt)


def _label(axes: Axes, names: pd.Series, points: gpd.GeoSeries, above_pt: float = 0) -> None:
    """Names on the map, if they are few and short, and in the alphabets that matplotlib's font has."""
    if len(names) <= MOST_LABELS and names.str.fullmatch(LEGIBLE).all():
        look: dict[str, Any] = {"ha": "center", "va": "center", "size": 9, "color": INK, "parse_math": False}
        halo = [withStroke(linewidth=2.5, foreground="white")]
        for text, point in zip(names, points, strict=True):
            axes.annotate(text, point.coords[0], (0, above_pt), textcoords="offset points", path_effects=halo, **look)


def _sheet(result: Result, bounds: tuple[float, float, float, float]) -> tuple[Figure, Axes]:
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


def _draw(axes: Axes, shapes: ArrayLike, fill: str, edge: str, weight: float = 1) -> PathPatch:
    """All shapes as one path, which is quick for a whole town. Lines are thinner on a map of a larger area."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(shapes)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1), Outline.MOVETO, Outline.LINETO)
    width = weight * np.clip(150 / np.ptp(axes.get_xlim()), 0.05, 0.6)
    patch = PathPatch(Outline(points, codes), facecolor=fill, edgecolor=edge, linewidth=width)
    axes.add_artist(patch)
    return patch


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", bbox_inches="tight", pad_inches=0.04, metadata={"Software": None})
    return buffer.getvalue()
