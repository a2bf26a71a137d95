"""All of a model's coefficients as one vector in two parts, and the prior as an operator on it."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from estimation.models.priors import Hyper
from estimation.models.terms import Coefficients, Design


class Vector(NamedTuple):
    """`local` is (area, coefficient) and `shared` is flat. A batch of vectors has one more axis, last."""

    local: Array
    shared: Array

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


def zeros(design: Design) -> Vector:
    return pack(design, {term.name: jnp.zeros(term.shape) for term in design.terms})


def pack(design: Design, coefficients: Coefficients) -> Vector:
    local = [coefficients[term.name].reshape(-1, term.width) for term in design.local]
    shared = [coefficients[term.name].ravel() for term in design.shared]
    return Vector(jnp.concatenate(local, axis=1), jnp.concatenate(shared))


def unpack(design: Design, x: Vector) -> dict[str, Array]:
    coefficients, column, position = {}, 0, 0
    for term in design.local:
        coefficients[term.name] = x.local[:, column : column + term.width].reshape(term.shape)
        column += term.width
    for term in design.shared:
        coefficients[term.name] = x.shared[position : position + math.prod(term.shape)].reshape(term.shape)
        position += math.prod(term.shape)
    return coefficients


def to_cells(design: Design, x: Vector) -> Array:
    """Z x, for the design matrix Z."""
    return design.log_rates(unpack(design, x))


def from_cells(design: Design, cells: Array) -> Vector:
    """Zᵀ y."""
    like = zeros(design).astype(cells.dtype)
    return jax.linear_transpose(lambda x: to_cells(design, x), like)(cells)[0]


def prior_times(design: Design, hyper: Hyper, x: Vector) -> Vector:
    """Q x, for the prior precision Q."""
    parts = unpack(design, x)
    return pack(design, {term.name: term.precision_times(hyper, parts[term.name]) for term in design.terms})


def prior_colour(design: Design, hyper: Hyper, white: Vector) -> Vector:
    """A z, where A Aᵀ is the prior covariance."""
    parts = unpack(design, white)
    return pack(design, {term.name: term.colour(hyper, parts[term.name]) for term in design.terms})


def white_noise(design: Design, key: Array) -> Vector:
    parts = zip(jax.random.split(key), zeros(design), strict=True)
    return Vector(*(jax.random.normal(own, part.shape, "float32").astype(float) for own, part in parts))
