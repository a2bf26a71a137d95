"""The whole path from a dataset to a stored run."""

import hashlib
import json
import time
from dataclasses import asdict, dataclass
from functools import partial
from importlib.metadata import version

import numpy as np
import pyarrow as pa

from estimation.adjustment.misreporting import RaceCorrection
from estimation.adjustment.place_ratios import read_place_ratios
from estimation.core.options import FitOptions
from estimation.core.progress import Progress, silent
from estimation.engine.compiling import loading_ahead
from estimation.geography.areas import state_code, states
from estimation.inputs.layouts.regions import Regions
from estimation.inputs.rows.dataset import Dataset
from estimation.pipeline.checkpoints import Checkpoints
from estimation.pipeline.citations import citations_for
from estimation.pipeline.direct_runs import direct_estimates
from estimation.pipeline.estimates import Estimates
from estimation.pipeline.laying_out import LaidOut, LayoutOptions, lay_out
from estimation.pipeline.modeled_runs import modeled_estimates
from estimation.pipeline.national_priors import national_priors
from estimation.pipeline.results import write_results
from estimation.pipeline.runners import runner_for
from estimation.pipeline.tasks import LOCAL, Runner
from estimation.pipeline.yearly_runs import yearly_estimates
from estimation.preparation.grid import Prepared
from estimation.store.files import writing
from estimation.store.info import RunInfo, RunSettings
from estimation.store.privacy import STUDIES
from estimation.store.run_writer import RunWriter
from estimation.store.runs import Run
from estimation.store.store import Store

_LIBRARIES = ("life-atlas", "jax", "numpyro", "numpy", "duckdb")


def fit(
    store: Store,
    dataset: str,
    run: str | None = None,
    options: FitOptions | None = None,
    replace: bool = False,
    progress: Progress = silent,
    scheduler: str | None = None,
) -> Run:
    """Estimate life tables from a stored dataset, and store them as a run.

    Parameters
    ----------
    store
        Where the dataset is, and where the run goes.
    dataset
        The dataset's name.
    run
        A name for the run. By default it is the dataset's, with its states, and a number if that is taken.
    options
        The model and its settings. By default, the spatial model for every state in the dataset.
    replace
        Whether to replace a run of the same name. The old one is deleted only once the new one is whole.
    progress
        Called now and then with a stage's name, the steps done and the steps expected.
    scheduler
        The address of a Dask cluster to sample on.

    Returns
    -------
    Run
        Give its `name` to a `View`, and that to `query`, for masked estimates. Its `about` says how it was made.

    Raises
    ------
    InputError
        If the counts lack something that the model needs, or the name is taken.

    Examples
    --------
    >>> from estimation import FitOptions, Store, fit, simulate
    >>> store = Store("my-store")
    >>> store.save_dataset("practice", simulate(["DE"], "2019"))
    >>> run = fit(store, "practice", "first", FitOptions(model="direct", draws=100))
    >>> run.name, run.about["simulated"]
    ('first', True)
    """
    options = options or FitOptions()
    if run is None:
        postal_codes = [states()["postal"][state_code(state)] for state in options.states[:5]]
        stem = "-".join([dataset, *postal_codes])[:70]
        run = stem if replace else store.free_name("run", stem)
    if options.ratios:
        read_place_ratios(options.ratios)  # Refuse a bad file now, since laying out the nation takes minutes.
    alike = dataset, options.states, options.model, options.method, options.preset, options.years
    with store.claiming("run", run, replace), runner_for(scheduler) as runner, loading_ahead(*alike):
        counts = lay_out(store.dataset(dataset), LayoutOptions.of(options), progress)
        fitted = fit_counts(store, counts, options, progress, runner=runner)
        write_run(store, fitted, dataset, run, progress)
    return store.run(run)


@dataclass(frozen=True)
class Fitted:
    """A fit that is not yet stored. Its `dataset` has no rows, and it took `seconds` so far."""

    dataset: Dataset
    options: FitOptions
    settings: RunSettings
    prepared: Prepared
    estimates: Estimates
    checkpoints: Checkpoints
    seconds: float


