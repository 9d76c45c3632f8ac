"""The stages in order, and `urbanhub.run`.

files -> Site -> SolarField -> Climate -> Demand -> HubProblem -> Plan -> results folder
"""

from os import PathLike
from pathlib import Path
from typing import get_args

from gis.core.types import Progress
from irradiation.poa.field import solar_field
from irradiation.poa.solar_map import solar_map
from irradiation.tracing.visibility import visibility
from urbanhub.climate.microclimate import microclimate
from urbanhub.deliver import deliver
from urbanhub.hub.design.start import Start
from urbanhub.hub.lp.hourly_model import load_pyomo
from urbanhub.project.schema import Project
from urbanhub.results.assemble import assemble
from urbanhub.results.result import Result
from urbanhub.runtime.runner import Listener, Runner, running
from urbanhub.stages.cached import demand_under, pv_under
from urbanhub.stages.hub import design, pv_on_offer, with_station_design
from urbanhub.stages.inputs import read_inputs
from urbanhub.stages.state import Stages, Until


def run(
    project: Project,
    *,
    until: Until = "hub",
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Result:
    """Compute a project, from its files as far as the sun, the demand or the energy system's design.

    Parameters
    ----------
    project
        The project, from `load`.
    until
        The last stage: `"solar"`, `"demand"` or `"hub"`.
    out
        The results folder to write. Stages that it has cached are not computed again. By default nothing is written.
    workers
        The number of cores to use, by default all.
    scheduler
        The address of a Dask cluster to compute on.
    progress
        Called as `progress(stage, done, text)` while work goes on, with `done` from 0 to 1.

    Returns
    -------
    Result
        The tables of the stages that were computed.

    Raises
    ------
    InputError
        If the input is bad.
    InfeasibleError
        If no design meets the demand within the limits.
    ValueError
        If `until` names no stage.
    """
    if until not in get_args(Until):
        raise ValueError(f"until must be one of {get_args(Until)}, not {until!r}")
    folder = None if out is None else Path(out)
    with running(folder, workers, progress, scheduler) as runner:
        stages = compute(project, runner, until)
        return deliver(assemble(stages, "run" if until == "hub" else until), stages, runner, folder)


def compute(project: Project, runner: Runner, until: Until = "hub", start: Start | None = None) -> Stages:
    stages = preprocess(project, runner, with_demand=until != "solar")
    if until != "hub":
        return stages
    load_pyomo()  # Not in the time of the design.
    stages = design(stages, runner, start=start)
    return with_station_design(stages, runner) if project.planning.station_design else stages


def preprocess(project: Project, runner: Runner, *, with_demand: bool = True) -> Stages:
    """All that comes before the hub."""
    call = runner.cache.call
    with runner.stage("read"):
        inputs = read_inputs(project, runner)
    site, weather = inputs.site, inputs.weather
    offered = pv_on_offer(project, weather.latitude_deg)
    runner.cache.make_room(len(site.studied))

    with runner.stage("solar") as progress:
        tracing = project.solar.model_copy(update={"map_cell_m": None, "map_monthly": False})
        seen = runner.cache.later(
            visibility, inputs.shapes, tracing, progress=_part(progress, 0, 0.8), executor=runner.executor
        )
        field = call(solar_field, seen, weather, tracing, progress=_part(progress, 0.8, 0.9))
        if not with_demand:
            pv = call(pv_under, site, field, offered, None, progress=_part(progress, 0.9, 1))
    with runner.stage("map") as progress:
        mapped = call(solar_map, inputs.shapes, weather, project.solar, progress=progress, executor=runner.executor)
    if not with_demand:
        return Stages(project, inputs, seen, field, pv, mapped)

    inputs.require_buildings()
    with runner.stage("climate") as progress:
        archetypes = project.demand.model_copy(update={"measured": {}})
        climate = call(microclimate, site, field, weather, project.microclimate, archetypes, progress=progress)
    with runner.stage("solar"):
        pv = call(pv_under, site, field, offered, climate)
    with runner.stage("demand") as progress:
        needs = call(demand_under, site, field, climate, project.demand, inputs.measured, None, progress=progress)
    return Stages(project, inputs, seen, field, pv, mapped, climate, needs)


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda done, text: progress(start + (end - start) * done, text)
