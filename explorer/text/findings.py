"""Sentences made from the numbers. They claim a difference only where its interval excludes zero, and never from an
estimate that may be biased."""

import pandas as pd

from estimation.analysis.comparison import rows_for
from estimation.analysis.queries import Answer
from estimation.analysis.view import View
from estimation.core.errors import InputError, counted
from estimation.core.flags import flag_union, is_doubtful
from estimation.core.strata import GROUP_NAMES
from estimation.geography.areas import NATION, names
from estimation.store.store import Store
from explorer.text.wording import (
    AREA_NOUNS,
    SEX_NAMES,
    SHORT_GROUP_NAMES,
    at_age,
    caution,
    number,
    place_in_sentence,
    unit,
    years,
)

_MANY = 30
_DIRECTIONS = {
    "gap": ("was clearly lower", "was clearly higher"),
    "change": ("clearly fell", "clearly rose"),
    "gap-change": ("clearly lost ground", "clearly gained"),
}


def clear_sign(rows: pd.DataFrame | pd.Series) -> pd.Series:
    """1 or -1 where the 95% interval lies wholly above or below zero, else 0. An interval leaves out bias, so an
    estimate that may be biased is never clear."""
    sound = not caution(rows["flags"]) if isinstance(rows, pd.Series) else ~is_doubtful(rows)
    return (1 * (rows["lower"] > 0) - 1 * (rows["upper"] < 0)) * sound


def amount(value: float, unit: str = "years") -> str:
    """Its size, without its sign."""
    return f"{number(abs(value))} {unit}" if round(value, 1) else f"less than 0.1 {unit.replace('years', 'year')}"


def subject(view: View) -> str:
    """For example 'Black female life expectancy at age 65'."""
    words = [SHORT_GROUP_NAMES[str(view.group)]] * (view.group != "all") + [str(view.sex)] * (view.sex != "both")
    if view.outcome == "working-age":
        return " ".join(["The", *words, "death rate at 25–64"])
    text = " ".join([*words, "life expectancy", *[at_age(view.age)] * (view.age > 0)])
    return text[0].upper() + text[1:]


def statement(view: View, row: pd.Series) -> str:
    """What one row says, to follow the subject."""
    value, sign, other = row["estimate"], clear_sign(row), SHORT_GROUP_NAMES[view.versus]
    size, doubt = amount(value, unit(view)), caution(row["flags"])
    if doubt and view.measure != "level":
        how = "changed" if view.is_change else "differed"
        return f"{how}{f' relative to {other}' * view.is_gap} by an estimated {number(value, True)} {unit(view)}{doubt}"
    if view.measure == "gap-change" and view.outcome == "working-age" and sign:
        return f"{'rose' if sign > 0 else 'fell'} by {size} relative to {other}"
    if view.measure == "level":
        return f"was {number(value)} {'more ' * (view.age > 0)}{unit(view)}{doubt}"
    if view.measure == "gap":
        return (
            f"was {size} {'above' if sign > 0 else 'below'} {other}"
            if sign
            else f"was not clearly different from {other}"
        )
    if sign and round(value, 1) == 0 and view.is_change:
        return f"moved by {size}" + f" against {other}" * view.is_gap
    if view.measure == "change":
        return f"{'rose' if sign > 0 else 'fell'} by {size}" if sign else "did not clearly change"
    if not sign:
        return f"did not clearly gain or lose on {other}"
    return f"gained {size} on {other}" if sign > 0 else f"lost {size} against {other}"


def distinct_rows(answer: Answer) -> pd.DataFrame:
    """Those shown, with one for each set of merged counties."""
    return answer.shown[~answer.units[answer.shown.index].duplicated()]


def counted_rows(answer: Answer) -> pd.DataFrame:
    """Those that a sentence may count: shown, distinct, and with no sign of bias."""
    rows = distinct_rows(answer)
    return rows[~is_doubtful(rows)]


def areas_counted(answer: Answer) -> str:
    rows = counted_rows(answer)
    merged = " (merged ones count once)" * (len(rows) < len(answer.shown[~is_doubtful(answer.shown)]))
    capital = " (counting DC)" * ("11" in rows.index)
    return f"{counted(len(rows), *AREA_NOUNS[answer.view.area_kind])}{merged}{capital}"


def left_out(answer: Answer) -> str:
    """A sentence, with a space before it, on those that are shown but not counted; or nothing."""
    count = len(distinct_rows(answer)) - len(counted_rows(answer))
    return f" That leaves out {count:,} that may be biased." * bool(count)


def _parent(answer: Answer) -> str:
    states = answer.members.str[:2].unique()
    return states[0] if len(states) == 1 else NATION


