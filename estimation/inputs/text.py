"""A file's bytes into rows of text that remember their line numbers."""

import codecs
import csv
import gzip
import hashlib
import io
import warnings
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zipfile import BadZipFile

import pandas as pd

from estimation.errors import InputError
from estimation.inputs.columns import is_header, plain

_DELIMITERS = "\t,;|"
_MOST_TITLE_LINES = 30


@dataclass(frozen=True)
class TextTable:
    """`cells` is indexed by line number; `footer` is the text from WONDER's first `---` on."""

    file: str
    sha256: str
    cells: pd.DataFrame
    footer: list[str]
    delimiter: str


def unpacked_bytes(path: Path) -> bytes:
    try:
        content = path.read_bytes()
        return gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("The gzip file is damaged or cut short.", "Download it again.", str(path)) from None
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}).", "Check the path.", str(path)) from None


def read_text_table(path: Path, columns: Sequence[str] = (), one_of: Sequence[str] = ()) -> TextTable:
    """The header is the first line with all these `columns` and `one_of` those; by default, the first that suits
    deaths or populations."""
    file, content = str(path), unpacked_bytes(path)
    lines = io.StringIO(_decode(content, file), newline=None).readlines()
    skipped, delimiter = _find_header(lines, columns, one_of, file)
    reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, list[str | None]] = {}
    footer: list[str] = []
    try:
        header = _trimmed(next(reader))
        for row in reader:
            line, filled = skipped + reader.line_num, _trimmed(row)
            if footer or filled == ["---"]:
                footer.append(delimiter.join(filled))
            elif len(filled) > len(header):
                raise InputError(
                    f"The row has {len(filled)} cells but the header has {len(header)}.",
                    f"Put quotes round any value that holds {delimiter!r}.",
                    file,
                    line,
                )
            elif filled and filled != header:
                # None marks a cell that the row stops short of, as opposed to an empty one.
                present = min(len(row), len(header))
                rows[line] = [*filled, *[""] * (present - len(filled)), *[None] * (len(header) - present)]
    except csv.Error as error:
        line = skipped + reader.line_num
        raise InputError(f"It is not a table ({error}).", "Close any open quote.", file, line) from None
    if not rows:
        raise InputError("It has a header but no rows.", "Export it again.", file)
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)
    return TextTable(file, hashlib.sha256(content).hexdigest(), cells, footer, delimiter)


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _decode(content: bytes, file: str) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _first_sheet(content, file)
    if b"\0" in content[:4096]:
        raise InputError("It is not a text table.", "Give a WONDER export or a UTF-8 CSV file.", file)
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _first_sheet(content: bytes, file: str) -> str:
    """As tab-separated text, with a date written as a spreadsheet shows one that was an age band."""
    import openpyxl

    def shown(value: object) -> object:
        return f"{value.day}-{value:%b}" if isinstance(value, datetime) else value

    text = io.StringIO()
    try:
        with warnings.catch_warnings(action="ignore"):
            sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets[0]
            csv.writer(text, delimiter="\t").writerows(map(shown, row) for row in sheet.iter_rows(values_only=True))
    except (BadZipFile, KeyError, OSError, SyntaxError, ValueError):
        cause = "It is a zip archive, or a workbook that is damaged or in Excel's old format."
        raise InputError(cause, "Save or unpack it as CSV.", file) from None
    return text.getvalue()


def _find_header(lines: list[str], columns: Sequence[str], one_of: Sequence[str], file: str) -> tuple[int, str]:
    """How many lines come before the header, and the delimiter."""
    for skipped, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True), [])
            found = set(map(plain, cells))
            suits = found >= set(map(plain, columns)) and (not one_of or found & set(one_of))
            if suits if columns or one_of else is_header(cells):
                return skipped, delimiter
    if columns or one_of:
        wanted = ", ".join([*one_of[:1], *columns])
        raise InputError("No header has the columns that are needed.", f"Name them {wanted}.", file)
    raise InputError(
        "No header names a deaths or population column beside an area, year or age column."
        if any(line.strip() for line in lines)
        else "It is empty.",
        "Give a WONDER export, a Census population file, or a table with the columns "
        "fips, year, age, sex, deaths, population.",
        file,
    )
