"""A chart of our estimates against a published file."""

import pandas as pd

from estimation.analysis.queries import Answer
from explorer import wording
from explorer.charts.description import Axis, Chart, Layer
from explorer.scales import SERIES
from explorer.wording import Words, number


def agreement(answer: Answer, published: pd.Series, source: str) -> Chart | None:
    rows = answer.shown.join(published.rename("published"), how="inner").dropna(subset="published")
    if len(rows) < 3:
        return None
    difference = rows["estimate"] - rows["published"]
    finding = (
        f"In {len(rows):,} counties the two correlate at {rows['estimate'].corr(rows['published']):.2f}. Ours are "
        f"{number(abs(difference.mean()))} years {'higher' if difference.mean() > 0 else 'lower'} on average, and a "
        f"typical county differs by {number(difference.abs().median())}. Check that the years and the group match."
    )
    tips = [f"{row.name}: ours {number(row.estimate)}, theirs {number(row.published)}" for row in rows.itertuples()]
    rows = rows.rename_axis("area").reset_index()
    layer = Layer("points", rows.assign(x=rows["published"], y=rows["estimate"], tip=tips), SERIES[0][0])
    words = Words(
        wording.title(answer, "Against a published file"),
        f"{wording.subtitle(answer)} · {source}",
        finding,
        wording.footnotes(answer),
    )
    return Chart(words, Axis("Published, years"), Axis("Life Atlas, years"), [layer], rows, 380, diagonal=True)
