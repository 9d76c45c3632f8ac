"""The design problem as plain values: who needs what in each hour, what can be built, and at which prices."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from gis.core.errors import InputError, Note, Problem, Problems, note_on
from gis.core.types import Bools, Floats, Ints
from gis.tables.series import read_series
from urbanhub.demand.result import Demand
from urbanhub.hub.carriers import BOUGHT_HEAT, DISTRICT, MICROGRID, NETWORK, PIPE, REINFORCEMENT, SOLD_HEAT
from urbanhub.hub.inputs.catalogue import NO_NETWORK, catalogue, site_units
from urbanhub.hub.inputs.existing import lacks_wet_system, with_existing
from urbanhub.hub.inputs.lines import Lines
from urbanhub.hub.inputs.performance import WindAt, turbines, wind_yields
from urbanhub.hub.inputs.today import unknown_today
from urbanhub.hub.inputs.vehicles import HOME, NO_VEHICLES, on_arrival_kw
from urbanhub.hub.routes.read import Routes
from urbanhub.hub.settings import USUAL_FUELS, Fuel, HubSettings, Tariffs, Technology
from urbanhub.hub.vehicle_settings import VehicleSettings

HIGHEST_PRICE_RATIO = 25
"""A mean price per kWh this many times the default was probably given per MWh or in cents."""
HIGHEST_CARBON_KG_KWH = 3.0
USUAL_FEEDERS = 3
PRICE_LEVELS = {
    **dict.fromkeys(("default", "european"), "the middle of Danish, German and Swiss ones, which lie threefold apart"),
    "danish": "Danish prices of 2025",
    "german": "German prices of 2023",
    "swiss": "Swiss prices",
    "estimates": "undated estimates for Europe",
}
CALM_KW_KW = 1e-4
"""Weaker output is left out, since it would only upset the solver."""


@dataclass(frozen=True, eq=False)
class Rates:
    """The tariffs as series of hours."""

    import_price: Floats
    export_price: Floats
    grid_carbon_kg_kwh: Floats
    fuel_prices: dict[str, Floats]
    """By fuel, gas included."""
    notes: tuple[Note, ...] = ()

    @property
    def all_fuel_prices(self) -> dict[str, Floats]:
        """With the usual fuels that the project does not price, in the order of `fuel_table`."""
        usual = {name: np.full(len(self.import_price), fuel.price) for name, fuel in USUAL_FUELS.items()}
        return self.fuel_prices | {name: price for name, price in usual.items() if name not in self.fuel_prices}


@dataclass(frozen=True, eq=False)
class Series:
    """Everything that changes by the hour, for a year or for a few days. Hours are the last axis."""

    heating_kw: Floats
    """(buildings, hours), as are the next seven."""
    cooling_kw: Floats
    hot_water_kw: Floats
    electricity_kw: Floats
    vehicles_kw: Floats
    """If they charge on arrival."""
    renovated_heating_kw: Floats
    renovated_cooling_kw: Floats
    air_c: Floats
    pv_kw_kwp: Floats
    """(PV options, hours)"""
    ghi_w_m2: Floats
    """(hours,), as are the next three."""
    import_price: Floats
    export_price: Floats
    grid_carbon_kg_kwh: Floats
    fuel_prices: Floats
    """(fuels, hours), row for row with `HubProblem.fuels`."""
    wind_kw_kw: Floats
    """(wind turbines, hours): output per kW of size."""
    waste_heat_kw: Floats
    """(plant sites, hours)"""

    @property
    def hours(self) -> int:
        return len(self.ghi_w_m2)

    def map(self, change: Callable[[str, Floats], Floats]) -> "Series":
        """A copy in which each array is replaced by `change(name, array)`."""
        return Series(**{field.name: change(field.name, getattr(self, field.name)) for field in fields(self)})


@dataclass(frozen=True, eq=False)
class Split:
    """A town's hubs, where they are designed as one problem."""

    rows: dict[str, Ints]
    """By each hub's name: its buildings."""
    transformer_kw: dict[str, float]
    """Of the hubs that do not have that of the settings."""
    lines: Lines | None
    """Without them, each hub meets the upstream grid at its own transformer."""


@dataclass(frozen=True, eq=False)
class Hub:
    """Buildings behind one transformer."""

    name: str
    rows: Ints
    owner: int
    """Of the transformer, and of the units that stand there."""
    transformer_kw: float | None


