"""Runs a dataset's studies and stores them. Each finished piece is kept, so an interrupted validation resumes."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache, cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from estimation.core.fits import ModelKey
from estimation.core.progress import Progress, silent
from estimation.geography.areas import names, state_code
from estimation.inputs.rows.dataset import Dataset
from estimation.pipeline.runners import runner_for
from estimation.pipeline.sampling.predictive import predictive_checks
from estimation.pipeline.sampling.sampler import Sampled
from estimation.pipeline.tasks import LOCAL, Runner, Task
from estimation.preparation.grid import Grid, prepare
from estimation.store.info import ValidationInfo
from estimation.store.store import Store
from estimation.store.tables import StoredValidation, write_tables
from estimation.validation.baseline import Baseline, best_hyperparameters
from estimation.validation.effects import adjustment_effects
from estimation.validation.gold import disclosable_at_birth, gold_standard
from estimation.validation.holdout import PAPERS_STATES, Rival, hold_out
from estimation.validation.options import ValidationOptions, Variant
from estimation.validation.pieces import Pieces, code_checksum
from estimation.validation.sensitivity import sensitivity
from estimation.validation.shrinking import Shrinking, modelled_at_birth, shrink_once

_OHIO = "39"


def validate(
    store: Store,
    dataset: str,
    options: ValidationOptions | None = None,
    progress: Progress = silent,
    scheduler: str | None = None,
) -> StoredValidation:
    """Validate a stored dataset. The result takes the dataset's name, and the place of any earlier one.

    `scheduler` is the address of a Dask cluster to refit on.
    """
    counts, pieces = store.dataset(dataset), store.folder / "studies"
    with store.claiming("validation", dataset, replace=True), runner_for(scheduler) as runner:
        validate_dataset(store, counts, dataset, options or ValidationOptions(), pieces, progress, runner)
    return store.validations()[dataset]


def validate_dataset(
    store: Store,
    dataset: Dataset,
    name: str,
    options: ValidationOptions,
    pieces: Path,
    progress: Progress = silent,
    runner: Runner = LOCAL,
) -> None:
    studies = Studies(store, dataset, options, pieces, progress, runner)
    tables: dict[str, pd.DataFrame] = {}
    for study in options.studies:
        tables |= getattr(studies, study)()
    grid = studies.prepared.main
    info = ValidationInfo(
        fingerprint=dataset.fingerprint,
        settings=asdict(options),
        states=tuple(grid.places.states),
        periods=tuple(str(period) for period in grid.axes.periods),
        groups=tuple(grid.axes.groups),
        simulated=dataset.truth is not None,
        rule=gold_standard(grid).rule if "shrink" in tables else "",
    )
    write_tables(store.folder, name, info, tables)


def _as_table(*given: Any) -> pd.DataFrame:
    return pd.DataFrame({"json": [json.dumps(best_hyperparameters(*given))]})


class Studies:
    """Each study is a method that returns its tables by name."""

    def __init__(
        self,
        store: Store,
        dataset: Dataset,
        options: ValidationOptions,
        pieces: Path,
        progress: Progress,
        runner: Runner,
    ) -> None:
        self._runner = runner
        self._store, self._dataset, self._options, self._progress = store, dataset, options, progress
        self.prepared = prepare(dataset, [state_code(state) for state in options.states])
        rows = self.prepared.main.rows
        identity = [code_checksum(), dataset.fingerprint, self.prepared.main.places.states, options.draws, options.seed]
        identity += [len(rows), int(rows["most"].sum())]
        self._pieces = Pieces(pieces / hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16], runner, progress)

    def _hyperparameters(self, variants: Sequence[Variant], grid_name: str) -> dict[Variant, dict[str, Any]]:
        def task(variant: Variant) -> Task:
            known = self._from_a_run() if variant != "no-covariates" else {}
            return Task(_as_table, (self.prepared.grids[grid_name], variant, known, self._options.seed), variant)

        tasks = {f"hyperparameters-{variant}-{grid_name}": partial(task, variant) for variant in variants}
        tables = self._pieces.from_tasks("Fitting each model", tasks)
        return {variant: json.loads(table["json"][0]) for variant, table in zip(variants, tables, strict=True)}

    def _from_a_run(self) -> dict[ModelKey, Any]:
        """The hyperparameters of sound runs of these very counts, which saves searching for them."""
        return {
            key: fit.hyperparameters
            for run in self._store.runs().values()
            if (run.info.fingerprint, run.info.states)
            == (self._dataset.fingerprint, tuple(self.prepared.main.places.states))
            and run.info.is_usual
            for key, fit in run.info.latent_fits.items()
        }

    @cached_property
    def _sampled(self) -> dict[str, Sampled]:
        rng = np.random.default_rng(self._options.seed)
        sampled = {}
        for name, grid in self.prepared.grids.items():
            baseline = Baseline.at(grid, "default", self._hyperparameters(["default"], name)["default"])
            sampled[name] = baseline.refit(grid, self._options.draws, rng)
        return sampled

    @property
    def _main(self) -> str:
        return list(self.prepared.grids)[-1]

    def shrink(self) -> dict[str, pd.DataFrame]:
        options, gold, tables = self._options, gold_standard(self.prepared.main), []
        # A model at a time, so that only one baseline is held in memory.
        for model, hyperparameters in self._hyperparameters(list(dict.fromkeys(options.models)), self._main).items():
            study = self._runner.share(Shrinking(gold, model, hyperparameters))
            tasks = {
                f"shrink-{model}-{size}-{repeat}": partial(
                    Task, shrink_once, (study, size, repeat, options.draws, options.seed)
                )
                for repeat, size in product(range(options.repeats), options.sizes)
            }
            made = self._pieces.from_tasks(f"Shrinking large populations: {model}", tasks)
            tables += [table.assign(model=model) for table in made]
        return {"shrink": pd.concat(tables, ignore_index=True)}

    def checks(self) -> dict[str, pd.DataFrame]:
        grid, rng = self.prepared.main, np.random.default_rng(self._options.seed)
        areas = np.concatenate(list(grid.places.blocks.values()))
        predictive = cache(lambda: predictive_checks(grid, self._sampled[self._main], self._options.draws, rng))

        def against_direct() -> pd.DataFrame:
            table = modelled_at_birth(grid, self._sampled[self._main], areas)
            return table[["estimate"]].assign(direct=disclosable_at_birth(grid)[areas].ravel()).dropna().reset_index()

        self._progress("Checking the fit", 0, 1)
        pieces = {
            "direct": against_direct,
            "quantiles": lambda: predictive().quantiles,
            "totals": lambda: predictive().totals,
        }
        tables = {name: self._pieces.made_here(name, make) for name, make in pieces.items()}
        self._progress("Checking the fit", 1, 1)
        return tables

    def effects(self) -> dict[str, pd.DataFrame]:
        draws, seed = self._options.draws, self._options.seed
        table = self._pieces.made_here("effects", lambda: adjustment_effects(self.prepared, self._sampled, draws, seed))
        return {"effects": table}

    def _local_states(self, usual: tuple[str, ...]) -> list[str]:
        held = self.prepared.main.places.states
        named = list(dict.fromkeys(map(state_code, self._options.local_states)))
        return named or [state for state in usual if state in held] or held[:1]

    def _state_grid(self, state: str) -> Grid:
        return prepare(self._dataset, [state]).main

    def sensitivity(self) -> dict[str, pd.DataFrame]:
        def task(state: str) -> Task:
            return Task(sensitivity, (self._state_grid(state), self._options.seed), names()[state])

        states = self._local_states((_OHIO,))
        tables = self._pieces.from_tasks("States", {f"sensitivity-{state}": partial(task, state) for state in states})
        return {"sensitivity": pd.concat([own.assign(area=state) for state, own in zip(states, tables, strict=True)])}

    def holdout(self) -> dict[str, pd.DataFrame]:
        def task(state: str, model: Rival) -> Task:
            return Task(hold_out, (self._state_grid(state), model, self._options.seed), model)

        trials = product(self._local_states(PAPERS_STATES), get_args(Rival))
        tasks = {f"holdout-{state}-{model}": partial(task, state, model) for state, model in trials}
        return {"holdout": pd.concat(self._pieces.from_tasks("Withholding rows", tasks))}
