"""Putting a dataset's populations on one Census, so that the change of base in 2021 is no change in mortality.

Those on the 2010 base are multiplied by the bundled series' own closure for their area, years, sex and ages. Every
group takes the factor of all groups together, so that groups still add up. A dataset that rests on one Census
throughout has no step, and stays as it was published.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from estimation.core.errors import some
from estimation.core.notes import POPULATIONS_KEPT, Note
from estimation.geography.areas import NATION, states
from estimation.inputs.populations.bases import TABLE, base_of_each_table, series_on_each_base
from estimation.inputs.populations.closure import CENSUS_YEAR, PREVIOUS_CENSUS_YEAR
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.source import POPULATION_COLUMNS, WONDER, YEARS, is_in


@dataclass(frozen=True)
class Rebasing:
    """How to move a dataset to the 2020 base. `tables` has the `base` of each of its files and periods."""

    tables: pd.DataFrame

    @property
    def old(self) -> pd.DataFrame:
        return self.tables[self.tables["base"] == "old"]

    def notes(self, only: pd.DataFrame | None = None) -> list[Note]:
        """Say what is done to the populations of all the files, or of those that `only` these rows come from."""
        return _notes(self.tables if only is None else self.tables[self.tables["file"].isin(only["file"].unique())])

    def of_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        if self.old.empty or rows["person_years"].isna().all():
            return rows
        is_old = (is_in(rows, TABLE, self.old) & rows["person_years"].notna()).to_numpy()
        person_years = rows["person_years"].to_numpy(float, copy=True)
        person_years[is_old] *= closure_factors(rows[is_old]).to_numpy()
        return rows.assign(person_years=person_years)

    def of_supplies(self, dataset: Dataset) -> Dataset:
        """Close only what other rows are filled in from: the files of populations, and the counts' rows for states."""
        counts = dataset.counts
        of_states = counts["area"].isin([*states().index, NATION]).to_numpy()
        person_years = counts["person_years"].to_numpy(float, copy=True)
        person_years[of_states] = self.of_rows(counts[of_states])["person_years"]
        counts = counts.assign(person_years=person_years)
        return replace(dataset, counts=counts, populations=self.of_rows(dataset.populations))


def keeping_populations(dataset: Dataset) -> Dataset:
    """Mark a dataset, so that its populations stay on the bases that they came on."""
    text = "Populations are not closed on the 2020 Census, so a change from 2020 to 2021 includes the change of Census."
    return replace(dataset, notes=(*dataset.notes, Note(POPULATIONS_KEPT, text)))


def keeps_populations(notes: tuple[Note, ...]) -> bool:
    return any(note.code == POPULATIONS_KEPT for note in notes)


def closure_factors(rows: pd.DataFrame) -> pd.Series:
    """Give what moves each row from the 2010 base to the 2020 base. It is 1 for an area that is not known."""
    if rows.empty:
        return pd.Series(1.0, rows.index)
    # A figure that was carried forward from 2020 takes the factor of that year.
    is_carried = rows["first_year"] > CENSUS_YEAR
    series = series_on_each_base(
        rows.assign(**{column: rows[column].mask(is_carried, CENSUS_YEAR) for column in YEARS})
    )
    return (series["new"] / series["old"]).fillna(1)


def rebasing_of(dataset: Dataset) -> Rebasing | None:
    """Find how to put the dataset on the 2020 base; or None, if it is to stay as it is."""
    deaths = dataset.deaths
    if dataset.truth is not None or keeps_populations(dataset.notes) or deaths.empty:
        return None
    last_year = max(deaths["last_year"].max(), dataset.last_year_loaded)
    if last_year < CENSUS_YEAR or deaths["first_year"].min() > CENSUS_YEAR:
        return None
    given = [table for table in (dataset.counts, dataset.populations) if len(table)] or [dataset.counts]
    rows = pd.concat(table.reindex(columns=POPULATION_COLUMNS) for table in given)
    rows = rows[rows["last_year"].between(PREVIOUS_CENSUS_YEAR + 1, last_year) & rows["person_years"].notna()]
    if rows.empty:
        return Rebasing(rows.assign(base="")) if last_year > CENSUS_YEAR else None
    from_wonder = {file.name for file in dataset.files if file.layout.startswith(WONDER)}
    tables = base_of_each_table(rows.reset_index(drop=True), from_wonder)

    later = tables["base"][tables["first_year"] > CENSUS_YEAR]
    is_carried_forward = len(later) > 0 and (later == "old").all()
    has_new_base = ((tables["last_year"] >= CENSUS_YEAR) & (tables["base"] == "new")).any()
    if not has_new_base and (last_year == CENSUS_YEAR or is_carried_forward):
        return None
    return Rebasing(tables)


def _notes(tables: pd.DataFrame) -> list[Note]:
    notes = []
    if len(old := tables[tables["base"] == "old"]):
        text = (
            f"Populations in {_files(old)} that rest on the 2010 Census are closed on the 2020 Census, so that the "
            "change of Census does not pass for a change in mortality. Rates therefore differ from CDC WONDER's; "
            "load the files with --keep-populations to match it."
        )
        notes.append(Note("populations-closed", text))
    unknown = tables[(tables["base"] == "") & (tables["last_year"] <= CENSUS_YEAR)]
    if len(unknown) and (tables["last_year"] > CENSUS_YEAR).any():
        text = (
            f"Populations in {_files(unknown)} are used as given, since it is not clear which Census they rest on. "
            "If it is 2010's, part of any change after 2020 is the change of Census."
        )
        notes.append(Note("census-base-unknown", text))
    return notes


def _files(tables: pd.DataFrame) -> str:
    return some(sorted(Path(file).name for file in tables["file"]), 2)
