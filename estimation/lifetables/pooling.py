"""The rates of several strata together."""

import xarray as xr

from estimation.adjustment.calibration import pooled
from estimation.strata import BOTH, SEXES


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
