"""A gap or change split by age and cause, straight from WONDER exports (Arriaga 1984; Preston et al. 2001, 4.6)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.analysis.ages import arriaga
from estimation.analysis.disclosure.rule import screened_by_cause
from estimation.analysis.view import View
from estimation.core.errors import InputError, some
from estimation.core.intervals import limits
from estimation.core.strata import BOTH, SEXES, Period, describe_ages, gaps
from estimation.inputs.causes import ALL_CAUSES, read_causes
from estimation.inputs.rows.source import AGES, bands_of, periods_of
from estimation.inputs.text.values import parse_period
from estimation.lifetables.rules import years_lived
from estimation.lifetables.table import life_table

OTHER = "All other causes"
NOTE = (
    "Direct life tables by Chiang's rule, not corrected for misreported race. Intervals are from Poisson draws of the "
    "deaths. A cause counts among the other causes at any age where its deaths are suppressed, are under ten, or would "
    "give away a count that is."
)
_DRAWS, _NAMED = 1000, 12


@dataclass(frozen=True)
class ByCause:
    """`view` has its periods and group filled in. Both tables have `contribution`, `lower` and `upper`."""

    view: View
    area: str
    causes: pd.DataFrame
    by_age: pd.DataFrame


def split_by_cause(paths: Iterable[Path], view: View) -> ByCause:
    """The files must hold deaths by cause, and deaths of all causes, for one area."""
    rows = read_causes(paths)
    rows["usable"] = screened_by_cause(rows)
    if view.measure not in ("gap", "change"):
        raise InputError(f"A {view.measure} cannot be split by cause.", "Add --measure gap or --measure change.")
    if view.age or view.state or view.run or view.regions or view.outcome != "life-expectancy":
        raise InputError(
            "The split by cause is of life expectancy at birth, for the files' own area.",
            "Leave out --age, --state, --run, --regions and --outcome.",
        )
    if rows["area"].nunique() > 1:
        raise InputError(f"The files cover several areas ({some(rows['area'], 3)}).", "Give exports for one area.")
    held = periods_of(rows[rows["cause"] != ALL_CAUSES])
    period, since = (parse_period(label) if label else held[end] for label, end in [(view.period, -1), (view.since, 0)])
    group, sex = view.group or ("black" if view.is_gap else "all"), view.sex or "both"
    strata = [(period, group), (period, view.versus) if view.is_gap else (since, group)]
    if strata[0] == strata[1] or (view.is_change and since.last >= period.first):
        raise InputError("The two sides are the same, or overlap.", "Name two groups, or an earlier --since.")
    (own, own_people), (other, other_people) = (_deaths(rows, *stratum, sex) for stratum in strata)
    if not own.index.equals(other.index):
        raise InputError("The two sides have different age bands.", "Export both the same way.")
    causes, ages = own.columns.intersection(other.columns).drop(ALL_CAUSES), own.index.get_level_values(0).tolist()
    # A cause is kept at an age only if both sides show it, or the split would be biased.
    usable = own[causes].notna() & other[causes].notna()
    rng, rates = np.random.default_rng(0), []
    for deaths, people in [(own, own_people), (other, other_people)]:
        named = deaths[causes].where(usable, 0)
        rest = deaths[ALL_CAUSES] - named.sum(axis=1)
        if (rest < 0).any():
            raise InputError(
                "The causes add up to more than all deaths.", "Export causes that do not overlap, for the same people."
            )
        counts = named.assign(**{OTHER: rest}).to_numpy().T
        rates.append(np.concatenate([counts[None], rng.poisson(counts, (_DRAWS, *counts.shape))]) / people.to_numpy())
    tables = [life_table(ages, mx, years_lived("chiang", ages, mx)) for mx in (x.sum(axis=1) for x in rates)]
    change = rates[0] - rates[1]
    whole = change.sum(axis=1, keepdims=True)
    parts = arriaga(tables[1], tables[0])[:, None] * np.divide(
        change, whole, out=np.zeros_like(change), where=whole != 0
    )

    largest = np.argsort(-np.abs(parts[0, :-1].sum(axis=-1)))[:_NAMED]
    parts = np.concatenate([parts[:, largest], np.delete(parts, largest, axis=1).sum(axis=1, keepdims=True)], axis=1)
    labels = [*(re.sub(r"^#| \([^()]*\d[^()]*\)$", "", cause) for cause in causes[largest]), OTHER]
    settled = View(
        measure=view.measure,
        period=str(period),
        since=str(since) if view.is_change else None,
        group=group,
        versus=view.versus,
        sex=sex,
    )
    by_age = _summary(parts.reshape(len(parts), -1), pd.MultiIndex.from_product([labels, ages], names=["cause", "age"]))
    return ByCause(settled, rows["area"].iloc[0], _summary(parts.sum(axis=-1), pd.Index(labels, name="cause")), by_age)


def _summary(parts: np.ndarray, index: pd.Index) -> pd.DataFrame:
    lower, upper = limits(parts[1:].T, parts[0])
    return pd.DataFrame({"contribution": parts[0], "lower": lower, "upper": upper}, index).reset_index()


def _deaths(rows: pd.DataFrame, period: Period, group: str, sex: str) -> tuple[pd.DataFrame, pd.Series]:
    """Deaths by age and cause, NaN where they may not be used; and the people of each age."""
    rows = rows[(rows["first_year"] == period.first) & (rows["last_year"] == period.last)]
    pooled_groups = group == "all" and "all" not in set(rows["group"])
    apart = sex == BOTH and BOTH not in set(rows["sex"])
    rows = rows[(pooled_groups | (rows["group"] == group)) & rows["sex"].isin(SEXES if apart else [sex])]
    totals, whose = rows[rows["cause"] == ALL_CAUSES], f"{group}, {period}, {sex}"
    if len(totals) in (0, len(rows)) or (apart and totals["sex"].nunique() < len(SEXES)):
        raise InputError(
            f"The files lack deaths {'by cause' if len(totals) == len(rows) > 0 else 'of all causes'} for {whose}.",
            "Give an export by age and cause, and the same export without the cause.",
        )
    if pooled_groups and not {"latino", "white", "black"} <= set(totals["group"]):
        raise InputError("The files do not hold every group.", "Add the rest, or name a --group.")
    if missing := gaps(bands_of(totals)):
        raise InputError(f"There are no deaths at {describe_ages(missing)} for {whose}.", "Export every age.")
    if (totals["least"] < totals["most"]).any() or totals["person_years"].isna().any():
        raise InputError(
            f"Some deaths or populations of all causes are hidden for {whose}.",
            "Pool more years, or use ten-year ages.",
        )
    if not totals["usable"].all():
        raise InputError(
            f"The split would give away a count under ten at {describe_ages(bands_of(totals[~totals['usable']]))} "
            f"for {whose}, or for a group or sex within it.",
            "Pool more years, use ten-year ages, or give files that are not split by the small group.",
        )
    sums = rows.groupby([*AGES, "cause"]).agg(least=("least", "sum"), usable=("usable", "sum"))
    complete = sums["usable"].unstack().eq(totals.groupby(AGES).size(), axis=0).stack().reindex(sums.index)
    deaths = sums["least"].where(complete)
    people = totals.groupby(AGES)["person_years"].sum()
    if len(deaths.unstack()) != len(people):
        raise InputError(
            "The deaths by cause have other age bands than those of all causes.", "Export both the same way."
        )
    return deaths.unstack(), people
