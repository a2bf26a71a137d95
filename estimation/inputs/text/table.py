"""A file into rows of text that remember their line numbers. Every reader starts here."""

import codecs
import csv
import hashlib
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from pathlib import Path

import pandas as pd

from estimation.core.errors import InputError
from estimation.inputs.text import size_limits
from estimation.inputs.text.columns import Header, find_roles, plain
from estimation.inputs.text.stray_rows import DELIMITERS, looks_like_row, stray_row_error
from estimation.inputs.text.unpacking import ZIP_START, unpacked_bytes
from estimation.inputs.text.workbooks import sheet_text

# Tried in order, after any byte-order mark. Latin-1 takes the five bytes that Windows-1252 leaves undefined.
_ENCODINGS = ["utf-8", "windows-1252", "latin-1"]
_MOST_TITLE_LINES = 30
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
_FOOTER_RULE = "---"
_NOTE = re.compile(r"(sources?|notes?):", re.IGNORECASE)
# As Python strings, cells take several times the memory that they take in a frame.
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class TextTable:
    """`cells` is indexed by line number, and is NaN where a row stops short.

    `footer` is the text from WONDER's first `---` on; `remarks` is any other text round the table, by line.
    """

    file: str
    sha256: str
    cells: pd.DataFrame
    footer: list[str]
    delimiter: str
    remarks: dict[int, str]

    def name_of(self, *names: str) -> str | None:
        """Find the first of these columns that the file has, and return its name as the file spells it."""
        spelled = {plain(name): name for name in self.cells}
        return next((spelled[name] for name in map(plain, names) if name in spelled), None)

    def column(self, *names: str) -> pd.Series:
        """Return the first of these columns that the file has, which must be there once and in every row."""
        name = self.name_of(*names)
        if name is None:
            raise InputError(f"It has no column {names[0]}.", "Add it, or give the file as published.", self.file)
        if sum(plain(other) == plain(name) for other in self.cells) > 1:
            raise InputError(f"Two columns are named '{name}'.", "Remove or rename one.", self.file)
        if (short := self.cells[name].isna()).any():
            raise InputError(
                "The row has fewer cells than the header, as when a file is cut short.",
                "Complete or remove the row, or export the file again.",
                self.file,
                short.idxmax(),
            )
        return self.cells[name]

    def by_role(self, *ignored: str) -> dict[str, pd.Series]:
        """Return the column that fills each role, but for notes and the `ignored` roles."""
        roles = find_roles(self.cells.columns)
        return {role: self.column(name) for role, name in roles.items() if role not in ("notes", *ignored)}

    def without_remarks(self) -> "TextTable":
        """Move remarks from under the table: words that fill the first cell alone, or that begin as a note does."""
        self._refuse_unsplit_rows()
        remarks = {}
        # In a column meant for them, remarks belong to a row.
        first_is_for_notes = bool(re.search("note|source|comment", plain(self.cells.columns[0])))
        for position in reversed(range(max(len(self.cells) - _MOST_TITLE_LINES, 1), len(self.cells))):
            first, *rest = self.cells.iloc[position].fillna("")
            is_alone = rest and not any(rest) and re.search(r"[A-Za-z].*\s", first)
            is_note = _NOTE.match(first) and not (first_is_for_notes and any(rest))
            if not (is_alone or is_note):
                break
            remarks[int(self.cells.index[position])] = ", ".join(filter(None, [first, *rest]))
        return replace(self, cells=self.cells.iloc[: len(self.cells) - len(remarks)], remarks=self.remarks | remarks)

    def _refuse_unsplit_rows(self) -> None:
        """A row with another separator than the header's lies whole in the first cell, as a remark does."""
        unsplit = self.cells
        for position in range(1, self.cells.shape[1]):
            unsplit = unsplit[unsplit.iloc[:, position].fillna("") == ""]
        split_lines = self.cells.index.difference(unsplit.index)
        example = self.cells.loc[split_lines[0]].fillna("") if len(split_lines) else self.cells.columns
        for line, text in unsplit.iloc[:, 0].items():
            if self.cells.shape[1] > 1 and not _NOTE.match(text) and looks_like_row(text, list(example)):
                cause = f"its cells are not separated by {self.delimiter!r}, as the header's are"
                raise stray_row_error(cause, "Save every row with the same separator.", self.file, line)


def read_text_table(path: Path, header: Header) -> TextTable:
    """Read the table that starts at the first line that suits `header`."""
    file = str(path)
    content = unpacked_bytes(path)
    sha256 = hashlib.sha256(content).hexdigest()
    if content.startswith(_OLD_OFFICE_START):
        cause = "It is a workbook in Excel's old format, or one locked by a password."
        raise InputError(cause, "Save it as .xlsx or CSV, with no password.", file)
    if content.startswith(ZIP_START):
        content = sheet_text(content, header.suits, _MOST_TITLE_LINES, file)
    rows = max(content.count(b"\n"), content.count(b"\r"))
    size_limits.refuse_over(size_limits.MOST_ROWS, rows, "rows", file)
    lines = _lines(content, file)
    titles, names, delimiter = _find_header(lines, header, file)
    size_limits.refuse_over(
        size_limits.MOST_CELLS, max(rows * len(names), content.count(delimiter.encode())), "cells", file
    )
    split_rows = _split(lines, delimiter, len(titles) + 1, len(names), file)
    cells, footer = _cells_and_footer(split_rows, names, delimiter, file)
    remarks = _titles_as_remarks(titles, list(cells.iloc[0].fillna("")), file)
    return TextTable(file, sha256, cells, footer, delimiter, remarks)


