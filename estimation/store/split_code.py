"""How a yearly run's deaths divide among groups. Given the rates for everyone, this code makes each group's.

Along every axis of draws here, position 0 is the *center*, which gives the estimates. The draws follow it.
"""

from dataclasses import dataclass, replace

import numpy as np

from estimation.lifetables.pooling import shares_of

# Each round scales the groups to their state's deaths, and then to their county's.
_ROUNDS = 2
CENTER = slice(1)
DRAWS = slice(1, None)
_ALL = slice(None)


@dataclass(frozen=True)
class StateSplit:
    """What is particular to one state. Its units are in the order of their codes, and the groups are BRIDGED_GROUPS.

    Attributes
    ----------
    log_ratios : (year, group, sex, age)
        The center of each group's log rate in the whole state, less that of everyone.
    deviations : (year, group, knot, draw)
        From that center.
    coefficients : (unit, group after the first, coefficient, draw)
        Each unit's own, as differences from the first group's.
    covariates : (unit, year, group, covariate)
        What the slopes multiply.
    log_starts : (year, group, sex, age)
        Where the scaling to the state begins, so that it needs few rounds.
    person_years : (unit, year, group, sex, age)
        All are above zero.
    """

    log_ratios: np.ndarray
    deviations: np.ndarray
    coefficients: np.ndarray
    covariates: np.ndarray
    log_starts: np.ndarray
    person_years: np.ndarray

    def only(self, draws: slice = _ALL, sexes: slice = _ALL) -> "StateSplit":
        return replace(
            self,
            log_ratios=self.log_ratios[:, :, sexes],
            deviations=self.deviations[..., draws],
            coefficients=self.coefficients[..., draws],
            log_starts=self.log_starts[:, :, sexes],
            person_years=self.person_years[:, :, :, sexes],
        )


@dataclass(frozen=True)
class SplitCode:
    """What all states share. All arrays, here and in `StateSplit`, are float32.

    Attributes
    ----------
    state_basis : (sex, age, knot)
        Takes a state's deviations to its log rates.
    basis : (year, sex, age, coefficient)
        Takes a group's coefficients in a unit to its log rates there.
    slopes : (group, covariate, age, draw)
        Take its covariates there.
    """

    state_basis: np.ndarray
    basis: np.ndarray
    slopes: np.ndarray

    def only(self, draws: slice = _ALL, sexes: slice = _ALL, ages: slice = _ALL) -> "SplitCode":
        return SplitCode(self.state_basis[sexes, ages], self.basis[:, sexes, ages], self.slopes[..., ages, draws])

    def state_rates(self, state: StateSplit, year: int, of_everyone: np.ndarray) -> np.ndarray:
        """Make a state's (group, sex, age, draw) rates, which pool to its (sex, age, draw) rates `of_everyone`."""
        people = state.person_years[:, year].sum(axis=0)
        return self.divided(state.log_ratios[year], state.deviations[year], people, of_everyone)

    def divided(
        self, log_ratios: np.ndarray, deviations: np.ndarray, people: np.ndarray, of_everyone: np.ndarray
    ) -> np.ndarray:
        """Do the work of `state_rates`, given the whole state's people. Each array may have years as a first axis."""
        ratios = np.exp(log_ratios[..., None] + self.state_basis @ deviations[..., None, :, :])
        pooled = np.einsum("...gsar,...gsa->...sar", ratios, shares_of(people, axis=-3))
        ratios *= (of_everyone / pooled)[..., None, :, :, :]
        return ratios

    def rates(
        self,
        state: StateSplit,
        year: int,
        of_everyone: np.ndarray,
        rounds: int = _ROUNDS,
        chosen: slice | np.ndarray = _ALL,
    ) -> np.ndarray:
        """Make the (unit, group, sex, age, draw) rates of a state's units, by iterative proportional fitting.

        They pool exactly to each unit's (unit, sex, age, draw) rates `of_everyone`, and nearly to `state_rates`.
        Only the `chosen` units are returned, but all have a part in them.
        """
        people = state.person_years[:, year, ..., None]
        unit_deaths = (of_everyone * people.sum(axis=1)).astype("float32", copy=False)
        state_rates = self.state_rates(state, year, unit_deaths.sum(axis=0) / people.sum(axis=(0, 1)))
        group_deaths = state_rates * people.sum(axis=0)

        weights = self.relative_log_rates(state, year)
        np.exp(weights, out=weights)
        weights *= people
        # j is the unit, g the group, s the sex, a the age and r the draw.
        of_groups = state_rates * np.exp(state.log_starts[year, ..., None])
        for _ in range(rounds):
            of_units = unit_deaths / np.einsum("jgsar,gsar->jsar", weights, of_groups)
            of_groups = group_deaths / np.einsum("jgsar,jsar->gsar", weights, of_units)
        weights = weights[chosen]
        weights *= of_groups
        weights *= (unit_deaths[chosen] / weights.sum(axis=1))[:, None]
        weights /= people[chosen]
        return weights

    def relative_log_rates(self, state: StateSplit, year: int) -> np.ndarray:
        """Give the units' (unit, group, sex, age, draw) log rates before any scaling."""
        sexes, ages, width = self.basis.shape[1:]
        units, _, _, draws = state.coefficients.shape
        groups, covariates, *_ = self.slopes.shape
        log_rates = np.zeros((units, groups, sexes * ages, draws), "float32")
        np.matmul(self.basis[year].reshape(-1, width), state.coefficients, out=log_rates[:, 1:])
        from_slopes = state.covariates[:, year].swapaxes(0, 1) @ self.slopes.reshape(groups, covariates, -1)
        log_rates = log_rates.reshape(units, groups, sexes, ages, draws)
        log_rates += from_slopes.reshape(groups, units, 1, ages, draws).swapaxes(0, 1)
        return log_rates
