"""Styles that QGIS applies by itself on opening our GeoPackage and rasters.

A style holds our own column names and numbers only, never the user's text.
"""

import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from gis.core.types import Floats
from gis.export import qml
from gis.export.colours import COLD, HEAT, INK, NEUTRAL, POWER, SUN, Ramp, even_breaks, quantile_breaks, shades
from gis.site import Grid

Layers = Mapping[str, pd.DataFrame]
Styles = Iterator[tuple[str, Element]]
"""A layer's renderers by name. The first is the default."""

OUTLINE = "#59636e"
PV_ROOF, PV_FACADE, PIPE = "#14435a", "#35a19b", "#8f2d0a"
HEAT_SOURCES = {
    "substation": ("Heat network", "#f0975f"),
    "air_heat_pump": ("Air heat pump", "#8ccbf0"),
    "ground_heat_pump": ("Ground heat pump", "#0072b2"),
    "gas_boiler": ("Gas boiler", "#6f6259"),
    "oil_boiler": ("Oil boiler", "#2b2622"),
    "wood_boiler": ("Wood boiler", "#a6761d"),
    "district_heating": ("District heating", "#d55e00"),
    "chp": ("CHP", "#cc79a7"),
    "electric_heater": ("Electric heater", "#f0e442"),
}
"""The label and the colour of a building by its `heat_source`."""
LOADINGS = (
    ("Loaded to 50 %", 0.5, "#4292c6"),
    ("Loaded 50 to 90 %", 0.9, "#e69f00"),
    ("Loaded over 90 %", 9.0, "#c0262d"),
)
"""The label, the highest `loading` and the colour of each class of lines."""
ZONES = {
    ("network", "firm"): ("Network, firm", "#d8643a"),
    ("network", "likely"): ("Network, likely", "#f3b183"),
    ("undecided", "open"): ("Undecided", "#f2e394"),
    ("individual", "likely"): ("Individual, likely", "#b5d8ec"),
    ("individual", "firm"): ("Individual, firm", "#5a9fd0"),
}
"""The label and the colour of a heat zone by its `zone` and its `grade`."""
CLASSES = {
    "heat_mwh_ha": ((0, 100, 250, 500, 1000, 2000), "MWh/ha"),
    "heat_mwh_m": ((0, 1, 2, 4, 8, 16), "MWh/m"),
}
"""The lower bounds of the classes of heat density, and their unit. They are fixed, so that towns can be compared."""
OTHER_HEAT, NO_HEAT, OTHER_SOURCE = "Another source", "No heating", "#009e73"
NAME_FIELDS = {"plant_sites": "site", "hubs": "hub", "zones": "name"}
"""The layers whose features are labelled."""
LABELS = {
    "height_m": "Height (m)",
    "floor_area_m2": "Floor area (m²)",
    "assumed": "Assumed or repaired",
    "area_m2": "Area (m²)",
    "tilt_deg": "Tilt (°)",
    "azimuth_deg": "Azimuth (° from true north)",
    "sky_view": "Sky view (0 to 1)",
    "irradiation_kwh_m2": "Irradiation (kWh/m² a year)",
    "pv_potential_kwp": "PV potential (kWp)",
    "pv_potential_kwh": "PV potential (kWh a year)",
    "pv_yield_kwh_kwp": "PV yield (kWh/kWp a year)",
    "pv_kwp": "PV chosen (kWp)",
    "pv_kwh": "PV output (kWh a year)",
    "heating_kwh": "Heating (kWh a year)",
    "heating_low_kwh": "Heating, low end of the 80 % range (kWh a year)",
    "heating_high_kwh": "Heating, high end of the 80 % range (kWh a year)",
    "cooling_kwh": "Cooling (kWh a year)",
    "hot_water_kwh": "Hot water (kWh a year)",
    "electricity_kwh": "Electricity (kWh a year)",
    "heat_source": "Heated mainly by",
    "network_heat_kwh": "Heat from the network (kWh a year)",
    "length_m": "Length (m)",
    "capacity_kw": "Capacity (kW)",
    "diameter_mm": "Nominal diameter (mm)",
    "peak_kw": "Highest flow (kW)",
    "heat_kwh": "Heat (kWh a year)",
    "loss_kwh": "Lost (kWh a year)",
    "linear_density_kwh_m": "Linear heat density (kWh/m a year)",
    "heat_mwh": "Heating and hot water (MWh a year)",
    "heat_mwh_ha": "Heat density (MWh/ha a year)",
    "heat_mwh_m": "Heat per metre (MWh/m a year)",
    "margin": "What a network saves, as a share of the cost",
    "rating_kw": "Rating (kW)",
    "loading": "Highest flow, as a share of the rating",
    "carried_kwh": "Electricity carried (kWh a year)",
}
_TABLE = """
CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
);
INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_ROW = """
INSERT INTO layer_styles
    (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault)
