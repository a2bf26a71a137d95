"""A dataset's deaths beside those that the atlas expects, in a form that adds up even where counts are hidden."""

from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.special import gammaln, softmax, xlogy

from estimation.core.errors import InputError
from estimation.core.strata import OPEN, RACES, STANDARD_AGES, UNKNOWN_PERIOD
from estimation.geography.units import boundary_changes
from estimation.inputs.populations.filling import fill_on_given_bases
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.overlaps import without_race_parts
from estimation.inputs.rows.source import is_shown, is_unassigned
from estimation.pipeline.shortfall.allowances import allowance_for_ages
from estimation.pipeline.shortfall.expected import FIRST_YEAR_BY_GROUP, expected_rates

# The atlas has nothing like the multiracial and NHPI groups, whose deaths are often recorded under other races.
_LIKE_IN_ATLAS = {group: group for group in ["all", "latino", *RACES["bridged"]]} | {"asian": "api"}
_LIKE_IN_ATLAS |= {"white-any-origin": "white", "black-any-origin": "black", "not-latino": "all"}
_WIDEST_BAND = 25
_YOUNGEST_OPEN = 65
_WIDEST_RANGE = 30


def rows_with_expected_deaths(dataset: Dataset) -> pd.DataFrame:
    """Keep the rows that can be compared, with `deaths` and `expected`, and the atlas's own person-years as `people`.

    Over any rows, the sum of `deaths` over that of `expected` estimates the ratio of their rates to the atlas's.
    Deaths of unknown age or origin are kept, with nothing expected, since a fit shares them out.
    """
    counts = without_race_parts(dataset.counts[dataset.counts["first_year"] != UNKNOWN_PERIOD.first])
    unassigned = is_unassigned(counts)
    rows = _with_populations(counts[~unassigned & _has_counterpart(counts)], dataset)
    rows = rows[_has_usual_band(rows)]
    if rows.empty:
        return rows
    rows = rows.join(expected_rates(rows.assign(group=rows["group"].map(_LIKE_IN_ATLAS)))).dropna(subset="rate")
    deaths, expected = evidence(rows["least"], rows["most"], rows["rate"] * rows["person_years"])
    others = counts[unassigned & is_shown(counts)]
    return pd.concat(
        [
            rows.assign(deaths=deaths, expected=expected),
            others.assign(deaths=others["least"], expected=0.0, person_years=0.0, people=0.0),
        ],
        ignore_index=True,
    ).assign(sums_over=0, for_ages=lambda rows: allowance_for_ages(rows["age_from"].to_numpy()))


def _has_counterpart(rows: pd.DataFrame) -> pd.Series:
    # Nearly all Latino deaths are recorded as White, so Latino people of other races seem hardly to die.
    usual_race = (rows["group"] != "latino") | rows["race"].isin(["all", "white"])
    recorded = (rows["group"] == "all") | (rows["first_year"] >= FIRST_YEAR_BY_GROUP)
    return rows["group"].isin(_LIKE_IN_ATLAS) & usual_race & recorded


def _has_usual_band(rows: pd.DataFrame) -> pd.Series:
    """The rate of a very wide band hangs on the ages inside it, and the atlas has none for parts of 85+."""
    closed = (rows["age_to"] - rows["age_from"] <= _WIDEST_BAND) & (rows["age_to"] <= STANDARD_AGES[-1])
    return closed | ((rows["age_to"] == OPEN) & rows["age_from"].between(_YOUNGEST_OPEN, STANDARD_AGES[-1]))


def _with_populations(rows: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """Keep the rows that have a population, or can be given one as in a fit."""
    lacking = rows["person_years"].isna()
    # An export leaves a county out for the years when it did not exist, and its neighbors then hold its deaths.
    changed = rows["area"].isin({code for _, codes in boundary_changes() for code in codes})
    wanted = rows[lacking & ~(changed & (rows["least"] == 0) & (rows["most"] > 0))]
    rows = rows[~lacking].assign(filled=False)
    # Population files that do not suit the deaths are refused by whatever needs them.
    with suppress(InputError):
        filled, _ = fill_on_given_bases(wanted, dataset)
        rows = pd.concat([rows, filled], ignore_index=True)
    return rows[rows["person_years"] > 0]


def evidence(least: pd.Series, most: pd.Series, mean: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return deaths and expected deaths, each less the part that a hidden count leaves unknown.

    For a Poisson count D with mean m that is known only to lie in a range, the score for a factor on m is
    E[D] - m, and its information is m - Var[D], both given the range. So E[D] - Var[D] and m - Var[D] weigh as
    observed and expected deaths do. A shown count keeps its full weight, and a range that was certain has none.
    """
    deaths = most.to_numpy(float, copy=True)
    expected = mean.to_numpy(float, copy=True)
    # A wider range is taken at its top, which errs toward accepting it.
    hidden = pd.DataFrame({"least": least, "most": most})
    for (low, high), positions in hidden.groupby(["least", "most"]).indices.items():
        if 0 < high - low <= _WIDEST_RANGE:
            values = np.arange(low, high + 1)
            chances = softmax(xlogy(values, expected[positions, None]) - gammaln(values + 1), axis=1)
            likely = chances @ values
            variance = chances @ values**2 - likely**2
            deaths[positions] = likely - variance
            expected[positions] -= variance
    return deaths.clip(min=0), expected.clip(min=0)
