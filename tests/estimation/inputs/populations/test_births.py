"""Births, which give the population of infants."""

import pandas as pd
import pytest

from estimation import InputError, direct_life_tables, read_dataset
from tests.samples import csv, rows


@pytest.mark.slow
def test_births_split_the_population_under_five(write):
    table = rows("10001")
    people = pd.concat([table[:1].assign(age="0-4", population=25_000), table[2:]]).drop(columns="deaths")
    files = [write(csv(people), "people.csv"), write("fips,year,births\n10001,2019,4000\n", "births.csv")]
    mx = direct_life_tables(read_dataset([write(csv(table.drop(columns="population")))], files))[0]["mx"]
    infants = 4000 - 0.88 * table["deaths"][0]
    assert mx[:2].to_numpy() == pytest.approx(table["deaths"][:2] / [infants, 25_000 - infants])
    with pytest.raises(InputError, match="do not fit"):
        read_dataset([write(csv(table))], [files[0], write("fips,year,births\n10001,2019,40000\n", "births.csv")])


def test_two_counts_of_the_same_births_are_refused(write):
    with pytest.raises(InputError, match="two different counts of births"):
        read_dataset(
            [write(csv(rows("10001")))], [write("fips,year,births\n10001,2019,40\n10001,2019,41\n", "births.csv")]
        )
