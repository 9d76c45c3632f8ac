"""Write `report.html` and `solar_map.png` from stored results.

To add a section, write a module in `sections/` and name it in `_sections`.
"""

import base64
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from gis.site import Grid
from urbanhub.report.blocks import Chart, Section
from urbanhub.report.charts import THEME
from urbanhub.report.headline import headline
from urbanhub.report.plan import solar_plan
from urbanhub.report.scene import scene
from urbanhub.report.sections import (
    assumptions,
    buildings,
    climate,
    compare,
    demand,
    design,
    hubs,
    network,
    operate,
    pareto,
    risk,
    sun,
    supply_curve,
    zones,
)
from urbanhub.report.words import count, number
from urbanhub.results.result import Result


def write_report(folder: Path, result: Result, solar_map: Grid | None) -> None:
    """`solar_map` is the year's irradiation of roofs and ground, in kWh/m². Without it there is no picture."""
    plan = None
    if solar_map is not None:
        plan = solar_plan(result, solar_map)
        (folder / "solar_map.png").write_bytes(plan)
    sections = _sections(result, plan)
    charts = [block for section in sections for block in section.blocks if isinstance(block, Chart)]
    assets = files(__package__) / "assets"
    page = _template((assets / "page.html").read_text("utf-8")).render(
        summary=result.summary,
        place=_place(result),
        headline=headline(result),
        scene=scene(result),
        sections=sections,
        charts={"theme": THEME, "figures": [{"data": chart.traces, "layout": chart.layout} for chart in charts]},
        style=(assets / "page.css").read_text("utf-8"),
        scripts=[get_plotlyjs(), *((assets / name).read_text("utf-8") for name in ("page.js", "scene.js"))],
    )
    (folder / "report.html").write_text(page, "utf-8", errors="replace", newline="\n")


def _sections(result: Result, plan: bytes | None) -> list[Section]:
    """A study comes first, since it is what was asked for."""
    sections = (
        zones.section(result),
        compare.section(result),
        pareto.section(result),
        risk.section(result),
        operate.section(result),
        network.section(result),
        design.section(result),
        hubs.section(result),
        sun.section(result, plan),
        supply_curve.section(result),
        climate.section(result),
        demand.section(result),
        buildings.section(result),
        assumptions.section(result),
    )
    return [section for section in sections if section]


def _place(result: Result) -> list[str]:
    site = result.summary["site"]
    north, east = site["latitude_deg"], site["longitude_deg"]
    words = [f"{abs(north):.3f}° {'NS'[north < 0]}, {abs(east):.3f}° {'EW'[east < 0]}", f"Weather: {site['weather']}"]
    if result.buildings.empty:
        return words
    floor_m2 = result.buildings["floor_area_m2"].sum()
    return [count(len(result.buildings), "building"), f"{number(floor_m2)} m² of floor", *words]


def _template(source: str) -> jinja2.Template:
    """Escapes all text. `tojson` leaves no character that could end a script."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"default": _listed, "separators": (",", ":")}
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["kind"] = lambda block: type(block).__name__.lower()
    return environment.from_string(source)


def _listed(array: Any) -> Any:
    return array.tolist()
