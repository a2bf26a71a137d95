"""The paper's full size, simulated: every county, 20 years, 19 ages, 5 groups, both sexes and 1,000 draws.

`fit` is timed as a whole command with no compiled code, beside `--release DIR`, an older checkout, on the same
counts. `--size tenth` takes four states. `--keep FILE` is where to leave the run, for `app.py --large`.
"""

import shutil
from dataclasses import replace
from itertools import pairwise

import pandas as pd
from checkouts import beside_release, checkouts
from common import arguments

from estimation import Store, View, query

SIZES = {"tenth": "OH,IN,MI,WV", "full": "all"}
GROUPS = ["all", "white", "black", "aian", "api", "latino"]


def coverage(store: Store, name: str) -> pd.DataFrame:
    """Of 95% intervals for counties at birth, by group and sex: levels in every year, and a gap and a change."""
    truth = store.datasets()[name].select("FROM truth WHERE age = 0").set_index(["period", "group", "sex", "area"])
    truth = truth["ex"].sort_index()
    tables = []
    views = [{"period": str(year)} for year in range(2000, 2020)]
    views += [{"measure": "gap", "period": "2019"}, {"measure": "change", "since": "2000", "period": "2019"}]
    for choice in views:
        for group in GROUPS[2:] if choice.get("measure") == "gap" else GROUPS:
            for sex in ("both", "female", "male"):
                view = View(
                    name, group=group, sex=sex, min_population=0, max_width=1000, show_implausible=True, **choice
                )
                table = query(store, view).table.set_index("area")
                true = truth[view.period, group, sex]
                true = true - truth[view.period, view.versus, sex] if view.is_gap else true
                true = true - truth[view.since, group, sex] if view.is_change else true
                table = table[table.index.isin(true.index)]  # A merged unit counts once.
                covered = true[table.index].between(table["lower"], table["upper"])
                tables.append(table[["group", "population"]].assign(measure=view.measure, covered=covered))
    table = pd.concat(tables, ignore_index=True)
    sizes = pd.cut(table["population"], [-1, 1e3, 1e4, 1e5, 1e8], labels=["<1k", "<10k", "<100k", "more"])
    parts = [table.pivot_table("covered", "measure", by) for by in (sizes, "group")]
    overall = {"overall": table, "1k or more": table[table["population"] >= 1000]}
    means = {name: rows.groupby("measure")["covered"].mean() for name, rows in overall.items()}
    return pd.concat([pd.DataFrame(means), *parts], axis=1)


settings = arguments(__doc__, release="", size="full", keep="")
print("Simulated data.")
with checkouts(settings.release) as each:
    # Only the older checkout's files open in both.
    *others, oldest = each.values()
    oldest.run("simulate", "full", "--states", SIZES[settings.size])
    for checkout in others:
        shutil.copytree(oldest.store, checkout.store)
    fits = {}
    for name, checkout in each.items():
        fit = fits[name] = checkout.run("fit", "full")
        run = Store(checkout.store).run("full")
        (only_fit,) = run.info.fits.values()
        marks = [("Starting", 0.0), *fit.stages.items(), ("", fit.seconds)]
        print(name, *(f"{stage}: {end - start:.0f} s" for (stage, start), (_, end) in pairwise(marks)), sep="\n  ")
        print(f"  {fit.seconds:.0f} s, {fit.processor_seconds:.0f} of processor time, {fit.gigabytes:.1f} GB at most")
        print(f"  The run takes {run.path.stat().st_size / 1e9:.1f} GB")
        print(" ", replace(only_fit.diagnostics, hyperparameter_sd={}))
        print(coverage(Store(checkout.store), "full").round(3).to_string(), flush=True)
    beside_release("In all", {name: fit.seconds for name, fit in fits.items()})
    if settings.keep:
        shutil.move(Store(each["now"].store).run("full").path, settings.keep)
