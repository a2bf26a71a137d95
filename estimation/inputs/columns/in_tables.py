"""Columns of a table of counts that fill no role.

Any of them is suspect: `measure`, `units` or `universe` can each make a count something else.
"""

import re

import pandas as pd

from estimation.core.errors import InputError
from estimation.geography.areas import state_spellings
from estimation.inputs.columns.county_names import could_name
from estimation.inputs.columns.others import FEW_VALUES, SAYS_NO, distinct_values, follows, has_word
from estimation.inputs.columns.subsets import EVERY_VALUE, is_splitting
from estimation.inputs.text.columns import AMOUNT_ROLES, find_roles, plain, role_of, words_of
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import as_typed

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
_SUPPRESSION = re.compile(r"suppress(ed|ion)?|censored|masked|redacted")
_SAYS_HIDDEN = r"^(?:(?:counts?|deaths|data|value) )?(?:suppressed|censored|masked|redacted)"
_NOT_HIDDEN = SAYS_NO | {"f", "none", "not suppressed", "unsuppressed"}


def refuse_unclear_in_table(table: TextTable) -> None:
    """Refuse a column of a table of counts that may select, divide or rescale what is counted."""
    roles = find_roles(table.cells.columns)
    labels = [table.column(roles[role]) for role in roles.keys() - AMOUNT_ROLES - {"notes"}]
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
        values = distinct_values(cells)
        is_mark = ~values.isin(_NOT_HIDDEN) if has_word(name, _SUPPRESSION) else values.str.contains(_SAYS_HIDDEN)
        marked = counts[cells.str.lower().isin(values[is_mark])].dropna()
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
    return name in rates and not all(has_word(other, _KIND_OF_FIGURE) for other in rates)


def _names_the_place(cells: pd.Series, table: TextTable, roles: dict[str, str]) -> bool:
    """Say whether each row gives the name of the county whose code it has, or of that county's state."""
    if "county_code" not in roles:
        return False
    pairs = pd.DataFrame({"name": cells, "code": table.column(roles["county_code"])}).dropna().drop_duplicates()
    coded = [(name, as_typed(code).zfill(5)) for name, code in pairs.itertuples(index=False) if name]
    return bool(coded) and all(
        could_name(name, code) or state_spellings().get(name.lower()) == code[:2] for name, code in coded
    )


def _dates_a_midyear_estimate(name: str, cells: pd.Series) -> bool:
    """The US Mortality DataBase's populations give the day and the month that they are for."""
    return plain(name) == "day" or (
        plain(name) == "month" and bool(distinct_values(cells).str.fullmatch("0?7|july?").all())
    )


def _is_harmless_by_name(name: str, roles: dict[str, str]) -> bool:
    if has_word(name, _KIND_OF_FIGURE):
        return False
    is_code_of_role = role_of(re.sub(r"(code|id|name|label|desc|description|order)$", "", plain(name))) in roles
    return is_code_of_role or any(has_word(name, words) for words in (_DERIVED, _PROVENANCE, _OF_A_PLACE))


def _is_harmless_by_content(name: str, cells: pd.Series, labels: list[pd.Series]) -> bool:
    """Accept a column that says 'All' throughout, is another figure or a row's number, or only describes a label."""
    values = distinct_values(cells)
    if len(values) <= 1 and all(map(_MEANS_NO_CHANGE.fullmatch, values)):
        return True
    if has_word(name, _KIND_OF_FIGURE):
        return False
    is_numeric = pd.to_numeric(values.str.replace(r"[,%$ ]", "", regex=True), errors="coerce").notna().mean() > 0.5
    if is_numeric and (len(values) > FEW_VALUES or {"deaths", "births"} & set(words_of(name))):
        return True
    return len(values) > 1 and (len(values) == len(cells) or any(follows(cells, label) for label in labels))
