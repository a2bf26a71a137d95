"""Pooling within a block: labeled draws of `rates`, with their `person_years`."""

import numpy as np
import xarray as xr

from estimation.core.strata import BOTH, SEXES
from estimation.lifetables.pooling import pooled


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
    both = pooled_over(block, "sex", BOTH)
    variables = {}
    for name, by_sex in block.items():
        axis = by_sex.get_axis_num("sex")
        # In the same order in memory, which joining the two would lose.
        joined = np.empty_like(by_sex.to_numpy(), shape=[*by_sex.shape[:axis], 3, *by_sex.shape[axis + 1 :]])
        joined.swapaxes(0, axis)[:-1] = by_sex.to_numpy().swapaxes(0, axis)
        joined.swapaxes(0, axis)[-1:] = both[name].to_numpy().swapaxes(0, axis)
        variables[name] = by_sex.dims, joined
    return xr.Dataset(variables, {**block.drop_vars("sex").coords, "sex": [*SEXES, BOTH]})
