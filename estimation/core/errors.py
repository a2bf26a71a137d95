"""The one exception that users are meant to see, and helpers for its wording."""

import difflib
import os
from collections.abc import Iterable

WARNING = "Warning: "
"""A note that starts with this goes with every table and figure of its run."""


class InputError(ValueError):
    """Input that Life Atlas refuses. The message says where, why, and what to do."""

    def __init__(self, cause: str, remedy: str, file: str = "", line: int = 0) -> None:
        self.cause, self.remedy, self.file, self.line = cause, remedy, file, line
        super().__init__(f"{place(file, line)}: {cause} {remedy}" if file else f"{cause} {remedy}")

    def __reduce__(self) -> tuple:
        """So that one raised on a cluster's worker arrives whole."""
        return InputError, (self.cause, self.remedy, self.file, self.line)

    def within(self, folder: str) -> "InputError":
        """With files named as they are in the folder."""
        cause, remedy, file = (without_folder(text, folder) for text in (self.cause, self.remedy, self.file))
        return InputError(cause, remedy, file, self.line)


def without_folder(text: str, folder: str) -> str:
    return text.replace(folder + os.sep, "")


def place(file: str, line: int) -> str:
    return f"{file}, line {line}" if line else file


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few distinct items, and how many more there are."""
    distinct = [str(item) for item in dict.fromkeys(items)]
    rest = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest


def shortened(text: str) -> str:
    return text if len(text) <= 70 else text[:67] + "..."


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    choices = [str(choice) for choice in known]
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    hint = f"Did you mean {nearest[0]}? " if nearest and len(choices) > 1 else ""
    remedy = f"{hint}Choose from: {some(choices, 20)}." if choices else "There is none yet."
    return InputError(f"There is no {kind} '{name}'.", remedy)
