"""The [town] table of a project file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gis.core.settings_base import InputFile, Section


class LineSettings(Section):
    """The lines that join the hubs to each other and to the upstream grid. They count only with `town.grid`."""

    file: InputFile | None = None
    """A layer of the lines that stand or may be laid. Those that stand have their rating in the column `rating_kw`.
    Without it, new lines may run between neighbouring hubs."""
    link: tuple[float, float] | None = None
    """Where the upstream grid is met: `[x, y]` in the CRS of the buildings' file. By default amid the hubs, or else at
    the layer's line end that is furthest from any building."""
    cost_per_m: float = Field(143, ge=0)
    """The investment in a metre of new cable, whatever its rating. The default, as the next, is fitted to the Danish
    Energy Agency's cables in a city, in euros of 2025."""
    cost_per_kw_m: float = Field(0.0048, ge=0)
    """Further investment per metre and kW of its rating."""
    max_kw: float | None = Field(None, ge=0)
    """The rating of the largest new cable. With 0 none is laid. No limit if absent."""
    usable_share: float = Field(0.8, gt=0, le=1)
    """The share of a new cable's rating that the design counts on. The rest is for the hours that it has not seen."""
    loss_per_km: float = Field(0.002, ge=0, le=0.2)
    """The share of what a line carries that is lost in each km. The default is that of 1 MW at 10 kV and 0.2 Ω."""
    lifetime_years: float = Field(40, ge=1, le=200)
    """Years until a new cable is replaced."""

    @property
    def most_kw(self) -> float:
        return float("inf") if self.max_kw is None else self.max_kw


class TownSettings(Section):
    """How a town is split into hubs, each behind its own transformer. Without this table, all is one hub."""

    hub_column: str | None = Field(None, min_length=1)
    """The column of the buildings file that names each building's hub, such as the transformer that feeds it."""
    buildings_per_hub: int | None = Field(None, ge=1)
    """In place of a column: neighbours are grouped into hubs of at most this many buildings."""
    transformer_kw: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """By a hub's name: the most that it may import or export in any hour. Other hubs each have `hub.transformer_kw`."""
    grid: Literal["none", "preset", "cooperative", "non_cooperative"] = "none"
    """`none`: each hub meets the upstream grid by itself. Otherwise lines join them. `preset`: the hubs are designed
    alone, and the lines afterwards. `cooperative`: all are designed as one. `non_cooperative`: the hubs and the grid
    reply to each other in turn."""
    rounds: int = Field(6, ge=1, le=100)
    """The most rounds of such replies."""
    lines: LineSettings = LineSettings()

    @property
    def is_split(self) -> bool:
        return self.hub_column is not None or self.buildings_per_hub is not None

    @model_validator(mode="after")
    def _is_split_one_way(self) -> Self:
        if self.hub_column is not None and self.buildings_per_hub is not None:
            raise ValueError("give either hub_column or buildings_per_hub, not both")
        if self.transformer_kw and self.hub_column is None:
            raise ValueError(
                "transformer_kw names hubs, so it needs hub_column; hub.transformer_kw holds for every hub"
            )
        if self.grid != "none" and not self.is_split:
            raise ValueError("grid joins hubs, so it needs hub_column or buildings_per_hub")
        return self
