"""The posterior precision H = Q + Zᵀ W Z, applied and solved without ever being formed.

The preconditioner inverts H exactly, but for the links between neighbouring areas: each area has its own
block, and the effects that all share have a Schur complement. It is built in double precision and applied,
like H, in single, which is ample for tolerances above 1 in 10,000. Vectors here are batches.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import block_diag, solve_triangular

from estimation.inference.vectors import Vector, pack, unpack
from estimation.models.priors import Graph, Hyper, Leroux
from estimation.models.terms import Design, Term, kronecker

MOST_ITERATIONS = 400
Tree = TypeVar("Tree")


class Hessian(NamedTuple):
    """The local prior is L ⊗ `linked` + I ⊗ `own`, for the Laplacian L of `graph`."""

    design: Design
    weights: Array
    graph: Graph | None
    linked: Array
    own: Array
    shared_factors: dict[str, list[Array]]


class Preconditioner(NamedTuple):
    """For area blocks D, their coupling C to the coarse shared effects, and the Schur complement S."""

    blocks: Array  # D⁻¹: (area, local, local)
    coupling: Array  # D⁻¹C: (area, local, coarse)
    coupling_transposed: Array  # a copy, since XLA would otherwise make one at every iteration
    schur_root: Array  # R, with RᵀR = S⁻¹
    to_coarse: Array  # (shared, coarse)
    fine: dict[str, Array]  # for each term with a coarse basis, the inverse on the rest of its cells


def _single(tree: Tree) -> Tree:
    return jax.tree.map(lambda x: x.astype("float32") if jnp.issubdtype(x.dtype, jnp.floating) else x, tree)


def _local_prior(design: Design, hyper: Hyper) -> tuple[Graph | None, Array, Array]:
    graph, linked, own = None, [], []
    for term in design.local:
        across, rho = term.factors[0], jnp.zeros(())
        if isinstance(across, Leroux):
            graph, rho = across.graph, across.rho(hyper)
        linked.append(rho * term.inner_precision(hyper))
        own.append((1 - rho) * term.inner_precision(hyper))
    return graph, block_diag(*linked), block_diag(*own)


def _factor_precisions(term: Term, hyper: Hyper) -> list[Array]:
    first, *rest = (factor.precision(hyper) for factor in term.factors)
    return [first / term.scale(hyper) ** 2, *rest]


def hessian(design: Design, hyper: Hyper, weights: Array) -> Hessian:
    factors = {term.name: _factor_precisions(term, hyper) for term in design.shared}
    return _single(Hessian(design, weights, *_local_prior(design, hyper), factors))


def times(h: Hessian, batch: Vector) -> Vector:
    parts = jax.vmap(partial(unpack, h.design), -1, -1)(batch)
    cells, transposed = jax.vjp(h.design.batch_of_log_rates, parts)
    (data,) = transposed(cells * jnp.transpose(h.weights, (1, 2, 3, 4, 0))[..., None, :])
    for name, factors in h.shared_factors.items():
        data[name] += jnp.einsum("Mm,Tt,Gg,Ss,Aa,mtgsar->MTGSAr", *factors, parts[name])
    product = jax.vmap(partial(pack, h.design), -1, -1)(data)
    local = product.local + jnp.einsum("kl,jlr->jkr", h.own, batch.local)
    if h.graph is not None:
        local += jnp.einsum("kl,jlr->jkr", h.linked, h.graph.laplacian_times(batch.local))
    return Vector(local, product.shared)


def _gram(weights: Array, left: Term, right: Term) -> Array:
    """(..., left coefficient, right coefficient) sums over (..., period, group, sex, age) weights."""
    pairs = [jnp.einsum("ca,cb->cab", a, b) for a, b in zip(left.bases, right.bases, strict=True)]
    sums = jnp.einsum("...tgsa,tTU,gGH,sSR,aAB->...TGSAUHRB", weights, *pairs)
    return sums.reshape(*weights.shape[:-4], math.prod(sums.shape[-8:-4]), -1)


def _inverse_root(matrices: Array) -> Array:
    root = jnp.linalg.cholesky(matrices)
    return solve_triangular(root, jnp.broadcast_to(jnp.eye(root.shape[-1]), root.shape), lower=True)


def _inverse(matrices: Array) -> Array:
    root = _inverse_root(matrices)
    return root.mT @ root


def preconditioner(design: Design, hyper: Hyper, weights: Array) -> Preconditioner:
    graph, linked, own = _local_prior(design, hyper)
    blocks = jnp.block([[_gram(weights, a, b) for b in design.local] for a in design.local]) + own
    if graph is not None:
        blocks += graph.degrees[:, None, None] * linked
    blocks = _inverse(blocks)

    coarse = [replace(term, bases=term.coarse or term.bases) for term in design.shared]
    columns = [(term, index) for term in coarse for index in term.covariates]
    covariates = design.covariates[..., None, None, :]
    with_covariate = jnp.moveaxis(weights[..., None] * covariates, -1, 0)
    with_pair = jnp.einsum("mjtgsa,jtgn->mntgsa", with_covariate, design.covariates)
    crossed = jnp.block([[_gram(with_covariate[m], a, b) for b, m in columns] for a in design.local])
    data = jnp.block([[_gram(with_pair[m, n], a, b) for b, n in columns] for a, m in columns])

    restrictions = [[jnp.eye(term.shape[0]), *(term.coarse or map(jnp.eye, term.shape[1:]))] for term in design.shared]
    priors = [
        kronecker([r.T @ q @ r for r, q in zip(restriction, _factor_precisions(term, hyper), strict=True)])
        for term, restriction in zip(design.shared, restrictions, strict=True)
    ]
    coupling = blocks @ crossed
    schur = block_diag(*priors) + data - jnp.tensordot(crossed, coupling, ((0, 1), (0, 1)))
    to_coarse = block_diag(*map(kronecker, restrictions))
    fine = {term.name: _fine_inverse(term, hyper, weights) for term in design.shared if term.coarse}
    return _single(
        Preconditioner(blocks, coupling, coupling.reshape(-1, len(schur)).T, _inverse_root(schur), to_coarse, fine)
    )


def _fine_inverse(term: Term, hyper: Hyper, weights: Array) -> Array:
    """(group, sex, period × age, period × age): the inverse of the term's own block, less its coarse part."""
    assert term.coarse
    constant, period, group, sex, age = _factor_precisions(term, hyper)
    total = jnp.einsum("jtgsa->gsta", weights).reshape(len(group), len(sex), -1)
    prior = jnp.einsum("g,s,ab->gsab", jnp.diag(group), jnp.diag(sex), constant * jnp.kron(period, age))
    block = prior + total[..., None] * jnp.eye(total.shape[-1])
    smooth = jnp.kron(term.coarse[0], term.coarse[3])
    return _inverse(block) - smooth @ _inverse(smooth.T @ block @ smooth) @ smooth.T


