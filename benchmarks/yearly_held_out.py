"""The yearly model against real deaths that it was not given: California's full table, and a withheld margin."""

import numpy as np
import pandas as pd
from common import arguments, counts
from scipy.stats import binom
from yearly_fits import fit_states, size_classes

from estimation import FitOptions
from estimation.core.strata import ALL_AGES, STANDARD_AGES, Period
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.margins import margins_of
from estimation.inputs.rows.source import is_all_ages, is_shown
from estimation.pipeline.download import YEARLY

OPTIONS = FitOptions(draws=256)
WITHHELD_YEARS = Period(2015, 2019)


def california(dataset: Dataset, full_table: Dataset) -> None:
    """Set the fit to margins beside one that also has every county's deaths by year and age."""
    both = pd.concat([dataset.deaths, margins_of(full_table)], ignore_index=True)
    of_margins, of_table = (fit_states(dataset, rows, "CA", OPTIONS) for rows in (dataset.deaths, both))
    tables = []
    for year in range(1999, 2017):
        span = Period(year, year)
        difference = of_margins.life_expectancy(span)[0] - of_table.life_expectancy(span)[0]
        size = size_classes(of_table.people(span).sum(axis=1))
        years = "1999-2008" if year < 2009 else "2009-2016"
        tables.append(pd.DataFrame({"years": years, "size": size, "distance": abs(difference), "signed": difference}))
    print(f"California, margins less full table, in years (converged: {of_margins.converged and of_table.converged})")
    table = pd.concat(tables).groupby(["years", "size"]).agg({"distance": ["mean", "max"], "signed": "mean"})
    print(table.round(3).to_string())


def withheld_margin(dataset: Dataset, states: str) -> None:
    """Withhold all that counties' rows say of ages within 2015-2019, and predict each year's deaths at 20-64.

    They are among the year's total, which is fitted, so they are predicted as a binomial share of it.
    """
    rows = dataset.deaths
    in_years = (rows["first_year"] >= WITHHELD_YEARS.first) & (rows["last_year"] <= WITHHELD_YEARS.last)
    of_counties = in_years & (rows["area"].str.len() == 5)
    fit = fit_states(dataset, rows[~of_counties | is_all_ages(rows)], states, OPTIONS)
    places = fit.counts.places
    alone = [code for code in places.codes if len(places.units.members[code]) == 1]
    known = rows[of_counties & (rows["sex"] == "both") & is_shown(rows) & rows["area"].isin(alone)]
    known = known[known["first_year"] == known["last_year"]]
    by_ages = known.pivot_table("least", ["first_year", "area"], ["age_from", "age_to"])
    ages = slice(STANDARD_AGES.index(20), STANDARD_AGES.index(65))
    rng = np.random.default_rng(0)
    tables = []
    for year in WITHHELD_YEARS.years:
        span = Period(year, year)
        table = by_ages.loc[year, [tuple(ALL_AGES), (20, 65)]].dropna()
        total, recorded = table.to_numpy().T
        units = pd.Index(places.codes).get_indexer(table.index)
        deaths = fit.deaths(span)[:, units]
        share = deaths[..., ages].sum(axis=-1) / deaths.sum(axis=-1)
        below, at_most = (binom.cdf(count, total, share).mean(axis=0) for count in (recorded - 1, recorded))
        quantile = rng.uniform(below, at_most)
        scores = {"covered": 100 * (abs(quantile - 0.5) < 0.475), "recorded": recorded}
        size = size_classes(fit.people(span).sum(axis=1)[units])
        tables.append(pd.DataFrame({"size": size, "predicted": total * share.mean(axis=0), **scores}))
    scored = pd.concat(tables)
    print(f"\nWithheld deaths at 20-64 in {WITHHELD_YEARS}, where they are shown (converged: {fit.converged})")
    for name, part in [("all", scored), *scored.groupby("size")]:
        ratio = part["recorded"].sum() / part["predicted"].sum()
        print(f"{name}: {len(part)} counts, {part['covered'].mean():.1f}% covered, recorded / predicted {ratio:.3f}")


settings = arguments(__doc__, states="FL,MD,NM,OH,SD,WA,WV")
public = counts(YEARLY, settings.sources)
california(public, counts("california", settings.sources))
withheld_margin(public, settings.states)