@dataclass(frozen=True, eq=False)
class HubProblem:
    buildings: pd.DataFrame
    """`Demand.buildings`, with each one's `coldest_air_c` and `mean_air_c`, whether it `feeds_in`, and the columns of
    `read_today`, `read_restrictions` and `read_vehicles`."""
    pv_options: pd.DataFrame
    """A row per surface and layout: `surface`, `building` (row number), `tilt_deg`, `height_m`, `max_kwp`,
    `module_area_m2`, `existing_kwp` and `yield_kwh_kwp`. The options of one surface share it."""
    fuels: pd.DataFrame
    """By name: `carbon_kg_kwh` and `renewable_share`."""
    series: Series
    technologies: dict[str, Technology]
    tariffs: Tariffs
    settings: HubSettings
    routes: Routes | None = None
    """Where a heat network may run, if one is on offer."""
    notes: tuple[Note, ...] = ()
    split: Split | None = None
    """Without it, all buildings are one hub."""
    vehicles: VehicleSettings = NO_VEHICLES

    @property
    def hubs(self) -> list[Hub]:
        count, usual_kw = len(self.buildings), self.settings.transformer_kw
        if self.split is None:
            return [Hub("", np.arange(count), DISTRICT, usual_kw)]
        named = enumerate(self.split.rows.items(), start=count)
        return [Hub(name, rows, owner, self.split.transformer_kw.get(name, usual_kw)) for owner, (name, rows) in named]

    @property
    def owners(self) -> dict[int, str]:
        """The name of each, in the order of all that is listed by owner."""
        hubs = {hub.owner: f"hub {hub.name}" for hub in self.hubs}
        return dict(enumerate(map(str, self.buildings["id"]))) | hubs | {DISTRICT: "district"}

    @property
    def lines(self) -> Lines | None:
        return self.split.lines if self.split else None

    @property
    def connections(self) -> list[int]:
        """The owners that exchange with the upstream grid."""
        return [DISTRICT] if self.lines else [hub.owner for hub in self.hubs]

    @property
    def is_limited(self) -> bool:
        """Whether a hub's exchange has a limit: that of its transformer, or of the strongest line."""
        has_weak_lines = self.lines is not None and self.lines.most_kw < np.inf
        return has_weak_lines or any(hub.transformer_kw is not None for hub in self.hubs)

    def offered(self, *kinds: str, place: str = "building") -> dict[str, Technology]:
        """The technologies of these kinds that can be bought."""
        return {
            name: technology
            for name, technology in self.technologies.items()
            if technology.available
            and technology.max_size != 0
            and technology.kind in kinds
            and technology.place == place
        }

    def without_hard_options(self) -> "HubProblem | None":
        """The problem without the options that leave a search furthest from its bound, if it has any.

        Those are a heat network, a microgrid, CHP, and any other unit with a minimum load.
        """
        hard = {
            name: technology.model_copy(update={"available": False})
            for name, technology in self.technologies.items()
            if technology.available and not technology.required
            if technology.min_load or technology.electric_efficiency or technology.kind == MICROGRID
        }
        if not (hard or self.routes) or any(self.technologies[name].required for name in self._of_network()):
            return None
        return replace(self, technologies=self.technologies | hard, routes=None)

    def _of_network(self) -> list[str]:
        return [name for name, it in self.technologies.items() if it.place == "site" or it.input == NETWORK]

    def export_prices(self) -> dict[str, float]:
        """By unit that has an export tariff of its own."""
        prices = self.tariffs.export_by_source
        return prices | {
            name: prices[kind] for name in self.technologies if prices and (kind := self.kind_at_site(name)) in prices
        }

    def kind_at_site(self, name: str) -> str:
        """The technology of a site's unit. Any other unit has that of its own name."""
        at_sites = site_units(self.technologies, self.routes.settings).values() if self.routes else ()
        return next((units[name] for units in at_sites if name in units), name)

    def options_of(self, building: int) -> Ints:
        return np.flatnonzero(self.pv_options["building"].to_numpy() == building)


