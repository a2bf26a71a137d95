"""Counts that cannot be what they seem, judged against national death rates."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, counted, place
from estimation.core.notes import Note
from estimation.core.strata import OPEN, STANDARD_AGES, Period, bridged
from estimation.inputs.populations.bundled import ANCHOR_YEARS, rough_person_years
from estimation.inputs.rows.overlaps import describe_row
from estimation.inputs.rows.source import KEY, MOST_HIDDEN, YEARS, is_shown
from estimation.lifetables.schedules import national_rates

# Ratios of deaths to those at national rates. The highest and lowest real counties lie near the usual ones.
_LOWEST_USUAL = 0.4
_HIGHEST_USUAL = 2.5
_LOWEST_POSSIBLE = 0.05
_HIGHEST_POSSIBLE = 20
_FEWEST = 0.15
_ENOUGH_DEATHS = 100
_MANY_DEATHS = 1000
# Places differ least at old ages, and no one cause has over a quarter of the deaths there.
_OLD = 65
_FEWEST_WHEN_OLD = 0.3
# For other groups, misreported race can leave fewer than ten deaths where a hundred are expected.
_WELL_RECORDED = ["all", "white", "black"]
_HIGHEST_OPEN_AGE_AT_DEATH = 100
# Ratios of a population to our own estimate of it. Half is one year's for two, and twice is two years' for one.
_SMALLEST_RIGHT_SIZE = 0.6
_LARGEST_RIGHT_SIZE = 1.7


def check_plausible(rows: pd.DataFrame) -> list[Note]:
    """Refuse impossible counts, and note doubtful ones. The rows are of known age, with their populations filled in."""
    age = np.array(STANDARD_AGES)[np.searchsorted(STANDARD_AGES, rows["age_from"], "right") - 1]
    groups = rows["group"].map({group: bridged(group) for group in rows["group"].unique()})
    rate = national_rates().reindex(pd.MultiIndex.from_arrays([groups, rows["sex"], age])).to_numpy()
    # The rate at a band's first age is too low for a wide band, so this errs toward accepting a hidden count.
    expected = rate * rows["person_years"]
    is_well_recorded = rows["group"].isin(_WELL_RECORDED)
    _refuse_hidden_giants(rows[(expected > _ENOUGH_DEATHS) & is_well_recorded])

    is_narrow = rows["age_to"] - rows["age_from"] <= 10
    compared = rows[[*KEY, "least", "person_years", "filled", "file"]].assign(expected=expected)
    compared = compared[is_narrow & is_shown(rows) & expected.notna() & is_well_recorded]
    _refuse_wrong_number_of_years(compared)
    notes = _check_level_of_each_file(compared) + _check_deaths_above_population(rows)
    _refuse_places_with_too_few(compared)
    _refuse_one_cause(compared)
    return notes + _check_early_open_band(rows)


def _check_level_of_each_file(compared: pd.DataFrame) -> list[Note]:
    remedy = "Check that it has all causes, and that a population for several years is the sum of them all."
    sums = compared.groupby("file")[["least", "expected"]].sum()
    notes = []
    for file, deaths, usual in sums[sums.max(axis=1) > _ENOUGH_DEATHS].itertuples():
        ratio = deaths / max(usual, 1e-9)
        cause = f"Its deaths are {_times(deaths, usual)} what national death rates would give."
        if not _LOWEST_POSSIBLE < ratio < _HIGHEST_POSSIBLE:
            raise InputError(cause, remedy, file)
        if not _LOWEST_USUAL < ratio < _HIGHEST_USUAL:
            notes.append(Note("unusual-level", f"{Path(file).name}: {cause} {remedy}", is_warning=True))
    return notes


def _times(deaths: float, usual: float) -> str:
    """Anyone can work out the usual deaths, so the ratio to them would give away a small count."""
    return "far below" if 1 <= deaths <= MOST_HIDDEN else f"{deaths / max(usual, 1e-9):,.2f} times"


def _refuse_one_cause(compared: pd.DataFrame) -> None:
    old = compared[compared["age_from"] >= _OLD].groupby("file")[["least", "expected"]].sum()
    for file, deaths, usual in old[old["expected"] > _MANY_DEATHS].itertuples():
        if deaths < _FEWEST_WHEN_OLD * usual:
            cause = f"Its deaths from age {_OLD} are {_times(deaths, usual)} what national death rates would give."
            raise InputError(cause, "Check that it has all causes and whole years.", file)


def _refuse_places_with_too_few(compared: pd.DataFrame) -> None:
    by_place = compared.groupby(["file", "area", "first_year"])[["least", "expected"]].sum()
    too_few = (by_place["expected"] > _ENOUGH_DEATHS) & (by_place["least"] < _FEWEST * by_place["expected"])
    if too_few.any():
        file, area, year = too_few.idxmax()
        raise InputError(
            f"The deaths for area {area} in {year} are under {_FEWEST:.0%} of what national death rates would give.",
            "If they were not fully reported, or are only visitors' deaths, remove those rows.",
            file,
        )


def _check_early_open_band(rows: pd.DataFrame) -> list[Note]:
    """In an open band from age x, the mean age at death is x + 1/m. If that is over 100, older ages may be missing."""
    is_early = (rows["age_to"] == OPEN) & (rows["age_from"] < STANDARD_AGES[-1])
    early = rows[is_early & (rows["least"] > _ENOUGH_DEATHS)]
    age_at_death = early["age_from"] + early["person_years"] / early["least"]
    too_old = early[age_at_death > _HIGHEST_OPEN_AGE_AT_DEATH]
    if too_old.empty:
        return []
    first = too_old.iloc[0]
    text = (
        f"{Path(first['file']).name}: The death rate of the oldest band is very low for an open one "
        f"({describe_row(first)}). Check that no older ages are missing."
    )
    return [Note("early-open-band", text, is_warning=True)]


def _refuse_hidden_giants(large: pd.DataFrame) -> None:
    hidden = large[(large["most"] <= MOST_HIDDEN) & ((large["least"] < large["most"]) | (large["line"] == 0))]
    if len(hidden):
        first = hidden.iloc[0]
        raise InputError(
            f"The deaths for {describe_row(first)} are blank, hidden or left out, which would mean fewer than 10; "
            f"but that population would have over {_ENOUGH_DEATHS}.",
            "Restore any rows that were cut from the file, or export it again for just the areas that you want. "
            "If the deaths were never reported, remove the blank rows.",
            first["file"],
            first["line"],
        )


def _refuse_wrong_number_of_years(compared: pd.DataFrame) -> None:
    """Rates twice the nation's are possible, but not with half the people that we know to live there."""
    recent = compared[compared["first_year"] >= ANCHOR_YEARS[0]]
    if recent.empty:
        return
    known = recent.assign(bundled=rough_person_years(recent)).dropna(subset="bundled")
    # Populations from a file of their own may be wrong where the export's are right.
    sums = known.groupby(["file", *YEARS, "filled"])[["least", "expected", "person_years", "bundled"]].sum()
    enough = sums[sums["least"] > _ENOUGH_DEATHS]
    for (file, first, last, filled), deaths, expected, given, bundled in enough.itertuples():
        period = Period(first, last)
        size = given / max(bundled, 1)
        level = deaths / max(expected, 1e-9)
        is_one_year = abs(size * len(period.years) - 1) < 0.15
        too_many = size > _LARGEST_RIGHT_SIZE and level < _SMALLEST_RIGHT_SIZE
        too_few = size < _SMALLEST_RIGHT_SIZE and (level > _LARGEST_RIGHT_SIZE or is_one_year)
        is_ordinary_with_bundled = _SMALLEST_RIGHT_SIZE < level * size < _HIGHEST_USUAL
        if (too_many or too_few) and is_ordinary_with_bundled:
            raise InputError(
                f"{'The populations given for it' if filled else 'Its populations'} in {period} are for the wrong "
                f"number of years: they come to about {size * len(period.years):.1f} years of the people who live "
                f"there, and the deaths are for {len(period.years)}.",
                "Give the sum of the populations of every year that the deaths cover, and of no other.",
                file,
            )


def _check_deaths_above_population(rows: pd.DataFrame) -> list[Note]:
    """Real exports have a few such rows, for a handful of old people. Chance cannot explain a wide margin."""
    above = rows[is_shown(rows) & (rows["least"] > rows["person_years"]) & (rows["person_years"] > 0)]
    impossible = above[above["least"] - 3 * np.sqrt(above["least"]) > above["person_years"]]
    if len(impossible):
        first = impossible.iloc[0]
        raise InputError(
            f"There are far more deaths than people for {describe_row(first)}.",
            "Correct the row; its deaths and population may have changed places.",
            first["file"],
            first["line"],
        )
    if above.empty:
        return []
    first = above.iloc[0]
    text = (
        f"{place(Path(first['file']).name, first['line'])}: There are more deaths than people for "
        f"{describe_row(first)} ({counted(len(above), 'row')} in all). Check the population."
    )
    return [Note("deaths-above-population", text)]
