"""A town that is designed as one problem: how it is posed, and its plan cut into those of its hubs."""

from dataclasses import replace

import numpy as np

from gis.core.errors import InputError, Problem
from gis.core.types import Floats, Ints
from urbanhub.hub.design.designer import Design
from urbanhub.hub.dispatch.accounts import district_account
from urbanhub.hub.dispatch.rolling_horizon import Operation
from urbanhub.hub.formulation.capacities import Built
from urbanhub.hub.inputs.catalogue import catalogue
from urbanhub.hub.inputs.lines import Lines
from urbanhub.hub.inputs.problem import Hub, HubProblem, Split
from urbanhub.hub.inputs.typical_days import LOADS
from urbanhub.hub.plan import Plan, on_calendar
from urbanhub.hub.results.tables import HubResults, results
from urbanhub.project.schema import Project
from urbanhub.town.grid.joined import joined
from urbanhub.town.hub import finished
from urbanhub.town.limits import assumptions
from urbanhub.town.split import Hubs
from urbanhub.town.sum import Sum, Town

OF_THE_DESIGN = ("cost", "carbon_kg", "capex", "opex", "investment")


def require_one_problem(project: Project, what: str) -> None:
    """Raises `InputError` if the town is split, and has what only hubs that are designed one by one can."""
    if not project.town.is_split:
        return
    offered = catalogue(project.hub, project.tariffs, project.technologies)
    keys = [f"technologies.{name}" for name, it in offered.items() if it.available and it.seasonal]
    keys += ["heat_network"] * project.heat_network.is_on
    cause = f"{what} designs all hubs as one problem, which can have neither a heat network nor a seasonal store"
    remedy = "Switch it off; or remove the [town] table, and narrow site.area to the buildings of one hub."
    if keys:
        raise InputError(*(Problem(project._file, key, cause, remedy) for key in keys))


def as_town(problem: HubProblem, project: Project, hubs: Hubs, lines: Lines | None) -> HubProblem:
    """The problem of all the buildings, with each hub behind its own transformer."""
    notes = (*assumptions(project, hubs, together=True), *problem.notes)
    return replace(problem, split=Split(hubs, dict(project.town.transformer_kw), lines), notes=notes)


def results_of(problem: HubProblem, plan: Plan) -> HubResults:
    """Of one hub, or of a town."""
    return town_of(problem, plan, 1.0).outcome.results if problem.split else results(problem, plan)


def town_of(problem: HubProblem, plan: Plan, round_trip: float) -> Town:
    """Each hub is accounted as if it had a meter of its own, and the town as it was designed."""
    design, typical = plan.design, on_calendar(problem, plan.design)
    total = Sum(len(problem.buildings), problem.pv_options["building"].to_numpy())
    for number, hub in enumerate(problem.hubs):
        on_days, planned = _of_hub(*typical, number, hub)
        totals = district_account(on_days, planned.design.built, planned.operation).totals(
            problem.settings.interest_rate
        )
        own, year = _of_hub(problem, plan, number, hub)
        year = replace(year, design=replace(year.design, totals=totals))
        total.add(hub.name, hub.rows, own.settings, finished(own, year, round_trip))
    town = total.finished(own)
    town = joined(town, problem.lines, design.built.network, together=True) if problem.lines else town
    is_proven = np.isfinite(design.bound)
    proof = {"bound": design.bound, "gap": design.gap} if is_proven else {"bound": None, "gap": None}
    return town.with_figures({name: design.totals[name] for name in OF_THE_DESIGN} | proof | {"status": design.status})


def _of_hub(problem: HubProblem, plan: Plan, number: int, hub: Hub) -> tuple[HubProblem, Plan]:
    """One hub's part of both. The town's bound says nothing of it."""
    options: Ints = np.flatnonzero(problem.pv_options["building"].isin(hub.rows))

    def of_hub(name: str, values: Floats) -> Floats:
        return values[hub.rows] if name in LOADS else values[options] if name == "pv_kw_kwp" else values

    pv_options = problem.pv_options.iloc[options].reset_index(drop=True)
    own = replace(
        problem,
        buildings=problem.buildings.iloc[hub.rows].reset_index(drop=True),
        pv_options=pv_options.assign(building=np.searchsorted(hub.rows, pv_options["building"])),
        series=problem.series.map(of_hub),
        settings=problem.settings.model_copy(update={"transformer_kw": hub.transformer_kw}),
        split=None,
    )
    owners, built = [*hub.rows, hub.owner], plan.design.built
    built = Built(tuple(built.sizes[owner] for owner in owners), built.pv_kwp[options], built.peak_kw[owners])
    design: Design = replace(plan.design, built=built, flows=(), value=0.0, bound=-np.inf, notes=(), start=None)
    flows = tuple(plan.operation.flows[owner] for owner in owners)
    return own, Plan(design, Operation(flows, plan.operation.local_price[number]), {})
