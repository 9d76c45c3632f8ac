"""The tables that set runs side by side."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gis.core.errors import InputError
from gis.core.types import Floats
from urbanhub.hub.design.infeasibility import InfeasibleError, verdict
from urbanhub.hub.results.bills import bills
from urbanhub.project.schema import Project
from urbanhub.results.result import Result
from urbanhub.stages.state import Stages
from urbanhub.studies.runs import figures

FIRST_COLUMNS = ["name", "cost", "carbon_kg", "pv_kwp"]
BUILDING_COLUMNS = [
    "roof_irradiation_kwh_m2", "facade_irradiation_kwh_m2", "pv_potential_kwh", "heating_kwh", "cooling_kwh", "pv_kwp",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Run:
    """What is kept of a run once its folder is written."""

    row: dict[str, Any]
    buildings: pd.DataFrame | None = None
    project: Project | None = None
    shared_costs: Floats | None = None
    hub_costs: pd.Series | None = None
    """In a split town: each hub's part of the year's cost."""


def finished(name: str, place: str, result: Result, stages: Stages) -> Run:
    costs = stages.outcome.shared_costs if stages.outcome else None
    buildings = pd.DataFrame(result.buildings.filter(["id", *BUILDING_COLUMNS, "cost"]))
    row = {"name": name, "status": "done", **figures(result), "folder": place}
    hubs = stages.hubs.hubs.set_index("hub") if stages.hubs else None
    return Run(
        row, buildings, stages.project, costs, None if hubs is None else hubs.get("shared_cost", hubs["replay_cost"])
    )


def failed(name: str, error: Exception) -> Run:
    other = "bad_input" if isinstance(error, InputError) else "failed"
    status = verdict(error) if isinstance(error, InfeasibleError) else other
    return Run({"name": name, "status": status, "error": repr(error) if status == "failed" else str(error)})


def comparison(runs: list[Run]) -> dict[str, pd.DataFrame]:
    """By file name. The first run is the base."""
    rows = pd.DataFrame([run.row for run in runs])
    tables = {"compare.csv": rows.reindex(columns=list(dict.fromkeys([*FIRST_COLUMNS, *rows, "error"])))}
    base, *others = runs
    if base.buildings is None:
        return tables
    changes = [_changes(run.row["name"], run.buildings, base.buildings) for run in runs if run.buildings is not None]
    tables["compare_buildings.csv"] = pd.concat(changes, ignore_index=True)
    if base.hub_costs is not None:
        split = [run for run in runs if run.hub_costs is not None and run.project and _has_hubs_of(run.project, base)]
        tables["compare_hubs.csv"] = pd.concat([_gains(run, base.hub_costs) for run in split], ignore_index=True)
    for run in others:
        if _differ_only_in_strategy(base.project, run.project):
            alone, together = (run, base) if run.shared_costs is None else (base, run)
            if alone.buildings is not None and together.shared_costs is not None:
                tables["compare_bills.csv"] = bills(alone.buildings, together.shared_costs)
    return tables


def _changes(name: str, buildings: pd.DataFrame, base: pd.DataFrame) -> pd.DataFrame:
    """Each building's figures, and how much higher they are than in the base."""
    now, before = (table.set_index("id").filter(BUILDING_COLUMNS) for table in (buildings, base))
    table = now.join((now - before.reindex(now.index)).add_prefix("change_"))
    return table.rename_axis("building").reset_index().assign(name=name)[["name", "building", *table.columns]]


def _has_hubs_of(project: Project, base: Run) -> bool:
    def split(it: Project) -> tuple[object, ...]:
        return it.site, it.town.hub_column, it.town.buildings_per_hub

    return base.project is not None and split(project) == split(base.project)


def _gains(run: Run, base: pd.Series) -> pd.DataFrame:
    """Each hub's cost, and how much lower that is than in the base."""
    table = pd.DataFrame({"name": run.row["name"], "cost": run.hub_costs, "gain": base - run.hub_costs})
    return table.reset_index()[["name", "hub", "cost", "gain"]]


def _differ_only_in_strategy(one: Project | None, other: Project | None) -> bool:
    if one is None or other is None or one.hub.strategy == other.hub.strategy:
        return False
    rest = {"hub": {"strategy"}}
    return one.model_dump(exclude=rest) == other.model_dump(exclude=rest)
