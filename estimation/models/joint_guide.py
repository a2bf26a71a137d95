"""The coordinates in which the joint model's ω, the counties' departures from their state, is sampled.

In subscripts, j is the area, t the period, s the subpopulation, a the age, and p and q are components.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from jax import Array
from jax.scipy.linalg import cho_solve, solve_triangular
from numpyro.infer.reparam import Reparam

from estimation.engine.arrays import Values

ANY_NUMBER = dist.ImproperUniform(dist.constraints.real, (), ())
"""The prior of a site whose density is added by a factor."""
_ROUGH_STEPS = 8
_ROUGH_SD = 0.5
# The share of a count's weight that the rough fit takes to be lost when it is hidden.
_LOST_BY_HIDING = 0.7
# JAX spreads a larger batch of factorizations over its threads, and two chains then wait on each other for ever.
_WORK_AT_ONCE = 50_000


class RoughFit(NamedTuple):
    """A Gaussian stand-in for the likelihood of each log rate. Both parts are (area, period, subpopulation, age)."""

    log_rates: Values  # Its mean.
    weights: Values  # Its precision.


def rough_fit(
    rows: pd.DataFrame, shape: tuple[int, ...], curves: np.ndarray, offset: np.ndarray
) -> tuple[np.ndarray, RoughFit]:
    """Fit the curves to the whole state's crude rates, and then to each schedule by ridge regression.

    A hidden count is taken to be whatever in its range is nearest to the fit. Returns the state's coefficients too.
    """

    def by_cell(values: pd.Series) -> np.ndarray:
        return np.bincount(rows["cell"], values, np.prod(shape)).reshape(shape)

    people = by_cell(rows["person_years"])
    crude = (by_cell(rows["least"]).sum(axis=(0, 1, 2)) + 0.5) / (people.sum(axis=(0, 1, 2)) + 1)
    has_rows = people.any(axis=(0, 1, 2))
    center, *_ = np.linalg.lstsq(curves.T[has_rows], (np.log(crude) - offset)[has_rows], rcond=None)

    is_hidden = rows["least"] < rows["most"]
    ridge = np.eye(len(curves)) / _ROUGH_SD**2
    coefficients = np.tile(center, (*shape[:-1], 1))
    for _ in range(_ROUGH_STEPS):
        rates = np.exp(coefficients @ curves + offset)
        expected = rows["person_years"] * rates.ravel()[rows["cell"]]
        surplus = by_cell(expected.clip(rows["least"], rows["most"]) - expected)
        weights = by_cell(expected * (1 - _LOST_BY_HIDING * is_hidden))
        precision = np.einsum("...a,pa,qa->...pq", weights + surplus.clip(0), curves, curves) + ridge
        pull = surplus @ curves.T - (coefficients - coefficients.mean(axis=0)) / _ROUGH_SD**2
        coefficients = coefficients + np.linalg.solve(precision, pull[..., None])[..., 0]
    return center, RoughFit(np.log(rates) + surplus / np.maximum(weights, 1e-9), weights)


class CountyDepartures(dist.Distribution):
    """The prior of ω, of shape (area, period, component, subpopulation): normal, and independent across areas.

    `root` is (period, component, subpopulation, subpopulation): the Cholesky factor of each covariance.
    """

    support = dist.constraints.independent(dist.constraints.real, 4)
    pytree_data_fields = ("root",)

    def __init__(self, root: Array, areas: int) -> None:
        self.root = root
        super().__init__(event_shape=(areas, *root.shape[:-1]))

    def log_prob(self, value: Array, intermediates: object = None) -> Array:
        white = solve_triangular(self.root, jnp.moveaxis(value, 0, -1), lower=True)
        log_det = len(value) * jnp.log(jnp.diagonal(self.root, axis1=-2, axis2=-1)).sum()
        return dist.Normal().log_prob(white).sum() - log_det


class NearItsConditional(Reparam):
    """Sample standard deviates about an approximation to ω given all else.

    A large county's data fix its coefficients and a small one's do not, so neither of the usual coordinates
    suits both. The Jacobian is included, so the posterior is exact however poor the approximation.
    """

    def __init__(self, curves: Values, rough: RoughFit, all_but_omega: Array) -> None:
        self.curves = curves
        self.rough = rough
        self.all_but_omega = all_but_omega

    def __call__(self, name: str, fn: CountyDepartures, obs: None) -> tuple[None, Array]:
        areas, periods, components, subpopulations = fn.event_shape
        size = components * subpopulations
        # The prior links subpopulations within a component, and the data link components within a subpopulation.
        from_prior = cho_solve((fn.root, True), jnp.broadcast_to(jnp.eye(subpopulations), fn.root.shape))
        grams = jnp.einsum("jtsa,pa,qa->jtpsq", self.rough.weights, self.curves, self.curves)
        from_data = grams[..., None] * np.eye(subpopulations)[:, None]
        precision = from_data + from_prior[:, :, :, None] * np.eye(components)[:, None, :, None]
        weighted_residuals = self.rough.weights * (self.rough.log_rates - self.all_but_omega)
        pull = jnp.einsum("jtsa,pa->jtps", weighted_residuals, self.curves)

        white = jnp.asarray(numpyro.sample(f"white_{name}", ANY_NUMBER.expand((areas, periods, size, 1)).to_event()))
        omega, log_jacobians = jax.lax.map(
            lambda schedule: _colored(*schedule),
            (precision.reshape(-1, size, size), pull.reshape(-1, size, 1), white.reshape(-1, size, 1)),
            batch_size=min(areas * periods, max(_WORK_AT_ONCE // size**3, 1)),
        )
        omega = omega.reshape(fn.event_shape)
        numpyro.factor(f"{name}_prior", fn.log_prob(omega) + log_jacobians.sum())
        return None, omega


def _colored(precision: Array, pull: Array, white: Array) -> tuple[Array, Array]:
    """Turn deviates into a normal of this precision and the mean precision⁻¹ pull. Give the log Jacobian too."""
    root = jnp.linalg.cholesky(precision, symmetrize_input=False)
    shifted = solve_triangular(root, pull, lower=True) + white
    return solve_triangular(root, shifted, lower=True, trans="T"), -jnp.log(jnp.diagonal(root)).sum()
