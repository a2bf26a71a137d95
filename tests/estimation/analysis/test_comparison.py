"""Areas side by side: their trends, differences and recorded rates."""

import numpy as np
import pytest

from estimation import Store, View, query
from estimation.analysis.comparison import differences, trend
from estimation.analysis.observed import observed_rates
from tests.small_atlas import EARLIER, MERGED, ORDINARY, RECENT, RISEN, YEARLY

pytestmark = pytest.mark.usefixtures("small_atlas")


def test_a_trend_never_joins_a_merged_unit_to_one_of_its_counties():
    periods = trend(Store(), query(Store(), View()).view, [MERGED[0], ORDINARY]).groupby("area")["period"].agg(list)
    assert periods.to_dict() == {MERGED[0]: [RECENT.period], ORDINARY: [EARLIER.period, RECENT.period]}


def test_a_county_that_is_its_state_does_not_differ_from_it():
    assert differences(Store(), query(Store(), View(measure="change")).view, ["11001", "11"]).empty


def test_two_counties_differ_by_their_joint_draws(hawaii):
    pairs = differences(hawaii, View(run="islands"), ["15001", "15003", "15005"])
    draws = hawaii.run("islands").draws("2019-2023", "all", "both", 0)
    assert pairs[["first", "second"]].to_numpy().tolist() == [["15003", "15001"]]
    assert pairs[["lower", "upper"]].to_numpy()[0] == pytest.approx(
        (draws.loc["15003"] - draws.loc["15001"]).pipe(np.quantile, [0.025, 0.975], method="weibull"), abs=1e-6
    )


@pytest.mark.parametrize(
    ("run", "areas"), [(RECENT.run, [ORDINARY, RISEN, "10", "24"]), (YEARLY.run, ["01", "10", "39", "US"])]
)
def test_areas_of_different_states_and_levels_can_be_compared(run, areas):
    pairs = differences(Store(), query(Store(), View(run)).view, areas)
    assert len(pairs) == 6
    assert (pairs["lower"] < pairs["estimate"]).all()


def test_observed_rates_are_never_from_a_small_or_hidden_count(hawaii):
    view = query(hawaii, View(run="islands", sex="female")).view
    counts = hawaii.dataset("hawaii").counts.query("area == '15009' and sex == 'female'").set_index("age_from")
    rates = observed_rates(hawaii, view, "15009").set_index("age_from")["mx"]
    assert rates.index.tolist() == counts.index[counts["least"] >= 10].tolist() != counts.index.tolist()
    assert rates.to_numpy() == pytest.approx((counts["least"] / counts["person_years"])[rates.index])
    assert observed_rates(Store(), query(Store(), View()).view, ORDINARY) is None
