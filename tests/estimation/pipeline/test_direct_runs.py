"""Runs of direct life tables."""

import pytest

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
from tests.monte_carlo import ERRORS, relative_error_of_width
from tests.samples import csv, rows, suppressed


def table(store, run, **view):
    return query(store, View(run=run, min_population=0, max_width=1000, **view)).table.set_index("area")


@pytest.fixture(scope="module")
def direct(tmp_path_factory):
    """A store that the tests only read."""
    folder = tmp_path_factory.mktemp("direct")
    sizes = {"10001": 400_000, "10003": 60_000, "10005": 2_000}
    years = [
        suppressed(rows(area, people, str(year), level=1.1 - (year - 2010) / 50))
        for area, people in sizes.items()
        for year in range(2010, 2016)
    ]
    (folder / "deaths.csv").write_text(csv(*years))
    store = Store(folder / "store")
    store.save_dataset("de", read_dataset([folder / "deaths.csv"]))
    fit(store, "de", "direct", FitOptions(model="direct", rule="chiang", draws=4000))
    return store


@pytest.mark.slow
def test_a_direct_run_pools_five_years_and_has_chiangs_interval(direct, write):
    assert direct.run("direct").about["periods"] == ["2010-2014", "2011-2015"]
    exact = rows("10001", 2_000_000, "2011-2015", level=1.04)
    chiang = direct_life_tables(read_dataset([write(csv(exact), "pooled.csv")]), "chiang")[0].iloc[0]
    ours = table(direct, "direct").loc["10001"]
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


@pytest.mark.slow
def test_a_direct_run_stores_nothing_from_a_hidden_count(direct):
    assert table(direct, "direct")["mask"]["10005"] == "uncertainty"
    stored = direct.run("direct").select(
        "FROM rates LEFT JOIN limits USING (area, period, \"group\", sex, age) WHERE area IN ('10003', '10005')"
    )
    assert stored[["mx", "ax"]].isna().all(axis=None)
    assert stored["estimate"][(stored["area"] == "10005") | ~stored["age"].isin([0, 25, 65])].isna().all()
    assert county_life_table(direct, View("direct", max_width=1000), "10003") is None
