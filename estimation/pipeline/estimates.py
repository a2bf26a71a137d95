"""What a fit hands on to be stored, whether it came from a model or straight from the counts."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import pandas as pd
import xarray as xr

from estimation.core.diagnostics import PredictiveSummary
from estimation.core.fits import Fit, ModelKey
from estimation.core.notes import Note
from estimation.core.options import Rule
from estimation.core.strata import BOTH, SEXES, covers_everyone
from estimation.lifetables.blocks import pooled_over
from estimation.pipeline.doubts import Doubts, doubts_about
from estimation.pipeline.summary import Growth
from estimation.preparation.grid import Prepared
from estimation.store.rate_code import RateCode, StateCode
from estimation.store.run_plan import RunPlan, RunSize
from estimation.store.split_code import SplitCode, StateSplit


class Part(NamedTuple):
    """The blocks of some groups: for a state's `units`, and for the `whole` that they add up to."""

    units: xr.Dataset
    whole: xr.Dataset


@dataclass(frozen=True, kw_only=True)
class Estimates(ABC):
    """Final death rates, made a block at a time so that the nation's draws are never in memory at once.

    Attributes
    ----------
    prepared
        The counts behind them, in the periods that are reported.
    draws
        How many draws each rate has.
    notes
        What preparing and fitting the counts assumed.
    fits, checks, race_corrected
        As in `RunInfo`.
    race_scheme
        The same, where it is not that of the counts.
    """

    prepared: Prepared
    draws: int
    notes: tuple[Note, ...]
    fits: Mapping[ModelKey, Fit] = field(default_factory=dict)
    checks: PredictiveSummary | None = None
    race_corrected: bool = False
    race_scheme: str = ""

    flags_that_do_not_apply: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def blocks(self, period: int) -> Iterator[tuple[str, xr.Dataset]]:
        """Yield each state's code with its counties' `rates` and `person_years`; or the nation's, with its states'."""

    @abstractmethod
    def summary(self, block: xr.Dataset, rule: Rule, growth: Growth, are_units: bool) -> xr.Dataset:
        """Make a block's life tables. `are_units` is false for a block of states or the nation that was pooled."""

    @abstractmethod
    def plan(self) -> RunPlan:
        """Say what a run of these keeps."""

    def parts(self, period: int, parent: str, block: xr.Dataset) -> list[Part]:
        """Give one of `blocks` its whole. Any groups that are made from it follow."""
        return [Part(block, pooled_over(block, "area", parent))]

    def doubts(self, period: int, summary: xr.Dataset, are_units: bool) -> Doubts:
        """Say which flags a `summary` raises."""
        doubts = doubts_about(self.prepared, period, summary, are_units)
        return {name: raised for name, raised in doubts.items() if name not in self.flags_that_do_not_apply}

    def code(self) -> tuple[RateCode, Iterator[tuple[str, StateCode]]] | None:
        """For a yearly plan, give what the first draws of `blocks` are made from, with each state by its code."""
        return None

    def split(self) -> tuple[SplitCode, Mapping[str, StateSplit]] | None:
        """For a yearly plan by group, give what the later `parts` are made from."""
        return None

    def own_counts(self, period: int) -> pd.Series | None:
        """For a yearly plan, give by unit and group the share of the year's deaths that its own counts pin down."""
        return None

    @property
    def converged(self) -> bool:
        return all(fit.diagnostics.converged for fit in self.fits.values())

    @property
    def size(self) -> RunSize:
        """With everyone together and both sexes together, wherever the parts add up to them."""
        main = self.prepared.main
        groups = tuple(group for grid in self.prepared.grids.values() for group in grid.axes.groups)
        sexes = tuple(main.axes.sexes)
        return RunSize(
            units=sum(len(areas) for areas in main.places.blocks.values()),
            periods=len(main.axes.periods),
            groups=("all", *groups) if covers_everyone(groups) else groups,
            sexes=(*sexes, BOTH) if sexes == SEXES else sexes,
            draws=self.draws,
        )
