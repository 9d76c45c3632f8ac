"""Everything that is public, as lines of text, and the stored list of those that are promised for ever.

    python -m tests.promises.interface [LABEL...]

adds what is new to interface.txt. It never drops a line: whatever is listed there has to keep working.
"""

import dataclasses
import importlib
import inspect
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest import mock

import pandas as pd
import pytest
import typer

import urbanhub
from gis.core.errors import Problem
from tests.urbanhub.hamlet import EAST, NORTH, write_hamlet
from urbanhub import cli
from urbanhub.hub.design.infeasibility import Shortfall
from urbanhub.hub.inputs.catalogue import catalogue
from urbanhub.hub.settings import HubSettings, Tariffs
from urbanhub.project.keys import tables

LIST = Path(__file__).with_name("interface.txt")
PACKAGES = ("urbanhub", "irradiation", "gis")
TECHNOLOGIES = "|".join(catalogue(HubSettings(), Tariffs(), {}))
SOLAR_FIELD = ("surfaces", "hourly", "hourly_sum", "sky_dome")
"""Its other attributes are our own."""
OPAQUE = ("settings", "versions", "parameters", "front_parameters", "scales")
"""What these JSON keys hold follows the project, the libraries or a controller's inner workings."""


@dataclasses.dataclass(frozen=True)
class Case:
    """A command on the hamlet. Its results hold all that those of `includes` do, so only the rest is listed."""

    arguments: str
    includes: str | None = None
    is_slow: bool = False


FEW_DRAWS, SHORT_SEARCH = "--draws 2", "--set operate.evaluations=200"
CASES = {
    "solar": Case("solar"),
    "demand": Case("demand", "solar"),
    "run": Case("run", "demand"),
    "extras": Case("run --set planning.station_design=true --set hub.export_mps=true", "run", is_slow=True),
    "town": Case("run --set town.buildings_per_hub=3", "run"),
    "lines": Case("run --set town.buildings_per_hub=3 --set town.grid=non_cooperative", "town", is_slow=True),
    "vehicles": Case("run --set vehicles.per_100_m2=0.02", "run", is_slow=True),
    "network": Case("run --scenario network", "run"),
    "zones": Case("zones --scenario network", "demand", is_slow=True),
    "compare": Case("compare --sweep hub.strategy=individual", "run"),
    "pareto": Case("pareto --points 3", "run"),
    "risk": Case(f"risk {FEW_DRAWS}", "run"),
    "risk stochastic": Case(f"risk {FEW_DRAWS} --method stochastic", "risk", is_slow=True),
    "risk regret": Case(f"risk {FEW_DRAWS} --method regret", "risk", is_slow=True),
    "risk worst-case": Case(f"risk {FEW_DRAWS} --method worst-case", "run", is_slow=True),
    "risk monte-carlo": Case(f"risk {FEW_DRAWS} --method monte-carlo", "run", is_slow=True),
    "operate": Case(f"operate {SHORT_SEARCH}", "run"),
    "operate size": Case(f"operate {SHORT_SEARCH} --surrogate", "operate", is_slow=True),
}
PROJECT = f"""
[demand]
electricity_kwh_m2 = 10
[scenarios.network]
heat_network.sites.works.position = [{EAST + 40}, {NORTH + 25}]
heat_network.sites.works.waste_heat_kw = 200
heat_network.sites.works.technologies = ["waste_heat"]
technologies.waste_heat = {{ fixed_cost = 0, cost_per_size = 10 }}
technologies.pipe.cost_per_size = 100
"""
FREE_BATTERY = "technologies.battery={available=true,fixed_cost=0,cost_per_size=0,min_size=0,max_size=2}"
"""With it and the low demand above, some store is always built, and PV can always meet the planning aims."""


def listed(label):
    """The promised lines under a label, with those of the cases that it includes."""
    rows = (line.split(": ", 1) for line in LIST.read_text("utf-8").splitlines())
    included = CASES[label].includes if label in CASES else None
    return {text for name, text in rows if name == label} | (listed(included) if included else set())


def python_names():
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            yield from _described(f"{package}.{name}", getattr(module, name))
    yield from (f"urbanhub.InputError.problems[].{field.name}" for field in dataclasses.fields(Problem))
    yield from (f"urbanhub.InfeasibleError.shortfalls[].{field.name}" for field in dataclasses.fields(Shortfall))


