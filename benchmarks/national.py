"""Time and peak memory of a national fit as a user runs it, beside this machine's matrix-multiply rate."""

import os
import resource
import subprocess
import sys
import time
import timeit

import numpy as np
from common import arguments, scratch_store, unmasked

settings = arguments(__doc__, dataset="counties-2019-2023", draws=1000)
matrix = np.ones((2000, 2000), "float32")
print(f"baseline: {2 * 2000**3 / min(timeit.repeat(lambda: matrix @ matrix, number=1)) / 1e9:.0f} GFLOP/s in float32")
with scratch_store() as store:
    command = [sys.executable, "-c", "from explorer.cli import main; main()", "--store", store.folder]
    # An empty cache of compiled code, as on first use.
    cold = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(store.folder / "compiled")}
    subprocess.run([*command, "download", settings.dataset, "--from", settings.sources], check=True)
    started = time.monotonic()
    subprocess.run([*command, "fit", settings.dataset, "--draws", str(settings.draws)], check=True, env=cold)
    seconds = time.monotonic() - started
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    finite = np.isfinite(unmasked(store, run=settings.dataset)[["estimate", "lower", "upper"]]).all(axis=1)
    print(f"fit: {seconds:.0f} s, {peak / 1e6:.1f} GB; {finite.sum()} of {len(finite)} counties are finite")