def read_rates(tariffs: Tariffs, utc_offset_h: float) -> Rates:
    """Reads the hourly files that the tariffs name. Raises InputError with every fault."""
    given = {key: getattr(tariffs, key) for key in ("electricity_import", "electricity_export", "gas")}
    given |= {f"fuels.{name}.price": fuel.price for name, fuel in tariffs.fuels.items()}
    given["grid_carbon_kg_kwh"] = tariffs.grid_carbon_kg_kwh
    problems, read, notes = Problems(), {}, []
    for key, value in given.items():
        with problems.gathering():
            read[key], assumed = read_series(value, utc_offset_h)
            notes += [*assumed, *_doubts(key, read[key])]
    problems.raise_any()
    if defaults := [key for key in given if "." not in key and key not in tariffs.model_fields_set]:
        notes.append(Note("Default tariffs are used: " + ", ".join(f"{key} = {given[key]}" for key in defaults)))
    fuel_prices = {"gas": read["gas"]} | {name: read[f"fuels.{name}.price"] for name in tariffs.fuels}
    grid = (read["electricity_import"], read["electricity_export"], read["grid_carbon_kg_kwh"])
    return Rates(*grid, fuel_prices, tuple(dict.fromkeys(notes)))


def _doubts(key: str, values: Floats) -> tuple[Note, ...]:
    """Refuses what cannot be meant, and notes what probably is in another unit."""
    mean = float(values.mean())
    if key == "grid_carbon_kg_kwh":
        if values.min() < 0 or mean > HIGHEST_CARBON_KG_KWH:
            cause = f"No grid emits {values.min() if values.min() < 0 else mean:g} kg per kWh"
            raise InputError(Problem("", f"tariffs.{key}", cause, "Give kg, or set scale = 0.001 on a series in g."))
    elif mean > HIGHEST_PRICE_RATIO * Tariffs.model_fields["electricity_import"].default:
        text = "If it is not per kWh, or not in the currency of the technologies' costs, the design is wrong"
        return (Note(f"tariffs.{key} averages {mean:g}. {text}"),)
    return ()


def build_problem(
    demand: Demand,
    pv_options: pd.DataFrame,
    pv_kw_kwp: Floats,
    air_c: Floats,
    ghi_w_m2: Floats,
    rates: Rates,
    tariffs: Tariffs,
    settings: HubSettings,
    overrides: Mapping[str, Technology],
    wind_at: WindAt | None = None,
    routes: Routes | None = None,
    standing: pd.DataFrame | None = None,
    vehicles: VehicleSettings = NO_VEHICLES,
) -> HubProblem:
    """Gathers the earlier stages' results into one problem.

    `pv_options` has the columns of `HubProblem.pv_options`, with `building` counting the rows of `demand`.
    `pv_kw_kwp` is (options, hours). `air_c`, the air at the heat pumps, is (buildings, hours) or (hours,).
    `standing` has the columns of `read_today`, and any of `read_restrictions` and `read_vehicles`, row for row with
    `demand`.
    """
    air_c = np.broadcast_to(np.asarray(air_c, np.float32), demand.heating_kw.shape)
    technologies = catalogue(settings, tariffs, overrides, routes.settings if routes else NO_NETWORK)
    buildings = demand.buildings.reset_index(drop=True).assign(feeds_in=_feeders(demand, routes))
    standing = unknown_today(buildings, settings.today, technologies) if standing is None else standing
    standing = standing if "vehicles" in standing else standing.assign(vehicles=0.0, parked_at=HOME)
    buildings = buildings.join(standing.reset_index(drop=True))
    series = Series(
        demand.heating_kw,
        demand.cooling_kw,
        demand.hot_water_kw,
        demand.electricity_kw,
        on_arrival_kw(buildings, vehicles, len(ghi_w_m2)),
        demand.renovated_heating_kw,
        demand.renovated_cooling_kw,
        air_c,
        np.asarray(pv_kw_kwp, np.float32).reshape(len(pv_options), len(ghi_w_m2)),
        ghi_w_m2,
        rates.import_price,
        rates.export_price,
        rates.grid_carbon_kg_kwh,
        np.array(list(rates.all_fuel_prices.values())),
        wind_yields(technologies, wind_at, len(ghi_w_m2)),
        routes.waste_heat_kw if routes else np.zeros((0, len(ghi_w_m2))),
    )
    kept = ["surface", "building", "tilt_deg", "max_kwp", "module_area_m2", "existing_kwp"]
    options = pd.DataFrame(pv_options[kept]).assign(height_m=pv_options.get("height_m", 0.0)).reset_index(drop=True)
    technologies = with_existing(technologies, buildings)
    for column in ("supply_c", "renovated_supply_c") if settings.buildable else ():
        for heating in (name for name in set(buildings["today_heating"]) if lacks_wet_system(technologies, name)):
            is_dry = buildings["today_heating"] == heating  # Whatever radiators it gets will be new.
            buildings.loc[is_dry, column] = buildings[column].clip(upper=technologies["wet_system"].max_supply_c)
    notes = [*rates.notes, *_assumptions(rates, tariffs, settings), *_usual_fuels(tariffs, technologies, buildings)]
    if settings.strategy == "individual":
        asked = [name for name, technology in technologies.items() if technology.available and name in overrides]
        joint = PIPE, MICROGRID, REINFORCEMENT
        central = [name for name in asked if technologies[name].place == "district" and name not in joint]
        notes += note_on(central, "Buildings with meters of their own buy nothing at the transformer")
    if routes and routes.settings.feed_in is None:
        text = "Of the buildings, only those that need the most heat may feed the network; see heat_network.feed_in"
        notes += note_on(buildings["id"][buildings["feeds_in"]], text)
    return HubProblem(
        buildings.assign(coldest_air_c=air_c.min(axis=1), mean_air_c=air_c.mean(axis=1, dtype=float)),
        options.assign(yield_kwh_kwp=series.pv_kw_kwp.sum(axis=1, dtype=float)),
        fuel_table(tariffs),
        series,
        technologies,
        tariffs,
        settings,
        routes,
        tuple(notes),
        vehicles=vehicles,
    )


