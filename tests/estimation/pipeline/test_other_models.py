"""The joint and direct models, and the US Mortality DataBase's files."""

from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from jax.flatten_util import ravel_pytree
from numpyro import handlers
from numpyro.infer.util import log_density
from scipy import stats

from estimation import (
    FitOptions,
    InputError,
    Store,
    View,
    county_life_table,
    direct_life_tables,
    fit,
    query,
    read_dataset,
)
from estimation.core.strata import STANDARD_AGES
from estimation.geography.areas import counties
from estimation.models.joint import JointModel, curves_for, joint_model, starting_point
from estimation.preparation.grid import prepare
from estimation.preparation.grouping import suggest_groups
from tests.monte_carlo import ERRORS, error_of_mean, relative_error_of_sd, relative_error_of_width
from tests.samples import RATES, csv, rows, suppressed


def table(store, run, **view):
    return query(store, View(run=run, min_population=0, max_width=1000, **view)).table.set_index("area")


def test_the_joint_density_is_the_papers_in_either_coordinates():
    rng, shape = np.random.default_rng(0), (3, 3, 2, 19)
    deaths = rng.poisson(5_000 * RATES, shape).ravel()
    counts = pd.DataFrame(
        {
            "cell": range(deaths.size),
            "least": np.where(deaths < 10, 0, deaths),
            "most": np.maximum(deaths, 9),
            "person_years": 5_000.0,
        }
    )
    curves, offset = curves_for(list(STANDARD_AGES), "default")
    model = JointModel.of(counts, shape, curves, offset, "default")
    at = starting_point(model)
    at |= {name: rng.normal(size=at[name].shape) for name in ("white_gamma", "white_omega")}
    at["county_root"], at["age_root"] = (
        at[name] @ np.linalg.cholesky([[1, r], [r, 1]]) for name, r in [("county_root", 0.6), ("age_root", -0.3)]
    )
    guided = partial(joint_model, guided=True)

    def omega_of(white):
        return handlers.trace(handlers.substitute(guided, at | {"white_omega": white})).get_trace(model)["omega"][
            "value"
        ]

    omega, jacobian = map(
        np.asarray, jax.jit(lambda white: (omega_of(white), jax.jacfwd(omega_of)(white)))(at["white_omega"])
    )
    gamma = 0.05 * np.einsum("sr,jtra->jtsa", at["age_root"][0, 0], at["white_gamma"])
    means = 5_000 * np.exp(np.einsum("jtps,pa->jtsa", at["mu"] + omega, curves) + gamma).ravel()
    by_hand = [
        np.log(stats.poisson.cdf(counts["most"], means) - stats.poisson.cdf(counts["least"] - 1, means)),
        stats.multivariate_normal([0, 0], 0.09 * np.array([[1, 0.599994], [0.599994, 1]])).logpdf(
            omega
        ),  # With its jitter
        stats.norm.logpdf(at["white_gamma"]),
        stats.norm.logpdf(at["mu"][:2], np.asarray(model.center)[:, None], 10),
        stats.norm.logpdf(at["mu"][2], 2 * at["mu"][1] - at["mu"][0], 0.2),
        stats.lognorm.logpdf(at["walk_sd"], 0.5, scale=np.exp(-1.5)),
        stats.halfnorm.logpdf(at["county_sd"]),
        stats.halfnorm.logpdf(at["age_sd"], scale=0.25),
        np.full(3 * (4 + 19), np.log(0.5)),  # LKJ(1) is uniform for a pair
    ]
    plain, changed = (
        jax.jit(lambda values, program=program: log_density(program, (model,), {}, values)[0])(at | more)
        for program, more in [(joint_model, {"omega": omega}), (guided, {})]
    )
    assert plain == pytest.approx(sum(np.sum(part) for part in by_hand), abs=1e-5)
    assert changed - plain == pytest.approx(np.linalg.slogdet(jacobian.reshape(ravel_pytree(omega)[0].size, -1))[1])


