"""A difference in life expectancy, split into what each age contributes (Arriaga 1984)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.analysis.queries import Answer, query
from estimation.analysis.resolve import Offer, resolve
from estimation.analysis.sides import pooled_rates, years_lived_in
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.intervals import limits
from estimation.core.strata import STANDARD_AGES
from estimation.geography.areas import NATION
from estimation.lifetables.table import LifeTable, life_table
from estimation.store.store import Store

NO_INTERVALS = "These data hold no draws by age, so the parts have no intervals. A refit of the state gives them."


def arriaga(reference: LifeTable, other: LifeTable, first: int = 0) -> np.ndarray:
    """Each band's part, from band `first` on, of the other table's life expectancy less the reference's.

    This is formula 3.11 of Preston, Heuveline and Guillot (2001), written so that it plainly sums to the whole.
    """
    from_here_on = (reference.lx / reference.lx[..., first, None] * (other.ex - reference.ex))[..., first:]
    return -np.diff(from_here_on, append=0)


def split_by_age(store: Store, view: View, areas: list[str] | None = None) -> pd.DataFrame:
    """For each row of the view, or those in `areas`: `contribution`, `lower` and `upper` by age.

    A level is set against the area's state, or a state against the nation. A masked row has no values.
    `predicted` is true at ages whose rates are not the counties' own record.
    """
    answer = query(store, view.as_life_expectancy())
    view, table = answer.view, answer.table.set_index("area")
    table = table if areas is None else table[table.index.isin(areas)]
    members = _members(answer)[table.index]
    sides = [(sign, offer, members) for sign, offer in resolve(store, view).sides]
    mask = table["mask"]
    if view.measure == "level":
        parents, parent_mask = _parents(store, answer, members)
        sides.append((-1, sides[0][1], parents))
        mask = mask.where(mask != "", parent_mask)
    first, tables = STANDARD_AGES.index(view.age), [_life_tables(offer, own) for _, offer, own in sides]
    count = min(len(own.ex) for own in tables)
    tables = [LifeTable(*(column[:count] for column in own)) for own in tables]
    # A change in a gap is one change less another.
    parts = arriaga(tables[1], tables[0], first) - (arriaga(tables[3], tables[2], first) if len(tables) > 2 else 0)
    lower, upper = limits(np.moveaxis(parts[1:], 0, -1), parts[0]) if count > 1 else (parts[0] * np.nan,) * 2
    index = pd.MultiIndex.from_product([table.index, STANDARD_AGES[first:]], names=["area", "age"])
    rows = pd.DataFrame({"contribution": parts[0].ravel(), "lower": lower.ravel(), "upper": upper.ravel()}, index)
    rows = rows.reset_index().join(table[["name", "flags"]].assign(mask=mask), on="area")
    rows.loc[rows["mask"] != "", ["contribution", "lower", "upper"]] = np.nan
    predicted = [age for run in answer.runs for age in run.info.predicted_ages if view.level == "county"]
    rows["predicted"] = rows["age"].isin(predicted)
    return rows[["area", "name", "age", "contribution", "lower", "upper", "mask", "flags", "predicted"]]


def _members(answer: Answer) -> pd.Series:
    """The areas that each row's figures are for, merged counties included."""
    if answer.view.regions:
        return answer.members.groupby(level=0).agg(list)
    together = answer.units.index.to_series().groupby(answer.units).agg(list)
    return answer.units.map(together)


def _parents(store: Store, answer: Answer, members: pd.Series) -> tuple[pd.Series, pd.Series]:
    view = answer.view
    if view.level == "nation":
        raise InputError("The nation has nothing to be set against.", "Choose a --measure other than level.")
    states = members.map(lambda areas: {area[:2] for area in areas})
    parent = states.map(lambda own: min(own) if len(own) == 1 and view.level == "county" else NATION)
    levels = {"nation" if area == NATION else "state" for area in parent}
    rows = [query(store, replace(view, level=level, state=None, regions=None)).table for level in levels]  # type: ignore[arg-type]
    masks = pd.concat(rows).set_index("area")["mask"] if rows else pd.Series(dtype=str)
    if not parent.isin(masks.index).all():
        raise InputError("The run has no estimate for the whole of each state.", "Choose a --state that it covers.")
    return parent.map(lambda area: [area]), parent.map(masks)


def _life_tables(offer: Offer, members: pd.Series) -> LifeTable:
    """(draw, row, age). The first draw is the point estimate, and may be the only one."""
    unit_of = offer.run.areas["unit"].to_dict()
    if members.empty:
        return life_table(STANDARD_AGES, *np.ones((2, 1, 0, len(STANDARD_AGES))))
    rates = pooled_rates(offer, [[unit_of[area] for area in areas] for areas in members]).stacked
    return life_table(STANDARD_AGES, rates, years_lived_in(offer, rates))
