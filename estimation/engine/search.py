"""Newton steps for the hyperparameters, bounded and damped, and the rule for when to stop.

The caller owns the loop: `begin`, then `assess` the derivatives at the search's position, and `advance` until an
assessment has settled. Vectors here have one entry for each number among the hyperparameters, as `flattened` orders
them.

Examples
--------
Climb a parabola whose top is at a log σ of −1.

>>> from estimation.engine.axes import Shape
>>> from estimation.engine.terms import local_term
>>> search = begin([local_term("area", Shape(9, 1, 1, 1, 1))], {"area.log_sd": np.asarray(-3.0)})
>>> while not (found := assess(search, 1e4 * (-1 - search.position), np.array([[1e4]]), np.zeros(1))).settled:
...     search = advance(search, found)
>>> search.position.round(2).tolist()
[-1.0]
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.engine.arrays import consecutive_slices
from estimation.engine.errors import ModelError
from estimation.engine.hyperpriors import Hyper, Role
from estimation.engine.terms import Term

# Twice as long for a ρ, which acts like a log variance.
_LONGEST_STEP = 1.0
# The search has settled once the next step is within a share of each hyperparameter's posterior standard deviation.
# The share widens after the first few steps, because in a national fit inexact solves leave noise in the weakest terms.
_FIRST_SHARE = 0.25
_WIDEST_SHARE = 1.0
_STRICT_STEPS = 3
# However well it is known, 1% of a standard deviation changes no estimate or interval that is printed.
_NEGLIGIBLE_STEP = 0.01
# Near σ = 0 the average information vanishes, though the true curvature in log σ stays near 2.
_LOG_SD_CURVATURE = 2.0
# An effect of 0.4% on a rate changes nothing, and below it the solves' errors outweigh a national fit's gradient.
LOWEST_LOG_SD = -5.5


def flattened(hyper: Hyper) -> np.ndarray:
    """Join hyperparameters into one vector, in the order of their names, as JAX's `ravel_pytree` does."""
    return np.concatenate([np.ravel(np.asarray(hyper[name], float)) for name in sorted(hyper)])


def unflattened(flat: np.ndarray, like: Hyper) -> dict[str, np.ndarray]:
    """Undo `flattened`, for hyperparameters of the same names and shapes as `like`."""
    names = sorted(like)
    slices = consecutive_slices(np.size(like[name]) for name in names)
    return {name: flat[entries].reshape(np.shape(like[name])) for name, entries in zip(names, slices, strict=True)}


@dataclass(frozen=True)
class Search:
    """The state of a search. Every array is (entry,).

    Attributes
    ----------
    position
        The hyperparameters.
    visited
        How many positions there have been, this one included.
    last_step
        The step that led here, before it was damped.
    damping
        The share of each entry's step that is taken.
    is_log_sd
        Whether each entry is a log standard deviation.
    longest_step
        The farthest that each may move at once.
    floor
        The least that each may be.
    """

    position: np.ndarray
    visited: int
    last_step: np.ndarray
    damping: np.ndarray
    is_log_sd: np.ndarray
    longest_step: np.ndarray
    floor: np.ndarray


@dataclass(frozen=True)
class Assessment:
    """What the derivatives at one position say.

    Attributes
    ----------
    covariance : (entry, entry)
        The hyperparameters' posterior covariance, if this position is the top.
    information : (entry, entry)
        The log posterior's curvature. An entry that presses against its floor is cut off from the others.
    gradient : (entry,)
        The log posterior's gradient, and zero for such an entry.
    distance
        The length of Newton's step, as a multiple of the longest that counts as none.
    """

    covariance: np.ndarray
    information: np.ndarray
    gradient: np.ndarray
    distance: float

    @property
    def settled(self) -> bool:
        return self.distance < 1


def begin(terms: Sequence[Term], start: Hyper) -> Search:
    """Start a search for these terms' hyperparameters."""
    if not start:
        raise ModelError("The model has no hyperparameters to search for. Fit it with `held_at`.")

    def among(names: list[str]) -> np.ndarray:
        return flattened({name: np.full(np.shape(value), name in names) for name, value in start.items()}) > 0

    is_rho = among([name for term in terms for name in term.names_of(Role.LOGIT_RHO)])
    # A term with a ρ has no floor: its σ is of the steps between neighbors, which add up.
    unlinked = [term for term in terms if not term.names_of(Role.LOGIT_RHO)]
    has_floor = among([name for term in unlinked for name in term.names_of(Role.LOG_SD)])
    position = flattened(start)
    return Search(
        position=position,
        visited=1,
        last_step=np.zeros_like(position),
        damping=np.ones_like(position),
        is_log_sd=among([name for term in terms for name in term.names_of(Role.LOG_SD)]),
        longest_step=np.where(is_rho, 2 * _LONGEST_STEP, _LONGEST_STEP),
        floor=np.where(has_floor, LOWEST_LOG_SD, -np.inf),
    )


def assess(search: Search, gradient: np.ndarray, average: np.ndarray, prior_second: np.ndarray) -> Assessment:
    """Judge how far the search's position is from the top.

    Parameters
    ----------
    search
        Its state.
    gradient : (entry,)
        That of the log posterior.
    average : (entry, entry)
        The marginal likelihood's average information. Noise may have left it with negative eigenvalues.
    prior_second : (entry,)
        The second derivatives of the hyperpriors' log densities.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(average.astype(float))
    information = (eigenvectors * np.maximum(eigenvalues, 0)) @ eigenvectors.T
    information += np.diag(np.where(search.is_log_sd, _LOG_SD_CURVATURE, 0) - prior_second)
    covariance = np.linalg.inv(information)

    # What presses against its floor stays there, and pulls on nothing else.
    is_free = (search.position > search.floor) | (gradient > 0)
    information = np.where(np.outer(is_free, is_free) | np.eye(len(is_free), dtype=bool), information, 0)
    gradient = np.where(is_free, gradient, 0)

    share = np.clip(_FIRST_SHARE * search.visited / _STRICT_STEPS, _FIRST_SHARE, _WIDEST_SHARE)
    allowed = np.maximum(share * np.sqrt(np.diag(covariance)), _NEGLIGIBLE_STEP)
    distance = float(np.abs(np.linalg.solve(information, gradient) / allowed).max())
    return Assessment(covariance, information, gradient, distance)


def advance(search: Search, assessment: Assessment) -> Search:
    """Take one step."""
    step = _bounded_step(assessment, search.longest_step)
    # A step that turns back shows that the curvature was underestimated.
    has_turned = step * search.last_step < -0.5 * search.last_step**2
    damping = np.where(has_turned, search.damping / 2, np.minimum(search.damping * 1.3, 1))
    position = np.maximum(search.position + damping * step, search.floor)
    return replace(search, position=position, visited=search.visited + 1, last_step=step, damping=damping)


def _bounded_step(assessment: Assessment, longest: np.ndarray) -> np.ndarray:
    """Find Newton's step, with curvature added to whichever entries it would move too far."""
    information = assessment.information.copy()
    while True:
        step = np.linalg.solve(information, assessment.gradient)
        is_too_far = np.abs(step) > longest
        if not is_too_far.any():
            return step
        information += np.diag(is_too_far / np.diag(np.linalg.inv(information)) / 4)
