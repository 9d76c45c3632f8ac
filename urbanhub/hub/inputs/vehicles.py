"""Electric vehicles: how many charge at each building, and when they come and go.

A fleet is a mix of a few kinds of stay, each in its expected number, which need not be whole.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from gis.core.errors import InputError, Note, Problem, note_on, some
from gis.core.types import Floats
from gis.site import Site
from gis.vector.columns import amounts, plain
from urbanhub.hub.inputs.restrictions import column_text
from urbanhub.hub.vehicle_settings import VehicleSettings

HOME, WORK = PLACES = ("home", "work")
OVERNIGHT = ("single_family", "multi_family", "hotel", "unheated")
"""The uses at which vehicles stay as they do at home. An unheated building with vehicles is taken for a garage."""
COLUMNS = ("electric_vehicles", "electric_v")
"""The second is what a Shapefile leaves of the first."""
LEAST_M2_EACH = 5.0
"""With less floor for each vehicle, the column probably holds something else."""
NO_VEHICLES = VehicleSettings()


@dataclass(frozen=True, eq=False)
class Stay:
    """Vehicles that come and go together. Each array has the 24 hours of a day, for a fleet that takes 1 kWh a day."""

    arrival_h: int
    on_arrival_kw: Floats
    """What they draw if they charge at once."""
    most_kw: Floats
    """What their chargers can give, which is 0 while they are away."""
    most_deferred_kwh: Floats
    """How far they can be behind that at the hour's end, and still leave with all their energy."""


def read_vehicles(site: Site, settings: VehicleSettings, file: Path | str) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """Each studied building's number of `vehicles`, and where they are `parked_at`. Raises InputError."""
    ids, uses, area_m2 = (site.studied[name] for name in ("id", "use", "floor_area_m2"))
    own, known = pd.Series(np.nan, ids.index), set(map(plain, site.attributes.columns))
    if column := next((name for name in COLUMNS if plain(name) in known), None):
        own = amounts(column_text(site, column, "", file), ids, file)
    if (endless := own == np.inf).any():
        cause = f"{some(list(ids[endless]))}: 'inf' is no amount"
        raise InputError(Problem(file, f"column {column!r}", cause, "Give the number of vehicles, or nothing."))
    given = settings.per_100_m2
    density = uses.map(given).astype(float).fillna(0) if isinstance(given, dict) else given * (uses != "unheated")
    vehicles = own.fillna(density * area_m2 / 100)
    notes = note_on(
        ids[own * LEAST_M2_EACH > area_m2], f"There is a vehicle for less than {LEAST_M2_EACH:g} m² of floor"
    )
    if vehicles.any():
        text = f"{vehicles.sum():,.0f} electric vehicles are taken to draw {settings.kwh_per_day:g} kWh a day each"
        notes += (Note(f"{text}, and to come and go as Dutch ones do. Today has the same, charged on arrival"),)
    elif settings.model_fields_set:
        notes += (Note("[vehicles] has no effect: give vehicles.per_100_m2, or a column electric_vehicles"),)
    return pd.DataFrame({"vehicles": vehicles, "parked_at": np.where(uses.isin(OVERNIGHT), HOME, WORK)}), notes


@cache
def stays_at(place: str, charger_kw: float) -> tuple[Stay, ...]:
    """The kinds of stay at home or at work. Where a charger cannot give a stay's usual energy, there are more stays."""
    data = tomllib.loads(files("urbanhub").joinpath("data", "vehicles.toml").read_text(encoding="utf-8"))[place]
    arrivals_h, lengths_h, shares = (np.array(data[key]) for key in ("arrival_h", "length_h", "share"))
    energies_kwh = np.minimum(data["energy_kwh"], charger_kw * lengths_h)
    numbers, hour, stays = shares / (shares @ energies_kwh), np.arange(24), []
    for arrival_h, length_h, kwh, number in zip(arrivals_h.tolist(), lengths_h, energies_kwh, numbers, strict=True):
        charged_kwh = np.minimum(charger_kw * (hour + 1), kwh)
        needed_kwh = np.maximum(kwh - charger_kw * np.maximum(length_h - 1 - hour, 0), 0)
        from_arrival = np.diff(charged_kwh, prepend=0), charger_kw * (hour < length_h), charged_kwh - needed_kwh
        stays.append(Stay(arrival_h, *(number * np.roll(values.clip(0), arrival_h) for values in from_arrival)))
    return tuple(stays)


def on_arrival_kw(buildings: pd.DataFrame, settings: VehicleSettings, hours: int) -> Floats:
    """(buildings, hours): what the vehicles draw if each charges at once. The hours begin with a Monday."""
    kw, hour = np.zeros((len(buildings), hours), np.float32), np.arange(hours)
    for place in PLACES:
        if (rows := ((buildings["parked_at"] == place) & (buildings["vehicles"] > 0)).to_numpy()).any():
            day_kw = np.sum([stay.on_arrival_kw for stay in stays_at(place, settings.charger_kw)], axis=0)
            each_kw = settings.kwh_per_day * day_kw[hour % 24] * ((place == HOME) | (hour // 24 % 7 < 5))
            kw[rows] = np.outer(buildings["vehicles"][rows], each_kw)
    return kw
