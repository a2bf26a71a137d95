"""How far other priors move the estimates."""

import re

import numpy as np
import pandas as pd

from explorer.figures.charts.description import AXIS_PIXELS, ROW_PIXELS, Axis, Chart, Layer, level_intervals, rows_axis
from explorer.figures.charts.validation.study import BRIEF_NAMES, Study
from explorer.figures.scales import GRAY, INK
from explorer.text import wording
from explorer.text.wording import number

_LEAST_ROWS = 6


def sensitivity_chart(study: Study) -> Chart | None:
    if (table := study.validation.table("sensitivity")) is None:
        return None
    table = study.of_group(table)
    if table.empty:
        return None
    is_yearly = study.validation.info.yearly
    labels = table.apply(_label_by_group, axis=1) if is_yearly else table["prior"].map(_in_words)
    ends = {"lowest": "min", "lower": "min", "upper": "max", "highest": "max"}
    rows = table.groupby(labels, sort=False).agg(ends)
    y = -np.arange(len(rows))
    middle_half = pd.DataFrame({"x": rows["lower"], "x2": rows["upper"], "y": y - 0.3, "y2": y + 0.3})
    middle_half["tip"] = [
        f"{row.Index}: half of people move by {wording.interval(row.lower, row.upper, True, 2)} years, and 98% by "
        f"{wording.interval(row.lowest, row.highest, True, 2)}"
        for row in rows.itertuples()
    ]
    layers = [
        Layer("segments", level_intervals(y, rows["lowest"], rows["highest"]), GRAY, "98% of people"),
        Layer("bars", middle_half, INK, "Half of people"),
    ]
    states = table["area"].unique().tolist()
    has_groups = table["group"].nunique() > 1
    whose = "each group in" if has_groups else "the people of"
    finding = (
        f"Under {table['prior'].nunique()} other starting assumptions about how much places differ, the estimates for "
        f"98% of {whose} {wording.places(states)} move by {_farthest(table)} years at most."
    )
    notes = [
        "The priors are those of Dwyer-Lindgren et al. (The Lancet, 2022). SD is the standard deviation among places."
    ]
    if is_yearly:
        notes = [
            "The priors are the most extreme of Dwyer-Lindgren et al. (The Lancet, 2022). Each row spans them all."
        ]
        if len(large := table[table["min_population"] > 0]):
            fewest = large["min_population"].max()
            finding += f" Where a county has {fewest:,} or more of the group, they move by {_farthest(large)} at most."
    elif has_groups:
        notes.append("Each row spans all the groups, and is widest for the smallest.")
    if not table["converged"].all():
        notes.append("Some of these refits did not converge.")
    who = "Every group tested" if has_groups else ""
    words = study.words("Sensitivity to the priors", finding, *notes, who=who, states=states)
    height = AXIS_PIXELS + ROW_PIXELS * max(len(rows), _LEAST_ROWS)
    return Chart(words, Axis("Years moved", guide=0), rows_axis(rows.index.tolist()), layers, table, height)


def _in_words(prior: str) -> str:
    """Reword the formula under which a prior is stored."""
    if found := re.fullmatch(r"Pr\(σ > (\S+)\) = (\S+)", prior):
        return f"{float(found[2]):.0%} chance of an SD over {found[1]}"
    return prior.replace("1/σ² gamma", "Gamma").replace("σ half-normal", "Half-normal")


def _label_by_group(row: pd.Series) -> str:
    group = BRIEF_NAMES[row["group"]]
    return f"{group}, {row['min_population']:,} or more" if row["min_population"] else f"{group}, every county"


def _farthest(rows: pd.DataFrame) -> str:
    return number(rows[["lowest", "highest"]].abs().max(axis=None), decimals=2)
