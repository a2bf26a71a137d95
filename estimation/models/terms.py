"""A term is a design and a Kronecker prior; log rates are the sum of a model's terms.

Log rates have the axes (area, period, group, sex, age). A term's coefficients have five axes too. The
first is the area for a local term, and the covariate for a term that all areas share.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.scipy.linalg import block_diag

from estimation.models.priors import Factor, Graph, Hyper, Independent, Leroux, log_sd_prior, static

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

    def factor_precisions(self, hyper: Hyper) -> list[Array]:
        """Of a shared term. Their Kronecker product is its precision."""
        first, *rest = (factor.precision(hyper) for factor in self.factors)
        return [first / self.scale(hyper) ** 2, *rest]

    def log_density(self, hyper: Hyper, x: Array) -> Array:
        size = math.prod(self.shape)
        log_det = sum(factor.log_det(hyper) * size / factor.size for factor in self.factors)
        log_det -= 2 * size * jnp.log(self.scale(hyper))
        return (log_det - size * math.log(2 * math.pi) - jnp.vdot(x, self.precision_times(hyper, x))) / 2


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Design:
    """`covariates` is (area, period, group, covariate)."""

    terms: tuple[Term, ...]
    covariates: Any

    @property
    def local(self) -> list[Term]:
        return [term for term in self.terms if term.is_local]

    @property
    def shared(self) -> list[Term]:
        return [term for term in self.terms if not term.is_local]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.covariates), *(len(basis) for basis in self.terms[0].bases))

    def local_precision(self, hyper: Hyper) -> tuple[Graph | None, Array, Array]:
        """The local terms' precision is L ⊗ linked + I ⊗ own, for the Laplacian L of the one graph that they share."""
        graph, linked, own = None, [], []
        for term in self.local:
            across, *rest = term.factors
            inner, rho = kronecker([factor.precision(hyper) for factor in rest]) / term.scale(hyper) ** 2, jnp.zeros(())
            if isinstance(across, Leroux):
                graph, rho = across.graph, across.rho(hyper)
            linked.append(rho * inner)
            own.append((1 - rho) * inner)
        return graph, block_diag(*linked), block_diag(*own)

    def log_rates(self, coefficients: Coefficients) -> Array:
        """Linear in the coefficients."""
        batch = self.batch_of_log_rates({name: x[..., None] for name, x in coefficients.items()})
        return jnp.moveaxis(batch[..., 0, :], -1, 0)

    def batch_of_log_rates(self, coefficients: Coefficients) -> Array:
        """For coefficients with one more axis, last: (period, group, sex, age, batch, area).

        Terms are gathered first, so that two matrix products make all the cells; and in this order of the
        axes neither product needs transposing, which halves the time of a solve.
        """
        areas, periods, groups, sexes, ages = self.shape

        def by_period(term: Term) -> Array:
            x = coefficients[term.name]
            return jnp.einsum("Tt,jtkr->Tkrj", term.bases[0], x.reshape(*x.shape[:2], -1, x.shape[-1]))

        within = jnp.concatenate([kronecker(term.bases[1:]) for term in self.local], axis=1)
        features = jnp.concatenate([by_period(term) for term in self.local], axis=1)
        size = features.shape[2]
        local = jnp.broadcast_to(within, (periods, *within.shape)) @ features.reshape(periods, -1, size * areas)
        slopes = jnp.zeros((periods, groups, sexes, ages, size, self.covariates.shape[-1]), local.dtype)
        for term in self.shared:
            x = by_period(term).reshape(periods, *term.shape[2:], size, -1)
            effect = jnp.einsum("Tgsarm,Gg,Ss,Aa->TGSArm", x, *term.bases[1:])
            slopes = slopes.at[..., term.covariates[0] : term.covariates[-1] + 1].add(effect)
        shared = slopes.reshape(periods, groups, sexes * ages * size, -1) @ jnp.moveaxis(self.covariates, 0, -1)
        shape = (periods, groups, sexes, ages, size, areas)
        return local.reshape(shape) + shared.reshape(shape)

    def part(self, areas: Array, period: Array) -> "Design":
        """The design for some areas in one period. Its priors no longer apply."""
        terms = [replace(term, bases=(term.bases[0][period][None], *term.bases[1:])) for term in self.terms]
        return Design(tuple(terms), self.covariates[areas, period][:, None])
