"""The principal-component model of Dharamshi, Alexander, Winant and Barbieri (section 3.2), for one state.

For county c, period t, subpopulation s and age a, deaths are Poisson (equation 2), and the log rate is

    log λ[c,t,s,a] = Σ (μ[t,i,s] + ω[c,t,i,s]) Y[i,a] + γ[c,t,s,a]        (equations 3 and 4),

summed over a few curves Y, the components i. μ are the state's coefficients, ω the counties' departures from them,
and γ a deviation at each age. ω and γ are correlated across subpopulations, which are sexes or groups.
"""

from dataclasses import dataclass
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from jax import Array

from estimation.core.resources import DATA
from estimation.core.strata import STANDARD_AGES
from estimation.engine.arrays import Values, static
from estimation.engine.likelihood import DeathRanges
from estimation.lifetables.schedules import national_rates
from estimation.models.joint_guide import ANY_NUMBER, CountyDepartures, NearItsConditional, RoughFit, rough_fit

COMPONENTS_FILE = DATA / "reference" / "components.csv"
Form = Literal["default", "usmdb", "independent"]
"""`usmdb` is the US Mortality DataBase's: three curves, and only the deviations correlated. `independent` has no
correlation at all, as in Alexander, Zagheni and Barbieri (2017)."""
FEWEST_FOR_A_WALK = 3
# The paper gives no prior for the state's first coefficients. The curves have length one, so this is vague.
_START_SD = 10.0
# At a correlation any nearer to one, rounding makes the density rough, and a chain that strays there never leaves.
_JITTER = 1e-5


