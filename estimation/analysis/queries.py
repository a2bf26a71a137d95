"""Masked answers to views. Everything that the product shows or exports comes through here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from estimation.analysis import standings
from estimation.analysis.masks import Hidden, hidden_by, mask_of
from estimation.analysis.notes import must_not_be_missed, notes_for
from estimation.analysis.readings import reading_of
from estimation.analysis.resolve import Resolved, resolve
from estimation.analysis.view import View
from estimation.analysis.withholding import unit_flags
from estimation.core.notes import Note
from estimation.core.strata import OPEN, STANDARD_AGES
from estimation.lifetables.table import life_table
from estimation.store.runs import Run
from estimation.store.store import Store

COLUMNS = ["area", "name", "period", "group", "sex", "age", "estimate", "lower", "upper", "population", "mask", "flags"]
VALUES = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Answer:
    """The estimates that a view asked for, and all that must be said of them.

    Attributes
    ----------
    view : View
        The view, with nothing left open.
    table : pandas.DataFrame
        A row for each area, with its `estimate` and the `lower` and `upper` ends of its 95% interval. `mask` is
        empty, or says why the row has no values. `flags` are reasons for care, joined by semicolons. A difference
        also has `probability_positive`, and `versus` or `since`; so have excess deaths, with `against` for a level. A
        yearly run of margins adds `own_counts`, the share
        of the period's deaths that a county's own counts pin down. A change by group in counties, or in a gap, is
        often mostly their state's, so it adds `compared_with`, `difference`, `difference_lower`, `difference_upper`
        and `standing`, as `ranked` does.
    hidden : Hidden
        How many of the areas and people are masked.
    runs : list of Run
        The runs that were read, the later first.
    coded_notes : tuple of Note
        What belongs beside any use of the table. `notes` gives these as sentences, and `warnings` the gravest.
    sides : list of pandas.DataFrame
        The levels that a difference is made of, by area and masked as the table is: the group in the period, then
        earlier; then the same for the group that it is set against.
    members : pandas.Series
        The areas behind each row, under an index that repeats the row.
    units : pandas.Series
        The unit of each row. Counties that were estimated together have the same one.
    draws : pandas.DataFrame or None
        (area, draw) values for the areas that are shown, if they were asked for.
    """

    view: View
    table: pd.DataFrame
    hidden: Hidden
    runs: list[Run]
    coded_notes: tuple[Note, ...]
    sides: list[pd.DataFrame]
    members: pd.Series
    units: pd.Series
    draws: pd.DataFrame | None = None

    @property
    def notes(self) -> list[str]:
        """The sentences that belong beside any use of the table."""
        return [str(note) for note in self.coded_notes]

    @property
    def warnings(self) -> list[str]:
        """Those of the notes that must not be missed."""
        return [str(note) for note in self.coded_notes if must_not_be_missed(note)]

    @property
    def simulated(self) -> bool:
        return any(run.info.simulated for run in self.runs)

    @property
    def shown(self) -> pd.DataFrame:
        """The rows that are not masked, by area."""
        return self._shown.copy(deep=False)

    @cached_property
    def _shown(self) -> pd.DataFrame:
        return self.table[self.table["mask"] == ""].set_index("area")

    @property
    def distinct(self) -> pd.DataFrame:
        """The rows of `shown`, with one for each set of merged counties."""
        return self._distinct.copy(deep=False)

    @cached_property
    def _distinct(self) -> pd.DataFrame:
        return self._shown[~self.units[(self.table["mask"] == "").to_numpy()].duplicated().to_numpy()]

    @property
    def pooled_areas(self) -> pd.Series:
        """A list, for each row, of the areas that its figures are for, merged counties included."""
        if self.view.regions:
            return self.members.groupby(level=0).agg(list)
        return self.units.map(self.units.index.to_series().groupby(self.units).agg(list))


def query(store: Store, view: View, with_draws: bool = False) -> Answer:
    """Give a view's estimates, with a row for each area. Gaps and changes are computed within each draw.

    Parameters
    ----------
    store : Store
        Where the runs are. Any store has the bundled atlas.
    view : View
        What to show.
    with_draws : bool
        Whether to give the draws behind each interval too.

    Returns
    -------
    Answer

    Raises
    ------
    InputError
        If no run can give the view. The message says what they have in its place.

    Examples
    --------
    >>> from estimation import Store, View, query
    >>> answer = query(Store("my-store"), View(state="DE", period="2019-2023"))
    >>> answer.table["name"].tolist()
    ['Kent County, DE', 'New Castle County, DE', 'Sussex County, DE']
    >>> answer.view.group, answer.view.sex
    ('all', 'both')
    >>> bool(answer.table["estimate"].between(70, 85).all())
    True
    """
    resolved = resolve(store, view, with_draws)
    return _answer(resolved, with_draws, resolved.view.is_set_against_state)


def against_parents(store: Store, view: View, with_draws: bool = False) -> Answer:
    """Answer any view with the columns that say how each area stands against its state, or a state the nation."""
    return _answer(resolve(store, view, with_draws=True), with_draws, with_standings=True)


def _answer(resolved: Resolved, with_draws: bool, with_standings: bool) -> Answer:
    view = resolved.view
    reading = reading_of(resolved, with_draws, with_standings)
    mask_by_unit = mask_of(reading.deciding, view)
    mask = mask_by_unit.take(reading.unit_positions).set_axis(reading.units.index.rename("area"))

    def masked(by_unit: pd.DataFrame) -> pd.DataFrame:
        return with_mask(reading.by_row(by_unit), mask)

    estimates = reading.result.estimates
    if reading.contrast:  # By unit, so that merged counties are tested once.
        by_unit = estimates.assign(mask=mask_by_unit)
        estimates = estimates.join(standings.standings(by_unit, reading.contrast, view))
    table = labeled(masked(estimates).assign(name=reading.names, period=view.period), view)
    return Answer(
        view=view,
        table=table,
        hidden=hidden_by(table, reading.units),
        runs=resolved.runs,
        coded_notes=(*notes_for(resolved), *reading.notes),
        sides=[masked(side) for side in reading.sides],
        members=reading.members,
        units=reading.units,
        draws=reading.by_row(reading.result.draws)[mask == ""] if with_draws else None,
    )


def with_mask(rows: pd.DataFrame, mask: pd.Series) -> pd.DataFrame:
    """Add each row's `mask`, and empty the values of those that have one."""
    rows = rows.assign(mask=mask)
    is_masked = (mask != "").to_numpy()
    for name in (*VALUES, "probability_positive"):
        if name in rows and is_masked.any():
            rows[name] = np.where(is_masked, np.nan, rows[name].to_numpy())
    return rows


