"""Deaths as ranges: what a shown count, a marker and a row that is left out each stand for."""

import math
from functools import reduce
from itertools import chain

import pandas as pd

from estimation.errors import InputError, counted
from estimation.geography.areas import counties_in, renamed, states
from estimation.geography.units import boundary_changes
from estimation.inputs import limits
from estimation.inputs.dimensions import DIMENSIONS
from estimation.inputs.query import Query
from estimation.inputs.source import AGES, MOST_HIDDEN, YEARS, Absent, bands_of, is_in
from estimation.inputs.values import NOT_GIVEN, parse_column, parse_number
from estimation.strata import UNKNOWN_AGE

_MARKERS = {"suppressed", "<10", "< 10"}
_MOST_DEATHS = 1e9


def least_hidden(shown: pd.Series, query: Query | None) -> int:
    """1 if the source shows zeros, so that what it hides cannot be zero; else 0."""
    if (shown == 0).any():
        return 1
    # Compressed Mortality suppresses zeros too, even when asked to show them.
    return int(query is not None and query.shows_zeros and not query.dataset.startswith("Compressed"))


def death_ranges(
    cells: pd.Series, query: Query | None, rounds: bool, decimal_comma: bool, file: str, notes: list[str]
) -> pd.DataFrame:
    """`least` and `most` for each cell; both are NaN where the file gives no count at all."""

    def parse(text: str) -> float:
        if text.lower() in _MARKERS | NOT_GIVEN:
            return float("nan")
        number = parse_number(
            text, decimal_comma, "Write a number of zero or more, or 'Suppressed' for a hidden count."
        )
        if number > _MOST_DEATHS:
            raise InputError(f"'{text}' is more deaths than there have been.", "Check that the column holds counts.")
        if not (rounds or number.is_integer()):
            raise InputError(f"'{text}' is not a whole number of deaths.", "Give counts, not rates or averages.")
        return number

    shown = parse_column(cells, parse, file)
    if (shown.dropna() % 1 != 0).any():
        notes.append("Fractional deaths are rounded, as the USMDB protocol does.")
        shown = shown.round()
    hidden = cells.str.lower().isin(_MARKERS)
    if query is None and hidden.any():
        fewest = shown[shown > 0].min()
        doubt = f" But the smallest count shown is {fewest:.0f}: a higher limit would make rates too low."
        notes.append(f"Hidden counts are taken to be under 10.{doubt * bool(fewest > MOST_HIDDEN + 1)}")
    blank = shown.isna() & ~hidden
    if blank.any():
        # Blanks stand for small counts only where the table shows none.
        blanks_hide = (
            query is None and not hidden.any() and shown.notna().any() and not shown.between(1, MOST_HIDDEN).any()
        )
        meaning = "taken as suppressed, since no count from 1 to 9 is shown" if blanks_hide else "left out"
        notes.append(f"Rows with no death count are {meaning} ({blank.sum():,}, from line {blank.idxmax()}).")
        hidden |= blank & blanks_hide
    return pd.DataFrame(
        {"least": shown.mask(hidden, least_hidden(shown, query)), "most": shown.mask(hidden, MOST_HIDDEN)}
    )


def absent_rows(
    rows: pd.DataFrame, query: Query | None, by_county: bool, absent: Absent, file: str, notes: list[str]
) -> pd.DataFrame:
    """The rows that the file covers but leaves out, with the range that leaving them out implies."""
    levels = [rows[columns].drop_duplicates() for columns in DIMENSIONS]
    if query:
        levels = [
            pd.concat(pair).drop_duplicates() for pair in zip(levels, _asked(rows, query, by_county), strict=True)
        ]
    levels = list(map(_assigned, levels))
    # Counted, not listed: a small table with many levels can leave out billions.
    covered = math.prod(map(len, levels))
    lacking = covered - len(_assigned(rows[list(chain(*DIMENSIONS))].drop_duplicates()))
    left_out, none = f"It leaves out {counted(lacking, 'row')}", rows.iloc[:0]
    if not lacking:
        return none
    if absent == "unknown":
        notes.append(
            f"{left_out}, taken as unknown. If they are zero or were hidden for being small, that makes "
            "death rates too high: say so with --absent zero or --absent hidden."
        )
        return none
    limits.refuse_over(limits.MOST_ROWS, covered, "rows, with those that it leaves out", file)
    grid = reduce(lambda left, right: left.merge(right, how="cross"), levels)
    missing = grid[~is_in(grid, list(grid.columns), rows)]
    least = least_hidden(rows["most"], query) if absent == "hidden" else 0
    most = MOST_HIDDEN if absent == "hidden" else 0
    notes.append(f"{left_out}: each is taken as {f'{least} to {most}' if most else 0} deaths, with no population.")
    return missing.assign(least=least, most=most, line=0)


def _assigned(rows: pd.DataFrame) -> pd.DataFrame:
    """Nobody is expected to be of unknown age, race or origin, so such rows are never absent."""
    for column, unknown in [("age_from", UNKNOWN_AGE.start), ("race", "unknown"), ("origin", "unknown")]:
        if column in rows:
            rows = rows[rows[column] != unknown]
    return rows


def _asked(rows: pd.DataFrame, query: Query, by_county: bool) -> list[pd.DataFrame]:
    """For each dimension that the export is grouped by, the levels that its query covers."""
    seen = bands_of(rows)
    bands = [band for band in query.ages or query.age_scheme if not any(band.overlaps(other) for other in seen)]
    years = [(year, year) for year in query.years] if (rows["first_year"] == rows["last_year"]).all() else []
    return [
        pd.DataFrame({"area": _covered_areas(set(rows["area"]), query, by_county)}, dtype=str),
        pd.DataFrame(years, columns=YEARS, dtype=int),
        pd.DataFrame(bands if query.age_scheme else [], columns=AGES, dtype=int),
        *(pd.DataFrame({role: query.levels(role)}, dtype=str) for role in ("sex", "race", "origin")),
    ]


def _covered_areas(seen: set[str], query: Query, by_county: bool) -> list[str]:
    asked_states = [area for area in query.areas if area in states().index] if query.areas else list(states().index)
    if not by_county:
        return asked_states if "state" in query.grouped_by else []
    # A county whose deaths the file gives under another code is not absent.
    reported = {renamed().get(area, area) for area in seen}
    reported.update(code for _, codes in boundary_changes() if _has_retired(codes, seen) for code in codes)
    asked = counties_in(asked_states) + [area for area in query.areas if len(area) == 5]
    return [county for county in asked if renamed().get(county, county) not in reported]


def _has_retired(codes: list[str], seen: set[str]) -> bool:
    return bool(seen & set(codes) - set(counties_in({codes[0][:2]})))
