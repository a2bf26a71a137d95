"""The one exception that users are meant to see, and helpers for its wording."""

import difflib
import os
from collections.abc import Iterable


class InputError(ValueError):
    """Input that Life Atlas refuses. The message says where, why, and what to do.

    Attributes
    ----------
    cause, remedy
        What is wrong, and what to do about it, as whole sentences.
    file, line
        Where, if it is in a file; otherwise empty and 0.

    Examples
    --------
    >>> from estimation import FitOptions, InputError
    >>> try:
    ...     FitOptions(draws=5)
    ... except InputError as error:
    ...     print(error.remedy)
    Ask for 20 to 10,000.
    """

    def __init__(self, cause: str, remedy: str, file: str = "", line: int = 0) -> None:
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line
        super().__init__(f"{place(file, line)}: {cause} {remedy}" if file else f"{cause} {remedy}")

    def __reduce__(self) -> tuple:
        """So that one raised on a cluster's worker arrives whole."""
        return InputError, (self.cause, self.remedy, self.file, self.line)

    def within(self, folder: str) -> "InputError":
        """Name its files as they are in the folder, so that a visitor sees none of the server's paths."""
        cause = without_folder(self.cause, folder)
        remedy = without_folder(self.remedy, folder)
        return InputError(cause, remedy, without_folder(self.file, folder), self.line)


def without_folder(text: str, folder: str) -> str:
    return text.replace(folder + os.sep, "")


def place(file: str, line: int) -> str:
    return f"{file}, line {line}" if line else file


def some(items: Iterable[object], most: int = 5) -> str:
    """List the first few distinct items, and say how many more there are."""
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
