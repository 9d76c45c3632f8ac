"""Aggregates a design's buildings and units into one hub."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gis.core.errors import Note
from gis.core.types import Floats
from urbanhub.control.hub import Hub, Year, store_of
from urbanhub.control.settings import OperateSettings
from urbanhub.hub.carriers import DISTRICT, ELECTRICITY, EMITTERS, NETWORK, PIPE, THERMAL
from urbanhub.hub.dispatch.accounts import Unit, aggregated, metered, supplied, units_of
from urbanhub.hub.dispatch.rolling_horizon import Operation
from urbanhub.hub.formulation.capacities import Built, rating_kw
from urbanhub.hub.formulation.modes import AS_BUILT, RENOVATED, Mode, mode_of, size_per_output, with_radiators
from urbanhub.hub.formulation.units import charged_carriers
from urbanhub.hub.inputs.existing import technologies_in
from urbanhub.hub.inputs.limits import grid_multiples
from urbanhub.hub.inputs.problem import HubProblem, yield_of
from urbanhub.hub.inputs.renovation import RENOVATION, parts_of
from urbanhub.hub.lp.hourly_model import Flows
from urbanhub.hub.settings import Technology

WARM = ("heat", "hot_water")
UNSERVED_PRICES = 10.0
"""By default a kWh that goes unserved costs this many times the mean import price."""
LEAST_UNSERVED_PRICE = 1.0
"""For an island, whose import price may well be given as 0."""
NOT_DEMAND = ("grid", "unserved", "thermal_mass")
TRACE_KW = 1e-6
"""Gives an average by demand its meaning in hours that have none."""


def aggregate(
    problem: HubProblem, built: Built, operation: Operation, settings: OperateSettings
) -> tuple[Hub, tuple[Note, ...]]:
    """Aggregate a design into one hub, whose only capacity options are those of the design.

    Parameters
    ----------
    problem, built
        The district, and its installed capacities.
    operation
        Its optimised hourly flows in kW. Units that no controller commands, such as chillers, run as they did there.
    settings
        The [operate] table.

    Returns
    -------
    hub : Hub
        The district behind one meter.
    notes : tuple[Note, ...]
        What the design honours, and this hub does not.
    """
    series, owners = problem.series, (*range(len(problem.buildings)), DISTRICT)
    units = [unit for owner in owners for unit in units_of(problem, built, owner)]
    roles = _roles(problem, units, aggregated(operation.flows))
    given = [_given(problem, owner, operation.flows[owner], roles) for owner in owners]
    flows = aggregated(given)
    sources = {name: problem.technologies[name] for name, role in roles.items() if role == "source"}
    limits = np.array([_source(problem, built, operation, given, name) for name in sources])
    limits = limits.reshape(len(sources), 2, series.hours)
    recoverable_kw = np.zeros(series.hours)
    for building, sizes in enumerate(built.sizes[:-1]):
        for name in (name for name in sizes if roles.get(name) == "generator"):
            recoverable_kw += _intake_kw(problem, sizes, given[building], problem.technologies[name].serves)

    def having(role: str) -> tuple[Unit, ...]:
        return tuple(unit for unit in units if roles.get(unit.name) == role)

    wind_kw = sum((unit.size * yield_of(problem, series, unit.name) for unit in having("wind")), np.zeros(series.hours))
    year = Year(
        -supplied(flows, ELECTRICITY, series.hours),
        -supplied(flows, "heat", series.hours) - supplied(flows, "hot_water", series.hours),
        limits[:, 0],
        limits[:, 1],
        recoverable_kw,
        pv_output_kw(problem, built.pv_kwp)[None],
        wind_kw[None],
        series.import_price,
        series.export_price,
        series.grid_carbon_kg_kwh,
        series.fuel_prices,
    )
    sizable = ("pv", "wind", "battery", "generator")
    burnt = {key: kw for key, kw in flows.items() if key[1] in problem.fuels.index}
    rest = metered(problem, tuple(unit for unit in units if roles.get(unit.name) not in sizable), burnt)
    limit_kw = rating_kw(problem.hubs[0], built)
    usual_price = max(UNSERVED_PRICES * float(series.import_price.mean()), LEAST_UNSERVED_PRICE)
    hub = Hub(
        problem,
        year,
        tuple((having(role),) for role in sizable),
        sources,
        store_of(having("tank")),
        replace(rest, bills=rest.bills + _upkeep(problem, flows)),
        -float(sum(kw.sum() for kw in burnt.values())),
        float(limit_kw),
        float(limit_kw if settings.export_limit_kw is None else min(limit_kw, settings.export_limit_kw)),
        usual_price if settings.unserved_price is None else settings.unserved_price,
    )
    return hub, (*_scheduled(units, roles), *_left_out(problem, units, roles, settings.searches))


def pv_output_kw(problem: HubProblem, new_kwp: Floats) -> Floats:
    return np.asarray((problem.pv_options["existing_kwp"].to_numpy() + new_kwp) @ problem.series.pv_kw_kwp, float)


def is_generator(problem: HubProblem, technology: Technology) -> bool:
    """An engine that burns a fuel for electricity alone, or for electricity and its own building's heat."""
    is_chp = technology.electric_efficiency > 0 and set(technology.serves) <= set(WARM)
    return (
        technology.kind == "converter"
        and technology.input in problem.fuels.index
        and (technology.serves == (ELECTRICITY,) or is_chp)
    )


