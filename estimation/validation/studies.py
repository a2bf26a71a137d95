"""The studies of one table by age, each made in pieces that are kept."""

import json
from collections.abc import Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from estimation.core.checksums import digest
from estimation.core.diagnostics import Hyperparameters
from estimation.core.errors import InputError
from estimation.core.fits import ModelKey
from estimation.core.progress import Progress
from estimation.geography.areas import names, state_code
from estimation.inputs.rows.dataset import Dataset
from estimation.pipeline.national_priors import sound_fits
from estimation.pipeline.sampling.predictive import predictive_checks
from estimation.pipeline.sampling.sampler import Sampled
from estimation.pipeline.tasks import Runner, Task
from estimation.preparation.grid import Grid, prepare_table
from estimation.store.store import Store
from estimation.validation.baseline import Baseline, best_hyperparameters
from estimation.validation.effects import adjustment_effects
from estimation.validation.gold import disclosable_at_birth, gold_standard
from estimation.validation.holdout import PAPERS_STATES, Rival, hold_out
from estimation.validation.options import OHIO, Study, ValidationOptions, Variant
from estimation.validation.pieces import Pieces
from estimation.validation.sensitivity import sensitivity
from estimation.validation.shrinking import Shrinking, modeled_at_birth, shrink_once


def _hyperparameters_as_table(
    grid: Grid, variant: Variant, known: Mapping[ModelKey, Hyperparameters], seed: int, progress: Progress
) -> pd.DataFrame:
    """Put the best hyperparameters in a table of one cell, since every piece is a table."""
    return pd.DataFrame({"json": [json.dumps(best_hyperparameters(grid, variant, known, seed, progress))]})


class Studies:
    """Makes the studies of one dataset, which share its fits."""

    usual: tuple[Study, ...] = ("shrink", "checks", "effects")

    def __init__(
        self,
        store: Store,
        dataset: Dataset,
        options: ValidationOptions,
        pieces: Path,
        progress: Progress,
        runner: Runner,
    ) -> None:
        self._store = store
        self._dataset = dataset
        self._options = options
        self._progress = progress
        self._runner = runner
        self.prepared = prepare_table(dataset, [state_code(state) for state in options.states])
        self.groups = tuple(self.prepared.main.axes.groups)
        self._pieces = Pieces(pieces / self._identity(), runner, progress)

    def _identity(self) -> str:
        """Digest all that a piece depends on, apart from what its own name says."""
        grid = self.prepared.main
        options = self._options
        rows = len(grid.rows), int(grid.rows["most"].sum())
        return digest(self._dataset.fingerprint, grid.places.states, options.draws, options.seed, *rows)

    def refusal(self, study: Study) -> InputError | None:
        """Say why a study cannot be made of these counts."""
        if study != "withheld":
            return None
        return InputError("The study withheld is for margins, and this dataset is a table by age.", "Ask for holdout.")

    def tables_of(self, study: Study) -> dict[str, pd.DataFrame]:
        """Make one study, and return its tables by name."""
        methods = {
            "shrink": self._shrink,
            "checks": self._checks,
            "effects": self._effects,
            "sensitivity": self._sensitivity,
            "holdout": self._holdout,
        }
        return methods[study]()

    def _hyperparameters(
        self, variants: Sequence[Variant], grid_name: str
    ) -> dict[Variant, dict[str, Hyperparameters]]:
        grid = self.prepared.grids[grid_name]

        def task(variant: Variant) -> Task:
            known = self._from_runs() if variant != "no-covariates" else {}
            return Task(_hyperparameters_as_table, (grid, variant, known, self._options.seed), variant)

        tasks = {f"hyperparameters-{variant}-{grid_name}": partial(task, variant) for variant in variants}
        tables = self._pieces.from_tasks("Fitting each model", tasks)
        return {variant: json.loads(table["json"][0]) for variant, table in zip(variants, tables, strict=True)}

    def _from_runs(self) -> dict[ModelKey, Hyperparameters]:
        """Take the hyperparameters of sound fits of these very counts, which saves searching for them."""
        states = tuple(self.prepared.main.places.states)
        known: dict[ModelKey, Hyperparameters] = {}
        for fit, _, _ in sound_fits(self._store):
            if fit.fingerprint == self._dataset.fingerprint and fit.states == states:
                known |= {key: of_model.hyperparameters for key, of_model in fit.fits.items()}
        return known

    @cached_property
    def _sampled(self) -> dict[str, Sampled]:
        """The default model's draws for each grid."""
        rng = np.random.default_rng(self._options.seed)
        sampled = {}
        for name, grid in self.prepared.grids.items():
            baseline = Baseline.at(grid, "default", self._hyperparameters(["default"], name)["default"])
            sampled[name] = baseline.refit(grid, self._options.draws, rng)
        return sampled

    @property
    def _main_name(self) -> str:
        return list(self.prepared.grids)[-1]

    def _shrink(self) -> dict[str, pd.DataFrame]:
        options = self._options
        gold = gold_standard(self.prepared.main)
        variants = list(dict.fromkeys(options.models))
        tables = []
        # A model at a time, so that only one baseline is held in memory.
        for model, hyperparameters in self._hyperparameters(variants, self._main_name).items():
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

    def _checks(self) -> dict[str, pd.DataFrame]:
        grid = self.prepared.main
        rng = np.random.default_rng(self._options.seed)
        areas = np.concatenate(list(grid.places.blocks.values()))
        predictive = cache(lambda: predictive_checks(grid, self._sampled[self._main_name], self._options.draws, rng))

        def against_direct() -> pd.DataFrame:
            table = modeled_at_birth(grid, self._sampled[self._main_name], areas)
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

    def _effects(self) -> dict[str, pd.DataFrame]:
        def make() -> pd.DataFrame:
            return adjustment_effects(self.prepared, self._sampled, self._options.draws, self._options.seed)

        return {"effects": self._pieces.made_here("effects", make)}

    def _state_grid(self, state: str) -> Grid:
        return prepare_table(self._dataset, [state]).main

    def _sensitivity(self) -> dict[str, pd.DataFrame]:
        def task(state: str) -> Task:
            return Task(sensitivity, (self._state_grid(state), self._options.seed), names()[state])

        states = self._options.states_for((OHIO,), self.prepared.main.places.states)
        tables = self._pieces.from_tasks("States", {f"sensitivity-{state}": partial(task, state) for state in states})
        labeled = [table.assign(area=state) for state, table in zip(states, tables, strict=True)]
        return {"sensitivity": pd.concat(labeled)}

    def _holdout(self) -> dict[str, pd.DataFrame]:
        def task(state: str, model: Rival) -> Task:
            return Task(hold_out, (self._state_grid(state), model, self._options.seed), model)

        trials = product(self._options.states_for(PAPERS_STATES, self.prepared.main.places.states), get_args(Rival))
        tasks = {f"holdout-{state}-{model}": partial(task, state, model) for state, model in trials}
        return {"holdout": pd.concat(self._pieces.from_tasks("Withholding rows", tasks))}
