"""Runs that earlier releases bundled, and the way to the same view."""

from typing import NamedTuple

from estimation.core.errors import InputError

_SUCCESSOR = "atlas-counties"
_REMEDIES = {
    "atlas-counties-2019-2023": f"Use --run {_SUCCESSOR} --period 2019-2023.",
    "atlas-counties-1999-2010": f"Use --run {_SUCCESSOR} --period 1999-2010; "
    f"or for the earlier side of a change, --since-run {_SUCCESSOR} --since 1999-2010.",
    "atlas-california": f"Use --run {_SUCCESSOR} --state CA, with the same --period. Its latest year was 2016.",
}


class Successor(NamedTuple):
    """The `run` that took a retired one's place, with the `period` and `state` that the old one gave by default."""

    run: str
    period: str
    state: str | None = None


SUCCESSORS = {
    "atlas-counties-2019-2023": Successor(_SUCCESSOR, "2019-2023"),
    "atlas-counties-1999-2010": Successor(_SUCCESSOR, "1999-2010"),
    "atlas-california": Successor(_SUCCESSOR, "2016", "06"),
}


def why_retired(name: str) -> InputError | None:
    if name not in _REMEDIES:
        return None
    return InputError(f"The run {name} has been replaced by {_SUCCESSOR}, which has every year.", _REMEDIES[name])
