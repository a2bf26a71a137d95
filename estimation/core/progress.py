"""How long computations report to whoever started them."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps expected."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""
