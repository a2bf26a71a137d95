"""The box in which a place is found by its name."""

import json
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import panel as pn

from estimation.geography.areas import NATION, level_of, names, states
from explorer.app.scripts import run_when_ready
from explorer.app.widgets import Bound


@cache
def _areas_by_name(counties_only: bool) -> dict[str, str]:
    return {
        name: area
        for area, name in names().items()
        if area != NATION and (level_of(area) == "county" or not counties_only)
    }


def teach_search_boxes() -> None:
    """Have the page's boxes match in the browser, where they need not wait for the server at each key."""
    # As JSON, which Bokeh sends many times faster than thousands of pairs.
    spelled = {row.Index: f"{row.name} {row.postal}" for row in states().itertuples()}
    run_when_ready("search", code_json=json.dumps(_areas_by_name(False)), state_json=json.dumps(spelled))


class PlaceSearch:
    """Calls `on_find` with the code of a county or state, or the name of a region."""

    def __init__(self, label: str, on_find: Callable[[str], None], counties_only: bool = False, **options: Any) -> None:
        self._on_find = on_find
        self._areas = self._places = _areas_by_name(counties_only)
        self.widget = pn.widgets.AutocompleteInput(
            label=label, options=list(self._places), placeholder="Name or FIPS code", min_characters=2, **options
        )
        self._bound = Bound(self.widget, self._found)

    def _found(self, name: str) -> None:
        if name in self._places:
            self._on_find(self._places[name])

    def show(self, place: str | None = None, regions: Iterable[str] = (), **options: Any) -> None:
        """Put a place's name in the box, or empty it, and offer these regions ahead of the counties."""
        labels = {name: f"{name} (region)" for name in regions}
        places = {label: name for name, label in labels.items()} | self._areas
        if places != self._places:
            self._places = places
            self.widget.options = list(places)
        name = (labels.get(place) or names().get(place, "")) if place else ""
        if name != self.widget.value:  # Otherwise what is being typed stays.
            options["value_input"] = name
        self._bound.show(name, **options)
