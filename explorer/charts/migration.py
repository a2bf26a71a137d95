"""A chart of what migration alone would do."""

from dataclasses import replace

import pandas as pd

from estimation.analysis.queries import Answer
from estimation.trends.migration import ASSUMPTIONS
from explorer import wording
from explorer.charts.description import Axis, Chart, Layer
from explorer.scales import GREY, SERIES
from explorer.wording import Words, number


def migration_chart(answer: Answer, simulated: pd.DataFrame, years: int) -> Chart:
    """`answer` is the change, which starts where the simulation does."""
    rows = simulated.merge(answer.shown.reset_index()[["area", "name", "flags"]])
    layers = []
    for (assumption, label), (colour, marker) in zip(ASSUMPTIONS.items(), [(GREY, "circle"), *SERIES], strict=False):
        own = rows[rows["assumption"] == assumption]
        tips = [
            f"{name}: {number(change, True, 2)} years" for name, change in zip(own["name"], own["change"], strict=True)
        ]
        layers.append(Layer("points", own.assign(x=own["start"], y=own["change"], tip=tips), colour, label, marker))
    spreads = (rows["start"] + rows["change"]).groupby(rows["assumption"]).std()
    finding = (
        f"In {years} years of moves and nothing else, the standard deviation across counties would go from "
        f"{number(rows['start'].std(), decimals=2)} years to between {number(spreads.min(), decimals=2)} and "
        f"{number(spreads.max(), decimals=2)}."
    )
    note = (
        "A simulation, not an estimate: the IRS's flows of one year are repeated, after Ezzati et al. (2008). The "
        "mean over everyone does not change."
    )
    title = f"{wording.warning_prefix(answer.runs)}Simulated: what migration alone would do"
    words = Words(
        title, wording.subtitle(answer), finding, wording.footnotes(replace(answer, notes=answer.warnings), note)
    )
    return Chart(
        words,
        Axis(f"Life expectancy in {wording.years(answer.view.since)}, years"),
        Axis("Simulated change, years", guide=0),
        layers,
        rows,
    )
