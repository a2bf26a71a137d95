"""Running `life-atlas` as a user does, from this checkout or from an older one beside it."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from estimation.core.resources import ROOT


class Timed(NamedTuple):
    """`stages` has the second at which each began."""

    seconds: float
    processor_seconds: float
    gigabytes: float
    stages: dict[str, float]


@dataclass(frozen=True)
class Checkout:
    """Its store and its compiled code are in `scratch`, and start empty. It runs in its own `.venv`, if it has one."""

    folder: Path
    scratch: Path

    @property
    def store(self) -> Path:
        return self.scratch / "store"

    @property
    def environment(self) -> dict[str, str]:
        return {
            "PYTHONPATH": str(self.folder),
            "LIFE_ATLAS_STORE": str(self.store),
            "JAX_COMPILATION_CACHE_DIR": str(self.scratch / "compiled"),
        }

    def run(self, *arguments: object) -> Timed:
        own = self.folder / ".venv/bin/python"
        command = [own if own.exists() else sys.executable, "-c", "from explorer.cli import main; main()"]
        started = time.monotonic()
        with subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | self.environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            lines = {line.strip(): time.monotonic() - started for line in process.stderr or ()}
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - started
        assert status == 0, "\n".join(lines)
        assert not any("did not converge" in line for line in lines), "\n".join(lines)
        stages = {line.removesuffix("..."): second for line, second in lines.items() if line.endswith("...")}
        return Timed(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6, stages)


@contextmanager
def checkouts(release: str) -> Iterator[dict[str, Checkout]]:
    """This one, as `now`, and the folder `release` unless that is blank."""
    folders = {"now": ROOT} | ({"release": Path(release).resolve()} if release else {})
    with tempfile.TemporaryDirectory() as scratch:
        yield {name: Checkout(folder, Path(scratch) / name) for name, folder in folders.items()}


def beside_release(what: str, seconds: dict[str, float]) -> None:
    before = seconds.get("release")
    against = f", against the release's {before:.2f}: {before / seconds['now']:.1f} times" if before else ""
    print(f"{what}: {seconds['now']:.2f} s{against}", flush=True)
