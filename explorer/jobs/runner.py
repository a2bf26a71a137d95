"""The server's side of its one worker process. Jobs take turns, since each wants every core."""

import json
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from estimation.errors import InputError
from estimation.store.locks import discard_abandoned
from estimation.store.store import DOWNLOADS
from explorer.sharing import refuse_if_read_only

MOST_WAITING = 8
_ONLY_READING = {"report"}
Step = tuple[str, dict[str, Any]]
"""A function of `explorer.jobs.tasks`, and its arguments."""

_turn, _starting = threading.Lock(), threading.Lock()
_unfinished: list["Job"] = []
_worker: subprocess.Popen | None = None


def ready_worker() -> subprocess.Popen:
    """Start one if there is none. It takes seconds to load, so a tab asks for it before any click."""
    global _worker
    with _starting:
        if _worker is None or _worker.poll() is not None:
            command = [sys.executable, "-m", "explorer.jobs.worker"]
            _worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        return _worker


@dataclass(eq=False)
class Job:
    """It goes on if its visitor leaves. `result` is that of its last step."""

    store: Path
    steps: list[Step]
    status: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    stage: str = "Starting"
    share: float = 0
    result: Any = None
    error: str = ""
    _process: subprocess.Popen | None = None
    _changing: threading.Lock = field(default_factory=threading.Lock)
    _ended: threading.Event = field(default_factory=threading.Event)

    def start(self) -> "Job":
        if any(task not in _ONLY_READING for task, _ in self.steps):
            refuse_if_read_only()
        if sum(job.status == "waiting" for job in list(_unfinished)) >= MOST_WAITING:
            raise InputError(f"{MOST_WAITING} jobs are waiting already.", "Try again when some have finished.")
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
                self._ended.set()
            if self.status in ("waiting", "running"):
                self.status = "cancelled"

    def _run(self) -> None:
        try:
            with _turn:
                with self._changing:
                    if self.status != "waiting":
                        return
                    self._process, self.status = ready_worker(), "running"
                self._follow(self._process)
        finally:
            _unfinished.remove(self)
            self._ended.set()

    def _follow(self, process: subprocess.Popen) -> None:
        assert process.stdin and process.stdout
        outcome: dict[str, Any] = {
            "error": "The work stopped unexpectedly, perhaps for lack of memory. Nothing was lost."
        }
        try:
            print(json.dumps({"store": str(self.store), "steps": self.steps}), file=process.stdin, flush=True)
            for message in map(json.loads, process.stdout):
                if "stage" not in message:
                    outcome = message
                    break
                self.stage, self.share = message["stage"], message["share"]
            else:
                process.wait()
        except (OSError, json.JSONDecodeError):
            process.kill()
            process.wait()
        with self._changing:
            if self.status == "cancelled":
                process.wait()
            if process.poll() is not None:
                discard_abandoned(self.store)
                discard_abandoned(self.store / DOWNLOADS)
            if "result" in outcome:
                self.result, self.status = outcome["result"], "done"
            elif self.status == "running":
                self.error, self.status = outcome["error"], "failed"
