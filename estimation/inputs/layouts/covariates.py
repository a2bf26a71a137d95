"""A user's own measures of counties by year, for the drivers of change."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, counted, some
from estimation.core.strata import Period
from estimation.geography.areas import counties
from estimation.inputs.columns.areas import read_counties
from estimation.inputs.text.columns import COUNTY_COLUMNS, ROLE_OF, ROLES, header_with, plain
from estimation.inputs.text.table import read_text_table
from estimation.inputs.text.values import parse_column, parse_measures, parse_period

_MOST = 8
_LABELS = ("county_code", "county", "state", "year", "notes")


def read_covariates(path: Path, spans: list[Period], states: list[str], notes: list[str]) -> dict[str, np.ndarray]:
    """(county, period) values for each column of a table by `fips` and `year`.

    A period takes the mean of the years inside it, or else the nearest year that is nearer to it than to the other.
    """
    table = read_text_table(path, header_with(COUNTY_COLUMNS, ROLES["year"])).without_remarks()
    # Beside a column of codes, `area` is the land's.
    is_label = {name: ROLE_OF.get(plain(name)) in _LABELS and plain(name) != "area" for name in table.cells}
    columns = {name: table.column(name) for name in table.cells if plain(name) and not is_label[name]}
    if words := [name for name, cells in columns.items() if not cells.str.contains(r"\d").any()]:
        notes.append(f"Columns with no numbers are passed over: {some(words)}.")
    names = [name for name in columns if name not in words]
    if not 0 < len(names) <= _MOST:
        remedy = f"Give 1 to {_MOST} columns of numbers beside fips and year."
        raise InputError(f"It has {len(names)} covariates.", remedy, table.file)
    county = read_counties(table)
    county = county[county.isin(counties().index)]
    year = parse_column(table.column(*ROLES["year"])[county.index], lambda text: parse_period(text).middle, table.file)
    found = {}
    for name in names:
        values = parse_measures(columns[name][county.index], table).rename(name)
        if (several := values.groupby([county, year]).transform("nunique") > 1).any():
            cause = f"Column '{name}' has several values for county {county[several.idxmax()]} in one year."
            raise InputError(cause, "Keep one row for each county and year.", table.file, several.idxmax())
        by_period = [
            _in_period(values, county, year.astype(float), span, other, table.file)
            for span, other in (spans, spans[::-1])
        ]
        found[f"own_{plain(name)}"] = _filled(pd.concat(by_period, axis=1), name, states, table.file, notes)
    return found


def _in_period(
    values: pd.Series, county: pd.Series, year: pd.Series, span: Period, other: Period, file: str
) -> pd.Series:
    distance = (year - year.clip(*span)).abs()
    usable = (distance < (year - year.clip(*other)).abs()) & values.notna()
    if not usable.any():
        raise InputError(
            f"Column '{values.name}' has no year in or near {span}.", "Give a value for each period.", file
        )
    return values[usable & (distance == distance[usable].min())].groupby(county).mean().reindex(counties().index)


def _filled(by_period: pd.DataFrame, name: str, states: list[str], file: str, notes: list[str]) -> np.ndarray:
    inside, incomplete = by_period.index.str[:2].isin(states), by_period.isna().any(axis=1)
    if (lacking := int(incomplete[inside].sum())) > inside.sum() / 2:
        cause = f"Column '{name}' lacks {lacking:,} of the {inside.sum():,} counties."
        raise InputError(cause, "Add them, or choose a --state that it covers.", file)
    if lacking:
        notes.append(f"{counted(lacking, 'county', 'counties')} with no {name} take their state's mean.")
    known = by_period.mask(incomplete, axis=0)
    return known.fillna(known.groupby(known.index.str[:2]).transform("mean")).fillna(known.mean()).to_numpy()
