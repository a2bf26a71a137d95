"""An approximate inverse of the posterior precision: an additive Schwarz method (Toselli and Widlund 2005).

It is a sum of exact inverses on overlapping parts: each area's own coefficients; the covariates' slopes, with what
each area would do to offset them; and the parts in `coarse`. It is built in double precision, and applied in single.
"""

import math
from itertools import combinations_with_replacement, groupby
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular

from estimation.core.threads import serial_blas
from estimation.engine.coarse import Coarse, coarse_parts, fine_inverse
from estimation.engine.compiling import compiled
from estimation.engine.design import Design, LocalPrecision
from estimation.engine.priors import Hyper
from estimation.engine.terms import kronecker
from estimation.engine.vectors import Vector, single


class Blocks(NamedTuple):
    """For each area's block D of the precision, and its coupling C to the slopes."""

    inverses: Array  # (area, local, local)
    offsets: Array  # D⁻¹C: (area × local, slope)
    offsets_transposed: Array  # a copy, since XLA would otherwise make one at every iteration


class Preconditioner(NamedTuple):
    blocks: Blocks
    coarse: Coarse
    fine: dict[str, Array]  # for each term with a coarse basis, the inverse on the rest of its cells


def preconditioner(design: Design, hyper: Hyper, weights: Array) -> Preconditioner:
    local, factors = _priors(design, hyper)
    with serial_blas():
        # JAX returns at once, so the other core builds the rest meanwhile.
        blocks, absorbed = _area_blocks(design, local, weights)
        design, on_host, local, factors = jax.device_get((design, weights, local, factors))
        fine = {term.name: fine_inverse(term, factors[term.name], on_host) for term in design.shared if term.coarse}
        coarse = coarse_parts(design, local, factors, on_host, absorbed)
    return Preconditioner(blocks, *jax.device_put(single((coarse, fine))))


@compiled
def _priors(design: Design, hyper: Hyper) -> tuple[LocalPrecision, dict[str, list]]:
    return design.local_precision(hyper), {term.name: term.factor_precisions(hyper) for term in design.shared}


@compiled
def _area_blocks(design: Design, prior: LocalPrecision, weights: Array) -> tuple[Blocks, Array]:
    """With the sum of CᵀD⁻¹C."""
    local, (areas, periods, *_) = [], design.shape
    # Neighbouring terms that are constant in time are joined, since each pair of blocks costs compiling time.
    for _, alike in groupby(design.local, lambda term: term.steady or term.name):
        terms = list(alike)
        local.append((terms[0].bases[0], jnp.concatenate([kronecker(term.bases[1:]) for term in terms], axis=1)))
    slopes = [(slice(own.covariates[0], own.covariates[-1] + 1), kronecker(own.bases[1:])) for own in design.slopes]
    count = sum(math.prod(term.shape) for term in design.slopes)

    def for_area(absorbed: Array, area: tuple) -> tuple[Array, Any]:
        own, covariates, degree = area
        weighted = (own[..., None] * covariates[:, :, None, None]).reshape(periods, -1, covariates.shape[-1])
        grams = {
            (row, column): _gram(*local[row], weighted[..., :1] * local[column][0][:, None], local[column][1])
            for row, column in combinations_with_replacement(range(len(local)), 2)
        }
        block = jnp.block(
            [[grams[a, b] if a <= b else grams[b, a].T for b in range(len(local))] for a in range(len(local))]
        )
        crossed = [
            jnp.concatenate([_gram(*left, weighted[..., used], cells) for left in local]) for used, cells in slopes
        ]
        root = jnp.linalg.cholesky(block + (prior.rho * degree + 1 - prior.rho) * prior.inner)
        solved = solve_triangular(root, jnp.hstack([jnp.eye(len(root)), *crossed]), lower=True)
        rounded, whitened = solved.astype("float32"), solved[:, len(root) :]
        both = rounded[:, : len(root)].T @ rounded
        return absorbed + whitened.T @ whitened, (both[:, : len(root)], both[:, len(root) :])

    degrees = jnp.zeros(areas) if prior.graph is None else prior.graph.degrees
    absorbed, (inverses, offsets) = jax.lax.scan(
        for_area, jnp.zeros((count, count)), (weights, design.covariates, degrees)
    )
    offsets = offsets.reshape(areas * len(prior.inner), count)
    return Blocks(inverses, offsets, offsets.T), absorbed


def _gram(periods: Array, within: Array, weighted: Array, other_within: Array) -> Array:
    """Of two designs for one area. The first is a basis over periods times one within them. The other is `weighted`,
    the weights times its own columns as (period, cell, column), times a basis within periods."""
    gram = jnp.einsum("ck,tcu,cl->tkul", within, jnp.tensordot(periods, weighted, (0, 0)), other_within)
    return gram.reshape(math.prod(gram.shape[:2]), -1)


def precondition(design: Design, p: Preconditioner, residual: Vector) -> Vector:
    coarse, (areas, _, batch) = p.coarse, residual.local.shape
    by_pattern = (coarse.patterns.T @ residual.local.reshape(areas, -1)).reshape(-1, batch)
    solved = coarse.root_transposed @ (coarse.root @ jnp.vstack([by_pattern, coarse.to_shared.T @ residual.shared]))
    smooth = coarse.patterns @ solved[: len(by_pattern)].reshape(coarse.patterns.shape[1], -1)
    shared = coarse.to_shared @ solved[len(by_pattern) :] + coarse.cancelling @ (coarse.cancelling.T @ residual.shared)

    pull = residual.shared[coarse.slopes] - p.blocks.offsets_transposed @ residual.local.reshape(-1, batch)
    slopes = coarse.slopes_root.T @ (coarse.slopes_root @ pull)
    shared, position = shared.at[coarse.slopes].add(slopes), 0
    for term in design.shared:
        own = slice(position, position := position + math.prod(term.shape))
        if term.coarse:
            periods, groups, sexes, ages = term.shape[1:]
            inverse = p.fine[term.name].reshape(groups, sexes, periods, ages, periods, ages)
            fine = jnp.einsum("gsTAta,tgsar->TgsAr", inverse, residual.shared[own].reshape(*term.shape[1:], -1))
            shared = shared.at[own].add(fine.reshape(-1, batch))
    local = p.blocks.inverses @ residual.local + smooth.reshape(residual.local.shape)
    return Vector(local - (p.blocks.offsets @ slopes).reshape(local.shape), shared)
