"""A store may hold unsuppressed counts, so only its owner may open it: folders are 700, and files 600."""

import os
import re
import stat
from contextlib import suppress
from pathlib import Path

from estimation.core.resources import DATA

ATLAS = DATA / "atlas"
DOWNLOADS, STUDIES = "downloads", "studies"
_STORED_FILE = re.compile(r"(run|dataset|validation|drivers)-[\w-]+\.[0-9a-f]{8}\.duckdb")
_STUDY = re.compile(r"[0-9a-f]{16}")
_OTHER_ENTRY = re.compile(rf"{DOWNLOADS}|{STUDIES}|unfinished-[0-9a-f]{{16}}(\.lock)?|\.DS_Store")


def make_private_folder(folder: Path) -> None:
    """Make the folder and its missing parents. Those that exist are left as they are."""
    for own in [*reversed(folder.parents), folder]:
        if not own.is_dir():
            own.mkdir(mode=0o700, exist_ok=True)


def make_private(path: Path) -> None:
    """Take away all access but the owner's. Links, other people's files and the bundled atlas are left alone."""
    if os.name != "posix" or ATLAS in (path, path.parent):
        return
    with suppress(OSError):  # Some disks have no modes, and some cannot be written to.
        status = path.lstat()
        if status.st_uid == os.geteuid() and status.st_mode & 0o077 and not stat.S_ISLNK(status.st_mode):
            path.chmod(stat.S_IMODE(status.st_mode) & ~0o077)


def make_store_private(folder: Path) -> None:
    """Make private all that is the store's. A folder that also holds anything else keeps its own mode."""
    entries = _entries(folder)
    ours = [path for path in entries if _STORED_FILE.fullmatch(path.name)]
    ours += [path for path in _entries(folder / STUDIES) if _STUDY.fullmatch(path.name)]
    if entries and all(path in ours or _OTHER_ENTRY.fullmatch(path.name) for path in entries):
        make_private(folder)
        ours = entries
    for path in ours:
        _make_tree_private(path)


def _make_tree_private(path: Path) -> None:
    make_private(path)
    for entry in _entries(path):
        _make_tree_private(entry)


def _entries(folder: Path) -> list[Path]:
    """What a folder holds; nothing for a file, a link, or a folder that cannot be listed."""
    try:
        return [] if folder.is_symlink() else list(folder.iterdir())
    except OSError:
        return []
