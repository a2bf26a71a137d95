"""The two ways in which the engine declines to give an answer."""

from estimation.core.errors import InputError


class ModelError(ValueError):
    """A model that the engine cannot fit correctly as it is described. The fault is in code, and not in the counts."""


def unfittable() -> InputError:
    """Make the error for counts that leave a sound model with no finite answer."""
    return InputError(
        "The model cannot be fitted to these counts.",
        "Look them over with `life-atlas check`: populations far too small or too large are the usual cause.",
    )
