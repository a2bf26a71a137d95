"""The one description of what is shown, shared by flags, the app and figures."""

from dataclasses import dataclass, replace
from typing import Literal

from estimation.core.errors import InputError
from estimation.core.options import check_choices
from estimation.inputs.layouts.regions import Regions, as_regions

Measure = Literal["level", "gap", "change", "gap-change"]
Level = Literal["county", "state", "nation"]
Outcome = Literal["life-expectancy", "working-age"]
Sex = Literal["female", "male", "both"]


@dataclass(frozen=True)
class View:
    """A field left as None takes the first choice that the data allow: the bundled run that has the rest, by
    county, for the latest period, all groups and both sexes; a change is from the earliest period.

    A gap is `group` less `versus`. A change is `period` less `since`, which may come from `since_run`.
    `regions` pools counties: it may be given as a file, a mapping of names to codes, "urban-rural" or "merged".
    The `working-age` outcome is the age-standardised death rate at 25-64. It is masked as life expectancy is.
    `show_implausible` gives, with their flags, the estimates that are otherwise withheld as probably wrong.
    """

    run: str | None = None
    measure: Measure = "level"
    level: Level | None = None
    period: str | None = None
    since: str | None = None
    since_run: str | None = None
    group: str | None = None
    versus: str = "white"
    sex: Sex | None = None
    age: int = 0
    state: str | None = None
    min_population: float = 1000
    max_width: float = 10
    regions: Regions | None = None
    rest_of_state: bool = False
    outcome: Outcome = "life-expectancy"
    show_implausible: bool = False

    def __post_init__(self) -> None:
        check_choices(self)
        if self.regions is not None:
            object.__setattr__(self, "regions", as_regions(self.regions))
            if self.level not in (None, "county"):
                raise InputError("Regions are made of counties.", f"Leave out --level {self.level}.")
        if not (self.min_population >= 0 and self.max_width > 0):
            raise InputError("A mask limit is out of range.", "Give a population of 0 or more, and a width above 0.")
        if self.outcome == "working-age" and self.age:
            raise InputError("The working-age death rate has no --age.", "Leave it out.")
        if (self.since or self.since_run) and not self.is_change:
            raise InputError(f"A {self.measure} has no earlier period.", "Add --measure change or gap-change.")

    @property
    def is_gap(self) -> bool:
        return self.measure in ("gap", "gap-change")

    @property
    def is_change(self) -> bool:
        return self.measure in ("change", "gap-change")

    @property
    def area_kind(self) -> str:
        return "region" if self.regions else str(self.level)

    def as_level(self) -> "View":
        return replace(self, measure="level", since=None, since_run=None)

    def as_life_expectancy(self) -> "View":
        return replace(self, outcome="life-expectancy")
