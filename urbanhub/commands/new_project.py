"""Two ways to start a project: a copy of the sample, or a project file for the user's own data."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gis.core.errors import InputError, Problem, Problems, some

FILE_NAME = "urbanhub.toml"
SAMPLE_FILES = (
    FILE_NAME,
    "buildings.gpkg",
    "streets.gpkg",
    "greensboro_tmy3.csv",
    "electrical_hub.toml",
    "electrical_hub_prices.csv",
)
PLACEHOLDERS = {"crs": '"EPSG:0000"', "layer": '"buildings"', "default_height_m": "12"}

HEAD = """\
# Paths are relative to this file.
#   urbanhub check .    lists problems, repairs and assumptions
#   urbanhub solar .    maps the sun and the PV potential
#   urbanhub run .      designs the energy system
"""
AREA = "# area = [west, south, east, north]  # or a polygon file; buildings outside it only cast shade"
ROOFS = '# default_roof_shape = "likely"  # by use, size, age and depth; or one shape, such as "gabled"'
FLAT_ROOFS = (
    "Most roofs are not described, and will be flat. For pitched ones, add the columns roof_shape and roof_height, or "
    'set site.default_roof_shape = "likely".'
)
TAIL = """
[tariffs]  # per kWh: a number, or an hourly CSV. Put in your own.
# electricity_import = {0.electricity_import}
# electricity_export = {0.electricity_export}
# gas = {0.gas}
# grid_carbon_kg_kwh = {0.grid_carbon_kg_kwh}

[hub]
# objective = "cost"  # or "carbon", "capex", "opex"
# transformer_kw = 400
"""


def sample_folder() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / "sample_district"
    return in_wheel if in_wheel.is_dir() else package.parent / "sample_district"


def write_example(folder: Path) -> None:
    sample = sample_folder()
    with _new_files(folder, SAMPLE_FILES):
        for name in SAMPLE_FILES:
            shutil.copyfile(sample / name, folder / name)


def write_project(buildings: Path, weather: Path, folder: Path) -> list[str]:
    """Write a project file from what the files show. Returns what was recognised, and what is left to fill in."""
    from gis.buildings.recognise import recognise
    from gis.tables.text import read_text
    from gis.tables.workbook import is_workbook
    from urbanhub.hub.settings import Tariffs

    problems = Problems()
    with problems.gathering():
        found = recognise(buildings)
    with problems.gathering():
        if not is_workbook(weather):
            read_text(weather)
    problems.raise_any()

    keys = {**found.site, "weather": weather}
    columns, uses = keys.pop("columns", {}), keys.pop("uses", {})
    said = [f"Recognised the buildings as {' with '.join(found.registers)}."] if found.registers else []
    lines = [
        HEAD,
        "[site]",
        *(f"# {line} The key `profile` sets another register." for line in said),
        *_assignments(keys, folder),
    ]
    for key, reason in found.missing.items():
        lines += [f"# {_one_line(reason)}", f"# {key} = {PLACEHOLDERS[key]}"]
    lines.append(AREA)
    if found.lacks_roofs:
        lines.append(ROOFS)
        said.append(FLAT_ROOFS)
    if columns:
        lines += ["", "[site.columns]  # as recognised", *_assignments(columns, folder)]
    if uses or found.unknown_uses:
        lines += ["", "[site.uses]  # the file's words, and ours", *_assignments(uses, folder)]
        lines += [f'# {_key(word)} = "multi_family"  # not recognised' for word in found.unknown_uses]
    with _new_files(folder, (FILE_NAME,)):
        (folder / FILE_NAME).write_text("\n".join([*lines, TAIL.format(Tariffs())]), "utf-8")
    if found.unknown_uses:
        said.append(f"Uses to enter in [site.uses]: {_one_line(some(found.unknown_uses))}")
    return [*said, *(f"To fill in: {text}" for text in found.missing.values())]


@contextmanager
def _new_files(folder: Path, names: tuple[str, ...]) -> Iterator[None]:
    taken = [folder / name for name in names if (folder / name).exists()]
    if taken:
        remedy = "Nothing was written. Choose another folder, or move it away."
        raise InputError(*(Problem(path, "", "this file already exists", remedy) for path in taken))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            Problem(folder, "", f"cannot write here: {error.strerror}", "Choose another folder.")
        ) from error


def _assignments(table: dict[str, Any], folder: Path) -> list[str]:
    def text(value: Any) -> str:
        return _seen_from(folder, value) if isinstance(value, Path) else str(value)

    return [f"{_key(key)} = {_quoted(text(value))}" for key, value in table.items()]


def _seen_from(folder: Path, path: Path) -> str:
    """Relative where the two are near each other, so that they can be moved together."""
    path, folder = path.resolve(), folder.resolve()
    is_near = any(path.is_relative_to(parent) for parent in [folder, *folder.parents[:-1]][:3])
    return (Path(os.path.relpath(path, folder)) if is_near else path).as_posix()


def _key(word: str) -> str:
    return word if re.fullmatch(r"[A-Za-z0-9_-]+", word) else _quoted(word)


def _quoted(text: str) -> str:
    """JSON's strings are TOML's, but for the delete character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
