"""The [planning], [compare] and [pareto] tables of a project file."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from gis.core.settings_base import Section

Objective = Literal["cost", "carbon", "capex", "opex", "grid", "export", "exchange"]
Criterion = Literal[
    "cost", "carbon", "capex", "opex", "grid", "export", "exchange", "investment", "grid_usage_import",
    "grid_usage_export", "pv_curtailment", "self_sufficiency", "self_consumption", "renewable_share", "pv_kwp",
]  # fmt: skip
HIGHER_IS_BETTER = ("self_sufficiency", "self_consumption", "renewable_share", "pv_kwp")


def column_of(criterion: str) -> str:
    """A criterion's name in the results, which has its unit."""
    names = {"carbon": "carbon_kg", "grid": "import_kwh", "export": "export_kwh", "exchange": "exchange_kwh"}
    return names.get(criterion, criterion)


class PlanningSettings(Section):
    """Further answers that come with a design."""

    round_trip_efficiency: float = Field(0.85, gt=0, le=1)
    """Of the store that would carry PV's surplus to the hours that lack it, if the district were to stand alone."""
    station_design: bool = False
    """Also design on the station's weather, and report what that design would cost and fail to serve in town."""


class CompareSettings(Section):
    """What `urbanhub compare` runs."""

    sweep: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """Values by dotted key, such as `{ "tariffs.gas" = [0.08, 0.12] }`. If there are any, every combination of them is
    run in place of the scenarios."""
    until: Literal["solar", "demand", "hub"] = "hub"
    """The last stage of each run. A question of shade needs only `solar`."""

    @field_validator("sweep", mode="before")
    @classmethod
    def _dotted(cls, sweep: Any) -> Any:
        """TOML reads a dotted key without quotes as tables."""
        if not isinstance(sweep, dict):
            return sweep
        flat: dict[str, Any] = {}
        for key, values in sweep.items():
            inner = cls._dotted(values)
            flat |= (
                {f"{key}.{rest}": swept for rest, swept in inner.items()} if isinstance(inner, dict) else {key: values}
            )
        return flat


class ParetoSettings(Section):
    """The front that `urbanhub pareto` traces, and how its points are ranked."""

    objectives: tuple[Objective, ...] = Field(("cost", "carbon"), min_length=2, max_length=3)
    """Two or three, each minimised per year. `grid` is the electricity imported, `export` that fed in, and `exchange`
    both together."""
    points: int = Field(9, ge=2, le=400)
    """How many designs to look for. There are fewer where several coincide."""
    weights: dict[Criterion, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """The importance of each criterion in the ranking, in any scale. By default the objectives count equally."""
    limits: dict[Criterion, float] = Field(default_factory=dict)
    """The worst value of a criterion that is acceptable. A point beyond any limit gets no rank."""
    write: Literal["all"] | tuple[Annotated[int, Field(ge=1)], ...] = ()
    """The numbers of the points that get a results folder of their own, or `all`."""

    @field_validator("objectives")
    @classmethod
    def _distinct(cls, objectives: tuple[Objective, ...]) -> tuple[Objective, ...]:
        if len(set(objectives)) < len(objectives):
            raise ValueError("an objective is named twice")
        return objectives

    @field_validator("weights")
    @classmethod
    def _some_weight(cls, weights: dict[Criterion, float]) -> dict[Criterion, float]:
        if weights and not any(weights.values()):
            raise ValueError("at least one weight must be above 0")
        return weights
