"""The worker process: a job as a line of JSON in, and lines of progress and an outcome out.

It stays for a while, since a second fit can use what the first compiled, and ends with its server.
"""

import json
import os
import queue
import sys
import threading
import traceback
from typing import Any

_IDLE_SECONDS = 600
_NICENESS = 5


def _listen(requests: queue.Queue) -> None:
    for line in sys.stdin:
        requests.put(json.loads(line))
    # The pipe closes when the server ends, however it ends.
    os._exit(0)


def main() -> None:
    requests: queue.Queue = queue.Queue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    replies, sys.stdout = sys.stdout, sys.stderr
    if hasattr(os, "nice"):
        os.nice(_NICENESS)

    from estimation.errors import InputError
    from estimation.models.compiling import keep_compiled_code
    from estimation.store.store import Store, close_files
    from explorer.jobs import tasks

    def say(**message: Any) -> None:
        print(json.dumps(message), file=replies, flush=True)

    def progress(stage: str, done: int, total: int) -> None:
        say(stage=stage, share=done / max(total, 1))

    keep_compiled_code()
    while True:
        try:
            request = requests.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            os._exit(0)
        try:
            results = [getattr(tasks, task)(Store(request["store"]), progress, **own) for task, own in request["steps"]]
            outcome = {"result": results[-1]}
        except InputError as error:
            outcome = {"error": str(error)}
        except OSError as error:
            outcome = {"error": f"A file could not be used ({error.strerror}). Check that the server's disk has room."}
        except Exception as error:
            traceback.print_exc()
            outcome = {"error": f"Something went wrong ({type(error).__name__}); the server's log has the details."}
        close_files()
        say(**outcome)


if __name__ == "__main__":
    main()
