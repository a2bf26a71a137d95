"""How well a county's infant death rate is predicted without its infant deaths.

1999-2010 has them, so they are withheld, leaving each state's total, as in 2019-2023.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from common import arguments, counts

from estimation import FitOptions
from estimation.adjustment.adjuster import Adjuster
from estimation.adjustment.infants import INFANT_SD
from estimation.core.progress import silent
from estimation.inputs.populations.filling import PopulationFiller
from estimation.inputs.rows.source import KEY
from estimation.pipeline.sampling.sampler import sample
from estimation.preparation.grid import prepare

DRAWS = 250

dataset = counts("counties-1999-2010", arguments(__doc__).sources)
is_infant = dataset.counts["age_to"] == 1
filled, _ = PopulationFiller(dataset).filled(dataset.counts)
infants = filled.query("age_to == 1")
by_state = infants.assign(area=infants["area"].str[:2], least=(infants["least"] + infants["most"]) // 2)
by_state = by_state.groupby(KEY, as_index=False)[["least", "person_years"]].sum()
by_state = by_state.assign(most=by_state["least"], name="", file="totals", line=1)
prepared = prepare(replace(dataset, counts=pd.concat([dataset.counts[~is_infant], by_state], ignore_index=True)))
rng = np.random.default_rng(0)
sampled = sample(prepared.main, FitOptions(draws=DRAWS), {}, rng, silent)
blocks = Adjuster(prepared, {"all": sampled.log_rates}, None, DRAWS, 0).blocks(0)
rates = pd.concat(block["rates"].isel(age=0, group=0, sex=0).T.to_pandas() for _, block in blocks)

units = prepared.main.places.units
seen = infants[[len(units.members[units.unit_of[area]]) == 1 for area in infants["area"]]].set_index("area")
print(f"INFANT_SD is {INFANT_SD}\ninfants a year,counties,coverage,mean log error,slope,sd that would fit")
for fewest, most in [(500, 2_000), (2_000, 10_000), (10_000, 10**7)]:
    of_size = seen[(seen["person_years"] / 12).between(fewest, most) & (seen["least"] > 0)]
    drawn = rates.loc[of_size.index].to_numpy()
    low, high = np.quantile(rng.poisson(drawn * of_size[["person_years"]].to_numpy()), [0.025, 0.975], axis=1)
    observed = np.log(of_size["least"] / of_size["person_years"])
    predicted = np.log(drawn.mean(axis=1))
    excess = ((observed - predicted) ** 2 - 1 / of_size["least"] - np.log(drawn).var(axis=1)).mean()
    figures = [
        of_size["least"].between(low, high).mean(),
        (observed - predicted).mean(),
        np.polyfit(predicted, observed, 1)[0],
    ]
    print(f"{fewest}-{most},{len(of_size)}", *np.round([*figures, np.sqrt(max(INFANT_SD**2 + excess, 0))], 3), sep=",")
