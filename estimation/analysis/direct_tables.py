"""Life tables straight from counts, with no model. Hidden counts give bounds."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd
from scipy.stats import norm

from estimation.core.errors import InputError, counted, some, unknown_name
from estimation.core.notes import Note
from estimation.core.options import Rule
from estimation.core.strata import BOTH, SEXES, Band, Period, bands_from, describe_ages, gaps
from estimation.geography.areas import names
from estimation.inputs.checks.plausibility import check_plausible
from estimation.inputs.populations.filling import fill_populations, no_population_error
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import AGES, MOST_HIDDEN, YEARS, bands_of, is_in
from estimation.lifetables.growth import growth_notes, open_band_growth
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import LifeTable, life_table, sampling_variance
from estimation.preparation.unknowns import SHARED_OUT, is_unassigned, row_multipliers

COLUMNS = [
    *["fips", "year", "age", "sex", "mx", "n", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex"],
    *["ex_CI_lower", "ex_CI_upper", "ex_least", "ex_most", "name", "group", "note"],
]
CLOSE_BOUNDS = 0.5
FEW_DEATHS = "This row rests on under 10 deaths."
_TABLE = ["area", *YEARS, "group", "sex"]
_FEWEST_BANDS = 5
_Z = norm.ppf(0.975)


def direct_life_tables(dataset: Dataset, rule: Rule = "graduated") -> tuple[pd.DataFrame, list[str]]:
    """One table for each area, period, group and sex, in USMDB's columns, and notes on what was assumed."""
    if rule not in get_args(Rule):
        raise unknown_name("rule", rule, get_args(Rule))
    notes = list(dataset.notes)
    unassigned = is_unassigned(dataset.counts)
    rows, fill_notes = fill_populations(dataset.counts[~unassigned], dataset)
    notes += fill_notes
    rows = without_race_parts(rows)
    check_plausible(rows, notes)
    multiplier = row_multipliers(rows, dataset.counts[unassigned])
    if (multiplier > 1).any():
        notes.append(SHARED_OUT)
    # The people are divided, and not the deaths multiplied, so that the variance is that of the real counts.
    rows = _with_both_sexes(_added(rows.assign(person_years=rows["person_years"] / multiplier)))
    rows = rows.sort_values([*_TABLE, "age_from"], ignore_index=True)
    ages = rows["age_from"].astype(str) + ":" + rows["age_to"].astype(str) + " "
    layout = ages.groupby([rows[column] for column in _TABLE]).transform("sum")

    tables: list[pd.DataFrame] = []
    refusals: list[InputError] = []
    for _, alike in rows.groupby([layout, *YEARS, "group", "sex"]):
        usable = _usable(alike, refusals)
        if len(usable):
            tables.append(_tables(usable, rule, notes))
    if not tables:
        raise refusals[0] if refusals else InputError("No deaths have a known age.", "Export them by age.")
    notes += list(
        dict.fromkeys(Note("tables-left-out", f"Some tables are left out. {refusal}") for refusal in refusals)
    )[:5]
    result = pd.concat(tables).sort_index()
    for note, noted in result[result["note"] != ""].groupby("note"):
        notes.append(
            Note("table-remark", f"{note} ({counted(len(noted), 'table')}: {some(noted['fips'], 3) or 'this one'})")
        )
    is_few = rows["most"][result.index] <= MOST_HIDDEN
    result["note"] = (result["note"] + np.where(is_few, f" {FEW_DEATHS}", "")).str.strip()
    if (is_few & result["mx"].gt(0)).any():
        notes.append(
            Note(
                "small-counts",
                "Some rates rest on 1 to 9 deaths, and give those counts away; the column `note` marks them. The other "
                "columns and tables can give them too, so check your disclosure rules before you publish any.",
            )
        )
    return result[COLUMNS].reset_index(drop=True), [str(note) for note in notes]


def _added(rows: pd.DataFrame) -> pd.DataFrame:
    # Ranges do add up where all that is wanted is the least and the most.
    grouped = rows.groupby([*_TABLE, *AGES])
    sums = grouped[["least", "most", "person_years"]].sum(skipna=False)
    return sums.join(grouped[["name", "file", "line"]].first()).assign(parts=grouped.size()).reset_index()


def _with_both_sexes(rows: pd.DataFrame) -> pd.DataFrame:
    both = _added(rows[rows["sex"].isin(SEXES)].assign(sex=BOTH))
    complete = both.groupby(_TABLE)["parts"].transform("min") == len(SEXES)
    return pd.concat([rows, both[complete & ~is_in(both, _TABLE, rows)]])


