"""What a fit takes from its preset, and from the atlas."""

from dataclasses import asdict

import pytest

from estimation import FitOptions, Store, fit, read_dataset
from estimation.pipeline import fitting, modeled_runs
from tests.samples import csv, rows


class StoppedError(Exception):
    """Raised in place of the slow part, with what it was given."""


def stop(*given):
    raise StoppedError(*given)


@pytest.mark.parametrize(
    ("flags", "rule"),
    [("--preset usmdb", "chiang"), ("--preset usmdb --rule graduated", "graduated"), ("", "graduated")],
)
def test_the_usmdb_preset_has_chiangs_table_unless_a_rule_is_named(cli, monkeypatch, flags, rule):
    monkeypatch.setattr(fitting, "fit", stop)
    monkeypatch.setattr("estimation.engine.compiling.keep_compiled_code", lambda: None)
    with pytest.raises(StoppedError) as stopped:
        cli("fit", "any", "--model", "joint", *flags.split())
    assert stopped.value.args[3].rule == rule


def test_the_app_and_the_api_give_usmdb_chiangs_table():
    """The app sends its worker the fields of the options."""
    assert asdict(FitOptions(model="joint", preset="usmdb"))["rule"] == "chiang"


def test_a_users_own_1999_2010_counts_get_that_periods_national_priors(tmp_path, write, monkeypatch):
    table = rows("11001", 7_000_000, "1999-2010")
    wide = {
        table["age"][band]: f"{age}-{age + 9}" for age in range(25, 85, 10) for band in (age // 5 + 1, age // 5 + 2)
    }
    table = table.replace({"age": wide}).groupby(["fips", "year", "age"], as_index=False).sum()
    store = Store(tmp_path)
    store.save_dataset("own", read_dataset([write(csv(table))]))
    monkeypatch.setattr(modeled_runs, "sample", stop)
    with pytest.raises(StoppedError) as stopped:
        fit(store, "own")
    assert stopped.value.args[2] == store.run("atlas-counties-1999-2010").info.fits
