"""A dataset laid out as cells: area by period by group by sex by age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from estimation.core.errors import InputError, some
from estimation.core.notes import Note, distinct
from estimation.core.options import Merging
from estimation.core.strata import GROUP_NAMES, STANDARD_AGES, covers_everyone
from estimation.geography.areas import NATION, levels_of
from estimation.inputs.checks.plausibility import check_plausible
from estimation.inputs.layouts.regions import Regions
from estimation.inputs.populations.filling import PopulationFiller, no_population_error
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.margins import has_margins
from estimation.inputs.rows.source import is_all_ages, is_shown, is_unassigned
from estimation.preparation.axes import Axes, choose_rows, positions_among
from estimation.preparation.gaps import bands_with_any, require_rows, unobserved, without_rows
from estimation.preparation.places import Places, choose_places, neighbors_of
from estimation.preparation.totals import Totals, gather_totals
from estimation.preparation.unknowns import SHARED_OUT, multipliers
from estimation.preparation.yearly import YearlyCounts, cells_within, yearly_counts

DIMS = ("area", "period", "group", "sex", "age")


@dataclass(frozen=True)
class Grid:
    """The counts of one model.

    Attributes
    ----------
    places, axes
        The labels along DIMS.
    rows
        `least`, `most` and `person_years` of each count, and its `cell`, a position in a flattened array over
        DIMS. A cell may have several rows, or none.
    cells
        Arrays over DIMS: `person_years`; `observed`, whether there is any row; `shown` and `filled`, the shares of
        the person-years whose deaths are shown and whose population was filled in; `population_sd`, the error of
        that population in logs; and `multiplier`, for deaths of unknown age or origin.
    totals
        The dataset's own rows for the states and the nation.
    """

    places: Places
    axes: Axes
    rows: pd.DataFrame
    cells: xr.Dataset
    totals: Totals

    def summed(self, values: pd.Series) -> np.ndarray:
        """Add up, in the cells, a value for each row."""
        return _summed(self.rows, values, self.cells["observed"].shape)

    def for_sex(self, sex: str) -> "Grid":
        """Keep what a model of one sex needs. The totals stay as they are."""
        axes = replace(self.axes, sexes=[sex])
        shape = self.cells["observed"].shape
        area, period, group, row_sex, age = np.unravel_index(self.rows["cell"].to_numpy(), shape)
        cell = np.ravel_multi_index((area, period, group, np.zeros_like(row_sex), age), (shape[0], *axes.shape))
        rows = self.rows.assign(cell=cell)[row_sex == self.axes.sexes.index(sex)]
        return replace(self, axes=axes, rows=rows, cells=self.cells.sel(sex=[sex]))

    def for_state(self, state: str, ring: bool = True) -> "Grid":
        """Keep what a model of one state's counties needs, with or without their neighbors. The totals stay."""
        places = self.places
        wanted = {places.codes[area] for area in places.blocks[state]}
        if ring:
            wanted |= neighbors_of(wanted, places.units)
        kept = np.isin(places.codes, list(wanted))
        cells_per_area = int(np.prod(self.axes.shape))
        area, within_area = np.divmod(self.rows["cell"].to_numpy(), cells_per_area)
        new_area = (np.cumsum(kept) - 1)[area]
        rows = self.rows.assign(cell=new_area * cells_per_area + within_area)[kept[area]]
        places = replace(places, codes=np.array(places.codes)[kept].tolist(), states=[state])
        return replace(self, places=places, rows=rows, cells=self.cells.isel(area=kept))


@dataclass(frozen=True)
class Prepared:
    """A grid for all groups together, one by group, or both.

    Where there are only groups and they cover everyone, `overall_totals` is what their sum is calibrated to.
    A dataset of margins has its counts in `yearly`, and a grid that has cells but no rows.
    """

    everyone: Grid | None
    by_group: Grid | None
    overall_totals: Totals | None
    notes: tuple[Note, ...]
    yearly: YearlyCounts | None = None

    @property
    def grids(self) -> dict[str, Grid]:
        return {name: grid for name, grid in [("all", self.everyone), ("groups", self.by_group)] if grid}

    @property
    def has_groups(self) -> bool:
        return (self.yearly or self).by_group is not None

    @property
    def main(self) -> Grid:
        return list(self.grids.values())[-1]

    @property
    def predicted_ages(self) -> tuple[int, ...]:
        """The standard ages at which some state has no rows for any of its counties, as for infants since 2018."""
        bands = []
        for grid in [] if self.yearly else self.grids.values():
            bands += bands_with_any(grid.axes, without_rows(grid.places, grid.cells["observed"].to_numpy()))
        return tuple(age for age in STANDARD_AGES if any(band.start <= age < band.end for band in bands))


