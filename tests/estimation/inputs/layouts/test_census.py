"""Each vintage of the Census's county estimates has its own codes for years, and one has its own for ages."""

import pytest

from estimation import InputError, read_dataset
from estimation.inputs.populations.filling import PopulationFiller
from estimation.inputs.reader import read_file

HEADER = "SUMLEV,STATE,COUNTY,YEAR,AGEGRP,TOT_POP,TOT_MALE,TOT_FEMALE\n"
STANDARD_GROUPS = {0: 1800, **dict.fromkeys(range(1, 19), 100)}
GROUPS_WITH_INFANTS = {0: 20, 1: 80, **dict.fromkeys(range(2, 19), 100), 99: 1800}


def census(codes, groups=STANDARD_GROUPS):
    """The number of men shows which YEAR code a row came from."""
    return HEADER + "".join(
        f"050,39,049,{code},{group},0,{size * code},{size}\n" for code in codes for group, size in groups.items()
    )


def code_of_each_year(path):
    men = read_file(path).rows.query("sex == 'male' and age_from == 85")
    assert men["first_year"].is_unique
    return dict(zip(men["first_year"], men["person_years"] / 100, strict=True))


def population_of_men(write, years, *files):
    dataset = read_dataset([write(f"fips,year,age,sex,deaths\n39049,{years},0-4,m,0\n")], files, keep_populations=True)
    filled, _ = PopulationFiller(dataset).filled(dataset.counts)
    return filled["person_years"].item()


@pytest.mark.parametrize(
    ("name", "last_code", "first", "last"),
    [
        ("cc-est2015-alldata-39.csv", 8, (2010, 3), (2015, 8)),
        ("cc-est2019-alldata-39.csv", 12, (2010, 3), (2019, 12)),
        ("CC-EST2020-ALLDATA-39.csv", 13, (2010, 3), (2020, 13)),
        ("CC-EST2020-ALLDATA6.csv", 14, (2010, 3), (2020, 14)),
        ("cc-est2020int-alldata-39 (1).csv", 12, (2010, 2), (2019, 11)),
        ("CC_EST2024_alldata.csv", 6, (2020, 2), (2024, 6)),
    ],
)
def test_year_codes_are_those_of_the_vintage(write, name, last_code, first, last):
    found = sorted(code_of_each_year(write(census(range(1, last_code + 1)), name)).items())
    assert (found[0], found[-1], len(found)) == (first, last, last[0] - first[0] + 1)


def test_the_2000s_have_infants_and_a_second_census(write):
    path = write(census(range(1, 14), GROUPS_WITH_INFANTS), "co-est00int-alldata-39.csv")
    assert code_of_each_year(path) == {**{year: year - 1998 for year in range(2000, 2010)}, 2010: 13}
    women = read_file(path).rows.query("sex == 'female' and first_year == 2005")
    assert women[["age_from", "age_to", "person_years"]][:3].to_numpy().tolist() == [
        [0, 1, 20],
        [1, 5, 80],
        [5, 10, 100],
    ]
    assert women["person_years"].sum() == 1800


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("people.csv", census([1, 2, 3]), "no Census vintage"),
        ("cc-est2009-alldata.csv", census([1, 2, 3]), "no Census vintage"),
        ("cc-est2031-alldata.csv", census([1, 2, 3]), "no Census vintage"),
        ("cc-est2030int-alldata.csv", census([1, 2, 3]), "no Census vintage"),
        ("cc-est2019 and cc-est2024.csv", census([1, 2, 3]), "no Census vintage"),
        ("cc-est2024-alldata.csv", census([6, 7]), "line 21: .* no YEAR code 7"),
        ("cc-est2019-alldata.csv", census([3], GROUPS_WITH_INFANTS), "AGEGRP codes"),
        ("co-est00int-alldata.csv", census([3]), "AGEGRP codes"),
    ],
    ids=lambda value: value[:30],
)
def test_a_vintage_is_never_guessed(write, name, content, words):
    with pytest.raises(InputError, match=words):
        read_file(write(content, name))


def test_calendar_years_need_no_vintage(write):
    assert code_of_each_year(write(census([2026]).replace("SUMLEV", "level"), "people.csv")) == {2026: 2026}


@pytest.mark.slow
def test_the_later_vintage_revises_the_year_that_two_share(write):
    earlier = write(census(range(1, 14)), "cc-est2020-alldata.csv")
    later = write(census(range(1, 7)), "cc-est2024-alldata.csv")
    assert population_of_men(write, "2020", earlier) == 100 * 13
    assert population_of_men(write, "2019-2021", later, earlier) == 100 * (12 + 2 + 3)


@pytest.mark.slow
def test_a_period_may_span_files_with_different_ages(write):
    earlier = write(census(range(1, 12), GROUPS_WITH_INFANTS), "co-est00int-alldata.csv")
    later = write(census(range(1, 13)), "cc-est2020int-alldata.csv")
    assert population_of_men(write, "2008-2011", earlier, later) == 100 * (10 + 11 + 2 + 3)


def test_real_files_add_up_to_the_totals_that_the_census_publishes_by_calendar_year(shared):
    rows = read_file(shared / "data/population/by-group/co-est00int-alldata-02.csv.gz").rows
    alaska = rows.query("group == 'all'").groupby("first_year")["person_years"].sum()
    assert alaska[[2000, 2005, 2009]].tolist() == [627_963, 666_946, 698_895]
