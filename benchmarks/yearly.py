"""Time the queries of a national yearly run. `python -m tests.coded_run FOLDER` invents one, for `--atlas`."""

import resource
import time
from collections.abc import Callable
from functools import partial

from common import arguments

from estimation import Store, View, county_life_table, query, series

store = Store(atlas=arguments(__doc__, atlas="").atlas)


def report(label: str, work: Callable[[], object]) -> None:
    started = time.perf_counter()
    used = time.process_time()
    work()
    print(f"{label}: {time.perf_counter() - started:.3f} s, {time.process_time() - used:.3f} s of processor time")


report("Opening, and the first map", partial(query, store, View()))
for year in ("2005", "2006"):
    report(f"The map of {year}", partial(query, store, View(period=year)))
for county in ("39049", "48201"):
    report(
        f"The series of {county}, its state and the nation", partial(series, store, View(), [county, county[:2], "US"])
    )
report("A life table", partial(county_life_table, store, View(), "39049"))
report("The map of 2019-2023", partial(query, store, View(period="2019-2023")))
report("The change from 2019 to 2023", partial(query, store, View(measure="change", since="2019")))
report("Then from 2019 to 2022", partial(query, store, View(measure="change", period="2022", since="2019")))
report("A series of changes", partial(series, store, View(measure="change", since="2019"), ["39049", "39", "US"]))
print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
