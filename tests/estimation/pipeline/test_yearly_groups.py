"""From margins by race and origin to each group's single years, with a gap planted in one county."""

import numpy as np
import pandas as pd
import pytest

from estimation import FitOptions, Store, View, fit, query, series, validate
from estimation.adjustment.published_ratios import national_ratios
from estimation.core.strata import BOTH, BRIDGED_GROUPS, STANDARD_AGES, Period
from estimation.geography.areas import counties
from estimation.inputs.combining import combine
from estimation.inputs.populations.by_group import group_shares
from estimation.inputs.populations.series import county_people
from estimation.inputs.reader import read_files
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_table
from estimation.models.groups import divided
from estimation.pipeline import yearly_runs
from estimation.pipeline.sampling import groups as sampling
from estimation.preparation.national_groups import national_death_shares
from estimation.validation.yearly import scoring, studies
from estimation.validation.yearly.withheld_races import without_latest_races
from tests.estimation.inputs.margins import exports
from tests.estimation.inputs.margins.test_by_group import NHPI, SINGLE
from tests.estimation.pipeline.test_yearly import PEOPLE, RATES, YEARS
from tests.samples import LABELS

pytestmark = pytest.mark.slow
WORSE = "10005"
RACES = ["White", "Black or African American", "American Indian or Alaska Native", "Asian or Pacific Islander"]
BY_GROUP = group_shares(YEARS)[counties().index.get_indexer(exports.COUNTIES)] * PEOPLE[:, :, None]
# The groups follow the nation's real course, since no count here tells 2020 from 2021.
_of_nation = np.log(
    national_death_shares(YEARS) / np.einsum("jtgsa,jtsa->tgsa", group_shares(YEARS), county_people(YEARS))
)
_log_ratios = np.zeros(BY_GROUP.shape) + np.log([1, 1.15, 1, 0.6, 0.8])[:, None, None] + _of_nation - _of_nation[0]
_log_ratios[exports.COUNTIES.index(WORSE), :, BRIDGED_GROUPS.index("black")] += 0.3
EXPECTED = divided(RATES * PEOPLE, BY_GROUP, _log_ratios)


def truth(county, year, group):
    """As recorded."""
    cell = exports.COUNTIES.index(county), YEARS.index(year), BRIDGED_GROUPS.index(group)
    rates = EXPECTED[cell].sum(axis=0) / BY_GROUP[cell].sum(axis=0)
    growth = open_band_growth("graduated", 85, Period(year, year), group, BOTH)
    return life_table(STANDARD_AGES, rates, years_lived("graduated", STANDARD_AGES, rates, BOTH, growth)).ex[0]


