from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimation import InputError, read_dataset
from estimation.core.strata import SEXES, STANDARD_AGES, Period
from estimation.geography.areas import counties
from estimation.inputs.populations.closure import closed, reopened
from estimation.inputs.populations.series import county_people, people_for
from estimation.inputs.populations.series_file import SERIES_YEARS, published_people
from estimation.inputs.rows.dataset import Dataset
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.rules import years_lived
from estimation.lifetables.schedules import RATE_YEARS, national_rates_by_year
from estimation.lifetables.table import life_table
from estimation.preparation.axes import Axes
from tests.samples import BANDS, LABELS, csv

FRANKLIN = counties().index.get_loc("39049")


def population_rows(years, people, groups=("all",), area="39049"):
    """`people` is (year, group, sex, age)."""
    cells = Axes([Period(year, year) for year in years], list(groups), list(SEXES), BANDS).cells([area])
    return cells.assign(person_years=np.ravel(people), file="people.csv")


def dataset_with(populations):
    return Dataset(populations.assign(least=0, most=0), populations, (), ())


def codes(notes):
    return {note.code for note in notes}


def test_the_error_of_closure_grows_evenly_between_the_censuses():
    years = [2009, 2010, 2015, 2020]
    people = np.full((4, 1, 1), 1000.0)
    assert closed(people, years, people[0], people[0] - 200).ravel() == pytest.approx([1000, 995, 895, 800])


def test_closure_leaves_no_cell_below_zero_and_can_be_undone():
    rng = np.random.default_rng(0)
    people, old, new = (rng.poisson(2, shape) * 10.0 for shape in [(50, 11, 2, 3), (50, 2, 3), (50, 2, 3)])
    years = range(2009, 2020)
    moved = closed(people, years, old, new)
    assert moved.min() > -1e-6
    assert reopened(moved, years, old, new) == pytest.approx(people, abs=1e-6)


def test_the_series_has_everyone_that_the_census_bureau_counts():
    people = county_people([2000, 2010, 2020, 2024])
    assert people.shape == (len(counties()), 4, len(SEXES), len(STANDARD_AGES))
    assert people.min() > 0
    assert people.sum(axis=(0, 2, 3)) == pytest.approx([282.16e6, 309.38e6, 331.58e6, 340.11e6], rel=2e-4)
    assert published_people([2020]).sum() == pytest.approx(329.484e6, rel=2e-4)


def test_no_census_is_a_step_in_the_counties_oldest():
    def bends(people):
        oldest = people[..., -1].sum(axis=-1)
        return np.abs(np.diff(np.log(oldest[oldest.min(axis=1) > 500]), 2)).mean(axis=0)

    assert bends(county_people(SERIES_YEARS)).max() < 0.035
    assert bends(published_people([2019, 2020, 2021])).item() > 0.08


def test_infants_follow_births_and_not_the_undercount_of_2000():
    # NCHS registered 4,058,814 births in 2000; the census series has 3.81 million infants.
    assert county_people([2000])[..., 0].sum() == pytest.approx(4_058_814, rel=0.01)


def test_the_series_agrees_with_seers_own_closure(shared):
    seer = pd.read_csv(shared / "data/population/pop_bridged.csv.gz").query("year >= 1999 and age >= 5")
    expected = seer.groupby(["year", "sex", "age"])["pop"].sum().to_numpy()
    assert county_people(SERIES_YEARS)[..., 2:].sum(axis=0).ravel() == pytest.approx(expected, rel=0.005)


def test_counties_that_the_source_lumps_have_their_own_people():
    # The 2000 Census counted 15,694 in Park County, MT, which has grown far less than Gallatin County.
    assert county_people([2000])[counties().index.get_loc("30067")].sum() == pytest.approx(15_694, rel=0.01)


