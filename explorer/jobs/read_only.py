"""Whether the server may change its store. The setting is a variable, so that `panel serve` obeys it too."""

import os

from estimation.core.errors import InputError

READ_ONLY_VARIABLE = "LIFE_ATLAS_READ_ONLY"
READ_ONLY = InputError(
    "This server is read-only: it does not take files, get counts, refit or remove anything.",
    "For those, ask whoever hosts it, or use Life Atlas on your own computer.",
)


def is_read_only() -> bool:
    """Any value but a plain no turns it on, so that a slip errs on the safe side."""
    return os.environ.get(READ_ONLY_VARIABLE, "").strip().lower() not in ("", "0", "no", "false")


def refuse_if_read_only() -> None:
    if is_read_only():
        raise InputError(READ_ONLY.cause, READ_ONLY.remedy)
