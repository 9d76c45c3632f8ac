"""The futures that a project describes: those it names, each with its share of the draws."""

import difflib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError
from scipy import stats

from gis.core.errors import InputError, Problem, Problems
from gis.core.types import Floats
from gis.settings import SeriesFile
from urbanhub.climate.change import ClimateChange
from urbanhub.hub.inputs.catalogue import catalogue
from urbanhub.project.schema import Project, vary
from urbanhub.studies.risk.settings import Distribution, FutureSettings, RiskSettings

DEMAND, CLIMATE, USUAL = "demand", "climate.", "usual"
MONEY = re.compile(
    r"tariffs\..*|hub\.(interest_rate|horizon_years)|technologies\.\w+\."
    r"(fixed_cost|cost_per_size|pieces|surcharge_per_size|upkeep_share|lifetime_years|fixed_carbon_kg|carbon_kg_per_size"
    r"|connection_cost|fixed_upkeep|upkeep_per_size|grant_share|grant_cap|surcharge_per_size_m|roof_cost_share"
    r"|cost_by_diameter)"
)
"""The keys that change what things cost or emit, and not what is needed or what a unit can do."""
DRAWS = {"stress": 100, "monte-carlo": 30}
JOINT_DRAWS = 5
DEFAULT_INPUTS = {
    key: Distribution(distribution="triangular", relative=True, low=low, mode=1, high=high)
    for key, low, high in (
        ("tariffs.electricity_import", 0.7, 1.5),
        ("tariffs.electricity_export", 0.5, 1.25),
        ("tariffs.gas", 0.6, 1.8),
    )
}
DEFAULT_FUTURES = {
    USUAL: FutureSettings(weight=0.5),
    "cool year": FutureSettings(weight=0.25, climate=ClimateChange(warming_k=-1)),
    "warm year": FutureSettings(weight=0.25, climate=ClimateChange(warming_k=1)),
    "heat wave": FutureSettings(weight=0, climate=ClimateChange(spell_k=5)),
    "cold spell": FutureSettings(weight=0, climate=ClimateChange(spell_k=-5)),
}
RECORD_FUTURES = {
    "typical year": FutureSettings(weight=1, climate=ClimateChange(year="typical")),
    "extreme cold year": FutureSettings(weight=0, climate=ClimateChange(year="cold")),
    "extreme warm year": FutureSettings(weight=0, climate=ClimateChange(year="warm")),
}
NO_CHANGE = ClimateChange()


@dataclass(frozen=True, eq=False)
class Future:
    name: str
    weight: float
    """0 for an extreme."""
    parent: str = ""
    """The named future that it is, or was drawn within."""
    values: dict[str, Any] = field(default_factory=dict)
    """New values for the project's dotted keys."""
    factors: dict[str, float] = field(default_factory=dict)
    """Those that no value can express: on the hourly files of tariffs, and on `demand`."""
    climate: ClimateChange = NO_CHANGE
    drawn: dict[str, float] = field(default_factory=dict)

    def without_money(self) -> "Future":
        """The same demand and the same machines, at the project's prices. Another file of prices is kept."""
        values = {
            key: value for key, value in self.values.items() if not MONEY.fullmatch(key) or isinstance(value, str)
        }
        return replace(
            self, values=values, factors={key: factor for key, factor in self.factors.items() if key == DEMAND}
        )

    @property
    def physics(self) -> str:
        """The same for futures that differ in money alone."""
        bare = self.without_money()
        return json.dumps([bare.values, bare.factors, bare.climate.model_dump()], sort_keys=True, default=str)

    @property
    def is_usual(self) -> bool:
        return not self.values and not self.factors and self.climate == NO_CHANGE


def with_defaults(settings: RiskSettings, demand_range: tuple[float, float] = (1.0, 1.0)) -> RiskSettings:
    """The settings as they are used. `demand_range` is the 80 % range of the factor on demand."""
    futures, inputs = settings.futures, settings.inputs
    if not futures and not inputs:
        futures, inputs = RECORD_FUTURES if settings.weather_years else DEFAULT_FUTURES, DEFAULT_INPUTS
        low, high = (round(end, 3) for end in demand_range)
        if low < high:  # Each level of demand costs a replay of the year, so there are only three.
            inputs = inputs | {DEMAND: Distribution(distribution="three_point", low=low, mode=1, high=high)}
    elif not futures and settings.weather_years:
        futures = RECORD_FUTURES
    draws = settings.draws or DRAWS.get(settings.method, JOINT_DRAWS)
    return settings.model_copy(update={"futures": futures, "inputs": inputs, "draws": draws})


