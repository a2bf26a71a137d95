"""A series has, year by year, the rows that `query` gives."""

from dataclasses import replace

import pandas as pd
import pytest

from estimation import InputError, Store, View, query, series
from estimation.analysis.comparison import rows_for, trend
from estimation.analysis.resolve import resolve
from estimation.store.store import ATLAS, ATLAS_VARIABLE
from tests.coded_run import LARGE, ORDINARY, TINY, TOO_FEW_OLD_DEATHS

AREAS = [ORDINARY, "24", TINY, TOO_FEW_OLD_DEATHS, LARGE]


@pytest.fixture
def store(coded_atlas, monkeypatch):
    monkeypatch.setenv(ATLAS_VARIABLE, str(coded_atlas))
    return Store()


def assert_same_as_table(store, view, areas, periods):
    found = series(store, view, areas)
    for period in periods:
        expected = rows_for(store, replace(view, period=period), areas)
        rows = found[found["period"] == period].set_index("area")
        assert len(rows) == len(areas)
        pd.testing.assert_frame_equal(
            rows[expected.columns], expected, check_dtype=False, check_index_type=False, atol=1e-4
        )
    return found


@pytest.mark.parametrize(
    "view", [View(), View(sex="male", age=40, max_width=1), View(outcome="working-age", show_implausible=True)]
)
def test_each_year_is_as_in_the_table(store, view):
    found = assert_same_as_table(store, view, AREAS, ["2014", "2021"])
    assert found["area"].tolist() == [area for area in AREAS for _ in range(10)]
    assert found["period"].tolist()[:10] == [str(year) for year in range(2014, 2024)]
    assert found["estimate"].isna().equals(found["mask"] != "")


def test_a_change_is_of_every_other_year(store):
    found = assert_same_as_table(store, View(measure="change", since="2018-2019"), AREAS, ["2020"])
    assert set(found["period"]) == {"2014", "2015", "2016", "2017", "2020", "2021", "2022", "2023"}
    backward = series(store, View(measure="change", since="2023"), [LARGE]).set_index("period").loc["2014"]
    forward = query(store, View(measure="change", state="AZ")).shown.loc[LARGE]
    assert backward[["estimate", "lower"]].tolist() == pytest.approx((-forward[["estimate", "upper"]]).tolist())


def test_regions_are_named_beside_codes(store):
    view = View(regions={"Two": [ORDINARY, "24015"]})
    assert_same_as_table(store, view, ["Two", "10", ORDINARY], ["2019"])
    assert len(trend(store, resolve(store, view).view, ["Two", "10", "US"])) == 20


def test_any_run_with_several_periods_has_a_series():
    view = View(run="atlas-states-1990-2009", measure="gap-change", group="black", since="1995")
    found = assert_same_as_table(Store(atlas=ATLAS), view, ["39", "US"], ["2001"])
    assert len(found) == 2 * 19 and found["own_counts"].isna().all()


def test_the_command_takes_codes_as_people_write_them(store, cli):
    result = cli("series", "--area", "4013, de,US", "--period", "2019-2021")
    assert result.table["name"].tolist() == ["Maricopa County, AZ"] * 3 + ["Delaware"] * 3
    assert list(result.table) == list(cli("table", "--state", "DE").table)
    assert "no estimate for United States" in result.err and "Simulated" in result.err


@pytest.mark.parametrize(
    ("view", "areas", "words"),
    [
        (View(), [], "No area"),
        (View(), ["10999"], "no area '10999'"),
        (View(), ["Atlantis"], "Atlantis"),
        (View(), ["39049"], "no estimates for Ohio"),
        (View(regions="urban-rural"), ["Rural"], "no region 'Rural'"),
        (View(measure="change", since="2014-2023"), [ORDINARY], "shorter --since"),
    ],
)
def test_what_has_no_series_is_refused(store, view, areas, words):
    with pytest.raises(InputError, match=words):
        series(store, view, areas)
