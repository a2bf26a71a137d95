"""The settings of a validation."""

from dataclasses import dataclass
from typing import Literal, get_args

from estimation.core.errors import InputError, unknown_name
from estimation.core.options import DRAW_LIMITS

Variant = Literal["default", "published", "no-covariates"]
Study = Literal["shrink", "checks", "effects", "sensitivity", "holdout"]
PAPERS_SIZES = (10, 100, 1_000, 3_000, 5_000, 10_000, 25_000, 100_000)
_LARGEST_SIZE, _MOST_REPEATS = 10_000_000, 100


@dataclass(frozen=True)
class ValidationOptions:
    """`sizes` are people a year. The sensitivity and hold-out studies are made state by state, in `local_states`;
    with none named, in the papers' own choices if the dataset has them, else in its first state."""

    states: tuple[str, ...] = ()
    studies: tuple[Study, ...] = ("shrink", "checks", "effects")
    models: tuple[Variant, ...] = get_args(Variant)
    sizes: tuple[int, ...] = PAPERS_SIZES
    repeats: int = 5
    draws: int = 200
    seed: int = 0
    local_states: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for kind, given, known in [("study", self.studies, get_args(Study)), ("model", self.models, get_args(Variant))]:
            for name in set(given) - set(known) if given else [""]:
                raise unknown_name(kind, name, known)
        ranges = {
            "size": (self.sizes or [0], 1, _LARGEST_SIZE),
            "number of repeats": ([self.repeats], 1, _MOST_REPEATS),
        }
        for what, (values, low, high) in (ranges | {"number of draws": ([self.draws], *DRAW_LIMITS)}).items():
            if not all(low <= value <= high for value in values):
                raise InputError(f"A {what} is out of range.", f"Ask for {low:,} to {high:,}.")
