"""Tables of packed arrays, in which a coded run keeps what its draws are made from."""

from collections import defaultdict
from collections.abc import Mapping
from threading import Lock

import duckdb
import numpy as np
import pyarrow as pa

from estimation.store.array_cache import ArrayCache
from estimation.store.files import StoredFile, insert
from estimation.store.packing import Packed

SHARED = ""
"""The `state` under which a table has what all states share."""
Parts = Mapping[str, np.ndarray]
"""The arrays that one quantity is packed into."""
# The nation's code takes 55 MB, and that of its groups 30. Unzipping would be a quarter of the work of decoding a year.
_unzipped = ArrayCache(most_bytes=100_000_000)


def write_code_table(
    connection: duckdb.DuckDBPyConnection, table: str, by_state: Mapping[str, Mapping[str, Parts]]
) -> None:
    """Give each part of each of a state's quantities a row."""
    rows = [
        {"state": state, "name": f"{name}.{part}", **Packed.of(array)._asdict()}
        for state, quantities in by_state.items()
        for name, parts in quantities.items()
        for part, array in parts.items()
    ]
    connection.execute(
        f"CREATE TABLE {table} (state VARCHAR, name VARCHAR, dtype VARCHAR, shape BIGINT[], content BLOB)"
    )
    insert(connection, table, pa.Table.from_pylist(rows))


class CodeTable:
    """It is read whole when it is first needed, since DuckDB would read all of it for each state."""

    def __init__(self, file: StoredFile, table: str) -> None:
        self._file = file
        self._table = table
        self._packed: dict[tuple[str, str], dict[str, Packed]] = {}
        self._reading = Lock()

    def parts(self, state: str, name: str) -> Parts:
        with self._reading:
            self._packed = self._packed or self._read()
        key = self._file.path, self._table, state, name
        return {part: _unzipped.get((*key, part), packed.array) for part, packed in self._packed[state, name].items()}

    def _read(self) -> dict[tuple[str, str], dict[str, Packed]]:
        parts: dict[tuple[str, str], dict[str, Packed]] = defaultdict(dict)
        for state, label, *packed in self._file.all_records(self._table):
            name, _, part = label.partition(".")
            parts[state, name][part] = Packed(*packed)
        return dict(parts)
