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
    """Rule out documents and programs, and the hidden and lock files that macOS and Excel leave."""
    return path.suffix.lower() not in _DOCUMENT_SUFFIXES and not _NOT_DATA.fullmatch(path.name)


def list_files(paths: Iterable[Path]) -> tuple[list[Path], list[Note]]:
    """Replace each folder among the paths by the files directly inside it that may be tables."""
    files = []
    notes = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        tables, others = _sort_folder(path)
        files += tables
        if others:
            text = f"These are in a folder that was given, but are not tables and are not read: {others}."
            notes.append(Note("not-tables", text))
    return files, notes


def _sort_folder(folder: Path) -> tuple[list[Path], str]:
    """Return the folder's tables, and the names of whatever else is in it."""
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise unreadable(folder, error) from None
    tables = [entry for entry in entries if may_be_table(entry) and not entry.is_dir()]
    other_names = [f"{entry.name}/" if entry.is_dir() else entry.name for entry in entries if entry not in tables]
    others = some(other_names, _MOST_NAMED)
    if not tables:
        cause = f"The folder holds no tables, only {others}." if others else "The folder holds no tables."
        raise InputError(cause, "Give the folder that the tables are directly inside.", str(folder))
    return tables, others


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"It cannot be read ({error.strerror}).", "Check the path.", str(path))