def _usable(rows: pd.DataFrame, refusals: list[InputError]) -> pd.DataFrame:
    """The rows, all with the same bands, of the tables that can be made."""
    bands, first = bands_of(rows), rows.iloc[0]
    whose = f" for area {some(rows['area'], 3)}" if first["area"] else ""
    if missing := gaps(bands):
        remedy = "Add them, with 0 if nobody died; or, if they are inside a wider band, write ages as ranges."
        if missing == [Band(0, 1)]:
            remedy += " Or use `life-atlas fit`, which predicts a county's infants from its state's."
        refusals.append(InputError(f"There are no rows for {describe_ages(missing)}{whose}.", remedy, first["file"]))
        return rows.iloc[:0]
    if len(bands) < _FEWEST_BANDS:
        cause = f"There are only {counted(len(bands), 'age band')}{whose}."
        refusals.append(InputError(cause, "Group the deaths by five- or ten-year ages.", first["file"]))
        return rows.iloc[:0]
    lacking = rows["person_years"].isna()
    if lacking.any():
        refusals.append(no_population_error(rows[lacking]))
    return rows[~rows["area"].isin(rows["area"][lacking])]


def _tables(rows: pd.DataFrame, rule: Rule, notes: list[Note]) -> pd.DataFrame:
    """Tables for several areas that share their bands, period, group and sex."""
    first, ages = rows.iloc[0], [band.start for band in bands_of(rows)]
    period = Period(*first[YEARS])
    least, most, people = (
        rows[column].to_numpy(float).reshape(-1, len(ages)) for column in ("least", "most", "person_years")
    )
    growth = open_band_growth(rule, ages[-1], period, first["group"], first["sex"])
    notes += [note for note in growth_notes(rule, ages[-1], period, first["group"], first["sex"]) if note not in notes]

    def table_from(deaths: np.ndarray) -> tuple[LifeTable, np.ndarray]:
        mx = deaths / np.where(people > 0, people, np.nan)
        table = life_table(ages, mx, years_lived(rule, ages, mx, first["sex"], growth))
        return table, _Z * np.sqrt(sampling_variance(ages, table, deaths))

    # No deaths in the open band, or no people in any, gives infinities and NaNs; they are blanked below.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        (shortest, short_margin), (longest, long_margin) = table_from(most), table_from(least)
        single = np.where(longest.ex - shortest.ex <= CLOSE_BOUNDS, 1.0, np.nan)
        # A column is given only where it does not depend on a hidden count.
        columns = {
            name: np.where((low == high) & (least == most), low, np.nan)
            for name, low, high in zip(LifeTable._fields, shortest, longest, strict=True)
        }
        columns |= {
            "ex": single * (shortest.ex + longest.ex) / 2,
            "ex_CI_lower": single * (shortest.ex - short_margin),
            "ex_CI_upper": single * (longest.ex + long_margin),
            "ex_least": shortest.ex,
            "ex_most": longest.ex,
        }
    return pd.DataFrame(
        {name: np.where(np.isfinite(values), values, np.nan).ravel() for name, values in columns.items()},
        index=rows.index,
    ).assign(
        fips=rows["area"],
        year=str(period),
        age=rows["age_from"],
        sex=first["sex"][0],
        n=pd.array([*np.diff(ages), None] * len(least), dtype="Int64"),
        name=rows["name"].mask(rows["name"] == "", rows["area"].map(names())).fillna(""),
        group=first["group"],
        note=_warnings(ages, least, most, people, shortest.qx, single).ravel(),
    )


def _warnings(
    ages: Sequence[int], least: np.ndarray, most: np.ndarray, people: np.ndarray, qx: np.ndarray, single: np.ndarray
) -> np.ndarray:
    """(table, age) text, on the row that it is about. Later warnings replace earlier ones."""
    text = np.full(least.shape, "", dtype=object)
    hidden, close = (least != most).any(axis=1), np.isfinite(single[:, 0])
    text[hidden & close, 0] = "Some deaths are hidden, so ex is the middle of ex_least and ex_most."
    text[hidden & ~close, 0] = (
        "Too many deaths are hidden for a single value: see ex_least and ex_most, or fit a model."
    )
    bands: list[Band] = bands_from(ages)
    for index, band in enumerate(bands[:-1]):
        text[(qx[:, index] >= 1) & (least == most)[:, index], index] = (
            f"Warning: the death rate at ages {band} is so high that q stops at 1. Check its population."
        )
    text[most[:, -1] == 0, -1] = f"No direct value: nobody died at ages {bands[-1]}, so the table has no end."
    for index, band in enumerate(bands):
        text[people[:, index] == 0, index] = f"No direct value: the population at ages {band} is zero."
    return text
