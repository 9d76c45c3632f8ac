"""Every file that a project names, read and checked before anything is computed."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from gis.buildings.read import read_site
from gis.core.errors import InputError, Note, Problem, Problems
from gis.site import Site
from gis.weather.data import Weather
from gis.weather.read import distance_notes, read_weather
from irradiation.poa.solar_map import map_frame
from irradiation.pv.usable_area import overrides_of
from urbanhub.demand.measured import Measured, read_measured
from urbanhub.demand.overrides import read_overrides
from urbanhub.hub.inputs.catalogue import catalogue
from urbanhub.hub.inputs.lines import Lines
from urbanhub.hub.inputs.problem import Rates, read_rates
from urbanhub.hub.inputs.restrictions import read_restrictions
from urbanhub.hub.inputs.today import read_today
from urbanhub.hub.inputs.validation import unknown_buildings
from urbanhub.hub.inputs.vehicles import read_vehicles
from urbanhub.hub.routes.read import Routes, read_routes, unused_notes
from urbanhub.project.schema import Project
from urbanhub.runtime.runner import Runner, running
from urbanhub.town.grid.candidates import read_lines
from urbanhub.town.split import Hubs, read_hubs
from urbanhub.town.together import require_one_problem

SHAPE_COLUMNS = ["studied", "ground_m", "height_m", "footprint_m2", "geometry"]


@dataclass(frozen=True, eq=False)
class Inputs:
    site: Site
    shapes: Site
    """The site less all that has no bearing on shade, so that a new use or year does not trace it again."""
    weather: Weather
    rates: Rates
    measured: Measured
    hubs: Hubs
    """Empty unless the town is split."""
    lines: Lines | None
    """Those that may join the hubs, if the project asks for any."""
    routes: Routes | None
    """Where a heat network may run, if the project asks for one."""
    standing: pd.DataFrame
    """By studied building: what heats it today, what it may not build, and its vehicles."""
    notes: tuple[Note, ...]
    hub_notes: tuple[Note, ...]
    """Those that matter only to a design."""

    def require_buildings(self) -> None:
        if self.site.studied.empty:
            remedy = "Set it to footprints or a city model; a surface model alone serves only `urbanhub solar`."
            raise InputError(Problem("", "site.buildings", "there are no buildings to have a demand", remedy))


def read(project: Project) -> tuple[Site, Weather]:
    """Read a project's site and weather, to pass to the functions of `irradiation`.

    Parameters
    ----------
    project
        The project, from `load`. Every file that it names is checked.

    Returns
    -------
    site : Site
        The buildings and their surroundings.
    weather : Weather
        The station's 8,760 hours.

    Raises
    ------
    InputError
        With the problems of all the files together.
    """
    with running(None, 1, None) as runner:
        inputs = read_inputs(project, runner)
    return inputs.site, inputs.weather


def read_inputs(project: Project, runner: Runner) -> Inputs:
    """Raises `InputError` with the problems of all the files together."""
    problems = Problems()
    site = weather = technologies = None
    with problems.gathering():
        site = runner.read(read_site, project.site.model_copy(update={"weather": Path()}))
    with problems.gathering():
        position = (site.latitude_deg, site.longitude_deg) if site else None
        weather = runner.read(read_weather, project.site.weather, project.weather, position)
    utc_offset_h = weather.utc_offset_h if weather else 0.0
    with problems.gathering():
        rates = read_rates(project.tariffs, utc_offset_h)
    with problems.gathering():
        technologies = catalogue(project.hub, project.tariffs, project.technologies, project.heat_network)
    if site:
        problems.extend(unknown_buildings(project.technologies, project.heat_network, site.studied["id"]))
        with problems.gathering():
            routes = read_routes(site, project.heat_network, utc_offset_h)
            if routes and project.heat_network.existing_plant:  # Its sites are known only now.
                catalogue(project.hub, project.tariffs, project.technologies, routes.settings)
        with problems.gathering():
            overrides_of(site, project.pv)
        with problems.gathering():
            map_frame(site, project.solar)
        with problems.gathering():
            read_overrides(site, project.demand, file=project.site.buildings or "")
        with problems.gathering():
            measured = runner.cache.hold(read_measured(project.demand, site, utc_offset_h))
        with problems.gathering():
            hubs = read_hubs(site, project)
            lines = read_lines(site, project.town, hubs)
    if technologies and project.town.grid == "cooperative":
        with problems.gathering():
            require_one_problem(project, 'town.grid = "cooperative"')
    if site and technologies:
        file = project.site.buildings or ""
        with problems.gathering():
            today, on_today = read_today(site.studied, site.attributes, project.hub.today, technologies, file)
        with problems.gathering():
            limits, on_limits = read_restrictions(site, technologies, file)
        with problems.gathering():
            vehicles, on_vehicles = read_vehicles(site, project.vehicles, file)
    if problems or not site or not weather:
        raise InputError(*(replace(problem, file=problem.file or project._file) for problem in dict.fromkeys(problems)))
    distance = distance_notes(weather, site.latitude_deg, site.longitude_deg)
    notes = (*distance, *project._notes, *site.notes, *weather.notes)
    notes += routes.notes if routes else unused_notes(project.heat_network)
    shapes, standing = runner.read(_shapes, site), today.join([limits, vehicles])
    hub_notes = (*on_today, *on_limits, *on_vehicles, *(lines.notes if lines else ()))
    if project.town.grid == "none" and project.town.lines.model_fields_set:
        notes += (Note('[town.lines] has no effect, because town.grid is "none"'),)
    return Inputs(site, shapes, weather, rates, measured, hubs, lines, routes, standing, notes, hub_notes)


def _shapes(site: Site) -> Site:
    return replace(
        site, buildings=site.buildings[SHAPE_COLUMNS], attributes=pd.DataFrame(), streets=None, notes=(), set_aside=()
    )
