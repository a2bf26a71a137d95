"""Telling a title or a footnote from a row that has lost its place or its separators."""

import re
from collections import Counter
from collections.abc import Sequence

from estimation.core.errors import InputError

DELIMITERS = "\t,;|"
_FEWEST_NUMBERS = 2


def looks_like_row(text: str, example: Sequence[str]) -> bool:
    """Say whether a line could be a row of the table that has the `example` row, whatever separates its cells."""
    wanted = _number_shapes(example)
    fewest_numbers = max(min(wanted.total(), _FEWEST_NUMBERS), 1)
    for delimiter in DELIMITERS:
        cells = text.split(delimiter)
        if len(cells) >= max(len(example) - 1, 2) and _number_shapes(cells).total() >= fewest_numbers:
            return True
    words = re.split(rf"[\s{DELIMITERS}]+", text)
    return wanted.total() >= _FEWEST_NUMBERS and wanted <= _number_shapes(words)


def _number_shapes(cells: Sequence[str]) -> Counter[str]:
    """Count the cells that have each form of number or date: '2019-03-31' has the form '9-9-9'."""
    shapes = (re.sub(r"\d+", "9", cell.strip(' "')) for cell in cells)
    return Counter(shape for shape in shapes if re.fullmatch(r"9([-/.]9)*", shape))


def stray_row_error(cause: str, remedy: str, file: str, line: int) -> InputError:
    """The line is never quoted, since it may be about one person."""
    return InputError(
        f"The line looks like a row of the table, but {cause}.",
        f"{remedy} If it is only a remark, delete it.",
        file,
        line,
    )
