"""Places for plant, where the project names none."""

import math

import numpy as np
import shapely
from pyproj import Transformer

from gis.core.errors import InputError, Note, Problem
from gis.site import Site
from urbanhub.hub.routes.candidates import nearest
from urbanhub.project.schema import Project, vary
from urbanhub.zoning.likeness import grouped

FLOOR_M2_PER_SITE = 300_000
"""About 30 GWh of heat a year. The more sites, the shorter the trunks; each is used only if it pays."""


def with_sites(project: Project, site: Site) -> tuple[Project, tuple[Note, ...]]:
    """The project with a network on offer, whose heat comes from sites. Raises `InputError` if it is switched off."""
    network = project.heat_network
    if network.available is False:
        cause, remedy = "zones weigh a heat network, and it is switched off", "Remove this key."
        raise InputError(Problem(project._file, "heat_network.available", cause, remedy))
    if network.cooling:
        cause, remedy = "zones weigh networks for heat only", "Design a cooling network with urbanhub run."
        raise InputError(Problem(project._file, "heat_network.cooling", cause, remedy))
    notes = [Note("In zoning, only plant sites feed a network, and no building does")] * bool(network.feed_in)
    if network.sites or network.existing_plant:
        return project, tuple(notes)
    outlines, floor_m2 = site.studied.geometry.to_numpy(), site.studied["floor_area_m2"].to_numpy()
    count = math.ceil(floor_m2.sum() / FLOOR_M2_PER_SITE)
    central = outlines[grouped(shapely.get_coordinates(shapely.centroid(outlines)), floor_m2 + 1, count)[0]]
    ways = shapely.boundary(central)
    if site.streets is not None:
        ways = site.streets.to_numpy()[nearest(site.streets.to_numpy(), central)[0]]
    xy = shapely.get_coordinates(shapely.get_point(shapely.shortest_line(ways, shapely.centroid(central)), 0))
    positions = np.column_stack(
        Transformer.from_crs(site.crs, site.file_crs or site.crs, always_xy=True).transform(*xy.T)
    )
    sites = {f"site_{number}": {"position": position} for number, position in enumerate(positions.tolist(), start=1)}
    text = (
        f"No heat_network.sites are given, so plant may stand at {len(sites):,} amid the buildings, with no waste heat"
    )
    notes.append(Note(f"{text}. Nothing says that there is room for it"))
    return vary(project, {"heat_network": {"sites": sites}}), tuple(notes)
