"""The years of a coded run's groups, which divide the deaths of everyone. All five are decoded at once."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from estimation.core.strata import BRIDGED_GROUPS, STANDARD_AGES
from estimation.geography.areas import NATION
from estimation.store.array_cache import ArrayCache
from estimation.store.code_packing import restored_people
from estimation.store.code_table import SHARED, CodeTable
from estimation.store.coded_layout import GROUP_CODE, GROUP_RATES, GROUP_STRATA, Quantity, limited_quantities
from estimation.store.coded_years import CodedYears, as_parts
from estimation.store.files import StoredFile
from estimation.store.info import RunInfo
from estimation.store.packing import rates_from_steps, restored_draws, restored_series
from estimation.store.split_code import CENTER, DRAWS, SplitCode, StateSplit
from estimation.store.wide_tables import WideTable, people_from_steps, sexes_within
from estimation.store.years import MeanRates, Stratum, Years, drawn_values, pooled_parts, pooled_rates, state_of_county

# The nation's counties have 60 MB of people, and as much of mean rates.
_of_counties = ArrayCache(most_bytes=128_000_000)
# The nation's states have 26 MB of deviations.
_of_states = ArrayCache(most_bytes=32_000_000)


def _ages_from(first_age: int) -> slice:
    return slice(STANDARD_AGES.index(first_age), None)


class GroupYears(Years):
    """Its parts are those of `CodedYears`."""

    def __init__(self, file: StoredFile, info: RunInfo, units: pd.Index, everyone: CodedYears) -> None:
        super().__init__(file, info, units)
        self._everyone = everyone
        self._code_table = CodeTable(file, GROUP_CODE)
        self._limits = WideTable(file, GROUP_STRATA, len(info.periods))
        self._wholes = [unit for unit in units if not state_of_county(unit)]
        self._of_wholes = WideTable(file, GROUP_RATES, len(info.periods), "length(area) = 2")

    def _stored_limits(self, stratum: Stratum, quantity: Quantity) -> np.ndarray | None:
        if stratum.period not in self._info.periods or quantity not in limited_quantities(self._info, of_groups=True):
            return None
        return self._limits.limits(stratum.group, stratum.sex, quantity)[self._years_of(stratum.period).start]

    def _mean_parts(self, stratum: Stratum, units: list[str] | None, first_age: int) -> MeanRates:
        years = self._years_of(stratum.period)
        cells = BRIDGED_GROUPS.index(stratum.group), sexes_within(stratum.sex)
        blocks = self._blocks(units)

        def read(name: str) -> np.ndarray:
            by_block = [self._means(name, block, years, cells, first_age) for block in blocks]
            return as_parts(np.concatenate(by_block, axis=1, dtype=float))

        return MeanRates(*map(read, MeanRates._fields))

    def _means(
        self, name: str, block: list[str], years: slice, cells: tuple[int | slice, ...], first_age: int = 0
    ) -> np.ndarray:
        """Give `mx` or `person_years` by year and unit, in some `cells` of (group, sex), from an age on."""
        if state := state_of_county(block[0]):
            values = (self._county_centers if name == "mx" else self._county_people)(state, first_age)
            return values[years, :, *cells][:, self._within_state(block)]
        return self._whole_means(name, first_age)[years, :, *cells][:, np.searchsorted(self._wholes, block)]

    def _drawn_values(self, stratum: Stratum, age: int, block: list[str]) -> np.ndarray:
        """A gap needs a second group, and the nation's rates are too many to keep for it."""

        def of_every_group() -> np.ndarray:
            strata = [stratum._replace(group=group) for group in BRIDGED_GROUPS]
            by_group = zip(strata, self._pooled_groups(stratum, block), strict=True)
            return np.stack([self._both_values(of_group, age, rates) for of_group, rates in by_group])

        key = self._file.path, stratum.period, stratum.sex, age, *block
        return drawn_values.get(key, of_every_group)[BRIDGED_GROUPS.index(stratum.group)]

    def _pooled_draws(self, stratum: Stratum, block: list[str]) -> np.ndarray:
        return self._pooled_groups(stratum, block)[BRIDGED_GROUPS.index(stratum.group)]

    def _pooled_groups(self, stratum: Stratum, block: list[str]) -> np.ndarray:
        """Give the (group, unit, draw, age) rates of every group, and not only the stratum's."""

        def decode() -> np.ndarray:
            cells = slice(None), sexes_within(stratum.sex)
            people = as_parts(self._means("person_years", block, self._years_of(stratum.period), cells))
            return pooled_parts(people.swapaxes(1, 2), self._drawn_parts(stratum, block))

        return pooled_rates.get((self._file.path, stratum.period, stratum.sex, *block), decode)

    def _drawn_parts(self, stratum: Stratum, units: list[str]) -> Iterator[np.ndarray]:
        """Yield each part's (group, unit, age, draw) rates."""
        years = self._years_of(stratum.period)
        sexes = sexes_within(stratum.sex)
        code = self._code.only(DRAWS, sexes)
        if state := state_of_county(units[0]):
            split = self._drawn_split(state).only(sexes=sexes)
            chosen = self._within_state(units)
            for year, of_everyone in enumerate(self._everyone.county_rates(state, years, sexes), years.start):
                yield from code.rates(split, year, of_everyone, chosen=chosen).transpose(2, 1, 0, 3, 4)
        else:
            for rates in np.stack([self._whole_rates(unit, years, sexes) for unit in units], axis=2):
                yield from np.moveaxis(rates, 2, 0)

    def _whole_rates(self, unit: str, years: slice, sexes: slice) -> np.ndarray:
        """Give the (year, group, sex, age, draw) rates of a state or the nation, for which no county is decoded."""
        states = sorted(self._info.states) if unit == NATION else [unit]
        people = self._means("person_years", states, years, (slice(None), sexes))
        code = self._code.only(sexes=sexes)

        def of_state(position: int) -> np.ndarray:
            state = states[position]
            log_ratios = self._series(state, "log_ratios")[years, :, sexes]
            deviations = self._series(state, "deviations")[years]
            of_everyone = self._everyone.state_rates(state, years, sexes)
            return code.divided(log_ratios, deviations, people[:, position], of_everyone)

        return np.moveaxis(pooled_parts(people.swapaxes(0, 1), map(of_state, range(len(states)))), -1, -2)

    @cached_property
    def _code(self) -> SplitCode:
        return SplitCode(**self._code_table.parts(SHARED, "shared"))

    # A series decodes one state, or a few, again for each year.
    @lru_cache(4)  # noqa: B019
    def _drawn_split(self, state: str) -> StateSplit:
        coefficients = restored_draws(self._code_table.parts(state, "coefficients"))
        deviations = self._series(state, "deviations")
        return replace(self._central_split(state), coefficients=coefficients, deviations=deviations)

    def _central_split(self, state: str, first_age: int = 0) -> StateSplit:
        ages = _ages_from(first_age)
        center = self._code_table.parts(state, "center")
        return StateSplit(
            log_ratios=self._series(state, "log_ratios")[..., ages],
            deviations=center["deviations"].astype("float32"),
            coefficients=center["coefficients"].astype("float32"),
            covariates=restored_series(self._code_table.parts(state, "covariates")).swapaxes(0, 1),
            log_starts=self._series(state, "log_starts")[..., ages],
            person_years=self._county_people(state, first_age).swapaxes(0, 1),
        )

    def _series(self, state: str, name: str) -> np.ndarray:
        key = self._file.path, state, name
        return _of_states.get(key, lambda: restored_series(self._code_table.parts(state, name)))

    def _county_people(self, state: str, first_age: int) -> np.ndarray:
        """(year, unit, group, sex, age)."""

        def restore() -> np.ndarray:
            of_everyone = self._everyone.means(self._counties[state], first_age=first_age).person_years
            shares = dict(self._code_table.parts(state, "people"))
            shares |= {part: shares[part][..., _ages_from(first_age)] for part in ("first", "changes")}
            return restored_people(shares, of_everyone.swapaxes(0, 1)[:, :, None]).swapaxes(0, 1)

        return _of_counties.get((self._file.path, state, "people", first_age), restore)

    def _county_centers(self, state: str, first_age: int) -> np.ndarray:
        """Decode the (year, unit, group, sex, age) rates that give the estimates. No age depends on another."""

        def decode() -> np.ndarray:
            code = self._code.only(CENTER, ages=_ages_from(first_age))
            split = self._central_split(state, first_age)
            by_year = enumerate(
                self._everyone.means(self._counties[state], first_age=first_age).mx[..., None].astype("float32")
            )
            return np.stack([code.rates(split, year, of_everyone)[..., 0] for year, of_everyone in by_year])

        return _of_counties.get((self._file.path, state, "centers", first_age), decode)

    @lru_cache(8)  # noqa: B019
    def _whole_means(self, name: str, first_age: int) -> np.ndarray:
        """Read the (year, unit, group, sex, age) `mx` or `person_years` of the states and the nation."""
        steps = np.stack([self._of_wholes.steps(name, group, first_age) for group in BRIDGED_GROUPS], axis=2)
        return (rates_from_steps(steps) if name == "mx" else people_from_steps(steps)).astype("float32")
