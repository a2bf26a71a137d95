"""The settings of a server that a team shares. They are variables, so that `panel serve` obeys them too."""

import json
import os
from pathlib import Path

from estimation.errors import InputError

SHARED_VARIABLE = "LIFE_ATLAS_SHARED"
READ_ONLY_VARIABLE = "LIFE_ATLAS_READ_ONLY"
READ_ONLY = InputError(
    "This server is read-only: it does not take files, get counts, refit or remove runs.",
    "For those, ask whoever runs it, or run Life Atlas on your own computer.",
)


def is_shared() -> bool:
    """Only a plain yes lets other machines in, so that a slip errs on the safe side."""
    return os.environ.get(SHARED_VARIABLE, "").strip().lower() in ("1", "yes", "true")


def read_users(path: Path) -> dict[str, str]:
    """Read a file of logins. Panel would take the name of a file that it cannot find for the password itself."""
    remedy = 'Give a JSON file such as {"ana": "her password"}.'
    try:
        users = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"It cannot be opened ({error.strerror}).", remedy, str(path)) from None
    except ValueError:
        users = None
    if not (isinstance(users, dict) and users and all(isinstance(own, str) and own for own in users.values())):
        raise InputError("It cannot be read as names and passwords.", remedy, str(path))
    return users


def is_read_only() -> bool:
    """Any value but a plain no turns it on, so that a slip errs on the safe side."""
    return os.environ.get(READ_ONLY_VARIABLE, "").strip().lower() not in ("", "0", "no", "false")


def refuse_if_read_only() -> None:
    if is_read_only():
        raise InputError(READ_ONLY.cause, READ_ONLY.remedy)
