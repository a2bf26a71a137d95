"""Charts of change: arrows, and one group's change against another's."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from estimation.analysis.comparison import view_of
from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.flags import is_doubtful
from estimation.geography.areas import states
from estimation.store.store import Store
from explorer.figures.charts.description import AXIS_PIXELS, ROW_PIXELS, Axis, Chart, Layer, log_axis, rows_axis, stars
from explorer.figures.scales import GRAY, INK, SERIES, scale_for
from explorer.text import against_state, findings, wording
from explorer.text.wording import Words, number

_MOST_NAMED = 125
_MOST_STARS = 100
_STARRED = "A star marks an estimate that may be biased."


def _to_draw(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Give the rows that are shown, and a note on any that may be biased. Many stars would hide the rest."""
    rows = table[table["mask"] == ""]
    doubtful = is_doubtful(rows)
    if doubtful.sum() > _MOST_STARS and not doubtful.all():
        return rows[~doubtful], "Estimates that may be biased are only in the table."
    return rows, _STARRED if doubtful.any() else ""


def _rows(answer: Answer) -> pd.DataFrame:
    """Give the table, with the group's own `earlier` and `later` level, and the other group's where there is one."""
    ends = ["later", "earlier", "versus_later", "versus_earlier"]
    levels = {end: side["estimate"] for end, side in zip(ends, answer.sides, strict=False)}
    return answer.table.set_index("area", drop=False).assign(**levels)


def _with_ends(answer: Answer) -> pd.DataFrame:
    """Add to `_rows` the `start` and the `end` of each arrow."""
    table = _rows(answer)
    return table.assign(
        start=table["earlier"] - table.get("versus_earlier", 0), end=table["later"] - table.get("versus_later", 0)
    )


def _with_changes(answer: Answer) -> pd.DataFrame:
    """Add to `_rows` each group's own change, and the gap that they end in."""
    table = _rows(answer)
    return table.assign(
        change=table["later"] - table["earlier"],
        versus_change=table["versus_later"] - table["versus_earlier"],
        later_gap=table["later"] - table["versus_later"],
    )


def _of_whole(store: Store, answer: Answer, rows_of: Callable[[Answer], pd.DataFrame]) -> pd.DataFrame | None:
    """Give the row of the state or the nation, where counties are set against it and it is shown and sound."""
    if answer.view.is_set_against_state:
        code = findings.whole_of(answer)
        with suppress(InputError):  # A run of several states has no nation.
            rows = rows_of(query(store, view_of(answer.view, code)))
            rows = rows[(rows.index == code) & (rows["mask"] == "") & ~is_doubtful(rows)]
            # It is there for reference, so a click on it picks nothing.
            return rows.drop(columns="area") if len(rows) else None
    return None


def _against_states(view: View, rows: pd.DataFrame) -> list[str]:
    """Give what follows each row's tip."""
    if not view.is_set_against_state or "standing" not in rows:
        return [""] * len(rows)
    return [against_state.sentence(view, row) for _, row in rows.iterrows()]


def _require_life_expectancy(answer: Answer) -> None:
    if not answer.view.is_life_expectancy:
        raise InputError("This figure is of life expectancy.", "Leave out --outcome, or draw a map.")


def short_names(answer: Answer, names: pd.Series) -> pd.Series:
    """Shorten the names of one state's counties: a county there needs neither its state nor the word."""
    if answer.view.area_kind != "county" or answer.members.str[:2].nunique() > 1:
        return names
    return names.str.replace(r"( County| Parish)?, \w\w$", "", regex=True)


def arrows(store: Store, answer: Answer) -> Chart:
    """Draw from the earlier gap to the later (Dwyer-Lindgren et al. 2022, figure 5.9), or from level to level."""
    view = answer.view
    if not view.is_change:
        raise InputError("Arrows show a change.", "Add --measure change or --measure gap-change.")
    _require_life_expectancy(answer)
    table = _with_ends(answer)
    rows, on_doubtful = _to_draw(table)
    rows = rows.sort_values("end", ascending=False)
    are_named = len(rows) <= _MOST_NAMED
    is_starred = is_doubtful(rows)
    how = f"Each arrow runs from {wording.years(view.since)} to {wording.years(view.period)}."
    whole = _of_whole(store, answer, _with_ends)
    if are_named:
        labels = [] if whole is None else [f"{whole['name'].iloc[0]} as a whole"]
        layers = _arrow_layers(view, _with_values(view, rows).assign(y=-len(labels) - np.arange(len(rows))))
        labels += (short_names(answer, rows["name"]) + np.where(is_starred, " *", "")).tolist()
        y = rows_axis(labels)
        pixels = AXIS_PIXELS + ROW_PIXELS * max(len(labels), 5)
    else:
        rows = rows.assign(y=rows["population"])
        layers = [*_arrow_layers(view, rows), stars(rows.assign(x=rows["start"]))]
        y = log_axis("People")
        pixels = 560
        if not view.state:
            how += " Choose a state to see each one named."
    if whole is not None:
        placed = _with_values(view, whole).assign(y=0) if are_named else whole.assign(y=whole["population"])
        drawn = _arrow_rows(view, placed)
        layers.append(Layer("arrows", drawn, INK, f"{whole['name'].iloc[0]} as a whole"))
    if view.is_gap:
        x = Axis(f"Years below or above {wording.SHORT_GROUP_NAMES[view.versus]}", guide=0)
    else:
        x = Axis(f"{wording.measure_name(view.as_level())}, years")
    words = Words(
        wording.title(answer),
        wording.subtitle(answer),
        findings.finding(store, answer),
        wording.footnotes(answer, how, on_doubtful, findings.how_much_is_shared(answer)),
    )
    return Chart(words, x, y, layers, table.reset_index(drop=True), pixels)


