"""The small parts of the preconditioner, built in NumPy, which needs no compiling.

The coarse effects are the shared ones, and each local coefficient along a few smooth patterns over the map. Those
can nearly cancel each other, and so are what each area's own block cannot solve.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack

from estimation.engine.arrays import Values, consecutive_slices
from estimation.engine.design import Design, LocalPrecision
from estimation.engine.errors import unfittable
from estimation.engine.graphs import Graph
from estimation.engine.terms import CONSTANT, Term
from estimation.engine.vectors import local_slices, shared_slices

_AREAS_TO_A_PATTERN = 96
_MOST_PATTERNS = 24
_NO_ROUGHNESS = 1e-9
SharedPriors = Mapping[str, Sequence[Values]]
"""For each shared term, the five Kronecker factors of its prior precision."""


class Coarse(NamedTuple):
    """The inverses of H on the effects that span areas.

    The coarse effects are in this order: each pattern times each local coefficient, and then the shared terms'. Those
    are a term's coefficients, or its values at the knots of its `coarse` bases.

    Attributes
    ----------
    patterns : (area, pattern)
        Orthonormal patterns over the map.
    to_shared : (shared coefficient, shared coarse effect)
        Takes the shared coarse effects to coefficients.
    root : (coarse effect, coarse effect)
        R, where Rᵀ R is the inverse of the coarse effects' precision.
    root_transposed
        A copy, since XLA would otherwise make one at every iteration.
    slopes : (slope,)
        The positions of the slopes among the shared coefficients.
    slopes_root : (slope, slope)
        The same as `root` for the slopes alone, once each area has offset them.
    canceling : (shared coefficient, direction)
        Directions in which shared terms undo each other, scaled so that their precision is the identity.
    """

    patterns: Values
    to_shared: Values
    root: Values
    root_transposed: Values
    slopes: Values
    slopes_root: Values
    canceling: Values


class _Columns(NamedTuple):
    """One term's coarse effects, as columns of Z: each of some multipliers, times two bases."""

    multipliers: slice  # Among the covariates followed by the patterns.
    over_time: Values  # (period, knot)
    within_period: np.ndarray  # (group × sex × age, coefficient)
    positions: np.ndarray  # Among the coarse effects.


def coarse_parts(
    design: Design, local_prior: LocalPrecision, shared_priors: SharedPriors, weights: np.ndarray, absorbed: Values
) -> Coarse:
    """Form and invert the precision of the coarse effects.

    Parameters
    ----------
    design, local_prior, shared_priors, weights
        The parts of H, as in `Hessian`, in NumPy arrays.
    absorbed : (slope, slope)
        How much of the slopes' precision the areas' own coefficients take. JAX may still be computing it, so it is
        used last.
    """
    patterns = _patterns(local_prior.graph, weights)
    pattern_count = patterns.shape[1]
    first_shared = pattern_count * len(local_prior.inner)
    shared_blocks = [_coarse_prior(term, shared_priors[term.name]) for term in design.shared]
    shared_columns = _shared_columns(design, consecutive_slices(map(len, shared_blocks), first_shared))

    precision = block_diag(_prior_of_patterns(local_prior, patterns), *shared_blocks)
    pair_weights = _pair_weights(design.covariates, patterns, weights)
    columns = [*_local_columns(design, pattern_count), *shared_columns.values()]
    for left, right in combinations_with_replacement(columns, 2):
        gram = _gram(pair_weights, left, right)
        precision[np.ix_(left.positions, right.positions)] += gram
        if left is not right:
            precision[np.ix_(right.positions, left.positions)] += gram.T

    to_shared = block_diag(*(_kronecker(term.coarse) if term.coarse else np.eye(term.size) for term in design.shared))
    slopes = np.array([position for term in design.slopes for position in shared_columns[term.name].positions], int)
    slopes_precision = precision[np.ix_(slopes, slopes)]
    root = inverse_root(precision)
    return Coarse(
        patterns=patterns,
        to_shared=to_shared,
        root=root,
        root_transposed=root.T,
        slopes=to_shared[:, slopes - first_shared].argmax(axis=0),
        slopes_root=inverse_root(slopes_precision - np.asarray(absorbed)),
        canceling=_canceling(design, shared_priors),
    )


def _kronecker(matrices: Iterable[Values]) -> np.ndarray:
    return reduce(np.kron, map(np.asarray, matrices))


