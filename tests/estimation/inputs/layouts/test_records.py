import numpy as np
import pandas as pd
import pytest

from estimation import InputError, direct_life_tables, read_dataset
from estimation.inputs.reader import read_file
from tests.samples import BANDS, csv, rows

COUNTS = rows("10001", 20_000, sex="f")
AGES = np.repeat([band.start for band in BANDS], COUNTS["deaths"])
DAYS = pd.Timestamp(2019, 1, 1) + pd.to_timedelta(np.arange(len(AGES)) * 7 % 365, "D")
DEATHS = pd.DataFrame({"id": range(len(AGES)), "fips": "10001", "date_of_death": DAYS, "age": AGES, "sex": "F"})


def by_age(write, table):
    counts = read_file(write(csv(table))).rows.query("group == 'all'").sort_values("age_from")
    assert counts["least"].equals(counts["most"])
    return counts["least"].tolist()


@pytest.mark.slow
def test_a_row_for_each_death_gives_the_life_table_of_its_counts(write):
    people = write(csv(COUNTS.drop(columns="deaths")), "people.csv")
    table, _ = direct_life_tables(read_dataset([write(csv(DEATHS))], [people]))
    assert (COUNTS["deaths"] == 0).any()
    assert table["mx"].tolist() == pytest.approx((COUNTS["deaths"] / COUNTS["population"]).tolist())


@pytest.mark.parametrize(
    "table",
    [
        DEATHS.assign(date_of_death=DAYS.strftime("%d/%m/%Y")),
        DEATHS.assign(date_of_death=DAYS.strftime("%Y-%m-15")),
        DEATHS.drop(columns=["id", "date_of_death"]).assign(year=2019, deaths=1),
        DEATHS.assign(age=np.where(AGES == 0, 20, AGES), age_unit=np.where(AGES == 0, "Days", "Years")),
        DEATHS.assign(county_of_occurrence="10003", name="Jane Doe", cause=np.resize(["I21", "C34"], len(AGES))),
    ],
)
def test_a_list_counts_the_same_however_it_is_kept(write, table):
    assert by_age(write, table) == COUNTS["deaths"].tolist()


def test_each_death_counts_in_its_group_and_in_all(write):
    people = [("White", "Hispanic"), ("White", "Not Hispanic"), ("Black", "Not Hispanic"), ("Black", "")]
    table = DEATHS[:200].assign(**pd.DataFrame(people * 50, columns=["race", "ethnicity"]))
    found = read_file(write(csv(table))).rows.groupby("group")["least"].sum().to_dict()
    assert found == {"all": 200, "black": 50, "latino": 50, "unknown": 50, "white": 50}


def test_a_death_of_unknown_age_is_kept_and_one_of_unknown_sex_is_noted(write):
    source = read_file(write(csv(DEATHS, DEATHS[:1].assign(age=999), DEATHS[:1].assign(sex="U"))))
    assert source.rows.query("age_from < 0")["least"].tolist() == [1]
    assert source.rows["least"].sum() == len(DEATHS) + 1
    assert "Deaths of unknown sex or county, at most 1% of all, are left out." in map(str, source.notes)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (DEATHS[DAYS.month < 11], "none of its deaths in 2019 are in Nov, Dec"),
        (DEATHS[DAYS.day_of_year < 340], "stop well before the end of the year"),
        (DEATHS.assign(icd10=np.resize(["C34", "C50"], len(AGES))), "one cause of death only"),
        (DEATHS.rename(columns={"fips": "county_of_occurrence"}), "by place of occurrence"),
        (pd.concat([DEATHS, DEATHS[:1]]), f"line {len(AGES) + 2}: The row repeats"),
        (DEATHS.assign(date_of_death="1/2/19"), "line 2: .* '1/2/19' is not a date with a four-digit year"),
        (DEATHS.assign(age=1085), "line 2: .* '1085' is not an age in years"),
        (DEATHS.assign(age_unit=1), "line 2: .* '1' is not a known unit of age"),
        (DEATHS.assign(freq=3), "No header names a deaths"),
        (DEATHS.assign(sex=np.resize(["F", ""], len(AGES))), "line 3: Over 1% of the deaths have no sex"),
    ],
)
def test_a_list_that_would_give_a_wrong_count_is_refused(write, table, words):
    with pytest.raises(InputError, match=words):
        read_dataset([write(csv(table))])
