"""Which counties of a run each region pools."""

import pandas as pd

from estimation.errors import InputError
from estimation.geography.areas import names
from estimation.inputs.regions import Regions, built_in


def members_of(regions: Regions, units: pd.Series, state: str | None, rest_of_state: bool) -> dict[str, list[str]]:
    """Each region's counties, within `state` if there is one. `units` has the unit of each county with estimates."""
    partly, members, unit_of = regions in built_in().values(), {}, units.to_dict()
    together: dict[str, list[str]] = {}
    for county, unit in unit_of.items():
        together.setdefault(unit, []).append(county)
    for name, given in regions:
        own = [code for code in given if code.startswith(state or "") and (code in unit_of or not partly)]
        if lacking := [names()[code] for code in own if code not in unit_of]:
            raise InputError(
                f"The region {name} includes {lacking[0]}, for which there is no estimate.",
                "Leave it out of the region, or choose a run that covers it.",
            )
        if own:
            # Counties that were estimated together cannot be parted.
            members[name] = sorted({county for code in own for county in together[unit_of[code]]})
    if not members:
        raise InputError(f"No region has a county in {names()[str(state)]}.", "Choose another state, or none.")
    taken = {code for own in members.values() for code in own}
    for code in sorted({code[:2] for code in taken} if rest_of_state else ()):
        if rest := [county for county in units.index if county.startswith(code) and county not in taken]:
            members.setdefault(f"Rest of {names()[code]}", rest)
    return members
