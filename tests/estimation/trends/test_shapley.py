"""Splits of a change among its parts."""

import itertools

import numpy as np
import pytest
from scipy.special import expit, logit

from estimation.trends.shapley import split


def test_shapley_values_are_the_mean_over_orderings_and_add_up():
    rng = np.random.default_rng(0)
    base, shifts = logit(np.array([0.001, 0.02, 0.15])), rng.normal(0, 0.3, (5, 3))

    def gain(part, others):
        return expit(base + shifts[list(others)].sum(axis=0) + shifts[part]) - expit(
            base + shifts[list(others)].sum(axis=0)
        )

    orders = list(itertools.permutations(range(5)))
    assert split(base, shifts) == pytest.approx(
        np.array([np.mean([gain(part, order[: order.index(part)]) for order in orders], axis=0) for part in range(5)]),
        abs=1e-10,
    )
    assert split(base, shifts).sum(axis=0) == pytest.approx(expit(base + shifts.sum(axis=0)) - expit(base), abs=1e-10)
    subsets = [subset for size in range(5) for subset in itertools.combinations(range(1, 5), size)]
    assert split(base, shifts, "equal")[0] == pytest.approx(
        np.mean([gain(0, subset) for subset in subsets], axis=0), abs=1e-10
    )
