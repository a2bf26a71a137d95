"""Noise whose covariance is the data's part of the posterior precision, Zᵀ W Z.

NumPy makes the random numbers: JAX's generator is slower on a CPU, and very slow to compile.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array

from estimation.engine.arrays import Values
from estimation.engine.design import as_batch
from estimation.engine.hessian import Hessian
from estimation.engine.latent import LatentModel
from estimation.engine.sum_weights import SumWeights
from estimation.engine.sweeps import through_cells
from estimation.engine.vectors import Vector, zeros

# A cell's deviate is a random byte: the mean of one of 256 equally likely slices of the normal, scaled to variance
# one. That is twenty times quicker to make, and every coefficient's noise is a sum of many.
_SLICE_MEANS = -np.diff(np.exp(-(scipy.special.ndtri(np.linspace(0, 1, 257)) ** 2) / 2))
_DEVIATE_OF_BYTE = (_SLICE_MEANS / _SLICE_MEANS.std()).astype("float32")


class White(NamedTuple):
    """A batch of independent standard normal deviates.

    Attributes
    ----------
    coefficients
        One for each coefficient.
    cells : (area, group, period, sex and age, batch)
        One for each cell, coded as a byte.
    groups : (area, group, 1, 1, batch)
        One for each group of each area, for the error that is common to its populations.
    rows : (area, row, batch)
        Where the observations are sums, one for each row, and none for the cells.
    """

    coefficients: Vector
    cells: np.ndarray
    groups: np.ndarray
    rows: np.ndarray


def white_noise(model: LatentModel, size: int, rng: np.random.Generator) -> White:
    """Draw a batch of `size` sets of deviates."""
    design = model.design
    areas, periods, groups, sexes, ages = design.shape
    example = zeros(design)
    local = rng.standard_normal((*example.local.shape, size), np.float32)
    shared = rng.standard_normal((*example.shared.shape, size), np.float32)
    if model.sums is not None:
        nothing = np.zeros(0, "float32")
        rows = rng.standard_normal((*model.sums.error.shape, size), np.float32)
        return White(Vector(local, shared), nothing, nothing, rows)
    by_group = rng.standard_normal((areas, groups, 1, 1, size), np.float32)
    shape = (areas, groups, periods, sexes * ages, size)
    count = math.prod(shape)
    cells = rng.bit_generator.random_raw(count // 8 + 1).view("uint8")[:count]
    return White(Vector(local, shared), cells.reshape(shape), by_group, np.zeros(0, "float32"))


def data_noise(hessian: Hessian, white: White, population_sd: Values | None = None) -> Vector:
    """Turn deviates z into a batch of Zᵀ W^½ z, whose covariance is Zᵀ W Z.

    Parameters
    ----------
    hessian
        Gives Z and W.
    white
        The deviates.
    population_sd : (area, period, group, sex, age), optional
        The standard error of each cell's log person-years. An error there moves the cell's gradient by its weight,
        which adds to the noise. Half of the errors' variance is common to an area's group, and half is the cell's.
    """
    weights = hessian.weights
    if isinstance(weights, SumWeights):
        return weights.from_rows(white.rows)
    common_sd = jnp.zeros_like(weights) if population_sd is None else weights * population_sd.astype("float32") / 2**0.5

    def noise(_: Array, chunk: tuple) -> Array:
        cell_sd, common_sd, cell_bytes, group_deviates = chunk
        deviates = jnp.asarray(_DEVIATE_OF_BYTE).at[cell_bytes].get(mode="promise_in_bounds")
        return as_batch(cell_sd) * deviates.swapaxes(0, 1) + as_batch(common_sd) * group_deviates.swapaxes(0, 1)

    nothing = jax.tree.map(jnp.zeros_like, white.coefficients)
    cell_sd = jnp.sqrt(weights + common_sd**2)
    return through_cells(hessian.design, nothing, noise, (cell_sd, common_sd, white.cells, white.groups))
