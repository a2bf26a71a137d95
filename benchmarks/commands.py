"""Whole commands, from the shell to the exit, beside NUTS and beside `--release DIR`, an older checkout.

Short ones take turns, and each time is a median. A first fit has no compiled code to start from.
"""

import statistics

from checkouts import beside_release, checkouts
from common import arguments

DATASET = "counties-2019-2023"
OHIO = ["fit", DATASET, "--states", "OH", "--replace"]

settings = arguments(__doc__, release="", parts="short,ohio,nuts,nation")


def timed(what, command, times=1):
    runs = [{name: checkout.run(*command) for name, checkout in each.items()} for _ in range(times)]
    medians = {name: statistics.median(run[name].seconds for run in runs) for name in each}
    beside_release(f"{what} ({runs[0]['now'].gigabytes:.1f} GB)", medians)
    return medians["now"]


with checkouts(settings.release) as each:
    if "short" in settings.parts:
        timed("--help", ["--help"], 9)
        timed("table --state OH", ["table", "--state", "OH"], 9)
    if settings.parts != "short":
        for checkout in each.values():
            checkout.run("download", DATASET, "--from", settings.sources.resolve())
    if "ohio" in settings.parts:
        first = timed("Ohio, the first fit", OHIO)
        again = timed("Ohio, again", OHIO, 5)
        if "nuts" in settings.parts:
            by_nuts = timed("Ohio by NUTS, the first", [*OHIO, "--method", "nuts"])
            print(f"The first fit is {by_nuts / first:.1f} times as fast as NUTS's")
            by_nuts = each["now"].run(*OHIO, "--method", "nuts").seconds
            print(f"NUTS again: {by_nuts:.0f} s. The fit is {by_nuts / again:.1f} times as fast", flush=True)
    if "nation" in settings.parts:
        timed("The nation, the first fit", ["fit", DATASET])
