"""The atlas's measures against values worked straight from the counts, in counties of over 500,000 people.

The direct values use the exports' own populations, except for 2019-2023, whose exports lack some. Then county infants
of 2011-2016, which the fit for all groups together does not see.
"""

import numpy as np
import pandas as pd
from common import arguments, counts, scratch_store

from estimation import View, query
from estimation.inputs.populations.filling import PopulationFiller

FEWEST_PEOPLE = 500_000
# By the first age of each of NCHS's groups: the 2000 standard, and the years that a death comes before 75.
STANDARD = pd.Series(
    [13_818, 55_317, 145_565, 138_646, 135_573, 162_613, 134_834, 87_247, 66_037, 44_842, 15_508],
    [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85],
)
YEARS_LOST = pd.Series([74.5, 67.5, 55.5, 45.5, 35.5, 25.5, 15.5, 5.5], [0, 1, 15, 25, 35, 45, 55, 65])
# A row that is absent has 0 to 9 deaths. Most are of rare groups, and so are nearer 0.
SHARE_IF_ABSENT = 0.15
sources = arguments(__doc__).sources


def by_age(period: str) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Give (county, age) deaths and person-years of the rows that have both, and then the deaths of all rows."""
    dataset = counts(f"counties-{period}", sources)
    rows = dataset.counts if period != "2019-2023" else PopulationFiller(dataset).filled(dataset.counts)[0]
    rows = rows[(rows["area"].str.len() == 5) & (rows["age_from"] >= 0)]
    has_people = rows["person_years"].notna()
    hidden = (rows["most"] - rows["least"]) * np.where(has_people, 0.5, SHARE_IF_ABSENT)
    rows = rows.assign(in_all=rows["least"] + hidden, deaths=(rows["least"] + hidden) * has_people)
    sums = rows.groupby(["area", "age_from"])[["deaths", "person_years", "in_all"]].sum().unstack()
    return sums["deaths"], sums["person_years"], sums["in_all"]


def in_groups(table: pd.DataFrame | pd.Series, starts: pd.Index) -> pd.DataFrame:
    return table.T.groupby(starts[np.searchsorted(starts, table.T.index, "right") - 1]).sum().T


def adjusted(deaths: pd.DataFrame, people: pd.DataFrame, per_death: pd.Series, before: int) -> pd.Series:
    deaths, people = (in_groups(table.loc[:, : before - 1], per_death.index) for table in (deaths, people))
    weights = in_groups(STANDARD.loc[: before - 1], per_death.index)
    return 1e5 * (deaths / people * per_death).dropna(axis=1, how="all") @ (weights / weights.sum())


def direct(deaths: pd.DataFrame, people: pd.DataFrame) -> dict[str, pd.Series]:
    infants = deaths[0] / people[0]
    return {
        "age-adjusted": adjusted(deaths, people, STANDARD**0, 150),
        "under-75": adjusted(deaths, people, STANDARD**0, 75),
        "ypll-75": adjusted(deaths, people, YEARS_LOST, 75),
        "infant": 1000 * infants / (1 + 0.9 * infants),
    }


with scratch_store() as store:

    def unmerged(outcome: str, period: str, **options: bool) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        answer = query(store, View(outcome=outcome, period=period), **options)
        return answer.shown[~answer.shown["flags"].str.contains("merged")], answer.draws

    run = store.run("atlas-counties")

    def births(period: str) -> pd.Series:
        """The atlas's infants are 99.5% of the Census Bureau's births."""
        return pd.Series(run.mean_rates(None, period, "all", "both").person_years[:, 0] / 0.995, run.units)

    infant_deaths = {}
    print("period,outcome,counties,median error %,median absolute error %,largest %")
    for period, years in [("1999-2010", 12), ("1999-2016", 18), ("2019-2023", 5)]:
        deaths, people, in_all = by_age(period)
        has_infants = 0 in deaths
        if has_infants:
            infant_deaths[period] = in_all[0]
        else:  # Its counties have no infants, so each is given its state's rate.
            rates = pd.Series(run.mean_rates(None, period, "all", "both").mx[:, 0], run.units)
            people.insert(0, 0, births(period))
            deaths.insert(0, 0, people[0] * rates[people.index.str[:2]].to_numpy())
            in_all.insert(0, 0, deaths[0])
        wanted = direct(deaths, people) | {"deaths": in_all.sum(axis=1) / years}
        wanted["infant (over births)"] = 1000 * in_all[0] / births(period)
        for outcome, values in wanted.items():
            if "infant" not in outcome or has_infants:
                rows = unmerged(outcome.split()[0], period)[0].query("population > @FEWEST_PEOPLE")
                errors = 100 * (rows["estimate"] / values - 1).dropna()
                figures = [errors.median(), errors.abs().median(), errors.abs().max()]
                print(period, outcome, len(errors), *np.round(figures, 2), sep=",")

    rows, draws = unmerged("infant", "2011-2016", with_draws=True)
    recorded = (infant_deaths["1999-2016"] - infant_deaths["1999-2010"]).dropna()
    expected = (draws.mul(births("2011-2016"), axis=0) / 1000).loc[rows.index.intersection(recorded.index)]
    print("\ninfant deaths in 2011-2016,counties,covered %,median error %")
    for fewest, most in [(100, 200), (200, 500), (500, 100_000)]:
        of_size = expected[expected.mean(axis=1).between(fewest, most)]
        mean = of_size.mean(axis=1)
        is_covered = (recorded[mean.index] - mean).abs() <= 1.96 * np.sqrt(of_size.var(axis=1) + mean)
        figures = [100 * is_covered.mean(), 100 * (mean / recorded[mean.index] - 1).median()]
        print(f"{fewest}-{most}", len(mean), *np.round(figures, 1), sep=",")
