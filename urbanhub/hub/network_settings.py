"""The [heat_network] table of a project file."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from gis.core.settings_base import BuildingIds, InputFile, Name, Section
from gis.settings import HourlyValue

CHILLED = {"supply_c": 6.0, "spread_k": 8.0, "ground_c": 25.0, "feed_in": False}
"""The defaults of a cooling network."""
WARMEST_CHILLED_C, COOLEST_HEATING_C = 12, 35


class PlantSite(Section):
    """A place where plant that feeds the network may be built, or where waste heat is on offer."""

    position: tuple[float, float]
    """`[x, y]` in the CRS of the buildings' file; longitude first if that is in degrees."""
    technologies: tuple[Name, ...] | None = None
    """The technologies that may be built here. By default, every available one whose `place` is `site`."""
    waste_heat_kw: HourlyValue = 0.0
    """Heat on offer here at the network's temperature, kW: a number or an hourly series."""
    existing: dict[Name, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """The spare size of plant that stands here, by technology, such as `{ large_boiler = 500 }`. It costs only what it
    burns and its `upkeep_per_kwh`."""


class HeatNetworkSettings(Section):
    """A heat network that may be built. The design chooses its pipes, and the buildings that join it."""

    available: bool | None = None
    """Whether a network may be built. By default, exactly when there are `sites` or `existing_plant`."""
    cooling: bool = Field(False, strict=True)
    """The network carries chilled water, and serves cooling alone. `supply_c` is then 6 all year, `spread_k` 8 and
    `ground_c` 25, unless they are given."""
    sites: dict[Name, PlantSite] = Field(default_factory=dict)
    """The places for shared plant, by name."""
    existing_plant: InputFile | None = None
    """A file of points with `technology`, `spare_kw` and, if wanted, `name`. Each becomes a site's `existing`."""
    existing_pipes: InputFile | None = None
    """A file of lines, one for each trench, with `spare_kw`, or else `diameter_mm` if all its capacity is spare."""
    hard_streets: InputFile | None = None
    """A file of polygons or lines where a trench is dear, such as an old town or main roads."""
    hard_cost_share: float = Field(1.33, ge=1, le=100)
    """The price of a metre there, as a share of that in an ordinary street."""
    feed_in: bool | BuildingIds | None = None
    """The ids of the buildings whose own units may feed the network, or `true` for all, which is slow beyond a few. By
    default none may if there are `sites`, and otherwise the three that need the most heat."""
    supply_c: float = Field(75, ge=1, le=130)
    """The supply temperature in the year's coldest hour, °C."""
    summer_supply_c: float = Field(65, ge=35, le=130)
    """The lowest supply temperature, °C. It is never taken above `supply_c`."""
    spread_k: float = Field(30, ge=5, le=80)
    """The difference between supply and return, in kelvin. With the load, it gives a pipe's flow."""
    gradient_pa_m: float = Field(150, ge=10, le=2000)
    """The most pressure that a pipe may lose per metre at the load that it is sized for, Pa."""
    roughness_mm: float = Field(0.05, ge=0, le=2)
    """Of the pipes' inner wall. The default is for steel; plastic has about 0.007."""
    ground_c: float = Field(10, ge=-10, le=40)
    """The year's mean temperature of the ground round the pipes, °C."""
    pumping_share: float = Field(0.015, ge=0, le=0.2)
    """Electricity for the pumps, in kWh per kWh of heat fed in."""
    max_service_m: float = Field(100, gt=0, le=5000)
    """The furthest that a building or a site may be from a street, m."""
    uptake: float = Field(1, gt=0, le=1)
    """For the operator's view: the share of the design's customers that choose to join."""
    heat_price: float | None = Field(None, ge=0)
    """For the operator's view: what customers pay per kWh, all charges included. By default, the mean price of the fuel
    `district_heat`, and for cold the price that pays."""

    @model_validator(mode="before")
    @classmethod
    def _chilled(cls, given: Any) -> Any:
        return CHILLED | given if isinstance(given, dict) and given.get("cooling") is True else given

    @model_validator(mode="after")
    def _fits_its_service(self) -> Self:
        if self.cooling and self.supply_c > WARMEST_CHILLED_C:
            raise ValueError(f"a cooling network's supply_c must be at most {WARMEST_CHILLED_C}")
        if not self.cooling and self.supply_c < COOLEST_HEATING_C:
            raise ValueError(f"supply_c must be at least {COOLEST_HEATING_C}, unless cooling = true")
        if self.cooling and self.feed_in:
            raise ValueError("buildings cannot feed a cooling network; remove feed_in")
        return self

    @property
    def is_on(self) -> bool:
        return bool(self.sites or self.existing_plant) if self.available is None else self.available

    @property
    def may_feed_in(self) -> bool:
        return not (self.sites or self.existing_plant) if self.feed_in is None else bool(self.feed_in)

    @property
    def design_water_c(self) -> float:
        """The mean of supply and return at the peak."""
        return self.supply_c + (1 if self.cooling else -1) * self.spread_k / 2

    @property
    def mean_supply_c(self) -> float:
        """Over the year: taken as the middle of the heating curve."""
        return (self.supply_c + min(self.summer_supply_c, self.supply_c)) / 2

    @property
    def from_ground_k(self) -> float:
        """How far the mean of supply and return is above the ground over the year, or below it if chilled."""
        if self.cooling:
            return max(self.ground_c - self.design_water_c, 0.0)
        return max(self.mean_supply_c - self.spread_k / 2 - self.ground_c, 0.0)
