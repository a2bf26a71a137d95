"""Which files of a folder or a zip archive are read. Whatever a folder holds is either read or named in a note."""

import re
from collections.abc import Iterable
from pathlib import Path

from estimation.core.errors import InputError, some
from estimation.core.notes import Note

# Only these are passed over. Any other file may hold deaths, so it is read, and refused if it is not a table.
_DOCUMENT_SUFFIXES = {
    *(".pdf", ".doc", ".docx", ".rtf", ".ppt", ".pptx", ".md", ".png", ".jpg", ".jpeg", ".gif", ".svg"),
    *(".py", ".r", ".rmd", ".rproj", ".ipynb", ".sas", ".do", ".sh", ".dic", ".ini", ".log"),
}
_NOT_DATA = re.compile(r"(\.|~\$).*|(readme|license)(\.txt)?|thumbs\.db", re.IGNORECASE)
_MOST_NAMED = 50


def may_be_table(path: Path) -> bool:
    """False for documents and programs, and for the hidden and lock files that macOS and Excel leave."""
    return path.suffix.lower() not in _DOCUMENT_SUFFIXES and not _NOT_DATA.fullmatch(path.name)


def list_files(paths: Iterable[Path], notes: list[Note]) -> list[Path]:
    """The paths, with each folder replaced by the files directly inside it that may be tables."""
    files = []
    for path in paths:
        files += _tables_in(path, notes) if path.is_dir() else [path]
    return files


def _tables_in(folder: Path, notes: list[Note]) -> list[Path]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror}).", "Check the path.", str(folder)) from None
    tables = [entry for entry in entries if may_be_table(entry) and not entry.is_dir()]
    others = some((entry.name + "/" * entry.is_dir() for entry in entries if entry not in tables), _MOST_NAMED)
    if not tables:
        cause = f"The folder holds no tables, only {others}." if others else "The folder holds no tables."
        raise InputError(cause, "Give the folder that the tables are directly inside.", str(folder))
    if others:
        notes.append(
            Note("not-tables", f"These are in a folder that was given, but are not tables and are not read: {others}.")
        )
    return tables
