"""The [tariffs], [hub] and [technologies.*] tables of a project file."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from gis.core.settings_base import BuildingIds, InputFile, Name, Section
from gis.settings import HourlyValue
from urbanhub.hub.network_settings import HeatNetworkSettings as HeatNetworkSettings
from urbanhub.hub.network_settings import PlantSite as PlantSite

Curve = tuple[tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0)]], ...]


class Fuel(Section):
    """Something that is bought and burnt, beside gas."""

    price: HourlyValue
    """Per kWh."""
    carbon_kg_kwh: float = Field(ge=0, le=2)
    """Life-cycle emissions, kg CO2e per kWh."""
    renewable_share: float = Field(0, ge=0, le=1)
    """The share that counts as renewable."""


class Tariffs(Section):
    """What energy costs and emits. Money is in the catalogue's currency, which is euros by default."""

    electricity_import: HourlyValue = 0.25
    """Paid per kWh drawn from the grid: a number or an hourly series."""
    electricity_export: HourlyValue = 0.08
    """Earned per kWh fed into the grid: a number or an hourly series."""
    export_by_source: dict[Name, float] = Field(default_factory=dict)
    """Earned per kWh of export that comes from a technology, by its name, such as `{ pv = 0.12, chp = 0.09 }`. The
    other sources earn `electricity_export`. With any of these, only generation is sold, and nothing from a battery."""
    metering: Literal["net", "gross"] = "net"
    """`net`: in each hour, what is made is used first, and only the balance is bought or sold. `gross`: all that is
    made is sold and all that is used is bought, as under most feed-in tariffs."""
    gas: HourlyValue = 0.11
    """Paid per kWh of gas, by its lower heating value: a number or an hourly series."""
    peak_charge: float = Field(0, ge=0)
    """Paid per year for each kW of the highest hourly import."""
    grid_carbon_kg_kwh: HourlyValue = 0.3
    """Emissions of grid electricity, kg CO2e per kWh: a number or an hourly series."""
    export_carbon_credit: bool = True
    """Whether exports take the grid's emissions off the district's."""
    grid_renewable_share: float = Field(0.4, ge=0, le=1)
    """The share of grid electricity that counts as renewable."""
    gas_carbon_kg_kwh: float = Field(0.214, ge=0, le=2)
    """Emissions of gas and its transport, kg CO2e per kWh."""
    carbon_price_per_t: float = Field(0, ge=0)
    """Paid per tonne of CO2e emitted in operation."""
    currency: str | None = Field(None, min_length=1, max_length=8)
    """The name of the money, for the report; by default the catalogue's, EUR or CHF. Nothing is converted."""
    fuels: dict[Name, Fuel] = Field(default_factory=dict)
    """Other fuels by name. `oil`, `wood` and `district_heat` cost 0.11, 0.086 and 0.118 unless they are given here."""


USUAL_FUELS = {
    "oil": Fuel(price=0.11, carbon_kg_kwh=0.322),
    "wood": Fuel(price=0.086, carbon_kg_kwh=0.1, renewable_share=1),
    "district_heat": Fuel(price=0.118, carbon_kg_kwh=0.23),
}
"""Unless [tariffs.fuels] has them. The prices stand to that of gas as they do in REHO. The carbon of oil is from
Middelhauve (2022), Table A.1, and the others' from REHO."""


class Today(Section):
    """What stands today, where a building's own columns do not say. Existing PV is part of it."""

    heating: Name = "gas_boiler"
    """The technology that heats rooms and water in buildings with no `heating` of their own."""
    shares: dict[Name, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)
    """In place of `heating`: the shares of those buildings' floor area by technology, such as
    `{ gas_boiler = 0.7, oil_boiler = 0.3 }`."""
    words: dict[str, Name] = Field(default_factory=dict)
    """The technology that each further word in the column `heating` means, such as `{ Kachelofen = "wood_boiler" }`."""
    year: int | None = Field(None, ge=1990, le=2100)
    """The year from which the heating's age is counted. By default, the present one."""
    may_keep: bool = True
    """Whether the design may keep existing units until their life ends, even those that it may not buy."""
    heating_efficiency: float | None = Field(None, gt=0, le=10)
    """Heat per kWh of fuel or electricity over the year, in every building that has the technology of `heating`. By
    default, that of the catalogue's unit of the same age."""
    cooling: Name = "chiller"
    """The technology that cools today, beside any reversible heat pump."""
    cooling_efficiency: float | None = Field(None, gt=0, le=15)
    """Cold per kWh of its fuel or electricity, over the year. By default, that of the catalogue's unit."""

    @field_validator("shares")
    @classmethod
    def _whole(cls, shares: dict[str, float]) -> dict[str, float]:
        if shares and abs(sum(shares.values()) - 1) > 0.011:
            raise ValueError(f"the shares add up to {sum(shares.values()):g}, and must add up to 1")
        return shares


