"""Likelihoods: Poisson or binomial for deaths that may be known only as a range, and binomial for shares.

Each holds rows of observations. A row's `cell` is a position in the flattened (area, period, group, sex, age) table,
and several rows may have the same one. Methods take the model's value η in every cell, and answer for each row.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jax.scipy.special import gammaln, logsumexp

from estimation.engine.arrays import Values, static
from estimation.engine.compiling import usual_size

# The person-years of a row of padding: as good as none, but with a finite log.
_NOBODY = 1e-30


class Derivatives(NamedTuple):
    """The derivatives of a log likelihood f by η, for each row or for each cell.

    Attributes
    ----------
    gradient
        f'.
    curvature
        −f'', and never below zero. These are the weights W of the posterior precision.
    skew
        f'''.
    """

    gradient: Array
    curvature: Array
    skew: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class DeathRanges:
    """Poisson deaths, each known to lie in a range. η is the log of the death rate.

    With the mean μ = person-years × exp(η), a row's likelihood is the sum of μᵈ exp(−μ) / d! over the counts d from
    `least` to `most`. For one count, that is the likelihood of Dwyer-Lindgren et al. (2022, appendix 2.3).

    Attributes
    ----------
    cell : (row,)
        Each row's position among the cells.
    least, most : (row,)
        The fewest and the most deaths that it can have. They are equal for a count that is shown.
    person_years : (row,)
        Its population at risk.
    width
        The number of counts in the widest range.

    Examples
    --------
    With a mean of 2, the chance of 0 or 1 deaths is 3 / e².

    >>> rows = pd.DataFrame({"cell": [0], "least": [0], "most": [1], "person_years": [200.0]})
    >>> round(float(jnp.exp(DeathRanges.from_frame(rows).log_probability(jnp.log(jnp.array([0.01]))))[0]), 4)
    0.406
    """

    cell: Values
    least: Values
    most: Values
    person_years: Values
    width: int = static()

    @classmethod
    def from_frame(cls, rows: pd.DataFrame, padded: bool = False) -> Self:
        """Read the columns `cell`, `least`, `most` and `person_years`.

        If `padded`, rows of no deaths among nobody are added, so that tables of about one size share compiled code.
        """
        padding = (0, usual_size(len(rows)) - len(rows) if padded else 0)
        return cls(
            cell=np.pad(rows["cell"].to_numpy(int), padding),
            least=np.pad(rows["least"].to_numpy(float), padding),
            most=np.pad(rows["most"].to_numpy(float), padding),
            person_years=np.pad(rows["person_years"].to_numpy(float), padding, constant_values=_NOBODY),
            width=int((rows["most"] - rows["least"]).to_numpy().max(initial=0)) + 1,
        )

    @classmethod
    def shown_and_hidden(cls, rows: pd.DataFrame, padded: bool = False) -> dict[str, Self]:
        """Read rows as `from_frame` does, keeping apart the shown ones, which need no sum over a range."""
        is_shown = rows["least"] == rows["most"]
        return {"shown": cls.from_frame(rows[is_shown], padded), "hidden": cls.from_frame(rows[~is_shown], padded)}

    def _log_means(self, log_rates: Array) -> Array:
        return log_rates.ravel()[self.cell] + jnp.log(self.person_years)

    def _counts_above_least(self, log_mean: Array) -> tuple[Array, Array]:
        """List the counts k above the least, with log Pr(least + k) − log Pr(least) as (k, row).

        That is k log μ − Σ log(least + i) over i from 1 to k, or −∞ past the row's range.
        """
        extra = np.arange(self.width)[:, None]
        # The running sum is a product with a triangle, since XLA's own is ten times slower.
        log_ratio = extra * log_mean - np.tri(self.width, self.width - 1, -1) @ jnp.log(self.least + extra[1:])
        return jnp.asarray(extra), jnp.where(self.least + extra <= self.most, log_ratio, -jnp.inf)

    def log_probability(self, log_rates: Array) -> Array:
        """Compute log Pr(least ≤ deaths ≤ most) for each row."""
        log_mean = self._log_means(log_rates)
        of_least = self.least * log_mean - jnp.exp(log_mean) - gammaln(self.least + 1)
        _, log_ratios = self._counts_above_least(log_mean)
        return of_least + logsumexp(log_ratios, axis=0)

    def derivatives(self, log_rates: Array) -> Derivatives:
        """Differentiate each row's log probability.

        The n-th derivative is the n-th cumulant of the count within its range, less that of the whole Poisson
        distribution, which is μ.
        """
        log_mean = self._log_means(log_rates)
        mean = jnp.exp(log_mean)
        above_least, variance, third = _cumulants(*self._counts_above_least(log_mean))
        return Derivatives(self.least + above_least - mean, jnp.maximum(mean - variance, 0), third - mean)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BinomialRanges(DeathRanges):
    """Binomial deaths, each known to lie in a range. η is the logit of the chance p of dying.

    Each of a row's n person-years is a trial, so its likelihood is the sum of C(n, d) pᵈ (1 − p)ⁿ⁻ᵈ over the counts d
    from `least` to `most`. For one count, that is equation 2 of Graetz and Elo.
    """

    def _trials(self) -> Array:
        return jnp.maximum(self.person_years, self.most)

    def _counts(self, logit: Array) -> tuple[Values, Array]:
        """List the possible counts and their log probabilities, both as (count, row), given each row's logit."""
        deaths = self.least + np.arange(self.width)[:, None]
        trials = self._trials()
        log_ways = gammaln(trials + 1) - gammaln(deaths + 1) - gammaln(jnp.maximum(trials - deaths, 0) + 1)
        log_probabilities = log_ways + deaths * logit - trials * jax.nn.softplus(logit)
        return deaths, jnp.where(deaths <= self.most, log_probabilities, -jnp.inf)

    def log_probability(self, log_rates: Array) -> Array:
        _, log_probabilities = self._counts(log_rates.ravel()[self.cell])
        return logsumexp(log_probabilities, axis=0)

    def derivatives(self, log_rates: Array) -> Derivatives:
        """Differentiate as for the Poisson. The whole binomial has the cumulants np, np(1 − p), np(1 − p)(1 − 2p)."""
        logit = log_rates.ravel()[self.cell]
        mean, variance, third = _cumulants(*self._counts(logit))
        chance = jax.nn.sigmoid(logit)
        whole_mean = self._trials() * chance
        whole_variance = whole_mean * (1 - chance)
        whole_third = whole_variance * (1 - 2 * chance)
        return Derivatives(mean - whole_mean, jnp.maximum(whole_variance - variance, 0), third - whole_third)


def _cumulants(values: Values, log_weights: Array) -> tuple[Array, Array, Array]:
    """Compute the first three cumulants of weighted values, along the first axis."""
    weights = jax.nn.softmax(log_weights, axis=0)
    mean = (weights * values).sum(axis=0)
    variance = (weights * (values - mean) ** 2).sum(axis=0)
    third = (weights * (values - mean) ** 3).sum(axis=0)
    return mean, variance, third


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shares:
    """Shares measured in a survey. η is the logit of the true share.

    A share y in a sample of n has the binomial log likelihood n (y η − log(1 + exp η)), up to a constant
    (Dwyer-Lindgren et al. 2022, appendix 2.2).

    Attributes
    ----------
    cell : (row,)
        Each row's position among the cells.
    share : (row,)
        The share that was measured.
    sample : (row,)
        Its effective sample size, which need not be a whole number.
    """

    cell: Values
    share: Values
    sample: Values

    def log_probability(self, logits: Array) -> Array:
        """Compute each row's log likelihood, up to a constant."""
        logit = logits.ravel()[self.cell]
        return jnp.multiply(self.sample, self.share * logit - jax.nn.softplus(logit))

    def derivatives(self, logits: Array) -> Derivatives:
        """Differentiate each row's log likelihood."""
        chance = jax.nn.sigmoid(logits.ravel()[self.cell])
        curvature = jnp.multiply(self.sample, chance) * (1 - chance)
        return Derivatives(jnp.multiply(self.sample, self.share - chance), curvature, curvature * (2 * chance - 1))


Observations = DeathRanges | Shares
