"""What `check` prints of a file's deaths."""

import re

import pandas as pd
import pytest

from estimation.pipeline.check import check_files
from tests.samples import csv, rows

pytestmark = pytest.mark.slow


def printed(*paths):
    """For each file, the sum that is printed for each age."""
    lines = ["\n".join(file.counts) for file in check_files(paths).files]
    return [dict(re.findall(r"age (.*): +(.*) deaths", text)) for text in lines]


def test_a_list_counts_each_death_once_and_shows_no_small_count(write):
    people = [(90, "White")] * 24 + [(90, "Black")] * 12 + [(42, "White")] * 2 + [(0, "Black")]
    deaths = pd.DataFrame(people, columns=["age", "race"]).assign(fips="50009", sex="F")
    deaths["date_of_death"] = [f"2019-{1 + row % 12:02d}-15" for row in range(len(deaths))]
    [sums] = printed(write(csv(deaths)))
    assert (sums["85+"], sums["40-44"], sums["0"], sums["5-9"]) == ("36", "1 to 9", "1 to 9", "0")


@pytest.mark.parametrize(
    ("column", "parts", "total"),
    [
        ("sex", ["female", "male"], "both"),
        ("race", ["White", "Black"], "All"),
        ("fips", ["10001", "10003"], "10"),
        ("year", ["2018", "2019"], "2018-2019"),
    ],
)
def test_a_total_beside_its_parts_is_not_added_to_them(write, column, parts, total):
    part = rows("10001")
    whole = part.assign(deaths=2 * part["deaths"], population=2 * part["population"], **{column: total})
    [sums] = printed(write(csv(whole, *(part.assign(**{column: value}) for value in parts))))
    assert sums["85+"] == f"{whole['deaths'].iloc[-1]:,}"


def test_one_files_sums_less_anothers_give_no_small_count(write):
    def output(others):
        white = rows("10001", race="White").assign(deaths=120)
        everyone = white.assign(race="All", deaths=120 + others)
        return printed(write(csv(everyone), "all.csv"), write(csv(white), "white.csv"))

    assert output(0) == output(1) == output(9)


def test_a_small_count_beside_a_hidden_one_cannot_be_read_from_their_range(write):
    def output(small):
        return printed(write(csv(rows("10001").assign(deaths=small), rows("10003").assign(deaths="Suppressed"))))

    assert output(1) == output(2) == output(9)


def test_a_total_for_all_ages_less_the_other_ages_gives_no_small_count(write):
    def output(infants):
        table = rows("10001").assign(deaths=[infants, *[100] * 18])
        return printed(write(csv(table, table[:1].assign(age="0+", deaths=table["deaths"].sum(), population=400_000))))

    assert output(1) == output(9)
