"""The sortable table under a figure."""

from typing import Any

import pandas as pd
import panel as pn

from estimation.analysis import ranks
from estimation.errors import InputError
from estimation.rounding import three_figures
from explorer import wording
from explorer.state import ViewState
from explorer.templates import render
from explorer.widgets import WIDE, column, text

_PAGE = 12
_ROW = "row"
_ONE_DECIMAL = {"type": "money", "precision": 1, "thousand": ""}
_EXTRAS = {"width": "Width", "start": "From", "end": "To"}
_MEASURES = {"level": "Years", "gap": "Gap", "change": "Change", "gap-change": "Change in gap"}


class ViewTable:
    """Pages stay on the server, so a change of view sends a dozen rows and not three thousand."""

    def __init__(self, state: ViewState) -> None:
        self._state, self._caption = state, text()
        self._grid = pn.widgets.Tabulator(
            pd.DataFrame({_ROW: []}),
            **{"pagination": "remote", "page_size": _PAGE, "disabled": True, "show_index": False},
            hidden_columns=[_ROW],
            layout="fit_data_stretch",
            theme="simple",
            configuration={"columnDefaults": {"resizable": False}},
            css_classes=["view-table"],
            **WIDE,
        )
        self._grid.on_click(self._clicked)
        self.layout = column(self._caption, self._grid)

    def _clicked(self, event: Any) -> None:
        self._state.pick_row(self._grid.value[_ROW].iloc[event.row])

    def show(self, table: pd.DataFrame) -> pd.DataFrame:
        """Returns the table, with ranks if the view is small enough for them to mean something."""
        view, by_group = self._state.view, table["group"].nunique() > 1
        if not by_group and (view.state or view.regions or view.level == "state"):
            try:
                table = table.join(ranks.ranked(self._state.store, view).table[ranks.COLUMNS])
            except InputError:  # The run has no draws at this age.
                pass
        frame = self._by_group(table) if by_group else self._plain(table)
        numbers = frame.select_dtypes("float").columns
        formatters = dict.fromkeys(numbers, _ONE_DECIMAL) | {"People": {"type": "money", "precision": 0}}
        self._grid.param.update(
            sorters=[sorter for sorter in self._grid.sorters if sorter["field"] in frame],
            formatters={name: formatters.get(name, {"type": "plaintext"}) for name in frame},
            text_align=dict.fromkeys([*numbers, "People", "Rank"], "right"),
            value=frame.round(1),
        )
        self._caption.object = render("table_caption", by_group=by_group, ranked="rank" in table)
        self.mark()
        return table

    def _plain(self, table: pd.DataFrame) -> pd.DataFrame:
        view, signed = self._state.view, self._state.view.measure != "level"
        shown, reasons = table["mask"] == "", wording.mask_labels(view)
        limits = zip(table["lower"].tolist(), table["upper"].tolist(), shown.tolist(), strict=True)
        flags = table["flags"].map({own: wording.flag_names(own) for own in table["flags"].unique()})
        columns = {
            _ROW: table["area"],
            view.area_kind.title(): table["name"],
            _MEASURES[view.measure]: table["estimate"],
            "95% interval": [wording.interval(low, high, signed) if has else "Masked" for low, high, has in limits],
            **{label: table[name] for name, label in _EXTRAS.items() if name in table},
        }
        if "rank" in table:
            span = table["rank_lower"].astype(str) + " to " + table["rank_upper"].astype(str)
            parent = table["compared_with"].where(table["compared_with"] != "").dropna().unique()
            columns |= {"Rank": table["rank"], "Could be": span.where(shown, "")}
            if len(parent):
                against = parent[0].replace("United States", "US") if len(parent) == 1 else "its state"
                columns[f"Against {against}"] = table["standing"].str.capitalize()
        people = three_figures(table["population"].to_numpy()).astype(int)
        return pd.DataFrame(columns | {"People": people, "Note": flags.where(shown, table["mask"].map(reasons))})

    def _by_group(self, table: pd.DataFrame) -> pd.DataFrame:
        estimates = table.pivot(index=["area", "name"], columns="group", values="estimate")[table["group"].unique()]
        labels = {"area": _ROW, "name": self._state.view.area_kind.title(), **wording.SHORT_GROUP_NAMES}
        return estimates.reset_index().rename(columns=labels | {"aian": "American Indian", "api": "Asian, Pacific"})

    def mark(self) -> None:
        """Turn to the picked area's page, and select its row."""
        frame, row = self._grid.value, self._state.row_of(self._state.area)
        found = frame.index[frame[_ROW] == row]
        if len(found):
            self._grid.page = int(self._grid.current_view.index.get_loc(found[0])) // _PAGE + 1
        self._grid.selection = [int(index) for index in found]

    def clear(self) -> None:
        self._grid.value = self._grid.value.iloc[:0]
