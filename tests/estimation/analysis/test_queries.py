"""Views of a run: their defaults, masks, gaps and changes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimation import FitOptions, InputError, Store, View, county_life_table, fit, query, read_dataset
from tests.monte_carlo import ERRORS
from tests.samples import csv, rows
from tests.small_atlas import (
    BY_GROUP,
    COUNTIES,
    EARLIER,
    FALLEN,
    GAP_NARROWED,
    MERGED,
    ORDINARY,
    PRISON,
    RECENT,
    TINY,
    WITHOUT_FIRST_YEAR,
    YEARLY,
)

pytestmark = pytest.mark.usefixtures("small_atlas")

VALUES = ["estimate", "lower", "upper"]
OPEN = {"min_population": 0, "max_width": 1000, "show_implausible": True}


def table(**view):
    return query(Store(), View(**view)).table.set_index("area")


def test_by_default_every_county_in_the_latest_period():
    found = table(**OPEN)
    assert found.index.tolist() == COUNTIES
    assert found[["period", "group", "sex", "age"]].drop_duplicates().to_numpy().tolist() == [
        [RECENT.period, "all", "both", 0]
    ]
    assert ((found["lower"] < found["estimate"]) & (found["estimate"] < found["upper"])).all()


@settings(max_examples=10)
@given(st.integers(0, 20_000), st.floats(0.3, 4))
def test_the_mask_follows_its_two_limits(people, width):
    everything = table(group="black", **OPEN)
    found = table(group="black", min_population=people, max_width=width, show_implausible=True)
    small, wide = everything["population"] < people, everything["upper"] - everything["lower"] > width
    assert (found["mask"] == np.select([small & wide, small, wide], ["both", "population", "uncertainty"], "")).all()
    assert found[VALUES].isna().eq(small | wide, axis=0).all(axis=None)


def test_the_population_mask_counts_both_sexes_and_all_ages():
    assert table(sex="male", age=65)["population"].equals(table()["population"])


def test_a_masked_county_has_no_life_table_at_any_age():
    widths = {age: table(age=age, **OPEN).eval("upper - lower")[PRISON] for age in (0, 65)}
    between = View(age=65, max_width=(widths[0] + widths[65]) / 2)
    assert table(age=65, max_width=between.max_width)["mask"][PRISON] == ""
    assert county_life_table(Store(), between, PRISON) is None
    assert county_life_table(Store(), View(), TINY) is None
    assert county_life_table(Store(), View(), PRISON)["ex"][0] == table()["estimate"][PRISON]


def test_a_gap_is_a_difference_masked_if_either_side_is():
    gap, black, white = table(measure="gap", group="black"), table(group="black"), table(group="white")
    assert ((gap["mask"] != "") == ((black["mask"] != "") | (white["mask"] != ""))).all()
    assert gap["estimate"].to_numpy() == pytest.approx(black["estimate"] - white["estimate"], nan_ok=True)
    assert gap.query("mask != ''")[[*VALUES, "probability_positive"]].isna().all(axis=None)
    assert gap["probability_positive"][FALLEN] < 0.001


def test_an_interval_that_holds_zero_has_a_middling_probability():
    unclear = table(measure="gap-change").query("lower < 0 < upper")
    assert len(unclear) > 20
    assert unclear["probability_positive"].between(0.024, 0.976).all()


def test_a_change_across_runs_adds_their_variances_and_says_what_differs():
    answer = query(Store(), View(measure="change"))
    change, later, earlier = answer.table.set_index("area"), table(), table(period=EARLIER.period)
    assert answer.view.since == EARLIER.period
    widths = [found["upper"] - found["lower"] for found in (change, later, earlier)]
    # The two runs' draws are correlated by chance alone. That moves one ratio by 0.05, and their median by 0.013.
    assert (widths[0] / np.hypot(*widths[1:])).median() == pytest.approx(1, abs=ERRORS * 0.013)
    assert "age bands" not in " ".join(answer.notes)
    assert "age bands" in " ".join(query(Store(), View(measure="change", since=BY_GROUP.period)).notes)
    assert "COVID-19" in " ".join(answer.notes)


def test_counties_that_one_run_merges_are_pooled_in_the_other():
    merged = list(MERGED)
    change, later = table(measure="change").loc[merged], table().loc[merged]
    assert change["estimate"].nunique() == 1
    assert change["flags"].str.contains("merged").all()
    assert change["population"].iloc[0] == later["population"].sum()
    pooled = change["estimate"].iloc[0] + table(period=EARLIER.period)["estimate"][MERGED[0]]
    assert pooled == pytest.approx(np.average(later["estimate"], weights=later["population"]), abs=0.25)


def test_a_change_in_gap_is_the_difference_of_two_gaps():
    gaps = [table(measure="gap", level="state", period=year)["estimate"] for year in (YEARLY.periods[0], YEARLY.period)]
    change = table(measure="gap-change", period=YEARLY.period)
    assert change["estimate"].to_numpy() == pytest.approx(gaps[1] - gaps[0], nan_ok=True)
    assert change["lower"][GAP_NARROWED] > 0
    assert "no-rows" in change["flags"][WITHOUT_FIRST_YEAR]


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ({"measure": "change", "period": BY_GROUP.period, "since": EARLIER.period}, "share no deaths"),
        ({"period": RECENT.period, "group": "black"}, f"no group 'black' for period {RECENT.period}"),
        ({"age": 40}, "Choose from: 0, 25, 65"),
        ({"run": RECENT.run[:-2]}, f"Did you mean {RECENT.run}"),
        ({"measure": "gap", "group": "white"}, "itself"),
        ({"since": EARLIER.period}, "--measure change"),
        ({"sex": "mail"}, "Did you mean male"),
    ],
)
def test_a_view_that_cannot_be_given_says_why(view, words):
    with pytest.raises(InputError, match=words):
        table(**view)


def test_a_change_for_one_sex_needs_that_sex_in_the_earlier_period(write, tmp_path):
    store = Store(tmp_path / "store")
    store.save_dataset("together", read_dataset([write(csv(rows(ORDINARY, year="2010")))]))
    fit(store, "together", "together", FitOptions(model="direct", draws=20))
    with pytest.raises(InputError, match="no sex 'male'"):
        query(store, View(measure="change", since_run="together", sex="male"))


def test_a_county_with_a_prison_passes_the_masks_and_is_flagged():
    prison = table(state="MD").loc[PRISON]
    assert prison["mask"] == ""
    assert "group-quarters" in prison["flags"]
