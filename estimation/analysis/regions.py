"""Which counties of a run each region pools."""

import pandas as pd

from estimation.errors import InputError
from estimation.geography.areas import names
from estimation.inputs.regions import URBAN_RURAL, Regions, as_regions


def members_of(regions: Regions, units: pd.Series, state: str | None, rest_of_state: bool) -> dict[str, list[str]]:
    """Each region's counties, within `state` if there is one. `units` has the unit of each county with estimates."""
    built_in, members = regions == as_regions(URBAN_RURAL), {}
    for name, given in regions:
        own = [code for code in given if code.startswith(state or "") and (code in units.index or not built_in)]
        if lacking := [names()[code] for code in own if code not in units.index]:
            raise InputError(
                f"The region {name} includes {lacking[0]}, for which there is no estimate.",
                "Leave it out of the region, or choose a run that covers it.",
            )
        if own:
            # Counties that were estimated together cannot be parted.
            members[name] = units.index[units.isin(units[own])].tolist()
    if not members:
        raise InputError(f"No region has a county in {names()[str(state)]}.", "Choose another state, or none.")
    taken = {code for own in members.values() for code in own}
    for code in sorted({code[:2] for code in taken} if rest_of_state else ()):
        if rest := [county for county in units.index if county.startswith(code) and county not in taken]:
            members.setdefault(f"Rest of {names()[code]}", rest)
    return members
