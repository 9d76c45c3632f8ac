"""What is built, read from the yearly variables of a solution, and put back into them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.carriers import DISTRICT, PIPE, REINFORCEMENT, SUBSTATION
from urbanhub.hub.formulation.heat_network import networks_for, served_kw
from urbanhub.hub.formulation.seasonal_storage import planned_levels
from urbanhub.hub.formulation.symbols import Var
from urbanhub.hub.inputs.catalogue import cost_lines, site_units
from urbanhub.hub.inputs.lines import Lines, are_new, radial
from urbanhub.hub.inputs.problem import Hub, HubProblem
from urbanhub.hub.inputs.renovation import RENOVATION, areas_m2, parts_of
from urbanhub.hub.lp.block import Block
from urbanhub.hub.lp.hourly_model import Expression
from urbanhub.hub.lp.keys import Key
from urbanhub.hub.routes.pipe_tree import ANY_ROOT, Layout, arcs_of, layout_of, roots_of, terminal_nodes

SMALLEST_SIZE = 1e-5


@dataclass(frozen=True, eq=False)
class Built:
    """Everything that was decided for the whole year."""

    sizes: tuple[dict[str, float], ...]
    """By owner, with the district last: the size of each unit that is bought."""
    pv_kwp: Floats
    """New PV, for each option."""
    peak_kw: Floats
    """By owner, with the district last: the highest import that its meter expects to pay for."""
    layout: Layout | None = None
    """The heat networks, if any were on offer."""
    planned_kwh: dict[str, Floats] = field(default_factory=dict)
    """By seasonal store: its level at the end of each day."""
    network: pd.DataFrame | None = None
    """The lines between a town's hubs, as `radial` gives them."""


def rating_kw(hub: Hub, built: Built) -> float:
    """Of a hub's transformer, with its reinforcement."""
    return np.inf if hub.transformer_kw is None else hub.transformer_kw + built.sizes[hub.owner].get(REINFORCEMENT, 0.0)


def built_from(problem: HubProblem, blocks: Sequence[Block], owners: Sequence[int], xs: Sequence[Floats]) -> Built:
    sizes: list[dict[str, float]] = [{} for _ in problem.owners]
    pv_kwp, peak_kw = np.zeros(len(problem.pv_options)), np.zeros(len(sizes))
    decided: dict[Key, float] = {}
    for block, owner, x in zip(blocks, owners, xs, strict=True):
        yearly = {key: float(x[column]) for key, column in block.yearly.items()}
        decided |= yearly
        for key, value in yearly.items():
            if value < SMALLEST_SIZE:
                continue
            if key.kind is Var.SIZE:
                sizes[owner][key.unit] = value
            elif key.kind is Var.PV_KWP:
                pv_kwp[key.numbers] = value
            elif key.kind is Var.RENOVATED and value > 0.5:
                areas = areas_m2(problem.buildings.iloc[owner])
                sizes[owner][RENOVATION] = sizes[owner].get(RENOVATION, 0) + areas.get(key.unit, sum(areas.values()))
            elif key.kind is Var.PEAK:
                peak_kw[owner] = value
    layout = _layout(problem, sizes, decided) if problem.routes else None
    if layout is not None and (new_m := float(layout.pipes["new_m"].sum())) > SMALLEST_SIZE:
        sizes[DISTRICT][PIPE] = new_m
    planned_kwh = {name: kwh for name, kwh in planned_levels(decided).items() if name in sizes[DISTRICT]}
    network = network_from(problem.lines, decided) if problem.lines else None
    return Built(tuple(sizes), pv_kwp, peak_kw, layout, planned_kwh, network)


def without_pipes(problem: HubProblem, built: Built) -> Built:
    """A design that was made with no network on offer, as one of a problem that may have one."""
    return replace(built, layout=_layout(problem, built.sizes, {})) if problem.routes else built


def tidied(block: Block, x: Floats) -> Floats:
    """Drops the units that are paid for but have no size, and those that have a trace of size but are not paid for."""
    x = x.copy()
    for key, size in block.yearly.items():
        if (
            key.kind is Var.SIZE
            and (pieces := pieces_of(block, key.unit))
            and (x[size] < SMALLEST_SIZE or x[pieces].sum() < 0.5)
        ):
            x[[size, *pieces]] = 0
    return x


def pieces_of(block: Block, unit: str) -> list[int]:
    """The columns of a unit's binary investment variables."""
    return [column for key, column in block.yearly.items() if key.kind is Var.PIECE and key.unit == unit]


