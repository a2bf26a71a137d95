"""The paper's full size, simulated: every county, 20 years, 19 ages, 5 groups, both sexes and 1,000 draws.

A tenth of the counties is fitted first, in the same way, to show how time and memory grow.
"""

import resource
import time
from contextlib import nullcontext
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pandas as pd
from common import arguments, matrix_multiply_rate, measured, scratch_store

from estimation import FitOptions, Store, View, fit, query, simulate
from estimation.engine.laplace import solves_for
from estimation.geography.areas import states

SIZES = {"tenth": ["OH", "IN", "MI", "WV"], "full": states()["postal"].tolist()}
GROUPS = ["all", "white", "black", "aian", "api", "latino"]
# In a conjugate-gradient iteration, for one county and draw. It has 251 coefficients and 3,800 cells.
OPERATIONS = 2 * (2 * 251**2 + 2 * 3800 * 10 + 2 * 190 * 225)


def save_practice_data(folder: Path, name: str) -> int:
    dataset = simulate(SIZES[name], "2000-2019")
    Store(folder).save_dataset(name, dataset, replace=True)
    return int((dataset.counts["area"].str.len() == 5).sum())


def timed_fit(folder: Path, name: str, draws: int) -> pd.DataFrame:
    """Each stage's time, processor time, and the peak memory by its end."""
    marks = [("Reading", time.monotonic(), time.process_time(), 0.0)]

    def mark(stage: str, *_: int) -> None:
        if stage != marks[-1][0]:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            marks.append((stage, time.monotonic(), time.process_time(), peak))
            print(f"{name}: {marks[-1][1] - marks[0][1]:.0f} s, {peak:.1f} GB. {stage}", flush=True)

    fit(Store(folder), name, name, FitOptions(draws=draws), replace=True, progress=mark)
    mark("Done")
    rows = [(a[0], b[1] - a[1], b[2] - a[2], b[3]) for a, b in pairwise(marks)]
    return pd.DataFrame(rows, columns=["stage", "seconds", "processor_seconds", "peak_gb"]).set_index("stage")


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


def main() -> None:
    settings = arguments(__doc__, sizes="tenth,full", draws=1000, keep="")
    results = {}
    print("Simulated data.")
    with nullcontext(Store(settings.keep)) if settings.keep else scratch_store() as store:
        for name in settings.sizes.split(","):
            cells, seconds, gigabytes = measured(save_practice_data, store.folder, name)
            print(f"{name}: {cells:,} cells simulated in {seconds:.0f} s, {gigabytes:.1f} GB", flush=True)
            stages, seconds, gigabytes = measured(timed_fit, store.folder, name, settings.draws)
            run = store.run(name)
            results[name] = (cells, seconds, stages["processor_seconds"].sum(), gigabytes)
            (only_fit,) = run.info.fits.values()
            diagnostics = only_fit.diagnostics
            print(stages.round(1).to_string(), replace(diagnostics, hyperparameter_sd={}), sep="\n")
            print(f"{name}: {seconds:.0f} s, {gigabytes:.1f} GB; the run takes {run.path.stat().st_size / 1e9:.1f} GB")
            work = OPERATIONS * cells / 3800 * solves_for(settings.draws) * diagnostics.iterations_per_solve / 1e9
            rate = work / stages["processor_seconds"]["Drawing from it"]
            print(f"Drawing runs at {rate:.0f} GFLOP/s a core; a matrix product at {matrix_multiply_rate():.0f}")
            print(coverage(store, name).round(3).to_string(), flush=True)
    if len(results) == len(SIZES):
        for index, what in enumerate(["cells", "time", "processor time", "memory"]):
            print(f"{results['full'][index] / results['tenth'][index]:.1f} times the {what}")


if __name__ == "__main__":
    main()
