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
_HIGHEST_VARIATION_BY_AGE, _HIGHEST_VARIATION_OVERALL = 0.2, 0.05


def direct_at_birth(grid: Grid, window: int = 1) -> np.ndarray:
    """(area, period, group, sex), NaN where the hidden counts leave it in doubt by more than half a year."""
    least, most, people = (_pooled(grid, grid.rows[column], window) for column in ("least", "most", "person_years"))
    with np.errstate(divide="ignore", invalid="ignore"):
        longest, shortest = at_birth(grid, least / people), at_birth(grid, most / people)
        return np.where(longest - shortest <= CLOSE_BOUNDS, (longest + shortest) / 2, np.nan)


def disclosable_at_birth(grid: Grid) -> np.ndarray:
    """As `direct_at_birth`, for showing: no value depends on what a count under ten really is."""
    least, most = as_suppressed(grid.rows["least"].to_numpy(), grid.rows["most"].to_numpy())
    return direct_at_birth(replace(grid, rows=grid.rows.assign(least=least, most=most)))


def _pooled(grid: Grid, values: pd.Series, window: int) -> np.ndarray:
    return convolve1d(grid.summed(values), np.ones(window), axis=1, mode="constant")


@dataclass(frozen=True)
class Gold:
    """`chosen` is (area, group); `rates` has the grid's shape."""

    grid: Grid
    chosen: np.ndarray
    rates: np.ndarray
    rule: str

    def shrunk(self, size: int, rng: np.random.Generator) -> Grid:
        """Each chosen pair with `size` people a year, deaths drawn at its rates, and small counts hidden as the
        dataset hides them. The other rows stay as they are."""
        grid, rows = self.grid, self.grid.rows
        area, group = np.nonzero(self.chosen)
        real = grid.cells["person_years"].to_numpy()[area, :, group]
        years = np.array([len(period.years) for period in grid.axes.periods])
        shares = (real / real.sum(axis=(2, 3), keepdims=True)).reshape(*real.shape[:2], -1)
        people = rng.multinomial(size * years, shares).reshape(real.shape)
        deaths = rng.poisson(people * np.nan_to_num(self.rates[area, :, group]))

        fewest_hidden = 0 if (rows["least"][rows["least"] < rows["most"]] == 0).any() else 1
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
    rows, periods = grid.rows, grid.axes.periods
    window = _WINDOW if len(periods) >= _WINDOW and all(len(period.years) == 1 for period in periods) else 1
    shown = rows["least"] == rows["most"]
    deaths, people, shown_deaths, shown_people = (
        _pooled(grid, values, window)
        for values in (
            (rows["least"] + rows["most"]) / 2,
            rows["person_years"],
            rows["least"] * shown,
            rows["person_years"] * shown,
        )
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = np.where(shown_people >= _MOSTLY_SHOWN * people, shown_deaths / shown_people, deaths / people)
    usable = grid.cells["observed"].any(["area", "period"]).to_numpy()
    within_pair = (1, 3, 4)
    if window > 1:
        rule = "no age without deaths in any three years, and steady rates (Dwyer-Lindgren et al. 2022, 2.4)"
        chosen = _steady(np.where(usable, _pooled(grid, rows["least"], window), np.nan), people)
    elif grid.axes.groups == ["all"]:
        rule = f"more than {LARGE_COUNTY:,} people"
        years = sum(len(period.years) for period in periods)
        chosen = grid.cells["person_years"].to_numpy().sum(axis=within_pair) / years > LARGE_COUNTY
    else:
        rule = f"every row shown, or for Latino people, the rows of {_MOSTLY_SHOWN:.0%} of them at every age"
        chosen = ((grid.cells["shown"].to_numpy() >= _MOSTLY_SHOWN) | ~usable).all(axis=within_pair)
    chosen &= np.isfinite(direct_at_birth(grid, window)).all(axis=(1, 3))
    chosen[[code[:2] not in grid.places.states for code in grid.places.codes]] = False
    if not chosen.any():
        raise InputError(
            f"No area is large enough to serve as the truth; one needs {rule}.",
            "Validate a dataset that has large counties, or leave this study out with --studies.",
        )
    return Gold(grid, chosen, rates, rule)


def _steady(deaths: np.ndarray, people: np.ndarray) -> np.ndarray:
    """The paper simulates each coefficient of variation. For Poisson counts, they have these closed forms."""
    standard = people.sum(axis=(0, 1, 2, 3)) / np.maximum(people, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_age = np.nanmedian(deaths**-0.5, axis=(1, 3, 4))
        crude = np.median(np.nansum(deaths, axis=-1) ** -0.5, axis=(1, 3))
        spread = np.nansum(standard**2 * deaths, axis=-1) ** 0.5
        standardised = np.median(spread / np.nansum(standard * deaths, axis=-1), axis=(1, 3))
    steady = (by_age <= _HIGHEST_VARIATION_BY_AGE) & (np.maximum(crude, standardised) <= _HIGHEST_VARIATION_OVERALL)
    return steady & ~(deaths == 0).any(axis=(1, 3, 4))
