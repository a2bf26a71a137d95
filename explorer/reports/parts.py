"""Tables and notes that the state's report and the counties' sheets share."""

from collections.abc import Iterable

import pandas as pd

from estimation.core.strata import GROUP_NAMES
from estimation.geography.areas import names
from explorer.reports.document import Block, Table, Text
from explorer.reports.facts import Facts
from explorer.text import wording


def cell(rows: pd.DataFrame, area: str, signed: bool = False) -> str:
    return wording.cell(rows.loc[area], signed) if area in rows.index else "No estimate"


def footer(facts: Facts) -> str:
    view = facts.level.view
    return (
        f"{wording.warning_prefix(facts.runs)}Life Atlas estimates for {names()[facts.state]}, "
        f"{wording.years(view.period)}"
    )


def warnings(facts: Facts) -> list[Text]:
    lines = [line for own in (facts.level, facts.gap, facts.change) if own for line in own.warnings]
    return [Text(line, "warning") for line in dict.fromkeys(lines)]


def sex_table(facts: Facts, areas: list[str]) -> Table:
    areas = [area for area in areas if area in facts.rows(facts.level.view).index]
    rows = [[wording.SEX_NAMES[sex], *(cell(own, area) for area in areas)] for sex, own in facts.by_sex.items()]
    return Table(["Years (95% interval)", *(names()[area] for area in areas)], rows, [1.6, *[1] * len(areas)])


def group_table(facts: Facts, areas: list[str]) -> Table:
    assert facts.gap
    gaps, view = facts.rows(facts.gap.view), facts.gap.view
    areas = [area for area in areas if area in gaps.index]
    rows = [[GROUP_NAMES[group], *(cell(own, area) for area in areas)] for group, own in facts.by_group.items()]
    label = f"Gap: {wording.SHORT_GROUP_NAMES[str(view.group)]} minus {wording.SHORT_GROUP_NAMES[view.versus]}"
    rows.append([label, *(cell(gaps, area, signed=True) for area in areas)])
    return Table(["Years (95% interval)", *(names()[area] for area in areas)], rows, [1.6, *[1] * len(areas)])


def group_heading(facts: Facts) -> list[Block]:
    assert facts.gap
    own, main = wording.years(facts.gap.view.period), wording.years(facts.level.view.period)
    other_years = [Text(f"The {main} data are not split by race and ethnicity, so these figures are for {own}.")]
    return [Text(f"Race and ethnicity, {own}", "heading"), *other_years * (own != main)]


def flag_notes(tables: Iterable[pd.DataFrame], areas: list[str] | None = None) -> list[Text]:
    """For the tables' rows, or for those of some areas."""
    rows = pd.concat(tables)
    return [Text(note, "note") for note in wording.mark_notes(rows[rows.index.isin(areas)] if areas else rows)]
