import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimation import InputError, Store, View, county_life_table, query

VALUES = ["estimate", "lower", "upper"]
OPEN = {"min_population": 0, "max_width": 1000, "show_implausible": True}


def table(**view):
    return query(Store(), View(**view)).table.set_index("area")


def test_by_default_every_county_in_the_latest_period():
    found = table(**OPEN)
    assert len(found) == 3142
    assert found[["period", "group", "sex", "age"]].drop_duplicates().to_numpy().tolist() == [
        ["2019-2023", "all", "both", 0]
    ]
    assert ((found["lower"] < found["estimate"]) & (found["estimate"] < found["upper"])).all()


@settings(max_examples=10)
@given(st.integers(0, 20_000), st.floats(0.5, 12))
def test_the_mask_follows_its_two_limits(people, width):
    everything = table(group="black", **OPEN)
    found = table(group="black", min_population=people, max_width=width, show_implausible=True)
    small, wide = everything["population"] < people, everything["upper"] - everything["lower"] > width
    assert (found["mask"] == np.select([small & wide, small, wide], ["both", "population", "uncertainty"], "")).all()
    assert found[VALUES].isna().eq(small | wide, axis=0).all(axis=None)


def test_the_population_mask_counts_both_sexes_and_all_ages():
    assert table(sex="male", age=65)["population"].equals(table()["population"])


def test_a_masked_county_has_no_life_table_at_any_age():
    widths = {age: (found := table(age=age, **OPEN).loc["46102"])["upper"] - found["lower"] for age in (0, 65)}
    between = View(age=65, max_width=(widths[0] + widths[65]) / 2)
    assert table(age=65, max_width=between.max_width)["mask"]["46102"] == ""
    assert county_life_table(Store(), between, "46102") is None
    assert county_life_table(Store(), View(), "48301") is None
    assert county_life_table(Store(), View(), "46102")["ex"][0] == table()["estimate"]["46102"]


def test_a_gap_is_a_difference_masked_if_either_side_is():
    gap, black, white = table(measure="gap", group="black"), table(group="black"), table(group="white")
    assert ((gap["mask"] != "") == ((black["mask"] != "") | (white["mask"] != ""))).all()
    assert gap["estimate"].to_numpy() == pytest.approx(black["estimate"] - white["estimate"], nan_ok=True)
    assert gap.query("mask != ''")[[*VALUES, "probability_positive"]].isna().all(axis=None)
    assert gap["probability_positive"]["17031"] < 0.001
    assert gap.query("lower < 0 < upper")["probability_positive"].between(0.024, 0.976).all()


def test_a_change_across_runs_adds_their_variances_and_says_what_differs():
    answer = query(Store(), View(measure="change"))
    change, later, earlier = answer.table.set_index("area"), table(), table(period="1999-2010")
    assert answer.view.since == "1999-2010"
    widths = [found["upper"] - found["lower"] for found in (change, later, earlier)]
    assert (widths[0] / np.hypot(*widths[1:])).median() == pytest.approx(1, abs=0.03)
    assert "age bands" in " ".join(answer.notes)
    assert "COVID-19" in " ".join(answer.notes)


def test_counties_that_one_run_merges_are_pooled_in_the_other():
    merged = ["08001", "08013", "08014", "08059", "08123"]
    change, later = table(measure="change").loc[merged], table().loc[merged]
    assert change["estimate"].nunique() == 1
    assert change["flags"].str.contains("merged").all()
    assert change["population"].iloc[0] == later["population"].sum()
    pooled = change["estimate"].iloc[0] + table(period="1999-2010")["estimate"]["08013"]
    assert pooled == pytest.approx(np.average(later["estimate"], weights=later["population"]), abs=0.25)


def test_a_change_in_gap_is_the_difference_of_two_gaps():
    gaps = [table(measure="gap", level="state", period=year)["estimate"] for year in ("1990", "2009")]
    change = table(measure="gap-change", period="2009")
    assert change["estimate"].to_numpy() == pytest.approx(gaps[1] - gaps[0], nan_ok=True)
    assert change["lower"]["12"] > 0
    assert "no-rows" in change["flags"]["40"]


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ({"measure": "change", "period": "1999-2016", "since": "1999-2010"}, "share no deaths"),
        ({"measure": "change", "since": "1999-2010", "sex": "male"}, "no sex 'male'"),
        ({"period": "2019-2023", "group": "black"}, "no group 'black' for period 2019-2023"),
        ({"age": 40}, "Choose from: 0, 25, 65"),
        ({"run": "atlas-counties-2019"}, "Did you mean atlas-counties-2019-2023"),
        ({"measure": "gap", "group": "white"}, "itself"),
        ({"since": "1999-2010"}, "--measure change"),
        ({"sex": "mail"}, "Did you mean male"),
    ],
)
def test_a_view_that_cannot_be_given_says_why(view, words):
    with pytest.raises(InputError, match=words):
        table(**view)


def test_noble_county_passes_the_masks_and_is_flagged():
    noble = table(state="OH").loc["39121"]
    assert noble["mask"] == ""
    assert "group-quarters" in noble["flags"]


@pytest.mark.parametrize(
    ("group", "low", "high"),
    [("white", 77.7, 79.1), ("black", 73.0, 74.4), ("latino", 80.1, 81.5), ("aian", 71, 75), ("api", 83, 86.5)],
)
def test_groups_are_near_official_figures_and_plausible_everywhere(group, low, high):
    assert low < table(group=group, period="1999-2016", level="nation")["estimate"].item() < high
    assert table(group=group, period="1999-2016")["estimate"].dropna().between(55, 100).all()


@pytest.mark.parametrize("group", ["white", "black", "aian", "api", "latino"])
def test_no_small_county_drags_its_state_or_the_nation(group):
    for level in ("state", "nation"):
        found = table(group=group, period="1999-2016", level=level).dropna(subset="estimate")
        position = (found["estimate"] - found["lower"]) / (found["upper"] - found["lower"])
        assert position.between(0.3, 0.7).all()
