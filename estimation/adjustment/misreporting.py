"""Ratios that correct for race and origin misreported on death certificates (Dwyer-Lindgren et al. 2022, 2.5)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.adjustment.place_ratios import LEVELS
from estimation.adjustment.published_ratios import published_ratios, row_of
from estimation.core.strata import BOTH, BRIDGED_GROUPS, STANDARD_AGES, bridged
from estimation.geography.areas import states
from estimation.preparation.axes import Axes
from estimation.preparation.places import Places
from estimation.preparation.reference import trait

# Every area, period and run shares one stream, so that the ratios' error cancels in a change.
_SHARED_SEED = 2016
_CORRECTED = (
    "Rates are corrected for misreported race and origin with NCHS's national ratios by age and sex (National Vital "
    "Statistics Reports 73(8), table III)"
)


def _lognormal(table: pd.DataFrame, draws: int, seed: list[int]) -> np.ndarray:
    """Draw (draw, row) ratios that have each row's mean and standard error. Fewer draws are the first of more.

    A lognormal with mean r and standard error s has σ² = log(1 + s²/r²), and its log has the mean log r − σ²/2.
    """
    variance = np.log1p((table["se"] / table["ratio"]) ** 2).to_numpy(float)
    noise = np.random.default_rng(seed).standard_normal((draws, len(table)))
    return table["ratio"].to_numpy(float) * np.exp(np.sqrt(variance) * noise - variance / 2)


@dataclass(frozen=True)
class RaceCorrection:
    """`by_place` is a user's ratios by census region and co-ethnic density. Only tests and practice data set `seed`."""

    by_place: pd.DataFrame | None = None
    seed: int = _SHARED_SEED

    def national(self, groups: Sequence[str], sexes: Sequence[str], draws: int) -> np.ndarray:
        """Draw the published ratios, as (draw, group, sex, standard age), with the draws last in memory."""
        rows = [[[row_of(bridged(group), sex, age) for age in STANDARD_AGES] for sex in sexes] for group in groups]
        return np.moveaxis(np.ascontiguousarray(self._drawn(draws).T[rows], "float32"), -1, 0)

    def _drawn(self, draws: int) -> np.ndarray:
        """(draw, row). The last column, which row -1 picks, is 1."""
        return np.pad(_lognormal(published_ratios(), draws, [self.seed, 0]), [(0, 0), (0, 1)], constant_values=1)

    def ratios(self, places: Places, areas: np.ndarray, axes: Axes, period: int, draws: int) -> np.ndarray:
        """Draw (draw, area, group, sex, standard age) ratios of true deaths to recorded ones.

        Each is the ratio for the age and sex, times (region's / overall), times (co-ethnic density's / overall).
        """
        published = self._drawn(draws)
        national = self.national(axes.groups, axes.sexes, draws)
        years = axes.periods[period]
        # With draws last in memory, as the rates have them.
        shape = (len(areas), len(axes.groups), len(axes.sexes), len(STANDARD_AGES), draws)
        result = np.moveaxis(np.empty(shape, "float32"), -1, 0)
        for position, group in enumerate(map(bridged, axes.groups)):
            by_sex_and_age = national[:, None, position]
            given = self._given_draws(group, draws)
            if group == "aian" and ("coethnic", "high") not in given:
                excess = trait("aian_excess", places, years, group)[areas, None, None].astype("float32")
                # A ratio under 1 is noise about 1, and is not magnified.
                by_sex_and_age = np.minimum(by_sex_and_age, 1) + np.maximum(by_sex_and_age - 1, 0) * excess
            overall = given.get(("overall", "all"), published[:, [row_of(group, BOTH, None)]])
            by_place = _by_region(given, overall, [places.codes[area][:2] for area in areas])
            if ("coethnic", "high") in given:
                dense = trait(f"{group}_dense", places, years, group)[areas]
                by_place *= (dense * given["coethnic", "high"] + (1 - dense) * given["coethnic", "low"]) / overall
            np.multiply(by_sex_and_age, by_place[..., None, None], out=result[:, :, position])
        return result

    def _given_draws(self, group: str, draws: int) -> dict[tuple[str, str], np.ndarray]:
        """Draw (draw, 1) values of each of the user's ratios for a group, by facet and level."""
        if self.by_place is None:
            return {}
        drawn = _lognormal(self.by_place, draws, [self.seed, 1])
        rows = self.by_place[self.by_place["group"] == group]
        return {(row.facet, row.level): drawn[:, [row.Index]] for row in rows.itertuples()}

    def describe_by_place(self) -> str:
        """Describe the correction of a yearly run, which `estimation.adjustment.recording` makes."""
        if self.by_place is not None:
            return self.describe(list(BRIDGED_GROUPS))
        return (
            f"{_CORRECTED}. The correction is larger where a group is rare, and for AIAN people outside Indian Health "
            "Service delivery areas. How much larger is uncertain, and the intervals allow for that."
        )

    def describe(self, groups: list[str]) -> str:
        text = _CORRECTED
        if "aian" in groups:
            text += ", larger for AIAN people outside Indian Health Service delivery areas"
        if self.by_place is None:
            text += ". They do not vary by region or by Latino density, for which we hold no figures."
        else:
            text += ". Ratios by region and density come from the user's file."
        if "asian" in groups:
            text += " Asian and NHPI people take the API ratios; multiracial people have none."
        return text


def _by_region(given: dict[tuple[str, str], np.ndarray], overall: np.ndarray, state_codes: list[str]) -> np.ndarray:
    """(draw, area): the ratio in each area's census region over the `overall` one, or 1 if the user gave none."""
    regions = states()["region"].str.lower()[state_codes].to_numpy()
    factors = np.ones((len(overall), len(state_codes)), "float32", order="F")
    for region in LEVELS["region"]:
        factors[:, regions == region] *= given.get(("region", region), overall) / overall
    return factors