def _roles(problem: HubProblem, units: Sequence[Unit], flows: Flows) -> dict[str, str]:
    """By name, what the hub uses each technology as. Of several kinds of generator it commands the largest.

    It leaves alone what feeds a heat network, and seasonal stores, whose level at the year's start is a decision.
    """
    roles, engines_kw = {"pv": "pv"}, dict[str, float]()
    for unit in units:
        technology, serves = unit.technology, set(unit.technology.serves)
        if technology.seasonal or np.any(flows.get((unit.name, NETWORK), 0)):
            continue
        is_bought = technology.input == ELECTRICITY or technology.input in problem.fuels.index
        is_heater = technology.kind in ("converter", "heat_pump") and is_bought and not technology.electric_efficiency
        if technology.kind == "wind":
            roles[unit.name] = "wind"
        elif technology.kind == "store" and serves <= {ELECTRICITY, *WARM}:
            roles[unit.name] = "battery" if ELECTRICITY in serves else "tank"
        elif is_generator(problem, technology):
            engines_kw[unit.name] = engines_kw.get(unit.name, 0) + unit.size
        elif is_heater and serves & set(WARM) and serves <= set(THERMAL):
            roles[unit.name] = "source"
    return roles | ({max(engines_kw, key=engines_kw.__getitem__): "generator"} if engines_kw else {})


def _given(problem: HubProblem, owner: int, flows: Flows, roles: Mapping[str, str]) -> Flows:
    """The flows that a controller must take as they come: the demands, cooling, and units without a role."""
    given = {}
    for key, kw in flows.items():
        name, carrier = key
        if name not in roles and name not in NOT_DEMAND:
            given[key] = kw.astype(float)
        elif roles.get(name) == "source" and carrier == "cold":
            technology = _technology(problem, owner, name)
            given[name, technology.input] = -kw / _mode(problem, owner, technology, carrier, {}).efficiency
    return given


def _upkeep(problem: HubProblem, given: Flows) -> float:
    """That which is paid by the kWh on what units without a role give."""
    return sum(
        technology.upkeep_per_kwh * float(np.maximum(given.get((name, carrier), 0.0), 0).sum())
        for name, technology in problem.technologies.items()
        for carrier in charged_carriers(technology)
    )


def _source(
    problem: HubProblem, built: Built, operation: Operation, given: Sequence[Flows], name: str
) -> tuple[Floats, Floats]:
    """The most heat that all units of this name can give, and their input per kWh of it.

    No unit counts for more than its own building can take, since no pipes join the buildings.
    """
    hours = problem.series.hours
    most_kw, likely_kw, input_kw = np.zeros((3, hours))
    for building, sizes in enumerate(built.sizes[:-1]):
        if name not in sizes:
            continue
        technology = _technology(problem, building, name)
        modes = {carrier: _mode(problem, building, technology, carrier, sizes) for carrier in technology.serves}
        free = np.full(hours, sizes[name], float)
        if cooling := modes.pop("cold", None):
            cold_kw = operation.flows[building].get((name, "cold"), np.zeros(hours))
            free -= cold_kw * size_per_output(technology, cooling)
            if technology.one_mode_per_day:
                free *= np.repeat(cold_kw.reshape(-1, 24).max(axis=1) <= TRACE_KW, 24)
        need_kw, taken, used, intake_kw = np.zeros((4, hours))
        for carrier, mode in modes.items():
            runs = mode.efficiency > 0
            kw = runs * np.maximum(-supplied(given[building], carrier, hours), TRACE_KW)
            need_kw += kw
            taken += kw * size_per_output(technology, mode)
            used += kw / np.where(runs, mode.efficiency, 1)
            intake_kw += runs * _intake_kw(problem, sizes, given[building], (carrier,))
        able_kw = np.maximum(free, 0) * need_kw / np.where(taken > 0, taken, 1)
        most_kw += np.minimum(able_kw, intake_kw)
        likely_kw += np.minimum(able_kw, need_kw)
        input_kw += np.minimum(able_kw, need_kw) * used / np.where(need_kw > 0, need_kw, 1)
    return most_kw, np.divide(input_kw, likely_kw, out=np.ones(hours), where=likely_kw > 0)


