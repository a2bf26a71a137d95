"""From files to a dataset that has passed every check."""

from collections.abc import Iterable
from pathlib import Path

from estimation.inputs.combining import combine
from estimation.inputs.reader import read_files
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.source import Absent
from estimation.pipeline.shortfall.search import checked_for_shortfall


def read_dataset(
    paths: Iterable[Path],
    populations: Iterable[Path] = (),
    absent: Absent | None = None,
    accept_shortfall: bool = False,
) -> Dataset:
    """Read files or folders of deaths, and of the populations that they lack.

    Far fewer deaths than the bundled atlas expects are refused, since part of a year may be missing.
    `accept_shortfall` confirms that they are right, and turns the refusal into a warning that follows the results.
    """
    return checked_for_shortfall(combine(read_files(paths, absent), read_files(populations)), accept_shortfall)
