import itertools
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

from estimation import InputError, Store, View, county_life_table, query, read_dataset
from estimation.core.flags import is_doubtful
from estimation.core.strata import Period
from estimation.engine.likelihood import BinomialRanges
from estimation.geography.areas import counties, counties_in
from estimation.inputs.layouts.covariates import read_covariates
from estimation.inputs.layouts.regions import built_in
from estimation.preparation.driver_cells import gather
from estimation.trends.classes import change_classes, risks_of_dying
from estimation.trends.clusters import clusters
from estimation.trends.fitting import fit_cells
from estimation.trends.inequality import inequality, tail_mean
from estimation.trends.migration import ASSUMPTIONS, migrate, read_flows
from estimation.trends.shapley import split
from tests.samples import csv, rows

SPANS = [Period(2005, 2005), Period(2015, 2015)]


def test_the_working_age_rate_is_the_life_tables_standardized_and_masked_alike():
    view = View(outcome="working-age", state="TX")
    rates, ages = (
        query(Store(), view).table.set_index("area"),
        county_life_table(Store(), View(), "48201").set_index("age"),
    )
    standard = [64_529, 71_044, 80_762, 81_851, 72_118, 62_716, 48_454, 38_793]
    assert rates["estimate"]["48201"] == pytest.approx(
        1e5 * np.average(ages["mx"].loc[25:60], weights=standard), rel=1e-3
    )
    assert rates["mask"].tolist() == query(Store(), View(state="TX")).table["mask"].tolist()
    whole, state = (
        query(Store(), replace(view, measure="change", **more)).table
        for more in [{"regions": {"all": counties_in(["48"])}}, {"level": "state"}]
    )
    assert whole["estimate"].item() == pytest.approx(state["estimate"].item(), abs=0.5)


def test_classes_follow_the_90_percent_intervals_and_the_papers_apply_only_to_a_rise():
    classes = change_classes(Store(), View(state="KY"))
    shown = classes.answer.shown
    assert shown["class"].str.startswith("Fell").equals(shown["probability_positive"] < 0.05)
    assert not classes.paper_applies
    assert classes.people()["people"].sum() == pytest.approx(shown["population"][~is_doubtful(shown)].sum())
    california = change_classes(Store(), View(run="atlas-california"))
    assert california.paper_applies
    assert set(california.answer.shown.query("ezzati_class == 1")["class"]) == {"Rose, and beat the state"}


