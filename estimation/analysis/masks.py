"""The one mask rule (Dwyer-Lindgren et al. 2022, appendix 3.4), and what is withheld as implausible."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.analysis.view import View
from estimation.core.flags import is_implausible
from estimation.geography.areas import states, urban_classes

IMPLAUSIBLE = "implausible"
FEW_DEATHS = "few-deaths"
REASONS = ("population", "uncertainty", "both", FEW_DEATHS, IMPLAUSIBLE)
# A smaller number of deaths, though modeled, could be taken for a suppressed count. No setting lifts this.
FEWEST_DEATHS = 10


class Hidden(NamedTuple):
    """Of the `areas` that are hidden, `implausible` are so for that reason alone."""

    areas: int
    share_of_areas: float
    share_of_people: float
    implausible: int


def mask_of(sides: list[pd.DataFrame], view: View) -> pd.Series:
    """Give each row one of REASONS, or nothing if it is shown. A difference is masked if either of its sides is."""
    outcome = view.quantity

    def of_sides(name: str) -> np.ndarray:
        return np.array([side[name].to_numpy() for side in sides])

    widest = of_sides("estimate") * view.max_relative_width / 100 if outcome.masked_by == "share" else view.max_width
    small = (of_sides("births" if outcome.births else "population") < view.min_population).any(axis=0)
    # Written so that an interval that is not a number is masked too.
    wide = ~(of_sides("upper") - of_sides("lower") <= widest).all(axis=0)
    few = (of_sides("estimate") < FEWEST_DEATHS).any(axis=0) if outcome.is_count else False
    withheld = np.any([is_implausible(side).to_numpy() for side in sides], axis=0) & (not view.show_implausible)
    reasons = {"both": small & wide, "population": small, "uncertainty": wide, FEW_DEATHS: few, IMPLAUSIBLE: withheld}
    return pd.Series(np.select(list(reasons.values()), list(reasons), ""), index=sides[0].index, dtype=str)


def people_once(rows: pd.DataFrame, units: pd.Series) -> pd.Series:
    """Count a merged unit's people in its first row alone, though each of its counties counts as an area."""
    return rows["population"].where(~units.duplicated().to_numpy(), 0)


def hidden_by(table: pd.DataFrame, units: pd.Series) -> Hidden:
    masked = table["mask"] != ""
    people = people_once(table, units)
    return Hidden(
        areas=int(masked.sum()),
        share_of_areas=float(masked.mean()),
        share_of_people=float(people[masked].sum() / max(people.sum(), 1e-9)),
        implausible=int((table["mask"] == IMPLAUSIBLE).sum()),
    )


def hidden_by_class(table: pd.DataFrame, units: pd.Series) -> pd.DataFrame:
    """Make the paper's table 3.4 from a table of counties: by census region, then by urban class."""
    table = table.set_index("area")
    people = people_once(table, units)
    counts = pd.DataFrame(
        {
            "counties": 1,
            "population": table["mask"].isin(["population", "both", FEW_DEATHS]),
            "uncertainty": table["mask"].isin(["uncertainty", "both"]),
            "implausible": table["mask"] == IMPLAUSIBLE,
            "either": table["mask"] != "",
            "people": people,
            "people_masked": people.where(table["mask"] != "", 0),
        }
    )
    regions = states()["region"][table.index.str[:2]].to_numpy()
    classes = [counts.groupby(regions).sum(), counts.groupby(urban_classes()[table.index]).sum()]
    sums = pd.concat([part.set_axis(part.index.astype(str)) for part in classes])
    share = sums["people_masked"] / sums["people"].clip(lower=1e-9)
    return sums.drop(columns=["people", "people_masked"]).assign(share_of_people=share)
