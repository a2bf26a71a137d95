"""Deaths at ages 25-64 in two periods, and what each county was like in them, for the models of change."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note, distinct
from estimation.core.resources import DATA
from estimation.core.strata import STANDARD_AGES, Period
from estimation.geography.areas import urban_classes
from estimation.geography.units import county_units
from estimation.inputs.layouts.covariates import read_covariates
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.margins import has_margins, periods_by_age
from estimation.inputs.rows.source import YEARS
from estimation.lifetables.schedules import national_rates
from estimation.lifetables.working_age import WEIGHTS, WORKING_AGES
from estimation.preparation.grid import Grid, prepare_table
from estimation.preparation.places import Places
from estimation.preparation.reference import COVARIATE_YEARS, covariate_weights

DRIVERS_FILE = DATA / "reference" / "drivers.parquet"
METRO_CLASSES = ("Large central metro", "Large fringe metro", "Medium or small metro", "Nonmetro")
_METRO_OF_URBAN = np.array([0, 1, 2, 2, 3, 3])


@dataclass(frozen=True)
class Cells:
    """What the models of change are fitted to.

    Attributes
    ----------
    rows
        Counts, each with its `cell` in a flattened array of (unit, period, 1, sex, band).
    weights
        (sex, band) weights that standardize the rates.
    covariates
        Each is (unit, period), and standardized.
    people, metro
        For each unit, its working-age person-years in the later period, and its position in METRO_CLASSES.
    """

    places: Places
    rows: pd.DataFrame
    weights: np.ndarray
    covariates: dict[str, np.ndarray]
    people: np.ndarray
    metro: np.ndarray
    notes: tuple[Note, ...]


def gather(sides: list[tuple[Dataset, Period]], states: list[str], own_covariates: Path | None = None) -> Cells:
    """Lay out two sides, the earlier first. Rows that are finer than the other side's stay apart, and share a rate."""
    prepared = [prepare_table(_table_within(dataset, span), states) for dataset, span in sides]
    grids = [side.everyone or side.main for side in prepared]
    if any(grid.places.level != "county" for grid in grids):
        raise InputError("The drivers of change are found from counties.", "Choose data by county.")
    notes = distinct(note for side in prepared for note in side.notes)
    places = _shared_places(sides, grids)
    edges = _shared_age_edges(grids)
    sexes = len(grids[0].axes.sexes) if grids[0].axes.sexes == grids[1].axes.sexes else 1
    shape = (len(places.codes), len(sides), 1, sexes, len(edges) - 1)
    rows = pd.concat([_rows_in_cells(grid, period, places, edges, shape) for period, grid in enumerate(grids)])
    band_weights = np.bincount(np.searchsorted(edges, STANDARD_AGES[WORKING_AGES], "right") - 1, WEIGHTS)

    spans = [span for _, span in sides]
    by_county = _bundled(spans)
    if own_covariates:
        given, given_notes = read_covariates(own_covariates, spans, places.states)
        by_county |= given
        notes += tuple(given_notes)
    # Each is (county, standard age).
    people_by_age = [person_years_by_group(span.years, ["all"]).sum(axis=(1, 2)) for span in spans]
    people = people_by_age[1][:, WORKING_AGES].sum(axis=1)
    covariates = {name: places.averaged(values, people[:, None]) for name, values in by_county.items()}
    covariates["working_age"] = np.column_stack([_working_share(places.summed(by_age)) for by_age in people_by_age])
    metro_of_county = _METRO_OF_URBAN[urban_classes().cat.codes].astype(float)
    return Cells(
        places=places,
        rows=rows,
        weights=np.tile(band_weights / sexes, (sexes, 1)),
        covariates={name: (values - values.mean()) / (values.std() or 1) for name, values in covariates.items()},
        people=places.summed(people),
        metro=np.rint(places.averaged(metro_of_county, people)).astype(int),
        notes=notes,
    )


def _table_within(dataset: Dataset, span: Period) -> Dataset:
    """Keep the span's deaths. Margins count the same ones again, so of those only a table of just that span will do."""
    if not has_margins(dataset):
        return dataset.within(span)
    if span not in (held := periods_by_age(dataset.counts)):
        raise InputError(
            f"The drivers need counties' deaths by age for {span}, which these counts do not have.",
            f"Choose --since and --period from: {some(held)}." if len(held) > 1 else "Load two periods by age.",
        )
    inside = dataset.within(span)
    return replace(inside, counts=inside.counts[(inside.counts[YEARS] == list(span)).all(axis=1)], margins=None)


def _shared_places(sides: list[tuple[Dataset, Period]], grids: list[Grid]) -> Places:
    """Take the states that both sides have, in units that hold still from the earlier side on."""
    earlier_dataset, earlier_span = sides[0]
    areas = {area for dataset, _ in sides for area in dataset.counts["area"].unique() if len(area) == 5}
    units = county_units(earlier_span.first, areas, pool_cities=earlier_dataset.truth is None)
    states = sorted(set(grids[0].places.states) & set(grids[1].places.states))
    return Places("county", units, [unit for unit in units.members if unit[:2] in states], states)


def _shared_age_edges(grids: list[Grid]) -> list[int]:
    """List the ages from 25 to 65 at which a band begins on both sides."""
    working = STANDARD_AGES[WORKING_AGES]
    end = working[-1] + 5
    edges = [age for age in (*working, end) if all(age in grid.axes.ages for grid in grids)]
    if edges[0] != working[0] or edges[-1] != end:
        raise InputError("The age bands do not begin at 25 and at 65.", "Export five- or ten-year ages.")
    return edges


def _rows_in_cells(grid: Grid, period: int, places: Places, edges: list[int], shape: tuple[int, ...]) -> pd.DataFrame:
    """Move one side's working-age rows from its own cells to the shared ones."""
    *_, sexes, bands = shape
    area, _, _, sex, grid_band = np.unravel_index(grid.rows["cell"].to_numpy(), grid.cells["observed"].shape)
    unit_of_area = pd.Index(places.codes).get_indexer([places.units.unit_of[code] for code in grid.places.codes])
    unit = unit_of_area[area]
    band = np.searchsorted(edges, np.array(grid.axes.ages)[grid_band], "right") - 1
    kept = (unit >= 0) & (band >= 0) & (band < bands)
    cell = np.ravel_multi_index((unit[kept], period, 0, sex[kept] % sexes, band[kept]), shape)
    national = np.array([national_rates()["all", label][grid.axes.ages] for label in grid.axes.sexes])
    return _at_usual_risk(grid.rows[kept].assign(cell=cell), national[sex, grid_band][kept])


def _at_usual_risk(rows: pd.DataFrame, usual: np.ndarray) -> pd.DataFrame:
    """Share a cell's person-years among its rows as the nation's deaths would be.

    Otherwise young women's hidden counts would be read as if they had the same rate as older men.
    """
    expected = rows["person_years"] * usual
    share = expected / expected.groupby(rows["cell"].to_numpy()).transform("sum")
    return rows.assign(person_years=share * rows.groupby("cell")["person_years"].transform("sum"))


def _working_share(people_by_age: np.ndarray) -> np.ndarray:
    return people_by_age[:, WORKING_AGES].sum(axis=1) / people_by_age.sum(axis=1)


def _bundled(spans: list[Period]) -> dict[str, np.ndarray]:
    """Read each bundled covariate as (county, period)."""
    table = pd.read_parquet(DRIVERS_FILE).drop(columns=["year", "county"])
    weights = np.column_stack([covariate_weights(span) for span in spans])
    return {name: table[name].to_numpy(float).reshape(len(COVARIATE_YEARS), -1).T @ weights for name in table}