def _patterns(graph: Graph | None, weights: np.ndarray) -> np.ndarray:
    """Make orthonormal a constant over the areas that are not padding, and the Laplacian's smoothest eigenvectors."""
    is_real = weights.reshape(len(weights), -1).any(axis=1)
    smoothest: Iterable[Values] = []
    if graph is not None:
        is_real = is_real | (np.asarray(graph.degrees) >= 1)
        count = min(len(weights) // _AREAS_TO_A_PATTERN, _MOST_PATTERNS)
        # In a connected map the first is that constant. With Alaska apart, the first two are the two parts' own.
        first = int(np.count_nonzero(np.asarray(graph.eigenvalues) < _NO_ROUGHNESS) < 2)
        smoothest = graph.eigenvectors.T[first : first + max(count - 1, 0)]
    return np.linalg.qr(np.column_stack([is_real.astype(float), *smoothest])).Q


def _prior_of_patterns(prior: LocalPrecision, patterns: np.ndarray) -> np.ndarray:
    """Form (ρ Pᵀ L P + (1 − ρ) I) ⊗ inner, for the patterns P."""
    count = patterns.shape[1]
    linked = np.zeros((count, count)) if prior.graph is None else prior.graph.laplacian_between(patterns)
    return np.kron(linked, prior.rho * prior.inner) + np.kron(np.eye(count), (1 - prior.rho) * prior.inner)


def _coarse_prior(term: Term, factors: Sequence[Values]) -> np.ndarray:
    """Form the prior precision of a shared term's coarse effects."""
    first, *rest = factors
    if term.coarse:
        rest = [basis.T @ factor @ basis for basis, factor in zip(term.coarse, rest, strict=True)]
    return _kronecker([first, *rest])


def _local_columns(design: Design, pattern_count: int) -> list[_Columns]:
    width = sum(term.width for term in design.local)
    positions = np.arange(pattern_count * width).reshape(pattern_count, width)
    slices = local_slices(design)
    patterns = slice(-pattern_count, None)
    return [
        _Columns(patterns, term.bases[0], _kronecker(term.bases[1:]), positions[:, slices[term.name]].ravel())
        for term in design.local
    ]


def _shared_columns(design: Design, slices: list[slice]) -> dict[str, _Columns]:
    columns = {}
    for term, effects in zip(design.shared, slices, strict=True):
        over_time, *within_period = term.coarse or term.bases
        positions = np.arange(effects.start, effects.stop)
        columns[term.name] = _Columns(term.covariate_slice, over_time, _kronecker(within_period), positions)
    return columns


def _pair_weights(covariates: Values, patterns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sum over areas the weights times each pair of multipliers: (multiplier, multiplier, period, cell within it)."""
    areas, periods, groups, sexes, ages = weights.shape
    count = covariates.shape[-1] + patterns.shape[1]
    sums = np.empty((count, count, periods, groups, sexes * ages))
    for period, group in np.ndindex(periods, groups):
        multipliers = np.hstack([covariates[:, period, group], patterns]).T
        by_area = weights[:, period, group].reshape(areas, -1)
        sums[:, :, period, group] = [(multipliers * multiplier) @ by_area for multiplier in multipliers]
    return sums.reshape(count, count, periods, -1)


def _gram(pair_weights: np.ndarray, left: _Columns, right: _Columns) -> np.ndarray:
    """Compute Aᵀ W B, for the columns A and B."""
    over_time = left.over_time[:, :, None] * right.over_time[:, None]
    sums = np.tensordot(pair_weights[left.multipliers, right.multipliers], over_time, (2, 0))
    gram = np.tensordot(sums, left.within_period[:, :, None] * right.within_period[:, None], (2, 0))
    return gram.transpose(0, 2, 4, 1, 3, 5).reshape(left.positions.size, -1)


def _canceling(design: Design, shared_priors: SharedPriors) -> np.ndarray:
    """Find the directions in which the term with a coefficient for every cell undoes the other shared levels.

    No rate changes along them, so their precision is the prior's alone.
    """
    size = sum(term.size for term in design.shared)
    large = next((term for term in design.shared if term.coarse), None)
    others = [term for term in design.shared if term.covariates == CONSTANT and not term.coarse]
    if large is None or not others:
        return np.zeros((size, 0))
    # Each direction raises one of the others' coefficients by one, and lowers the large term by its effect.
    effects = np.hstack([_kronecker(term.bases) for term in others])
    rows = shared_slices(design)
    directions = np.zeros((size, effects.shape[1]))
    directions[rows[large.name]] = -effects
    for term, columns in zip(others, consecutive_slices(term.size for term in others), strict=True):
        directions[rows[term.name], columns] = np.eye(term.size)

    by_axis = np.ascontiguousarray(effects).reshape(*large.shape, -1)
    pulled = np.einsum("Mm,Tt,Gg,Ss,Aa,mtgsar->MTGSAr", *shared_priors[large.name], by_axis, optimize=True)
    of_others = block_diag(*(_kronecker(shared_priors[term.name]) for term in others))
    return directions @ inverse_root(effects.T @ pulled.reshape(effects.shape) + of_others).T


def fine_inverse(term: Term, factors: Sequence[Values], weights: np.ndarray) -> np.ndarray:
    """Invert a term's own block B of H, less the part that its coarse bases S cover: B⁻¹ − S (Sᵀ B S)⁻¹ Sᵀ.

    Each group and sex is solved apart, so the result is (group, sex, period × age, period × age).
    """
    assert term.coarse
    constant, period, group, sex, age = factors
    total = np.einsum("jtgsa->gsta", weights).reshape(len(group), len(sex), -1)
    prior = np.einsum("g,s,ab->gsab", np.diag(group), np.diag(sex), constant * np.kron(period, age))
    block = prior + total[..., None] * np.eye(total.shape[-1])
    smooth = np.kron(term.coarse[0], term.coarse[3])
    return np.linalg.inv(block) - smooth @ np.linalg.inv(smooth.T @ block @ smooth) @ smooth.T


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    """Find R, in single precision, such that Rᵀ R is the matrix's inverse. The matrix is overwritten."""
    if not matrix.size:
        return matrix
    root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise unfittable()
    inverse, _ = lapack.dtrtri(root, lower=True, overwrite_c=True)
    return np.ascontiguousarray(inverse, "float32")
