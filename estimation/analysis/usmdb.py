"""A run's life tables in the 22 columns of the US Mortality DataBase's county files (its protocol, appendix C)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.analysis.masks import mask_of
from estimation.analysis.mortality import read_mortality
from estimation.analysis.queries import Answer, query
from estimation.analysis.view import View
from estimation.analysis.withholding import unit_flags
from estimation.core.errors import InputError
from estimation.core.intervals import credible_interval
from estimation.core.strata import STANDARD_AGES
from estimation.lifetables.table import life_table
from estimation.store.runs import Run, Stratum
from estimation.store.store import Store

_WITH_INTERVALS = ("mx", "qx", "ex")
COLUMNS = [
    *["fips", "year", "age", "sex", "mx", "n", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex"],
    *(column for name in _WITH_INTERVALS for column in (f"var_{name}", f"{name}_CI_lower", f"{name}_CI_upper")),
]


def usmdb_tables(store: Store, answer: Answer, state: str, sex: str) -> pd.DataFrame:
    """Give the life tables of the answer's run and group, in every period. One masked at any age is left out."""
    run = answer.runs[0]
    if not run.info.rate_draws:
        raise InputError(
            f"The run {run.name} holds no draws of its rates, so they have no intervals.",
            "Refit the state with a model, and name that run.",
        )
    level = replace(answer.view.as_level().as_life_expectancy(), state=state, sex=sex, regions=None)
    tables = []
    for period in run.info.periods:
        view = replace(level, period=period)
        units = query(store, view).units
        rows = _tables_by_unit(run, view, sorted(set(units)))
        tables.append(pd.DataFrame({"fips": units.index, "area": units.to_numpy()}).merge(rows))
    return pd.concat(tables).sort_values(["fips", "year", "age"], ignore_index=True)[COLUMNS]


def _tables_by_unit(run: Run, view: View, units: list[str]) -> pd.DataFrame:
    stratum = Stratum(str(view.period), str(view.group), str(view.sex))
    stored = run.rates(units, *stratum)
    mx = stored["mx"].to_numpy().reshape(len(units), -1)
    ax = stored["ax"].to_numpy().reshape(len(units), -1)
    columns = life_table(STANDARD_AGES, mx, ax)._asdict()
    drawn = read_mortality(run, stratum, [[unit] for unit in units]).life_table()
    for name in _WITH_INTERVALS:
        draws = np.moveaxis(getattr(drawn, name)[1:], 0, -1)
        lower, upper = credible_interval(draws, columns[name])
        columns[f"var_{name}"] = draws.var(axis=-1, ddof=1)
        columns[f"{name}_CI_lower"] = lower.clip(0)
        columns[f"{name}_CI_upper"] = upper
    rows = stored.assign(**{name: values.ravel() for name, values in columns.items()})
    # The run's own interval, which rests on all its draws and is that of the map.
    rows = rows.assign(ex_CI_lower=rows["lower"], ex_CI_upper=rows["upper"], year=stratum.period, sex=stratum.sex[0])
    rows["n"] = pd.array([*np.diff(STANDARD_AGES), None] * len(units), dtype="Int64")
    rows["flags"] = rows["area"].map(unit_flags(run, stratum.period, stratum.group, units))
    is_masked = (mask_of([rows], view) != "").groupby(rows["area"]).transform("any")
    return rows[~is_masked]