def as_columns(block: Block, problem: HubProblem, built: Built, owner: int) -> dict[int, float]:
    """A design as values of a block's columns."""
    sizes, values = built.sizes[owner], {}
    chosen = _network_choices(problem, built.layout) if built.layout else None
    lines = _line_choices(problem.lines, built.network) if problem.lines and owner == DISTRICT else {}
    for key, column in block.yearly.items():
        size = sizes.get(key.unit, 0.0)
        if key.kind is Var.RENOVATED:
            parts = parts_of(problem.buildings.iloc[owner], sizes.get(RENOVATION, 0.0))
            values[column] = float(RENOVATION in sizes and key.unit in (parts or ("",)))
        elif key.kind is Var.SIZE:
            values[column] = size
        elif key.kind is Var.PV_KWP:
            values[column] = float(built.pv_kwp[key.numbers])
        elif key.kind is Var.PIECE:
            technology, less = problem.technologies[key.unit], size * (1 - SMALLEST_SIZE)
            piece = (
                np.searchsorted(technology.sizes, less) if technology.sizes else len(cost_lines(technology, less)) - 1
            )
            values[column] = float(size > 0 and key.numbers == (piece,))
        elif key.kind in (Var.LAID, Var.PIPE_RELAID, Var.JOINS) and chosen is not None:
            values[column] = float(key in chosen)
        elif key.kind in (Var.CLOSED, Var.RELAID, Var.LINE_KW):
            values[column] = lines.get(key, 0.0)
    return values


def connection_kw(problem: HubProblem, substation_kw: Expression) -> Expression:
    """The most that a substation of this size passes on the network's side."""
    technology = problem.technologies[SUBSTATION]
    return substation_kw / (1.0 if technology.sized_by == "input" else min(technology.efficiency, 1.0))


def _layout(problem: HubProblem, sizes: Sequence[Mapping[str, float]], decided: Mapping[Key, float]) -> Layout:
    routes = problem.routes
    assert routes is not None
    kw = [connection_kw(problem, own[SUBSTATION]) if SUBSTATION in own else None for own in sizes[:DISTRICT]]
    for units in site_units(problem.technologies, routes.settings).values():
        kw.append(decided[Var.SITE_KW(len(kw))] if units.keys() & sizes[DISTRICT] else None)
    network_of = np.full(len(kw), -1)
    for terminal in (terminal for terminal, size_kw in enumerate(kw) if size_kw is not None):
        network_of[terminal] = max(
            networks_for(routes, terminal), key=lambda network: decided.get(Var.JOINS(terminal, network), 0)
        )
    laid, relaid = (
        [key.numbers for key, value in decided.items() if key.kind is kind and value > 0.5]
        for kind in (Var.LAID, Var.PIPE_RELAID)
    )
    size_kw = np.array([size or 0.0 for size in kw])
    hourly_kw = _hourly_need_kw(problem, sizes, size_kw)
    return layout_of(routes, problem.technologies[PIPE], laid, network_of, size_kw, hourly_kw=hourly_kw, relaid=relaid)


def _hourly_need_kw(problem: HubProblem, sizes: Sequence[Mapping[str, float]], size_kw: Floats) -> Floats:
    """(terminals, hours): a building's demand, as far as its connection can meet it.

    The whole connection counts for one that feeds, or that has a unit which runs on heat.
    """
    demand_kw = served_kw(problem) / problem.technologies[SUBSTATION].efficiency
    need_kw = np.repeat(size_kw[:, None], problem.series.hours, axis=1)
    for building, feeds in enumerate(problem.buildings["feeds_in"]):
        if not feeds and all(problem.technologies[name].input != "heat" for name in sizes[building]):
            need_kw[building] = np.minimum(size_kw[building], demand_kw[building])
    return need_kw


def _network_choices(problem: HubProblem, layout: Layout) -> set[Key]:
    """The networks' binaries that are 1."""
    routes, pipes = problem.routes, layout.pipes
    assert routes is not None
    arcs, relaid = set(arcs_of(pipes)), arcs_of(pipes[pipes["is_relaid"]])
    if roots_of(routes) == {0: ANY_ROOT}:
        first = [*pipes["tail"], *terminal_nodes(routes)[layout.network_of == 0]][:1]
        arcs |= {(0, ANY_ROOT, node) for node in first}
    joins = {Var.JOINS(terminal, network) for terminal, network in enumerate(layout.network_of)}
    return joins | {Var.LAID(*arc) for arc in arcs} | {Var.PIPE_RELAID(*arc) for arc in relaid}


def network_from(lines: Lines, decided: Mapping[Key, float]) -> pd.DataFrame:
    """The radial network that these values of the yearly variables stand for."""
    closed = [key.numbers for key, value in decided.items() if key.kind is Var.CLOSED and value > 0.5]
    new_kw = {key.numbers[0]: value for key, value in decided.items() if key.kind is Var.LINE_KW}
    return radial(lines, [(edge, tail, head) for edge, tail, head in closed], new_kw)


def _line_choices(lines: Lines, network: pd.DataFrame) -> dict[Key, float]:
    """The reverse of `network_from`, without the variables that are 0."""
    values = {}
    for line, is_new in zip(network.itertuples(), are_new(lines, network), strict=True):
        values[Var.CLOSED(line.edge, line.tail, line.head)] = 1.0
        values |= {Var.RELAID(line.edge): float(is_new), Var.LINE_KW(line.edge): line.new_kw}
    return values
