"""An approximate inverse of the posterior precision H: an additive Schwarz method (Toselli and Widlund 2005).

It is a weighted sum of exact inverses on overlapping parts: each area's own coefficients; the covariates' slopes,
with what each area would do to offset them; and the parts in `coarse`. It is built in double precision, and applied in
single.
"""

import math
from itertools import combinations_with_replacement, groupby
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular

from estimation.core.threads import serial_blas
from estimation.engine.arrays import Values, in_single_precision, kronecker
from estimation.engine.coarse import Coarse, coarse_parts, fine_inverse
from estimation.engine.compiling import compiled
from estimation.engine.design import Design, LocalPrecision
from estimation.engine.graphs import Graph
from estimation.engine.hyperpriors import Hyper
from estimation.engine.vectors import Vector, shared_slices

# With F for `following` times the adjacency, all the local coefficients' block has the inverse (1 − F)⁻¹ D⁻¹. By
# Horner's rule these give (1 + F)(1 + 2F²) in place of (1 − F)⁻¹: nearer than its series, and positive for |F| < 1.
_NEIGHBOR_WEIGHTS = (1, 2, 1)
# The parts overlap, so at full weight their sum would overshoot.
_SHARE_OF_COARSE = 0.5
_SHARE_OF_FINE = 0.7


class Blocks(NamedTuple):
    """For each area, D is the block of H among its own coefficients, and C the block between those and the slopes.

    Attributes
    ----------
    inverses : (area, local coefficient, local coefficient)
        D⁻¹.
    following : (area, local coefficient, local coefficient)
        How far an area's coefficients follow a rise in one neighbor's: D⁻¹ ρ `inner`.
    offsets : (area × local coefficient, slope)
        D⁻¹ C: how far each area's coefficients would fall to offset a rise in a slope.
    offsets_transposed : (slope, area × local coefficient)
        A copy, since XLA would otherwise make one at every iteration.
    """

    inverses: Array
    following: Array
    offsets: Array
    offsets_transposed: Array


class Preconditioner(NamedTuple):
    """The parts of an approximation to H⁻¹.

    Attributes
    ----------
    blocks
        For each area's own coefficients.
    coarse
        For the effects that span areas.
    fine : (group, sex, period × age, period × age), by term
        For a term with `coarse` bases, the inverse on what those leave out.
    """

    blocks: Blocks
    coarse: Coarse
    fine: dict[str, Array]


def build_preconditioner(design: Design, hyper: Hyper, weights: Array) -> Preconditioner:
    """Approximate H⁻¹ for these hyperparameters, and weights of shape (area, period, group, sex, age)."""
    priors = prior_precisions(design, hyper)
    with serial_blas():
        # JAX returns at once, so the other core builds the rest meanwhile.
        blocks, absorbed = _area_blocks(design, priors[0], weights)
        design, host_weights, (local_prior, shared_priors) = jax.device_get((design, weights, priors))
        fine = {
            term.name: fine_inverse(term, shared_priors[term.name], host_weights)
            for term in design.shared
            if term.coarse
        }
        coarse = coarse_parts(design, local_prior, shared_priors, host_weights, absorbed)
    return Preconditioner(blocks, *jax.device_put(in_single_precision((coarse, fine))))


@compiled
def prior_precisions(design: Design, hyper: Hyper) -> tuple[LocalPrecision, dict[str, list[Array]]]:
    """Gather the parts of Q: the local terms', and each shared term's."""
    return design.local_precision(hyper), design.shared_precisions(hyper)


class _LocalColumns(NamedTuple):
    """Some columns of Z within one area: the Kronecker product of two bases."""

    over_time: Values  # (period, knot)
    within_period: Values  # (group × sex × age, coefficient)


def _local_columns(design: Design) -> list[_LocalColumns]:
    """Steady terms that stand together are joined, since each pair of blocks costs compiling time."""
    columns = []
    for _, alike in groupby(design.local, lambda term: term.is_steady or term.name):
        terms = list(alike)
        within_period = jnp.concatenate([kronecker(term.bases[1:]) for term in terms], axis=1)
        columns.append(_LocalColumns(terms[0].bases[0], within_period))
    return columns


