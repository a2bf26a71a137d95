import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from estimation import InputError, Store, ValidationOptions, read_dataset, validate
from estimation.inputs.guide import MOST_ROWS, wonder_guide
from estimation.inputs.layouts.published import read_published
from estimation.pipeline.sampling.predictive import predictive_checks
from estimation.pipeline.sampling.sampler import Sampled
from estimation.preparation.grid import prepare
from estimation.validation import studies
from estimation.validation.gold import gold_standard
from estimation.validation.results import error_at, shrink_scores
from estimation.validation.scores import scores
from estimation.validation.sensitivity import PRIORS
from tests.samples import RATES, csv, rows, suppressed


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


def test_the_predictive_checks_pass_true_rates_and_fail_wrong_ones(write):
    rng = np.random.default_rng(0)
    tables = [rows(f"39{code:03d}", 60_000) for code in range(1, 176, 2)]
    tables = [suppressed(table.assign(deaths=rng.poisson(table["population"] * RATES))) for table in tables]
    grid = prepare(read_dataset([write(csv(*tables))])).main

    class Known:
        def __init__(self, factor):
            self.log_rates = lambda areas, period: np.broadcast_to(np.log(factor * RATES), (400, len(areas), 1, 1, 19))
            self.first = lambda draws: self

    true, wrong = (predictive_checks(grid, Sampled({"": Known(factor)}), 400, rng).summary() for factor in (1, 1.2))
    assert true.rows_inside == pytest.approx(0.95, abs=0.015)
    assert (true.totals_inside, wrong.totals_inside) == (1, 0)
    assert wrong.rows_inside < 0.85


def test_the_other_priors_are_scipys():
    log_sd = np.array([-2.0, 0.3])
    sd = np.exp(log_sd)
    expected = {
        "Pr(σ > 1) = 0.4": stats.expon.logpdf(sd, scale=-1 / np.log(0.4)) + log_sd,
        "1/σ² gamma, shape 0.5, scale 100": stats.gamma.logpdf(sd**-2, 0.5, scale=100) + np.log(2 * sd**-2),
        "σ half-normal, scale 4": stats.halfnorm.logpdf(sd, scale=4) + log_sd,
    }
    for label, density in expected.items():
        assert np.asarray(PRIORS[label]((2,)).log_prob(log_sd)) == pytest.approx(density)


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


@pytest.mark.parametrize("name", ["atlas-counties-2019-2023", "atlas-counties-1999-2016"])
def test_the_atlas_holds_its_validation(name):
    validation = Store().validations()[name]
    assert validation.about["fingerprint"] == Store().run(name).about["fingerprint"]
    assert shrink_scores(validation).query("model == 'default'")["size"].tolist() == [
        1000,
        3000,
        5000,
        10_000,
        25_000,
        100_000,
    ]


def test_published_files_are_read(shared):
    folder = shared / "data/published"
    assert read_published(folder / "v147_r2026.csv")["v147_rawvalue"]["01001"] == pytest.approx(75.274, abs=0.001)
    assert len(read_published(folder / "chr2020_county_le.csv.gz").columns) == 6
    ihme = read_published(folder / "IHME_USA_COUNTY_LE_MORTALITY_RISK_1980_2014.xlsx.gz")
    assert (ihme.shape, ihme["Life expectancy, 2014*"]["01003"]) == ((3142, 8), 78.08)
    with pytest.raises(InputError, match="no life expectancies"):
        read_published(shared / "cases/clean.csv")


def test_a_workbook_reads_as_its_table_does(tmp_path, write):
    book, table = openpyxl.Workbook(), rows("01001").astype({"fips": int})
    for row in [["A title"], list(table), *table.to_numpy().tolist()]:
        book.active.append(row)
    book.save(tmp_path / "deaths.xlsx")
    workbook, plain = (
        read_dataset([path]).counts.drop(columns=["file", "line"])
        for path in (tmp_path / "deaths.xlsx", write(csv(table)))
    )
    assert workbook.equals(plain)


@pytest.mark.parametrize(
    ("state", "years", "by_group", "by_year"),
    [
        ("TX", "1999-2020", True, True),
        ("TX", "2020-2024", True, False),
        ("GA", "1999-2020", False, True),
        ("DE", "2019", True, True),
    ],
)
def test_the_guides_queries_are_small_and_cover_every_year_and_sex_once(state, years, by_group, by_year):
    *queries, whole = wonder_guide(state, years, by_group, by_year).queries
    by_county = [query for query in queries if "County" in query.group_by]
    assert all(query.rows <= MOST_ROWS and len(query.group_by) <= 5 for query in by_county)
    sexes = {"All": ["Female", "Male"]}
    for ages in {query.ages for query in by_county}:
        chosen = [query for query in by_county if query.ages == ages]
        covered = [
            (year, sex) for query in chosen for year in query.years.years for sex in sexes.get(query.sex, [query.sex])
        ]
        assert sorted(covered) == [(year, sex) for year in whole.years.years for sex in sexes["All"]]
    assert all(("Sex" in query.group_by) == (query.sex == "All") for query in by_county)
