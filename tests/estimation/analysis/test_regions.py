"""Regions, ranks, differences between areas, and splits by age and cause."""

import numpy as np
import pandas as pd
import pytest

from estimation import InputError, Store, View, direct_life_tables, query, ranked, read_dataset, split_by_age
from estimation.analysis.ages import arriaga
from estimation.analysis.causes import OTHER, split_by_cause
from estimation.analysis.comparison import differences, trend
from estimation.analysis.masks import hidden_by_class
from estimation.analysis.observed import observed_rates
from estimation.core.strata import STANDARD_AGES
from estimation.geography.areas import counties_in
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_table
from estimation.store.runs import Run
from tests.monte_carlo import ERRORS, error_of_limit
from tests.samples import RATES, csv, rows

FIGURES = ["estimate", "lower", "upper"]


def figures(store, **view):
    return query(store, View(**view)).table.set_index("area")[FIGURES]


@pytest.mark.parametrize("view", [{}, {"group": "black", "sex": "male"}, {"measure": "gap"}, {"measure": "change"}])
def test_a_region_of_a_whole_state_is_the_state_and_of_one_county_the_county(view):
    regions = figures(Store(), regions={"all": counties_in(["39"]), "one": ["39049"]}, **view)
    state = figures(Store(), level="state", period=query(Store(), View(**view)).view.period, **view).loc["39"]
    assert regions["estimate"]["all"] == pytest.approx(state["estimate"], abs=0.01)
    assert regions.loc["all"].to_numpy() == pytest.approx(state, abs=0.03)
    assert regions.loc["one"].equals(figures(Store(), **view).loc["39049"].rename("one"))


def test_a_refit_pools_rates_within_each_draw(hawaii):
    view = {"run": "islands", "age": 25}
    region, state = (
        figures(hawaii, regions={"all": counties_in(["15"])}, **view),
        figures(hawaii, level="state", **view),
    )
    assert region["estimate"].item() == pytest.approx(state["estimate"].item(), abs=0.002)
    # The region's limits are from 400 of the state's 1,000 draws.
    error = (
        np.sqrt(error_of_limit(400) ** 2 - error_of_limit(1000) ** 2) * (state["upper"] - state["lower"]).item() / 3.92
    )
    assert region.to_numpy() == pytest.approx(state.to_numpy(), abs=ERRORS * error)


def test_pooling_lets_a_small_group_clear_the_masks():
    view = {"group": "black", "state": "OH"}
    answer = query(Store(), View(regions="urban-rural", **view))
    assert figures(Store(), **view).loc[answer.members["Noncore"], "estimate"].isna().all()
    assert "Noncore" in answer.shown.index


def test_the_rest_of_a_state_and_merged_counties():
    answer = query(Store(), View(period="1999-2016", regions={"Denver": ["08014"]}, rest_of_state=True))
    assert answer.table["name"].tolist() == ["Denver", "Rest of Colorado"]
    assert len(answer.members["Denver"]) > 1
    assert sorted(answer.members) == counties_in(["08"])
    assert "Denver also takes in Adams County" in answer.warnings[0]
    classes = query(Store(), View(period="1999-2016", regions="urban-rural", state="CO"))
    assert sorted(classes.members) == counties_in(["08"])


def test_a_region_cut_to_a_state_says_so():
    assert figures(Store(), state="OH", regions={"Tri": ["39061", "21117"]}).index.tolist() == ["Tri (Ohio part)"]


def test_a_trend_never_joins_a_merged_unit_to_one_of_its_counties():
    periods = trend(Store(), query(Store(), View()).view, ["08013", "08069"]).groupby("area")["period"].agg(list)
    assert periods.to_dict() == {"08013": ["2019-2023"], "08069": ["1999-2010", "2019-2023"]}


def test_a_county_that_is_its_state_does_not_differ_from_it():
    assert differences(Store(), query(Store(), View(measure="change")).view, ["11001", "11"]).empty


def test_a_file_of_regions_is_read_or_refused_by_line(write):
    assert View(regions=write("FIPS;District\n1001;A\n01003;A\n46113;B\n")).regions == (
        ("A", ("01001", "01003")),
        ("B", ("46102",)),
    )
    assert View(regions=write("fips\n39049\n", "Appalachia.csv")).regions == (("Appalachia", ("39049",)),)
    with pytest.raises(InputError, match="line 3: '39000' is not the code of a county"):
        View(regions=write("fips,region\n39049,A\n39000,A\n"))
    with pytest.raises(InputError, match="Franklin County, OH, for which there is no estimate"):
        query(Store(), View(run="atlas-california", regions={"A": ["06037", "39049"]}))


def test_masks_by_class_add_up_twice():
    answer = query(Store(), View(group="black"))
    classes = hidden_by_class(answer.table, answer.units)
    assert classes["either"][:4].sum() == classes["either"][4:].sum() == answer.hidden.areas
    assert classes["counties"]["Large central metro"] == 68


def test_ranks_leave_out_the_masked_and_the_doubtful():
    table = ranked(Store(), View(state="OH", min_population=14_000)).table.set_index("name")
    has_rank = table["rank"].notna()
    assert not has_rank[["Noble County, OH", "Vinton County, OH"]].any()
    assert table["standing"][["Delaware County, OH", "Scioto County, OH", "Vinton County, OH"]].tolist() == [
        "above",
        "below",
        "",
    ]
    own = table[has_rank].sort_values("estimate", ascending=False)
    assert own["rank"].is_monotonic_increasing
    assert ((own["rank_lower"] <= own["rank"]) & (own["rank"] <= own["rank_upper"])).all()
    assert ranked(Store(), View(state="DC")).table["standing"].item() == "not distinguishable"


