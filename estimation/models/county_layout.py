"""What the county model's terms are made from: the sizes of a fit, its map, and its splines over years and ages."""

from dataclasses import dataclass

import numpy as np

from estimation.core.strata import STANDARD_AGES, Band
from estimation.engine.axes import Shape, linear_spline
from estimation.engine.graphs import Graph
from estimation.preparation.axes import Axes

# The knots of Dwyer-Lindgren et al. (2022, appendix 2.3). Those for years are evenly spaced.
AGE_KNOTS = (0, 25, 45, 65, 85)
YEAR_KNOTS = 4


@dataclass(frozen=True)
class Layout:
    """All that a term needs to know of one fit.

    Attributes
    ----------
    shape
        The numbers of areas, periods, groups, sexes and ages.
    groups
        The groups' names.
    graph
        Which areas adjoin.
    years : (period,)
        The middle of each period.
    year_spline : (period, knot)
        The paper's S(t): a linear spline with four knots, or one for each period if there are fewer.
    age_spline : (age, knot)
        The paper's S(a): a linear spline with those of its five knots that the age bands reach.
    young_middle_old : (age, 3)
        A linear spline with knots at the youngest age, the oldest, and halfway between.
    slope_sd
        How far the covariates' slopes may lie from their prior means.
    """

    shape: Shape
    groups: list[str]
    graph: Graph
    years: np.ndarray
    year_spline: np.ndarray
    age_spline: np.ndarray
    young_middle_old: np.ndarray
    slope_sd: float

    @classmethod
    def of(cls, axes: Axes, graph: Graph, slope_sd: float) -> "Layout":
        """Lay out a fit of these periods, groups, sexes and age bands, for the areas of the graph."""
        years = np.array([period.middle for period in axes.periods])
        year_knots = np.linspace(years[0], years[-1], min(len(years), YEAR_KNOTS))
        ages = np.array([_age_position(band) for band in axes.bands])
        age_knots = np.unique(np.clip([STANDARD_AGES.index(age) for age in AGE_KNOTS], ages[0], ages[-1]))
        return cls(
            shape=Shape(len(graph.degrees), *axes.shape),
            groups=axes.groups,
            graph=graph,
            years=years,
            year_spline=linear_spline(years, year_knots),
            age_spline=linear_spline(ages, age_knots),
            young_middle_old=linear_spline(ages, np.linspace(ages[0], ages[-1], 3)),
            slope_sd=slope_sd,
        )

    @property
    def has_several_schedules(self) -> bool:
        """Whether there is more than one period or group."""
        return self.shape.periods * self.shape.groups > 1


def _age_position(band: Band) -> float:
    """As in the paper, the 19 standard ages are evenly spaced; a wider band sits in the middle of its own."""
    return float(np.mean([index for index, age in enumerate(STANDARD_AGES) if band.start <= age < band.end]))
