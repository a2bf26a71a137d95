"""Ten-year growth of the national population aged 85 and over, by group and sex."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.bundling.national_sources import bridged_populations
from estimation.core.strata import BOTH

_BRIDGED_RACES = {"white": "white", "black": "black", "american_indian": "aian", "api": "api"}
_SINGLE_RACES = {"asian_only": "asian", "nhopi_only": "nhpi", "multiracial": "multiracial"}
_DECADE = 10
_FIRST_YEAR = 1979


def build_growth(sources: Path, target: Path) -> None:
    """Write r(t) = [log P(t) − log P(t − 10)] / 10, where P is the number of people aged 85 and over."""
    bridged = bridged_populations(sources).query("age == 85")
    single = pd.read_csv(sources / "population/pop_singlerace_full.csv.gz").query("age == 85")
    people = pd.concat(
        [
            bridged.assign(group="all"),
            bridged.query("hispanic_origin == 'hispanic'").assign(group="latino"),
            _not_hispanic(bridged, _BRIDGED_RACES),
            _not_hispanic(single, _SINGLE_RACES),
        ]
    )
    people = pd.concat([people, people.assign(sex=BOTH)])
    log_people = np.log(people.pivot_table("pop", index="year", columns=["group", "sex"], aggfunc="sum"))
    growth = log_people.diff(_DECADE) / _DECADE
    # Series by origin start in 1990, so their first decade takes the growth of the whole of it.
    growth = growth.bfill(limit=_DECADE).loc[_FIRST_YEAR:]
    growth.unstack().dropna().round(4).rename("growth").to_csv(target)


def _not_hispanic(people: pd.DataFrame, group_of_race: dict[str, str]) -> pd.DataFrame:
    return people.assign(group=people["race"].map(group_of_race)).query("hispanic_origin == 'non_hispanic'")