def _described(name, value):
    yield name
    if inspect.isfunction(value):
        for number, parameter in enumerate(inspect.signature(value).parameters.values()):
            place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{number}: "
            is_plain = isinstance(parameter.default, str | float | int | None)
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}" if is_plain else "=..."
            yield f"{name}({place}{parameter.name}{default})"
    elif inspect.isclass(value) and issubclass(value, Exception):
        yield f"{name} is a {value.__base__.__name__}"
    elif inspect.isclass(value) and not hasattr(value, "model_fields"):  # A model's fields are project keys.
        for member in {*inspect.get_annotations(value), *vars(value)}:
            if not member.startswith("_") and (value.__name__ != "SolarField" or member in SOLAR_FIELD):
                yield from _described(f"{name}.{member}", getattr(value, member, None))


def commands():
    program = typer.main.get_command(cli.app)
    for name, command in {"": program, **program.commands}.items():
        start = f"urbanhub {name}".strip()
        arguments = [it for it in command.params if it.param_type_name == "argument"]
        yield " ".join([start, *(it.name.upper() if it.required else f"[{it.name.upper()}]" for it in arguments)])
        for option in (it for it in command.params if it not in arguments):
            value = "" if option.is_flag else " VALUE, repeatable" if option.multiple else " VALUE"
            yield from (f"{start} {flag}{value}" for flag in option.opts)


def exit_codes():
    failures = {
        "bad input": urbanhub.InputError(),
        "no feasible design": urbanhub.InfeasibleError(""),
        "Ctrl-C": KeyboardInterrupt(),
    }
    yield f"{_exit_code(['--version'])} for done"
    for cause, error in failures.items():
        with mock.patch.object(cli, "_load", side_effect=error), mock.patch.object(sys, "stderr", io.StringIO()):
            yield f"{_exit_code(['run', '.'])} for {cause}"


def _exit_code(arguments):
    with mock.patch.object(sys, "argv", ["urbanhub", *arguments]), pytest.raises(SystemExit) as end:
        cli.main()
    return end.value.code


def project_keys():
    for key, table in tables(urbanhub.Project):
        for name, field in table.model_fields.items():
            dotted = ".".join([*key, name])
            yield dotted
            yield from (f"{dotted} takes {word!r}" for word in _words(field.annotation))
    for name in get_args(HubSettings.model_fields["catalogue"].annotation):
        yield from (f"technologies.{it} in {name!r}" for it in catalogue(HubSettings(catalogue=name), Tariffs(), {}))


def _words(annotation):
    members = get_args(annotation)
    return members if get_origin(annotation) is Literal else [word for it in members for word in _words(it)]


def results(label, folder):
    """The files, layers, columns and keys that a case writes. Cases in one folder share a cache."""
    out = folder / "results"
    if not out.exists():
        write_hamlet(folder, PROJECT)
    for path in out.glob("[!.]*"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    command, *options = CASES[label].arguments.split()
    options += [f"--set={FREE_BATTERY}", "--set=hub.gap=0.02", "--workers=1", "--quiet"]
    assert _exit_code([command, str(folder), *options]) == 0
    result = urbanhub.open_results(out)
    layers = {"buildings": result.buildings, "surfaces": result.surfaces, "units": result.units, **result.tables}
    parts = {
        **{f"district.gpkg {name}": layer for name, layer in layers.items()},
        "hourly.csv": result.hourly.reset_index(),
        "hourly.parquet": result.building_hourly,
        "summary.json": result.summary,
        **result.studies,
    }
    yield from (path.name for path in out.glob("[!.]*"))
    for name, part in parts.items():
        for key in part.columns if isinstance(part, pd.DataFrame) else _keys(part):
            yield f"{name} {key if name.startswith('operate') else _general(key)}"


def _keys(value, above=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{above}{key}"
            yield from () if key in OPAQUE else _keys(inner, f"{above}{key}.")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{above[:-1]}[].")


def _general(column):
    """Which units are built is for the solver to say; how their columns are named is not."""
    unit = rf"(?:works_)?(?:{TECHNOLOGIES})"
    column = re.sub(rf"^{unit}_(level_kwh|size)$", r"UNIT_\1", column)
    return re.sub(rf"^{unit}_(?:electricity|heat|network_heat|hot_water|cold|gas)_kw$", "UNIT_CARRIER_kw", column)


PARTS = {"python": python_names, "command": commands, "exit": exit_codes, "key": project_keys}


def current(label, folder):
    return set(PARTS[label]() if label in PARTS else results(label, folder))


def main():
    LIST.touch()
    with tempfile.TemporaryDirectory() as folder:
        for label in sys.argv[1:] or [*PARTS, *CASES]:
            now, promised = current(label, Path(folder)), listed(label)
            lines = {*LIST.read_text("utf-8").splitlines(), *(f"{label}: {text}" for text in now - promised)}
            LIST.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")
            print(f"{label}: {len(now - promised)} added")
            for text in sorted(promised - now):
                print(f"  promised, but gone: {text}")


if __name__ == "__main__":
    main()
