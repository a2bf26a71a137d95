"""Intervals from draws."""

import numpy as np
import pytest

from estimation.core.intervals import credible_interval


@pytest.mark.parametrize("count", [100, 1000])
def test_intervals_cover_95_in_100(count):
    draws = np.random.default_rng(0).normal(size=(8000, count + 1))
    lower, upper = credible_interval(draws[:, 1:], draws[:, 1:].mean(axis=1))
    assert ((lower < draws[:, 0]) & (draws[:, 0] < upper)).mean() == pytest.approx(0.95, abs=0.008)


@pytest.mark.parametrize("count", [400, 513, 1000, 9999])
def test_limits_are_numpys_percentiles(count):
    draws = np.random.default_rng(count).lognormal(size=(3, count))
    draws[0].sort()  # Each tail is then in one half.
    assert np.array(credible_interval(draws, np.zeros(3))) == pytest.approx(
        np.quantile(draws, [0.025, 0.975], 1, method="weibull")
    )
