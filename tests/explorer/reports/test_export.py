"""An export holds the rows of `table`, masked alike, and explains them."""

import shutil
from collections import Counter
from importlib.metadata import version
from itertools import product

import numpy as np
import pandas as pd
import pytest

from estimation import Store, View, query
from estimation.analysis.outcomes import OUTCOMES
from estimation.store.store import ATLAS_VARIABLE
from explorer.reports.export import files
from explorer.reports.export.contents import views_to_export

pytestmark = pytest.mark.slow
STEM = "simulated-data-life-atlas-delaware"
VALUES = ["estimate", "lower", "upper"]


def test_a_state_is_exported_as_its_tables_are(cli, coded_atlas_with_causes, monkeypatch, tmp_path):
    monkeypatch.setenv(ATLAS_VARIABLE, str(coded_atlas_with_causes))
    monkeypatch.setattr(files, "_MOST_ROWS", 500)
    # That every year is listed is checked below.
    skipped = set(map(str, range(2014, 2024))) - {"2020"}
    monkeypatch.setattr(
        files,
        "views_to_export",
        lambda *given: [view for view in views_to_export(*given) if view.period not in skipped],
    )
    folder = tmp_path / "export"
    assert cli("export", "--state", "DE", "--min-population", 20_000, "-o", tmp_path / "de.zip").code == 0
    shutil.unpack_archive(tmp_path / "de.zip", folder)
    (parquet,) = folder.glob(f"{STEM}-*.parquet")
    table = pd.read_parquet(parquet)
    assert set(table["outcome"]) == set(OUTCOMES)
    assert not table.duplicated(["area", "outcome", "cause", "age", "period", "group", "sex"]).any()
    masked = table["mask"] != ""
    assert 0 < masked.mean() < 1
    assert (table[VALUES].isna().to_numpy() == masked.to_numpy()[:, None]).all()
    assert table["estimate"][table["outcome"] == "deaths"].min() >= 10
    counted = query(Store(), View(state="DE", cause="overdose")).view.period
    for asked in [
        {"outcome": "age-adjusted", "cause": "overdose", "period": counted},
        {"outcome": "life-expectancy", "period": "2020", "group": "black", "sex": "male"},
        {"outcome": "ypll-75", "period": "2019-2023", "group": "latino", "sex": "both"},
        {"outcome": "excess-deaths", "period": "2020", "group": "all", "sex": "both"},
        {"outcome": "age-adjusted", "period": "2020", "group": "white", "sex": "female"},
    ]:
        expected = query(Store(), View(state="DE", min_population=20_000, **asked)).table
        wanted = {"cause": "all"} | asked | {"level": "county", "age": str(expected["age"][0])}
        found = table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]
        np.testing.assert_allclose(found[VALUES], expected[VALUES], atol=0.001)
        assert found["mask"].tolist() == expected["mask"].tolist()

    (dictionary,) = folder.glob("*-dictionary.csv")
    assert set(pd.read_csv(dictionary)["Column"]) == set(table)
    parts = pd.concat(pd.read_csv(path) for path in folder.glob("*.csv") if path != dictionary)
    assert len(parts) == len(table) and parts["estimate"].sum() == pytest.approx(table["estimate"].sum())
    assert list(folder.glob("*-life-expectancy-at-birth-female.csv"))
    (readme,) = folder.glob("*-readme.txt")
    words = " ".join(readme.read_text("utf-8-sig").split())
    assert f"version {version('life-atlas')}" in words and "under 20,000 people" in words


@pytest.mark.parametrize(("flags", "is_whole"), [(["--state", "DE"], True), (["--full"], True), ([], False)])
def test_a_state_or_a_full_export_asks_for_every_combination_once(
    cli, coded_atlas_by_group, monkeypatch, tmp_path, flags, is_whole
):
    monkeypatch.setenv(ATLAS_VARIABLE, str(coded_atlas_by_group))
    store = Store()
    run = query(store, View()).runs[0]
    one_row = query(store, View(state="DE")).table[:1]
    asked = []
    monkeypatch.setattr(files, "read_view", lambda store, run, view: (asked.append(view) or one_row, []))
    assert cli("export", *flags, "-o", tmp_path / "export").code == 0
    found = Counter(
        (period, view.group, view.sex, view.outcome, view.age)
        for view in asked
        for period in ([view.period] if view.period else run.info.periods)
        if view.level == "county" and view.state in (None, "10")
    )
    strata = product([*run.info.periods, "2019-2023"], run.info.groups, run.info.sexes)
    measures = [*((outcome, 0) for outcome in OUTCOMES), ("life-expectancy", 65)]
    every = {(*stratum, *measure) for stratum in strata for measure in measures}
    assert set(found.values()) == {1}
    assert set(found) == every if is_whole else {key for key in every if key[3:] == ("life-expectancy", 0)} < set(found)
    (readme,) = (tmp_path / "export").glob("*-readme.txt")
    assert ("Every measure is given for each" in readme.read_text("utf-8-sig")) == is_whole


def test_the_nations_groups_are_read_a_state_at_a_time(coded_atlas_by_group, tmp_path):
    store = Store(tmp_path, atlas=coded_atlas_by_group)
    run = query(store, View()).runs[0]
    views = views_to_export(store, View(run=run.name), run, "2019-2023", full=False)
    by_state = [view for view in views if view.state]
    assert {view.state for view in by_state} == set(run.info.states)
    decoded = [(view.state, view.period, view.sex) for view in by_state]
    assert sum(one != other for one, other in zip(decoded, [None, *decoded], strict=False)) == len(set(decoded))
