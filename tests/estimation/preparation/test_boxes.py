import numpy as np
import pandas as pd
import pytest

from estimation import InputError
from estimation.inputs.combining import combine
from estimation.inputs.reader import read_files
from estimation.preparation.boxes import in_boxes, margins_from
from estimation.preparation.grid import prepare
from tests.estimation.inputs.margins import exports

WHOLE_YEAR = {"area": "10001", "first_year": 2020, "last_year": 2020, "first_month": 1, "last_month": 12}
ALL_DEATHS = WHOLE_YEAR | {"age_from": 0, "age_to": 150, "sex": "both"}


def rows(*changes):
    return pd.DataFrame([ALL_DEATHS | {"least": 20, "most": 20} | change for change in changes])


def test_months_and_a_longer_stretch_of_them_make_one_year_with_no_month_twice():
    months = [{"first_month": month, "last_month": month} for month in range(1, 13)]
    boxed, unusable = in_boxes(rows(*months, {"first_month": 3, "least": 200, "most": 200}))
    assert (sorted(boxed["least"]), len(unusable)) == ([20, 20, 200], 0)
    assert boxed["share"].sum() == pytest.approx(1)
    assert len(margins_from(boxed.assign(area=0), range(2020, 2021), np.ones((1, 1, 1, 2, 19))).boxes) == 1


def test_single_ages_count_only_where_they_fill_their_band():
    boxed, unusable = in_boxes(rows(*({"age_from": age, "age_to": age + 1} for age in range(5, 13))))
    assert boxed[["age_from", "age_to", "share"]].round(9).to_numpy().tolist() == [[5, 10, 0.2]] * 5
    assert sorted(unusable["age_from"]) == [10, 11, 12]


def test_july_to_june_takes_about_half_of_each_year():
    boxed, _ = in_boxes(rows({"first_year": 2019, "first_month": 7, "last_month": 6}))
    margins = margins_from(boxed.assign(area=0), range(2018, 2021), np.ones((1, 3, 1, 2, 19)))
    assert margins.over_time()[0] == pytest.approx([0, 0.5, 0.5], abs=0.01)
    assert margins.is_part_year().all()


def prepared_from(write, files):
    return prepare(combine(read_files([write(text, name) for name, text in files.items()]), []))


@pytest.mark.slow
def test_a_state_with_no_rows_of_its_own_takes_its_counties_sums(write):
    files = {name: text for name, text in exports.usual().items() if name != "state.txt"}
    state = prepared_from(write, files).yearly.of_states
    is_one_year = state.boxes["first_year"] == state.boxes["last_year"]
    assert state.by_box(state.counts["least"])[0, is_one_year].tolist() == exports.summed(["Year"])["Deaths"].tolist()
    assert state.by_box(state.counts["share"]) == pytest.approx(1)


@pytest.mark.slow
def test_only_years_with_a_count_of_their_own_are_reported(write):
    later = exports.export(exports.summed(["County", "Year"], "Year > 2016"), "Year/Month: 2017; 2018; 2019")
    prepared = prepared_from(write, {"pooled.txt": exports.usual()["pooled.txt"], "yearly.txt": later})
    assert list(map(str, prepared.main.axes.periods)) == ["2017", "2018", "2019"]
    assert prepared.yearly.reported == [2, 3, 4]
    assert "years-left-out" in [note.code for note in prepared.notes]


@pytest.mark.slow
def test_one_countys_margins_need_its_states_deaths(write):
    def of_one_county(*group_by):
        table = exports.summed(["County", *group_by], "County == '10001'")
        return exports.export(table, "States: Kent County, DE (10001)")

    files = {"pooled.txt": of_one_county("Five-Year Age Groups"), "yearly.txt": of_one_county("Year")}
    with pytest.raises(InputError, match="Delaware as a whole"):
        prepared_from(write, files)
