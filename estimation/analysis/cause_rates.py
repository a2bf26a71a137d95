"""Death rates by cause: a run's own, times the shares that its files of causes give. Nothing here is masked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from estimation.analysis.mortality import UnitRates, unit_rates
from estimation.core.errors import InputError
from estimation.core.strata import BOTH, Period
from estimation.core.threads import in_threads
from estimation.geography.areas import NATION, names
from estimation.store.array_cache import ArrayCache
from estimation.store.causes import FittedCause, StoredCauses
from estimation.store.runs import Run, Stratum
from estimation.store.years import state_of_county

# One cause in one period takes 24 MB for the nation.
_of_counties = ArrayCache(most_bytes=100_000_000)


@dataclass(frozen=True)
class Chain:
    """A `file` of causes, with the `bundled` one whose causes it may keep. Those that are not apart never overlap."""

    file: StoredCauses
    bundled: StoredCauses | None = None

    @property
    def causes(self) -> dict[str, FittedCause]:
        held = self.bundled.fitted if self.bundled else {}
        return {key: held[key] for key in self.file.info.kept if key in held} | self.file.fitted

    def shares(self, state: str, counties: list[str], year: int, keys: Sequence[str]) -> dict[str, np.ndarray]:
        """Give the (county, age, draw) shares of those of these causes that have the year."""
        found = {}
        if self.bundled and self.file.info.kept:
            found = {
                key: shares for key, shares in self.bundled.shares(state, counties, year) if key in self.file.info.kept
            }
        for key, shares in self.file.shares(state, counties, year, left=1 - sum(found.values())):
            found[key] = shares
            if found.keys() >= set(keys):
                break
        return {key: found[key] for key in keys if key in found}


@dataclass(frozen=True)
class CauseFiles:
    """Those of one run, from the newest. Each state takes a cause from the first that can speak for the period."""

    chains: tuple[Chain, ...] = ()

    @classmethod
    def of(cls, files: Iterable[StoredCauses], run: Run) -> "CauseFiles":
        files = sorted((file for file in files if file.info.run == run.name), key=lambda file: not file.bundled)
        bundled = next((file for file in files if file.bundled), None)
        return cls(tuple(Chain(file, None if file.bundled else bundled) for file in reversed(files)))

    def within(self, state: str) -> list[Chain]:
        return [chain for chain in self.chains if state in chain.file.info.states]

    def keys(self, states: Iterable[str]) -> list[str]:
        """List the causes that all these states have."""
        by_state = [[key for chain in self.within(state)[::-1] for key in chain.causes] for state in states]
        return [key for key in dict.fromkeys(by_state[0]) if all(key in keys for keys in by_state)] if by_state else []

    def chain_for(self, state: str, key: str, period: Period) -> Chain | None:
        for chain in self.within(state):
            if key in chain.file.fitted and _speaks_for(chain.file.fitted[key], period):
                return chain
        return None

    def speak_for(self, states: Iterable[str], key: str, period: Period) -> bool:
        return all(self.chain_for(state, key, period) for state in states)

    def periods(self, states: Sequence[str], key: str) -> list[Period]:
        """List the counted spans for which all these states have the cause."""
        return list(self._periods(tuple(states), key))

    @lru_cache(256)  # noqa: B019
    def _periods(self, states: tuple[str, ...], key: str) -> list[Period]:
        fitted = [chain.file.fitted[key] for chain in self.chains if key in chain.file.fitted]
        spans = {span for each in fitted for span in each.periods}
        return sorted(span for span in spans if self.speak_for(states, key, span))


_speaks_for = lru_cache(1024)(FittedCause.speaks_for)


def rates_of_cause(files: CauseFiles, key: str, run: Run, stratum: Stratum, units: list[str]) -> UnitRates:
    """Give what `unit_rates` does, for one cause."""
    period = Period.parse(stratum.period)
    chain_of = {}
    for state in states_behind(run, units):
        if (chain := files.chain_for(state, key, period)) is None:
            raise InputError(
                f"{names()[state]} has no estimate of {key} for {period}.",
                "Choose other places or years, or add its counts with `life-atlas causes`.",
            )
        chain_of[state] = chain
    found = unit_rates(run, stratum, units)
    shares = shares_of_units(run, chain_of, (key,), period, units, len(found.rates))
    return found._replace(rates=found.rates * shares[0])


def states_behind(run: Run, units: Iterable[str]) -> list[str]:
    units = list(units)
    return list(run.info.states) if NATION in units else sorted({unit[:2] for unit in units})


def shares_of_units(
    run: Run, chain_of: dict[str, Chain], keys: tuple[str, ...], period: Period, units: list[str], draws: int
) -> np.ndarray:
    """Give (cause, draw, unit, age) shares of all deaths. The first draw is the mean, and the rest repeat as needed."""

    def of_state(state: str) -> _Whole:
        return _whole_state(run, chain_of[state], state, keys, period)

    def of_block(block: list[str]) -> np.ndarray:
        if state := state_of_county(block[0]):
            positions = np.searchsorted(run.units_in(state), block)
            return _counties(run, chain_of[state], state, keys, period)[:, positions]
        wholes = list(in_threads(of_state, run.info.states if block == [NATION] else block))
        deaths, of_all = (np.sum(part, axis=0) for part in zip(*wholes, strict=True))
        return (deaths / of_all)[:, None]

    blocks: dict[str, list[str]] = {}
    for unit in units:
        blocks.setdefault(f"in {unit[:2]}" if state_of_county(unit) else unit, []).append(unit)
    shares = np.concatenate(list(in_threads(of_block, blocks.values())), axis=1)
    with_mean = np.concatenate([shares.mean(axis=-1, keepdims=True), shares], axis=-1)
    return np.moveaxis(with_mean[..., np.r_[0, 1 + np.arange(draws - 1) % shares.shape[-1]]], -1, 1)


_Whole = tuple[np.ndarray, np.ndarray]
"""A state's (cause, age, draw) deaths, and its (age, 1) deaths of all causes."""


