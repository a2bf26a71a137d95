"""A latent Gaussian model as a NumPyro program. Only NUTS needs it, so a Laplace fit never loads NumPyro."""

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array

from estimation.engine.hyperpriors import Hyper, Hyperprior
from estimation.engine.latent import LatentModel
from estimation.engine.terms import Term


class _OverAllReals(dist.Distribution):
    """A hyperparameter's prior, as a NumPyro distribution."""

    support = dist.constraints.real
    pytree_data_fields = ("prior",)

    def __init__(self, prior: Hyperprior) -> None:
        self.prior = prior
        super().__init__(batch_shape=prior.shape, validate_args=False)

    def log_prob(self, value: Array, intermediates: object = None) -> Array:
        return self.prior.log_density(value)


class KroneckerNormal(dist.Distribution):
    """The prior of one term's coefficients, as a NumPyro distribution."""

    support = dist.constraints.independent(dist.constraints.real, 5)
    pytree_data_fields = ("term", "hyper")

    def __init__(self, term: Term, hyper: Hyper) -> None:
        self.term = term
        self.hyper = hyper
        super().__init__(event_shape=term.shape)

    def sample(self, key: Array | None, sample_shape: tuple[int, ...] = ()) -> Array:
        assert key is not None
        color = jnp.vectorize(lambda white: self.term.color(self.hyper, white), signature="(j,t,g,s,a)->(j,t,g,s,a)")
        return color(jax.random.normal(key, (*sample_shape, *self.event_shape)))

    def log_prob(self, value: Array, intermediates: object = None) -> Array:
        return self.term.log_density(self.hyper, value)


def numpyro_model(model: LatentModel) -> None:
    """Define the model in NumPyro, with a site for each hyperparameter and each term, under its name.

    A model's `sums` must have been conditioned, as those that a `Point` holds are.
    """
    hyper = {name: numpyro.sample(name, _OverAllReals(prior).to_event()) for name, prior in model.hyperpriors.items()}
    coefficients = {term.name: numpyro.sample(term.name, KroneckerNormal(term, hyper)) for term in model.design.terms}
    numpyro.factor("observations", model.log_likelihood(model.log_rates(coefficients)))
