"""How well small populations are estimated, judged by shrinking large ones."""

from typing import Any, NamedTuple

import pandas as pd

from estimation.core.errors import counted
from estimation.validation.results import papers_scores, shrink_scores
from explorer.figures.charts.description import Axis, Chart, Layer, ending_in, log_axis
from explorer.figures.charts.validation.study import Study
from explorer.figures.scales import GRAY, SERIES
from explorer.text.wording import number

_MODELS = {
    "default": "Life Atlas",
    "published": "The Lancet's 2022 model, on our counts",
    "no-covariates": "Without covariates",
}
_ENDS = {"default": "Life Atlas", "published": "Lancet model", "no-covariates": "No covariates"}
_PAPER = "As published in The Lancet (other data and protocol)"
_PAPER_NOTE = (
    "Published figures: Dwyer-Lindgren et al. (The Lancet, 2022), table 3.7, for single years with no counts hidden. "
    "Ours pool years, so errors at the same size are not alike."
)


class _Score(NamedTuple):
    """A column of the scores, which is multiplied by `factor` to suit its axis."""

    column: str
    title: str
    axis: Axis
    factor: float = 1


SCORES = {
    "coverage": _Score("coverage", "How often intervals hold the truth", Axis("Percent", guide=95), factor=100),
    "error": _Score("mean_absolute_error", "Typical error", Axis("Years", guide=0)),
    "bias": _Score("mean_error", "Bias", Axis("Estimate less truth, years", guide=0)),
}


def shrinking_chart(score: _Score, study: Study) -> Chart | None:
    scored = shrink_scores(study.validation, by_group=study.group is not None)
    if scored is None:
        return None
    scored = study.of_group(scored)
    if scored.empty:
        return None
    paper = papers_scores()
    paper = paper[(paper["size"] >= scored["size"].min()) & (paper["group"] == (study.group or "each"))]
    layers = []
    for model, rows in scored.groupby("model"):
        color, marker = SERIES[list(_MODELS).index(model)]
        layers += _series(rows, score, _MODELS[model], _ENDS[model], color=color, marker=marker)
    layers += _series(paper, score, _PAPER, "As published", color=GRAY, dashed=True)
    truth = f"The truth is from areas with {study.validation.info.rule}."
    words = study.words(score.title, _findings(scored)[score.column], truth, _PAPER_NOTE)
    return Chart(words, log_axis("People in the group"), score.axis, layers, scored)


def _series(rows: pd.DataFrame, score: _Score, label: str, end: str, **style: Any) -> list[Layer]:
    values = rows[score.column] * score.factor
    tips = [f"{label}, {size:,} people: {value:.2f}" for size, value in zip(rows["size"], values, strict=True)]
    points = pd.DataFrame({"x": rows["size"], "y": values, "tip": tips})
    return [Layer("line", ending_in(points, end), label=label, **style), Layer("points", points, **style)]


def _findings(scores: pd.DataFrame) -> dict[str, str]:
    """Write a sentence for each score, on the default model, or on the first if that was not tested."""
    model = "default" if (scores["model"] == "default").any() else scores["model"].iloc[0]
    rows = scores[scores["model"] == model]
    smallest, largest = rows.iloc[[0, -1]].itertuples()
    counties = counted(int(rows["counties"].max()), "large county", "large counties")
    return {
        "coverage": (
            f"We shrank {counties}, hid small counts as WONDER does, and refitted. The 95% intervals held the truth "
            f"{rows['coverage'].min():.0%} to {rows['coverage'].max():.0%} of the time."
        ),
        "mean_absolute_error": (
            f"Estimates missed by {number(smallest.mean_absolute_error)} years on average for {smallest.size:,} "
            f"people, and by {number(largest.mean_absolute_error)} for {largest.size:,}."
        ),
        "mean_error": (
            "At any size, estimates were on average too high or too low by "
            f"{number(rows['mean_error'].abs().max(), decimals=2)} years at most."
        ),
    }
