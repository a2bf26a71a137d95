"""A few areas through time, beside their states and the nation."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimation.analysis.comparison import periods_in_turn, trend, view_of, with_parents
from estimation.analysis.masks import IMPLAUSIBLE
from estimation.analysis.queries import Answer, query
from estimation.analysis.series import read_series
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.strata import Period
from estimation.store.store import Store
from explorer.figures.charts.comparison import label_of, style_of, words_for
from explorer.figures.charts.description import (
    Axis,
    Chart,
    Layer,
    middles_of,
    periods_axis,
    span_of,
    stars,
    upright_intervals,
)
from explorer.text import own_counts, wording

# With more periods than this, intervals are drawn as a band.
_MOST_BARS = 4
_MOST_CHOSEN = 6


def cited_over_time(store: Store, level: Answer) -> Answer:
    """Give an answer the sources and notes of all its periods: its run's, or where it has one, an earlier run's too."""
    turns = periods_in_turn(store, level.view)
    if len({run for run, _ in turns}) > 1:
        change = query(store, replace(level.view, measure="change"))
        return replace(level, runs=change.runs, coded_notes=change.coded_notes)
    whole = read_series(store, level.view.without(["period"]), [level.members.iloc[0]])
    return replace(level, coded_notes=tuple(whole.notes))


def series_chart(store: Store, answer: Answer, areas: Sequence[str], chosen: Sequence[str]) -> Chart | None:
    """Draw a line of each area's levels, with intervals for the `chosen` ones. There is no chart of one period.

    It has every period, whatever the answer's own.
    """
    view = answer.view.as_level()
    level = replace(answer, view=view, runs=answer.runs[:1])
    if len(answer.runs[0].info.periods) > 1:
        found = read_series(store, view.without(["period"]), areas)
        table = found.table
        cited = replace(level, coded_notes=tuple(found.notes))
    else:
        table = trend(store, view, areas)
        cited = cited_over_time(store, level)
    periods = sorted(table["period"].unique(), key=Period.parse)
    if len(periods) < 2:
        return None

    drawn = table.assign(x=middles_of(table["period"]), y=table["estimate"], tip=_tips(table, view.quantity.decimals))
    by_area = dict(iter(drawn.groupby("area")))
    layers = [layer for area in dict.fromkeys(areas) if area in by_area for layer in _layers(by_area[area], chosen)]
    layers.sort(key=lambda layer: layer.hollow)  # So that the places come first in the legend.
    layers.append(_stars(drawn.dropna(subset="y"), chosen))

    of_chosen = [by_area[area] for area in chosen if area in by_area]
    finding = _how_to_read(of_chosen, len(periods))
    if len(cited.runs) > 1 and (table["area"].value_counts() == 1).any():
        finding += " A county that was merged with others in the earlier period has no earlier point."
    where = f" in {wording.place_in_sentence(chosen[0])}" if len(chosen) == 1 else " over time"
    title = f"{wording.warning_prefix(cited.runs)}{wording.measure_name(view)}{where}, {span_of(periods)}"
    subtitle = [wording.who(view), wording.SEX_NAMES[str(view.sex)]]
    words = words_for(cited, title, subtitle, finding, table)
    unit = view.quantity.legend or wording.capitalized(view.quantity.unit)
    return Chart(words, periods_axis(periods), Axis(unit), layers, table)


def series_of_areas(store: Store, view: View, areas: Sequence[str]) -> Chart:
    """Chart areas that are named as `series` takes them, each beside its state and the nation."""
    if view.is_difference or view.period:
        raise InputError("This figure has the levels of every year.", "Leave out --measure and --period.")
    found = read_series(store, view, areas)
    chosen = found.table["area"].unique().tolist()
    if len(chosen) > _MOST_CHOSEN:
        raise InputError(f"{len(chosen)} lines are too many to tell apart.", f"Name up to {_MOST_CHOSEN} areas.")
    view = replace(view, run=found.runs[0].name)
    answer = query(store, view if view.regions else view_of(view, chosen[0]))
    chart = series_chart(store, answer, with_parents(chosen, answer.members), chosen)
    if chart is None:
        raise InputError(f"The run {view.run} has only one period.", "Choose a run that has several years.")
    return chart


def _how_to_read(of_chosen: list[pd.DataFrame], periods: int) -> str:
    """Say what the intervals are, which places lack figures, and how far the others rest on their own counts."""
    shown = [rows for rows in of_chosen if rows["y"].notna().any()]
    sentences = [f"{'Bands' if periods > _MOST_BARS else 'Bars'} are 95% intervals."] if shown else []
    for rows in of_chosen:
        if lacking := rows["y"].isna().sum():
            how = "withheld" if (rows["mask"] == IMPLAUSIBLE).sum() == lacking else "masked"
            when = "throughout, and has no line" if lacking == len(rows) else "where its line breaks off"
            sentences.append(f"{rows['name'].iloc[0]} is {how} {when}.")
    with_shares = [rows for rows in shown if "own_counts" in rows]
    return wording.joined(*sentences, own_counts.for_places(with_shares, named=len(of_chosen) > 1))


def _tips(table: pd.DataFrame, decimals: int) -> list[str]:
    tips = []
    for row in table.itertuples():
        value = "" if row.mask else wording.with_interval(row.estimate, row.lower, row.upper, decimals=decimals)
        figure = f"{row.name}, {wording.years(row.period)}: {value}{wording.caution(row.flags)}."
        tips.append(wording.joined(figure, own_counts.in_one_period(getattr(row, "own_counts", None), row.period)))
    return tips


def _layers(rows: pd.DataFrame, chosen: Sequence[str]) -> list[Layer]:
    """Draw one area. A masked period has no value, which breaks its line and its band."""
    area = rows["area"].iloc[0]
    is_shown = rows["y"].notna()
    shown = rows[is_shown]
    if shown.empty:
        return []
    style = style_of(area, chosen)
    within = [county for county in chosen if county[:2] == area != county]
    if within and len({county[:2] for county in chosen}) > 1:  # Several gray lines could not be told apart.
        style["color"] = style_of(within[0], chosen)["color"]
    line = Layer("line", rows, label=label_of(area, shown), **style)
    if area not in chosen:
        return [line, Layer("points", shown.assign(size=3), **style)]
    intervals = upright_intervals(rows["x"], rows["lower"], rows["upper"])
    has_neighbor = is_shown.shift(1, fill_value=False) | is_shown.shift(-1, fill_value=False)
    in_band = is_shown & has_neighbor & (len(rows) > _MOST_BARS)
    is_thin = shown.get("own_counts", pd.Series(1, shown.index)) < own_counts.MOSTLY
    points = shown.assign(size=6)
    return [
        Layer("band", intervals if in_band.any() else intervals[:0], style["color"]),
        Layer("segments", intervals[is_shown & ~in_band], style["color"]),
        line,
        Layer("points", points[~is_thin], **style),
        Layer("points", points[is_thin], label=own_counts.THIN_LABEL, hollow=True, **style),
    ]


def _stars(shown: pd.DataFrame, chosen: Sequence[str]) -> Layer:
    """They stand above the intervals, since a star on its point would hide whether that is hollow."""
    layer = stars(shown.assign(y=shown["upper"] + 0.04 * (shown["upper"].max() - shown["lower"].min())))
    starred = shown.loc[layer.rows.index]
    colors = [style_of(area, chosen)["color"] for area in starred["area"]]  # A star may land on another's line.
    return replace(layer, rows=layer.rows.assign(size=8, tip=starred["tip"], color=colors))
