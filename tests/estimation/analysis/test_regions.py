"""Counties pooled into regions."""

import numpy as np
import pytest

from estimation import InputError, Store, View, query
from estimation.analysis.masks import hidden_by_class
from estimation.geography.areas import counties, counties_in
from estimation.inputs.layouts.regions import built_in
from tests.monte_carlo import ERRORS, error_of_limit
from tests.small_atlas import BY_GROUP, FALLEN, MERGED, ORDINARY, RECENT

pytestmark = pytest.mark.usefixtures("small_atlas")

FIGURES = ["estimate", "lower", "upper"]


def figures(store, **view):
    return query(store, View(**view)).table.set_index("area")[FIGURES]


@pytest.mark.parametrize("view", [{}, {"group": "black", "sex": "male"}, {"measure": "gap"}, {"measure": "change"}])
def test_a_region_of_a_whole_state_is_the_state_and_of_one_county_the_county(view):
    regions = figures(Store(), regions={"all": counties_in(["24"]), "one": [ORDINARY]}, **view)
    state = figures(Store(), level="state", period=query(Store(), View(**view)).view.period, **view).loc["24"]
    assert regions["estimate"]["all"] == pytest.approx(state["estimate"], abs=0.01)
    assert regions.loc["all"].to_numpy() == pytest.approx(state, abs=0.03)
    assert regions.loc["one"].equals(figures(Store(), **view).loc[ORDINARY].rename("one"))


def test_a_refit_pools_rates_within_each_draw(hawaii):
    view = {"run": "islands", "age": 25}
    region = figures(hawaii, regions={"all": counties_in(["15"])}, **view)
    state = figures(hawaii, level="state", **view)
    assert region["estimate"].item() == pytest.approx(state["estimate"].item(), abs=0.002)
    # The region's limits are from 400 of the state's 1,000 draws.
    error = (
        np.sqrt(error_of_limit(400) ** 2 - error_of_limit(1000) ** 2) * (state["upper"] - state["lower"]).item() / 3.92
    )
    assert region.to_numpy() == pytest.approx(state.to_numpy(), abs=ERRORS * error)


def test_pooling_lets_a_small_group_clear_the_masks():
    view = {"group": "black", "state": "MD", "min_population": 4_800}
    answer = query(Store(), View(regions="urban-rural", **view))
    assert figures(Store(), **view).loc[answer.members["Noncore"], "estimate"].isna().all()
    assert "Noncore" in answer.shown.index


def test_the_rest_of_a_state_and_merged_counties():
    answer = query(Store(), View(period=BY_GROUP.period, regions={"Suburbs": [MERGED[0]]}, rest_of_state=True))
    assert answer.table["name"].tolist() == ["Suburbs", "Rest of Maryland"]
    assert tuple(answer.members["Suburbs"]) == MERGED
    assert sorted(answer.members) == counties_in(["24"])
    assert "Suburbs also takes in Prince George's County" in answer.warnings[0]
    classes = query(Store(), View(period=BY_GROUP.period, regions="urban-rural", state="MD"))
    assert sorted(classes.members) == counties_in(["24"])


def test_a_region_cut_to_a_state_says_so():
    assert figures(Store(), state="MD", regions={"Bay": [FALLEN, ORDINARY]}).index.tolist() == ["Bay (Maryland part)"]


def test_a_file_of_regions_is_read_or_refused_by_line(write):
    assert View(regions=write("FIPS;District\n1001;A\n01003;A\n46113;B\n")).regions == (
        ("A", ("01001", "01003")),
        ("B", ("46102",)),
    )
    assert View(regions=write("fips\n39049\n", "Appalachia.csv")).regions == (("Appalachia", ("39049",)),)
    with pytest.raises(InputError, match="line 3: '39000' is not the code of a county"):
        View(regions=write("fips,region\n39049,A\n39000,A\n"))
    with pytest.raises(InputError, match="Franklin County, OH, for which there is no estimate"):
        query(Store(), View(run=RECENT.run, regions={"A": [ORDINARY, "39049"]}))


def test_masks_by_class_add_up_twice():
    answer = query(Store(), View(group="black"))
    classes = hidden_by_class(answer.table, answer.units)
    assert classes["either"]["South"] == classes["either"].drop("South").sum() == answer.hidden.areas > 0
    assert classes["counties"]["Large central metro"] == 2  # DC and Baltimore


def test_merged_units_part_the_nation():
    units = built_in()["merged"]
    assert sorted(code for _, codes in units for code in codes) == list(counties().index)
    assert query(Store(), View(regions="merged", state="MD")).table["population"].min() > 19_000
