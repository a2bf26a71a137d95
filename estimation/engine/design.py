"""A model's terms together: from coefficients to log rates.

A batch of coefficients has one more axis, last. A batch of cells has the axes (group, area, period, sex and age,
batch), in which none of the matrix products below needs its largest operand transposed.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import block_diag

from estimation.engine.priors import Graph, Hyper, Leroux
from estimation.engine.terms import Coefficients, Term, kronecker


class SharedEffects(NamedTuple):
    """What is the same in every area. Slopes do not change over time."""

    level: Array  # (group, period, sex and age, batch)
    slopes: Array  # (group, covariate after the constant, sex and age, batch)


class LocalPrecision(NamedTuple):
    """Of the local terms' prior: (ρ L + (1 − ρ) I) ⊗ `inner`, with the ρ of each column's term and one graph's L."""

    graph: Graph | None
    rho: Any
    inner: Any


@jax.custom_vjp
def _product(fixed: Array, x: Array) -> Array:
    """For its transpose, JAX would transpose the large `x` twice rather than the small `fixed` once."""
    return fixed @ x


_product.defvjp(lambda fixed, x: (fixed @ x, fixed), lambda fixed, y: (None, fixed.mT @ y))


def as_batch(cells: Array) -> Array:
    """One value for each cell, as a batch of one."""
    return cells.reshape(*cells.shape[:3], -1, 1).transpose(2, 0, 1, 3, 4)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Design:
    """`covariates` is (area, period, group, covariate)."""

    terms: tuple[Term, ...]
    covariates: Any

    @property
    def local(self) -> list[Term]:
        return [term for term in self.terms if term.is_local]

    @property
    def shared(self) -> list[Term]:
        return [term for term in self.terms if not term.is_local]

    @property
    def slopes(self) -> list[Term]:
        """The shared terms that multiply a covariate."""
        return [term for term in self.shared if term.covariates != (0,)]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.covariates), *(len(basis) for basis in self.terms[0].bases))

    def local_precision(self, hyper: Hyper) -> LocalPrecision:
        graph, rho, inner = None, [], []
        for term in self.local:
            across, *rest = term.factors
            if isinstance(across, Leroux):
                graph = across.graph
            rho.append(jnp.full(term.width, across.rho(hyper) if isinstance(across, Leroux) else 0.0))
            inner.append(kronecker([factor.precision(hyper) for factor in rest]) / term.scale(hyper) ** 2)
        return LocalPrecision(graph, jnp.concatenate(rho), block_diag(*inner))

    def log_rates(self, coefficients: Coefficients) -> Array:
        """Linear in the coefficients."""
        batch = {name: x[..., None] for name, x in coefficients.items()}
        return self.by_cell(self.batch_of_log_rates(batch, self.shared_effects(batch))[..., 0])

    def by_cell(self, cells: Array) -> Array:
        """From the order of axes in a batch to the usual one."""
        return jnp.moveaxis(cells, 0, 2).reshape(*self.shape, *cells.shape[4:])

    def shared_effects(self, batch: Coefficients) -> SharedEffects:
        (_, periods, groups, sexes, ages), like = self.shape, batch[self.shared[0].name]
        level, slopes = (
            jnp.zeros((groups, rows, sexes * ages, like.shape[-1]), like.dtype)
            for rows in (periods, self.covariates.shape[-1] - 1)
        )
        for term in self.shared:
            if term.covariates == (0,):
                effect = jnp.einsum("tgsar,Tt,Gg,Ss,Aa->GTSAr", batch[term.name][0], *term.bases)
                level += effect.reshape(level.shape)
            else:
                effect = jnp.einsum("mgsar,Gg,Ss,Aa->GmSAr", batch[term.name].squeeze(1), *term.bases[1:])
                own = slice(term.covariates[0] - 1, term.covariates[-1])
                slopes = slopes.at[:, own].add(effect.reshape(groups, -1, *level.shape[2:]))
        return SharedEffects(level, slopes)

    def batch_of_log_rates(self, local: Coefficients, shared: SharedEffects) -> Array:
        """A term with fewer knots than periods is spread over time last, and any other first, to save arithmetic."""
        (areas, periods, groups, *_), batch = self.shape, shared.level.shape[-1]

        def flat(term: Term) -> Array:
            return local[term.name].reshape(areas, term.shape[1], -1, batch)

        def within_periods(terms: list[Term], parts: list[Array]) -> Array:
            within = jnp.concatenate([kronecker(term.bases[1:]) for term in terms], axis=1)
            x = jnp.concatenate(parts, axis=2)
            if within.shape[1] == 1:  # The same in all of a period's cells.
                return x[None]
            cells = _product(within, jnp.moveaxis(x, 2, 0).reshape(x.shape[2], -1))
            return jnp.moveaxis(cells.reshape(groups, -1, *x.shape[:2], batch), 1, 3)

        def side_by_side(parts: list[Array], axis: int, *shape: int) -> Array:
            shapes = [(groups, areas, *shape[: axis - 2], part.shape[axis], *shape[axis - 2 :]) for part in parts]
            return jnp.concatenate(list(map(jnp.broadcast_to, parts, shapes)), axis)

        cells, covariates = shared.level[:, None], jnp.moveaxis(self.covariates[..., 1:], 2, 0)
        if terms := [term for term in self.local if term.shape[1] >= periods]:
            cells += within_periods(terms, [jnp.einsum("Tt,jtkr->jTkr", term.bases[0], flat(term)) for term in terms])
        steady = [term for term in self.local if term.steady and periods > 1]
        splines = [[term] for term in self.local if not term.steady and term.shape[1] < periods]
        by_knot = [(own[0].bases[0], within_periods(own, list(map(flat, own)))) for own in [steady, *splines] if own]
        if not splines:
            return sum((x for _, x in by_knot), cells + jnp.einsum("gjtm,gmcr->gjtcr", covariates, shared.slopes))
        # One product for all that changes over time takes half as long as one for each.
        bases = side_by_side([covariates, *(basis[None, None] for basis, _ in by_knot)], 3, periods)
        effects = side_by_side([shared.slopes[:, None], *(x for _, x in by_knot)], 2, *shared.level.shape[2:])
        return cells + _product(bases, effects.reshape(*effects.shape[:3], -1)).reshape(*bases.shape[:3], -1, batch)

    def part(self, areas: Array, period: Array) -> "Design":
        """The design for some areas in one period. Its priors no longer apply."""
        terms = [replace(term, bases=(term.bases[0][period][None], *term.bases[1:])) for term in self.terms]
        return Design(tuple(terms), self.covariates[areas, period][:, None])
