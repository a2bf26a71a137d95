"""Products with the design matrix Z, a few areas at a time, so that a batch of all the cells never exists."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from estimation.engine.design import Design, LocalPrecision, SharedEffects
from estimation.engine.vectors import Vector, unpack_local, unpack_shared

# On a CPU, about what a core's own cache holds.
_VALUES_AT_ONCE = {"cpu": 130_000}
_VALUES_AT_ONCE_ELSEWHERE = 100_000_000


def _in_chunks(design: Design, batch: int, by_area: Any) -> Any:
    """Arrays whose first axis is the area, with it split in two."""
    areas, room = design.shape[0], _VALUES_AT_ONCE.get(jax.default_backend(), _VALUES_AT_ONCE_ELSEWHERE)
    most = max(room // (math.prod(design.shape[1:]) * batch), 1)
    size = max(size for size in range(1, min(most, areas) + 1) if areas % size == 0)
    return jax.tree.map(lambda x: x.reshape(areas // size, size, *x.shape[1:]), by_area)


def _cells(design: Design, covariates: Array, local: Array, shared: SharedEffects) -> Array:
    return replace(design, covariates=covariates).batch_of_log_rates(unpack_local(design, local), shared)


def through_cells(design: Design, batch: Vector, change: Callable[[Array, Any], Array], by_area: Any) -> Vector:
    """Zᵀ change(Z x) for each x of a batch. `change` is also given its areas' part of `by_area`."""
    effects, to_shared = jax.vjp(lambda x: design.shared_effects(unpack_shared(design, x)), batch.shared)

    def step(total: SharedEffects, chunk: tuple) -> tuple[SharedEffects, Array]:
        covariates, local, own = chunk
        cells, transposed = jax.vjp(lambda *x: _cells(design, covariates, *x), local, effects)
        # The branch is always taken. It stops XLA from computing the change afresh for each of its three uses.
        changed = jax.lax.cond(covariates.ravel()[0] == 1, change, lambda cells, _: jnp.zeros_like(cells), cells, own)
        local, shared = transposed(changed)
        return jax.tree.map(jnp.add, total, shared), local

    chunks = _in_chunks(design, batch.shared.shape[-1], (design.covariates, batch.local, by_area))
    total, local = jax.lax.scan(step, jax.tree.map(jnp.zeros_like, effects), chunks)
    return Vector(local.reshape(batch.local.shape), *to_shared(total))


def local_prior_times(design: Design, prior: LocalPrecision, local: Array) -> Array:
    def of_chunk(chunk: tuple) -> Array:
        own, links = chunk
        if links:
            neighbours, anchors = links
            around = local.at[neighbours].get(mode="promise_in_bounds").sum(axis=1)
            # The neighbours are padded with the area itself.
            own += prior.rho[:, None] * ((anchors + neighbours.shape[1] - 1)[:, None, None] * own - around)
        by_column = own.swapaxes(0, 1)
        return (prior.inner @ by_column.reshape(len(by_column), -1)).reshape(by_column.shape).swapaxes(0, 1)

    links = prior.graph and (prior.graph.neighbours, prior.graph.anchors)
    return jax.lax.map(of_chunk, _in_chunks(design, local.shape[-1], (local, links))).reshape(local.shape)


def cell_variance(design: Design, deviations: Vector) -> Array:
    """The mean square of each log rate over a batch."""
    effects = design.shared_effects(unpack_shared(design, deviations.shared))
    chunks = _in_chunks(design, deviations.shared.shape[-1], (design.covariates, deviations.local))
    squares = jax.lax.map(lambda own: (_cells(design, own[0], own[1], effects) ** 2).mean(axis=-1), chunks)
    return jnp.moveaxis(squares, 1, 3).reshape(design.shape)
