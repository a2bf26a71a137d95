"""The validation set: the areas and groups whose own death rates are steady enough to serve as the truth."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from estimation.analysis.direct_tables import CLOSE_BOUNDS
from estimation.analysis.disclosure.rule import as_suppressed
from estimation.core.errors import InputError
from estimation.inputs.rows.source import MOST_HIDDEN
from estimation.preparation.at_birth import at_birth
from estimation.preparation.grid import Grid

LARGE_COUNTY = 250_000
# Latino people have a row for each race, and no county shows them all.
_MOSTLY_SHOWN = 0.85
_WINDOW = 3
# The coefficients of variation that Dwyer-Lindgren et al. (2022, appendix 2.4) allow.
_HIGHEST_VARIATION_BY_AGE = 0.2
_HIGHEST_VARIATION_OVERALL = 0.05
# Of (area, period, group, sex, age), the axes within a pair of an area and a group.
_WITHIN_PAIR = (1, 3, 4)


def direct_at_birth(grid: Grid, window: int = 1) -> np.ndarray:
    """Compute life expectancy straight from the counts of a moving `window` of periods, as (area, period, group, sex).

    It is NaN where the hidden counts leave it in doubt by more than half a year.
    """
    people = _pooled(grid, grid.rows["person_years"], window)
    with np.errstate(divide="ignore", invalid="ignore"):
        longest = at_birth(grid, _pooled(grid, grid.rows["least"], window) / people)
        shortest = at_birth(grid, _pooled(grid, grid.rows["most"], window) / people)
        return np.where(longest - shortest <= CLOSE_BOUNDS, (longest + shortest) / 2, np.nan)


def disclosable_at_birth(grid: Grid) -> np.ndarray:
    """Compute `direct_at_birth` for showing: no value depends on what a count under ten really is."""
    least, most = as_suppressed(grid.rows["least"].to_numpy(), grid.rows["most"].to_numpy())
    return direct_at_birth(replace(grid, rows=grid.rows.assign(least=least, most=most)))


def _pooled(grid: Grid, values: pd.Series, window: int) -> np.ndarray:
    """Sum a value for each row into the cells, and then over a moving window of periods."""
    return convolve1d(grid.summed(values), np.ones(window), axis=1, mode="constant")


@dataclass(frozen=True)
class Gold:
    """The validation set of Dwyer-Lindgren et al. (2022, appendix 2.4).

    Attributes
    ----------
    grid
        The real counts.
    chosen : (area, group)
        Whether each pair is in the set.
    rates : (area, period, group, sex, age)
        The direct death rates, which for those pairs are taken as true.
    rule
        How the pairs were chosen, in words.
    """

    grid: Grid
    chosen: np.ndarray
    rates: np.ndarray
    rule: str

    def shrunk(self, size: int, rng: np.random.Generator) -> Grid:
        """Give each chosen pair `size` people a year, and draw its deaths at its true rates.

        Small counts are hidden as the dataset hides them. The other rows stay as they are.
        """
        grid = self.grid
        rows = grid.rows
        area, group = np.nonzero(self.chosen)
        real = grid.cells["person_years"].to_numpy()[area, :, group]
        years = np.array([len(period.years) for period in grid.axes.periods])
        shares = (real / real.sum(axis=(2, 3), keepdims=True)).reshape(*real.shape[:2], -1)
        people = rng.multinomial(size * years, shares).reshape(real.shape)
        deaths = rng.poisson(people * np.nan_to_num(self.rates[area, :, group]))

        hides_zeros = ((rows["least"] == 0) & (rows["most"] > 0)).any()
        fewest_hidden = 0 if hides_zeros else 1
        hidden = (deaths >= fewest_hidden) & (deaths <= MOST_HIDDEN)
        cells = np.arange(self.rates.size).reshape(self.rates.shape)[area, :, group]
        columns = {
            "cell": cells,
            "least": np.where(hidden, fewest_hidden, deaths),
            "most": np.where(hidden, MOST_HIDDEN, deaths),
            "person_years": people,
        }
        new = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
        new = new[new["cell"].isin(rows["cell"]) & (new["person_years"] > 0)]
        kept = rows[~rows["cell"].isin(cells.ravel())]
        return replace(grid, rows=pd.concat([kept, new], ignore_index=True))


def gold_standard(grid: Grid) -> Gold:
    """Choose the validation set, by the paper's rule if the counts are yearly, and otherwise by a simpler one."""
    periods = grid.axes.periods
    is_yearly = len(periods) >= _WINDOW and all(len(period.years) == 1 for period in periods)
    window = _WINDOW if is_yearly else 1
    # (group, sex, age): some have no rows anywhere, as infants in recent exports.
    has_rows = grid.cells["observed"].any(["area", "period"]).to_numpy()
    if is_yearly:
        rule = "no age without deaths in any three years, and steady rates (Dwyer-Lindgren et al. 2022, 2.4)"
        deaths = np.where(has_rows, _pooled(grid, grid.rows["least"], window), np.nan)
        chosen = _are_steady(deaths, _pooled(grid, grid.rows["person_years"], window))
    elif grid.axes.groups == ["all"]:
        rule = f"more than {LARGE_COUNTY:,} people"
        years = sum(len(period.years) for period in periods)
        chosen = grid.cells["person_years"].to_numpy().sum(axis=_WITHIN_PAIR) / years > LARGE_COUNTY
    else:
        rule = f"every row shown, or for Latino people, the rows of {_MOSTLY_SHOWN:.0%} of them at every age"
        chosen = ((grid.cells["shown"].to_numpy() >= _MOSTLY_SHOWN) | ~has_rows).all(axis=_WITHIN_PAIR)
    chosen &= np.isfinite(direct_at_birth(grid, window)).all(axis=(1, 3))
    is_only_a_neighbor = [code[:2] not in grid.places.states for code in grid.places.codes]
    chosen[is_only_a_neighbor] = False
    if not chosen.any():
        raise InputError(
            f"No area is large enough to serve as the truth; one needs {rule}.",
            "Validate a dataset that has large counties, or leave this study out with --studies.",
        )
    return Gold(grid, chosen, _direct_rates(grid, window), rule)


