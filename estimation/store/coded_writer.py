"""Writes the tables of a yearly run that keeps its draws as coefficients."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from estimation.core.intervals import credible_interval
from estimation.core.strata import SEXES, STANDARD_AGES, Period
from estimation.store.coded_layout import ALL_SEXES, ENDS, SHARED, WORKING_AGE, Quantity, column, views
from estimation.store.info import RunContents
from estimation.store.packing import STEPS_PER_LOG_PEOPLE, Packed, in_16_bits, log_steps, rounded_columns, rounded_draws
from estimation.store.rate_code import RateCode, StateCode
from estimation.store.row_writer import LONGEST_LIFE, insert

_DIMS = ("area", "group", "sex", "age")
_HIGHEST_WORKING_AGE_RATE = 999_999
# A large county's coefficients are each unsure, but their sum is not. So a step is also kept under this share of the
# standard error that the coefficient would have if all the others were known, and every death were on record.
_STEP_IN_STANDARD_ERRORS = 0.1


class _FirstDraw(NamedTuple):
    """The (unit, group, sex, age) values of a state's units in one year, against which its code is checked."""

    rates: np.ndarray
    person_years: np.ndarray


class CodedWriter:
    """Gathers the rows of `stored_strata`, which are few enough to hold, and fills `code`."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, contents: RunContents) -> None:
        if contents.sexes != ALL_SEXES:
            raise ValueError("A coded run needs both sexes apart.")
        self._connection = connection
        self._contents = contents
        self._strata: list[pd.DataFrame] = []
        self._numbers: dict[str, list[np.ndarray]] = defaultdict(list)
        self._awaiting_code: dict[str, dict[Period, _FirstDraw]] = defaultdict(dict)
        connection.execute(
            "CREATE TABLE code (state VARCHAR, name VARCHAR, dtype VARCHAR, shape BIGINT[], content BLOB)"
        )

    def add(self, period: Period, summary: xr.Dataset, rates: xr.DataArray, strata: pd.DataFrame) -> None:
        areas = summary["area"].values.tolist()
        keys = pd.MultiIndex.from_product([areas, summary["group"].values.tolist()], names=_DIMS[:2])
        self._strata.append(strata.reindex(keys).reset_index().assign(period=str(period)))
        values = {name: summary[name].transpose(*_DIMS).to_numpy() for name in ("mx", "ax", "person_years", *ENDS)}
        people = values["person_years"][:, :, : len(SEXES)]
        self._keep("mx", in_16_bits(log_steps(values["mx"][:, :, : len(SEXES)])), STANDARD_AGES)
        self._keep("ax", in_16_bits(values["ax"] * 1000), STANDARD_AGES)
        self._keep("person_years", in_16_bits(np.log1p(people) * STEPS_PER_LOG_PEOPLE), STANDARD_AGES)
        limit_ages = self._contents.limit_ages
        estimate = summary["working_age"].to_numpy()
        working_age = estimate, *credible_interval(summary["working_age_draws"].to_numpy(), estimate)
        for end, rate in zip(ENDS, working_age, strict=True):
            self._keep(end, values[end][..., np.isin(STANDARD_AGES, limit_ages)].clip(0, LONGEST_LIFE), limit_ages)
            self._keep(end, rate[..., None].clip(0, _HIGHEST_WORKING_AGE_RATE), [WORKING_AGE])
        if _are_counties(areas):
            order = np.argsort(areas)
            first_draw = rates.transpose("draw", *_DIMS).to_numpy()[0, order, :, : len(SEXES)]
            self._awaiting_code[areas[0][:2]][period] = _FirstDraw(first_draw, people[order])

    def _keep(self, name: str, values: np.ndarray, quantities: Iterable[Quantity]) -> None:
        """Add (area, group, sex, quantity) values to their columns."""
        names = [column(name, *key) for key in product(ALL_SEXES[: values.shape[2]], quantities)]
        for name, of_column in zip(names, values.reshape(-1, len(names)).T, strict=True):
            self._numbers[name].append(of_column)

    def add_code(self, code: RateCode, states: Iterable[tuple[str, StateCode]]) -> None:
        kept = slice(self._contents.rate_draws)
        code = code.only(draws=kept)
        self._insert(SHARED, "shared", {"basis": code.basis.astype("float32"), "slopes": code.slopes.astype("float32")})
        squared_basis = np.square(code.basis.reshape(-1, code.basis.shape[-1]), dtype=float)
        for name, whole in states:
            state = whole.only(draws=kept)
            self._check(name, code, state)
            deaths = state.person_years * np.exp(state.log_rates.mean(axis=-1))
            information = deaths.reshape(len(deaths), -1) @ squared_basis
            self._insert(name, "coefficients", rounded_draws(state.coefficients, _widest_step(information)))
            self._insert(name, "log_rates", rounded_draws(state.log_rates, _widest_step(deaths.sum(axis=0))))
            self._insert(name, "covariates", rounded_columns(state.covariates))

    def _check(self, name: str, code: RateCode, state: StateCode) -> None:
        """Refuse a code that would give other draws than those behind the stored estimates."""
        if name not in self._awaiting_code:
            raise ValueError(f"State {name} has a code twice, or no rates.")
        added = self._awaiting_code.pop(name)
        drawn = (code.slopes, state.coefficients, state.log_rates)
        if any(array.shape[-1] != self._contents.rate_draws for array in drawn):
            raise ValueError(f"The code of state {name} has fewer draws than the plan.")
        if not all(np.isfinite(array).all() for array in (*drawn, state.covariates)):
            raise ValueError(f"The code of state {name} has values that are not finite.")
        first_code = code.only(draws=slice(1))
        first_state = state.only(draws=slice(1))
        for year, period in enumerate(sorted(added)):
            decoded = _FirstDraw(first_code.rates(first_state, year)[0], state.person_years[:, year])
            for field, ours, theirs in zip(_FirstDraw._fields, decoded, added[period], strict=True):
                if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-3, atol=1e-9):
                    raise ValueError(f"The code of state {name} does not give its {field} in {period}.")

    def _insert(self, state: str, name: str, parts: Mapping[str, np.ndarray]) -> None:
        arrays = [
            {"state": state, "name": f"{name}.{part}", **Packed.of(array)._asdict()} for part, array in parts.items()
        ]
        insert(self._connection, "code", pa.Table.from_pylist(arrays))

    def finish(self) -> None:
        if self._awaiting_code:
            raise ValueError(f"These states have no code: {', '.join(self._awaiting_code)}.")
        strata = pd.concat(self._strata, ignore_index=True)
        strata = strata.reindex(columns=["area", "period", "group", "population", "flags", "own_counts"])
        numbers = pd.DataFrame({name: np.concatenate(parts) for name, parts in self._numbers.items()})
        types = {"population": "FLOAT", "own_counts": "DECIMAL(4, 3)"}
        for end, sex in product(ENDS, ALL_SEXES):
            types |= {column(end, sex, age): "DECIMAL(6, 3)" for age in self._contents.limit_ages}
            types[column(end, sex, WORKING_AGE)] = "DECIMAL(8, 2)"
        casts = ", ".join(f"{name}::{kind} AS {name}" for name, kind in types.items())
        rows = pd.concat([strata, numbers], axis=1)  # noqa: F841 (DuckDB finds it by its name.)
        self._connection.execute(f"""
            CREATE TABLE stored_strata AS SELECT * REPLACE ({casts}) FROM rows ORDER BY "group", period, area;
            {views(self._contents.limit_ages)}
        """)


def _are_counties(areas: list[str]) -> bool:
    return len(areas[0]) > 2


def _widest_step(information: np.ndarray) -> np.ndarray:
    return _STEP_IN_STANDARD_ERRORS / np.sqrt(np.maximum(information, 1e-12))