def test_national_life_expectancy_follows_nchs(shared):
    published = pd.read_csv(shared / "data/published/nchs_e0_by_race_2000_2021.csv")
    nchs = published.query("group == 'All' and sex == 'both'").set_index("year")["e0"].to_dict()
    nchs |= {1999: 76.7, 2022: 77.5, 2023: 78.4}
    rates = np.average(national_rates_by_year(RATE_YEARS), axis=1, weights=county_people(RATE_YEARS).sum(axis=0))
    growth = np.array([open_band_growth("graduated", 85, Period(year, year), "all", "both") for year in RATE_YEARS])
    ours = life_table(STANDARD_AGES, rates, years_lived("graduated", STANDARD_AGES, rates, "both", growth)).ex[:, 0]
    difference = ours - [nchs[year] for year in RATE_YEARS]
    assert np.abs(difference).max() < 0.4
    assert np.abs(np.diff(difference)).max() < 0.25


def test_national_rates_outside_the_table_are_the_nearest_years():
    assert np.array_equal(national_rates_by_year([1990, 2030]), national_rates_by_year([1999, 2023]))


@pytest.mark.parametrize("year", [1998, 2027])
def test_years_beyond_the_series_are_refused(year):
    with pytest.raises(InputError, match=f"no populations for {year}.*--population"):
        county_people([2020, year])


def test_a_projection_carries_on_and_is_noted():
    dataset = dataset_with(population_rows([2024], np.ones(38)))
    people, notes = people_for(replace(dataset, populations=dataset.populations.iloc[:0]), [2023, 2024, 2025])
    assert np.diff(np.log(people.sum(axis=(0, 2, 3)))) == pytest.approx(0.01, abs=0.002)
    assert "populations-projected" in codes(notes)


def test_a_newer_vintage_is_used_and_its_revision_fades_back_to_the_census():
    years = [2019, 2020, 2022, 2024, 2025, 2026, 2027]
    series = county_people(years[:4])
    given = np.repeat(series[FRANKLIN, 3:], 4, axis=0) * 1.1
    people, notes = people_for(dataset_with(population_rows(years[3:], given)), years)
    assert people[FRANKLIN, 3:] == pytest.approx(given)
    assert people[FRANKLIN, :3].sum(axis=(1, 2)) / series[FRANKLIN, :3].sum(axis=(1, 2)) == pytest.approx(
        [1, 1, 1.1**0.5], rel=1e-3
    )
    assert np.array_equal(people[:FRANKLIN, :4], series[:FRANKLIN])
    assert codes(notes) == {"population-series", "populations-given"}


def test_a_file_with_ages_0_to_4_keeps_the_share_of_infants_that_births_give(write):
    cells = [(sex, age) for sex in SEXES for age in ["0-4", *LABELS[2:]]]
    table = pd.DataFrame(cells, columns=["sex", "age"]).assign(fips="39049", year=2022, population=40_000)
    deaths = write("fips,year,age,deaths\n39049,2022,5-9,12\n")
    people, _ = people_for(read_dataset([deaths], [write(csv(table), "people.csv")], accept_shortfall=True), [2022])
    young = county_people([2022])[FRANKLIN, 0, :, :2]
    assert people[FRANKLIN, 0, :, :2] == pytest.approx(40_000 * young / young.sum(axis=1, keepdims=True))


def test_populations_that_lack_an_age_are_passed_over_with_a_warning():
    people, notes = people_for(dataset_with(population_rows([2022], np.ones(38)).iloc[1:]), [2022])
    assert np.array_equal(people, county_people([2022]))
    assert [note.code for note in notes if note.is_warning] == ["populations-unused"]


def test_simulated_data_keep_their_own_people():
    own = np.arange(2 * 2 * 38.0).reshape(2, 2, 2, 19)
    rows = population_rows([2019, 2021], own, ["white", "black"])
    dataset = replace(dataset_with(rows), populations=rows.iloc[:0], truth=pd.DataFrame())
    people, notes = people_for(dataset, [2019, 2021])
    assert np.array_equal(people[FRANKLIN], own.sum(axis=1))
    assert notes == []
