"""Deaths at ages 25-64 in two periods, and what each county was like in them, for the models of change."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError
from estimation.core.notes import Note
from estimation.core.resources import DATA
from estimation.core.strata import STANDARD_AGES, Period
from estimation.geography.areas import urban_classes
from estimation.geography.units import county_units
from estimation.inputs.layouts.covariates import read_covariates
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.inputs.rows.dataset import Dataset
from estimation.lifetables.schedules import national_rates
from estimation.lifetables.working_age import WEIGHTS, WORKING_AGES
from estimation.preparation.grid import prepare
from estimation.preparation.places import Places
from estimation.preparation.reference import COVARIATE_YEARS

DRIVERS_FILE = DATA / "reference" / "drivers.parquet"
METRO_CLASSES = ("Large central metro", "Large fringe metro", "Medium or small metro", "Nonmetro")
_METRO_OF_URBAN = np.array([0, 1, 2, 2, 3, 3])


@dataclass(frozen=True)
class Cells:
    """`rows` have a `cell` among (unit, period, 1, sex, band), and `covariates` are each (unit, period), standardised.

    `weights` standardise the (sex, band) rates. `people` and `metro` are by unit.
    """

    places: Places
    rows: pd.DataFrame
    weights: np.ndarray
    covariates: dict[str, np.ndarray]
    people: np.ndarray
    metro: np.ndarray
    notes: tuple[Note, ...]


def gather(sides: list[tuple[Dataset, Period]], states: list[str], own_covariates: Path | None = None) -> Cells:
    """The earlier side first. Rows that are finer than the other side's stay apart, and share a rate."""
    prepared = [prepare(dataset.within(span), states) for dataset, span in sides]
    grids = [own.everyone or own.main for own in prepared]
    if any(grid.places.level != "county" for grid in grids):
        raise InputError("The drivers of change are found from counties.", "Choose data by county.")
    notes = list(dict.fromkeys(note for own in prepared for note in own.notes))
    areas = {area for dataset, _ in sides for area in dataset.counts["area"].unique() if len(area) == 5}
    units = county_units(sides[0][1].first, areas, pool_cities=sides[0][0].truth is None)
    held = sorted(set(grids[0].places.states) & set(grids[1].places.states))
    places = Places("county", units, [unit for unit in units.members if unit[:2] in held], held)
    working = STANDARD_AGES[WORKING_AGES]
    ages = [age for age in (*working, working[-1] + 5) if all(age in grid.axes.ages for grid in grids)]
    if ages[0] != working[0] or ages[-1] != working[-1] + 5:
        raise InputError("The age bands do not begin at 25 and at 65.", "Export five- or ten-year ages.")
    sexes = len(grids[0].axes.sexes) if grids[0].axes.sexes == grids[1].axes.sexes else 1
    shape, tables = (len(places.codes), 2, 1, sexes, len(ages) - 1), []
    for period, grid in enumerate(grids):
        area, _, _, sex, band = np.unravel_index(grid.rows["cell"].to_numpy(), grid.cells["observed"].shape)
        unit = pd.Index(places.codes).get_indexer([units.unit_of[code] for code in grid.places.codes])[area]
        usual = np.array([national_rates()["all", own][grid.axes.ages] for own in grid.axes.sexes])[sex, band]
        band = np.searchsorted(ages, np.array(grid.axes.ages)[band], "right") - 1
        kept = (unit >= 0) & (band >= 0) & (band < shape[-1])
        cell = np.ravel_multi_index((unit[kept], period, 0, sex[kept] % sexes, band[kept]), shape)
        tables.append(_at_usual_risk(grid.rows[kept].assign(cell=cell), usual[kept]))
    weights = np.tile(np.bincount(np.searchsorted(ages, working, "right") - 1, WEIGHTS) / sexes, (sexes, 1))
    spans = [span for _, span in sides]
    by_age = [person_years_by_group(span.years, ["all"]).sum(axis=(1, 2)) for span in spans]
    people = by_age[1][:, WORKING_AGES].sum(axis=1)
    by_county = _bundled(spans)
    if own_covariates:
        given, given_notes = read_covariates(own_covariates, spans, held)
        by_county |= given
        notes += given_notes
    values = {name: places.averaged(x, people[:, None]) for name, x in by_county.items()}
    in_units = [places.summed(x) for x in by_age]
    values["working_age"] = np.column_stack([x[:, WORKING_AGES].sum(axis=1) / x.sum(axis=1) for x in in_units])
    metro = np.rint(places.averaged(_METRO_OF_URBAN[urban_classes().cat.codes].astype(float), people)).astype(int)
    standardised = {name: (x - x.mean()) / (x.std() or 1) for name, x in values.items()}
    return Cells(places, pd.concat(tables), weights, standardised, places.summed(people), metro, tuple(notes))


def _at_usual_risk(rows: pd.DataFrame, usual: np.ndarray) -> pd.DataFrame:
    """A cell's person-years, shared among its rows as the nation's deaths would be. Otherwise young women's hidden
    counts would be read as if they had the same rate as older men."""
    expected = rows["person_years"] * usual
    share = expected / expected.groupby(rows["cell"].to_numpy()).transform("sum")
    return rows.assign(person_years=share * rows.groupby("cell")["person_years"].transform("sum"))


def _bundled(spans: list[Period]) -> dict[str, np.ndarray]:
    table = pd.read_parquet(DRIVERS_FILE).drop(columns=["year", "county"])
    weights = [
        [np.interp(span.years, COVARIATE_YEARS, unit).mean() for span in spans] for unit in np.eye(len(COVARIATE_YEARS))
    ]
    return {name: table[name].to_numpy(float).reshape(len(COVARIATE_YEARS), -1).T @ weights for name in table}
