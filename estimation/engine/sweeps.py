"""Products with the design matrix Z, a few areas at a time, so that a batch of all the cells never exists."""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from estimation.engine.arrays import Tree, Values
from estimation.engine.design import Design, LocalPrecision, SharedEffects
from estimation.engine.vectors import Vector, unpack_local, unpack_shared

# On a CPU, about what a core's own cache holds.
_VALUES_AT_ONCE = {"cpu": 130_000}
_VALUES_AT_ONCE_ELSEWHERE = 100_000_000


def _in_chunks(design: Design, batch: int, by_area: Tree) -> Tree:
    """Split the first axis of each array from (area, …) into (chunk, area, …), with chunks that fit the cache."""
    areas = design.shape.areas
    room = _VALUES_AT_ONCE.get(jax.default_backend(), _VALUES_AT_ONCE_ELSEWHERE)
    most = max(room // (math.prod(design.shape[1:]) * batch), 1)
    size = max(size for size in range(1, min(most, areas) + 1) if areas % size == 0)
    return jax.tree.map(lambda x: x.reshape(areas // size, size, *x.shape[1:]), by_area)


def _cells_of_chunk(design: Design, covariates: Values, local: Values, shared: SharedEffects) -> Array:
    return design.for_areas(covariates).batch_of_log_rates(unpack_local(design, local), shared)


def through_cells(design: Design, batch: Vector, change: Callable[[Array, Tree], Array], by_area: Tree) -> Vector:
    """Compute Zᵀ change(Z x) for each x of a batch.

    Parameters
    ----------
    design
        Gives Z.
    batch
        The vectors x.
    change
        Takes some areas' cells, as (group, area, period, sex and age, batch), and those areas' part of `by_area`.
        Returns cells of the same shape. For areas of padding it must return zeros, and may be skipped.
    by_area
        Arrays whose first axis is the area.
    """
    effects, to_shared = jax.vjp(lambda x: design.shared_effects(unpack_shared(design, x)), batch.shared)

    def add_chunk(total: SharedEffects, chunk: tuple) -> tuple[SharedEffects, Array]:
        covariates, local, given = chunk
        to_cells = partial(_cells_of_chunk, design, covariates)
        cells, transposed = jax.vjp(to_cells, local, effects)
        # The branch is there to stop XLA from computing the change afresh for each of its three uses.
        is_not_padding = covariates.ravel()[0] == 1
        changed = jax.lax.cond(
            is_not_padding, lambda: change(to_cells(local, effects), given), lambda: jnp.zeros_like(cells)
        )
        local, shared = transposed(changed)
        return jax.tree.map(jnp.add, total, shared), local

    chunks = _in_chunks(design, batch.shared.shape[-1], (design.covariates, batch.local, by_area))
    total, local = jax.lax.scan(add_chunk, jax.tree.map(jnp.zeros_like, effects), chunks)
    (shared,) = to_shared(total)
    return Vector(local.reshape(batch.local.shape), shared)


def local_prior_times(design: Design, prior: LocalPrecision, local: Values) -> Array:
    """Multiply the `local` part of a batch, (area, local coefficient, batch), by its prior precision."""
    if prior.graph is not None:
        # (ρ L + (1 − ρ) I) x = x + ρ (L − I) x.
        local += prior.rho[:, None] * (prior.graph.laplacian_times(jnp.asarray(local)) - local)

    def of_chunk(x: Array) -> Array:
        by_coefficient = x.swapaxes(0, 1)
        product = prior.inner @ by_coefficient.reshape(len(by_coefficient), -1)
        return jnp.reshape(product, by_coefficient.shape).swapaxes(0, 1)

    return jax.lax.map(of_chunk, _in_chunks(design, local.shape[-1], local)).reshape(local.shape)


def cell_variance(design: Design, deviations: Vector) -> Array:
    """Compute the mean of (Z x)² over a batch of deviations x, as (area, period, group, sex, age)."""
    effects = design.shared_effects(unpack_shared(design, deviations.shared))

    def of_chunk(chunk: tuple) -> Array:
        covariates, local = chunk
        return (_cells_of_chunk(design, covariates, local, effects) ** 2).mean(axis=-1)

    chunks = _in_chunks(design, deviations.shared.shape[-1], (design.covariates, deviations.local))
    return jnp.moveaxis(jax.lax.map(of_chunk, chunks), 1, 3).reshape(design.shape)
