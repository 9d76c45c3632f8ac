"""Who pays for the lines."""

import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.inputs.lines import Lines, beyond

LEAST_PEAK_KW = 1.0
"""Every hub counts as drawing this much, so that the line to one that stands alone is still charged to it."""


def charges_per_kw(lines: Lines, network: pd.DataFrame, costs: Floats, drawn_kw: Floats) -> Floats:
    """By hub: what a kW of its highest import pays a year, if each line's cost falls on the hubs that it leads to.

    `costs` are by line, and `drawn_kw` is (hubs, hours).
    """
    served = beyond(lines, network)
    return np.asarray(costs / (served @ charged_kw(drawn_kw)) @ served)


def charged_kw(drawn_kw: Floats) -> Floats:
    return np.asarray(np.maximum(drawn_kw.max(axis=1), LEAST_PEAK_KW))
