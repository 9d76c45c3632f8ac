"""A metre of trench with its two pipes: the diameter that a load needs, its price and its loss."""

import numpy as np

from gis.core.types import Floats
from urbanhub.hub.routes.hydraulics import WATER_KJ_KG_K, greatest_flow_kg_s
from urbanhub.hub.settings import HeatNetworkSettings, Technology

DIAMETERS_MM = (20, 25, 32, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500, 600, 800, 1000)
"""For a pipe that lists no prices of its own."""
BORE_EXPONENT = 2.62
"""At a given pressure gradient, a wide pipe's flow grows with this power of its bore."""


def diverse_kw(technology: Technology, sum_kw: Floats, largest_kw: Floats) -> Floats:
    """The joint peak of some substations: all of the largest one's, and the `coincidence` of the others'.

    For n of one size this is the rule of THERMOS, whose factor is a + (1 − a) / n.
    """
    return largest_kw + technology.coincidence * (sum_kw - largest_kw)


def carried_kw(settings: HeatNetworkSettings, bore_mm: Floats) -> Floats:
    """The load at which a pipe reaches the design's pressure gradient."""
    kg_s = greatest_flow_kg_s(settings.gradient_pa_m, bore_mm, settings.roughness_mm, settings.design_water_c)
    return kg_s * WATER_KJ_KG_K * settings.spread_k


def diameter_mm(settings: HeatNetworkSettings, technology: Technology, load_kw: Floats) -> Floats:
    """The smallest listed diameter that carries the load. Beyond the list, the bore that it would take."""
    listed_mm = np.array([mm for mm, _ in technology.cost_by_diameter] or DIAMETERS_MM, float)
    most_kw = carried_kw(settings, listed_mm)
    size = np.searchsorted(most_kw, load_kw).clip(max=len(listed_mm) - 1)
    return np.asarray(np.ceil(listed_mm[size] * np.maximum(load_kw / most_kw[size], 1) ** (1 / BORE_EXPONENT)))


def cost_per_m(technology: Technology, bore_mm: Floats, capacity_kw: Floats, cost_share: Floats) -> Floats:
    """`cost_share` is that of the ground, against an ordinary street. Beyond the list, prices grow with the bore."""
    if not technology.cost_by_diameter:
        return technology.cost_per_size * cost_share + technology.cost_per_kw_m * capacity_kw
    listed_mm, prices = np.array(technology.cost_by_diameter).T
    return np.asarray(cost_share * np.interp(bore_mm, listed_mm, prices) * np.maximum(bore_mm / listed_mm[-1], 1))


def loss_w_m(settings: HeatNetworkSettings, technology: Technology, bore_mm: Floats) -> Floats:
    """Of both pipes, at the year's mean temperature of their water."""
    if not technology.loss_by_diameter:
        return np.full(np.shape(bore_mm), float(technology.loss_w_m))
    return np.asarray(np.interp(bore_mm, *np.array(technology.loss_by_diameter).T) * settings.from_ground_k)
