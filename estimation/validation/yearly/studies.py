"""The studies of one dataset of margins, each made in pieces that are kept."""

from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.checksums import digest
from estimation.core.errors import InputError
from estimation.core.fits import LatentFit, ModelKey
from estimation.core.options import FitOptions
from estimation.core.progress import Progress
from estimation.core.strata import BRIDGED_GROUPS, SEXES
from estimation.geography.areas import names, state_code
from estimation.inputs.rows.dataset import Dataset
from estimation.pipeline.national_priors import national_priors
from estimation.pipeline.sampling.groups import COUNTY_SPLIT, sample_recorded
from estimation.pipeline.sampling.yearly import sample_yearly, sampled_at_start
from estimation.pipeline.tasks import Runner, Task
from estimation.preparation.grid import Prepared, prepare
from estimation.preparation.yearly import YearlyCounts
from estimation.store.runs import Run
from estimation.store.store import Store
from estimation.validation.options import OHIO, Study, ValidationOptions
from estimation.validation.pieces import Pieces
from estimation.validation.yearly.direct import against_direct, rows_by_group, rows_for_everyone, tables_by_age
from estimation.validation.yearly.effects import correction_effects
from estimation.validation.yearly.group_fit import GroupFit
from estimation.validation.yearly.scoring import scored
from estimation.validation.yearly.sensitivity import group_sensitivity
from estimation.validation.yearly.withheld_ages import WithheldAges, withheld_ages, without_latest_ages
from estimation.validation.yearly.withheld_races import LAST_SEEN, withheld_races, without_latest_races

# Florida, Maryland, New Mexico, Ohio, South Dakota, Washington and West Virginia: counties of every size and region.
_STATES_WITHOUT_AGES = ("12", "24", "35", "39", "46", "53", "54")


def _yearly(prepared: Prepared) -> YearlyCounts:
    assert prepared.yearly
    return prepared.yearly


