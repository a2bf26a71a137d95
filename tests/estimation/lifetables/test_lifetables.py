import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.integrate import quad

from estimation import InputError, direct_life_tables, read_dataset
from estimation.core.intervals import credible_interval
from estimation.core.strata import STANDARD_AGES, bands_from
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_table, sampling_variance
from estimation.pipeline.summary import summarize
from tests.samples import RATES, SHARES, csv, rows, suppressed

RULES = st.sampled_from(["graduated", "chiang"])


def table_for(rule, mx, ages=STANDARD_AGES, **options):
    return life_table(ages, mx, years_lived(rule, ages, mx, **options))


def direct(write, *tables, rule="chiang"):
    table, notes = direct_life_tables(read_dataset([write(csv(*tables))]), rule)
    return table, " ".join(notes)


@pytest.mark.parametrize("ages", [STANDARD_AGES, (0, 5, 15, 45, 65), range(101)])
@pytest.mark.parametrize("rule", ["graduated", "chiang"])
def test_a_constant_rate_gives_its_reciprocal(rule, ages):
    assert table_for(rule, np.full(len(ages), 0.02), ages).ex == pytest.approx(50)


def test_graduation_recovers_a_gompertz_curve_better_than_midpoints():
    def alive(age):
        return np.exp(-0.00005 / 0.09 * np.expm1(0.09 * age) - 0.0005 * age)

    edges = list(zip(STANDARD_AGES, [*STANDARD_AGES[1:], 130], strict=True))
    mx = np.array([(alive(start) - alive(end)) / quad(alive, start, end)[0] for start, end in edges])
    graduated, chiang = (abs(table_for(rule, mx).ex[0] - quad(alive, 0, 130)[0]) for rule in ("graduated", "chiang"))
    assert graduated < 0.005 < chiang


def test_growth_shortens_the_open_band_by_horiuchi_and_coales_formula():
    mx = np.append(RATES[:-1], 0.15)
    assert table_for("graduated", mx, growth=0.03).ex[-1] == pytest.approx(6.4015, abs=1e-3)
    assert table_for("chiang", mx, growth=0.03).ex[-1] == pytest.approx(1 / 0.15)


@given(RULES, arrays(float, (3, 19), elements=st.floats(1e-6, 2)))
def test_any_rates_give_a_coherent_table_batched_or_not(rule, mx):
    table = table_for(rule, mx, growth=0.02)
    assert all(np.isfinite(column).all() and (column >= 0).all() for column in table)
    assert table.dx.sum(axis=-1) == pytest.approx(100_000)
    assert table.Tx[:, 0] == pytest.approx(table.Lx.sum(axis=-1))
    assert table.ex[1] == pytest.approx(table_for(rule, mx[1], growth=0.02).ex)


def test_chiangs_variance_is_that_of_simulated_deaths():
    people = 2_000_000 * SHARES
    drawn = table_for("chiang", np.random.default_rng(0).poisson(people * RATES, (20_000, 19)) / people).ex
    variance = sampling_variance(STANDARD_AGES, table_for("chiang", RATES), people * RATES)
    assert np.sqrt(variance) == pytest.approx(drawn.std(axis=0), rel=0.03)


@pytest.mark.parametrize("count", [100, 1000])
def test_intervals_cover_95_in_100(count):
    draws = np.random.default_rng(0).normal(size=(8000, count + 1))
    lower, upper = credible_interval(draws[:, 1:], draws[:, 1:].mean(axis=1))
    assert ((lower < draws[:, 0]) & (draws[:, 0] < upper)).mean() == pytest.approx(0.95, abs=0.008)


def test_prestons_austrian_table(shared):
    path = shared / "data/published/preston_austria_1992_males.csv"
    book = pd.read_csv(path)
    assert table_for("graduated", (book["deaths"] / book["pop"]).to_numpy(), sex="male").ex == pytest.approx(
        book["ex"], abs=0.02
    )
    table, notes = direct_life_tables(read_dataset([path]))
    assert table["ex"].to_numpy() == pytest.approx(book["ex"], abs=0.02)
    assert "taken as zero" in " ".join(notes)


@pytest.mark.parametrize("count", [400, 513, 1000, 9999])
def test_limits_are_numpys_percentiles(count):
    draws = np.random.default_rng(count).lognormal(size=(3, count))
    draws[0].sort()  # Each tail is then in one half.
    assert np.array(credible_interval(draws, np.zeros(3))) == pytest.approx(
        np.quantile(draws, [0.025, 0.975], 1, method="weibull")
    )


