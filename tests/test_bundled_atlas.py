"""The few checks of the atlas that we ship. When it is fitted again, these are the tests to read again."""

import numpy as np
import pandas as pd
import pytest

from estimation import FitOptions, InputError, Store, View, query, read_dataset
from estimation.analysis.comparison import differences
from estimation.analysis.masks import hidden_by_class
from estimation.core.flags import is_doubtful
from estimation.core.strata import STANDARD_AGES
from estimation.lifetables.table import life_table
from estimation.pipeline.national_priors import national_priors
from estimation.preparation.grid import prepare
from estimation.store.store import ATLAS
from estimation.trends.classes import change_classes
from estimation.trends.clusters import UNCLEAR, clusters
from estimation.trends.inequality import inequality
from estimation.validation.results import shrink_scores
from explorer.app.address import state_from
from tests.built_once import listing
from tests.monte_carlo import ERRORS
from tests.samples import LABELS, csv, rows

RECENT = "atlas-counties-2019-2023"
SUMMIT = "08117"
"""Summit County, CO, records too few deaths among its old."""
OGLALA_LAKOTA = "46102"
NOBLE = "39121"
"""Much of Noble County, OH, is a prison."""


def table(**view):
    return query(Store(), View(**view)).table.set_index("area")


def test_it_is_small_converged_and_holds_no_counts():
    store = Store(ATLAS)
    assert sum(path.stat().st_size for path in ATLAS.iterdir()) < 40e6
    assert len(store.runs()) == 5
    assert not store.datasets()
    for run in store.runs().values():
        assert run.about["converged"]
        columns = run.select("SELECT column_name FROM duckdb_columns()")["column_name"]
        assert not {"least", "most", "deaths"} & set(columns)


def test_opening_it_changes_no_file_and_no_mode():
    before = ATLAS.stat().st_mode, listing(ATLAS)
    assert Store(ATLAS).runs()
    assert (ATLAS.stat().st_mode, listing(ATLAS)) == before


def test_every_store_sees_it(cli, tmp_path):
    assert cli("runs", "--store", tmp_path).table.query("kind == 'run'").set_index("name")["bundled"][RECENT]


def test_it_still_serves_as_reference_data_when_stores_see_another(monkeypatch, tmp_path):
    monkeypatch.setenv("LIFE_ATLAS_ATLAS", str(tmp_path))
    assert not Store().runs()
    assert Store(ATLAS).run(RECENT).bundled


def test_its_sql_view_is_the_life_table_of_its_rates():
    run = Store().run(RECENT)
    found = run.select("FROM life_tables WHERE area = '39049' AND sex = 'male' ORDER BY age")
    expected = life_table(STANDARD_AGES, found["mx"].to_numpy(), found["ax"].to_numpy())
    assert found["ex"].to_numpy() == pytest.approx(expected.ex, rel=1e-5)
    assert found["ex"][0] == pytest.approx(
        run.life_expectancy("2019-2023", "all", "male", 0)["estimate"]["39049"], abs=0.003
    )


def test_texas_has_every_county_and_its_smallest_is_masked():
    texas = table(state="TX", sex="female")
    assert len(texas) == 254
    assert texas["mask"]["48301"] != "" and np.isnan(texas["estimate"]["48301"])


def test_its_validation_has_scores():
    scores = shrink_scores(Store().validations()[RECENT])
    assert {"model", "size", "mean_error", "mean_absolute_error", "coverage"} <= set(scores)


def test_the_link_and_the_run_that_the_docs_give_are_there():
    state = state_from(Store(), {"tab": ["compare"], "group": ["black"], "compare": ["39035,39049"]})
    assert not state.notice
    assert (state.tab, state.view.group, state.compared) == ("compare", "black", ("39035", "39049"))
    assert query(Store(), View(run="atlas-california", measure="change")).view.since == "1999"


