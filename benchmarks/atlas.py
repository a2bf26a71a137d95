"""The atlas, and a pooled fit of 2019-2023, beside direct values and published figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
from common import arguments, counts, scratch_store, unmasked

from estimation import FitOptions, direct_life_tables, fit
from estimation.inputs.populations.filling import PopulationFiller

sources = arguments(__doc__).sources


def with_state_infants(dataset):
    """Each county gets its state's infant rate, on the populations that a fit uses."""
    infants = dataset.counts.query("age_to == 1 and area.str.len() == 2")
    rows = dataset.counts.query("age_from == 5 and area.str.len() == 5").assign(
        age_from=0, age_to=1, person_years=np.nan
    )
    rows, _ = PopulationFiller(dataset).filled(rows)
    rate = (infants["least"] / infants["person_years"]).set_axis(pd.MultiIndex.from_frame(infants[["area", "sex"]]))
    deaths = rate[list(zip(rows["area"].str[:2], rows["sex"], strict=True))].to_numpy() * rows["person_years"]
    return replace(
        dataset, counts=pd.concat([dataset.counts, rows.assign(least=deaths, most=deaths)], ignore_index=True)
    )


with scratch_store() as store:
    recent = counts("counties-2019-2023", sources)
    store.save_dataset("recent", recent)
    fit(store, "recent", "chiang", FitOptions(rule="chiang"))
    print("2019-2023, rule chiang")
    tables = (
        direct_life_tables(with_state_infants(recent), "chiang")[0]
        .query("age == 0")
        .set_index(["sex", "fips"])
        .sort_index()
    )
    for sex in ("female", "male", "both"):
        modeled = unmasked(store, run="chiang", sex=sex)
        direct = tables.loc[sex[0]]
        gap = (modeled["estimate"] - direct["ex"])[modeled.index[modeled["population"] > 500_000]].dropna()
        chiang_width = (direct["ex_CI_upper"] - direct["ex_CI_lower"])["11"]
        print(
            f"  {sex}: nation {unmasked(store, run='chiang', sex=sex, level='nation')['estimate'].item():.2f}, "
            f"direct {direct['ex']['US']:.2f}; "
            f"{len(gap)} counties above 500,000 differ by {gap.mean():+.3f}, absolute {gap.abs().mean():.3f}; "
            f"DC's interval is {modeled['width']['11001'] / chiang_width:.2f} of Chiang's; "
            f"finite {np.isfinite(modeled['estimate']).sum()}"
        )
    rankings = pd.read_csv(sources / "published/v147_r2026.csv", dtype={"statecode": str, "countycode": str})
    rankings = rankings.set_index(rankings["statecode"] + rankings["countycode"])["v147_rawvalue"]
    for run in ("chiang", "atlas-counties"):
        pairs = unmasked(store, run=run, period="2019-2023").join(rankings, how="inner").dropna(subset="v147_rawvalue")
        gap = pairs["estimate"] - pairs["v147_rawvalue"]
        print(
            f"  {run} and County Health Rankings: r {pairs['estimate'].corr(pairs['v147_rawvalue']):.3f} "
            f"in {len(pairs)} counties; "
            f"mean difference {gap.mean():+.2f}, and {gap[pairs['population'] < 5000].mean():+.2f} under 5,000 people"
        )
