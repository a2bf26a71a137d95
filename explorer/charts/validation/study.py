"""What the charts of one validation share."""

from dataclasses import dataclass, replace

import pandas as pd

from estimation.analysis.queries import Answer, query
from estimation.store.store import Store
from estimation.store.tables import Tables
from estimation.strata import GROUP_NAMES
from explorer import wording
from explorer.wording import Words


@dataclass(frozen=True)
class Study:
    """Where a chart is by group, it is for that of the answer's view. Places are masked as in that view."""

    store: Store
    validation: Tables
    answer: Answer

    @property
    def group(self) -> str | None:
        """None if the view's group was not tested."""
        return self.answer.view.group if self.answer.view.group in self.validation.about["groups"] else None

    def words(self, title: str, finding: str, *notes: str, who: str = "") -> Words:
        about = self.validation.about
        span = wording.years(f"{about['periods'][0][:4]}-{about['periods'][-1][-4:]}")
        who = who or (GROUP_NAMES[self.group] if self.group else "Every group tested")
        subtitle = f"{wording.places(about['states'])}, {span} · {who}"
        source = f"Source: tests of Life Atlas's spatial model on {self.answer.runs[0].about['citations']['source']}."
        prefix = "Simulated data: " * about["simulated"]
        return Words(prefix + title, subtitle, finding, [" ".join(notes), source])

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those of the view's period and group that its masks let through."""
        view, kept = self.answer.view, []
        rows = rows[(rows["period"] == view.period) & (rows["group"] == (self.group or rows["group"]))]
        for (group, sex), own in rows.groupby(["group", "sex"]):
            shown = query(self.store, replace(view, group=group, sex=sex)).shown
            kept.append(own.join(shown[["name", "population"]], on="area", how="inner"))
        return pd.concat(kept, ignore_index=True) if kept else rows.assign(name="", population=0.0)
