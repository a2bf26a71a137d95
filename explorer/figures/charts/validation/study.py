"""What the charts of one validation share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from estimation.analysis.queries import Answer, query
from estimation.core.flags import is_doubtful
from estimation.core.strata import BOTH, GROUP_NAMES
from estimation.store.store import Store
from estimation.store.tables import StoredValidation
from explorer.figures.charts.description import span_of
from explorer.text import wording
from explorer.text.wording import Words

_STARS = "Stars mark estimates that may be biased. The average leaves them out."


@dataclass(frozen=True)
class Study:
    """Where a chart is by group, it is for that of the answer's view. Places are masked as in that view."""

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

    def words(self, title: str, finding: str, *notes: str, who: str = "", states: Sequence[str] = ()) -> Words:
        """Write the words of a chart of the whole study, or of the `states` in which a part of it was made."""
        where = wording.places(list(states) or self.validation.info.states)
        return self._words(title, f"{where}, {self._years} · {who or self._who}", finding, notes)

    def words_for_places(self, rows: pd.DataFrame, title: str, finding: str, *notes: str) -> Words:
        """Write the words of a chart of `rows` that `shown` let through, which are of the view's state and period."""
        view = self.answer.view
        where = wording.places([view.state] if view.state else self.validation.info.states)
        sexes = " and ".join(wording.SEX_NAMES[sex] for sex in rows["sex"].unique()).capitalize()
        notes += (wording.mask_rule(view),)
        if is_doubtful(rows).any():
            notes += (_STARS,)
        return self._words(title, f"{where}, {wording.years(view.period)} · {self._who} · {sexes}", finding, notes)

    def _words(self, title: str, subtitle: str, finding: str, notes: Sequence[str]) -> Words:
        source = f"Source: tests of Life Atlas's spatial model on {self.answer.runs[0].info.citations['source']}."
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
        return (
            f"Not every chart here follows your choices ({'; '.join(choices)}). The tests were run once, for "
            f"{wording.places(info.states)}, {self._years}. The line under each title says what that chart covers."
        )

    def of_group(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of the view's group, or all of them if it was not tested."""
        return rows[rows["group"] == self.group] if self.group else rows

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of the view's state, period and group that its masks let through."""
        view = self.answer.view
        rows = self.of_group(rows[rows["period"] == view.period])
        kept = []
        for (group, sex), part in rows.groupby(["group", "sex"]):
            shown = query(self.store, replace(view, group=group, sex=sex)).shown
            kept.append(part.join(shown[["name", "population", "flags"]], on="area", how="inner"))
        return pd.concat(kept, ignore_index=True) if kept else rows.assign(name="", population=0.0, flags="")
