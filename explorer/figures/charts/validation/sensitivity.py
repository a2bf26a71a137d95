"""How far other priors move the estimates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from explorer.figures.charts.description import AXIS_PIXELS, ROW_PIXELS, Axis, Chart, Layer, level_intervals, rows_axis
from explorer.figures.charts.validation.study import Study
from explorer.figures.scales import GRAY, INK
from explorer.text import wording
from explorer.text.wording import number


def sensitivity_charts(study: Study) -> Iterator[Chart]:
    if (table := study.validation.table("sensitivity")) is None:
        return
    table = study.of_group(table)
    ends = {"lowest": "min", "lower": "min", "upper": "max", "highest": "max"}
    rows = table.groupby("prior", sort=False).agg(ends).reset_index()
    y = -np.arange(len(rows))
    middle_half = pd.DataFrame({"x": rows["lower"], "x2": rows["upper"], "y": y - 0.3, "y2": y + 0.3})
    layers = [
        Layer("segments", level_intervals(y, rows["lowest"], rows["highest"]), GRAY, "98% of people"),
        Layer("bars", middle_half, INK, "Half of people"),
    ]
    farthest = rows[["lowest", "highest"]].abs().max(axis=None)
    states = table["area"].unique().tolist()
    where = wording.places(states)
    finding = (
        f"Under {len(rows)} other starting assumptions about how much places differ, the estimates for 98% of the "
        f"people of {where} move by {number(farthest, decimals=2)} years at most."
    )
    source = "The priors are those of Dwyer-Lindgren et al. (2022)."
    words = study.words("Sensitivity to the priors", finding, source, states=states)
    height = AXIS_PIXELS + ROW_PIXELS * len(rows)
    yield Chart(words, Axis("Years moved", guide=0), rows_axis(rows["prior"].tolist()), layers, table, height)