def fit_counts(
    store: Store,
    counts: LaidOut,
    options: FitOptions,
    progress: Progress = silent,
    compact: bool = False,
    runner: Runner = LOCAL,
) -> Fitted:
    """Do the first half of `fit`, up to the life tables. A `compact` run is for the bundled atlas."""
    started = time.monotonic()
    place_ratios = read_place_ratios(options.ratios) if options.ratios else None
    dataset, prepared, merged = counts.dataset, counts.prepared, counts.merged
    pa.default_memory_pool().release_unused()

    rng = _generator_for(counts.fingerprint, prepared, options)
    checkpoints = _checkpoints_for(store, dataset, prepared, options, merged)
    estimates: Estimates
    if counts.withheld is not None:
        estimates = direct_estimates(prepared, counts.withheld, options.draws, rng)
    else:
        national = national_priors(store, dataset, prepared, options)
        correction = RaceCorrection(place_ratios) if options.race_correction and prepared.has_groups else None
        estimate = partial(yearly_estimates, checkpoints=checkpoints) if prepared.yearly else modeled_estimates
        estimates = estimate(prepared, options, national, correction, compact, rng, progress, runner)

    settings = asdict(options)
    settings["ratios"] = None if place_ratios is None else place_ratios.to_dict("records")
    settings["merge"] = dict(merged) or None
    seconds = counts.seconds + time.monotonic() - started
    return Fitted(dataset, options, RunSettings(**settings), prepared, estimates, checkpoints, seconds)


def write_run(store: Store, fitted: Fitted, dataset_name: str, run: str, progress: Progress = silent) -> None:
    """Do the second half of `fit`, for a caller who has claimed the run's name."""
    started = time.monotonic()
    dataset = fitted.dataset
    estimates = fitted.estimates
    yearly = fitted.prepared.yearly
    simulated = dataset.truth is not None
    run_flags = {"simulated": simulated, "unconverged": not estimates.converged}
    main = estimates.prepared.main
    plan = estimates.plan()
    with writing(store.folder, "run", run) as file:
        notes = write_results(estimates, fitted.options.rule, run_flags, RunWriter(file, plan), progress)
        info = RunInfo(
            dataset=dataset_name,
            fingerprint=dataset.fingerprint,
            files=dataset.files,
            settings=fitted.settings,
            versions={name: version(name) for name in _LIBRARIES},
            states=tuple(main.places.states),
            periods=tuple(str(period) for period in main.axes.periods),
            groups=estimates.size.groups,
            age_bands=len(main.axes.bands),
            race_scheme=estimates.race_scheme or dataset.race_scheme,
            race_corrected=estimates.race_corrected,
            simulated=simulated,
            converged=estimates.converged,
            fits=estimates.fits,
            citations=citations_for(dataset, fitted.options, estimates.race_corrected, yearly=yearly is not None),
            assumptions=(*estimates.notes, *notes),
            predicted_ages=fitted.prepared.predicted_ages,
            last_infant_year=yearly.last_infant_year if yearly else main.axes.periods[-1].last,
            checks=estimates.checks,
            seconds=round(fitted.seconds + time.monotonic() - started),
            **asdict(plan.contents),
        )
        file.describe(info)
    fitted.checkpoints.discard()


def _checkpoints_for(
    store: Store, dataset: Dataset, prepared: Prepared, options: FitOptions, merged: Regions
) -> Checkpoints:
    """Only a yearly fit of several states takes long enough to be worth resuming."""
    if not prepared.yearly or len(prepared.main.places.states) == 1:
        return Checkpoints()
    ratios = options.ratios.read_bytes() if options.ratios else None
    identity = dataset.fingerprint, prepared.notes, options, merged, ratios
    return Checkpoints.within(store.folder / STUDIES, repr(identity))


def _generator_for(fingerprint: str, prepared: Prepared, options: FitOptions) -> np.random.Generator:
    """Seed a fit by its counts too, so that two runs share no noise, which would make a change seem too sure.

    The life-table rule and the race correction are left out, so that changing either shows its effect alone.
    """
    identity = [options.seed, fingerprint, prepared.main.places.states, options.method, options.preset, options.units]
    if options.years:
        identity.append(options.years)
    return np.random.default_rng(list(hashlib.sha256(json.dumps(identity).encode()).digest()))
