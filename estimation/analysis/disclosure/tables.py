"""The disclosure rule, applied to what a run is made from."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from estimation.analysis.disclosure.rule import as_suppressed, screened_cells, solvable_ages
from estimation.core.strata import DRAW_AGES, STANDARD_AGES, Period
from estimation.geography.areas import NATION
from estimation.inputs.rows.source import is_within, periods_of, shortest_periods
from estimation.preparation.axes import positions_among
from estimation.preparation.grid import Grid, Prepared
from estimation.preparation.places import Places


def with_small_totals_hidden(prepared: Prepared) -> Prepared:
    """At an age that no county has, a run's rate for the state is the state's own count over its people."""

    def hidden(grid: Grid) -> Grid:
        least, most = as_suppressed(grid.totals.least, grid.totals.most)
        return replace(grid, totals=replace(grid.totals, least=least, most=most))

    return replace(
        prepared,
        everyone=prepared.everyone and hidden(prepared.everyone),
        by_group=prepared.by_group and hidden(prepared.by_group),
    )


def withheld_cells(counts: pd.DataFrame, places: Places) -> pd.DataFrame:
    """The cells of these places that may not be shown, each with its years."""
    tables = []
    for parent in places.blocks:
        is_inside = counts["area"].str.len() == 2 if parent == NATION else counts["area"].str.startswith(parent)
        rows = counts[is_inside | (counts["area"] == NATION)]
        units = rows[rows["area"].str.len() > 2] if places.level == "county" else rows[rows["area"] != NATION]
        for period in shortest_periods(periods_of(units)):
            cells = screened_cells(rows[is_within(rows, period)], period)
            tables.append(cells[~cells["shown"]].assign(first_year=period.first, last_year=period.last))
    return pd.concat(tables, ignore_index=True)


def with_disclosure(block: xr.Dataset, withheld: pd.DataFrame, places: Places, period: Period) -> xr.Dataset:
    """A block of rates, with two more coordinates for its areas.

    `withholds` says whether any cell behind an area's tables is withheld. `solvable` says, by group and age,
    whether life expectancy there would give away a secret count of either sex.
    """
    cells = withheld[is_within(withheld, period)]
    labels = {name: block[name].values.tolist() for name in ("area", "group", "sex")}
    area = positions_among(labels["area"], cells["area"], places.units.unit_of if places.level == "county" else None)
    others = [positions_among(labels[name], cells[name]) for name in ("group", "sex")]
    position = np.array([area, *others, np.searchsorted(STANDARD_AGES, cells["age_from"])])
    inside = (position >= 0).all(axis=0)
    secret = np.zeros(block["person_years"].shape)
    np.add.at(secret, tuple(position[:, inside]), cells["secret"].to_numpy()[inside])
    solvable = np.ones((*secret.shape[:2], len(STANDARD_AGES)), bool)
    solvable[..., np.isin(STANDARD_AGES, DRAW_AGES)] = solvable_ages(secret).any(axis=2)
    withholds = np.isin(np.arange(len(secret)), area)
    return block.assign_coords(withholds=("area", withholds), solvable=(("area", "group", "age"), solvable))