def test_real_counts_refit_near_it(cli, shared, tmp_path):
    assert cli("download", "counties-2019-2023", "--from", shared / "data", "--store", tmp_path).code == 0
    fitted = cli("fit", "counties-2019-2023", "--states", "CT", "--draws", 100, "--store", tmp_path)
    assert "centred on the national run" in fitted.err
    refit = cli("table", "--run", "counties-2019-2023-CT", "--store", tmp_path).table
    bundled = cli("table", "--state", "CT", "--store", tmp_path).table
    # A state's fit really differs from the nation's by up to 0.07 year. With 100 draws, the error is under 0.02.
    assert refit["estimate"].to_numpy() == pytest.approx(bundled["estimate"], abs=0.07 + ERRORS * 0.02)


@pytest.mark.parametrize(
    ("group", "low", "high"),
    [("white", 77.7, 79.1), ("black", 73.0, 74.4), ("latino", 80.1, 81.5), ("aian", 71, 75), ("api", 83, 86.5)],
)
def test_groups_are_near_official_figures_and_plausible_everywhere(group, low, high):
    assert low < table(group=group, period="1999-2016", level="nation")["estimate"].item() < high
    assert table(group=group, period="1999-2016")["estimate"].dropna().between(55, 100).all()


@pytest.mark.parametrize("group", ["white", "black", "aian", "api", "latino"])
def test_no_small_county_drags_its_state_or_the_nation(group):
    for level in ("state", "nation"):
        found = table(group=group, period="1999-2016", level=level).dropna(subset="estimate")
        position = (found["estimate"] - found["lower"]) / (found["upper"] - found["lower"])
        assert position.between(0.3, 0.7).all()


def test_the_atlas_pools_virginias_misassigned_cities():
    for period in ("1999-2010", "1999-2016", "2019-2023"):
        found = table(state="VA", period=period)
        assert not found["flags"].str.contains("misassigned").any()
        assert found["estimate"]["51690"] == found["estimate"]["51089"] > 70


def test_texas_has_clusters_and_no_doubtful_county_is_in_one():
    shown = clusters(Store(), View(state="TX")).answer.shown
    assert (shown["cluster"] != UNCLEAR).sum() >= 10
    assert shown["cluster"]["48453"] == "High, among high"  # Austin's county
    assert set(shown["cluster"][is_doubtful(shown)]) == {UNCLEAR}


@pytest.mark.parametrize("view", ["--state TX", "--by metro", "--run atlas-california"])
def test_its_drivers_add_up_and_say_what_they_are(cli, view):
    result = cli("explain", "drivers", *view.split())
    drivers = result.table.set_index("area")
    parts = drivers.filter(regex=r"^from_(?!.*_(lower|upper)$)")
    assert parts.sum(axis=1, min_count=1).to_numpy() == pytest.approx(drivers["change"], abs=0.01, nan_ok=True)
    assert drivers["change"].isna().equals(drivers["mask"].notna())
    assert "not causes" in result.err
    assert ("COVID-19" in result.err) == ("california" not in view)


@pytest.mark.parametrize("name", ["atlas-counties-2019-2023", "atlas-counties-1999-2016"])
def test_the_atlas_holds_its_validation(name):
    validation = Store().validations()[name]
    assert validation.about["fingerprint"] == Store().run(name).about["fingerprint"]
    assert shrink_scores(validation).query("model == 'default'")["size"].tolist() == [
        1000,
        3000,
        5000,
        10_000,
        25_000,
        100_000,
    ]


