"""The factors of a term's prior. Each is a zero-mean Gaussian along one axis of the term's coefficients."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular

from estimation.engine.arrays import Values, scale_rows, static
from estimation.engine.errors import ModelError
from estimation.engine.graphs import Graph
from estimation.engine.hyperpriors import Hyper, Hyperparameter, Role, log_sd_prior, normal


class Factor(ABC):
    """A zero-mean Gaussian over the levels of one axis, with precision Q.

    Its methods act along the first axis of an array of shape (level, …), and read their hyperparameters from `hyper`.
    """

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of levels."""

    @abstractmethod
    def hyperparameters(self) -> list[Hyperparameter]:
        """List what Q depends on."""

    @abstractmethod
    def times(self, hyper: Hyper, x: Array) -> Array:
        """Compute Q x."""

    @abstractmethod
    def color(self, hyper: Hyper, white: Array) -> Array:
        """Turn standard normal noise z into a draw A z, where A Aᵀ = Q⁻¹."""

    @abstractmethod
    def log_det(self, hyper: Hyper) -> Array:
        """Compute log det Q."""

    def precision(self, hyper: Hyper) -> Array:
        """Form Q, of shape (level, level)."""
        return self.times(hyper, jnp.eye(self.size))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Independent(Factor):
    """Independent levels of variance one: Q = I."""

    levels: int = static()

    @property
    def size(self) -> int:
        return self.levels

    def hyperparameters(self) -> list[Hyperparameter]:
        return []

    def times(self, hyper: Hyper, x: Array) -> Array:
        return x

    def color(self, hyper: Hyper, white: Array) -> Array:
        return white

    def log_det(self, hyper: Hyper) -> Array:
        return jnp.zeros(())


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Leroux(Factor):
    """Levels that resemble their neighbors: Q = ρ L + (1 − ρ) I, for the graph's Laplacian L.

    This is the LCAR prior of Dwyer-Lindgren et al. (2022, appendix 2.3), after Leroux, Lei and Breslow (2000). The
    levels are independent at ρ = 0, and near ρ = 1 each is centered on its neighbors' mean. logit ρ ~ Normal(0, 1.5).

    Attributes
    ----------
    graph
        Which levels are neighbors.
    name
        That of the hyperparameter logit ρ.

    Examples
    --------
    >>> Leroux(Graph.chain(3), "rho").precision({"rho": np.asarray(0.0)}).tolist()
    [[1.0, -0.5, 0.0], [-0.5, 1.5, -0.5], [0.0, -0.5, 1.0]]
    """

    graph: Graph
    name: str = static()

    @property
    def size(self) -> int:
        return len(self.graph.degrees)

    def hyperparameters(self) -> list[Hyperparameter]:
        return [Hyperparameter(self.name, Role.LOGIT_RHO, normal(0, 1.5))]

    def rho(self, hyper: Hyper) -> Array:
        return jax.nn.sigmoid(hyper[self.name])

    def _eigenvalues(self, hyper: Hyper) -> Array:
        return self.rho(hyper) * self.graph.eigenvalues + 1 - self.rho(hyper)

    def times(self, hyper: Hyper, x: Array) -> Array:
        return self.rho(hyper) * self.graph.laplacian_times(x) + (1 - self.rho(hyper)) * x

    def color(self, hyper: Hyper, white: Array) -> Array:
        return jnp.tensordot(self.graph.eigenvectors, scale_rows(self._eigenvalues(hyper) ** -0.5, white), 1)

    def log_det(self, hyper: Hyper) -> Array:
        return jnp.log(self._eigenvalues(hyper)).sum()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Correlated(Factor):
    """Levels of variance one with any correlations: Q⁻¹ = D^-½ T Tᵀ D^-½, where D = diag(T Tᵀ).

    T is lower triangular with ones on its diagonal (Dwyer-Lindgren et al. 2022, appendix 2.3, the prior of γ4).

    Attributes
    ----------
    levels
        How many there are.
    name
        That of the hyperparameter, a vector with one entry for each pair of levels, each Normal(0, 1.5). T holds
        their hyperbolic sines below its diagonal, so that for two levels the hyperparameter is Fisher's z.
    """

    levels: int = static()
    name: str = static()

    @property
    def size(self) -> int:
        return self.levels

    def hyperparameters(self) -> list[Hyperparameter]:
        return [Hyperparameter(self.name, Role.OTHER, normal(np.zeros(math.comb(self.levels, 2)), 1.5))]

    def _root(self, hyper: Hyper) -> Array:
        """Form D^-½ T."""
        below = jnp.sinh(hyper[self.name])
        triangle = jnp.eye(self.levels, dtype=below.dtype).at[np.tril_indices(self.levels, -1)].set(below)
        return triangle / jnp.linalg.norm(triangle, axis=1, keepdims=True)

    def times(self, hyper: Hyper, x: Array) -> Array:
        inverse = solve_triangular(self._root(hyper), jnp.eye(self.levels, dtype=x.dtype), lower=True)
        return jnp.tensordot(inverse.T @ inverse, x, 1)

    def color(self, hyper: Hyper, white: Array) -> Array:
        return jnp.tensordot(self._root(hyper), white, 1)

    def log_det(self, hyper: Hyper) -> Array:
        return -2 * jnp.log(jnp.diag(self._root(hyper))).sum()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Scaled(Factor):
    """Another factor with a standard deviation s for each level: Q = diag(1/s) Q_inner diag(1/s).

    Attributes
    ----------
    inner
        The factor that is scaled.
    name
        That of the hyperparameter θ, a vector.
    relative : (level, entry of θ), optional
        Without it, log s = θ: these are the term's standard deviations, and its `sd` must be fixed. With it,
        log s = `relative` θ and each entry of θ is Normal(0, 1): they are ratios to the term's standard deviation.
    """

    inner: Factor
    name: str = static()
    relative: Values | None = None

    @property
    def size(self) -> int:
        return self.inner.size

    def hyperparameters(self) -> list[Hyperparameter]:
        if self.relative is None:
            scales = Hyperparameter(self.name, Role.LOG_SD, log_sd_prior((self.size,)))
        elif self.relative.ndim == 2 and len(self.relative) == self.size:
            scales = Hyperparameter(self.name, Role.OTHER, normal(np.zeros(self.relative.shape[1]), 1))
        else:
            raise ModelError(f"The basis of '{self.name}' must be a matrix with a row for each of {self.size} levels.")
        return [scales, *self.inner.hyperparameters()]

    def _sd(self, hyper: Hyper) -> Array:
        return jnp.exp(hyper[self.name] if self.relative is None else self.relative @ hyper[self.name])

    def times(self, hyper: Hyper, x: Array) -> Array:
        inverse = 1 / self._sd(hyper)
        return scale_rows(inverse, self.inner.times(hyper, scale_rows(inverse, x)))

    def color(self, hyper: Hyper, white: Array) -> Array:
        return scale_rows(self._sd(hyper), self.inner.color(hyper, white))

    def log_det(self, hyper: Hyper) -> Array:
        return self.inner.log_det(hyper) - 2 * jnp.log(self._sd(hyper)).sum()
