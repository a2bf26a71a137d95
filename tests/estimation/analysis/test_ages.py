"""Splits of a difference by age."""

import numpy as np
import pytest

from estimation import Store, View, query, split_by_age
from estimation.analysis.ages import arriaga
from estimation.core.strata import STANDARD_AGES
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_table
from tests.samples import RATES

pytestmark = pytest.mark.usefixtures("small_atlas")


def test_arriaga_is_prestons_formula():
    one, two = (
        life_table(STANDARD_AGES, mx, years_lived("graduated", STANDARD_AGES, mx))
        for mx in (RATES, RATES * np.linspace(0.5, 1.2, 19))
    )
    direct = one.lx / one.lx[0] * (two.Lx / two.lx - one.Lx / one.lx)
    indirect = two.Tx[1:] / one.lx[0] * (one.lx[:-1] / two.lx[:-1] - one.lx[1:] / two.lx[1:])
    assert arriaga(one, two) == pytest.approx(direct + np.append(indirect, 0))


@pytest.mark.parametrize(
    "view",
    [
        {"measure": "gap", "state": "MD"},
        {"measure": "change", "state": "MD"},
        {"measure": "gap-change"},
        {"measure": "gap", "regions": "urban-rural", "state": "MD"},
    ],
)
def test_ages_add_up_to_the_difference_and_are_masked_with_it(view):
    parts = split_by_age(Store(), View(**view))
    whole = query(Store(), View(**view)).table.set_index("area")["estimate"]
    assert parts.groupby("area")["contribution"].sum(min_count=1)[whole.index].to_numpy() == pytest.approx(
        whole, abs=0.005, nan_ok=True
    )
    assert parts["lower"].isna().all()


def test_a_refit_gives_the_ages_intervals(hawaii):
    parts = split_by_age(hawaii, View(run="islands", age=25), ["15001"])
    county = query(hawaii, View(run="islands", age=25)).shown["estimate"]
    state = query(hawaii, View(run="islands", age=25, level="state")).shown["estimate"]
    assert parts["age"].min() == 25
    assert parts["contribution"].sum() == pytest.approx(county["15001"] - state["15"], abs=0.002)
    assert ((parts["lower"] < parts["contribution"]) & (parts["contribution"] < parts["upper"])).all()