def test_the_joint_model_agrees_with_the_spatial_in_large_counties_and_reports_on_itself(hawaii, cli, tmp_path):
    fitted = cli(
        "fit",
        "hawaii",
        "--run",
        "joint",
        "--model",
        "joint",
        "--rule",
        "chiang",
        "--draws",
        400,
        "--store",
        hawaii.folder,
    )
    assert all(words in fitted.err for words in ("R-hat of 1.0", "effective draws", "divergence", "E-BFMI"))
    # The models really differ: over six seeds, by 0.08, 0.08 and 0.155 year (± 0.003), under one posterior standard
    # deviation. One seed's Monte Carlo error is about 0.01.
    real_difference = pd.Series({"15001": 0.09, "15003": 0.09, "15009": 0.16})
    areas, runs = real_difference.index, ("joint", "islands")
    joint, spatial = (table(hawaii, run)["estimate"][areas] for run in runs)
    errors = [error_of_mean(hawaii.run(run).draws("2019-2023", "all", "both", 0).loc[areas]) for run in runs]
    assert ((joint - spatial).abs() < real_difference + ERRORS * np.hypot(*errors)).all()
    for kind in ("coefficients", "correlations"):
        cli("figure", kind, "--run", "joint", "-o", tmp_path / "figure.csv", "--store", hawaii.folder)
        assert pd.read_csv(tmp_path / "figure.csv").eval("lower < median < upper").tolist() == [True] * (
            4 + 4 * (kind == "coefficients")
        )


def test_the_curves_explain_state_life_tables(shared):
    ohio = pd.read_csv(shared / "data/published/usmdb_state_lifetables_5x1.csv.gz").query(
        "PopName == 'OH' and Year == 2010 and Sex == 'm'"
    )
    logs, (curves, _) = (
        np.log(np.append(ohio["mx"][:18], 1 / ohio["ex"].iloc[18])),
        curves_for(list(STANDARD_AGES), "default"),
    )
    assert curves @ curves.T == pytest.approx(np.eye(4), abs=1e-4)
    assert np.abs(logs - curves.T @ curves @ logs).mean() < 0.08
    assert len(curves_for(list(STANDARD_AGES), "usmdb")[0]) == 3


@pytest.fixture
def direct(tmp_path, write):
    sizes = {"10001": 400_000, "10003": 60_000, "10005": 2_000}
    years = [
        suppressed(rows(area, people, str(year), level=1.1 - (year - 2010) / 50))
        for area, people in sizes.items()
        for year in range(2010, 2016)
    ]
    store = Store(tmp_path)
    store.save_dataset("de", read_dataset([write(csv(*years))]))
    fit(store, "de", "direct", FitOptions(model="direct", rule="chiang", draws=4000))
    return store


def test_a_direct_run_pools_five_years_and_has_chiangs_interval(direct, write):
    assert direct.run("direct").about["periods"] == ["2010-2014", "2011-2015"]
    exact = rows("10001", 2_000_000, "2011-2015", level=1.04)
    chiang, ours = (
        direct_life_tables(read_dataset([write(csv(exact), "pooled.csv")]), "chiang")[0].iloc[0],
        table(direct, "direct").loc["10001"],
    )
    assert ours["estimate"] == pytest.approx(chiang["ex"], abs=0.1)
    # The run's hidden counts really widen its interval, by a tenth.
    assert ours["upper"] - ours["lower"] == pytest.approx(
        chiang["ex_CI_upper"] - chiang["ex_CI_lower"], rel=0.12 + ERRORS * relative_error_of_width(4000)
    )
    with pytest.raises(InputError, match="share no deaths"):
        query(direct, View("direct", "change", since="2010-2014"))


def test_a_withheld_direct_table_cannot_be_found_by_subtraction(tmp_path, write):
    women, men = rows("11001", 10**7, sex="f"), rows("11001", 10**7, sex="m")
    women.loc[2, "deaths"] = 3
    store = Store(tmp_path)
    store.save_dataset("dc", read_dataset([write(csv(women, men))]))
    run = fit(store, "dc", "dc", FitOptions(model="direct", draws=50))
    assert run.select("FROM rates")["mx"].isna().all()
    assert table(store, "dc")[["mask", "flags"]].to_numpy().tolist() == [["", ""]]


