"""The factors of a Kronecker prior. Each is a zero-mean Gaussian along one axis.

Methods act on an array's first axis. `hyper` holds unconstrained values: log σ, logit ρ, and so on.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import gammaln
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

Hyper = Mapping[str, Any]
_LARGEST_ISLAND = 4


def static(**options: Any) -> Any:
    """A dataclass field that JAX treats as part of the structure, not as data."""
    return field(metadata={"static": True}, **options)


def normal(mean: np.ndarray | float, sd: float) -> dist.Distribution:
    """With nothing left for NumPyro to broadcast or check, which would be compiled piece by piece."""
    return dist.Normal(np.asarray(mean, float), np.full(np.shape(mean), sd), validate_args=False)


class LogSd(dist.Distribution):
    """A prior on log σ whose log density is a log σ − b σᶜ, up to a constant.

    One form holds all three families that Dwyer-Lindgren et al. (2022) try, so they share compiled code.
    """

    support = dist.constraints.real
    pytree_data_fields = ("a", "b", "c")

    def __init__(self, a: float, b: float, c: float, shape: tuple[int, ...] = ()) -> None:
        self.a, self.b, self.c = (np.full(shape, x, float) for x in (a, b, c))
        super().__init__(batch_shape=shape, validate_args=False)

    def log_prob(self, value: Array, intermediates: object = None) -> Array:
        # b σᶜ has a gamma distribution, with shape a / c.
        shape = self.a / self.c
        constant = jnp.log(jnp.abs(self.c)) + shape * jnp.log(self.b) - gammaln(shape)
        return constant + self.a * value - self.b * jnp.exp(self.c * value)


def log_sd_prior(shape: tuple[int, ...] = (), above: float = 5, chance: float = 0.05) -> LogSd:
    """The penalised-complexity prior with Pr(σ > `above`) = `chance` (Fuglstad et al. 2019)."""
    return LogSd(1, -math.log(chance) / above, 1, shape)


def _rows_scaled(scale: Array, x: Array) -> Array:
    return scale.reshape(-1, *[1] * (x.ndim - 1)) * x


class Factor:
    """Its precision is Q."""

    @property
    def size(self) -> int:
        raise NotImplementedError

    def hyperpriors(self) -> dict[str, dist.Distribution]:
        return {}

    def times(self, hyper: Hyper, x: Array) -> Array:
        """Q x."""
        return x

    def colour(self, hyper: Hyper, white: Array) -> Array:
        """A z, where A Aᵀ is the covariance."""
        return white

    def log_det(self, hyper: Hyper) -> Array:
        return jnp.zeros(())

    def precision(self, hyper: Hyper) -> Array:
        return self.times(hyper, jnp.eye(self.size))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Independent(Factor):
    levels: int = static()

    @property
    def size(self) -> int:
        return self.levels


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Graph:
    """`neighbours` is (node, slot), padded with the node itself. The Laplacian has `anchors` added to its
    diagonal, `degrees`; the spectrum is its own."""

    neighbours: Any
    anchors: Any
    degrees: Any
    eigenvalues: Any
    eigenvectors: Any

    @classmethod
    def from_edges(cls, size: int, edges: np.ndarray, anchor_islands: bool = False, slots: int = 1) -> "Graph":
        """An island's variance would be σ² / (1 − ρ), some 40 times σ², and draws of its rates would swamp its
        state's and the nation's. An anchor is half a neighbour at zero, which makes that about 2 σ²."""
        adjacency = np.zeros((size, size))
        adjacency[edges[:, 0], edges[:, 1]] = adjacency[edges[:, 1], edges[:, 0]] = 1
        counts, component = adjacency.sum(axis=1).astype(int), connected_components(csr_array(adjacency))[1]
        anchors = 0.5 * anchor_islands * (np.bincount(component)[component] <= _LARGEST_ISLAND)
        neighbours = np.repeat(np.arange(size)[:, None], max(counts.max(), slots), axis=1)
        for node, row in enumerate(adjacency):
            neighbours[node, : counts[node]] = np.flatnonzero(row)
        values, vectors = np.linalg.eigh(np.diag(counts + anchors) - adjacency)
        return cls(neighbours, anchors, counts + anchors, np.maximum(values, 0), vectors)

    @classmethod
    def chain(cls, size: int) -> "Graph":
        return cls.from_edges(size, np.column_stack([np.arange(size - 1), np.arange(1, size)]))

    def laplacian_times(self, x: Array) -> Array:
        differences = (x - x.at[slot].get(mode="promise_in_bounds") for slot in self.neighbours.T)
        return sum(differences, _rows_scaled(self.anchors, x))

    def laplacian_between(self, patterns: np.ndarray) -> np.ndarray:
        """Pᵀ L P, in NumPy."""
        return patterns.T @ (self.anchors[:, None] * patterns + (patterns[:, None] - patterns[self.neighbours]).sum(1))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Leroux(Factor):
    """Q = ρ L + (1 − ρ) I for the graph's Laplacian L (Leroux, Lei and Breslow 2000)."""

    graph: Graph
    name: str = static()

    @property
    def size(self) -> int:
        return len(self.graph.degrees)

    def hyperpriors(self) -> dict[str, dist.Distribution]:
        return {self.name: normal(0, 1.5)}

    def rho(self, hyper: Hyper) -> Array:
        return jax.nn.sigmoid(hyper[self.name])

    def _spectrum(self, hyper: Hyper) -> Array:
        return self.rho(hyper) * self.graph.eigenvalues + 1 - self.rho(hyper)

    def times(self, hyper: Hyper, x: Array) -> Array:
        return self.rho(hyper) * self.graph.laplacian_times(x) + (1 - self.rho(hyper)) * x

    def colour(self, hyper: Hyper, white: Array) -> Array:
        return jnp.tensordot(self.graph.eigenvectors, _rows_scaled(self._spectrum(hyper) ** -0.5, white), 1)

    def log_det(self, hyper: Hyper) -> Array:
        return jnp.log(self._spectrum(hyper)).sum()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Correlated(Factor):
    """Unit variances and a free correlation matrix, from a triangle whose rows are scaled to length one."""

    levels: int = static()
    name: str = static()

    @property
    def size(self) -> int:
        return self.levels

    def hyperpriors(self) -> dict[str, dist.Distribution]:
        return {self.name: normal(np.zeros(math.comb(self.levels, 2)), 1.5)}

    def _root(self, hyper: Hyper) -> Array:
        # With sinh, the parameter for two levels is Fisher's z.
        below = jnp.sinh(hyper[self.name])
        triangle = jnp.eye(self.levels, dtype=below.dtype).at[np.tril_indices(self.levels, -1)].set(below)
        return triangle / jnp.linalg.norm(triangle, axis=1, keepdims=True)

    def times(self, hyper: Hyper, x: Array) -> Array:
        inverse = jax.scipy.linalg.solve_triangular(self._root(hyper), jnp.eye(self.levels, dtype=x.dtype), lower=True)
        return jnp.tensordot(inverse.T @ inverse, x, 1)

    def colour(self, hyper: Hyper, white: Array) -> Array:
        return jnp.tensordot(self._root(hyper), white, 1)

    def log_det(self, hyper: Hyper) -> Array:
        return -2 * jnp.log(jnp.diag(self._root(hyper))).sum()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Scaled(Factor):
    """Another factor with a standard deviation for each level.

    With `relative`, a (level, parameter) basis for their logs, they only modify the term's own.
    """

    inner: Factor
    name: str = static()
    relative: Any = None

    @property
    def size(self) -> int:
        return self.inner.size

    def hyperpriors(self) -> dict[str, dist.Distribution]:
        own = log_sd_prior((self.size,)) if self.relative is None else normal(np.zeros(self.relative.shape[1]), 1)
        return {self.name: own, **self.inner.hyperpriors()}

    def _sd(self, hyper: Hyper) -> Array:
        return jnp.exp(hyper[self.name] if self.relative is None else self.relative @ hyper[self.name])

    def times(self, hyper: Hyper, x: Array) -> Array:
        inverse = 1 / self._sd(hyper)
        return _rows_scaled(inverse, self.inner.times(hyper, _rows_scaled(inverse, x)))

    def colour(self, hyper: Hyper, white: Array) -> Array:
        return _rows_scaled(self._sd(hyper), self.inner.colour(hyper, white))

    def log_det(self, hyper: Hyper) -> Array:
        return self.inner.log_det(hyper) - 2 * jnp.log(self._sd(hyper)).sum()
