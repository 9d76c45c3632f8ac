"""Which CHP engines run in which hours of a day, from the LP in which any share of each may run.

Rounding that LP keeps too many engines at half load, and lets tanks run dry. So its solution only serves to draw a
sketch of the day, on which the schedule is searched for.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gis.core.types import Floats, Ints
from urbanhub.hub.carriers import ELECTRICITY, NETWORK
from urbanhub.hub.design.annealing import KEPT_SHARE, Sketch, annealed
from urbanhub.hub.formulation.building.envelope import CIRCUITS
from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.formulation.unit_commitment import idle_share
from urbanhub.hub.formulation.units import REJECTED
from urbanhub.hub.inputs.existing import KEPT
from urbanhub.hub.lp.block import ABSENT, Lp
from urbanhub.hub.lp.keys import Key
from urbanhub.hub.lp.program import Program
from urbanhub.hub.settings import Technology
from urbanhub.hub.solvers.complementarity import RUNNING_KW

DUTIES = ("hot_water", "heat", NETWORK)
HEATER_PRICE, BOILER_PRICE, SHORTAGE_PRICE = 1.0, 1 / 3, 10.0
"""What a kWh costs that an engine does not give, as a share of the fuel for a kWh of its electricity: heat from an
electric heater, heat from a boiler or a heat pump, and anything that no other unit could give."""

SCHEDULED_H = 32
"""A replay's schedule reaches into the next day. Or else the LP would count on trickling then, and empty the tanks."""

Variables = Mapping[Key, Ints]
"""One model's columns in each hour."""


class Columns(NamedTuple):
    """Columns of the LP, or a value for each. The last axis is the hour."""

    online: NDArray[Any]
    """(engines, hours), as are the next three."""
    offline: NDArray[Any]
    rejected: NDArray[Any]
    electricity: NDArray[Any]
    outputs: NDArray[Any]
    """(engines, duties, hours)"""
    stores: NDArray[Any]
    """(engines, duties, units, hours), as are the next two."""
    heaters: NDArray[Any]
    boilers: NDArray[Any]
    started: NDArray[Any]
    """(engines, hours of running time, hours)"""
    imported: NDArray[Any]
    exported: NDArray[Any]
    peak: NDArray[Any]


