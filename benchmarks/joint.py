"""The joint model: the simulation of Dharamshi et al. (appendix A) with two curves of our matrix, or Ohio's R-hat."""

import time

import arviz
import numpy as np
import pandas as pd
from common import arguments, counts, scratch_store

from estimation import FitOptions, fit
from estimation.core.progress import silent
from estimation.core.strata import STANDARD_AGES
from estimation.inputs.populations.bundled import person_years_by_group
from estimation.lifetables.schedules import national_rates
from estimation.models.joint import JointModel
from estimation.pipeline.sampling.joint import correlations, sample_state

AREAS = 25
YEARS = 10
SHARES = np.array([0.5, 0.2, 0.1, 0.1, 0.1])
PAPER = {"correlations": (0.78, 0.90, 0.94), "log rates": (0.83, 0.92, 0.96)}

settings = arguments(__doc__, part="simulation", draws=300, warmup=200, seed=0)


def simulation():
    rng = np.random.default_rng(settings.seed)
    ages = np.array(STANDARD_AGES)
    groups = len(SHARES)
    curves = np.stack([np.log(national_rates()["all", "both"].to_numpy()), np.exp(-(((ages - 22) / 9) ** 2))])
    loadings = rng.normal(size=(groups, groups + 2)) + 0.7
    unstructured = np.corrcoef(np.hstack([loadings, -loadings]))
    truths = [np.eye(groups)] * 3 + [0.5 + 0.5 * np.eye(groups)] * 3 + [unstructured] * 4
    white = np.stack([rng.multivariate_normal(np.zeros(groups), matrix, (AREAS, 2)) for matrix in truths], axis=1)
    log_rates = np.einsum("jtps,pa->jtsa", np.array([[1], [0]]) + np.array([[0.1], [0.5]]) * white, curves)
    structure = person_years_by_group([2010], ["all"]).sum(axis=(0, 1, 2)) * rng.uniform(
        0.9, 1.1, (AREAS, YEARS, 1, len(ages))
    )
    sizes = 100_000 * np.arange(1, AREAS + 1)[:, None] * 1.01 ** np.arange(YEARS)
    people = sizes[..., None, None] * SHARES[:, None] * structure / structure.sum(axis=-1, keepdims=True)
    deaths = rng.poisson(people * np.exp(log_rates)).ravel()
    rows = pd.DataFrame({"cell": range(deaths.size), "least": deaths, "most": deaths, "person_years": people.ravel()})
    model = JointModel.of(rows, log_rates.shape, curves, np.zeros(len(ages)), "default")
    chains = sample_state(model, settings.draws, settings.seed, silent, settings.warmup)
    print("Simulated data.", chains.diagnostics(chains.pooled("log_rates").mean(axis=-1)))
    pairs = np.array([matrix[np.tril_indices(groups, -1)] for matrix in truths])[:, None]
    print("quantity,80%,90%,95%,in the paper")
    for name, draws, truth in [
        ("correlations", correlations(chains), pairs),
        ("log rates", chains.pooled("log_rates"), log_rates),
    ]:
        ends = [
            np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
            for level in (0.8, 0.9, 0.95)
        ]
        print(
            name,
            *(f"{((lower <= truth) & (truth <= upper)).mean():.3f}" for lower, upper in ends),
            PAPER[name],
            sep=",",
        )


def ohio():
    with scratch_store() as store:
        store.save_dataset("counts", counts("counties-2019-2023", settings.sources))
        run = fit(store, "counts", "joint", FitOptions(("OH",), "joint"))
        print(*(fit.diagnostics for fit in run.info.fits.values()))
        draws = np.vstack(
            [run.draws("2019-2023", "all", sex, age) for sex in run.info.sexes for age in run.info.draw_ages]
        )
    r_hat = arviz.rhat(arviz.convert_to_dataset(draws.T.reshape(2, -1, len(draws))))["x"]
    print(f"Highest R-hat of the {len(draws)} stored life expectancies: {float(r_hat.max()):.3f}")


started = time.monotonic()
{"simulation": simulation, "ohio": ohio}[settings.part]()
print(f"{time.monotonic() - started:.0f} s")