class Range(Section):
    """The least and the most that a total may be. Either may be left out."""

    min: float | None = None
    """The floor."""
    max: float | None = None
    """The cap."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self


class HubSettings(Section):
    """What the design aims for, what limits it, and how hard the solver tries."""

    objective: Literal["cost", "carbon", "capex", "opex", "export"] = "cost"
    """What is minimised, per year. Cost is capex and opex together, and breaks ties for the others. `export` is the
    electricity fed into the grid."""
    strategy: Literal["coordinated", "individual"] = "coordinated"
    """`coordinated`: the buildings share electricity behind one meter. `individual`: each has a meter of its own."""
    method: Literal["auto", "compact", "decomposed"] = "auto"
    """`compact` gives the whole district to the solver as one problem; `decomposed` splits it by building."""
    gap: float = Field(0.005, ge=0, lt=1)
    """The search stops once the design is proven to be within this share of the best possible."""
    time_limit_s: float = Field(600, gt=0)
    """The search, with its repairs, stops after this many seconds, with the best design so far and its gap. Only a
    first design and one replay may take longer."""
    transformer_kw: float | None = Field(None, ge=0)
    """The most that the district may import or export in any hour, without `reinforcement`. No limit if absent."""
    grid_multiple_import: float | None = Field(None, ge=1, le=24)
    """No hour's import from the upstream grid may be more than this many times its day's mean. No limit if absent."""
    grid_multiple_export: float | None = Field(None, ge=1, le=24)
    """The same for export. With either, flat roofs are also offered rows that face the afternoon sun."""
    islanded: bool = Field(False, strict=True)
    """The district has no grid: `transformer_kw` becomes 0. It usually needs the `generator`."""
    unserved_share: float = Field(0, ge=0, le=1)
    """The share of the year's electricity for appliances that an islanded district may leave unserved."""
    carbon_cap_kg: float | None = None
    """The most CO2e per year, from operation and from making the equipment. No limit if absent."""
    budget: float | None = Field(None, ge=0)
    """The most that may be invested at the start. No limit if absent."""
    limits: dict[Name, Range] = Field(default_factory=dict)
    """Floors and caps on the district's year, by name: `cost`, `capex`, `opex`, `investment`, `carbon_kg`,
    `import_kwh`, `export_kwh`, their sum `exchange_kwh`, `<fuel>_kwh`, `<technology>_size`, and the shares
    `self_sufficiency` and `reimport_share` (import over export)."""
    catalogue: Literal["default", "european", "danish", "german", "swiss", "estimates", "middelhauve"] = "default"
    """The technologies and prices to start from. `european`, which is the `default`, is the middle of the `danish`,
    `german` and `swiss` price levels. `estimates` are the undated prices behind results of format 1. All are in euros.
    `middelhauve` has the technologies of Middelhauve (2022), in francs."""
    buildable: bool = True
    """Whether the design follows an installer's rules: a margin for colder weather, one backup, a cylinder with each
    heat pump and CHP engine, plant in proportion to the need and to the plot, a lower COP for stored heat, new
    radiators where they are needed, and renovation by element."""
    interest_rate: float = Field(0.04, ge=0, lt=1)
    """Real, per year: 0.04 is 4 %."""
    horizon_years: int = Field(20, ge=1, le=100)
    """The years over which net present value, the rate of return and the renewal of existing units are reckoned."""
    typical_days: Annotated[int, Field(ge=1, le=365)] | Literal["auto"] = 10
    """How many days stand for the year, beside the extreme ones. `auto` adds days until the design settles."""
    preheat_k: float = Field(1.0, ge=0, le=5)
    """How far rooms may be heated above their set point to store heat, in kelvin."""
    hot_water_c: float = Field(55, ge=35, le=90)
    """The temperature at which hot water is made, °C."""
    export_mps: bool = False
    """Also write the whole model to `hub.mps`, for another solver."""
    log_iterations: bool = False
    """Write a line to standard error for each iteration of the search."""
    today: Today = Today()
    """The system that the design is compared with."""

    @model_validator(mode="before")
    @classmethod
    def _no_grid(cls, given: Any) -> Any:
        is_island = isinstance(given, dict) and given.get("islanded") is True
        return given | {"transformer_kw": 0.0} if is_island else given

    @model_validator(mode="after")
    def _island(self) -> Self:
        if self.islanded and self.strategy == "individual":
            raise ValueError('an islanded district shares its own grid, so its strategy must be "coordinated"')
        if self.unserved_share and self.transformer_kw != 0:
            raise ValueError("unserved_share applies only with islanded = true")
        return self


