"""The outcomes that runs keep in tables of their own: what a run has of each, and how it is read."""

from typing import NamedTuple, Protocol

import pandas as pd

from estimation.store.info import RunInfo
from estimation.store.runs import Run, Stratum


class Side(NamedTuple):
    """One outcome in one stratum, by unit.

    `estimates` has `estimate`, `lower`, `upper`, `population` and `flags`; and from a coded run, `own_counts`.
    `draws` has a column for each draw, and is read only where it is needed.
    """

    estimates: pd.DataFrame
    draws: pd.DataFrame | None


class Source(Protocol):
    def sexes(self, info: RunInfo) -> tuple[str, ...]:
        """List the sexes for which a run has the outcome."""

    def ages(self, info: RunInfo, with_draws: bool) -> tuple[int, ...]:
        """List the ages at which a run has its interval, and its draws if they are needed."""

    def read(self, run: Run, stratum: Stratum, age: int, units: list[str], with_draws: bool) -> Side:
        """Read these units. Others may come with them."""


class LifeExpectancyTables(Source):
    def sexes(self, info: RunInfo) -> tuple[str, ...]:
        return info.sexes

    def ages(self, info: RunInfo, with_draws: bool) -> tuple[int, ...]:
        return info.draw_ages if with_draws else info.interval_ages

    def read(self, run: Run, stratum: Stratum, age: int, units: list[str], with_draws: bool) -> Side:
        return Side(run.life_expectancy(*stratum, age, units), run.draws(*stratum, age, units) if with_draws else None)


class WorkingAgeTables(Source):
    def sexes(self, info: RunInfo) -> tuple[str, ...]:
        return info.working_age_sexes

    def ages(self, info: RunInfo, with_draws: bool) -> tuple[int, ...]:
        return (0,)

    def read(self, run: Run, stratum: Stratum, age: int, units: list[str], with_draws: bool) -> Side:
        return Side(*run.working_age(*stratum, units, with_draws))
