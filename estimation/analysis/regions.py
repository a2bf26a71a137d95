"""Which counties of a run each region pools."""

import pandas as pd

from estimation.core.errors import WARNING, InputError
from estimation.geography.areas import names
from estimation.inputs.layouts.regions import Regions, built_in


def members_of(
    regions: Regions, units: pd.Series, state: str | None, rest_of_state: bool
) -> tuple[dict[str, list[str]], list[str]]:
    """Each region's counties, within `state` if there is one; and notes on those that had to grow.

    `units` has the unit of each county with estimates. Counties that were estimated together cannot be parted: a
    user's region takes in the whole unit, and a built-in class only the units whose first county it has.
    """
    is_built_in, unit_of, members, notes = regions in built_in().values(), units.to_dict(), {}, []
    together: dict[str, list[str]] = {}
    for county, unit in unit_of.items():
        together.setdefault(unit, []).append(county)
    for name, given in regions:
        own = [code for code in given if code.startswith(state or "")]
        if is_built_in:
            own = [code for code in own if code in together]
        elif lacking := [names()[code] for code in own if code not in unit_of]:
            raise InputError(
                f"The region {name} includes {lacking[0]}, for which there is no estimate.",
                "Leave it out of the region, or choose a run that covers it.",
            )
        elif len(own) < len(given):
            name = f"{name} ({names()[str(state)]} part)"
        if whole := sorted({county for code in own for county in together[unit_of[code]]}):
            members[name] = whole
        if not is_built_in and (added := [names()[code] for code in whole if code not in own]):
            notes.append(f"{WARNING}{name} also takes in {'; '.join(added)}, which the run merges with its counties.")
    if not members:
        raise InputError(f"No region has a county in {names()[str(state)]}.", "Choose another state, or none.")
    taken = {code for own in members.values() for code in own}
    for code in sorted({code[:2] for code in taken} if rest_of_state else ()):
        if rest := [county for county in unit_of if county.startswith(code) and county not in taken]:
            members.setdefault(f"Rest of {names()[code]}", rest)
    return members, notes
