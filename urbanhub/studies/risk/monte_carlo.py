"""A design of its own for each future, and how often each thing is chosen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gis.core.errors import Note
from gis.core.types import Floats
from urbanhub.hub.design.designer import Designer
from urbanhub.hub.design.infeasibility import InfeasibleError, verdict
from urbanhub.hub.formulation.capacities import Built
from urbanhub.hub.inputs.catalogue import size_unit
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.inputs.typical_days import days_for
from urbanhub.studies.risk.context import Context, Findings
from urbanhub.studies.risk.futures import Future
from urbanhub.studies.risk.measures import influences, quantile, spread
from urbanhub.studies.risk.stress import labels
from urbanhub.studies.runs import proven_gap


@dataclass(frozen=True, eq=False)
class Redesign:
    built: Built | None
    row: dict[str, float | str]


def redesign(problem: HubProblem, count: int) -> Redesign:
    try:
        design = Designer(problem, days_for(problem, count)).design()
    except InfeasibleError as error:
        return Redesign(None, {"status": verdict(error), "error": str(error)})
    figures = {**design.totals, "pv_kwp": float(design.built.pv_kwp.sum()), "gap": proven_gap(design)}
    return Redesign(design.built, {"status": design.status, **figures})


def monte_carlo(context: Context, futures: Sequence[Future]) -> Findings:
    """Shares and spreads are over the futures that have a design. Extremes have no weight, and are left out."""
    futures = [future for future in futures if future.weight]
    inputs = ((context.problem(future), context.typical_days) for future in futures)
    found = list(context.tasks.map("designing for future", len(futures), redesign, inputs))
    table = pd.DataFrame(
        [{**labels(future), **own.row, **future.drawn} for future, own in zip(futures, found, strict=True)]
    )
    failed = table["status"] == "infeasible"
    summary = {"infeasible": int(failed.sum()), "infeasible_weight": float(table["weight"][failed].sum())}
    text = "Some futures have no design, and are left out of the shares; risk_futures.csv says why"
    notes = (Note(text, tuple(table["name"][failed])),) if failed.any() else ()
    if failed.all():
        return Findings(summary, {"futures": table}, notes=notes)

    done = table[~failed].assign(weight=lambda rows: rows["weight"] / rows["weight"].sum())
    weights, built = done["weight"].to_numpy(), [sample.built for sample in found if sample.built]
    optima = {
        name: spread(done[name].to_numpy(), weights, context.settings.cvar_level) for name in ("cost", "carbon_kg")
    }
    tables = {
        "futures": table,
        "inputs": influences(done, list(context.settings.inputs)),
        "technologies": pd.DataFrame(_technologies(context.usual, built, weights)),
        "units": pd.DataFrame(_units(context.usual, built, weights)),
        "surfaces": _surfaces(context.usual, built, weights),
    }
    return Findings(summary | {"optima": optima}, tables, notes=notes)


def _chosen(sizes: Sequence[float], weights: Floats) -> dict[str, float]:
    values = np.array(sizes)
    ends = {f"size_p{pct:02}": quantile(values, weights, pct / 100) for pct in (5, 95)}
    return {"chosen_share": min(float(weights @ (values > 0)), 1.0), "size_mean": float(weights @ values), **ends}


def _technologies(problem: HubProblem, built: Sequence[Built], weights: Floats) -> Iterator[dict[str, object]]:
    """Anywhere in the district."""
    for name, technology in problem.technologies.items():
        if technology.available:
            sizes = [sum(own.get(name, 0.0) for own in design.sizes) for design in built]
            yield {"technology": name, "unit": size_unit(technology), **_chosen(sizes, weights)}


def _units(problem: HubProblem, built: Sequence[Built], weights: Floats) -> Iterator[dict[str, object]]:
    for owner, building in problem.owners.items():
        for name in sorted({name for design in built for name in design.sizes[owner]}):
            own: dict[str, object] = {
                "building": building,
                "technology": name,
                "unit": size_unit(problem.technologies[name]),
            }
            yield own | _chosen([design.sizes[owner].get(name, 0.0) for design in built], weights)


def _surfaces(problem: HubProblem, built: Sequence[Built], weights: Floats) -> pd.DataFrame:
    """New PV in kWp. `surface` counts the rows of the layer `surfaces` from 0."""
    options = problem.pv_options
    kwp = pd.DataFrame(np.array([design.pv_kwp for design in built]).T)
    return pd.DataFrame(
        {"surface": surface, "building": problem.buildings["id"].iloc[building], **_chosen(own.tolist(), weights)}
        for (surface, building), own in kwp.groupby([options["surface"], options["building"]]).sum().iterrows()
    )