def test_a_users_own_1999_2010_counts_get_that_periods_national_priors(write):
    counts = rows("11001", 7_000_000, "1999-2010")
    wide = {
        counts["age"][band]: f"{age}-{age + 9}" for age in range(25, 85, 10) for band in (age // 5 + 1, age // 5 + 2)
    }
    counts = counts.replace({"age": wide}).groupby(["fips", "year", "age"], as_index=False).sum()
    dataset = read_dataset([write(csv(counts))])
    priors = national_priors(Store(), dataset, prepare(dataset), FitOptions())
    assert priors.fits == Store().run("atlas-counties-1999-2010").info.fits


@pytest.mark.slow
def test_a_shortfall_is_judged_by_a_countys_own_rates_not_the_nations(write):
    """People in Summit County, Colorado, die at about half the nation's rates, and in McDowell County at 1.5 times."""

    def at_atlas_rates(area, share):
        rates = Store().run(RECENT).rates([area], "2019-2023", "all", "both")
        deaths = (rates["mx"] * rates["person_years"] * share).round().astype(int)
        columns = {"fips": area, "year": "2019-2023", "age": LABELS, "population": rates["person_years"].round()}
        return write(csv(pd.DataFrame(columns).assign(deaths=deaths)))

    read_dataset([at_atlas_rates(SUMMIT, 1)])
    with pytest.raises(InputError, match=r"McDowell County, WV in 2019-2023 \(2[4-7]% fewer"):
        read_dataset([at_atlas_rates("54047", 0.75)])


def test_it_has_every_county_with_an_interval_and_in_a_class():
    answer = query(Store(), View(min_population=0, max_width=1000, show_implausible=True))
    assert len(answer.table) == 3142
    assert answer.table.eval("lower < estimate < upper").all()
    black = query(Store(), View(group="black"))
    classes = hidden_by_class(black.table, black.units)
    assert classes["either"][:4].sum() == classes["either"][4:].sum() == black.hidden.areas
    assert classes["counties"]["Large central metro"] == 68


def test_its_runs_share_no_noise_so_a_change_adds_their_variances():
    views = [{"measure": "change"}, {}, {"period": "1999-2010"}]
    widths = [table(**view).eval("upper - lower") for view in views]
    assert (widths[0] / np.hypot(*widths[1:])).median() == pytest.approx(1, abs=0.03)


def test_its_counties_states_and_nation_can_be_compared():
    pairs = differences(Store(), query(Store(), View()).view, ["01059", "39049", "01", "39", "US"])
    assert len(pairs) == 10
    assert (pairs["lower"] < pairs["estimate"]).all()


@pytest.mark.parametrize(
    ("area", "view"),
    [
        ("36081", {"group": "aian"}),
        ("11001", {"group": "aian"}),
        ("11", {"group": "aian", "level": "state"}),
        ("44", {"group": "aian", "level": "state"}),
        ("37035", {"group": "latino", "measure": "gap"}),
        (SUMMIT, {}),
        (SUMMIT, {"group": "latino"}),
    ],
)
def test_estimates_that_are_known_to_be_wrong_are_withheld(area, view):
    row = table(**view).loc[area]
    assert row["mask"] == "implausible"
    assert {"old-age", "misreported-race"} & set(row["flags"].split(";"))


def test_colorados_resorts_are_withheld_together_but_not_with_denver():
    regions = {"Resorts": [SUMMIT, "08097", "08037"], "With Denver": [SUMMIT, "08031"]}
    assert table(regions=regions)["mask"].to_dict() == {"Resorts": "implausible", "With Denver": ""}


def test_the_worst_off_are_not_withheld():
    assert table()["mask"][OGLALA_LAKOTA] == table(group="aian")["mask"][OGLALA_LAKOTA] == ""


def test_noble_county_passes_the_masks_and_is_flagged():
    noble = table(state="OH").loc[NOBLE]
    assert noble["mask"] == ""
    assert "group-quarters" in noble["flags"]


def test_eastern_kentucky_is_a_cluster_of_working_age_deaths():
    shown = clusters(Store(), View(outcome="working-age", state="KY")).answer.shown
    assert shown["cluster"]["21193"] == "High, among high"  # Perry County


def test_california_rose_the_nation_did_not_and_ohios_counties_drew_apart():
    assert change_classes(Store(), View(run="atlas-california")).paper_applies
    assert not change_classes(Store(), View(state="KY")).paper_applies
    spread = inequality(Store(), View(state="OH")).query("statistic == 'standard deviation'").set_index("period")
    assert spread["lower"]["2019-2023"] > spread["upper"]["1999-2010"]


def test_nebraskas_merged_counties_are_large_enough():
    assert table(regions="merged", state="NE")["population"].min() > 19_000
