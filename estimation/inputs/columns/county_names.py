"""Counties' names into codes, only where a name can mean one county."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from estimation.geography.areas import counties, state_spellings
from estimation.inputs.text.columns import plain

_KIND = re.compile(r" (county|parish|city and borough|borough|census area|municipality|city)$", re.IGNORECASE)
Named = tuple[str, str]
"""A county's name, and its state's code or ''."""


def _key(name: str) -> str:
    words = re.sub(r" co\.?$", " county", re.sub(r"\bsaint(e?)\b", r"st\1", name.lower()))
    return plain(unicodedata.normalize("NFKD", words))


@cache
def _codes() -> tuple[dict[str, set[str]], dict[str, set[str]]]:
    """Index the counties' codes by whole name, and by name without 'County' or the like."""
    whole: dict[str, set[str]] = {}
    bare: dict[str, set[str]] = {}
    for code, label in counties()["name"].items():
        name = label.rpartition(",")[0]
        whole.setdefault(_key(name), set()).add(code)
        bare.setdefault(_key(_KIND.sub("", name)), set()).add(code)
    return whole, bare


def _candidates(name: str, state: str, codes: dict[str, set[str]]) -> set[str]:
    before, comma, after = name.rpartition(",")
    if comma and (named_state := state_spellings().get(after.strip().lower())):
        name = before.strip()
        state = named_state
    return {code for code in codes.get(_key(name), ()) if code.startswith(state)}


def could_name(name: str, code: str) -> bool:
    """Say whether this is the county's name, with or without its state and 'County' or the like."""
    return any(code in _candidates(name, "", codes) for codes in _codes())


def match_counties(labels: Iterable[Named], bare_names: bool) -> dict[Named, list[str]]:
    """Find the counties that each label could mean. Without `bare_names`, 'Houston' may be a city, and means none.

    Labels that only one state has all of are that state's. Beside 'Baltimore city', 'Baltimore' is the county.
    """
    whole, bare = _codes()
    found = {label: _candidates(*label, whole) for label in labels}
    taken = set().union(*found.values())
    if bare_names:
        found = {label: codes or _candidates(*label, bare) - taken for label, codes in found.items()}
    states = [{code[:2] for code in codes} for codes in found.values() if codes]
    # Two or three names can share a state by chance, and yet be from several.
    if len(states) > 3 and len(shared := set.intersection(*states)) == 1:
        found = {label: {code for code in codes if code[:2] in shared} for label, codes in found.items()}
    return {label: sorted(codes) for label, codes in found.items()}
