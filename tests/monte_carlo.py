"""Tolerances for figures that come from random draws.

A seed does not fix a fit's draws, since processors round differently and a chain soon magnifies that. So a test must
pass for nearly any seed: it allows any real difference that it expects, plus ERRORS Monte Carlo standard errors.
"""

import numpy as np
from scipy.stats import norm

# A normal error passes this once in 16,000 times.
ERRORS = 4


def error_of_mean(draws):
    """From the effective sample size of each row, whose halves are two chains."""
    from numpyro.diagnostics import effective_sample_size

    draws = np.asarray(draws)
    effective = effective_sample_size(draws.T.reshape(2, -1, len(draws)))
    return draws.std(axis=1) / np.sqrt(effective.clip(max=draws.shape[1]))


def error_of_limit(count):
    """Of a 95% limit from the percentiles of so many independent draws, in standard deviations."""
    return np.sqrt(0.025 * 0.975 / count) / norm.pdf(norm.ppf(0.975))


def relative_error_of_width(count):
    """Of the distance between two such limits."""
    return np.sqrt(2) * error_of_limit(count) / (2 * norm.ppf(0.975))


def relative_error_of_sd(count):
    return 1 / np.sqrt(2 * count)