def test_counties_that_all_equal_their_state_are_seldom_called_different(monkeypatch):
    rng = np.random.default_rng(0)
    read_estimates = Run.life_expectancy
    read_draws = Run.draws

    def null_estimates(run, *stratum):
        rows = read_estimates(run, *stratum)
        return rows.assign(estimate=78 + rng.normal(size=len(rows)) * (rows.index.str.len() == 5))

    def null_draws(run, *stratum):
        rows = read_draws(run, *stratum)
        return rows * 0 + 78 + rng.normal(size=rows.shape) * (rows.index.str.len() == 5)[:, None]

    monkeypatch.setattr(Run, "life_expectancy", null_estimates)
    monkeypatch.setattr(Run, "draws", null_draws)
    # Uncorrected, one county in twenty would be: 13 in each.
    calls = [ranked(Store(), View(state="TX")).table["standing"].isin(["above", "below"]).sum() for _ in range(5)]
    assert sum(calls) <= 3


def test_two_counties_differ_by_their_joint_draws(hawaii):
    pairs = differences(hawaii, View(run="islands"), ["15001", "15003", "15005"])
    draws = hawaii.run("islands").draws("2019-2023", "all", "both", 0)
    assert pairs[["first", "second"]].to_numpy().tolist() == [["15003", "15001"]]
    assert pairs[["lower", "upper"]].to_numpy()[0] == pytest.approx(
        (draws.loc["15003"] - draws.loc["15001"]).pipe(np.quantile, [0.025, 0.975], method="weibull"), abs=1e-6
    )


def test_counties_of_different_states_can_be_compared():
    pairs = differences(Store(), query(Store(), View()).view, ["01059", "39049", "01", "39", "US"])
    assert len(pairs) == 10
    assert (pairs["lower"] < pairs["estimate"]).all()


def test_observed_rates_are_never_from_a_small_or_hidden_count(hawaii):
    view = query(hawaii, View(run="islands", sex="female")).view
    counts = hawaii.dataset("hawaii").counts.query("area == '15009' and sex == 'female'").set_index("age_from")
    rates = observed_rates(hawaii, view, "15009").set_index("age_from")["mx"]
    assert rates.index.tolist() == counts.index[counts["least"] >= 10].tolist() != counts.index.tolist()
    assert rates.to_numpy() == pytest.approx((counts["least"] / counts["person_years"])[rates.index])
    assert observed_rates(Store(), query(Store(), View()).view, "39049") is None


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
        {"measure": "gap", "state": "OH"},
        {"measure": "change", "state": "CO"},
        {"measure": "gap-change"},
        {"measure": "gap", "regions": "urban-rural", "state": "OH"},
    ],
)
def test_ages_add_up_to_the_difference_and_are_masked_with_it(view):
    parts, whole = split_by_age(Store(), View(**view)), figures(Store(), **view)["estimate"]
    assert parts.groupby("area")["contribution"].sum(min_count=1)[whole.index].to_numpy() == pytest.approx(
        whole, abs=0.005, nan_ok=True
    )
    assert parts["lower"].isna().all()


def test_a_refit_gives_the_ages_intervals(hawaii):
    parts = split_by_age(hawaii, View(run="islands", age=25), ["15001"])
    county, state = (figures(hawaii, run="islands", age=25, level=level)["estimate"] for level in ("county", "state"))
    assert parts["age"].min() == 25
    assert parts["contribution"].sum() == pytest.approx(county["15001"] - state["15"], abs=0.002)
    assert ((parts["lower"] < parts["contribution"]) & (parts["contribution"] < parts["upper"])).all()


def test_a_planted_cause_gets_the_whole_change(write):
    base = rows("US", 10**8)
    heart, drugs = base["deaths"] // 2, base["deaths"] // 10 + 10
    extra = drugs * base.index.isin(range(6, 12))
    years = {"2010": 0 * extra, "2018": extra}
    totals = write(
        csv(*(base.assign(year=year, deaths=base["deaths"] + more) for year, more in years.items())), "all.csv"
    )
    by_cause = [
        base.assign(year=year, cause=cause, deaths=deaths)
        for year, more in years.items()
        for cause, deaths in {"Heart": heart, "Drugs": drugs + more}.items()
    ]
    causes = write(csv(*by_cause), "causes.csv")
    parts = split_by_cause([totals, causes], View(measure="change")).causes.set_index("cause")
    ex = direct_life_tables(read_dataset([totals]), "chiang")[0].query("age == 0")["ex"]
    assert parts["contribution"].to_dict() == pytest.approx(
        {"Drugs": ex.diff().iloc[-1], "Heart": 0, OTHER: 0}, abs=1e-9
    )
    assert parts["upper"]["Drugs"] < 0 < parts["upper"]["Heart"]
    with pytest.raises(InputError, match="lack deaths of all causes"):
        split_by_cause([causes], View(measure="change"))


def test_the_national_gap_by_cause_adds_up(shared):
    totals, causes = (
        shared / "data/national" / name
        for name in ("asmr-sex-race-nhisp-1999-2018.txt", "us-age-cause-nhisp-2010-2018.txt.gz")
    )
    parts = split_by_cause([totals, causes], View(measure="gap", sex="male")).causes
    ex = direct_life_tables(read_dataset([totals]), "chiang")[0].query("age == 0 and sex == 'm' and year == '2018'")
    assert parts["contribution"].sum() == pytest.approx(
        np.diff(pd.Series(ex["ex"].to_numpy(), ex["group"])[["white", "black"]])
    )
    assert set(parts["cause"][:2]) == {"Diseases of heart", "Assault (homicide)"}
