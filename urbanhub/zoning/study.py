"""`urbanhub.zones`: the maps of a town's heat plan."""

import tempfile
from dataclasses import replace
from os import PathLike
from pathlib import Path

import geopandas as gpd

from gis.core.errors import InputError, Note, Problem, some
from gis.core.types import Progress
from urbanhub.deliver import deliver
from urbanhub.pipeline import compute, preprocess
from urbanhub.project.schema import Project, vary
from urbanhub.results.assemble import assemble
from urbanhub.results.result import Result
from urbanhub.runtime.publish import waiting_room
from urbanhub.runtime.runner import Listener, Runner, running
from urbanhub.stages.inputs import read_inputs
from urbanhub.town.settings import TownSettings
from urbanhub.zoning.choice import choose
from urbanhub.zoning.layers import DEARER_TRENCH, with_zones
from urbanhub.zoning.sites import with_sites
from urbanhub.zoning.town import priced_town


def zones(
    project: Project,
    *,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Result:
    """Map a town's heat, and choose where a heat network is to come and where buildings heat themselves.

    Parameters
    ----------
    project
        Its [heat_network] table gives the plant sites. Without any, some are assumed.
    out, workers, scheduler, progress
        As for `run`.

    Returns
    -------
    Result
        That of the demand, with each building's `zone`, and the layers `zones`, `heat_density`, `block_heat` and
        `street_heat` in `tables`.

    Raises
    ------
    InputError
        If the input is bad, such as streets in pieces or a site off the streets.
    InfeasibleError
        If no system on offer can serve some building.
    """
    folder = None if out is None else Path(out)
    with running(folder, workers, progress, scheduler) as runner:
        with runner.stage("read"):
            inputs = read_inputs(project, runner)
            inputs.require_buildings()
            project, notes = with_sites(project, inputs.site)
        stages = preprocess(project, runner)
        with runner.stage("prices") as told:
            town = priced_town(stages, runner, told)
        with runner.stage("zones"):
            assert stages.demand is not None
            factors = sorted(set(stages.demand.heating_range) - {1.0})
            market, variants = town.market(), [*map(town.market, factors), town.market(1.0, DEARER_TRENCH)]
            choice = runner.cache.call(choose, market, variants, project.hub.gap, project.hub.time_limit_s)
            stages = replace(
                stages, problem=replace(town.problem, notes=(*notes, *_ignored(project), *town.problem.notes))
            )
            result = with_zones(assemble(stages, "zones"), stages, town, market, choice)
        with waiting_room(folder) as waiting:
            if waiting and project.zones.design:
                with runner.stage("designs") as told:
                    _design(project, result.tables["zones"], runner, told, waiting)
            return deliver(result, stages, runner, folder, waiting)


def _ignored(project: Project) -> list[Note]:
    hub = project.hub
    given = {
        "hub.objective": hub.objective != "cost",
        "hub.carbon_cap_kg": hub.carbon_cap_kg is not None,
        "hub.budget": hub.budget is not None,
        "hub.limits": hub.limits,
        "hub.transformer_kw": hub.transformer_kw is not None,
        "tariffs.peak_charge": project.tariffs.peak_charge,
    }
    keys = [key for key, is_given in given.items() if is_given]
    return [Note(f"Zones are chosen by cost alone, at the tariffs for energy: {', '.join(keys)} has no effect")] * bool(
        keys
    )


def _design(project: Project, areas: gpd.GeoDataFrame, runner: Runner, progress: Progress, folder: Path) -> None:
    """Each zone that is asked for, as one hub, with the plant site that would feed it."""
    names = dict.fromkeys(project.zones.design)
    if unknown := [name for name in names if name not in set(areas["name"])]:
        remedy = f"Choose from {some(areas['name'].tolist())}."
        raise InputError(Problem(project._file, "zones.design", f"there is no zone {some(unknown)}", remedy))
    for done, name in enumerate(names):
        zone, network = areas[areas["name"] == name], project.heat_network
        sites = {site: place for site, place in network.sites.items() if site in set(zone["heat_network"])}
        with tempfile.TemporaryDirectory() as scratch:
            zone[["geometry"]].to_file(area := Path(scratch, "zone.gpkg"), layer="area")
            own = vary(project, {"name": f"{project.name}, zone {name}", "site.area": str(area)})
            network = network.model_copy(update={"sites": sites, "available": None, "feed_in": None})
            site = own.site.model_copy(update={"layers": {**own.site.layers, "area": "area"}})
            own = own.model_copy(update={"site": site, "heat_network": network, "town": TownSettings()})
            stages = compute(own, inner := runner.within(progress, done, len(names), name))
            deliver(assemble(stages, "run"), stages, inner, folder / "zones" / name)
