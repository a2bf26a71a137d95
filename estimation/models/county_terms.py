"""The terms of the county model. To add one, write a function like these, and list it in `PRESETS`.

"The paper" is Dwyer-Lindgren et al. (2022), whose appendix 2.3 gives the log death rate of county j, year t, group g
and age a, for one sex s at a time, as

    β0 + β1·X1[j,t] + (β2 + γ1[g])·X2[j,t,g] + γ2[j] + γ3[t,g,a] + Σ γ4[j,t',g,a'] S_t'(t) S_a'(a).

X1 and X2 are covariates, and X is both. S_t' and S_a' are linear splines, summed over their knots t' and a'. Its LCAR
prior is `Leroux`. The `published` preset has those terms alone. The default fits the sexes together, and adds terms
that the paper lacks. Each docstring begins with what its term adds to the log rate.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from estimation.core.options import COVARIATES, GROUP_COVARIATES, Preset
from estimation.core.strata import bridged
from estimation.engine.axes import Axis, each, independent, smooth
from estimation.engine.priors import Correlated, Independent, Leroux, Scaled
from estimation.engine.terms import Term, local_term, shared_term
from estimation.models.county_layout import YEAR_KNOTS, Layout

# Their positions in the design, where the constant comes first.
_ALL_COVARIATES = range(1, 1 + len(COVARIATES))


class Entry(NamedTuple):
    """A term, and where the search for its hyperparameters begins: near where national fits end, to save steps.

    `starts` go by the part of a hyperparameter's name after the dot. One that is left out starts at −3 if it is a
    log σ, and otherwise at 0. A log σ is given as a fit of one period would find it.
    """

    term: Term
    starts: Mapping[str, float | Sequence[float]] = {}


def intercept(layout: Layout) -> Entry:
    """β0 in the paper. Its prior is centered on the crude death rate."""
    return Entry(shared_term("intercept", layout.shape, sd=3.0))


def slopes(layout: Layout) -> Entry:
    """β1·X1[j,t] + β2·X2[j,t,g] in the paper: a slope for each covariate."""
    return Entry(shared_term("slopes", layout.shape, covariates=_ALL_COVARIATES, sd=layout.slope_sd))


def slope_by_group(layout: Layout, covariate: str) -> Entry | None:
    """γ1[g] X2[j,t,g] in the paper, for one covariate: independent across groups, with a σ of its own."""
    if layout.shape.groups == 1:
        return None
    position = _ALL_COVARIATES[COVARIATES.index(covariate)]
    return Entry(
        shared_term(f"{covariate}_by_group", layout.shape, covariates=[position], group=each(layout.shape.groups))
    )


def county(layout: Layout, linked: bool) -> Entry:
    """γ2[j] in the paper, where it is Leroux: a level for each county.

    Its ρ is near zero in every fit, and slow to settle there, so by default the counties are not `linked`.
    """
    area = Leroux(layout.graph, "county.area_rho") if linked else None
    return Entry(local_term("county", layout.shape, area=area), {"log_sd": -3.3, "area_rho": -2.5})


def schedule(layout: Layout, beside_common_schedule: bool) -> Entry:
    """γ3[t,g,s,a] in the paper: the rates that all counties share, Leroux over years and ages."""
    _, periods, groups, sexes, ages = layout.shape
    smooth_part = (layout.year_spline, np.eye(groups), np.eye(sexes), layout.age_spline)
    term = shared_term(
        "schedule",
        layout.shape,
        period=smooth(np.eye(periods), "schedule.period_rho"),
        group=each(groups),
        sex=each(sexes),
        age=smooth(np.eye(ages), "schedule.age_rho"),
        coarse=smooth_part if layout.has_several_schedules else None,
    )
    # Whichever term holds the age curve varies far more than the rest.
    log_sd = -2.3 if beside_common_schedule and layout.has_several_schedules else -0.3
    return Entry(term, {"log_sd": log_sd, "period_rho": 6.0, "age_rho": 4.0})


def county_by_age(layout: Layout, sd_by_age: bool) -> Entry:
    """Σ γ4[j,t',g,s,a'] S_t'(t) S_a'(a) in the paper: how each county departs from the shared schedule.

    It is Leroux over counties, year knots and age knots. Groups are correlated, and each has a σ. So are the sexes,
    where they are fitted together. Places differ three times as much in the deaths of young adults as in those of the
    old, so by default there is also an `sd_by_age`, relative to the middle knot's.
    """
    _, _, groups, sexes, _ = layout.shape
    across_groups = Scaled(Correlated(groups, "county_by_age.group_correlation"), "county_by_age.group_log_sd")
    but_the_first_sex = np.eye(sexes)[:, 1:]
    across_sexes = Scaled(
        Correlated(sexes, "county_by_age.sex_correlation"), "county_by_age.sex_log_ratio", but_the_first_sex
    )
    age = smooth(layout.age_spline, "county_by_age.age_rho")
    if sd_by_age:
        knots = age.prior.size
        but_the_middle_knot = np.delete(np.eye(knots), knots // 2, axis=1)
        age = Axis(age.basis, Scaled(age.prior, "county_by_age.age_log_ratio", but_the_middle_knot))
    term = local_term(
        "county_by_age",
        layout.shape,
        area=Leroux(layout.graph, "county_by_age.area_rho"),
        period=smooth(layout.year_spline, "county_by_age.period_rho"),
        group=Axis(np.eye(groups), across_groups) if groups > 1 else None,
        sex=Axis(np.eye(sexes), across_sexes) if sexes > 1 else None,
        age=age,
        sd=1.0 if groups > 1 else None,
    )
    starts: dict[str, float | Sequence[float]] = {
        "log_sd": -1.3,
        "area_rho": 4.3,
        "period_rho": 3.0,
        "group_log_sd": _by_group(layout, white=-1.6, black=-1.0, aian=-0.7, api=-1.3, latino=-1.1, all=-1.0),
        "group_correlation": 0.25,
        "sex_correlation": 1.5,
        "age_rho": 0.5,
        "age_log_ratio": [-0.5, 0.4, -0.3, -0.6],
    }
    return Entry(term, starts)


def age_residual(layout: Layout) -> Entry:
    """δ[j,a], independent: what the age knots miss, as where infant deaths do not follow those of children.

    Its log σ is a straight line from the middle age to each end.
    """
    ages = layout.shape.ages
    young_and_old = layout.young_middle_old[:, ::2]
    age = Axis(np.eye(ages), Scaled(Independent(ages), "age_residual.age_log_ratio", young_and_old))
    return Entry(local_term("age_residual", layout.shape, age=age), {"age_log_ratio": [1.3, -0.8]})


def slopes_by_age(layout: Layout) -> Entry:
    """Σ δ[s,a']·X[j,t,g] S_a'(a), independent: how each covariate's slope varies by sex and age."""
    sex = each(layout.shape.sexes)
    age = independent(layout.age_spline)
    return Entry(shared_term("slopes_by_age", layout.shape, covariates=_ALL_COVARIATES, sex=sex, age=age))


def county_by_group(layout: Layout) -> Entry | None:
    """δ[j,g], independent, with a σ for each group: a level for each group in each county."""
    groups = layout.shape.groups
    if groups == 1:
        return None
    group = Axis(np.eye(groups), Scaled(Independent(groups), "county_by_group.log_sd"))
    log_sd = _by_group(layout, white=-3.9, black=-3.9, aian=-1.3, api=-2.8, latino=-2.4, all=-2.0)
    return Entry(local_term("county_by_group", layout.shape, group=group, sd=1.0), {"log_sd": log_sd})


def slopes_by_group(layout: Layout) -> Entry | None:
    """Σ δ[g,k]·X[j,t,g] S_k(a), independent, over three age knots k: the paper's γ1, for every covariate and by age.

    A dense county does not mean the same for the young of every group.
    """
    if layout.shape.groups == 1:
        return None
    group = each(layout.shape.groups)
    age = independent(layout.young_middle_old)
    term = shared_term("slopes_by_group", layout.shape, covariates=_ALL_COVARIATES, group=group, age=age)
    return Entry(term, {"log_sd": -2.5})


def common_schedule(layout: Layout) -> Entry | None:
    """δ[s,a], Leroux over ages: the age curve of all groups and years, so that a small group borrows its shape."""
    if not layout.has_several_schedules:
        return None
    age = smooth(np.eye(layout.shape.ages), "common_schedule.age_rho")
    term = shared_term("common_schedule", layout.shape, sex=each(layout.shape.sexes), age=age)
    return Entry(term, {"log_sd": 0.2, "age_rho": 2.3})


def common_trend(layout: Layout) -> Entry | None:
    """Σ δ[t,a'] S_a'(a), Leroux over years and age knots: the trend of all groups.

    A small group's trend would otherwise be shrunk toward none.
    """
    if layout.shape.periods == 1 or layout.shape.groups == 1:
        return None
    period = smooth(np.eye(layout.shape.periods), "common_trend.period_rho")
    age = smooth(layout.age_spline, "common_trend.age_rho")
    return Entry(shared_term("common_trend", layout.shape, period=period, age=age), {"period_rho": 3.0})


def county_by_year(layout: Layout) -> Entry | None:
    """δ[j,t], Leroux over counties: a bad year in one place, which no spline can follow."""
    if layout.shape.periods <= YEAR_KNOTS:
        return None
    area = Leroux(layout.graph, "county_by_year.area_rho")
    term = local_term("county_by_year", layout.shape, area=area, period=each(layout.shape.periods))
    return Entry(term, {"log_sd": -4.4, "area_rho": -0.5})


def county_trend(layout: Layout) -> Entry | None:
    """(δ[j] + δ[j,g]) (t − mean t) / 10, Leroux over counties: a drift that lasts, for all groups and for each.

    The year knots' random walk expects a drift to turn back, and so is too sure of a long change.
    """
    _, periods, groups, _, _ = layout.shape
    if periods <= YEAR_KNOTS:
        return None
    decades = (layout.years - layout.years.mean())[:, None] / 10
    all_and_each = np.column_stack([np.ones(groups), np.eye(groups)])
    # The groups' own drifts have one σ, relative to that of the drift that they share.
    is_one_group = np.vstack([np.zeros((1, 1)), np.ones((groups, 1))])
    group = Axis(all_and_each, Scaled(Independent(1 + groups), "county_trend.group_log_ratio", is_one_group))
    term = local_term(
        "county_trend",
        layout.shape,
        area=Leroux(layout.graph, "county_trend.area_rho"),
        period=independent(decades),
        group=group if groups > 1 else None,
    )
    return Entry(term, {"log_sd": -3.3, "area_rho": 2.4})


def _by_group(layout: Layout, **values: float) -> list[float]:
    return [values[bridged(group)] for group in layout.groups]


PRESETS: Mapping[Preset, Sequence[Callable[[Layout], Entry | None]]] = {
    "published": (
        intercept,
        slopes,
        partial(schedule, beside_common_schedule=False),
        partial(county, linked=True),
        partial(county_by_age, sd_by_age=False),
        *(partial(slope_by_group, covariate=name) for name in GROUP_COVARIATES),
    ),
    "default": (
        intercept,
        slopes,
        partial(schedule, beside_common_schedule=True),
        partial(county, linked=False),
        partial(county_by_age, sd_by_age=True),
        age_residual,
        slopes_by_age,
        county_by_group,
        slopes_by_group,
        common_schedule,
        common_trend,
        county_by_year,
        county_trend,
    ),
}
"""Each preset's terms. A function returns None where a fit has too few periods or groups for its term."""
