"""The tables of a project file, and `urbanhub.load`, which reads and checks one."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import Field, PrivateAttr, ValidationError

from gis.core.errors import InputError, Note, Problem, some
from gis.core.settings_base import Section
from gis.settings import SiteSettings, WeatherSettings
from gis.tables.text import code_page_notes, read_text
from irradiation.settings import PvSettings, SolarSettings
from urbanhub.climate.settings import MicroclimateSettings
from urbanhub.control.settings import OperateSettings
from urbanhub.demand.settings import DemandSettings
from urbanhub.hub.settings import HeatNetworkSettings, HubSettings, Tariffs, Technologies
from urbanhub.hub.vehicle_settings import VehicleSettings
from urbanhub.project.keys import Document, explain, merged, nested
from urbanhub.studies.risk.settings import RiskSettings
from urbanhub.studies.settings import CompareSettings, ParetoSettings, PlanningSettings
from urbanhub.town.settings import TownSettings
from urbanhub.zoning.settings import ZoneSettings

FILE_NAME = "urbanhub.toml"


class Project(Section):
    """A checked project file, with an attribute for each of its keys. Made by `urbanhub.load`."""

    name: str = ""
    """The report's title. By default, the name of the project's folder."""
    site: SiteSettings
    weather: WeatherSettings = WeatherSettings()
    solar: SolarSettings = SolarSettings()
    pv: PvSettings = PvSettings()
    microclimate: MicroclimateSettings = MicroclimateSettings()
    demand: DemandSettings = DemandSettings()
    vehicles: VehicleSettings = VehicleSettings()
    tariffs: Tariffs = Tariffs()
    hub: HubSettings = HubSettings()
    town: TownSettings = TownSettings()
    technologies: Technologies = Field(default_factory=dict)
    heat_network: HeatNetworkSettings = HeatNetworkSettings()
    planning: PlanningSettings = PlanningSettings()
    compare: CompareSettings = CompareSettings()
    pareto: ParetoSettings = ParetoSettings()
    operate: OperateSettings = OperateSettings()
    risk: RiskSettings = RiskSettings()
    zones: ZoneSettings = ZoneSettings()
    scenarios: dict[str, Document] = Field(default_factory=dict)
    """Variants by name. Each holds any of the keys above, which replace those of the base."""

    _file: Path = PrivateAttr(Path(FILE_NAME))
    _document: Document | None = PrivateAttr(None)
    _scenario: str | None = PrivateAttr(None)
    _notes: tuple[Note, ...] = PrivateAttr(())


def load(
    path: str | PathLike[str], *, scenario: str | None = None, overrides: Mapping[str, Any] | None = None
) -> Project:
    """Read and check a project file. The files that it names are read only when it is run.

    Parameters
    ----------
    path
        The file, or a folder that holds `urbanhub.toml`.
    scenario
        The name of one of its scenarios, which is laid over the base.
    overrides
        Values by dotted key, such as `{"tariffs.gas": 0.12}`, which are laid over both.

    Returns
    -------
    Project
        The settings, with defaults filled in.

    Raises
    ------
    InputError
        If the file is missing or is not TOML, or with every key that is wrong.
    """
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    document = _read(file)
    if scenario is not None:
        document = merged(document, _scenario_of(document, scenario, file))
    return _checked(merged(document, nested(overrides or {}, file)), file, scenario, code_page_notes(file))


def vary(project: Project, changes: Mapping[str, Any], scenario: str | None = None) -> Project:
    """The project with some dotted keys or tables changed."""
    base = project._document or project.model_dump(exclude_unset=True)
    document = merged(base, nested(changes, project._file))
    return _checked(document, project._file, scenario or project._scenario, project._notes)


def _read(file: Path) -> Document:
    if not file.exists():
        remedy = "Check the path, or start a project with `urbanhub init` or `urbanhub example`."
        raise InputError(Problem(file, "", "there is no such project file", remedy))
    text = read_text(file, max_bytes=10_000_000)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        where = re.search(r"at line (\d+)", str(error))
        line = repr(text.split("\n")[int(where[1]) - 1][:120]) if where else ""
        remedy = (
            'Mend that line. Text goes in straight quotes ("..."), numbers take a decimal point, '
            "and a Windows path takes forward slashes."
        )
        if re.search("twice|overwrite", str(error)):
            remedy = "A table or a key may stand only once: move these lines into the one above."
        raise InputError(Problem(file, line, f"this is not valid TOML: {error}", remedy)) from None


def _scenario_of(document: Document, name: str, file: Path) -> Document:
    scenarios = document.get("scenarios")
    known = [key for key in scenarios if isinstance(scenarios[key], dict)] if isinstance(scenarios, dict) else []
    if name not in known:
        remedy = f"Choose from {some(known)}." if known else f"Add a table [scenarios.{name}]."
        raise InputError(Problem(file, "scenarios", f"there is no scenario {name!r}", remedy))
    return nested(document["scenarios"][name], file)


def _checked(document: Document, file: Path, scenario: str | None, notes: tuple[Note, ...]) -> Project:
    folder = file.absolute().parent
    try:
        project = Project.model_validate({"name": folder.resolve().name, **document}, context={"folder": folder})
    except ValidationError as error:
        raise InputError(*explain(error, Project, document, file)) from None
    project._file, project._document, project._scenario, project._notes = file, document, scenario, notes
    return project
