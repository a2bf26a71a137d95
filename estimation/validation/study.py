"""Runs a dataset's studies and stores them. Each finished piece is kept, so an interrupted validation resumes."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import cache, cached_property
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.geography.areas import state_code
from estimation.inference.sampling import Sampled
from estimation.inputs.dataset import Dataset
from estimation.preparation.grid import Grid, prepare
from estimation.progress import Progress, silent
from estimation.store.store import Store
from estimation.store.tables import Tables, write_tables
from estimation.validation.baseline import Baseline
from estimation.validation.effects import adjustment_effects
from estimation.validation.gold import direct_at_birth, gold_standard
from estimation.validation.holdout import PAPERS_STATES, Rival, hold_out
from estimation.validation.options import ValidationOptions, Variant
from estimation.validation.predictive import predictive_checks
from estimation.validation.sensitivity import sensitivity
from estimation.validation.shrinking import modelled_at_birth, shrink_once

_OHIO = "39"


def validate(
    store: Store, dataset: str, options: ValidationOptions | None = None, progress: Progress = silent
) -> Tables:
    """Validate a stored dataset. The result takes the dataset's name, and the place of any earlier one."""
    counts = store.dataset(dataset)
    with store.claiming("validation", dataset, replace=True):
        validate_dataset(store, counts, dataset, options or ValidationOptions(), store.folder / "studies", progress)
    return store.validations()[dataset]


def validate_dataset(
    store: Store, dataset: Dataset, name: str, options: ValidationOptions, pieces: Path, progress: Progress = silent
) -> None:
    studies = Studies(store, dataset, options, pieces, progress)
    tables: dict[str, pd.DataFrame] = {}
    for study in options.studies:
        tables |= getattr(studies, study)()
    grid = studies.prepared.main
    about = {
        "fingerprint": dataset.fingerprint,
        "settings": asdict(options),
        "states": grid.places.states,
        "periods": [str(period) for period in grid.axes.periods],
        "groups": grid.axes.groups,
        "simulated": dataset.truth is not None,
        "rule": gold_standard(grid).rule if "shrink" in tables else "",
    }
    write_tables(store.folder, "validation", name, about, tables)


