"""Noise whose covariance is the posterior precision, in its two parts.

NumPy makes the random numbers: JAX's generator is slower on a CPU, and very slow to compile.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.stats import norm

from estimation.engine.design import Design, as_batch
from estimation.engine.hessian import Hessian
from estimation.engine.sweeps import through_cells
from estimation.engine.vectors import Vector, zeros

# A cell's deviate is a random byte: the mean of one of 256 equally likely slices of the normal, scaled to variance
# one. That is twenty times quicker to make, and every coefficient's noise is a sum of many.
_SLICES = -np.diff(norm.pdf(norm.ppf(np.linspace(0, 1, 257))))
_SLICES = (_SLICES / _SLICES.std()).astype("float32")


class White(NamedTuple):
    """A batch of standard normal deviates: for each coefficient, each cell, and each area's groups."""

    coefficients: Vector
    cells: np.ndarray
    groups: np.ndarray


def white_noise(design: Design, size: int, rng: np.random.Generator) -> White:
    areas, periods, groups, sexes, ages = design.shape
    shapes = [*((*part.shape, size) for part in zeros(design)), (areas, groups, 1, 1, size)]
    local, shared, by_group = (rng.standard_normal(shape, np.float32) for shape in shapes)
    shape = (areas, groups, periods, sexes * ages, size)
    cells = rng.bit_generator.random_raw(math.prod(shape) // 8 + 1).view("uint8")[: math.prod(shape)]
    return White(Vector(local, shared), cells.reshape(shape), by_group)


def data_noise(h: Hessian, white: White, population_sd: Array | None = None) -> Vector:
    """With covariance Zᵀ W Z. An error in a cell's log person-years adds to that, moving its gradient by its
    curvature; half of the errors' variance is common to an area's group."""
    half = jnp.zeros_like(h.weights) if population_sd is None else h.weights * population_sd.astype("float32") / 2**0.5

    def noise(_: Array, own: tuple) -> Array:
        sd, half, cells, groups = own
        deviates = jnp.asarray(_SLICES).at[cells].get(mode="promise_in_bounds")
        return as_batch(sd) * deviates.swapaxes(0, 1) + as_batch(half) * groups.swapaxes(0, 1)

    nothing = jax.tree.map(jnp.zeros_like, white.coefficients)
    return through_cells(h.design, nothing, noise, (jnp.sqrt(h.weights + half**2), half, white.cells, white.groups))
