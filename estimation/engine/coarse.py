"""The small parts of the preconditioner, built in NumPy, which needs no compiling.

The coarse effects are the shared ones, and each local coefficient along a few smooth patterns over the map. Those
can nearly cancel each other, and so are what each area's own block cannot solve.
"""

import math
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack

from estimation.core.errors import InputError
from estimation.engine.design import Design, LocalPrecision
from estimation.engine.priors import Graph
from estimation.engine.terms import Term
from estimation.engine.vectors import unpack_shared

_AREAS_TO_A_PATTERN, _MOST_PATTERNS = 96, 24


class Coarse(NamedTuple):
    """Its coefficients are by pattern and local column, and then the shared ones."""

    patterns: Any  # (area, pattern)
    to_shared: Any  # (shared, coarse shared)
    root: Any  # R, with RᵀR the inverse of the precision
    root_transposed: Any  # a copy, since XLA would otherwise make one at every iteration
    slopes: Any  # their positions among the shared coefficients
    slopes_root: Any  # the same, once each area has offset them
    cancelling: Any  # (shared, direction), whitened


class _Columns(NamedTuple):
    """Of the design: some covariates or patterns, times a basis over periods, times one within them."""

    covariates: slice
    periods: np.ndarray
    within: np.ndarray
    positions: np.ndarray


def _kronecker(matrices: Any) -> np.ndarray:
    return reduce(np.kron, matrices)


