"""The maps of a heat plan, as pictures."""

from itertools import pairwise

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gis.core.types import Bools, Floats
from gis.export.colours import HEAT, INK, shades
from gis.export.styles import CLASSES, HEAT_SOURCES, OTHER_HEAT, OTHER_SOURCE, OUTLINE, ZONES
from urbanhub.report.sheet import Legend, district_sheet, draw, lay, png, with_legend, write_names
from urbanhub.results.result import Result

LABELLED_ZONES = 4
"""Of each kind, so many of the largest zones carry their name."""
MARGINS = (-np.inf, -0.3, -0.15, 0.0, 0.15)
MARGIN_LOOKS = (
    ("Over 30 % more", "#1f5a96"),
    ("15 to 30 % more", "#74b2da"),
    ("Up to 15 % more", "#b9c9c4"),
    ("Up to 15 % less", "#f09a5a"),
    ("Over 15 % less", "#a93a2e"),
)


def zones_map(result: Result) -> bytes:
    figure, axes, entries = district_sheet(result)
    zones, tables = result.tables["zones"], result.tables
    for (zone, grade), (text, colour) in ZONES.items():
        if len(alike := zones[(zones["zone"] == zone) & (zones["grade"] == grade)]):
            entries[text] = draw(axes, alike.geometry, colour, colour)
    draw(axes, result.buildings.geometry, "#00000022", "none")
    if "pipes" in tables:
        entries["Pipe"] = lay(axes, tables["pipes"], 1.0)
    if len(used := tables["plant_sites"].dropna(subset="network")):
        xy = shapely.get_coordinates(used.geometry).T
        (entries["Plant"],) = axes.plot(*xy, "D", color=INK, markeredgecolor="white", markersize=7, zorder=4)
    largest = zones.groupby("zone").head(LABELLED_ZONES)
    write_names(axes, largest["name"], largest.representative_point())
    return png(with_legend(figure, entries))


def margins_map(result: Result) -> bytes:
    figure, axes, entries = _town_sheet(result)
    buildings = result.buildings
    number = np.searchsorted(MARGINS[1:], 1 - buildings["network_cost"] / buildings["individual_cost"])
    for at, (text, colour) in enumerate(MARGIN_LOOKS):
        if (rows := (number == at) & buildings["network_cost"].notna()).any():
            entries[text] = draw(axes, buildings.geometry[rows], colour, "none")
    return png(with_legend(figure, entries))


def density_map(result: Result, layer: str) -> bytes:
    figure, axes, entries = _town_sheet(result)
    areas = result.tables[layer]
    for text, colour, rows in _classes(areas["heat_mwh_ha"].to_numpy(), "heat_mwh_ha"):
        entries[text] = draw(axes, areas.geometry[rows], colour, "white")
    return png(with_legend(figure, entries))


def street_map(result: Result) -> bytes:
    figure, axes, entries = _town_sheet(result)
    draw(axes, result.buildings.geometry, "#e3e5e8", "none")
    streets = result.tables["street_heat"]
    for text, colour, rows in _classes(streets["heat_mwh_m"].to_numpy(), "heat_mwh_m"):
        entries[text] = lay(axes, streets[rows].explode(), 6, colour)
    return png(with_legend(figure, entries))


def carriers_map(result: Result) -> bytes:
    figure, axes, entries = _town_sheet(result)
    blocks = result.tables["block_heat"]
    kinds = [(text, colour, blocks["today_heating"] == it) for it, (text, colour) in HEAT_SOURCES.items()]
    for text, colour, rows in (*kinds, (OTHER_HEAT, OTHER_SOURCE, ~blocks["today_heating"].isin(HEAT_SOURCES))):
        if rows.any():
            entries[text] = draw(axes, blocks.geometry[rows], colour, OUTLINE)
    return png(with_legend(figure, entries))


def _town_sheet(result: Result) -> tuple[Figure, Axes, Legend]:
    """Its legend is for the classes alone."""
    figure, axes, _ = district_sheet(result)
    return figure, axes, {}


def _classes(values: Floats, column: str) -> list[tuple[str, str, Bools]]:
    """The label, the colour and the rows of each class that has any."""
    bounds = CLASSES[column][0]
    texts = [f"{low:,g} to {high:,g}" for low, high in pairwise(bounds)] + [f"Over {bounds[-1]:,g}"]
    colours, number = shades(HEAT, (np.arange(len(texts)) + 0.5) / len(texts)), np.searchsorted(bounds[1:], values)
    return [(texts[at], colours[at], number == at) for at in np.unique(number)]
