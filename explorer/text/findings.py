"""Sentences made from the numbers. They claim a difference only where its interval excludes zero, and never from an
estimate that may be biased. A county's change by group is claimed only where it differs from its state's."""

import numpy as np
import pandas as pd

from estimation.analysis.comparison import rows_for
from estimation.analysis.queries import Answer
from estimation.analysis.view import View
from estimation.core.errors import counted
from estimation.core.flags import flag_union, is_doubtful
from estimation.geography.areas import NATION
from estimation.store.store import Store
from explorer.text import against_state, excess
from explorer.text.wording import (
    AREA_NOUNS,
    DISTRICT_OF_COLUMBIA,
    SHORT_GROUP_NAMES,
    at_age,
    capitalized,
    caution,
    deaths,
    joined,
    number,
    other_rates,
    percent,
    place_in_sentence,
    unit,
)

_MANY = 30
_MUCH_UNSEEN = 0.25
_DIRECTIONS = {
    "gap": ("was clearly lower", "was clearly higher"),
    "change": ("clearly fell", "clearly rose"),
    "gap-change": ("clearly lost ground", "clearly gained"),
}
_UNCLEAR = {
    "gap": "was not clearly different from {other}",
    "change": "did not clearly change",
    "gap-change": "did not clearly gain or lose on {other}",
}
_ESTIMATES = {
    "level": "estimate",
    "gap": "estimate of the gap",
    "change": "estimate of the change",
    "gap-change": "estimate of the change in the gap",
}


def clear_sign(rows: pd.DataFrame | pd.Series) -> pd.Series:
    """Give 1 or -1 where the 95% interval lies wholly above or below zero, and else 0.

    An interval leaves out bias, so an estimate that may be biased is never clear.
    """
    is_sound = not caution(rows["flags"]) if isinstance(rows, pd.Series) else ~is_doubtful(rows)
    signs = np.where(is_sound, np.select([rows["lower"] > 0, rows["upper"] < 0], [1, -1], 0), 0)
    return pd.Series(signs, rows.index) if isinstance(rows, pd.DataFrame) else int(signs)


def amount(value: float, unit: str = "years", decimals: int = 1) -> str:
    """Give a value's size, without its sign."""
    if round(value, decimals):
        return f"{number(abs(value), decimals=decimals)} {unit}"
    return f"less than {number(10.0**-decimals, decimals=decimals)} {unit.replace('years', 'year')}"


def subject(view: View) -> str:
    """Start a sentence, as in 'Black female life expectancy at age 65'."""
    group = "" if view.group == "all" else SHORT_GROUP_NAMES[str(view.group)]
    sex = "" if view.sex == "both" else str(view.sex)
    age = at_age(view.age) if view.age else ""
    return capitalized(joined(view.quantity.article, group, sex, view.quantity.noun, age))


def statement(view: View, row: pd.Series) -> str:
    """Say what one row shows, and any doubt about it, to follow the subject."""
    return claim(view, row) + caution(row["flags"])


def claim(view: View, row: pd.Series) -> str:
    """Say what one row shows. The caller must add why it may be biased, if it may, and any `against_state.sentence`."""
    outcome = view.quantity
    value = row["estimate"]
    in_units = "a year" if outcome.is_count else outcome.unit  # Its subject has said "deaths".
    if not view.is_difference:
        more = "more" if view.age and outcome.is_life_span else ""
        return joined("was", number(value, decimals=outcome.decimals), more, in_units)
    other = SHORT_GROUP_NAMES[view.versus]
    relative = f"relative to {other}" if view.is_gap else ""
    if caution(row["flags"]) or against_state.applies(view, row):
        estimated = f"by an estimated {number(value, True, outcome.decimals)} {in_units}"
        return joined("changed" if view.is_change else "differed", relative, estimated)
    sign = clear_sign(row)
    if not sign:
        return _UNCLEAR[view.measure].format(other=other)
    size = amount(value, in_units, outcome.decimals)
    rose_or_fell = f"{'rose' if sign > 0 else 'fell'} by {size}"
    if not view.is_change:
        return f"was {size} {'above' if sign > 0 else 'below'} {other}"
    if view.is_gap and not outcome.higher_is_better:
        return f"{rose_or_fell} {relative}"
    if round(value, outcome.decimals) == 0:
        return f"moved by {size} against {other}" if view.is_gap else f"moved by {size}"
    if not view.is_gap:
        return rose_or_fell
    return f"gained {size} on {other}" if sign > 0 else f"lost {size} against {other}"


def counted_rows(answer: Answer) -> pd.DataFrame:
    """Give the rows that a sentence may count: shown, distinct, and with no sign of bias."""
    rows = answer.distinct
    return rows[~is_doubtful(rows)]