@dataclass(frozen=True, eq=False)
class Fleet:
    """The engines behind one meter, over a day and any hours after it. It is a `Scheduler`."""

    engines: tuple[Technology, ...]
    columns: Columns
    before: Floats | None = None
    """The first hour's columns, as they were an hour earlier. None for a day that ends as it began."""

    def within(self, columns: Ints) -> "Fleet | None":
        held = np.isin(self.columns.online, columns)
        if not held.any() or (held != held[:, :1]).any():  # Hours that nothing joins are decided one by one.
            return None
        places = (np.where(np.isin(own, columns), np.searchsorted(columns, own), ABSENT) for own in self.columns)
        return replace(self, columns=Columns(*places))

    def stopped(self, x: Floats, upper: Floats, cost: Floats) -> Ints:
        now = self._read(x)
        if not (np.minimum(now.online, now.offline)[:, :24] > RUNNING_KW).any():
            return np.zeros(0, int)
        built = (now.online + now.offline)[:, 0] > RUNNING_KW
        engines = [engine for engine, is_built in zip(self.engines, built, strict=True) if is_built]
        own = Columns(*(columns[built] if columns.ndim > 1 else columns for columns in self.columns))
        fleet = replace(self, engines=tuple(engines), columns=own)
        online = annealed(*fleet._sketch(*(fleet._read(values) for values in (x, upper, cost))))
        stopped = np.where(online, own.offline, own.online)[:, :SCHEDULED_H]
        return np.asarray(stopped[stopped != ABSENT])

    def _read(self, values: Floats, hours: slice = slice(None)) -> Columns:
        """A value for each of the columns, which is 0 for those that are absent."""
        padded = np.append(values, 0.0)
        return Columns(*(padded[columns[..., hours]] for columns in self.columns))

    def _sketch(self, now: Columns, most: Columns, price: Columns) -> tuple[Sketch, float]:
        """From the LP's solution, its upper bounds and its costs. Also returns the fuel's price for a kWh of load."""
        size_kw = (now.online + now.offline)[:, 0]
        heat_per_load = np.array([engine.efficiency / engine.electric_efficiency for engine in self.engines])
        min_load = np.array([engine.min_load for engine in self.engines])
        idle = np.array([idle_share(engine) for engine in self.engines])[:, None]
        fuel_price = heat_per_load[:, None] * price.rejected
        scale = float(max(fuel_price.mean(), np.median(price.imported), 0.0)) or 1.0

        load_kw = (now.outputs.sum(axis=1) + now.rejected) / heat_per_load[:, None]
        made_kw = (load_kw - idle * now.online) / (1 - idle)
        held_kwh, per_load = now.stores.sum(axis=2), 1 / heat_per_load[:, None, None]
        min_running_h = np.array([max(engine.min_running_h, 1) for engine in self.engines])
        if self.before is None:
            first_kwh, has_run_h = held_kwh[..., -1:], min_running_h
        else:
            before = self._read(self.before, slice(1))
            first_kwh, must_run_h = before.stores.sum(axis=2), (before.started[..., 0] > RUNNING_KW).sum(axis=1)
            has_run_h = (before.online[:, 0] > RUNNING_KW) * (min_running_h - must_run_h)
        drawn_kw = KEPT_SHARE * np.concatenate([first_kwh, held_kwh[..., :-1]], axis=-1) - held_kwh
        has_boiler, has_heater = (kw.sum(axis=(2, 3)) > RUNNING_KW for kw in (most.boilers, most.heaters))
        has_boiler[:, DUTIES.index(NETWORK)] = True  # It may stand anywhere on the network.
        backup = np.select([has_boiler, has_heater], [BOILER_PRICE, HEATER_PRICE], SHORTAGE_PRICE)
        duties = np.flatnonzero((self.columns.outputs != ABSENT).any(axis=(0, 2)))
        sketch = Sketch(
            size_kw=size_kw,
            least_kw=min_load * size_kw,
            idle_cost=(idle * fuel_price).mean(axis=1) * size_kw,
            min_running_h=min_running_h,
            has_run_h=has_run_h,
            duty_kw=(per_load * (now.outputs + drawn_kw)).take(duties, axis=1),
            store_kwh=(per_load * most.stores.sum(axis=2)).take(duties, axis=1),
            first_kwh=(per_load * first_kwh * (self.before is not None))[..., 0].take(duties, axis=1),
            backup_price=(scale * heat_per_load[:, None] * backup).take(duties, axis=1),
            demand_kw=made_kw.sum(axis=0) + now.imported - now.exported,
            most_import_kw=np.where(self.columns.peak == ABSENT, most.imported, np.minimum(most.imported, now.peak)),
            running_price=np.average((1 - idle) * fuel_price + price.electricity, axis=0, weights=size_kw),
            import_price=price.imported,
            export_price=-price.exported,
            shortage_price=np.full(len(now.imported), SHORTAGE_PRICE * scale),
            laps=2 if self.before is None else 1,
        )
        return sketch, scale


def without_running_times(lp: Lp, engines: Sequence[Fleet]) -> Lp:
    """The schedule will keep to them anyway, and without them a day of a replay takes a fifth fewer iterations."""
    if not engines:
        return lp
    started = np.concatenate([fleet.columns.started.ravel() for fleet in engines])
    rows, lower, upper = lp.matrix[:, started[started != ABSENT]].indices, lp.row_lower.copy(), lp.row_upper.copy()
    lower[rows], upper[rows] = -np.inf, np.inf
    return replace(lp, row_lower=lower, row_upper=upper)


