"""Where the pipes of a heat network may run."""

from dataclasses import dataclass

import geopandas as gpd

from gis._arrays import Floats, Ints
from gis._problems import Note
from urbanhub.hub._network_settings import HeatNetworkSettings


@dataclass(frozen=True, eq=False)
class Routes:
    """The candidate pipes: a connected graph without loops on a node or parallel edges."""

    edges: gpd.GeoDataFrame
    """Indexed from 0: `start` and `end` (nodes, numbered from 0 without gaps), `kind` (`street`, `service`, or `link`
    where there are no streets), `length_m`, and a LineString from start to end."""
    building_nodes: Ints
    """(studied buildings,): the node of each, or -1 if it cannot be reached."""
    site_nodes: Ints
    """(sites,): the node of each plant site, in the order of `settings.sites`."""
    waste_heat_kw: Floats
    """(sites, 8760)"""
    settings: HeatNetworkSettings
    notes: tuple[Note, ...] = ()
