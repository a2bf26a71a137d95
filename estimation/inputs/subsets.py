"""Signs that a table with no WONDER footer holds only some of the deaths of residents."""

import re

from estimation.errors import shortened
from estimation.inputs.columns import ROLES, plain
from estimation.inputs.text import TextTable

CAUSE_COLUMN = re.compile(r"cause|icd|(\b|_)u?cod\b", re.IGNORECASE)
EVERY_VALUE = r"(?i)all|all.causes?( of death)?|all (months|places|deaths)|total"
"""What a column says in a row that it does not limit."""
BY_OCCURRENCE = "by place of occurrence, not of residence"
_SPLITTING_COLUMN = re.compile(r"month|quarter|week|placeofdeath|deathplace|manner|intent|diagnos|educat|marital")
_MONTH = r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?)"
_TO = r"\.?( \d+,?)* ?(-|–|to|through) ?"
# What the words show, and the words that take it back.
_SIGNS = {
    BY_OCCURRENCE: (r"occurrence", r"\bresiden"),
    "one cause of death only, or a few": (
        r"\b(cancer|neoplasm|heart|circulatory|cardiovascular|respiratory|stroke|diabetes|covid|influenza|overdose|drug"
        r"|opioid|alcohol|suicide|homicide|firearm|injur|accident)|icd.*\b[a-y]\d\d\b",
        r"all.cause",
    ),
    "only some months": (
        rf"\b{_MONTH}{_TO}({_MONTH}|dec(ember)?)\b|\bthrough {_MONTH}\b|\b(quarter|ytd|year.to.date|partial year)\b",
        rf"\bjan(uary)?{_TO}dec",
    ),
}


def limiting_columns(table: TextTable) -> list[str]:
    """A column such as `cause` or `month` limits the deaths unless it says `All` throughout."""
    found = []
    for name, cells in table.cells.items():
        splits = CAUSE_COLUMN.search(name) or _SPLITTING_COLUMN.search(plain(name)) or plain(name) in ROLES["date"]
        if "occur" in plain(name):
            found.append(f"{BY_OCCURRENCE} (column '{name}')")
        elif splits and plain(name) not in ROLES["deaths"] and not cells.dropna().str.fullmatch(EVERY_VALUE).all():
            found.append(f"it has a column '{name}'")
    return found


def limiting_remarks(table: TextTable) -> list[str]:
    """What a title or a footnote gives away."""
    everything = " ".join(table.remarks.values()).lower()
    return [
        f"{meaning}, to judge by line {line} ('{shortened(text)}'; delete the line if that is not so)"
        for meaning, (sign, denial) in _SIGNS.items()
        for line, text in table.remarks.items()
        if re.search(sign, text.lower()) and not re.search(denial, everything)
    ]