SELECT '', '', table_name, column_name, ?, ?, ? FROM gpkg_geometry_columns WHERE table_name = ?
"""


def style_layers(gpkg_path: Path, layers: Layers) -> None:
    """Add the table `layer_styles` to a GeoPackage that was just written from these layers."""
    rows = []
    for layer, frame in layers.items():
        shared = [qml.aliases({column: LABELS[column] for column in frame.columns if column in LABELS})]
        if layer in NAME_FIELDS:
            shared.append(qml.labels(NAME_FIELDS[layer], INK))
        for number, (name, renderer) in enumerate(_STYLES[layer](layers) if layer in _STYLES else ()):
            rows.append((name, qml.document(renderer, *shared), number == 0, layer))
    with closing(sqlite3.connect(gpkg_path)) as database, database:
        database.executescript(_TABLE)
        database.executemany(_ROW, rows)


def style_raster(tif_path: Path, grid: Grid) -> None:
    """Write `solar.qml` beside `solar.tif`, whose first band is this grid of annual irradiation."""
    breaks = even_breaks(grid.values)
    style = qml.pseudocolour(breaks, shades(SUN, breaks / breaks[-1]), "kWh/m²")
    tif_path.with_suffix(".qml").write_text(qml.document(style), "utf-8")


def pipe_width_mm(diameter_mm: float) -> float:
    """How wide a pipe is drawn."""
    return round(float(min(diameter_mm, 500) ** 0.75) / 20, 2)


def _buildings(layers: Layers) -> Styles:
    """Where a heat network was on offer, the first question is who joins it."""
    frame = layers["buildings"]
    sources = [("Source of heat", _heat_sources(frame["heat_source"]))] if "heat_source" in frame else []
    styles = list(_amounts(frame))
    yield from (sources + styles if "heat_network" in frame else styles + sources)


def _heat_sources(sources: pd.Series) -> Element:
    kinds = [(label, f"= '{name}'", colour, sources == name) for name, (label, colour) in HEAT_SOURCES.items()]
    others = sources.notna() & ~sources.isin(HEAT_SOURCES)
    kinds.append((OTHER_HEAT, f"NOT IN {tuple(HEAT_SOURCES)}", OTHER_SOURCE, others))
    kinds.append((NO_HEAT, "IS NULL", "#ffffff", sources.isna()))
    return qml.by_rule(
        [
            qml.Rule(label, f'"{sources.name}" {test}', qml.fill(colour, OUTLINE))
            for label, test, colour, rows in kinds
            if rows.any()
        ]
    )


def _amounts(frame: pd.DataFrame) -> Styles:
    for name, column, ramp in (("Heating", "heating_kwh", HEAT), ("Cooling", "cooling_kwh", COLD)):
        if column in frame and frame[column].any():
            breaks = quantile_breaks(frame[column] / frame["floor_area_m2"])
            yield f"{name} per floor area", _areas(f'"{column}" / "floor_area_m2"', breaks, ramp, "kWh/m²")
    for name, column in (("PV potential", "pv_potential_kwp"), ("PV chosen", "pv_kwp")):
        if column in frame:
            yield name, _areas(column, quantile_breaks(frame[column]), POWER, "kWp")


def _surfaces(layers: Layers) -> Styles:
    frame = layers["surfaces"]
    for name, column, classes, ramp, unit in (
        ("Irradiation", "irradiation_kwh_m2", even_breaks, SUN, "kWh/m²"),
        ("PV yield", "pv_yield_kwh_kwp", even_breaks, SUN, "kWh/kWp"),
        ("Cost of PV", "pv_cost_per_kwh", quantile_breaks, HEAT, "per kWh"),
    ):
        if column in frame:
            yield name, qml.in_order(_areas(column, classes(frame[column]), ramp, unit), "z_max($geometry)")


def _facade_lines(layers: Layers) -> Styles:
    """In the classes of the roofs, so that a colour means the same on both."""
    breaks = even_breaks(layers["surfaces"]["irradiation_kwh_m2"])
    lines = [qml.line(colour, INK) for colour in _classes(SUN, breaks)]
    yield "Irradiation", qml.graduated("irradiation_kwh_m2", breaks, lines, "kWh/m²")


def _pv_arrays(layers: Layers) -> Styles:
    roofs = qml.Rule("PV on a roof", "\"kind\" = 'roof'", qml.fill(PV_ROOF, PV_ROOF, 0.05))
    facades = qml.Rule("PV on a facade", "\"kind\" = 'facade'", qml.fill(PV_FACADE, PV_FACADE, 0.8))
    yield "PV arrays", qml.by_rule([roofs, facades])


def _context(layers: Layers) -> Styles:
    yield "Neighbours", qml.single(qml.fill(NEUTRAL, "#b4b9c0"))


def _pipes(layers: Layers) -> Styles:
    frame = layers["pipes"]
    sizes = [
        qml.Rule(f"DN {mm:.0f}", f'"diameter_mm" = {mm}', qml.line(PIPE, "#ffffff", pipe_width_mm(mm)))
        for mm in np.unique(frame["diameter_mm"])
    ]
    yield "Diameter", qml.by_rule(sizes)
    breaks = quantile_breaks(frame["linear_density_kwh_m"])
    lines = [qml.line(colour, INK) for colour in _classes(HEAT, breaks)]
    yield "Linear heat density", qml.graduated("linear_density_kwh_m", breaks, lines, "kWh/m")


def _lines(layers: Layers) -> Styles:
    lows = (0, *(highest for _, highest, _ in LOADINGS))
    rules = [
        qml.Rule(label, f'"loading" > {low} AND "loading" <= {highest}', qml.line(colour, "#ffffff"))
        for low, (label, highest, colour) in zip(lows, LOADINGS, strict=False)
    ]
    yield "Loading", qml.by_rule([*rules, qml.Rule("Not in use", '"loading" = 0', qml.line(OUTLINE, "#ffffff", 0.5))])


def _plant_sites(layers: Layers) -> Styles:
    joined = qml.Rule("On a network", '"network" IS NOT NULL', qml.diamond(INK, "#ffffff"))
    yield (
        "Plant sites",
        qml.by_rule([joined, qml.Rule("Not joined", '"network" IS NULL', qml.diamond("#ffffff", INK))]),
    )


def _hubs(layers: Layers) -> Styles:
    yield "Outlines", qml.single(qml.outline(INK, 0.4))
    yield "PV chosen", _areas("pv_kwp", quantile_breaks(layers["hubs"]["pv_kwp"]), POWER, "kWp")


def _zones(layers: Layers) -> Styles:
    rules = [
        qml.Rule(label, f"\"zone\" = '{zone}' AND \"grade\" = '{grade}'", qml.fill(colour, "#ffffff"))
        for (zone, grade), (label, colour) in ZONES.items()
    ]
    yield "Heat zones", qml.by_rule(rules)


def _density_breaks(frame: pd.DataFrame, column: str) -> Floats:
    bounds = CLASSES[column][0]
    return np.array([*bounds, max(2 * bounds[-1], np.ceil(frame[column].max()))], float)


def _heat_density(layers: Layers, layer: str = "heat_density") -> Styles:
    yield "Heat density", _areas("heat_mwh_ha", _density_breaks(layers[layer], "heat_mwh_ha"), HEAT, "MWh/ha")


def _block_heat(layers: Layers) -> Styles:
    yield from _heat_density(layers, "block_heat")
    yield "Today's heating", _heat_sources(layers["block_heat"]["today_heating"])


def _street_heat(layers: Layers) -> Styles:
    breaks = _density_breaks(layers["street_heat"], "heat_mwh_m")
    lines = [qml.line(colour, INK) for colour in _classes(HEAT, breaks)]
    yield "Heat per metre", qml.graduated("heat_mwh_m", breaks, lines, "MWh/m")


_STYLES: dict[str, Callable[[Layers], Styles]] = {
    "buildings": _buildings,
    "surfaces": _surfaces,
    "facade_lines": _facade_lines,
    "pv_arrays": _pv_arrays,
    "context": _context,
    "pipes": _pipes,
    "plant_sites": _plant_sites,
    "hubs": _hubs,
    "lines": _lines,
    "zones": _zones,
    "heat_density": _heat_density,
    "block_heat": _block_heat,
    "street_heat": _street_heat,
}


def _areas(expression: str, breaks: Floats, ramp: Ramp, unit: str) -> Element:
    return qml.graduated(expression, breaks, [qml.fill(colour, OUTLINE) for colour in _classes(ramp, breaks)], unit)


def _classes(ramp: Ramp, breaks: Floats) -> list[str]:
    """A colour for the middle of each class."""
    count = len(breaks) - 1
    return shades(ramp, (np.arange(count) + 0.5) / count)
