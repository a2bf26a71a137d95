"""Invented inputs for the tests."""

import io
import os
import zipfile
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from estimation.core.strata import STANDARD_AGES, bands_from

BANDS = bands_from(STANDARD_AGES)
LABELS = ["<1", *map(str, BANDS[1:])]
RATES = np.array([0.006, 0.0003, *(0.0001 + 0.00006 * np.exp(0.087 * (np.arange(5, 90, 5) + 2.5)))])
SHARES = np.array([1, 4, *[5] * 12, 4, 4, 3, 2, 2]) / 80


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.out), dtype={"area": str, "fips": str, "period": str})


def require(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@contextmanager
def disk_full_at(size):
    """No file of this process can grow past it."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def rows(area="39049", people=400_000, year="2019", level=1.0, **columns):
    """One schedule, with the deaths that are expected."""
    population = (people * SHARES).round().astype(int)
    deaths = (population * RATES * level).round().astype(int)
    return pd.DataFrame(
        {"fips": area, "year": year, "age": LABELS, **columns, "deaths": deaths, "population": population}
    )


def csv(*tables, **options):
    return pd.concat(tables).to_csv(index=False, **options)


def suppressed(table):
    return table.assign(deaths=table["deaths"].astype(object).mask(table["deaths"].between(1, 9), "Suppressed"))


def hawaii():
    """Counties without infants, and the state with them."""
    sizes = {"15001": (500_000, 1.2), "15003": (2_500_000, 1.0), "15005": (200, 1.0), "15009": (400_000, 0.9)}
    tables = []
    for sex, by_sex in [("female", 0.8), ("male", 1.2)]:
        counties = [rows(area, people, "2019-2023", level * by_sex, sex=sex) for area, (people, level) in sizes.items()]
        state = counties[0].assign(
            fips="15", **{column: sum(table[column] for table in counties) for column in ("deaths", "population")}
        )
        tables += [suppressed(table[1:]) for table in counties] + [state]
    return csv(*tables)


def wonder(
    body,
    *settings,
    group_by="County; Five-Year Age Groups",
    zeros=True,
    hidden=True,
    dataset="Underlying Cause of Death, 1999-2020",
    after=(),
):
    """`body` has (county code, age label, deaths, population) rows."""
    header = '"Notes"\t"County"\t"County Code"\t"Five-Year Age Groups"\tDeaths\tPopulation\tCrude Rate'
    lines = [
        f'\t"Some County"\t"{code}"\t"{age}"\t{deaths}\t{people}\tUnreliable' for code, age, deaths, people in body
    ]
    footer = ["---", f"Dataset: {dataset}", "Query Parameters:", *settings, f"Group By: {group_by}"]
    footer += [f"Show Zero Values: {zeros}", f"Show Suppressed: {hidden}", "---", *after]
    return "\r\n".join([header, *lines, *(f'"{line}"' for line in footer), ""])


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return content.getvalue()
