"""Noise whose covariance is the posterior precision, in its two parts.

NumPy makes the normal deviates: JAX's generator is slower on a CPU, and very slow to compile.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.inference.hessian import Hessian, as_batch
from estimation.inference.vectors import Vector, from_cells, prior_colour, prior_times, zeros
from estimation.models.priors import Hyper
from estimation.models.terms import Design


class White(NamedTuple):
    """A batch of standard normal deviates: for each coefficient, each cell, and each area's groups."""

    coefficients: Vector
    cells: np.ndarray
    groups: np.ndarray


def white_noise(design: Design, size: int, rng: np.random.Generator) -> White:
    areas, periods, groups, sexes, ages = design.shape
    shapes = [(*part.shape, size) for part in zeros(design)]
    shapes += [(periods, groups, sexes, ages, size, areas), (1, groups, 1, 1, size, areas)]
    local, shared, cells, by_group = (rng.standard_normal(shape, np.float32) for shape in shapes)
    return White(Vector(local, shared), cells, by_group)


def prior_noise(design: Design, hyper: Hyper, white: White) -> tuple[Vector, Vector]:
    """Draws from the prior; and Q times them, which has covariance Q."""
    draws = prior_colour(design, hyper, white.coefficients.astype("float64"))
    return draws, prior_times(design, hyper, draws).astype("float32")


def data_noise(h: Hessian, white: White, population_sd: Array | None = None) -> Vector:
    """With covariance Zᵀ W Z. An error in a cell's log person-years adds to that, moving its gradient by its
    curvature; half of the errors' variance is common to an area's group."""
    weights = as_batch(h.weights)
    if population_sd is None:
        return from_cells(h.design, jnp.sqrt(weights) * white.cells)
    half = weights * as_batch(population_sd).astype("float32") / 2**0.5
    return from_cells(h.design, jnp.sqrt(weights + half**2) * white.cells + half * white.groups)
