"""Charts of what each age contributes to a difference."""

import numpy as np
import pandas as pd

from estimation.analysis.ages import NO_INTERVALS, split_by_age
from estimation.analysis.comparison import view_of
from estimation.analysis.parents import parent_codes
from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.store.store import Store
from explorer.figures.charts.description import Axis, Chart, Layer, upright_intervals
from explorer.figures.scales import GRAY, INK, SERIES
from explorer.text import wording
from explorer.text.wording import Words, number

# The stages of life that the finding sums over, by their first age.
_STAGES = {0: "under 15", 15: "15 to 44", 45: "45 to 64", 65: "65 and over"}
# The open age group is drawn as if it ended here.
_LAST_AGE = 90
_AGE_TICKS = {0: "0", 20: "20", 40: "40", 60: "60", 80: "80", 87.5: "85+"}


def colors_by_sign(values: pd.Series) -> np.ndarray:
    return np.where(values >= 0, SERIES[0][0], SERIES[1][0])


def split_chart(store: Store, answer: Answer, area: str) -> Chart | None:
    """Chart one area's difference by age. There is no chart if it is masked, or has nothing to be set against."""
    view = answer.view.as_life_expectancy()
    if not (view.regions and area in answer.members.index):
        view = view_of(view, area)
    try:
        rows = split_by_age(store, view, [area])
    except InputError:
        return None
    if rows.empty or rows["contribution"].isna().any():
        return None
    what = name_of_difference(view, parent_codes(query(store, view).members)[area])
    words = Words(
        wording.title(answer, f"The {what}, by age"),
        f"{rows['name'].iloc[0]} · {wording.who(view)} · {wording.SEX_NAMES[str(view.sex)]}",
        _split_finding(rows, what),
        wording.footnotes(answer, "The split is Arriaga's (1984).", hidden=""),
    )
    x_axis = Axis("Age", ticks=_AGE_TICKS)
    return Chart(words, x_axis, Axis("Years of life expectancy", guide=0), _split_layers(rows), rows)


def name_of_difference(view: View, parent: str) -> str:
    return {
        "level": f"difference from {wording.place_in_sentence(parent)}",
        "gap": f"gap with {wording.SHORT_GROUP_NAMES[view.versus]}",
        "change": "change",
        "gap-change": "change in the gap",
    }[view.measure]


def _split_layers(rows: pd.DataFrame) -> list[Layer]:
    ends = rows["age"].shift(-1, fill_value=_LAST_AGE)
    tips = [
        wording.joined(
            f"From age {row.age}: {number(row.contribution, True, 2)} years",
            "" if pd.isna(row.lower) else f"({wording.interval(row.lower, row.upper, True, 2)})",
            "(predicted)" if row.predicted else "",
        )
        for row in rows.itertuples()
    ]
    bars = pd.DataFrame({"x": rows["age"] + 0.15, "x2": ends - 0.15, "y": 0, "y2": rows["contribution"], "tip": tips})
    layers = [
        Layer("bars", bars.assign(color=colors_by_sign(rows["contribution"]))[~rows["predicted"]]),
        Layer("bars", bars[rows["predicted"]], GRAY, "Predicted, not recorded"),
    ]
    if rows["lower"].notna().all():
        intervals = upright_intervals((rows["age"] + ends) / 2, rows["lower"], rows["upper"])
        layers.append(Layer("segments", intervals, INK, "95% interval"))
    return layers


def _split_finding(rows: pd.DataFrame, what: str) -> str:
    contributions = rows["contribution"]
    stages = pd.cut(rows["age"], [*_STAGES, np.inf], right=False, labels=list(_STAGES.values()))
    by_stage = contributions.groupby(stages, observed=True).sum()
    parts = "; ".join(f"{stage} give {number(part, True)}" for stage, part in by_stage.items())
    caution = wording.caution(rows["flags"].iloc[0])
    finding = f"Of the {what} ({number(contributions.sum(), True)} years){caution}, deaths at ages {parts}."
    if rows["predicted"].any():
        part = number(contributions[rows["predicted"]].sum(), True)
        finding += f" The youngest ages' part ({part}) rests on predicted rates, not on the county's record."
    if rows["lower"].isna().any():
        finding += f" {NO_INTERVALS}"
    return finding
