"""The hub stage of a town whose hubs each decide for themselves, with or without lines between them."""

from dataclasses import replace

import numpy as np

from gis.core.types import Floats
from urbanhub.hub.design.line_sizing import sized_lines
from urbanhub.town.alone import Alone
from urbanhub.town.grid.game import played
from urbanhub.town.grid.joined import joined
from urbanhub.town.limits import assumptions
from urbanhub.town.sum import Town


def design_town(alone: Alone, appliances_kw: Floats) -> Town:
    """`appliances_kw` is (buildings, hours). Raises `InfeasibleError`."""
    settings, lines = alone.project.town, alone.lines
    if lines is None:
        town = alone.designed()
    elif settings.grid == "preset":
        town = alone.designed()
        town = joined(town, lines, sized_lines(town.whole.problem, lines, town.drawn_kw).network)
    else:
        by_hub_kw = np.array([appliances_kw[rows].sum(axis=0) for rows in alone.hubs.values()], float)
        town = played(alone, lines, by_hub_kw, settings.rounds)
    return replace(town, notes=(*assumptions(alone.project, alone.hubs), *town.notes))
