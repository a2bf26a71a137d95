"""How soon files past each limit are refused in 2 GB of address space, and how loading grows with a file's size."""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from estimation import Store, read_dataset
from estimation.core.strata import STANDARD_AGES, bands_from
from estimation.geography.areas import counties
from estimation.inputs.text import size_limits

CAP = 2_000_000_000
USUAL_ROWS = 75_000
"""The most that WONDER exports."""
HEADER = b"fips,year,age,deaths,population\n"
ROW = b"39049,2019,85+,1200,9000\n"


def past_the_limits(folder: Path) -> Iterator[tuple[str, Path]]:
    path = folder / "input"
    block = ROW * 100_000
    blocks = size_limits.MOST_BYTES // len(block) + 1
    path.write_bytes(HEADER + block * blocks)
    yield "File size", path
    path.write_bytes(gzip.compress(HEADER) + gzip.compress(block) * 20 * blocks)
    yield "Gzip of 20 times the limit", path
    for name, parts in [("Zip", ["deaths.csv"]), ("Workbook", ["[Content_Types].xml", "xl/worksheets/sheet1.xml"])]:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for part in parts:
                archive.writestr(part, block * blocks if part == parts[-1] else b"")
        yield name, path
    path.write_bytes(HEADER + ROW * size_limits.MOST_ROWS)
    yield "Rows", path
    path.write_bytes(
        HEADER[:-1] + b",x" * 95 + b"\n" + (ROW[:-1] + b"," * 95 + b"\n") * (size_limits.MOST_CELLS // 100)
    )
    yield "Cells", path
    path.write_bytes(HEADER + b"," * (size_limits.MOST_BYTES // 4))
    yield "One line", path
    sparse = (f"{code},{1900 + row % 200},{row % 100},20,9000\n" for row, code in enumerate(counties().index))
    path.write_text(HEADER.decode() + "".join(sparse))
    yield "Rows left out", path


def refusal(path: Path) -> tuple[float, str]:
    """Of the whole command, with its start-up."""
    command = [sys.executable, "-c", "from explorer.cli import main; main()", "check", str(path), "--absent", "zero"]
    start = time.perf_counter()
    result = subprocess.run(
        command, capture_output=True, text=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    )
    return time.perf_counter() - start, f"exit {result.returncode}: {result.stderr.replace(str(path), 'FILE')[-200:]}"


def counts(rows: int) -> pd.DataFrame:
    levels = [range(2000, 2020), counties().index, ["female", "male"], map(str, bands_from(STANDARD_AGES))]
    table = pd.MultiIndex.from_product(levels, names=["year", "fips", "sex", "age"])[:rows].to_frame(index=False)
    rng = np.random.default_rng(0)
    return table.assign(deaths=rng.poisson(30, rows), population=rng.integers(1000, 50_000, rows))


def records(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": range(rows),
            "fips": rng.choice(counties().index[counties().index.str.startswith("39")], rows),
            "date_of_death": rng.choice(pd.date_range("2019-01-01", "2019-12-31"), rows),
            "age": rng.integers(0, 100, rows),
            "sex": rng.choice(["F", "M"], rows),
        }
    )


def saved(table: pd.DataFrame, path: Path) -> Path:
    if path.suffix == ".csv":
        table.to_csv(path, index=False)
        return path
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [list(table), *table.to_numpy().tolist()]:
        sheet.append(row)
    book.save(path)
    return path


def seconds_to_load(path: Path, store: Store) -> float:
    """Processor time, which other programs disturb less."""
    start = time.process_time()
    store.save_dataset("timed", read_dataset([path], accept_shortfall=True), replace=True)
    return time.process_time() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for what, path in past_the_limits(folder):
            seconds, outcome = refusal(path)
            print(f"{what:<28}{seconds:5.1f} s  {outcome.strip()}", flush=True)
        store = Store(folder / "store")
        seconds_to_load(saved(counts(100), folder / "first.csv"), store)
        for make, file, rows in [
            (counts, "counts.csv", USUAL_ROWS),
            (records, "records.csv", USUAL_ROWS),
            (counts, "counts.xlsx", USUAL_ROWS // 5),
        ]:
            usual = seconds_to_load(saved(make(rows), folder / file), store)
            large = seconds_to_load(saved(make(10 * rows), folder / file), store)
            print(f"{file:<14}{rows:,} rows {usual:.1f} s; {10 * rows:,} rows {large:.1f} s; {large / usual:.1f} times")


if __name__ == "__main__":
    main()
