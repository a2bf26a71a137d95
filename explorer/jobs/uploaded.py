"""An upload is kept in memory. Readers need files, so it lies on disk for just as long as it is being read."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from estimation.core.errors import InputError
from estimation.store.files import not_saved
from estimation.store.locks import workspace

_LONGEST_NAME_BYTES = 200


@contextmanager
def on_disk(files: Mapping[str, bytes], store_folder: Path) -> Iterator[Path]:
    """Give a private folder of these files, and delete it afterward. A refusal names them without the folder.

    It is a workspace of the store, so if this process is killed, whoever opens the store next deletes it.
    """
    try:
        with workspace(store_folder) as folder:
            for name, content in files.items():
                _write(folder, name, content)
            try:
                yield folder
            except InputError as error:
                raise error.within(str(folder)) from None
    except OSError as error:
        raise not_saved("upload", store_folder, error).within(str(store_folder.parent)) from None


def _write(folder: Path, name: str, content: bytes) -> None:
    """Under its own name, which a reader may need, but never outside the folder."""
    plain = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name).encode(errors="replace")[-_LONGEST_NAME_BYTES:]
    path = folder / (plain.decode(errors="ignore").lstrip(".") or "file.csv")
    try:
        path.touch(mode=0o600, exist_ok=False)
    except FileExistsError:
        raise InputError("Its name is too like another's.", "Rename it, and drop it again.", name) from None
    path.write_bytes(content)
