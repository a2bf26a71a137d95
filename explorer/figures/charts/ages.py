"""Charts of what each age, or each cause, contributes to a difference."""

import numpy as np
import pandas as pd

from estimation.analysis.ages import NO_INTERVALS, split_by_age
from estimation.analysis.causes import NOTE, ByCause
from estimation.analysis.comparison import view_of
from estimation.analysis.queries import Answer
from estimation.core.errors import InputError
from estimation.geography.areas import NATION, names
from estimation.store.store import Store
from explorer.figures.charts.description import AXIS_PIXELS, Axis, Chart, Layer, rows_axis
from explorer.figures.scales import GREY, INK, SERIES
from explorer.text import wording
from explorer.text.wording import Words, number

_STAGES = {0: "under 15", 15: "15 to 44", 45: "45 to 64", 65: "65 and over"}
_LONGEST_CAUSE = 42


def _colours(values: pd.Series) -> np.ndarray:
    return np.where(values >= 0, SERIES[0][0], SERIES[1][0])


def split_chart(store: Store, answer: Answer, area: str) -> Chart | None:
    """For one area, or None if it is masked or has nothing to be set against."""
    view = answer.view.as_life_expectancy()
    if not (view.regions and area in answer.members.index):
        view = view_of(view, area)
    try:
        rows = split_by_age(store, view, [area])
    except InputError:
        return None
    if rows.empty or rows["contribution"].isna().any():
        return None
    states = {code[:2] for code in answer.members[[area]]} if view.regions else {area[:2]}
    end, parent = (
        rows["age"].shift(-1, fill_value=90),
        min(states) if view.level == "county" and len(states) == 1 else NATION,
    )
    predicted = rows["predicted"]
    tips = [
        f"From age {row.age}: {number(row.contribution, True, 2)} years{' (predicted)' * row.predicted}"
        for row in rows.itertuples()
    ]
    bars = pd.DataFrame({"x": rows["age"] + 0.15, "x2": end - 0.15, "y": 0, "y2": rows["contribution"], "tip": tips})
    layers = [
        Layer("bars", bars.assign(colour=_colours(rows["contribution"]))[~predicted]),
        Layer("bars", bars[predicted], GREY, "Predicted, not recorded"),
    ]
    middle = (rows["age"] + end) / 2
    if has_limits := rows["lower"].notna().all():
        layers.append(
            Layer(
                "segments",
                pd.DataFrame({"x": middle, "x2": middle, "y": rows["lower"], "y2": rows["upper"]}),
                INK,
                "95% interval",
            )
        )
    stages = (
        rows["contribution"]
        .groupby(np.array(list(_STAGES.values()))[np.searchsorted(list(_STAGES), rows["age"], "right") - 1], sort=False)
        .sum()
    )
    what = {
        "level": f"difference from {wording.place_in_sentence(parent)}",
        "gap": f"gap with {wording.SHORT_GROUP_NAMES[view.versus]}",
        "change": "change",
        "gap-change": "change in the gap",
    }[view.measure]
    finding = (
        f"Of the {what} ({number(rows['contribution'].sum(), True)} years){wording.caution(rows['flags'].iloc[0])}, "
        "deaths at ages " + "; ".join(f"{stage} give {number(part, True)}" for stage, part in stages.items()) + "."
    )
    if predicted.any():
        part = number(rows["contribution"][predicted].sum(), True)
        finding += f" The youngest ages' part ({part}) rests on predicted rates, not on the county's record."
    words = Words(
        wording.title(answer, f"The {what}, by age"),
        f"{rows['name'].iloc[0]} · {wording.who(view)} · {wording.SEX_NAMES[str(view.sex)]}",
        finding + f" {NO_INTERVALS}" * (not has_limits),
        wording.footnotes(answer, "The split is Arriaga's (1984).", hidden=""),
    )
    ticks = {0: "0", 20: "20", 40: "40", 60: "60", 80: "80", 87.5: "85+"}
    return Chart(words, Axis("Age", ticks=ticks), Axis("Years of life expectancy", guide=0), layers, rows)


def cause_chart(split: ByCause) -> Chart:
    rows, view, y = split.causes, split.view, -np.arange(len(split.causes))
    bars = pd.DataFrame(
        {"x": 0, "x2": rows["contribution"], "y": y - 0.35, "y2": y + 0.35, "colour": _colours(rows["contribution"])}
    )
    limits = pd.DataFrame({"x": rows["lower"], "x2": rows["upper"], "y": y, "y2": y})
    first = rows.iloc[0]
    words = Words(
        f"{wording.measure_name(view)} by cause of death, {wording.when(view)}",
        f"{names().get(split.area, split.area)} · {wording.who(view)} · {wording.SEX_NAMES[str(view.sex)]}",
        f"Of {number(rows['contribution'].sum(), True)} years in all, the largest single cause, "
        f"{first['cause'].lower()}, gives {number(first['contribution'], True)}.",
        [NOTE, "Source: Life Atlas, from the user's exports of deaths by cause. The split is Arriaga's (1984)."],
    )
    labels = [cause if len(cause) <= _LONGEST_CAUSE else cause[: _LONGEST_CAUSE - 1] + "…" for cause in rows["cause"]]
    layers = [Layer("bars", bars), Layer("segments", limits, INK, "95% interval")]
    return Chart(
        words,
        Axis("Years of life expectancy", guide=0),
        rows_axis(labels),
        layers,
        split.by_age,
        AXIS_PIXELS + 24 * len(rows),
    )
