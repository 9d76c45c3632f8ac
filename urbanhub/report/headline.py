"""The first screen: the answer, and how sure it is."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gis.buildings.impute import guessed_shares
from urbanhub.report import heat_plan
from urbanhub.report.blocks import Fact
from urbanhub.report.regimes import are_alone
from urbanhub.report.words import NOTHING_KWH, count, currency, energy, listed, name, network_words, number, percent
from urbanhub.results.result import Result

NEEDS = ("heating", "hot_water", "cooling", "electricity")
CAUSES = {
    "renewal": "renewal", "heating": "other heating and cooling", "renovation": "renovation", "pv": "PV",
    "sharing": "sharing",
}  # fmt: skip
SMALLEST_CAUSE = 0.001
"""A smaller share of the saving is not named."""


@dataclass(frozen=True)
class Headline:
    answer: str
    facts: list[Fact]
    purchases: list[Fact]
    doubts: list[Fact]
    context: str = ""
    """What today is, and where the saving comes from."""


def headline(result: Result) -> Headline:
    if result.units is not None:
        hub, money = result.summary["hub"], currency(result.summary)
        answer = _answer(hub, money) + _joining(hub, len(result.buildings))
        doubts = [*_doubts(hub, money, is_by_hub=are_alone(result)), *_margin(hub), _guessed(result.buildings)]
        context = " ".join(filter(None, [_today(result), _causes(result, money)]))
        return Headline(answer, _outcomes(hub, money), _purchases(result.units), doubts, context)
    if "zones" in result.summary:
        return Headline(heat_plan.answer(result), heat_plan.facts(result), [], [], heat_plan.certainty(result))
    buildings = result.buildings
    if buildings.empty:
        return Headline("The sun on roofs and ground, over one year.", [], [], [])
    kwp, kwh = buildings["pv_potential_kwp"].sum(), buildings["pv_potential_kwh"].sum()
    answer = f"Roofs and facades have room for {number(kwp)}\u00a0kWp of PV, which would yield {energy(kwh)} a year."
    if not kwp:
        answer = "No roof or facade is suitable for PV."
    if "heating_kwh" in buildings:
        needs = [Fact(name(need), number(buildings[f"{need}_kwh"].sum() / 1000), "MWh a year") for need in NEEDS]
        total = sum(buildings[f"{need}_kwh"].sum() for need in NEEDS)
        return Headline(f"The district needs {energy(total)} a year. {answer}", needs, [], [])
    facts = [
        Fact("PV potential", number(kwp), "kWp"),
        Fact("Its output", number(kwh / 1000), "MWh a year"),
        Fact("Mean yield", number(kwh / kwp if kwp else None), "kWh/kWp a year"),
        Fact("Buildings with room for PV", number((buildings["pv_potential_kwp"] > 0).sum()), f"of {len(buildings):,}"),
    ]
    return Headline(answer, facts, [], [])


def _saving(hub: dict[str, Any]) -> int:
    """Of the figures as they are shown, so that the reader's own subtraction agrees."""
    return int(round(hub["today_cost"]) - round(hub["replay_cost"]))


def _carbon_kg(hub: dict[str, Any]) -> float:
    return float(hub.get("replay_carbon_kg", hub["carbon_kg"]))


def _today(result: Result) -> str:
    """Results of format 1 may not say what heats each building."""
    if "today_heating" not in result.buildings:
        return ""
    heated = result.buildings["today_heating"][result.buildings["heat_source"].notna()]
    if heated.empty:
        return ""
    systems = [f"{name(technology).lower()} in {how_many:,}" for technology, how_many in heated.value_counts().items()]
    assumed = len(heated) - result.summary["hub"]["today_known_buildings"]
    doubt = "" if not assumed else " (assumed)" if assumed == len(heated) else f" ({assumed:,} assumed)"
    return f"Today's heating: {listed(systems)} of {count(len(heated), 'building')}{doubt}, renewed as it wears out."


def _causes(result: Result, money: str) -> str:
    hub, vehicles = result.summary["hub"], result.summary["settings"].get("vehicles", {})
    is_shifted = "vehicles_kw" in result.hourly and vehicles.get("charging") == "shifted"
    labels = CAUSES | ({"pv": "PV with shifted charging"} if is_shifted else {})
    saved = {label: round(hub.get(f"saving_{cause}", 0)) for cause, label in labels.items()}
    least = SMALLEST_CAUSE * sum(map(abs, saved.values()))
    parts = [f"{label} {number(amount)}" for label, amount in saved.items() if abs(amount) > least]
    return f"Saved each year, in {money}: {listed(parts)}." if parts else ""


def _margin(hub: dict[str, Any]) -> list[Fact]:
    if hub.get("main_price_margin") is None:
        return []
    main, margin = name(hub["main_technology"]), hub["main_price_margin"]
    note = f"{main} could be this much dearer, and still pay against today."
    if next_best := hub.get("main_next_best"):
        turn = "be dropped" if next_best == "nothing" else f"give way to the {name(next_best).lower()}"
        note = f"{main}: this much dearer, about half would {turn}. It pays against today up to {percent(margin)}."
        margin = hub["main_next_best_margin"]
    return [Fact("Margin on the main price", percent(margin), "", note)]


