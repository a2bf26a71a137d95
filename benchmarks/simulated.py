"""How often 95% intervals cover the truth of simulated Ohio, 2000-2019: levels, gaps and changes."""

import time

import pandas as pd
from common import arguments, scratch_store

from estimation import FitOptions, View, fit, query, simulate

GROUPS = ["all", "white", "black", "aian", "api", "latino"]
CHANGES = [("2000", "2010"), ("2010", "2019"), ("2000", "2019")]

settings = arguments(__doc__, seed=0, draws=500, preset="default")
dataset = simulate(["OH"], "2000-2019", settings.seed)
truth = dataset.truth.query("age == 0").set_index(["period", "group", "sex", "area"])["ex"].sort_index()


def true_values(view: View) -> pd.Series:
    def at(period: str) -> pd.Series:
        return truth[period, view.group, view.sex] - (truth[period, view.versus, view.sex] if view.is_gap else 0)

    return at(view.period) - (at(view.since) if view.is_change else 0)


with scratch_store() as store:
    store.save_dataset("practice", dataset)
    started = time.monotonic()
    run = fit(store, "practice", "run", FitOptions(draws=settings.draws, preset=settings.preset))
    print(f"fit: {time.monotonic() - started:.0f} s, converged: {run.info.converged}")
    views: list[tuple[str, str | None, str]] = []
    views += [(measure, None, year) for measure in ("level", "gap") for year in run.info.periods]
    views += [(measure, *years) for measure in ("change", "gap-change") for years in CHANGES]
    tables = []
    for measure, since, period in views:
        for group in GROUPS[2:] if "gap" in measure else GROUPS:
            for sex in ("both", "female", "male"):
                view = View(
                    "run",
                    measure,
                    period=period,
                    since=since,
                    group=group,
                    sex=sex,
                    max_width=1000,
                    show_implausible=True,
                    min_population=0,
                )
                table = query(store, view).table.set_index("area")
                tables.append(table.assign(measure=measure, truth=true_values(view)))

table = pd.concat(tables)
table = table.assign(
    covered=table["truth"].between(table["lower"], table["upper"]), error=table["estimate"] - table["truth"]
)
sizes = pd.cut(
    table["population"], [-1, 1e3, 1e4, 1e5, 1e8], labels=["under 1,000", "to 10,000", "to 100,000", "larger"]
)
shown = table[table["population"] >= 1000]
print("coverage, all:", table.groupby("measure")["covered"].mean().round(3).to_dict())
print("coverage, 1,000 people or more:", shown.groupby("measure")["covered"].mean().round(3).to_dict())
print("mean error, 1,000 people or more:", shown.groupby("measure")["error"].mean().round(3).to_dict())
print(table.pivot_table("covered", sizes, "measure").round(3).to_string())
print(table.pivot_table("covered", "group", "measure").round(3).to_string())
