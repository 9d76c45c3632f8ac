"""The pipes of a layout as users see them, and the check of their pressures and temperatures.

It needs only yearly figures. In a tree the flows follow from the loads, so nothing is solved.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gis.core.types import Floats
from gis.core.year import HOURS
from urbanhub.hub.routes.hydraulics import cooling_exponent, flow_kg_s, gradient_pa_m
from urbanhub.hub.routes.pipe_sizes import loss_w_m
from urbanhub.hub.routes.pipe_tree import Layout, beyond, from_root, pipe_investments
from urbanhub.hub.routes.read import Routes
from urbanhub.hub.settings import Technology

UNROOTED = "network"
"""The name of a network that has no site."""
FITTINGS_SHARE, SUBSTATION_BAR, PLANT_BAR, PUMP_EFFICIENCY = 0.2, 0.5, 0.5, 0.7
"""Estimates: what bends and valves add to the pipes' friction, and what the last substation and the plant need."""
PA_PER_BAR, WATER_KG_M3 = 1e5, 985.0
SHOWN = ["network", "kind", "length_m", "new_m", "connected_kw", "capacity_kw", "diameter_mm"]


def network_names(routes: Routes) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    """By the number of a network, with None for -1."""
    return np.array([*(routes.settings.sites or [UNROOTED]), None], object)


def pipe_table(
    routes: Routes, technology: Technology, layout: Layout, heat_kwh: Floats, hours: int = HOURS
) -> gpd.GeoDataFrame:
    """A row for each pipe, drawn away from the root, with the columns that docs/district.md lists.

    `heat_kwh` is what each terminal draws in the year, and 0 for a site. Each pipe is checked at the load that it is
    sized for, as if the root supplied everything: `pressure_drop_bar` is the friction in the supply pipe from the root
    to its far end, and `supply_c` the temperature there. `mean_supply_c` is that at the year's mean flow.
    """
    settings, pipes = routes.settings, layout.pipes
    edges = routes.edges.loc[pipes["edge"]]
    lines = edges.geometry.to_numpy()
    lines = np.where(edges["start"].to_numpy() == pipes["tail"].to_numpy(), lines, shapely.reverse(lines))
    length_m, bore_mm, load_kw, loss_kw = pipes[["length_m", "diameter_mm", "load_kw", "loss_kw"]].to_numpy(float).T
    carried_kwh = beyond(routes, pipes, layout.network_of, heat_kwh, own=loss_kw * hours)
    peak_kg_s, mean_kg_s = (flow_kg_s(kw, settings.spread_k) for kw in (load_kw, carried_kwh / hours))
    pa_m = gradient_pa_m(peak_kg_s, bore_mm, settings.roughness_mm, settings.design_water_c)
    supply_w_k = loss_w_m(settings, technology, bore_mm) / 2 / max(settings.from_ground_k, 1) * length_m

    def arriving_c(start_c: float, kg_s: Floats) -> Floats:
        kept = np.exp(-from_root(pipes, cooling_exponent(supply_w_k, kg_s)))
        return np.asarray(settings.ground_c + (start_c - settings.ground_c) * kept)

    table = pipes[SHOWN].assign(
        network=network_names(routes)[pipes["network"]],
        peak_kw=pipes["capacity_kw"],
        heat_kwh=carried_kwh,
        loss_kwh=loss_kw * hours,
        linear_density_kwh_m=carried_kwh / length_m,
        investment=pipe_investments(technology, pipes),
        gradient_pa_m=pa_m,
        pressure_drop_bar=from_root(pipes, pa_m * length_m) / PA_PER_BAR,
        supply_c=arriving_c(settings.supply_c, peak_kg_s),
        mean_supply_c=arriving_c(settings.mean_supply_c, mean_kg_s),
    )
    return gpd.GeoDataFrame(table, geometry=lines, crs=routes.edges.crs)


def hydraulic_check(routes: Routes, layout: Layout, table: pd.DataFrame, hours: int = HOURS) -> pd.DataFrame:
    """A row for each network of a `pipe_table`: its pump, and the supply that reaches its worst-served end.

    The pump holds the last substation's pressure, so the rest of its head falls with the square of the flow. The flow
    is taken to follow the duration curve peak · (1 − t)ᵏ that has the year's mean; its cube has the mean 1 / (3k + 1).
    """
    settings, pipes = routes.settings, layout.pipes
    is_first = from_root(pipes, np.ones(len(pipes))) == 1
    by_network, first = (rows.groupby("network", sort=False) for rows in (table, table[is_first]))
    peak_kw, heat_kwh = first["peak_kw"].sum(), first["heat_kwh"].sum()
    friction_bar = 2 * (1 + FITTINGS_SHARE) * by_network["pressure_drop_bar"].max() + PLANT_BAR
    kw_per_bar = flow_kg_s(peak_kw, settings.spread_k) / WATER_KG_M3 * PA_PER_BAR / PUMP_EFFICIENCY / 1000
    load_factor = (heat_kwh / hours / peak_kw).fillna(0).clip(0, 1)
    mean_bar = load_factor * (SUBSTATION_BAR + friction_bar / (3 - 2 * load_factor))
    worst = by_network[["supply_c", "mean_supply_c"]].agg("max" if settings.cooling else "min")
    figures = {
        "pump_head_bar": friction_bar + SUBSTATION_BAR,
        "pump_kw": kw_per_bar * (friction_bar + SUBSTATION_BAR),
        "pump_kwh": kw_per_bar * mean_bar * hours,
        "assumed_pump_kwh": settings.pumping_share * heat_kwh,
        "far_end_c": worst["supply_c"],
        "mean_far_end_c": worst["mean_supply_c"],
        "mean_drop_k": (worst["mean_supply_c"] - settings.mean_supply_c).abs(),
    }
    return pd.DataFrame(figures).reset_index()
