"""A simulated truth by group, its deaths as they would be recorded, and those reduced to the margins that are held.

Arrays are (county, year, group, sex, standard age), for some states' counties, which stand for the nation.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from yearly_truths import YEARS, bump, by_county, hidden_as_in, patterns

from estimation.adjustment.published_ratios import national_ratios
from estimation.adjustment.recording import shifts_to
from estimation.core.options import COVARIATES
from estimation.core.strata import BOTH, BRIDGED_GROUPS, RACES, SEXES
from estimation.geography.areas import counties, traits
from estimation.inputs.populations.by_group import group_shares, population_error
from estimation.inputs.populations.group_error import left_in_states
from estimation.inputs.populations.series import county_people
from estimation.models.groups import divided
from estimation.preparation.boxes import shares_of_ages, shares_of_years
from estimation.preparation.group_rows import KIND, LATINO
from estimation.preparation.national_groups import national_death_shares, recorded_as
from estimation.preparation.reference import COVARIATE_GROUPS, covariate_table

# By group: how far a county's departs from the usual, and how far its recorded rate at 85+ falls where it is 0.3%.
_SPREAD = {"white": 0.05, "black": 0.08, "aian": 0.15, "api": 0.1, "latino": 0.09}
_FALL = {"white": 0, "black": 0.15, "aian": 0.5, "api": 0.3, "latino": 0.7}


class Truth(NamedTuple):
    """The true `people`, and the expected deaths as they `happen` and as they are `recorded`."""

    people: np.ndarray
    happen: np.ndarray
    recorded: np.ndarray


def invented(rates: np.ndarray, inside: np.ndarray, rng: np.random.Generator) -> Truth:
    """Divide everyone's `rates` in the counties `inside`, in ways that owe nothing to the model's terms.

    Patterns cross state lines and have heavy tails, trends break, misreporting grows with the log of a group's rarity,
    and the true people differ from ours by errors of the measured size.
    """
    everywhere = patterns(rng)

    def pattern(*more: int) -> np.ndarray:
        return everywhere(*more)[inside].clip(-5, 5)

    in_nation = group_shares(YEARS) * county_people(YEARS)[:, :, None]
    ours = in_nation[inside]
    in_nation = in_nation.sum(axis=0)
    people = ours * np.exp(_population_errors(inside, rng))
    # As ours are, they are raked to the nation's groups, and in later years to their state's.
    state = pd.factorize(counties().index[inside].str[:2])[0]
    for members in (state == position for position in range(state.max() + 1)):
        people[members] *= (ours[members].sum(axis=0) / people[members].sum(axis=0)) ** (1 - left_in_states(YEARS))[
            :, None, None, None
        ]
    people *= ours.sum(axis=0) / people.sum(axis=0)
    people *= ours.sum(axis=2, keepdims=True) / people.sum(axis=2, keepdims=True)
    share = ours.sum(axis=(3, 4)) / ours.sum(axis=(2, 3, 4))[..., None]
    table = covariate_table().mean(axis=0)[inside][..., COVARIATES.index("poverty")]
    is_outside = 1 - traits()["aian_dense"].to_numpy()[inside]

    true_logs, misreporting = np.zeros((2, *ours.shape))
    time = YEARS[:, None, None]
    for position, group in enumerate(BRIDGED_GROUPS):
        spread = _SPREAD[group]
        poorer = table[:, COVARIATE_GROUPS.index(group)] - table[:, 0]
        logs = by_county(0.05 * poorer + spread * pattern()) * (0.3 + bump(40, 35))
        for ages in (bump(0, 1), bump(22, 12), bump(88, 18)):
            logs = logs + by_county(0.7 * spread * pattern()) * ages
        logs = logs + by_county(0.6 * spread * pattern()) * np.array([[-0.5], [0.5]]) * bump(35, 40)
        for ages in (bump(40, 30), bump(85, 25)):
            since_break = np.maximum(time - by_county(rng.uniform(1995, 2020, len(ours))), 0) / 10
            logs = logs + by_county(0.5 * spread * pattern()) * since_break * ages
        for year, size in [(2020, 0.5), (2021, 0.5), (2022, 0.2)]:
            logs += by_county(size * spread * pattern()) * (time == year) * bump(55, 35)
        logs += 0.01 * pattern(len(YEARS))[..., None, None] + rng.normal(0, 0.02, logs.shape)

        rare = (np.log(np.maximum(0.1 / (share[:, :, position] + 5e-4), 1)) / np.log(0.1 / 0.003))[..., None, None] ** 2
        fall = _FALL[group] * rare * (1 - 0.6 * bump(20, 35)) * np.exp(by_county(0.25 * pattern()))
        is_real = rng.uniform(0, 0.5)
        true_logs[:, :, position] = logs - is_real * fall
        misreporting[:, :, position] = -(1 - is_real) * fall
        if group == "aian":
            others = (1 - share[:, :, position])[..., None, None]
            misreporting[:, :, position] += by_county(0.1 * pattern()) * others - by_county(0.15 * is_outside)

    deaths = (rates * county_people(YEARS))[inside]
    national = np.log(national_death_shares(YEARS) / in_nation)
    as_recorded = people.sum(axis=0) * np.exp(national)
    ratios = np.array([[national_ratios(group, sex) for sex in SEXES] for group in BRIDGED_GROUPS])

    def held_to(target: np.ndarray, logs: np.ndarray) -> np.ndarray:
        shifts = shifts_to(
            target.swapaxes(0, 1)[..., None], logs.swapaxes(1, 2)[..., None], people.swapaxes(1, 2), deaths
        )
        return divided(deaths, people, logs + shifts[..., 0].swapaxes(0, 1))

    return Truth(
        people,
        held_to(as_recorded * ratios, national + true_logs),
        held_to(as_recorded, national + true_logs + misreporting),
    )


def _population_errors(inside: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw errors of the measured form, with heavy tails; and more of their own at each sex and age."""
    error = population_error(YEARS)
    scale = error.scale[inside] * (np.arange(len(BRIDGED_GROUPS)) > 0)
    areas, _, groups = scale.shape
    weights = rng.standard_t(5, (areas, groups, error.over_years.shape[1], error.over_ages.shape[1])) * 0.6**0.5
    lasting = np.einsum("jgkm,tk,am->jtga", weights, error.over_years, error.over_ages)[:, :, :, None]
    own = rng.normal(size=(areas, 1, groups, len(SEXES), len(error.over_ages))) * lasting.std() / 2
    return scale[..., None, None] * (lasting + own)


