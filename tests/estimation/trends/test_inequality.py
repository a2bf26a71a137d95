"""Inequality between areas."""

import numpy as np
import pytest

from estimation import Store, View, query
from estimation.core.flags import is_doubtful
from estimation.geography.areas import counties_in
from estimation.trends.inequality import inequality, tail_mean
from tests.small_atlas import EARLIER, MERGED, RECENT

pytestmark = pytest.mark.usefixtures("small_atlas")


def test_inequality_is_over_the_same_areas_in_each_period():
    assert inequality(Store(), View(state="MD"))["areas"].nunique() == 1


def test_the_tail_is_of_people_and_not_of_areas():
    assert tail_mean(np.array([[80.0], [60], [70]]), np.array([98.0, 1, 1])) == pytest.approx((60 + 70 + 40) / 2.5)


def test_the_planted_widening_is_found_and_smoothing_does_not_understate_the_spread():
    spread = inequality(Store(), View(state="MD")).query("statistic == 'standard deviation'").set_index("period")
    assert spread["lower"][RECENT.period] > spread["upper"][EARLIER.period]
    units = {county: [county] for county in counties_in(["24"]) if county not in MERGED} | {"Merged": MERGED}
    shown = query(Store(), View(regions=units)).shown
    sound = shown["estimate"][~is_doubtful(shown)]
    assert len(sound) == spread["areas"][RECENT.period]
    assert spread["estimate"][RECENT.period] > sound.std(ddof=0)
