"""Small reference tables: national age schedules, misclassification ratios, and county traits."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.bundling.census_series import census_totals
from estimation.core.strata import ALL_AGES, BOTH, STANDARD_AGES
from estimation.geography.areas import VALDEZ_CORDOVA, counties, renamed, states
from estimation.inputs.populations.filling import fill_populations
from estimation.inputs.reader import read_file
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.text.ages import parse_age
from estimation.preparation.unknowns import is_unassigned

_GROUPS = {"Hispanic": "latino", "NH AIAN": "aian", "NH API": "api", "NH Black": "black", "NH White": "white"}
_WHOLLY_SERVED = ["AK", "CT", "NV", "OK", "SC"]
# AIAN ratios in and outside the Indian Health Service's delivery areas (Jim et al. 2014, AJPH 104:S295).
_RATIO_INSIDE, _RATIO_OUTSIDE = 1.20, 1.82


def build_schedules(sources: Path, target: Path) -> None:
    """National log death rates of 2000-2019, by group, sex and standard age."""
    rows = read_file(sources / "national/us_deaths_pop_1990_2020.csv.gz").rows.query("2000 <= first_year <= 2019")
    rows = rows.assign(age=np.array(STANDARD_AGES)[np.searchsorted(STANDARD_AGES, rows["age_from"], "right") - 1])
    rows = pd.concat([rows, rows.assign(group="all")])
    sums = pd.concat([rows, rows.assign(sex=BOTH)]).groupby(["group", "sex", "age"])[["least", "person_years"]].sum()
    np.log(sums["least"] / sums["person_years"]).round(3).rename("log_rate").to_csv(target)


def build_ratios(sources: Path, target: Path) -> None:
    """The reliable figures of Deaths: Final Data for 2021 (National Vital Statistics Reports 73(8)), table III."""
    table = pd.read_csv(sources / "misclassification/classification_ratios.csv").query("unreliable == 0")
    bands = [ALL_AGES if level == "all" else parse_age(level) for level in table["level"]]
    table = table.assign(
        group=table["group"].map(_GROUPS), age_from=[b.start for b in bands], age_to=[b.end for b in bands]
    )
    table = table.query("age_from <= 85").sort_values(["group", "sex", "age_from", "age_to"])
    table[["group", "sex", "age_from", "age_to", "ratio", "se"]].to_csv(target, index=False)


def build_traits(sources: Path, by_group: Dataset, target: Path) -> None:
    """`by_group` is the national dataset by county and group."""
    census = census_totals(sources).rename(VALDEZ_CORDOVA).groupby(level=0).sum(numeric_only=True)
    census = census.reindex(counties().index)
    in_quarters = pd.concat(
        [census[f"GQESTIMATES{year}"] / census[f"POPESTIMATE{year}"] for year in (2010, 2020)], axis=1
    )

    served = pd.read_csv(sources / "geography/prcda.csv", dtype=str, encoding="utf-8-sig").query("prcda2017 == '1'")
    code_of = {postal: code for code, postal in states()["postal"].items()}
    inside = counties().index.isin((served["state"].map(code_of) + served["county"]).replace(renamed()))
    inside |= counties().index.str[:2].isin([code_of[postal] for postal in _WHOLLY_SERVED])

    rows, _ = fill_populations(by_group.counts[~is_unassigned(by_group.counts)], by_group)
    shown = rows[rows["least"] > 0].groupby(["group", "sex", "age_from"])[["least", "person_years"]].sum()
    rate = rows.join((shown["least"] / shown["person_years"]).rename("rate"), on=["group", "sex", "age_from"])["rate"]
    likely = (rate * rows["person_years"]).clip(rows["least"], rows["most"])
    deaths = likely.groupby([rows["area"], rows["group"]]).sum().unstack().reindex(counties().index).fillna(0)
    # Scaled so that, over the nation's recorded deaths, the excess of the ratio over 1 is kept.
    excess = np.where(inside, _RATIO_INSIDE, _RATIO_OUTSIDE) - 1
    # As in Arias et al. (2016): the counties with the most Latino deaths, up to half of them all.
    latino = deaths["latino"].sort_values(ascending=False)
    urban = pd.read_excel(sources / "geography/NCHSURCodes2013.xlsx")
    urban = urban["2013 code"].set_axis(urban["FIPS code"].map("{:05d}".format).replace(renamed()))
    traits = {
        "urban_class": urban.groupby(level=0).last()[counties().index].astype(int),
        "group_quarters": in_quarters.mean(axis=1).round(2),
        "aian_excess": (excess / np.average(excess, weights=deaths["aian"])).round(2),
        "aian_dense": inside.astype(int),
        "latino_dense": (latino.cumsum() - latino < latino.sum() / 2).astype(int),
    }
    pd.DataFrame(traits, index=counties().index).to_csv(target)
