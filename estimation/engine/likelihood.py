"""Likelihoods: Poisson or binomial for deaths that may be known only as a range, and binomial for shares."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jax.scipy.special import gammaln, logsumexp

from estimation.engine.compiling import usual_size
from estimation.engine.priors import static


class Derivatives(NamedTuple):
    """Of the log likelihood by the log rate: the first, minus the second, and the third."""

    gradient: Array
    curvature: Array
    skew: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class DeathRanges:
    """One entry a row. `cell` is a position in the flattened log rates; several rows may share one."""

    cell: Any
    least: Any
    most: Any
    person_years: Any
    width: int = static()

    @classmethod
    def from_frame(cls, rows: pd.DataFrame, padded: bool = False) -> "DeathRanges":
        """Padding adds rows of no deaths among nobody."""
        width = int((rows["most"] - rows["least"]).to_numpy().max(initial=0)) + 1
        extra = (0, usual_size(len(rows)) - len(rows) if padded else 0)
        least, most = (np.pad(rows[column].to_numpy(float), extra) for column in ("least", "most"))
        people = np.pad(rows["person_years"].to_numpy(float), extra, constant_values=1e-30)
        return cls(np.pad(rows["cell"].to_numpy(int), extra), least, most, people, width)

    def log_means(self, log_rates: Array) -> Array:
        return log_rates.ravel()[self.cell] + jnp.log(self.person_years)

    def _terms(self, log_mean: Array) -> tuple[Array, Array]:
        """(possible count, row): each count above the least, and its log probability relative to the least's."""
        extra = np.arange(self.width)[:, None]
        # A product with a triangle, since XLA's cumulative sum is ten times slower.
        log_ratio = extra * log_mean - np.tri(self.width, self.width - 1, -1) @ jnp.log(self.least + extra[1:])
        return jnp.asarray(extra), jnp.where(self.least + extra <= self.most, log_ratio, -jnp.inf)

    def log_probability(self, log_rates: Array) -> Array:
        """log Pr(least ≤ deaths ≤ most) for each row."""
        log_mean = self.log_means(log_rates)
        at_least = self.least * log_mean - jnp.exp(log_mean) - gammaln(self.least + 1)
        return at_least + logsumexp(self._terms(log_mean)[1], axis=0)

    def derivatives(self, log_rates: Array) -> Derivatives:
        """For each row. They are the cumulants of the count over its range, less those of the whole Poisson."""
        log_mean = self.log_means(log_rates)
        mean, (above_least, variance, third) = jnp.exp(log_mean), _cumulants(*self._terms(log_mean))
        return Derivatives(self.least + above_least - mean, jnp.maximum(mean - variance, 0), third - mean)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BinomialRanges(DeathRanges):
    """The model gives logits, and each person-year is a trial."""

    def _counts(self, logits: Array) -> tuple[Array, Array, Array]:
        """Each row's logit; and (possible count, row), each count and its log probability."""
        logit, deaths = logits.ravel()[self.cell], self.least + np.arange(self.width)[:, None]
        trials = jnp.maximum(self.person_years, self.most)
        ways = gammaln(trials + 1) - gammaln(deaths + 1) - gammaln(jnp.maximum(trials - deaths, 0) + 1)
        return (
            logit,
            deaths,
            jnp.where(deaths <= self.most, ways + deaths * logit - trials * jax.nn.softplus(logit), -jnp.inf),
        )

    def log_probability(self, log_rates: Array) -> Array:
        return logsumexp(self._counts(log_rates)[2], axis=0)

    def derivatives(self, log_rates: Array) -> Derivatives:
        logit, deaths, log_probabilities = self._counts(log_rates)
        chance, (mean, variance, third) = jax.nn.sigmoid(logit), _cumulants(deaths, log_probabilities)
        expected = jnp.maximum(self.person_years, self.most) * chance
        spread = expected * (1 - chance)
        return Derivatives(mean - expected, jnp.maximum(spread - variance, 0), third - spread * (1 - 2 * chance))


def _cumulants(values: Array, log_weights: Array) -> tuple[Array, Array, Array]:
    """The first three, along the first axis."""
    weights = jax.nn.softmax(log_weights, axis=0)
    mean = (weights * values).sum(axis=0)
    return mean, (weights * (values - mean) ** 2).sum(axis=0), (weights * (values - mean) ** 3).sum(axis=0)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Shares:
    """One entry a row; the model gives logits. Effective sample sizes need not be whole numbers."""

    cell: Any
    share: Any
    sample: Any

    def log_probability(self, logits: Array) -> Array:
        """For each row, up to a constant."""
        logit = logits.ravel()[self.cell]
        return self.sample * (self.share * logit - jax.nn.softplus(logit))

    def derivatives(self, logits: Array) -> Derivatives:
        chance = jax.nn.sigmoid(logits.ravel()[self.cell])
        curvature = self.sample * chance * (1 - chance)
        return Derivatives(self.sample * (self.share - chance), curvature, curvature * (2 * chance - 1))
