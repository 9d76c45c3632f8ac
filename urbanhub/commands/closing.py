"""The few lines that end a command: what was found, and where the files are."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    import pandas as pd

    from urbanhub.results.result import Result

SHOWN_WARNINGS = 12
SUN_AND_DEMAND = ["pv_potential_kwp", "pv_potential_kwh", "heating_kwh", "cooling_kwh"]


def say(lines: Iterable[str], stream: TextIO | None = None) -> None:
    """Print text that may hold the user's words, with nothing in it that a terminal would obey."""
    text = "\n".join(lines).replace("\u00a0", " ")
    print("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text), file=stream)


def closing(result: "Result", folder: Path, study: list[str]) -> list[str]:
    summary = result.summary
    paragraphs = [
        _findings(summary["totals"]),
        _design(result) if "hub" in summary else [],
        _station(summary.get("station_design")),
        _runs(result.studies.get(f"{summary['command']}.csv")),
        study,
        _warnings(summary["warnings"]),
        [f"Results are in {folder}: open report.html in a browser, or district.gpkg and solar.tif in QGIS."],
    ]
    return [line for paragraph in paragraphs if paragraph for line in ("", *paragraph)]


def _findings(totals: dict[str, Any]) -> list[str]:
    if not totals["buildings"]:
        return []
    kwp, mwh = totals["pv_potential_kwp"], totals["pv_potential_kwh"] / 1000
    lines = [
        f"Buildings     {totals['buildings']:,}, with {totals['floor_area_m2']:,.0f} m² of floor",
        f"PV potential  {kwp:,.0f} kWp, yielding {mwh:,.0f} MWh a year",
    ]
    if "heating_kwh" in totals:
        needs = ("heating", "hot_water", "cooling", "electricity")
        amounts = ", ".join(f"{need.replace('_', ' ')} {totals[f'{need}_kwh'] / 1000:,.0f}" for need in needs)
        lines.append(f"Demand        {amounts} MWh a year")
    return lines


def _design(result: "Result") -> list[str]:
    from urbanhub.report.headline import bought
    from urbanhub.report.regimes import are_alone, regime
    from urbanhub.report.words import currency, name

    assert result.units is not None
    money = f" {currency(result.summary)}"
    hub, units = result.summary["hub"], bought(result.units).groupby(["technology", "unit"])
    totals = units.agg(size=("size", "sum"), places=("size", "count"), investment=("investment", "sum"))
    lines = [f"{'Build':<26}{'size':>9}{'':5}{'units':>6}{'investment':>13}"]
    for (technology, unit), row in totals.sort_values("investment", ascending=False).iterrows():
        size = f"{row['size']:>9,.0f} {unit.replace('m2', 'm²'):<4}"
        lines.append(f"  {name(technology):<24}{size}{row['places']:>6,.0f}{row['investment']:>13,.0f}")

    def against(key: str, scale: float, unit: str) -> str:
        now, today = hub[f"replay_{key}"] * scale, hub[f"today_{key}"] * scale
        change = f" ({now / today - 1:+.0%})" if today > 0 else ""
        return f"{now:,.0f}{unit} a year, against {today:,.0f} today{change}"

    gap = "no bound was proven" if hub["gap"] is None else f"within {hub['gap']:.2%} of the best possible"
    gap += " for each hub by itself" * (hub["gap"] is not None and are_alone(result))
    unserved = f"{hub['unserved_kwh']:,.0f} kWh unserved"
    peak = f"{hub['peak_import_kw']:,.0f} kW, against {hub['today_peak_import_kw']:,.0f} today"
    return [
        *lines,
        "",
        *([f"Hubs          {hub['hubs']:,}, {regime(result)}"] if "hubs" in hub else []),
        f"Cost          {against('cost', 1, money)}",
        f"Carbon        {against('carbon_kg', 0.001, ' t')}",
        *([f"Peak import   {peak}"] if hub["peak_import_kw"] else []),
        f"Certainty     {gap}; on typical days it costs {hub['cost']:,.0f}; the year has {unserved}",
    ]


def _station(found: dict[str, float] | None) -> list[str]:
    if found is None:
        return []
    return [
        f"A design for the station's weather plans on {found['planned_cost']:,.0f} a year. In town it costs "
        f"{found['urban_cost']:,.0f}, with {found['urban_unserved_kwh']:,.0f} kWh unserved."
    ]


def _runs(runs: "pd.DataFrame | None") -> list[str]:
    """A study's table, cut down to what fits a terminal."""
    if runs is None:
        return []
    shown = runs.assign(carbon_t=runs["carbon_kg"] / 1000).dropna(axis="columns", how="all")
    wanted = ["cost", "carbon_t", "investment", "pv_kwp", "rank"] if "cost" in shown else SUN_AND_DEMAND
    table = shown.set_index("name").filter(wanted).astype(float).rename_axis(None)
    return str(table.to_string(float_format="{:,.0f}".format, na_rep="-")).splitlines()


def _warnings(warnings: list[str]) -> list[str]:
    if not warnings:
        return []
    hidden = len(warnings) - SHOWN_WARNINGS
    more = [f"  - and {hidden} more, in the report"] if hidden > 0 else []
    return ["Assumptions and warnings", *(f"  - {text}" for text in warnings[:SHOWN_WARNINGS]), *more]
