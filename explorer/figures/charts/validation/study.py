"""What the charts of one validation share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View
from estimation.core.flags import is_doubtful
from estimation.core.strata import BOTH, GROUP_NAMES
from estimation.store.store import Store
from estimation.store.tables import StoredValidation
from estimation.validation.results import is_of
from explorer.figures.charts.description import span_of
from explorer.text import wording
from explorer.text.wording import Words

_STARS = "Stars mark estimates that may be biased. The average leaves them out."
BRIEF_NAMES = {"white": "White", "black": "Black", "aian": "AIAN", "api": "API", "latino": "Latino"}


def model_name(validation: StoredValidation) -> str:
    return "yearly model" if validation.info.yearly else "model for tables by age"


def answer_for(store: Store, view: View) -> Answer:
    """Answer the view as the studies have it: each area's life expectancy at birth."""
    return query(store, replace(view.as_level().as_life_expectancy(), regions=None, age=0))


@dataclass(frozen=True)
class Study:
    """Where a chart is by group, it is for that of the answer's view. Places are masked as in that view.

    So a validation of another run's counts, or of another model, has no charts of places.
    """

    store: Store
    validation: StoredValidation
    answer: Answer

    @property
    def group(self) -> str | None:
        """The view's group, or None if it was not tested."""
        return self.answer.view.group if self.answer.view.group in self.validation.info.groups else None

    @property
    def _years(self) -> str:
        return span_of(self.validation.info.periods)

    @property
    def _who(self) -> str:
        return GROUP_NAMES[self.group] if self.group else "Every group tested"

    def words(
        self, title: str, finding: str, *notes: str, who: str = "", states: Sequence[str] = (), period: str = ""
    ) -> Words:
        """Write the words of a chart of the whole study, or of the `states` and `period` of a part of it."""
        where = wording.places(list(states) or self.validation.info.states)
        return self._words(
            title, f"{where}, {wording.years(period) or self._years} · {who or self._who}", finding, notes
        )

    def words_for_places(self, rows: pd.DataFrame, title: str, finding: str, *notes: str) -> Words:
        """Write the words of a chart of `rows` that `shown` let through, of the view's state and one period."""
        view = self.answer.view
        where = wording.places([view.state] if view.state else self.validation.info.states)
        sexes = " and ".join(wording.SEX_NAMES[sex] for sex in rows["sex"].unique()).capitalize()
        notes += (wording.mask_rule(view),)
        if is_doubtful(rows).any():
            notes += (_STARS,)
        who = self._who if rows["group"].nunique() == 1 else "Every group tested"
        return self._words(title, f"{where}, {wording.years(rows['period'].iloc[0])} · {who} · {sexes}", finding, notes)

    def _words(self, title: str, subtitle: str, finding: str, notes: Sequence[str]) -> Words:
        run = self.answer.runs[0]
        counts = f"the counts of {self.validation.name}"
        if is_of(self.validation, run):
            counts = wording.sources([run])
        elif self.validation.bundled:  # Its name means nothing to a reader.
            counts = f"{'simulated' if self.validation.info.simulated else 'CDC WONDER'} counts for {self._years}"
        source = f"Source: tests of Life Atlas's {model_name(self.validation)} on {counts}."
        prefix = "Simulated data: " if self.validation.info.simulated else ""
        return Words(prefix + title, subtitle, finding, [" ".join(notes), source])

    def beyond_the_view(self) -> str:
        """Say which of the view's choices some charts cannot follow, or nothing if they follow all."""
        info = self.validation.info
        view = self.answer.view
        choices = []
        if view.state and info.states != (view.state,):
            choices.append(wording.place_in_sentence(view.state))
        if len(info.periods) > 1:
            choices.append(wording.years(view.period))
        if view.group != "all":
            choices.append(GROUP_NAMES[str(view.group)])
        if view.sex != BOTH:
            choices.append(wording.SEX_NAMES[str(view.sex)])
        if not choices:
            return ""
        where = wording.places(info.states).replace("United States", "the United States")
        return (
            f"Not every chart here follows your choices ({'; '.join(choices)}). The tests were made once, for "
            f"{where}, {self._years}. The line under each title says what that chart covers."
        )

    def of_group(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of the view's group. All stay if it was not tested, or is everyone and has no yearly rows."""
        if not self.group:
            return rows
        kept = rows[rows["group"] == self.group]
        stands_for_each = self.group == "all" and self.validation.info.yearly and kept.empty
        return rows if stands_for_each else kept

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of the view's state, period and group that its masks let through.

        The yearly model's rows are for few periods, so the latest stands in for one that they lack.
        """
        view = self.answer.view
        run = self.answer.runs[0]
        rows = self.of_group(rows[rows["group"].isin(run.info.groups)])
        periods = [period for period in rows["period"].unique() if run.has_period(period)]
        if self.validation.info.yearly and periods and view.period not in periods:
            view = replace(view, period=max(periods))
        rows = rows[(rows["period"] == view.period) & is_of(self.validation, run)]
        kept = []
        for (group, sex), part in rows.groupby(["group", "sex"]):
            shown = query(self.store, replace(view, group=group, sex=sex)).shown
            kept.append(part.join(shown[["name", "population", "flags"]], on="area", how="inner"))
        return pd.concat(kept, ignore_index=True) if kept else rows.assign(name="", population=0.0, flags="")
