"""Like buildings that share a solution, and small groups that are merged for privacy."""

import numpy as np
import pytest

from urbanhub.zoning.density import merged
from urbanhub.zoning.likeness import carried_over, grouped


def test_planted_groups_are_found():
    rng = np.random.default_rng(0)
    planted = rng.integers(4, size=200)
    points = np.array([[0, 0], [9, 0], [0, 7], [20, 20]])[planted] + rng.normal(0, 0.3, (200, 2))
    centres, group = grouped(points, rng.uniform(1, 2, 200), 4)
    assert (planted[centres][group] == planted).all()


def test_a_cost_that_is_linear_in_its_drivers_carries_over_exactly():
    rng = np.random.default_rng(0)
    drivers, prices = rng.uniform(1, 9, (50, 3)), np.array([2.0, 0.0, 30.0])
    found = carried_over(drivers[:8] @ prices, drivers[:8], drivers, rng.integers(8, size=50))
    np.testing.assert_allclose(found, drivers @ prices)


@pytest.mark.parametrize("seed", range(5))
def test_no_merged_group_has_under_five_and_none_is_parted(seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (300, 2)) ** 1.5 / 30
    cell = (xy // 100).astype(int) @ [1, 100]
    group = merged(cell, xy, 5)
    assert np.bincount(group).min() >= 5
    assert len(set(zip(cell, group, strict=True))) == len(set(cell))
    assert len(set(group)) >= (np.unique(cell, return_counts=True)[1] >= 5).sum()
