"""Correlations and types that are planted, and found again."""

import numpy as np
import pandas as pd
import pytest

from urbanhub.studies import reduction
from urbanhub.studies.front_samples import reduced
from urbanhub.studies.reduction import principal_components, typical_designs

SIGNS = {"a": [1, 1, -1, 1], "b": [1, -1, 1], "c": [1, -1]}
CORRELATION = 0.9


def planted(seed):
    """Three groups, in any units. The samples' correlations are exactly ±0.9 within a group, and 0 between."""
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(200, 12))
    unrelated, columns = iter(np.linalg.qr(noise - noise.mean(axis=0))[0].T), {}
    for group, signs in SIGNS.items():
        common = np.sqrt(CORRELATION) * next(unrelated)
        for number, sign in enumerate(signs):
            values = sign * common + np.sqrt(1 - CORRELATION) * next(unrelated)
            columns[f"{group}{number}"] = 10 ** rng.uniform(-1, 5) * values + rng.normal()
    return pd.DataFrame(columns).sample(frac=1, axis=1, random_state=seed)


@pytest.mark.parametrize("seed", range(3))
def test_planted_correlations_are_recovered(seed):
    """A group of n has a component with the variance 1 + (n − 1) · 0.9."""
    samples = planted(seed).assign(constant=5.0, rounding=1e-9 * np.arange(200), rare=[1, 2] + [None] * 198)
    kiosk = samples[:1].assign(a0=1e3 * samples["a0"].std(), b0=1e3 * samples["b0"].std())
    table, explained = principal_components(pd.concat([samples, kiosk]), np.r_[np.full(200, 1 / 200), 0])
    assert explained == pytest.approx(np.array([3.7, 2.8, 1.9, *[0.1] * 6]) / 9)
    assert [name[0] for name in table["indicator"][table["independent"]]] == ["a", "b", "c"]
    assert len(table) == 9
    for row in table.itertuples():
        group, (own, leader) = row.indicator[0], (SIGNS[it[0]][int(it[1])] for it in (row.indicator, row.follows))
        assert row.follows[0] == group
        assert row.correlation == pytest.approx(1 if row.independent else own * leader * CORRELATION)
        lengths = np.sqrt([3.7 / 4 * (group == "a"), 2.8 / 3 * (group == "b")])
        assert np.abs([row.component_1, row.component_2]) == pytest.approx(lengths, abs=1e-9)
    arrows = table.set_index("indicator")["component_1"]
    assert arrows["a0"] * arrows["a2"] < 0 < arrows["a0"] * arrows["a1"]


@pytest.mark.parametrize("candidates", [1500, 40])
def test_planted_types_are_recovered(monkeypatch, candidates):
    monkeypatch.setattr(reduction, "MOST_CANDIDATES", candidates)
    kinds = np.array([[0.05, 0, 0, 0], [0, 0.03, 0.01, 0], [0, 0.03, 0.01, 40]])
    rng, kind = np.random.default_rng(0), np.repeat([0, 1, 2], [20, 50, 30])
    sizes = pd.DataFrame(kinds[kind] * rng.uniform(0.7, 1.3, (100, 4))).assign(unused=0.0)
    shares = typical_designs(sizes, np.array([1, 0.6, 5 / 3])[kind] / 100)
    assert kind[shares.index].tolist() == [2, 1, 0]
    assert shares.tolist() == pytest.approx([0.5, 0.3, 0.2])


def test_designs_that_are_alike_are_one_type_and_too_few_are_not_analysed():
    samples = planted(0).assign(point="point-1", building="house", floor_area_m2=100.0, pv_size=0.1)
    for alike in (samples, samples.drop(columns="pv_size")):
        assert reduced(alike)[0]["pareto_types.csv"]["share"].tolist() == pytest.approx([1])
    assert reduced(samples[:5]) == reduced(samples.iloc[[0] * 9]) == ({}, {})
