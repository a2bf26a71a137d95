"""Charts of change: arrows, and one group's change against another's."""

import numpy as np
import pandas as pd

from estimation.analysis.queries import Answer
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.flags import is_doubtful
from estimation.store.store import Store
from explorer.figures.charts.description import AXIS_PIXELS, ROW_PIXELS, Axis, Chart, Layer, log_axis, rows_axis, stars
from explorer.figures.scales import GRAY, SERIES, scale_for
from explorer.text import findings, wording
from explorer.text.wording import Words, number

_MOST_NAMED = 125
_STARRED = "A star marks an estimate that may be biased."


def _rows(answer: Answer) -> pd.DataFrame:
    """Give the table, with the group's own `earlier` and `later` level, and the other group's where there is one."""
    ends = ["later", "earlier", "versus_later", "versus_earlier"]
    levels = {end: side["estimate"] for end, side in zip(ends, answer.sides, strict=False)}
    return answer.table.set_index("area", drop=False).assign(**levels)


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
    table = _rows(answer)
    table = table.assign(
        start=table["earlier"] - table.get("versus_earlier", 0), end=table["later"] - table.get("versus_later", 0)
    )
    rows = table[table["mask"] == ""].sort_values("end", ascending=False)
    are_named = len(rows) <= _MOST_NAMED
    is_starred = is_doubtful(rows)
    how = f"Each arrow runs from {wording.years(view.since)} to {wording.years(view.period)}."
    if are_named:
        layers = _arrow_layers(view, rows.assign(y=-np.arange(len(rows))))
        y = rows_axis((short_names(answer, rows["name"]) + np.where(is_starred, " *", "")).tolist())
        pixels = AXIS_PIXELS + ROW_PIXELS * max(len(rows), 5)
    else:
        rows = rows.assign(y=rows["population"])
        layers = [*_arrow_layers(view, rows), stars(rows.assign(x=rows["start"]))]
        y = log_axis("People")
        pixels = 560
        if not view.state:
            how += " Choose a state to see each one named."
    if view.is_gap:
        x = Axis(f"Years below or above {wording.SHORT_GROUP_NAMES[view.versus]}", guide=0)
    else:
        x = Axis(f"{wording.measure_name(view.as_level())}, years")
    words = Words(
        wording.title(answer),
        wording.subtitle(answer),
        findings.finding(store, answer),
        wording.footnotes(answer, how, _STARRED if is_starred.any() else ""),
    )
    return Chart(words, x, y, layers, table.reset_index(drop=True), pixels)


def _arrow_layers(view: View, rows: pd.DataFrame) -> list[Layer]:
    """Make one layer each of the unclear changes, the rises and the falls, from rows that have their height in `y`."""
    tips = [
        f"{row.name}: from {number(row.start, view.is_gap)} to {number(row.end, view.is_gap)} years, a change of "
        f"{wording.with_interval(row.estimate, row.lower, row.upper, signed=True)}."
        + (f" Flagged: {wording.flag_names(row.flags)}." if row.flags else "")
        for row in rows.itertuples()
    ]
    drawn = rows.assign(x=rows["start"], x2=rows["end"], y2=rows["y"], tip=tips)
    sign = findings.clear_sign(drawn)
    other = wording.SHORT_GROUP_NAMES[view.versus]
    unclear = "No clear change, or may be biased" if is_doubtful(rows).any() else "No clear change"
    return [
        Layer("arrows", drawn[sign == 0], GRAY, unclear),
        Layer("arrows", drawn[sign > 0], SERIES[0][0], f"Gained on {other}" if view.is_gap else "Rose"),
        Layer("arrows", drawn[sign < 0], SERIES[1][0], f"Lost ground to {other}" if view.is_gap else "Fell"),
    ]


def against_versus(store: Store, answer: Answer) -> Chart:
    """Plot the group's change against the other group's (Dwyer-Lindgren et al. 2022, figure 5.7)."""
    view = answer.view
    if view.measure != "gap-change":
        raise InputError("This figure sets two groups' changes against each other.", "Add --measure gap-change.")
    _require_life_expectancy(answer)
    table = _rows(answer)
    table = table.assign(
        change=table["later"] - table["earlier"],
        versus_change=table["versus_later"] - table["versus_earlier"],
        later_gap=table["later"] - table["versus_later"],
    )
    rows = table[table["mask"] == ""].sort_values("population", ascending=False)
    group = wording.SHORT_GROUP_NAMES[str(view.group)]
    other = wording.SHORT_GROUP_NAMES[view.versus]
    scale = scale_for(rows["later_gap"], "difference", f"Years below or above {other}, {wording.years(view.period)}")
    drawn = rows.assign(
        x=rows["versus_change"],
        y=rows["change"],
        size=6 + 20 * (rows["population"] / rows["population"].max()) ** 0.5,
        color=np.array(scale.colors)[scale.classes(rows["later_gap"])] if scale else GRAY,
        tip=[
            f"{row.name}: {group} {number(row.change, True)}, {other} {number(row.versus_change, True)} years; "
            f"the gap changed by {wording.with_interval(row.estimate, row.lower, row.upper, signed=True)}"
            f"{wording.caution(row.flags)}."
            for row in rows.itertuples()
        ],
    )
    how = f"Above the dashed line, {group} life expectancy gained on {other}. Larger points have more {group} people."
    words = Words(
        wording.title(answer, f"Change in {group} and {other} life expectancy {wording.at_age(view.age)}"),
        wording.subtitle(answer),
        findings.finding(store, answer),
        wording.footnotes(answer, how, _STARRED if is_doubtful(rows).any() else ""),
    )
    x = Axis(f"{other} change, years", guide=0)
    y = Axis(f"{group} change, years", guide=0)
    layers = [Layer("points", drawn), stars(drawn)]
    return Chart(words, x, y, layers, table.reset_index(drop=True), 520, diagonal=True, scale=scale)
