"""How well the yearly model predicts margins that were withheld from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from estimation.validation.results import EVERY_RACE, TEN_OR_MORE
from explorer.figures.charts.description import AXIS_PIXELS, ROW_PIXELS, Axis, Chart, Layer, rows_axis
from explorer.figures.charts.validation.study import BRIEF_NAMES, Study
from explorer.figures.scales import SERIES
from explorer.text import wording
from explorer.text.wording import Words, number

_RACES = BRIEF_NAMES | {EVERY_RACE: "Each race"}
_INTERVALS = {"coverage_95": "95% intervals", "coverage_80": "80% intervals", "coverage_50": "50% intervals"}
_WAYS = {"": "Life Atlas", "held_": "Earlier rates, moved with the county's", "moved_": "Earlier count, moved likewise"}
_LEAST_ROWS = 10
_NOTES = {
    "race": (
        "Counties' deaths by race in these years were withheld, and predicted from their total for the four races. "
        "Each race includes its Latino people. The counts are not by origin, so Latino deaths are not "
        "tested. AIAN: American Indian or Alaska Native. API: Asian or Pacific Islander."
    ),
    "age": "Counties' counts by age within these years were withheld, and predicted from each year's total.",
}
_SIZES = "Rows are by the deaths predicted. Most counts under 10 are suppressed, and so test little."


def _rows(study: Study, margin: str) -> pd.DataFrame | None:
    """Give the scores of the margin's latest period."""
    table = study.validation.table("withheld")
    if table is None or not (table["margin"] == margin).any():
        return None
    rows = table[table["margin"] == margin]
    return rows[rows["period"] == rows["period"].max()]


def _headline(rows: pd.DataFrame) -> tuple[pd.Series, str]:
    """Choose the row of the most counts, of those that test most, and name its counts."""
    telling = rows[rows["size"] == TEN_OR_MORE]
    row = (rows if telling.empty else telling).sort_values("counts").iloc[-1]
    race = "" if row["group"] in ("all", EVERY_RACE) else f"{_RACES[row['group']]} "
    return row, f"{row['counts']:,} withheld counts of {row['size']} {race}deaths"


def _words(study: Study, rows: pd.DataFrame, title: str, finding: str, *notes: str) -> Words:
    first = rows.iloc[0]
    who = "Deaths by race" if first["margin"] == "race" else f"Deaths at ages {wording.years(first['ages'])}"
    title = title if rows["converged"].all() else wording.NOT_CONVERGED + title
    notes = (_NOTES[first["margin"]], _SIZES, *notes)
    return study.words(title, finding, *notes, who=who, states=first["states"].split(), period=first["period"])


def _dot_chart(rows: pd.DataFrame, words: Words, axis: Axis, values: Mapping[str, pd.Series]) -> Chart:
    """Draw a row for each race and size, and on it a point for each labeled series of `values`."""
    is_union = (rows["size"] == TEN_OR_MORE) | (rows["group"] == EVERY_RACE)
    drawn = rows if is_union.all() else rows[~is_union]
    labels = [wording.joined(_RACES.get(row.group, ""), wording.years(row.size)) for row in drawn.itertuples()]
    labels = [wording.capitalized(label) for label in labels]
    layers: list[Layer] = []
    for (label, series), (color, marker) in zip(values.items(), SERIES, strict=False):
        x = series[drawn.index].to_numpy()
        tips = [
            f"{name} deaths, {counts:,} counts. {label}: {number(value)}%"
            for name, counts, value in zip(labels, drawn["counts"], x, strict=True)
        ]
        points = pd.DataFrame({"x": x, "y": -np.arange(len(drawn)), "tip": tips}).dropna()
        if not layers:
            points["margin"] = [f"{number(value)}%" for value in points["x"]]
        # The first is larger, so that no other can cover it.
        layers.append(
            Layer("points", points.assign(size=7 if layers else 11), color, label, marker, hollow=bool(layers))
        )
    height = AXIS_PIXELS + ROW_PIXELS * max(len(drawn), _LEAST_ROWS)
    return Chart(words, axis, rows_axis(labels), layers, rows.dropna(axis=1, how="all"), height)


def _coverage_chart(study: Study, margin: str, title: str) -> Chart | None:
    if (rows := _rows(study, margin)) is None:
        return None
    row, counts = _headline(rows)
    finding = f"Of {counts}, {row['coverage_95']:.1%} lie inside their 95% interval."
    if margin == "age":  # The races' sum is given.
        finding += f" Their sum is {number(100 * abs(row['ratio'] - 1))}% from that predicted."
    ticks: dict[float, str] = {level: str(level) for level in (0, 25, 50, 80, 95)}
    axis = Axis("Percent of counts inside their interval", ticks=ticks, guide=95)
    values = {label: 100 * rows[column] for column, label in _INTERVALS.items()}
    return _dot_chart(rows, _words(study, rows, title, finding), axis, values)


def races_chart(study: Study) -> Chart | None:
    return _coverage_chart(study, "race", "Predicting withheld deaths by race")


def ages_chart(study: Study) -> Chart | None:
    return _coverage_chart(study, "age", "Predicting withheld deaths by age")


def _by_way(rows: pd.DataFrame, score: str) -> dict[str, pd.Series]:
    scores = rows.dropna(axis=1, how="all")
    return {label: scores[way + score] for way, label in _WAYS.items() if way + score in scores}


def errors_chart(study: Study) -> Chart | None:
    if (rows := _rows(study, "race")) is None:
        return None
    row, counts = _headline(rows)
    errors = {label: 100 * values for label, values in _by_way(rows, "error").items()}
    ours, *baselines = (number(values[row.name], decimals=2) for values in errors.values())
    finding = (
        f"In {counts}, the model misses by {ours}% of the deaths. Moving each race with its county's total misses by "
        f"{'% or '.join(baselines)}%."
    )
    words = _words(study, rows, "The model against simpler predictions", finding, "Chance is a part of every miss.")
    ticks = {tick: f"{tick:g}" for tick in (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)}
    axis = Axis("Misses, as a percent of the deaths", log=True, ticks=ticks)
    return _dot_chart(rows, words, axis, {label: values.where(values > 0) for label, values in errors.items()})


def sums_chart(study: Study) -> Chart | None:
    if (rows := _rows(study, "race")) is None:
        return None
    excess = {label: 100 * (values - 1) for label, values in _by_way(rows, "ratio").items()}
    races = rows[(rows["size"] == TEN_OR_MORE) & (rows["group"] != EVERY_RACE)]
    ours = excess[_WAYS[""]]
    parts = [f"{_RACES[group]} {number(ours[index], signed=True)}%" for index, group in races["group"].items()]
    finding = "To the right of the line, more people died than was predicted."
    if parts:
        finding += f" Over counts of {TEN_OR_MORE}, the model's differences are: {', '.join(parts)}."
    words = _words(study, rows, "Bias in the withheld deaths", finding)
    return _dot_chart(rows, words, Axis("Recorded deaths less predicted, percent", guide=0), excess)
