"""A limit that is typed or dragged."""

import re
from collections.abc import Callable
from typing import Any

import panel as pn

from estimation.core.errors import shortened
from explorer.app.widgets import WIDE, Bound, column, notices, text

# A comma must part thousands, so that "7,5" is not taken for 75.
_NUMBER = re.compile(r"(\d{1,3}([, ]\d{3}){1,3}|\d{1,12})(\.\d*)?|\.\d+")


def _written(number: float) -> str:
    return f"{number:,.15g}"


class LimitBox:
    """Shows only the limit that is in force: text that is no limit is put back, with the reason.

    The slider runs from `start` to `end`, and stretches to a number that is typed beyond. Zero is a limit only if it
    starts there.
    """

    def __init__(
        self, label: str, on_change: Callable[[float], None], start: float, end: float, step: float, **options: Any
    ) -> None:
        self._on_change = on_change
        self._ends = (start, end)
        self._in_force = start
        box = pn.widgets.TextInput(label=label, **WIDE)
        self._box = Bound(box, self._typed)
        slider = pn.widgets.FloatSlider(start=start, end=end, step=step, show_value=False, tooltips=False, **WIDE)
        self._slider = Bound(slider, on_change)
        self._problem = text()
        self.widget = column(self._box.widget, self._slider.widget, self._problem, **options)

    def _typed(self, typed: str) -> None:
        digits = typed.strip().removesuffix("%").strip()
        takes_zero = self._ends[0] == 0
        number = float(re.sub("[, ]", "", digits)) if _NUMBER.fullmatch(digits) else None
        if number is None or not (number or takes_zero):
            wanted = "a number, 0 or more" if takes_zero else "a number above 0"
            refusal = f"“{shortened(typed)}” cannot be the limit." if digits else "The limit cannot be empty."
            self._problem.object = notices(f"{refusal} Type {wanted}. It is still {_written(self._in_force)}.")
        else:
            self._on_change(number)
        self._box.show(_written(self._in_force))

    def show(self, limit: float, label: str | None = None, visible: bool = True) -> None:
        start, end = self._ends
        self._in_force = limit
        self._box.show(_written(limit), label=label or self._box.widget.label)
        self._slider.show(limit, start=min(start, limit), end=max(end, limit))
        self._problem.object = ""
        self.widget.visible = visible
