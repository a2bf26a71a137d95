"""Names for kept work, so that it is never used by other code than made it."""

import hashlib
import json
from functools import cache
from pathlib import Path


@cache
def code_checksum() -> str:
    """Digest all the code that estimates."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def digest(*identity: object) -> str:
    """Make a name from the code that estimates, and from all else that some kept work depends on."""
    return hashlib.sha256(json.dumps([code_checksum(), *identity]).encode()).hexdigest()[:16]
