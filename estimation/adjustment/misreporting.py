"""Ratios that correct for race and origin misreported on death certificates (Dwyer-Lindgren et al. 2022, 2.5)."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.core.errors import InputError
from estimation.core.resources import DATA
from estimation.core.strata import ALL_AGES, BOTH, STANDARD_AGES, bridged
from estimation.geography.areas import states
from estimation.inputs.text.columns import header_with
from estimation.inputs.text.table import read_text_table
from estimation.inputs.text.values import parse_choice, parse_column, parse_numbers, parse_race
from estimation.preparation.axes import Axes
from estimation.preparation.places import Places
from estimation.preparation.reference import trait

RATIOS_FILE = DATA / "reference" / "misclassification_ratios.csv"
_COLUMNS = ["group", "facet", "level", "ratio", "se"]
_LEVELS = {"overall": ["all"], "region": ["northeast", "midwest", "south", "west"], "coethnic": ["high", "low"]}
# Every area, period and run shares one stream, so that the ratios' error cancels in a change.
_SHARED_SEED = 2016


@cache
def _published() -> pd.DataFrame:
    return pd.read_csv(RATIOS_FILE)


def _lognormal(table: pd.DataFrame, draws: int, seed: list[int]) -> np.ndarray:
    """(draw, row), with the rows' means and standard errors. Fewer draws are the first of more."""
    variance = np.log1p((table["se"] / table["ratio"]) ** 2).to_numpy(float)
    noise = np.random.default_rng(seed).standard_normal((draws, len(table)))
    return table["ratio"].to_numpy(float) * np.exp(np.sqrt(variance) * noise - variance / 2)


@cache
def _row(group: str, sex: str, age: int | None) -> int:
    """The most specific reliable ratio: for the age and sex, for the age, or for the sex. -1 if there is none."""
    groups, sexes, first, end = _published()[["group", "sex", "age_from", "age_to"]].to_numpy().T
    overall = end - first == ALL_AGES.end
    at_age = ~overall & (first <= age) & (age < end) if age is not None else False
    ranked = [at_age & (sexes == sex), at_age & (sexes == BOTH), overall & (sexes == sex)]
    choices = [row for fitting in ranked for row in np.flatnonzero(fitting & (groups == group))]
    return int(choices[0]) if choices else -1


def national_ratios(group: str, sex: str) -> pd.Series:
    """The published ratio at each standard age, or 1 where there is none."""
    ratios = np.append(_published()["ratio"], 1)
    return pd.Series([ratios[_row(bridged(group), sex, age)] for age in STANDARD_AGES], STANDARD_AGES)


@dataclass(frozen=True)
class RaceCorrection:
    """`by_place` is a user's ratios by census region and co-ethnic density. Only tests and practice data set `seed`."""

    by_place: pd.DataFrame | None = None
    seed: int = _SHARED_SEED

    def ratios(self, places: Places, areas: np.ndarray, axes: Axes, period: int, draws: int) -> np.ndarray:
        """(draw, area, group, sex, standard age)."""
        published = np.pad(_lognormal(_published(), draws, [self.seed, 0]), [(0, 0), (0, 1)], constant_values=1)
        given = self.by_place if self.by_place is not None else pd.DataFrame(columns=_COLUMNS)
        given_draws = _lognormal(given, draws, [self.seed, 1])
        regions = states()["region"].str.lower()[[places.codes[area][:2] for area in areas]].to_numpy()
        # With draws last in memory, as the rates have them.
        shape = (len(areas), len(axes.groups), len(axes.sexes), len(STANDARD_AGES), draws)
        result = np.moveaxis(np.empty(shape, "float32"), -1, 0)
        for index, group in enumerate(map(bridged, axes.groups)):
            rows = [[_row(group, sex, age) for age in STANDARD_AGES] for sex in axes.sexes]
            ratio = np.moveaxis(np.ascontiguousarray(published.T[rows], "float32"), -1, 0)[:, None]
            own = {
                (row.facet, row.level): given_draws[:, [row.Index]] for row in given.itertuples() if row.group == group
            }
            if group == "aian" and ("coethnic", "high") not in own:
                excess = trait("aian_excess", places, axes.periods[period], group)[areas, None, None]
                # A ratio under 1 is noise about 1, and is not magnified.
                ratio = np.minimum(ratio, 1) + np.maximum(ratio - 1, 0) * excess.astype("float32")
            overall = own.get(("overall", "all"), published[:, [_row(group, BOTH, None)]])
            by_place = np.ones((draws, len(areas)), "float32", order="F")
            for region in _LEVELS["region"]:
                by_place[:, regions == region] *= own.get(("region", region), overall) / overall
            if ("coethnic", "high") in own:
                dense = trait(f"{group}_dense", places, axes.periods[period], group)[areas]
                by_place *= (dense * own["coethnic", "high"] + (1 - dense) * own["coethnic", "low"]) / overall
            np.multiply(ratio, by_place[..., None, None], out=result[:, :, index])
        return result

    def describe(self, groups: list[str]) -> str:
        by_place = (
            "Ratios by region and density come from the user's file."
            if self.by_place is not None
            else "They do not vary by region or by Latino density, for which we hold no figures."
        )
        return (
            "Rates are corrected for misreported race and origin with NCHS's national ratios by age and sex (National "
            "Vital Statistics Reports 73(8), table III)"
            + (", larger for AIAN people outside Indian Health Service delivery areas" if "aian" in groups else "")
            + f". {by_place}"
            + (" Asian and NHPI people take the API ratios; multiracial people have none." if "asian" in groups else "")
        )


def read_place_ratios(path: Path) -> pd.DataFrame:
    """A table with the columns group, facet (overall, region or coethnic), level, ratio and se."""
    errors = ("se", "standarderror", "stderror", "stderr")
    text = read_text_table(path, header_with(["group"], ["facet"], ["level"], ["ratio"], errors)).without_remarks()
    facets = {facet: facet for facet in _LEVELS}
    table = pd.DataFrame(
        {
            "group": parse_column(text.column("group"), parse_race, text.file).map(bridged),
            "facet": parse_column(text.column("facet"), lambda cell: parse_choice(cell, facets, "facet"), text.file),
            "level": text.column("level").str.lower(),
            "ratio": parse_numbers(text.column("ratio"), text, small=True),
            "se": parse_numbers(text.column(*errors), text, [""], small=True).fillna(0),
        }
    )
    for row in table.itertuples():
        own = table[(table["group"] == row.group) & (table["facet"] == row.facet)]["level"]
        problems = {
            f"'{row.level}' is not a level of {row.facet}.": row.level not in _LEVELS[row.facet],
            f"A ratio of {row.ratio:g} is not credible.": not 0.2 <= row.ratio <= 5,
            f"A standard error of {row.se:g} is not credible.": row.se > row.ratio,
            "Ratios are for one race or for latino.": row.group in ("all", "unknown"),
            "The row is repeated.": (own == row.level).sum() > 1,
            "Co-ethnic ratios need both levels, and are for aian or latino.": row.facet == "coethnic"
            and (len(own) < 2 or row.group not in ("aian", "latino")),
        }
        for cause in filter(problems.get, problems):
            remedy = f"Give one ratio near 1 for each of: {', '.join(_LEVELS[row.facet])}."
            raise InputError(cause, remedy, text.file, row.Index)
    return table.reset_index(drop=True)
