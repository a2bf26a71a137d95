"""The yearly model's race correction, against each group's share of its county."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from estimation.core.flags import is_doubtful
from estimation.core.strata import BRIDGED_GROUPS
from explorer.figures.charts.description import Axis, Chart, Layer, stars
from explorer.figures.charts.validation.study import BRIEF_NAMES, Study
from explorer.figures.scales import GRAY, SERIES
from explorer.text import wording
from explorer.text.wording import number

_TICKS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)
_SHARE = Axis("The group's percent of its county", log=True, ticks={tick: f"{tick:g}" for tick in _TICKS})
# Percents of a county's people.
_RARE, _COMMON = 1, 10
# At their usual size, stars would cover the thousands of points.
_STAR_SIZE = 5
_NOTE = (
    "Recorded death rates fall where a group is rare, in part because its deaths and its people are classed "
    "differently. How large a part is not known, and the intervals allow for that."
)


def _rows(study: Study) -> pd.DataFrame | None:
    if not study.validation.info.yearly or (table := study.validation.table("effects")) is None:
        return None
    rows = study.shown(table[table["percent"] > 0])
    return None if rows.empty else rows.assign(correction=(rows["corrected"] - rows["modelled"]).round(2))


def _points(rows: pd.DataFrame, y: str) -> pd.DataFrame:
    tips = [
        f"{row.name}, {wording.SHORT_GROUP_NAMES[row.group]}: {number(row.modelled)} as recorded, "
        f"{number(row.corrected)} corrected{wording.caution(row.flags)}"
        for row in rows.itertuples()
    ]
    return rows.assign(x=rows["percent"], y=rows[y], tip=tips)


def _means(rows: pd.DataFrame, columns: Iterable[str]) -> dict[str, list[float]]:
    """Average some columns where the group is rare, and where it is common, under the words for those places."""
    sound = rows[~is_doubtful(rows)]
    places = {f"under {_RARE}%": sound[sound["percent"] < _RARE], f"over {_COMMON}%": sound[sound["percent"] > _COMMON]}
    return {where: [float(np.mean(part[column])) for column in columns] for where, part in places.items() if len(part)}


def correction_chart(study: Study) -> Chart | None:
    if (rows := _rows(study)) is None:
        return None
    layers = []
    for group, (color, marker) in zip(BRIDGED_GROUPS, SERIES, strict=False):
        points = _points(rows[rows["group"] == group], "correction").assign(size=5)
        layers += [Layer("points", points, color, wording.SHORT_GROUP_NAMES[group], marker), stars(points, _STAR_SIZE)]
    moves: dict[str, list[str]] = {}
    for group in BRIDGED_GROUPS:
        for where, (moved,) in _means(rows[rows["group"] == group], ["correction"]).items():
            moves.setdefault(where, []).append(f"{BRIEF_NAMES[group]} {number(moved, signed=True)}")
    sentences = [
        f"Where a group is {where} of its county, the average move in years is: {', '.join(moves[where])}."
        for where in sorted(moves, reverse=True)
    ]
    finding = wording.joined(*sentences, "Click a point to pick its county.")
    words = study.words_for_places(rows, "What the race correction does", finding, _NOTE)
    return Chart(words, _SHARE, Axis("Years moved", guide=0), layers, rows)


def recording_chart(study: Study) -> Chart | None:
    if (rows := _rows(study)) is None or rows["group"].nunique() > 1:
        return None
    corrected = _points(rows, "corrected")
    layers = [
        Layer("points", _points(rows, "modelled"), GRAY, "As recorded", hollow=True),
        Layer("points", corrected, SERIES[0][0], "Corrected"),
        stars(corrected, _STAR_SIZE),
    ]
    finding = wording.joined(
        *(
            f"Where the group is {where} of its county, the average goes from {number(before)} to {number(after)}."
            for where, (before, after) in _means(rows, ["modelled", "corrected"]).items()
        ),
        "Click a point to pick its county.",
    )
    words = study.words_for_places(rows, "Before and after the race correction", finding, _NOTE)
    return Chart(words, _SHARE, Axis("Life expectancy at birth, years"), layers, rows)
