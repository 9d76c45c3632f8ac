"""Many designs in few words: the indicators that are independent, and the designs that are typical.

After Middelhauve (2022), section 1.3.3. A sample is one building at one point of a front. Samples count by their
floor area: one kiosk, whose cost for each m² is far from all others, would otherwise make the first component.
"""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from gis.core.types import Floats, Ints
from urbanhub.hub.inputs.typical_days import k_medoids

EXPLAINED = 0.8
"""Indicators and types are added until they account for this share of the variance."""
RELATED = 0.5
"""Two indicators whose correlation is stronger than this are not independent."""
NEARLY = 0.85
"""An indicator that explains this share of what the best does is as good, and the earliest of those is taken."""
MOST_TYPES = 8
MOST_CANDIDATES = 1500
"""The medoids are sought among at most so many samples, since all their distances are held at once."""
CONSTANT = 1e-6
"""A smaller spread, absolute or as a share of the mean, is a solver's rounding."""


def principal_components(samples: pd.DataFrame, weights: Floats) -> tuple[pd.DataFrame, Floats]:
    """The principal components of the indicators' z-scores, and the few indicators that can stand for all.

    Parameters
    ----------
    samples
        A column per indicator, the most familiar first, of which two or more vary. Those that are constant or mostly
        empty are left out. Other gaps are filled with the mean.
    weights
        Of the samples, adding up to 1.

    Returns
    -------
    table : pandas.DataFrame
        A row per `indicator`: its correlations with `component_1` and `component_2`, whether it is `independent`, the
        independent one that it `follows` most closely, and its `correlation` with that. Those come in order of choice.
    explained : Floats
        Each component's share of the variance.
    """
    scores = z_scores(samples, weights)
    correlations = (weights * scores.T.to_numpy()) @ scores.to_numpy()
    variances, axes = (part[..., ::-1] for part in np.linalg.eigh(correlations))
    arrows = axes[:, :2] * np.sqrt(variances[:2].clip(0))
    arrows *= np.sign(arrows[np.abs(arrows).argmax(axis=0), [0, 1]])  # An axis has no sign of its own.
    chosen, rows = _independent(correlations), np.arange(len(correlations))
    nearest = np.abs(correlations[chosen]).argmax(axis=0)
    table = pd.DataFrame(
        {
            "indicator": scores.columns,
            "component_1": arrows[:, 0],
            "component_2": arrows[:, 1],
            "independent": np.isin(rows, chosen),
            "follows": scores.columns[chosen[nearest]],
            "correlation": correlations[chosen[nearest], rows],
        }
    )
    order = np.lexsort((-table["correlation"].abs(), ~table["independent"], nearest))
    return table.iloc[order].reset_index(drop=True), variances.clip(0) / len(rows)


def z_scores(samples: pd.DataFrame, weights: Floats) -> pd.DataFrame:
    """Of the columns that vary, and that have a value in at least half of the samples."""
    values = samples.astype(float)
    known = weights @ values.notna().astype(float)
    mean = weights @ values.fillna(0) / known
    deviations = (values - mean).fillna(0)
    spread = np.sqrt(weights @ deviations**2)
    return (deviations / spread).loc[:, (known >= 0.5) & (spread > CONSTANT * mean.abs().clip(lower=1))]


def _independent(correlations: Floats) -> Ints:
    """In turn, the indicator that explains most of what is left of all, and is not related to an earlier one."""
    left, is_free, chosen = correlations, np.ones(len(correlations), bool), []
    while left.trace() > (1 - EXPLAINED) * len(left) and (is_free := is_free & (left.diagonal() > CONSTANT)).any():
        gains = is_free * (left**2).sum(axis=0) / left.diagonal().clip(CONSTANT)
        chosen.append(best := int((gains >= NEARLY * gains.max()).argmax()))
        left = left - np.outer(left[best], left[best]) / left[best, best]
        is_free &= np.abs(correlations[best]) <= RELATED
    return np.array(chosen)


def typical_designs(sizes: pd.DataFrame, weights: Floats) -> pd.Series:
    """Clusters designs by k-medoids.

    Parameters
    ----------
    sizes
        A row per design, and a column per technology with its size for each m² of floor. Each counts by the root of
        its ratio to the mean of those that have it, so that having a unit at all weighs more than its size.
    weights
        Of the designs, adding up to 1.

    Returns
    -------
    pandas.Series
        By the label of each medoid, the commonest first: the share of the designs that it stands for.
    """
    features = np.sqrt(sizes * (weights @ (sizes > 0).astype(float)) / (weights @ sizes)).fillna(0).to_numpy(float)
    candidates = np.sort(np.random.default_rng(0).permutation(len(features))[:MOST_CANDIDATES])
    distances = cdist(features[candidates], features[candidates]) * weights[candidates]
    variance = (weights @ (features - weights @ features) ** 2).sum()
    for count in range(1, MOST_TYPES + 1):
        medoids = candidates[k_medoids(distances, count)]
        squares = cdist(features, features[medoids], "sqeuclidean")
        if weights @ squares.min(axis=1) <= (1 - EXPLAINED) * variance + CONSTANT:
            break
    shares = np.bincount(squares.argmin(axis=1), weights, len(medoids))
    return pd.Series(shares, sizes.index[medoids]).sort_values(ascending=False, kind="stable")
