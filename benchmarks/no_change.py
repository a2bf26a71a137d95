"""How many counties are classed as changed when none has. Two periods of Ohio are simulated at the atlas's rates."""

import numpy as np
import pandas as pd
from common import arguments, scratch_store

from estimation import FitOptions, Store, View, fit, read_dataset
from estimation.core.strata import STANDARD_AGES, bands_from
from estimation.geography.areas import counties_in
from estimation.trends.classes import change_classes

settings = arguments(__doc__, repeats=5)
rates = Store().run("atlas-counties").rates(counties_in(["39"]), "2019-2023", "all", "both")
ages = rates["age"].map(dict(zip(STANDARD_AGES, map(str, bands_from(STANDARD_AGES)), strict=True)))
rng = np.random.default_rng(0)
shares = []
for _ in range(settings.repeats):
    with scratch_store() as store:
        for name, years in {"earlier": "1989-1993", "later": "1994-1998"}.items():
            deaths = pd.Series(rng.poisson(rates["mx"] * rates["person_years"]), dtype=object)
            table = {"fips": rates["area"], "year": years, "age": ages, "population": rates["person_years"].round()}
            path = store.folder / f"{name}.csv"
            pd.DataFrame(table).assign(deaths=deaths.mask(deaths.between(1, 9), "Suppressed")).to_csv(path, index=False)
            # These are recent rates under earlier years, so a county can seem to lack deaths.
            store.save_dataset(name, read_dataset([path], accept_shortfall=True))
            fit(store, name, name, FitOptions(draws=400, rule="chiang"))
        classes = change_classes(store, View("later", "change", since_run="earlier")).answer.shown["class"]
        shares.append([1 - classes.str.startswith("No clear").mean(), 1 - classes.str.contains("in line").mean()])
print(
    "Simulated. Share of counties classed as changed, and as differing from the state:",
    np.mean(shares, axis=0).round(3),
)
