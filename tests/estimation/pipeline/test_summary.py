"""What a fit keeps of its draws."""

import numpy as np
import pytest
import xarray as xr

from estimation.core.strata import STANDARD_AGES
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_table
from estimation.pipeline.summary import summarize

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("rule", ["graduated", "chiang"])
def test_a_fits_compiled_tables_are_the_plain_ones(rule):
    """With more areas than are taken at once, and a last few left over."""
    shape = (1000, 19, 1, 1, len(STANDARD_AGES))
    dims = ("area", "group", "sex", "age")
    rates = (np.geomspace(3e-4, 0.2, shape[-1]) * np.random.default_rng(0).lognormal(0, 0.5, shape)).astype("float32")
    block = xr.Dataset(
        {"rates": (("draw", *dims), rates), "person_years": (dims, np.ones(shape[1:]))},
        {"group": ["all"], "sex": ["male"]},
    )
    summary = summarize(block, rule, lambda *_: 0.02)
    mx = rates.astype(float)
    ex = life_table(STANDARD_AGES, mx, years_lived(rule, STANDARD_AGES, mx, sex="male", growth=0.02)).ex
    assert np.abs(summary["draws"].sel(draw_age=0).to_numpy() - np.moveaxis(ex[..., 0], 0, -1)).max() < 1e-3
    assert np.abs(summary["upper"].to_numpy() - np.quantile(ex, 0.975, axis=0, method="weibull")).max() < 1e-3