def prepare(
    dataset: Dataset, states: Sequence[str] = (), merging: Merging = "changes", merged: Regions = ()
) -> Prepared:
    """Lay out a dataset for the default model. `merged` names sets of counties to estimate as one."""
    if not has_margins(dataset):
        return prepare_table(dataset, states, merging, merged)
    yearly, notes = yearly_counts(dataset, states, merging, merged)
    return Prepared(_grid_of_years(yearly), None, None, distinct([*dataset.notes, *notes]), yearly)


def _grid_of_years(yearly: YearlyCounts) -> Grid:
    """A cell counts as observed, or shown, if any sum that takes it in is."""
    margins = yearly.of_counties
    has_count = margins.by_box(margins.counts["share"]) > 0
    has_hidden = margins.by_box(margins.counts["most"] - margins.counts["least"]) > 0
    arrays = {
        "person_years": margins.person_years,
        "observed": cells_within(margins, has_count),
        "shown": cells_within(margins, has_count & ~has_hidden).astype(float),
        "filled": np.zeros_like(margins.person_years),
    }
    cells = _labeled({name: array[:, yearly.reported] for name, array in arrays.items()}, yearly.places, yearly.axes)
    no_totals = np.empty((0, *yearly.axes.shape))
    no_rows = pd.DataFrame(columns=["cell", "least", "most", "person_years"])
    return Grid(yearly.places, yearly.axes, no_rows, cells, Totals([], no_totals, no_totals, no_totals, no_totals))


def _labeled(arrays: dict[str, np.ndarray], places: Places, axes: Axes) -> xr.Dataset:
    labels = [places.codes, list(map(str, axes.periods)), axes.groups, axes.sexes, axes.ages]
    return xr.Dataset({name: (DIMS, array) for name, array in arrays.items()}, dict(zip(DIMS, labels, strict=True)))


def prepare_table(
    dataset: Dataset, states: Sequence[str] = (), merging: Merging = "changes", merged: Regions = ()
) -> Prepared:
    """Lay out the dataset's table by age for each period: its counties, or else its states."""
    level, rows, unassigned = _finest_level(dataset.counts)
    rows, group_notes = _usable_groups(rows)
    places, place_notes = choose_places(rows, level, states, merging, merged, pool_cities=dataset.truth is None)
    filler = PopulationFiller(dataset)
    everyone, everyone_notes = _grid(filler, places, rows[rows["group"] == "all"], unassigned)
    by_group, by_group_notes = _grid(filler, places, rows[rows["group"] != "all"], unassigned)
    notes = [*dataset.notes, *group_notes, *place_notes, *everyone_notes, *by_group_notes]
    if everyone and by_group:
        _require_same_strata(everyone.axes, by_group.axes)
    overall = None
    if by_group and not everyone and covers_everyone(by_group.axes.groups):
        overall, overall_notes = gather_totals(filler, by_group.totals.areas, replace(by_group.axes, groups=["all"]))
        notes += overall_notes
    return Prepared(everyone, by_group, overall, distinct(notes))


def _finest_level(counts: pd.DataFrame) -> tuple[str, pd.DataFrame, pd.DataFrame]:
    """Return the level to fit, its rows by age, and its rows of unknown age or origin."""
    counts = counts.drop(columns="name", errors="ignore")  # Millions of names would be copied at every step.
    levels = levels_of(counts["area"])
    unassigned = is_unassigned(counts)
    by_age = ~unassigned & ~is_all_ages(counts)
    for level in ("county", "state"):
        at_level = levels == level
        if (by_age & at_level).any():
            return level, counts[by_age & at_level], counts[unassigned & at_level]
    raise InputError(
        "There are no deaths by age for counties or states.",
        "Export them grouped by county and by five- or ten-year age. For the nation alone, use `life-atlas lifetable`.",
    )


