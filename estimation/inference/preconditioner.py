"""An approximate inverse of the posterior precision: a two-level additive Schwarz method (Toselli and Widlund 2005).

It is the sum of exact inverses on overlapping parts: each area's own coefficients, the coarse effects, and the fine
part of any large shared term. It is built in double precision, and applied in single.
"""

import math
from itertools import groupby
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular

from estimation.inference.coarse import Coarse, coarse_inverse, fine_inverse
from estimation.inference.vectors import Vector, single
from estimation.models.compiling import compiled
from estimation.models.design import Design, LocalPrecision
from estimation.models.priors import Hyper
from estimation.models.terms import kronecker
from estimation.threads import serial_blas


class Preconditioner(NamedTuple):
    blocks: Array  # (area, local, local)
    coarse: Coarse
    fine: dict[str, Array]  # for each term with a coarse basis, the inverse on the rest of its cells


def preconditioner(design: Design, hyper: Hyper, weights: Array) -> Preconditioner:
    with serial_blas():
        blocks, *priors = _area_blocks(design, hyper, weights)
        design, on_host, (local, factors) = jax.device_get((design, weights, priors))
        fine = {term.name: fine_inverse(term, factors[term.name], on_host) for term in design.shared if term.coarse}
        coarse = coarse_inverse(design, local, factors, on_host)
    return Preconditioner(blocks, *jax.device_put(single((coarse, fine))))


@compiled
def _area_blocks(design: Design, hyper: Hyper, weights: Array) -> tuple[Array, LocalPrecision, dict[str, list[Array]]]:
    """Their inverses, and the prior's parts."""
    prior, columns = design.local_precision(hyper), []
    # Neighbouring terms that are constant in time are joined, since each pair of blocks costs compiling time.
    for _, alike in groupby(design.local, lambda term: term.shape[1] == 1 or term.name):
        terms = list(alike)
        columns.append((terms[0].bases[0], jnp.concatenate([kronecker(term.bases[1:]) for term in terms], axis=1)))

    def for_area(area: tuple[Array, Array]) -> Array:
        own, degree = area[0].reshape(design.shape[1], -1), area[1]
        block = jnp.block([[_gram(own, *left, *right) for right in columns] for left in columns])
        root = jnp.linalg.cholesky(block + (prior.rho * degree + 1 - prior.rho) * prior.inner)
        root = solve_triangular(root, jnp.eye(len(root)), lower=True).astype("float32")
        return root.T @ root

    blocks = jax.lax.map(for_area, (weights, jnp.zeros(len(weights)) if prior.graph is None else prior.graph.degrees))
    return blocks, prior, {term.name: term.factor_precisions(hyper) for term in design.shared}


def _gram(weights: Array, periods: Array, within: Array, other_periods: Array, other_within: Array) -> Array:
    """For one area's (period, cell) `weights`, and two designs, each a basis over periods times one within them."""
    sums = jnp.einsum("Tc,Ttu->tcu", weights, periods[:, :, None] * other_periods[:, None])
    gram = jnp.einsum("ck,tcul->tkul", within, sums[..., None] * other_within[:, None])
    return gram.reshape(math.prod(gram.shape[:2]), -1)


def precondition(design: Design, p: Preconditioner, residual: Vector) -> Vector:
    (patterns, to_shared, root, transposed), (areas, _, batch) = p.coarse, residual.local.shape
    by_pattern = (patterns.T @ residual.local.reshape(areas, -1)).reshape(-1, batch)
    coarse = transposed @ (root @ jnp.concatenate([by_pattern, to_shared.T @ residual.shared]))
    smooth = patterns @ coarse[: len(by_pattern)].reshape(np.shape(patterns)[1], -1)
    shared, position = to_shared @ coarse[len(by_pattern) :], 0
    for term in design.shared:
        own = slice(position, position := position + math.prod(term.shape))
        if term.coarse:
            periods, groups, sexes, ages = term.shape[1:]
            inverse = p.fine[term.name].reshape(groups, sexes, periods, ages, periods, ages)
            fine = jnp.einsum("gsTAta,tgsar->TgsAr", inverse, residual.shared[own].reshape(*term.shape[1:], -1))
            shared = shared.at[own].add(fine.reshape(-1, batch))
    return Vector(p.blocks @ residual.local + smooth.reshape(residual.local.shape), shared)