def labeled(rows: pd.DataFrame, view: View) -> pd.DataFrame:
    """Add the columns that say what the rows are of, besides their `name` and `period`, and put all in order."""
    columns = list(COLUMNS)
    if view.is_gap:
        columns.append("versus")
    if view.is_change:
        columns.append("since")
    if view.cause:
        columns.append("cause")
    if view.against:
        columns.append("against")
    if view.is_signed:
        columns.append("probability_positive")
    columns += [name for name in ("own_counts", *standings.COLUMNS) if name in rows]
    of_view = {name: getattr(view, name) for name in ("group", "sex", "versus", "since", "against", "cause")}
    labels = of_view | {"age": _age_label(view), "area": rows.index.array}
    return pd.DataFrame({name: labels[name] if name in labels else rows[name].array for name in columns})


def _age_label(view: View) -> int | str:
    if view.quantity.has_age:
        return view.age
    start, end = view.quantity.ages
    if end == 1:
        return "under 1"
    # A spreadsheet could take a hyphen for a date.
    return f"{start} and over" if end == OPEN else f"{start} to {end - 1}"


def county_life_table(store: Store, view: View, area: str) -> pd.DataFrame | None:
    """Give the abridged life table of one area.

    Parameters
    ----------
    store : Store
    view : View
        Its run, period, group, sex and mask limits are used.
    area : str
        The code of a county or a state.

    Returns
    -------
    pandas.DataFrame or None
        A row for each of 19 ages, with `mx`, `ax`, `qx`, `lx`, `dx`, `Lx`, `Tx` and `ex`, and the `lower` and
        `upper` of ex where the run has them. `predicted` is true at ages whose rate is not the county's own record,
        and `flags` are those of the whole table.

        None if the run lacks the area, or if it is masked at any age, since one age gives the others away. A direct
        run has none where a count is hidden or small.

    Examples
    --------
    >>> from estimation import Store, View, county_life_table
    >>> table = county_life_table(Store("my-store"), View(sex="female"), "39049")
    >>> table["age"].tolist()[:4], float(table["lx"][0])
    ([0, 1, 5, 10], 100000.0)
    """
    resolved = resolve(store, view.as_level().as_life_expectancy())
    offer = resolved.offers[0]
    run = offer.run
    if area not in run.areas.index:
        return None
    unit = run.areas["unit"][area]
    rates = run.rates([unit], *offer.stratum)
    flags = unit_flags(run, offer.period, offer.group, [unit])[unit]
    with_intervals = rates[rates["age"].isin(run.info.interval_ages)].assign(flags=flags)
    if (mask_of([with_intervals], resolved.view) != "").any() or rates["ax"].isna().any():
        return None
    table = pd.DataFrame(life_table(STANDARD_AGES, rates["mx"].to_numpy(), rates["ax"].to_numpy())._asdict())
    return table.assign(
        age=rates["age"],
        # The stored estimate, where there is one, so that the table and the map round alike.
        ex=rates["estimate"].fillna(table["ex"]),
        lower=rates["lower"],
        upper=rates["upper"],
        predicted=rates["age"].isin(run.info.predicted_ages) & (run.areas["level"][area] == "county"),
        flags=flags,
    )
