"""The rates of several strata together."""

import numpy as np
import xarray as xr

from estimation.core.strata import BOTH, SEXES

# Keeps a weighted mean defined where nobody lives.
_NOBODY = 1e-4


def pooled(rates: np.ndarray, person_years: np.ndarray, axis: int) -> np.ndarray:
    """The rate of the parts together. `person_years` lacks the draws' axis, so count `axis` from the end."""
    weights = np.maximum(person_years, _NOBODY)
    weights = (weights / weights.sum(axis=axis, keepdims=True)).astype(rates.dtype)
    return np.einsum("d...k,...k->d...", np.moveaxis(rates, axis, -1), np.moveaxis(weights, axis, -1))


def pooled_over(block: xr.Dataset, dim: str, label: str) -> xr.Dataset:
    """`rates` and `person_years` of all the areas, or both sexes, together, under one label."""
    rates, people = block["rates"], block["person_years"]
    axis = rates.dims.index(dim) - rates.ndim
    together = pooled(rates.to_numpy(), people.to_numpy(), axis)
    return (
        xr.Dataset({"rates": ([d for d in rates.dims if d != dim], together), "person_years": people.sum(dim)})
        .expand_dims({dim: [label]})
        .transpose(*rates.dims)
    )


def with_both_sexes(block: xr.Dataset) -> xr.Dataset:
    if list(block["sex"].values) != list(SEXES):
        return block
    return xr.concat([block, pooled_over(block, "sex", BOTH)], "sex")
