"""Columns that fill no role. One is passed over only where it cannot change what a row means.

In a table of counts, any such column is suspect: `measure`, `units` or `universe` can each make a count something
else. A list of deaths has many columns about each person, so there only the kinds that bear on counting are.
"""

import re

import pandas as pd

from estimation.core.errors import InputError
from estimation.geography.areas import state_spellings
from estimation.inputs.columns.county_names import could_name
from estimation.inputs.columns.subsets import EVERY_VALUE, is_splitting
from estimation.inputs.text.columns import find_roles, plain, role_of, words_of
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import NOT_GIVEN, as_typed

# A word in a column's name that shows it to be worked out from the counts, or to say where they came from.
_DERIVED = re.compile(
    r"rates?|ratio|percent(age)?|pct|prop(ortion)?|share|ci|lcl|ucl|lower|upper|confidence|se|rse|error|moe|"
    r"n?[mqaldte]x|(un)?reliable|reliability|(un)?stable|suppress(ed|ion)?"
)
_PROVENANCE = re.compile(
    r"sources?|notes?|footnotes?|comments?|remarks?|annotation|citation|url|file|filename|version|revision|vintage|"
    r"updated?|extract(ed)?|exported|downloaded|created|prepared|pulled|accessed|retrieved|generated|author|analyst"
)
_OF_A_PLACE = re.compile(
    r"region|district|division|country|nation|urban(ization|icity)?|rural(ity)?|metro|cbsa|msa|rucc|lat|latitude|"
    r"lon|long|longitude|geometry|stusps|postal|abbr|abbrev|abbreviation|sumlev"
)
_MEANS_NO_CHANGE = re.compile(
    rf"{EVERY_VALUE}|all .*|total population|residence|residents?|(county|place) of residence|final|provisional|"
    r"county|counties|state|counts?|number|deaths|population|persons|people|annual|calendar year|years?"
)
# A word that shows a column to say what kind of figure a row has, whatever else is in its name.
_KIND_OF_FIGURE = re.compile(r"types?|units?|scale|multiplier|measure|metric|indicator|basis|definition")
_FEW_VALUES = 12
_SUPPRESSION = re.compile(r"suppress(ed|ion)?|censored|masked|redacted")
_SAYS_HIDDEN = r"^(?:(?:counts?|deaths|data|value) )?(?:suppressed|censored|masked|redacted)"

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
_NO, _YES = {"0", "n", "no", "false"}, {"1", "y", "yes", "true"}
_NOT_HIDDEN = _NO | {"f", "none", "not suppressed", "unsuppressed"}


def _values(cells: pd.Series) -> pd.Series:
    """The distinct things that a column says, in lower case."""
    values = cells.dropna().drop_duplicates().str.lower().drop_duplicates()
    return values[~values.isin(NOT_GIVEN)]


def _has_word(name: str, words: re.Pattern) -> bool:
    return any(map(words.fullmatch, words_of(name)))


def _follows(cells: pd.Series, key: pd.Series) -> bool:
    """Whether the rows that share a key all say the same."""
    return bool((cells.groupby(key).nunique() <= 1).all())


def refuse_unclear_in_table(table: TextTable) -> None:
    """Refuse a column of a table of counts that may select, divide or rescale what is counted."""
    roles = find_roles(table.cells.columns)
    labels = [table.column(roles[role]) for role in roles.keys() - {"deaths", "population", "births", "notes"}]
    if "deaths" in roles:
        _refuse_zeros_for_hidden(table, table.column(roles["deaths"]))
    for name, cells in table.cells.items():
        # Columns such as `cause` are judged with the other signs that a table holds only some deaths.
        if role_of(name) or (is_splitting(name) and "deaths" in roles):
            continue
        if "deaths" not in roles and _dates_a_midyear_estimate(name, cells):
            continue
        if _is_harmless_by_name(name, roles) or _is_harmless_by_content(name, cells, labels):
            continue
        if _describes_a_rate(name, table) or _names_the_place(cells, table, roles):
            continue
        raise InputError(
            f"It is not clear what column '{name}' holds, and it may change what the rows count.",
            "If the rows count all residents, from all causes and in whole years, remove the column.",
            table.file,
        )


def _refuse_zeros_for_hidden(table: TextTable, deaths: pd.Series) -> None:
    """Some tables write 0 for a hidden count, and say in another column that it is hidden."""
    counts = pd.to_numeric(deaths, errors="coerce")
    for name, cells in table.cells.items():
        if "rate" in words_of(name) or role_of(name) not in ("", "notes"):
            continue
        values = _values(cells)
        marks = values[
            ~values.isin(_NOT_HIDDEN) if _has_word(name, _SUPPRESSION) else values.str.contains(_SAYS_HIDDEN)
        ]
        marked = counts[cells.str.lower().isin(marks)].dropna()
        # Where marked rows show other counts too, the mark is for a rate or for publication, and the zeros are real.
        if len(marked) and (marked == 0).all():
            raise InputError(
                f"Column '{name}' marks rows as suppressed, and their deaths are given as 0.",
                "If those counts are hidden, write their range, such as 1-9, in place of 0. "
                "If nobody died, remove the column.",
                table.file,
                marked.index[0],
            )


