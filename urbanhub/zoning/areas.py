"""The zones as polygons, each with a grade that says how firm its choice is."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gis.core.types import Ints
from urbanhub.hub.routes.candidates import Shapes
from urbanhub.zoning.density import as_multi

REACH_M = 25.0
"""A zone takes in the ground within so much of its buildings, unless another's are nearer."""
FIRM_MARGIN = 0.05
"""A choice that wins by less could be turned by the error of the prices."""
LETTERS = {"network": "N", "undecided": "U", "individual": "I"}


def zone_areas(buildings: gpd.GeoDataFrame, least: int) -> tuple[gpd.GeoDataFrame, pd.Series]:
    """The layer, and the name of each building's zone.

    `buildings` have `zone`, `heat_network`, `heat_kwh`, `individual_cost`, `network_cost` and `individual_heating`.
    A network is one zone. Other buildings are one zone for as far as their ground touches.
    """
    grounds, network = _grounds(buildings.geometry.to_numpy()), buildings["heat_network"].fillna("")
    is_network, kind = (buildings["zone"] == "network").to_numpy(), buildings["zone"].to_numpy()
    one, other = shapely.STRtree(grounds).query(grounds, "dwithin", 0.1)
    alike = (kind[one] == kind[other]) & ~is_network[one]
    group = connected_components(coo_array((np.ones(alike.sum()), (one[alike], other[alike])), (len(kind),) * 2))[1]
    group = np.where(is_network, -1 - pd.factorize(network)[0], group)

    members = pd.Series(group).groupby(group).indices
    rows = [_row(buildings.iloc[own], least) | {"group": key} for key, own in members.items()]
    table = pd.DataFrame(rows).assign(geometry=[as_multi(grounds[own]) for own in members.values()])
    table = table.sort_values("buildings", ascending=False, kind="stable")
    table = pd.concat([table[table["zone"] == zone] for zone in LETTERS], ignore_index=True)
    table.insert(0, "name", table["zone"].map(LETTERS) + (table.groupby("zone").cumcount() + 1).astype(str))
    names = pd.Series(group, buildings.index).map(table.set_index("group")["name"]).astype("str")
    table = table.drop(columns="group").astype({"heat_network": "str", "individual_heating": "str"})
    return gpd.GeoDataFrame(table, crs=buildings.crs), names


def _row(members: pd.DataFrame, least: int) -> dict[str, object]:
    zone, able = members["zone"].iloc[0], members[members["network_cost"].notna()]
    margin = 1 - able["network_cost"].sum() / able["individual_cost"].sum() if able["individual_cost"].any() else np.nan
    is_clear = not margin * (1 if zone == "network" else -1) < FIRM_MARGIN
    heaters = members.groupby("individual_heating")["heat_kwh"].sum()
    return {
        "zone": zone,
        "grade": "open" if zone == "undecided" else "firm" if is_clear else "likely",
        "margin": margin,
        "buildings": len(members),
        "heat_mwh": members["heat_kwh"].sum() / 1000 if len(members) >= least else np.nan,
        "heat_network": next(iter(members["heat_network"].mode()), None),
        "individual_heating": heaters.idxmax() if len(heaters) else None,
    }


def _grounds(outlines: Shapes) -> Shapes:
    """For each building: its outline, and the open ground within reach that is nearer to its middle than to others'."""
    xy = shapely.get_coordinates(shapely.point_on_surface(outlines))
    points, at = np.unique(xy, axis=0, return_inverse=True)
    reach = shapely.buffer(outlines, REACH_M, quad_segs=3)
    if len(points) > 1:
        frame = shapely.envelope(shapely.geometrycollections(reach))
        regions = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
        reach = shapely.intersection(reach, shapely.make_valid(shapely.get_parts(regions))[at.ravel()])
    own, other = shapely.STRtree(outlines).query(reach, "intersects")
    return np.array([
        _areas(shapely.union(shapely.difference(reach[row], shapely.union_all(outlines[others])), outlines[row]))
        for row, others in enumerate(_listed(own, other, len(outlines)))
    ])  # fmt: skip


def _listed(rows: Ints, values: Ints, count: int) -> list[Ints]:
    return np.split(values, np.searchsorted(rows, np.arange(1, count)))


def _areas(shape: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shape)
    return shapely.multipolygons(parts[shapely.area(parts) > 0])
