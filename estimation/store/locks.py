"""Work in progress. The system frees a lock however its holder ends, which tells a dead writer from a slow one."""

import hashlib
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import locket

from estimation.store.privacy import make_private_folder

# Long enough for another process to finish looking at a lock.
_PATIENCE_SECONDS = 1
_open_workspaces: set[Path] = set()


@contextmanager
def _locked(path: Path, seconds: float = _PATIENCE_SECONDS) -> Iterator[None]:
    """Raises `locket.LockError` if someone else holds it."""
    lock = locket.lock_file(path, timeout=seconds)
    lock.acquire()
    while not path.exists():  # Its last holder deleted it while we waited.
        lock.release()
        lock.acquire()
    try:
        yield
    finally:
        try:
            path.unlink(missing_ok=True)
        except PermissionError:  # Windows cannot delete a file that is open.
            lock.release()
            with suppress(OSError):
                path.unlink()
        else:
            lock.release()


def claim(folder: Path, name: str) -> AbstractContextManager[None]:
    """The sole right to a name."""
    return _locked(folder / f"unfinished-{hashlib.sha256(name.encode()).hexdigest()[:16]}.lock")


@contextmanager
def workspace(folder: Path) -> Iterator[Path]:
    """An empty, private folder within this one, from which finished files can be moved in one step."""
    make_private_folder(folder)
    discard_abandoned(folder)
    work_folder = folder / f"unfinished-{secrets.token_hex(8)}"
    with _locked(work_folder.with_suffix(".lock")):
        try:
            _open_workspaces.add(work_folder)
            make_private_folder(work_folder)
            yield work_folder
        finally:
            shutil.rmtree(work_folder, ignore_errors=True)
            _open_workspaces.discard(work_folder)


def discard_open_workspaces() -> None:
    """For a process that is about to end in the middle of its work."""
    for work_folder in list(_open_workspaces):
        shutil.rmtree(work_folder, ignore_errors=True)


def discard_abandoned(folder: Path) -> None:
    """What killed writers left. The patterns are narrow, since the folder may hold the user's own files too."""
    for lock in folder.glob(f"unfinished-{'[0-9a-f]' * 16}.lock"):
        with suppress(locket.LockError, OSError), _locked(lock, seconds=0):
            shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
