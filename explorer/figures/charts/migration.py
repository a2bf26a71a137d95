"""A chart of what migration alone would do."""

import pandas as pd

from estimation.analysis.queries import Answer
from estimation.core.flags import is_doubtful
from estimation.trends.migration import ASSUMPTIONS
from explorer.figures.charts.description import Axis, Chart, Layer, stars
from explorer.figures.scales import GRAY, SERIES
from explorer.text import wording
from explorer.text.wording import Words, number

_CROWD = 1000
_HEIGHT = 440


def migration_chart(answer: Answer, simulated: pd.DataFrame, years: int) -> Chart:
    """Plot each county's simulated change. `answer` is the real change, which starts where the simulation does."""
    rows = simulated.merge(answer.shown.reset_index()[["area", "name", "flags"]])
    tips = [
        f"{row.name}: {number(row.change, True, 2)} years from {number(row.start)}, "
        f"if {ASSUMPTIONS[row.assumption].lower()}{wording.caution(row.flags)}"
        for row in rows.itertuples()
    ]
    points = rows.assign(x=rows["start"], y=rows["change"], tip=tips)
    is_crowded = len(points) > _CROWD
    if is_crowded:
        points["size"] = 3.5
    looks = [(GRAY, "circle"), *SERIES]
    layers = [
        Layer("points", points[points["assumption"] == assumption], color, label, marker)
        for (assumption, label), (color, marker) in zip(ASSUMPTIONS.items(), looks, strict=False)
    ]
    layers.append(stars(points, 3) if is_crowded else stars(points))

    sound = rows[~is_doubtful(rows)]
    note = (
        "A simulation, not an estimate: the IRS's flows of one year are repeated, after Ezzati et al. (2008). The "
        "mean over everyone does not change."
    )
    if len(sound) < len(rows):
        note += " Stars mark estimates that may be biased. The standard deviations leave them out."
    title = f"{wording.warning_prefix(answer.runs)}Simulated: what migration alone would do"
    footnotes = wording.footnotes(answer, note, warnings_only=True)
    words = Words(title, wording.subtitle(answer), _finding(sound, years), footnotes)
    x_axis = Axis(f"Life expectancy in {wording.years(answer.view.since)}, years")
    return Chart(words, x_axis, Axis("Simulated change, years", guide=0), layers, rows, _HEIGHT)


def _finding(rows: pd.DataFrame, years: int) -> str:
    at_start = rows.drop_duplicates("area")["start"].std()
    at_end = (rows["start"] + rows["change"]).groupby(rows["assumption"]).std()
    if at_end.isna().all():
        return "There are too few counties here to measure their spread."
    return (
        f"In {years} years of moves and nothing else, the standard deviation across counties would go from "
        f"{number(at_start, decimals=2)} years to between {number(at_end.min(), decimals=2)} and "
        f"{number(at_end.max(), decimals=2)}."
    )
