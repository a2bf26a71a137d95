"""Each county's births in calendar years, from the Census Bureau's for years that end on June 30."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.bundling.census_series import census_totals
from estimation.geography.areas import VALDEZ_CORDOVA, counties, counties_in, renamed
from estimation.inputs.populations.bundled import anchor_weights

# A vintage's first year is three months. Its last is a projection, which is used only where no later vintage follows.
_YEARS_OF_VINTAGE = {2009: range(2001, 2009), 2020: range(2011, 2020), 2024: range(2021, 2025)}
_BEDFORD_CITY = {"51515": "51019"}
_CONNECTICUT = "09"
_YEARS_FOR_SHARES = [2017, 2018, 2019]


def calendar_births(sources: Path, years: Sequence[int]) -> np.ndarray:
    """Give (county, year) births: straight lines between the years that are known, and level beyond them."""
    tables = []
    for vintage, held in _YEARS_OF_VINTAGE.items():
        table = census_totals(sources, vintage)[[f"BIRTHS{year}" for year in held]].set_axis(held, axis=1)
        tables.append(table.rename(renamed() | VALDEZ_CORDOVA | _BEDFORD_CITY).groupby(level=0).sum())
    births = pd.concat(tables, axis=1).astype(float)

    # The last vintage has Connecticut's planning regions, so its counties keep their shares of the state.
    members = counties_in([_CONNECTICUT])
    before = births.loc[members, _YEARS_FOR_SHARES].sum(axis=1)
    recent = list(_YEARS_OF_VINTAGE[2024])
    births.loc[members, recent] = np.outer(before / before.sum(), births.loc[f"{_CONNECTICUT}000", recent])

    # A year that ends in June is centered on January 1, and a calendar year half a year later.
    weights = anchor_weights([year + 0.5 for year in years], list(births.columns))
    return births.loc[counties().index].to_numpy() @ weights
