"""Ten-year growth of the national population aged 85 and over, by group and sex."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.strata import BOTH

_BRIDGED = {"white": "white", "black": "black", "american_indian": "aian", "api": "api"}
_SINGLE = {"asian_only": "asian", "nhopi_only": "nhpi", "multiracial": "multiracial"}


def build_growth(sources: Path, target: Path) -> None:
    bridged = pd.read_csv(sources / "population/pop_bridged.csv.gz").query("age == 85")
    single = pd.read_csv(sources / "population/pop_singlerace_full.csv.gz").query("age == 85")
    people = pd.concat(
        [
            bridged.assign(group="all"),
            bridged.query("hispanic_origin == 'hispanic'").assign(group="latino"),
            *(
                table.assign(group=table["race"].map(groups)).query("hispanic_origin == 'non_hispanic'")
                for table, groups in [(bridged, _BRIDGED), (single, _SINGLE)]
            ),
        ]
    )
    people = pd.concat([people, people.assign(sex=BOTH)])
    logs = np.log(people.pivot_table("pop", "year", ["group", "sex"], aggfunc="sum"))
    # Series by origin start in 1990, so their first decade takes the growth of the whole of it.
    growth = (logs.diff(10) / 10).bfill(limit=10).loc[1979:]
    growth.unstack().dropna().round(4).rename("growth").to_csv(target)
