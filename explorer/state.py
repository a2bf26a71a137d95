"""What one visitor has chosen, and the choices that the store allows."""

from typing import Any, cast

import param

from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View
from estimation.geography.areas import names, states
from estimation.store.runs import Run
from estimation.store.store import Store
from estimation.strata import GROUP_NAMES, Period
from explorer.wording import SEX_NAMES, at_age, years

_SEPARATOR = " "


def _places(run: Run) -> str:
    held, unit = run.about["states"], "counties" if (run.areas["level"] == "county").any() else "states"
    where = "US" if len(held) == len(states()) else names()[held[0]] if len(held) == 1 else f"{len(held)} states'"
    return f"{where} {unit}" + (" by race" if run.about["groups"] != ["all"] else "")


class ViewState(param.Parameterized):
    """Changing a choice updates `answer`, after moving any other choice that the data then rule out."""

    source: Any = param.Selector(doc="A run's name and one of its periods.")
    group: Any = param.Selector()
    sex: Any = param.Selector()
    age: Any = param.Selector()
    min_population = param.Integer(int(View.min_population), bounds=(0, None))
    max_width = param.Number(View.max_width, bounds=(0, None), inclusive_bounds=(False, True))
    area = param.String(None, allow_None=True, doc="The area that was clicked.")
    answer: Answer = cast(Answer, param.ClassSelector(class_=Answer))
    notice = param.String(doc="What was moved, and why.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self._runs, self._settling = store, store.runs(), False
        held = {group for run in self._runs.values() for group in run.about["groups"]}
        self.param.source.objects = {
            label: key for choices in self.sources().values() for label, key in choices.items()
        }
        self.param.group.objects = {label: group for group, label in GROUP_NAMES.items() if group in held}
        first = query(store, View()).view
        self.param.update(source=f"{first.run}{_SEPARATOR}{first.period}", group=first.group)
        self._settle()
        self.param.watch(self._settle, ["source", "group", "sex", "age", "min_population", "max_width"])

    def sources(self) -> dict[str, dict[str, str]]:
        """Labelled choices under headings: the nation's counties first, and the user's own runs last."""
        headed: dict[str, dict[str, str]] = {}
        for run in sorted(self._runs.values(), key=self._order):
            own = f"{run.name}{' (simulated)' * run.about['simulated']}"
            heading = _places(run).removesuffix(" by race") if run.bundled else f"Your run {own}"
            for period in reversed(run.about["periods"]):
                label = f"{years(period)}, {_places(run) if run.bundled else own}"
                headed.setdefault(heading, {})[label] = f"{run.name}{_SEPARATOR}{period}"
        return headed

    @staticmethod
    def _order(run: Run) -> tuple:
        return not run.bundled, len(run.about["periods"]), -Period.parse(run.about["periods"][-1]).last

    def _settle(self, *changes: param.parameterized.Event) -> None:
        if self._settling:
            return
        self._settling = True
        try:
            notice = self._reconcile(keep_group=any(change.name == "group" for change in changes))
        finally:
            self._settling = False
        run, period = self.source.split(_SEPARATOR)
        view = View(
            run=run,
            period=period,
            group=self.group,
            sex=self.sex,
            age=self.age,
            min_population=self.min_population,
            max_width=self.max_width,
        )
        self.param.update(answer=query(self.store, view), notice=notice)

    def _reconcile(self, keep_group: bool) -> str:
        name, period = self.source.split(_SEPARATOR)
        run, notices = self._runs[name], []
        if self.group not in run.about["groups"]:
            lacking = f"The {years(period)} data have no figures for “{GROUP_NAMES[self.group]}”"
            if keep_group:
                run = min((run for run in self._runs.values() if self.group in run.about["groups"]), key=self._order)
                self.source = f"{run.name}{_SEPARATOR}{run.about['periods'][-1]}"
                notices.append(f"{lacking}, so the map shows {years(run.about['periods'][-1])}.")
            else:
                self.group = run.about["groups"][0]
                notices.append(f"{lacking}, so the map shows “{GROUP_NAMES[self.group]}”.")
        sexes = {label: sex for sex, label in SEX_NAMES.items() if sex in run.about["sexes"]}
        ages = {at_age(age).capitalize(): age for age in run.about["limit_ages"]}
        for field, choices in [("sex", sexes), ("age", ages)]:
            chosen = getattr(self, field)
            if dict(self.param[field].names or {}) != choices:
                self.param[field].objects = choices
            if chosen not in choices.values():
                setattr(self, field, next(iter(choices.values())))
                notices += [f"These data do not have the {field} that was chosen."] * (chosen is not None)
        return " ".join(notices)
