"""Everything on the page of performance, one benchmark after another. It takes about an hour and a half."""

import subprocess
import sys
from pathlib import Path

from common import arguments, scratch_store

sources = arguments(__doc__).sources
with scratch_store() as store:
    for script, *options in [
        ["peers.py"],
        ["national.py"],
        ["briefs.py"],
        ["page.py"],
        ["full_size.py", "--keep", store.folder],
        ["app.py", "--parts", "years,recolor,refit,visitors,large", "--large", store.folder],
    ]:
        print(f"\n{script}", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(script), "--from", sources, *options], check=True)
