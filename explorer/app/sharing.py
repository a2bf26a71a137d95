"""Whether a team shares this server, and its logins. The setting is a variable, so that `panel serve` obeys it too."""

import json
import os
from pathlib import Path

from estimation.core.errors import InputError

SHARED_VARIABLE = "LIFE_ATLAS_SHARED"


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
    passwords = list(users.values()) if isinstance(users, dict) else []
    if not (passwords and all(isinstance(password, str) and password for password in passwords)):
        raise InputError("It cannot be read as names and passwords.", remedy, str(path))
    return users
