"""The counts against those simulated from the fit."""

import pandas as pd

from estimation.geography.areas import names
from explorer.figures.charts.description import Axis, Chart, Layer, upright_intervals
from explorer.figures.charts.validation.study import Study
from explorer.figures.scales import SERIES
from explorer.text.wording import with_interval

_RATIO_DECIMALS = 4


def quantiles_chart(study: Study) -> Chart | None:
    if (rows := study.validation.table("quantiles")) is None:
        return None
    finding = (
        f"{rows['share'].iloc[1:-1].sum():.0%} of the death counts lie inside the middle 95% of counts simulated "
        "from the fit. Tall bars at the ends would mean that the model is too sure; a hump is usual, as it has seen "
        "these counts."
    )
    bars = pd.DataFrame({"x": 100 * rows["start"], "x2": 100 * rows["end"] - 0.3, "y": 0, "y2": 100 * rows["share"]})
    bars["tip"] = [
        f"Percentiles {100 * row.start:g} to {100 * row.end:g}: {row.share:.1%} of counts" for row in rows.itertuples()
    ]
    words = study.words("Each count against simulated ones", finding, who="All rows")
    x_axis = Axis("Percentile among the simulated counts")
    y_axis = Axis("Percent of counts", guide=100 / len(rows))
    return Chart(words, x_axis, y_axis, [Layer("bars", bars, SERIES[0][0])], rows)


def totals_chart(study: Study) -> Chart | None:
    rows = study.validation.table("totals")
    if rows is None or rows.empty:
        return None
    # In full, a ratio of two whole numbers would give them both.
    rows = rows.round(_RATIO_DECIMALS)
    rows = rows.assign(width=rows["upper"] - rows["lower"]).sort_values("width", ignore_index=True)
    percent = 100 * (rows[["observed", "lower", "upper"]] - 1)
    tips = rows["area"].map(names()) + ", " + rows["sex"] + ", " + rows["period"]
    tips += [f": {with_interval(found, lower, upper, True)} percent" for found, lower, upper in percent.to_numpy()]
    points = pd.DataFrame({"x": rows.index, "y": percent["observed"], "tip": tips, "size": 5, "area": rows["area"]})
    band = upright_intervals(rows.index, percent["lower"], percent["upper"])
    layers = [Layer("band", band, SERIES[0][0]), Layer("points", points)]
    inside = rows["observed"].between(rows["lower"], rows["upper"])
    finding = f"{inside.sum()} of {len(rows)} totals, by state and sex, lie inside the band of 95% of simulated totals."
    words = study.words(
        "State totals against simulated ones", finding, "Totals are of counts of ten or more.", who="All rows"
    )
    x_axis = Axis("States by sex, from the most deaths to the fewest", ticks={})
    return Chart(words, x_axis, Axis("Percent from the simulated median", guide=0), layers, rows.drop(columns="width"))
