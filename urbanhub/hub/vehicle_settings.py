"""The [vehicles] table of a project file."""

from typing import Annotated, Literal

from pydantic import Field

from gis.core.settings_base import Section
from gis.settings import Use

Density = Annotated[float, Field(ge=0, le=20)]


class VehicleSettings(Section):
    """Electric vehicles that charge at the buildings. A column `electric_vehicles` gives a building's own number."""

    per_100_m2: Density | dict[Use, Density] = 0.0
    """Vehicles for each 100 m² of heated floor, in buildings with no number of their own: one figure for all, or one
    for each use that has any, such as `{ single_family = 0.7, office = 0.4 }`."""
    kwh_per_day: float = Field(7.0, gt=0, le=200)
    """What a vehicle draws on average, charging losses included: on every day at home, and on each working day at
    work. The default is an estimate, for 35 km."""
    charger_kw: float = Field(7.4, ge=1, le=350)
    """The most that one vehicle draws."""
    charging: Literal["arrival", "shifted"] = "arrival"
    """`arrival`: at full power from when it is plugged in. `shifted`: in the hours of its stay that the optimiser
    chooses. Today's system charges on arrival either way."""
