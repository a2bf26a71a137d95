import numpy as np
import pandas as pd
import pytest

from estimation import InputError, read_dataset
from estimation.geography.units import county_units
from estimation.preparation.grid import prepare
from tests.samples import csv, rows

DELAWARE = ["10001", "10003", "10005"]


@pytest.fixture
def prepared(write):
    return lambda *tables, **options: prepare(read_dataset([write(csv(*tables))]), **options)


@pytest.mark.slow
def test_the_graph_comes_from_geography_not_from_the_rows(prepared):
    # Kent lies between the other two.
    grid = prepared(rows("10003"), rows("10005")).main
    assert grid.places.codes == DELAWARE
    assert grid.places.units.edges(grid.places.codes).tolist() == [[0, 1], [0, 2]]
    assert not grid.cells["observed"].sel(area="10001").any()
    assert 150_000 < grid.cells["person_years"].sel(area="10001").sum() < 200_000


def test_a_state_takes_a_ring_of_neighbors_but_reports_itself(prepared):
    places = prepared(*map(rows, ["11001", "24031", "51013", "24510"]), states=["11"]).main.places
    assert places.codes == ["11001", "24031", "51013"]
    assert {state: areas.tolist() for state, areas in places.blocks.items()} == {"11": [0]}


@pytest.mark.slow
def test_rows_that_share_a_rate_stay_apart(prepared):
    grid = prepared(rows("51019", year=2010), rows("51515", year=2010)).main
    assert grid.rows["cell"].value_counts().unique().tolist() == [2]
    assert grid.cells["person_years"].sel(area="51019").sum() == 800_000


@pytest.mark.slow
def test_totals_over_sexes_and_years_count_once(prepared):
    parts = [rows("11001", year=year, sex=sex) for year in (2018, 2019) for sex in "fm"]
    grid = prepared(*parts, rows("11001", 800_000, 2019, sex="both"), rows("11001", 800_000, "2018-2019", sex="f")).main
    assert grid.axes.shape == (2, 1, 2, 19)
    assert grid.rows["person_years"].sum() == 4 * 400_000


@pytest.mark.slow
def test_unknown_age_and_origin_multiply_the_rates(prepared):
    latino, black = (
        rows("11001", people, race="Black", origin=origin)
        for people, origin in [(100_000, "Hispanic"), (300_000, "Not Hispanic")]
    )
    unknown = pd.concat(
        [black[-1:].assign(origin="Not Stated", deaths=40), black[-1:].assign(age="Not Stated", deaths=15)]
    )
    multiplier = (
        prepared(latino, black, unknown.assign(population=np.nan)).main.cells["multiplier"].isel(age=0).squeeze()
    )
    extra = (multiplier.sel(group=["black", "latino"]) - 1) * [black["deaths"].sum(), latino["deaths"].sum()]
    assert extra.values == pytest.approx([30 + 15, 10])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ([rows("11001")[1:]], "age 0 are still needed .* an export by state will do"),
        ([rows("11001")[:5]], "ages from 20 are still needed"),
        ([rows("09001", year=2022), rows("09190", year=2022)], "overlap and cannot be added"),
        ([rows("72001")], "72001 is not the code of a county"),
        ([rows(year=years, group="white") for years in ("2015-2019", "2018-2022")], "2015-2019 and 2018-2022 overlap"),
        ([rows().drop(columns="year")], "which years"),
        ([rows(year=1985).drop(columns="population")], "no population .* --population"),
        ([rows().assign(population=0)], "deaths but a population of zero"),
        ([rows(race="White", origin="All")], "grouped by both race and Hispanic origin"),
        ([rows("US")], "no deaths by age for counties or states"),
    ],
)
def test_what_cannot_be_fitted_is_refused(prepared, tables, words):
    with pytest.raises(InputError, match=words):
        prepared(*tables)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ([rows("11001").replace({"85+": "85-89"})], "ages from 90 are still needed"),
        ([rows(sex="f"), rows(sex="m"), rows("39035", sex="both")], "39035 pool years or sexes"),
        ([rows(people=4_000_000).replace({"deaths": {rows(people=4_000_000)["deaths"][15]: None}})], "70-74 are blank"),
        ([rows().rename(columns={"deaths": "population", "population": "deaths"})], "times what national"),
        ([rows(), rows("39035", 4_000_000, level=0.1)], "39035 in 2019 are under 15%"),
        ([rows().assign(deaths=0)], "0.00 times"),
        ([rows(sex_label="female")], "what column 'sex_label' holds"),
        ([rows(level=0.22)], "from age 65 are 0.2. times .* all causes"),
        ([rows(year=2018), rows(level=0.6)], "too few deaths for whole years.* in 2019"),
        ([rows(people=1_300_000, year="2018-2019", level=2)], "about 1.0 years of the people .* deaths are for 2"),
        ([rows(people=6_500_000, level=0.2)], "wrong number of years: .* about 4.9 years .* deaths are for 1"),
        ([rows().replace({"population": {15_000: 150}})], r"line 18: There are far more deaths than people .* 75-79"),
        ([rows("049")], "without their state's two digits"),
    ],
)
def test_what_would_give_a_plausible_wrong_number_is_refused(prepared, tables, words):
    with pytest.raises(InputError, match=words):
        prepared(*tables)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "words"),
    [
        (rows(year="2015-2019", level=5), "sum of them all"),
        (rows()[:16].replace({"70-74": "70+"}), "no older ages are missing"),
        (rows("11001", race="Black", origin="Hispanic"), "only Latino people of these races: black"),
    ],
)
def test_doubtful_counts_get_a_warning(prepared, table, words):
    assert any(note.is_warning and words in note.text for note in prepared(table).notes)


def test_unknown_origin_given_by_race_and_in_all_counts_once(prepared):
    known = rows("11001", race="Black", origin="Not Hispanic")
    unknown = [
        known[-1:].assign(race=race, origin="Not Stated", deaths=40, population=np.nan) for race in ("Black", "All")
    ]
    assert prepared(known, *unknown).main.cells["multiplier"].max() == pytest.approx(1 + 40 / known["deaths"].sum())


def test_a_few_more_deaths_than_people_are_named_and_kept(prepared):
    table = rows("11001")
    table.loc[18, ["deaths", "population"]] = 12, 6
    assert "deaths.csv, line 20: There are more deaths than people for 11001, 2019, ages 85+" in " ".join(
        map(str, prepared(table).notes)
    )


def test_a_county_is_merged_into_one_group_only(prepared):
    with pytest.raises(InputError, match="County 10001 is in two groups"):
        prepared(rows("10001"), merged=(("A", ("10001", "10003")), ("B", ("10001", "10005"))))


def test_deaths_with_no_population_are_kept_and_it_is_asked_for(write):
    table = rows("11001", year=1985).astype({"population": object})
    table.loc[1, ["deaths", "population"]] = 12, "Not Applicable"
    dataset = read_dataset([write(csv(table))])
    assert dataset.counts["least"][1] == 12
    with pytest.raises(InputError, match=r"line 3: There is no population for 1 row \(ages 1-4\).* --population"):
        prepare(dataset)


@pytest.mark.slow
def test_a_misassigned_city_is_pooled_with_its_county(write):
    both = prepare(read_dataset([write(csv(rows("51690", 13_000), rows("51089", 51_000)))]))
    assert both.main.places.units.members["51089"] == ["51089", "51690"]
    assert "Martinsville" in " ".join(note.text for note in both.notes)
    assert county_units(2019, ["51690"], pool_cities=True).unit_of["51690"] == "51690"
