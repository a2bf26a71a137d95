"""Each likelihood and its derivatives, against SciPy's and JAX's own."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from estimation.engine.likelihood import BinomialRanges, DeathRanges, Shares

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("least", "most"), [(0, 0), (0, 9), (1, 9), (37, 37), (101, 109)])
def test_range_likelihood_is_scipys_and_so_are_its_derivatives(least, most):
    means = np.array([0.01, 1, 8, 40, 110])
    ranges = DeathRanges.from_frame(
        pd.DataFrame({"cell": range(5), "least": least, "most": most, "person_years": means})
    )

    def exact(shift):
        return np.log(
            stats.poisson.pmf(np.arange(least, most + 1)[:, None], means * np.exp(shift)).sum(axis=0) + 1e-300
        )

    usable, step = exact(0) > -600, 1e-2
    values = np.array([exact(k * step) for k in (-2, -1, 0, 1, 2)])[:, usable]
    differences = (
        np.array([[0, -0.5, 0, 0.5, 0], [0, -1, 2, -1, 0], [-0.5, 1, 0, -1, 0.5]]) / step ** np.arange(1, 4)[:, None]
    )
    assert np.asarray(ranges.log_probability(jnp.zeros(5)))[usable] == pytest.approx(values[2])
    assert np.array(ranges.derivatives(jnp.zeros(5)))[:, usable] == pytest.approx(
        differences @ values, rel=5e-3, abs=5e-3
    )


def test_binomial_derivatives_are_those_of_its_likelihood():
    shares = Shares(jnp.arange(1), jnp.array([0.3]), jnp.array([41.5]))
    first = jax.grad(lambda logit: shares.log_probability(logit[None]).sum())
    expected = [first(0.4), -jax.grad(first)(0.4), jax.grad(jax.grad(first))(0.4)]
    assert np.ravel(shares.derivatives(jnp.array([0.4]))) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("least", "most"), [(0, 9), (1, 9), (37, 37)])
def test_the_binomial_range_is_scipys(least, most):
    ranges = BinomialRanges.from_frame(pd.DataFrame({"cell": [0], "least": least, "most": most, "person_years": 400}))
    values = [
        np.log(stats.binom.pmf(range(least, most + 1), 400, expit(-3 + k / 100)).sum()) for k in (-2, -1, 0, 1, 2)
    ]
    differences = np.array([[0, -0.5, 0, 0.5, 0], [0, -1, 2, -1, 0], [-0.5, 1, 0, -1, 0.5]]) * [[1e2], [1e4], [1e6]]
    assert ranges.log_probability(jnp.array([-3.0])).item() == pytest.approx(values[2])
    assert np.ravel(ranges.derivatives(jnp.array([-3.0]))) == pytest.approx(differences @ values, rel=5e-3, abs=5e-3)
