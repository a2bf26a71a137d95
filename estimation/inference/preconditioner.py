"""An inverse of the posterior precision that is exact but for the links between neighbouring areas.

Each area has its own block, and the effects that all areas share have a Schur complement. It is built in
double precision, and applied in single.
"""

import math
from itertools import groupby
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import block_diag, solve_triangular

from estimation.inference.vectors import Vector, single
from estimation.models.compiling import compiled
from estimation.models.priors import Hyper
from estimation.models.terms import Design, Term, kronecker


class Preconditioner(NamedTuple):
    """For area blocks D, their coupling C to the coarse shared effects, and the Schur complement S."""

    blocks: Array  # D⁻¹: (area, local, local)
    coupling: Array  # D⁻¹C: (area, local, coarse)
    coupling_transposed: Array  # a copy, since XLA would otherwise make one at every iteration
    schur_root: Array  # R, with RᵀR = S⁻¹
    to_coarse: Array  # (shared, coarse)
    fine: dict[str, Array]  # for each term with a coarse basis, the inverse on the rest of its cells


class _Columns(NamedTuple):
    """Consecutive columns of the design: a basis over periods times one over the cells within a period."""

    periods: Array
    within: Array
    covariate: np.ndarray  # of each column of `within`


def _columns(terms: list[Term]) -> list[_Columns]:
    """Neighbouring terms that are constant in time are joined, since each pair of blocks costs compiling time."""
    each = []
    for term in terms:
        periods, *rest = term.coarse or term.bases
        for covariate in term.covariates or (0,):
            within = kronecker(rest)
            each.append(_Columns(periods, within, np.full(within.shape[1], covariate)))
    joined: list[_Columns] = []
    for constant, alike in groupby(each, lambda block: block.periods.shape[1] == 1):
        blocks = list(alike)
        if constant:
            cells = jnp.concatenate([block.within for block in blocks], axis=1)
            blocks = [_Columns(blocks[0].periods, cells, np.concatenate([block.covariate for block in blocks]))]
        joined += blocks
    return joined


def _local_gram(weights: Array, local: _Columns, other: _Columns) -> Array:
    """For one area, whose `weights` are (period, cell, covariate), each already times that covariate."""
    sums = jnp.einsum("Tcm,Ttu->tcum", weights, local.periods[:, :, None] * other.periods[:, None])
    gram = jnp.einsum("ck,tcul->tkul", local.within, sums[..., other.covariate] * other.within[:, None])
    return gram.reshape(math.prod(gram.shape[:2]), -1)


def _shared_gram(weights: Array, left: _Columns, right: _Columns) -> Array:
    """`weights` are (covariate, covariate, period, cell), summed over areas."""
    sums = jnp.einsum("mnTc,Ttu->mntuc", weights, left.periods[:, :, None] * right.periods[:, None])
    gram = jnp.einsum("kltuc,ck,cl->tkul", sums[left.covariate][:, right.covariate], left.within, right.within)
    return gram.reshape(math.prod(gram.shape[:2]), -1)


def _inverse_root(matrices: Array) -> Array:
    root = jnp.linalg.cholesky(matrices)
    return solve_triangular(root, jnp.broadcast_to(jnp.eye(root.shape[-1]), root.shape), lower=True)


def _inverse(matrices: Array) -> Array:
    root = _inverse_root(matrices)
    return root.mT @ root


@compiled
def preconditioner(design: Design, hyper: Hyper, weights: Array) -> Preconditioner:
    graph, linked, own = design.local_precision(hyper)
    local, shared, (areas, periods, *_) = _columns(design.local), _columns(design.shared), design.shape

    def for_area(area: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        weights, covariates, degree = area
        weighted = (weights[..., None] * covariates[:, :, None, None]).reshape(periods, -1, covariates.shape[-1])
        block = jnp.block([[_local_gram(weighted[..., :1], a, b) for b in local] for a in local])
        crossed = jnp.block([[_local_gram(weighted, a, b) for b in shared] for a in local])
        return _inverse(block + own + degree * linked), crossed

    degrees = jnp.zeros(areas) if graph is None else graph.degrees
    blocks, crossed = jax.lax.map(for_area, (weights, design.covariates, degrees))
    with_pair = jnp.einsum("jtgm,jtgn,jtgsa->mntgsa", design.covariates, design.covariates, weights)
    with_pair = with_pair.reshape(*with_pair.shape[:3], -1)
    data = jnp.block([[_shared_gram(with_pair, a, b) for b in shared] for a in shared])

    priors, restrictions = [], []
    for term in design.shared:
        precisions = term.factor_precisions(hyper)
        if term.coarse:
            precisions[1:] = [basis.T @ q @ basis for basis, q in zip(term.coarse, precisions[1:], strict=True)]
        priors.append(kronecker(precisions))
        restrictions.append(kronecker(term.coarse) if term.coarse else jnp.eye(math.prod(term.shape)))
    coupling = blocks @ crossed
    schur = block_diag(*priors) + data - jnp.tensordot(crossed, coupling, ((0, 1), (0, 1)))
    fine = {term.name: _fine_inverse(term, hyper, weights) for term in design.shared if term.coarse}
    transposed = coupling.reshape(-1, len(schur)).T
    return single(Preconditioner(blocks, coupling, transposed, _inverse_root(schur), block_diag(*restrictions), fine))


def _fine_inverse(term: Term, hyper: Hyper, weights: Array) -> Array:
    """(group, sex, period × age, period × age): the inverse of the term's own block, less its coarse part."""
    assert term.coarse
    constant, period, group, sex, age = term.factor_precisions(hyper)
    total = jnp.einsum("jtgsa->gsta", weights).reshape(len(group), len(sex), -1)
    prior = jnp.einsum("g,s,ab->gsab", jnp.diag(group), jnp.diag(sex), constant * jnp.kron(period, age))
    block = prior + total[..., None] * jnp.eye(total.shape[-1])
    smooth = jnp.kron(term.coarse[0], term.coarse[3])
    return _inverse(block) - smooth @ _inverse(smooth.T @ block @ smooth) @ smooth.T


def precondition(design: Design, p: Preconditioner, residual: Vector) -> Vector:
    flat = residual.local.reshape(-1, residual.local.shape[-1])
    reduced = p.to_coarse.T @ residual.shared - p.coupling_transposed @ flat
    coarse = p.schur_root.T @ (p.schur_root @ reduced)
    shared, position = p.to_coarse @ coarse, 0
    for term in design.shared:
        own = slice(position, position := position + math.prod(term.shape))
        if term.coarse:
            periods, groups, sexes, ages = term.shape[1:]
            inverse = p.fine[term.name].reshape(groups, sexes, periods, ages, periods, ages)
            fine = jnp.einsum("gsTAta,tgsar->TgsAr", inverse, residual.shared[own].reshape(*term.shape[1:], -1))
            shared = shared.at[own].add(fine.reshape(-1, shared.shape[-1]))
    return Vector(p.blocks @ residual.local - p.coupling @ coarse, shared)
