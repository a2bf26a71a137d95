"""A dataset laid out as cells: area by period by group by sex by age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from estimation.core.errors import InputError, counted, some
from estimation.core.notes import PREDICTED_AGES, PREDICTED_AREAS, Note, distinct
from estimation.core.options import Merging
from estimation.core.strata import ALL_AGES, GROUP_NAMES, STANDARD_AGES, covers_everyone, describe_ages
from estimation.geography.areas import NATION, level_of
from estimation.inputs.checks.plausibility import check_plausible
from estimation.inputs.layouts.regions import Regions
from estimation.inputs.populations.filling import fill_populations, fill_weights, no_population_error
from estimation.inputs.rows.dataset import Dataset
from estimation.preparation.axes import OLDEST_PREDICTED, Axes, choose_rows, positions_among, require_ages
from estimation.preparation.places import Places, choose_places
from estimation.preparation.totals import Totals, gather_totals
from estimation.preparation.unknowns import SHARED_OUT, is_unassigned, multipliers

DIMS = ("area", "period", "group", "sex", "age")


@dataclass(frozen=True)
class Grid:
    """`rows` has `cell`, `least`, `most` and `person_years`. `cells` has, over DIMS:

    `person_years`; `observed`, whether there is any row; `shown` and `filled`, the shares of the person-years
    whose deaths are shown and whose population was filled in; `population_sd`; and `multiplier`, for deaths
    of unknown age or origin.
    """

    places: Places
    axes: Axes
    rows: pd.DataFrame
    cells: xr.Dataset
    totals: Totals

    def summed(self, values: pd.Series) -> np.ndarray:
        """A value for each row, added up in the cells."""
        shape = self.cells["observed"].shape
        return np.bincount(self.rows["cell"], values, np.prod(shape)).reshape(shape)

    def for_sex(self, sex: str) -> "Grid":
        """What a model of one sex needs. The totals stay as they are."""
        axes, shape = replace(self.axes, sexes=[sex]), self.cells["observed"].shape
        area, period, group, own, age = np.unravel_index(self.rows["cell"].to_numpy(), shape)
        cell = np.ravel_multi_index((area, period, group, 0 * own, age), (shape[0], *axes.shape))
        rows = self.rows.assign(cell=cell)[own == self.axes.sexes.index(sex)]
        return replace(self, axes=axes, rows=rows, cells=self.cells.sel(sex=[sex]))

    def for_state(self, state: str, ring: bool = True) -> "Grid":
        """What a model of one state's counties needs, with or without their neighbours. The totals stay."""
        places, size = self.places, int(np.prod(self.axes.shape))
        inside = {places.codes[area] for area in places.blocks[state]}
        around = {other for unit in inside for other in places.units.neighbours(unit)} if ring else set()
        kept = np.isin(places.codes, list(inside | around))
        area, within = np.divmod(self.rows["cell"].to_numpy(), size)
        rows = self.rows.assign(cell=(np.cumsum(kept) - 1)[area] * size + within)[kept[area]]
        places = replace(places, codes=np.array(places.codes)[kept].tolist(), states=[state])
        return replace(self, places=places, rows=rows, cells=self.cells.isel(area=kept))


@dataclass(frozen=True)
class Prepared:
    """A grid for all groups together, one by group, or both.

    Where there are only groups and they cover everyone, `overall_totals` is what their sum is calibrated to.
    """

    everyone: Grid | None
    by_group: Grid | None
    overall_totals: Totals | None
    notes: tuple[Note, ...]

    @property
    def grids(self) -> dict[str, Grid]:
        return {name: grid for name, grid in [("all", self.everyone), ("groups", self.by_group)] if grid}

    @property
    def main(self) -> Grid:
        return list(self.grids.values())[-1]

    @property
    def predicted_ages(self) -> tuple[int, ...]:
        """The standard ages at which some state has no rows for any of its counties, as for infants since 2018."""
        bands = [
            band
            for grid in self.grids.values()
            for position, band in enumerate(grid.axes.bands)
            if _without_rows(grid.places, grid.cells["observed"].to_numpy())[..., position].any()
        ]
        return tuple(age for age in STANDARD_AGES if any(band.start <= age < band.end for band in bands))


