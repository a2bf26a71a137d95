"""A model's terms together, which take coefficients to log rates: the design matrix Z.

A batch of cells has the axes (group, area, period, sex and age, batch). In that order, none of the matrix products
below needs its largest operand transposed. In subscripts, j is the area, m the covariate and r the batch; T, G, S and
A are the period, group, sex and age, and t, g, s and a the coefficients along them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import block_diag

from estimation.engine.arrays import Values, checked_pytree, kronecker, replace_unchecked
from estimation.engine.axes import Shape
from estimation.engine.graphs import Graph
from estimation.engine.hyperpriors import Hyper, Hyperprior
from estimation.engine.priors import Leroux
from estimation.engine.requirements import check_design
from estimation.engine.terms import CONSTANT, Coefficients, Term


class SharedEffects(NamedTuple):
    """A batch of what is the same in every area.

    Attributes
    ----------
    level : (group, period, sex and age, batch)
        The sum of the shared terms that multiply no covariate.
    slopes : (group, covariate after the constant, sex and age, batch)
        The sum of those that do.
    """

    level: Array
    slopes: Array


class LocalPrecision(NamedTuple):
    """The prior precision of all the local terms. For each term it is (ρ L + (1 − ρ) I) ⊗ its block of `inner`.

    Attributes
    ----------
    graph
        The areas' graph, whose Laplacian is L. None if no term links areas.
    rho : (local coefficient,)
        The ρ of each coefficient's term, which is zero if its areas are independent.
    inner : (local coefficient, local coefficient)
        The precision among one area's coefficients, with a block for each term.
    """

    graph: Graph | None
    rho: Values
    inner: Values


@checked_pytree
@dataclass(frozen=True)
class Design:
    """The terms of a model, and the covariates that its slopes multiply.

    Attributes
    ----------
    terms
        In any order. Compiling is quickest when the steady local terms stand together.
    covariates : (area, period, group, covariate)
        The first is the constant 1. Areas at the end whose covariates are all zero are padding: they have no
        observations, and are there so that designs of about the same size share compiled code.

    Raises
    ------
    ModelError
        If the engine cannot fit these terms. `requirements` lists the reasons.

    Examples
    --------
    >>> import numpy as np
    >>> from estimation.engine.terms import local_term, shared_term
    >>> shape = Shape(areas=2, periods=1, groups=1, sexes=1, ages=1)
    >>> design = Design((shared_term("intercept", shape, sd=3.0), local_term("area", shape)), np.ones((2, 1, 1, 1)))
    >>> coefficients = {"intercept": np.full((1, 1, 1, 1, 1), -5.0), "area": np.reshape([-0.5, 0.5], shape)}
    >>> design.log_rates(coefficients).ravel().tolist()
    [-5.5, -4.5]
    """

    terms: tuple[Term, ...]
    covariates: Values

    def __post_init__(self) -> None:
        check_design(self.terms, self.covariates)

    @property
    def local(self) -> list[Term]:
        """The terms in which each area has coefficients of its own."""
        return [term for term in self.terms if term.is_local]

    @property
    def shared(self) -> list[Term]:
        """The terms whose coefficients all areas share."""
        return [term for term in self.terms if not term.is_local]

    @property
    def slopes(self) -> list[Term]:
        """The shared terms that multiply a covariate."""
        return [term for term in self.shared if term.covariates != CONSTANT]

    @property
    def shape(self) -> Shape:
        """That of the cells."""
        return Shape(len(self.covariates), *(len(basis) for basis in self.terms[0].bases))

    def hyperpriors(self) -> dict[str, Hyperprior]:
        """Give the usual prior of each hyperparameter, by name."""
        return {name: prior for term in self.terms for name, _, prior in term.hyperparameters()}

    def local_precision(self, hyper: Hyper) -> LocalPrecision:
        """Gather the prior precision of the local terms."""
        graph = None
        rhos = []
        blocks = []
        for term in self.local:
            across_areas, *within_area = term.factors
            if isinstance(across_areas, Leroux):
                graph = across_areas.graph
                rhos.append(jnp.full(term.width, across_areas.rho(hyper)))
            else:
                rhos.append(jnp.full(term.width, 0.0))
            blocks.append(kronecker([factor.precision(hyper) for factor in within_area]) / term.scale(hyper) ** 2)
        return LocalPrecision(graph, jnp.concatenate(rhos), block_diag(*blocks))

    def shared_precisions(self, hyper: Hyper) -> dict[str, list[Array]]:
        """Gather the five Kronecker factors of each shared term's prior precision."""
        return {term.name: term.factor_precisions(hyper) for term in self.shared}

    def log_rates(self, coefficients: Coefficients) -> Array:
        """Compute Z x, of shape (area, period, group, sex, age), from the coefficients of every term."""
        batch = {name: x[..., None] for name, x in coefficients.items()}
        return self.by_cell(self.batch_of_log_rates(batch, self.shared_effects(batch))[..., 0])

    def by_cell(self, cells: Array) -> Array:
        """Rearrange (group, area, period, sex and age, …) as (area, period, group, sex, age, …)."""
        return jnp.moveaxis(cells, 0, 2).reshape(*self.shape, *cells.shape[4:])

    def shared_effects(self, batch: Coefficients) -> SharedEffects:
        """Sum the shared terms, given a batch of their coefficients."""
        _, periods, groups, sexes, ages = self.shape
        example = batch[self.shared[0].name]
        trailing = (sexes * ages, example.shape[-1])
        level = jnp.zeros((groups, periods, *trailing), example.dtype)
        slopes = jnp.zeros((groups, self.covariates.shape[-1] - 1, *trailing), example.dtype)
        for term in self.shared:
            if term.covariates == CONSTANT:
                effect = jnp.einsum("tgsar,Tt,Gg,Ss,Aa->GTSAr", batch[term.name][0], *term.bases)
                level += effect.reshape(level.shape)
            else:
                effect = jnp.einsum("mgsar,Gg,Ss,Aa->GmSAr", batch[term.name].squeeze(1), *term.bases[1:])
                after_constant = slice(term.covariates[0] - 1, term.covariates[-1])
                slopes = slopes.at[:, after_constant].add(effect.reshape(groups, -1, *trailing))
        return SharedEffects(level, slopes)

    def batch_of_log_rates(self, local: Coefficients, shared: SharedEffects) -> Array:
        """Compute a batch of cells, given a batch of the local terms' coefficients and of the shared effects.

        To save arithmetic, a term with fewer knots than periods is spread over time last, and any other first.
        """
        areas, periods, groups, sexes, ages = self.shape
        batch = shared.level.shape[-1]

        def by_knot(term: Term) -> Values:
            return local[term.name].reshape(areas, term.period_knots, -1, batch)

        cells = shared.level[:, None]
        covariates = jnp.moveaxis(self.covariates[..., 1:], 2, 0)
        plain = [term for term in self.local if not term.scaled_by]
        for term in (term for term in self.local if term.scaled_by):
            unscaled = jnp.einsum(
                "Tt,gjtcr->gjTcr", term.bases[0], self._spread_within_periods([term], [by_knot(term)])
            )
            cells += covariates[..., term.scaled_by - 1, None, None] * unscaled
        if by_period := [term for term in plain if term.period_knots >= periods]:
            over_time: list[Values] = [jnp.einsum("Tt,jtkr->jTkr", term.bases[0], by_knot(term)) for term in by_period]
            cells += self._spread_within_periods(by_period, over_time)

        # The steady terms have the same basis over time, so they are spread together.
        steady = [term for term in plain if term.period_knots < periods and term.is_steady]
        splines = [[term] for term in plain if term.period_knots < periods and not term.is_steady]
        sets = [steady, *splines] if steady else splines
        at_knots = [self._spread_within_periods(terms, [by_knot(term) for term in terms]) for terms in sets]
        if not splines:
            return sum(at_knots, cells + jnp.einsum("gjtm,gmcr->gjtcr", covariates, shared.slopes))

        # One product for all that changes over time takes half as long as one for each.
        bases = [covariates, *(terms[0].bases[0][None, None] for terms in sets)]
        bases = [jnp.broadcast_to(basis, (groups, areas, periods, basis.shape[3])) for basis in bases]
        all_bases = jnp.concatenate(bases, axis=3)
        effects = [shared.slopes[:, None], *at_knots]
        effects = [jnp.broadcast_to(x, (groups, areas, x.shape[2], sexes * ages, batch)) for x in effects]
        all_effects = jnp.concatenate(effects, axis=2).reshape(groups, areas, -1, sexes * ages * batch)
        return cells + _product(all_bases, all_effects).reshape(groups, areas, periods, -1, batch)

    def _spread_within_periods(self, terms: list[Term], parts: list[Values]) -> Array:
        """Sum some local terms over the groups, sexes and ages.

        Each part is (area, period or knot, coefficient, batch). The result can be broadcast to
        (group, area, period or knot, sex and age, batch).
        """
        basis = jnp.concatenate([kronecker(term.bases[1:]) for term in terms], axis=1)
        x = jnp.concatenate(parts, axis=2)
        if len(terms) == 1 and terms[0].is_uniform:
            return x[None]
        areas, knots, width, batch = x.shape
        cells = _product(basis, jnp.moveaxis(x, 2, 0).reshape(width, -1))
        return jnp.moveaxis(cells.reshape(self.shape.groups, -1, areas, knots, batch), 1, 3)

    def for_areas(self, covariates: Values) -> "Design":
        """Narrow the design to the areas that have these covariates. It gives log rates, but its priors do not hold."""
        return replace_unchecked(self, covariates=covariates)


def as_batch(cells: Array) -> Array:
    """Rearrange (area, period, group, sex, age) as a batch of one."""
    return cells.reshape(*cells.shape[:3], -1, 1).transpose(2, 0, 1, 3, 4)


@jax.custom_vjp
def _product(fixed: Array, x: Array) -> Array:
    """Multiply two matrices. For the transpose, JAX would transpose the large `x` twice, and not `fixed` once."""
    return fixed @ x


_product.defvjp(lambda fixed, x: (fixed @ x, fixed), lambda fixed, y: (None, fixed.mT @ y))
