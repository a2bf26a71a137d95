"""A latent Gaussian model, and its definition in NumPyro."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array

from estimation.engine.design import Design
from estimation.engine.likelihood import DeathRanges, Derivatives, Shares
from estimation.engine.priors import Hyper
from estimation.engine.terms import Coefficients, Term


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LatentModel:
    """Coefficients are deviations from `means`. `start` is where a search for the hyperparameters begins."""

    design: Design
    means: dict[str, Any]
    hyperpriors: dict[str, dist.Distribution]
    start: dict[str, Any]
    observations: dict[str, DeathRanges | Shares]
    population_sd: Any = None
    """For each cell, the standard error of its log person-years."""
    guess: dict[str, Any] = field(default_factory=dict)
    """For some shared terms, where a search for the coefficients begins."""

    def with_means(self, coefficients: Coefficients) -> dict[str, Array]:
        return {name: x + self.means.get(name, 0) for name, x in coefficients.items()}

    def log_rates(self, coefficients: Coefficients) -> Array:
        return self.design.log_rates(self.with_means(coefficients))

    def log_likelihood(self, log_rates: Array) -> Array:
        return sum((rows.log_probability(log_rates).sum() for rows in self.observations.values()), jnp.zeros(()))

    def derivatives(self, log_rates: Array) -> Derivatives:
        """For each cell."""
        sums = jnp.zeros((log_rates.size, 3))
        for rows in self.observations.values():
            sums = sums.at[rows.cell].add(jnp.stack(rows.derivatives(log_rates), axis=1))
        return Derivatives(*sums.T.reshape(3, *log_rates.shape))


class KroneckerNormal(dist.Distribution):
    """The prior of one term's coefficients."""

    support = dist.constraints.independent(dist.constraints.real, 5)
    pytree_data_fields = ("term", "hyper")

    def __init__(self, term: Term, hyper: Hyper) -> None:
        self.term, self.hyper = term, hyper
        super().__init__(event_shape=term.shape)

    def sample(self, key: Array | None, sample_shape: tuple[int, ...] = ()) -> Array:
        assert key is not None
        colour = jnp.vectorize(lambda white: self.term.colour(self.hyper, white), signature="(j,t,g,s,a)->(j,t,g,s,a)")
        return colour(jax.random.normal(key, (*sample_shape, *self.event_shape)))

    def log_prob(self, value: Array, intermediates: object = None) -> Array:
        return self.term.log_density(self.hyper, value)


def numpyro_model(model: LatentModel) -> None:
    hyper = {name: numpyro.sample(name, prior.to_event()) for name, prior in model.hyperpriors.items()}
    coefficients = {term.name: numpyro.sample(term.name, KroneckerNormal(term, hyper)) for term in model.design.terms}
    numpyro.factor("observations", model.log_likelihood(model.log_rates(coefficients)))
