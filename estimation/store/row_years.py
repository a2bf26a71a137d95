"""The years of a run that keeps its draws of rates as they are."""

from collections.abc import Iterator

import numpy as np

from estimation.core.strata import STANDARD_AGES
from estimation.store.packing import rates_from_steps
from estimation.store.years import MeanRates, Stratum, Years

# The range of areas lets DuckDB skip most of the file.
_ROWS = """
    period BETWEEN ? AND ? AND "group" = ? AND sex = ? AND area BETWEEN ? AND ? AND area IN (SELECT unnest(?))
    ORDER BY period, area, age
"""


class RowYears(Years):
    """Its parts are years."""

    def _mean_parts(self, stratum: Stratum, units: list[str] | None, first_age: int) -> MeanRates:
        units = self._units[self._positions(units)].tolist()
        sql = f"SELECT mx::DOUBLE AS mx, person_years FROM rates WHERE age >= ? AND {_ROWS}"
        rows = self._file.select(sql, [first_age, *self._parameters(stratum, units)])
        shape = (-1, len(units), len(STANDARD_AGES) - STANDARD_AGES.index(first_age))
        return MeanRates(*(rows[column].to_numpy(float).reshape(shape) for column in MeanRates._fields))

    def _drawn_parts(self, stratum: Stratum, units: list[str]) -> Iterator[np.ndarray]:
        rows = self._file.select(f"SELECT mx FROM rate_draws WHERE {_ROWS}", self._parameters(stratum, units))
        steps = np.stack(list(rows["mx"])).reshape(-1, len(units), len(STANDARD_AGES), self._info.rate_draws)
        return map(rates_from_steps, steps)

    def _parameters(self, stratum: Stratum, units: list[str]) -> list[str | list[str]]:
        years = self._info.periods[self._years_of(stratum.period)]
        return [years[0], years[-1], stratum.group, stratum.sex, units[0], units[-1], units]