def test_a_direct_run_stores_nothing_from_a_hidden_count(direct):
    assert table(direct, "direct")["mask"]["10005"] == "uncertainty"
    stored = direct.run("direct").select(
        "FROM rates LEFT JOIN limits USING (area, period, \"group\", sex, age) WHERE area IN ('10003', '10005')"
    )
    assert stored[["mx", "ax"]].isna().all(axis=None)
    assert stored["estimate"][(stored["area"] == "10005") | ~stored["age"].isin([0, 25, 65])].isna().all()
    assert county_life_table(direct, View("direct", max_width=1000), "10003") is None


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "joint", "preset": "published"},
        {"preset": "usmdb"},
        {"model": "direct", "smoothing": 2},
        {"covariates": ("smoking",)},
        {"smoothing": 0},
    ],
)
def test_settings_that_cannot_apply_are_refused(settings):
    with pytest.raises(InputError):
        FitOptions(**settings)


def test_usmdb_files_have_22_columns_and_the_maps_figures(hawaii, cli, tmp_path):
    assert cli("usmdb", "--run", "islands", "--max-width", 100, "-o", tmp_path, "--store", hawaii.folder).code == 0
    tables = pd.read_csv(tmp_path / "HI_f_county_lt.csv", dtype={"fips": str})
    assert (
        " ".join(tables.columns[12:])
        == "ex var_mx mx_CI_lower mx_CI_upper var_qx qx_CI_lower qx_CI_upper var_ex ex_CI_lower ex_CI_upper"
    )
    births, shown = (
        tables.query("age == 0").set_index("fips"),
        query(hawaii, View("islands", sex="female", max_width=100)).shown,
    )
    assert births[["ex", "ex_CI_lower", "ex_CI_upper"]].to_numpy() == pytest.approx(
        shown[["estimate", "lower", "upper"]].to_numpy(), abs=0.001
    )
    assert "15005" not in births.index
    # The variance is from 400 of the 1,000 draws that give the width, so their errors partly cancel.
    error = np.sqrt(
        relative_error_of_sd(400) ** 2 + relative_error_of_width(1000) ** 2 - 2 * relative_error_of_sd(1000) ** 2
    )
    assert 3.92 * births["var_ex"]["15003"] ** 0.5 == pytest.approx(
        (shown["upper"] - shown["lower"])["15003"], rel=ERRORS * error
    )
    assert "no draws of its rates" in cli("usmdb", "--state", "OH", "-o", tmp_path).err


def test_usmdb_inputs_may_name_groups_of_counties(write):
    def usmdb(code, column):
        part = rows(code).assign(
            PopCode=code, Year=2019, Sex="f", Age=STANDARD_AGES, AgeInterval=[*np.diff(STANDARD_AGES), "+"]
        )
        return part[["Year", "PopCode", "Sex", "Age", "AgeInterval", column]]

    deaths, people = (
        write(csv(usmdb("10003", column), usmdb("10G01", column)), f"{column}.csv")
        for column in ("deaths", "population")
    )
    dataset = read_dataset([deaths], [people])
    places = prepare(dataset, merged=(("10G01", ("10001", "10005")),)).main.places
    assert [places.units.members[unit] for unit in places.codes] == [["10001", "10005"], ["10003"]]
    with pytest.raises(InputError, match="--merge"):
        prepare(dataset)


def test_suggested_groups_are_large_enough_and_adjoin():
    groups = suggest_groups("NE", 10_000)
    assert groups.groupby("group")["population"].sum().min() >= 9_500
    assert groups["fips"].is_unique
    assert "31055" not in set(groups["fips"])
    for _, part in groups.groupby("group")["fips"]:
        assert all(set(counties()["neighbours"][code].split()) & set(part) for code in part)


def test_births_split_the_population_under_five(write):
    table = rows("10001")
    people = pd.concat([table[:1].assign(age="0-4", population=25_000), table[2:]]).drop(columns="deaths")
    files = [write(csv(people), "people.csv"), write("fips,year,births\n10001,2019,4000\n", "births.csv")]
    mx = direct_life_tables(read_dataset([write(csv(table.drop(columns="population")))], files))[0]["mx"]
    infants = 4000 - 0.88 * table["deaths"][0]
    assert mx[:2].to_numpy() == pytest.approx(table["deaths"][:2] / [infants, 25_000 - infants])
    with pytest.raises(InputError, match="do not fit"):
        read_dataset([write(csv(table))], [files[0], write("fips,year,births\n10001,2019,40000\n", "births.csv")])
