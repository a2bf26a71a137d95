"""Finds the national fits on which a fit of a few states centers its priors."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from estimation.core.fits import LatentFit, ModelKey
from estimation.core.notes import Note, distinct
from estimation.core.options import FitOptions
from estimation.core.strata import Period
from estimation.geography.areas import states
from estimation.inputs.rows.dataset import Dataset
from estimation.pipeline.sampling.sampler import is_state_by_state, parts_of
from estimation.pipeline.sampling.yearly import COUNTY_STAGE, STATE_STAGE
from estimation.preparation.grid import Prepared
from estimation.store.runs import Run
from estimation.store.store import Store


@dataclass(frozen=True)
class NationalPriors:
    """A national fit for each of a run's models that has one, and `notes` that name where they came from."""

    fits: Mapping[ModelKey, LatentFit] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()


def national_priors(store: Store, dataset: Dataset, prepared: Prepared, options: FitOptions) -> NationalPriors:
    """Look in the store and the atlas. A fit of the whole nation at once needs none."""
    if prepared.main.places.is_national and not is_state_by_state(prepared.main, options):
        return NationalPriors()
    if prepared.yearly:
        keys = [STATE_STAGE, COUNTY_STAGE]
    else:
        keys = [key for grid in prepared.grids.values() for key in parts_of(grid, options.preset, options.model)]
    runs = {key: run for key in keys if (run := _national_run(store, dataset, prepared.main.axes.periods, key))}
    notes = (Note("national-priors", f"Priors are centred on the national run {run.name}.") for run in runs.values())
    return NationalPriors({key: run.info.latent_fits[key] for key, run in runs.items()}, distinct(notes))


def _national_run(store: Store, dataset: Dataset, periods: list[Period], key: ModelKey) -> Run | None:
    """Choose among the sound national runs that fitted this very model.

    The choice is the newest of these very counts, or else the bundled one that shares the most years with them.
    """
    national = [
        run
        for run in store.runs().values()
        if len(run.info.states) == len(states()) and run.info.is_usual and key in run.info.fits
    ]
    if same_counts := [run for run in national if run.info.fingerprint == dataset.fingerprint]:
        return same_counts[-1]
    years = {year for period in periods for year in period.years}

    def shared_years(run: Run) -> int:
        return sum(len(years.intersection(Period.parse(label).years)) for label in run.info.periods)

    overlapping = [run for run in national if run.bundled and shared_years(run) and dataset.truth is None]
    return max(overlapping, key=shared_years, default=None)
