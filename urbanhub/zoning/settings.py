"""The [zones] table of a project file."""

from pydantic import Field

from gis.core.settings_base import Section


class ZoneSettings(Section):
    """What `urbanhub zones` solves and publishes. Its network is that of [heat_network]."""

    representatives: int = Field(100, ge=2)
    """The most buildings that are priced by the hub's model. Each of the others shares the solution of a like one."""
    least_buildings: int = Field(1, ge=1, le=100)
    """For privacy: cells, blocks and streets with fewer buildings are merged with their neighbours. 5 is usual."""
    design: tuple[str, ...] = ()
    """The names of zones that are then designed by the hour, each into a results folder of its own."""
