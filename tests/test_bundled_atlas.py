"""The few checks of the atlas that we ship. When it is fitted again, these are the tests to read again."""

import numpy as np
import pytest

from estimation import Store, View, query
from estimation.core.strata import STANDARD_AGES
from estimation.lifetables.table import life_table
from estimation.store.store import ATLAS
from estimation.validation.results import shrink_scores
from explorer.app.address import state_from
from tests.built_once import listing
from tests.monte_carlo import ERRORS

RECENT = "atlas-counties-2019-2023"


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
    table = life_table(STANDARD_AGES, found["mx"].to_numpy(), found["ax"].to_numpy())
    assert found["ex"].to_numpy() == pytest.approx(table.ex, rel=1e-5)
    assert found["ex"][0] == pytest.approx(
        run.life_expectancy("2019-2023", "all", "male", 0)["estimate"]["39049"], abs=0.003
    )


def test_texas_has_every_county_and_its_smallest_is_masked():
    texas = query(Store(), View(state="TX", sex="female")).table.set_index("area")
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
