"""Newton steps for the hyperparameters, bounded and damped, and the rule for when to stop."""

from typing import Any

import numpy as np

from estimation.engine.priors import Hyper

# Twice as long for a ρ, which acts like a log variance.
_LONGEST_STEP = 1.0
# The next step, as a share of each hyperparameter's posterior standard deviation: at first, and at most. It widens
# because in a national fit, inexact solves leave noise in the weakest terms.
_SETTLED, _STRICT_STEPS = (0.25, 1.0), 3
# However well it is known, 1% of a standard deviation changes no estimate or interval that is printed.
_NEGLIGIBLE_STEP = 0.01
# Near σ = 0 the average information vanishes, though the true curvature in log σ stays near 2.
_LOG_SD_CURVATURE = 2.0
# An effect of 0.4% on a rate changes nothing, and below it the solves' errors outweigh a national fit's gradient.
LOWEST_LOG_SD = -5.5


def flattened(hyper: Hyper) -> np.ndarray:
    """In the order of `ravel_pytree`."""
    return np.concatenate([np.ravel(np.asarray(hyper[name], float)) for name in sorted(hyper)])


class Search:
    """Each `look` at the derivatives says whether the search has settled; if not, `move` takes a step."""

    def __init__(self, start: Hyper) -> None:
        self._like, self.position, self.looks = start, flattened(start), 0
        names = np.array([name for name in sorted(start) for _ in range(np.size(start[name]))])
        terms, is_rho = np.char.partition(names, ".")[:, 0], np.char.endswith(names, "rho")
        self._is_sd, self._longest = np.char.endswith(names, "log_sd"), _LONGEST_STEP * (1 + is_rho)
        # A term with a ρ has no floor: its σ is of the steps between neighbours, which add up.
        self._lowest = np.where(self._is_sd & ~np.isin(terms, terms[is_rho]), LOWEST_LOG_SD, -np.inf)
        self._damping, self._previous = np.ones(len(names)), np.zeros(len(names))

    def named(self, flat: np.ndarray) -> dict[str, Any]:
        names = sorted(self._like)
        parts = np.split(flat, np.cumsum([np.size(self._like[name]) for name in names])[:-1])
        return {name: part.reshape(np.shape(self._like[name])) for name, part in zip(names, parts, strict=True)}

    def look(self, gradient: np.ndarray, average: np.ndarray, prior_curvatures: np.ndarray) -> bool:
        """`average` is the likelihood's information. Sets `covariance`, and `distance` in settled steps."""
        self.looks += 1
        values, vectors = np.linalg.eigh(average.astype(float))
        information = (vectors * np.maximum(values, 0)) @ vectors.T
        information += np.diag(_LOG_SD_CURVATURE * self._is_sd - prior_curvatures)
        self.covariance = np.linalg.inv(information)
        self._information, self._gradient = self._without_floored(information, gradient)
        share = np.clip(_SETTLED[0] * self.looks / _STRICT_STEPS, *_SETTLED)
        allowed = np.maximum(share * np.sqrt(np.diag(self.covariance)), _NEGLIGIBLE_STEP)
        self.distance = float(np.abs(np.linalg.solve(self._information, self._gradient) / allowed).max())
        return self.distance < 1

    def move(self) -> None:
        step = self._bounded_step()
        # A step that turns back shows that the curvature was underestimated.
        turned = step * self._previous < -0.5 * self._previous**2
        self._damping = np.where(turned, self._damping / 2, np.minimum(self._damping * 1.3, 1))
        self.position, self._previous = np.maximum(self.position + self._damping * step, self._lowest), step

    def _without_floored(self, information: np.ndarray, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What presses against its floor stays there, and pulls on nothing else."""
        free = (self.position > self._lowest) | (gradient > 0)
        return information * (np.outer(free, free) | np.eye(len(free), dtype=bool)), gradient * free

    def _bounded_step(self) -> np.ndarray:
        """Newton's step, with curvature added to whichever hyperparameters it would move too far."""
        information = self._information.copy()
        while (too_far := np.abs(step := np.linalg.solve(information, self._gradient)) > self._longest).any():
            information += np.diag(too_far / np.diag(np.linalg.inv(information)) / 4)
        return step
