"""A run's life tables in the 22 columns of the US Mortality DataBase's county files (its protocol, appendix C)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.analysis.masks import mask_of
from estimation.analysis.queries import Answer, query
from estimation.analysis.resolve import Offer
from estimation.analysis.sides import years_lived_in
from estimation.analysis.withholding import unit_flags
from estimation.core.errors import InputError
from estimation.core.intervals import limits
from estimation.core.strata import STANDARD_AGES
from estimation.lifetables.table import life_table
from estimation.store.store import Store

_WITH_LIMITS = ("mx", "qx", "ex")
COLUMNS = [
    *["fips", "year", "age", "sex", "mx", "n", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex"],
    *(column for name in _WITH_LIMITS for column in (f"var_{name}", f"{name}_CI_lower", f"{name}_CI_upper")),
]


def usmdb_tables(store: Store, answer: Answer, state: str, sex: str) -> pd.DataFrame:
    """For the answer's run and group, in every period. A table that is masked at any age is left out."""
    run, tables = answer.runs[0], []
    if not run.info.rate_draws:
        raise InputError(
            f"The run {run.name} holds no draws of its rates, so they have no intervals.",
            "Refit the state with a model, and name that run.",
        )
    for period in run.info.periods:
        view = replace(answer.view.as_level().as_life_expectancy(), period=period, state=state, sex=sex, regions=None)  # type: ignore[arg-type]
        offer, units = Offer(run, str(view.level), period, str(view.group), sex), query(store, view).units
        own, stratum = sorted(set(units)), (period, str(view.group), sex)
        stored, drawn = run.rates(own, *stratum), run.rate_draws(own, *stratum)
        assert drawn is not None
        table = life_table(STANDARD_AGES, *(stored[name].to_numpy().reshape(len(own), -1) for name in ("mx", "ax")))
        draws = life_table(STANDARD_AGES, drawn, years_lived_in(offer, drawn))
        columns = table._asdict()
        for name in _WITH_LIMITS:
            values = np.moveaxis(getattr(draws, name), 0, -1)
            lower, upper = limits(values, columns[name])
            columns |= {
                f"var_{name}": values.var(axis=-1, ddof=1),
                f"{name}_CI_lower": lower.clip(0),
                f"{name}_CI_upper": upper,
            }
        rows = stored.assign(**{name: values.ravel() for name, values in columns.items()})
        # The run's own limits, which rest on all its draws and are those of the map.
        rows = rows.assign(ex_CI_lower=rows["lower"], ex_CI_upper=rows["upper"], year=period, sex=sex[0])
        rows["n"] = pd.array([*np.diff(STANDARD_AGES), None] * len(own), dtype="Int64")
        rows["flags"] = rows["area"].map(unit_flags(run, period, str(view.group), own))
        rows = rows[~(mask_of([rows], view) != "").groupby(rows["area"]).transform("any")]
        tables.append(pd.DataFrame({"fips": units.index, "area": units.to_numpy()}).merge(rows))
    return pd.concat(tables).sort_values(["fips", "year", "age"], ignore_index=True)[COLUMNS]
