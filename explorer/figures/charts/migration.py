"""A chart of what migration alone would do."""

from dataclasses import replace

import pandas as pd

from estimation.analysis.queries import Answer
from estimation.core.flags import is_doubtful
from estimation.trends.migration import ASSUMPTIONS
from explorer.figures.charts.description import Axis, Chart, Layer, stars
from explorer.figures.scales import GREY, SERIES
from explorer.text import wording
from explorer.text.wording import Words, number


def migration_chart(answer: Answer, simulated: pd.DataFrame, years: int) -> Chart:
    """`answer` is the change, which starts where the simulation does."""
    rows = simulated.merge(answer.shown.reset_index()[["area", "name", "flags"]])
    layers = []
    for (assumption, label), (colour, marker) in zip(ASSUMPTIONS.items(), [(GREY, "circle"), *SERIES], strict=False):
        own = rows[rows["assumption"] == assumption]
        tips = [
            f"{row.name}: {number(row.change, True, 2)} years{wording.caution(row.flags)}" for row in own.itertuples()
        ]
        layers.append(Layer("points", own.assign(x=own["start"], y=own["change"], tip=tips), colour, label, marker))
    layers.append(stars(rows.assign(x=rows["start"], y=rows["change"])))
    sound = rows[~is_doubtful(rows)]
    at_start = sound.drop_duplicates("area")["start"].std()
    spreads = (sound["start"] + sound["change"]).groupby(sound["assumption"]).std()
    finding = (
        f"In {years} years of moves and nothing else, the standard deviation across counties would go from "
        f"{number(at_start, decimals=2)} years to between {number(spreads.min(), decimals=2)} and "
        f"{number(spreads.max(), decimals=2)}."
        if spreads.notna().any()
        else "There are too few counties here to measure their spread."
    )
    note = (
        "A simulation, not an estimate: the IRS's flows of one year are repeated, after Ezzati et al. (2008). The "
        "mean over everyone does not change."
    )
    note += " Stars mark estimates that may be biased. The standard deviations leave them out." * (
        len(sound) < len(rows)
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