def _whole_state(run: Run, chain: Chain, state: str, keys: tuple[str, ...], period: Period) -> _Whole:
    deaths, by_cause = _kept_of_state(run, chain, state, period)
    if not by_cause.keys() >= set(keys):
        shares = _counties(run, chain, state, keys, period)
        by_cause.update(zip(keys, np.einsum("cuad,ua->cad", shares, deaths), strict=True))
    return np.stack([by_cause[key] for key in keys]), deaths.sum(axis=0)[:, None]


@lru_cache(512)
def _kept_of_state(run: Run, chain: Chain, state: str, period: Period) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Give its (unit, age) deaths, and a place for each cause's, so that those of a split serve for rates too."""
    return np.sum([_deaths(run, state, year) for year in period.years], axis=0), {}


def _counties(run: Run, chain: Chain, state: str, keys: tuple[str, ...], period: Period) -> np.ndarray:
    """Give the (cause, unit, age, draw) shares of a state's units: each year's, weighted by its deaths."""

    def decode() -> np.ndarray:
        deaths = np.stack([_deaths(run, state, year) for year in period.years])
        total = np.zeros((len(keys), *deaths.shape[1:], chain.file.info.draws), "float32")
        for year, weights in zip(period.years, deaths / deaths.sum(axis=0), strict=True):
            for key, shares in chain.shares(state, run.units_in(state), year, keys).items():
                total[keys.index(key)] += shares * weights[..., None]
        return total

    return _of_counties.get((run.path, chain, state, keys, period), decode)


def _deaths(run: Run, state: str, year: int) -> np.ndarray:
    rates, people = run.mean_rates(run.units_in(state), str(year), "all", BOTH)
    return (rates * np.maximum(people, 1e-3)).astype("float32")
