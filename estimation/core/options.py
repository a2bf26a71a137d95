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
    """The model and the settings of a fit. Each is checked at once, and a bad one raises `InputError`.

    Attributes
    ----------
    states
        Postal abbreviations, names or codes. With none, all that the dataset has are fitted.
    model
        ``spatial`` borrows from neighbors and covariates, ``joint`` from the state, and ``direct`` not at all.
    method
        ``laplace`` takes seconds; ``nuts`` is exact, and takes minutes a state. The joint model always takes ``nuts``.
    preset
        ``published`` is the spatial model of Dwyer-Lindgren et al. (2022); ``usmdb`` is the joint model of the
        US Mortality DataBase.
    rule
        The life table. By default ``graduated``; or with ``usmdb``, ``chiang``, as in that database.
    draws, seed
        How many draws the intervals rest on. The same seed and counts give the same result.
    units
        ``changes`` merges the counties whose boundaries changed; ``lancet`` takes that paper's 3,110 units.
    race_correction, ratios
        Whether to correct for race and origin misreported at death, and a file of ratios by place to do it with.
    covariates
        Those that the spatial model uses.
    smoothing
        Divides the spread between areas that the data suggest. Any value but 1 spoils the intervals' coverage.
    years
        Keeps only the periods inside a span, such as ``"2010-2019"``.
    merge
        A file of counties to estimate together.

    Examples
    --------
    >>> options = FitOptions(states=("OH", "PA"), model="joint", preset="usmdb")
    >>> options.method, options.rule
    ('nuts', 'chiang')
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
