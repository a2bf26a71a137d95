"""The picked area: its figure, its flags, its life table, and what can be done with it."""

from typing import Any

import pandas as pd

from estimation.analysis.queries import Answer, county_life_table
from estimation.core.flags import FLAGS
from estimation.core.strata import STANDARD_AGES, bands_from
from estimation.geography.areas import names
from explorer.app.state import ViewState
from explorer.app.widgets import button, column, flow, text
from explorer.text import wording
from explorer.text.findings import clear_sign
from explorer.text.templates import render


def life_table_rows(table: pd.DataFrame | None) -> list[dict[str, Any]] | None:
    if table is None:
        return None
    return table.fillna(0).assign(band=list(map(str, bands_from(STANDARD_AGES)))).to_dict("records")


def _levels(answer: Answer, row: str) -> list[tuple[str, float]]:
    """Label the levels that one row's difference is made of."""
    view = answer.view
    groups = [str(view.group), view.versus] if view.is_gap else [str(view.group)]
    periods = [view.period, view.since] if view.is_change else [view.period]
    labels = [f"{wording.SHORT_GROUP_NAMES[group]}, {wording.years(period)}" for group in groups for period in periods]
    return [(label, side["estimate"][row]) for label, side in zip(labels, answer.sides, strict=True)]


class AreaCard:
    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._summary = text()
        self._details = text()
        self._zoom = button(
            "Zoom",
            lambda: state.choose(state=None if state.view.state else str(state.area)[:2], level="county"),
            margin=4,
        )
        self._compare = button("Compare", self._add_to_comparison, main=True, margin=4)
        refit = button("Refit its state", lambda: setattr(state, "tab", "refit"), margin=4)
        self._actions = flow(self._compare, self._zoom, refit, margin=(0, 6))
        look = {"border": "1px solid #d5dae0", "border-radius": "6px", "padding": "10px 2px"}
        self.layout = column(
            self._summary, self._actions, self._details, margin=(5, 10), styles=look, css_classes=["area"]
        )

    def _add_to_comparison(self) -> None:
        state = self._state
        if state.view.regions:
            state.compare_region(str(state.row_of(state.area)))
        else:
            state.compare(str(state.row_of(state.area)))
        state.tab = "compare"

    def show(self) -> None:
        state = self._state
        view = state.view
        picked = state.row_of(state.area)
        self._actions.visible = picked is not None
        if picked is None:
            self._summary.object = render("no_area", kind=view.area_kind)
            self._details.object = ""
            return
        row = state.answer.table.set_index("area").loc[picked]
        self._summary.object = render(
            "area",
            row=row.to_dict(),
            view=view,
            clear=clear_sign(row) != 0,
            levels=_levels(state.answer, picked) if view.is_difference else [],
            reason=wording.why_hidden(view, row["mask"], row["flags"]),
            flags=[FLAGS[flag] for flag in row["flags"].split(";") if flag],
        )
        has_table = view.is_life_expectancy and not (view.is_difference or view.regions or row["mask"])
        table = life_table_rows(county_life_table(state.store, view, picked)) if has_table else None
        self._details.object = render("life_table", table=table, view=view) if has_table else ""
        # A region that is named like a county's code could not be told from that county.
        self._compare.visible = not (view.regions and picked in names())
        self._zoom.label = "All states" if view.state else f"Zoom to {names()[str(state.area)[:2]]}"

    def clear(self) -> None:
        self._summary.object = self._details.object = ""
