"""Death rates never change in these tables, so any change in life expectancy is a change of Census."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimation import direct_life_tables, read_dataset
from estimation.core.strata import RACES, SEXES, Period
from estimation.geography.areas import counties
from estimation.inputs.populations.filling import PopulationFiller
from estimation.inputs.populations.rebasing import keeping_populations
from estimation.inputs.populations.series import county_people, people_for
from estimation.inputs.populations.series_file import published_people
from estimation.inputs.rows.dataset import Dataset, InputFile
from estimation.inputs.rows.source import POPULATION_COLUMNS
from estimation.preparation.axes import Axes
from estimation.preparation.grid import prepare
from tests.samples import BANDS, LABELS, RATES, csv

pytestmark = pytest.mark.slow

# Its people of 85 and over are far fewer on the 2020 base.
AREA = "12099"
COUNTY = counties().index.get_loc(AREA)
YEARS = [2012, 2019, 2020, 2021]


def rows_of(periods, people_in=published_people, group="all", file="deaths.txt"):
    periods = [Period.parse(str(period)) for period in periods]
    people = np.array([people_in(period.years)[COUNTY].sum(axis=0) for period in periods])
    deaths = (np.array([county_people(period.years)[COUNTY].sum(axis=0) for period in periods]) * RATES).round().ravel()
    cells = Axes(periods, [group], list(SEXES), BANDS).cells([AREA])
    return cells.assign(name="", least=deaths, most=deaths, person_years=people.ravel(), file=file, line=2)


def dataset_of(*counts, populations=None, layout="plain table"):
    counts = pd.concat(counts, ignore_index=True)
    populations = counts.iloc[:0] if populations is None else populations
    return Dataset(counts, populations[POPULATION_COLUMNS], (InputFile("deaths.txt", "", layout),), ())


def filled(dataset):
    rows, notes = PopulationFiller(dataset).filled(dataset.counts)
    return rows["person_years"].to_numpy(), {note.code for note in notes}


def on_the_2020_base(periods):
    return pytest.approx(rows_of(periods, county_people)["person_years"].to_numpy())


def test_the_change_of_census_is_no_change_in_a_direct_table_unless_populations_are_kept(cli, write):
    rows = rows_of([2020, 2021])
    columns = {"area": "fips", "first_year": "year", "sex": "sex", "least": "deaths", "person_years": "population"}
    table = rows[list(columns)].rename(columns=columns).round().assign(age=LABELS * 4)
    path = write(csv(table.astype({"deaths": int, "population": int})))

    def step(*options):
        result = cli("lifetable", path, "--rule", "chiang", "--accept-shortfall", *options)
        return np.diff(result.table.query("age == 0 and sex == 'b'")["ex"]).item(), result.err

    closed, said = step()
    assert closed == pytest.approx(0, abs=0.02)
    assert "are closed on the 2020 Census" in said
    assert step("--keep-populations")[0] < -0.3


def test_a_fit_has_the_same_closure():
    cells = prepare(dataset_of(rows_of(YEARS))).main.cells.sel(area=AREA)
    assert cells["person_years"].to_numpy().ravel() == on_the_2020_base(YEARS)


@pytest.mark.parametrize("periods", [["2019-2023"], ["2011-2015", "2016-2020", "2021-2023"], [2005, 2022]])
def test_pooled_periods_are_closed_for_their_earlier_years(periods):
    assert filled(dataset_of(rows_of(periods)))[0] == on_the_2020_base(periods)


def test_populations_on_the_2020_base_are_not_closed_twice():
    people, codes = filled(dataset_of(rows_of(YEARS, county_people), layout="CDC WONDER, of the future"))
    assert people == on_the_2020_base(YEARS)
    assert not codes


def test_a_table_that_changes_base_in_2020_is_closed_before_it():
    people, _ = filled(dataset_of(rows_of([2018, 2019]), rows_of([2020], county_people)))
    assert people == on_the_2020_base([2018, 2019, 2020])


@pytest.mark.parametrize("case", ["before 2021", "carried forward", "simulated", "kept"])
def test_populations_stay_as_given(case):
    carried = rows_of([2020, 2021], lambda years: published_people([2020]))
    dataset = {
        "before 2021": dataset_of(rows_of([2019, 2020]), layout="CDC WONDER"),
        "carried forward": dataset_of(carried, layout="CDC WONDER"),
        "simulated": replace(dataset_of(rows_of(YEARS)), truth=pd.DataFrame()),
        "kept": keeping_populations(dataset_of(rows_of(YEARS))),
    }[case]
    people, codes = filled(dataset)
    assert np.array_equal(people, dataset.counts["person_years"])
    assert not codes


def test_populations_that_are_near_neither_base_stay_as_given_with_a_note():
    dataset = dataset_of(rows_of(YEARS, lambda years: published_people(years) * 1.2))
    people, codes = filled(dataset)
    assert np.array_equal(people, dataset.counts["person_years"])
    assert codes == {"census-base-unknown"}


def test_some_years_of_a_dataset_rest_on_the_same_census_as_the_whole():
    assert filled(dataset_of(rows_of(YEARS)).within(Period(2012, 2019)))[0] == on_the_2020_base([2012, 2019])


@pytest.mark.parametrize(
    ("groups", "layout"), [([*RACES["bridged"], "latino"], "plain table"), (["black"], "CDC WONDER")]
)
def test_groups_take_the_factors_of_all_groups_together(groups, layout):
    parts = [rows_of([2019, 2021], lambda years: published_people(years) / 5, group) for group in groups]
    people, _ = filled(dataset_of(*parts, layout=layout))
    for of_group in people.reshape(len(groups), -1):
        assert of_group * 5 == on_the_2020_base([2019, 2021])


def test_rows_that_lack_populations_are_filled_on_the_same_census():
    assert filled(dataset_of(rows_of(YEARS).assign(person_years=np.nan)))[0] == on_the_2020_base(YEARS)


def test_census_files_are_told_by_their_names():
    old = rows_of([2019], file="cc-est2019-agesex.csv")
    new = rows_of([2020, 2021], county_people, file="cc-est2024-agesex.csv")
    years = [2019, 2020, 2021]
    dataset = dataset_of(
        rows_of(years).assign(person_years=np.nan), populations=pd.concat([old, new], ignore_index=True)
    )
    assert filled(dataset)[0] == on_the_2020_base(years)
    assert people_for(dataset, years)[0][COUNTY].ravel() == on_the_2020_base(years)


def test_a_real_export_is_closed_to_the_census_bureaus_own_figures(shared):
    dataset = read_dataset([shared / "data/deaths/margins/states/2018-2025/12.txt.gz"])
    rows, _ = PopulationFiller(dataset).filled(dataset.counts.query("age_from >= 0"))
    found = rows.query("first_year == 2020").groupby(rows["age_from"] // 5 * 5)["person_years"].sum()
    census = pd.read_csv(shared / "data/population/pop_singlerace_state.csv.gz").query(
        "state_fips == 12 and year == 2020"
    )
    assert found.to_numpy() == pytest.approx(census.groupby("age")["pop"].sum().to_numpy(), rel=0.005)
    assert any("are closed on the 2020 Census" in note for note in direct_life_tables(dataset)[1])
