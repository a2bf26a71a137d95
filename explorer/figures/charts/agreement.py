"""A chart of our estimates against a published file."""

import pandas as pd

from estimation.analysis.queries import Answer
from estimation.core.flags import is_doubtful
from explorer.figures.charts.description import Axis, Chart, Layer, stars
from explorer.figures.scales import SERIES
from explorer.text import wording
from explorer.text.wording import Words, number


def agreement(answer: Answer, published: pd.Series, source: str) -> Chart | None:
    """Plot our estimates against `published`, by area. There is no chart if fewer than three can be compared."""
    rows = answer.shown.join(published.rename("published"), how="inner").dropna(subset="published")
    sound = rows[~is_doubtful(rows)]
    if len(sound) < 3:
        return None
    difference = sound["estimate"] - sound["published"]
    finding = (
        f"In {len(sound):,} counties the two correlate at {sound['estimate'].corr(sound['published']):.2f}. Ours are "
        f"{number(abs(difference.mean()))} years {'higher' if difference.mean() > 0 else 'lower'} on average, and a "
        f"typical county differs by {number(difference.abs().median())}. Check that the years and the group match."
    )
    if len(sound) < len(rows):
        finding += " Starred estimates may be biased, and are not counted."
    tips = [f"{row.name}: ours {number(row.estimate)}, theirs {number(row.published)}" for row in rows.itertuples()]
    rows = rows.rename_axis("area").reset_index()
    layer = Layer("points", rows.assign(x=rows["published"], y=rows["estimate"], tip=tips), SERIES[0][0])
    words = Words(
        wording.title(answer, "Against a published file"),
        f"{wording.subtitle(answer)} · {source}",
        finding,
        wording.footnotes(answer),
    )
    layers = [layer, stars(layer.rows)]
    return Chart(words, Axis("Published, years"), Axis("Life Atlas, years"), layers, rows, height=380, diagonal=True)
