"""The joint model's curves: right singular vectors of state log death rates (Dharamshi et al., section 3.1)."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.strata import STANDARD_AGES

_CURVES = 4
_OPEN_AGE = STANDARD_AGES[-1]


def build_components(sources: Path, target: Path) -> None:
    """Write the first rows of Vᵀ in log m = U Σ Vᵀ, where m has a row for each state, sex and year, by age."""
    rates = _state_rates(sources)
    log_rates = np.log(rates[(rates > 0).all(axis=1)])
    curves = np.linalg.svd(log_rates, full_matrices=False).Vh[:_CURVES]
    # A singular vector's sign is arbitrary. Here each is negative for infants, as a log rate is.
    curves *= -np.sign(curves[:, :1])
    names = [f"curve_{number}" for number in range(1, _CURVES + 1)]
    pd.DataFrame(curves.T.round(5), index=rates.columns, columns=names).to_csv(target)


def _state_rates(sources: Path) -> pd.DataFrame:
    """Read the US Mortality DataBase's tables. They go on past our open band, whose rate is therefore l / T."""
    tables = pd.read_csv(sources / "published/usmdb_state_lifetables_5x1.csv.gz").query("Sex != 'b'")
    tables["age"] = tables["Age"].str.extract(r"(\d+)", expand=False).astype(int)
    tables = tables[tables["age"] <= _OPEN_AGE]
    tables["mx"] = tables["mx"].where(tables["age"] < _OPEN_AGE, tables["lx"] / tables["Tx"])
    return tables.pivot(index=["PopName", "Sex", "Year"], columns="age", values="mx")