def yield_of(problem: HubProblem, series: Series, name: str) -> Floats:
    kw_kw = series.wind_kw_kw[turbines(problem.technologies).index(name)]
    return np.where(kw_kw < CALM_KW_KW, 0.0, kw_kw)


def _feeders(demand: Demand, routes: Routes | None) -> Bools:
    """Which buildings may feed the heat network."""
    if routes is None or not routes.settings.may_feed_in:
        return np.zeros(len(demand.buildings), bool)
    allowed, reached = routes.settings.feed_in, routes.building_nodes >= 0
    if allowed is None:
        heat_kwh = reached * (demand.heating_kw + demand.hot_water_kw).sum(axis=1)
        return reached & np.isin(np.arange(len(reached)), np.argsort(-heat_kwh, kind="stable")[:USUAL_FEEDERS])
    return np.asarray(reached & (allowed is True or demand.buildings["id"].isin(allowed).to_numpy()))


def fuel_table(tariffs: Tariffs) -> pd.DataFrame:
    fuels = {"gas": (tariffs.gas_carbon_kg_kwh, 0.0)}
    others = tariffs.fuels | _unpriced(tariffs)
    fuels |= {name: (fuel.carbon_kg_kwh, fuel.renewable_share) for name, fuel in others.items()}
    return pd.DataFrame.from_dict(fuels, orient="index", columns=["carbon_kg_kwh", "renewable_share"])


def _unpriced(tariffs: Tariffs) -> dict[str, Fuel]:
    return {name: fuel for name, fuel in USUAL_FUELS.items() if name not in tariffs.fuels}


def _usual_fuels(tariffs: Tariffs, technologies: Mapping[str, Technology], buildings: pd.DataFrame) -> Iterator[Note]:
    standing = {*buildings["today_heating"], *buildings["today_hot_water"]}
    used = {technology.input for name, technology in technologies.items() if technology.available or name in standing}
    for name, fuel in _unpriced(tariffs).items():
        if name in used:
            text = f"{name} is taken to cost {fuel.price} and to emit {fuel.carbon_kg_kwh} kg for each kWh"
            yield Note(f"{text}; give [tariffs.fuels.{name}]")
    stations = (it for it in technologies.values() if it.available and it.place == "site" and it.input == BOUGHT_HEAT)
    if SOLD_HEAT in tariffs.fuels and not any(stations):
        yield Note(f"No {SOLD_HEAT} can be sold without a site in [heat_network], and an available transfer_station")


def _assumptions(rates: Rates, tariffs: Tariffs, settings: HubSettings) -> Iterator[Note]:
    if level := PRICE_LEVELS.get(settings.catalogue):
        yield Note(f"Technology costs that the project does not set are {level}, in euros, mostly with VAT not stated")
    if settings.strategy == "coordinated":
        yield Note("The buildings are taken to share electricity behind one meter, with no fee")
    best_price = np.maximum(rates.export_price, max(tariffs.export_by_source.values(), default=-np.inf))
    if tariffs.metering == "net" and (hours := int((best_price > rates.import_price).sum())):
        yield Note(f"Export pays more than import in {hours:,} hours. Only surplus generation is sold in those")
