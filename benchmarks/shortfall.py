"""How often whole years are refused as a shortfall, and how often parts of years are.

Run it with the folder of public sources: `python benchmarks/shortfall.py ../shared/data`. Part of a year is made by
keeping each death with a chance of the months over twelve. It takes about five minutes.
"""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError
from estimation.core.strata import BOTH, OPEN
from estimation.geography.areas import counties, states
from estimation.inputs.combining import combine
from estimation.inputs.populations.bundled import recent_populations
from estimation.inputs.reader import read_file, read_files
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.source import COUNT_COLUMNS, POPULATION_COLUMNS
from estimation.pipeline.download import YEARLY, public_dataset
from estimation.pipeline.shortfall.expected import expected_rates
from estimation.pipeline.shortfall.search import checked_for_shortfall

REAL = [
    "2019-2023-by-sex",
    "1999-2016-by-race",
    "1999-2010",
    "california-by-year",
    "2020-2024-single-race",
    "states/state_age_sex_year_1999_2019.csv.gz",
    "states/state_age_sex_race_year_1990_2009.csv.gz",
    "margins/states/state_age5_year_1999_2020.txt.gz",
    "margins/states/2018-2025",
    "margins/groups/state_singlerace_age10_year_2018_2021.csv.gz",
    "margins/groups/us_race_hispanic_age5_sex_year_1999_2020.txt.gz",
]
MONTHS = (12, 11, 10, 6)
RNG = np.random.default_rng(0)


def outcome(dataset: Dataset) -> str:
    try:
        notes = checked_for_shortfall(dataset, accepted=False).notes[len(dataset.notes) :]
    except InputError:
        return "refused"
    return "warned" if any(note.is_warning for note in notes) else "passed"


def as_dataset(counts: pd.DataFrame) -> Dataset:
    return Dataset(counts[COUNT_COLUMNS].reset_index(drop=True), counts[POPULATION_COLUMNS].iloc[:0], (), ())


def shortened(dataset: Dataset, months: int, chosen: pd.Series) -> Dataset:
    """With some months of the chosen rows. A hidden count is given a value, shortened, and hidden again."""
    counts = dataset.counts.copy()
    least = counts["least"][chosen]
    most = counts["most"][chosen]
    likely = (expected_rates(counts[chosen])["rate"] * counts["person_years"][chosen]).fillna(0)
    kept = RNG.binomial(RNG.poisson(likely).clip(least, most), months / 12)
    hidden = (least < most).any() & (kept >= 1) & (kept <= 9)
    counts.loc[chosen, "least"] = np.where(hidden, 1, kept)
    counts.loc[chosen, "most"] = np.where(hidden, 9, kept)
    return replace(dataset, counts=counts)


def report(label: str, datasets: Iterable[Dataset], last_year_only: bool = False, one_county: bool = False) -> None:
    """Print the shares refused, and in brackets warned of, for each number of months."""
    months_kept = (*MONTHS, 0) if one_county else MONTHS
    tallies = {months: Counter[str]() for months in months_kept}
    for dataset in datasets:
        counts = dataset.counts
        chosen = (counts["last_year"] == counts["last_year"].max()) | (not last_year_only)
        if one_county:
            chosen &= counts["area"] == RNG.choice(counts["area"][chosen].unique())
        for months, tally in tallies.items():
            tally[outcome(dataset if months == 12 else shortened(dataset, months, chosen))] += 1
    total = tallies[12].total()
    shares = [
        f"{months}: {tally['refused'] / total:.0%} ({tally['warned'] / total:.0%})" for months, tally in tallies.items()
    ]
    print(f"{label}, {total} files. By months:", *shares, sep="  ", flush=True)


def county_years(sources: Path) -> pd.DataFrame:
    """Real deaths by county and year, of all ages to 2019 and from age 65 after. Their ages are drawn at random."""
    margins = sources / "deaths/margins/counties"
    earlier = read_file(margins / "county_year_2009_2019.csv.gz").rows
    later = read_file(margins / "county_year_65plus_2018_2024_provisional.txt.gz").rows.query("first_year >= 2020")
    totals = pd.concat([earlier, later]).query("least == most").set_index(["area", "first_year"])["least"]

    table = pd.read_csv(sources / "population/county_sex_age_1999_2022.csv.gz", dtype={"fips": str}, encoding="utf-8")
    # These codes stand for several counties there.
    table = table[~table["fips"].isin(["08014", "30113"])].rename(columns={"fips": "area", "age": "age_from"})
    years = [str(year) for year in range(2009, 2020)]
    people = table.melt(["area", "age_from"], years, "first_year", "person_years").astype({"first_year": int})
    people = pd.concat([people, recent_populations(range(2020, 2024), states().index).query("age_from >= 65")])
    rows = people.groupby(["area", "first_year", "age_from"], as_index=False)["person_years"].sum()
    rows = rows[rows["area"].isin(counties().index) & (rows["person_years"] > 0)]
    rows = rows.join(totals.rename("total"), on=["area", "first_year"], how="inner").reset_index(drop=True)
    rows = rows.assign(last_year=rows["first_year"], age_to=(rows["age_from"] + 5).replace(90, OPEN), line=1)
    rows = rows.assign(sex=BOTH, group="all", race="all", name="", file="counties")
    likely = (expected_rates(rows)["rate"] * rows["person_years"]).to_numpy()
    deaths = np.zeros(len(rows), int)
    for rows_of_year in rows.groupby(["area", "first_year"]).indices.values():
        deaths[rows_of_year] = RNG.multinomial(
            rows["total"].iloc[rows_of_year[0]], likely[rows_of_year] / likely[rows_of_year].sum()
        )
    return rows.assign(least=deaths, most=deaths)


def sample(rows: pd.DataFrame, keys: list[pd.Series], size: int) -> Iterator[Dataset]:
    groups = list(rows.groupby(keys).indices.values())
    for index in RNG.permutation(len(groups))[:size]:
        yield as_dataset(rows.iloc[groups[index]])


def main(sources: Path) -> None:
    for name in REAL:
        print(name, outcome(combine(read_files([sources / "deaths" / name]), [])), flush=True)
    print(YEARLY, outcome(public_dataset(YEARLY, sources, local=sources)), flush=True)
    on_counties(county_years(sources))


def on_counties(rows: pd.DataFrame) -> None:
    state = rows["area"].str[:2]
    year = rows["first_year"]
    deaths = rows.groupby(["area", "first_year"])["least"].transform("sum")
    report("A state's counties, one year", sample(rows, [state, year], 40))
    report("A state's counties, the last of 11 years", sample(rows[year < 2020], [state], 25), last_year_only=True)
    report("A state's counties, the last of 2020-2023", sample(rows[year >= 2020], [state], 25), last_year_only=True)
    report("One county in the last of 11 years", sample(rows[year < 2020], [state], 25), True, one_county=True)
    for label, within in [("over 3,000", deaths > 3000), ("300 to 3,000", deaths.between(300, 3000))]:
        report(f"One county alone, one year, {label} deaths", sample(rows[within], [rows["area"], year], 25))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