class YearlyStudies:
    """Makes the studies of one dataset of margins, which share its fits."""

    usual: tuple[Study, ...] = ("withheld", "checks", "effects")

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
        self._fit_options = FitOptions(draws=options.draws, seed=options.seed)
        self._progress = progress
        self.prepared = prepare(dataset, [state_code(state) for state in options.states])
        self._counts = _yearly(self.prepared)
        self.groups = ("all", *BRIDGED_GROUPS) if self._counts.by_group else ("all",)
        identity = [dataset.fingerprint, self._counts.places.states, list(map(str, self.prepared.notes))]
        self._pieces = Pieces(pieces / digest(*identity, options.draws, options.seed), runner, progress)

    def refusal(self, study: Study) -> InputError | None:
        """Say why a study cannot be made of these counts."""
        remedy = "Leave it out of --studies, or load one table by age alone and validate that."
        if study == "shrink":
            return InputError(
                "The study shrink cannot be made of margins, whose rows overlap and cannot be thinned.", remedy
            )
        if study == "holdout":
            return InputError(
                "The study holdout is for a table by age. For margins there is the study withheld.", remedy
            )
        if study == "withheld" and not (self._without_races or self._without_ages):
            lacking = f"counties' deaths by race after {LAST_SEEN}, or by year and age beside each year's total"
        elif study == "checks" and not self._counts.by_group and not any(tables_by_age(self._rows, self._counts)):
            lacking = "a table of counties' deaths by age, within the years that are estimated"
        elif study in ("effects", "sensitivity") and not self._counts.by_group:
            lacking = "margins by race and origin"
        else:
            return None
        return InputError(f"The study {study} needs {lacking}.", "Leave it out of --studies, or load those counts too.")

    def tables_of(self, study: Study) -> dict[str, pd.DataFrame]:
        """Make one study, and return its tables by name."""
        methods = {
            "withheld": self._withheld,
            "checks": self._checks,
            "effects": self._effects,
            "sensitivity": self._sensitivity,
        }
        return methods[study]()

    def _national(self, prepared: Prepared) -> Mapping[ModelKey, LatentFit]:
        return national_priors(self._store, self._dataset, prepared, self._fit_options).fits

    def _sound_run(self, counts: YearlyCounts) -> Run | None:
        """Find the newest usual run of the same margins for all groups together, which has these units and years."""
        fingerprints = (self._dataset.fingerprint, self._dataset.fingerprint_of_margins)
        for run in reversed(self._store.runs().values()):
            info = run.info
            if info.coded and info.is_usual and info.fingerprint in fingerprints:
                units = [unit for unit in run.units if len(unit) > 2 and unit[:2] in counts.places.states]
                if units == counts.places.codes and {*map(str, counts.axes.periods)} <= {*info.periods}:
                    return run
        return None

    def _everyones_deaths(self, prepared: Prepared) -> np.ndarray:
        """Give the model's mean (unit, year, sex, age) deaths. They are fitted only if no run has them."""
        counts = _yearly(prepared)
        if run := self._sound_run(counts):
            by_year = [
                np.stack([np.multiply(*run.mean_rates(counts.places.codes, str(year), "all", sex)) for sex in SEXES], 1)
                for year in counts.axes.periods
            ]
            return np.stack(by_year, axis=1).astype("float32")

        def fitted() -> pd.DataFrame:
            drawn = sample_yearly(
                counts, self._fit_options, self._national(prepared), self._options.seed, self._progress
            )
            return pd.DataFrame({"mean": drawn.mean_deaths().ravel()})

        piece = self._pieces.made_here(f"everyone-{digest(counts.places.states)}", fitted)
        return piece["mean"].to_numpy().reshape(len(counts.places.codes), len(counts.axes.periods), len(SEXES), -1)

    @cached_property
    def _deaths(self) -> np.ndarray:
        return self._everyones_deaths(self.prepared)

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return rows_for_everyone(self._counts.of_counties)

    @cached_property
    def _without_races(self) -> YearlyCounts | None:
        return without_latest_races(self._counts)

    @cached_property
    def _without_ages(self) -> WithheldAges | None:
        states = self._options.states_for(_STATES_WITHOUT_AGES, self._counts.places.states)
        return without_latest_ages(self._dataset, states)

    def _group_fit(self, counts: YearlyCounts, national: Mapping[ModelKey, LatentFit]) -> GroupFit:
        seed = self._options.seed
        split = sample_recorded(
            counts, self._deaths, self._fit_options, national, seed, self._progress, sampled_at_start
        )
        return GroupFit(counts, split, national, seed)

    @cached_property
    def _blind_fit(self) -> GroupFit:
        """It takes no slope from a national fit, which has seen the withheld counts."""
        assert self._without_races
        return self._group_fit(self._without_races, {})

    @cached_property
    def _fit(self) -> GroupFit:
        """The fit without the latest races serves, unless `fit` would lean on a national one."""
        national = self._national(self.prepared)
        if self._without_races and COUNTY_SPLIT not in national:
            return self._blind_fit
        return self._group_fit(self._counts, national)

    def _withheld(self) -> dict[str, pd.DataFrame]:
        def races() -> pd.DataFrame:
            assert self._counts.by_group
            scores = scored(withheld_races(self._counts.by_group.of_counties, self._blind_fit))
            return scores.assign(ages="all", converged=self._blind_fit.converged)

        tables = []
        if self._without_races:
            tables.append(("race", self._counts, self._pieces.made_here("withheld-races", races)))
        if ages := self._without_ages:
            task = partial(Task, withheld_ages, (ages, self._fit_options))
            (table,) = self._pieces.from_tasks(
                "Withholding ages", {f"withheld-{digest(ages.kept.places.states)}": task}
            )
            tables.append(("age", ages.kept, table))
        labeled = [table.assign(margin=name, states=" ".join(counts.places.states)) for name, counts, table in tables]
        together = pd.concat(labeled, ignore_index=True)
        return {"withheld": together[["margin", *together.columns.drop("margin")]]} if len(together) else {}

    def _checks(self) -> dict[str, pd.DataFrame]:
        def make() -> pd.DataFrame:
            counts = self._counts
            people = counts.of_counties.person_years[:, counts.reported]
            tables = [against_direct(self._rows, counts, ["all"], self._deaths[:, :, None], people)]
            if counts.by_group:
                fit = self._fit
                rows = rows_by_group(fit.groups.of_counties)
                tables.append(
                    against_direct(rows, counts, BRIDGED_GROUPS, fit.recorded_deaths, fit.groups.person_years)
                )
            return pd.concat(tables, ignore_index=True)

        return {"direct": self._pieces.made_here("direct", make)}

    def _effects(self) -> dict[str, pd.DataFrame]:
        return {"effects": self._pieces.made_here("effects", lambda: correction_effects(self._fit))}

    def _sensitivity(self) -> dict[str, pd.DataFrame]:
        def task(state: str) -> Task:
            prepared = prepare(self._dataset, [state])
            if not _yearly(prepared).by_group:
                raise InputError(
                    f"{names()[state]} has no margins by race and origin.", "Name another with --local-states."
                )
            arguments = (
                _yearly(prepared),
                self._everyones_deaths(prepared),
                self._national(prepared),
                self._options.seed,
            )
            return Task(group_sensitivity, arguments, names()[state])

        states = self._options.states_for((OHIO,), self._counts.places.states)
        tables = self._pieces.from_tasks("States", {f"sensitivity-{state}": partial(task, state) for state in states})
        return {
            "sensitivity": pd.concat([table.assign(area=state) for state, table in zip(states, tables, strict=True)])
        }
