"""A plan as the tables that are published. Everything but `hub`'s own totals comes from the replay."""

from collections import defaultdict
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.carriers import ELECTRICITY, MICROGRID, NETWORK, PIPE, VEHICLES
from urbanhub.hub.dispatch.accounts import (
    aggregated,
    building_account,
    district_account,
    supplied,
    together,
    units_of,
)
from urbanhub.hub.dispatch.today import today_of
from urbanhub.hub.formulation.capacities import Built
from urbanhub.hub.formulation.electricity.pv import FACADE_TILT_DEG
from urbanhub.hub.formulation.modes import DEMAND_NAMES
from urbanhub.hub.formulation.units import CURTAILED, DISCHARGED, LEVEL, REJECTED
from urbanhub.hub.inputs.catalogue import PROVENANCE, size_unit
from urbanhub.hub.inputs.existing import KEPT, is_kept
from urbanhub.hub.inputs.limits import fuel_sign
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.renovation import RENOVATION, areas_m2, parts_of
from urbanhub.hub.lp.hourly_model import Flows, summed
from urbanhub.hub.plan import Plan
from urbanhub.hub.results.heat_network import network_results
from urbanhub.hub.results.indicators import Indicators, indicators, reimported
from urbanhub.hub.results.next_best import margins_of, middle_margin
from urbanhub.hub.results.savings import district_savings, main_technology, savings_of
from urbanhub.hub.settings import USUAL_FUELS

FLOW_NODES = {
    "electricity": "appliances",
    "hot_water": "hot_water_use",
    "heating": "space_heating",
    VEHICLES: "vehicles",
}
"""The final uses, under names that no carrier has."""

