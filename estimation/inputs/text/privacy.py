"""Keeping what a file says about one person, and its counts of 1 to 9, out of our messages."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from estimation.core.errors import InputError
from estimation.geography.areas import names
from estimation.inputs.rows.source import MOST_HIDDEN
from estimation.inputs.text.columns import find_roles, plain
from estimation.inputs.text.table import TextTable
from estimation.inputs.text.values import NAME_THE_COUNTY, BadCell

RECORD_NUMBER = "(certificate|record|statefile|death)(id|no|number)"
OF_ONE_DEATH = re.compile(f"dateofdeath|deathdate|dod|ageatdeath|{RECORD_NUMBER}")
_OF_ONE_PERSON = re.compile(r"(first|last|middle|full|sur|given|family)name|decedent.*|ssn|dob|dateofbirth|birthdate")
# Too short for a Social Security or telephone number, and with no letters.
_SAFE_TO_QUOTE = re.compile(r"[\d/.+-]{0,8}")
_NEARLY_ALL = 0.9
_SMALL_NUMBER = re.compile(r"(?<![\d.,])0*[1-9](?!\d)")


def is_about_people(table: TextTable) -> bool:
    """Say whether its rows may be single people, even if it is too damaged to be read as a list of deaths."""
    header = [plain(name) for name in table.cells]
    roles = find_roles(table.cells.columns)
    if any(map(_OF_ONE_PERSON.fullmatch, header)):
        return True
    of_one_death = set(filter(OF_ONE_DEATH.fullmatch, header))
    if "deaths" not in roles:
        return bool(of_one_death) and "population" not in roles
    # Tables of counts also use the name age_at_death.
    return bool(of_one_death - {"ageatdeath"} or share_of_ones(table, roles["deaths"]) > _NEARLY_ALL)


def share_of_ones(table: TextTable, name: str) -> float:
    """Return the share of a column's cells that say 1. Unlike `TextTable.column`, it accepts a damaged table."""
    return table.cells.loc[:, table.cells.columns == name].isin(["1", "1.0"]).mean(axis=None)


def without_names(table: TextTable) -> TextTable:
    """Among people, a column called `name` is the person's and not the county's, and must go no further."""
    return replace(table, cells=table.cells.loc[:, [plain(name) != "name" for name in table.cells]])


@contextmanager
def discreet_errors(table: TextTable) -> Iterator[None]:
    """Refusals inside give the line and column of a bad cell, but quote it only where that discloses nothing."""
    try:
        yield
    except BadCell as error:
        is_count = error.column == find_roles(table.cells.columns).get("deaths")
        is_small_count = is_count and _SMALL_NUMBER.search(error.text)
        # A stray separator can move a name into any column.
        may_be_personal = is_about_people(table) and not _SAFE_TO_QUOTE.fullmatch(error.text)
        if is_small_count or may_be_personal:
            raise error.unquoted() from None
        raise


def refuse_rare_names(rows: pd.DataFrame, file: str) -> None:
    """Among people, an unknown place with few deaths is a misspelling, or a person's name in the wrong column."""
    named = rows[~rows["area"].isin(names()) & rows["area"].str.contains(r"[^\W\d]") & (rows["line"] > 0)]
    deaths = named.groupby(["area", "group"])["least"].sum().groupby("area").max()
    rare = named[named["area"].map(deaths) <= MOST_HIDDEN]
    if len(rare):
        raise InputError(
            "The row's county is not one that Life Atlas can identify.", NAME_THE_COUNTY, file, rare["line"].min()
        )
