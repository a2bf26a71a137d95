"""The small-area model of Dwyer-Lindgren et al. (2022, appendix 2.3), put together for one grid of counts.

One description serves counties or states, one period or many, and all groups together or each. Deaths are Poisson,
and the log of each rate is the sum of the terms in `county_terms`.
"""

import math
from collections.abc import Sequence

import jax
import numpy as np
from scipy.special import expit

from estimation.core.fits import LatentFit
from estimation.core.options import COVARIATES, Preset
from estimation.engine.compiling import usual_size
from estimation.engine.design import Design
from estimation.engine.graphs import Graph
from estimation.engine.hyperpriors import Role, normal
from estimation.engine.latent import LatentModel
from estimation.engine.likelihood import DeathRanges
from estimation.engine.priors import Leroux
from estimation.models.county_layout import Layout
from estimation.models.county_terms import PRESETS, Entry
from estimation.preparation.grid import Grid
from estimation.preparation.reference import covariates

_MOST_AREAS_PADDED = 512
_USUAL_NEIGHBORS = 10
_VAGUE_SLOPE_SD = 1.0
_USUAL_LOG_SD = -3.0
# How far a state's hyperparameters, and its covariates' slopes, may lie from the nation's.
_HYPER_SD_AROUND_NATION = 0.5
_SLOPE_SD_AROUND_NATION = 0.02


def county_model(
    grid: Grid,
    preset: Preset = "default",
    national: LatentFit | None = None,
    used: Sequence[str] = COVARIATES,
    padded: bool = True,
) -> LatentModel:
    """Describe the model of a grid's counts to the engine.

    Parameters
    ----------
    grid
        The counts. For the `published` preset they are of one sex.
    preset
        Which terms the model has.
    national
        The same model's national fit, on whose hyperparameters and slopes the priors are then centered.
    used
        The covariates to use. The others are set to zero.
    padded
        Whether to add areas with no rows or neighbors, and rows of nobody. They change nothing, and let states of
        about the same size share compiled code.
    """
    codes = grid.places.codes
    areas = _padded_size(len(codes)) if padded else len(codes)
    graph = Graph.from_edges(areas, grid.places.units.edges(codes), anchor_islands=True, slots=_USUAL_NEIGHBORS)
    # The nation's slopes hold only beside the covariates that they were fitted with.
    national_slopes = national.slopes if national and set(used) == set(COVARIATES) else {}
    layout = Layout.of(grid.axes, graph, _SLOPE_SD_AROUND_NATION if national_slopes else _VAGUE_SLOPE_SD)

    entries = [entry for make in PRESETS[preset] if (entry := make(layout))]
    # The preconditioner compiles sooner when the terms that are constant in time stand together.
    entries.sort(key=lambda entry: not entry.term.is_steady)
    is_used = [True, *(name in used for name in COVARIATES)]
    values = covariates(grid.places, grid.axes) * is_used
    design = Design(tuple(entry.term for entry in entries), _with_empty_areas(values, areas))

    hyperpriors = design.hyperpriors()
    start = {name: value for entry in entries for name, value in _starting_values(entry).items()}
    if national:
        known = {name: np.asarray(value) for name, value in national.hyperparameters.items() if name in start}
        start |= known
        hyperpriors |= {name: normal(value, _HYPER_SD_AROUND_NATION) for name, value in known.items()}

    means = {term.name: np.asarray(national_slopes.get(term.name, np.zeros(term.shape))) for term in design.shared}
    means["intercept"] += np.log((grid.rows["least"].sum() + 1) / grid.rows["person_years"].sum())
    age_curve = "common_schedule" if "common_schedule" in means else "schedule"
    model = LatentModel(
        design=design,
        means=means,
        hyperpriors=hyperpriors,
        start=start,
        observations=DeathRanges.shown_and_hidden(grid.rows, padded),
        population_sd=_with_empty_areas(grid.cells["population_sd"].to_numpy(), areas),
        guess={age_curve: _crude_log_rates(grid) - means["intercept"]},
    )
    return jax.device_put(model)


def _starting_values(entry: Entry) -> dict[str, np.ndarray]:
    """Give each of a term's hyperparameters its starting value, in its own shape."""
    term = entry.term
    start = {}
    for name, role, prior in term.hyperparameters():
        usual = _USUAL_LOG_SD if role is Role.LOG_SD else 0.0
        value = entry.starts.get(name.removeprefix(f"{term.name}."), usual)
        start[name] = np.resize(np.asarray(value, float), prior.shape)
    over_time = term.factors[1]
    if isinstance(over_time, Leroux):
        # Linking k periods gives their mean the variance σ² / (k (1 − ρ)), which is what fits of one period measured.
        for name in term.names_of(Role.LOG_SD):
            start[name] = np.asarray(start[name] + np.log(term.period_knots * expit(-start[over_time.name])) / 2)
    return start


def _padded_size(areas: int) -> int:
    """Past the size of any state, the number of areas need only divide into the engine's chunks."""
    return usual_size(areas) if areas <= _MOST_AREAS_PADDED else 32 * math.ceil(areas / 32)


def _with_empty_areas(values: np.ndarray, areas: int) -> np.ndarray:
    """Lengthen the first axis with zeros."""
    padding = np.zeros((values.ndim, 2), int)
    padding[0, 1] = areas - len(values)
    return np.pad(values, padding)


def _crude_log_rates(grid: Grid) -> np.ndarray:
    """Pool all areas, periods and groups into (sex, age) log rates. A hidden count is taken at its least."""
    deaths = grid.summed(grid.rows["least"]).sum(axis=(0, 1, 2))
    people = grid.summed(grid.rows["person_years"]).sum(axis=(0, 1, 2))
    return np.log((deaths + 0.5) / (people + 500))
