"""Person-years for rows that lack them: from the user's files, else from the bundled estimates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from estimation.core.errors import InputError, counted, some
from estimation.core.notes import Note
from estimation.core.strata import OPEN, STANDARD_AGES, Band, describe_ages, gaps
from estimation.geography.areas import names
from estimation.inputs.populations.bundled import ANCHOR_YEARS, CENSUS_YEARS, rough_person_years
from estimation.inputs.populations.estimated import fill_by_estimate
from estimation.inputs.populations.rebasing import Rebasing, rebasing_of
from estimation.inputs.populations.supplies import population_supplies, with_larger_areas
from estimation.inputs.rows.dataset import Dataset
from estimation.inputs.rows.overlaps import describe_row
from estimation.inputs.rows.source import AGES, STRATUM, bands_of, is_in
from estimation.inputs.rows.sums import summed

_OLDEST = Band(STANDARD_AGES[-1], OPEN)


@dataclass(frozen=True)
class PopulationFiller:
    """Fills in the person-years of a dataset's rows. Which Census each of its files rests on is worked out once."""

    dataset: Dataset

    @cached_property
    def _rebasing(self) -> Rebasing | None:
        return rebasing_of(self.dataset)

    @cached_property
    def _closed(self) -> Dataset:
        assert self._rebasing
        return self._rebasing.of_supplies(self.dataset)

    def filled(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
        """Fill in `person_years` wherever it can be, all on the 2020 Census if the dataset spans the change to it.

        The rows gain `filled`, which says where it was, and `population_sd`, the error of an estimate in logs.
        """
        if self._rebasing is None:
            return fill_on_given_bases(rows, self.dataset)
        dataset = self._closed if rows["person_years"].isna().any() else self.dataset
        rows, notes = _filled(self._rebasing.of_rows(rows), dataset, closed=True)
        return rows, self._rebasing.notes() + notes

    def weights(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
        """For rows with no death count, whose population is only a weight, a rough estimate will do."""
        rows, notes = self.filled(rows)
        lacking = rows["person_years"].isna()
        if lacking.any():
            rows.loc[lacking, "person_years"] = rough_person_years(rows[lacking])
            rows.loc[lacking, "filled"] = True
            text = f"{counted(lacking.sum(), 'cell')} with no row are weighted by the nearest bundled population."
            notes.append(Note("rough-weights", text))
        return rows, notes


def fill_on_given_bases(rows: pd.DataFrame, dataset: Dataset) -> tuple[pd.DataFrame, list[Note]]:
    """Fill as `PopulationFiller` does, but close nothing. The bundled estimates are then on WONDER's bases."""
    return _filled(rows, dataset, closed=False)


def _filled(rows: pd.DataFrame, dataset: Dataset, closed: bool) -> tuple[pd.DataFrame, list[Note]]:
    rows = rows.assign(filled=False, population_sd=0.0)
    if rows["person_years"].notna().all():
        return rows, []
    supplies, notes = population_supplies(rows[rows["person_years"].isna()], dataset, closed)
    rows, exact_notes = _filled_from(supplies, rows, dataset, split=False)
    rows, oldest_notes = _with_oldest_together(rows)
    rows, split_notes = _filled_from(supplies, rows, dataset, split=True)
    notes += exact_notes + oldest_notes + split_notes
    # The bundled estimates by group are for bridged races.
    if dataset.race_scheme == "single":
        return rows, notes
    rows, estimate_notes = fill_by_estimate(rows, closed)
    return rows, notes + estimate_notes


def no_population_error(lacking: pd.DataFrame) -> InputError:
    first = lacking.iloc[0]
    return InputError(
        f"There is no population for {counted(len(lacking), 'row')} ({describe_ages(bands_of(lacking))}), "
        f"such as {describe_row(first)}.",
        "Give a file that has them with --population; the bundled estimates cover all races together in "
        f"{ANCHOR_YEARS[0]}-{CENSUS_YEARS[-1]}, and bridged races in {ANCHOR_YEARS[0]}-{ANCHOR_YEARS[-1]}.",
        first["file"],
        first["line"],
    )


def _filled_from(
    supplies: list[pd.DataFrame], rows: pd.DataFrame, dataset: Dataset, split: bool
) -> tuple[pd.DataFrame, list[Note]]:
    """Try each supply in turn. With `split`, a row takes its share, by width, of the supply's band around it."""
    # pandas copies only the columns that are then written to.
    rows = rows.copy(deep=False)
    notes = []
    for supply in supplies:
        lacking = rows[rows["person_years"].isna()]
        if lacking.empty or supply.empty:
            continue
        wanted = _widened(lacking, bands_of(supply)) if split else lacking
        share = _width(lacking) / _width(wanted)
        with_wholes = with_larger_areas(_at_ages_of(wanted, supply))
        scale = _state_scale(wanted, with_wholes, dataset.counts)
        found = (_person_years(with_wholes, wanted) * share * scale.fillna(1)).dropna()
        if found.empty:
            continue
        # Estimates of a handful of people can round to nobody, yet those who died there were there.
        rows.loc[found.index, "person_years"] = np.maximum(found, lacking["least"][found.index].clip(lower=0.5))
        rows.loc[found.index, "filled"] = True
        text = f"Populations for {_describe(rows.loc[found.index], rows)} come from {supply['file'].iloc[0]}"
        if scale[found.index].notna().any():
            text += ", scaled to the export's state populations"
        if (share[found.index] < 1).any():
            text += ", shared evenly among the ages of a band"
        notes.append(Note("populations-filled", f"{text}."))
    return rows, notes


def _at_ages_of(wanted: pd.DataFrame, supply: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows that could add up to a wanted one. Often only a band or two is lacking."""
    wholes = bands_of(wanted)
    starts = [part.start for part in bands_of(supply) if any(whole.holds(part) for whole in wholes)]
    return supply[supply["age_from"].isin(starts)]


def _state_scale(wanted: pd.DataFrame, supply: pd.DataFrame, counts: pd.DataFrame) -> pd.Series:
    """Divide the export's population of each row's state by the supply's. It is NaN where either lacks it."""
    in_states = wanted.assign(area=wanted["area"].str[:2])
    scale = _person_years(counts, in_states) / _person_years(supply, in_states)
    return scale.where(np.isfinite(scale))


def _person_years(supply: pd.DataFrame, wanted: pd.DataFrame) -> pd.Series:
    return summed(supply, wanted, ["person_years"])["person_years"]


def _width(rows: pd.DataFrame) -> pd.Series:
    return rows["age_to"] - rows["age_from"]


def _widened(rows: pd.DataFrame, bands: list[Band]) -> pd.DataFrame:
    """Give each row the ages of the band that holds it, if there is one."""
    position = np.searchsorted([band.start for band in bands], rows["age_from"], "right") - 1
    start, end = np.array(bands)[position].T
    # People are spread evenly enough over five years of age, but not over more.
    inside = (rows["age_from"] >= start) & (rows["age_to"] <= end) & (end - start <= 5)
    return rows.assign(age_from=rows["age_from"].mask(inside, start), age_to=rows["age_to"].mask(inside, end))


def _with_oldest_together(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """WONDER has deaths but no populations for ages inside 85+, so such rows can only be used together."""
    whole_width = _OLDEST.end - _OLDEST.start
    inside = (rows["age_from"] >= _OLDEST.start) & (_width(rows) < whole_width)
    affected = rows[inside & is_in(rows, STRATUM, rows[inside & rows["person_years"].isna()])]
    if affected.empty or gaps(bands_of(affected), _OLDEST):
        return rows, []
    covered = _width(affected).groupby([affected[column] for column in STRATUM]).transform("sum")
    affected = affected[covered == whole_width]
    how = dict.fromkeys(rows.columns.drop(STRATUM), "first") | {"least": "sum", "most": "sum"}
    together = affected.groupby(STRATUM, as_index=False).agg(how)
    together = together.assign(age_from=_OLDEST.start, age_to=OPEN, person_years=np.nan)
    text = "Deaths from age 85 are added together, since there are no populations for narrower bands."
    return pd.concat([rows.drop(affected.index), together], ignore_index=True), [Note("oldest-together", text)]


def _describe(filled: pd.DataFrame, rows: pd.DataFrame) -> str:
    """Name the age bands that were filled nearly everywhere, then the areas of whatever else was."""
    share = filled.groupby(AGES).size() / rows.groupby(AGES).size()
    whole = is_in(filled, AGES, share[share > 0.9].index.to_frame())
    parts = [describe_ages(bands_of(filled[whole]))] if whole.any() else []
    if not whole.all():
        areas = filled["area"][~whole].value_counts().index
        parts.append(f"{counted((~whole).sum(), 'row')} in {some((names().get(area, area) for area in areas), 1)}")
    return ", and for ".join(parts)
