"""Columns of a list of deaths that fill no role.

A list has many columns about each person, so only the kinds that bear on counting are suspect.
"""

import re

import pandas as pd

from estimation.core.errors import InputError
from estimation.inputs.columns.others import FEW_VALUES, SAYS_NO, distinct_values, follows, has_word
from estimation.inputs.text.columns import find_roles, plain, role_of, words_of
from estimation.inputs.text.table import TextTable

_AGE_UNIT = re.compile(r"units?|uom|type|measure|qualifier|indicator|scale")
_TIME_UNIT = re.compile(r"(year|yr|month|week|day|hour|hr|minute|min)s?")
_AGE_BAND = re.compile(r"groups?|grp|cat|category|band|range|plus|over|under")
_OTHERS_AGE = re.compile(r"mother|father|maternal|spouse|informant|gestation")
_RECORD_STATUS = re.compile(
    r"void.*|.*duplicate.*|dup|deleted|exclude.*|include.*|.*f(o)?etal.*|.*stillb.*|out(of)?state.*|instate|"
    r"(is|non|state)?resident|(is|non)?residen(t|cy|ce)(status|flag|type|code|indicator)|residency|res?s?tatus|"
    r"(record|rec|event|certificate|geography)type|(sample|sampling|survey)(weight|wt)|wgt|wt"
)
_NOT_A_RESIDENTS_DEATH = re.compile(
    r"f(o)?etal( death)?|stillb\w+|(live )?birth|void(ed)?|duplicate|non.?resident|visitor|out.of.state resident"
)
_NEGATIVE_STATUS = re.compile(r"void|dup|delet|exclu|etal|stillb|out|non")
_SAYS_YES = {"1", "y", "yes", "true"}


def age_unit_column(table: TextTable) -> str | None:
    """Find the column that says whether an age is in years, days or minutes, whatever it is called."""
    for name in table.cells:
        is_unit = has_word(name, _AGE_UNIT) or re.search(r"unit|type", plain(name))
        if (_is_about_age(name) and is_unit) or plain(name) in ("unit", "units"):
            return name
    return None


def _is_about_age(name: str) -> bool:
    is_age = "age" in words_of(name) or re.match(r"age(?!n)|.*ofage$|detailage", plain(name))
    return bool(is_age) and not _OTHERS_AGE.search(plain(name))


def refuse_unclear_in_list(table: TextTable) -> None:
    """Refuse a column of a list that may give the unit of an age, or mark rows that are not deaths of residents."""
    ages = table.column(find_roles(table.cells.columns)["age"])
    unit = age_unit_column(table)
    for name, cells in table.cells.items():
        if role_of(name) or name == unit or (values := distinct_values(cells)).empty:
            continue
        is_time_unit = values.str.fullmatch(_TIME_UNIT).mean() > 0.5 and not re.search("interval|onset", plain(name))
        if not unit and (is_time_unit or (_is_about_age(name) and not _is_detail_of_age(name, cells, ages))):
            raise InputError(
                f"It is not clear what column '{name}' holds, and it may change what the ages mean.",
                "If it gives their unit, rename it to age_unit and write years, months, days, hours or minutes. "
                "If every age is in completed years, remove it.",
                table.file,
            )
        is_status = _RECORD_STATUS.fullmatch(plain(name))
        if (is_status and not _is_ordinary(name, values)) or _marks_other_events(values):
            raise InputError(
                f"Column '{name}' may mark rows that are not each one death of a resident.",
                "Remove any rows for visitors, fetal deaths, and void or duplicate records. Then remove the column.",
                table.file,
            )


def _is_detail_of_age(name: str, cells: pd.Series, ages: pd.Series) -> bool:
    """Accept an infant's age in days, or the band that an age lies in. Codes for units have fewer values."""
    older = cells[~ages.isin(["0", "0.0", "<1"])].fillna("")
    is_band = follows(older, ages) and (older.nunique() > 3 or has_word(name, _AGE_BAND))
    return older.isin(["", "0"]).all() or is_band


def _is_ordinary(name: str, values: pd.Series) -> bool:
    """Say whether a column of status says in every row that this is one death of a resident."""
    answers = SAYS_NO if _NEGATIVE_STATUS.search(plain(name)) else _SAYS_YES | {"resident", "residence", "death"}
    return bool(values.isin(answers).all())


def _marks_other_events(values: pd.Series) -> bool:
    return len(values) <= FEW_VALUES and bool(values.str.fullmatch(_NOT_A_RESIDENTS_DEATH).any())
