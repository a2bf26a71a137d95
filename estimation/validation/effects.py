"""What the race correction and calibration do to the estimates (Dwyer-Lindgren et al. 2022, figures 4.4 and 4.5)."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
import xarray as xr

from estimation.adjustment.adjuster import Adjuster
from estimation.adjustment.misreporting import RaceCorrection
from estimation.core.strata import STANDARD_AGES
from estimation.geography.areas import NATION
from estimation.lifetables.blocks import pooled_over, with_both_sexes
from estimation.lifetables.growth import open_band_growth
from estimation.pipeline.sampling.sampler import Sampled
from estimation.pipeline.summary import summarize
from estimation.preparation.grid import Prepared

STAGES = ("modelled", "corrected", "calibrated")


def adjustment_effects(prepared: Prepared, sampled: Mapping[str, Sampled], draws: int, seed: int) -> pd.DataFrame:
    """Tabulate life expectancy at birth in the last period after each of `STAGES`, for each unit and their whole."""
    places = prepared.main.places
    periods = prepared.main.axes.periods
    whole = places.states[0] if len(places.states) == 1 else NATION
    growth = partial(open_band_growth, "graduated", STANDARD_AGES[-1], periods[-1])
    log_rates = {name: posterior.log_rates for name, posterior in sampled.items()}
    columns = {}
    for stage in STAGES:
        correction = RaceCorrection() if stage != "modelled" and prepared.by_group else None
        adjuster = Adjuster(prepared, dict(log_rates), correction, draws, seed, calibrate=stage == "calibrated")
        blocks = [block.assign(rates=block["rates"].mean("draw")) for _, block in adjuster.blocks(len(periods) - 1)]
        # Only the point estimate is wanted, so the mean stands for every draw.
        units = xr.concat(blocks, "area")
        units = units.assign(rates=units["rates"].expand_dims(draw=2))
        together = with_both_sexes(xr.concat([units, pooled_over(units, "area", whole)], "area"))
        both_sexes = together.isel(sex=[-1])
        columns[stage] = summarize(both_sexes, "graduated", growth)["estimate"].isel(age=0).to_series()
    table = pd.DataFrame(columns).reset_index().assign(period=str(periods[-1]))
    if whole == NATION and not places.is_national:
        # A few states together are no area that has a name.
        return table[table["area"] != NATION]
    return table