def areas_counted(answer: Answer) -> str:
    rows = counted_rows(answer)
    text = counted(len(rows), *AREA_NOUNS[answer.view.area_kind])
    if len(rows) < (~is_doubtful(answer.shown)).sum():
        text += " (merged ones count once)"
    if DISTRICT_OF_COLUMBIA in rows.index:
        text += " (counting DC)"
    return text


def left_out(answer: Answer) -> str:
    """Give a sentence, with a space before it, on the rows that are shown but not counted, if there are any."""
    count = is_doubtful(answer.distinct).sum()
    return f" That leaves out {count:,} that may be biased." if count else ""


def how_much_is_shared(answer: Answer) -> str:
    return against_state.how_much_is_shared(answer.view, answer.distinct)


def whole_of(answer: Answer) -> str:
    """Give the code of the state that holds every row, or else the nation's."""
    states = answer.members.str[:2].unique()
    return states[0] if len(states) == 1 else NATION


def finding(store: Store, answer: Answer) -> str:
    """Say what an answer shows: for the whole, if the run has it, and then across its areas."""
    view = answer.view
    shown = answer.distinct
    if shown.empty:
        return _none_shown(answer)
    if view.quantity.is_excess:
        return _of_excess(store, answer)
    if len(shown) == 1:
        return _one_shown(answer, shown.iloc[0])
    code = whole_of(answer)
    whole = rows_for(store, view, [code]).dropna(subset="estimate")
    lead = f"{subject(view)} {statement(view, whole.iloc[0])} in {place_in_sentence(code)}" if len(whole) else ""
    sound = counted_rows(answer)
    if len(sound) < 2:
        doubtful = f"{len(shown) - len(sound):,} of the {len(shown):,} {AREA_NOUNS[view.area_kind][1]} shown"
        if lead:
            return f"{lead}. Estimates for {doubtful} may be biased."
        return f"{subject(view)} may be biased in {doubtful}."
    if not view.is_difference:
        return f"{lead}, and {_spread(answer)}" if lead else f"{subject(view)} was {_spread(answer)}"
    if view.is_set_against_state:
        tallies = tallies_against_states(answer)
        return f"{lead}. {tallies}" if lead else f"{_subject_in_full(view)}: {tallies[0].lower()}{tallies[1:]}"
    if lead:
        return f"{lead}; it {_tallies(answer)}"
    return joined(_subject_in_full(view), _tallies(answer))


def _of_excess(store: Store, answer: Answer) -> str:
    view = answer.view
    shown = answer.distinct
    if len(shown) == 1:
        area = shown.index[0]
        return excess.sentence(view, shown.iloc[0], place_in_sentence(area), answer.pooled_areas[area])
    code = whole_of(answer)
    whole = rows_for(store, view, [code]).dropna(subset="estimate")
    # Against its own rates, the whole has nothing to say.
    leads = [excess.sentence(view, row, place_in_sentence(code), [code]) for _, row in whole.iterrows() if row["upper"]]
    signs = clear_sign(counted_rows(answer))
    tally = (
        f"Of {areas_counted(answer)}, {_count((signs > 0).sum())} had clearly more {deaths(view)} "
        f"than at {other_rates(view)}, and {_count((signs < 0).sum())} clearly fewer.{left_out(answer)}"
    )
    return joined(*leads, tally)


def _subject_in_full(view: View) -> str:
    return joined(f"Against {SHORT_GROUP_NAMES[view.versus]}," if view.is_gap else "", subject(view))


def _none_shown(answer: Answer) -> str:
    view = answer.view
    hidden = "masked or withheld" if answer.hidden.implausible else "masked"
    return f"No {AREA_NOUNS[view.area_kind][0]} has a reliable {_ESTIMATES[view.measure]}: all are {hidden}."


def _one_shown(answer: Answer, row: pd.Series) -> str:
    view = answer.view
    is_capital = row.name in (DISTRICT_OF_COLUMBIA, f"{DISTRICT_OF_COLUMBIA}001")
    place = place_in_sentence(DISTRICT_OF_COLUMBIA) if is_capital else row["name"]
    if len(answer.shown) < len(answer.table):
        place += f", the only {AREA_NOUNS[view.area_kind][0]} with an estimate shown"
    return joined(f"{subject(view)} {statement(view, row)} in {place}.", against_state.sentence(view, row))


