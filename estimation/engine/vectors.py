"""All of a model's coefficients as one vector in two parts, and the prior as an operator on it.

Outside compiled functions, vectors hold NumPy arrays: JAX would compile each small operation on its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from estimation.engine.arrays import Values, consecutive_slices
from estimation.engine.design import Design
from estimation.engine.hyperpriors import Hyper
from estimation.engine.terms import Coefficients, Term


class Vector(NamedTuple):
    """A value for every coefficient of a model. In a batch of vectors, both parts have one more axis, last.

    Attributes
    ----------
    local : (area, local coefficient)
        The local terms' coefficients, side by side in the design's order.
    shared : (shared coefficient,)
        The shared terms' coefficients, end to end in the design's order.
    """

    local: Values
    shared: Values

    def plus(self, other: "Vector", times: Values | float = 1.0) -> "Vector":
        """Add a multiple of another vector. For a batch, `times` may have a number for each."""
        return Vector(self.local + times * other.local, self.shared + times * other.shared)

    def dot(self, other: "Vector") -> Values:
        """Take the dot product, or that of each vector of a batch with its fellow in the other."""
        return (self.local * other.local).sum(axis=(0, 1)) + (self.shared * other.shared).sum(axis=0)

    def inner(self, other: "Vector") -> Array:
        """Take the dot product of every vector of this batch with every vector of the other."""
        return jnp.tensordot(self.local, other.local, ((0, 1), (0, 1))) + self.shared.T @ other.shared

    def astype(self, dtype: str) -> "Vector":
        return Vector(self.local.astype(dtype), self.shared.astype(dtype))

    def take(self, index: slice | int) -> "Vector":
        """Pick one vector of a batch, or a slice of them."""
        return Vector(self.local[..., index], self.shared[..., index])

    def as_batch(self) -> "Vector":
        """Make a batch of this one vector."""
        return Vector(self.local[..., None], self.shared[..., None])

    def combined(self, weights: np.ndarray) -> "Vector":
        """Make weighted sums of a batch's vectors in NumPy. `weights` is (vector of this batch, vector of the new)."""
        return Vector(np.tensordot(self.local, weights, 1), np.tensordot(self.shared, weights, 1))


def zeros(design: Design, *batch: int, dtype: DTypeLike = "float64") -> Vector:
    """Make a vector of zeros, or a batch of them."""
    local = sum(term.width for term in design.local)
    shared = sum(term.size for term in design.shared)
    return Vector(np.zeros((design.shape.areas, local, *batch), dtype), np.zeros((shared, *batch), dtype))


def local_slices(design: Design) -> dict[str, slice]:
    """Find each local term's columns in a vector's `local` part."""
    slices = consecutive_slices(term.width for term in design.local)
    return {term.name: columns for term, columns in zip(design.local, slices, strict=True)}


def shared_slices(design: Design) -> dict[str, slice]:
    """Find each shared term's rows in a vector's `shared` part."""
    slices = consecutive_slices(term.size for term in design.shared)
    return {term.name: rows for term, rows in zip(design.shared, slices, strict=True)}


def pack(design: Design, coefficients: Coefficients) -> Vector:
    """Join the terms' coefficients, or batches of them, into a vector."""
    batch = coefficients[design.terms[0].name].shape[5:]
    local = [coefficients[term.name].reshape(-1, term.width, *batch) for term in design.local]
    shared = [coefficients[term.name].reshape(-1, *batch) for term in design.shared]
    return Vector(jnp.concatenate(local, axis=1), jnp.concatenate(shared))


def unpack_local(design: Design, local: Values) -> dict[str, Values]:
    """Split the `local` part of a vector or a batch, for any number of areas, into each term's coefficients."""
    columns = local_slices(design)
    areas, _, *batch = local.shape
    return {term.name: local[:, columns[term.name]].reshape(areas, *term.shape[1:], *batch) for term in design.local}


def unpack_shared(design: Design, shared: Values) -> dict[str, Values]:
    """Split the `shared` part of a vector or a batch into each term's coefficients."""
    rows = shared_slices(design)
    return {term.name: shared[rows[term.name]].reshape(*term.shape, *shared.shape[1:]) for term in design.shared}


def unpack(design: Design, x: Vector) -> dict[str, Values]:
    """Split a vector or a batch into each term's coefficients."""
    return unpack_local(design, x.local) | unpack_shared(design, x.shared)


def from_cells(design: Design, cells: Array) -> Vector:
    """Compute Zᵀ y, for y of shape (area, period, group, sex, age)."""
    _, transposed = jax.vjp(lambda x: design.log_rates(unpack(design, x)), zeros(design, dtype=cells.dtype))
    return transposed(cells)[0]


def _term_by_term(design: Design, apply: Callable[[Term, Hyper, Values], Array], hyper: Hyper, x: Vector) -> Vector:
    parts = unpack(design, x)
    return pack(design, {term.name: apply(term, hyper, parts[term.name]) for term in design.terms})


def prior_times(design: Design, hyper: Hyper, x: Vector) -> Vector:
    """Compute Q x, for the prior precision Q."""
    return _term_by_term(design, Term.precision_times, hyper, x)


def precision_noise(design: Design, hyper: Hyper, white: Vector) -> Vector:
    """Turn standard normal noise into noise of covariance Q."""
    return _term_by_term(design, Term.precision_noise, hyper, white)


def prior_color(design: Design, hyper: Hyper, white: Vector) -> Vector:
    """Turn standard normal noise z into a draw A z from the prior, where A Aᵀ = Q⁻¹."""
    return _term_by_term(design, Term.color, hyper, white)


def prior_color_transposed(design: Design, hyper: Hyper, x: Vector) -> Vector:
    """Compute Aᵀ x, for the A of `prior_color`."""
    return jax.linear_transpose(lambda white: prior_color(design, hyper, white), x)(x)[0]
