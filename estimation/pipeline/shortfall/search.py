"""Part of a year must not pass for a whole one: too few deaths are refused until the user confirms them.

Deaths are added up for each file, state and county, by period and over all periods. Each sum is held against what
the atlas expects, and against the periods beside it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.core.strata import BOTH, Period
from estimation.geography.areas import counties, level_of, names
from estimation.inputs.checks.plausibility import check_plausible
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.margins import has_margins
from estimation.inputs.rows.source import YEARS
from estimation.pipeline.shortfall import allowances
from estimation.pipeline.shortfall.comparing import rows_with_expected_deaths
from estimation.pipeline.shortfall.expected import units_in_atlas
from estimation.pipeline.shortfall.of_margins import margins_with_expected_deaths

# Rows that differ in these may count the same deaths again, so they are never added together.
_TABLE = ["level", "all_groups", "both_sexes", "length", "sums_over"]
_AVERAGED = ["added", "pandemic", "other_people", "whole"]
_NEARLY_WHOLE = 0.9
# With fewer deaths than this, a percentage would come close to giving the count.
_FEWEST_FOR_A_PERCENTAGE = 30
_MOST_LISTED = 5
_REMEDY = (
    "Months or records may be missing, which would make life expectancy too high. Add them, or remove those rows; "
    "and check that the populations are for the same people and years. If the deaths are complete, confirm it "
    "(--accept-shortfall), and the results will carry a warning."
)


class ShortfallError(InputError):
    """A refusal that `accept_shortfall` lifts."""


@dataclass(frozen=True)
class Shortfall:
    """`cells` are labels in the table that was searched. `expected` is at the level that it was held against."""

    cells: pd.Index
    deaths: float
    expected: float


Search = Callable[[pd.DataFrame, list[str]], list[Shortfall]]


def checked_for_shortfall(dataset: Dataset, accepted: bool) -> Dataset:
    """Refuse a shortfall unless it is `accepted`. An accepted one, or a slight one, adds a warning to the notes."""
    rows = margins_with_expected_deaths(dataset) if has_margins(dataset) else rows_with_expected_deaths(dataset)
    if rows.empty:
        return dataset
    cells = _cells(rows)
    refused = _find(cells, _STEPS)
    if refused and not accepted:
        # Some faults look like a shortfall, but have a plainer cause, and confirming would not lift them.
        if not has_margins(dataset):
            check_plausible(rows[rows["rate"].notna()])
        raise ShortfallError(_describe(refused, cells), _REMEDY, some(_cells_of(refused, cells)["file"], 2))
    warnings = []
    if refused:
        advice = "They were confirmed as complete; if they are not, life expectancy is too high."
        warnings.append(_warning("confirmed-shortfall", refused, cells, advice))
    if slight := _find(cells.drop(_cells_of(refused, cells).index), _STEPS_FOR_A_WARNING):
        advice = "Check that no month or record is missing; if any is, life expectancy is too high."
        warnings.append(_warning("slight-shortfall", slight, cells, advice))
    return replace(dataset, notes=(*dataset.notes, *warnings))


def _warning(code: str, found: list[Shortfall], cells: pd.DataFrame, advice: str) -> Note:
    files = some((Path(file).name for file in _cells_of(found, cells)["file"]), 2)
    return Note(code, f"{files}: {_describe(found, cells)} {advice}", is_warning=True)


def _cells(rows: pd.DataFrame) -> pd.DataFrame:
    """Sum the rows by table, file, unit and period. The columns of `_AVERAGED` are multiplied by `expected`."""
    areas = rows["area"].unique()
    units = units_in_atlas(rows["first_year"].min(), areas)
    # A unit goes by the name of its largest county that has rows.
    by_size = rows.groupby("area")["expected"].sum().sort_values().index
    largest = {units.get(area, area): area for area in by_size}
    rows = rows.assign(
        level=rows["area"].map({area: level_of(area) for area in areas}),
        unit=rows["area"].map({area: largest[units.get(area, area)] for area in areas}),
        all_groups=rows["group"] == "all",
        both_sexes=rows["sex"] == BOTH,
        length=rows["last_year"] - rows["first_year"] + 1,
        added=allowances.added_allowance(rows) * rows["expected"],
        at_national_rates=rows["expected"] * rows["national_rate"] / rows["rate"],
    )
    amounts = ["deaths", "expected", "at_national_rates", "added", "person_years", "people"]
    cells = rows.groupby([*_TABLE, "file", "unit", *YEARS], as_index=False)[amounts].sum()
    cells["state"] = cells["unit"].str[:2]
    units_in_state = pd.Series(counties().index.map(units).unique().str[:2]).value_counts()
    units_held = cells.groupby([*_TABLE, "state", *YEARS])["unit"].transform("nunique")
    whole = (cells["level"] != "county") | (units_held >= _NEARLY_WHOLE * cells["state"].map(units_in_state))
    pandemic_years = sum(
        (cells["first_year"].le(year) & cells["last_year"].ge(year)).astype(int) for year in allowances.PANDEMIC_YEARS
    )
    return cells.assign(
        whole=cells["expected"] * whole,
        pandemic=cells["expected"] * pandemic_years / cells["length"],
        other_people=cells["expected"] * allowances.allowance_for_other_people(cells),
    )


def _sets(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Add up the cells into a row for each value of the keys, in their order."""
    sets = cells.groupby([*_TABLE, *keys], as_index=False)[["deaths", "expected", *_AVERAGED]].sum()
    sets = sets[sets["expected"] > 0]
    sets[_AVERAGED] = sets[_AVERAGED].div(sets["expected"], axis=0)
    one_county = ("unit" in keys) & (sets["level"] == "county")
    return sets.assign(whole=(sets["whole"] >= _NEARLY_WHOLE) & ~one_county)


