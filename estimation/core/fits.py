"""What a run keeps of each model that it fitted, and the key that says which model that was."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from estimation.core.diagnostics import Diagnostics, Hyperparameters, NutsDiagnostics
from estimation.core.options import Preset

_KEY = re.compile(
    r"(?P<preset>\w+) (?P<kind>joint |yearly )?model by (?P<level>\w+); (?P<groups>[^;]+); (?P<sexes>[^;]+); "
    r"(?P<periods>\d+) periods; (?P<ages>\d+) ages, (?P<first_age>with|without) rows for the first"
)


@dataclass(frozen=True)
class ModelKey:
    """All that decides a model's hyperparameters. A state's fit takes priors from a national one with an equal key.

    Attributes
    ----------
    preset
        Which set of terms the model has.
    is_joint
        Whether it is the joint model, and not the spatial one.
    level
        Whether its areas are counties or states.
    groups, sexes
        Those that were fitted together.
    periods, age_bands
        How many there are.
    has_first_age
        Whether any area has a count for the youngest band. Exports of recent years have no county infants.
    is_yearly
        Whether it is a stage of the yearly model, whose hyperparameters mean the same for any number of periods.
    """

    preset: Preset
    is_joint: bool
    level: str
    groups: tuple[str, ...]
    sexes: tuple[str, ...]
    periods: int
    age_bands: int
    has_first_age: bool
    is_yearly: bool = False

    def __str__(self) -> str:
        """Spell the key as a run's file does."""
        model = "joint model" if self.is_joint else "yearly model" if self.is_yearly else "model"
        first_age = "with" if self.has_first_age else "without"
        return (
            f"{self.preset} {model} by {self.level}; {' '.join(self.groups)}; {' '.join(self.sexes)}; "
            f"{self.periods} periods; {self.age_bands} ages, {first_age} rows for the first"
        )

    @classmethod
    def parse(cls, text: str) -> "ModelKey":
        """Read a key as a run's file spells it."""
        if not (parts := _KEY.fullmatch(text)):
            raise ValueError(f"'{text}' is not the key of a model")
        return cls(
            preset=cast(Preset, parts["preset"]),
            is_joint=parts["kind"] == "joint ",
            is_yearly=parts["kind"] == "yearly ",
            level=parts["level"],
            groups=tuple(parts["groups"].split()),
            sexes=tuple(parts["sexes"].split()),
            periods=int(parts["periods"]),
            age_bands=int(parts["ages"]),
            has_first_age=parts["first_age"] == "with",
        )


@dataclass(frozen=True)
class LatentFit:
    """One fit of a model made of terms. A later fit of one state centers its priors on a national one.

    Attributes
    ----------
    hyperparameters
        Their posterior mode, or under NUTS their mean.
    slopes
        The posterior mean of each term that multiplies covariates, as nested lists in the shape of its coefficients.
    """

    hyperparameters: Hyperparameters
    slopes: Mapping[str, Any]
    diagnostics: Diagnostics


@dataclass(frozen=True)
class FitByState:
    """The spatial model sampled by NUTS one state at a time. `diagnostics` are the worst of the states'."""

    by_state: Mapping[str, LatentFit]
    diagnostics: NutsDiagnostics


@dataclass(frozen=True)
class JointStateFit:
    """The joint model in one state.

    Attributes
    ----------
    subpopulations
        The groups, or else the sexes, that were fitted together.
    coefficients
        The state's coefficients, as nested lists: (lower, median and upper; period; component; subpopulation).
    correlations
        The same for the correlation within each pair of subpopulations, or None if the model has none.
    """

    subpopulations: tuple[str, ...]
    coefficients: list[Any]
    correlations: list[Any] | None
    diagnostics: NutsDiagnostics


@dataclass(frozen=True)
class JointFit:
    """The joint model, which is always fitted one state at a time. `diagnostics` are the worst of the states'."""

    states: Mapping[str, JointStateFit]
    diagnostics: NutsDiagnostics


Fit = LatentFit | FitByState | JointFit
