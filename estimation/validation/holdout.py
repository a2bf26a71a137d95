"""A fifth of each county's rows withheld, and predicted (Dharamshi et al., section 4.2)."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from estimation.core.options import FitOptions
from estimation.core.progress import Progress
from estimation.pipeline.sampling.joint import sample_joint
from estimation.pipeline.sampling.predictive import simulated_deaths
from estimation.pipeline.sampling.sampler import Sampled, parts_of, sample
from estimation.preparation.grid import Grid

Rival = Literal["joint", "independent", "spatial"]
PAPERS_STATES = ("02", "06", "22", "34", "48")
_WITHHELD, _DRAWS, _WARMUP = 0.2, 400, 200


def hold_out(grid: Grid, model: Rival, seed: int, progress: Progress) -> pd.DataFrame:
    """One row of scores for the grid's one state. Every model loses the same rows.

    A hidden count is covered if the interval reaches its range, and is missed by its distance from that range.
    """
    rng, rows = np.random.default_rng(seed), grid.rows
    area = rows["cell"].to_numpy() // np.prod(grid.axes.shape)
    withheld = (pd.Series(rng.random(len(rows))).groupby(area).rank(pct=True) <= _WITHHELD).to_numpy()
    rest = replace(grid, rows=rows[~withheld])
    if model == "spatial":
        sampled = sample(rest, FitOptions(draws=_DRAWS), {}, rng, progress)
    else:
        form: Literal["default", "independent"] = "default" if model == "joint" else "independent"
        parts = parts_of(rest, "default", "joint").items()
        sampled = Sampled({key: sample_joint(part, form, _DRAWS, seed, progress, _WARMUP) for key, part in parts})
    parts_of_state = list(simulated_deaths(grid, sampled, rows[withheld], _DRAWS, rng))
    observed, deaths = pd.concat([part[2] for part in parts_of_state]), np.hstack([part[3] for part in parts_of_state])
    least, most, median = observed["least"].to_numpy(), observed["most"].to_numpy(), np.median(deaths, axis=0)
    scores = {}
    for level in (80, 90, 95):
        lower, upper = np.percentile(deaths, [50 - level / 2, 50 + level / 2], axis=0, method="inverted_cdf")
        scores[f"coverage_{level}"] = ((lower <= most) & (upper >= least)).mean()
    miss = np.abs(median - median.clip(least, most))
    scores |= {"mean_absolute_error": miss.mean(), "mean_squared_error": (miss**2).mean(), "rows": len(miss)}
    return pd.DataFrame([{"area": grid.places.states[0], "model": model, **scores, "converged": sampled.converged}])
