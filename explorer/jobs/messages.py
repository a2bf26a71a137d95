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
class LikelyFit:
    """The fit that a form would ask for if it were sent now. The worker may begin it, and does not reply."""

    folder: Path
    atlas: Path
    dataset: str
    options: dict[str, Any]

    def is_asked_for_by(self, message: "Request | LikelyFit") -> bool:
        match message:
            case Request(folder, atlas, [("fit", {"dataset": dataset, "options": options})]):
                return self == LikelyFit(folder, atlas, dataset, options)
        return False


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
