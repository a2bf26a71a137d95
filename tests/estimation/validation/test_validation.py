import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimation import InputError, ValidationOptions, read_dataset, validate
from estimation.preparation.grid import prepare
from estimation.validation import studies
from estimation.validation.gold import gold_standard
from estimation.validation.results import error_at
from estimation.validation.scores import scores
from estimation.validation.sensitivity import PRIORS
from tests.samples import RATES, csv, rows, suppressed


@pytest.mark.slow
def test_shrinking_keeps_rates_hides_small_counts_and_leaves_the_rest(write):
    grid = prepare(read_dataset([write(csv(rows("10001", 3_000_000), suppressed(rows("10003", 20_000))))])).main
    gold, rng = gold_standard(grid), np.random.default_rng(0)
    assert gold.chosen.ravel().tolist() == [True, False, False]
    shrunk = [gold.shrunk(50_000, rng).rows.sort_values("cell", ignore_index=True) for _ in range(50)]
    assert shrunk[0][19:].to_numpy() == pytest.approx(grid.rows[19:].to_numpy())
    assert shrunk[0]["person_years"][:19].sum() == 50_000
    chosen = pd.concat(rows[:19] for rows in shrunk)
    assert not chosen.query("least == most")["least"].between(1, 9).any()
    oldest = chosen.query("cell == 18")
    assert oldest["least"].sum() / oldest["person_years"].sum() == pytest.approx(RATES[-1], rel=0.05)


@pytest.mark.slow
def test_yearly_data_follow_the_papers_rule(write):
    sizes = {"10001": 600_000, "10003": 9_000, "10005": 600_000}
    tables = [rows(area, people, str(year)) for area, people in sizes.items() for year in range(2010, 2014)]
    for table in tables[-4:]:
        table.loc[2, "deaths"] = 0
    assert gold_standard(prepare(read_dataset([write(csv(*tables))])).main).chosen.ravel().tolist() == [
        True,
        False,
        False,
    ]
    with pytest.raises(InputError, match="large enough"):
        gold_standard(prepare(read_dataset([write(csv(rows("11001", 100_000)))])).main)


def test_coverage_has_an_error_clustered_by_county():
    rows = pd.DataFrame(
        {
            "area": np.repeat(list("abcd"), 3),
            "truth": np.repeat([0, 0, 0, 5], 3),
            "estimate": 1.0,
            "lower": -1,
            "upper": 2,
            "model": "x",
        }
    )
    (row,) = scores(rows, ["model"]).itertuples()
    assert (row.mean_error, row.mean_absolute_error, row.coverage) == (-0.25, 1.75, 0.75)
    assert row.coverage_error == pytest.approx(stats.sem([1, 1, 1, 0]))


@pytest.mark.slow
def test_the_other_priors_are_scipys():
    log_sd = np.array([-2.0, 0.3])
    sd = np.exp(log_sd)
    expected = {
        "Pr(σ > 1) = 0.4": stats.expon.logpdf(sd, scale=-1 / np.log(0.4)) + log_sd,
        "1/σ² gamma, shape 0.5, scale 100": stats.gamma.logpdf(sd**-2, 0.5, scale=100) + np.log(2 * sd**-2),
        "σ half-normal, scale 4": stats.halfnorm.logpdf(sd, scale=4) + log_sd,
    }
    for label, density in expected.items():
        assert np.asarray(PRIORS[label]((2,)).log_density(log_sd)) == pytest.approx(density)


def test_an_interrupted_validation_resumes(hawaii, cli, monkeypatch):
    sizes = []
    shrink_once = studies.shrink_once

    def counting(shared, size, *rest):
        sizes.append(size)
        if len(sizes) == 2:
            raise KeyboardInterrupt
        return shrink_once(shared, size, *rest)

    monkeypatch.setattr(studies, "shrink_once", counting)
    with pytest.raises(KeyboardInterrupt):
        validate(hawaii, "hawaii", ValidationOptions(models=("default",), sizes=(1000, 100_000), repeats=1))
    assert "hawaii" not in hawaii.validations()
    result = cli(
        "validate", "hawaii", "--models", "default", "--sizes", "1000,100000", "--repeats", 1, "--store", hawaii.folder
    )
    assert sizes == [1000, 100_000, 100_000]
    assert list(result.table.columns[:5]) == ["model", "size", "mean_error", "mean_absolute_error", "coverage"]
    # The shrunk counts are the same on any processor. They give a ratio of 10, and an error of 0.13 to which 200
    # draws add ± 0.02. The model is within 0.06 ± 0.001 of the direct values.
    assert result.table["mean_width"][0] > 2 * result.table["mean_width"][1]
    assert result.table["mean_absolute_error"][1] < 0.4
    direct = hawaii.validations()["hawaii"].table("direct")
    assert direct["estimate"].to_numpy() == pytest.approx(direct["direct"], abs=0.2)
    assert error_at(hawaii, hawaii.run("islands"), 5_000).size == 1000