class Piece(Section):
    """A lower price for the part of a unit above some size."""

    above_size: float = Field(gt=0)
    """The size from which the price holds."""
    cost_per_size: float = Field(ge=0)
    """The investment for each further unit of size."""


class CarnotTable(Section):
    """A heat pump's share of the ideal COP by temperature. Beyond the table, its nearest edge holds."""

    source_c: tuple[float, ...] = Field(min_length=2)
    """Source temperatures, rising, °C."""
    supply_c: tuple[float, ...] = Field(min_length=2)
    """Supply temperatures, rising, °C."""
    shares: tuple[tuple[Annotated[float, Field(ge=0, le=1)], ...], ...]
    """A row per supply temperature, with a value per source temperature; 0 where the heat pump cannot run."""

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if any(a >= b for axis in (self.source_c, self.supply_c) for a, b in pairwise(axis)):
            raise ValueError("the temperatures must rise")
        if [len(row) for row in self.shares] != [len(self.source_c)] * len(self.supply_c):
            raise ValueError("shares needs a row per supply temperature, with a value per source temperature")
        return self


class Technology(Section):
    """Something that can be bought. Keys given under a catalogue's name replace its values; a new name adds one."""

    available: bool = True
    """Whether the design may buy it."""
    kind: Literal[
        "converter",
        "heat_pump",
        "store",
        "collector",
        "pv",
        "wind",
        "renovation",
        "waste_heat",
        "pipe",
        "microgrid",
        "reinforcement",
        "radiators",
        "wet_system",
    ] = "converter"
    """Which equations describe it."""
    place: Literal["building", "district", "site"] = "building"
    """Offered to each building, once at the transformer, or at the sites of [heat_network]."""
    buildings: BuildingIds | None = None
    """The ids of the only buildings that may buy it. All may, if absent."""
    renewal_only: bool = False
    """Only buildings that have it today may buy it. Giving `available`, `buildings` or `required` lifts this."""
    excluded_by: str | None = None
    """A column of the buildings' file. Any value in it but an empty one, 0 or "no" rules the technology out there."""
    excluded_in: InputFile | None = None
    """A file of polygons, such as zones of heritage or water protection. Buildings that touch them may not buy it."""
    max_size_column: str | None = None
    """A column of the buildings' file with the largest size that each may buy. An empty value sets no limit."""
    size_per_plot_m2: float | None = Field(None, gt=0)
    """The largest size for each m² of the building's free ground, as for boreholes."""
    group: Name | None = None
    """A building heats its rooms with at most one unit of each group, such as `boiler`."""
    backup_only: bool = False
    """In a building that has radiators and is offered a heat pump, it heats the rooms only beside one."""
    needs_cylinder: bool = False
    """It makes hot water only together with a `hot_water_tank`, if that is on offer."""
    required: bool | BuildingIds = False
    """Whether it must be bought, in at least its `min_size`: `true` wherever it is offered and has a demand to serve,
    or the ids of the buildings that must buy it."""
    input: Name = "electricity"
    """What a converter or heat pump runs on: `electricity`, `gas`, a fuel of [tariffs.fuels], or another carrier."""
    serves: tuple[Name, ...] = ()
    """What it makes or stores: `heat`, `hot_water`, `cold`, `electricity`, `network_heat`, or a carrier that the
    project names."""
    efficiency: float = Field(1.0, gt=0, le=20)
    """A converter's output per input; a store's round trip; a collector's optical efficiency; the share of its
    power curve that a wind turbine delivers; the share of what is sent that a microgrid delivers."""
    efficiency_by_year: Curve = ()
    """An existing unit's efficiency, as pairs of the year of its installation and a share of a new unit's."""
    electric_efficiency: float = Field(0, ge=0, le=1)
    """Electricity that a converter makes beside its heat, per input. Such a unit is sized in kW of electricity."""
    min_load: float = Field(0, ge=0, le=1)
    """The least share of its size at which a converter or heat pump runs, unless it is off."""
    min_running_h: int = Field(1, ge=1, le=12)
    """The fewest hours for which a unit with a `min_load` runs once it has started."""
    min_input_c: float | None = Field(None, ge=30, le=200)
    """The temperature that a converter needs of the `heat` that it runs on, °C. Burners and heaters reach any, a heat
    network its own, and heat pumps, collectors and tanks none."""
    one_mode_per_day: bool = False
    """On any day the unit either heats, hot water included, or cools."""
    part_load_fuel: Curve = ()
    """A running generator's fuel as pairs of load and fuel, both as shares of full load, rising to `[1, 1]`.
    `urbanhub operate` follows it. The design follows it for CHP with a `min_load`, as a straight line from there to
    full load, and otherwise takes the efficiency at full load."""
    power_curve: Curve = ()
    """A wind turbine's output as pairs of wind speed in m/s and power in any unit, from cut-in to cut-out. Its highest
    power counts as the turbine's size."""
    hub_height_m: float = Field(30, ge=2, le=300)
    """The height of a wind turbine's hub above the ground."""

    source: Literal["air", "ground"] | Annotated[float, Field(ge=-30, le=90)] = "air"
    """Where a heat pump takes its heat from, or a constant source temperature in °C."""
    carnot_share: Annotated[float, Field(gt=0, le=1)] | CarnotTable = 0.43
    """A heat pump's share of the ideal COP when heating: a number, or a table by temperature."""
    cooling_carnot_share: float = Field(0.32, gt=0, le=1)
    """The same when cooling."""
    max_cop: float = Field(7, gt=0, le=20)
    """The ceiling on a heat pump's COP."""
    min_source_c: float = Field(-25, ge=-80, le=50)
    """The coldest source from which a heat pump can heat, °C."""
    max_supply_c: float = Field(75, ge=20, le=200)
    """The hottest supply that a heat pump can reach, or that new radiators need, °C."""
    capacity_loss_per_k: float = Field(0, ge=0, le=0.05)
    """The share of its size that a heat pump loses for each kelvin that the source is below 7 °C."""
    sized_by: Literal["output", "input"] = "output"
    """Which side of a converter or heat pump its size measures."""

    loss_per_h: float = Field(0, ge=0, lt=1)
    """The share of its content that a store loses each hour."""
    duration_h: float | None = Field(None, gt=0)
    """The least time in which a store fills or empties, hours. No limit if absent."""
    usable_share: float = Field(1, gt=0, le=1)
    """The share of a store's size between its lowest and highest state of charge."""
    seasonal: bool = False
    """A store that carries energy from day to day through the year. It stands at the transformer or at a site."""
    loss_w_m2_k: float = Field(3.5, ge=0, le=50)
    """A collector's heat loss per m² and kelvin above the air."""

    loss_w_m: float = Field(0, ge=0, le=500)
    """A pipe's heat loss per metre of trench, in every hour and at any diameter. Giving it also removes the
    catalogue's next key."""
    loss_by_diameter: Curve = ()
    """In its place: pairs of a diameter in mm and the loss of both pipes in W per metre of trench and per kelvin
    between their water and the ground."""
    cost_by_diameter: Curve = ()
    """The only pipes on the market, as pairs of a diameter in mm and the investment per metre of trench in an ordinary
    street. It takes the place of `cost_per_size` and `cost_per_kw_m`; giving either removes the catalogue's list."""
    coincidence: float = Field(1, gt=0, le=1)
    """A pipe is sized for the largest substation beyond it and this share of the others, or for the highest hour of
    their demand if that is more."""
    cost_per_kw_m: float = Field(0, ge=0)
    """A pipe's further investment per metre of trench and kW that it can carry."""
    service_cost_share: float = Field(1, gt=0, le=10)
    """A service pipe's `cost_per_size` or listed price, as a share of that of a pipe in the street."""

    min_size: float = Field(0, ge=0)
    """The smallest unit. Sizes are in kW; kWh for stores, kWp for PV, m² for collectors and for renovated envelope, m²
    of floor for radiators, and metres of trench for pipes."""
    max_size: float | None = Field(None, ge=0)
    """The largest unit. A building's own demand or area limits the size as well."""
    sizes: tuple[Annotated[float, Field(gt=0)], ...] = ()
    """The only sizes on the market, rising. At most one is bought. Any size can be, if absent."""
    fixed_cost: float = Field(0, ge=0)
    """The investment for any unit, whatever its size."""
    connection_cost: float = Field(0, ge=0)
    """Further investment in a building that does not have it today, as for a service pipe. Giving `fixed_cost` removes
    the catalogue's."""
    cost_per_size: float = Field(0, ge=0)
    """The investment per unit of size. Giving it also removes the catalogue's `pieces` and `roof_cost_share`."""
    pieces: tuple[Piece, ...] = ()
    """Lower prices for larger units, by rising size."""
    surcharge_per_size: float = Field(0, ge=0)
    """Further investment per kWp of PV on a facade, or per m² of window in a renovation. Giving it also removes the
    catalogue's next key."""
    surcharge_per_size_m: float = Field(0, ge=0)
    """Still more per kWp of PV on a facade, for each metre that the facade's middle is above the ground."""
    roof_cost_share: float = Field(1, gt=0, le=10)
    """A renovation's `cost_per_size` for a roof, as a share of that for a wall."""
    upkeep_share: float = Field(0, ge=0, le=1)
    """Yearly maintenance as a share of the investment. Giving it also removes the catalogue's next two."""
    fixed_upkeep: float = Field(0, ge=0)
    """Yearly maintenance of any unit, whatever its size and its price."""
    upkeep_per_size: float = Field(0, ge=0)
    """Yearly maintenance per unit of size."""
    grant_share: float = Field(0, ge=0, le=1)
    """The share of a new unit's price that a grant pays: 0.3 is 30 %. The surcharge on facade PV earns none."""
    grant_cap: float | None = Field(None, ge=0)
    """The largest grant for one unit. No limit if absent."""
    price_source: str = "estimate"
    """Where the price comes from."""
    price_year: int | None = Field(None, ge=1990, le=2100)
    """The year of the price's money, if the source gives one. Nothing is converted."""
    vat: Literal["included", "excluded", "unstated"] = "unstated"
    """Whether the price includes VAT. Nothing is converted."""
    upkeep_per_kwh: float = Field(0, ge=0)
    """Paid for each kWh that it gives, or of electricity if it makes any: wear, the price of waste heat, or a
    microgrid's fee."""
    lifetime_years: float = Field(20, ge=1, le=200)
    """Years until it is replaced."""
    lifetime_cycles: float | None = Field(None, ge=1)
    """The full cycles that wear a battery out, if they come sooner. Only `urbanhub operate` counts them."""
    lifetime_running_h: float | None = Field(None, ge=1)
    """The running hours that wear a generator out, if they come sooner. Only `urbanhub operate` counts them."""
    fixed_carbon_kg: float = Field(0, ge=0)
    """CO2e from making any unit, whatever its size."""
    carbon_kg_per_size: float = Field(0, ge=0)
    """CO2e from making it, per unit of size."""

    @field_validator("power_curve", "part_load_fuel", "efficiency_by_year", "loss_by_diameter", "cost_by_diameter")
    @classmethod
    def _in_order(cls, curve: Curve) -> Curve:
        for before, point in pairwise(curve):
            if point[0] <= before[0]:
                raise ValueError(f"the curve is out of order: {list(point)} comes after {list(before)}")
        if curve and (len(curve) < 2 or not any(value for _, value in curve)):
            raise ValueError("a curve needs at least two points, and a value above 0")
        return curve

    @field_validator("part_load_fuel")
    @classmethod
    def _up_to_full_load(cls, curve: Curve) -> Curve:
        if curve and (curve[-1] != (1, 1) or any(not 0 < a[1] <= b[1] for a, b in pairwise(curve))):
            raise ValueError("fuel must be above 0 and rise with the load, up to the point [1, 1]")
        return curve

    @field_validator("loss_by_diameter", "cost_by_diameter")
    @classmethod
    def _in_millimetres(cls, curve: Curve) -> Curve:
        if curve and curve[0][0] < 10:
            raise ValueError(f"diameters are in millimetres, from 10 up, and the first is {curve[0][0]:g}")
        return curve

    @model_serializer(mode="wrap")
    def _given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """An override is its given keys alone: the others come from the catalogue and not from the defaults above."""
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


Technologies = dict[Name, Technology]
"""The [technologies.*] tables."""
