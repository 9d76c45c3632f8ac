"""The solar map, the sky, and what PV could yield."""

import pandas as pd

from gis.export.colours import SUN
from urbanhub.report.blocks import Block, Chart, Column, Picture, Section, Table
from urbanhub.report.charts import BLUE, MONTHS, ORANGE, axis, bars, colour_bar, monthly_mwh, scale
from urbanhub.report.words import number
from urbanhub.results.result import Result

COMPASS = ("north", "east", "south", "west")


def section(result: Result, plan: bytes | None) -> Section | None:
    blocks: list[Block] = []
    lead = "How much sun reaches each place in a year, after the shade and reflections of its surroundings."
    if plan is not None:
        blocks.append(Picture("Solar map", "Also saved as solar_map.png, and as solar.tif for GIS.", plan))
    if "sky" in result.tables:
        blocks.append(_sky(result.tables["sky"]))
    if len(result.surfaces):
        blocks += [_months(result.hourly), _by_side(result.surfaces)]
        means = _sums(result.surfaces, result.surfaces["kind"])["irradiation_kwh_m2"]
        gets = " and ".join(f"{kind}s get {number(mean)}" for kind, mean in means.sort_index(ascending=False).items())
        lead = f"With shade and reflections, {gets} kWh/m² a year on average."
        lead += _on_flat_roofs(result.buildings)
    return Section("Sun", lead, blocks) if blocks else None


def _on_flat_roofs(buildings: pd.DataFrame) -> str:
    """A sentence on the roofs that are flat only because nothing describes them, if they are more than a few."""
    if "roof_shape" not in buildings:
        return ""
    share = buildings["footprint_m2"][buildings["roof_shape"] == "unknown"].sum() / buildings["footprint_m2"].sum()
    if not share >= 0.05:
        return ""
    return (
        f" By area, {100 * share:.0f} % of the roofs are taken as flat, since no file describes them. Where they are"
        " in fact pitched, their PV can be nearly twice what is shown. The columns roof_shape and roof_height describe"
        ' them, and site.default_roof_shape = "likely" guesses them.'
    )


def _sky(sky: pd.DataFrame) -> Chart:
    width_deg = sky["azimuth_to_deg"] - sky["azimuth_from_deg"]
    trace = {
        "type": "barpolar",
        "theta": sky["azimuth_from_deg"] + width_deg / 2,
        "width": width_deg,
        "base": 90 - sky["elevation_to_deg"],
        "r": sky["elevation_to_deg"] - sky["elevation_from_deg"],
        "marker": {
            "color": sky["irradiation_kwh_m2"],
            "cmin": 0,
            "cmax": sky["irradiation_kwh_m2"].max(),
            "colorscale": scale(SUN),
            "colorbar": colour_bar("kWh/m²") | {"len": 0.7, "x": 1.06},
            "line": {"color": "white", "width": 0.6},
        },
        "hovertemplate": "%{marker.color:.1f} kWh/m² a year<extra></extra>",
    }
    compass = {"tickvals": [0, 90, 180, 270], "ticktext": list("NESW"), "direction": "clockwise", "rotation": 90}
    polar = {
        "angularaxis": {**compass, "showgrid": False, "showline": False, "ticks": ""},
        "radialaxis": {"range": [0, 90], "visible": False},
        "barmode": "overlay",
    }
    caption = "A year of the open sky, patch by patch. The middle is overhead."
    layout = {"polar": polar, "margin": {"l": 28, "t": 28, "b": 28}}
    return Chart("Where the light comes from", caption, [trace], layout, height_px=500)


def _months(hourly: pd.DataFrame) -> Chart:
    series = (("pv_potential_kw", "On every suitable surface", ORANGE), ("pv_kw", "In the design", BLUE))
    traces = [bars(name, MONTHS, monthly_mwh(hourly[key]), hue, "MWh") for key, name, hue in series if key in hourly]
    layout = {"yaxis": axis("MWh a month", rangemode="nonnegative"), "hovermode": "x unified", "showlegend": True}
    return Chart("PV yield by month", "Electricity after the inverter.", traces, layout)


def _by_side(surfaces: pd.DataFrame) -> Table:
    quarter = ((surfaces["azimuth_deg"] + 45) // 90 % 4).fillna(0).astype(int)
    sides = ["Roofs", *(f"Facing {side}" for side in COMPASS)]
    sums = _sums(surfaces, (quarter + 1).where(surfaces["kind"] != "roof", 0))
    columns = [
        Column("Surface", "", pd.Series([sides[side] for side in sums.index])),
        Column("Area", "m²", sums["area_m2"]),
        Column("Sun", "kWh/m²", sums["irradiation_kwh_m2"]),
        Column("PV fits", "kWp", sums["pv_potential_kwp"]),
        Column("Yield", "MWh", sums["pv_potential_kwh"] / 1000),
    ]
    return Table("Roofs and facades", "Per year. Walls shared with a neighbour are left out.", columns, wide=False)


def _sums(surfaces: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Totals by group, but irradiation as a mean by area."""
    added = surfaces[["area_m2", "pv_potential_kwp", "pv_potential_kwh"]]
    sums = added.assign(sun_kwh=surfaces["irradiation_kwh_m2"] * surfaces["area_m2"]).groupby(groups).sum()
    return sums.assign(irradiation_kwh_m2=sums["sun_kwh"] / sums["area_m2"])
