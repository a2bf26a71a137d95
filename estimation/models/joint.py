"""The principal-component model of Dharamshi, Alexander, Winant and Barbieri (section 3), for one state.

A county's log rates are a few curves times its coefficients, plus a deviation at each age. Both are correlated
across subpopulations, which are sexes or groups. Log rates have the axes (area, period, subpopulation, age).
"""

from dataclasses import dataclass
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from jax import Array
from jax.scipy.linalg import cho_solve, solve_triangular
from numpyro.infer.reparam import Reparam

from estimation.core.resources import DATA
from estimation.core.strata import STANDARD_AGES
from estimation.engine.priors import static
from estimation.lifetables.schedules import national_rates
from estimation.models.county import observations

COMPONENTS_FILE = DATA / "reference" / "components.csv"
Form = Literal["default", "usmdb", "independent"]
"""`usmdb` is the US Mortality DataBase's: three curves, and only the deviations correlated. `independent` has no
correlation at all, as in Alexander, Zagheni and Barbieri (2017)."""
FEWEST_FOR_A_WALK = 3
# The paper gives no prior for the state's first coefficients. The curves have length one, so this is vague.
_START_SD = 10.0
_ROUGH_STEPS, _ROUGH_SD = 8, 0.5
# JAX spreads a larger batch of factorisations over its threads, and two chains then wait on each other for ever.
_WORK_AT_ONCE = 50_000
# At a correlation any nearer to one, rounding makes the density rough, and a chain that strays there never leaves.
_JITTER = 1e-5


def curves_for(ages: list[int], form: Form) -> tuple[np.ndarray, np.ndarray]:
    """(component, band) curves, and what to add in a wide band, whose rate is a mean of rates and not of logs."""
    band = np.searchsorted(ages, STANDARD_AGES, "right") - 1
    mean = (band[:, None] == np.arange(len(ages))) / np.bincount(band)
    curves, usual = (
        pd.read_csv(COMPONENTS_FILE, index_col="age").to_numpy().T,
        national_rates()["all", "both"].to_numpy(),
    )
    return curves[: 3 if form == "usmdb" else 4] @ mean, np.log(usual @ mean) - np.log(usual) @ mean


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class JointModel:
    """`centre` is the prior mean of the state's coefficients. `rough` and `weights` are a Gaussian stand-in for
    the likelihood of each log rate, which only guides the sampler."""

    curves: Any
    offset: Any
    centre: Any
    observations: dict[str, Any]
    rough: Any
    weights: Any
    form: Form = static()  # noqa: RUF009

    @classmethod
    def of(
        cls, rows: pd.DataFrame, shape: tuple[int, ...], curves: np.ndarray, offset: np.ndarray, form: Form
    ) -> "JointModel":
        """`rows` have a `cell` among log rates of this `shape`."""

        def total(values: pd.Series) -> np.ndarray:
            return np.bincount(rows["cell"], values, np.prod(shape)).reshape(shape)

        hidden = rows["least"] < rows["most"]
        people = total(rows["person_years"])
        rate = (total(rows["least"]).sum(axis=(0, 1, 2)) + 0.5) / (people.sum(axis=(0, 1, 2)) + 1)
        seen = people.any(axis=(0, 1, 2))
        centre = np.linalg.lstsq(curves.T[seen], (np.log(rate) - offset)[seen], rcond=None)[0]
        # A ridge fit for each schedule, in which a hidden count is whatever in its range is nearest to the fit.
        beta = np.tile(centre, (*shape[:-1], 1))
        for _ in range(_ROUGH_STEPS):
            rates = np.exp(beta @ curves + offset)
            expected = rows["person_years"] * rates.ravel()[rows["cell"]]
            surplus, weights = (
                total(expected.clip(rows["least"], rows["most"]) - expected),
                total(expected * (1 - 0.7 * hidden)),
            )
            precision = (
                np.einsum("...a,pa,qa->...pq", weights + surplus.clip(0), curves, curves)
                + np.eye(len(curves)) / _ROUGH_SD**2
            )
            pull = surplus @ curves.T - (beta - beta.mean(axis=0)) / _ROUGH_SD**2
            beta = beta + np.linalg.solve(precision, pull[..., None])[..., 0]
        rough = np.log(rates) + surplus / np.maximum(weights, 1e-9)
        return jax.device_put(cls(curves, offset, centre, observations(rows, padded=False), rough, weights, form))


def _correlation_root(name: str, shape: tuple[int, ...], size: int, correlated: bool) -> Any:
    if size == 1 or not correlated:
        return jnp.broadcast_to(jnp.eye(size), (*shape, size, size))
    return numpyro.sample(name, dist.LKJCholesky(size, 1.0, "cvine").expand(shape).to_event())


def _sample(name: str, prior: dist.Distribution, *shape: int) -> Any:
    return numpyro.sample(name, prior.expand(shape).to_event())