def test_risks_of_dying_come_from_the_life_table_and_are_shared_among_causes(write):
    classes = change_classes(Store(), View(state="DC"))
    base = [rows("11001", 10**7, year) for year in ("1999-2010", "2019-2023")]
    files = [
        write(csv(*base), "all.csv"),
        write(csv(*(own.assign(cause="Heart", deaths=own["deaths"] // 4) for own in base)), "heart.csv"),
    ]
    risks = (
        risks_of_dying(Store(), classes, files)
        .query("period == '2019-2023'")
        .set_index(["cause", "ages"])["probability"]
    )
    lx = county_life_table(Store(), View(), "11001").set_index("age")["lx"]
    assert risks["All causes", "45-64"] == pytest.approx(1 - lx[65] / lx[45], rel=1e-3)
    assert risks["Heart"].to_numpy() == pytest.approx(risks["All causes"][risks["Heart"].index] / 4, rel=0.02)


def test_the_tail_is_of_people_and_not_of_areas():
    assert tail_mean(np.array([[80.0], [60], [70]]), np.array([98.0, 1, 1])) == pytest.approx((60 + 70 + 40) / 2.5)
    table = inequality(Store(), View(state="OH")).set_index(["statistic", "period"])
    assert table["lower"]["standard deviation", "2019-2023"] > table["upper"]["standard deviation", "1999-2010"]
    shown = query(Store(), View(state="OH")).shown
    assert table["estimate"]["standard deviation", "2019-2023"] > shown["estimate"][~is_doubtful(shown)].std(ddof=0)


def test_morans_i_is_its_formula():
    view = View(outcome="working-age", state="KY")
    found, rates = clusters(Store(), view), query(Store(), view).shown["estimate"]
    links = np.array([rates.index.isin(counties()["neighbours"][code].split()) for code in rates.index], float)
    centered = (rates - rates.mean()).to_numpy()
    assert found.moran == pytest.approx(
        centered @ (links / links.sum(axis=1)[:, None]) @ centered / (centered @ centered)
    )
    assert found.answer.shown["cluster"]["21193"] == "High, among high"


def test_merged_units_part_the_nation():
    units = built_in()["merged"]
    assert sorted(code for _, codes in units for code in codes) == list(counties().index)
    assert query(Store(), View(regions="merged", state="NE")).table["population"].min() > 19_000


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
def test_migration_keeps_the_mean(assumption):
    rng = np.random.default_rng(0)
    start, people, moves = (
        rng.normal(77, 2, 9),
        rng.uniform(1, 100, 9),
        (*rng.integers(9, size=(2, 30)), rng.uniform(0, 0.05, 30)),
    )
    after, later = migrate(start, people, moves, assumption, 6)
    assert (np.average(after, weights=later), later.sum()) == pytest.approx(
        (np.average(start, weights=people), people.sum())
    )
    # A tenth of 100 people leave for a place of 90.
    pair, _ = migrate(
        np.array([70.0, 80]), np.array([100.0, 90]), (np.array([0]), np.array([1]), np.array([0.1])), assumption, 1
    )
    assert pair == pytest.approx([70, 79] if assumption == "alike" else [69.9, 79.09])


def test_flows_are_shares_of_the_origin(write):
    flows = read_flows(
        write('origin,destination,exemptions\n1001,1001,"1,800"\n1001,1003,200\n1001,96000,999\n1001,1005,d\n')
    )
    assert flows.set_index("destination")["share"].to_dict() == {"01003": 0.1, "01005": 0}
    path = write("origin,destination,exemptions\n1001,1001,many\n")
    with pytest.raises(InputError) as refusal:
        read_flows(path)
    assert str(refusal.value) == (
        f"{path}, line 2: In column 'exemptions', 'many' is neither a number nor a marker that Life Atlas knows. "
        "Write a plain number."
    )


def test_shapley_values_are_the_mean_over_orderings_and_add_up():
    rng = np.random.default_rng(0)
    base, shifts = logit(np.array([0.001, 0.02, 0.15])), rng.normal(0, 0.3, (5, 3))

    def gain(part, others):
        return expit(base + shifts[list(others)].sum(axis=0) + shifts[part]) - expit(
            base + shifts[list(others)].sum(axis=0)
        )

    orders = list(itertools.permutations(range(5)))
    assert split(base, shifts) == pytest.approx(
        np.array([np.mean([gain(part, order[: order.index(part)]) for order in orders], axis=0) for part in range(5)]),
        abs=1e-10,
    )
    assert split(base, shifts).sum(axis=0) == pytest.approx(expit(base + shifts.sum(axis=0)) - expit(base), abs=1e-10)
    subsets = [subset for size in range(5) for subset in itertools.combinations(range(1, 5), size)]
    assert split(base, shifts, "equal")[0] == pytest.approx(
        np.mean([gain(0, subset) for subset in subsets], axis=0), abs=1e-10
    )


@pytest.mark.parametrize(("least", "most"), [(0, 9), (1, 9), (37, 37)])
def test_the_binomial_range_is_scipys(least, most):
    ranges = BinomialRanges.from_frame(pd.DataFrame({"cell": [0], "least": least, "most": most, "person_years": 400}))
    values = [
        np.log(stats.binom.pmf(range(least, most + 1), 400, expit(-3 + k / 100)).sum()) for k in (-2, -1, 0, 1, 2)
    ]
    differences = np.array([[0, -0.5, 0, 0.5, 0], [0, -1, 2, -1, 0], [-0.5, 1, 0, -1, 0.5]]) * [[1e2], [1e4], [1e6]]
    assert ranges.log_probability(jnp.array([-3.0])).item() == pytest.approx(values[2])
    assert np.ravel(ranges.derivatives(jnp.array([-3.0]))) == pytest.approx(differences @ values, rel=5e-3, abs=5e-3)


def test_planted_effects_are_recovered_and_an_idle_covariate_gets_none(write):
    rng, codes = np.random.default_rng(0), counties_in(["39"])
    own = pd.DataFrame(
        rng.normal(size=(2 * len(codes), 2)),
        pd.MultiIndex.from_product([[2005, 2015], codes], names=["year", "fips"]),
        ["smoking", "idle"],
    )
    own.loc[2015, "smoking"] = own.loc[2015, "smoking"].to_numpy() + 1
    tables = [
        rows(code, 100_000, str(year), np.exp(0.15 * row.smoking - 0.1 * (year == 2015)))
        for (year, code), row in own.iterrows()
    ]
    table = pd.concat(tables).assign(deaths=lambda table: rng.poisson(table["deaths"]))
    table["deaths"] = table["deaths"].astype(object).mask(table["deaths"].between(1, 9), "Suppressed")
    dataset = read_dataset([write(csv(table))], accept_shortfall=True)
    cells = gather([(dataset, span) for span in SPANS], [], write(own.to_csv(), "own.csv"))
    fit = fit_cells(replace(cells, covariates={name: cells.covariates[name] for name in ("own_smoking", "own_idle")}))

    found = fit.tables
    odds, parts = (
        found["coefficients"].query("model == 4").set_index("term"),
        found["parts"].set_index(["area", "part"]),
    )
    assert fit.converged
    # The counts are fixed, and leave errors of up to 0.015. The draws add 0.0003.
    assert np.log(odds["estimate"][["own_smoking", "own_idle", "later"]].to_numpy()) == pytest.approx(
        [0.15 * own["smoking"].std(), 0, -0.1], abs=0.025
    )
    assert parts["lower"]["39", "own_smoking"] > 30 > 1.5 > abs(parts["shapley"]["39", "own_idle"])
    assert found["models"]["dic"].idxmin() == 3
    wide = parts["shapley"].unstack()
    assert wide.drop(columns="change").sum(axis=1).to_numpy() == pytest.approx(wide["change"], abs=1e-3)


def test_a_covariate_file_that_cannot_serve_is_refused(write):
    with pytest.raises(InputError, match="no year in or near 2015"):
        read_covariates(write("fips,year,smoking\n11001,2004,20\n"), SPANS, ["11"])
    with pytest.raises(InputError, match="lacks 87 of the 88"):
        read_covariates(write("fips,year,smoking\n39001,2004,20%\n39001,2016,-1.5\n"), SPANS, ["39"])


@pytest.mark.parametrize("view", ["--state TX", "--level state", "--by metro", "--run atlas-california"])
def test_the_bundled_drivers_add_up_and_say_what_they_are(cli, view):
    result = cli("explain", "drivers", *view.split())
    table = result.table.set_index("area")
    parts = table.filter(regex=r"^from_(?!.*_(lower|upper)$)")
    assert parts.sum(axis=1, min_count=1).to_numpy() == pytest.approx(table["change"], abs=0.01, nan_ok=True)
    assert table["change"].isna().equals(table["mask"].notna())
    assert "not causes" in result.err
    assert ("COVID-19" in result.err) == ("california" not in view)


@pytest.mark.parametrize(
    "command",
    [
        "classes",
        "inequality",
        "migration",
        "clusters --outcome working-age",
        "drivers --part poverty",
        "drivers --by state --weights equal",
    ],
)
def test_each_explanation_has_a_figure(cli, tmp_path, command):
    result = cli("explain", *command.split(), "--state", "TN", "-o", tmp_path / "figure.svg")
    assert len(result.table)
    assert "Tennessee" in (tmp_path / "figure.svg").read_text()
