"""The one mask rule (Dwyer-Lindgren et al. 2022, appendix 3.4), and what is withheld as implausible."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.analysis.view import View
from estimation.core.flags import is_implausible
from estimation.geography.areas import states, urban_classes

IMPLAUSIBLE = "implausible"
REASONS = ("population", "uncertainty", "both", IMPLAUSIBLE)


class Hidden(NamedTuple):
    """Of the `areas` that are hidden, `implausible` are so for that reason alone."""

    areas: int
    share_of_areas: float
    share_of_people: float
    implausible: int


def mask_of(sides: list[pd.DataFrame], view: View) -> pd.Series:
    """'' or one of REASONS for each row. A difference is masked if either of its sides is."""
    small = np.any([side["population"] < view.min_population for side in sides], axis=0)
    # Written so that an interval that is not a number is masked too.
    wide = np.any([~(side["upper"] - side["lower"] <= view.max_width) for side in sides], axis=0)
    withheld = np.any([is_implausible(side) for side in sides], axis=0) & (not view.show_implausible)
    reasons = np.select([small & wide, small, wide, withheld], ["both", "population", "uncertainty", IMPLAUSIBLE], "")
    return pd.Series(reasons, index=sides[0].index, dtype=str)


def hidden_by(table: pd.DataFrame, units: pd.Series) -> Hidden:
    """The counties of a merged unit each count as an area, but its people count once."""
    masked, people = table["mask"] != "", table["population"].where(~units.duplicated().to_numpy(), 0)
    share_of_people = float(people[masked].sum() / max(people.sum(), 1e-9))
    return Hidden(int(masked.sum()), float(masked.mean()), share_of_people, int((table["mask"] == IMPLAUSIBLE).sum()))


def hidden_by_class(table: pd.DataFrame, units: pd.Series) -> pd.DataFrame:
    """The paper's table 3.4 for a table of counties: by census region, then by urban class."""
    table = table.set_index("area")
    people = table["population"].where(~units.duplicated(), 0)
    counts = pd.DataFrame(
        {
            "counties": 1,
            "population": table["mask"].isin(["population", "both"]),
            "uncertainty": table["mask"].isin(["uncertainty", "both"]),
            "implausible": table["mask"] == IMPLAUSIBLE,
            "either": table["mask"] != "",
            "people": people,
            "people_masked": people.where(table["mask"] != "", 0),
        }
    )
    regions = states()["region"][table.index.str[:2]].to_numpy()
    classes = [counts.groupby(regions).sum(), counts.groupby(urban_classes()[table.index]).sum()]
    sums = pd.concat([own.set_axis(own.index.astype(str)) for own in classes])
    return sums.assign(share_of_people=sums.pop("people_masked") / sums.pop("people").clip(lower=1e-9))
