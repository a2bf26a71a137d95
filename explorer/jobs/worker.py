"""Starts the worker process, which `explorer.jobs.working` describes."""

import os
import sys

from estimation.core.collector import lasting_objects

_NICENESS = 5


def main() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # So that nothing a library prints is taken for a reply.
    if hasattr(os, "nice"):
        os.nice(_NICENESS)

    # Only now, since the libraries take seconds to load, and start threads as they do.
    with lasting_objects():
        from explorer.jobs.working import work

    work(sys.stdin.buffer, replies)


if __name__ == "__main__":
    main()
