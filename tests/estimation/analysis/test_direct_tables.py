"""Life tables straight from counts, with no model."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from estimation import InputError, direct_life_tables, read_dataset
from estimation.core.strata import STANDARD_AGES, bands_from
from tests.samples import csv, rows, suppressed


def direct(write, *tables, rule="chiang"):
    table, notes = direct_life_tables(read_dataset([write(csv(*tables))]), rule)
    return table, " ".join(notes)


@pytest.mark.slow
def test_hidden_deaths_give_bounds_and_never_a_rate(write):
    true_e0 = direct(write, rows())[0]["ex"][0]
    table, _ = direct(write, suppressed(rows()))
    hidden = rows()["deaths"].between(1, 9)
    assert hidden.any()
    assert table[hidden][["mx", "qx", "ax", "dx", "Lx", "Tx"]].isna().all(axis=None)
    assert table["lx"][hidden.idxmax() + 1 :].isna().all()
    assert table["ex_least"][0] < true_e0 < table["ex_most"][0]
    assert table["ex"][0] == pytest.approx(true_e0, abs=0.25)


@pytest.mark.slow
def test_wide_bounds_give_no_single_value(write):
    table, notes = direct(write, suppressed(rows(people=40_000)))
    assert table.loc[0, ["ex", "ex_CI_lower"]].isna().all()
    assert table["ex_most"][0] - table["ex_least"][0] > 0.5
    assert "Too many deaths are hidden" in notes


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_missing_band_is_named(write):
    with pytest.raises(InputError, match="ages 55-59"):
        direct(write, rows().query("age != '55-59'"))
    table, notes = direct(write, rows().query("age != '55-59'"), rows("39035"))
    assert set(table["fips"]) == {"39035"}
    assert "ages 55-59 for area 39049" in notes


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


def test_lifetable_says_which_rows_rest_on_under_ten_deaths(write):
    table = rows(people=100_000)
    notes = direct_life_tables(read_dataset([write(csv(table))]))[0]["note"]
    assert notes.str.contains("under 10 deaths").tolist() == (table["deaths"] < 10).tolist()
    assert 0 < (table["deaths"] < 10).sum() < 19


def test_prestons_austrian_counts_give_his_table(shared):
    path = shared / "data/published/preston_austria_1992_males.csv"
    table, notes = direct_life_tables(read_dataset([path]))
    assert table["ex"].to_numpy() == pytest.approx(pd.read_csv(path)["ex"], abs=0.02)
    assert "taken as zero" in " ".join(notes)
