"""Suggested groups of small counties, after the US Mortality DataBase's protocol."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import mahalanobis

from estimation.core.options import COVARIATES
from estimation.core.rounding import three_figures
from estimation.core.strata import STANDARD_AGES
from estimation.geography.areas import counties, counties_in, state_code
from estimation.geography.outlines import outlines
from estimation.inputs.populations.bundled import ANCHOR_YEARS, person_years_by_group
from estimation.preparation.reference import covariate_table

# In metres. Outlines are simplified, so counties that meet at a corner may share this much.
_SHORTEST_BORDER, _GAP = 500, 20


def suggest_groups(state: str, smallest: int, of_each_sex: bool = False) -> pd.DataFrame:
    """`fips`, `county`, `population` and `group`, for the counties to merge so that none ever has fewer people.

    The smallest joins its most similar neighbour in the state, by Mahalanobis distance, until none is left that
    can. A small neighbour is preferred to a large one, as the protocol advises.
    """
    codes = counties_in([state_code(state)])
    by_sex = np.array([person_years_by_group([year], ["all"])[:, 0] for year in ANCHOR_YEARS])
    by_year = by_sex.sum(axis=2)
    people = pd.DataFrame(np.hstack(by_sex.sum(axis=-1)) if of_each_sex else by_year.sum(axis=-1).T, counties().index)
    working = by_year[-1][:, [15 <= age < 65 for age in STANDARD_AGES]].sum(axis=1)
    # We hold no share of workers in farming; education stands in for it.
    held = covariate_table()[-1, :, 0][:, [COVARIATES.index(name) for name in ("density", "bachelors")]]
    measures = pd.DataFrame(np.column_stack([by_year[-1].sum(axis=1) / working - 1, held]), counties().index)
    inverse, near = np.linalg.inv(measures.cov()), _sharing_a_border(codes)
    groups = {code: [code] for code in codes}

    def fewest(group: str) -> float:
        return people.loc[groups[group]].sum().min()

    def middle(group: str) -> np.ndarray:
        return np.average(measures.loc[groups[group]], axis=0, weights=people.loc[groups[group]].mean(axis=1))

    def neighbours(group: str) -> list[str]:
        touched = set().union(*(near[code] for code in groups[group]))
        return [other for other, members in groups.items() if other != group and touched & set(members)]

    sizes = {code: fewest(code) for code in codes}
    while small := [group for group in groups if sizes[group] < smallest and neighbours(group)]:
        group = min(small, key=sizes.__getitem__)
        other = min(
            neighbours(group), key=lambda o: (sizes[o] >= smallest, mahalanobis(middle(group), middle(o), inverse))
        )
        groups[other] += groups.pop(group)
        sizes[other] = fewest(other)
    merged = sorted(sorted(members) for members in groups.values() if len(members) > 1)
    rows = [(code, f"{code[:2]}G{number:02d}") for number, members in enumerate(merged, start=1) for code in members]
    table = pd.DataFrame(rows, columns=["fips", "group"])
    population = three_figures(people.loc[table["fips"]].min(axis=1).to_numpy()).astype(int)
    return table.assign(county=table["fips"].map(counties()["name"]), population=population)


def _sharing_a_border(codes: list[str]) -> dict[str, set[str]]:
    """An island keeps the neighbour that it has across a strait."""
    shapes, near = outlines("county"), {}
    for code in codes:
        listed = {other for other in counties()["neighbours"][code].split() if other in codes}
        edge = shapes[code].boundary
        bordering = {
            other for other in listed if edge.intersection(shapes[other].buffer(_GAP)).length > _SHORTEST_BORDER
        }
        near[code] = bordering or listed
    return near
