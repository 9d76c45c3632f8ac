"""The description of a register, as its TOML file holds it."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Literal, Self, get_args

from pydantic import Field, ValidationError, model_validator

from gis.core.errors import InputError, Problem
from gis.core.settings_base import Section
from gis.settings import RoofShape, Use
from gis.tables.text import read_text

FOLDER = Path(__file__).with_name("profiles")
MAX_PROFILE_BYTES = 1_000_000

Patterns = tuple[str, ...]
"""Values, whatever their case, accents and punctuation. `?` is any character, `*` any text, and "" an empty cell."""
PAST = "<past>"
"""The pattern for a year or a date that is not in a year to come."""
Role = Literal[
    "id", "height", "floors", "floors_below", "roof_floors", "use", "year", "min_height", "min_floor", "ground", "roof",
    "eaves", "floor_area", "heating_year", "roof_shape", "roof_height", "roof_pitch", "roof_direction",
    "roof_orientation", "ridge", "ridge_elevation", "eaves_elevation", "median_elevation",
]  # fmt: skip
Meaning = Use | Literal["dwelling", "non_residential", "unstated"]
Heating = Literal[
    "gas_boiler", "oil_boiler", "wood_boiler", "district_heating", "electric_heater", "air_heat_pump",
    "ground_heat_pump",
]  # fmt: skip
Gives = Literal["set_aside", "use", "ground_floor", "form", "year", "heating", "hot_water_heating", "roof_shape"]
NOTHING = "nothing"
"""The entry for values that are exempt from a wider pattern."""

_USES = (*get_args(Use), "dwelling", "non_residential")
_GIVEN = {
    "use": _USES,
    "ground_floor": _USES,
    "form": ("low", "canopy", "part"),
    "roof_shape": (*get_args(RoofShape), "pitched"),
    "heating": get_args(Heating),
    "hot_water_heating": get_args(Heating),
}


class Sign(Section):
    """Something by which a file is known."""

    columns: tuple[str, ...] = ()
    """The file has one of these. By default, any column of text."""
    values: Patterns = ()
    """Most of that column's values are among these."""
    epsg: tuple[int, ...] = ()
    """The file's CRS is one of these."""


class Codes(Section):
    """What the values of a column say of their row."""

    gives: Gives
    columns: tuple[str, ...] = ()
    """By default, those of the use, or of the roof's shape."""
    values: dict[str, Patterns]
    """Ours, and the file's. The most exact pattern counts."""
    where: dict[str, Patterns] = Field(default_factory=dict)
    """Only rows with these values in other columns. A column that the file lacks is empty."""
    only_with: tuple[Sign, ...] = ()
    """Only files with all these signs."""
    assumed: str = ""
    """What to record for those rows, if this is an inference and not the register's own statement."""

    @model_validator(mode="after")
    def _gives_what_is_known(self) -> Self:
        if unknown := self.values.keys() - {*_GIVEN.get(self.gives, self.values), NOTHING}:
            raise ValueError(f"{min(unknown)!r} is none of {', '.join(_GIVEN[self.gives])}")
        return self


class Profile(Section):
    name: str
    source: str
    """What it was checked against."""
    signs: tuple[Sign, ...] = ()
    """Any one of them will do."""
    yields: bool = False
    """Whether it gives way to another register whose columns are in the same file."""
    length_unit: Literal["m", "ft"] | None = None
    columns: dict[Role, tuple[str, ...]] = Field(default_factory=dict)
    """Each fills in the rows that those before it leave empty. `ground` and `roof` are elevations.
    `eaves` is the height that storeys fill, where `height` is the ridge's. `median_elevation` is the roof's."""
    code_prefix: str = ""
    """What codes may or may not start with."""
    part_suffix: re.Pattern[str] | None = None
    """What a part's id adds to that of its building."""
    uses: dict[Meaning, Patterns] = Field(default_factory=dict)
    unheated_below_m2: dict[str, float] = Field(default_factory=dict)
    """Use codes that take in sheds and garages too, and the footprint below which one storey is such a thing."""
    codes: tuple[Codes, ...] = ()
    """Of those that give the same thing, the first that says something counts."""


@cache
def shipped() -> dict[str, Profile]:
    """The profiles that come with the program, by the name of their file."""
    return {path.stem: read_profile(path) for path in sorted(FOLDER.glob("*.toml"))}


def read_profile(path: Path) -> Profile:
    remedy = "Compare it with the manual's example of a register's profile."
    try:
        return Profile.model_validate(tomllib.loads(read_text(path, max_bytes=MAX_PROFILE_BYTES)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(Problem(path, "", f"This is not valid TOML ({error})", remedy)) from None
    except ValidationError as error:
        faults = (Problem(path, ".".join(map(str, each["loc"])), each["msg"], remedy) for each in error.errors())
        raise InputError(*faults) from None
