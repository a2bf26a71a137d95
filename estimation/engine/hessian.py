"""The posterior precision H = Q + Zᵀ W Z, applied and solved without ever being formed.

It is applied in single precision, which is ample for tolerances above 1 in 10,000. Vectors here are batches.
"""

import threading
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from estimation.engine.compiling import compiled
from estimation.engine.design import Design, LocalPrecision, as_batch
from estimation.engine.preconditioner import Preconditioner, precondition
from estimation.engine.priors import Hyper
from estimation.engine.sweeps import local_prior_times, through_cells
from estimation.engine.vectors import Vector, single, unpack_shared

MOST_ITERATIONS = 400
# Vectors solved together: one number, so that the solver is compiled once.
BATCH = 32
# XLA's CPU runtime gives wrong steps when two large solves overlap. In the national fit by group, with jaxlib 0.10.1
# and 0.10.2 and any compiler options, a solve that takes 18 iterations alone never converges beside another.
_ONE_SOLVE_AT_A_TIME = threading.Lock()


class Hessian(NamedTuple):
    design: Design
    weights: Array
    local: LocalPrecision
    shared_factors: dict[str, list[Array]]


def hessian(design: Design, hyper: Hyper, weights: Array) -> Hessian:
    factors = {term.name: term.factor_precisions(hyper) for term in design.shared}
    return single(Hessian(design, weights, design.local_precision(hyper), factors))


def times(h: Hessian, batch: Vector) -> Vector:
    data = through_cells(h.design, batch, lambda cells, weights: cells * as_batch(weights), h.weights)
    shared = [
        jnp.einsum("Mm,Tt,Gg,Ss,Aa,mtgsar->MTGSAr", *h.shared_factors[name], x).reshape(-1, x.shape[-1])
        for name, x in unpack_shared(h.design, batch.shared).items()
    ]
    return data.plus(Vector(local_prior_times(h.design, h.local, batch.local), jnp.concatenate(shared)))


def solve(h: Hessian, p: Preconditioner, batch: Vector, guess: Vector, tolerance: float) -> tuple[Vector, Array]:
    """H⁻¹ b for each vector b, by conjugate gradients (Hestenes and Stiefel 1952), and the iterations taken."""
    with _ONE_SOLVE_AT_A_TIME:
        return jax.block_until_ready(_conjugate_gradients(h, p, batch, guess, tolerance))


def solve_and_confirm(
    h: Hessian, p: Preconditioner, batch: Vector, guess: Vector, tolerance: float
) -> tuple[Vector, int]:
    """As `solve`, but the residual is then found afresh, and the solve goes on if it is too large.

    Conjugate gradients only update their residual, so after one wrong product they could stop at a wrong answer.
    """
    first, iterations = solve(h, p, batch, guess, tolerance)
    confirmed, more = solve(h, p, batch, first, tolerance)
    return confirmed, max(int(iterations), int(more))


@compiled
def _conjugate_gradients(
    h: Hessian, p: Preconditioner, batch: Vector, guess: Vector, tolerance: float
) -> tuple[Vector, Array]:
    """The first iteration goes to the best multiple of the guess, so that the loop's body is compiled only once."""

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
