"""The rates of several strata together."""

import numpy as np
import xarray as xr

from estimation.core.strata import BOTH, SEXES

# Keeps a weighted mean defined where nobody lives.
_NOBODY = 1e-4


def shares_of(person_years: np.ndarray, axis: int) -> np.ndarray:
    """Give the weight of each part along an axis. Where nobody lives, they are equal."""
    weights = np.maximum(person_years, _NOBODY)
    return weights / weights.sum(axis=axis, keepdims=True)


def pooled(rates: np.ndarray, person_years: np.ndarray, axis: int) -> np.ndarray:
    """Give the rate of the parts along an axis together, Σ m·P / Σ P, in each draw.

    `rates` have the draw first and `person_years` lack it, so count `axis` from the end.
    """
    weights = shares_of(person_years, axis).astype(rates.dtype)
    return np.einsum("d...k,...k->d...", np.moveaxis(rates, axis, -1), np.moveaxis(weights, axis, -1))


def pooled_over(block: xr.Dataset, dimension: str, label: str) -> xr.Dataset:
    """Pool all the areas of a block, or both its sexes, under one label.

    Its `person_years` are added. Every other variable is a rate, with one more axis in front, such as the draw.
    """
    people = block["person_years"]
    axis = people.dims.index(dimension) - people.ndim
    variables = {"person_years": people.sum(dimension).expand_dims({dimension: [label]}).transpose(*people.dims)}
    for name, rates in block.drop_vars("person_years").items():
        together = pooled(rates.to_numpy(), people.to_numpy(), axis)
        variables[str(name)] = xr.DataArray(np.expand_dims(together, axis), dims=rates.dims)
    return xr.Dataset(variables)


def with_both_sexes(block: xr.Dataset) -> xr.Dataset:
    if list(block["sex"].values) != list(SEXES):
        return block
    return xr.concat([block, pooled_over(block, "sex", BOTH)], "sex")
