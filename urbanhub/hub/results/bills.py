"""What each building pays alone, and what it pays as a member of the district."""

import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.results.tables import HubResults

BALANCED_KW = 1e-3


def bills(individual: pd.DataFrame, coordinated: Floats) -> pd.DataFrame:
    """`individual` is the buildings of a design in which each is for itself, and `coordinated` is `shared_costs`."""
    alone = individual["cost"].to_numpy()
    costs = {"individual_cost": alone, "coordinated_cost": coordinated, "gain": alone - coordinated}
    return pd.DataFrame({"building": individual["id"].to_numpy(), **costs})


def shared_costs(problem: HubProblem, results: HubResults) -> Floats:
    """Each building's part of a coordinated design's yearly cost, over the replayed year.

    A building pays for its own units and fuel. It trades electricity with the others at the import price while the
    district imports and at the export price while it exports. A heat network's cost is shared by the heat that each
    draws. What then remains, such as the district's own units and its peak charge, is shared in proportion to the
    electricity that each draws.
    """
    drawn_kw, fed_kw = (results.building_hourly[name].astype(float) for name in ("import_kw", "export_kw"))
    district_kw = (results.hourly["import_kw"] - results.hourly["export_kw"]).to_numpy()
    costs = results.buildings["cost"].to_numpy() - pooling_gains(problem, drawn_kw, fed_kw, district_kw)
    if delivered_kwh := results.hub.get("network_heat_kwh"):
        costs += results.hub["network_cost"] * results.buildings["network_heat_kwh"].to_numpy() / delivered_kwh
    return with_rest_shared(costs, results.hub["replay_cost"], drawn_kw)


def pooling_gains(problem: HubProblem, drawn_kw: Floats, fed_kw: Floats, pool_kw: Floats) -> Floats:
    """What each member saves on a meter of its own by trading at the price of the pool, which draws `pool_kw`."""
    series = problem.series
    if problem.tariffs.metering == "gross":  # All is sold and bought, and nothing is traded.
        return np.zeros(len(drawn_kw))
    own_meter = drawn_kw @ series.import_price - fed_kw @ series.export_price
    own_meter += problem.tariffs.peak_charge * drawn_kw.max(axis=1)
    price = np.select(
        [pool_kw > BALANCED_KW, pool_kw < -BALANCED_KW],
        [series.import_price, series.export_price],
        (series.import_price + series.export_price) / 2,
    )
    return np.asarray(own_meter - (drawn_kw - fed_kw) @ price)


def with_rest_shared(costs: Floats, total: float, drawn_kw: Floats) -> Floats:
    """The members' costs, brought to the total in proportion to the electricity that each draws."""
    keys = drawn_kw.sum(axis=1) + 1e-9
    return np.asarray(costs + (total - costs.sum()) * keys / keys.sum())
