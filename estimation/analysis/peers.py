"""The counties most like a place, and those beside it. No death, and no estimate, has any part in choosing them."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from estimation.analysis.profiles import AGE_SHARES, atlas_units, profile_of, unit_profiles, units_of
from estimation.core.flags import GROUP_QUARTERS_SHARE
from estimation.core.strata import BRIDGED_GROUPS

PEERS = 10
# A smaller county is masked by default, so it would be a peer with no figure.
_FEWEST_PEOPLE = 1000
# Density says little more of a county that is emptier or more crowded than this, in people per square mile.
_DENSITIES = (1, 10_000)


class _Space(NamedTuple):
    """The atlas's units as (unit, axis) `points`, and what decides whether each may be a peer."""

    points: np.ndarray
    units: np.ndarray
    position_of: dict[str, int]
    people: np.ndarray
    group_quarters: np.ndarray


def peers_of(counties: Sequence[str]) -> tuple[str, ...]:
    """Find the ten counties in the nation that are most like a county, or like a region's counties.

    Size, rurality, age, income, education and racial mix count equally. Mortality has no part in it.

    Parameters
    ----------
    counties : list of str
        Five-digit codes. A region's people are pooled, but its size and rurality are those of the county in which its
        typical resident lives, so that thirty rural counties are not matched with a city.

    Returns
    -------
    tuple of str
        Their codes, the most alike first, and none of the place's own. Counties that the atlas estimates together
        count as one, under the first of their codes. A county of under 1,000 people is never a peer. One with a tenth
        of its people in prisons, barracks, dormitories or care homes is a peer only of places that have as many.

    Raises
    ------
    InputError
        If a code names no county.

    Examples
    --------
    >>> from estimation import peers_of
    >>> peers = peers_of(["06037"])
    >>> len(peers), "48201" in peers
    (10, True)
    """
    space = _space()
    own = [space.position_of[unit] for unit in units_of(counties)]
    point = space.points[own] if len(own) == 1 else _points(pd.DataFrame([asdict(profile_of(counties))]))
    offsets = space.points - point
    distances = np.einsum("ua,ua->u", offsets, offsets)
    may_be_peer = space.people >= _FEWEST_PEOPLE
    if np.average(space.group_quarters[own], weights=space.people[own]) < GROUP_QUARTERS_SHARE:
        may_be_peer &= space.group_quarters < GROUP_QUARTERS_SHARE
    may_be_peer[own] = False
    distances[~may_be_peer] = np.inf
    nearest = np.argpartition(distances, PEERS)[:PEERS]
    nearest = nearest[np.argsort(distances[nearest], kind="stable")]
    return tuple(space.units[nearest[may_be_peer[nearest]]].tolist())


def neighbors_of(counties: Sequence[str]) -> tuple[str, ...]:
    """List the counties that adjoin a county or a region, in any state.

    Parameters
    ----------
    counties : list of str
        Five-digit codes.

    Returns
    -------
    tuple of str
        Their codes, in order. An island may have none. As among peers, counties that the atlas estimates together
        count as one, under the first of their codes.

    Raises
    ------
    InputError
        If a code names no county.

    Examples
    --------
    >>> from estimation import neighbors_of
    >>> neighbors_of(["06037"])
    ('06029', '06059', '06071', '06111')
    """
    own = units_of(counties)
    return tuple(sorted(set().union(*map(atlas_units().neighbors, own)) - set(own)))


@cache
def _space() -> _Space:
    profiles = unit_profiles()
    return _Space(
        points=_points(profiles),
        units=profiles.index.to_numpy(object),
        position_of={unit: position for position, unit in enumerate(profiles.index)},
        people=profiles["population"].to_numpy(),
        group_quarters=profiles["group_quarters"].to_numpy(),
    )


def _points(profiles: pd.DataFrame) -> np.ndarray:
    """Give (place, axis) points, scaled so that each kind of trait has a variance of 1 among the nation's counties."""
    return np.hstack([of_kind / scale for of_kind, scale in zip(_traits(profiles), _scales(), strict=True)])


def _traits(profiles: pd.DataFrame) -> list[np.ndarray]:
    """Give (place, axis) values for size, rurality, income, education, age and racial mix."""
    ages = profiles[list(AGE_SHARES)].to_numpy()
    return [
        np.log(profiles[["county_population"]].to_numpy().clip(min=_FEWEST_PEOPLE)),
        np.column_stack([profiles["urban_class"], np.log(profiles["density"].clip(*_DENSITIES))]),
        np.column_stack([np.log(profiles["income"]), scipy.special.logit(profiles["poverty"])]),
        scipy.special.logit(profiles[["bachelors"]].to_numpy()),
        # Between square roots of shares, 1% is about as far from 5% as 40% is from 55%.
        np.sqrt(np.column_stack([ages, 1 - ages.sum(axis=1)])),
        np.sqrt(profiles[list(BRIDGED_GROUPS)].to_numpy()),
    ]


@cache
def _scales() -> list[np.ndarray]:
    """Traits in different units are each standardized. Shares of one whole have one scale between them."""
    *measures, ages, groups = _traits(unit_profiles())
    return [
        *(of_kind.std(axis=0) * np.sqrt(of_kind.shape[1]) for of_kind in measures),
        *(np.sqrt(shares.var(axis=0).sum()) for shares in (ages, groups)),
    ]
