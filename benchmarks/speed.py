"""The benchmarks of commands, clicks, peers and the full size, one after another. They take about two hours."""

import subprocess
import sys
from pathlib import Path

from common import arguments, scratch_store

settings = arguments(__doc__, release="")
beside = ["--release", settings.release]
with scratch_store() as store:
    large = store.folder / "large"
    for script, *options in [
        ["commands.py", *beside],
        ["refit.py", *beside],
        ["page.py", *beside],
        ["peers.py", "--states", "1"],
        ["briefs.py"],
        ["full_size.py", *beside, "--keep", large],
        ["app.py", "--parts", "years,recolor,visitors,large", "--large", large],
    ]:
        print(f"\n{script}", flush=True)
        command = [sys.executable, Path(__file__).with_name(script), "--from", settings.sources, *options]
        subprocess.run(command, check=True)
