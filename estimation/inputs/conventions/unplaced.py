"""Deaths of unknown county or sex, which belong to no population. A few are left out; more are refused."""

import pandas as pd

from estimation.core.errors import InputError
from estimation.core.notes import Note
from estimation.inputs.text.ages import UNKNOWN
from estimation.inputs.text.values import NOT_GIVEN

NOT_STATED = NOT_GIVEN | UNKNOWN | {"u", "refused", "declined", "not reported", "not specified", "undetermined"}
# Health departments and SEER*Stat give county 999 of a state to its residents of unknown county.
_UNKNOWN_COUNTY = r"(\d\d?)?999|.*\(\d\d999\)|(unknown|unassigned|unallocated)\b.*|county unknown"
_OTHER_SEXES = {"x", "other", "nonbinary", "non-binary", "intersex"}
_MOST_UNPLACED = 0.01


def placed(cells: dict[str, pd.Series], is_list: bool, file: str) -> tuple[dict[str, pd.Series], list[Note]]:
    """Drop the rows of unknown county or sex from each role's column. The note gives no count: it may be small."""
    # In a table of counts, a blank label may be a total or a merged cell, and is refused where it is read.
    not_stated = NOT_STATED if is_list else NOT_STATED - {""}
    unplaced = pd.Series(False, next(iter(cells.values())).index)
    if (county := cells.get("county_code", cells.get("county"))) is not None:
        labels = county.drop_duplicates()
        is_unknown = labels.str.lower().isin(not_stated) | labels.str.fullmatch(_UNKNOWN_COUNTY, case=False)
        unplaced |= county.isin(labels[is_unknown])
        if "county" in cells:
            unplaced |= (county == "") & cells["county"].str.fullmatch(_UNKNOWN_COUNTY, case=False)
    if "sex" in cells:
        unplaced |= cells["sex"].str.lower().isin(not_stated | _OTHER_SEXES)
    if not unplaced.any():
        return cells, []
    deaths = pd.Series(1, unplaced.index) if is_list else _shown_deaths(cells, unplaced.index)
    if unplaced.all() or deaths[unplaced].sum() > _MOST_UNPLACED * deaths.sum():
        raise InputError(
            f"Over {_MOST_UNPLACED:.0%} of the deaths have no sex or no county, and leaving them out would make "
            "life expectancy too high.",
            "Fill them in; or if it is sex that they lack, give both sexes together.",
            file,
            unplaced.idxmax(),
        )
    kept = {role: column[~unplaced] for role, column in cells.items()}
    if not is_list and "deaths" not in cells:
        return kept, []
    text = f"Deaths of unknown sex or county, at most {_MOST_UNPLACED:.0%} of all, are left out."
    return kept, [Note("unplaced-deaths", text)]


def _shown_deaths(cells: dict[str, pd.Series], lines: pd.Index) -> pd.Series:
    """Read the counts nearly enough to judge a share by. Those that are kept are read with care later."""
    digits = cells.get("deaths", pd.Series("", lines)).str.replace(r"[,. ](?=\d{3}\b)", "", regex=True)
    return pd.to_numeric(digits, errors="coerce").fillna(0)