@pytest.mark.parametrize("rule", ["graduated", "chiang"])
def test_a_fits_compiled_tables_are_the_plain_ones(rule):
    """With more areas than are taken at once, and a last few left over."""
    shape = (1000, 19, 1, 1, len(STANDARD_AGES))
    dims = ("area", "group", "sex", "age")
    rates = (np.geomspace(3e-4, 0.2, shape[-1]) * np.random.default_rng(0).lognormal(0, 0.5, shape)).astype("float32")
    block = xr.Dataset(
        {"rates": (("draw", *dims), rates), "person_years": (dims, np.ones(shape[1:]))},
        {"group": ["all"], "sex": ["male"]},
    )
    summary = summarize(block, rule, lambda *_: 0.02)
    ex = table_for(rule, rates.astype(float), sex="male", growth=0.02).ex
    assert np.abs(summary["draws"].sel(draw_age=0).to_numpy() - np.moveaxis(ex[..., 0], 0, -1)).max() < 1e-3
    assert np.abs(summary["upper"].to_numpy() - np.quantile(ex, 0.975, axis=0, method="weibull")).max() < 1e-3


def test_public_health_englands_table_and_limits(shared):
    published = pd.read_csv(shared / "data/published/phe_life_expectancy_vector.csv")
    ages = published["startage"].tolist()
    deaths = published["deaths"].to_numpy()
    mx = deaths / published["population"].to_numpy()
    table = life_table(ages, mx, np.array([0.1, *np.diff(ages)[1:] / 2, 1 / mx[-1]]))
    margin = 1.959964 * np.sqrt(sampling_variance(ages, table, deaths))
    ours = np.column_stack([table.ex, table.ex - margin, table.ex + margin])
    assert ours == pytest.approx(published[["ex", "lower95", "upper95"]].to_numpy(), abs=0.001)


def test_hidden_deaths_give_bounds_and_never_a_rate(write):
    true_e0 = direct(write, rows())[0]["ex"][0]
    table, _ = direct(write, suppressed(rows()))
    hidden = rows()["deaths"].between(1, 9)
    assert hidden.any()
    assert table[hidden][["mx", "qx", "ax", "dx", "Lx", "Tx"]].isna().all(axis=None)
    assert table["lx"][hidden.idxmax() + 1 :].isna().all()
    assert table["ex_least"][0] < true_e0 < table["ex_most"][0]
    assert table["ex"][0] == pytest.approx(true_e0, abs=0.25)


def test_wide_bounds_give_no_single_value(write):
    table, notes = direct(write, suppressed(rows(people=40_000)))
    assert table.loc[0, ["ex", "ex_CI_lower"]].isna().all()
    assert table["ex_most"][0] - table["ex_least"][0] > 0.5
    assert "Too many deaths are hidden" in notes


def test_both_sexes_pool_deaths_and_people(write):
    women = rows(sex="f", level=0.5)
    men = rows(sex="m", people=100_000, level=2)
    table = direct(write, women, men)[0].query("sex == 'b'")
    assert table["mx"].tolist() == pytest.approx(
        ((women["deaths"] + men["deaths"]) / (women["population"] + men["population"])).tolist()
    )


def test_no_deaths_in_the_open_band_give_no_value(write):
    table, notes = direct(write, rows().assign(deaths=lambda t: t["deaths"].where(t["age"] != "85+", 0)))
    assert table[["ex", "ex_most", "Tx"]].isna().all(axis=None)
    assert "nobody died at ages 85+" in notes


def test_a_missing_band_is_named(write):
    with pytest.raises(InputError, match="ages 55-59"):
        direct(write, rows().query("age != '55-59'"))
    table, notes = direct(write, rows().query("age != '55-59'"), rows("39035"))
    assert set(table["fips"]) == {"39035"}
    assert "ages 55-59 for area 39049" in notes


@given(RULES, arrays(float, 19, elements=st.floats(0.5, 2)), st.integers(0, 18), st.floats(1.05, 1.5))
def test_a_higher_rate_at_any_age_shortens_life(rule, levels, band, rise):
    mx = RATES * levels
    assert table_for(rule, mx * np.where(np.arange(19) == band, rise, 1)).ex[0] < table_for(rule, mx).ex[0]


@pytest.mark.parametrize("ages", [(0, 1, 5, 10, 15, 20, *range(25, 95, 10)), (*STANDARD_AGES, 90), range(101)])
def test_any_contiguous_bands_give_the_same_life_expectancy(write, ages):
    """The deaths and people are those of a stationary population, whose life expectancy is known."""

    def alive(age):
        return 10**7 * np.exp(-0.00005 / 0.09 * np.expm1(0.09 * age) - 0.0005 * age)

    counts = [(str(b), round(alive(b.start) - alive(b.end)), quad(alive, *b)[0]) for b in bands_from(ages)]
    table, _ = direct(write, pd.DataFrame(counts, columns=["age", "deaths", "population"]), rule="graduated")
    assert table["age"].tolist() == list(ages)
    assert table["ex"][0] == pytest.approx(quad(alive, 0, 150)[0] / alive(0), abs=0.05)


def test_a_direct_table_shares_out_deaths_of_unknown_age(write):
    known = rows(people=4_000_000)
    unknown = known[:1].assign(age="Not Stated", deaths=known["deaths"].sum() // 100, population=None)
    table = direct_life_tables(read_dataset([write(csv(known, unknown))]), "chiang")[0]
    assert table["mx"].to_numpy() == pytest.approx(1.01 * known["deaths"] / known["population"], rel=1e-4)
