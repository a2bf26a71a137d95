"""The bundled run's groups: the nation beside direct and published values, what is withheld, and the highest shown."""

import numpy as np
import pandas as pd
from common import arguments, scratch_store, unmasked
from yearly_fits import at_birth

from estimation import Store, View, query
from estimation.adjustment.published_ratios import national_ratios
from estimation.analysis.masks import IMPLAUSIBLE, people_once
from estimation.bundling.race_bridge import national_deaths_by_group
from estimation.core.strata import BOTH, BRIDGED_GROUPS, SEXES, STANDARD_AGES, Period
from estimation.inputs.populations.by_group import group_shares
from estimation.inputs.populations.series import county_people
from estimation.lifetables.schedules import national_rates_by_year
from estimation.store.retired import YEARLY_RUN

YEARS = range(1999, 2024)
NCHS_GROUPS = {"NH White": "white", "NH Black": "black", "NH AIAN": "aian", "NH Asian": "api", "Hispanic": "latino"}
ALARMS = dict.fromkeys(BRIDGED_GROUPS, 89) | {"aian": 84}
settings = arguments(__doc__, alarms="")


def nation(store: Store) -> None:
    people = np.einsum("jtgsa,jtsa->tgsa", group_shares(YEARS), county_people(YEARS))
    ratios = np.array([[national_ratios(group, sex) for sex in SEXES] for group in BRIDGED_GROUPS])
    deaths = national_deaths_by_group(settings.sources) * ratios
    rows = []
    for position, year in enumerate(YEARS):
        for index, group in enumerate(BRIDGED_GROUPS):
            for sex in (*SEXES, BOTH):
                chosen = position, index, [sex in (BOTH, each) for each in SEXES]
                direct = at_birth(
                    deaths[chosen].sum(axis=0), people[chosen].sum(axis=0), Period(year, year), group, sex
                )
                view = {"level": "nation", "period": str(year), "group": group, "sex": sex}
                rows.append(
                    (year, group, sex, unmasked(store, run=YEARLY_RUN, **view)["estimate"].item(), float(direct))
                )
    table = pd.DataFrame(rows, columns=["year", "group", "sex", "ours", "direct"]).set_index(["group", "sex", "year"])
    distance = (table["ours"] - table["direct"]).groupby(["group", "sex"]).agg(["min", "max"])
    print(f"The nation, less direct tables\n{distance.unstack().round(2).to_string()}")

    ours = table["ours"].xs(BOTH, level="sex")
    nchs = pd.read_csv(settings.sources / "published/nchs_e0_by_race_2000_2021.csv").query("sex == 'both'")
    # Where NCHS gives both definitions, the bridged one is ours.
    nchs = (
        nchs.assign(group=nchs["group"].map(NCHS_GROUPS))
        .sort_values("race_basis")
        .groupby(["group", "year"])["e0"]
        .first()
    )
    print(f"\nLess NCHS\n{(ours - nchs).dropna().unstack().round(1).to_string(na_rep='')}")
    ihme = pd.read_csv(settings.sources / "published/ihme_national_e0_by_race_2019.csv")
    by_year = ours.unstack()
    beside = by_year[[2000, 2019, 2021, 2023]].assign(change=by_year[2019] - by_year[2000])
    theirs = ihme.set_index(ihme["group"].str.lower()).drop(columns="group")
    print(f"\nBeside IHME\n{beside.join(theirs).round(1).to_string()}")


def counties(store: Store) -> None:
    run = store.run(YEARLY_RUN)
    tables = []
    for group in BRIDGED_GROUPS:
        for year in YEARS:
            table = query(store, View(YEARLY_RUN, group=group, period=str(year))).table.set_index("area")
            people = people_once(table, run.areas["unit"][table.index])
            tables.append(table.assign(group=group, year=year, people=people).reset_index())
    table = pd.concat(tables, ignore_index=True)
    table["mask"] = table["mask"].replace({"": "shown", "both": "population", IMPLAUSIBLE: "withheld"})
    for label, part in [
        ("all years", table),
        ("2019", table.query("year == 2019")),
        ("2023", table.query("year == 2023")),
    ]:
        people = part.pivot_table("people", "group", "mask", "sum", fill_value=0)
        counts = pd.crosstab(part["group"], part["mask"]) / part["year"].nunique()
        shares = (100 * people.div(people.sum(axis=1), axis=0)).round(2)
        extremes = part[part["mask"] == "shown"].groupby("group")["estimate"].agg(["min", "max"]).round(1)
        print(f"\n{label}: percent of people, counties, and the extremes shown")
        print(pd.concat([shares, counts.round(), extremes], axis=1).to_string())

    high = table[table["estimate"] > table["group"].map(ALARMS)]
    print(
        f"\nShown above {ALARMS}: {len(high)} estimates, in {high.groupby(['group', 'area']).ngroups} counties' groups"
    )
    highest = high.loc[high.groupby(["group", "area"])["estimate"].idxmax()]
    evidence = highest.apply(lambda row: _evidence(store, row), axis=1)
    years = high.groupby(["group", "area"])["year"].agg(years="size", first="min", last="max")
    listed = highest.join(evidence).join(years, on=["group", "area"])
    columns = ["group", "area", "name", "years", "first", "last", "year", "estimate", "lower", "upper", "population"]
    listed = listed[[*columns, *evidence.columns, "own_counts", "flags"]].round(2)
    print(listed.to_string(index=False))
    if settings.alarms:
        listed.to_csv(settings.alarms, index=False)


def _evidence(store: Store, row: pd.Series) -> pd.Series:
    """Give everyone's estimate in the county, the group's in its state, and its rates at 75+ over the nation's."""
    run = store.run(YEARLY_RUN)
    unit, period = run.areas["unit"][row["area"]], str(row["year"])
    rates, people = np.concatenate([run.mean_rates([unit], period, row["group"], sex, 75) for sex in SEXES], axis=1)
    usual = national_rates_by_year([row["year"]])[0, :, STANDARD_AGES.index(75) :]
    return pd.Series(
        {
            "everyone": run.life_expectancy(period, "all", BOTH, 0, [unit])["estimate"].item(),
            "in_state": run.life_expectancy(period, row["group"], BOTH, 0, [unit[:2]])["estimate"].item(),
            "old_age_ratio": (rates * people).sum() / (usual * people).sum(),
        }
    )


with scratch_store() as atlas:
    nation(atlas)
    counties(atlas)
