"""Fits the four models of change, and splits each county's change by the fullest."""

from pathlib import Path
from typing import get_args

import jax
import numpy as np
import pandas as pd
from scipy.special import expit

from estimation.core.intervals import limits
from estimation.core.progress import Progress, silent
from estimation.core.strata import Period
from estimation.engine.compiling import compiled
from estimation.engine.laplace import sample_laplace
from estimation.engine.posterior import Posterior
from estimation.geography.areas import NATION
from estimation.inputs.rows.dataset import Dataset
from estimation.lifetables.working_age import PER_PEOPLE
from estimation.models.drivers import MODELS, columns_of, drivers_model
from estimation.preparation.driver_cells import METRO_CLASSES, Cells, gather
from estimation.trends.drivers import DriversFit
from estimation.trends.shapley import Weights, split

DRAWS = 100
_deviances = compiled(lambda model, logits: -2 * jax.lax.map(model.log_likelihood, logits))


def fit_drivers(
    sides: list[tuple[Dataset, Period]],
    states: list[str],
    own_covariates: Path | None = None,
    progress: Progress = silent,
) -> DriversFit:
    return fit_cells(gather(sides, states, own_covariates), progress)


def fit_cells(cells: Cells, progress: Progress = silent) -> DriversFit:
    scores, coefficients, areas = [], [], np.arange(len(cells.people))
    for number in MODELS:
        progress("Models of change", number - 1, len(MODELS))
        model = drivers_model(cells, number)
        posterior = sample_laplace(model, DRAWS, seed=0)
        logits = np.stack([posterior.log_rates(areas, period) for period in (0, 1)], axis=2).astype(float)
        at_mean, *drawn = np.asarray(_deviances(model, np.concatenate([logits.mean(axis=0)[None], logits])))
        # Spiegelhalter et al. (2002).
        scores.append((number, 2 * np.mean(drawn) - at_mean, np.mean(drawn) - at_mean, posterior.diagnostics.converged))
        coefficients.append(_coefficients(cells, posterior, number))
    progress("Models of change", len(MODELS), len(MODELS))
    models = pd.DataFrame(scores, columns=["model", "dic", "effective_parameters", "converged"])
    tables = {"models": models, "coefficients": pd.concat(coefficients), "parts": _parts(cells, posterior, logits)}
    return DriversFit(tuple(cells.places.states), bool(models["converged"].all()), cells.notes, tables)


def _coefficients(cells: Cells, posterior: Posterior, number: int) -> pd.DataFrame:
    """Odds ratios: for a covariate, per standard deviation; for a metro class, against large central metros."""
    slopes = dict(zip(columns_of(cells), posterior.draws_of("slopes").reshape(DRAWS, -1).T.astype(float), strict=True))
    logs = {"later": slopes["nation", "later"]}
    for name in (f"{label}{when}" for when in ("", " × later") for label in METRO_CLASSES[1:]):
        reference = "metro", METRO_CLASSES[0] + " × later" * name.endswith("later")
        if "metro" in MODELS[number] and {("metro", name), reference} <= slopes.keys():
            logs[name] = slopes["metro", name] - slopes[reference]
    if "covariates" in MODELS[number]:
        logs |= {name: slopes[name, name] for name in cells.covariates}
    drawn = np.array(list(logs.values()))
    values = np.exp([drawn.mean(axis=1), *limits(drawn, drawn.mean(axis=1))]).T
    return pd.DataFrame(values, columns=["estimate", "lower", "upper"]).assign(model=number, term=list(logs))


def _parts(cells: Cells, posterior: Posterior, logits: np.ndarray) -> pd.DataFrame:
    """Per 100,000, for each county; and for states, metro classes and the whole, weighted by people of 25-64."""
    columns, slopes = columns_of(cells), posterior.draws_of("slopes").reshape(DRAWS, -1).astype(float)
    shifts = {name: np.zeros(logits.shape[:2]) for name in [*cells.covariates, "nation", "state", "metro"]}
    for slope, ((part, _), values) in zip(slopes.T, columns.items(), strict=True):
        shifts[part] += np.outer(slope, values[:, 1] - values[:, 0])
    earlier, later = (logits[:, :, period].reshape(*logits.shape[:2], -1) for period in (0, 1))
    standard = PER_PEOPLE * cells.weights.ravel()
    explained = np.broadcast_to(np.array(list(shifts.values()))[..., None], (len(shifts), *earlier.shape))

    def by_part(draw: int, weights: Weights) -> np.ndarray:
        own = np.concatenate([explained[:, draw], [later[draw] - earlier[draw] - explained[:, draw].sum(axis=0)]])
        change = expit(later[draw]) - expit(earlier[draw])
        return np.concatenate([[change], split(earlier[draw], own, weights)]) @ standard

    places, codes = cells.places, np.array(cells.places.codes)
    sets = {state: np.char.startswith(codes, state) for state in places.states}
    sets |= {label: cells.metro == index for index, label in enumerate(METRO_CLASSES) if (cells.metro == index).any()}
    sets |= {NATION: codes != ""} if places.is_national else {}
    pooling = np.array([inside * cells.people / (inside @ cells.people) for inside in sets.values()])
    counties = {county: index for index, unit in enumerate(codes) for county in places.units.members[unit]}
    index = pd.MultiIndex.from_product([["change", *shifts, "residual"], [*counties, *sets]], names=["part", "area"])
    table = pd.DataFrame(index=index)
    for weights in get_args(Weights):
        drawn = np.stack([by_part(draw, weights) for draw in range(DRAWS)], axis=-1)
        drawn = np.concatenate([drawn[:, list(counties.values())], pooling @ drawn], axis=1).reshape(len(index), -1)
        table[weights] = drawn.mean(axis=1)
        if weights == "shapley":
            table["lower"], table["upper"] = limits(drawn, drawn.mean(axis=1))
    return table.reset_index()
