"""Fits the runs and studies of an atlas, and stores them as the bundled ones are stored."""

import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.options import FitOptions
from estimation.core.progress import Progress, silent
from estimation.core.rounding import three_figures
from estimation.core.strata import Period
from estimation.inputs.causes import CauseCounts
from estimation.inputs.rows.dataset import Dataset
from estimation.pipeline.causes import fit_cause_counts
from estimation.pipeline.fitting import fit_counts, write_run
from estimation.pipeline.laying_out import LayoutOptions, lay_out
from estimation.store.national_fits import NationalFit, write_national_fits
from estimation.store.store import Store
from estimation.store.tables import write_tables
from estimation.trends.drivers import Question
from estimation.trends.fitting import fit_drivers
from estimation.trends.inequality import store_inequality
from estimation.trends.migration import YEARS, simulate_migration
from estimation.validation.options import ValidationOptions
from estimation.validation.study import validate_dataset

_READABLE_BY_ALL = stat.S_IRUSR | stat.S_IWUSR | stat.S_IRGRP | stat.S_IROTH


@dataclass(frozen=True)
class AtlasBuilder:
    """Adds files to the atlas in `folder`, each in place of any earlier one of its name.

    `read_counts` gives a dataset by its name. No counts are stored, since an atlas is published.
    """

    folder: Path
    read_counts: Callable[[str], Dataset]
    progress: Progress = silent

    def add_run(self, dataset: str, options: FitOptions, label: str | None = None) -> None:
        """Fit a dataset, and store it compactly as the run ``atlas-{label}``. The label is by default its name."""
        with self._adding("run", label or dataset) as (store, name):
            self._fit_compactly(store, dataset, options, name)

    def _fit_compactly(self, store: Store, dataset: str, options: FitOptions, run: str) -> None:
        counts = lay_out(self.read_counts(dataset), LayoutOptions.of(options), self.progress)
        fitted = fit_counts(store, counts, options, self.progress, compact=True)
        write_run(store, fitted, dataset, run, self.progress)

    def add_validation(self, dataset: str, options: ValidationOptions, pieces: Path) -> None:
        """Validate a dataset. Finished `pieces` are kept in that folder, so that an interrupted validation resumes."""
        with self._adding("validation", dataset) as (store, name):
            validate_dataset(store, self.read_counts(dataset), name, options, pieces, self.progress)

    def add_national_fit(self, dataset: str, options: FitOptions) -> None:
        """Fit a dataset, and keep only what a state's fit of the same model centers its priors on."""
        with TemporaryDirectory() as scratch:
            store = Store(scratch, atlas=scratch)
            self._fit_compactly(store, dataset, options, dataset)
            run = store.run(dataset)
            info = run.info
            run.close()
        if not info.is_usual:
            raise InputError(f"The fit of {dataset} did not converge, or is not the usual one.", "Nothing was changed.")
        write_national_fits(self.folder, [NationalFit.of(info)])
        self._open_to_all()

    def add_causes(self, counts: CauseCounts) -> None:
        """Fit each cause's share of the deaths in the atlas's yearly run."""
        with self._adding("causes", "causes") as (store, name):
            fit_cause_counts(store, counts, name, progress=self.progress)

    def add_inequality(self, views: list[View]) -> None:
        """Work out the inequality of these views of the atlas's runs."""
        store_inequality(Store(self.folder, atlas=self.folder), views)
        self._open_to_all()

    def add_drivers(self, label: str, change: View, flows: pd.DataFrame, dataset: str | None = None) -> None:
        """Split a change in the atlas's runs among its drivers, and simulate what the `flows` of people would do.

        The counts are those behind the runs, unless a `dataset` has the same deaths in more detail. If the change
        names a state, that alone is fitted.
        """
        with self._adding("drivers", label) as (store, name):
            question = Question.of(store, change)
            view = question.answer.view
            counts = cache(self.read_counts)
            sides = [
                (counts(dataset or store.run(str(run)).info.dataset), Period.parse(str(period)))
                for run, period in [(view.since_run, view.since), (view.run, view.period)]
            ]
            key = replace(question.key, states=(view.state,)) if view.state else question.key
            fit = fit_drivers(sides, list(key.states), progress=self.progress)
            migration = simulate_migration(store, View(view.since_run, period=view.since), flows)
            migration = migration[migration["area"].str[:2].isin(key.states)]
            migration["people"] = three_figures(migration["people"].to_numpy())
            info = replace(question.info(fit), key=key, migration_years=YEARS)
            write_tables(store.folder, name, info, fit.tables | {"migration": migration})

    @contextmanager
    def _adding(self, kind: str, label: str) -> Iterator[tuple[Store, str]]:
        self.folder.mkdir(parents=True, exist_ok=True)
        store = Store(self.folder, atlas=self.folder)
        name = f"atlas-{label}"
        with store.claiming(kind, name, replace=True):
            yield store, name
        self._open_to_all()

    def _open_to_all(self) -> None:
        """A store's new files are its owner's alone, but every user of an installed copy must read these."""
        for path in self.folder.iterdir():
            if path.is_file() and not path.stat().st_mode & stat.S_IROTH:
                path.chmod(_READABLE_BY_ALL)
