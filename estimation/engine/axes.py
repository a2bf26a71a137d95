"""The axes of a model's table of cells, and the ways in which a term can vary along one."""

from typing import NamedTuple

import numpy as np

from estimation.engine.graphs import Graph
from estimation.engine.priors import Factor, Independent, Leroux


class Shape(NamedTuple):
    """The number of levels along each axis of the cells."""

    areas: int
    periods: int
    groups: int
    sexes: int
    ages: int


class Axis(NamedTuple):
    """How a term varies along the periods, the groups, the sexes or the ages.

    Attributes
    ----------
    basis : (level, coefficient)
        The effect at each level is this matrix times the coefficients.
    prior
        That of the coefficients along the axis.
    """

    basis: np.ndarray
    prior: Factor


def same(levels: int) -> Axis:
    """Give all the levels one coefficient."""
    return independent(np.ones((levels, 1)))


def each(levels: int) -> Axis:
    """Give each level an independent coefficient."""
    return independent(np.eye(levels))


def independent(basis: np.ndarray) -> Axis:
    """Give each column of a basis an independent coefficient."""
    return Axis(basis, Independent(basis.shape[1]))


def smooth(basis: np.ndarray, name: str) -> Axis:
    """Give each column of a basis a coefficient that resembles the next, by a Leroux prior whose logit ρ is `name`.

    A basis of one column has nothing to link, and so no ρ.
    """
    columns = basis.shape[1]
    return Axis(basis, Leroux(Graph.chain(columns), name)) if columns > 1 else independent(basis)


def linear_spline(positions: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Make the basis, of shape (position, knot), that joins a value at each knot with straight lines.

    Examples
    --------
    >>> linear_spline(np.array([0, 1, 4]), knots=np.array([0, 4])).tolist()
    [[1.0, 0.0], [0.75, 0.25], [0.0, 1.0]]
    """
    return np.column_stack([np.interp(positions, knots, unit) for unit in np.eye(len(knots))])
