"""The outlines of every county and state, which a visitor's browser is sent once and all their maps share."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache

import numpy as np
import pandas as pd
import shapely
from bokeh.models import ColumnDataSource

from estimation.geography.areas import names
from estimation.geography.outlines import dissolved, outlines, shapes_of

_METERS_A_STEP = 10


def packed(shapes: Iterable[shapely.Geometry]) -> dict[str, np.ndarray]:
    """Give the data of a source of outlines, as one list of whole numbers, which `assets/areas.js` unpacks.

    A shape is its number of rings, and then the rings. A ring is its number of corners, and then the steps across and
    up to each from the corner before. Steps are small, and so compress well.
    """
    shapes = np.array(list(shapes), object)
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    corners = shapely.get_num_coordinates(rings)
    steps = np.diff(np.rint(shapely.get_coordinates(rings) / _METERS_A_STEP), axis=0, prepend=0)
    by_ring = np.insert(steps.ravel(), 2 * (corners.cumsum() - corners), corners)
    ring_counts = np.bincount(shape_of_part[part_of_ring], minlength=len(shapes))
    ring_starts = np.append(0, (2 * corners + 1).cumsum())
    return {"steps": np.insert(by_ring, ring_starts[ring_counts.cumsum() - ring_counts], ring_counts).astype("int32")}


@cache
def all_shapes() -> pd.DataFrame:
    """List counties and then states, by code, with each one's name, and a point inside it."""
    shapes = pd.concat([outlines("county"), outlines("state")])
    inside = shapes.representative_point()
    columns = {"x": inside.x.astype("int32"), "y": inside.y.astype("int32"), "name": shapes.index.map(names())}
    return pd.DataFrame(columns, shapes.index)


@cache
def _all_outlines() -> dict[str, np.ndarray]:
    return packed(shapes_of(all_shapes().index))


@cache
def _positions() -> dict[str, int]:
    return {area: position for position, area in enumerate(all_shapes().index)}


def positions(areas: Collection[str]) -> list[int]:
    """Find areas' rows in `all_shapes`."""
    position_of = _positions()
    return [position_of[area] for area in (areas.tolist() if isinstance(areas, pd.Index) else areas)]


class Outlines:
    """One for each visitor. `on_pick` is called with the clicked area's code, or None."""

    def __init__(self, on_pick: Callable[[str | None], None]) -> None:
        self._on_pick = on_pick
        self._is_marking = False
        self.source = ColumnDataSource({name: cells.to_numpy() for name, cells in all_shapes().items()}, name="areas")
        self.shapes = ColumnDataSource(dict(_all_outlines()))
        self.source.selected.on_change("indices", self._clicked)
        self.marked = ColumnDataSource(packed([]), name="marked")
        self._marking: tuple[tuple[str, ...], bool] = ((), False)

    def _clicked(self, attribute: str, old: list[int], new: list[int]) -> None:
        if not self._is_marking:
            self._on_pick(all_shapes().index[new[0]] if new else None)

    def mark(self, areas: Sequence[str], is_editing: bool = False) -> None:
        """Outline a picked place's areas as one. The first counts as selected, so that a click off it is a change.

        While a region `is_editing`, each is outlined apart and none is selected, since a second click removes it.
        """
        if self._marking != (tuple(areas), is_editing):
            self._marking = (tuple(areas), is_editing)
            is_one = len(areas) > 1 and not is_editing
            self.marked.data = packed(dissolved(pd.Series(0, areas)) if is_one else shapes_of(list(areas)))
        self._is_marking = True
        self.source.selected.indices = [] if is_editing else positions(areas[:1])
        self._is_marking = False
