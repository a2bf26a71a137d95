import numpy as np
import pandas as pd
import pytest

from estimation import InputError, read_dataset
from estimation.preparation.grid import prepare
from tests.samples import csv, rows

DELAWARE = ["10001", "10003", "10005"]


@pytest.fixture
def prepared(write):
    return lambda *tables, **options: prepare(read_dataset([write(csv(*tables))]), **options)


def test_the_graph_comes_from_geography_not_from_the_rows(prepared):
    # Kent lies between the other two.
    grid = prepared(rows("10003"), rows("10005")).main
    assert grid.places.codes == DELAWARE
    assert grid.places.units.edges(grid.places.codes).tolist() == [[0, 1], [0, 2]]
    assert not grid.cells["observed"].sel(area="10001").any()
    assert 150_000 < grid.cells["person_years"].sel(area="10001").sum() < 200_000


def test_a_state_takes_a_ring_of_neighbours_but_reports_itself(prepared):
    places = prepared(*map(rows, ["11001", "24031", "51013", "24510"]), states=["11"]).main.places
    assert places.codes == ["11001", "24031", "51013"]
    assert {state: areas.tolist() for state, areas in places.blocks.items()} == {"11": [0]}


def test_rows_that_share_a_rate_stay_apart(prepared):
    grid = prepared(rows("51019", year=2010), rows("51515", year=2010)).main
    assert grid.rows["cell"].value_counts().unique().tolist() == [2]
    assert grid.cells["person_years"].sel(area="51019").sum() == 800_000


def test_totals_over_sexes_and_years_count_once(prepared):
    parts = [rows("11001", year=year, sex=sex) for year in (2018, 2019) for sex in "fm"]
    grid = prepared(*parts, rows("11001", 800_000, 2019, sex="both"), rows("11001", 800_000, "2018-2019", sex="f")).main
    assert grid.axes.shape == (2, 1, 2, 19)
    assert grid.rows["person_years"].sum() == 4 * 400_000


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
        ([rows(year="2015-2019"), rows(year="2018-2022")], "periods 2015-2019 and 2018-2022 overlap"),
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
