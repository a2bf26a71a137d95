"""The joint model's curves: right singular vectors of state log death rates (Dharamshi et al., section 3.1)."""

from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.strata import STANDARD_AGES

_KEPT = 4


def build_components(sources: Path, target: Path) -> None:
    tables = pd.read_csv(sources / "published/usmdb_state_lifetables_5x1.csv.gz").query("Sex != 'b'")
    tables = tables.assign(age=tables["Age"].str.extract(r"(\d+)", expand=False).astype(int))
    tables = tables[tables["age"] <= STANDARD_AGES[-1]]
    rates = tables["mx"].where(tables["age"] < STANDARD_AGES[-1], tables["lx"] / tables["Tx"])
    schedules = tables.assign(mx=rates).pivot(index=["PopName", "Sex", "Year"], columns="age", values="mx")
    curves = np.linalg.svd(np.log(schedules[(schedules > 0).all(axis=1)]), full_matrices=False)[2][:_KEPT]
    # A singular vector's sign is arbitrary. Here each is negative for infants, as a log rate is.
    curves *= -np.sign(curves[:, :1])
    pd.DataFrame(curves.T.round(5), schedules.columns, [f"curve_{n + 1}" for n in range(_KEPT)]).to_csv(target)