def joint_model(model: JointModel, guided: bool = False) -> None:
    """The paper's equations 2 to 12. `guided` changes the coordinates of the sampler, and not the model."""
    (areas, periods, people, ages), components = model.rough.shape, len(model.curves)
    wide, narrow = dist.HalfNormal(1.0), dist.LogNormal(-1.5, 0.5)
    county_prior, walk_prior = (narrow, wide) if model.form == "usmdb" else (wide, narrow)

    mu = _sample("mu", dist.ImproperUniform(dist.constraints.real, (), ()), periods, components, people)
    first = mu[:2] if periods >= FEWEST_FOR_A_WALK else mu
    numpyro.factor("mu_start", dist.Normal(model.centre[:, None], _START_SD).log_prob(first).sum())
    if periods >= FEWEST_FOR_A_WALK:
        walk_sd = _sample("walk_sd", walk_prior, components)
        numpyro.factor("mu_walk", dist.Normal(0, walk_sd[:, None]).log_prob(jnp.diff(mu, 2, axis=0)).sum())

    age_sd = _sample("age_sd", dist.HalfNormal(0.25), ages)
    age_root = _correlation_root("age_root", (periods, ages), people, model.form != "independent")
    white = _sample("white_gamma", dist.Normal(), areas, periods, people, ages)
    gamma = age_sd * (age_root.transpose(0, 2, 3, 1) * white[:, :, None]).sum(axis=3)
    rest = jnp.einsum("tps,pa->tsa", mu, model.curves) + model.offset + gamma

    county_sd = _sample("county_sd", county_prior, periods, components)
    root = _correlation_root("county_root", (periods, components), people, model.form == "default")
    root = county_sd[..., None, None] * jnp.linalg.cholesky((1 - _JITTER) * root @ root.mT + _JITTER * np.eye(people))
    config = {"omega": _NearItsConditional(model, root, rest)} if guided else {}
    with numpyro.handlers.reparam(config=config):
        omega = numpyro.sample("omega", _CountyDeviations(root, areas))
    log_rates = numpyro.deterministic("log_rates", rest + jnp.einsum("jtps,pa->jtsa", omega, model.curves))
    numpyro.factor("deaths", sum(rows.log_probability(log_rates).sum() for rows in model.observations.values()))


class _CountyDeviations(dist.Distribution):
    """(area, period, component, subpopulation) normals, with a covariance for each period and component."""

    support = dist.constraints.independent(dist.constraints.real, 4)
    pytree_data_fields = ("root",)

    def __init__(self, root: Array, areas: int) -> None:
        self.root = root
        super().__init__(event_shape=(areas, *root.shape[:-1]))

    def log_prob(self, value: Array, intermediates: object = None) -> Array:
        white = solve_triangular(self.root, jnp.moveaxis(value, 0, -1), lower=True)
        log_det = len(value) * jnp.log(jnp.diagonal(self.root, axis1=-2, axis2=-1)).sum()
        return dist.Normal().log_prob(white).sum() - log_det


class _NearItsConditional(Reparam):
    """Sample standard deviates about an approximation to ω given all else.

    A large county's data fix its coefficients and a small one's do not, so neither of the usual coordinates
    suits both. The Jacobian is included, so the posterior is exact however poor the approximation.
    """

    def __init__(self, model: JointModel, root: Array, rest: Array) -> None:
        self.model, self.root, self.rest = model, root, rest

    def __call__(self, name: str, fn: _CountyDeviations, obs: None) -> tuple[None, Array]:
        curves, weights, (areas, periods, components, people) = self.model.curves, self.model.weights, fn.event_shape
        size = components * people
        prior = cho_solve((self.root, True), jnp.broadcast_to(jnp.eye(people), self.root.shape))
        data = jnp.einsum("jtsa,pa,qa->jtpsq", weights, curves, curves)[..., None] * np.eye(people)[:, None]
        precision = data + prior[:, :, :, None] * np.eye(components)[:, None, :, None]
        pull = jnp.einsum("jtsa,pa->jtps", weights * (self.model.rough - self.rest), curves)
        white = _sample("white_omega", dist.ImproperUniform(dist.constraints.real, (), ()), areas, periods, size, 1)
        omega, log_scale = jax.lax.map(
            lambda own: _coloured(*own),
            (precision.reshape(-1, size, size), pull.reshape(-1, size, 1), white.reshape(-1, size, 1)),
            batch_size=min(areas * periods, max(_WORK_AT_ONCE // size**3, 1)),
        )
        omega = omega.reshape(fn.event_shape)
        numpyro.factor(f"{name}_prior", fn.log_prob(omega) + log_scale.sum())
        return None, omega


def _coloured(precision: Array, pull: Array, white: Array) -> tuple[Array, Array]:
    """A normal with this precision and a mean of precision⁻¹ pull, and the log determinant of the change."""
    root = jnp.linalg.cholesky(precision, symmetrize_input=False)
    centred = solve_triangular(root, pull, lower=True) + white
    return solve_triangular(root, centred, lower=True, trans="T"), -jnp.log(jnp.diagonal(root)).sum()


def starting_point(model: JointModel) -> dict[str, np.ndarray]:
    (areas, periods, people, ages), curves = model.rough.shape, np.asarray(model.curves)
    weights, rough = np.asarray(model.weights), np.asarray(model.rough) - np.asarray(model.offset)
    precision = np.einsum("jtsa,pa,qa->tspq", weights, curves, curves) + np.eye(len(curves))
    pull = np.einsum("jtsa,pa->tsp", weights * rough, curves) + np.asarray(model.centre)
    return {
        "mu": np.linalg.solve(precision, pull[..., None])[..., 0].swapaxes(1, 2),
        "walk_sd": np.full(len(curves), 0.2),
        "age_sd": np.full(ages, 0.05),
        "county_sd": np.full((periods, len(curves)), 0.3),
        "age_root": np.tile(np.eye(people), (periods, ages, 1, 1)),
        "county_root": np.tile(np.eye(people), (periods, len(curves), 1, 1)),
        "white_gamma": np.zeros(weights.shape),
        "white_omega": np.zeros((areas, periods, len(curves) * people, 1)),
    }
