"""From the earlier stages' values to a designed hub, or to a town of them."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from gis.core.types import Floats, Ints, Progress, silent
from irradiation.poa.field import SolarField
from irradiation.pv.potential import PvPotential, pv_hourly
from irradiation.pv.row_shading import layouts_at
from irradiation.settings import Layout, PvSettings
from urbanhub.hub.design.designer import Design
from urbanhub.hub.design.start import Start
from urbanhub.hub.inputs.limits import grid_multiples
from urbanhub.hub.inputs.problem import HubProblem, build_problem
from urbanhub.hub.inputs.restrictions import free_ground_m2
from urbanhub.hub.lp.program import Objective
from urbanhub.hub.plan import Plan, plan
from urbanhub.hub.routes.read import Routes
from urbanhub.hub.settings import HubSettings
from urbanhub.local_climate import Climate, station_climate
from urbanhub.project.schema import Project
from urbanhub.runtime.runner import Runner
from urbanhub.stages.cached import demand_under
from urbanhub.stages.state import Stages
from urbanhub.stages.station_design import station_design
from urbanhub.town.alone import Alone
from urbanhub.town.stage import design_town
from urbanhub.town.together import as_town

HEAT_PUMP_HEIGHT_M = 2.0
AFTERNOON_TILT_DEG = 30.0


def pv_on_offer(project: Project, latitude_deg: float) -> PvSettings:
    """Under a limit on the grid multiple, the usual layouts are joined by rows half-way from the equator to the west.

    They yield less, and later in the day (Middelhauve 2022, chapter 2).
    """
    if project.pv.layouts or not grid_multiples(project.hub):
        return project.pv
    afternoon = Layout(tilt_deg=AFTERNOON_TILT_DEG, azimuth_deg=225 if latitude_deg >= 0 else 315)
    return project.pv.model_copy(update={"layouts": (*layouts_at(latitude_deg, project.pv), afternoon)})


def design(stages: Stages, runner: Runner, start: Start | None = None) -> Stages:
    """The design and its replay over the year: of one hub, or of a town's hubs by the project's regime."""
    town = stages.project.town
    if town.is_split and town.grid != "cooperative":
        return _design_hubs(stages, runner)
    return design_as_one(stages, runner, start=start)


def design_as_one(
    stages: Stages,
    runner: Runner,
    objective: Objective | None = None,
    found: Design | None = None,
    start: Start | None = None,
) -> Stages:
    """All buildings as one problem, even if in several hubs. A study may give its own objective, design or start."""
    with runner.stage("hub") as progress:
        problem, computed = hub_problem(stages, runner), runner.cache.computed
        before = computed.count("planned")
        made = runner.cache.call(planned, problem, objective, found, start, executor=runner.executor, progress=progress)
    runner.split("hub", "replay", made.timings_s["replay"] if computed.count("planned") > before else 0)
    return replace(stages, problem=problem, plan=made)


def _design_hubs(stages: Stages, runner: Runner) -> Stages:
    assert stages.demand is not None
    with runner.stage("hub") as progress:
        before, owners = len(runner.cache.computed), stages.pv.options["building"].to_numpy()
        inputs, build, tasks = stages.inputs, partial(problem_of, stages), runner.tasks(progress)
        alone = Alone(stages.project, inputs.hubs, inputs.lines, stages.demand.total_kwh, owners, build, tasks)
        town = design_town(alone, stages.demand.electricity_kw)
    replayed = town.timings_s["replay"] / sum(town.timings_s.values()) if len(runner.cache.computed) > before else 0
    runner.split("hub", "replay", replayed * runner.timings_s["hub"])
    return replace(stages, town=town)


def hub_problem(stages: Stages, runner: Runner) -> HubProblem:
    """The problem of all the studied buildings."""
    project, inputs = stages.project, stages.inputs
    yields = runner.cache.call(_pv_hourly, stages.pv, stages.field, stages.climate)
    problem = problem_of(stages, np.arange(len(inputs.site.studied)), project.hub, yields)
    return as_town(problem, project, inputs.hubs, inputs.lines) if inputs.hubs else problem


def problem_of(
    stages: Stages, rows: Ints, settings: HubSettings, yields: Floats | None = None, routes: Routes | None = None
) -> HubProblem:
    """The problem of these buildings, whose rows rise. Their PV options' `yields` and their `routes` may be given."""
    project, climate, needs = stages.project, stages.climate, stages.demand
    assert climate is not None
    assert needs is not None
    options = stages.pv.options[stages.pv.options["building"].isin(rows)]
    options = options.assign(building=np.searchsorted(rows, options["building"]))
    yields = pv_hourly(stages.pv, stages.field, options.index, climate.air) if yields is None else yields
    air_c, _ = climate.air(rows, np.full(len(rows), HEAT_PUMP_HEIGHT_M))
    sun, rates = stages.inputs.weather.ghi_w_m2, stages.inputs.rates

    def wind_at(height_m: float) -> Floats:
        return np.asarray(climate.air(rows, np.full(len(rows), height_m))[1].mean(axis=0, dtype=float))

    tables = project.tariffs, settings, project.technologies
    routes = routes or (stages.inputs.routes and stages.inputs.routes.serving(rows))
    standing = stages.inputs.standing.iloc[rows]
    plot_m2 = np.where(standing["plot_m2"].isna(), free_ground_m2(stages.inputs.site, rows), standing["plot_m2"])
    standing = standing.assign(plot_m2=plot_m2)
    return build_problem(
        needs.of(rows), options, yields, air_c, sun, rates, *tables, wind_at, routes, standing, project.vehicles
    )


def with_station_design(stages: Stages, runner: Runner) -> Stages:
    inputs, call = stages.inputs, runner.cache.call
    with runner.stage("station") as progress:
        climate = station_climate(inputs.weather, len(inputs.site.studied))
        needs = call(
            demand_under, inputs.site, stages.field, climate, stages.project.demand, inputs.measured, stages.demand
        )
        problem = hub_problem(replace(stages, climate=climate, demand=needs), runner)
        found = call(station_design, problem, stages.problem, executor=runner.executor, progress=progress)
    return replace(stages, station_design=found)


def _pv_hourly(pv: PvPotential, field: SolarField, climate: Climate) -> Floats:
    return pv_hourly(pv, field, np.arange(len(pv.options)), climate.air)


def planned(
    problem: HubProblem,
    objective: Objective | None,
    found: Design | None,
    start: Start | None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Plan:
    return plan(problem, executor, progress, objective=objective, first=found, start=start)
