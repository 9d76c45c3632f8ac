"""What the project's limits mean for each hub of a town."""

from collections.abc import Iterator

from gis.core.errors import Note
from gis.core.types import Floats
from urbanhub.hub.inputs.limits import SHARES
from urbanhub.hub.inputs.lines import Lines
from urbanhub.hub.settings import HubSettings, Range
from urbanhub.project.schema import Project
from urbanhub.town.split import Hubs

SHARED = ("carbon_cap_kg", "budget")
"""These are the whole town's."""


def settings_by_hub(project: Project, hubs: Hubs, demand_kwh: Floats, lines: Lines | None) -> dict[str, HubSettings]:
    """Each has its own transformer, and a share of the town's limits by its buildings' yearly demand.

    None plans to exchange more than the strongest line could carry.
    """
    weights = demand_kwh if demand_kwh.any() else demand_kwh + 1
    settings = {}
    for name, rows in hubs.items():
        share = float(weights[rows].sum() / weights.sum())
        own: dict[str, object] = {key: share * limit for key, limit in _town_limits(project).items()}
        own["limits"] = {
            total: given if total in SHARES else _scaled(given, share) for total, given in project.hub.limits.items()
        }
        limits_kw = [project.town.transformer_kw.get(name, project.hub.transformer_kw)]
        limits_kw += [lines.strongest_kw] if lines and project.town.lines.max_kw is not None else []
        own["transformer_kw"] = min((kw for kw in limits_kw if kw is not None), default=None)
        settings[name] = project.hub.model_copy(update=own)
    return settings


def _scaled(given: Range, share: float) -> Range:
    return Range(**{side: share * value for side, value in given.model_dump(exclude_none=True).items()})


def assumptions(project: Project, hubs: Hubs, *, together: bool = False) -> Iterator[Note]:
    """`together` is whether the hubs are designed as one problem."""
    how = (
        "by the column " + repr(project.town.hub_column) if project.town.hub_column else "by nearness, not by its grid"
    )
    trade = "Each buys and sells only at its own transformer"
    if project.town.grid != "none":
        trade = "They trade over their lines with no fee, and the town buys and sells at its link to the upstream grid"
    yield Note(f"The town is split into {len(hubs):,} hub{'s' * (len(hubs) > 1)} {how}. {trade}")
    if together and project.town.grid in ("preset", "non_cooperative"):
        yield Note(f"A study has one aim for the whole town, so the hubs cooperate, and are not {project.town.grid}")
    if project.hub.islanded:
        yield Note("Each hub is an island of its own")
    elif project.hub.transformer_kw is not None:
        others = " that town.transformer_kw does not name" if project.town.transformer_kw else ""
        yield Note(f"hub.transformer_kw limits each hub{others}, and not their sum")
    if together:
        return
    for name in sorted(project.hub.limits.keys() & SHARES):
        yield Note(f"hub.limits.{name} holds for each hub by itself")
    for key in (*_town_limits(project), *(f"limits.{name}" for name in project.hub.limits if name not in SHARES)):
        yield Note(
            f"hub.{key} is shared among the hubs in proportion to their yearly demand. "
            "The bound holds for these shares; others could do better"
        )


def _town_limits(project: Project) -> dict[str, float]:
    return {key: limit for key in SHARED if (limit := getattr(project.hub, key)) is not None}
