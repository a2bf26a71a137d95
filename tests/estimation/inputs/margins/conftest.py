import pytest

from estimation.inputs.combining import combine
from estimation.inputs.reader import read_files


@pytest.fixture
def joined(write):
    """Joins files, given by name, without the check for too few deaths."""

    def join(files, covers=None, onto=None):
        return combine(read_files([write(text, name) for name, text in files.items()], covers=covers), [], onto)

    return join
