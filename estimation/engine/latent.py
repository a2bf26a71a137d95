"""A latent Gaussian model. `program` defines it in NumPyro."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.engine.arrays import Tree, Values, checked_pytree, replace_unchecked
from estimation.engine.design import Design
from estimation.engine.errors import ModelError
from estimation.engine.hyperpriors import Hyper, Hyperprior
from estimation.engine.likelihood import DeathRanges, Derivatives, Observations
from estimation.engine.requirements import unpadded_areas
from estimation.engine.sums import DeathSums
from estimation.engine.terms import Coefficients

# A power of two, so that it divides a large table's padded rows.
_ROWS_AT_ONCE = 2**16


@checked_pytree
@dataclass(frozen=True)
class LatentModel:
    """All that the engine needs for a fit: terms, priors, observations, and where to start.

    Attributes
    ----------
    design
        The terms and the covariates.
    means
        The prior means of some shared terms, by name; the rest are zero. The coefficients that the engine works with
        are deviations from these. Each can be broadcast to its term's shape.
    hyperpriors
        A prior for each hyperparameter, of its shape, with independent entries. `design.hyperpriors()` has the usual.
    start
        Where the search for the hyperparameters begins.
    observations
        Sets of rows, under any names. Their likelihoods are multiplied.
    population_sd : (area, period, group, sex, age), optional
        The standard error of each cell's log person-years, for Poisson deaths. It widens the Laplace approximation's
        draws. NUTS takes populations as exact.
    guess
        For some shared terms, where the search for the coefficients begins. For the rest it begins at zero.
    sums
        In place of `observations`: deaths that are summed over cells.

    Raises
    ------
    ModelError
        If these do not fit the design.

    See Also
    --------
    estimation.engine.laplace.sample_laplace : Has a whole example.
    """

    design: Design
    means: Coefficients
    hyperpriors: Mapping[str, Hyperprior]
    start: Hyper
    observations: Mapping[str, Observations]
    population_sd: Values | None = None
    guess: Coefficients = field(default_factory=dict)
    sums: DeathSums | None = None

    def __post_init__(self) -> None:
        _check_hyperpriors(self.design, self.hyperpriors)
        check_hyperparameters(self.design, self.start)
        _check_shared_values(self.design, self.means, "mean")
        _check_shared_values(self.design, self.guess, "guess")
        for name, rows in self.observations.items():
            _check_observations(self.design, name, rows)
        if self.sums is not None:
            if self.observations or self.population_sd is not None:
                raise ModelError("A model with `sums` can have no other observations, and no `population_sd`.")
            _check_sums(self.design, self.sums)
        elif any(term.scaled_by for term in self.design.local):
            raise ModelError("Only a model with `sums` can have a local term that is scaled by a covariate.")
        if self.population_sd is not None:
            if self.population_sd.shape != self.design.shape:
                raise ModelError(f"`population_sd` must have the shape of the cells, {tuple(self.design.shape)}.")
            if any(type(rows) is not DeathRanges for rows in self.observations.values()):
                raise ModelError("`population_sd` is for Poisson deaths alone.")

    def log_rates(self, coefficients: Coefficients) -> Array:
        """Compute the log rates, of shape (area, period, group, sex, age), from deviations about the prior means."""
        return self.design.log_rates({name: x + self.means.get(name, 0) for name, x in coefficients.items()})

    def with_sums(self, sums: DeathSums) -> "LatentModel":
        """Put the same sums, conditioned anew, in place of the model's."""
        return replace_unchecked(self, sums=sums)

    def log_likelihood(self, log_rates: Array) -> Array:
        """Sum the log probabilities of all the observations."""
        if self.sums is not None:
            return self.sums.log_likelihood(log_rates)
        return self._over_rows(lambda total, rows: total + rows.log_probability(log_rates).sum(), jnp.zeros(()))

    def derivatives(self, log_rates: Array) -> Derivatives:
        """Differentiate the log likelihood by each cell's log rate."""

        def add(sums: list[Array], rows: Observations) -> list[Array]:
            return [total.at[rows.cell].add(x) for total, x in zip(sums, rows.derivatives(log_rates), strict=True)]

        sums = self._over_rows(add, [jnp.zeros(log_rates.size)] * len(Derivatives._fields))
        return Derivatives(*(total.reshape(log_rates.shape) for total in sums))

    def _over_rows(self, add: Callable[[Tree, Observations], Tree], total: Tree) -> Tree:
        """Add up all the observations. A nation's go in chunks, since fresh memory costs more than the arithmetic."""
        for rows in self.observations.values():
            if len(rows.cell) <= _ROWS_AT_ONCE or len(rows.cell) % _ROWS_AT_ONCE:
                total = add(total, rows)
            else:
                chunks = jax.tree.map(lambda column: column.reshape(-1, _ROWS_AT_ONCE), rows)
                total, _ = jax.lax.scan(lambda total, chunk: (add(total, chunk), None), total, chunks)
        return total