def _mode(problem: HubProblem, building: int, technology: Technology, carrier: str, sizes: Mapping[str, float]) -> Mode:
    row, air_c = problem.buildings.iloc[building], problem.series.air_c[building].astype(float)
    if "radiators" in sizes:
        row = with_radiators(row, problem.technologies["radiators"])
    is_whole = RENOVATION in sizes and not parts_of(row, sizes[RENOVATION])
    return mode_of(technology, carrier, row, air_c, problem.settings, RENOVATED if is_whole else AS_BUILT)


def _technology(problem: HubProblem, building: int, name: str) -> Technology:
    """A kept unit has the efficiency and the duties of its own building's."""
    return technologies_in(problem.technologies, problem.settings, problem.buildings.iloc[building])[name]


def _intake_kw(problem: HubProblem, sizes: Mapping[str, float], given: Flows, carriers: Sequence[str]) -> Floats:
    """The most of these carriers that a building can take in an hour: its demand, and what fills its tanks."""
    hours, kinds = problem.series.hours, problem.technologies
    tanks_kwh = sum(
        kwh for name, kwh in sizes.items() if kinds[name].kind == "store" and kinds[name].serves[0] in carriers
    )
    return sum(
        (np.maximum(-supplied(given, carrier, hours), 0) for carrier in carriers if carrier in WARM),
        np.full(hours, tanks_kwh),
    )


def _scheduled(units: Sequence[Unit], roles: Mapping[str, str]) -> tuple[Note, ...]:
    """Chillers, collectors, building work and pipes leave nothing to decide. Anything else without a role does."""
    scheduled = dict.fromkeys(
        unit.name
        for unit in units
        if unit.name not in roles
        and unit.technology.kind not in ("collector", RENOVATION, PIPE, *EMITTERS)
        and (unit.technology.kind == "store" or unit.technology.serves != ("cold",))
    )
    text = f"No controller commands {', '.join(scheduled)}: it keeps the schedule that was optimised with foresight"
    return (Note(text),) if scheduled else ()


def _left_out(problem: HubProblem, units: Sequence[Unit], roles: Mapping[str, str], searches: bool) -> Iterator[Note]:
    """What the design honours, and the aggregated hub does not."""
    commanded = {unit.name: unit.technology for unit in units if unit.name in roles}
    if searches:
        offered = problem.offered("pv", "store") | problem.offered("wind", "store", "converter", place="district")
        commanded |= {
            name: technology
            for name, technology in offered.items()
            if technology.kind == "pv" or technology.serves == (ELECTRICITY,)
        }
    if worn := [name for name, technology in commanded.items() if technology.upkeep_per_kwh]:
        yield Note(f"Controllers and their optimum neither weigh nor count the upkeep_per_kwh of {', '.join(worn)}")
    if hot := dict.fromkeys(unit.name for unit in units if unit.technology.min_input_c):
        yield Note(f"Under a controller any source may drive {', '.join(hot)}, whatever its min_input_c")
    if grid_multiples(problem.settings):
        yield Note("Controllers and their optimum keep to no limit on the grid multiple")
    if problem.vehicles.charging == "shifted" and problem.series.vehicles_kw.any():
        yield Note("No controller commands the vehicles: they keep the schedule that was optimised with foresight")
    if problem.settings.unserved_share:
        yield Note("Controllers pay operate.unserved_price for all that goes unserved, even within hub.unserved_share")
