"""Rounding for what is bundled."""

import numpy as np


def three_figures(values: np.ndarray) -> np.ndarray:
    unit = 10.0 ** (np.floor(np.log10(np.maximum(values, 1))) - 2)
    return np.round(values / unit) * unit
