"""Saving files so that a failure, such as a full disk, leaves the earlier ones as they were."""

import errno
import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from estimation.core.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def save_files(contents: Mapping[Path, bytes], make_folders: bool = False) -> None:
    """Write each file beside its place, and move them in only when all are whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if make_folders:
                path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() and not path.is_file():  # A pipe or a device is written to, never replaced.
                path.write_bytes(content)
                continue
            drafts[path] = path.resolve().with_name(f".unfinished-{secrets.token_hex(8)}")
            _write_draft(drafts[path], path, content)
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        if error.errno in NO_ROOM:
            remedy = "Make room on its disk, or choose another."
        else:
            remedy = "Choose a folder that exists and that you may write in, and close the file if it is open."
        raise InputError(f"It cannot be written ({error.strerror}).", remedy, str(path)) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _write_draft(draft: Path, path: Path, content: bytes) -> None:
    with draft.open("xb") as file:
        if path.exists():
            path.open("r+b").close()  # Refuses a file that is protected, or that Excel has open.
            with suppress(OSError):  # Some disks have no modes.
                shutil.copymode(path, draft)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
