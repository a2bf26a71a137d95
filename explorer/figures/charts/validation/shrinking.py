"""How well small populations are estimated, judged by shrinking large ones."""

from collections.abc import Iterator

import pandas as pd

from estimation.core.errors import counted
from estimation.validation.results import papers_scores, shrink_scores
from explorer.figures.charts.description import Axis, Chart, Layer, log_axis
from explorer.figures.charts.validation.study import Study
from explorer.figures.scales import GREY, SERIES
from explorer.text.wording import number

_MODELS = {
    "default": "Life Atlas",
    "published": "The paper's model, on our counts",
    "no-covariates": "Without covariates",
}
_PAPER = "As published (other data and protocol)"
_PAPER_NOTE = (
    "Published figures: Dwyer-Lindgren et al. (The Lancet, 2022), table 3.7, for single years with no counts hidden. "
    "Ours pool years, so errors at the same size are not alike."
)


def shrinking_charts(study: Study) -> Iterator[Chart]:
    ours = shrink_scores(study.validation, by_group=study.group is not None)
    if ours is None or (study.group and not (ours := ours[ours["group"] == study.group]).size):
        return
    paper = papers_scores().loc[lambda rows: rows["size"] >= ours["size"].min()]
    paper = paper[paper["group"] == (study.group or "each")]
    main = ours[ours["model"] == ("default" if (ours["model"] == "default").any() else ours["model"].iloc[0])]
    (smallest, largest), counties = (main.iloc[[0, -1]].itertuples(), int(main["counties"].max()))
    findings = {
        "coverage": f"We shrank {counted(counties, 'large county', 'large counties')}, hid small counts as WONDER "
        f"does, and refitted. The 95% intervals held the truth {main['coverage'].min():.0%} to "
        f"{main['coverage'].max():.0%} of the time.",
        "mean_absolute_error": f"Estimates missed by {number(smallest.mean_absolute_error)} years on average for "
        f"{smallest.size:,} people, and by {number(largest.mean_absolute_error)} for {largest.size:,}.",
        "mean_error": "At any size, estimates were on average too high or too low by "
        f"{number(main['mean_error'].abs().max(), decimals=2)} years at most.",
    }
    plots = [
        ("coverage", "How often intervals hold the truth", Axis("Percent", guide=95), 100),
        ("mean_absolute_error", "Typical error", Axis("Years", guide=0), 1),
        ("mean_error", "Bias", Axis("Estimate less truth, years", guide=0), 1),
    ]
    for column, title, axis, factor in plots:
        series = [
            (_MODELS[name], own, dict(zip(("colour", "marker"), SERIES[list(_MODELS).index(name)], strict=True)))
            for name, own in ours.groupby("model")
        ]
        layers = []
        for label, rows, style in [*series, (_PAPER, paper, {"colour": GREY, "dashed": True})]:
            y = rows[column] * factor
            tips = [f"{label}, {size:,} people: {value:.2f}" for size, value in zip(rows["size"], y, strict=True)]
            points = pd.DataFrame({"x": rows["size"], "y": y, "tip": tips})
            layers += [Layer("line", points, label=label, **style), Layer("points", points, **style)]  # type: ignore[arg-type]
        words = study.words(
            title, findings[column], f"The truth is from areas with {study.validation.info.rule}.", _PAPER_NOTE
        )
        yield Chart(words, log_axis("People in the group"), axis, layers, ours)