def _usable_groups(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    usable = rows["group"].isin(GROUP_NAMES)
    if not usable.any():
        raise InputError(
            f"Its groups ({some(rows['group'], 3)}) overlap with Hispanic origin or mix several races.",
            "Export again, grouped by both race and Hispanic origin.",
            rows["file"].iloc[0],
        )
    if usable.all():
        return rows, []
    text = f"Rows for {some(rows['group'][~usable])} are left out: a group needs both race and origin."
    return rows[usable], [Note("groups-left-out", text)]


def _require_same_strata(everyone: Axes, by_group: Axes) -> None:
    if everyone.periods != by_group.periods or everyone.sexes != by_group.sexes:
        raise InputError(
            "The rows by group and those for all groups together differ in their years or sexes.",
            "Export both the same way, or load them as separate datasets.",
        )


def _grid(
    filler: PopulationFiller, places: Places, rows: pd.DataFrame, unassigned: pd.DataFrame
) -> tuple[Grid | None, list[Note]]:
    if rows.empty:
        return None, []
    axes, rows, notes = choose_rows(rows)
    rows = _in_units(rows, places)
    shape = (len(places.codes), *axes.shape)
    observed = _summed(_in_cells(rows, axes, shape), pd.Series(1, rows.index), shape) > 0
    totals, total_notes = gather_totals(filler, _areas_of_totals(places), axes)
    notes += total_notes + require_rows(places, axes, observed, totals)

    rows, fill_notes = filler.filled(rows)
    if rows["person_years"].isna().any():
        raise no_population_error(rows[rows["person_years"].isna()])
    _refuse_deaths_of_nobody(rows)
    notes += fill_notes + check_plausible(rows)
    stand_ins, weight_notes = filler.weights(unobserved(places, axes, observed))
    notes += weight_notes
    multiplier = multipliers(rows, _in_units(unassigned, places), len(places.codes), axes)
    if (multiplier > 1).any() or (totals.multiplier > 1).any():
        notes.append(SHARED_OUT)

    rows = _in_cells(rows, axes, shape)
    stand_ins = _in_cells(stand_ins.fillna({"person_years": 0}), axes, shape)
    cells = _labeled(_cell_arrays(rows, stand_ins, observed, multiplier), places, axes)
    rows = rows[["cell", "least", "most", "person_years"]]
    return Grid(places, axes, rows[rows["person_years"] > 0], cells, totals), notes


def _in_units(rows: pd.DataFrame, places: Places) -> pd.DataFrame:
    unit = positions_among(places.codes, rows["area"], places.units.unit_of)
    return rows.assign(unit=unit)[unit >= 0]


def _in_cells(rows: pd.DataFrame, axes: Axes, shape: tuple[int, ...]) -> pd.DataFrame:
    return rows.assign(cell=np.ravel_multi_index([rows["unit"], *axes.positions(rows)], shape))


def _areas_of_totals(places: Places) -> list[str]:
    """List the areas that the reported units add up to. If there is none, a blank one keeps the arrays' shape."""
    areas = [area for area in places.blocks if area != NATION]
    if places.is_national:
        areas.append(NATION)
    return areas or [""]


def _cell_arrays(
    rows: pd.DataFrame, stand_ins: pd.DataFrame, observed: np.ndarray, multiplier: np.ndarray
) -> dict[str, np.ndarray]:
    """Make the arrays of `Grid.cells`. The `stand_ins` give the people of the cells that have no rows."""
    columns = ["cell", "person_years", "filled"]
    every_row = pd.concat([rows[columns], stand_ins[columns]], ignore_index=True)
    people = _summed(every_row, every_row["person_years"], observed.shape)
    divisor = np.maximum(people, 1e-9)

    def averaged(table: pd.DataFrame, values: pd.Series) -> np.ndarray:
        return _summed(table, table["person_years"] * values, observed.shape) / divisor

    return {
        "person_years": people,
        "observed": observed,
        "shown": averaged(rows, is_shown(rows)),
        "filled": averaged(every_row, every_row["filled"]),
        "population_sd": averaged(rows, rows["population_sd"]),
        "multiplier": np.broadcast_to(multiplier[..., None], observed.shape),
    }


def _summed(rows: pd.DataFrame, values: pd.Series, shape: tuple[int, ...]) -> np.ndarray:
    return np.bincount(rows["cell"], np.asarray(values, float), np.prod(shape)).reshape(shape)


def _refuse_deaths_of_nobody(rows: pd.DataFrame) -> None:
    impossible = rows[(rows["person_years"] == 0) & (rows["least"] > 0) & is_shown(rows)]
    if len(impossible):
        first = impossible.iloc[0]
        raise InputError(
            "The row has deaths but a population of zero.",
            "Correct the population, or leave it blank to have it filled in.",
            first["file"],
            first["line"],
        )
