"""Each building at each point of a front, and the tables of `reduction` that are made of them."""

from typing import Any

import pandas as pd

from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.results.tables import HubResults
from urbanhub.studies.reduction import principal_components, typical_designs, z_scores

FEWEST_SAMPLES = 6
LABELS = ["point", "building", "floor_area_m2"]
FAMILIAR = ["cost", "carbon_kg", "capex", "opex", "self_sufficiency", "self_consumption", "renewable_share"]
"""These are named as the independent ones where they do nearly as well as others."""
BY_FLOOR_AREA = (
    "cost", "carbon_kg", "capex", "opex", "annual_investment", "annual_replacement", "annual_revenues",
    "net_present_value", "operation_carbon_kg", "embodied_carbon_kg", "avoided_carbon_kg",
)  # fmt: skip
"""The indicators that grow with the building. They are compared for each m² of floor, as are sizes."""


def samples_of(problem: HubProblem, found: HubResults, point: str) -> pd.DataFrame:
    """A row per building with a demand: `LABELS`, its indicators, and each `<technology>_size` that it has."""
    buildings = found.buildings.set_index("id")
    area_m2 = problem.buildings.set_index("id")["floor_area_m2"]
    sizes = found.units.groupby(["building", "technology"])["size"].sum().unstack().add_suffix("_size")
    sizes = sizes.reindex(buildings.index).dropna(axis=1, how="all")
    shares = [name for name in found.indicators if name in buildings and name not in BY_FLOOR_AREA]
    table = buildings[list(BY_FLOOR_AREA)].join(sizes).div(area_m2, axis=0).join(buildings[shares])
    table = table[list(dict.fromkeys([*FAMILIAR, *table]))]
    has_demand = (problem.series.electricity_kw + problem.series.heating_kw).any(axis=1) & (area_m2 > 0).to_numpy()
    return table.join(area_m2)[has_demand].rename_axis("building").reset_index().assign(point=point)


def reduced(samples: pd.DataFrame) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The study's further files by name, and its part of the summary. Nothing, if the samples are too few or alike."""
    sizes = samples.filter(regex="_size$").fillna(0)
    indicators = samples.drop(columns=[*LABELS, *sizes])
    weights = (samples["floor_area_m2"] / samples["floor_area_m2"].sum()).to_numpy()
    if len(samples) < FEWEST_SAMPLES or z_scores(indicators, weights).shape[1] < 2:
        return {}, {}
    table, explained = principal_components(indicators, weights)
    shares = typical_designs(sizes, weights)
    types = pd.concat([samples[LABELS], shares.rename("share"), indicators, sizes], axis=1).loc[shares.index]
    about = {
        "samples": len(samples),
        "explained": explained[:2].tolist(),
        "independent": table["indicator"][table["independent"]].tolist(),
    }
    return {"pareto_indicators.csv": table, "pareto_types.csv": types.reset_index(drop=True)}, about
