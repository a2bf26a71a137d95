"""The whole path from a dataset to a stored run."""

import hashlib
import json
import time
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa

from estimation.adjustment.adjuster import Adjuster
from estimation.adjustment.calibration import shown_totals
from estimation.adjustment.misreporting import RaceCorrection, read_place_ratios
from estimation.analysis.disclosure.tables import with_small_totals_hidden, withheld_cells
from estimation.core.options import FitOptions
from estimation.core.progress import Progress, silent
from estimation.core.strata import STANDARD_AGES, Period
from estimation.geography.areas import state_code, states
from estimation.inputs.layouts.regions import read_regions
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.text.values import parse_period
from estimation.pipeline.citations import citations_for
from estimation.pipeline.direct_runs import DirectRates, in_windows
from estimation.pipeline.results import write_results
from estimation.pipeline.runners import runner_for
from estimation.pipeline.sampling.predictive import predictive_checks
from estimation.pipeline.sampling.sampler import Sampled, is_state_by_state, parts_of, sample
from estimation.pipeline.tasks import LOCAL, Runner
from estimation.preparation.grid import Prepared, prepare
from estimation.store.run_writer import writing_run
from estimation.store.runs import Run
from estimation.store.store import Store

_CHECK_DRAWS = 100


def fit(
    store: Store,
    dataset: str,
    run: str | None = None,
    options: FitOptions | None = None,
    replace: bool = False,
    progress: Progress = silent,
    scheduler: str | None = None,
) -> Run:
    """Fit a stored dataset. With no name, the run takes the dataset's, with its states and a number if need be.

    `scheduler` is the address of a Dask cluster to sample on.
    """
    options = options or FitOptions()
    if run is None:
        stem = "-".join([dataset, *(states()["postal"][state_code(state)] for state in options.states[:5])])[:70]
        run = stem if replace else store.free_name("run", stem)
    with store.claiming("run", run, replace), runner_for(scheduler) as runner:
        fit_dataset(store, store.dataset(dataset), dataset, run, options, progress, runner=runner)
    return store.run(run)


def fit_dataset(
    store: Store,
    dataset: Dataset,
    dataset_name: str,
    run: str,
    options: FitOptions,
    progress: Progress = silent,
    compact: bool = False,
    runner: Runner = LOCAL,
) -> None:
    started = time.monotonic()
    by_place = read_place_ratios(options.ratios) if options.ratios else None
    merged = read_regions(options.merge) if options.merge else ()
    progress("Preparing the counts", 0, 1)
    dataset = dataset.within(parse_period(options.years)) if options.years else dataset
    prepared = prepare(dataset, [state_code(state) for state in options.states], options.units, merged)
    prepared = with_small_totals_hidden(prepared)
    withheld = withheld_cells(dataset.counts, prepared.main.places) if options.model == "direct" else None
    dataset = dataset.without_rows()
    pa.default_memory_pool().release_unused()
    progress("Preparing the counts", 1, 1)
    # The rule and the correction are left out, so that changing either shows its effect alone.
    identity = [
        options.seed,
        dataset.fingerprint,
        prepared.main.places.states,
        options.method,
        options.preset,
        options.units,
    ]
    # Two spans of one dataset must not share noise, or the change between them would seem too sure.
    identity += [options.years] * bool(options.years)
    rng = np.random.default_rng(list(hashlib.sha256(json.dumps(identity).encode()).digest()))

    rates: Adjuster | DirectRates
    if withheld is not None:
        rates = DirectRates(in_windows(prepared), withheld, options.draws, int(rng.integers(2**31)))
        correction, sampled = None, {}
        notes = [*(note for note in prepared.notes if "predict" not in note), *_direct_notes(rates.prepared)]
    else:
        correction = RaceCorrection(by_place) if options.race_correction and prepared.by_group else None
        notes = prepared.notes + _adjustment_notes(prepared, correction)
        sampled = _sampled(store, dataset, prepared, options, rng, notes, progress, runner)
        log_rates = {name: part.log_rates for name, part in sampled.items()}
        rates = Adjuster(prepared, dict(log_rates), correction, options.draws, int(rng.integers(2**31)))
    places, axes = rates.prepared.main.places, rates.prepared.main.axes
    converged, simulated = all(part.converged for part in sampled.values()), dataset.truth is not None
    files = {"ratios": None if by_place is None else by_place.to_dict("records"), "merge": dict(merged) or None}
    about: dict[str, Any] = {
        "dataset": dataset_name,
        "fingerprint": dataset.fingerprint,
        "files": dataset.files,
        "settings": asdict(options) | files,
        "versions": {name: version(name) for name in ("life-atlas", "jax", "numpyro", "numpy", "duckdb")},
        "states": places.states,
        "periods": [str(period) for period in axes.periods],
        "age_bands": len(axes.bands),
        "race_scheme": dataset.race_scheme,
        "race_corrected": correction is not None,
        "simulated": simulated,
        "converged": converged,
        "fits": {key: record for part in sampled.values() for key, record in part.records().items()},
        "citations": citations_for(dataset, options, correction is not None),
        "assumptions": notes,
    }
    if sampled and not compact:
        progress("Checking the fit", 0, 1)
        about["checks"] = predictive_checks(prepared.main, list(sampled.values())[-1], _CHECK_DRAWS, rng).summary()
        progress("Checking the fit", 1, 1)
    with writing_run(store.folder, run, about, compact) as writer:
        run_flags = ["simulated"] * simulated + ["unconverged"] * (not converged)
        write_results(rates, options.rule, run_flags, writer, notes, progress)
        about["seconds"] = round(time.monotonic() - started)


