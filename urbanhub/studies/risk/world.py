"""Turns a future into the hub's problem, through the same sun, microclimate and demand models as the project."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gis.core.errors import InputError, Problem, Problems
from gis.weather.data import Weather
from gis.weather.read import read_weather
from irradiation.poa.field import solar_field
from urbanhub.climate.change import ClimateChange
from urbanhub.climate.microclimate import microclimate
from urbanhub.climate.morph import morphed
from urbanhub.climate.years import band, envelope, year_of_months
from urbanhub.hub.inputs.catalogue import catalogue
from urbanhub.hub.inputs.existing import with_existing
from urbanhub.hub.inputs.problem import HubProblem, fuel_table, read_rates
from urbanhub.hub.inputs.typical_days import LOADS
from urbanhub.pipeline import preprocess
from urbanhub.project.schema import Project, vary
from urbanhub.runtime.runner import Runner
from urbanhub.stages.cached import demand_under
from urbanhub.stages.hub import hub_problem
from urbanhub.stages.state import Stages
from urbanhub.studies.risk.futures import DEMAND, NO_CHANGE, Future

PROBLEMS_HELD = 6
SAME_STATION_DEG, SAME_TIMING_MIN = 0.5, 20


class Record:
    """The weather files that the futures name, read and checked before anything is computed."""

    def __init__(self, project: Project, usual: Weather, futures: Sequence[Future]) -> None:
        self.files: dict[Path, Weather] = {}
        problems, years = Problems(), project.risk.weather_years
        for path in dict.fromkeys([*years, *(future.climate.file for future in futures if future.climate.file)]):
            with problems.gathering():
                weather = read_weather(path, project.weather, (usual.latitude_deg, usual.longitude_deg))
                _check_clock(path, weather, usual)
                self.files[path] = weather
        problems.raise_any()
        self.years = [self.files[path] for path in years]
        for path in years:
            with problems.gathering():
                _check_station(path, self.files[path], self.years[0])
        problems.raise_any()

    def weather(self, usual: Weather, change: ClimateChange) -> Weather:
        match change.year:
            case None:
                start = self.files[change.file] if change.file else usual
            case "typical" | "cold" | "warm":
                start = year_of_months(self.years, change.year)
            case "lowest" | "highest":
                start = envelope(self.years, change.ranked_by, highest=change.year == "highest")
            case (from_pct, to_pct):
                start = band(self.years, change.ranked_by, from_pct, to_pct)
        return morphed(start, change)


def _check_clock(path: Path, weather: Weather, usual: Weather) -> None:
    if weather.utc_offset_h != usual.utc_offset_h:
        cause = f"its clock is UTC{weather.utc_offset_h:+g}, and that of the project's is UTC{usual.utc_offset_h:+g}"
        raise InputError(Problem(path, "", cause, "Set weather.utc_offset_h, so that all keep one clock."))


def _check_station(path: Path, weather: Weather, first: Weather) -> None:
    apart_deg = max(abs(weather.latitude_deg - first.latitude_deg), abs(weather.longitude_deg - first.longitude_deg))
    if apart_deg > SAME_STATION_DEG or abs(weather.sun_offset_min - first.sun_offset_min) > SAME_TIMING_MIN:
        cause = "its place, or the timing of its sunlight, is not that of the first of risk.weather_years"
        raise InputError(Problem(path, "", cause, "Give years of one station, from one source."))


class World:
    """The project's buildings, ready to meet any future."""

    def __init__(self, stages: Stages, record: Record, runner: Runner) -> None:
        assert stages.problem is not None
        self.stages, self.usual, self.record = stages, stages.problem, record
        self.runner = replace(runner, listener=None, timings_s={})
        self._held: dict[str, HubProblem] = {}

    def problem(self, future: Future) -> HubProblem:
        if future.is_usual:
            return self.usual
        physical = self._held.pop(future.physics, None) or self._physical(future.without_money())
        self._held = dict([*self._held.items(), (future.physics, physical)][-PROBLEMS_HELD:])
        problem = self._priced(physical, future)
        if _choices(problem) != _choices(self.usual):
            cause = "this future has other buildings, surfaces, routes, technologies, fuels or meters than the project"
            remedy = "One design must mean the same in every future. Use `urbanhub compare` for such changes."
            raise InputError(Problem(self.stages.project._file, f"risk.futures.{future.parent}", cause, remedy))
        return problem

    def _physical(self, future: Future) -> HubProblem:
        if future.is_usual:
            return self.usual
        stages = preprocess(vary(self.stages.project, future.values), self.runner) if future.values else self.stages
        if future.climate != NO_CHANGE:
            stages = _under_weather(stages, self.record.weather(stages.inputs.weather, future.climate), self.runner)
        problem, factor = hub_problem(stages, self.runner), np.float32(future.factors.get(DEMAND, 1))
        series = problem.series.map(lambda name, kw: kw * factor if name in LOADS and name != "air_c" else kw)
        # The radiators were sized for the usual winter, so their heating curve stays as it is.
        buildings = problem.buildings.assign(coldest_air_c=self.usual.buildings["coldest_air_c"])
        return replace(problem, series=series, buildings=buildings)

    def _priced(self, problem: HubProblem, future: Future) -> HubProblem:
        project = vary(self.stages.project, future.values)
        rates = self.runner.read(read_rates, project.tariffs, self.stages.inputs.weather.utc_offset_h)

        def factor(key: str) -> float:
            return future.factors.get(f"tariffs.{key}", 1.0)

        fuels = rates.all_fuel_prices
        series = replace(
            problem.series,
            import_price=rates.import_price * factor("electricity_import"),
            export_price=rates.export_price * factor("electricity_export"),
            grid_carbon_kg_kwh=rates.grid_carbon_kg_kwh * factor("grid_carbon_kg_kwh"),
            fuel_prices=np.array(
                [fuels[fuel] * factor(fuel if fuel == "gas" else f"fuels.{fuel}.price") for fuel in fuels]
            ),
        )
        technologies = catalogue(project.hub, project.tariffs, project.technologies, project.heat_network)
        return replace(
            problem,
            series=series,
            fuels=fuel_table(project.tariffs),
            technologies=with_existing(technologies, problem.buildings),
            tariffs=project.tariffs,
            settings=project.hub,
        )


def _under_weather(stages: Stages, weather: Weather, runner: Runner) -> Stages:
    """The buildings keep their archetypes, their cooling and their calibration, and the PV keeps its layouts."""
    call, project, site = runner.cache.call, stages.project, stages.inputs.site
    tracing = project.solar.model_copy(update={"map_cell_m": None, "map_monthly": False})
    field = call(solar_field, stages.visibility, weather, tracing)
    archetypes = project.demand.model_copy(update={"measured": {}})
    climate = call(microclimate, site, field, weather, project.microclimate, archetypes)
    needs = call(demand_under, site, field, climate, project.demand, stages.inputs.measured, stages.demand)
    return replace(stages, inputs=replace(stages.inputs, weather=weather), field=field, climate=climate, demand=needs)


def _choices(problem: HubProblem) -> tuple[object, ...]:
    """What a design is made of."""
    offered = {
        (name, technology.kind, technology.place)
        for name, technology in problem.technologies.items()
        if technology.available
    }
    layouts = problem.pv_options[["surface", "building", "tilt_deg"]].to_numpy().tolist()
    routes = problem.routes and problem.routes.edges[["start", "end"]].to_numpy().tolist()
    lines = problem.lines and problem.lines.edges[["start", "end"]].to_numpy().tolist()
    return problem.owners, layouts, routes, lines, offered, list(problem.fuels.index), problem.settings.strategy
