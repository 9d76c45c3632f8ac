"""Small districts made of formulas, for tests and benchmarks that need no other stage."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from urbanhub.demand.archetypes import DegreeDays
from urbanhub.demand.result import Demand
from urbanhub.hub.inputs.catalogue import NO_NETWORK, catalogue
from urbanhub.hub.inputs.problem import Rates, build_problem
from urbanhub.hub.inputs.today import read_today
from urbanhub.hub.routes.read import Routes
from urbanhub.hub.settings import HeatNetworkSettings, HubSettings, Tariffs, Technology
from urbanhub.hub.vehicle_settings import VehicleSettings

PV_COLUMNS = ["surface", "building", "tilt_deg", "max_kwp", "module_area_m2", "existing_kwp"]
BUILDING = {
    "floor_area_m2": 100.0,
    "heat_loss_kw_k": 0.2,
    "heat_capacity_kwh_k": 0.0,
    "supply_c": 55.0,
    "renovated_heat_loss_kw_k": 0.1,
    "renovated_supply_c": 40.0,
    "renovated_opaque_m2": 0.0,
    "renovated_window_m2": 0.0,
}


def only(**technologies):
    """Overrides that offer these technologies alone, each with just the costs and properties that it is given."""
    plain = Technology().model_dump() | {name: field.default for name, field in Technology.model_fields.items()}
    known = catalogue(HubSettings(), Tariffs(), {})
    overrides = {name: {"available": False} for name in known}
    for name, keys in technologies.items():
        kept = ("kind", "place", "input", "serves", "source")
        overrides[name] = plain | {key: getattr(known[name], key) for key in kept if name in known} | keys
    return overrides


def problem_of(
    loads,
    *,
    air_c=5.0,
    ghi=0.0,
    pv=(),
    buildings=None,
    prices=None,
    tariffs=None,
    technologies=None,
    hours=48,
    routes=None,
    wind_m_s=0.0,
    vehicles=None,
    **hub,
):
    """`loads` has a dict of series for each building. `pv` has a row of PV_COLUMNS and a series for each option.

    A series is a number, or a list that is repeated to fill the hours. An installer's rules are off unless asked for.
    A building's `vehicles` and where they are `parked_at` are among its loads.
    """

    def filled(values):
        return np.resize(np.asarray(values, float), hours)

    def stacked(name, otherwise=None):
        return np.array([filled(own.get(name, own.get(otherwise, 0))) for own in loads], np.float32)

    table = pd.DataFrame(
        [{"id": f"B{i}", **BUILDING, **(buildings[i] if buildings else {})} for i in range(len(loads))]
    )
    demand = Demand(
        *map(stacked, ("heating", "cooling", "hot_water", "electricity")),
        stacked("renovated_heating", "heating"),
        stacked("renovated_cooling", "cooling"),
        table.drop(columns="heating_year", errors="ignore"),
        pd.DataFrame(),
        DegreeDays(2500, 100),
    )
    tariffs = Tariffs(**tariffs or {})
    given = {name: getattr(tariffs, name) for name in Tariffs.model_fields} | (prices or {})
    fuels = {"gas": filled(given["gas"])} | {name: filled(fuel.price) for name, fuel in tariffs.fuels.items()}
    rates = Rates(
        *(filled(given[key]) for key in ("electricity_import", "electricity_export", "grid_carbon_kg_kwh")), fuels
    )
    options = (
        pd.DataFrame([row[:-1] for row in pv], columns=PV_COLUMNS)
        .astype(float)
        .astype({"surface": int, "building": int})
    )
    overrides = {name: Technology(**keys) for name, keys in (technologies or {}).items()}
    yields = np.array([filled(row[-1]) for row in pv])
    routes = routes and replace(routes, waste_heat_kw=np.array([*map(filled, routes.waste_heat_kw)]).reshape(-1, hours))
    network = routes.settings if routes else NO_NETWORK
    settings = tariffs, HubSettings(**{"buildable": False} | hub), overrides
    standing = read_today(table, table, settings[1].today, catalogue(settings[1], tariffs, overrides, network))[0]
    standing["vehicles"] = [float(own.get("vehicles", 0)) for own in loads]
    standing["parked_at"] = [own.get("parked_at", "home") for own in loads]
    return build_problem(
        demand,
        options,
        yields,
        filled(air_c),
        filled(ghi),
        rates,
        *settings,
        lambda _: filled(wind_m_s),
        routes,
        standing,
        VehicleSettings(**vehicles or {}),
    )


def routes_of(edges, buildings, sites=None, **settings):
    """`edges` are (start, end, metres), with "service" after them for a service pipe. `buildings` are nodes.

    `sites` gives each name a node and a series of waste heat.
    """
    sites = sites or {}
    table = pd.DataFrame([(*edge, "street")[:4] for edge in edges], columns=["start", "end", "length_m", "kind"])
    lines = [shapely.LineString([(start, 0), (end, 1)]) for start, end, *_ in edges]
    places = {name: {"position": (0, 0)} for name in sites}
    return Routes(
        gpd.GeoDataFrame(table.astype({"length_m": float}), geometry=lines, crs="EPSG:32632"),
        np.array(buildings),
        np.array([node for node, _ in sites.values()], int),
        [kw for _, kw in sites.values()],
        HeatNetworkSettings(**{"available": True, "sites": places, "pumping_share": 0} | settings),
    )


def random_district(count, seed, **settings):
    """A year of a temperate district with weather, routines, roofs of several layouts, and facades."""
    rng = np.random.default_rng(seed)
    hour, day = np.arange(8760) % 24, np.arange(8760) // 24
    summer = -np.cos(2 * np.pi * (day - 15) / 365)
    spells = np.interp(np.arange(8760), np.arange(0, 8833, 72), rng.normal(0, 3, 123))
    air_c = 12 + 11 * summer + 4 * np.cos(2 * np.pi * (hour - 15) / 24) + spells
    clearness = rng.uniform(0.25, 1, 365)[day]

    def sun(noon):
        height = np.cos(2 * np.pi * (hour - 12) / 24) * 0.65 + 0.27 * summer
        return np.maximum(height, 0) * clearness * (1 + 0.1 * (noon - 12) * np.clip(hour - 12, -4, 4))

    loads, buildings, pv = [], [], []
    for building in range(count):
        area_m2, loss = rng.uniform(150, 2000), rng.uniform(0.8e-3, 2e-3)
        routine = 1 + 0.6 * np.cos(2 * np.pi * (hour - rng.uniform(10, 20)) / 24)
        loads.append({
            "heating": area_m2 * loss * np.maximum(15 - air_c - 4 * sun(12), 0),
            "renovated_heating": area_m2 * loss / 2 * np.maximum(12 - air_c - 4 * sun(12), 0),
            "cooling": area_m2 * loss * np.maximum(air_c + 5 * sun(12) - 25, 0) * rng.integers(2),
            "hot_water": area_m2 * 2e-3 * (1 + np.cos(4 * np.pi * (hour - 7) / 24)),
            "electricity": area_m2 * 3e-3 * routine * np.where(day % 7 > 4, rng.uniform(0.5, 1.1), 1),
        })  # fmt: skip
        buildings.append({
            "heat_loss_kw_k": area_m2 * loss,
            "renovated_heat_loss_kw_k": area_m2 * loss / 2,
            "heat_capacity_kwh_k": area_m2 * 0.05,
            "supply_c": rng.uniform(45, 65),
            "renovated_opaque_m2": area_m2 * rng.uniform(0.3, 1.2),
            "renovated_window_m2": area_m2 * 0.08,
        })  # fmt: skip
        for tilt, noon, density, gain in ((30, 12, 0.7, 1.1), (10, 11, 1, 0.98), (10, 13, 1, 0.98)):
            kwp = area_m2 * 0.04 * density
            pv.append((2 * building, building, tilt, kwp, 5 * kwp, 0, gain * sun(noon)))
        pv.append((2 * building + 1, building, 90, area_m2 * 0.02, area_m2 * 0.1, 0, 0.6 * sun(rng.uniform(10, 14))))
    return problem_of(loads, air_c=air_c, ghi=1000 * sun(12), pv=pv, buildings=buildings, hours=8760, **settings)


def sizes(result):
    return result.units.groupby("technology")["size"].sum().to_dict()
