"""Checks of a fit against its own counts."""

import numpy as np
import pytest

from estimation import read_dataset
from estimation.pipeline.sampling.predictive import predictive_checks
from estimation.pipeline.sampling.sampler import Sampled
from estimation.preparation.grid import prepare
from tests.samples import RATES, csv, rows, suppressed


@pytest.mark.slow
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