def _patterns(graph: Graph | None, weights: np.ndarray) -> np.ndarray:
    """Orthonormal: a constant over the areas that are not padding, and the Laplacian's smoothest eigenvectors."""
    real = weights.reshape(len(weights), -1).any(axis=1) | (False if graph is None else graph.degrees >= 1)
    count = min(len(weights) // _AREAS_TO_A_PATTERN, _MOST_PATTERNS)
    smoothest = [] if graph is None else graph.eigenvectors.T[1:count]
    return np.linalg.qr(np.column_stack([real.astype(float), *smoothest]))[0]


def _pair_weights(covariates: np.ndarray, patterns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(covariate or pattern, the same, period, cell): the weights times each pair, summed over areas."""
    (areas, periods, groups, sexes, ages), count = weights.shape, covariates.shape[-1] + patterns.shape[1]
    sums = np.empty((count, count, periods, groups, sexes * ages))
    for period, group in np.ndindex(periods, groups):
        values = np.hstack([covariates[:, period, group], patterns]).T
        own = weights[:, period, group].reshape(areas, -1)
        sums[:, :, period, group] = [(values * row) @ own for row in values]
    return sums.reshape(count, count, periods, -1)


def _gram(pairs: np.ndarray, left: _Columns, right: _Columns) -> np.ndarray:
    over_time = left.periods[:, :, None] * right.periods[:, None]
    sums = np.tensordot(pairs[left.covariates, right.covariates], over_time, (2, 0))
    gram = np.tensordot(sums, left.within[:, :, None] * right.within[:, None], (2, 0))
    return gram.transpose(0, 2, 4, 1, 3, 5).reshape(left.positions.size, -1)


def coarse_parts(
    design: Design, local: LocalPrecision, factors: dict[str, list], weights: np.ndarray, absorbed: Any
) -> Coarse:
    """`absorbed` is how much of the slopes' precision the areas' own coefficients take. It is awaited last."""
    patterns, columns = _patterns(local.graph, weights), []
    count, width, position = patterns.shape[1], len(local.inner), 0
    for term in design.local:
        positions = width * np.arange(count)[:, None] + np.arange(position, position := position + term.width)
        columns.append(_Columns(slice(-count, None), term.bases[0], _kronecker(term.bases[1:]), positions.ravel()))
    linked = np.zeros((count, count)) if local.graph is None else local.graph.laplacian_between(patterns)
    priors = [np.kron(linked, local.rho * local.inner) + np.kron(np.eye(count), (1 - local.rho) * local.inner)]
    restrictions, position = [], count * width
    for term in design.shared:
        (first, *rest), (periods, *within) = factors[term.name], term.coarse or term.bases
        if term.coarse:
            rest = [basis.T @ q @ basis for basis, q in zip(term.coarse, rest, strict=True)]
        priors.append(_kronecker([first, *rest]))
        restrictions.append(_kronecker(term.coarse) if term.coarse else np.eye(math.prod(term.shape)))
        own, positions = slice(term.covariates[0], term.covariates[-1] + 1), position + np.arange(len(priors[-1]))
        columns.append(_Columns(own, periods, _kronecker(within), positions))
        position += len(positions)

    precision, pairs = block_diag(*priors), _pair_weights(design.covariates, patterns, weights)
    for left, right in combinations_with_replacement(columns, 2):
        gram = _gram(pairs, left, right)
        precision[np.ix_(left.positions, right.positions)] += gram
        if left is not right:
            precision[np.ix_(right.positions, left.positions)] += gram.T
    to_shared = block_diag(*restrictions)
    slopes = np.concatenate([np.zeros(0, int), *(own.positions for own in columns if own.covariates.start > 0)])
    of_slopes, root = precision[np.ix_(slopes, slopes)], _inverse_root(precision)
    slopes_root = _inverse_root(of_slopes - np.asarray(absorbed))
    slopes = to_shared[:, slopes - count * width].argmax(axis=0)
    return Coarse(patterns, to_shared, root, root.T, slopes, slopes_root, _cancelling(design, factors))


def _cancelling(design: Design, factors: dict[str, list]) -> np.ndarray:
    """The directions in which a term with a coefficient for every cell undoes the other shared levels.

    No rate changes along them, so their precision is the prior's alone.
    """
    size = sum(math.prod(term.shape) for term in design.shared)
    large = next((term for term in design.shared if term.coarse), None)
    others = [term for term in design.shared if term.covariates == (0,) and not term.coarse]
    if large is None or not others:
        return np.zeros((size, 0))
    cells = np.hstack([_kronecker(term.bases) for term in others])
    directions, position = np.zeros((size, cells.shape[1])), 0
    parts = unpack_shared(design, directions)
    parts[large.name][:] = -cells.reshape(parts[large.name].shape)
    for term in others:
        own = np.eye(term.width, cells.shape[1], position)
        parts[term.name][:], position = own.reshape(parts[term.name].shape), position + term.width
    pulled = np.einsum("Mm,Tt,Gg,Ss,Aa,mtgsar->MTGSAr", *factors[large.name], -parts[large.name], optimize=True)
    precision = cells.T @ pulled.reshape(cells.shape) + block_diag(*(_kronecker(factors[term.name]) for term in others))
    return directions @ _inverse_root(precision).T


def fine_inverse(term: Term, factors: list, weights: np.ndarray) -> np.ndarray:
    """(group, sex, period × age, period × age): the inverse of the term's own block, less its coarse part."""
    assert term.coarse
    constant, period, group, sex, age = factors
    total = np.einsum("jtgsa->gsta", weights).reshape(len(group), len(sex), -1)
    prior = np.einsum("g,s,ab->gsab", np.diag(group), np.diag(sex), constant * np.kron(period, age))
    block, smooth = prior + total[..., None] * np.eye(total.shape[-1]), np.kron(term.coarse[0], term.coarse[3])
    return np.linalg.inv(block) - smooth @ np.linalg.inv(smooth.T @ block @ smooth) @ smooth.T


def _inverse_root(matrix: np.ndarray) -> np.ndarray:
    if not matrix.size:
        return matrix
    root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise unfittable()
    return np.ascontiguousarray(lapack.dtrtri(root, lower=True, overwrite_c=True)[0], "float32")


def unfittable() -> InputError:
    return InputError(
        "The model cannot be fitted to these counts.",
        "Look them over with `life-atlas check`: populations far too small or too large are the usual cause.",
    )
