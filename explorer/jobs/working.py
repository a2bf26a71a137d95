"""What the worker process does: it takes a job from one pipe, and sends its progress and outcome down another.

It stays for a while, since a second fit can use what the first compiled, and ends with its server.
"""

import os
import pickle
import queue
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

from estimation.core.errors import InputError
from estimation.core.options import FitOptions
from estimation.engine.compiling import keep_compiled_code
from estimation.store.files import saving_watchers
from estimation.store.locks import discard_open_workspaces
from estimation.store.store import Store, close_files, undo_saving
from explorer.jobs import head_start, tasks
from explorer.jobs.messages import Done, Failed, LikelyFit, Outcome, Progressed, Reply, Request, Saving

_IDLE_SECONDS = 600


def _listen(stream: BinaryIO, requests: queue.Queue, leave: Callable[[], NoReturn]) -> None:
    # The pipe closes when the server ends, however it ends.
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(stream))
    leave()


class _OvertakenError(Exception):
    """Something else has been asked for."""


class _Worker:
    def __init__(self, replies: BinaryIO) -> None:
        self._replies = replies
        self._saying = threading.Lock()
        self._saved: list[Path] = []

    def say(self, message: Reply) -> None:
        try:
            with self._saying:
                pickle.dump(message, self._replies)
                self._replies.flush()
        except OSError:  # The server has ended.
            self.leave()

    def note_saving(self, path: Path) -> None:
        self._saved.append(path)
        self.say(Saving(path))

    def leave(self, *_: Any) -> NoReturn:
        """End at once, and leave neither an upload nor part of a job behind."""
        try:
            discard_open_workspaces()
            for path in self._saved:
                undo_saving(path)
        finally:
            os._exit(0)

    def begin(self, likely: LikelyFit, requests: queue.Queue) -> None:
        """Work on a fit until anything else comes. If that is the same fit, go on, and say how far it has got."""

        def progress(stage: str, done: int, total: int) -> None:
            if requests.empty() or requests.queue[-1] == likely:
                return
            if not likely.is_asked_for_by(requests.queue[-1]):
                raise _OvertakenError
            self.say(Progressed(stage, done / max(total, 1)))

        # A fit that fails will fail again when it is asked for, and then say why.
        with suppress(Exception):
            progress("Starting", 0, 1)
            head_start.begin(Store(likely.folder, likely.atlas), likely.dataset, FitOptions(**likely.options), progress)
        close_files()

    def do(self, request: Request) -> None:
        def progress(stage: str, done: int, total: int) -> None:
            self.say(Progressed(stage, done / max(total, 1)))

        outcome: Outcome
        try:
            store = Store(request.folder, request.atlas)
            results = [getattr(tasks, task)(store, progress, **arguments) for task, arguments in request.steps]
            outcome = Done(results[-1])
        except InputError as error:
            outcome = Failed(str(error))
        except OSError as error:
            outcome = Failed(f"A file could not be used ({error.strerror}). Check that the server's disk has room.")
        except Exception as error:
            traceback.print_exc()
            outcome = Failed(f"Something went wrong ({type(error).__name__}); the server's log has the details.")
        head_start.forget()
        close_files()
        if isinstance(outcome, Done):
            self._saved.clear()
        self.say(outcome)
        self._saved.clear()  # The server undoes a job that failed.


def work(jobs: BinaryIO, replies: BinaryIO) -> NoReturn:
    """Do each job that comes, until the server ends or none has come for a while."""
    worker = _Worker(replies)
    requests: queue.Queue = queue.Queue()
    threading.Thread(target=_listen, args=[jobs, requests, worker.leave], daemon=True).start()
    signal.signal(signal.SIGTERM, worker.leave)
    keep_compiled_code()
    saving_watchers.append(worker.note_saving)
    with suppress(queue.Empty):
        while True:
            match requests.get(timeout=_IDLE_SECONDS):
                case LikelyFit() as likely:
                    worker.begin(likely, requests)
                case request:
                    worker.do(request)
    worker.leave()
