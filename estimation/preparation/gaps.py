"""Cells that have no rows: which a model may predict, and which the user must still bring."""

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, counted
from estimation.core.notes import PREDICTED_AGES, PREDICTED_AREAS, Note
from estimation.core.strata import BOTH, Band, describe_ages
from estimation.geography.areas import names
from estimation.preparation.axes import Axes
from estimation.preparation.places import Places
from estimation.preparation.totals import Totals

_OLDEST_PREDICTED = 5
"""Ages under this may be missing for every county, if their state's deaths are there."""


def without_rows(places: Places, observed: np.ndarray) -> np.ndarray:
    """Say, as (state, period, group, sex, band), where none of the state's areas has a row."""
    return np.stack([~observed[block].any(axis=0) for block in places.blocks.values()])


def bands_with_any(axes: Axes, marks: np.ndarray) -> list[Band]:
    """List the bands that have any mark in an array whose last axis is the bands."""
    return [band for position, band in enumerate(axes.bands) if marks[..., position].any()]


def require_rows(places: Places, axes: Axes, observed: np.ndarray, totals: Totals) -> list[Note]:
    """Refuse ages that a whole state lacks, unless they can be predicted, and say what will be."""
    missing = without_rows(places, observed)
    is_young = np.array([band.end <= _OLDEST_PREDICTED for band in axes.bands])
    has_total = np.isfinite(totals.least[: len(missing)])
    _require_ages(axes, list(places.blocks), missing & ~(is_young & has_total))
    notes = []
    if bands := bands_with_any(axes, missing):
        text = (
            f"There are no county deaths at {describe_ages(bands)}. Each county's rate is predicted from its other "
            "ages and its state's rate, with the uncertainty of that prediction."
        )
        notes.append(Note(PREDICTED_AGES, text))
    reported = np.concatenate(list(places.blocks.values()))
    has_rows = observed[reported].any(axis=(1, 2, 3, 4))
    if empty := int((~has_rows).sum()):
        text = f"Estimates for {counted(empty, 'area')} with no rows at all are predictions, flagged no-rows."
        notes.append(Note(PREDICTED_AREAS, text))
    return notes


def _require_ages(axes: Axes, parents: list[str], lacking: np.ndarray) -> None:
    """Refuse the cells that no area has a row for, and for which the parent's rows cannot stand in.

    `lacking` marks them, as (parent, period, group, sex, band).
    """
    if not lacking.any():
        return
    parent, period, group, sex = np.argwhere(lacking.any(axis=-1))[0]
    bands = bands_with_any(axes, lacking[parent, period, group, sex])
    labels = [names()[parents[parent]], str(axes.periods[period]), axes.sexes[sex], axes.groups[group]]
    who = ", ".join(label for label in labels if label not in ("all", BOTH))
    if others := int(lacking.any(axis=-1).sum()) - 1:
        who += f" (and some for {others:,} other combinations of state, period, sex and group)"
    remedy = "Export them with the same settings and add the file."
    if bands[0].end <= _OLDEST_PREDICTED:
        remedy += " For ages under 5, an export by state will do."
    raise InputError(f"Deaths at {describe_ages(bands)} are still needed for {who}.", remedy)


def unobserved(places: Places, axes: Axes, observed: np.ndarray) -> pd.DataFrame:
    """Make rows for the cells that have none, one for each county of the unit, so that they can be given people."""
    units = np.flatnonzero(~observed.all(axis=(1, 2, 3, 4)))
    rows = axes.cells([places.codes[unit] for unit in units]).assign(unit=units.repeat(observed[0].size))
    rows = rows[~observed[units].ravel()]
    if places.level == "county":
        rows = rows.assign(area=rows["area"].map(places.units.members)).explode("area", ignore_index=True)
    return rows.assign(least=0, most=0, person_years=np.nan).astype({"area": str})
