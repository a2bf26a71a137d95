"""Two small tables for the whole nation: death rates by age, and ratios for misreported race."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.bundling.national_sources import band_starts, national_deaths
from estimation.core.strata import ALL_AGES, BOTH, STANDARD_AGES
from estimation.inputs.text.ages import parse_age

_GROUPS = {"Hispanic": "latino", "NH AIAN": "aian", "NH API": "api", "NH Black": "black", "NH White": "white"}


def build_schedules(sources: Path, target: Path) -> None:
    """Write the log death rates of 2000-2019, by group, sex and standard age."""
    rows = national_deaths(sources).query("2000 <= first_year <= 2019")
    rows["age"] = band_starts(rows["age_from"], STANDARD_AGES)
    rows = pd.concat([rows, rows.assign(group="all")])
    rows = pd.concat([rows, rows.assign(sex=BOTH)])
    sums = rows.groupby(["group", "sex", "age"])[["least", "person_years"]].sum()
    np.log(sums["least"] / sums["person_years"]).round(3).rename("log_rate").to_csv(target)


def build_ratios(sources: Path, target: Path) -> None:
    """Write the reliable ratios of Deaths: Final Data for 2021 (National Vital Statistics Reports 73(8)), table III."""
    table = pd.read_csv(sources / "misclassification/classification_ratios.csv").query("unreliable == 0")
    bands = [ALL_AGES if level == "all" else parse_age(level) for level in table["level"]]
    table["group"] = table["group"].map(_GROUPS)
    table["age_from"] = [band.start for band in bands]
    table["age_to"] = [band.end for band in bands]
    stratum = ["group", "sex", "age_from", "age_to"]
    table = table[table["age_from"] <= STANDARD_AGES[-1]].sort_values(stratum)
    table[[*stratum, "ratio", "se"]].to_csv(target, index=False)