def _cells_and_footer(
    rows: Iterator[tuple[int, list[str]]], names: list[str], delimiter: str, file: str
) -> tuple[pd.DataFrame, list[str]]:
    footer: list[str] = []
    body = _above_footer(rows, names, delimiter, footer, file)
    parts = []
    while part := dict(islice(body, _CELLS_AT_ONCE // len(names))):
        parts.append(pd.DataFrame(list(part.values()), index=list(part), columns=range(len(names)), dtype=str))
    if not parts:
        raise InputError("It has a header but no rows.", "Export it again.", file)
    return pd.concat(parts).set_axis(names, axis=1), footer


def _titles_as_remarks(titles: list[str], first_row: list[str], file: str) -> dict[int, str]:
    remarks = {}
    for line, title in enumerate(titles, start=1):
        text = title.strip(f'{DELIMITERS}" \n')
        if not text:
            continue
        if not _NOTE.match(text) and looks_like_row(text, first_row):
            raise stray_row_error("it is above the header", "Move the header to the top.", file, line)
        remarks[line] = text
    return remarks


def _lines(content: bytes, file: str) -> Iterator[str]:
    from bs4 import UnicodeDammit  # Slow to load, and most commands read no file.

    if not content.removeprefix(codecs.BOM_UTF8):
        raise InputError("It is empty.", "Save or export it again.", file)
    text = io.TextIOWrapper(io.BytesIO(content), UnicodeDammit(content, user_encodings=_ENCODINGS).original_encoding)
    for number, line in enumerate(iter(lambda: text.readline(size_limits.LONGEST_LINE + 1), ""), start=1):
        if "\0" in line:
            remedy = (
                "Give a WONDER export, a CSV file or an .xlsx workbook. If it is none of your tables, leave it out."
            )
            raise InputError("It is not a text table: it holds NUL bytes.", remedy, file)
        size_limits.refuse_over(size_limits.LONGEST_LINE, len(line), "characters in a line", file, number)
        # So that names which look the same are the same.
        yield line if line.isascii() else unicodedata.normalize("NFC", line).replace("\xa0", " ").lstrip("\ufeff")


def _find_header(lines: Iterator[str], header: Header, file: str) -> tuple[list[str], list[str], str]:
    """Return the lines above the header, its names, and the delimiter."""
    titles: list[str] = []
    for line in islice(lines, _MOST_TITLE_LINES):
        splits = {mark: next(csv.reader([line], delimiter=mark, skipinitialspace=True), []) for mark in DELIMITERS}
        if suited := [mark for mark, names in splits.items() if header.suits(names)]:
            delimiter = max(suited, key=lambda mark: len(splits[mark]))
            return titles, _trimmed([name.strip() for name in splits[delimiter]]), delimiter
        titles.append(line)
    raise InputError(header.lack if "".join(titles).strip() else "It is empty.", header.remedy, file)


def _split(lines: Iterator[str], delimiter: str, above: int, width: int, file: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not empty, with the line on which it starts."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = above + 1
    open_quote = ("A quotation mark is never closed, and swallows the rows below.", "Close or remove it.", file)
    try:
        for row in reader:
            following = above + reader.line_num + 1
            wrapped = [cell.partition("\n")[2] for cell in row if "\n" in cell] if following > line + 1 else []
            if any(rest.count(delimiter) >= width - 1 for rest in wrapped):
                raise InputError(*open_quote, line)
            cells = list(map(str.strip, row))
            if any(cells):
                yield line, cells
            line = following
    except csv.Error:
        raise InputError(*open_quote, line) from None


def _above_footer(
    rows: Iterator[tuple[int, list[str]]], names: list[str], delimiter: str, footer: list[str], file: str
) -> Iterator[tuple[int, list[str | None]]]:
    """Yield the table's own rows. WONDER's footer, which runs down its Notes column, goes into `footer`."""
    notes_column = next((position for position, name in enumerate(names) if plain(name) == "notes"), 0)
    last_row = names
    for line, cells in rows:
        is_wonders = bool(footer) and any(text.startswith("Dataset:") for text in [*footer[:2], *cells])
        if footer and not is_wonders and looks_like_row(delimiter.join(cells), last_row):
            raise stray_row_error("it is below a line of dashes", "Delete the dashes.", file, line)
        if footer or cells[notes_column : notes_column + 1] == [_FOOTER_RULE]:
            footer.append(delimiter.join(takewhile(bool, cells[notes_column:])))
            if not footer[-1] and len(cells) - cells.count("") > 2:
                raise InputError(
                    "There are rows below the WONDER footer, as when several exports are joined.",
                    "Give each export as a file of its own.",
                    file,
                    line,
                )
        elif any(cells[len(names) :]):
            cause = f"The row has {len(_trimmed(cells))} cells but the header has {len(names)}."
            raise InputError(cause, f"Put quotes round any value that holds {delimiter!r}.", file, line)
        elif cells[: len(names)] != names:
            last_row = cells
            padding = [None] * (len(names) - len(cells))
            yield line, [*cells[: len(names)], *padding]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((position + 1 for position, cell in enumerate(cells) if cell), default=0)]
