"""Reads a user's misclassification ratios by census region and by co-ethnic density."""

from pathlib import Path
from typing import Any

import pandas as pd

from estimation.core.errors import InputError
from estimation.core.strata import bridged
from estimation.inputs.text.columns import header_with
from estimation.inputs.text.table import read_text_table
from estimation.inputs.text.values import parse_choice, parse_column, parse_numbers, parse_race

LEVELS = {"overall": ["all"], "region": ["northeast", "midwest", "south", "west"], "coethnic": ["high", "low"]}
_NAMES_OF_ERRORS = ("se", "standarderror", "stderror", "stderr")


def read_place_ratios(path: Path) -> pd.DataFrame:
    """Read a table with the columns group, facet (overall, region or coethnic), level, ratio and se."""
    header = header_with(["group"], ["facet"], ["level"], ["ratio"], _NAMES_OF_ERRORS)
    text = read_text_table(path, header).without_remarks()
    facets = {facet: facet for facet in LEVELS}
    table = pd.DataFrame(
        {
            "group": parse_column(text.column("group"), parse_race, text.file).map(bridged),
            "facet": parse_column(text.column("facet"), lambda cell: parse_choice(cell, facets, "facet"), text.file),
            "level": text.column("level").str.lower(),
            "ratio": parse_numbers(text.column("ratio"), text, small=True),
            "se": parse_numbers(text.column(*_NAMES_OF_ERRORS), text, [""], small=True).fillna(0),
        }
    )
    for row in table.itertuples():
        if cause := _fault_in(row, table):
            remedy = f"Give one ratio near 1 for each of: {', '.join(LEVELS[row.facet])}."
            raise InputError(cause, remedy, text.file, row.Index)
    return table.reset_index(drop=True)


def _fault_in(row: Any, table: pd.DataFrame) -> str | None:
    levels_given = table[(table["group"] == row.group) & (table["facet"] == row.facet)]["level"]
    if row.level not in LEVELS[row.facet]:
        return f"'{row.level}' is not a level of {row.facet}."
    if not 0.2 <= row.ratio <= 5:
        return f"A ratio of {row.ratio:g} is not credible."
    if row.se > row.ratio:
        return f"A standard error of {row.se:g} is not credible."
    if row.group in ("all", "unknown"):
        return "Ratios are for one race or for latino."
    if (levels_given == row.level).sum() > 1:
        return "The row is repeated."
    if row.facet == "coethnic" and (len(levels_given) < 2 or row.group not in ("aian", "latino")):
        return "Co-ethnic ratios need both levels, and are for aian or latino."
    return None
