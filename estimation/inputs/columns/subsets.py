"""Signs that a table with no WONDER footer holds only some of the deaths of residents."""

import re

import pandas as pd

from estimation.inputs.text.columns import ROLES, plain, role_of
from estimation.inputs.text.table import TextTable

CAUSE_COLUMN = re.compile(r"cause|icd|(\b|_)u?cod\b", re.IGNORECASE)
EVERY_VALUE = r"(?i)all|all.causes?( of death| \(total\))?|all (months|places|deaths)|total"
"""What a column says in a row that it does not limit."""
BY_OCCURRENCE = "by place of occurrence, not of residence"
_SPLITTING_COLUMN = re.compile(r"month|quarter|week|placeofdeath|deathplace|manner|intent|diagnos|educat|marital")
_PLACE_OF_DEATH = re.compile(r"occur|(county|cnty|state|fips)(of)?(death|occ)|(death|occ)(county|cnty|state|fips)")
_FEWEST_TO_JUDGE, _MOST_REMARKS = 30, 30
_MONTH = r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?)"
_TO = r"\.?( \d+,?)* ?(-|–|to|through) ?"
# What the words show, and the words that take it back.
_SIGNS = {
    BY_OCCURRENCE: (r"occurr?[ea]nce|(county|place) of death", r"\bresiden"),
    "one cause of death only, or a few": (
        r"\b(cancer|neoplasm|heart\b|circulatory|cardiovascular|respiratory|stroke|diabetes|covid|influenza|overdose|drug"
        r"|opioid|alcohol|suicide|homicide|firearm|injur|accident)|icd.*\b[a-y]\d\d\b",
        r"all.cause",
    ),
    "only some months": (
        rf"\b{_MONTH}{_TO}({_MONTH}|dec(ember)?)\b|\bthrough {_MONTH}\b|\b(quarter|ytd|year.to.date|partial year)\b"
        r"|^(partial|incomplete)$",
        rf"\bjan(uary)?{_TO}dec",
    ),
}


def is_place_of_death(name: str) -> bool:
    return bool(_PLACE_OF_DEATH.search(plain(name)))


def is_splitting(name: str) -> bool:
    """Whether a column's name shows that it divides deaths by something other than who died and in what year."""
    splits = CAUSE_COLUMN.search(name) or _SPLITTING_COLUMN.search(plain(name)) or plain(name) in ROLES["date"]
    return bool(splits or is_place_of_death(name)) and plain(name) not in ROLES["deaths"]


def limiting_columns(table: TextTable) -> list[str]:
    """A column such as `cause` or `month` limits the deaths unless it says `All` throughout. Any other may say so."""
    found = []
    for name, cells in table.cells.items():
        if is_place_of_death(name):
            found.append(f"{BY_OCCURRENCE} (column '{name}')")
        elif is_splitting(name):
            found += [f"it has a column '{name}'"] * (not cells.dropna().str.fullmatch(EVERY_VALUE).all())
        elif role_of(name) in ("", "notes"):
            found += _limiting_values(cells)
    return found


def is_split_by_cause(limit: str) -> bool:
    """Whether a limit says only that the deaths are given for each of several causes."""
    return limit.startswith(("split by", "it has a column")) and bool(CAUSE_COLUMN.search(limit))


def limiting_constants(table: TextTable) -> list[str]:
    """In a list of deaths, a column that says the same of every death may show how they were selected."""
    found = []
    for name, cells in table.cells.items():
        if len(cells) < _FEWEST_TO_JUDGE or role_of(name) or CAUSE_COLUMN.search(name) or is_place_of_death(name):
            continue
        if cells.nunique() == 1 and not re.fullmatch(f"{EVERY_VALUE}|", cells.dropna().iloc[0]):
            found += [f"only one value of column '{name}'"] if is_splitting(name) else _limiting_values(cells)
    return found


def _limiting_values(cells: pd.Series) -> list[str]:
    values = cells.dropna().drop_duplicates().str.lower()[:_MOST_REMARKS]
    return [
        f"{meaning}, to judge by column '{cells.name}'"
        for meaning, (sign, denial) in _SIGNS.items()
        if any(re.search(sign, value) and not re.search(denial, value) for value in values)
    ]


def limiting_remarks(table: TextTable) -> list[str]:
    """What a title or a footnote gives away. It is not quoted, since it may name a person or give a small count."""
    everything = " ".join(table.remarks.values()).lower()
    return [
        f"{meaning}, to judge by line {line} (delete the line if that is not so)"
        for meaning, (sign, denial) in _SIGNS.items()
        for line, text in table.remarks.items()
        if re.search(sign, text.lower()) and not re.search(denial, everything)
    ]
