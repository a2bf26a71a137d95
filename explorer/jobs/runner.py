"""The server's side of its one worker process. Jobs take turns, since each wants every core."""

import pickle
import secrets
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from estimation.core.errors import InputError
from estimation.store.store import Store, undo_saving
from explorer.jobs.messages import Done, Failed, LikelyFit, Outcome, Progressed, Request, Saving, Step
from explorer.jobs.read_only import refuse_if_read_only

MOST_WAITING = 8
_ONLY_READING = {"report", "export"}

_turn = threading.Lock()
_starting = threading.Lock()
_unfinished: list["Job"] = []
_ended_unseen: deque["Job"] = deque(maxlen=MOST_WAITING + 1)
_worker: subprocess.Popen | None = None


def ready_worker() -> subprocess.Popen:
    """Start one if there is none. It takes seconds to load, so a tab asks for it before any click."""
    global _worker
    with _starting:
        if _worker is None or _worker.poll() is not None:
            command = [sys.executable, "-m", "explorer.jobs.worker"]
            # In a group of its own, a closed terminal does not kill it before it has deleted an upload.
            _worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0)
        return _worker


def expect_fit(store: Store, dataset: str, options: dict[str, Any]) -> None:
    """Let the worker begin a fit that may soon be asked for, if it is there and has nothing else to do."""
    if _worker and _worker.stdin and not _unfinished and _turn.acquire(blocking=False):
        try:
            with suppress(OSError):  # It has ended, after waiting long for a job.
                pickle.dump(LikelyFit(store.folder, store.atlas, dataset, options), _worker.stdin)
                _worker.stdin.flush()
        finally:
            _turn.release()


def named_jobs() -> list["Job"]:
    """The jobs with a `name` that are not finished, or whose failure nobody has been told of nor tried again."""
    failed = [job for job in list(_ended_unseen) if job.status == "failed"]
    return [job for job in [*failed, *_unfinished] if job.name and not job.is_seen]


def find_job(token: str) -> "Job | None":
    """Find a job again for a page that was reloaded, unless its end has been seen."""
    return next((job for job in [*_unfinished, *_ended_unseen] if job.token == token and not job.is_seen), None)


@dataclass(eq=False)
class Job:
    """It holds all that it needs, so it goes on if its visitor leaves. Unless it succeeds, it saves nothing.

    `name` is that of the run that it makes, if any. `result` is that of its last step, and `task` that step's
    function. `about` is whatever a page needs to show the result. Only the page that asked knows the `token`.
    """

    store: Store
    steps: list[Step]
    name: str = ""
    about: Any = None
    task: str = field(init=False)
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    asked_at: float = field(default_factory=time.monotonic)
    status: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    stage: str = "Starting"
    share: float = 0
    result: Any = None
    error: str = ""
    is_seen: bool = False
    _process: subprocess.Popen | None = None
    _changing: threading.Lock = field(default_factory=threading.Lock)
    _ended: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self) -> None:
        self.task = self.steps[-1][0]

    def start(self) -> "Job":
        if any(task not in _ONLY_READING for task, _ in self.steps):
            refuse_if_read_only()
        if sum(job.status == "waiting" for job in list(_unfinished)) >= MOST_WAITING:
            raise InputError(f"{MOST_WAITING} jobs are waiting already.", "Try again when some have finished.")
        for earlier in list(_ended_unseen):
            earlier.is_seen |= bool(self.name) and earlier.name == self.name
        _unfinished.append(self)
        threading.Thread(target=self._run, daemon=True).start()
        return self

    def wait(self, seconds: float) -> bool:
        """Whether it has ended, and left nothing half-written."""
        return self._ended.wait(seconds)

    def cancel(self) -> None:
        """The worker is killed, since nothing else can interrupt a compiler."""
        with self._changing:
            if self.status == "running" and self._process:
                self._process.kill()
            if self.status == "waiting":
                self.steps = []
                self._ended.set()
            if self.status in ("waiting", "running"):
                self.status = "cancelled"

    def mark_seen(self) -> None:
        """Its end has been shown, so its result need be kept no longer."""
        self.is_seen = True
        with suppress(ValueError):  # Later jobs have pushed it out.
            _ended_unseen.remove(self)

    def _run(self) -> None:
        try:
            with _turn:
                with self._changing:
                    if self.status != "waiting":
                        return
                    self._process = ready_worker()
                    self.status = "running"
                self._follow(self._process)
        finally:
            self.steps = []  # They may hold an upload.
            if not self.is_seen:
                _ended_unseen.append(self)
            _unfinished.remove(self)
            self._ended.set()

    def _follow(self, process: subprocess.Popen) -> None:
        saved: list[Path] = []
        try:
            outcome = self._converse(process, saved)
        except (OSError, EOFError, pickle.UnpicklingError):
            process.kill()
            process.wait()
            outcome = Failed("The work stopped unexpectedly, perhaps for lack of memory. Nothing was saved.")
        with self._changing:
            if self.status == "cancelled":
                process.wait()
            # Opening the store deletes what a killed worker left, such as an upload.
            Store(self.store.folder, self.store.atlas)
            if isinstance(outcome, Done):
                self.result = outcome.result
                self.status = "done"
                return
            if self.status == "running":
                self.error = outcome.error
                self.status = "failed"
            self._undo(saved)

    def _converse(self, process: subprocess.Popen, saved: list[Path]) -> Outcome:
        """Send the job, and wait for its outcome. The files that it saves meanwhile are added to `saved`."""
        assert process.stdin and process.stdout
        pickle.dump(Request(self.store.folder, self.store.atlas, self.steps), process.stdin)
        process.stdin.flush()
        while True:
            match pickle.load(process.stdout):
                case Progressed(stage, share):
                    self.stage = stage
                    self.share = share
                case Saving(path):
                    saved.append(path)
                case outcome:
                    return outcome

    def _undo(self, saved: list[Path]) -> None:
        for path in saved:
            try:
                undo_saving(path)
            except OSError as error:
                self.status = "failed"
                self.error = f"The work stopped, but {path.name} could not be removed ({error.strerror})."
