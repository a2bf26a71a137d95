"""A dataset's file: its counts as ranges, the populations given with them, and where they came from."""

from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa

from estimation.geography.areas import level_of
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.source import periods_of
from estimation.store.files import StoredFile, writing
from estimation.store.info import DatasetInfo


def write_dataset(folder: Path, name: str, dataset: Dataset) -> None:
    counts = dataset.counts
    info = DatasetInfo(
        files=dataset.files,
        fingerprint=dataset.fingerprint,
        notes=dataset.notes,
        race_scheme=dataset.race_scheme,
        simulated=dataset.truth is not None,
        periods=tuple(str(period) for period in periods_of(counts)),
        groups=tuple(sorted(set(counts["group"]) - {"unknown"})),
        states=tuple(sorted({area[:2] for area in counts["area"].unique() if level_of(area) != "nation"})),
    )
    with writing(folder, "dataset", name) as new_file:
        for table, rows in [("counts", counts), ("populations", dataset.populations), ("truth", dataset.truth)]:
            if rows is not None:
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
        ranges = ["least", "most"]
        same_files = self.info.fingerprint == dataset.fingerprint
        return same_files and self.select("SELECT least, most FROM counts").equals(dataset.counts[ranges])

    def read(self) -> Dataset:
        counts = self.whole("counts")
        populations = self.whole("populations")
        truth = self.whole("truth") if self.info.simulated else None
        return Dataset(counts, populations, self.info.files, self.info.notes, self.info.race_scheme, truth)
