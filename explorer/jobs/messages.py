"""What the server and its worker say to each other, as pickles, which hold an upload's bytes as they are."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

Step = tuple[str, dict[str, Any]]
"""A function of `explorer.jobs.tasks`, and its arguments."""


@dataclass(frozen=True)
class Request:
    """`folder` and `atlas` are those of the job's store. One worker may serve several stores."""

    folder: Path
    atlas: Path
    steps: list[Step]


@dataclass(frozen=True)
class Progressed:
    stage: str
    share: float


@dataclass(frozen=True)
class Saving:
    """A file is about to be in the store. The server removes it again unless the job succeeds."""

    path: Path


@dataclass(frozen=True)
class Done:
    """`result` is that of the job's last step."""

    result: Any


@dataclass(frozen=True)
class Failed:
    error: str


Outcome = Done | Failed
Reply = Progressed | Saving | Outcome