def files():
    labels = [exports.COUNTIES, YEARS, BRIDGED_GROUPS, ["Female", "Male"], LABELS]
    index = pd.MultiIndex.from_product(labels, names=["County", "Year", "group", "Sex", "Five-Year Age Groups"])
    deaths = pd.DataFrame({"Deaths": np.random.default_rng(0).poisson(EXPECTED).ravel()}, index).reset_index()
    deaths["State"] = "10"
    deaths["Race"] = deaths["group"].map(dict(zip(BRIDGED_GROUPS, [*RACES, "White"], strict=True)))
    deaths["Hispanic Origin"] = np.where(deaths["group"] == "latino", "Hispanic or Latino", "Not Hispanic or Latino")
    latino = deaths[deaths["group"] == "latino"]
    deaths = pd.concat([deaths, *(latino.assign(Race=race, Deaths=0) for race in RACES[1:])], ignore_index=True)
    deaths["Single Race 6"] = deaths["Race"].replace(RACES[-1], "Asian")

    def export(group_by, years, *settings, more=None, **options):
        table = deaths[deaths["Year"].isin(years)].groupby(group_by, as_index=False, sort=False)["Deaths"].sum()
        return exports.export(
            pd.concat([table, more]), f"Year/Month: {'; '.join(map(str, years))}", *settings, **options
        )

    by_age = ["County", "Sex", "Five-Year Age Groups"]
    no_islanders = pd.DataFrame({"County": exports.COUNTIES, "Single Race 6": NHPI, "Deaths": 0})
    return {
        "pooled": export(by_age, YEARS),
        "yearly": export(["County", "Year"], YEARS[2:]),
        "state": export(["State", "Year", "Five-Year Age Groups"], YEARS),
        "groups": export([*by_age, "Race", "Hispanic Origin"], YEARS[:3], f"Race: {'; '.join(RACES)}"),
        "single": export(["County", "Single Race 6"], YEARS[3:], more=no_islanders, dataset=SINGLE),
    }


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Has the runs `corrected`, `recorded` and `given`, which differ only in the race correction."""
    folder = tmp_path_factory.mktemp("groups")
    for name, text in files().items():
        (folder / f"{name}.txt").write_text(text)
    ratios = folder / "ratios.csv"
    regions = {"south": 1.5, "west": 1, "midwest": 1, "northeast": 1}
    ratios.write_text("group,facet,level,ratio,se\n" + "".join(f"api,region,{k},{v},0\n" for k, v in regions.items()))
    store = Store(folder / "store", atlas=folder / "no-atlas")
    store.save_dataset("margins", combine(read_files(sorted(folder.glob("*.txt"))), []))
    with pytest.MonkeyPatch.context() as patch:
        for module, name in [(yearly_runs, "sample_yearly"), (sampling, "sample_recorded")]:
            patch.setattr(module, name, once(getattr(module, name)))
        for name, options in {
            "corrected": {},
            "recorded": {"race_correction": False},
            "given": {"ratios": ratios},
        }.items():
            assert fit(store, "margins", name, FitOptions(draws=128, **options)).info.converged
    return store


def once(function):
    """Neither of these depends on the race correction, so its first result serves again."""
    results = []

    def remembered(*arguments):
        if not results:
            results.append(function(*arguments))
        return results[0]

    return remembered


@pytest.mark.parametrize("group", ["white", "black", "latino"])
def test_every_county_and_year_is_near_its_truth(store, group):
    table = series(store, View("recorded", group=group, max_width=100, show_implausible=True), exports.COUNTIES)
    errors = table["estimate"] - [truth(area, int(year), group) for area, year in table[["area", "period"]].to_numpy()]
    assert len(table) == 15
    assert (errors.abs() < 0.7 * (table["upper"] - table["lower"])).all()
    assert errors.abs().mean() < {"white": 0.3, "black": 0.6, "latino": 2}[group]


def test_the_gap_is_widest_where_it_was_planted(store):
    gaps = query(store, View("corrected", "gap", group="black", period="2018")).shown["estimate"]
    assert gaps[WORSE] < gaps.drop(WORSE).min() - 2


def deaths_by_group(store, run, areas):
    sql = f"""
        SELECT "group", age, sum(mx * person_years) AS n FROM rates
        WHERE {areas} AND sex = 'male' AND period = '2019' GROUP BY ALL
    """
    return store.run(run).select(sql).pivot(index="age", columns="group", values="n")


def test_groups_add_up_to_their_county_and_counties_to_their_states_groups(store):
    county = deaths_by_group(store, "corrected", f"area = '{WORSE}'")
    assert county.drop(columns="all").sum(axis=1).tolist() == pytest.approx(county["all"].tolist(), rel=0.01)
    summed, state = (deaths_by_group(store, "corrected", f"len(area) = {digits}").sum() for digits in (5, 2))
    assert summed.tolist() == pytest.approx(state.tolist(), rel=0.005)


def test_the_correction_keeps_the_published_ratios_or_takes_a_users(store):
    corrected, recorded, given = (
        deaths_by_group(store, run, "area = '10'") for run in ("corrected", "recorded", "given")
    )
    for group in ("aian", "latino"):
        assert (corrected / recorded)[group].tolist() == pytest.approx(
            national_ratios(group, "male").tolist(), rel=0.05
        )
    assert given["api"].sum() / corrected["api"].sum() == pytest.approx(1.5 / 1.033, rel=0.03)
    assert [store.run(run).info.race_corrected for run in ("corrected", "recorded")] == [True, False]
    assert [store.run(run).info.is_usual for run in ("corrected", "recorded", "given")] == [True, False, False]


def test_years_after_the_last_counts_by_origin_are_marked_and_less_sure(store):
    latino, black = (
        series(store, View("corrected", group=group, max_width=100), ["10003"]) for group in ("latino", "black")
    )
    assert latino["flags"].str.contains("no-local-origin").tolist() == [False, False, False, True, True]
    assert black["flags"].str.contains("bridged-race").tolist() == [False, False, False, True, True]
    width = (latino["upper"] - latino["lower"]).to_numpy()
    assert width[3:].min() > width[:3].max()
    assert latino["own_counts"].iloc[-1] < 0.1 < black["own_counts"].iloc[-1]


def test_a_validation_predicts_the_latest_races_and_finds_the_recorded_truth(store, monkeypatch):
    def withholding_nothing(counts):
        """A fit of the shape that is already compiled takes a tenth of the time."""
        kept = without_latest_races(counts).by_group.of_counties
        assert kept.kinds["last_year"][kept.counts["kind"]].max() == 2019
        return counts

    monkeypatch.setattr(studies, "without_latest_races", withholding_nothing)
    monkeypatch.setattr(scoring, "_FEWEST_COUNTS", 1)
    validation = validate(store, "margins")
    withheld = validation.table("withheld").set_index(["size", "group"]).loc["10 or more"]
    assert withheld.loc[["white", "black"], "ratio"].tolist() == pytest.approx([1, 1], abs=0.03)
    assert withheld.loc["each", "coverage_95"] > 0.8
    direct = validation.table("direct").query("group == 'white'")
    assert direct["estimate"].tolist() == pytest.approx(direct["direct"].tolist(), abs=0.5)
    assert len(direct)
    effects = validation.table("effects").set_index(["group", "area"])
    true = [truth(county, 2019, "black") for county in exports.COUNTIES]
    assert effects.loc["black", "modelled"].tolist() == pytest.approx(true, abs=1.5)
    assert (effects.loc["aian", "corrected"] < effects.loc["aian", "modelled"] - 1).all()
    assert effects["percent"].groupby("area").sum().tolist() == pytest.approx([100] * 3, abs=0.01)
