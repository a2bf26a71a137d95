"""Estimates that the evidence speaks against are withheld, and those that may be biased are never counted."""

import pandas as pd
import pytest

from estimation import FitOptions, Store, View, county_life_table, fit, query, ranked, read_dataset, split_by_age
from estimation.geography.areas import counties_in
from estimation.trends.classes import change_classes
from estimation.trends.inequality import inequality
from tests.samples import csv, rows
from tests.small_atlas import FALLEN, ORDINARY, PRISON, TINY, TOO_FEW_OLD_DEATHS

pytestmark = pytest.mark.usefixtures("small_atlas")

VALUES = ["estimate", "lower", "upper"]


def table(store=None, **view):
    return query(store or Store(), View(**view)).table.set_index("area")


def direct_run(write, tmp_path, *tables, **options):
    store = Store(tmp_path / "store")
    store.save_dataset("own", read_dataset([write(csv(*tables))], accept_shortfall=True))
    fit(store, "own", "own", FitOptions(model="direct", draws=100, **options))
    return store


def county(area, young=1.0, old=1.0):
    """So large that no count is small. `old` multiplies the deaths from 75, and `young` the rest."""
    counts = rows(area, 5_000_000, "2015-2019")
    counts["deaths"] = (counts["deaths"] * ([young] * 16 + [old] * 3)).round().astype(int)
    return counts


@pytest.mark.parametrize(
    ("area", "view"),
    [
        (ORDINARY, {"group": "aian"}),
        ("11001", {"group": "aian"}),
        ("11", {"group": "aian", "level": "state"}),
        (TOO_FEW_OLD_DEATHS, {"group": "latino", "measure": "gap"}),
        (TOO_FEW_OLD_DEATHS, {}),
        (TOO_FEW_OLD_DEATHS, {"group": "latino"}),
        (TOO_FEW_OLD_DEATHS, {"sex": "male", "age": 65}),
        (TOO_FEW_OLD_DEATHS, {"measure": "change"}),
        (TOO_FEW_OLD_DEATHS, {"outcome": "working-age"}),
    ],
)
def test_an_implausible_estimate_is_withheld_until_it_is_asked_for(area, view):
    withheld = table(**view).loc[area]
    asked = table(**view, show_implausible=True).loc[area]
    assert withheld["mask"] == "implausible"
    assert withheld[VALUES].isna().all()
    assert asked["mask"] == ""
    assert asked["lower"] < asked["estimate"] < asked["upper"]
    assert {"old-age", "misreported-race"} & set(asked["flags"].split(";"))


def test_a_withheld_estimate_has_no_life_table_split_or_rank():
    assert county_life_table(Store(), View(), TOO_FEW_OLD_DEATHS) is None
    assert split_by_age(Store(), View(state="MD"), [TOO_FEW_OLD_DEATHS])["contribution"].isna().all()
    for view in (View(state="MD"), View(state="MD", show_implausible=True)):
        withheld = ranked(Store(), view).table.set_index("area").loc[TOO_FEW_OLD_DEATHS]
        assert pd.isna(withheld["rank"])
        assert withheld["standing"] == ""


def test_the_worst_off_are_not_withheld():
    assert table()["mask"][FALLEN] == table(group="black")["mask"][FALLEN] == ""


def test_the_rule_weighs_deaths_among_the_old_and_not_the_value(write, tmp_path):
    store = direct_run(write, tmp_path, county("10001", young=1.6, old=0.56), county("10003", young=0.3))
    shown = table(store, run="own", show_implausible=True)["estimate"]
    assert shown["10001"] < shown["10003"] - 5
    assert table(store, run="own")["mask"][["10001", "10003"]].tolist() == ["implausible", ""]


def test_a_region_is_judged_by_its_pooled_deaths():
    regions = {"Shore": [TOO_FEW_OLD_DEATHS, TINY], "With Baltimore": [TOO_FEW_OLD_DEATHS, FALLEN]}
    assert table(regions=regions)["mask"].to_dict() == {"Shore": "implausible", "With Baltimore": ""}


def test_statistics_leave_out_estimates_that_may_be_biased():
    classes = change_classes(Store(), View(state="MD"))
    prisons = classes.answer.shown["flags"].str.contains("group-quarters|sex-ratio")
    assert PRISON in prisons.index[prisons]
    counted = len(counties_in(["24"])) - len([TINY, TOO_FEW_OLD_DEATHS]) - prisons.sum()
    assert classes.people()["areas"].sum() == counted
    # The two merged counties are one area.
    assert set(inequality(Store(), View(state="MD"))["areas"]) == {counted - 1}
    assert ranked(Store(), View(state="MD")).shown["standing"][PRISON] == ""


def test_a_run_that_parts_such_a_city_from_its_county_has_both_withheld(write, tmp_path):
    store = direct_run(write, tmp_path, county("51690"), county("51089"), county("51067"), units="lancet")
    found = table(store, run="own").loc[["51690", "51089", "51067"]]
    assert found["mask"].tolist() == ["implausible", "implausible", ""]
    assert found["flags"].str.contains("misassigned").tolist() == [True, True, False]
