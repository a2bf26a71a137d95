"""The dataset's own rows for whole states or the nation, on the axes of a fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.core.notes import Note
from estimation.inputs.populations.filling import PopulationFiller
from estimation.inputs.rows.source import is_unassigned
from estimation.inputs.rows.sums import summed
from estimation.preparation.axes import Axes
from estimation.preparation.unknowns import multipliers


@dataclass(frozen=True)
class Totals:
    """Arrays are (area, period, group, sex, age), NaN where the dataset has no total."""

    areas: list[str]
    least: np.ndarray
    most: np.ndarray
    person_years: np.ndarray
    multiplier: np.ndarray


def gather_totals(filler: PopulationFiller, areas: list[str], axes: Axes) -> tuple[Totals, list[Note]]:
    counts = filler.dataset.counts
    rows = counts[counts["area"].isin(areas)]
    rows = rows.assign(unit=pd.Index(areas).get_indexer(rows["area"]))
    known, notes = filler.filled(rows[~is_unassigned(rows) & rows["group"].isin(axes.groups)])
    found = summed(known, axes.cells(areas), ["least", "most", "person_years"])
    least, most, person_years = found.to_numpy().T.reshape(3, len(areas), *axes.shape)
    multiplier = multipliers(known.dropna(subset="person_years"), rows[is_unassigned(rows)], len(areas), axes)
    return Totals(areas, least, most, person_years, multiplier[..., None]), notes
