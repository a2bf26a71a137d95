"""Whether a fit can be trusted, as each method of sampling reports it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Hyperparameters = Mapping[str, Any]
"""By name: a number, or a list of numbers."""


@dataclass(frozen=True)
class LaplaceDiagnostics:
    """How a Laplace fit went.

    Attributes
    ----------
    converged
        Whether the search for hyperparameters settled, and every linear solve reached its tolerance.
    hyperparameter_steps
        The Newton steps that the search took.
    iterations_per_solve
        The most conjugate-gradient iterations that any batch of draws needed.
    hyperparameter_sd
        The posterior standard deviation of each hyperparameter.
    """

    converged: bool
    hyperparameter_steps: int
    iterations_per_solve: int
    hyperparameter_sd: Hyperparameters


@dataclass(frozen=True)
class NutsDiagnostics:
    """How chains of the No-U-Turn sampler went. R-hat and effective draws are those of life expectancy.

    Attributes
    ----------
    converged
        Whether R-hat, the share of divergences and the energy fraction are all within their limits.
    highest_r_hat
        The worst rank-normalized R-hat (Vehtari et al. 2021).
    fewest_effective_draws
        The smallest effective sample size.
    divergences
        The steps whose trajectory diverged.
    longest_paths
        The steps that were cut short at the deepest tree allowed.
    lowest_energy_fraction
        The worst chain's E-BFMI (Betancourt 2016).
    mean_steps
        Leapfrog steps for each step of a chain, on average.
    hyperparameter_sd
        The posterior standard deviation of each hyperparameter, for one fit of a model made of terms.
    """

    converged: bool
    highest_r_hat: float
    fewest_effective_draws: float
    divergences: int
    longest_paths: int
    lowest_energy_fraction: float
    mean_steps: float
    hyperparameter_sd: Hyperparameters = field(default_factory=dict)

    @classmethod
    def worst_of(cls, fits: Sequence["NutsDiagnostics"]) -> "NutsDiagnostics":
        """Sum up several fits, such as one for each state, by the worst of each figure."""
        return cls(
            converged=all(fit.converged for fit in fits),
            highest_r_hat=max(fit.highest_r_hat for fit in fits),
            fewest_effective_draws=min(fit.fewest_effective_draws for fit in fits),
            divergences=sum(fit.divergences for fit in fits),
            longest_paths=sum(fit.longest_paths for fit in fits),
            lowest_energy_fraction=min(fit.lowest_energy_fraction for fit in fits),
            mean_steps=max(fit.mean_steps for fit in fits),
        )


Diagnostics = LaplaceDiagnostics | NutsDiagnostics


@dataclass(frozen=True)
class PredictiveSummary:
    """How the counts compare with deaths simulated from the fit.

    Attributes
    ----------
    rows_inside
        The share of the counts that lie within their 95% predictive intervals.
    totals_inside, totals
        How many of the totals by state, period and sex do, and how many there are.
    """

    rows_inside: float
    totals_inside: int
    totals: int
