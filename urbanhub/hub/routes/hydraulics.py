"""Water in a pipe: what it carries, and the pressure and the heat that it loses on the way."""

import numpy as np

from gis.core.types import Floats

WATER_KJ_KG_K = 4.18
_DENSITIES = (0, 20, 40, 60, 80, 100, 130), (999.8, 998.2, 992.2, 983.2, 971.8, 958.4, 934.8)
"""Of liquid water, in kg/m³ by °C."""


def flow_kg_s(kw: Floats, spread_k: float) -> Floats:
    return kw / (WATER_KJ_KG_K * spread_k)


def gradient_pa_m(kg_s: Floats, bore_mm: Floats, roughness_mm: float, water_c: float) -> Floats:
    """The pressure lost in a metre of one straight pipe, by Darcy and Weisbach.

    The friction factor is that of Colebrook and White, or 64/Re where that is more, as in laminar flow.
    """
    density, viscosity = _water(water_c)
    bore_m = bore_mm / 1000
    speed_m_s = kg_s / (density * np.pi / 4 * bore_m**2)
    reynolds = np.maximum(speed_m_s * bore_m / viscosity, 1e-9)
    inverse_root = np.full_like(reynolds, 7.0)
    for _ in range(8):  # Each step gains about a digit.
        inverse_root = -2 * np.log10(roughness_mm / bore_mm / 3.7 + 2.51 * inverse_root / np.maximum(reynolds, 2300))
    return np.asarray(np.maximum(inverse_root**-2, 64 / reynolds) * density * speed_m_s**2 / (2 * bore_m))


def greatest_flow_kg_s(pa_m: float, bore_mm: Floats, roughness_mm: float, water_c: float) -> Floats:
    """The inverse of `gradient_pa_m` for turbulent flow, in which Colebrook's equation is explicit."""
    density, viscosity = _water(water_c)
    bore_m = bore_mm / 1000
    scale_m_s = np.sqrt(2 * bore_m * pa_m / density)
    inverse_root = -2 * np.log10(roughness_mm / bore_mm / 3.7 + 2.51 * viscosity / (bore_m * scale_m_s))
    return np.asarray(density * np.pi / 4 * bore_m**2 * scale_m_s * inverse_root)


def cooling_exponent(conductance_w_k: Floats, kg_s: Floats) -> Floats:
    """Along a pipe in steady flow, the water's difference from the ground falls by exp(−this)."""
    return np.asarray(conductance_w_k / (1000 * WATER_KJ_KG_K * np.maximum(kg_s, 1e-12)))


def _water(water_c: float) -> tuple[float, float]:
    """Density in kg/m³, and kinematic viscosity in m²/s by Vogel's equation."""
    density = float(np.interp(water_c, *_DENSITIES))
    return density, 2.414e-5 * 10 ** (247.8 / (max(water_c, 0) + 133.15)) / density
