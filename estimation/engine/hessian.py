"""The posterior precision H = Q + Zᵀ W Z, applied and solved without ever being formed.

It is applied in single precision, which is ample for tolerances above 1 in 10,000. Vectors here are batches.
"""

import threading
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.core.threads import THREADS
from estimation.engine.arrays import Values, in_single_precision
from estimation.engine.compiling import compiled
from estimation.engine.design import Design, LocalPrecision, as_batch
from estimation.engine.hyperpriors import Hyper
from estimation.engine.preconditioner import Preconditioner, precondition
from estimation.engine.sum_weights import SumPreconditioner, SumWeights
from estimation.engine.sweeps import local_prior_times, through_cells
from estimation.engine.vectors import Vector, unpack_shared

MOST_ITERATIONS = 400
# Vectors solved together. The solver is compiled for each number of them.
BATCH = 32
_MOST_BESIDE_ANOTHER = 100
# Single precision can leave a residual this large, however long the iterations go on.
_CLOSEST_CONFIRMED = 5e-3
AnyPreconditioner = Preconditioner | SumPreconditioner


class _Turns:
    """Lets solves overlap, until one goes wrong.

    On some machines XLA gives wrong steps when two large solves overlap, with jaxlib 0.10.1 and 0.10.2 and any compiler
    options: one that takes 18 iterations alone never converges. Taking turns is right there, but a third slower.
    """

    def __init__(self) -> None:
        self.turn = threading.Semaphore(THREADS)
        self.may_overlap = True
        self._stopping = threading.Lock()

    def stop_overlapping(self) -> None:
        with self._stopping:
            for _ in range(THREADS - 1 if self.may_overlap else 0):
                self.turn.acquire()
            self.may_overlap = False


_turns = _Turns()


class Hessian(NamedTuple):
    """The parts of H = Q + Zᵀ W Z, in single precision.

    Attributes
    ----------
    design
        Gives Z.
    weights : (area, period, group, sex, age)
        The diagonal of W: the likelihood's curvature in each cell. For a shown count it is the expected deaths.
        Where the observations are sums, W is not diagonal, and this is a root of Zᵀ W Z.
    local_prior
        The local terms' part of Q.
    shared_priors
        For each shared term, the five square matrices whose Kronecker product is its part of Q.
    """

    design: Design
    weights: Array | SumWeights
    local_prior: LocalPrecision
    shared_priors: dict[str, list[Array]]

    @classmethod
    def at(cls, design: Design, hyper: Hyper, weights: Array | SumWeights) -> "Hessian":
        """Gather H for these hyperparameters and weights."""
        shared_priors = design.shared_precisions(hyper)
        return in_single_precision(cls(design, weights, design.local_precision(hyper), shared_priors))

    def times(self, batch: Vector) -> Vector:
        """Compute H x for each x of a batch."""
        if isinstance(self.weights, SumWeights):
            from_data = self.weights.times(batch)
        else:
            from_data = through_cells(self.design, batch, lambda cells, given: cells * as_batch(given), self.weights)
        shared = [
            jnp.einsum("Mm,Tt,Gg,Ss,Aa,mtgsar->MTGSAr", *self.shared_priors[name], x).reshape(-1, x.shape[-1])
            for name, x in unpack_shared(self.design, batch.shared).items()
        ]
        local = local_prior_times(self.design, self.local_prior, batch.local)
        return from_data.plus(Vector(local, jnp.concatenate(shared)))


def solve(
    hessian: Hessian, preconditioner: AnyPreconditioner, batch: Vector, guess: Vector, tolerance: np.ndarray | float
) -> tuple[Vector, int]:
    """Solve H x = b for each b of a batch, by preconditioned conjugate gradients (Hestenes and Stiefel 1952).

    Each answer is confirmed by finding its residual afresh.

    Parameters
    ----------
    hessian
        H.
    preconditioner
        An approximation M to H⁻¹. A poor one costs iterations.
    batch
        The vectors b, in single precision.
    guess
        A batch to start from, which may be zeros.
    tolerance
        The solve ends once every residual r has rᵀ M r ≤ `tolerance`² xᵀ b. Each b may have its own.

    Returns
    -------
    solutions
        The batch of x.
    iterations
        How many were taken. `MOST_ITERATIONS` means that the tolerance may not have been reached.
    """
    tolerance = np.full(batch.shared.shape[-1], tolerance, "float32")
    confirming = np.maximum(2 * tolerance, _CLOSEST_CONFIRMED)
    solve_from = partial(_conjugate_gradients, hessian, preconditioner, batch)
    if _turns.may_overlap:
        with _turns.turn:
            solved, iterations = jax.block_until_ready(solve_from(guess, tolerance, _MOST_BESIDE_ANOTHER))
            # The iterations only update their residual, so after one wrong product they could stop at a wrong answer.
            _, more = solve_from(solved, confirming, 2)
            if int(iterations) < _MOST_BESIDE_ANOTHER and int(more) == 1:
                return solved, int(iterations)
        _turns.stop_overlapping()
    with _turns.turn:
        solved, iterations = solve_from(guess, tolerance, MOST_ITERATIONS)
        confirmed, more = solve_from(solved, confirming, MOST_ITERATIONS)
        return solved if int(more) == 1 else confirmed, max(int(iterations), int(more))


class _Iteration(NamedTuple):
    """The state of conjugate gradients.

    Attributes
    ----------
    solution
        The batch of x so far.
    residual
        The batch of r = b − H x.
    direction
        The batch of directions for the next step.
    error : (batch,)
        rᵀ M r, which approximates the squared error of x in the norm of H.
    done
        The iterations so far.
    """

    solution: Vector
    residual: Vector
    direction: Vector
    error: Values
    done: Array | int


@compiled
def _conjugate_gradients(
    hessian: Hessian, preconditioner: AnyPreconditioner, batch: Vector, guess: Vector, tolerance: Values, most: int
) -> tuple[Vector, Array]:
    """The first iteration goes to the best multiple of the guess, so that the loop's body is compiled only once."""

    def ratio(top: Values, bottom: Values) -> Array:
        return jnp.where(bottom > 0, top / bottom, 0)

    def step(state: _Iteration) -> _Iteration:
        # A guess of zeros needs no product.
        curved = jax.lax.cond(jnp.any(state.error != 0), hessian.times, lambda x: x, state.direction)
        length = ratio(state.error, state.direction.dot(curved))
        solution = state.solution.plus(state.direction, length)
        residual = state.residual.plus(curved, -length)
        if isinstance(preconditioner, SumPreconditioner):
            steepest = preconditioner.times(residual)
        else:
            steepest = precondition(hessian.design, hessian.local_prior.graph, preconditioner, residual)
        error = residual.dot(steepest)
        direction = steepest.plus(state.direction, (state.done > 0) * ratio(error, state.error))
        return _Iteration(solution, residual, direction, error, state.done + 1)

    def is_unfinished(state: _Iteration) -> Array:
        is_first = state.done == 0
        is_too_rough = jnp.any(state.error > tolerance**2 * state.solution.dot(batch))
        return is_first | (is_too_rough & (state.done < most))

    start = _Iteration(jax.tree.map(jnp.zeros_like, batch), batch, guess, batch.dot(guess), done=0)
    end = jax.lax.while_loop(is_unfinished, step, start)
    return end.solution, jnp.asarray(end.done)
