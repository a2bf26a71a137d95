"""The bundled runs beside direct values and published figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
from common import arguments, counts, scratch_store, unmasked

from estimation import FitOptions, View, direct_life_tables, fit, query
from estimation.inputs.populations.filling import fill_populations

# Dwyer-Lindgren et al. (2022), appendix table 3.4: the share of counties under the population mask.
PAPER_MASKED = {"all": 0.010, "white": 0.019, "black": 0.522, "aian": 0.848, "api": 0.786, "latino": 0.525}

sources = arguments(__doc__).sources


def with_state_infants(dataset):
    """Each county gets its state's infant rate, on the populations that a fit uses."""
    infants = dataset.counts.query("age_to == 1 and area.str.len() == 2")
    rows = dataset.counts.query("age_from == 5 and area.str.len() == 5").assign(
        age_from=0, age_to=1, person_years=np.nan
    )
    rows, _ = fill_populations(rows, dataset)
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

    print(
        "1999-2016: group,nation,lower,upper,under the population mask,paper,masked in all,lowest shown,highest shown"
    )
    for group, paper in PAPER_MASKED.items():
        nation = unmasked(store, period="1999-2016", group=group, level="nation").iloc[0]
        by_sex = [
            query(store, View(period="1999-2016", group=group, sex=sex)).table for sex in ("both", "female", "male")
        ]
        shown = pd.concat(by_sex)["estimate"]
        masks = by_sex[0]["mask"]
        figures = [
            *nation[["estimate", "lower", "upper"]],
            100 * masks.isin(["population", "both"]).mean(),
            100 * paper,
            100 * (masks != "").mean(),
        ]
        print(f"  {group}", *(f"{x:.2f}" for x in [*figures, shown.min(), shown.max()]), sep=",")
    by_race = counts("counties-1999-2016", sources)
    cook = direct_life_tables(
        replace(by_race, counts=by_race.counts.query("area == '17031' and group in ['black', 'white']")), "chiang"
    )[0]
    cook = cook.query("age == 0").set_index(["sex", "group"])["ex"]
    for sex in ("female", "male", "both"):
        modeled = unmasked(store, measure="gap", period="1999-2016", group="black", sex=sex)["estimate"]["17031"]
        print(
            f"  Cook County's Black-White gap, {sex}: {modeled:.2f}, "
            f"direct {cook[sex[0], 'black'] - cook[sex[0], 'white']:.2f}"
        )