def fleets_on_days(technologies: Mapping[str, Technology], program: Program, days: int) -> list[Fleet]:
    """For each of the first days of a program, in the columns of the whole."""
    if not any(key.kind is Var.ONLINE for block in program.blocks for key in block.columns):
        return []

    def on(day: int, columns: Ints, start: int) -> Ints:
        own = columns[24 * day : 24 * day + 24] if len(columns) > 1 else columns.repeat(24)
        return np.where(own == ABSENT, ABSENT, start + own)

    blocks = list(zip(program.blocks, program.starts, strict=False))
    models = (
        [{k: on(day, own, start) for k, own in it.columns.items()} for it, start in blocks] for day in range(days)
    )
    return [fleet for day in models for fleet in fleets(technologies, day)]


def fleets(technologies: Mapping[str, Technology], models: Sequence[Variables]) -> Iterator[Fleet]:
    """One for each meter with engines, unless it has a tariff for each source or trades on a microgrid.

    A model with no meter of its own lies behind the next that has one.
    """
    meters: dict[int, list[tuple[Variables, str]]] = {}
    for number, model in enumerate(models):
        for name in (key.unit for key in model if key.kind is Var.ONLINE and key.unit in technologies):
            if Var.OUTPUT(name, REJECTED) in model:
                meter = next(at for at in range(number, len(models)) if Var.IMPORT() in models[at])
                meters.setdefault(meter, []).append((model, name))
    for number, engines in meters.items():
        if not any(key.kind in (Var.SOLD, Var.ON_OFFER, Var.SENT) for key in models[number]):
            yield _fleet(technologies, models[number], engines)


def _fleet(technologies: Mapping[str, Technology], meter: Variables, engines: Sequence[tuple[Variables, str]]) -> Fleet:
    absent = np.full_like(meter[Var.IMPORT()], ABSENT)

    def padded(lists: list[list[Ints]]) -> Ints:
        longest = max(1, *map(len, lists))
        return np.array([own + [absent] * (longest - len(own)) for own in lists])

    def by_duty(role: str) -> Ints:
        lists = [
            [own for key, own in model.items() if key.unit != name and _role(technologies, key) == (role, duty)]
            for model, name in engines
            for duty in DUTIES
        ]
        return padded(lists).reshape(len(engines), len(DUTIES), -1, len(absent))

    columns = Columns(
        np.array([model[Var.ONLINE(name)] for model, name in engines]),
        np.array([model[Var.OFFLINE(name)] for model, name in engines]),
        np.array([model[Var.OUTPUT(name, REJECTED)] for model, name in engines]),
        np.array([model.get(Var.OUTPUT(name, ELECTRICITY), absent) for model, name in engines]),
        np.array([[model.get(Var.OUTPUT(name, duty), absent) for duty in DUTIES] for model, name in engines]),
        by_duty("store"),
        by_duty("heater"),
        by_duty("boiler"),
        padded([[own[key] for key in own if (key.kind, key.unit) == (Var.STARTED, name)] for own, name in engines]),
        *(meter.get(key, absent) for key in (Var.IMPORT(), Var.EXPORT(), Var.PEAK())),
    )
    return Fleet(tuple(technologies[name] for _, name in engines), columns)


def _role(technologies: Mapping[str, Technology], key: Key) -> tuple[str, str] | None:
    """What a variable can do in an engine's place, and for which carrier."""
    technology = technologies.get(key.unit.removeprefix(KEPT))
    if key.kind is Var.STATE_OF_CHARGE:
        return "store", technology.serves[0] if technology else "heat"  # The rooms are no technology.
    if key.kind is not Var.OUTPUT or technology is None or technology.kind not in ("converter", "heat_pump"):
        return None
    mode, is_heater = str(key.which[-1]), technology.kind == "converter" and technology.input == ELECTRICITY
    return "heater" if is_heater else "boiler", "heat" if mode in CIRCUITS.values() else mode
