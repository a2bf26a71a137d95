"""Error and coverage for small groups whose rows of 0-9 deaths are absent, populations and all.

Counties in which every Black row of 1999-2016 is shown give the truth. Each is shrunk to a given number of
people, sampled anew each year, with deaths drawn at its real rates. Then small rows are removed, and the
Black rows are refitted together with the groups in --beside.
"""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
from common import arguments, counts, scratch_store, unmasked

from estimation import FitOptions, fit
from estimation.adjustment.ages import Spread
from estimation.core.strata import STANDARD_AGES, Period
from estimation.inputs.populations import estimated as estimated_populations
from estimation.inputs.populations.bundled import rough_person_years
from estimation.lifetables.growth import open_band_growth
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_expectancies
from estimation.preparation.grid import prepare

YEARS = Period(1999, 2016)

settings = arguments(__doc__, repeats=3, draws=120, preset="default", sizes="1000,5000", beside="white")
dataset = counts("counties-1999-2016", settings.sources)
black = dataset.counts.query("group == 'black' and age_from >= 0").reset_index(drop=True)
grid = prepare(replace(dataset, counts=black)).main
all_shown = black.groupby("area")["least"].min().loc[lambda least: least > 0].index
large = [area for area in all_shown if grid.places.units.members.get(area) == [area]]
chosen = black["area"].isin(large)

# The truth goes through the same spreading to five-year ages and the same life table as an estimate.
in_large = black[chosen].sort_values(["area", "sex", "age_from"])
direct = (in_large["least"] / in_large["person_years"]).to_numpy().reshape(1, len(large), 1, 2, -1)
mx = Spread(grid, 0).rates(direct, pd.Index(grid.places.codes).get_indexer(large))[0, :, 0]
truth = {}
for index, sex in enumerate(["female", "male"]):
    growth = open_band_growth("graduated", 85, YEARS, "black", sex)
    ax = years_lived("graduated", STANDARD_AGES, mx[:, index], sex, growth)
    truth[sex] = pd.Series(life_expectancies(STANDARD_AGES, mx[:, index], ax)[:, 0], large)

rng = np.random.default_rng(0)
print(f"{len(large)} counties, each sex\npeople,repeats,mean error,mean absolute error,coverage,its standard error")
others = dataset.counts[dataset.counts["group"].isin(settings.beside.split(","))]
for size in map(int, settings.sizes.split(",")):
    full = black[chosen].groupby("area")["person_years"]
    shrinkage = size * len(YEARS.years) / full.sum()
    results = []
    for repeat in range(settings.repeats):
        people = full.transform(lambda x, size=size: rng.multinomial(size * len(YEARS.years), x / x.sum()))
        deaths = rng.poisson(people * (black["least"] / black["person_years"])[chosen])
        shrunk = black.copy()
        absent = deaths < 10
        shrunk.loc[chosen, "least"] = np.where(absent, 0, deaths)
        shrunk.loc[chosen, "most"] = np.where(absent, 9, deaths)
        shrunk.loc[chosen, "person_years"] = people.mask(absent)

        # The bundled estimates know the real counties, so they shrink too; they do not know the ages drawn.
        def rough(rows: pd.DataFrame, shrinkage: pd.Series = shrinkage) -> pd.Series:
            return rough_person_years(rows) * rows["area"].map(shrinkage).where(rows["group"] == "black").fillna(1)

        with scratch_store() as store, mock.patch.object(estimated_populations, "rough_person_years", rough):
            store.save_dataset("shrunk", replace(dataset, counts=pd.concat([shrunk, others], ignore_index=True)))
            options = FitOptions(draws=settings.draws, seed=repeat, race_correction=False, preset=settings.preset)
            fit(store, "shrunk", "run", options)
            results += [
                unmasked(store, run="run", group="black", sex=sex).loc[large].assign(truth=truth[sex]) for sex in truth
            ]
    table = pd.concat(results)
    error = table["estimate"] - table["truth"]
    covered = table["truth"].between(table["lower"], table["upper"])
    by_county = covered.groupby(level=0).mean()
    print(
        size,
        settings.repeats,
        *(f"{x:.3f}" for x in (error.mean(), error.abs().mean(), covered.mean(), by_county.sem())),
        sep=",",
        flush=True,
    )
