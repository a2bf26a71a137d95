"""Life tables straight from counts, with no model. Hidden counts give bounds."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, counted, some, unknown_name
from estimation.core.intervals import Z_95
from estimation.core.notes import NO_TABLE, Note, distinct
from estimation.core.options import Rule
from estimation.core.strata import BOTH, SEXES, Band, Period, bands_from, describe_ages, gaps
from estimation.geography.areas import names
from estimation.inputs.checks.plausibility import check_plausible
from estimation.inputs.populations.filling import PopulationFiller, no_population_error
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import AGES, MOST_HIDDEN, YEARS, bands_of, is_in, is_unassigned
from estimation.lifetables.growth import growth_notes, open_band_growth
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import LifeTable, life_table, sampling_variance
from estimation.preparation.unknowns import SHARED_OUT, row_multipliers

COLUMNS = [
    *["fips", "year", "age", "sex", "mx", "n", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex"],
    *["ex_CI_lower", "ex_CI_upper", "ex_least", "ex_most", "name", "group", "note"],
]
CLOSE_BOUNDS = 0.5
"""In years. Hidden counts that leave life expectancy a wider range than this give no single value."""
FEW_DEATHS = "This row rests on under 10 deaths."
_SMALL_COUNTS = Note(
    "small-counts",
    "Some rates rest on 1 to 9 deaths, and give those counts away; the column `note` marks them. The other "
    "columns and tables can give them too, so check your disclosure rules before you publish any.",
)
_TABLE = ["area", *YEARS, "group", "sex"]
_FEWEST_BANDS = 5
_MOST_REFUSALS_NOTED = 5


def direct_life_tables(dataset: Dataset, rule: Rule = "graduated") -> tuple[pd.DataFrame, list[str]]:
    """Compute life tables straight from the counts, with no model.

    There is one table for each area, period, group and sex, and one for both sexes wherever each is there.

    Parameters
    ----------
    dataset
        Deaths and populations, as from `read_dataset`.
    rule
        How to find the years that those who die in an age band live in it.

    Returns
    -------
    table : pandas.DataFrame
        A row for each age band of each table, in the US Mortality DataBase's columns. `ex` is life expectancy,
        and `ex_CI_lower` and `ex_CI_upper` are its 95% confidence interval. Where deaths are suppressed,
        `ex_least` and `ex_most` bound it; `ex` is then their middle if they are within half a year, and NaN
        otherwise. `note` explains any such row. Rates that rest on 1 to 9 deaths are marked there, not hidden.
    notes : list of str
        What was assumed, and which tables were left out.

    Raises
    ------
    InputError
        If the counts are implausible, or no table can be made from them.

    Examples
    --------
    >>> from pathlib import Path
    >>> from estimation import direct_life_tables, read_dataset
    >>> _ = Path("deaths.csv").write_text(
    ...     "age,deaths,population\\n"
    ...     "0,30,5000\\n1-24,70,150000\\n25-44,220,130000\\n45-64,800,130000\\n"
    ...     "65-74,800,45000\\n75-84,1000,22000\\n85+,1300,9500\\n"
    ... )
    >>> table, notes = direct_life_tables(read_dataset([Path("deaths.csv")]), rule="chiang")
    >>> table[["age", "ex"]].round(1).head(3)
       age    ex
    0    0  78.6
    1    1  78.1
    2   25  54.8
    """
    if rule not in get_args(Rule):
        raise unknown_name("rule", rule, get_args(Rule))
    if dataset.counts.empty:
        reasons = [note.text for note in dataset.notes if note.code == NO_TABLE]
        raise InputError(" ".join(reasons) or "No deaths are for whole years.", "Give only the files by age.")
    rows, row_notes = _rows_of_tables(dataset)
    ages = rows["age_from"].astype(str) + ":" + rows["age_to"].astype(str) + " "
    all_ages_of_table = ages.groupby([rows[column] for column in _TABLE]).transform("sum")
    tables = []
    table_notes = []
    refusals = []
    for _, alike in rows.groupby([all_ages_of_table, *YEARS, "group", "sex"]):
        usable, refusal = _usable(alike)
        if refusal:
            refusals.append(refusal)
        if len(usable):
            table, notes = _tables(usable, rule)
            tables.append(table)
            table_notes += notes
    if not tables:
        raise refusals[0] if refusals else InputError("No deaths have a known age.", "Export them by age.")

    left_out = distinct(Note("tables-left-out", f"Some tables are left out. {refusal}") for refusal in refusals)
    result = pd.concat(tables).sort_index()
    notes = [*dataset.notes, *row_notes, *distinct(table_notes), *left_out[:_MOST_REFUSALS_NOTED], *_remarks(result)]
    is_few = rows["most"][result.index] <= MOST_HIDDEN
    result["note"] = (result["note"] + np.where(is_few, f" {FEW_DEATHS}", "")).str.strip()
    if (is_few & result["mx"].gt(0)).any():
        notes.append(_SMALL_COUNTS)
    return result[COLUMNS].reset_index(drop=True), [str(note) for note in notes]


def _rows_of_tables(dataset: Dataset) -> tuple[pd.DataFrame, list[Note]]:
    """Make one row for each age band of each table, in order."""
    rows, notes = PopulationFiller(dataset).filled(dataset.counts[~is_unassigned(dataset.counts)])
    rows = without_race_parts(rows)
    notes += check_plausible(rows)
    multiplier = row_multipliers(rows, dataset.counts)
    if (multiplier > 1).any():
        notes.append(SHARED_OUT)
    # The people are divided, and not the deaths multiplied, so that the variance is that of the real counts.
    rows = _with_both_sexes(_added(rows.assign(person_years=rows["person_years"] / multiplier)))
    return rows.sort_values([*_TABLE, "age_from"], ignore_index=True), notes


def _remarks(tables: pd.DataFrame) -> list[Note]:
    """Sum up the column `note`."""
    return [
        Note("table-remark", f"{text} ({counted(len(rows), 'table')}: {some(rows['fips'], 3) or 'this one'})")
        for text, rows in tables[tables["note"] != ""].groupby("note")
    ]


def _added(rows: pd.DataFrame) -> pd.DataFrame:
    # Ranges do add up where all that is wanted is the least and the most.
    grouped = rows.groupby([*_TABLE, *AGES])
    sums = grouped[["least", "most", "person_years"]].sum(skipna=False)
    return sums.join(grouped[["name", "file", "line"]].first()).assign(parts=grouped.size()).reset_index()


def _with_both_sexes(rows: pd.DataFrame) -> pd.DataFrame:
    both = _added(rows[rows["sex"].isin(SEXES)].assign(sex=BOTH))
    complete = both.groupby(_TABLE)["parts"].transform("min") == len(SEXES)
    return pd.concat([rows, both[complete & ~is_in(both, _TABLE, rows)]])


def _usable(rows: pd.DataFrame) -> tuple[pd.DataFrame, InputError | None]:
    """Among rows that all have the same bands, keep those of the tables that can be made, and say why any cannot."""
    bands = bands_of(rows)
    first = rows.iloc[0]
    whose = f" for area {some(rows['area'], 3)}" if first["area"] else ""
    if missing := gaps(bands):
        remedy = "Add them, with 0 if nobody died; or, if they are inside a wider band, write ages as ranges."
        if missing == [Band(0, 1)]:
            remedy += " Or use `life-atlas fit`, which predicts a county's infants from its state's."
        cause = f"There are no rows for {describe_ages(missing)}{whose}."
        return rows.iloc[:0], InputError(cause, remedy, first["file"])
    if len(bands) < _FEWEST_BANDS:
        cause = f"There are only {counted(len(bands), 'age band')}{whose}."
        return rows.iloc[:0], InputError(cause, "Group the deaths by five- or ten-year ages.", first["file"])
    lacking = rows[rows["person_years"].isna()]
    if lacking.empty:
        return rows, None
    return rows[~rows["area"].isin(lacking["area"])], no_population_error(lacking)


def _tables(rows: pd.DataFrame, rule: Rule) -> tuple[pd.DataFrame, list[Note]]:
    """Make the tables of several areas that share their bands, period, group and sex. Arrays are (table, age)."""
    first = rows.iloc[0]
    period = Period(*first[YEARS])
    ages = [band.start for band in bands_of(rows)]
    least = rows["least"].to_numpy(float).reshape(-1, len(ages))
    most = rows["most"].to_numpy(float).reshape(-1, len(ages))
    people = rows["person_years"].to_numpy(float).reshape(-1, len(ages))
    growth = open_band_growth(rule, ages[-1], period, first["group"], first["sex"])

    def table_and_margin(deaths: np.ndarray) -> tuple[LifeTable, np.ndarray]:
        mx = deaths / np.where(people > 0, people, np.nan)
        table = life_table(ages, mx, years_lived(rule, ages, mx, first["sex"], growth))
        return table, Z_95 * np.sqrt(sampling_variance(ages, table, deaths))

    # No deaths in the open band, or no people in any, gives infinities and NaNs; they are blanked below.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        shortest, short_margin = table_and_margin(most)
        longest, long_margin = table_and_margin(least)
        is_close = longest.ex - shortest.ex <= CLOSE_BOUNDS
        # A column is given only where it does not depend on a hidden count.
        columns = {
            name: np.where((low == high) & (least == most), low, np.nan)
            for name, low, high in zip(LifeTable._fields, shortest, longest, strict=True)
        }
        columns["ex"] = np.where(is_close, (shortest.ex + longest.ex) / 2, np.nan)
        columns["ex_CI_lower"] = np.where(is_close, shortest.ex - short_margin, np.nan)
        columns["ex_CI_upper"] = np.where(is_close, longest.ex + long_margin, np.nan)
        columns["ex_least"] = shortest.ex
        columns["ex_most"] = longest.ex
    finite = {name: np.where(np.isfinite(values), values, np.nan).ravel() for name, values in columns.items()}
    widths = [*np.diff(ages), None]
    tables = pd.DataFrame(finite, index=rows.index).assign(
        fips=rows["area"],
        year=str(period),
        age=rows["age_from"],
        sex=first["sex"][0],
        n=pd.array(widths * len(least), dtype="Int64"),
        name=rows["name"].mask(rows["name"] == "", rows["area"].map(names())).fillna(""),
        group=first["group"],
        note=_warnings(ages, least, most, people, shortest.qx, is_close[:, 0]).ravel(),
    )
    return tables, list(growth_notes(rule, ages[-1], period, first["group"], first["sex"]))


def _warnings(
    ages: Sequence[int], least: np.ndarray, most: np.ndarray, people: np.ndarray, qx: np.ndarray, close: np.ndarray
) -> np.ndarray:
    """Write (table, age) text, on the row that it is about. Later warnings replace earlier ones."""
    text = np.full(least.shape, "", dtype=object)
    hidden = (least != most).any(axis=1)
    text[hidden & close, 0] = "Some deaths are hidden, so ex is the middle of ex_least and ex_most."
    text[hidden & ~close, 0] = (
        "Too many deaths are hidden for a single value: see ex_least and ex_most, or fit a model."
    )
    bands = bands_from(ages)
    for index, band in enumerate(bands[:-1]):
        text[(qx[:, index] >= 1) & (least == most)[:, index], index] = (
            f"Warning: the death rate at ages {band} is so high that q stops at 1. Check its population."
        )
    text[most[:, -1] == 0, -1] = f"No direct value: nobody died at ages {bands[-1]}, so the table has no end."
    for index, band in enumerate(bands):
        text[people[:, index] == 0, index] = f"No direct value: the population at ages {band} is zero."
    return text
