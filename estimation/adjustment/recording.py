"""How much of a group's recorded rate in a place comes of its deaths and its people being classed differently.

Recorded rates fall as a group gets rarer. Some of that is real, as where migrants are healthy, but counts cannot say
how much. So a share of it is taken out, which is uncertain, and the nation's groups are then held to NCHS's ratios.
Along each axis of draws here, position 0 is the center, as in `estimation.store.split_code`.
"""

import zlib
from dataclasses import replace

import numpy as np

from estimation.adjustment.misreporting import RaceCorrection
from estimation.adjustment.published_ratios import national_ratios, overall_ratio
from estimation.core.strata import BRIDGED_GROUPS, SEXES, STANDARD_AGES
from estimation.preparation.axes import Axes
from estimation.preparation.places import Places

# The fall at 15-34, which healthy migrants could explain, is under half of that at 85+, which they could not.
_LEAST_SHARE = 0.5
# What rarity misses, in a state and again in a county, as a share of the log of the group's national ratio. For AIAN
# people, the two together span the published ratios of the Indian Health Service's regions, about 1.0 to 1.4.
_UNKNOWN_OF_NATIONAL = 0.25
_LEAST_UNKNOWN = 0.015
_ROUNDS = 12
_ADULTS = slice(STANDARD_AGES.index(35), None)


def with_center(center: np.ndarray | float, draws: np.ndarray) -> np.ndarray:
    """Put a center before some (…, draw) draws."""
    return np.concatenate([np.broadcast_to(center, draws.shape[:-1])[..., None], draws], axis=-1, dtype="float32")


def share_of_rarity(correction: RaceCorrection, draws: int) -> np.ndarray:
    """Draw, as (group, draw), the share of what goes with rarity that is misreporting. All runs share these."""
    shares = np.random.default_rng([correction.seed, 2]).uniform(_LEAST_SHARE, 1, (draws, len(BRIDGED_GROUPS)))
    return with_center((_LEAST_SHARE + 1) / 2, shares.T)


def unknown_misreporting(correction: RaceCorrection, state: str, people: np.ndarray, draws: int) -> np.ndarray:
    """Draw what is not known of the log ratios of one state's (unit, group) people, as (unit, group, draw).

    Where a group is most of the people, few of its deaths can have been put in another.
    """
    sd = np.hypot([_UNKNOWN_OF_NATIONAL * np.log(overall_ratio(group)) for group in BRIDGED_GROUPS], _LEAST_UNKNOWN)
    rng = np.random.default_rng([correction.seed, 3, zlib.crc32(state.encode())])
    of_state, of_units = np.split(np.moveaxis(rng.standard_normal((draws, 1 + len(people), len(sd))), 0, -1), [1])
    others = 1 - people / people.sum(axis=1, keepdims=True)
    return with_center(0, (sd * others)[..., None] * (of_state + of_units))


def given_by_place(correction: RaceCorrection, places: Places, units: np.ndarray, axes: Axes, draws: int) -> np.ndarray:
    """Draw the logs of a user's ratios by place over the national ones, as (unit, group, draw)."""
    axes = replace(axes, groups=list(BRIDGED_GROUPS))
    ratios = correction.ratios(places, units, axes, len(axes.periods) // 2, draws)
    relative = np.log(ratios / correction.national(axes.groups, axes.sexes, draws)[:, None])[..., _ADULTS]
    drawn = np.moveaxis(relative.mean(axis=(3, 4)), 0, -1)
    return with_center(drawn.mean(axis=-1), drawn)


def national_log_ratios(correction: RaceCorrection, draws: int) -> np.ndarray:
    """Draw the logs of NCHS's ratios, as (group, sex, age, draw)."""
    center = np.array([[national_ratios(group, sex) for sex in SEXES] for group in BRIDGED_GROUPS])
    return np.log(with_center(center, np.moveaxis(correction.national(BRIDGED_GROUPS, SEXES, draws), 0, -1)))


def group_deaths(log_ratios: np.ndarray, people: np.ndarray, deaths: np.ndarray) -> np.ndarray:
    """Divide each area's deaths among its groups, and add up the areas, into (group, …, draw).

    Parameters
    ----------
    log_ratios : (area, group, …, draw)
    people : (area, group, …)
    deaths : (area, …)
    """
    weights = np.exp(log_ratios) * people[..., None]
    return np.einsum("jg...,j...->g...", weights, deaths[..., None] / weights.sum(axis=1))


def shifts_to(target: np.ndarray, log_ratios: np.ndarray, people: np.ndarray, deaths: np.ndarray) -> np.ndarray:
    """Find what to add to every area's log ratios, so that `group_deaths` is in proportion to `target`."""
    target = target * (deaths.sum(axis=0)[..., None] / target.sum(axis=0))
    weights = np.exp(log_ratios) * people[..., None]
    factors = np.ones(weights.shape[1:], "float32")
    for _ in range(_ROUNDS):
        of_areas = deaths[..., None] / np.einsum("jg...,g...->j...", weights, factors)
        factors = (target / np.einsum("jg...,j...->g...", weights, of_areas)).astype("float32")
    return np.log(factors)
