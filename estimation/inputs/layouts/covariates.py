"""A user's own measures of counties by year, for the drivers of change."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, counted, some
from estimation.core.notes import COVARIATE_FROM_STATE, Note
from estimation.core.strata import Period
from estimation.geography.areas import counties
from estimation.inputs.columns.areas import read_counties
from estimation.inputs.text.columns import COUNTY_COLUMNS, ROLE_OF, ROLES, header_with, plain
from estimation.inputs.text.table import TextTable, read_text_table
from estimation.inputs.text.values import parse_column, parse_measures, parse_period

_MOST_COVARIATES = 8
_LABELS = ("county_code", "county", "state", "year", "notes")


def read_covariates(path: Path, spans: list[Period], states: list[str]) -> tuple[dict[str, np.ndarray], list[Note]]:
    """Read each column of a table by `fips` and `year` as a (county, period) array, for the two `spans`.

    A period takes the mean of the years inside it, or else the nearest year that is nearer to it than to the other.
    """
    table = read_text_table(path, header_with(COUNTY_COLUMNS, ROLES["year"])).without_remarks()
    columns, notes = _columns_of_numbers(table)
    county = read_counties(table)
    county = county[county.isin(counties().index)]
    year_labels = table.column(*ROLES["year"])[county.index]
    year = parse_column(year_labels, lambda text: parse_period(text).middle, table.file).astype(float)
    earlier, later = spans
    covariates = {}
    for name, cells in columns.items():
        values = parse_measures(cells[county.index], table).rename(name)
        if (several := values.groupby([county, year]).transform("nunique") > 1).any():
            cause = f"Column '{name}' has several values for county {county[several.idxmax()]} in one year."
            raise InputError(cause, "Keep one row for each county and year.", table.file, several.idxmax())
        before = _in_period(values, county, year, earlier, later, table.file)
        after = _in_period(values, county, year, later, earlier, table.file)
        by_period = pd.concat([before, after], axis=1)
        notes += _check_coverage(by_period, name, states, table.file)
        covariates[f"own_{plain(name)}"] = _filled_from_states(by_period)
    return covariates, notes


def _columns_of_numbers(table: TextTable) -> tuple[dict[str, pd.Series], list[Note]]:
    columns = {name: table.column(name) for name in table.cells if plain(name) and not _is_label(name)}
    without_numbers = [name for name, cells in columns.items() if not cells.str.contains(r"\d").any()]
    columns = {name: cells for name, cells in columns.items() if name not in without_numbers}
    if not 0 < len(columns) <= _MOST_COVARIATES:
        remedy = f"Give 1 to {_MOST_COVARIATES} columns of numbers beside fips and year."
        raise InputError(f"It has {len(columns)} covariates.", remedy, table.file)
    if not without_numbers:
        return columns, []
    text = f"Columns with no numbers are passed over: {some(without_numbers)}."
    return columns, [Note("covariate-without-numbers", text)]


def _is_label(name: str) -> bool:
    # Beside a column of codes, `area` is the land's.
    return ROLE_OF.get(plain(name)) in _LABELS and plain(name) != "area"


def _in_period(
    values: pd.Series, county: pd.Series, year: pd.Series, span: Period, other: Period, file: str
) -> pd.Series:
    distance = (year - year.clip(*span)).abs()
    distance_to_other = (year - year.clip(*other)).abs()
    usable = (distance < distance_to_other) & values.notna()
    if not usable.any():
        cause = f"Column '{values.name}' has no year in or near {span}."
        raise InputError(cause, "Give a value for each period.", file)
    nearest = usable & (distance == distance[usable].min())
    return values[nearest].groupby(county).mean().reindex(counties().index)


def _check_coverage(by_period: pd.DataFrame, name: str, states: list[str], file: str) -> list[Note]:
    in_states = by_period[by_period.index.str[:2].isin(states)]
    lacking = int(in_states.isna().any(axis=1).sum())
    if lacking > len(in_states) / 2:
        cause = f"Column '{name}' lacks {lacking:,} of the {len(in_states):,} counties."
        raise InputError(cause, "Add them, or choose a --state that it covers.", file)
    if not lacking:
        return []
    text = f"{counted(lacking, 'county', 'counties')} with no {name} take their state's mean."
    return [Note(COVARIATE_FROM_STATE, text)]


def _filled_from_states(by_period: pd.DataFrame) -> np.ndarray:
    """Give a county that lacks either period its state's mean in both, or else the mean of all counties."""
    known = by_period.mask(by_period.isna().any(axis=1), axis=0)
    state_means = known.groupby(known.index.str[:2]).transform("mean")
    return known.fillna(state_means).fillna(known.mean()).to_numpy()