@compiled
def _area_blocks(design: Design, prior: LocalPrecision, weights: Array) -> tuple[Blocks, Array]:
    """Invert each area's block. Also sum Cᵀ D⁻¹ C, the part of the slopes' precision that the areas absorb."""
    areas, periods, *_ = design.shape
    local = _local_columns(design)
    positions = range(len(local))
    slope_columns = [(term.covariate_slice, kronecker(term.bases[1:])) for term in design.slopes]
    slope_count = sum(term.size for term in design.slopes)
    width = len(prior.inner)

    def add_area(absorbed: Array, area: tuple) -> tuple[Array, tuple]:
        area_weights, covariates, degree = area
        # (period, group × sex × age, covariate). The first covariate is 1, so its column holds the weights alone.
        weighted = (area_weights[..., None] * covariates[:, :, None, None]).reshape(periods, -1, covariates.shape[-1])
        upper = {}
        for row, column in combinations_with_replacement(positions, 2):
            over_time, within_period = local[column]
            upper[row, column] = _gram(local[row], weighted[..., :1] * over_time[:, None], within_period)
        from_data = jnp.block(
            [
                [upper[row, column] if row <= column else upper[column, row].T for column in positions]
                for row in positions
            ]
        )
        coupling = [
            jnp.concatenate([_gram(columns, weighted[..., used], within_period) for columns in local])
            for used, within_period in slope_columns
        ]
        # With D = R Rᵀ, one solve gives R⁻¹ [I, C], and one product then gives D⁻¹ [I, C].
        root = jnp.linalg.cholesky(from_data + (prior.rho * degree + 1 - prior.rho) * prior.inner)
        solved = solve_triangular(root, jnp.hstack([jnp.eye(width), *coupling]), lower=True)
        rounded = solved.astype("float32")
        whitened_coupling = solved[:, width:]
        both = rounded[:, :width].T @ rounded
        inverse = both[:, :width]
        following = inverse @ (prior.rho[:, None] * prior.inner).astype("float32")
        return absorbed + whitened_coupling.T @ whitened_coupling, (inverse, following, both[:, width:])

    degrees = jnp.zeros(areas) if prior.graph is None else prior.graph.degrees
    nothing = jnp.zeros((slope_count, slope_count))
    absorbed, by_area = jax.lax.scan(add_area, nothing, (weights, design.covariates, degrees))
    inverses, following, offsets = by_area
    offsets = offsets.reshape(areas * width, slope_count)
    return Blocks(inverses, following, offsets, offsets.T), absorbed


def _gram(left: _LocalColumns, weighted: Array, within_period: Values) -> Array:
    """Compute Aᵀ W B for two sets of one area's columns of Z.

    A is `left`. W B is `weighted`, of shape (period, group × sex × age, column), times the basis `within_period`.
    """
    by_knot = jnp.tensordot(left.over_time, weighted, (0, 0))
    gram = jnp.einsum("ck,tcu,cl->tkul", left.within_period, by_knot, within_period)
    return gram.reshape(math.prod(gram.shape[:2]), -1)


def precondition(design: Design, graph: Graph | None, preconditioner: Preconditioner, residual: Vector) -> Vector:
    """Multiply a batch of residuals by the approximation to H⁻¹."""
    blocks, coarse, fine = preconditioner
    areas, _, batch = residual.local.shape

    # The smooth patterns over the map, together with the shared effects.
    by_pattern = (coarse.patterns.T @ residual.local.reshape(areas, -1)).reshape(-1, batch)
    restricted = jnp.vstack([by_pattern, coarse.to_shared.T @ residual.shared])
    solved = _SHARE_OF_COARSE * (coarse.root_transposed @ (coarse.root @ restricted))
    smooth = coarse.patterns @ solved[: len(by_pattern)].reshape(coarse.patterns.shape[1], -1)
    shared = jnp.matmul(coarse.to_shared, solved[len(by_pattern) :])

    # The shared effects that cancel each other.
    shared += _SHARE_OF_FINE * (coarse.canceling @ (coarse.canceling.T @ residual.shared))

    # The slopes, as the areas offset them.
    pull = residual.shared[coarse.slopes] - blocks.offsets_transposed @ residual.local.reshape(-1, batch)
    slopes = _SHARE_OF_COARSE * (coarse.slopes_root.T @ (coarse.slopes_root @ pull))
    shared = shared.at[coarse.slopes].add(slopes)

    # What the coarse bases leave out.
    _, periods, groups, sexes, ages = design.shape
    for name, inverse in fine.items():
        rows = shared_slices(design)[name]
        by_axis = inverse.reshape(groups, sexes, periods, ages, periods, ages)
        by_cell = _SHARE_OF_FINE * residual.shared[rows].reshape(periods, groups, sexes, ages, -1)
        shared = shared.at[rows].add(jnp.einsum("gsTAta,tgsar->TgsAr", by_axis, by_cell).reshape(-1, batch))

    # Each area's own coefficients, and how its neighbors follow them.
    local = blocks.inverses @ residual.local
    if graph is not None:
        alone = local
        for weight in _NEIGHBOR_WEIGHTS:
            local = alone + weight * (blocks.following @ graph.adjacency_times(local))
    return Vector(local + smooth.reshape(local.shape) - (blocks.offsets @ slopes).reshape(local.shape), shared)
