"""One place's excess deaths, by age."""

import numpy as np
import pandas as pd

from estimation.analysis.excess import excess_by_age
from estimation.analysis.masks import FEWEST_DEATHS
from estimation.analysis.queries import Answer
from estimation.store.store import Store
from explorer.figures.charts.description import AXIS_PIXELS, Axis, Chart, Layer, level_intervals, rows_axis
from explorer.figures.scales import INK, SERIES
from explorer.text import excess, wording

_FEWER, _MORE = (color for color, _ in SERIES[:2])
_MERGED = f"Ages are merged where their deaths, or their excess, come to under {FEWEST_DEATHS} a year."


def excess_chart(store: Store, answer: Answer, area: str) -> Chart | None:
    """Draw a bar for each broad age of one row of an answer of excess deaths. A masked row has no chart."""
    if area not in answer.shown.index:
        return None
    view = answer.view
    rows = excess_by_age(store, view, [area])
    areas = answer.pooled_areas[area]
    y = -np.arange(len(rows))
    tips = [
        f"{row.ages}: {wording.with_interval(row.estimate, row.lower, row.upper, True, 0)} deaths a year"
        for row in rows.itertuples()
    ]
    bars = pd.DataFrame({"x": 0, "x2": rows["estimate"], "y": y - 0.35, "y2": y + 0.35, "tip": tips})
    layers = [
        Layer("bars", bars.assign(color=np.where(rows["estimate"] > 0, _MORE, _FEWER))),
        Layer("segments", level_intervals(y, rows["lower"], rows["upper"]), INK, "95% interval"),
    ]
    words = wording.Words(
        wording.title(answer, f"Excess deaths by age against {wording.other_rates(view, areas)}"),
        f"{rows['name'].iloc[0]} · {wording.who(view)} · {wording.SEX_NAMES[str(view.sex)]}",
        excess.sentence(view, answer.shown.loc[area], wording.place_in_sentence(area), areas),
        wording.footnotes(answer, _MERGED, hidden=""),
    )
    labels = [f"{row.ages}: {wording.number(row.estimate, True, 0)}" for row in rows.itertuples()]
    x_axis = Axis("Excess deaths a year", guide=0)
    return Chart(words, x_axis, rows_axis(labels), layers, rows, AXIS_PIXELS + 34 * len(rows))