def reduced_to(margins: pd.DataFrame, deaths: np.ndarray, inside: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Give each death a race and origin under both definitions, and add them up into the real rows by group.

    Each county has its own mix of races among Latino people, and its own share of multiracial people.
    """
    codes = counties().index[inside]
    races = RACES["bridged"]
    mix = np.array([recorded_as("bridged", race, "latino")[LATINO].mean() for race in races])
    mix = mix * np.exp(rng.normal(0, [0, 0.7, 0.7, 0.7], (len(codes), len(races))))
    latino = rng.multinomial(deaths[:, :, LATINO], (mix / mix.sum(axis=1, keepdims=True))[:, None, None, None])
    bridged = {(race, "not-latino"): deaths[:, :, group] for group, race in enumerate(races)}
    bridged |= {(race, "latino"): latino[..., group] for group, race in enumerate(races)}
    multiracial = by_county(np.exp(rng.normal(-0.1, 0.45, len(codes))))
    single = {}
    for (race, origin), counted in bridged.items():
        kept = recorded_as("single", race, "not-latino")[races.index(race)].clip(0, 1)
        single[race, origin] = rng.binomial(
            counted, kept ** (multiracial * by_county(np.exp(rng.normal(0, 0.3, len(codes)))))
        )
    for origin in ("latino", "not-latino"):
        single["multiracial", origin] = sum(bridged[race, origin] - single[race, origin] for race in races)

    rows = margins[margins["area"].isin([*codes, *codes.str[:2]])].reset_index(drop=True)
    totals = pd.Series(0, rows.index)
    for _, alike in rows.groupby(KIND):
        kind = alike.iloc[0]
        parts = single if kind["scheme"] == "single" else bridged
        over_years, over_ages = shares_of_years(alike.iloc[:1], range(1999, 2024))[0], shares_of_ages(alike.iloc[:1])[0]
        cells = np.ix_(range(len(codes)), over_years > 0, [kind["sex"] in (BOTH, sex) for sex in SEXES], over_ages > 0)
        chosen = [
            (race, origin)
            for race, origin in parts
            if kind["race"] in (race, "all") and kind["origin"] in (origin, "any")
        ]
        chance = over_years[over_years > 0, None, None] * over_ages[over_ages > 0]
        summed = sum(parts[label][cells] for label in chosen)
        summed = summed if (chance > 0.999).all() else rng.binomial(summed, chance.clip(0, 1))
        of_counties = pd.Series(summed.sum(axis=(1, 2, 3)), codes)
        totals[alike.index] = pd.concat([of_counties, of_counties.groupby(codes.str[:2]).sum()])[
            alike["area"]
        ].to_numpy()
    return hidden_as_in(margins, rows, totals)
