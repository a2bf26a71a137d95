"""The sheets of an Excel workbook as tab-separated text, so that they take the same path as any other table."""

import csv
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from estimation.core.errors import InputError, some
from estimation.inputs.text import size_limits


def sheet_text(content: bytes, is_header: Callable[[list[str]], bool], title_lines: int, file: str) -> bytes:
    """Return as text the one sheet that has a header among its first lines, or else the top of the first sheet."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            tables = [sheet for sheet in sheets if any(map(is_header, islice(_rows(sheet), title_lines)))]
            if len(tables) > 1:
                cause = f"Several sheets hold tables ({some(sheet.title for sheet in tables)})."
                raise InputError(cause, "Save each that you want as a file of its own.", file)
            return _as_text(_rows(tables[0]) if tables else islice(_rows(sheets[0]), title_lines), file)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl has no error of its own, and raises nearly every kind for a damaged part.
        raise InputError("It is not a workbook, or is damaged.", "Save it again as .xlsx or CSV.", file) from None


def _rows(sheet: Any) -> Iterator[list[str]]:
    # Some programs declare too few rows, and openpyxl would stop there.
    sheet.reset_dimensions()
    return ([_shown(value) for value in row] for row in sheet.iter_rows(values_only=True))


def _shown(value: object) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat()
    return "" if value is None else " ".join(str(value).split())


def _as_text(rows: Iterable[list[str]], file: str) -> bytes:
    text = io.StringIO()
    width = 0
    writer = csv.writer(text, delimiter="\t")
    for line, row in enumerate(rows, start=1):
        # A sheet does not store the empty cells that end a row.
        width = max(width, len(row))
        padding = [""] * (width - len(row))
        writer.writerow(row + padding if row else row)
        size_limits.refuse_over(size_limits.MOST_ROWS, line, "rows", file)
        size_limits.refuse_over(size_limits.MOST_CELLS, line * width, "cells", file)
        size_limits.refuse_over(size_limits.MOST_BYTES, text.tell(), "bytes once unpacked", file)
    return text.getvalue().encode()