def named_futures(project: Project, settings: RiskSettings) -> list[Future]:
    """Those with a weight come first, and their weights sum to 1. Raises InputError with the faults of them all."""
    named = dict(settings.futures)
    if all(entry.weight == 0 for entry in named.values()):
        named = {f"{USUAL} year" if USUAL in named else USUAL: FutureSettings(weight=1)} | named
    given = [entry.weight for entry in named.values() if entry.weight is not None]
    share = (1 - sum(given)) / max(len(named) - len(given), 1)
    weights = np.array([share if entry.weight is None else entry.weight for entry in named.values()])
    problems, futures = Problems(), []
    for (name, entry), weight in zip(named.items(), weights / weights.sum(), strict=True):
        with problems.gathering():
            future, place = Future(name, float(weight), name, climate=entry.climate), f"risk.futures.{name}"
            if entry.climate.year is not None and not settings.weather_years:
                cause = "there is no record to make this year from"
                raise InputError(Problem(project._file, f"{place}.climate.year", cause, "Give risk.weather_years."))
            futures.append(changed(project, future, entry.values, entry.factors, place))
    problems.raise_any()
    return sorted(futures, key=lambda future: not future.weight)


def drawn_futures(project: Project, settings: RiskSettings) -> list[Future]:
    """A Latin hypercube of the inputs, shared out among the weighted futures, then the extremes as they are."""
    named = named_futures(project, settings)
    if not settings.inputs:
        return named
    parents = [future for future in named if future.weight]
    counts = np.ones(len(parents), int)
    while counts.sum() < (settings.draws or 0):
        counts[(np.array([parent.weight for parent in parents]) / (counts + 0.5)).argmax()] += 1
    shares = stats.qmc.LatinHypercube(len(settings.inputs), seed=settings.seed).random(counts.sum())
    columns = {
        key: quantiles(project, key, spread, shares[:, n]) for n, (key, spread) in enumerate(settings.inputs.items())
    }
    futures = []
    for row, number in enumerate(np.repeat(np.arange(len(parents)), counts)):
        parent, drawn = parents[number], {key: float(values[row]) for key, values in columns.items()}
        name = f"draw {row + 1}" if len(parents) == 1 else f"{parent.name}, draw {row + 1}"
        future = replace(parent, name=name, weight=parent.weight / int(counts[number]))
        futures.append(with_inputs(project, future, settings.inputs, drawn))
    return [*futures, *named[len(parents) :]]


def quantiles(project: Project, key: str, spread: Distribution, shares: Floats) -> Floats:
    low, high = -np.inf if spread.low is None else spread.low, np.inf if spread.high is None else spread.high
    if low == high or spread.sd == 0:
        return np.full(len(shares), np.clip(spread.mean or 0.0, low, high))
    match spread.distribution:
        case "uniform":
            law = stats.uniform(low, high - low)
        case "triangular":
            law = stats.triang(((spread.mode or 0.0) - low) / (high - low), low, high - low)
        case "three_point":
            return np.select([shares < 0.3, shares < 0.7], [low, spread.mode or 0.0], high)
        case "normal":
            law = stats.norm(spread.mean, spread.sd)
        case "weibull":
            law = stats.weibull_min(spread.shape, scale=spread.scale)
    least, most = law.cdf([low, high])
    if most - least < 1e-9:
        cause = "the distribution has next to nothing between low and high"
        raise InputError(Problem(project._file, f"risk.inputs.{key}", cause, "Move them, or its other numbers."))
    return np.asarray(law.ppf(least + (most - least) * shares))


def with_inputs(
    project: Project, future: Future, inputs: Mapping[str, Distribution], drawn: dict[str, float]
) -> Future:
    factors = {key: value for key, value in drawn.items() if inputs[key].relative or key == DEMAND}
    values = {key: value for key, value in drawn.items() if key not in factors}
    return changed(project, replace(future, drawn=drawn), values, factors, f"risk.inputs ({future.name})")


