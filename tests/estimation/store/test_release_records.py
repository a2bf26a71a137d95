"""Every shape of record that release 0.1.0 could store still opens, and one that cannot be read spoils no other."""

import json

import duckdb
import pytest

from estimation import InputError, Store, View, query
from estimation.core.fits import FitByState, JointFit, LatentFit
from estimation.store.store import close_files
from explorer.text.diagnostics import in_plain_words

NUTS = {
    "converged": True,
    "highest_r_hat": 1.012,
    "fewest_effective_draws": 410.0,
    "divergences": 0,
    "longest_paths": 2,
    "lowest_energy_fraction": 0.7,
    "mean_steps": 63.0,
}
LATENT = {
    "hyperparameters": {"county.log_sd": -3.0},
    "slopes": {"slopes": [[0.1, -0.2]]},
    "diagnostics": NUTS | {"hyperparameter_sd": {"county.log_sd": 0.2}},
}
JOINT_STATE = {"subpopulations": ["female", "male"], "coefficients": [[[[0.1, 0.2]]]], "diagnostics": NUTS}
KEY = "default {}model by county; all; female male; 1 periods; 19 ages, without rows for the first"


def with_about(store, **values):
    """Put other values in the `about` table of the release's spatial run."""
    (path,) = store.folder.glob("run-spatial.*")
    close_files()
    with duckdb.connect(path) as connection:
        for key, value in values.items():
            connection.execute("UPDATE about SET value = ? WHERE key = ?", [json.dumps(value), key])
    return Store(store.folder)


@pytest.mark.parametrize(
    ("key", "record", "kind"),
    [
        (KEY.format(""), LATENT, LatentFit),
        (KEY.format(""), {"by_state": {"11": LATENT}, "diagnostics": NUTS}, FitByState),
        (KEY.format("joint "), {"states": {"11": JOINT_STATE | {"correlations": None}}, "diagnostics": NUTS}, JointFit),
        (KEY.format("joint "), {"states": {"11": JOINT_STATE | {"correlations": [0]}}, "diagnostics": NUTS}, JointFit),
    ],
)
def test_a_fit_by_nuts_opens_with_its_diagnostics(old_store, key, record, kind):
    run = with_about(old_store, fits={key: record}).run("spatial")
    assert {str(key): type(fit) for key, fit in run.info.fits.items()} == {key: kind}
    assert "R-hat of 1.012" in " ".join(in_plain_words(run))


def test_a_run_with_files_of_ratios_and_of_counties_to_merge_opens(old_store):
    ratios = [{"area": "11", "group": "aian", "ratio": 1.3}]
    settings = old_store.run("spatial").about["settings"] | {"ratios": ratios, "merge": {"South": ["10001", "10005"]}}
    info = with_about(old_store, settings=settings).run("spatial").info
    assert info.settings.ratios == ratios
    assert info.settings.merge == {"South": ("10001", "10005")}
    assert not info.is_usual


@pytest.mark.parametrize("fault", [{"settings": {}}, {"fits": {"no key": {}}}, {"sexes": 3}, "unknown model"])
def test_a_run_whose_description_cannot_be_read_is_named_and_the_rest_open(old_store, fault):
    if fault == "unknown model":
        fault = {"settings": old_store.run("spatial").about["settings"] | {"model": "other"}}
    store = with_about(old_store, **fault)
    names = set(store.contents()["name"])
    assert "direct" in names
    assert "spatial" not in names
    assert [path.name.partition(".")[0] for path in store.problems] == ["run-spatial"]
    with pytest.raises(InputError, match="damaged"):
        query(store, View(run="spatial"))
