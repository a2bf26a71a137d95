"""Sampling one state at a time."""

import numpy as np
import pytest

from estimation import read_dataset
from estimation.geography.areas import counties_in
from estimation.pipeline.sampling.by_state import ByState
from estimation.preparation.grid import prepare
from tests.samples import csv, rows


@pytest.mark.slow
def test_a_states_part_of_a_grid_is_the_grid_of_that_state(write):
    counties = counties_in(["10", "24"])
    dataset = read_dataset([write(csv(*(rows(area, 1000 * int(area)) for area in counties)))])
    whole = prepare(dataset).main
    parts = {state: whole.for_state(state) for state in ("10", "24")}
    for state, part in parts.items():
        alone = prepare(dataset, [state]).main
        assert part.places.codes == alone.places.codes
        assert np.array_equal(part.rows, alone.rows)
        assert part.cells.equals(alone.cells)

    class Labeled:
        def __init__(self, state):
            self.log_rates = lambda areas, _: np.array([[f"{state}:{parts[state].places.codes[a]}" for a in areas]])

    together = ByState(counties, {s: part.places.codes for s, part in parts.items()}, {s: Labeled(s) for s in parts})
    assert together.log_rates(np.array([5, 0, 3]), 0).tolist() == [["24:24005", "10:10001", "24:24001"]]
