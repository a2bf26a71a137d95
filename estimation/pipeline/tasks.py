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


def _labeled(progress: Progress, label: str) -> Progress:
    return lambda stage, done, total: progress(f"{stage}: {label}" if label else stage, done, total)


class Runner:
    """Runs tasks in this process, one after another."""

    def share(self, value: Any) -> Any:
        """Return what stands for a large value in the arguments of several tasks."""
        return value

    def run(self, stage: str, tasks: Sequence[Task], progress: Progress) -> Iterator[tuple[int, Any]]:
        """Yield each task's position and result, as it finishes."""
        for position, task in enumerate(tasks):
            if len(tasks) > 1:
                progress(stage, position, len(tasks))
            yield position, task.function(*task.arguments, _labeled(progress, task.label))
        if len(tasks) > 1:
            progress(stage, len(tasks), len(tasks))

    def results(self, stage: str, tasks: Sequence[Task], progress: Progress) -> list:
        """Wait for every task, and return the results in the order of the tasks."""
        finished = dict(self.run(stage, tasks, progress))
        return [finished[position] for position in range(len(tasks))]


LOCAL = Runner()
