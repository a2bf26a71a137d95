import gzip

import pytest

from estimation import InputError
from estimation.inputs.reader import read_file
from estimation.inputs.text import size_limits
from tests.samples import csv, rows, workbook, zipped

TABLE = csv(rows())
LONG = TABLE + "\n" * 50_000


@pytest.mark.parametrize(
    ("limit", "most", "content", "words"),
    [
        ("MOST_BYTES", 10_000, LONG, "10,000 bytes, the most"),
        ("MOST_BYTES", 10_000, gzip.compress(LONG.encode()), "10,000 bytes once unpacked"),
        ("MOST_BYTES", 10_000, zipped({"deaths.csv": LONG}), "10,000 bytes once unpacked"),
        ("MOST_BYTES", 10_000, workbook(deaths=rows()), "10,000 bytes once unpacked"),
        ("MOST_ROWS", 19, TABLE, "19 rows"),
        ("MOST_ROWS", 19, workbook(deaths=rows()), "19 rows"),
        ("MOST_ROWS", 30, csv(rows(), rows("39035")[:1]), "30 rows, with those that it leaves out"),
        ("MOST_CELLS", 99, TABLE, "99 cells"),
        ("LONGEST_LINE", 20, TABLE, "line 1: It has over 20 characters"),
    ],
    ids=["file", "gzip", "zip", "workbook", "rows", "sheet rows", "absent rows", "cells", "line"],
)
def test_a_file_past_a_limit_is_refused_and_within_it_is_read(write, monkeypatch, limit, most, content, words):
    path = write(content)
    assert len(read_file(path, "zero").rows) >= 19
    monkeypatch.setattr(size_limits, limit, most)
    with pytest.raises(InputError, match=f"{words}.* Split it"):
        read_file(path, "zero")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped({"a.csv": TABLE, "b.csv": TABLE}), r"several tables \(a.csv, b.csv\)"),
        (gzip.compress(TABLE.encode())[:-20], "cut short"),
        (zipped({"[Content_Types].xml": "<"}), "not a workbook, or is damaged"),
        (b"\xd0\xcf\x11\xe0\0\0", "Excel's old format"),
    ],
    ids=["two tables", "cut short", "damaged", "old"],
)
def test_an_archive_that_cannot_be_read_says_why(write, content, words):
    with pytest.raises(InputError, match=words):
        read_file(write(content))
