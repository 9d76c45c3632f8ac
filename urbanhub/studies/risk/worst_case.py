"""The front of designs when every input is at its worse end, after Karmellos (2019), section 3.6."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from urbanhub.project.schema import Project
from urbanhub.studies.pareto import design_front, front_tables
from urbanhub.studies.risk.context import Context, Findings
from urbanhub.studies.risk.futures import Future, named_futures, quantiles, with_inputs
from urbanhub.studies.risk.measures import NEGLIGIBLE
from urbanhub.studies.risk.settings import Distribution
from urbanhub.studies.risk.stress import stress

OPEN_END = 0.05
"""An end that a distribution leaves open is taken where this much of it lies beyond."""
BOONS = re.compile(
    r".*(export|efficiency|carnot_share|max_cop|usable_share|lifetime_years|max_size|sun_factor|transformer_kw|budget|cap_kg)"
)
"""Keys of which more is better. They decide the worse end of an input that the project's own design does not feel."""


def worst_case(context: Context, project: Project) -> Findings:
    """Worse means dearer for the project's own design, or else more carbon."""
    inputs, design = context.settings.inputs, context.ordinary.design

    def operated(futures: Sequence[Future]) -> pd.DataFrame:
        return stress(context, futures, design.built, design.operating_weights, context.ordinary.operation).table

    ends = {key: _ends(project, key, spread) for key, spread in inputs.items()}
    named = [future for future in named_futures(project, context.settings) if future.weight]
    start = named[int(operated(named)["cost"].argmax())] if len(named) > 1 else named[0]
    worse = {}
    if inputs:
        trials = [with_inputs(project, start, inputs, {key: end}) for key in ends for end in ends[key]]
        pairs = operated(trials)[["cost", "carbon_kg"]].to_numpy().reshape(-1, 2, 2)
        for key, (low, high) in zip(ends, pairs, strict=True):
            felt = (high - low)[np.abs(high - low) > NEGLIGIBLE + 1e-6 * np.abs(high)]
            worse[key] = ends[key][int(felt[0] > 0 if len(felt) else not BOONS.fullmatch(key))]

    worst = replace(with_inputs(project, start, inputs, worse), weight=1.0)
    problem, table = context.problem(worst), operated([worst])
    points = design_front(problem, project.pareto, context.runner, context.tasks.progress)
    front, _ = front_tables(problem, points, project.pareto)
    summary = {
        "future": start.name,
        "worst_inputs": worse,
        "ordinary": table.iloc[0][["cost", "carbon_kg", "unserved_kwh"]].to_dict(),
        "least_cost": front["cost"].min(),
        "least_carbon_kg": front["carbon_kg"].min(),
    }
    return Findings(summary, {"futures": table, "front": front})


def _ends(project: Project, key: str, spread: Distribution) -> tuple[float, float]:
    low, high = quantiles(project, key, spread, np.array([OPEN_END, 1 - OPEN_END]))
    return float(low if spread.low is None else spread.low), float(high if spread.high is None else spread.high)
