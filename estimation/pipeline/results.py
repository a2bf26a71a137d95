"""Final rates into a run's rows: life tables for units, states and the nation, each with its flags."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice, product
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from estimation.core.flags import flag_text
from estimation.core.notes import Note, distinct
from estimation.core.options import Rule
from estimation.core.progress import Progress
from estimation.core.strata import STANDARD_AGES, Period
from estimation.core.threads import in_threads, made_ahead
from estimation.geography.areas import NATION, level_of, names
from estimation.lifetables.blocks import pooled_over, with_both_sexes
from estimation.lifetables.growth import growth_notes, open_band_growth
from estimation.pipeline.estimates import Estimates
from estimation.preparation.grid import Prepared
from estimation.store.run_writer import RunWriter

# The share of a state's people who must live in counties that have rows, for the state to have an estimate.
_ENOUGH_WITH_ROWS = 0.9


def write_results(
    estimates: Estimates, rule: Rule, run_flags: Mapping[str, bool], writer: RunWriter, progress: Progress
) -> tuple[Note, ...]:
    """Write every period, a state at a time, and return what that assumed. `run_flags` go on every row."""
    places = estimates.prepared.main.places
    periods = estimates.prepared.main.axes.periods
    wholes = _whole_areas(estimates.prepared)
    writer.add_areas(_areas(estimates.prepared, wholes))
    steps = len(periods) * len(places.blocks)
    done = 0
    progress("Life tables", done, steps)
    by_period = [_PeriodResults(estimates, position, rule, run_flags) for position in range(len(periods))]
    # One stream for all periods, so that even a single state keeps both threads busy.
    blocks = made_ahead((results, block) for results in by_period for block in estimates.blocks(results.position))
    finished = in_threads(lambda given: given[0].of_units_and_parent(given[1]), blocks)
    for position, results in enumerate(by_period):
        own_counts = estimates.own_counts(position)
        parents: dict[int, list[xr.Dataset]] = defaultdict(list)
        for parts in islice(finished, len(places.blocks)):
            for part, (of_units, parent) in enumerate(parts):
                writer.add(periods[position], *of_units, own_counts)
                if parent["area"].item() in wholes:
                    parents[part].append(parent)
            done += 1
            progress("Life tables", done, steps)
        for of_part in parents.values():
            together = xr.concat(of_part, "area")
            if NATION in wholes and places.level == "county":
                together = xr.concat([together, pooled_over(together, "area", NATION)], "area")
            writer.add(periods[position], *results.of(together, are_units=False), own_counts)
    finished.close()
    if code := estimates.code():
        writer.add_code(*code)
    if split := estimates.split():
        writer.add_split(*split)
    writer.finish()
    return _notes(estimates, rule, wholes)


class _Rows(NamedTuple):
    """What `RunWriter.add` takes."""

    summary: xr.Dataset
    rates: xr.DataArray
    flags: pd.Series


@dataclass(frozen=True)
class _PeriodResults:
    """Turns the blocks of the period at `position` into rows."""

    estimates: Estimates
    position: int
    rule: Rule
    run_flags: Mapping[str, bool]

    @property
    def period(self) -> Period:
        return self.estimates.prepared.main.axes.periods[self.position]

    def of(self, block: xr.Dataset, are_units: bool) -> _Rows:
        block = with_both_sexes(block)
        growth = partial(open_band_growth, self.rule, STANDARD_AGES[-1], self.period)
        summary = self.estimates.summary(block, self.rule, growth, are_units)
        doubts = self.estimates.doubts(self.position, summary, are_units)
        index = pd.MultiIndex.from_product([summary.indexes["area"], summary.indexes["group"]])
        shape = summary.sizes["area"], summary.sizes["group"]
        columns = {name: np.broadcast_to(raised, shape).ravel() for name, raised in doubts.items()}
        flags = flag_text(pd.DataFrame({**columns, **self.run_flags}, index))
        return _Rows(summary, block["rates"], flags)

    def of_units_and_parent(self, parent_and_block: tuple[str, xr.Dataset]) -> list[tuple[_Rows, xr.Dataset]]:
        """For each of a state's parts, return the rows of its counties, and the state's own rates."""
        parts = self.estimates.parts(self.position, *parent_and_block)
        return [(self.of(part.units, are_units=True), part.whole) for part in parts]


def _whole_areas(prepared: Prepared) -> list[str]:
    """List the states, and the nation, of which enough has rows to speak for the whole."""
    places = prepared.main.places
    if places.level == "state":
        return [NATION] if places.is_national else []
    within_area = ["period", "group", "sex", "age"]
    people = prepared.main.cells["person_years"].sum(within_area).to_numpy()
    has_rows = prepared.main.cells["observed"].any(within_area).to_numpy()
    states = [
        state
        for state, areas in places.blocks.items()
        if people[areas] @ has_rows[areas] >= _ENOUGH_WITH_ROWS * people[areas].sum()
    ]
    return [*states, NATION] if places.is_national and len(states) == len(places.states) else states


def _notes(estimates: Estimates, rule: Rule, wholes: list[str]) -> tuple[Note, ...]:
    main = estimates.prepared.main
    notes = []
    partial_states = [names()[state] for state in main.places.states if state not in wholes]
    if partial_states and main.places.level == "county":
        text = f"There is no estimate for {', '.join(partial_states)} as a whole: too many counties have no rows."
        notes.append(Note("partial-states", text))
    for period, group, sex in product(main.axes.periods, estimates.size.groups, estimates.size.sexes):
        notes += growth_notes(rule, STANDARD_AGES[-1], period, group, sex)
    return distinct(notes)


def _areas(prepared: Prepared, wholes: list[str]) -> pd.DataFrame:
    places = prepared.main.places
    units = [places.codes[area] for areas in places.blocks.values() for area in areas]
    unit_of = {area: area for area in wholes}
    for unit in units:
        unit_of |= dict.fromkeys(places.units.members[unit] if places.level == "county" else [unit], unit)
    return pd.DataFrame(
        [(area, names()[area], level_of(area), unit) for area, unit in unit_of.items()],
        columns=["area", "name", "level", "unit"],
    )