class Studies:
    """Each study is a method that returns its tables by name."""

    def __init__(
        self, store: Store, dataset: Dataset, options: ValidationOptions, pieces: Path, progress: Progress
    ) -> None:
        self._store, self._dataset, self._options, self._progress = store, dataset, options, progress
        self.prepared = prepare(dataset, [state_code(state) for state in options.states])
        rows = self.prepared.main.rows
        identity = [
            version("life-atlas"),
            dataset.fingerprint,
            self.prepared.main.places.states,
            options.draws,
            options.seed,
        ]
        identity += [len(rows), int(rows["most"].sum())]
        self._folder = pieces / hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
        self._baseline = cache(self._fit_baseline)

    def _piece(self, name: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        path = self._folder / f"{name}.parquet"
        if not path.is_file():
            table = make()
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                table.to_parquet(path.with_suffix(".partial"))
                path.with_suffix(".partial").replace(path)
            except OSError as error:
                remedy = "Check that the folder can be written to and has room. Finished pieces are kept."
                raise InputError(f"A result could not be saved ({error.strerror}).", remedy, str(path)) from None
        return pd.read_parquet(path)

    def _fit_baseline(self, variant: Variant, grid_name: str) -> Baseline:
        grid, fitted = self.prepared.grids[grid_name], []

        def hyperparameters() -> pd.DataFrame:
            known = self._from_a_run() if variant != "no-covariates" else {}
            fitted.append(Baseline.fit(grid, variant, known, np.random.default_rng(self._options.seed), self._progress))
            return pd.DataFrame({"json": [json.dumps(fitted[0].hyperparameters)]})

        known = json.loads(self._piece(f"hyperparameters-{variant}-{grid_name}", hyperparameters)["json"][0])
        return fitted[0] if fitted else Baseline.fit(grid, variant, known, np.random.default_rng(), silent)

    def _from_a_run(self) -> dict[str, Any]:
        """The hyperparameters of sound runs of these very counts, which saves searching for them."""
        return {
            key: record["hyperparameters"]
            for run in self._store.runs().values()
            if (run.about["fingerprint"], run.about["states"])
            == (self._dataset.fingerprint, self.prepared.main.places.states)
            and run.is_usual
            for key, record in run.about["fits"].items()
        }

    @cached_property
    def _sampled(self) -> dict[str, Sampled]:
        rng = np.random.default_rng(self._options.seed)
        return {
            name: self._baseline("default", name).refit(grid, self._options.draws, rng)
            for name, grid in self.prepared.grids.items()
        }

    @property
    def _main(self) -> str:
        return list(self.prepared.grids)[-1]

    def shrink(self) -> dict[str, pd.DataFrame]:
        options, gold, tables = self._options, gold_standard(self.prepared.main), []
        trials = list(product(options.models, range(options.repeats), options.sizes))
        for done, (model, repeat, size) in enumerate(trials):
            self._progress("Shrinking large populations", done, len(trials))

            def trial(model: Variant = model, size: int = size, repeat: int = repeat) -> pd.DataFrame:
                return shrink_once(gold, self._baseline(model, self._main), size, repeat, options.draws, options.seed)

            tables.append(self._piece(f"shrink-{model}-{size}-{repeat}", trial).assign(model=model))
        self._progress("Shrinking large populations", len(trials), len(trials))
        return {"shrink": pd.concat(tables, ignore_index=True)}

    def checks(self) -> dict[str, pd.DataFrame]:
        grid, rng = self.prepared.main, np.random.default_rng(self._options.seed)
        areas = np.concatenate(list(grid.places.blocks.values()))
        predictive = cache(lambda: predictive_checks(grid, self._sampled[self._main], self._options.draws, rng))

        def against_direct() -> pd.DataFrame:
            table = modelled_at_birth(grid, self._sampled[self._main], areas)
            return table[["estimate"]].assign(direct=direct_at_birth(grid)[areas].ravel()).dropna().reset_index()

        self._progress("Checking the fit", 0, 1)
        pieces = {
            "direct": against_direct,
            "quantiles": lambda: predictive().quantiles,
            "totals": lambda: predictive().totals,
        }
        tables = {name: self._piece(name, make) for name, make in pieces.items()}
        self._progress("Checking the fit", 1, 1)
        return tables

    def effects(self) -> dict[str, pd.DataFrame]:
        draws, seed = self._options.draws, self._options.seed
        return {
            "effects": self._piece("effects", lambda: adjustment_effects(self.prepared, self._sampled, draws, seed))
        }

    def _local_states(self, usual: tuple[str, ...]) -> list[str]:
        held = self.prepared.main.places.states
        return (
            [state_code(state) for state in self._options.local_states] or [s for s in usual if s in held] or held[:1]
        )

    def _state_grid(self, state: str) -> Grid:
        return prepare(self._dataset, [state]).main

    def sensitivity(self) -> dict[str, pd.DataFrame]:
        def of(state: str) -> pd.DataFrame:
            return self._piece(
                f"sensitivity-{state}", lambda: sensitivity(self._state_grid(state), self._options.seed, self._progress)
            )

        return {"sensitivity": pd.concat([of(state).assign(area=state) for state in self._local_states((_OHIO,))])}

    def holdout(self) -> dict[str, pd.DataFrame]:
        def of(state: str, model: Rival) -> pd.DataFrame:
            return self._piece(
                f"holdout-{state}-{model}",
                lambda: hold_out(self._state_grid(state), model, self._options.seed, self._progress),
            )

        return {
            "holdout": pd.concat([of(*trial) for trial in product(self._local_states(PAPERS_STATES), get_args(Rival))])
        }