def _sampled(
    store: Store,
    dataset: Dataset,
    prepared: Prepared,
    options: FitOptions,
    rng: np.random.Generator,
    notes: list[str],
    progress: Progress,
    runner: Runner,
) -> dict[str, Sampled]:
    by_state = is_state_by_state(prepared.main, options)
    whole = prepared.main.places.is_national and not by_state
    models = [key for grid in prepared.grids.values() for key in parts_of(grid, options.preset, options.model)]
    periods = prepared.main.axes.periods
    national = {key: run for key in models if not whole and (run := _national_run(store, dataset, periods, key))}
    notes += ["Each state is sampled on its own, with a ring of its neighbours."] * by_state
    fits = {key: run.about["fits"][key] for key, run in national.items()}
    sampled = {name: sample(grid, options, fits, rng, progress, runner) for name, grid in prepared.grids.items()}
    if any(part.used_national for part in sampled.values()):
        names = dict.fromkeys(run.name for run in national.values())
        notes.extend(f"Priors are centred on the national run {name}." for name in names)
    return sampled


def _direct_notes(prepared: Prepared) -> list[str]:
    notes = ["Intervals are from binomial draws of the deaths, in which a hidden count takes any value in its range."]
    if not prepared.main.cells["observed"].any(["area", "period", "group", "sex"]).all():
        notes.append("At ages that no county has rows for, every county takes its state's rate.")
    return notes


def _national_run(store: Store, dataset: Dataset, periods: list[Period], model: str) -> Run | None:
    """The run to centre priors on, among the sound national ones that fitted this very `model`.

    It is the newest of these very counts, or else the bundled one that shares the most years with them.
    """
    national = [
        run
        for run in store.runs().values()
        if len(run.about["states"]) == len(states()) and run.is_usual and model in run.about["fits"]
    ]
    if same_counts := [run for run in national if run.about["fingerprint"] == dataset.fingerprint]:
        return same_counts[-1]
    years = {year for period in periods for year in period.years}

    def shared_years(run: Run) -> int:
        return sum(len(years.intersection(Period.parse(label).years)) for label in run.about["periods"])

    overlapping = [run for run in national if run.bundled and shared_years(run) and dataset.truth is None]
    return max(overlapping, key=shared_years, default=None)


def _adjustment_notes(prepared: Prepared, correction: RaceCorrection | None) -> list[str]:
    notes = []
    totals = prepared.everyone.totals if prepared.everyone else prepared.overall_totals
    periods = range(len(prepared.main.axes.periods))
    if totals and any(shown_totals(totals, area, period).any() for area in totals.areas for period in periods):
        notes.append(
            "Rates are calibrated to the dataset's state or national totals, by age and sex, where those are shown."
        )
    if any(grid.axes.ages != list(STANDARD_AGES) for grid in prepared.grids.values()):
        notes.append("Wide age bands are spread to five-year ages along the national schedule of 2000-2019.")
    if prepared.by_group:
        uncorrected = (
            "Rates are not corrected for misreported race and origin, so AIAN, API and Latino figures run high."
        )
        notes.append(correction.describe(prepared.by_group.axes.groups) if correction else uncorrected)
    return notes