def _spread(answer: Answer) -> str:
    """Say between what values the areas' levels lie."""
    outcome = answer.view.quantity
    estimates = counted_rows(answer)["estimate"]
    many = AREA_NOUNS[answer.view.area_kind][1]
    if len(estimates) >= _MANY:
        ends = estimates.quantile([0.05, 0.95])
        where = f"9 of every 10 {many}"
    else:
        ends = estimates.quantile([0, 1])
        where = f"the {len(estimates)} {many}"
    between = " and ".join(number(end, decimals=outcome.decimals) for end in ends)
    if outcome.is_life_span:
        between += f" {outcome.unit}"
    others = left_out(answer)
    spread = f"between {between} in {where} {'counted' if others else 'shown'}.{others}"
    if (unseen := answer.hidden.share_of_people) > _MUCH_UNSEEN:
        spread += f" The {many} that are not shown hold {percent(unseen)} of these people, and may differ."
    return spread


def _tallies(answer: Answer) -> str:
    """Count the areas that clearly differ in each direction, the more common first."""
    view = answer.view
    # Where higher is worse, to rise against another group is no gain.
    down, up = _DIRECTIONS["change" if view.is_change and not view.quantity.higher_is_better else view.measure]
    signs = clear_sign(counted_rows(answer))
    counts = {down: (signs < 0).sum(), up: (signs > 0).sum()}
    first, second = sorted(counts, key=lambda direction: -counts[direction])
    return (
        f"{first} in {_count(counts[first])} of {areas_counted(answer)}, "
        f"and {second} in {_count(counts[second])}.{left_out(answer)}"
    )


def tallies_against_states(answer: Answer) -> str:
    """Count the places whose change clearly differs from their state's, in each direction."""
    view = answer.view
    rows = counted_rows(answer)
    many = AREA_NOUNS[view.area_kind][1]
    if not (untested := (rows["standing"] == "").sum()) < len(rows):
        return f"The {many}' changes could not be set against their state's, so none is a finding of its own."
    signs = against_state.did_better(view, rows)
    better, worse = (signs > 0).sum(), (signs < 0).sum()
    if better or worse:
        tally = (
            f"the change was clearly better than the state's in {_count(better)}, and clearly worse in {_count(worse)}"
        )
    else:
        tally = "none had a change that clearly differs from its state's"
    lacking = f"For {untested:,}, there is no sound figure for the state." if untested else ""
    return joined(f"Of {areas_counted(answer)}, {tally}.{left_out(answer)}", lacking)


def _count(areas: int) -> str:
    return f"{areas:,}" if areas else "none"


def by_group(store: Store, answers: dict[str, Answer]) -> str:
    """Give each group's figure for the whole, where the run has it.

    Each group is shown in other places, so their medians are not alike, and are only a last resort.
    """
    first = next(iter(answers.values()))
    view = first.view
    if view.quantity.is_excess:
        return _excess_by_group(answers)
    code = whole_of(first)
    tables = {group: rows_for(store, answer.view, [code]) for group, answer in answers.items()}
    lead = f"In {place_in_sentence(code)} as a whole"
    if view.regions and len(first.table) == 1:
        tables = {group: answer.table for group, answer in answers.items()}
        lead = f"In {first.table['name'].iloc[0]}"
    elif any(rows.empty for rows in tables.values()):
        tables = {group: answer.table for group, answer in answers.items()}
        lead = f"For the typical {AREA_NOUNS[view.area_kind][0]} in which each group is shown"
    figures = []
    lacking = []
    for group, rows in tables.items():
        rows = rows[rows["mask"] == ""]
        if not is_doubtful(rows).all():
            rows = rows[~is_doubtful(rows)]
        if len(rows):
            typical = number(rows["estimate"].median(), view.is_difference, view.quantity.decimals)
            figures.append(f"{SHORT_GROUP_NAMES[group]} {typical}{caution(flag_union(*rows['flags']))}")
        else:
            lacking.append(SHORT_GROUP_NAMES[group])
    if not figures:
        return f"{lead}, every group is masked."
    not_shown = f"Not shown: {'; '.join(lacking)}." if lacking else ""
    return joined(f"{lead}, in {unit(view)}: {'; '.join(figures)}.", not_shown)


def _excess_by_group(answers: dict[str, Answer]) -> str:
    view = next(iter(answers.values())).view
    tallies = [
        f"{SHORT_GROUP_NAMES[group]} {(clear_sign(rows) > 0).sum():,} of {len(rows):,}"
        for group, answer in answers.items()
        if len(rows := counted_rows(answer))
    ]
    if not tallies:
        return "No group has a reliable estimate."
    many = AREA_NOUNS[view.area_kind][1].capitalize()
    return f"{many} with clearly more deaths than at {other_rates(view)}: {'; '.join(tallies)}."
