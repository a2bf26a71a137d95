"""The covariates of the models of change, smoothed; and the merged units of Ezzati et al. (2008)."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.bundling.covariates import SAMPLED, by_county, county_graph, read_by_county, smooth_shares
from estimation.geography.areas import counties, states
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.preparation.grouping import suggest_groups
from estimation.preparation.reference import COVARIATE_YEARS

_PERCENT = 100
_WHITE = 0
_SMALLEST_MERGED_UNIT = 10_000


def build_drivers(sources: Path, target: Path) -> None:
    """Write shares of the whole county, by year. They are not centered, since a split is about their trends."""
    by_year = [person_years_by_group([year], ["all"]).sum(axis=(2, 3)) for year in COVARIATE_YEARS]
    samples = np.stack(by_year, axis=1) * SAMPLED
    graph = county_graph()
    table = pd.DataFrame(
        index=pd.MultiIndex.from_product([COVARIATE_YEARS, counties().index], names=["year", "county"])
    )
    for name, yearly_shares in _published_shares(sources).items():
        # The smoother takes (county, year, group), and here there is one group.
        smoothed = smooth_shares(by_county(*yearly_shares)[..., None], samples, graph)
        table[name] = smoothed[..., 0].T.ravel()
    table.round(3).astype("float32").reset_index().to_parquet(target, index=False, compression="zstd")


def build_merged_units(sources: Path, target: Path) -> None:
    """Write units of at least 10,000 men and 10,000 women each, where their state allows."""
    units = pd.concat(suggest_groups(state, _SMALLEST_MERGED_UNIT, of_each_sex=True) for state in states().index)
    units[["fips", "group"]].to_csv(target, index=False)


def _published_shares(sources: Path) -> dict[str, list[pd.Series]]:
    """For each covariate, give its shares by county in each of the covariates' years."""

    def yearly(file: str, column: str, divisor: float = 1) -> list[pd.Series]:
        table = read_by_county(sources, file)
        return [table[column][table["year"] == year] / divisor for year in COVARIATE_YEARS]

    recent = read_by_county(sources, "county_complete")
    older = read_by_county(sources, "cty_covariates")
    return {
        "college": [
            older["frac_coll_plus2000"],
            recent["bachelors_2010"] / _PERCENT,
            recent["bachelors_2017"] / _PERCENT,
        ],
        "poverty": yearly("saipe_pov", "poverty_all", _PERCENT),
        "manufacturing": yearly("manufacturing_2000_2010_2015", "manufacturing"),
        "unemployment": yearly("bls_laus_covs", "percent_unemployment", _PERCENT),
        # We hold no later share.
        "single_parents": [older[f"singleparent_share{min(year, 2010)}"] for year in COVARIATE_YEARS],
        "foreign_born": _foreign_born(read_by_county(sources, "factfinder_fb"), recent["foreign_born_2010"] / _PERCENT),
    }


def _foreign_born(by_race: pd.DataFrame, in_2010: pd.Series) -> list[pd.Series]:
    """We hold the whole county's share for 2010 alone. Other years move as its White people's share does."""
    white = by_race[by_race["race"] == _WHITE].groupby([pd.Grouper(level=0), "year"])["fb"].last().unstack()
    in_2010 = in_2010.groupby(level=0).last()
    return [(in_2010 + white[year] - white[2010]).clip(0, 1) for year in COVARIATE_YEARS]
