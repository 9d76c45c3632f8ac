"""Small towns made of formulas, in which each building is a hub."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from tests.urbanhub.hub.districts import problem_of
from urbanhub.hub.inputs.lines import Lines
from urbanhub.hub.inputs.problem import Split
from urbanhub.hub.plan import plan
from urbanhub.project.schema import Project
from urbanhub.runtime.runner import running
from urbanhub.town.alone import Alone
from urbanhub.town.grid.candidates import priced
from urbanhub.town.settings import LineSettings
from urbanhub.town.stage import design_town
from urbanhub.town.together import town_of

FREE = {"cost_per_m": 0, "cost_per_kw_m": 0, "loss_per_km": 0, "usable_share": 1, "lifetime_years": 20}


def lines_of(edges, hub_nodes, **keys):
    """`edges` are (start, end, metres), with the rating after them if the line exists. Node 0 is the link."""
    settings = LineSettings(**FREE | keys)
    table = pd.DataFrame([(*edge, 0.0)[:4] for edge in edges], columns=["start", "end", "length_m", "existing_kw"])
    drawn = [shapely.LineString([(start, 0), (end, 1)]) for start, end, *_ in edges]
    table = gpd.GeoDataFrame(priced(table, settings), geometry=drawn, crs="EPSG:32632")
    return Lines(
        table,
        np.array(hub_nodes),
        tuple(hubs_of(hub_nodes)),
        settings.most_kw,
        settings.usable_share,
        settings.lifetime_years,
    )


def hubs_of(loads):
    return {f"H{row + 1}": np.array([row]) for row in range(len(loads))}


def as_one(loads, lines, **given):
    """The arguments but `lines` are those of `problem_of`."""
    return replace(problem_of(loads, **given), split=Split(hubs_of(loads), {}, lines))


def designed(grid, loads, lines, *, town=None, pv=(), **given):
    """The town's year under a regime. `town` has further keys of that table."""
    given = given | {"hours": 8760}
    whole = as_one(loads, lines, pv=pv, **given)
    if grid == "cooperative":
        return town_of(whole, plan(whole), 1.0)

    def build(rows, settings):
        own = [(surface, 0, *rest) for surface, building, *rest in pv if building in rows]
        return replace(problem_of([loads[rows[0]]], pv=own, **given), settings=settings)

    keys = {"buildings_per_hub": 1, "grid": grid} | (town or {})
    project = Project(site={"weather": "none.epw", "buildings": "none.gpkg"}, hub=whole.settings, town=keys)
    appliances_kw, owners = whole.series.electricity_kw, whole.pv_options["building"].to_numpy()
    with running(None, 1, None) as runner:
        tasks = runner.tasks(lambda *_: None)
        alone = Alone(project, hubs_of(loads), lines, appliances_kw.sum(axis=1), owners, build, tasks)
        return design_town(alone, appliances_kw)
