"""What a fit takes from its preset, and from the atlas."""

import pytest

from estimation import Store, fit, read_dataset
from estimation.pipeline import fitting, modeled_runs
from tests.samples import csv
from tests.small_atlas import YEARLY, table_of

pytestmark = pytest.mark.usefixtures("small_atlas")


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


def test_a_users_own_counts_get_the_priors_of_the_national_run_of_their_years(tmp_path, write, monkeypatch):
    counts = table_of(YEARLY).query("fips == '10'")
    store = Store(tmp_path)
    store.save_dataset("delaware", read_dataset([write(csv(counts))], accept_shortfall=True))
    monkeypatch.setattr(modeled_runs, "sample", stop)
    with pytest.raises(StoppedError) as stopped:
        fit(store, "delaware")
    assert stopped.value.args[2] == store.run(YEARLY.run).info.fits
