"""All of a model's coefficients as one vector in two parts, and the prior as an operator on it.

Outside compiled functions, vectors hold NumPy arrays: JAX would compile each small operation on its own.
"""

import math
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from estimation.engine.design import Design
from estimation.engine.priors import Hyper
from estimation.engine.terms import Coefficients

Tree = TypeVar("Tree")


class Vector(NamedTuple):
    """`local` is (area, coefficient) and `shared` is flat. A batch of vectors has one more axis, last."""

    local: Any
    shared: Any

    def plus(self, other: "Vector", times: Array | float = 1.0) -> "Vector":
        return Vector(self.local + times * other.local, self.shared + times * other.shared)

    def dot(self, other: "Vector") -> Array:
        """One number for each vector of a batch."""
        return (self.local * other.local).sum(axis=(0, 1)) + (self.shared * other.shared).sum(axis=0)

    def inner(self, other: "Vector") -> Array:
        """Every vector of this batch with every vector of the other."""
        return jnp.tensordot(self.local, other.local, ((0, 1), (0, 1))) + self.shared.T @ other.shared

    def astype(self, dtype: DTypeLike) -> "Vector":
        return Vector(self.local.astype(dtype), self.shared.astype(dtype))

    def take(self, index: slice | int | None) -> "Vector":
        return Vector(self.local[..., index], self.shared[..., index])


def single(tree: Tree) -> Tree:
    return jax.tree.map(lambda x: x.astype("float32") if jnp.issubdtype(x.dtype, jnp.floating) else x, tree)


def zeros(design: Design, *batch: int, dtype: DTypeLike = "float64") -> Vector:
    local, shared = sum(term.width for term in design.local), sum(math.prod(term.shape) for term in design.shared)
    return Vector(np.zeros((design.shape[0], local, *batch), dtype), np.zeros((shared, *batch), dtype))


def pack(design: Design, coefficients: Coefficients) -> Vector:
    batch = coefficients[design.terms[0].name].shape[5:]
    local = [coefficients[term.name].reshape(-1, term.width, *batch) for term in design.local]
    shared = [coefficients[term.name].reshape(-1, *batch) for term in design.shared]
    return Vector(jnp.concatenate(local, axis=1), jnp.concatenate(shared))


def unpack_local(design: Design, local: Any) -> dict[str, Any]:
    """Of any number of areas."""
    coefficients, column = {}, 0
    for term in design.local:
        own = local[:, column : (column := column + term.width)]
        coefficients[term.name] = own.reshape(len(local), *term.shape[1:], *local.shape[2:])
    return coefficients


def unpack_shared(design: Design, shared: Any) -> dict[str, Any]:
    coefficients, position = {}, 0
    for term in design.shared:
        own = shared[position : (position := position + math.prod(term.shape))]
        coefficients[term.name] = own.reshape(*term.shape, *shared.shape[1:])
    return coefficients


def unpack(design: Design, x: Vector) -> dict[str, Any]:
    return unpack_local(design, x.local) | unpack_shared(design, x.shared)


def from_cells(design: Design, cells: Array) -> Vector:
    """Zᵀ y for the design matrix Z, and one value for each cell."""
    like = zeros(design, dtype=cells.dtype)
    return jax.vjp(lambda x: design.log_rates(unpack(design, x)), like)[1](cells)[0]


def prior_times(design: Design, hyper: Hyper, x: Vector) -> Vector:
    """Q x, for the prior precision Q."""
    parts = unpack(design, x)
    return pack(design, {term.name: term.precision_times(hyper, parts[term.name]) for term in design.terms})


def precision_noise(design: Design, hyper: Hyper, white: Vector) -> Vector:
    """With covariance Q."""
    parts = unpack(design, white)
    return pack(design, {term.name: term.precision_noise(hyper, parts[term.name]) for term in design.terms})


def prior_colour(design: Design, hyper: Hyper, white: Vector) -> Vector:
    """A z, where A Aᵀ is the prior covariance."""
    parts = unpack(design, white)
    return pack(design, {term.name: term.colour(hyper, parts[term.name]) for term in design.terms})