def _direct_rates(grid: Grid, window: int) -> np.ndarray:
    """Use a cell's shown rows alone if they hold most of its people, and otherwise the middle of each range too."""
    rows = grid.rows
    is_shown = rows["least"] == rows["most"]
    deaths = _pooled(grid, (rows["least"] + rows["most"]) / 2, window)
    people = _pooled(grid, rows["person_years"], window)
    shown_deaths = _pooled(grid, rows["least"].where(is_shown, 0), window)
    shown_people = _pooled(grid, rows["person_years"].where(is_shown, 0), window)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(shown_people >= _MOSTLY_SHOWN * people, shown_deaths / shown_people, deaths / people)


def _are_steady(deaths: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Say which (area, group) pairs have deaths in every cell, and rates whose median variation is small.

    The paper simulates each coefficient of variation. For Poisson counts d they have closed forms: 1 / √d for one rate
    or a crude one, and √(Σ w² d) / Σ w d for an age-adjusted one, where w is the standard population over the cell's.
    """
    weights = people.sum(axis=(0, 1, 2, 3)) / np.maximum(people, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_age = np.nanmedian(deaths**-0.5, axis=_WITHIN_PAIR)
        crude = np.median(np.nansum(deaths, axis=-1) ** -0.5, axis=(1, 3))
        adjusted_sd = np.nansum(weights**2 * deaths, axis=-1) ** 0.5
        adjusted = np.median(adjusted_sd / np.nansum(weights * deaths, axis=-1), axis=(1, 3))
    vary_little = (by_age <= _HIGHEST_VARIATION_BY_AGE) & (np.maximum(crude, adjusted) <= _HIGHEST_VARIATION_OVERALL)
    return vary_little & ~(deaths == 0).any(axis=_WITHIN_PAIR)