def _describes_a_rate(name: str, table: TextTable) -> bool:
    """`rate_unit` is about the rate beside it. With no such rate, it may be about the deaths."""
    rates = [other for other in table.cells if "rate" in words_of(other)]
    return name in rates and not all(_has_word(other, _KIND_OF_FIGURE) for other in rates)


def _names_the_place(cells: pd.Series, table: TextTable, roles: dict[str, str]) -> bool:
    """Whether each row gives the name of the county whose code it has, or of that county's state."""
    if "county_code" not in roles:
        return False
    pairs = pd.DataFrame({"name": cells, "code": table.column(roles["county_code"])}).dropna().drop_duplicates()
    coded = [(name, as_typed(code).zfill(5)) for name, code in pairs.itertuples(index=False) if name]
    return bool(coded) and all(
        could_name(name, code) or state_spellings().get(name.lower()) == code[:2] for name, code in coded
    )


def _dates_a_midyear_estimate(name: str, cells: pd.Series) -> bool:
    """The US Mortality DataBase's populations give the day and the month that they are for."""
    return plain(name) == "day" or (plain(name) == "month" and bool(_values(cells).str.fullmatch("0?7|july?").all()))


def _is_harmless_by_name(name: str, roles: dict[str, str]) -> bool:
    if _has_word(name, _KIND_OF_FIGURE):
        return False
    is_code_of_role = role_of(re.sub(r"(code|id|name|label|desc|description|order)$", "", plain(name))) in roles
    return is_code_of_role or any(_has_word(name, words) for words in (_DERIVED, _PROVENANCE, _OF_A_PLACE))


def _is_harmless_by_content(name: str, cells: pd.Series, labels: list[pd.Series]) -> bool:
    """It says 'All' or the like throughout; or is another figure or a row's number; or only describes a label."""
    values = _values(cells)
    if len(values) <= 1 and all(map(_MEANS_NO_CHANGE.fullmatch, values)):
        return True
    if _has_word(name, _KIND_OF_FIGURE):
        return False
    is_numeric = pd.to_numeric(values.str.replace(r"[,%$ ]", "", regex=True), errors="coerce").notna().mean() > 0.5
    if is_numeric and (len(values) > _FEW_VALUES or {"deaths", "births"} & set(words_of(name))):
        return True
    return len(values) > 1 and (len(values) == len(cells) or any(_follows(cells, label) for label in labels))


def age_unit_column(table: TextTable) -> str | None:
    """The column of a list that says whether an age is in years, days or minutes, whatever it is called."""
    for name in table.cells:
        is_unit = _has_word(name, _AGE_UNIT) or re.search(r"unit|type", plain(name))
        if (_is_about_age(name) and is_unit) or plain(name) in ("unit", "units"):
            return name
    return None


def _is_about_age(name: str) -> bool:
    is_age = "age" in words_of(name) or re.match(r"age(?!n)|.*ofage$|detailage", plain(name))
    return bool(is_age) and not _OTHERS_AGE.search(plain(name))


def refuse_unclear_in_list(table: TextTable) -> None:
    """Refuse a column of a list that may give the unit of an age, or mark rows that are not deaths of residents."""
    ages, unit = table.column(find_roles(table.cells.columns)["age"]), age_unit_column(table)
    for name, cells in table.cells.items():
        if role_of(name) or name == unit or (values := _values(cells)).empty:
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
    """An infant's age in days, or the band that an age lies in. Codes for units have fewer values than bands do."""
    older = cells[~ages.isin(["0", "0.0", "<1"])].fillna("")
    is_band = _follows(older, ages) and (older.nunique() > 3 or _has_word(name, _AGE_BAND))
    return older.isin(["", "0"]).all() or is_band


def _is_ordinary(name: str, values: pd.Series) -> bool:
    """Whether a column of status says in every row that this is one death of a resident."""
    answers = _NO if _NEGATIVE_STATUS.search(plain(name)) else _YES | {"resident", "residence", "death"}
    return bool(values.isin(answers).all())


def _marks_other_events(values: pd.Series) -> bool:
    return len(values) <= _FEW_VALUES and bool(values.str.fullmatch(_NOT_A_RESIDENTS_DEATH).any())
