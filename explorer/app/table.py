"""The sortable table under a figure."""

from contextlib import suppress
from typing import Any

import pandas as pd
import panel as pn
from bokeh.models import NumberFormatter

from estimation.analysis import ranks
from estimation.core.errors import InputError
from estimation.core.flags import is_doubtful
from estimation.core.rounding import three_figures
from explorer.app.state import ViewState
from explorer.app.widgets import STYLES, WIDE, button, column, flow, select, text
from explorer.text import wording
from explorer.text.templates import render

_PAGE = 12
_ROW, _INTERVAL = "row", "95% interval"
_EXTRAS = {"width": "Width", "start": "From", "end": "To"}
_MEASURES = {"level": "Years", "gap": "Gap", "change": "Change", "gap-change": "Change in gap"}
_WHOLE = ("People", "Rank")
_SHORT_NAMES = wording.SHORT_GROUP_NAMES | {"aian": "American Indian", "api": "Asian, Pacific", "latino": "Latino"}


class ViewTable:
    """The server sorts and turns the pages, so a change of view sends a dozen rows and not three thousand."""

    def __init__(self, state: ViewState) -> None:
        self._state, self._caption, self._position = state, text(), text(align="center", sizing_mode=None, width=170)
        self._rows, self._first = pd.DataFrame({_ROW: []}), 0
        self._grid, self._columns = self._new_grid(), tuple[str, ...]()
        # A heading can be clicked, but not reached by keyboard.
        self._sort = select("Sort by", self._sort_by, width=230)
        self._back, self._on = (
            button(label, lambda step=step: self._turn_to(self._first + step), align="end")  # type: ignore[misc]
            for label, step in [("Previous", -_PAGE), ("Next", _PAGE)]
        )
        self.layout = column(self._caption, self._grid, flow(self._sort.widget, self._back, self._on, self._position))

    def _new_grid(self) -> pn.widgets.Tabulator:
        """For the present columns. Tabulator fails if its columns change while it is drawing them."""
        signed, numbers = self._state.view.measure != "level", self._rows.select_dtypes("number").columns
        formatters: dict[str, Any] = {name: {"type": "plaintext"} for name in self._rows}
        for name in numbers:
            pattern = "0,0" if name in _WHOLE else "+0.0" if signed and name not in _EXTRAS.values() else "0.0"
            formatters[name] = NumberFormatter(format=pattern, nan_format=" ", text_align="right")
        grid = pn.widgets.Tabulator(
            self._rows.iloc[:0],
            **{"disabled": True, "show_index": False, "pagination": None, "theme": "simple"},
            formatters=formatters,
            hidden_columns=[_ROW],
            sortable={_INTERVAL: False},
            layout="fit_data_stretch",
            configuration={"columnDefaults": {"resizable": False}, "renderVertical": "basic"},
            stylesheets=[STYLES],
            css_classes=["view-table"],
            **WIDE,
        )
        grid.on_click(lambda event: self._state.pick_row(grid.value[_ROW].iloc[event.row]))
        grid.param.watch(lambda _: self._turn_to(0), "sorters")
        return grid

    def _sort_by(self, choice: tuple[str, ...]) -> None:
        self._grid.sorters = [{"field": choice[0], "dir": choice[1]}] if choice else []

    def _sorted(self) -> pd.DataFrame:
        for sorter in self._grid.sorters:
            if sorter["field"] in self._rows:
                return self._rows.sort_values(sorter["field"], ascending=sorter["dir"] == "asc", kind="stable")
        return self._rows

    def _interval(self, limits: tuple[float, float]) -> str:
        return "Not shown" if pd.isna(limits[0]) else wording.interval(*limits, self._state.view.measure != "level")

    def _turn_to(self, first: int) -> None:
        page = self._sorted().iloc[first : first + _PAGE].reset_index(drop=True)
        if _INTERVAL in page:
            page[_INTERVAL] = page[_INTERVAL].map(self._interval).astype(str)
        picked = page.index[page[_ROW] == self._state.row_of(self._state.area)].tolist()
        self._first = first
        self._grid.value = page
        self._grid.selection = picked
        self._back.disabled, self._on.disabled = first == 0, first + _PAGE >= len(self._rows)
        self._position.object = (
            f'<p style="margin-top: 26px">{first + 1:,} to {first + len(page):,} of {len(self._rows):,}</p>'
        )
        numbers = self._rows.select_dtypes("number").columns
        orders = {
            f"{name}, {words} first": (name, way)
            for name in numbers
            for words, way in [("highest", "desc"), ("lowest", "asc")]
        }
        chosen = next(((sorter["field"], sorter["dir"]) for sorter in self._grid.sorters), None)
        self._sort.show(chosen if chosen in orders.values() else (), {"Place": (), **orders})

    def show(self, table: pd.DataFrame) -> pd.DataFrame:
        """Returns the table, with ranks if the view is small enough for them to mean something."""
        view, by_group = self._state.view, table["group"].nunique() > 1
        if not by_group and (view.state or view.regions or view.level == "state"):
            with suppress(InputError):  # The run may have no draws at this age.
                table = table.join(ranks.ranked(self._state.store, view).table[ranks.COLUMNS])
        self._rows = (self._by_group(table) if by_group else self._plain(table)).round(1)
        if (columns := (view.measure, *self._rows)) != self._columns:
            self._columns, self._grid = columns, self._new_grid()
        self._caption.object = render("table_caption", by_group=by_group, ranked="rank" in table)
        self.mark()
        if self.layout[1] is not self._grid:
            self.layout[1] = self._grid
        return table

    def _plain(self, table: pd.DataFrame) -> pd.DataFrame:
        view = self._state.view
        cases = pd.Series(zip(table["mask"].tolist(), table["flags"].tolist(), strict=True), table.index)
        notes = {
            (mask, flags): wording.why_hidden(view, mask, flags) or wording.flag_names(flags).capitalize()
            for mask, flags in set(cases)
        }
        # Put in words a page at a time, which is far quicker.
        limits = pd.Series(zip(table["lower"].tolist(), table["upper"].tolist(), strict=True), table.index)
        columns: dict[str, Any] = {
            _ROW: table["area"],
            view.area_kind.title(): table["name"],
            _MEASURES[view.measure].replace("Years", "Years" if view.outcome == "life-expectancy" else "Rate"): table[
                "estimate"
            ],
            _INTERVAL: limits,
            **{label: table[name] for name, label in _EXTRAS.items() if name in table},
        }
        if "rank" in table:
            span = table["rank_lower"].astype(str) + " to " + table["rank_upper"].astype(str)
            parents = set(table["compared_with"]) - {""}
            columns |= {"Rank": table["rank"].astype(float), "Could be": span.where(table["rank"].notna(), "")}
            if parents:
                against = min(parents).replace("United States", "US") if len(parents) == 1 else "its state"
                columns[f"Against {against}"] = table["standing"].replace(ranks.SAME, "cannot tell").str.capitalize()
        people = three_figures(table["population"].to_numpy())
        return pd.DataFrame(columns | {"People": people, "Note": cases.map(notes.get)})

    def _by_group(self, table: pd.DataFrame) -> pd.DataFrame:
        estimates = table.pivot(index=["area", "name"], columns="group", values="estimate")[table["group"].unique()]
        labels = {"area": _ROW, "name": self._state.view.area_kind.title(), **_SHORT_NAMES}
        flagged = table[(table["mask"] == "") & is_doubtful(table)]
        groups = (flagged["group"].map(_SHORT_NAMES).astype(str) + "; ").groupby(flagged["area"]).sum()
        care = "Use with care: " + groups.astype(str).str.removesuffix("; ")
        rows = estimates.reset_index().rename_axis(columns=None)
        return rows.assign(Note=rows["area"].map(care).fillna("")).rename(columns=labels)

    def mark(self) -> None:
        """Turn to the picked area's page."""
        found = (self._sorted()[_ROW] == self._state.row_of(self._state.area)).to_numpy().nonzero()[0]
        self._turn_to(int(found[0]) // _PAGE * _PAGE if len(found) else 0)

    def clear(self) -> None:
        self._rows = self._rows.iloc[:0]
        self._turn_to(0)
