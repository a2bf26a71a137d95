import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.integrate import quad

from estimation.core.strata import STANDARD_AGES
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_table, sampling_variance
from tests.samples import RATES, SHARES

RULES = st.sampled_from(["graduated", "chiang"])


def table_for(rule, mx, ages=STANDARD_AGES, **options):
    return life_table(ages, mx, years_lived(rule, ages, mx, **options))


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


def test_prestons_austrian_table(shared):
    book = pd.read_csv(shared / "data/published/preston_austria_1992_males.csv")
    assert table_for("graduated", (book["deaths"] / book["pop"]).to_numpy(), sex="male").ex == pytest.approx(
        book["ex"], abs=0.02
    )


def test_public_health_englands_table_and_limits(shared):
    published = pd.read_csv(shared / "data/published/phe_life_expectancy_vector.csv")
    ages = published["startage"].tolist()
    deaths = published["deaths"].to_numpy()
    mx = deaths / published["population"].to_numpy()
    table = life_table(ages, mx, np.array([0.1, *np.diff(ages)[1:] / 2, 1 / mx[-1]]))
    margin = 1.959964 * np.sqrt(sampling_variance(ages, table, deaths))
    ours = np.column_stack([table.ex, table.ex - margin, table.ex + margin])
    assert ours == pytest.approx(published[["ex", "lower95", "upper95"]].to_numpy(), abs=0.001)


@given(RULES, arrays(float, 19, elements=st.floats(0.5, 2)), st.integers(0, 18), st.floats(1.05, 1.5))
def test_a_higher_rate_at_any_age_shortens_life(rule, levels, band, rise):
    mx = RATES * levels
    assert table_for(rule, mx * np.where(np.arange(19) == band, rise, 1)).ex[0] < table_for(rule, mx).ex[0]
