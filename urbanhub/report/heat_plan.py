"""What a zoning has found, in words and a few figures."""

import textwrap

from urbanhub.report.blocks import Fact
from urbanhub.report.words import count, currency, number, percent
from urbanhub.results.result import Result


def answer(result: Result) -> str:
    figures, buildings = result.summary["zones"], result.buildings
    heat_kwh, undecided = (
        buildings["heating_kwh"] + buildings["hot_water_kwh"],
        (buildings["zone"] == "undecided").sum(),
    )
    doubt = f" The choice is open for {count(undecided, 'building')}." if undecided else ""
    if not figures["network_buildings"]:
        return f"No new heat network pays.{doubt}"
    joined = buildings["heat_network"].isin(result.tables["plant_sites"]["site"])
    return (
        f"A heat network pays for {figures['network_buildings']:,} of {count(len(buildings), 'building')}, which need "
        f"{percent(heat_kwh[joined].sum() / heat_kwh.sum())} of the heat.{doubt}"
    )


def certainty(result: Result) -> str:
    figures = result.summary["zones"]
    text = f"At these prices, no other choice is better by more than {percent(figures['gap'], 2)} of the town's cost."
    if figures["sharing_error"] is None:
        return text
    return (
        f"{text} {count(figures['representatives'], 'building')} stand for all, which puts one building's margin "
        f"{percent(figures['sharing_error'], 1)} of its cost off on average."
    )


def facts(result: Result) -> list[Fact]:
    figures, yearly = result.summary["zones"], f"{currency(result.summary)} a year"
    cost = [Fact("Heating and cooling cost", number(figures["cost"]), yearly, "plant, energy and upkeep")]
    if not figures["network_buildings"]:
        return cost
    saving, mwh = figures["individual_cost"] - figures["cost"], figures["network_heat_kwh"] / 1000
    return [
        *cost,
        Fact("The networks save", number(saving), yearly, "against each building's best system of its own"),
        Fact("Heat delivered", number(mwh), "MWh a year"),
        Fact(
            "Trench",
            number(figures["network_length_m"]),
            "m",
            f"{number(mwh / figures['network_length_m'])} MWh/m a year",
        ),
    ]


def closing_lines(result: Result) -> list[str]:
    """The findings, for a terminal."""
    return [line for text in (answer(result), certainty(result)) for line in textwrap.wrap(text, 116)]
