"""The sortable table under a figure."""

from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import panel as pn
from bokeh.models import NumberFormatter

from estimation.analysis import ranks, standings
from estimation.analysis.notes import on_infants
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.flags import is_doubtful
from estimation.core.rounding import three_figures
from explorer.app.state import ViewState
from explorer.app.turns import act, aside
from explorer.app.widgets import STYLES, WIDE, button, column, flow, select, text
from explorer.text import wording
from explorer.text.templates import render

_PAGE_SIZE = 12
# A hidden column, with the area or region that a click on the row picks.
_ROW = "row"
_INTERVAL = "95% interval"
_EXTRAS = {"width": "Width", "start": "From", "end": "To"}
_MEASURES = {"gap": "Gap", "change": "Change", "gap-change": "Change in gap"}
_WHOLE = ("People", "Rank")
_SHORT_NAMES = wording.SHORT_GROUP_NAMES | {"aian": "American Indian", "api": "Asian, Pacific", "latino": "Latino"}


class ViewTable:
    """The server sorts and turns the pages, so a change of view sends a dozen rows and not three thousand.

    Tabulator's own remote paging sends as little (2 kB a change), but Panel builds every such table on its first page.
    Opened at a picked county, from a link or with new columns, it shows that county's page as page 1, and no selection.
    """

    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._rows = pd.DataFrame({_ROW: []})
        self._columns: tuple[str | int, ...] = ()
        self._page = 0
        self._caption = text()
        self._grid = self._new_grid()
        # A heading can be clicked, but not reached by keyboard.
        self._sort = select("Sort by", self._sort_by, width=230)
        self._previous = button("Previous", lambda: self._turn_to(self._page - 1), align="end")
        self._next = button("Next", lambda: self._turn_to(self._page + 1), align="end")
        self._position = text(align="center", sizing_mode=None, width=170)
        controls = flow(self._sort.widget, self._previous, self._next, self._position)
        self.layout = column(self._caption, self._grid, controls)

    def show(self, table: pd.DataFrame) -> pd.DataFrame:
        """Show the table, and return it: with ranks, if the view is small enough for them to mean something."""
        view = self._state.view
        by_group = table["group"].nunique() > 1
        is_projected = on_infants(self._state.answer.coded_notes)
        if not (by_group or is_projected) and (view.state or view.regions or view.level == "state"):
            with suppress(InputError):  # The run may have no draws at this age.
                added = aside(ranks.ranked, self._state.store, view).table[ranks.COLUMNS]
                table = table.drop(columns=standings.COLUMNS, errors="ignore").join(added)
        rows = self._by_group(table) if by_group else self._plain(table)
        self._rows = rows.round(view.quantity.decimals)
        columns = (view.measure, view.quantity.decimals, *rows.columns)
        if columns != self._columns:
            # Tabulator fails if its columns change while it is drawing them.
            self._columns = columns
            self._grid = self._new_grid()
        self._caption.object = render(
            "table_caption", view=view, by_group=by_group, ranked="rank" in table, shared=view.is_set_against_state
        )
        self.mark()
        if self.layout[1] is not self._grid:
            self.layout[1] = self._grid
        return table

    def mark(self) -> None:
        """Turn to the picked area's page, or else to the first."""
        is_picked = self._is_picked(self._sorted())
        self._turn_to(int(is_picked.argmax()) // _PAGE_SIZE if is_picked.any() else 0)

    def clear(self) -> None:
        self._rows = self._rows.iloc[:0]
        self._turn_to(0)

    def _is_picked(self, rows: pd.DataFrame) -> pd.Series:
        return rows[_ROW] == self._state.row_of(self._state.area)

    def _sorted(self) -> pd.DataFrame:
        for sorter in self._grid.sorters:
            if sorter["field"] in self._rows:
                return self._rows.sort_values(sorter["field"], ascending=sorter["dir"] == "asc", kind="stable")
        return self._rows

    def _turn_to(self, page: int) -> None:
        self._page = page
        first = page * _PAGE_SIZE
        rows = self._sorted().iloc[first : first + _PAGE_SIZE].reset_index(drop=True)
        if _INTERVAL in rows:
            rows[_INTERVAL] = rows[_INTERVAL].map(self._interval_in_words).astype(str)
        self._grid.value = rows
        self._grid.selection = rows.index[self._is_picked(rows)].tolist()
        last = first + len(rows)
        self._previous.disabled = page == 0
        self._next.disabled = last >= len(self._rows)
        self._position.object = f'<p style="margin-top: 26px">{first + 1:,} to {last:,} of {len(self._rows):,}</p>'
        self._show_order()

    def _interval_in_words(self, interval: tuple[float, float]) -> str:
        lower, upper = interval
        if pd.isna(lower):
            return "Not shown"
        view = self._state.view
        return wording.interval(lower, upper, view.is_signed, view.quantity.decimals)

    def _new_grid(self) -> pn.widgets.Tabulator:
        rows = self._rows.iloc[:0]
        formatters: dict[str, Any] = {name: {"type": "plaintext"} for name in rows}
        for name in rows.select_dtypes("number"):
            formatters[name] = NumberFormatter(format=self._number_format(name), nan_format=" ", text_align="right")
        grid = pn.widgets.Tabulator(
            rows,
            pagination=None,
            disabled=True,
            show_index=False,
            theme="simple",
            formatters=formatters,
            hidden_columns=[_ROW],
            sortable={_INTERVAL: False},
            layout="fit_data_stretch",
            configuration={"columnDefaults": {"resizable": False}, "renderVertical": "basic"},
            stylesheets=[STYLES],
            css_classes=["view-table"],
            **WIDE,
        )
        grid.on_click(lambda event: act(partial(self._state.pick_row, grid.value[_ROW].iloc[event.row])))
        grid.param.watch(lambda _: self._turn_to(0), "sorters")
        return grid

    def _number_format(self, heading: str) -> str:
        if heading in _WHOLE:
            return "0,0"
        view = self._state.view
        sign = "+" if view.is_signed and heading not in _EXTRAS.values() else ""
        return f"{sign}0,{0:.{view.quantity.decimals}f}"

    def _sort_by(self, choice: tuple[str, ...]) -> None:
        """`choice` is a heading and a direction, or is empty for the order of places."""
        self._grid.sorters = [{"field": choice[0], "dir": choice[1]}] if choice else []

    def _show_order(self) -> None:
        orders: dict[str, tuple[str, ...]] = {"Place": ()}
        for name in self._rows.select_dtypes("number"):
            orders[f"{name}, highest first"] = (name, "desc")
            orders[f"{name}, lowest first"] = (name, "asc")
        sorters = self._grid.sorters
        chosen = (sorters[0]["field"], sorters[0]["dir"]) if sorters else ()
        self._sort.show(chosen if chosen in orders.values() else (), orders)

    def _plain(self, table: pd.DataFrame) -> pd.DataFrame:
        view = self._state.view
        # Thousands of rows share a few notes, and each is put in words once.
        cautions = list(zip(table["mask"].tolist(), table["flags"].tolist(), strict=True))
        notes = {
            (mask, flags): wording.why_hidden(view, mask, flags)
            or wording.capitalized(wording.flag_names(wording.worth_a_tip(flags)))
            for mask, flags in set(cautions)
        }
        # These are put in words a page at a time, which is quicker.
        intervals = pd.Series(zip(table["lower"].tolist(), table["upper"].tolist(), strict=True), table.index)
        columns: dict[str, Any] = {
            _ROW: table["area"],
            view.area_kind.title(): table["name"],
            _heading(view): table["estimate"],
            _INTERVAL: intervals,
            **{label: table[name] for name, label in _EXTRAS.items() if name in table},
        }
        if "recovery" in table:
            columns[f"Back to {wording.years(view.since)}?"] = table["recovery"]
        if "rank" in table:
            columns |= _rank_columns(table)
        if view.is_set_against_state:
            columns["Less its state's"] = table["difference"]
        if "standing" in table:
            columns |= _standing_column(table)
        columns["People"] = three_figures(table["population"].to_numpy())
        columns["Note"] = [notes[caution] for caution in cautions]
        return pd.DataFrame(columns)

    def _by_group(self, table: pd.DataFrame) -> pd.DataFrame:
        estimates = table.pivot(index=["area", "name"], columns="group", values="estimate")
        rows = estimates[table["group"].unique()].reset_index().rename_axis(columns=None)
        doubtful = table[(table["mask"] == "") & is_doubtful(table)]
        groups = doubtful["group"].map(_SHORT_NAMES).groupby(doubtful["area"]).agg("; ".join)
        notes = "Use with care: " + groups.astype(str)
        rows["Note"] = rows["area"].map(notes).fillna("")
        return rows.rename(columns={"area": _ROW, "name": self._state.view.area_kind.title(), **_SHORT_NAMES})


def _heading(view: View) -> str:
    return _MEASURES[view.measure] if view.is_difference and not view.quantity.is_excess else view.quantity.heading


def _rank_columns(table: pd.DataFrame) -> dict[str, pd.Series]:
    interval = table["rank_lower"].astype(str) + " to " + table["rank_upper"].astype(str)
    return {"Rank": table["rank"].astype(float), "Could be": interval.where(table["rank"].notna(), "")}


def _standing_column(table: pd.DataFrame) -> dict[str, pd.Series]:
    parents = set(table["compared_with"]) - {""}
    if not parents:
        return {}
    against = parents.pop().replace("United States", "US") if len(parents) == 1 else "its state"
    return {f"Against {against}": table["standing"].replace(standings.SAME, "cannot tell").str.capitalize()}
