"""A dataset's file: its counts as ranges, the populations given with them, and where they came from."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from estimation.core.strata import Period
from estimation.geography.areas import level_of
from estimation.inputs.populations.rebasing import keeps_populations
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.margins import has_margins
from estimation.inputs.rows.source import AGES, YEARS, periods_of
from estimation.store.files import StoredFile, writing
from estimation.store.info import DatasetInfo


def write_dataset(folder: Path, name: str, dataset: Dataset) -> None:
    periods = periods_of(dataset.deaths)
    groups = {"all"}
    if dataset.margins is None:
        groups = set(dataset.counts["group"]) - {"unknown"}
    else:
        years = range(periods[0].first, max(period.last for period in periods) + 1)
        periods = [Period(year, year) for year in years]
    areas = dataset.deaths["area"].unique()
    info = DatasetInfo(
        files=dataset.files,
        fingerprint=dataset.fingerprint,
        notes=dataset.notes,
        race_scheme=dataset.race_scheme,
        simulated=dataset.truth is not None,
        periods=tuple(map(str, periods)),
        groups=tuple(sorted(groups)),
        states=tuple(sorted({area[:2] for area in areas if level_of(area) != "nation"})),
    )
    with writing(folder, "dataset", name) as new_file:
        for table in ("counts", "populations", "truth", "margins"):
            if (rows := getattr(dataset, table)) is not None:
                if "file" in rows:
                    # A store may be shared, so it keeps the names of files and not their folders.
                    codes, files = rows["file"].factorize()
                    rows = rows.assign(file=pd.array([Path(file).name for file in files], "str")[codes])
                new_file.connection.from_arrow(pa.Table.from_pandas(rows, preserve_index=False)).create(table)
        new_file.describe(info)


class StoredDataset(StoredFile):
    @cached_property
    def info(self) -> DatasetInfo:
        return self._info(DatasetInfo)

    def holds(self, dataset: Dataset) -> bool:
        """The same files, read the same way."""
        if self.info.fingerprint != dataset.fingerprint or self.has_margins != has_margins(dataset):
            return False
        if keeps_populations(self.info.notes) != keeps_populations(dataset.notes):
            return False
        table = "margins" if self.has_margins else "counts"
        # What a file is said to cover changes its rows, and not its checksum.
        return all(
            np.array_equal(self.select(f"SELECT {column} FROM {table}")[column], dataset.deaths[column])
            for column in ["least", "most", *YEARS, *AGES, "sex"]
        )

    @cached_property
    def has_margins(self) -> bool:
        return "margins" in set(self.select("SHOW TABLES")["name"])

    def read(self) -> Dataset:
        counts = self.whole("counts")
        populations = self.whole("populations")
        truth = self.whole("truth") if self.info.simulated else None
        margins = self.whole("margins") if self.has_margins else None
        return Dataset(counts, populations, self.info.files, self.info.notes, self.info.race_scheme, truth, margins)