def prepare(
    dataset: Dataset, states: Sequence[str] = (), merging: Merging = "changes", merged: Regions = ()
) -> Prepared:
    """`merged` names sets of counties to estimate as one."""
    notes, counts = list(dataset.notes), dataset.counts
    levels = counts["area"].map({area: level_of(area) for area in counts["area"].unique()})
    by_age = ~is_unassigned(counts) & ((counts["age_from"] != ALL_AGES.start) | (counts["age_to"] != ALL_AGES.end))
    level = next((level for level in ("county", "state") if (by_age & (levels == level)).any()), None)
    if level is None:
        raise InputError(
            "There are no deaths by age for counties or states.",
            "Export them grouped by county and by five- or ten-year age. "
            "For the nation alone, use `life-atlas lifetable`.",
        )
    rows = _usable_groups(counts[by_age & (levels == level)], notes)
    places = choose_places(rows, level, states, merging, merged, notes, pool_cities=dataset.truth is None)
    unassigned = counts[is_unassigned(counts) & (levels == level)]
    everyone, by_group = (
        _grid(dataset, places, own, unassigned, notes) if len(own) else None
        for own in (rows[rows["group"] == "all"], rows[rows["group"] != "all"])
    )
    if (
        everyone
        and by_group
        and (everyone.axes.periods, everyone.axes.sexes) != (by_group.axes.periods, by_group.axes.sexes)
    ):
        raise InputError(
            "The rows by group and those for all groups together differ in their years or sexes.",
            "Export both the same way, or load them as separate datasets.",
        )
    overall = None
    if by_group and not everyone and covers_everyone(by_group.axes.groups):
        overall = gather_totals(dataset, by_group.totals.areas, replace(by_group.axes, groups=["all"]), notes)
    return Prepared(everyone, by_group, overall, distinct(notes))


