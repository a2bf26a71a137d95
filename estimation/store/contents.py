"""The table that `life-atlas runs` prints."""

from collections.abc import Iterable

import pandas as pd

from estimation.core.errors import some
from estimation.geography.areas import states
from estimation.store.files import StoredFile

_MOST_STATES_LISTED = 12
_MOST_PERIODS_LISTED = 3
_SETTINGS_LISTED = ("method", "preset", "rule", "draws")


def contents_table(files: Iterable[StoredFile]) -> pd.DataFrame:
    """Give each file a row. What does not apply to its kind of file is blank."""
    return pd.DataFrame([_row(file) for file in files])


def _row(file: StoredFile) -> dict[str, object]:
    settings = file.about.get("settings", {})
    return {
        "name": file.name,
        "kind": file.kind,
        "dataset": file.about.get("dataset", ""),
        "states": _listed_states(file.info.states),
        "periods": _listed_periods(file.info.periods),
        "groups": " ".join(file.info.groups),
        **{name: settings.get(name, "") for name in _SETTINGS_LISTED},
        "converged": file.about.get("converged", ""),
        "simulated": file.info.simulated,
        "bundled": file.bundled,
        "created": file.created[: len("2000-01-01T00:00:00")],
    }


def _listed_states(codes: tuple[str, ...]) -> str:
    if len(codes) == len(states()):
        return "all"
    postal_codes = [states()["postal"].get(code, code) for code in codes]
    return some(postal_codes, _MOST_STATES_LISTED).replace(",", "")


def _listed_periods(periods: tuple[str, ...]) -> str:
    if len(periods) <= _MOST_PERIODS_LISTED:
        return " ".join(periods)
    return f"{periods[0]} to {periods[-1]}"