UNIT_COLUMNS = {
    "building": str, "technology": str, "size": float, "unit": str, "investment": float, "grant": float, "state": str,
    "price_source": str, "price_year": float, "vat": str,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class HubResults:
    units: pd.DataFrame
    """`building` (its id, or "district"), `technology`, `size`, `unit`, `investment`, `grant`, `state`, which is
    `new` or `kept`, and its technology's `price_source`, `price_year` and `vat`."""
    pv_kwp: Floats
    """New PV for each option."""
    hourly: pd.DataFrame
    """The district: `heating_kw`, `cooling_kw`, `hot_water_kw` and `electricity_kw` (demand, before any renovation),
    `vehicles_kw` if there are any, `pv_kw`, `pv_curtailed_kw`, `import_kw`, `export_kw`, each fuel's kW, `unserved_kw`,
    `local_price` and `today_import_kw`. Then
    `<unit>_<carrier>_kw`, what a unit gives to a carrier (negative if it takes), and `<store>_level_kwh`."""
    building_hourly: dict[str, Floats]
    """The same but those last two, each (buildings, hours). Import and export are at the building's own connection."""
    flows: pd.DataFrame
    """The year's energy as `source`, `target`, `kwh`, in which a store or a network shows only as its loss."""
    buildings: pd.DataFrame
    """A row per building: `id`, `today_cost`, `today_carbon_kg`, the indicators, what heats it, then and today, its
    `renovated_elements` and its `facade_pv_kwp`."""
    hub: dict[str, Any]
    indicators: Indicators
    """At the transformer."""
    tables: dict[str, pd.DataFrame]
    """`pipes` and `plant_sites`, if a heat network was on offer."""


def results(problem: HubProblem, plan: Plan) -> HubResults:
    design, operation, rate = plan.design, plan.operation, problem.settings.interest_rate
    built, count, air_c = design.built, len(problem.buildings), problem.series.air_c
    todays, today_kw = zip(*(today_of(problem, building) for building in range(count)), strict=True)
    solar_m2 = [solar_area_m2(problem, built, building) for building in range(count)]
    accounts = [building_account(problem, built, operation, building) for building in range(count)]
    rows = [
        {"id": problem.buildings["id"].iloc[b], "today_cost": today.cost(rate), "today_carbon_kg": today.carbon_kg}
        | indicators(problem, operation.flows[b], accounts[b], today, solar_m2[b], air_c[b])
        for b, today in enumerate(todays)
    ]
    by_building, network = pd.DataFrame(rows), network_results(problem, plan)

    flows, account, today = aggregated(operation.flows), district_account(problem, built, operation), together(todays)
    named, named_by_building = _by_technology(flows), [_by_technology(own) for own in operation.flows[:count]]
    hourly = pd.DataFrame(_columns(problem, named) | {"local_price": operation.local_price})
    hourly["today_import_kw"] = np.maximum(sum(today_kw), 0)
    own = [_columns(problem, own_flows) for own_flows in named_by_building]
    savings = [savings_of(problem, b, todays[b], accounts[b], operation.flows[b]) for b in range(count)]
    sources = pd.array([_heat_source(problem, own_flows) for own_flows in named_by_building], "str")
    on_facades = problem.pv_options["tilt_deg"].to_numpy() >= FACADE_TILT_DEG
    zeros = np.zeros(problem.series.hours, np.float32)
    names = dict.fromkeys(name for columns in own for name in columns)
    building_hourly = {name: np.array([columns.get(name, zeros) for columns in own], np.float32) for name in names}
    hub = {
        "status": design.status,
        "method": design.method,
        "objective": problem.settings.objective,
        **{name: design.totals[name] for name in ("cost", "carbon_kg", "capex", "opex", "investment")},
        "bound": design.bound if np.isfinite(design.bound) else None,
        "gap": design.gap if np.isfinite(design.bound) else None,
        "typical_days": len(design.days.weights),
        "replay_cost": account.cost(rate),
        "replay_carbon_kg": account.carbon_kg,
        "unserved_kwh": round(float(hourly["unserved_kw"].sum()), 3),
        "today_cost": today.cost(rate),
        "today_opex": today.opex,
        "today_carbon_kg": today.carbon_kg,
        **peaks(hourly),
        "today_known_buildings": int((problem.buildings["heating_is_named"] & pd.notna(sources)).sum()),
        "export_credit_kg": account.credit_kg,
        "today_export_credit_kg": today.credit_kg,
        "grants": sum(unit.grant for unit in account.units),
        "society_cost": account.society_cost(rate),
        "today_society_cost": today.society_cost(rate),
        "facade_pv_kwp": float(built.pv_kwp @ on_facades),
        **district_savings(savings, today.cost(rate) - account.cost(rate), network.hub.get("network_cost", 0.0)),
        **network.hub,
    }
    hub |= main_technology(list(account.units), hub, rate)
    hub |= middle_margin(margins_of(problem, plan, hub["main_technology"]))
    return HubResults(
        _units(problem, built),
        built.pv_kwp,
        hourly,
        building_hourly,
        _annual_flows(problem, named),
        by_building.astype(dict.fromkeys(by_building.columns[1:], float)).assign(
            heat_source=sources,
            today_heating=pd.array(problem.buildings["today_heating"], "str"),
            renovated_elements=pd.array([_renovated_elements(problem, built, b) for b in range(count)], "str"),
            facade_pv_kwp=np.bincount(problem.pv_options["building"], built.pv_kwp * on_facades, count).astype(float),
            **network.buildings,
        ),
        hub,
        indicators(problem, flows, account, today, sum(solar_m2), air_c.mean(axis=0, dtype=float))
        | reimported(building_hourly["export_kw"], hourly["export_kw"].to_numpy()),
        network.tables,
    )


def peaks(hourly: pd.DataFrame) -> dict[str, float]:
    """The highest import, today and by the design."""
    return {f"{when}peak_import_kw": float(hourly[f"{when}import_kw"].max()) for when in ("today_", "")}


def _units(problem: HubProblem, built: Built) -> pd.DataFrame:
    rows = [
        (building, unit.kind, unit.size, size_unit(unit.technology), unit.investment, unit.grant, *about)
        for owner, building in problem.owners.items()
        for unit in units_of(problem, built, owner)
        for about in [("kept" if is_kept(unit.technology) else "new", *attrgetter(*PROVENANCE)(unit.technology))]
    ]
    return pd.DataFrame(rows, columns=list(UNIT_COLUMNS)).astype(UNIT_COLUMNS)


def _renovated_elements(problem: HubProblem, built: Built, building: int) -> str:
    row, size_m2 = problem.buildings.iloc[building], built.sizes[building].get(RENOVATION)
    return "; ".join(parts_of(row, size_m2) or areas_m2(row)) if size_m2 else ""


def _by_technology(flows: Flows) -> Flows:
    """With each kept unit's flows added to those of the new units of its technology."""
    named: Flows = {}
    for (name, carrier), kw in flows.items():
        named = summed(named, {(name.removeprefix(KEPT), carrier): kw})
    return named


def _heat_source(problem: HubProblem, flows: Flows) -> str | None:
    """The technology that gives a building the most heat and hot water."""
    given_kwh = {
        name: sum(float(np.sum(flows.get((name, carrier), 0.0))) for carrier in ("heat", "hot_water"))
        for name, technology in problem.technologies.items()
        if technology.kind != "renovation"
    }
    most = max(given_kwh, key=given_kwh.__getitem__)
    return most if given_kwh[most] > 0.5 else None


def solar_area_m2(problem: HubProblem, built: Built, building: int) -> float:
    rows = problem.options_of(building)
    options = problem.pv_options.iloc[rows]
    modules = (built.pv_kwp[rows] + options["existing_kwp"]) * options["module_area_m2"] / options["max_kwp"]
    collectors = [m2 for name, m2 in built.sizes[building].items() if problem.technologies[name].kind == "collector"]
    return float(modules.sum() + sum(collectors))


def _columns(problem: HubProblem, flows: Flows) -> dict[str, Floats]:
    hours = problem.series.hours
    rest, zeros = dict(flows), np.zeros(hours)
    net_kw = -supplied(flows, ELECTRICITY, hours)
    in_use = {*problem.tariffs.fuels, *(carrier for _, carrier in flows)}
    fuels = [fuel for fuel in problem.fuels.index if fuel in in_use or fuel not in USUAL_FUELS]
    demands = {name: 0.0 - rest.pop((name, carrier), zeros) for carrier, name in DEMAND_NAMES.items()}
    columns = {f"{name}_kw": demands[name] for name in ("heating", "cooling", "hot_water", "electricity")}
    if (VEHICLES, ELECTRICITY) in rest:
        columns["vehicles_kw"] = 0.0 - rest.pop((VEHICLES, ELECTRICITY))
    columns |= {
        "pv_kw": rest.pop(("pv", ELECTRICITY), zeros),
        "pv_curtailed_kw": np.maximum(rest.pop(("pv", CURTAILED), zeros), 0),
        "import_kw": np.where(net_kw > 0, net_kw, 0.0),
        "export_kw": np.where(net_kw < 0, -net_kw, 0.0),
        **{f"{fuel}_kw": 0.0 + fuel_sign(fuel) * supplied(flows, fuel, hours) for fuel in fuels},
        "unserved_kw": sum((rest.pop(("unserved", carrier), zeros) for carrier in (*DEMAND_NAMES, NETWORK)), zeros),
    }
    for (name, carrier), values in sorted(rest.items()):
        columns[f"{name}_{carrier}_kwh" if carrier == LEVEL else f"{name}_{carrier}_kw"] = values
    return columns


def _annual_flows(problem: HubProblem, flows: Flows) -> pd.DataFrame:
    net_kw = -supplied(flows, ELECTRICITY, problem.series.hours)
    edges: dict[tuple[str, str], float] = defaultdict(float)
    edges["grid", ELECTRICITY] = float(np.maximum(net_kw, 0).sum())
    edges[ELECTRICITY, "export"] = float(np.maximum(-net_kw, 0).sum())
    surplus: dict[str, float] = defaultdict(float)
    for (name, carrier), kw in flows.items():
        kwh, technology = float(kw.sum()), problem.technologies.get(name)
        if carrier in (LEVEL, CURTAILED, REJECTED, DISCHARGED):
            continue
        if name == "thermal_mass" or (technology and technology.kind in ("store", PIPE, MICROGRID)):
            edges[carrier, "losses"] -= kwh
            continue
        edges[(name, carrier) if kwh > 0 else (carrier, FLOW_NODES.get(name, name))] += abs(kwh)
        if technology and technology.kind in ("converter", "heat_pump"):
            surplus[name] += kwh
    for name, kwh in surplus.items():
        edges[("environment", name) if kwh > 0 else (name, "losses")] += abs(kwh)
    return pd.DataFrame(
        [(*edge, kwh) for edge, kwh in edges.items() if kwh > 0.01], columns=["source", "target", "kwh"]
    )
