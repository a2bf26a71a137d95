"""The first step of a fit: a dataset's counts, laid out for the model. Most settings have no bearing on it."""

import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from estimation.analysis.disclosure.tables import with_small_totals_hidden, withheld_cells
from estimation.core.options import FitOptions, Merging, Model, Preset
from estimation.core.progress import Progress
from estimation.geography.areas import state_code
from estimation.inputs.layouts.regions import Regions, read_regions
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.text.values import parse_period
from estimation.preparation.grid import Prepared, prepare, prepare_table


@dataclass(frozen=True)
class LaidOut:
    """Counts that are ready to fit.

    Attributes
    ----------
    dataset
        Where they came from, without its rows.
    merged
        The sets of counties that are estimated together.
    withheld
        For a direct fit, the cells whose counts it must not give away.
    fingerprint
        Of the counts that the estimates for everyone rest on.
    seconds
        How long this took.
    """

    dataset: Dataset
    prepared: Prepared
    merged: Regions
    withheld: pd.DataFrame | None
    fingerprint: str
    seconds: float


@dataclass(frozen=True)
class LayoutOptions:
    """The settings that `lay_out` may read. Fits that agree in these can share their laid-out counts."""

    states: tuple[str, ...]
    model: Model
    preset: Preset
    units: Merging
    years: str | None
    merge: Path | None

    @classmethod
    def of(cls, options: FitOptions) -> "LayoutOptions":
        return cls(options.states, options.model, options.preset, options.units, options.years, options.merge)


def lay_out(dataset: Dataset, options: LayoutOptions, progress: Progress) -> LaidOut:
    started = time.monotonic()
    merged = read_regions(options.merge) if options.merge else ()
    progress("Preparing the counts", 0, 1)
    if options.years:
        dataset = dataset.within(parse_period(options.years))
    # Only the default model can take margins. The others take the table by age that lies among them.
    arrange = prepare if (options.model, options.preset) == ("spatial", "default") else prepare_table
    prepared = arrange(dataset, [state_code(state) for state in options.states], options.units, merged)
    if not prepared.yearly:
        prepared = with_small_totals_hidden(prepared)
    progress("Preparing the counts", 1, 1)

    withheld = withheld_cells(dataset.counts, prepared.main.places) if options.model == "direct" else None
    # Files by group then leave the estimates for everyone as they are.
    fingerprint = dataset.fingerprint_of_margins if prepared.yearly else dataset.fingerprint
    return LaidOut(dataset.without_rows(), prepared, merged, withheld, fingerprint, time.monotonic() - started)