def curves_for(ages: list[int], form: Form) -> tuple[np.ndarray, np.ndarray]:
    """Average the curves Y within the bands that start at these ages.

    Returns
    -------
    curves : (component, band)
        Y.
    offset : (band,)
        What to add to the log rate of a wide band, which is the log of a mean of rates, and not a mean of logs.
    """
    band_of_age = np.searchsorted(ages, STANDARD_AGES, "right") - 1
    averaging = (band_of_age[:, None] == np.arange(len(ages))) / np.bincount(band_of_age)
    components = 3 if form == "usmdb" else 4
    curves = pd.read_csv(COMPONENTS_FILE, index_col="age").to_numpy().T[:components]
    usual = national_rates()["all", "both"].to_numpy()
    return curves @ averaging, np.log(usual @ averaging) - np.log(usual) @ averaging


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class JointModel:
    """One state's counts, and all else that the model takes as given.

    Attributes
    ----------
    curves, offset
        From `curves_for`.
    center : (component,)
        The prior mean of the state's first coefficients.
    observations
        The deaths, whose cells have the axes (area, period, subpopulation, age).
    rough
        A first fit, which only guides the sampler.
    form
        Which variant of the model it is.
    """

    curves: Values
    offset: Values
    center: Values
    observations: dict[str, DeathRanges]
    rough: RoughFit
    form: Form = static()  # noqa: RUF009

    @classmethod
    def of(
        cls, rows: pd.DataFrame, shape: tuple[int, ...], curves: np.ndarray, offset: np.ndarray, form: Form
    ) -> "JointModel":
        """Set up the model for rows whose `cell` is among (area, period, subpopulation, age) of this `shape`."""
        center, rough = rough_fit(rows, shape, curves, offset)
        return jax.device_put(cls(curves, offset, center, DeathRanges.shown_and_hidden(rows), rough, form))

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of areas, periods, subpopulations and ages."""
        return self.rough.log_rates.shape


def joint_model(model: JointModel, guided: bool = False) -> None:
    """Define the model in NumPyro. `guided` changes the coordinates of the sampler, and not the model."""
    areas, *_ = model.shape
    # The paper's equations 7 and 9. The US Mortality DataBase has them the other way round.
    county_sd_prior: dist.Distribution = dist.HalfNormal(1.0)
    walk_sd_prior: dist.Distribution = dist.LogNormal(-1.5, 0.5)
    if model.form == "usmdb":
        county_sd_prior, walk_sd_prior = walk_sd_prior, county_sd_prior

    mu = _state_coefficients(model, walk_sd_prior)
    gamma = _age_deviations(model)
    all_but_omega = jnp.einsum("tps,pa->tsa", mu, model.curves) + model.offset + gamma

    root = _county_covariance_root(model, county_sd_prior)
    config = {"omega": NearItsConditional(model.curves, model.rough, all_but_omega)} if guided else {}
    with numpyro.handlers.reparam(config=config):
        omega = numpyro.sample("omega", CountyDepartures(root, areas))
    log_rates = numpyro.deterministic("log_rates", all_but_omega + jnp.einsum("jtps,pa->jtsa", omega, model.curves))
    numpyro.factor("deaths", sum(rows.log_probability(log_rates).sum() for rows in model.observations.values()))


def _state_coefficients(model: JointModel, walk_sd_prior: dist.Distribution) -> Array:
    """Sample μ, as (period, component, subpopulation): μ[t] ~ Normal(2 μ[t−1] − μ[t−2], σ), by equation 8."""
    _, periods, subpopulations, _ = model.shape
    components = len(model.curves)
    mu = _sample("mu", ANY_NUMBER, periods, components, subpopulations)
    first = mu[:2] if periods >= FEWEST_FOR_A_WALK else mu
    numpyro.factor("mu_start", dist.Normal(model.center[:, None], _START_SD).log_prob(first).sum())
    if periods >= FEWEST_FOR_A_WALK:
        walk_sd = _sample("walk_sd", walk_sd_prior, components)
        numpyro.factor("mu_walk", dist.Normal(0, walk_sd[:, None]).log_prob(jnp.diff(mu, 2, axis=0)).sum())
    return mu


def _age_deviations(model: JointModel) -> Array:
    """Sample γ, as (area, period, subpopulation, age): γ ~ Normal(0, σ[a]² L Lᵀ), by equations 10 to 12."""
    _, periods, subpopulations, ages = model.shape
    age_sd = _sample("age_sd", dist.HalfNormal(0.25), ages)
    root = _correlation_root("age_root", (periods, ages), subpopulations, model.form != "independent")
    white = _sample("white_gamma", dist.Normal(), *model.shape)
    return age_sd * (root.transpose(0, 2, 3, 1) * white[:, :, None]).sum(axis=3)


def _county_covariance_root(model: JointModel, sd_prior: dist.Distribution) -> Array:
    """Sample σ L for each period and component, where ω ~ Normal(0, σ² L Lᵀ), by equations 5 to 7."""
    _, periods, subpopulations, _ = model.shape
    components = len(model.curves)
    sd = _sample("county_sd", sd_prior, periods, components)
    root = _correlation_root("county_root", (periods, components), subpopulations, model.form == "default")
    return sd[..., None, None] * jnp.linalg.cholesky((1 - _JITTER) * root @ root.mT + _JITTER * np.eye(subpopulations))


def _correlation_root(name: str, shape: tuple[int, ...], size: int, correlated: bool) -> Array:
    """Sample L, as (*shape, size, size), where L Lᵀ ~ LKJ(1). With nothing to correlate, it is the identity."""
    if size == 1 or not correlated:
        return jnp.broadcast_to(jnp.eye(size), (*shape, size, size))
    return _sample(name, dist.LKJCholesky(size, 1.0, "cvine"), *shape)


def _sample(name: str, prior: dist.Distribution, *shape: int) -> Array:
    return jnp.asarray(numpyro.sample(name, prior.expand(shape).to_event()))


def starting_point(model: JointModel) -> dict[str, np.ndarray]:
    """Give each site of the guided model a value. μ is a ridge fit to the rough log rates, pooled over areas."""
    areas, periods, subpopulations, ages = model.shape
    curves = np.asarray(model.curves)
    components = len(curves)
    weights = np.asarray(model.rough.weights)
    log_rates = np.asarray(model.rough.log_rates) - np.asarray(model.offset)
    precision = np.einsum("jtsa,pa,qa->tspq", weights, curves, curves) + np.eye(components)
    pull = np.einsum("jtsa,pa->tsp", weights * log_rates, curves) + np.asarray(model.center)
    return {
        "mu": np.linalg.solve(precision, pull[..., None])[..., 0].swapaxes(1, 2),
        "walk_sd": np.full(components, 0.2),
        "age_sd": np.full(ages, 0.05),
        "county_sd": np.full((periods, components), 0.3),
        "age_root": np.tile(np.eye(subpopulations), (periods, ages, 1, 1)),
        "county_root": np.tile(np.eye(subpopulations), (periods, components, 1, 1)),
        "white_gamma": np.zeros(model.shape),
        "white_omega": np.zeros((areas, periods, components * subpopulations, 1)),
    }
