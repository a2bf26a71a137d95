"""The years of a run that keeps its draws as coefficients. This is the one place where they are decoded."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from estimation.core.strata import BOTH, SEXES, STANDARD_AGES
from estimation.geography.areas import NATION
from estimation.lifetables.pooling import shares_of
from estimation.store.array_cache import ArrayCache
from estimation.store.coded_layout import ENDS, SHARED, WORKING_AGE, Quantity, column
from estimation.store.packing import STEPS_PER_LOG_PEOPLE, Packed, rates_from_steps, restored_columns, restored_draws
from estimation.store.rate_code import RateCode, StateCode
from estimation.store.years import MeanRates, Stratum, Years, state_of_county

# All years of a column are read at once, so that stepping through them, or drawing one area's, needs no more queries.
_columns = ArrayCache(most_bytes=64_000_000)
# The nation's code takes 55 MB. Unzipping it would be a quarter of the work of decoding a year.
_unzipped = ArrayCache(most_bytes=80_000_000)
# The nation's log rates by state take 20 MB.
_log_rates = ArrayCache(most_bytes=32_000_000)


class CodedYears(Years):
    """Its parts are years, and within each year the sexes that are asked for."""

    def _stored_limits(self, stratum: Stratum, quantity: Quantity) -> np.ndarray | None:
        if stratum.period not in self._info.periods or quantity not in (*self._info.limit_ages, WORKING_AGE):
            return None
        ends = self._read(stratum.group, [column(end, stratum.sex, quantity) for end in ENDS])
        return ends[self._years_of(stratum.period).start]

    def _mean_parts(self, stratum: Stratum, units: list[str] | None, first_age: int) -> MeanRates:
        cells = self._years_of(stratum.period), self._positions(units), _sexes_of(stratum)
        mx = rates_from_steps(self._steps("mx", stratum.group, first_age)[cells])
        people = _people_from_steps(self._steps("person_years", stratum.group, first_age)[cells])
        return MeanRates(*(values.swapaxes(1, 2).reshape(-1, mx.shape[1], mx.shape[3]) for values in (mx, people)))

    def _drawn_parts(self, stratum: Stratum, units: list[str]) -> Iterator[np.ndarray]:
        state = state_of_county(units[0])
        by_year = self._of_counties(stratum, state, units) if state else self._of_wholes(stratum, units)
        for rates in by_year:
            yield from rates.swapaxes(0, 1)

    def _of_counties(self, stratum: Stratum, state: str, units: list[str]) -> Iterator[np.ndarray]:
        """Yield each year's (unit, sex, age, draw) rates. All the state's are decoded, since they share its deaths."""
        group = self._info.groups.index(stratum.group)
        strata = slice(group, group + 1), _sexes_of(stratum)
        code = self._code.only(*strata)
        of_state = self._state_code(state).only(*strata)
        counties = self._counties[state]
        chosen = slice(None) if units == counties else np.searchsorted(counties, units)
        for year in range(len(self._info.periods))[self._years_of(stratum.period)]:
            yield np.moveaxis(code.rates(of_state, year), 0, -1)[chosen, 0]

    def _of_wholes(self, stratum: Stratum, units: list[str]) -> np.ndarray:
        """Give the (year, unit, sex, age, draw) rates of states and the nation, for which no county is decoded."""
        years = self._years_of(stratum.period)
        sexes = _sexes_of(stratum)

        def of_state(state: str) -> np.ndarray:
            return np.exp(self._state_log_rates(state)[years, self._info.groups.index(stratum.group), sexes])

        def of_nation() -> np.ndarray:
            states = sorted(self._info.states)
            steps = self._steps("person_years", stratum.group)[years, self._positions(states), sexes]
            shares = shares_of(_people_from_steps(steps), axis=1).astype("float32")[..., None]
            return np.sum([of_state(state) * shares[:, position] for position, state in enumerate(states)], axis=0)

        return np.stack([of_nation() if unit == NATION else of_state(unit) for unit in units], axis=1)

    @cached_property
    def _counties(self) -> dict[str | None, list[str]]:
        return {state_of_county(block[0]): block for block in self._blocks(None)}

    @cached_property
    def _code(self) -> RateCode:
        return RateCode(**self._unpacked(SHARED, "shared"))

    # A series decodes one state, or a few, again for each year.
    @lru_cache(4)  # noqa: B019
    def _state_code(self, state: str) -> StateCode:
        positions = self._positions(self._counties[state])
        steps = np.stack([self._steps("person_years", group)[:, positions] for group in self._info.groups], axis=2)
        return StateCode(
            coefficients=restored_draws(self._unpacked(state, "coefficients")),
            covariates=restored_columns(self._unpacked(state, "covariates")),
            log_rates=self._state_log_rates(state),
            person_years=_people_from_steps(steps).swapaxes(0, 1),
        )

    def _state_log_rates(self, state: str) -> np.ndarray:
        return _log_rates.get((self._file.path, state), lambda: restored_draws(self._unpacked(state, "log_rates")))

    def _unpacked(self, state: str, name: str) -> dict[str, np.ndarray]:
        parts = self._packed[state, name].items()
        return {part: _unzipped.get((self._file.path, state, name, part), packed.array) for part, packed in parts}

    @cached_property
    def _packed(self) -> dict[tuple[str, str], dict[str, Packed]]:
        """The whole table `code`. DuckDB would read all of it for each state."""
        parts: dict[tuple[str, str], dict[str, Packed]] = defaultdict(dict)
        for state, label, *packed in self._file.records("SELECT state, name, dtype, shape, content FROM code"):
            name, _, part = label.partition(".")
            parts[state, name][part] = Packed(*packed)
        return dict(parts)

    def _steps(self, name: str, group: str, first_age: int = 0) -> np.ndarray:
        """Read `mx` or `person_years` as it is stored, by year, unit, sex and age."""
        ages = STANDARD_AGES[STANDARD_AGES.index(first_age) :]
        steps = self._read(group, [column(name, sex, age) for sex, age in product(SEXES, ages)])
        return steps.reshape(*steps.shape[:2], len(SEXES), len(ages))

    def _read(self, group: str, names: list[str]) -> np.ndarray:
        """Read (year, unit, column) values. DuckDB gives a table's rows in the order in which they were stored."""

        def read() -> np.ndarray:
            rows = self._file.select(f'SELECT {", ".join(names)} FROM stored_strata WHERE "group" = ?', [group])
            return np.ascontiguousarray(rows.to_numpy()).reshape(len(self._info.periods), len(self._units), len(names))

        return _columns.get((self._file.path, group, *names), read)


def _sexes_of(stratum: Stratum) -> slice:
    if stratum.sex == BOTH:
        return slice(None)
    position = SEXES.index(stratum.sex)
    return slice(position, position + 1)


def _people_from_steps(steps: np.ndarray) -> np.ndarray:
    return np.expm1(steps / STEPS_PER_LOG_PEOPLE)
