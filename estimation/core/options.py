"""The settings of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from estimation.core.errors import InputError, unknown_name

Merging = Literal["changes", "lancet"]
Rule = Literal["graduated", "chiang"]
Method = Literal["laplace", "nuts"]
Model = Literal["spatial", "joint", "direct"]
Preset = Literal["default", "published", "usmdb"]
_PRESETS = {"spatial": ("default", "published"), "joint": ("default", "usmdb"), "direct": ("default",)}
DRAW_LIMITS = (20, 10_000)
SMOOTHING_LIMITS = (0.1, 10)
GROUP_COVARIATES = ("bachelors", "poverty", "foreign_born")
COVARIATES = (*GROUP_COVARIATES, "income", "density")


_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def check_choices(settings: Any) -> None:
    """Refuse any field of a dataclass that is not among its Literal's values."""
    for name, hint in _hints(type(settings)).items():
        literal = next((part for part in (hint, *get_args(hint)) if get_origin(part) is Literal), None)
        value = getattr(settings, name)
        if literal and value is not None and value not in get_args(literal):
            raise unknown_name(name, value, get_args(literal))


@dataclass(frozen=True)
class FitOptions:
    """`states` are postal abbreviations, names or codes; none means all that the dataset has.

    `smoothing` divides the spread between areas that the data suggest. `years` keeps the periods inside a span.
    `merge` is a file of counties to estimate together. The joint model is always sampled by NUTS.
    With no `rule`, the `usmdb` preset takes Chiang's life table, as that database does, and the others `graduated`.
    """

    states: tuple[str, ...] = ()
    model: Model = "spatial"
    method: Method = "laplace"
    preset: Preset = "default"
    rule: Rule = None  # type: ignore[assignment]  # Filled in from the preset.
    draws: int = 1000
    seed: int = 0
    units: Merging = "changes"
    race_correction: bool = True
    ratios: Path | None = None
    covariates: tuple[str, ...] = COVARIATES
    smoothing: float = 1
    years: str | None = None
    merge: Path | None = None

    def __post_init__(self) -> None:
        check_choices(self)
        if not DRAW_LIMITS[0] <= self.draws <= DRAW_LIMITS[1]:
            raise InputError(f"{self.draws:,} draws is out of range.", "Ask for {:,} to {:,}.".format(*DRAW_LIMITS))
        if not SMOOTHING_LIMITS[0] <= self.smoothing <= SMOOTHING_LIMITS[1]:
            raise InputError(
                f"A smoothing of {self.smoothing:g} is out of range.", "Ask for {} to {}.".format(*SMOOTHING_LIMITS)
            )
        for name in set(self.covariates) - set(COVARIATES):
            raise unknown_name("covariate", name, COVARIATES)
        if self.preset not in _PRESETS[self.model]:
            raise InputError(
                f"The {self.model} model has no preset {self.preset}.",
                f"Choose from: {', '.join(_PRESETS[self.model])}.",
            )
        if self.model != "spatial" and (self.smoothing != 1 or set(self.covariates) != set(COVARIATES)):
            raise InputError(f"The {self.model} model has no covariates or smoothing to set.", "Leave them out.")
        if self.model == "direct" and (self.method == "nuts" or self.ratios):
            raise InputError("A direct table is neither sampled nor corrected.", "Leave out --method and --ratios.")
        if self.rule is None:
            object.__setattr__(self, "rule", "chiang" if self.preset == "usmdb" else "graduated")
        if self.model == "joint":
            object.__setattr__(self, "method", "nuts")
        if self.ratios and not self.race_correction:
            raise InputError("A file of ratios is given, but the race correction is off.", "Drop one of the two.")
