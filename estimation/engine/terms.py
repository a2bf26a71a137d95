"""A term is a design and a Kronecker prior; log rates are the sum of a model's terms.

Log rates have the axes (area, period, group, sex, age). A term's coefficients have five axes too. The
first is the area for a local term, and the covariate for a term that all areas share.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array

from estimation.engine.priors import Factor, Hyper, Independent, log_sd_prior, static

Coefficients = Mapping[str, Any]


def kronecker(matrices: Sequence[Array]) -> Array:
    def product(a: Array, b: Array) -> Array:
        return (a[:, None, :, None] * b[None, :, None]).reshape(len(a) * len(b), -1)

    return reduce(product, matrices)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Term:
    """`bases` take coefficients to periods, groups, sexes and ages; `factors` has one prior for each axis."""

    bases: tuple[Any, ...]
    factors: tuple[Factor, ...]
    name: str = static()
    sd: np.ndarray | None = None
    """Fixed, or None for a hyperparameter."""
    covariates: tuple[int, ...] = static(default=())
    """Consecutive positions among the model's covariates, of which 0 is the constant. Empty for a local term."""
    coarse: tuple[Any, ...] | None = None
    """For a large term with one coefficient a cell: bases for its smooth part, which local terms can mimic."""
    steady: bool = static(default=False)
    """Whether it is the same in every period."""

    @property
    def is_local(self) -> bool:
        return not self.covariates

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(factor.size for factor in self.factors)

    @property
    def width(self) -> int:
        """Coefficients for each area or covariate."""
        return math.prod(self.shape[1:])

    def hyperpriors(self) -> dict[str, dist.Distribution]:
        priors = {f"{self.name}.log_sd": log_sd_prior()} if self.sd is None else {}
        return priors | {name: prior for factor in self.factors for name, prior in factor.hyperpriors().items()}

    def scale(self, hyper: Hyper) -> Array:
        return jnp.exp(hyper[f"{self.name}.log_sd"]) if self.sd is None else jnp.asarray(self.sd)

    def _along_each_axis(self, apply: Callable[[Factor, Array], Array], x: Array) -> Array:
        for axis, factor in enumerate(self.factors):
            if not isinstance(factor, Independent):
                x = jnp.moveaxis(apply(factor, jnp.moveaxis(x, axis, 0)), 0, axis)
        return x

    def precision_times(self, hyper: Hyper, x: Array) -> Array:
        return self._along_each_axis(lambda factor, x: factor.times(hyper, x), x) / self.scale(hyper) ** 2

    def colour(self, hyper: Hyper, white: Array) -> Array:
        """A draw from the prior, given standard normal noise."""
        return self._along_each_axis(lambda factor, x: factor.colour(hyper, x), white) * self.scale(hyper)

    def precision_noise(self, hyper: Hyper, white: Array) -> Array:
        """Q times a draw from the prior. Axis by axis it is well enough conditioned for single precision."""
        rooted = self._along_each_axis(lambda factor, x: factor.times(hyper, factor.colour(hyper, x)), white)
        return rooted / self.scale(hyper)

    def factor_precisions(self, hyper: Hyper) -> list[Array]:
        """Of a shared term. Their Kronecker product is its precision."""
        first, *rest = (factor.precision(hyper) for factor in self.factors)
        return [first / self.scale(hyper) ** 2, *rest]

    def log_density(self, hyper: Hyper, x: Array) -> Array:
        size = math.prod(self.shape)
        log_det = sum(factor.log_det(hyper) * size / factor.size for factor in self.factors)
        log_det -= 2 * size * jnp.log(self.scale(hyper))
        return (log_det - size * math.log(2 * math.pi) - jnp.vdot(x, self.precision_times(hyper, x))) / 2
