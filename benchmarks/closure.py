"""What closing populations on the 2020 Census does to life expectancy."""

from pathlib import Path

import numpy as np
import pandas as pd
from common import arguments, nchs_by_year

from estimation import direct_life_tables, read_dataset
from estimation.core.strata import STANDARD_AGES, Period
from estimation.inputs.populations.rebasing import keeping_populations
from estimation.inputs.populations.series import county_people
from estimation.inputs.populations.series_file import published_people
from estimation.inputs.rows.dataset import Dataset
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.rules import years_lived
from estimation.lifetables.schedules import RATE_YEARS, national_rates_by_year
from estimation.lifetables.table import life_table

EXPORTS = {"Nation": "all", "California": "06", "Florida": "12", "New York": "36", "Texas": "48"}
LARGE_COUNTY = 20_000


def at_birth(deaths: np.ndarray, people: np.ndarray, year: int) -> np.ndarray:
    """Both arrays are (..., sex, age)."""
    rates = deaths.sum(axis=-2) / people.sum(axis=-2)
    growth = open_band_growth("graduated", STANDARD_AGES[-1], Period(year, year), "all", "both")
    return life_table(STANDARD_AGES, rates, years_lived("graduated", STANDARD_AGES, rates, "both", growth)).ex[..., 0]


def against_nchs(sources: Path) -> None:
    nchs = nchs_by_year(sources)
    people = county_people(RATE_YEARS).sum(axis=0)
    ours = map(at_birth, national_rates_by_year(RATE_YEARS) * people, people, RATE_YEARS)
    table = pd.DataFrame({"ours": np.array(list(ours)), "NCHS": [nchs[year] for year in RATE_YEARS]}, RATE_YEARS)
    table["difference"] = table["ours"] - table["NCHS"]
    print(table.assign(in_step=table["difference"].diff()).round(2))


def false_steps_of_counties() -> None:
    people = county_people([2020])[:, 0]
    deaths = people * national_rates_by_year([2019])
    step = at_birth(deaths, people, 2020) - at_birth(deaths, published_people([2020])[:, 0], 2020)
    low, middle, high = np.percentile(step[people.sum(axis=(1, 2)) > LARGE_COUNTY], [5, 50, 95])
    print(f"False step of counties over {LARGE_COUNTY:,} people: median {middle:.2f}, 90% in {low:.2f} to {high:.2f}")


def step_to_2021(dataset: Dataset) -> float:
    table = direct_life_tables(dataset)[0].query("age == 0").set_index("year")
    middle = (table["ex_least"] + table["ex_most"]) / 2
    return float(middle["2021"] - middle["2020"])


if __name__ == "__main__":
    folder = arguments(__doc__).sources
    against_nchs(folder)
    false_steps_of_counties()
    for name, file in EXPORTS.items():
        counts = read_dataset([folder / f"deaths/margins/states/2018-2025/{file}.txt.gz"]).within(Period(2020, 2021))
        kept = step_to_2021(keeping_populations(counts))
        print(f"{name}, 2020 to 2021: {kept:.2f} as published, {step_to_2021(counts):.2f} closed")
