"""A list of deaths loses no row, misreads no column, and gives away nobody."""

import numpy as np
import pandas as pd
import pytest

from estimation import InputError, read_dataset
from estimation.inputs.reader import read_file
from tests.samples import csv, rows

SIZE = 240
PERSON = "Zelda O'Quimby"
DEATHS = pd.DataFrame(
    {
        "fips": "10001",
        "date_of_death": pd.date_range("2019-01-01", "2019-12-31", SIZE).strftime("%Y-%m-%d"),
        "age": np.resize([45, 62, 77, 81, 90], SIZE),
        "sex": "F",
        "name": PERSON,
    }
)


def alternating(*values):
    return np.resize(values, SIZE)


def deaths_by(write, table, column):
    found = read_file(write(csv(table))).rows.query("least > 0")
    found = found if column == "group" else found.query("group == 'all'")
    return found.groupby(column)["least"].sum().to_dict()


def everything_said(path):
    """The refusal, or else the notes, restrictions and names that reach `check` and the store."""
    try:
        source = read_file(path)
    except InputError as error:
        return f"{error.cause} {error.remedy}"
    reasons = [restriction.reason for restriction in source.restrictions]
    return " ".join([*map(str, source.notes), *reasons, *source.rows["area"], *source.rows["name"]])


@pytest.mark.parametrize("name", ["unit_of_age", "AgeUnits", "age_uom", "units"])
def test_the_unit_of_an_age_is_read_under_any_name(write, name):
    table = DEATHS.assign(**{name: alternating("minutes", "years", "yrs", "Years", "years")})
    assert deaths_by(write, table, "age_from") == {0: 48, 60: 48, 75: 48, 80: 48, 85: 48}


@pytest.mark.parametrize(
    "columns",
    [
        {"fips": "10003", "res_fips": "10001"},
        {"fips": "10003", "county_of_residence": "Kent County, DE"},
        {"fips": "10001", "county_of_residence": "Kent"},
        {"fips": None, "county": "Sussex County, DE", "County of Residence": "Kent County, DE"},
        {"fips": None, "county": "Kent", "state": "MD", "state_of_residence": "DE"},
    ],
)
def test_deaths_are_counted_where_people_lived(write, columns):
    assert deaths_by(write, DEATHS.assign(**columns).dropna(axis=1), "area") == {"10001": SIZE}


def test_columns_about_each_person_are_passed_over(write):
    table = DEATHS.assign(
        education=alternating("College", "High school"),
        age_group_10=DEATHS["age"] // 10,
        age_65plus=DEATHS["age"] >= 65,
        residence_zip="19901",
        resident="Y",
        void="0",
        state_of_death="DE",
        agency="Vital records",
    )
    assert not read_file(write(csv(table))).restrictions
    assert deaths_by(write, table, "age_from") == deaths_by(write, DEATHS, "age_from")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"span": alternating("years", "days")}, "column 'span'.*what the ages mean"),
        ({"age_u": alternating(1, 1, 4)}, "column 'age_u'.*what the ages mean"),
        ({"county": alternating("Kent", "Sussex")}, "line 3: Columns 'fips' and 'county'"),
        ({"state_of_residence": alternating("DE", "MD")}, "line 3: The county in column 'fips' is not in the state"),
        ({"resident": alternating("Y", "N")}, "Column 'resident' may mark rows"),
        ({"void_flag": alternating(0, 0, 1)}, "Column 'void_flag' may mark rows"),
        ({"kind": alternating("Death", "Fetal death")}, "Column 'kind' may mark rows"),
        ({"age": alternating("", "70", "80")}, "line 2: Over 1% of the deaths have no age"),
        ({"manner": "Natural"}, "only one value of column 'manner'"),
        ({"counted_by": "Occurrence"}, "by place of occurrence"),
    ],
)
def test_a_column_that_may_change_the_count_is_refused_by_name(write, columns, words):
    with pytest.raises(InputError, match=words):
        read_dataset([write(csv(DEATHS.assign(**columns)))])


@pytest.mark.parametrize(
    ("content", "line"),
    [
        *((csv(DEATHS[:-2]) + csv(DEATHS[-2:], sep=mark, header=False), SIZE) for mark in ";\t| "),
        (csv(DEATHS[:-2]) + "---\n" + csv(DEATHS[-2:], header=False), SIZE + 1),
        (csv(DEATHS[:2], header=False) + csv(DEATHS[2:]), 1),
    ],
    ids=["semicolons", "tabs", "bars", "spaces", "below dashes", "above the header"],
)
def test_stray_rows_are_not_taken_for_remarks(write, content, line):
    with pytest.raises(InputError, match=f"line {line}: The line looks like a row") as refusal:
        read_file(write(content))
    assert "Quimby" not in str(refusal.value)


def test_a_race_of_other_counts_in_all_and_in_no_race_that_it_may_not_belong_to(write):
    few = DEATHS.assign(race=alternating("White", "Black", "Other", "Other"), origin=alternating("N", "N", "N", "Y"))
    assert deaths_by(write, few, "group") == {"all": SIZE, "white": 60, "black": 60, "latino": 60}
    every = DEATHS.assign(race=alternating("White", "Black", "AIAN", "API", "Other"))
    assert deaths_by(write, every, "group")["unknown"] == 48


@pytest.mark.slow
def test_races_that_may_hold_hispanic_people_never_take_populations_that_do_not(write):
    def groups(race, *populations):
        deaths = write(csv(DEATHS.assign(race=race)))
        return set(read_dataset([deaths], populations, accept_shortfall=True).counts["group"])

    by_race_alone = write(csv(rows("10001", race="White").drop(columns="deaths")), "people.csv")
    assert groups("White") == {"all"}
    assert groups("White, non-Hispanic") == groups("White", by_race_alone) == {"all", "white"}
    with pytest.raises(InputError, match="gives race but not Hispanic origin"):
        read_dataset([write(csv(rows(race="White").drop(columns="population")))])


@pytest.mark.parametrize("extra", [{}, {"deaths": 1}], ids=["list", "list with a count"])
@pytest.mark.parametrize("column", ["county", "date_of_death", "age", "sex", "race", "deaths"])
def test_a_name_in_the_wrong_column_is_never_repeated(write, extra, column):
    table = DEATHS[:40].drop(columns="fips").assign(county="Kent County, DE", race="White", **extra).astype(object)
    table.loc[7, column] = PERSON
    assert "quimby" not in everything_said(write(csv(table))).lower()


def test_a_misspelled_county_does_not_take_deaths_from_the_real_one(write):
    table = DEATHS.drop(columns="fips").assign(county="Kent County, DE")
    table.loc[7, "county"] = "Knet County, DE"
    with pytest.raises(InputError, match="line 9: The row's county is not one"):
        read_file(write(csv(table)))


def test_a_remark_is_never_quoted(write):
    said = everything_said(write(csv(DEATHS) + f"{PERSON} (overdose) is pending\n"))
    assert f"line {SIZE + 2}" in said and "Quimby" not in said


@pytest.mark.parametrize("cell", ["7*", "-7", "7 (pending)", "7.000"])
def test_a_small_count_in_a_bad_cell_is_not_quoted(write, cell):
    said = everything_said(write(csv(rows()).replace(",30,", f",{cell},", 1)))
    assert "In column 'deaths', the cell" in said and "7" not in said
