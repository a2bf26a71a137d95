"""Charts of inequality between areas over time."""

import pandas as pd

from estimation.analysis.queries import Answer
from estimation.core.strata import Period
from estimation.store.store import Store
from explorer.figures.charts.comparison import cited_over_time
from explorer.figures.charts.description import Axis, Chart, Layer
from explorer.figures.scales import SERIES
from explorer.text import wording
from explorer.text.wording import Words


def inequality_charts(store: Store, answer: Answer, table: pd.DataFrame) -> list[Chart]:
    answer = cited_over_time(store, answer)
    periods, rows = table["period"].unique().tolist(), table.set_index(["statistic", "period"]).sort_index()
    ticks = {Period.parse(period).middle: wording.years(period) for period in periods[:: 1 + len(periods) // 8]}
    many, charts = wording.AREA_NOUNS[answer.view.area_kind][1], []

    def over_time(statistic: str) -> str:
        ends = [
            f"{wording.with_interval(*rows.loc[statistic, period][['estimate', 'lower', 'upper']])} in "
            f"{wording.years(period)}"
            for period in dict.fromkeys([periods[0], periods[-1]])
        ]
        return ", and ".join(ends)

    plots = [
        (
            f"Life expectancy in the best-off and worst-off {many}",
            {"best-off": f"Highest {many}, home to 2.5% of people", "worst-off": "Lowest, home to 2.5%"},
            f"The gap between them, in years, was {over_time('difference')}.",
        ),
        (
            f"The spread of life expectancy across {many}",
            {"standard deviation": "Standard deviation"},
            f"Its standard deviation, in years, was {over_time('standard deviation')}.",
        ),
    ]
    for title, series, finding in plots:
        layers = []
        for (statistic, label), (colour, marker) in zip(series.items(), SERIES, strict=False):
            own = rows.loc[statistic].assign(x=lambda own: [Period.parse(period).middle for period in own.index])
            tips = [
                f"{wording.years(row.Index)}: {wording.with_interval(row.estimate, row.lower, row.upper)}"
                for row in own.itertuples()
            ]
            points = own.assign(y=own["estimate"], tip=tips)
            layers += [
                Layer("segments", own.assign(x2=own["x"], y=own["lower"], y2=own["upper"]), colour),
                Layer("line", points, colour, label, marker),
                Layer("points", points, colour, marker=marker),
            ]
        note = (
            f"Over the {many} shown in every period, less any that may be biased, with 95% intervals, after Ezzati et "
            "al. (2008)."
        )
        words = Words(
            wording.warning_prefix(answer.runs) + title,
            wording.subtitle(answer),
            finding,
            wording.footnotes(answer, note),
        )
        charts.append(
            Chart(words, Axis(ticks=ticks), Axis("Years", guide=0 if len(series) == 1 else None), layers, table, 280)
        )
    return charts