def _with_values(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    ends = zip(rows["start"], rows["end"], strict=True)
    return rows.assign(margin=[f"{number(start, view.is_gap)} to {number(end, view.is_gap)}" for start, end in ends])


def _arrow_rows(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """Place the arrows of rows that have their height in `y`."""
    tips = [
        wording.joined(
            f"{row.name}: from {number(row.start, view.is_gap)} to {number(row.end, view.is_gap)} years, a change of "
            f"{wording.with_interval(row.estimate, row.lower, row.upper, signed=True)}.",
            against,
            f"Flagged: {flags}." if (flags := wording.flag_names(wording.worth_a_tip(row.flags))) else "",
        )
        for row, against in zip(rows.itertuples(), _against_states(view, rows), strict=True)
    ]
    return rows.assign(x=rows["start"], x2=rows["end"], y2=rows["y"], tip=tips)


def _arrow_layers(view: View, rows: pd.DataFrame) -> list[Layer]:
    """Make one layer each of the unclear changes, the better and the worse."""
    drawn = _arrow_rows(view, rows)
    if view.is_set_against_state:
        sign = against_state.did_better(view, drawn)
        unclear = "Not clearly different from its state"
        better, worse = "Clearly did better than its state", "Clearly did worse than its state"
    else:
        sign = findings.clear_sign(drawn)
        other = wording.SHORT_GROUP_NAMES[view.versus]
        unclear = "No clear change"
        better, worse = (f"Gained on {other}", f"Lost ground to {other}") if view.is_gap else ("Rose", "Fell")
    if is_doubtful(rows).any():
        unclear += ", or may be biased"
    return [
        Layer("arrows", drawn[sign == 0], GRAY, unclear),
        Layer("arrows", drawn[sign > 0], SERIES[0][0], better),
        Layer("arrows", drawn[sign < 0], SERIES[1][0], worse),
    ]


def against_versus(store: Store, answer: Answer) -> Chart:
    """Plot the group's change against the other group's (Dwyer-Lindgren et al. 2022, figure 5.7)."""
    view = answer.view
    if view.measure != "gap-change":
        raise InputError("This figure sets two groups' changes against each other.", "Add --measure gap-change.")
    _require_life_expectancy(answer)
    table = _with_changes(answer)
    rows, on_doubtful = _to_draw(table)
    rows = rows.sort_values("population", ascending=False)
    group = wording.SHORT_GROUP_NAMES[str(view.group)]
    other = wording.SHORT_GROUP_NAMES[view.versus]
    scale = scale_for(rows["later_gap"], "difference", f"Years below or above {other}, {wording.years(view.period)}")
    drawn = _change_points(view, rows).assign(
        caption=_captions(answer, rows),
        size=6 + 20 * (rows["population"] / rows["population"].max()) ** 0.5,
        color=np.array(scale.colors)[scale.classes(rows["later_gap"])] if scale else GRAY,
    )
    layers = [Layer("points", drawn)]
    if view.is_set_against_state:
        differs = against_state.did_better(view, drawn) != 0
        layers = [
            Layer("points", drawn[~differs]),
            Layer("points", drawn[differs], INK, against_state.CLEAR_LABEL, "square"),
        ]
    if (whole := _of_whole(store, answer, _with_changes)) is not None:
        point = _change_points(view, whole).assign(size=14, caption=whole["name"])
        layers.append(Layer("points", point, INK, f"{whole['name'].iloc[0]} as a whole", "plus"))
    how = f"Above the dashed line, {group} life expectancy gained on {other}. Larger points have more {group} people."
    words = Words(
        wording.title(answer, f"Change in {group} and {other} life expectancy {wording.at_age(view.age)}"),
        wording.subtitle(answer),
        findings.finding(store, answer),
        wording.footnotes(answer, how, on_doubtful, findings.how_much_is_shared(answer)),
    )
    x = Axis(f"{other} change, years", guide=0)
    y = Axis(f"{group} change, years", guide=0)
    return Chart(words, x, y, [*layers, stars(drawn)], table.reset_index(drop=True), 520, diagonal=True, scale=scale)


def _captions(answer: Answer, rows: pd.DataFrame) -> pd.Series:
    """A state has its postal code, since a long name would seem to belong to the points beside it."""
    if answer.view.area_kind == "state":
        return rows["area"].map(states()["postal"])
    return short_names(answer, rows["name"]).str.replace(" County", "")


def _change_points(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    group = wording.SHORT_GROUP_NAMES[str(view.group)]
    other = wording.SHORT_GROUP_NAMES[view.versus]
    tips = [
        wording.joined(
            f"{row.name}: {group} {number(row.change, True)}, {other} {number(row.versus_change, True)} years; "
            f"the gap changed by {wording.with_interval(row.estimate, row.lower, row.upper, signed=True)}"
            f"{wording.caution(row.flags)}.",
            against,
        )
        for row, against in zip(rows.itertuples(), _against_states(view, rows), strict=True)
    ]
    return rows.assign(x=rows["versus_change"], y=rows["change"], tip=tips)
