"""The [solar] and [pv] tables of a project file."""

from typing import Annotated, Literal

from pydantic import Field

from gis.core.settings_base import Section

Share = Annotated[float, Field(ge=0, le=1)]


class SolarSettings(Section):
    """How light is traced."""

    albedo: Share = 0.2
    """Share of the light that ground, walls and roofs reflect."""
    ground_albedo: Share | None = None
    """The same for the ground alone."""
    snow_albedo: Share = 0.6
    """The same for the ground while the weather file reports snow, if that is more. 0 leaves snow out."""
    wall_albedo: Share | None = None
    """The same for walls alone."""
    roof_albedo: Share | None = None
    """The same for roofs alone."""
    bounces: int = Field(3, ge=0, le=8)
    """How many reflections in a row are followed."""
    band_m: float = Field(6.0, ge=1, le=1000)
    """Facades are cut into equal bands of about this height, in m."""
    sky_patches: Literal[145, 577] = 145
    """How many patches the sky is divided into."""
    sampling: float = Field(1.0, ge=0.25, le=16)
    """Multiplies the number of samples on each surface. Time grows with it, and noise falls."""
    shadow_reach_m: float = Field(1000.0, ge=50, le=3000)
    """Buildings and trees further away than this, in m, cast no shade. Terrain does so at any distance."""
    leaf_on_transmittance: Share = 0.05
    """Share of the light that passes through a tree crown in leaf."""
    leaf_off_transmittance: Share = 0.5
    """The same for a bare crown. Give both the same value for evergreens."""
    trunk_share: float = Field(0.25, ge=0, lt=1)
    """Share of a tree's height that lies beneath its crown."""
    map_cell_m: float | None = Field(None, ge=0.1, le=1000)
    """Cell size of solar.tif, in m. The default grows with the site."""
    map_monthly: bool = False
    """Whether solar.tif has a band for each month after the year's."""


class Layout(Section):
    """One way to set rows of modules on a flat roof."""

    tilt_deg: float = Field(ge=0, le=60)
    """Tilt of the modules from the horizontal, in degrees."""
    azimuth_deg: float | None = Field(None, ge=0, le=360)
    """Where they face, in degrees clockwise from true north. The default is the equator, or east if back to back."""
    back_to_back: bool = False
    """Whether every other row faces the opposite way, ridge to ridge, as in an east-west layout."""


class PvSettings(Section):
    """Where modules may go, and what they yield."""

    model: Literal["pvwatts", "middelhauve", "durisch"] = "pvwatts"
    """How efficiency follows light and temperature: pvlib's Faiman and PVWatts models, or one of the two theses'."""
    durisch_cell: Literal["mono", "poly", "amorphous"] = "mono"
    """The kind of silicon cell, for `durisch`. It shapes the response; `module_efficiency` still sets the level."""
    module_efficiency: float = Field(0.21, ge=0.03, le=0.5)
    """Efficiency under standard test conditions, which is also kWp per m² of module."""
    temperature_coefficient_per_k: float = Field(-0.0035, ge=-0.01, le=0)
    """Relative change in power per kelvin of cell temperature, for `pvwatts`."""
    losses: float = Field(0.10, ge=0, lt=1)
    """Share of the DC power lost to soiling, mismatch, wiring, ageing and outages. Shade is computed, not assumed."""
    inverter_efficiency: float = Field(0.96, ge=0.5, le=1)
    """Nominal efficiency of the inverter."""
    dc_ac_ratio: float = Field(1.1, ge=0.5, le=3)
    """Peak power of the modules over the inverter's rated AC power."""
    layouts: tuple[Layout, ...] | None = Field(None, min_length=1, max_length=64)
    """The layouts offered on flat roofs. The default: horizontal, east-west at 10°, and rows facing the equator."""
    limiting_angle_deg: float = Field(20.0, ge=5, le=60)
    """A row shades the foot of the next when the sun ahead is lower than this, in degrees. It sets the row pitch."""
    flat_roof_share: Share | None = None
    """Usable share of roofs tilted by 10° or less. The default is 0.42 to 0.8, by the building's use and size."""
    pitched_roof_share: Share | None = None
    """Usable share of steeper roofs. The default is 0.7."""
    facade_share: Share | None = None
    """Usable share of facades, windows apart. The default is 0.45 to 0.6, by use; 0 keeps PV off all facades."""
    setback_m: float = Field(0.5, ge=0, le=20)
    """Strip kept free along the edges of a roof, in m."""
    min_area_m2: float = Field(5.0, ge=0, le=100_000)
    """A surface with less usable area than this, in m², gets no PV."""
    min_irradiation_kwh_m2: float = Field(600.0, ge=0, le=3000)
    """Nor does a surface that receives less than this in a year, in kWh/m²."""
    exclude: tuple[str | int, ...] = ()
    """Ids of buildings that get no new PV."""
    exclude_facades: tuple[str | int, ...] = ()
    """Ids of buildings that get no PV on their facades."""
    existing_kwp: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(default_factory=dict)
    """PV that is already there, in kWp by building id. It takes precedence over `existing_column`."""
    exclude_column: str | None = None
    """A column of the buildings file that says yes (or true, or 1) for buildings that get no new PV."""
    exclude_facades_column: str | None = None
    """The same for buildings that get no PV on their facades."""
    existing_column: str | None = None
    """A column of the buildings file that holds the kWp already there."""