def _answer(hub: dict[str, Any], money: str) -> str:
    saving, carbon_t = _saving(hub), (hub["today_carbon_kg"] - _carbon_kg(hub)) / 1000
    costs = f"saves {number(saving)} {money} a year" if saving >= 0 else f"costs {number(-saving)} {money} more a year"
    emits = f"emits {number(abs(carbon_t))}\u00a0t {'less' if carbon_t >= 0 else 'more'} CO₂e"
    return f"Against today, this design {costs} {'and' if (saving >= 0) == (carbon_t >= 0) else 'but'} {emits}."


def _joining(hub: dict[str, Any], buildings: int) -> str:
    if "network_buildings" not in hub:
        return ""
    if not hub["network_buildings"]:
        return f" It has no {network_words(hub)[0]}."
    return f" A {network_words(hub)[0]} joins {hub['network_buildings']:,} of {count(buildings, 'building')}."


def _against(value: float, other: float) -> str:
    """Such as `12 % below`. A share of what is not positive would mislead."""
    side = "below" if value <= other else "above"
    change = abs(value / other - 1) if other > 0 else None
    return side if change is None else f"{percent(change, int(change < 0.1))} {side}"


def _outcomes(hub: dict[str, Any], money: str) -> list[Fact]:
    saving, carbon_t, today_t = _saving(hub), _carbon_kg(hub) / 1000, hub["today_carbon_kg"] / 1000
    cost, today = hub["replay_cost"], hub["today_cost"]
    cost_note = f"cost is {_against(cost, today)} today's {number(today)}\u00a0{money}"
    carbon_note = f"{_against(carbon_t, today_t)} today's {number(today_t)}\u00a0t, net of exports"
    if credit_t := hub.get("export_credit_kg", 0) / 1000:
        carbon_note += f"; {number(carbon_t + credit_t)}\u00a0t before that credit"
    investment_note, total_note = "once, at the start", "energy, upkeep and repayments"
    if hub.get("grants"):
        investment_note += f"; grants pay {number(hub['grants'])} of it"
        total_note = f"to the owners; {number(hub['society_cost'])} to society, without grants"
    return [
        Fact("Investment", number(hub["investment"]), money, investment_note),
        Fact("Total cost", number(cost), f"{money} a year", total_note),
        Fact("Saving" if saving >= 0 else "Extra cost", number(abs(saving)), f"{money} a year", cost_note),
        Fact("Carbon", number(carbon_t), "t CO₂e a year", carbon_note),
    ]


def bought(units: pd.DataFrame) -> pd.DataFrame:
    """Those that are new. In results of format 1, all may be."""
    return units[units["state"] == "new"] if "state" in units else units


def purchases(units: pd.DataFrame) -> pd.DataFrame:
    """Each technology's `size`, `unit`, `investment` and number of `owners` among the buildings, the dearest first."""
    units = bought(units)
    units = units.assign(owners=units["building"] != "district", unit=units["unit"].replace("m2", "m²"))
    totals = units.groupby(["technology", "unit"], as_index=False)[["size", "investment", "owners"]].sum()
    return totals.sort_values("investment", ascending=False)


def _purchases(units: pd.DataFrame) -> list[Fact]:
    kept = units.drop(bought(units).index)["building"].nunique()
    return [
        Fact(
            name(row.technology), number(row.size), row.unit, count(row.owners, "building") if row.owners else "shared"
        )
        for row in purchases(units).itertuples()
    ] + [Fact("Existing heating is kept", "", "", count(kept, "building"))] * bool(kept)


def _doubts(hub: dict[str, Any], money: str, *, is_by_hub: bool) -> list[Fact]:
    gap = "With these inputs, no design is better by more than this."
    if is_by_hub:
        gap = "With these inputs, and each hub designed by itself, no design is better by more than this."
    if hub["gap"] is None:
        gap = "The search ended before it could prove how good this design is."
    if "time" in hub["status"]:
        gap += " The search stopped at its time limit."
    unserved = hub["unserved_kwh"]
    served = "all demand is met" if unserved < NOTHING_KWH else f"{energy(unserved)} of demand is not met"
    change = _against(hub["replay_cost"], hub["cost"])
    replay = f"The yearly cost over all 8,760 hours, {change} that on typical days; {served}."
    return [
        Fact("Proven gap", percent(hub["gap"], 2), "", gap),
        Fact("Full-year replay", number(hub["replay_cost"]), money, replay),
    ]


def _guessed(buildings: pd.DataFrame) -> Fact:
    shares = {what: percent(share, 0) for what, share in guessed_shares(buildings).items()}
    note = "Height is guessed for {height} of it, use for {use} and age for {age}."
    return Fact("Floor area with guesses", shares["any"], "", note.format(**shares))
