"""The bundled yearly run beside NCHS, IHME, and the recorded deaths of the counties where most people are AIAN."""

import numpy as np
from common import arguments, counts, nchs_by_year, scratch_store, unmasked
from scipy.stats import poisson

from estimation.geography.areas import counties
from estimation.inputs.layouts.published import read_published
from estimation.inputs.populations.bundled import total_person_years
from estimation.inputs.rows.source import is_shown
from estimation.pipeline.download import YEARLY
from estimation.store.store import Store

RUN = "atlas-counties"
sources = arguments(__doc__).sources


def beside_nchs(store: Store) -> None:
    official = nchs_by_year(sources)
    ours = [unmasked(store, run=RUN, level="nation", period=str(year))["estimate"].item() for year in official.index]
    gap = ours - official
    print(
        f"Less NCHS: {gap.min():+.2f} to {gap.max():+.2f}; a year's step differs by up to {gap.diff().abs().max():.2f}"
    )


def beside_ihme(store: Store) -> None:
    published = read_published(sources / "published/IHME_USA_COUNTY_LE_MORTALITY_RISK_1980_2014.xlsx.gz")
    theirs, ours = {}, {}
    for year in (2000, 2005, 2010, 2014):
        table = unmasked(store, run=RUN, period=str(year))
        ours[year] = table["estimate"]
        theirs[year] = published[f"Life expectancy, {year}*"].reindex(table.index)
        distance = (ours[year] - theirs[year]).abs().mean()
        print(f"IHME, {year}: {distance:.2f} years apart, r {ours[year].corr(theirs[year]):.3f}")
    our_change = ours[2014] - ours[2000]
    their_change = theirs[2014] - theirs[2000]
    large = our_change[table["population"] > 50_000]
    print(
        f"IHME, 2000 to 2014: r {our_change.corr(their_change):.2f}; above 50,000 people {large.corr(their_change):.2f}"
    )


def where_most_are_aian(store: Store) -> None:
    """Hidden counts enter only a sum over many counties, at their mean under the model."""
    everyone, aian = total_person_years([2020], ["all", "aian"]).T
    run = store.run(RUN)
    chosen = [code for code in counties().index[aian > everyone / 2] if (run.areas["unit"] == code).sum() == 1]
    rows = counts(YEARLY, sources).deaths
    rows = rows[rows["area"].isin(chosen) & (rows["last_year"] - rows["first_year"] >= 4)].copy()
    modeled = run.select(
        "SELECT area, period::INTEGER AS year, sex, age, mx * person_years AS deaths FROM rates "
        "WHERE area IN (SELECT unnest(?))",
        [chosen],
    )
    within = rows.reset_index().merge(modeled, on=["area", "sex"])
    within = within.query("first_year <= year <= last_year and age_from <= age < age_to")
    rows["modeled"] = within.groupby("index")["deaths"].sum()
    possible = rows["least"].to_numpy() + np.arange(10)[:, None]
    chances = poisson.pmf(possible, rows["modeled"]) * (possible <= rows["most"].to_numpy())
    rows["recorded"] = rows["least"].where(is_shown(rows), (possible * chances).sum(axis=0) / chances.sum(axis=0))
    for (first, last), of_period in rows.groupby(["first_year", "last_year"]):
        for ages in [(0, 1), (1, 15), (15, 25), (25, 45), (45, 65), (65, 150)]:
            part = of_period[(of_period["age_from"] >= ages[0]) & (of_period["age_to"] <= ages[1])]
            if len(part):
                ratios = [some["recorded"].sum() / some["modeled"].sum() for some in (part, part[is_shown(part)])]
                label = f"{len(chosen)} AIAN counties, {first}-{last}, ages {ages}"
                print(f"{label}: recorded / modeled {ratios[0]:.3f}, and in shown rows {ratios[1]:.3f}")
    dewey = rows.query("area == '46041' and first_year == 2019 and 15 <= age_from < 65")
    print(
        f"Dewey, SD, 15-64 in 2019-2023: modeled {dewey['modeled'].sum():.0f}, recorded {dewey['least'].sum()} or more"
    )


with scratch_store() as atlas:
    beside_nchs(atlas)
    beside_ihme(atlas)
    where_most_are_aian(atlas)