def changed(
    project: Project, future: Future, values: Mapping[str, Any], factors: Mapping[str, float], place: str
) -> Future:
    """The future with these values, then these factors. Raises InputError if they do not make a valid project."""
    try:
        future = _with_values(project, future, values)
        scaled, left = _scaled(vary(project, future.values), future.climate, factors)
        left = {key: future.factors.get(key, 1.0) * factor for key, factor in left.items()}
        kept = {key: factor for key, factor in (future.factors | left).items() if (key, factor) != (DEMAND, 1)}
        future = _with_values(project, replace(future, factors=kept), scaled)
        varied = vary(project, future.values)
        catalogue(varied.hub, varied.tariffs, varied.technologies, varied.heat_network)
    except InputError as error:
        found = (replace(problem, file=project._file, place=f"{place}: {problem.place}") for problem in error.problems)
        raise InputError(*found) from None
    return future


def _with_values(project: Project, future: Future, values: Mapping[str, Any]) -> Future:
    own, climate = dict(future.values), future.climate
    for key, value in values.items():
        root: BaseModel = climate if key.startswith(CLIMATE) else project
        if isinstance(value, float) and _is_whole(root, key.removeprefix(CLIMATE)):
            value = round(value)
        if root is project:
            own[key] = value
            continue
        try:
            given = climate.model_dump(exclude_unset=True) | {key.removeprefix(CLIMATE): value}
            climate = ClimateChange.model_validate(given, context={"folder": project._file.absolute().parent})
        except ValidationError as error:
            remedy = f"It is {value!r} now. The keys of a climate are {', '.join(ClimateChange.model_fields)}."
            raise InputError(Problem("", key, error.errors()[0]["msg"], remedy)) from None
    return replace(future, values=own, climate=climate)


def _scaled(
    project: Project, climate: ClimateChange, factors: Mapping[str, float]
) -> tuple[dict[str, Any], dict[str, float]]:
    """The values that the factors give, and the factors that have to wait for the hourly series."""
    technologies = catalogue(project.hub, project.tariffs, project.technologies, project.heat_network)
    root = dict(project) | {"technologies": technologies, "climate": climate}
    values: dict[str, Any] = {}
    left = {}
    for key, factor in factors.items():
        now = _find(root, key)
        if factor < 0:
            raise InputError(Problem("", key, f"the factor {factor:.3g} is negative", "Keep it at 0 or above."))
        if key == DEMAND or (isinstance(now, SeriesFile) and key.startswith("tariffs.")):
            left[key] = factor
        elif isinstance(now, int | float) and not isinstance(now, bool):
            values[key] = now * factor
        elif key.startswith(CLIMATE) and isinstance(now, tuple):
            values[key] = [month * factor for month in now]
        else:
            table, _, name = key.rpartition(".")
            close = difflib.get_close_matches(name, [known for known, _ in _items(_find(root, table))], 1)
            hint = f"Did you mean {table}.{close[0]}?" if close and close[0] != name else "Give it a value first."
            raise InputError(Problem("", key, "the project has no number here to multiply", hint))
        if key.endswith(".cost_per_size") and (pieces := _find(root, f"{key.rpartition('.')[0]}.pieces")):
            scaled = [
                {"above_size": piece.above_size, "cost_per_size": piece.cost_per_size * factor} for piece in pieces
            ]
            values[f"{key.rpartition('.')[0]}.pieces"] = scaled
        if key.endswith(".cost_per_size") and (listed := _find(root, f"{key.rpartition('.')[0]}.cost_by_diameter")):
            values[f"{key.rpartition('.')[0]}.cost_by_diameter"] = [[mm, price * factor] for mm, price in listed]
    return values, left


def _items(table: Any) -> list[tuple[str, Any]]:
    return list(dict(table).items()) if isinstance(table, dict | BaseModel) else []


def _find(table: Any, key: str) -> Any:
    """What stands at a dotted key, or None."""
    for step in key.split("."):
        table = dict(_items(table)).get(step)
    return table


def _is_whole(table: Any, key: str) -> bool:
    """Whether the key takes only whole numbers."""
    *path, name = key.split(".")
    parent = _find(table, ".".join(path)) if path else table
    known = type(parent).model_fields.get(name) if isinstance(parent, BaseModel) else None
    return known is not None and known.annotation in (int, int | None)
