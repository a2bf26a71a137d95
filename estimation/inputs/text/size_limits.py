"""The most that one file may hold. The largest that users bring, the Census's `alldata`, has about 60 million cells."""

from estimation.core.errors import InputError

MOST_BYTES = 300_000_000
"""As saved, and again once unpacked."""
MOST_ROWS = 5_000_000
MOST_CELLS = 100_000_000
LONGEST_LINE = 100_000


def refuse_over(most: int, found: int, what: str, file: str, line: int = 0) -> None:
    """Refuse a file in which more than `most` of something were `found`."""
    if found > most:
        raise InputError(
            f"It has over {most:,} {what}, the most that Life Atlas reads from one file.",
            "Split it by year or by state, and give the parts together.",
            file,
            line,
        )
