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

# In meters. Outlines are simplified, so counties that meet at a corner may share this much.
_SHORTEST_BORDER = 500
_GAP = 20


def suggest_groups(state: str, smallest: int, of_each_sex: bool = False) -> pd.DataFrame:
    """Suggest which counties to merge, so that no group ever has fewer people than `smallest`.

    The smallest group joins its most similar neighbor in the state, until none is left that can. A small neighbor
    is preferred to a large one, as the protocol advises. Similarity is Mahalanobis distance,

        d(x, y) = sqrt((x - y)' S⁻¹ (x - y)),

    where S is the covariance of the measures over all counties. The table has `fips`, `group`, `county` and
    `population`.
    """
    # (year, county, sex, age)
    by_sex = np.array([person_years_by_group([year], ["all"])[:, 0] for year in ANCHOR_YEARS])
    by_age = by_sex.sum(axis=2)
    # A row for each county, and a column for each year, or for each year and sex.
    people = pd.DataFrame(np.hstack(by_sex.sum(axis=-1)) if of_each_sex else by_age.sum(axis=-1).T, counties().index)
    groups = _merged(counties_in([state_code(state)]), people, _measures(by_age[-1]), smallest)
    rows = [(code, f"{code[:2]}G{number:02d}") for number, members in enumerate(groups, start=1) for code in members]
    table = pd.DataFrame(rows, columns=["fips", "group"])
    population = three_figures(people.loc[table["fips"]].min(axis=1).to_numpy()).astype(int)
    return table.assign(county=table["fips"].map(counties()["name"]), population=population)


def _measures(people_by_age: np.ndarray) -> pd.DataFrame:
    """Describe each county by its dependency ratio, its density and its education."""
    working = people_by_age[:, [15 <= age < 65 for age in STANDARD_AGES]].sum(axis=1)
    dependency = people_by_age.sum(axis=1) / working - 1
    # We hold no share of workers in farming; education stands in for it.
    others = covariate_table()[-1, :, 0][:, [COVARIATES.index(name) for name in ("density", "bachelors")]]
    return pd.DataFrame(np.column_stack([dependency, others]), counties().index)


def _merged(codes: list[str], people: pd.DataFrame, measures: pd.DataFrame, smallest: int) -> list[list[str]]:
    """Return the groups that have more than one county."""
    inverse_covariance = np.linalg.inv(measures.cov())
    borders = _sharing_a_border(codes)
    groups = {code: [code] for code in codes}

    def fewest(group: str) -> float:
        return people.loc[groups[group]].sum().min()

    def middle(group: str) -> np.ndarray:
        return np.average(measures.loc[groups[group]], axis=0, weights=people.loc[groups[group]].mean(axis=1))

    def neighbors(group: str) -> list[str]:
        touched = set().union(*(borders[code] for code in groups[group]))
        return [other for other, members in groups.items() if other != group and touched & set(members)]

    sizes = {code: fewest(code) for code in codes}
    while small := [group for group in groups if sizes[group] < smallest and neighbors(group)]:
        group = min(small, key=sizes.__getitem__)
        around = neighbors(group)
        candidates = [other for other in around if sizes[other] < smallest] or around
        distances = [mahalanobis(middle(group), middle(other), inverse_covariance) for other in candidates]
        nearest = candidates[np.argmin(distances)]
        groups[nearest] += groups.pop(group)
        sizes[nearest] = fewest(nearest)
    return sorted(sorted(members) for members in groups.values() if len(members) > 1)


def _sharing_a_border(codes: list[str]) -> dict[str, set[str]]:
    """An island keeps the neighbor that it has across a strait."""
    shapes = outlines("county")
    near = {}
    for code in codes:
        listed = {other for other in counties()["neighbours"][code].split() if other in codes}
        edge = shapes[code].boundary
        bordering = {
            other for other in listed if edge.intersection(shapes[other].buffer(_GAP)).length > _SHORTEST_BORDER
        }
        near[code] = bordering or listed
    return near
