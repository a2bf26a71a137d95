"""Classes of change, and the risks of dying in each."""

from itertools import combinations

import pytest

from estimation import Store, View, county_life_table
from estimation.core.flags import is_doubtful
from estimation.trends.classes import change_classes, risks_of_dying
from tests.samples import csv, rows
from tests.small_atlas import EARLIER, FALLEN, MERGED, RECENT, RISEN, YEARLY, true_life_expectancy

pytestmark = pytest.mark.usefixtures("small_atlas")


def test_classes_follow_the_90_percent_intervals():
    classes = change_classes(Store(), View(state="MD"))
    shown = classes.answer.shown
    assert shown["class"].str.startswith("Fell").equals(shown["probability_positive"] < 0.05)
    assert shown["class"].str.startswith("Rose").equals(shown["probability_positive"] > 0.95)
    assert shown["class"][[RISEN, FALLEN]].tolist() == ["Rose, and beat the state", "Fell, and trailed the state"]
    # Merged counties each show the people of both.
    sound = shown[~is_doubtful(shown)].drop(MERGED[1])
    assert classes.people()["people"].sum() == pytest.approx(sound["population"].sum())


def test_the_papers_classes_apply_only_to_a_rise():
    rise = change_classes(Store(), View(state="MD"))
    assert rise.paper_applies
    assert set(rise.answer.shown.query("ezzati_class == 1")["class"]) == {"Rose, and beat the state"}

    truth = {year: true_life_expectancy("US", year, "white") for year in YEARLY.periods}
    since, period = min(combinations(YEARLY.periods, 2), key=lambda years: truth[years[1]] - truth[years[0]])
    assert truth[period] < truth[since]
    fall = change_classes(Store(), View(YEARLY.run, "change", group="white", period=period, since=since))
    assert not fall.paper_applies
    assert fall.answer.shown["ezzati_class"].isna().all()


def test_risks_of_dying_come_from_the_life_table_and_are_shared_among_causes(write):
    classes = change_classes(Store(), View(state="DC"))
    base = [rows("11001", 10**7, year) for year in (EARLIER.period, RECENT.period)]
    files = [
        write(csv(*base), "all.csv"),
        write(csv(*(table.assign(cause="Heart", deaths=table["deaths"] // 4) for table in base)), "heart.csv"),
    ]
    risks = (
        risks_of_dying(Store(), classes, files)
        .query(f"period == '{RECENT.period}'")
        .set_index(["cause", "ages"])["probability"]
    )
    lx = county_life_table(Store(), View(), "11001").set_index("age")["lx"]
    assert risks["All causes", "45-64"] == pytest.approx(1 - lx[65] / lx[45], rel=1e-3)
    assert risks["Heart"].to_numpy() == pytest.approx(risks["All causes"][risks["Heart"].index] / 4, rel=0.02)


def test_a_classs_risk_by_cause_does_not_depend_on_a_small_count(write):
    classes = change_classes(Store(), View(state="DC"))
    everyone = [rows("11001", 10**7, years) for years in (EARLIER.period, RECENT.period)]

    def risks(at_25):
        heart = [table.assign(cause="Heart", deaths=table["deaths"] // 4) for table in everyone]
        heart[1].loc[6, "deaths"] = at_25
        return risks_of_dying(Store(), classes, [write(csv(*everyone), "all.csv"), write(csv(*heart))])

    assert risks(2).equals(risks(7))
    assert not risks(20).equals(risks(70))
