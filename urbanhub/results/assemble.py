"""The stages' values as the tables that users see."""

from dataclasses import asdict, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gis.core.types import Floats
from gis.core.year import HOUR_STARTS
from gis.export.layers import plan_lines
from urbanhub._version import VERSION
from urbanhub.cache.store import versions
from urbanhub.demand.result import Demand, by_building_kwh, district_kw
from urbanhub.hub.results.tables import HubResults
from urbanhub.local_climate import Climate
from urbanhub.results.hours import ComputedHours
from urbanhub.results.planning import with_planning
from urbanhub.results.pv_arrays import pv_arrays
from urbanhub.results.result import FORMAT, Result
from urbanhub.stages.state import Stages

NEEDS = ("heating", "cooling", "hot_water", "electricity")


def assemble(stages: Stages, command: str) -> Result:
    result = _solar_part(stages, command)
    if stages.climate and stages.demand:
        result = _with_demand(result, stages.climate, stages.demand)
    if stages.outcome:
        result = _with_design(result, stages, stages.outcome.results)
    if stages.hubs:
        result = replace(result, tables=result.tables | {"hubs": _hubs(stages.hubs.hubs, result.buildings)})
    if stages.station_design:
        result.summary["station_design"] = asdict(stages.station_design)
    summed = ["floor_area_m2", "pv_potential_kwp", "pv_potential_kwh", *(f"{need}_kwh" for need in NEEDS), "pv_kwp"]
    totals = {name: result.buildings[name].sum() for name in summed if name in result.buildings}
    result.summary["totals"] = {"buildings": len(result.buildings), **totals}
    return with_planning(result, stages)


def _solar_part(stages: Stages, command: str) -> Result:
    site = stages.inputs.site
    surfaces = stages.field.surfaces.join(stages.pv.surfaces)
    buildings = site.studied.drop(columns="studied")
    if hubs := stages.inputs.hubs:
        buildings["hub"] = pd.Series({row: name for name, rows in hubs.items() for row in rows})
    for column in ("pv_potential_kwp", "pv_potential_kwh", "pv_existing_kwp"):
        buildings[column] = _by_owner(surfaces[column], surfaces["building"], len(buildings))
    for kind in ("roof", "facade"):
        part = surfaces[surfaces["kind"] == kind]
        sun_kwh = (part["area_m2"] * part["irradiation_kwh_m2"]).groupby(part["building"]).sum()
        buildings[f"{kind}_irradiation_kwh_m2"] = sun_kwh / part.groupby("building")["area_m2"].sum()
    surfaces["building"] = buildings["id"].array.take(surfaces["building"].to_numpy(int))

    facades = surfaces[surfaces["kind"] == "facade"].sort_values("height_m", kind="stable")
    lines = facades[["building", "azimuth_deg", "height_m", "irradiation_kwh_m2", "pv_potential_kwp", "suitability"]]
    tables = {
        "facade_lines": gpd.GeoDataFrame(lines, geometry=plan_lines(facades.geometry), crs=site.crs),
        "context": site.buildings.loc[~site.buildings["studied"], ["id", "height_m", "ground_m", "geometry"]],
        "sky": stages.field.sky_dome(),
    }
    hourly = pd.DataFrame({"air_rural_c": stages.inputs.weather.air_c, "pv_potential_kw": stages.pv.hourly_kw})
    return Result(_summary(stages, command), buildings, surfaces, hourly.set_index(HOUR_STARTS), tables=_filled(tables))


def _summary(stages: Stages, command: str) -> dict[str, Any]:
    project, site, weather = stages.project, stages.inputs.site, stages.inputs.weather
    return {
        "format": FORMAT,
        "name": project.name,
        "command": command,
        "scenario": project._scenario,
        "versions": {"urbanhub": VERSION, **versions()},
        "site": {
            "latitude_deg": site.latitude_deg,
            "longitude_deg": site.longitude_deg,
            "grid_north_deg": site.grid_north_deg,
            "weather": weather.name,
            "utc_offset_h": weather.utc_offset_h,
        },
        "warnings": [str(note) for note in stages.notes],
        "settings": project.model_dump(mode="json", exclude={"scenarios"}),
    }


def _with_demand(result: Result, climate: Climate, demand: Demand) -> Result:
    needs_kw = {f"{need}_kw": getattr(demand, f"{need}_kw") for need in NEEDS}
    buildings = result.buildings.assign(**{f"{name}h": by_building_kwh(kw) for name, kw in needs_kw.items()})
    ends = ["heating_low_kwh", "heating_high_kwh"]
    buildings[ends] = demand.buildings[ends]
    heating_range = {
        end: factor * buildings["heating_kwh"].sum() for end, factor in zip(ends, demand.heating_range, strict=True)
    }
    both = zip(buildings["assumed"], demand.buildings["assumed"], strict=True)
    buildings["assumed"] = ["; ".join(filter(None, texts)) for texts in both]
    hourly = result.hourly.assign(
        air_urban_c=climate.urban.air_c,
        wind_urban_m_s=climate.urban.wind_m_s,
        **{name: district_kw(kw) for name, kw in needs_kw.items()},
    )
    return replace(
        result,
        summary=result.summary | {"morphology": climate.morphology, "demand": heating_range},
        buildings=buildings,
        hourly=hourly,
        _hours=ComputedHours(list(buildings["id"]), needs_kw),
        tables=result.tables | {"demand_comparison": demand.comparison} | _filled({"demand_meters": demand.evidence}),
    )


def _with_design(result: Result, stages: Stages, hub: HubResults) -> Result:
    assert isinstance(result._hours, ComputedHours)
    options = stages.pv.options.assign(pv_kwp=hub.pv_kwp)
    indicators = hub.buildings.drop(columns=hub.buildings.columns.intersection(result.buildings.columns))
    buildings = result.buildings.assign(pv_kwp=_by_owner(options["pv_kwp"], options["building"], len(indicators)))
    if (vehicles := stages.inputs.standing["vehicles"]).any():
        buildings["vehicles"] = vehicles
    surfaces = result.surfaces.assign(pv_kwp=_by_owner(options["pv_kwp"], options["surface"], len(result.surfaces)))
    place = stages.field.weather.latitude_deg, stages.inputs.site.grid_north_deg
    arrays = pv_arrays(options[options["pv_kwp"] > 0], surfaces, stages.pv.settings, *place)
    tables = {"pv_arrays": arrays, "flows": hub.flows} | hub.tables
    return replace(
        result,
        summary=result.summary | {"hub": hub.hub, "indicators": hub.indicators},
        buildings=buildings.assign(**indicators),
        surfaces=surfaces,
        hourly=result.hourly.assign(**{name: column.to_numpy() for name, column in hub.hourly.items()}),
        _hours=replace(result._hours, columns=result._hours.columns | hub.building_hourly),
        units=hub.units,
        tables=result.tables | _filled(tables),
    )


def _hubs(figures: pd.DataFrame, buildings: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Each hub's outline is the convex hull of its buildings."""
    members = buildings.groupby("hub")
    table = figures.join(members["floor_area_m2"].sum(), on="hub")
    footprints = buildings.geometry.to_numpy()
    outlines = [
        shapely.GeometryCollection(list(footprints[members.indices[name]])).convex_hull for name in table["hub"]
    ]
    return gpd.GeoDataFrame(table, geometry=outlines, crs=buildings.crs)


def _by_owner(values: pd.Series, owners: pd.Series, count: int) -> Floats:
    return np.bincount(owners.to_numpy(int), values.to_numpy(float), count).astype(float)


def _filled(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {name: table.reset_index(drop=True) for name, table in tables.items() if len(table)}
