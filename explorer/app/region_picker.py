"""Pooling counties into regions: by urban class, from a file, or picked on the map."""

from typing import Any

import panel as pn

from estimation.core.errors import InputError
from estimation.geography.areas import counties, names
from estimation.inputs.layouts.regions import MERGED, URBAN_RURAL, as_regions, built_in, read_regions
from explorer.app.state import ViewState
from explorer.app.uploads import Upload
from explorer.app.widgets import WIDE, Bound, button, column, flow, folded, notices, text
from explorer.text.templates import render


class RegionPicker:
    def __init__(self, state: ViewState) -> None:
        self._state = state
        self._regions: dict[str, tuple[str, ...]] = {}
        self._name = pn.widgets.TextInput(label="Region's name", value="My region", **WIDE)
        self._picking = pn.widgets.Checkbox(label="Add each county that I click or find")
        self._list = text()
        self._problem = text()
        self._rest = Bound(
            pn.widgets.Checkbox(label="Add the rest of the state"), lambda on: state.choose(rest_of_state=on)
        )
        self._file = Upload(self._load, css_classes=["regions-file"])
        actions = flow(
            button("Show my regions", self._apply, main=True, margin=4),
            button("Urban and rural", lambda: state.choose(regions=URBAN_RURAL), margin=4),
            button("Merge small counties", lambda: state.choose(regions=MERGED), margin=4),
            button("Back to counties", self._reset, margin=4),
            margin=(0, 6),
        )
        upload = text("<p>Or load a table with the columns <i>fips</i> and <i>region</i>:</p>")
        parts = [self._name, self._picking, self._list, self._rest.widget, actions, self._problem, upload]
        self.layout = column(folded("Pool counties into regions", *parts, self._file.layout))
        if state.view.regions and state.view.regions not in built_in().values():
            self._regions = dict(state.view.regions)
        state.param.watch(self._picked, "area")
        state.param.watch(self._show, "answer")
        self._show()

    def _show(self, *_: Any) -> None:
        self._rest.show(self._state.view.rest_of_state)
        regions = {name: [names()[code] for code in codes] for name, codes in self._regions.items()}
        self._list.object = render("regions", regions=regions)

    def _picked(self, *_: Any) -> None:
        area = self._state.area
        name = str(self._name.value).strip()
        if self._picking.value and name and area in counties().index:
            self._regions[name] = tuple(sorted({*self._regions.get(name, ()), str(area)}))
            self._show()

    def _apply(self) -> None:
        self._picking.value = False
        self._problem.object = ""
        try:
            self._state.choose(regions=as_regions(self._regions))
        except InputError as error:
            self._problem.object = notices(str(error))

    def _reset(self) -> None:
        self._regions = {}
        self._state.choose(regions=None, rest_of_state=False)

    def _load(self) -> None:
        if regions := self._file.read(read_regions):
            self._regions = dict(regions)
            self._apply()
