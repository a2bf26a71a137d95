"""Each county's urban class and share in group quarters, and what the race correction needs to know of it."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.bundling.census_series import census_totals
from estimation.bundling.public_counts import read_counts
from estimation.geography.areas import VALDEZ_CORDOVA, counties, renamed, state_code
from estimation.inputs.populations.filling import PopulationFiller
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.source import is_unassigned

# The Indian Health Service's delivery areas take in the whole of these states.
_WHOLLY_SERVED = ["AK", "CT", "NV", "OK", "SC"]
# AIAN ratios in and outside those areas (Jim et al. 2014, AJPH 104:S295).
_RATIO_INSIDE = 1.20
_RATIO_OUTSIDE = 1.82


def build_traits(sources: Path, target: Path) -> None:
    """Write a row for each county."""
    deaths = _likely_deaths(read_counts(sources, "counties-1999-2016"))
    is_served = _in_delivery_areas(sources)
    excess = np.where(is_served, _RATIO_INSIDE, _RATIO_OUTSIDE) - 1
    traits = {
        "urban_class": _urban_classes(sources),
        "group_quarters": _share_in_group_quarters(sources).round(2),
        # Scaled so that, over the nation's recorded deaths, the excess of the ratio over 1 is kept.
        "aian_excess": (excess / np.average(excess, weights=deaths["aian"])).round(2),
        "aian_dense": is_served.astype(int),
        "latino_dense": _have_the_first_half(deaths["latino"]).astype(int),
    }
    pd.DataFrame(traits, index=counties().index).to_csv(target)


def _urban_classes(sources: Path) -> pd.Series:
    table = pd.read_excel(sources / "geography/NCHSURCodes2013.xlsx")
    codes = table["FIPS code"].map("{:05d}".format).replace(renamed())
    return table["2013 code"].groupby(codes).last()[counties().index].astype(int)


def _share_in_group_quarters(sources: Path) -> pd.Series:
    """Give the mean of the shares in 2010 and 2020."""
    census = census_totals(sources).rename(VALDEZ_CORDOVA).groupby(level=0).sum(numeric_only=True)
    shares = [census[f"GQESTIMATES{year}"] / census[f"POPESTIMATE{year}"] for year in (2010, 2020)]
    return pd.concat(shares, axis=1).mean(axis=1).reindex(counties().index)


def _in_delivery_areas(sources: Path) -> np.ndarray:
    served = pd.read_csv(sources / "geography/prcda.csv", dtype=str, encoding="utf-8-sig").query("prcda2017 == '1'")
    codes = (served["state"].map(state_code) + served["county"]).replace(renamed())
    whole_states = [state_code(state) for state in _WHOLLY_SERVED]
    return counties().index.isin(codes) | counties().index.str[:2].isin(whole_states)


def _likely_deaths(by_group: Dataset) -> pd.DataFrame:
    """Total the deaths by county and group. A hidden count is taken at the nation's rate, within its range."""
    rows, _ = PopulationFiller(by_group).filled(by_group.counts[~is_unassigned(by_group.counts)])
    stratum = ["group", "sex", "age_from"]
    national = rows[rows["least"] > 0].groupby(stratum)[["least", "person_years"]].sum()
    rows = rows.join((national["least"] / national["person_years"]).rename("rate"), on=stratum)
    likely = (rows["rate"] * rows["person_years"]).clip(rows["least"], rows["most"])
    return likely.groupby([rows["area"], rows["group"]]).sum().unstack().reindex(counties().index).fillna(0)


def _have_the_first_half(deaths: pd.Series) -> pd.Series:
    """Mark the counties with the most deaths, up to half of them all, as Arias et al. (2016) do."""
    deaths = deaths.sort_values(ascending=False)
    return deaths.cumsum() - deaths < deaths.sum() / 2
