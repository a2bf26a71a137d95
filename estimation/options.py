"""The settings of a fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from estimation.errors import InputError, unknown_name
from estimation.geography.units import Merging
from estimation.lifetables.rules import Rule

Method = Literal["laplace", "nuts"]
Model = Literal["spatial"]
Preset = Literal["default", "published"]
DRAW_LIMITS = (20, 10_000)


def check_choices(settings: Any) -> None:
    """Refuse any field of a dataclass that is not among its Literal's values."""
    for name, hint in get_type_hints(type(settings)).items():
        literal = next((part for part in (hint, *get_args(hint)) if get_origin(part) is Literal), None)
        value = getattr(settings, name)
        if literal and value is not None and value not in get_args(literal):
            raise unknown_name(name, value, get_args(literal))


@dataclass(frozen=True)
class FitOptions:
    """`states` are postal abbreviations, names or codes; none means all that the dataset has."""

    states: tuple[str, ...] = ()
    model: Model = "spatial"
    method: Method = "laplace"
    preset: Preset = "default"
    rule: Rule = "graduated"
    draws: int = 1000
    seed: int = 0
    units: Merging = "changes"
    race_correction: bool = True
    ratios: Path | None = None

    def __post_init__(self) -> None:
        check_choices(self)
        if not DRAW_LIMITS[0] <= self.draws <= DRAW_LIMITS[1]:
            raise InputError(f"{self.draws:,} draws is out of range.", "Ask for {:,} to {:,}.".format(*DRAW_LIMITS))
        if self.ratios and not self.race_correction:
            raise InputError("A file of ratios is given, but the race correction is off.", "Drop one of the two.")
