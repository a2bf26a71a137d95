"""The models of a change in working-age death rates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimation import read_dataset
from estimation.core.strata import Period
from estimation.geography.areas import counties_in
from estimation.preparation.driver_cells import gather
from estimation.trends.fitting import fit_cells
from tests.samples import csv, rows

pytestmark = pytest.mark.slow

SPANS = [Period(2005, 2005), Period(2015, 2015)]


def test_planted_effects_are_recovered_and_an_idle_covariate_gets_none(write):
    rng = np.random.default_rng(0)
    codes = counties_in(["39"])
    given = pd.DataFrame(
        rng.normal(size=(2 * len(codes), 2)),
        pd.MultiIndex.from_product([[2005, 2015], codes], names=["year", "fips"]),
        ["smoking", "idle"],
    )
    given.loc[2015, "smoking"] = given.loc[2015, "smoking"].to_numpy() + 1
    tables = [
        rows(code, 100_000, str(year), np.exp(0.15 * row.smoking - 0.1 * (year == 2015)))
        for (year, code), row in given.iterrows()
    ]
    table = pd.concat(tables).assign(deaths=lambda table: rng.poisson(table["deaths"]))
    table["deaths"] = table["deaths"].astype(object).mask(table["deaths"].between(1, 9), "Suppressed")
    dataset = read_dataset([write(csv(table))], accept_shortfall=True)
    cells = gather([(dataset, span) for span in SPANS], [], write(given.to_csv(), "own.csv"))
    fit = fit_cells(replace(cells, covariates={name: cells.covariates[name] for name in ("own_smoking", "own_idle")}))

    found = fit.tables
    odds = found["coefficients"].query("model == 4").set_index("term")
    parts = found["parts"].set_index(["area", "part"])
    assert fit.converged
    # The counts are fixed, and leave errors of up to 0.015. The draws add 0.0003.
    assert np.log(odds["estimate"][["own_smoking", "own_idle", "later"]].to_numpy()) == pytest.approx(
        [0.15 * given["smoking"].std(), 0, -0.1], abs=0.025
    )
    assert parts["lower"]["39", "own_smoking"] > 30 > 1.5 > abs(parts["shapley"]["39", "own_idle"])
    assert found["models"]["dic"].idxmin() == 3
    wide = parts["shapley"].unstack()
    assert wide.drop(columns="change").sum(axis=1).to_numpy() == pytest.approx(wide["change"], abs=1e-3)
