"""Each area's change against zero and against the nation, at 90% (Ezzati et al. 2008)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.analysis.disclosure.rule import screened_by_cause
from estimation.analysis.queries import Answer, query
from estimation.analysis.resolve import resolve
from estimation.analysis.sides import pooled_rates, years_lived_in
from estimation.analysis.view import View
from estimation.core.errors import InputError
from estimation.core.flags import is_doubtful
from estimation.core.intervals import limits, probability_positive
from estimation.core.strata import BOTH, SEXES, STANDARD_AGES, Band, Period
from estimation.geography.areas import NATION
from estimation.inputs.causes import ALL_CAUSES, read_causes
from estimation.lifetables.table import life_table
from estimation.store.store import Store

LEVEL = 0.9
# By the sign of the change, and of its difference from the whole's. Best first.
CLASSES = {
    (1, 1): "Rose, and beat {whole}",
    (1, 0): "Rose, in line with {whole}",
    (1, -1): "Rose, but trailed {whole}",
    (0, 1): "No clear change, but beat {whole}",
    (0, 0): "No clear change, in line with {whole}",
    (0, -1): "No clear change, and trailed {whole}",
    (-1, 1): "Fell, but less than {whole}",
    (-1, 0): "Fell, in line with {whole}",
    (-1, -1): "Fell, and trailed {whole}",
}
_PAPERS = {(1, 1): 1, (1, 0): 2, (1, -1): 3, (0, 0): 4, (0, -1): 5, (-1, -1): 6, (-1, 0): 6}
# The paper's classes assume that the nation rose. A rise that rounds to nothing does not count.
_LEAST_RISE = 0.1
AGE_RANGES = [Band(0, 5), Band(5, 15), Band(15, 45), Band(45, 65), Band(65, 75), Band(75, 85)]


@dataclass(frozen=True)
class Classes:
    """The answer's table has a `class`, and the paper's number for it if `whole` rose. `labels` are in order."""

    answer: Answer
    whole: pd.Series
    labels: list[str]
    paper_applies: bool

    def people(self) -> pd.DataFrame:
        """`areas` and `people` in each class that has any, leaving out the estimates that may be biased."""
        shown = self.answer.shown[~is_doubtful(self.answer.shown)]
        shown = shown.assign(people=shown["population"].where(~self.answer.units[shown.index].duplicated(), 0))
        sums = shown.groupby("class").agg(
            areas=("people", "size"), people=("people", "sum"), paper=("ezzati_class", "first")
        )
        return sums.loc[[label for label in self.labels if label in sums.index]]


def as_change(view: View) -> View:
    return replace(view, measure="change", outcome="life-expectancy")


def _sign(draws: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    positive = probability_positive(draws, estimate)
    return 1 * (positive > (1 + LEVEL) / 2) - 1 * (positive < (1 - LEVEL) / 2)


def change_classes(store: Store, view: View) -> Classes:
    """A run that lacks the nation is set against its one state."""
    answer = query(store, as_change(view), with_draws=True)
    national = all("nation" in run.levels() for run in answer.runs)
    states = answer.members.str[:2].unique()
    if not (national or (len(states) == 1 and answer.view.level == "county")):
        raise InputError("These runs have no nation to set a change against.", "Choose one --state.")
    where: dict = {"level": "nation", "state": None} if national else {"level": "state", "state": states[0]}
    whole = query(
        store, replace(answer.view, regions=None, min_population=0, max_width=np.inf, **where), with_draws=True
    )
    assert answer.draws is not None and whole.draws is not None
    if whole.shown.empty:
        raise InputError("The whole has no estimate to set a change against.", "Choose a run made with a model.")
    count, estimate, row = (
        min(answer.draws.shape[1], whole.draws.shape[1]),
        answer.shown["estimate"].to_numpy(),
        whole.shown.iloc[0],
    )
    own, theirs = answer.draws.to_numpy()[:, :count], whole.draws.to_numpy()[:, :count]
    signs = list(zip(_sign(own, estimate), _sign(own - theirs, estimate - row["estimate"]), strict=True))
    rose = row["estimate"] >= _LEAST_RISE and _sign(theirs, np.array([row["estimate"]]))[0] > 0
    labels = {
        key: label.format(whole="the nation" if row.name == NATION else "the state") for key, label in CLASSES.items()
    }
    added = pd.DataFrame(
        {
            "class": pd.array([labels[key] for key in signs], dtype=str),
            "ezzati_class": pd.array([_PAPERS.get(key) if rose else None for key in signs], dtype="Int64"),
        },
        answer.shown.index,
    )
    table = answer.table.join(added, on="area").fillna({"class": ""})
    return Classes(replace(answer, table=table, draws=None), row, list(labels.values()), bool(rose))


def risks_of_dying(store: Store, classes: Classes, cause_files: Iterable[Path] = ()) -> pd.DataFrame:
    """For each class, period and range of ages, the probability of dying in it, from the class's pooled rates.

    With exports by county, age and cause, each is also shared among the causes. `predicted` is true where the
    range has an age whose county rates are not recorded.
    """
    answer, rows = classes.answer, []
    causes = read_causes(cause_files) if cause_files else None
    starts, ends = ([STANDARD_AGES.index(age) for age in ages] for ages in zip(*AGE_RANGES, strict=True))
    for label in classes.people().index:
        areas = answer.members[answer.shown.index[(answer.shown["class"] == label) & ~is_doubtful(answer.shown)]]
        for _, offer in reversed(resolve(store, answer.view).sides):
            mx = pooled_rates(offer, [offer.run.areas["unit"][areas].tolist()]).stacked[:, 0]
            lx = life_table(STANDARD_AGES, mx, years_lived_in(offer, mx)).lx
            risk = 1 - lx[:, ends] / lx[:, starts]
            lower, upper = limits(risk[1:].T, risk[0]) if len(risk) > 1 else (np.nan, np.nan)
            columns = {
                "ages": list(map(str, AGE_RANGES)),
                "cause": "All causes",
                "probability": risk[0],
                "lower": lower,
                "upper": upper,
            }
            predicted = [
                any(band.start <= age < band.end for age in offer.run.info.predicted_ages) for band in AGE_RANGES
            ]
            table = pd.DataFrame({"class": label, "period": offer.period, **columns})
            table["predicted"] = np.array(predicted) & (offer.level == "county")
            rows.append(table)
            if causes is not None:
                shares = _cause_shares(causes, set(areas), Period.parse(offer.period), offer.group, offer.sex)
                by_cause = table.drop(columns=["cause", "lower", "upper"]).merge(shares, on="ages")
                rows.append(by_cause.assign(probability=by_cause["probability"] * by_cause.pop("share")))
    return (
        pd.concat(rows, ignore_index=True) if rows else pd.DataFrame(columns=["class", "period", "ages", "probability"])
    )


def _cause_shares(rows: pd.DataFrame, areas: set[str], period: Period, group: str, sex: str) -> pd.DataFrame:
    """Of all deaths that are shown. Withheld counts of a cause are left out, so its share is at least this."""
    rows = rows.assign(usable=screened_by_cause(rows))
    rows = rows[(rows["first_year"] >= period.first) & (rows["last_year"] <= period.last) & (rows["group"] == group)]
    rows = rows[rows["sex"].isin(SEXES if sex == BOTH and BOTH not in set(rows["sex"]) else [sex])]
    if (rows["cause"] == ALL_CAUSES).all() or not (rows["cause"] == ALL_CAUSES).any():
        raise InputError(
            f"The files lack deaths by cause, or of all causes, for {group}, {period}, {sex}.",
            "Give exports by county and age for both periods, with and without the cause.",
        )
    rows = rows[rows["area"].isin(areas) & rows["usable"] & (rows["age_from"] < AGE_RANGES[-1].end)]
    ranges = np.array(AGE_RANGES)[np.searchsorted([band.start for band in AGE_RANGES], rows["age_from"], "right") - 1]
    if (rows["age_to"] > ranges[:, 1]).any():
        raise InputError("An age band straddles two of the paper's ranges.", "Export five- or ten-year ages.")
    deaths = rows.assign(ages=[str(Band(*own)) for own in ranges]).groupby(["ages", "cause"])["least"].sum()
    totals, named = (deaths[(deaths.index.get_level_values("cause") == ALL_CAUSES) == total] for total in (True, False))
    return (named[named > 0] / totals.droplevel("cause")).dropna().rename("share").reset_index()
