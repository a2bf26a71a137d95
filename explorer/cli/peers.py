"""The command that sets a place beside the counties most like it, or beside its neighbors."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import typer

from estimation.analysis.comparison import rows_for, view_of
from estimation.analysis.peers import neighbors_of, peers_of
from estimation.analysis.percentiles import percentile
from estimation.analysis.profiles import units_of
from estimation.analysis.queries import Answer, query
from estimation.analysis.series import code_or_region
from estimation.analysis.view import View
from estimation.core.errors import InputError, some, unknown_name
from estimation.geography.areas import counties, names
from estimation.store.store import Store
from explorer.cli.common import explain_flags, print_table
from explorer.cli.flags import viewing
from explorer.cli.terminal import note
from explorer.render.spreadsheets import rounded
from explorer.text import wording
from explorer.text.peers import SOURCE, traits_table, why_alike
from explorer.text.ranks import percentile_sentence


@viewing
def peers(
    store: Store,
    view: View,
    area: Annotated[str, typer.Option(help="A county's code, or which of several --regions.")] = "",
    neighbors: Annotated[bool, typer.Option("--neighbors", help="The counties that border it, instead.")] = False,
    traits: Annotated[bool, typer.Option("--traits", help="Print what they are compared on, instead.")] = False,
) -> None:
    """Print a place and the ten counties most like it as CSV, and say why they are alike."""
    area, answer = _place(store, view, area)
    name = wording.place_name(area)
    members = answer.members[[area]].tolist()
    others = _others(name, members, view.peers, neighbors)
    note(*why_alike(name, members, others))
    if traits:
        note(SOURCE)
        print_table(traits_table(name, members, others))
        return
    view = answer.view
    table = rows_for(store, view, [area, *others])
    runs = " and ".join(run.name for run in answer.runs)
    note(f"{wording.title(answer)}. {wording.who(view)} · {wording.SEX_NAMES[str(view.sex)]}. From {runs}.")
    with suppress(InputError):  # A gap, a change or a direct estimate has no percentile.
        if placed := percentile_sentence(view, percentile(store, view, area)):
            note(f"{name}: {placed}")
    if lacking := [names()[county] for county in others if county not in table.index]:
        note(f"Left out, since {runs} has no estimate: {some(lacking, len(lacking))}.")
    if view.against == "peers" and not view.peers:
        note("Each row is set against its own ten peers, which differ from row to row.")
    note(*answer.notes)
    explain_flags(table)
    print_table(rounded(table.reset_index()), "%.3f")


def _others(name: str, members: list[str], listed: tuple[str, ...] | None, neighbors: bool) -> tuple[str, ...]:
    if listed and neighbors:
        raise InputError("--peers and --neighbors each choose the counties.", "Leave out one of them.")
    if own := [names()[county] for county in listed or () if units_of([county])[0] in units_of(members)]:
        raise InputError(f"{own[0]} is counted within {name}, so it cannot be its peer.", "Take it out of --peers.")
    others = listed or (neighbors_of(members) if neighbors else peers_of(members))
    if not others:
        raise InputError(f"No county borders {name}.", "Leave out --neighbors.")
    return others


def _place(store: Store, view: View, area: str) -> tuple[str, Answer]:
    """Find the county's code or the region's name, and the smallest answer that has its row."""
    if not area and not view.regions:
        raise InputError("No place is named.", "Add --area with a county's code, such as --area 39145.")
    area = area and code_or_region(area, view)
    if view.level not in (None, "county") or (area in names() and area not in counties().index):
        raise InputError("Only counties and regions have peers.", "Give a county's five-digit code, and no --level.")
    answer = query(store, view_of(replace(view, level="county"), area))
    rows = answer.units.index
    if not area and len(rows) > 1:
        raise InputError("There are several regions.", f"Add --area with one of: {some(rows, 20)}.")
    if area in names() and area not in rows:
        raise InputError(f"The run {answer.view.run} has no estimate for {names()[area]}.", "See `life-atlas runs`.")
    if area and area not in rows:
        raise unknown_name("region", area, rows)
    return area or rows[0], answer
