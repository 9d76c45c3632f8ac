"""The base of every table in a project file. Each stage declares its own settings on it."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
BuildingIds = tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...]


class Section(BaseModel):
    """Frozen settings that refuse unknown keys. Each field's docstring is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _beside_project(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return (folder / path.expanduser()).resolve()


InputFile = Annotated[Path, AfterValidator(_beside_project)]
"""A file that the user names, relative to the project file."""
