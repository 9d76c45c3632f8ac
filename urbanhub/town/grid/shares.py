"""Who pays for the lines, and for the town's bill at their link."""

import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.inputs.lines import Lines, beyond
from urbanhub.hub.results.bills import BALANCED_KW


def charges_per_kw(lines: Lines, network: pd.DataFrame, costs: Floats, drawn_kw: Floats) -> Floats:
    """By hub: what a kW of its highest import pays a year, if each line's cost falls on the hubs that it leads to.

    `costs` are by line, and `drawn_kw` is (hubs, hours). A line to hubs that draw nothing is paid by none of them.
    """
    served = beyond(lines, network)
    peaks_kw = served @ np.maximum(drawn_kw.max(axis=1), 0)
    return np.asarray(np.divide(costs, peaks_kw, out=np.zeros(len(costs)), where=peaks_kw > BALANCED_KW) @ served)
