"""Hyperparameters and their priors. Each is held on a scale with no bounds: log σ, logit ρ, and so on."""

import math
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import gammaln

from estimation.engine.arrays import Values

Hyper = Mapping[str, Values]
"""A value for each of a model's hyperparameters, by name."""


class Role(Enum):
    """What a hyperparameter does, which decides how the search steps along it and whether smoothing changes it."""

    LOG_SD = auto()
    """The log of the standard deviation of a whole term, or of each level along one of its axes."""
    LOGIT_RHO = auto()
    """The logit of a Leroux prior's ρ."""
    OTHER = auto()
    """A correlation, or a ratio of standard deviations."""


class Hyperparameter(NamedTuple):
    """A number, or a vector of them, on which a term's prior depends.

    Attributes
    ----------
    name
        Its key among a model's hyperparameters, and in a stored run. By custom it starts with the term's name.
    role
        What it does.
    prior
        Its usual prior, whose shape is the hyperparameter's. A model may put another in its place.
    """

    name: str
    role: Role
    prior: dist.Distribution


def normal(mean: Values | float, sd: float) -> dist.Distribution:
    """Make a normal prior that leaves NumPyro nothing to broadcast or check, which it would compile piece by piece."""
    return dist.Normal(np.asarray(mean, float), np.full(np.shape(mean), sd), validate_args=False)


class LogSd(dist.Distribution):
    """A prior on log σ whose log density is a log σ − b σᶜ, up to a constant.

    This one form holds all three families that Dwyer-Lindgren et al. (2022, appendix 2.3) try, so that they share
    compiled code:

    ===========================  ====  ========  ==
    Family                       a     b         c
    ===========================  ====  ========  ==
    σ exponential, rate λ        1     λ         1
    σ half-normal, scale s       1     1 / 2s²   2
    1/σ² gamma, shape k scale s  −2k   1 / s     −2
    ===========================  ====  ========  ==
    """

    support = dist.constraints.real
    pytree_data_fields = ("a", "b", "c")

    def __init__(self, a: float, b: float, c: float, shape: tuple[int, ...] = ()) -> None:
        self.a = np.full(shape, a, float)
        self.b = np.full(shape, b, float)
        self.c = np.full(shape, c, float)
        super().__init__(batch_shape=shape, validate_args=False)

    def log_prob(self, value: Array, intermediates: object = None) -> Array:
        # b σᶜ has a gamma distribution.
        gamma_shape = self.a / self.c
        constant = jnp.log(jnp.abs(self.c)) + gamma_shape * jnp.log(self.b) - gammaln(gamma_shape)
        return constant + self.a * value - self.b * jnp.exp(self.c * value)


def log_sd_prior(shape: tuple[int, ...] = (), above: float = 5, chance: float = 0.05) -> LogSd:
    """Make the penalized-complexity prior: σ is exponential, with Pr(σ > `above`) = `chance`.

    The defaults are those of Dwyer-Lindgren et al. (2022, appendix 2.3), after Fuglstad et al. (2019).
    """
    return LogSd(1, -math.log(chance) / above, 1, shape)
