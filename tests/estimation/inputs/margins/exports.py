"""One draw of Delaware's deaths by county, month, sex and age, and the exports that each sum over some of it."""

import calendar
from functools import cache

import numpy as np
import pandas as pd

from estimation.core.strata import SEXES
from estimation.geography.areas import counties, counties_in
from estimation.inputs.populations.series import county_people
from estimation.lifetables.schedules import national_rates_by_year
from tests.samples import LABELS

COUNTIES = counties_in(["10"])
YEARS = range(2015, 2020)
FINAL = "Underlying Cause of Death, 1999-2020"
PROVISIONAL = "Provisional Mortality Statistics, 2018 through Last Week"
_COLUMNS = {"County": "County Code", "State": "State Code"}


@cache
def deaths():
    # Somewhat above the nation's rates, so that no county is short of deaths.
    mean = 1.15 * county_people(YEARS)[counties().index.get_indexer(COUNTIES)] * national_rates_by_year(YEARS)
    drawn = np.random.default_rng(0).poisson(np.repeat(mean[..., None] / 12, 12, axis=-1))
    labels = [COUNTIES, YEARS, SEXES, LABELS, range(1, 13)]
    index = pd.MultiIndex.from_product(labels, names=["County", "Year", "Sex", "Five-Year Age Groups", "month"])
    table = pd.DataFrame({"Deaths": drawn.ravel()}, index).reset_index()
    return table.assign(
        State="10",
        Month=[month_label(*month) for month in zip(table["Year"], table["month"], strict=True)],
        age=table["Five-Year Age Groups"].str.extract(r"^(\d+)", expand=False).fillna("0").astype(int),
    )


def month_label(year, month):
    return f"{calendar.month_abbr[month]}., {year}"


def summed(group_by, where="Year > 0", level=1.0):
    table = deaths().query(where).groupby(group_by, as_index=False, sort=False)["Deaths"].sum()
    return table.assign(Deaths=(level * table["Deaths"]).round().astype(int))


def export(table, *settings, dataset=FINAL, queried="Jan 5, 2024", hides_rows=False):
    """Write a table as WONDER would, with its small counts suppressed or left out."""
    is_small = table["Deaths"].between(1, 9) if table["Deaths"].dtype == int else pd.Series(False, table.index)
    shown = table.assign(Deaths=table["Deaths"].astype(object).mask(is_small, "Suppressed"))
    shown = shown[~(is_small & hides_rows)].rename(columns=_COLUMNS)
    footer = ["---", f"Dataset: {dataset}", "Query Parameters:", *settings]
    if not any(setting.startswith("States") for setting in settings):
        footer.append("States: Delaware (10)")
    if not any(setting.startswith("Year/Month") for setting in settings):
        footer.append(f"Year/Month: {'; '.join(map(str, YEARS))}")
    footer += [f"Group By: {'; '.join(table.columns.drop('Deaths'))}", "Show Zero Values: True"]
    footer += [f"Show Suppressed: {not hides_rows}", "---", f"Query Date: {queried} 1:00:00 PM", "---"]
    shown.insert(0, "Notes", "")
    return shown.to_csv(sep="\t", index=False) + "".join(f'"{line}"\n' for line in footer)


@cache
def usual():
    """By file name: counties by age, counties by year, and the state by both."""
    return {
        "pooled.txt": export(summed(["County", "Sex", "Five-Year Age Groups"])),
        "yearly.txt": export(summed(["County", "Year"])),
        "state.txt": export(summed(["State", "Year", "Five-Year Age Groups"])),
    }