def _precondition(design: Design, p: Preconditioner, residual: Vector) -> Vector:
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


@jax.jit
def solve(h: Hessian, p: Preconditioner, batch: Vector, guess: Vector, tolerance: float = 2e-3) -> tuple[Vector, Array]:
    """H⁻¹ b for each vector b, by conjugate gradients (Hestenes and Stiefel 1952), and the iterations taken."""
    target = tolerance**2 * batch.dot(_precondition(h.design, p, batch))

    def ratio(top: Array, bottom: Array) -> Array:
        return jnp.where(bottom > 0, top / bottom, 0)

    def step(state: tuple) -> tuple:
        x, residual, direction, size, iterations = state
        curved = times(h, direction)
        length = ratio(size, direction.dot(curved))
        x, residual = x.plus(direction, length), residual.plus(curved, -length)
        steepest = _precondition(h.design, p, residual)
        new_size = residual.dot(steepest)
        return x, residual, steepest.plus(direction, ratio(new_size, size)), new_size, iterations + 1

    def unfinished(state: tuple) -> Array:
        return ((state[3] > target) & (target > 0)).any() & (state[4] < MOST_ITERATIONS)

    residual = batch.plus(times(h, guess), -1.0)
    direction = _precondition(h.design, p, residual)
    x, *_, iterations = jax.lax.while_loop(unfinished, step, (guess, residual, direction, residual.dot(direction), 0))
    return x, jnp.asarray(iterations)
