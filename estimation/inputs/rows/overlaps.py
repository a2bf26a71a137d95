"""Rows that count the same deaths twice: repeats, and age bands inside other bands."""

from itertools import combinations
from pathlib import Path

import pandas as pd

from estimation.core.errors import InputError, counted, place, some
from estimation.core.notes import Note
from estimation.core.strata import ALL_AGES, Band, Period, gaps
from estimation.inputs.rows.source import AGES, KEY, STRATUM, YEARS, bands_of, is_in

# Populations that differ by less than this factor are the same but for rounding.
_ROUNDING = 1.001


def describe_row(row: pd.Series) -> str:
    parts = [row["area"], str(Period(*row[YEARS])), f"ages {Band(*row[AGES])}", row["sex"], row["group"]]
    return ", ".join(part for part in parts if part not in ("", "all", "both"))


def without_repeats(counts: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Keep the narrowest range of each repeated row, and refuse repeats that disagree."""
    repeated = counts.duplicated(KEY, keep=False)
    if not repeated.any():
        return counts, []
    repeats = _without_placeholders(counts[repeated])
    widths = repeats["most"] - repeats["least"]
    repeats = repeats.loc[widths.sort_values(kind="stable").index]
    _refuse_different_deaths(repeats)
    populations = repeats.groupby(KEY)["person_years"]
    if (differs := populations.transform("max") > _ROUNDING * populations.transform("min")).any():
        raise two_populations(repeats[differs])
    kept = repeats.assign(person_years=populations.transform("first")).drop_duplicates(KEY)
    files = some((Path(file).name for file in repeats["file"].unique()), 3)
    text = f"Repeated rows count once ({counted(len(kept), 'row')} in {files}, such as {describe_row(kept.iloc[0])})."
    return pd.concat([counts[~repeated], kept], ignore_index=True), [Note("repeated-rows", text)]


def _without_placeholders(repeats: pd.DataFrame) -> pd.DataFrame:
    """Under a retired code, an export may list a county a second time with nobody in it."""
    is_empty = (repeats["most"] == 0) & (repeats["person_years"] == 0)
    all_are_empty = is_empty.groupby([repeats[column] for column in KEY]).transform("all")
    return repeats[~is_empty | all_are_empty]


def _refuse_different_deaths(repeats: pd.DataFrame) -> None:
    alike = repeats.groupby(KEY)
    clash = alike["least"].transform("max") > alike["most"].transform("min")
    if not clash.any():
        return
    same = repeats[is_in(repeats, KEY, repeats[clash].iloc[:1])]
    low = same.loc[same["most"].idxmin()]
    high = same.loc[same["least"].idxmax()]
    raise InputError(
        f"The deaths for {describe_row(high)} differ from those in {place(low['file'], low['line'])}.",
        "Keep one of the two. If the rows are for different people, add the column that tells them apart.",
        high["file"],
        high["line"],
    )


def two_populations(repeated: pd.DataFrame) -> InputError:
    same = repeated[is_in(repeated, KEY, repeated.iloc[:1])]
    cause = f"There are two different populations for {describe_row(same.iloc[0])}."
    return InputError(cause, "Keep one of them.", " and ".join(same["file"].unique()))


def without_race_parts(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows for each race of an origin where a row for all its races holds them, and so hides less."""
    whole = (rows["race"] == "all") & (rows["group"] != "all")
    if not whole.any():
        return rows
    return rows[whole | ~is_in(rows, ["area", *YEARS, "sex", "group", "age_from"], rows[whole])]


def without_nested_ages(rows: pd.DataFrame) -> pd.DataFrame:
    """Where a band holds narrower ones, keep whichever of the two tells more."""
    involved = {band for pair in combinations(bands_of(rows), 2) if pair[0].overlaps(pair[1]) for band in pair}
    if not involved:
        return rows
    candidates = rows[is_in(rows, AGES, pd.DataFrame(sorted(involved), columns=AGES))]
    bands = list(map(Band, candidates["age_from"], candidates["age_to"]))
    has_population = candidates["person_years"].notna().tolist()
    # Thousands of strata have the same bands, so each set of them is judged once.
    decided: dict[frozenset[tuple[Band, bool]], set[Band]] = {}
    dropped = []
    for positions in candidates.groupby(STRATUM).indices.values():
        held = frozenset((bands[position], has_population[position]) for position in positions)
        if held not in decided:
            decided[held] = _redundant(dict(held), candidates.iloc[positions[0]])
        dropped += [position for position in positions if bands[position] in decided[held]]
    return rows.drop(candidates.index[dropped])


def _redundant(has_population: dict[Band, bool], example: pd.Series) -> set[Band]:
    """Find the bands to drop. Narrow bands replace a wide one only if they fill it and lose no population."""
    kept = set(has_population)
    for wide in sorted(has_population, key=lambda band: band.end - band.start):
        inside = {band for band in kept if band != wide and wide.holds(band)}
        loses_population = has_population[wide] and not all(has_population[band] for band in inside)
        if inside and (wide == ALL_AGES or not (gaps(inside, wide) or loses_population)):
            kept.remove(wide)
        else:
            kept -= inside
    for first, second in combinations(sorted(kept), 2):
        if first.overlaps(second):
            raise InputError(
                f"Ages {first} and {second} overlap in part for area {example['area']}.",
                "Use the same age bands in every file.",
                example["file"],
            )
    return set(has_population) - kept
