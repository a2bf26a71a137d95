"""Single years pooled into moving windows of five, as a direct run reports them (Ezzati et al. 2008)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from estimation.core.strata import Period
from estimation.preparation.grid import Grid, Prepared

WINDOW = 5


def in_windows(prepared: Prepared) -> Prepared:
    """Make each run of five single years one period. Data that have no such run stay as they are."""
    periods = prepared.main.axes.periods
    windows = [Period(period.first, period.first + WINDOW - 1) for period in periods]
    windows = [window for window in windows if all(Period(year, year) in periods for year in window.years)]
    if not windows:
        return prepared
    return replace(
        prepared,
        everyone=prepared.everyone and _in_windows(prepared.everyone, windows),
        by_group=prepared.by_group and _in_windows(prepared.by_group, windows),
    )


def _in_windows(grid: Grid, windows: list[Period]) -> Grid:
    # (window, period of the grid)
    holds = np.array([[window.overlaps(period) for period in grid.axes.periods] for window in windows])

    def summed(values: np.ndarray | xr.DataArray) -> np.ndarray:
        """From periods to windows, on the second axis."""
        return np.stack([np.asarray(values)[:, inside].sum(axis=1) for inside in holds], axis=1)

    people = summed(grid.cells["person_years"])
    cells = {
        name: summed(values * grid.cells["person_years"]) / np.maximum(people, 1e-9)
        for name, values in grid.cells.items()
    }
    cells["person_years"] = people
    cells["observed"] = summed(grid.cells["observed"]) == WINDOW
    arrays = {name: (grid.cells["observed"].dims, values) for name, values in cells.items()}
    labels = {**grid.cells.drop_vars("period").coords, "period": [str(window) for window in windows]}

    # A row is repeated in every window that holds its year.
    area, period, *stratum = np.unravel_index(grid.rows["cell"].to_numpy(), grid.cells["observed"].shape)
    rows = []
    for window, inside in enumerate(holds):
        cell = np.ravel_multi_index((area, np.full_like(area, window), *stratum), people.shape)
        rows.append(grid.rows.assign(cell=cell)[inside[period]])
    totals = replace(
        grid.totals,
        least=summed(grid.totals.least),
        most=summed(grid.totals.most),
        person_years=summed(grid.totals.person_years),
    )
    return Grid(grid.places, replace(grid.axes, periods=windows), pd.concat(rows), xr.Dataset(arrays, labels), totals)