def _usable_groups(rows: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    usable = rows["group"].isin(GROUP_NAMES)
    if not usable.any():
        raise InputError(
            f"Its groups ({some(rows['group'], 3)}) overlap with Hispanic origin or mix several races.",
            "Export again, grouped by both race and Hispanic origin.",
            rows["file"].iloc[0],
        )
    if not usable.all():
        notes.append(
            Note(
                "groups-left-out",
                f"Rows for {some(rows['group'][~usable])} are left out: a group needs both race and origin.",
            )
        )
    return rows[usable]


def _grid(dataset: Dataset, places: Places, rows: pd.DataFrame, unassigned: pd.DataFrame, notes: list[Note]) -> Grid:
    def in_units(rows: pd.DataFrame) -> pd.DataFrame:
        unit = positions_among(places.codes, rows["area"], places.units.unit_of)
        return rows.assign(unit=unit)[unit >= 0]

    axes, rows = choose_rows(rows, notes)
    rows, shape = in_units(rows), (len(places.codes), *axes.shape)

    def in_cells(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(cell=np.ravel_multi_index([rows["unit"], *axes.positions(rows)], shape))

    def total(rows: pd.DataFrame, values: pd.Series) -> np.ndarray:
        return np.bincount(rows["cell"], values.to_numpy(float), np.prod(shape)).reshape(shape)

    observed = total(in_cells(rows), rows["unit"] >= 0) > 0
    parents = (
        list(dict.fromkeys([*places.blocks, NATION]))
        if places.is_national
        else [p for p in places.blocks if p != NATION]
    )
    totals = gather_totals(dataset, parents or [""], axes, notes)
    _require_rows(places, axes, observed, totals, notes)

    rows, fill_notes = fill_populations(rows, dataset)
    notes += fill_notes
    rows = in_cells(rows)
    if rows["person_years"].isna().any():
        raise no_population_error(rows[rows["person_years"].isna()])
    _refuse_deaths_of_nobody(rows)
    check_plausible(rows, notes)
    without_rows = in_cells(_unobserved(places, axes, observed, dataset, notes))
    columns = ["cell", "person_years", "filled"]
    weights = pd.concat([rows[columns], without_rows[columns]], ignore_index=True)
    people = total(weights, weights["person_years"])
    divisor = np.maximum(people, 1e-9)
    multiplier = multipliers(rows, in_units(unassigned), shape[0], axes)
    if (multiplier > 1).any() or (totals.multiplier > 1).any():
        notes.append(SHARED_OUT)
    cells = {
        "person_years": people,
        "observed": observed,
        "shown": total(rows, rows["person_years"] * (rows["least"] == rows["most"])) / divisor,
        "filled": total(weights, weights["person_years"] * weights["filled"]) / divisor,
        "population_sd": total(rows, rows["person_years"] * rows["population_sd"]) / divisor,
        "multiplier": np.broadcast_to(multiplier[..., None], shape),
    }
    labels = [places.codes, list(map(str, axes.periods)), axes.groups, axes.sexes, axes.ages]
    arrays = xr.Dataset({name: (DIMS, x) for name, x in cells.items()}, dict(zip(DIMS, labels, strict=True)))
    rows = rows[["cell", "least", "most", "person_years"]]
    return Grid(places, axes, rows[rows["person_years"] > 0], arrays, totals)


def _without_rows(places: Places, observed: np.ndarray) -> np.ndarray:
    """(state, period, group, sex, band): whether none of the state's areas has a row."""
    return np.stack([~observed[block].any(axis=0) for block in places.blocks.values()])


def _require_rows(places: Places, axes: Axes, observed: np.ndarray, totals: Totals, notes: list[Note]) -> None:
    missing = _without_rows(places, observed)
    young = np.array([band.end <= OLDEST_PREDICTED for band in axes.bands])
    require_ages(axes, list(places.blocks), missing & ~(young & np.isfinite(totals.least[: len(missing)])))
    if missing.any():
        bands = [band for age, band in enumerate(axes.bands) if missing[..., age].any()]
        notes.append(
            Note(
                PREDICTED_AGES,
                f"There are no county deaths at {describe_ages(bands)}. Each county's rate is predicted from its other "
                "ages and its state's rate, with the uncertainty of that prediction.",
            )
        )
    reported = np.concatenate(list(places.blocks.values()))
    if without := int((~observed[reported].any(axis=(1, 2, 3, 4))).sum()):
        notes.append(
            Note(
                PREDICTED_AREAS,
                f"Estimates for {counted(without, 'area')} with no rows at all are predictions, flagged no-rows.",
            )
        )


def _refuse_deaths_of_nobody(rows: pd.DataFrame) -> None:
    impossible = rows[(rows["person_years"] == 0) & (rows["least"] > 0) & (rows["least"] == rows["most"])]
    if len(impossible):
        first = impossible.iloc[0]
        raise InputError(
            "The row has deaths but a population of zero.",
            "Correct the population, or leave it blank to have it filled in.",
            first["file"],
            first["line"],
        )


def _unobserved(places: Places, axes: Axes, observed: np.ndarray, dataset: Dataset, notes: list[Note]) -> pd.DataFrame:
    """Rows for the cells that have none, with populations to weight them by."""
    units = np.flatnonzero(~observed.all(axis=(1, 2, 3, 4)))
    rows = axes.cells([places.codes[unit] for unit in units]).assign(unit=units.repeat(observed[0].size))
    rows = rows[~observed[units].ravel()]
    if places.level == "county":
        rows = rows.assign(area=rows["area"].map(places.units.members)).explode("area", ignore_index=True)
    rows = rows.assign(least=0, most=0, person_years=np.nan).astype({"area": str})
    return fill_weights(rows, dataset, notes).fillna({"person_years": 0})
