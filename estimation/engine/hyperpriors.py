"""Hyperparameters and their priors. Each is held on a scale with no bounds: log σ, logit ρ, and so on."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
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


class Hyperprior(ABC):
    """The prior of a hyperparameter. The search needs its entries to be independent, each over all real numbers."""

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(jax.tree.leaves(self)[0])

    @abstractmethod
    def log_density(self, value: Values) -> Array:
        """Compute that of each entry."""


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
    prior: Hyperprior


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Normal(Hyperprior):
    """A normal prior for each entry. Make one with `normal`."""

    mean: Values
    sd: Values

    def log_density(self, value: Values) -> Array:
        return -jnp.log(self.sd) - (((value - self.mean) / self.sd) ** 2 + math.log(2 * math.pi)) / 2


def normal(mean: Values | float, sd: float) -> Normal:
    return Normal(np.asarray(mean, float), np.full(np.shape(mean), sd, float))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LogSd(Hyperprior):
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

    a: Values
    b: Values
    c: Values

    @classmethod
    def of(cls, a: float, b: float, c: float, shape: tuple[int, ...] = ()) -> "LogSd":
        return cls(*(np.full(shape, value, float) for value in (a, b, c)))

    def log_density(self, value: Values) -> Array:
        # b σᶜ has a gamma distribution.
        gamma_shape = self.a / self.c
        constant = jnp.log(jnp.abs(self.c)) + gamma_shape * jnp.log(self.b) - gammaln(gamma_shape)
        return constant + self.a * value - self.b * jnp.exp(self.c * value)


def log_sd_prior(shape: tuple[int, ...] = (), above: float = 5, chance: float = 0.05) -> LogSd:
    """Make the penalized-complexity prior: σ is exponential, with Pr(σ > `above`) = `chance`.

    The defaults are those of Dwyer-Lindgren et al. (2022, appendix 2.3), after Fuglstad et al. (2019).
    """
    return LogSd.of(1, -math.log(chance) / above, 1, shape)
