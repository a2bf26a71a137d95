"""The finished stages of a long fit, each in a file, so that a fit that is killed resumes after the last of them."""

import pickle
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from estimation.core.checksums import digest
from estimation.store.privacy import make_private, make_private_folder

Result = TypeVar("Result")


@dataclass(frozen=True)
class Checkpoints:
    """The `folder` is one fit's alone. With none, nothing is kept."""

    folder: Path | None = None

    @classmethod
    def within(cls, parent: Path, identity: str) -> "Checkpoints":
        """`identity` must differ between any two fits whose results differ."""
        return cls(parent / digest(identity))

    def kept(self, stage: str, make: Callable[[], Result]) -> Result:
        """Read a stage's result, or else make it and keep it. A disk with no room for it does not stop the fit."""
        if self.folder is None:
            return make()
        path = self.folder / f"{stage}.pickle"
        with suppress(OSError, EOFError, pickle.UnpicklingError), path.open("rb") as file:
            return pickle.load(file)
        result = make()
        draft = path.with_suffix(".unfinished")
        try:
            make_private_folder(self.folder)
            with draft.open("wb") as unfinished:
                make_private(draft)
                pickle.dump(result, unfinished, pickle.HIGHEST_PROTOCOL)
            draft.replace(path)
        except OSError:
            self.discard()
        return result

    def discard(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)
            with suppress(OSError):  # Other work may be kept there.
                self.folder.parent.rmdir()
