"""What is said beside an answer."""

from dataclasses import replace

import pytest

from estimation import Store, View, county_life_table, query, split_by_age
from tests.small_atlas import EARLIER, ORDINARY

pytestmark = pytest.mark.usefixtures("small_atlas")


def test_predicted_infant_rates_are_marked(hawaii):
    for store, view, area in [(Store(), View(), ORDINARY), (hawaii, View(run="islands"), "15003")]:
        assert county_life_table(store, view, area).query("predicted")["age"].tolist() == [0]
        assert split_by_age(store, view, [area]).query("predicted")["age"].tolist() == [0]
        assert "infants in 2019–2023 are predicted" in " ".join(query(store, view).notes)
    assert not county_life_table(Store(), View(), "10")["predicted"].any()
    assert not county_life_table(Store(), View(period=EARLIER.period), ORDINARY)["predicted"].any()


def test_smoothing_that_was_set_by_hand_warns_on_every_figure(hawaii, monkeypatch):
    assert not query(hawaii, View(run="islands")).warnings
    run = hawaii.run("islands")
    monkeypatch.setattr(run, "info", replace(run.info, settings=replace(run.info.settings, smoothing=2)))
    assert "smoothing was set by hand" in " ".join(query(hawaii, View(run="islands")).warnings)
