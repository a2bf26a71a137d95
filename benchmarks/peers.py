"""Our engine beside NumPyro's NUTS and TMB: the default model for 2019-2023, from counts to 1,000 draws.

Cold times include compiling. A peer drops out once it passes the limit, or would if its time grew with the counties.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import template_model_builder as tmb
from common import arguments, counts, measured

from estimation.core.progress import silent
from estimation.engine.chains import CHAINS, WARMUP
from estimation.engine.hyperparameters import optimize
from estimation.engine.laplace import draw
from estimation.engine.nuts import sample_nuts
from estimation.engine.posterior import Posterior
from estimation.engine.vectors import unpack
from estimation.geography.areas import state_code
from estimation.models.county import county_model
from estimation.preparation.at_birth import at_birth
from estimation.preparation.grid import Grid, prepare

SETS = {"1": "OH", "4": "OH IN MI PA", "12": "OH IN MI PA IL WI KY WV VA TN MO NY", "51": ""}
DRAWS = 1000
EFFECTIVE = 400


def summary(grid: Grid, posterior: Posterior) -> dict:
    """Of life expectancy at birth, by county and sex."""
    drawn = at_birth(grid, np.exp(posterior.log_rates(np.arange(len(grid.places.codes)), 0)))
    width = np.diff(np.quantile(drawn, [0.025, 0.975], axis=0), axis=0)[0]
    return {"mean": drawn.mean(axis=0), "width": width, "converged": posterior.diagnostics.converged}


def ours(grid: Grid) -> dict:
    times = []
    for seed in range(4):
        started = time.monotonic()
        processor_started = time.process_time()
        rng = np.random.default_rng(seed)
        model = county_model(grid)
        optimum = optimize(model, rng, silent)
        posterior = draw(model, optimum, DRAWS, rng)
        times.append((time.monotonic() - started, time.process_time() - processor_started))
    mode = np.asarray(model.log_rates(unpack(model.design, optimum.mode.point.x)))[: len(grid.places.codes)]
    warm, processor = np.median(times[1:], axis=0)
    return summary(grid, posterior) | {"cold": times[0][0], "warm": warm, "processor": processor, "log_rates": mode}


def nuts(grid: Grid) -> dict:
    """Times are for the warm-up, and as many steps as give every county and sex 400 effective draws."""
    started = time.monotonic()
    rounds = []

    def mark(stage: str, *_: int) -> None:
        if "NUTS" in stage:
            rounds.append((time.monotonic(), time.process_time()))

    model = county_model(grid, padded=False)
    posterior = sample_nuts(model, DRAWS, 0, mark, watched=lambda log_rates: at_birth(grid, np.exp(log_rates)))
    # The first round compiles.
    first, warmed, last = np.array(rounds)[[1, round((len(rounds) - 1) * WARMUP / (WARMUP + DRAWS / CHAINS)), -1]]
    warm, processor = warmed - first + (last - warmed) * EFFECTIVE / posterior.diagnostics.fewest_effective_draws
    print(replace(posterior.diagnostics, hyperparameter_sd={}))
    return summary(grid, posterior) | {"cold": first[0] - started + warm, "warm": warm, "processor": processor}


def by_tmb(grid: Grid, folder: Path, compiling: float) -> dict:
    found = tmb.fit_in(folder, grid, DRAWS)
    print(f"TMB reached its mode in {found['seconds_to_mode']:.0f} s")
    seconds = found["seconds"]
    return found | {"cold": compiling + seconds, "warm": seconds, "processor": found["processor_seconds"]}


def agreement(grid: Grid, our_fit: dict, peer: dict) -> str:
    if "log_rates" in peer:
        what = "modes"
        gap = at_birth(grid, np.exp(our_fit["log_rates"])) - at_birth(grid, np.exp(peer["log_rates"]))
    else:
        what = f"widths in a ratio of {np.mean(our_fit['width'] / peer['width']):.3f}; means"
        gap = our_fit["mean"] - peer["mean"]
    return f"{what} {np.abs(gap).mean():.3f} apart on average, {np.abs(gap).max():.3f} at most"


def compare(grid: Grid, peers: dict[str, tuple], limit: float) -> dict[str, float]:
    """Returns each peer's seconds for a county."""
    our_fit = measured(ours, grid)
    counties = len(grid.places.codes)
    paces = {}
    for name, (function, *given) in {"ours": (ours,), **peers}.items():
        result, seconds, gigabytes = our_fit if function is ours else measured(function, grid, *given, limit=limit)
        paces[name] = seconds / counties
        if result is None:
            print(f"{counties} counties, {name}: stopped at {limit:.0f} s", flush=True)
            continue
        times = []
        for kind in ("cold", "warm", "processor"):
            ratio = "" if name == "ours" else f" ({result[kind] / our_fit.result[kind]:.1f}×)"
            times.append(f"{kind} {result[kind]:.1f} s{ratio}")
        checks = [f"converged: {result['converged']}"]
        if name != "ours":
            checks.append(agreement(grid, our_fit.result, result))
        print(f"{counties} counties, {name}:", ", ".join([*times, f"{gigabytes:.1f} GB", *checks]), flush=True)
    return paces


def main() -> None:
    settings = arguments(__doc__, states=",".join(SETS), peers="nuts,tmb", limit=900.0)
    dataset = counts("counties-2019-2023", settings.sources)
    peers: dict[str, tuple] = {}
    paces: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        if "nuts" in settings.peers:
            peers["NUTS"] = (nuts,)
        if "tmb" in settings.peers and tmb.is_installed():
            peers["TMB"] = (by_tmb, Path(folder), measured(tmb.compile_in, Path(folder)).seconds)
        elif "tmb" in settings.peers:
            print(f"TMB is not installed. {tmb.__doc__}")
        for size in settings.states.split(","):
            grid = prepare(dataset, [state_code(state) for state in SETS[size].split()]).main
            for name in [name for name in peers if paces.get(name, 0) * len(grid.places.codes) > settings.limit]:
                print(f"{len(grid.places.codes)} counties, {name}: would pass the limit")
                del peers[name]
            paces = compare(grid, peers, settings.limit)


if __name__ == "__main__":
    main()
