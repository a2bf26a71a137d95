"""Deaths as ranges: what a shown count, a marker and a blank each stand for."""

import math
import re

import pandas as pd

from estimation.core.errors import InputError, counted
from estimation.core.notes import Note
from estimation.inputs.conventions.wonder_query import Query
from estimation.inputs.rows.source import MOST_HIDDEN, Absent
from estimation.inputs.text.values import DASHES, NOT_GIVEN, BadCell, parse_column, parse_number

_SUPPRESSED = "suppressed"
# WONDER's words for deaths that were never reported. Unlike a blank, they cannot mean zero.
_NOT_REPORTED = {"missing", "not available", "not applicable"}
_WIDEST_MARKER = 50
_CHANCE = 1e-6
SAY_WHICH = "say what they all mean with --absent zero, --absent hidden or --absent unknown"
_MOST_DEATHS = 1e9


def least_hidden(shown: pd.Series, query: Query | None) -> int:
    """Return 1 if the source shows zeros, so that what it hides cannot be zero; else 0."""
    if (shown == 0).any():
        return 1
    # Compressed Mortality suppresses zeros too, even when asked to show them.
    return int(query is not None and query.shows_zeros and not query.dataset.startswith("Compressed"))


def _stated_range(text: str) -> tuple[float, float]:
    """Read the least and most deaths of a marker such as '1-9' or '<5'. Each is NaN where it is not stated."""
    marker = text.translate(DASHES).lower().replace(" ", "")
    least = most = math.nan
    if found := re.fullmatch(r"([0-9]{1,2})(?:-|to)([0-9]{1,2})", marker):
        least = int(found[1])
        most = int(found[2])
    elif found := re.fullmatch(r"(<=|≤|<|under|lessthan|fewerthan)([0-9]{1,2})", marker):
        most = int(found[2]) if found[1] in ("<=", "≤") else int(found[2]) - 1
    is_range = 0 < most <= _WIDEST_MARKER and not least >= most
    return (least, most) if is_range else (math.nan, math.nan)


def shown_deaths(cells: pd.Series, may_be_fractions: bool, decimal_comma: bool, file: str) -> pd.Series:
    """Read each cell's count, or NaN for a marker or a blank."""
    remedy = "Write a number of zero or more; or for a hidden count, 'Suppressed' or its range, such as '<10'."

    def parse(text: str) -> float:
        if text.lower() in NOT_GIVEN | {_SUPPRESSED} or _stated_range(text)[1] > 0:
            return math.nan
        number = parse_number(text, decimal_comma, remedy)
        if number > _MOST_DEATHS:
            raise BadCell(text, "is more deaths than there have been", "Check that the column holds counts.")
        if not (may_be_fractions or number.is_integer()):
            raise BadCell(text, "is not a whole number of deaths", "Give counts, not rates or averages.")
        return number

    return parse_column(cells, parse, file)


def death_ranges(
    cells: pd.Series, shown: pd.Series, query: Query | None, absent: Absent | None, file: str
) -> tuple[pd.DataFrame, list[Note]]:
    """Give `least` and `most` for each cell, from its `shown` count or its marker. Both are NaN if it has neither."""
    notes = []
    if (shown.dropna() % 1 != 0).any():
        notes.append(Note("deaths-rounded", "Fractional deaths are rounded, as the USMDB protocol does."))
        shown = shown.round()
    ranges = pd.DataFrame({"least": shown, "most": shown})
    markers = cells[shown.isna()].str.lower()
    if markers.empty:
        return ranges, notes
    ranges.loc[markers.index] = parse_column(markers, _stated_range, file).tolist()
    hidden = markers.index[markers == _SUPPRESSED]

    # WONDER marks what it hides, so a blank in an export was never reported.
    blank = markers.index[markers.isin(() if query else NOT_GIVEN - _NOT_REPORTED)]
    if len(blank):
        meaning = absent or _meaning_of_blanks(shown, len(blank) < len(markers), file, blank[0])
        text = f"Blank counts of deaths are taken as {meaning} ({counted(len(blank), 'row')}, from line {blank[0]})."
        notes.append(Note("blank-counts", text))
        ranges.loc[blank] = 0 if meaning == "zero" else math.nan
        if meaning == "hidden":
            hidden = hidden.union(blank)

    if query is None and len(hidden):
        _refuse_higher_cut_off(shown, file, hidden[0])
        notes.append(Note("hidden-under-10", "Hidden counts are taken to be under 10."))
    ranges.loc[hidden, "most"] = MOST_HIDDEN
    if len(unreported := ranges.index[ranges["most"].isna()].difference(blank)):
        text = f"Rows with no death count are left out ({len(unreported):,}, from line {unreported[0]})."
        notes.append(Note("rows-without-count", text))
    # '<2' beside zeros would otherwise be stored as the very count that it hides.
    least_if_unstated = (ranges["most"] - 1).clip(upper=least_hidden(shown, query))
    ranges["least"] = ranges["least"].fillna(least_if_unstated)
    return ranges, notes


def _meaning_of_blanks(shown: pd.Series, has_markers: bool, file: str, line: int) -> Absent:
    """Blanks stand for small counts only where the table shows none, and marks none in another way."""
    if shown.isna().all():
        return "unknown"
    if has_markers or shown.between(1, MOST_HIDDEN).any():
        raise InputError(
            "The deaths cell is blank, which could mean zero, a hidden count or an unknown one.",
            f"Write the number, or 'Suppressed', in each blank cell; or {SAY_WHICH}.",
            file,
            line,
        )
    return "hidden"


def _refuse_higher_cut_off(shown: pd.Series, file: str, line: int) -> None:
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