def _short_of(allowed_fall: pd.Series, sets: pd.DataFrame, cells: pd.DataFrame, keys: list[str]) -> list[Shortfall]:
    short = sets[sets["deaths"] < sets["expected"] * np.exp(-allowed_fall)]
    if short.empty:
        return []
    members = cells.groupby([*_TABLE, *keys]).indices
    labels = short[[*_TABLE, *keys]].itertuples(index=False, name=None)
    return [
        Shortfall(cells.index[members[label]], deaths, expected)
        for label, deaths, expected in zip(labels, short["deaths"], short["expected"], strict=True)
    ]


def _below_atlas(cells: pd.DataFrame, keys: list[str]) -> list[Shortfall]:
    sets = _sets(cells, keys)
    return _short_of(allowances.allowed_against_atlas(sets), sets, cells, keys)


def _slightly_below_atlas(cells: pd.DataFrame, keys: list[str]) -> list[Shortfall]:
    sets = _sets(cells, keys)
    return _short_of(allowances.allowed_without_warning(sets), sets, cells, keys)


def _below_its_state(cells: pd.DataFrame, keys: list[str]) -> list[Shortfall]:
    """Find counties that are short even of the level of their state's rows."""
    sets = _sets(cells, keys)
    state = sets.groupby([*_TABLE, "state", *YEARS])[["deaths", "expected"]].transform("sum")
    allowed_fall = allowances.allowed_against_atlas(sets) - np.log((state["deaths"] / state["expected"]).clip(1e-9, 1))
    return _short_of(allowed_fall, sets, cells, keys)


def _below_years_beside(cells: pd.DataFrame, keys: list[str]) -> list[Shortfall]:
    """Find periods that are short of both the one before and the one after, or of the only one that they have."""
    sets = _sets(cells, keys)
    # A county's pandemic year is no measure of its others.
    level = (sets["deaths"] / sets["expected"]).where(sets["whole"] | (sets["pandemic"] == 0))
    series = level.groupby([sets[key] for key in [*_TABLE, *keys] if key not in YEARS])
    sets["expected"] *= np.fmin(series.shift(1), series.shift(-1))
    return _short_of(allowances.allowed_between_years(sets), sets, cells, keys)


_SETS: list[list[str]] = [["file"], [], ["file", "state"], ["state"], ["file", "unit"], ["unit"]]
# A hole in one county is looked for first, so that it is not blamed on its state. Then the widest sets come first.
_STEPS: list[tuple[Search, list[str]]] = [
    (_below_its_state, ["state", "unit", *YEARS]),
    *((_below_atlas, [*keys, *YEARS]) for keys in _SETS),
    *((_below_years_beside, [*keys, *YEARS]) for keys in _SETS),
    *((_below_atlas, keys) for keys in _SETS),
]
_STEPS_FOR_A_WARNING: list[tuple[Search, list[str]]] = [
    (_slightly_below_atlas, [*keys, *YEARS]) for keys in _SETS if "unit" not in keys
]


def _find(cells: pd.DataFrame, steps: list[tuple[Search, list[str]]]) -> list[Shortfall]:
    """Each step searches the cells that the steps before it did not find short."""
    found: list[Shortfall] = []
    # With one file, one state or one period, many steps would repeat an earlier one.
    varying = {key for key in ["file", "state", *YEARS] if cells[key].nunique() > 1} | {"unit"}
    done = set()
    for search, keys in steps:
        step = search, *(key for key in keys if key in varying)
        if step in done or not (cells["expected"] > 0).any():
            continue
        done.add(step)
        if short := search(cells, keys):
            found += short
            cells = cells.drop(_cells_of(short, cells).index)
    return found


def _cells_of(found: list[Shortfall], cells: pd.DataFrame) -> pd.DataFrame:
    return cells.loc[[label for shortfall in found for label in shortfall.cells]]


def _describe(found: list[Shortfall], cells: pd.DataFrame) -> str:
    """Name each place and period once, however many tables count its deaths."""
    sizes: dict[str, str] = {}
    for shortfall in found:
        sizes.setdefault(_where_and_when(cells.loc[shortfall.cells]), _size(shortfall))
    listed = some((f"{where} ({size})" for where, size in sizes.items()), _MOST_LISTED)
    return f"There are too few deaths for whole years, judged by Life Atlas's estimates for the same places: {listed}."


def _where_and_when(cells: pd.DataFrame) -> str:
    areas = cells["unit"] if cells["unit"].nunique() == 1 else cells["state"]
    period = Period(cells["first_year"].min(), cells["last_year"].max())
    return f"{some((names().get(area, area) for area in areas), 2)} in {period}"


def _size(shortfall: Shortfall) -> str:
    if shortfall.deaths < _FEWEST_FOR_A_PERCENTAGE:
        return "far fewer than expected"
    return f"{1 - shortfall.deaths / shortfall.expected:.0%} fewer than expected"
