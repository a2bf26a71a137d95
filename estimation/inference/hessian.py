"""The posterior precision H = Q + Zᵀ W Z, applied and solved without ever being formed.

It is applied in single precision, which is ample for tolerances above 1 in 10,000. Vectors here are batches.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from estimation.inference.preconditioner import Preconditioner, precondition
from estimation.inference.vectors import Vector, pack, single, unpack
from estimation.models.compiling import compiled
from estimation.models.priors import Graph, Hyper
from estimation.models.terms import Design

MOST_ITERATIONS = 400


class Hessian(NamedTuple):
    """The local prior is L ⊗ `linked` + I ⊗ `own`, for the Laplacian L of `graph`."""

    design: Design
    weights: Array
    graph: Graph | None
    linked: Array
    own: Array
    shared_factors: dict[str, list[Array]]


def hessian(design: Design, hyper: Hyper, weights: Array) -> Hessian:
    factors = {term.name: term.factor_precisions(hyper) for term in design.shared}
    return single(Hessian(design, weights, *design.local_precision(hyper), factors))


def times(h: Hessian, batch: Vector) -> Vector:
    parts = unpack(h.design, batch)
    cells, transposed = jax.vjp(h.design.batch_of_log_rates, parts)
    (data,) = transposed(cells * as_batch(h.weights))
    for name, factors in h.shared_factors.items():
        data[name] += jnp.einsum("Mm,Tt,Gg,Ss,Aa,mtgsar->MTGSAr", *factors, parts[name])
    product = pack(h.design, data)
    local = product.local + jnp.einsum("kl,jlr->jkr", h.own, batch.local)
    if h.graph is not None:
        local += jnp.einsum("kl,jlr->jkr", h.linked, h.graph.laplacian_times(batch.local))
    return Vector(local, product.shared)


def as_batch(cells: Array) -> Array:
    """One value for each cell, in the order of axes that a batch of log rates has."""
    return jnp.moveaxis(cells, 0, -1)[..., None, :]


@compiled
def solve(h: Hessian, p: Preconditioner, batch: Vector, guess: Vector, tolerance: float) -> tuple[Vector, Array]:
    """H⁻¹ b for each vector b, by conjugate gradients (Hestenes and Stiefel 1952), and the iterations taken.

    The first iteration goes to the best multiple of the guess, so that the loop's body is compiled only once.
    """

    def ratio(top: Array, bottom: Array) -> Array:
        return jnp.where(bottom > 0, top / bottom, 0)

    def step(state: tuple) -> tuple:
        x, residual, direction, size, iterations = state
        curved = times(h, direction)
        length = ratio(size, direction.dot(curved))
        x, residual = x.plus(direction, length), residual.plus(curved, -length)
        steepest = precondition(h.design, p, residual)
        new_size = residual.dot(steepest)
        return x, residual, steepest.plus(direction, (iterations > 0) * ratio(new_size, size)), new_size, iterations + 1

    def unfinished(state: tuple) -> Array:
        x, _, _, size, iterations = state
        return (iterations == 0) | (size > tolerance**2 * x.dot(batch)).any() & (iterations < MOST_ITERATIONS)

    start = (jax.tree.map(jnp.zeros_like, batch), batch, guess, batch.dot(guess), 0)
    x, *_, iterations = jax.lax.while_loop(unfinished, step, start)
    return x, jnp.asarray(iterations)
