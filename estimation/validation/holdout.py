"""A fifth of each county's rows withheld, and predicted (Dharamshi et al., section 4.2)."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from estimation.core.options import FitOptions
from estimation.core.progress import Progress
from estimation.models.joint import Form
from estimation.pipeline.sampling.joint import sample_joint
from estimation.pipeline.sampling.predictive import simulated_deaths
from estimation.pipeline.sampling.sampler import Sampled, parts_of, sample
from estimation.preparation.grid import Grid

Rival = Literal["joint", "independent", "spatial"]
PAPERS_STATES = ("02", "06", "22", "34", "48")
_WITHHELD = 0.2
_DRAWS = 400
_WARMUP = 200


def hold_out(grid: Grid, model: Rival, seed: int, progress: Progress) -> pd.DataFrame:
    """Score a model on the grid's one state, in a table of one row. Every model loses the same rows."""
    rng = np.random.default_rng(seed)
    rows = grid.rows
    area = rows["cell"].to_numpy() // np.prod(grid.axes.shape)
    place_in_area = pd.Series(rng.random(len(rows))).groupby(area).rank(pct=True)
    is_withheld = (place_in_area <= _WITHHELD).to_numpy()
    rest = replace(grid, rows=rows[~is_withheld])
    if model == "spatial":
        sampled = sample(rest, FitOptions(draws=_DRAWS), {}, rng, progress)
    else:
        form: Form = "default" if model == "joint" else "independent"
        parts = parts_of(rest, "default", "joint").items()
        sampled = Sampled({key: sample_joint(part, form, _DRAWS, seed, progress, _WARMUP) for key, part in parts})
    simulated = list(simulated_deaths(grid, sampled, rows[is_withheld], _DRAWS, rng))
    scores = _scores(pd.concat([block.rows for block in simulated]), np.hstack([block.deaths for block in simulated]))
    return pd.DataFrame([{"area": grid.places.states[0], "model": model, **scores, "converged": sampled.converged}])


def _scores(rows: pd.DataFrame, deaths: np.ndarray) -> dict[str, float]:
    """Compare rows with their (draw, row) simulated deaths.

    A hidden count is covered if the interval reaches its range, and is missed by its distance from that range.
    """
    least = rows["least"].to_numpy()
    most = rows["most"].to_numpy()
    scores = {}
    for level in (80, 90, 95):
        lower, upper = np.percentile(deaths, [50 - level / 2, 50 + level / 2], axis=0, method="inverted_cdf")
        scores[f"coverage_{level}"] = ((lower <= most) & (upper >= least)).mean()
    median = np.median(deaths, axis=0)
    miss = np.abs(median - median.clip(least, most))
    return scores | {"mean_absolute_error": miss.mean(), "mean_squared_error": (miss**2).mean(), "rows": len(miss)}
