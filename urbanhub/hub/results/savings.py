"""The year's saving against today, split by its causes."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from urbanhub.hub.carriers import EMITTERS, LINE, MICROGRID, PIPE, REINFORCEMENT, THERMAL
from urbanhub.hub.dispatch.accounts import Account, Unit, metered
from urbanhub.hub.dispatch.today import as_today, today_account
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.hub.settings import Technology

CAUSES = ("renewal", "heating", "renovation", "pv", "sharing")
LEAST_SAVING = 0.5
"""Less in a year is rounding."""


def savings_of(problem: HubProblem, building: int, today: Account, design: Account, flows: Flows) -> dict[str, float]:
    """By cause, what a building saves behind its own meter, if its measures are taken one after another.

    The envelope comes first, with today's plant. The plant comes next: that is `renewal` if the building gets only
    technologies that it has, and otherwise `heating`. PV, wind, batteries and shifted charging come last.
    """
    rate = problem.settings.interest_rate
    renovated = today.cost(rate)
    if envelope := tuple(unit for unit in design.units if unit.technology.kind == "renovation"):
        renovated = today_account(problem, building, envelope[0].size).cost(rate) + Account(envelope, 0, 0).cost(rate)
    electrical = {"pv", *(unit.name for unit in design.units if _cause(unit.technology) == "pv")}
    units = tuple(unit for unit in design.units if unit.name not in electrical)
    thermal = {key: kw for key, kw in flows.items() if key[0] not in {*electrical, MICROGRID}}
    heated = metered(problem, units, thermal | as_today(problem, building)).cost(rate)
    is_renewal = {unit.kind for unit in units if unit not in envelope} <= {unit.name for unit in today.units}
    return {
        "renovation": today.cost(rate) - renovated,
        "renewal" if is_renewal else "heating": renovated - heated,
        "pv": heated - design.cost(rate),
    }


def district_savings(by_building: list[dict[str, float]], saving: float, network_cost: float) -> dict[str, float]:
    """`saving_<cause>`, which add up to the `saving`. A heat network is heating; whatever else is joint, sharing."""
    split = {cause: sum(own.get(cause, 0.0) for own in by_building) for cause in CAUSES}
    split["heating"] -= network_cost
    split["sharing"] = saving - sum(split.values())
    return {f"saving_{cause}": money for cause, money in split.items()}


def main_technology(units: list[Unit], hub: Mapping[str, Any], rate: float) -> dict[str, Any]:
    """Of the measures that pay against today: the technology with most investment, and its margin on price.

    That is the share by which its price could rise before the measures of its cause, taken together, stop paying.
    """
    paying = [unit for unit in units if unit.investment and hub[f"saving_{_cause(unit.technology)}"] > LEAST_SAVING]
    paying = [unit for unit in paying if unit.name not in (LINE, REINFORCEMENT)]  # They only make room for others.
    invested = Counter[str]()
    for unit in paying:
        invested.update({unit.name: round(unit.investment)})
    name = max(invested, key=invested.__getitem__, default=None)
    own = [unit for unit in paying if unit.name == name]
    capex = sum(unit.capex(rate) for unit in own)
    margin = hub[f"saving_{_cause(own[0].technology)}"] / capex if capex > 0 else None
    return {"main_technology": name, "main_price_margin": margin}


def _cause(technology: Technology) -> str:
    if technology.kind == "renovation":
        return "renovation"
    if technology.place == "district" and technology.kind != PIPE:
        return "sharing"
    is_thermal = technology.place != "building" or technology.kind in EMITTERS or set(technology.serves) & set(THERMAL)
    return "heating" if is_thermal else "pv"
