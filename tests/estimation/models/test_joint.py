"""The joint model, against the paper's equations."""

from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from jax.flatten_util import ravel_pytree
from numpyro import handlers
from numpyro.infer.util import log_density
from scipy import stats

from estimation.core.strata import STANDARD_AGES
from estimation.models.joint import JointModel, curves_for, joint_model, starting_point
from tests.samples import RATES


@pytest.mark.slow
def test_the_joint_density_is_the_papers_in_either_coordinates():
    rng, shape = np.random.default_rng(0), (3, 3, 2, 19)
    deaths = rng.poisson(5_000 * RATES, shape).ravel()
    counts = pd.DataFrame(
        {
            "cell": range(deaths.size),
            "least": np.where(deaths < 10, 0, deaths),
            "most": np.maximum(deaths, 9),
            "person_years": 5_000.0,
        }
    )
    curves, offset = curves_for(list(STANDARD_AGES), "default")
    model = JointModel.of(counts, shape, curves, offset, "default")
    at = starting_point(model)
    at |= {name: rng.normal(size=at[name].shape) for name in ("white_gamma", "white_omega")}
    at["county_root"], at["age_root"] = (
        at[name] @ np.linalg.cholesky([[1, r], [r, 1]]) for name, r in [("county_root", 0.6), ("age_root", -0.3)]
    )
    guided = partial(joint_model, guided=True)

    def omega_of(white):
        return handlers.trace(handlers.substitute(guided, at | {"white_omega": white})).get_trace(model)["omega"][
            "value"
        ]

    omega, jacobian = map(
        np.asarray, jax.jit(lambda white: (omega_of(white), jax.jacfwd(omega_of)(white)))(at["white_omega"])
    )
    gamma = 0.05 * np.einsum("sr,jtra->jtsa", at["age_root"][0, 0], at["white_gamma"])
    means = 5_000 * np.exp(np.einsum("jtps,pa->jtsa", at["mu"] + omega, curves) + gamma).ravel()
    by_hand = [
        np.log(stats.poisson.cdf(counts["most"], means) - stats.poisson.cdf(counts["least"] - 1, means)),
        stats.multivariate_normal([0, 0], 0.09 * np.array([[1, 0.599994], [0.599994, 1]])).logpdf(
            omega
        ),  # With its jitter
        stats.norm.logpdf(at["white_gamma"]),
        stats.norm.logpdf(at["mu"][:2], np.asarray(model.center)[:, None], 10),
        stats.norm.logpdf(at["mu"][2], 2 * at["mu"][1] - at["mu"][0], 0.2),
        stats.lognorm.logpdf(at["walk_sd"], 0.5, scale=np.exp(-1.5)),
        stats.halfnorm.logpdf(at["county_sd"]),
        stats.halfnorm.logpdf(at["age_sd"], scale=0.25),
        np.full(3 * (4 + 19), np.log(0.5)),  # LKJ(1) is uniform for a pair
    ]
    plain, changed = (
        jax.jit(lambda values, program=program: log_density(program, (model,), {}, values)[0])(at | more)
        for program, more in [(joint_model, {"omega": omega}), (guided, {})]
    )
    assert plain == pytest.approx(sum(np.sum(part) for part in by_hand), abs=1e-5)
    assert changed - plain == pytest.approx(np.linalg.slogdet(jacobian.reshape(ravel_pytree(omega)[0].size, -1))[1])


def test_the_curves_explain_state_life_tables(shared):
    ohio = pd.read_csv(shared / "data/published/usmdb_state_lifetables_5x1.csv.gz").query(
        "PopName == 'OH' and Year == 2010 and Sex == 'm'"
    )
    logs, (curves, _) = (
        np.log(np.append(ohio["mx"][:18], 1 / ohio["ex"].iloc[18])),
        curves_for(list(STANDARD_AGES), "default"),
    )
    assert curves @ curves.T == pytest.approx(np.eye(4), abs=1e-4)
    assert np.abs(logs - curves.T @ curves @ logs).mean() < 0.08
    assert len(curves_for(list(STANDARD_AGES), "usmdb")[0]) == 3