def finding(store: Store, answer: Answer) -> str:
    view, shown, (one, many) = answer.view, distinct_rows(answer), AREA_NOUNS[answer.view.area_kind]
    if shown.empty:
        of_what = " of the change" * view.is_change + f" {'in' if view.is_change else 'of'} the gap" * view.is_gap
        hidden = "masked" + " or withheld" * bool(answer.hidden.implausible)
        return f"No {one} has a reliable estimate{of_what}: all are {hidden}."
    if len(shown) == 1:
        place = place_in_sentence("11") if shown.index[0] in ("11", "11001") else shown["name"].iloc[0]
        only = f", the only {one} with an estimate shown" * (len(answer.shown) < len(answer.table))
        return f"{subject(view)} {statement(view, shown.iloc[0])} in {place}{only}."
    parent = _parent(answer)
    whole = rows_for(store, view, [parent]).dropna(subset="estimate")
    lead = f"{subject(view)} {statement(view, whole.iloc[0])} in {place_in_sentence(parent)}" if len(whole) else ""
    sound = counted_rows(answer)
    if len(sound) < 2:
        doubtful = f"{len(shown) - len(sound):,} of the {len(shown):,} {many} shown"
        return (
            f"{lead}. Estimates for {doubtful} may be biased."
            if lead
            else f"{subject(view)} may be biased in {doubtful}."
        )
    if view.measure == "level":
        low, high = sound["estimate"].quantile([0.05, 0.95] if len(sound) >= _MANY else [0, 1])
        where = f"9 of every 10 {many}" if len(sound) >= _MANY else f"the {len(sound)} {many}"
        spread = (
            f"between {number(low)} and {number(high)}{' years' * (view.outcome == 'life-expectancy')} in {where} "
            f"{'counted' if left_out(answer) else 'shown'}.{left_out(answer)}"
        )
        return f"{lead}, and {spread}" if lead else f"{subject(view)} was {spread}"
    signs = clear_sign(sound)
    directions = _DIRECTIONS["change" if view.is_change and view.outcome == "working-age" else view.measure]
    tallies = zip(directions, [(signs < 0).sum(), (signs > 0).sum()], strict=True)
    (first, most), (second, fewest) = sorted(tallies, key=lambda tally: -tally[1])
    counts = f"{first} in {_count(most)} of {areas_counted(answer)}, and {second} in {_count(fewest)}."
    counts += left_out(answer)
    against = f"Against {SHORT_GROUP_NAMES[view.versus]}, " * view.is_gap
    return f"{lead}; it {counts}" if lead else f"{against}{subject(view)} {counts}"


def by_group(store: Store, answers: dict[str, Answer]) -> str:
    """For the whole, where the run has it: each group is shown in other places, so their medians are not alike."""
    first = next(iter(answers.values()))
    view, parent = first.view, _parent(first)
    wholes = {group: rows_for(store, own.view, [parent]) for group, own in answers.items()}
    lead = f"In {place_in_sentence(parent)} as a whole"
    if any(rows.empty for rows in wholes.values()):
        wholes = {group: own.table for group, own in answers.items()}
        lead = f"For the typical {AREA_NOUNS[view.area_kind][0]} in which each group is shown"
    figures, lacking = [], []
    for group, rows in wholes.items():
        rows = rows[rows["mask"] == ""]
        rows = rows if is_doubtful(rows).all() else rows[~is_doubtful(rows)]
        if len(rows):
            typical = number(rows["estimate"].median(), view.measure != "level")
            figures.append(f"{SHORT_GROUP_NAMES[group]} {typical}{caution(flag_union(*rows['flags']))}")
        else:
            lacking.append(SHORT_GROUP_NAMES[group])
    if not figures:
        return f"{lead}, every group is masked."
    return f"{lead}, in {unit(view)}: {'; '.join(figures)}." + f" Not shown: {'; '.join(lacking)}." * bool(lacking)


def _count(number_of: int) -> str:
    return f"{number_of:,}" if number_of else "none"


def why_not(store: Store, view: View, refusal: InputError) -> str:
    """A refusal in the app's words, where it is one of the usual ones."""
    run = store.runs().get(str(view.run))
    if refusal.file:
        return str(refusal.within(str(store.folder)))
    if run is None:
        return refusal.cause
    info = run.info
    period = info.periods[0] if len(info.periods) == 1 else view.period
    these = f"The {years(period) + ' ' if period in info.periods else ''}data"
    if view.state in names() and view.state not in info.states:
        return f"{these} do not cover {place_in_sentence(str(view.state))}."
    if not info.is_by_group and (view.is_gap or view.group not in (None, "all")):
        return f"{these} are not split by race and ethnicity."
    for group in (view.group, view.versus if view.is_gap else None):
        if group in GROUP_NAMES and group not in info.groups:
            return f"{these} have no figures for “{GROUP_NAMES[str(group)]}”."
    if view.outcome == "working-age" and (view.sex or "both") not in info.working_age_sexes:
        return f"{these} have no death rate at 25–64 for this choice. A refit gives it."
    if view.sex and view.sex not in info.sexes:
        return f"{these} have no figures for “{SEX_NAMES[view.sex]}”."
    if view.age not in (info.limit_ages if view.measure == "level" and not view.regions else info.draw_ages):
        return f"{these} have no interval for this {at_age(view.age)}."
    if view.is_change and view.period in info.periods and not view.since:
        return (
            f"There are no earlier {view.level + ' ' if view.level else ''}figures to set against {years(view.period)}."
        )
    return refusal.cause
