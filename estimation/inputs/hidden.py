"""Deaths as ranges: what a shown count, a marker and a row that is left out each stand for."""

import math
import re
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
from estimation.inputs.values import DASHES, NOT_GIVEN, BadCell, parse_column, parse_number
from estimation.strata import UNKNOWN_AGE

_SUPPRESSED = "suppressed"
# WONDER's words for deaths that were never reported. Unlike a blank, they cannot mean zero.
_NOT_REPORTED = {"missing", "not available", "not applicable"}
_WIDEST_MARKER = 50
_CHANCE = 1e-6
_CROWD, _HIGHEST_CUT_OFF = 3, 20
_SAY_WHICH = "say what they all mean with --absent zero, --absent hidden or --absent unknown"
_MOST_DEATHS = 1e9


def least_hidden(shown: pd.Series, query: Query | None) -> int:
    """1 if the source shows zeros, so that what it hides cannot be zero; else 0."""
    if (shown == 0).any():
        return 1
    # Compressed Mortality suppresses zeros too, even when asked to show them.
    return int(query is not None and query.shows_zeros and not query.dataset.startswith("Compressed"))


def _stated_range(text: str) -> tuple[float, float]:
    """The least and most deaths of a marker such as '1-9' or '<5'. Each is NaN where the text does not state it."""
    marker = text.translate(DASHES).lower().replace(" ", "")
    least = most = math.nan
    if found := re.fullmatch(r"([0-9]{1,2})(?:-|to)([0-9]{1,2})", marker):
        least, most = int(found[1]), int(found[2])
    elif found := re.fullmatch(r"(<=|≤|<|under|lessthan|fewerthan)([0-9]{1,2})", marker):
        most = int(found[2]) - (found[1] not in ("<=", "≤"))
    is_range = 0 < most <= _WIDEST_MARKER and not least >= most
    return (least, most) if is_range else (math.nan, math.nan)


def death_ranges(
    cells: pd.Series,
    query: Query | None,
    absent: Absent | None,
    rounds: bool,
    decimal_comma: bool,
    file: str,
    notes: list[str],
) -> pd.DataFrame:
    """`least` and `most` for each cell; both are NaN where the file gives no count at all."""
    remedy = "Write a number of zero or more; or for a hidden count, 'Suppressed' or its range, such as '<10'."

    def parse(text: str) -> float:
        if text.lower() in NOT_GIVEN | {_SUPPRESSED} or _stated_range(text)[1] > 0:
            return math.nan
        number = parse_number(text, decimal_comma, remedy)
        if number > _MOST_DEATHS:
            raise BadCell(text, "is more deaths than there have been", "Check that the column holds counts.")
        if not (rounds or number.is_integer()):
            raise BadCell(text, "is not a whole number of deaths", "Give counts, not rates or averages.")
        return number

    shown = parse_column(cells, parse, file)
    if (shown.dropna() % 1 != 0).any():
        notes.append("Fractional deaths are rounded, as the USMDB protocol does.")
        shown = shown.round()
    markers = cells[shown.isna()].str.lower()
    ranges = pd.DataFrame({"least": shown, "most": shown})
    if markers.empty:
        return ranges
    ranges.loc[markers.index] = parse_column(markers, _stated_range, file).tolist()
    hidden = markers.index[markers == _SUPPRESSED]
    blank = markers.index[markers.isin(NOT_GIVEN if query is None else ()) & ~markers.isin(_NOT_REPORTED)]
    if len(blank):
        meaning = absent or _meaning_of_blanks(shown, len(blank) < len(markers), file, blank[0])
        notes.append(
            f"Blank counts of deaths are taken as {meaning} ({counted(len(blank), 'row')}, from line {blank[0]})."
        )
        hidden = hidden.union(blank) if meaning == "hidden" else hidden
        ranges.loc[blank] = 0 if meaning == "zero" else math.nan
    if query is None and len(hidden):
        _refuse_higher_limit(shown, file, hidden[0])
        notes.append("Hidden counts are taken to be under 10.")
    ranges.loc[hidden, "most"] = MOST_HIDDEN
    if len(unreported := ranges.index[ranges["most"].isna()].difference(blank)):
        notes.append(f"Rows with no death count are left out ({len(unreported):,}, from line {unreported[0]}).")
    fewest = least_hidden(shown, query)
    # '<2' beside zeros would otherwise be stored as the very count that it hides.
    ranges["least"] = ranges["least"].fillna((ranges["most"] - 1).clip(upper=fewest))
    return ranges


def _meaning_of_blanks(shown: pd.Series, has_markers: bool, file: str, line: int) -> Absent:
    """Blanks stand for small counts only where the table shows none, and marks none in another way."""
    if shown.isna().all():
        return "unknown"
    if has_markers or shown.between(1, MOST_HIDDEN).any():
        raise InputError(
            "The deaths cell is blank, which could mean zero, a hidden count or an unknown one.",
            f"Write the number, or 'Suppressed', in each blank cell; or {_SAY_WHICH}.",
            file,
            line,
        )
    return "hidden"


def _refuse_higher_limit(shown: pd.Series, file: str, line: int) -> None:
    """Many counts just above the smallest, and none from 10 up to it, show that more than 1 to 9 are hidden."""
    fewest = shown[shown > 0].min()
    if not fewest > MOST_HIDDEN + 1:
        return
    # Among small counts, each is about as common as its reciprocal.
    share_above = math.log(2) / math.log(2 * fewest / (MOST_HIDDEN + 1))
    if share_above ** shown.between(fewest, 2 * fewest, inclusive="left").sum() < _CHANCE:
        raise InputError(
            f"It shows no count from 1 to {fewest - 1:.0f}, so its hidden counts may be over 9.",
            f"Write each hidden count as its range, such as '<{fewest:.0f}'.",
            file,
            line,
        )


def refuse_cut_off(rows: pd.DataFrame, file: str) -> None:
    """Refuse a table that leaves out rows and has no zero, if its counts crowd against the smallest.

    The rows left out are then the smallest, and taking them as unknown would make death rates too high.
    """
    fewest = rows["least"].min()
    is_crowded = all((rows["least"] == fewest + step).sum() >= _CROWD for step in range(3))
    is_all_shown = (rows["least"] == rows["most"]).all()
    if is_all_shown and 0 < fewest <= _HIGHEST_CUT_OFF and is_crowded and _lacks_some_ages(rows):
        raise InputError(
            "It leaves out some rows and shows no zero, as when rows with no deaths or few are dropped.",
            f"Add the rows, or {_SAY_WHICH}.",
            file,
        )


def _lacks_some_ages(rows: pd.DataFrame) -> bool:
    """Whether some counties lack an age band that others have."""
    counties = _assigned(rows[rows["area"].str.len() != 2])
    strata = [column for column in chain(*DIMENSIONS) if column not in AGES]
    return counties.groupby(strata)["age_from"].nunique().nunique() > 1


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
            f"{left_out}, taken as unknown. If they are zero or hidden, give --absent zero or --absent hidden."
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
