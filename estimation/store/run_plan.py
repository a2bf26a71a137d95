"""How much of its draws a run keeps, so that its file stays a size that a laptop can hold."""

from dataclasses import dataclass

import numpy as np

from estimation.core.strata import DRAW_AGES, STANDARD_AGES
from estimation.store.info import RunContents

COMPACT_DRAWS = 100
# The atlas has no room for working-age rates by county in more groups than this.
_MOST_COMPACT_GROUPS = 2
# Draws of rates are most of a run's size, so a large run keeps fewer of them, and a very large one none.
_FEWEST_RATE_DRAWS = 100
_MOST_RATE_DRAWS = 400
_RATE_VALUES = 40_000_000
_MOST_RATES_WITH_DRAWS = 1_000_000
# Past this many rates, 1,000 draws of every life expectancy would take gigabytes. Limits still come from all of them.
_MANY_RATES = 5_000_000
_DRAWS_OF_MANY = 400
# Units times draws. Decoding any more would make a map of a span too slow.
_CODED_UNIT_DRAWS = 320_000


@dataclass(frozen=True)
class RunSize:
    """What a run estimates: each of its `units`, in each of its `periods`, by group and sex, with so many `draws`."""

    units: int
    periods: int
    groups: tuple[str, ...]
    sexes: tuple[str, ...]
    draws: int

    @property
    def rates(self) -> int:
        return self.units * self.periods * len(self.groups) * len(self.sexes) * len(STANDARD_AGES)


@dataclass(frozen=True)
class RunPlan:
    """`kept_draws` are those of life expectancy and of the working-age rate."""

    contents: RunContents
    kept_draws: int


def full_plan(size: RunSize) -> RunPlan:
    """Plan a user's own run of a model."""
    rate_draws = int(np.clip(_RATE_VALUES // size.rates, _FEWEST_RATE_DRAWS, _MOST_RATE_DRAWS))
    contents = RunContents(
        compact=False,
        sexes=size.sexes,
        limit_ages=STANDARD_AGES,
        draw_ages=DRAW_AGES,
        rate_draws=min(size.draws, rate_draws) if size.rates <= _MOST_RATES_WITH_DRAWS else 0,
        working_age_sexes=size.sexes,
    )
    return RunPlan(contents, min(size.draws, _DRAWS_OF_MANY) if size.rates > _MANY_RATES else size.draws)


def compact_plan(size: RunSize) -> RunPlan:
    """Plan a run of the bundled atlas, which has the same tables with less in them."""
    contents = RunContents(
        compact=True,
        sexes=size.sexes,
        limit_ages=DRAW_AGES,
        draw_ages=DRAW_AGES[:1],
        rate_draws=0,
        working_age_sexes=size.sexes[-1:] if len(size.groups) <= _MOST_COMPACT_GROUPS else (),
    )
    return RunPlan(contents, min(size.draws, COMPACT_DRAWS))


def yearly_plan(size: RunSize, compact: bool) -> RunPlan:
    """Plan a yearly run that keeps its draws as coefficients. A `compact` one is for the bundled atlas."""
    coded_draws = COMPACT_DRAWS
    if not compact:
        affordable = _CODED_UNIT_DRAWS // (size.units * len(size.groups))
        coded_draws = int(np.clip(affordable, _FEWEST_RATE_DRAWS, _MOST_RATE_DRAWS))
    contents = RunContents(
        compact=compact,
        sexes=size.sexes,
        limit_ages=DRAW_AGES if compact else STANDARD_AGES,
        draw_ages=STANDARD_AGES,
        rate_draws=min(size.draws, coded_draws),
        working_age_sexes=size.sexes,
        coded=True,
    )
    return RunPlan(contents, contents.rate_draws)


def direct_plan(size: RunSize) -> RunPlan:
    """Plan a direct run. Life expectancy at every age, or any draw of a rate, would give its counts away."""
    contents = RunContents(
        compact=False, sexes=size.sexes, limit_ages=DRAW_AGES, draw_ages=DRAW_AGES, rate_draws=0, working_age_sexes=()
    )
    return RunPlan(contents, size.draws)
