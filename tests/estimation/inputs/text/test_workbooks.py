"""Excel workbooks."""

import openpyxl

from estimation import read_dataset
from tests.samples import csv, rows


def test_a_workbook_reads_as_its_table_does(tmp_path, write):
    book, table = openpyxl.Workbook(), rows("01001").astype({"fips": int})
    for row in [["A title"], list(table), *table.to_numpy().tolist()]:
        book.active.append(row)
    book.save(tmp_path / "deaths.xlsx")
    workbook, plain = (
        read_dataset([path]).counts.drop(columns=["file", "line"])
        for path in (tmp_path / "deaths.xlsx", write(csv(table)))
    )
    assert workbook.equals(plain)