def check_hyperparameters(design: Design, hyper: Hyper) -> None:
    """Refuse values that are not finite, or are not exactly one for each of the design's hyperparameters."""
    _check_names_and_shapes(design, {name: np.shape(value) for name, value in hyper.items()}, "value")
    for name, value in hyper.items():
        if not np.isfinite(value).all():
            raise ModelError(f"The value of '{name}' is not finite.")


def _check_hyperpriors(design: Design, hyperpriors: Mapping[str, Hyperprior]) -> None:
    """The search steps anywhere on the real line, and takes the priors' curvature to be diagonal."""
    for name, prior in hyperpriors.items():
        if not isinstance(prior, Hyperprior):
            raise ModelError(f"The prior of '{name}' must be a Hyperprior: independent, and over all real numbers.")
    _check_names_and_shapes(design, {name: prior.shape for name, prior in hyperpriors.items()}, "prior")


def _check_names_and_shapes(design: Design, shapes: Mapping[str, tuple[int, ...]], what: str) -> None:
    expected = {name: prior.shape for name, prior in design.hyperpriors().items()}
    for name in shapes.keys() - expected.keys():
        raise ModelError(f"There is a {what} for '{name}', which is no term's hyperparameter.")
    for name, shape in expected.items():
        if shapes.get(name) != shape:
            raise ModelError(f"The hyperparameter '{name}' needs a {what} of shape {shape}.")


def _check_shared_values(design: Design, values: Coefficients, what: str) -> None:
    """A local term's mean would count toward the mode, but be missing from the Laplace approximation's draws."""
    shapes = {term.name: term.shape for term in design.shared}
    for name, value in values.items():
        if name not in shapes:
            raise ModelError(f"There is a {what} for '{name}', which is not a shared term.")
        try:
            np.broadcast_to(value, shapes[name])
        except ValueError:
            raise ModelError(f"The {what} for '{name}' does not fit its shape, {shapes[name]}.") from None


def _check_observations(design: Design, name: str, rows: Observations) -> None:
    """JAX takes a position past the end of an array for the last one, and the solver skips areas of padding."""
    cell = np.asarray(rows.cell)
    if any(column.shape != (cell.size,) for column in jax.tree.leaves(rows)):
        raise ModelError(f"The columns of the observations '{name}' must be vectors of one length.")
    cells = unpadded_areas(design.covariates) * np.prod(design.shape[1:])
    if cell.size and (cell.min() < 0 or cell.max() >= cells):
        raise ModelError(f"Some of the observations '{name}' lie outside the cells, or in areas of padding.")
    if isinstance(rows, DeathRanges):
        spans = np.asarray(rows.most) - np.asarray(rows.least)
        if ((spans < 0) | (spans >= rows.width)).any():
            raise ModelError(f"Each range of the observations '{name}' must hold from 1 to {rows.width} counts.")


def _check_sums(design: Design, sums: DeathSums) -> None:
    areas, periods, *within_period = design.shape
    rows = len(sums.over_time)
    shapes = [sums.over_time.shape, sums.within_period.shape, sums.exposure.shape, sums.error.shape]
    if shapes != [(rows, periods), (rows, *within_period), design.shape, (areas, rows)]:
        raise ModelError("The arrays of the sums do not have the shapes of the cells and the rows.")
    if unpadded_areas(design.covariates) < areas or any(term.coarse for term in design.terms):
        raise ModelError("A model with `sums` can have no padding, and no term with `coarse` bases.")
    boxes = sums.boxes()
    if not (np.asarray(sums.exposure) > 0).all() or not boxes.any(axis=1).all():
        raise ModelError("Every cell needs an exposure above zero, and every row of the sums some cells.")
    if (np.count_nonzero(boxes[: sums.leading], axis=0) > 1).any():
        raise ModelError(f"The {sums.leading} leading rows of the sums must share no cells.")
    if sums.shared_errors is not None and np.asarray(sums.shared_errors)[:, : sums.leading].any():
        raise ModelError("The leading rows of the sums must share no errors.")
    position = np.asarray(sums.counts.cell)
    if position.min() < 0 or position.max() >= areas * rows:
        raise ModelError("Some counts of the sums lie outside the rows.")
