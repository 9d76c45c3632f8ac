"""The maps of the sun and of a design, as pictures."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex

from gis.export.colours import INK, POWER, SUN, even_breaks
from gis.export.styles import (
    HEAT_SOURCES,
    LOADINGS,
    NO_HEAT,
    OTHER_HEAT,
    OTHER_SOURCE,
    OUTLINE,
    PV_FACADE,
    PV_ROOF,
    pipe_width_mm,
)
from gis.site import Grid
from urbanhub.report.sheet import (
    MOST_LABELS,
    colour_bar,
    district_sheet,
    draw,
    empty_sheet,
    lay,
    png,
    with_legend,
    write_names,
)
from urbanhub.report.words import network_words
from urbanhub.results.result import Result

MOST_CELLS = 2_000
"""Along one side; a larger raster is thinned to about the picture's own pixels."""

CHILLED = "#8ccbf0"


def solar_plan(result: Result, grid: Grid) -> bytes:
    """The year's irradiation of roofs and ground."""
    rows, columns = grid.values.shape
    east_m, south_m = grid.west_m + columns * grid.cell_m, grid.north_m - rows * grid.cell_m
    figure, axes = empty_sheet(result, (grid.west_m, south_m, east_m, grid.north_m))
    breaks = even_breaks(grid.values)
    step = math.ceil(max(rows, columns) / MOST_CELLS)
    ramp, extent = LinearSegmentedColormap.from_list("sun", SUN), (grid.west_m, east_m, south_m, grid.north_m)
    cells, scale = grid.values[::step, ::step], Normalize(0, breaks[-1])
    image = axes.imshow(cells, ramp, scale, extent=extent, interpolation_stage="data")  # One band, and not four.
    draw(axes, result.buildings.geometry, "none", INK)

    bar = colour_bar(figure, image, "Sun on roofs and ground, kWh/m² a year")
    bar.set_ticks(breaks[:: 1 + (len(breaks) > 6)].tolist())
    bar.ax.xaxis.set_major_formatter("{x:,.0f}")
    return png(figure)


def design_plan(result: Result) -> bytes:
    """Where the PV goes, and the heat network if there is one."""
    figure, axes, entries = district_sheet(result)
    entries["Studied buildings"] = draw(axes, result.buildings.geometry, "white", OUTLINE)
    if len(arrays := result.tables.get("pv_arrays", gpd.GeoDataFrame())):
        for kind, colour, edge, weight in (("roof", PV_ROOF, "none", 1), ("facade", PV_FACADE, PV_FACADE, 5)):
            if len(chosen := arrays[arrays["kind"] == kind]):
                entries[f"PV on the {kind}"] = draw(axes, chosen.geometry, colour, edge, weight)
    if len(pipes := result.tables.get("pipes", ())):
        entries[network_words(result.summary.get("hub", {}))[0].capitalize()] = lay(axes, pipes, 1.2)
    return png(with_legend(figure, entries))


def heat_plan(result: Result) -> bytes:
    """Buildings by their main source of heat, pipes by their diameter, and the plant sites."""
    figure, axes, entries = district_sheet(result)
    sources = result.buildings["heat_source"]
    kinds = [(label, sources == technology, colour) for technology, (label, colour) in HEAT_SOURCES.items()]
    kinds.append((OTHER_HEAT, sources.notna() & ~sources.isin(HEAT_SOURCES), OTHER_SOURCE))
    kinds.append((NO_HEAT, sources.isna(), "white"))
    if network_words(result.summary["hub"])[1] == "cold":
        joins = result.buildings["heat_network"].notna()
        kinds = [("Cooling network", joins, CHILLED), ("Stands alone", ~joins, "white")]
    for label, rows, colour in kinds:
        if rows.any():
            entries[label] = draw(axes, result.buildings.geometry[rows], colour, OUTLINE)
    if len(pipes := result.tables.get("pipes", ())):
        sizes = dict(list(pipes.groupby("diameter_mm")))
        for diameter_mm, alike in sizes.items():
            sample = lay(axes, alike, pipe_width_mm(diameter_mm) * 72 / 25.4)
            if diameter_mm in (min(sizes), max(sizes)):
                entries[f"Pipe, DN {diameter_mm:.0f}"] = sample
    if len(sites := result.tables.get("plant_sites", ())):
        used = sites["network"].notna()
        for label, rows, colour in (("Plant site", used, INK), ("Plant site, not joined", ~used, "white")):
            if rows.any():
                marker: dict[str, Any] = {"color": colour, "markeredgecolor": INK, "markersize": 7, "zorder": 4}
                (entries[label],) = axes.plot(*shapely.get_coordinates(sites.geometry[rows]).T, "D", **marker)
        write_names(axes, sites["site"], sites.geometry, above_pt=12)
    return png(with_legend(figure, entries))


def hubs_plan(result: Result, saving_percent: pd.Series) -> bytes:
    """Each hub's outline, and its buildings in the colour of its saving."""
    figure, axes, _ = district_sheet(result)
    hubs, members = result.tables["hubs"], result.buildings.groupby("hub").indices
    low, high = saving_percent.fillna(saving_percent.mean()).fillna(0).agg(["min", "max"])
    ramp = LinearSegmentedColormap.from_list("saving", POWER[1:]).with_extremes(bad="white")
    colours = ScalarMappable(Normalize(math.floor(low), math.floor(high) + 1), ramp)
    footprints = result.buildings.geometry.to_numpy()
    for hub, colour in zip(hubs["hub"], colours.to_rgba(saving_percent.to_numpy()), strict=True):
        draw(axes, footprints[members[hub]], to_hex(colour), "white", 0.5)
    draw(axes, hubs.geometry, "none", INK).set_linewidth(0.7 if len(hubs) <= MOST_LABELS else 0.3)
    write_names(axes, hubs["hub"], hubs.centroid)
    colour_bar(figure, colours, "Saving against today, % of the yearly cost")
    return png(figure)


def lines_plan(result: Result) -> bytes:
    """The lines in the colour of their loading, with the hubs and the link."""
    figure, axes, entries = district_sheet(result)
    hubs, lines = result.tables["hubs"], result.tables["lines"]
    entries["Studied buildings"] = draw(axes, result.buildings.geometry, "white", OUTLINE)
    draw(axes, hubs.geometry, "none", OUTLINE)
    if len(unused := lines[lines["state"] == "unused"]):
        entries["Not in use"] = lay(axes, unused, 1.5, OUTLINE)
    classes = np.searchsorted(
        [highest for _, highest, _ in LOADINGS], lines["loading"].where(lines["state"] != "unused")
    )
    for number, (label, _, colour) in enumerate(LOADINGS):
        if (classes == number).any():
            entries[label] = lay(axes, lines[classes == number], 3.5, colour)
    marker: dict[str, Any] = {"color": INK, "markeredgecolor": "white", "zorder": 4}
    link = lines.geometry.iloc[0].coords[0]
    (entries["Upstream link"],) = axes.plot(*link, "D", markersize=8, **marker)
    ends = [
        pd.Series(shapely.get_point(lines.geometry.to_numpy(), at), lines[end]) for end, at in (("from", 0), ("to", -1))
    ]
    stations = gpd.GeoSeries(pd.concat(ends).groupby(level=0).first()[hubs["hub"]])
    (entries["Transformer"],) = axes.plot(stations.x, stations.y, "o", markersize=6, **marker)
    write_names(axes, hubs["hub"], stations, above_pt=10)
    return png(with_legend(figure, entries))
