"""Estimates that the evidence speaks against are withheld, and those that may be biased are never counted."""

from dataclasses import replace

import pandas as pd
import pytest

from estimation import FitOptions, Store, View, county_life_table, fit, query, ranked, read_dataset, split_by_age
from estimation.geography.units import county_units, misassigned_cities
from estimation.preparation.grid import prepare
from estimation.trends.classes import change_classes
from estimation.trends.inequality import inequality
from tests.samples import csv, rows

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
    own = rows(area, 5_000_000, "2015-2019")
    own["deaths"] = (own["deaths"] * ([young] * 16 + [old] * 3)).round().astype(int)
    return own


@pytest.mark.parametrize(
    ("area", "view"),
    [
        ("36081", {"group": "aian"}),
        ("11001", {"group": "aian"}),
        ("11", {"group": "aian", "level": "state"}),
        ("44", {"group": "aian", "level": "state"}),
        ("37035", {"group": "latino", "measure": "gap"}),
        ("08117", {}),
        ("08117", {"group": "latino"}),
        ("08117", {"sex": "male", "age": 65}),
        ("08117", {"measure": "change"}),
        ("08117", {"outcome": "working-age"}),
    ],
)
def test_an_implausible_estimate_is_withheld_until_it_is_asked_for(area, view):
    withheld, asked = table(**view).loc[area], table(**view, show_implausible=True).loc[area]
    assert withheld["mask"] == "implausible"
    assert withheld[VALUES].isna().all()
    assert asked["mask"] == ""
    assert asked["lower"] < asked["estimate"] < asked["upper"]
    assert {"old-age", "misreported-race"} & set(asked["flags"].split(";"))


def test_a_withheld_estimate_has_no_life_table_split_or_rank():
    assert county_life_table(Store(), View(), "08117") is None
    assert split_by_age(Store(), View(state="CO"), ["08117"])["contribution"].isna().all()
    for view in (View(state="CO"), View(state="CO", show_implausible=True)):
        summit = ranked(Store(), view).table.set_index("area").loc["08117"]
        assert pd.isna(summit["rank"])
        assert summit["standing"] == ""


def test_the_worst_off_are_not_withheld():
    assert table()["mask"]["46102"] == table(group="aian")["mask"]["46102"] == ""


def test_the_rule_weighs_deaths_among_the_old_and_not_the_value(write, tmp_path):
    store = direct_run(write, tmp_path, county("10001", young=1.6, old=0.56), county("10003", young=0.3))
    shown = table(store, run="own", show_implausible=True)["estimate"]
    assert shown["10001"] < shown["10003"] - 5
    assert table(store, run="own")["mask"][["10001", "10003"]].tolist() == ["implausible", ""]


def test_a_region_is_judged_by_its_pooled_deaths():
    regions = {"Resorts": ["08117", "08097", "08037"], "With Denver": ["08117", "08031"]}
    assert table(regions=regions)["mask"].to_dict() == {"Resorts": "implausible", "With Denver": ""}


def test_statistics_leave_out_estimates_that_may_be_biased():
    classes = change_classes(Store(), View(state="OH"))
    prisons = classes.answer.shown["flags"].str.contains("group-quarters|sex-ratio")
    assert "39121" in prisons.index[prisons]
    assert classes.people()["areas"].sum() == 88 - prisons.sum()
    assert set(inequality(Store(), View(state="OH"))["areas"]) == {88 - prisons.sum()}
    assert ranked(Store(), View(state="OH")).shown["standing"]["39121"] == ""


def test_inequality_is_over_the_same_areas_in_each_period():
    assert inequality(Store(), View(state="CO"))["areas"].nunique() == 1


def test_the_atlas_pools_virginias_misassigned_cities():
    for period in ("1999-2010", "1999-2016", "2019-2023"):
        found = table(state="VA", period=period)
        assert not found["flags"].str.contains("misassigned").any()
        assert found["estimate"]["51690"] == found["estimate"]["51089"] > 70


def test_a_misassigned_city_is_pooled_with_its_county(write):
    both = prepare(read_dataset([write(csv(rows("51690", 13_000), rows("51089", 51_000)))]))
    assert both.main.places.units.members["51089"] == ["51089", "51690"]
    assert "Martinsville" in " ".join(note.text for note in both.notes)
    assert county_units(2019, ["51690"], pool_cities=True).unit_of["51690"] == "51690"


def test_a_run_that_parts_such_a_city_from_its_county_has_both_withheld(write, tmp_path):
    store = direct_run(write, tmp_path, county("51690"), county("51089"), county("51067"), units="lancet")
    found = table(store, run="own").loc[["51690", "51089", "51067"]]
    assert found["mask"].tolist() == ["implausible", "implausible", ""]
    assert found["flags"].str.contains("misassigned").tolist() == [True, True, False]


def test_the_cities_that_are_pooled_are_those_that_the_public_counts_point_to(shared, tmp_path):
    from estimation.bundling.misassigned import build_misassigned

    build_misassigned(shared / "data", tmp_path / "found.csv")
    found = pd.read_csv(tmp_path / "found.csv", dtype=str)
    assert dict(zip(found["city"], found["county"], strict=True)) == misassigned_cities()


def test_predicted_infant_rates_are_marked(hawaii):
    for store, view, area in [(Store(), View(), "39145"), (hawaii, View(run="islands"), "15003")]:
        assert county_life_table(store, view, area).query("predicted")["age"].tolist() == [0]
        assert split_by_age(store, view, [area]).query("predicted")["age"].tolist() == [0]
        assert "infants in 2019–2023 are predicted" in " ".join(query(store, view).notes)
    assert not county_life_table(Store(), View(), "39")["predicted"].any()
    assert not county_life_table(Store(), View(period="1999-2010"), "39145")["predicted"].any()


def test_smoothing_that_was_set_by_hand_warns_on_every_figure(hawaii, monkeypatch):
    assert not query(hawaii, View(run="islands")).warnings
    run = hawaii.run("islands")
    monkeypatch.setattr(run, "info", replace(run.info, settings=replace(run.info.settings, smoothing=2)))
    assert "smoothing was set by hand" in " ".join(query(hawaii, View(run="islands")).warnings)
