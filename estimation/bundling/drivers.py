"""The covariates of the models of change, smoothed; and the merged units of Ezzati et al. (2008)."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.bundling.covariates import SAMPLED, by_county, county_graph, read_by_county, smooth_shares
from estimation.geography.areas import counties, states
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.preparation.grouping import suggest_groups
from estimation.preparation.reference import COVARIATE_YEARS


def build_drivers(sources: Path, target: Path) -> None:
    """Shares of the whole county, not centred, since their trends are what a split is about."""

    def yearly(name: str, column: str, divisor: float = 1) -> list[pd.Series]:
        table = read_by_county(sources, name)
        return [table[column][table["year"] == year] / divisor for year in COVARIATE_YEARS]

    complete, older = (read_by_county(sources, name) for name in ("county_complete", "cty_covariates"))
    born = read_by_county(sources, "factfinder_fb")
    series = {
        "college": [older["frac_coll_plus2000"], complete["bachelors_2010"] / 100, complete["bachelors_2017"] / 100],
        "poverty": yearly("saipe_pov", "poverty_all", 100),
        "manufacturing": yearly("manufacturing_2000_2010_2015", "manufacturing"),
        "unemployment": yearly("bls_laus_covs", "percent_unemployment", 100),
        # We hold no later share.
        "single_parents": [older[f"singleparent_share{min(year, 2010)}"] for year in COVARIATE_YEARS],
        "foreign_born": _foreign_born(born, complete["foreign_born_2010"] / 100),
    }
    people = np.stack([person_years_by_group([year], ["all"]).sum(axis=(2, 3)) for year in COVARIATE_YEARS], axis=1)
    index, graph = (
        pd.MultiIndex.from_product([COVARIATE_YEARS, counties().index], names=["year", "county"]),
        county_graph(),
    )
    table = {
        name: smooth_shares(by_county(*own)[..., None], people * SAMPLED, graph)[..., 0].T.ravel()
        for name, own in series.items()
    }
    pd.DataFrame(table, index).round(3).astype("float32").reset_index().to_parquet(
        target, index=False, compression="zstd"
    )


def _foreign_born(by_race: pd.DataFrame, in_2010: pd.Series) -> list[pd.Series]:
    """We hold the whole county's share for 2010 alone. Other years move as its White people's share does."""
    white = by_race[by_race["race"] == 0].groupby([pd.Grouper(level=0), "year"])["fb"].last().unstack()
    in_2010 = in_2010.groupby(level=0).last()
    return [(in_2010 + white[year] - white[2010]).clip(0, 1) for year in COVARIATE_YEARS]


def build_merged_units(sources: Path, target: Path) -> None:
    """Each of at least 10,000 men and 10,000 women, where its state allows."""
    groups = pd.concat(suggest_groups(state, 10_000, of_each_sex=True) for state in states().index)
    groups[["fips", "group"]].to_csv(target, index=False)
