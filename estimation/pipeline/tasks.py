"""Independent pieces of work, run here one after another or on a Dask cluster.

A task's arguments hold all that it needs, its seed included, so its result does not depend on where it runs.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from estimation.core.progress import Progress


class Task(NamedTuple):
    """`function` takes the arguments, and then a `Progress`. `label` tells its stages from those of its fellows."""

    function: Callable[..., Any]
    arguments: tuple
    label: str = ""


class Runner:
    """In this process."""

    def share(self, value: Any) -> Any:
        """What stands for a large value in the arguments of several tasks."""
        return value

    def run(self, stage: str, tasks: Sequence[Task], progress: Progress) -> Iterator[tuple[int, Any]]:
        """Each task's position and result, as it finishes."""
        for position, (function, arguments, label) in enumerate(tasks):

            def labelled(inner: str, done: int, total: int, label: str = label) -> None:
                progress(f"{inner}: {label}" if label else inner, done, total)

            if len(tasks) > 1:
                progress(stage, position, len(tasks))
            yield position, function(*arguments, labelled)
        if len(tasks) > 1:
            progress(stage, len(tasks), len(tasks))

    def results(self, stage: str, tasks: Sequence[Task], progress: Progress) -> list:
        """In the order of the tasks."""
        finished = dict(self.run(stage, tasks, progress))
        return [finished[position] for position in range(len(tasks))]


LOCAL = Runner()
