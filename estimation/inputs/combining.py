"""Several files as one dataset, in which every death counts once."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from estimation.core.errors import InputError, some
from estimation.core.notes import Note
from estimation.core.strata import has_every_race
from estimation.inputs.checks.conflicts import check_totals
from estimation.inputs.conventions.origins import without_unmatched_races
from estimation.inputs.populations.births import split_by_births
from estimation.inputs.rows.dataset import Dataset, InputFile
from estimation.inputs.rows.overlaps import without_nested_ages, without_repeats
from estimation.inputs.rows.source import BIRTHS, KEY, POPULATION_COLUMNS, Source


def combine(sources: list[Source], population_sources: list[Source]) -> Dataset:
    """Join the files. Any of the `sources` that has no deaths is taken for populations."""
    for source in sources + population_sources:
        _refuse_restricted(source)
    deaths = [source for source in sources if source.has_deaths]
    people = [source for source in sources if not source.has_deaths] + population_sources
    if not deaths:
        raise InputError(
            f"There is no deaths column in {some(source.file for source in sources)}.",
            "Give the deaths first, and population files with --population.",
        )
    for source in people:
        if source.rows["person_years"].isna().all():
            raise InputError("It has no populations.", "Give a file with a population column.", source.file)

    deaths = [without_unmatched_races(source, people) for source in deaths]
    used = deaths + people
    counts, repeat_notes = without_repeats(pd.concat([source.rows for source in deaths], ignore_index=True))
    populations, birth_notes = _populations(people, counts)
    kept = without_nested_ages(counts)
    total_notes = check_totals(kept, counts.drop(kept.index))
    return Dataset(
        counts=kept.sort_values(KEY, ignore_index=True),
        populations=populations,
        files=tuple(InputFile(Path(source.file).name, source.sha256, source.layout) for source in used),
        notes=(*_gathered_notes(used), *repeat_notes, *_latino_notes(counts), *birth_notes, *total_notes),
        race_scheme=_race_scheme(used),
    )


def _refuse_restricted(source: Source) -> None:
    if source.restrictions:
        reasons = "; ".join(restriction.reason for restriction in source.restrictions)
        raise InputError(
            f"It does not hold all deaths of residents: {reasons}.",
            "Life expectancy needs all causes and whole years. Export it again without that choice.",
            source.file,
        )


def _populations(people: list[Source], counts: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    tables = [source.rows[POPULATION_COLUMNS] for source in people if source.layout != BIRTHS]
    populations = pd.concat(tables) if tables else counts[POPULATION_COLUMNS].iloc[:0]
    populations = populations.dropna(subset="person_years").drop_duplicates([*KEY, "person_years"], ignore_index=True)
    births = [source.rows for source in people if source.layout == BIRTHS]
    if not births:
        return populations, []
    return split_by_births(populations, pd.concat(births, ignore_index=True), counts)


def _latino_notes(counts: pd.DataFrame) -> list[Note]:
    races = set(counts["race"][counts["group"] == "latino"])
    if not races or "all" in races or has_every_race(races):
        return []
    text = f"The Latino group holds only Latino people of these races: {some(sorted(races))}."
    return [Note("some-latino-races", text, is_warning=True)]


def _race_scheme(sources: list[Source]) -> str:
    example = {source.race_scheme: source.file for source in sources if source.race_scheme}
    if len(example) > 1:
        raise InputError(
            f"It has single-race categories, but {example['bridged']} has bridged races, which count people of "
            "several races differently.",
            "Load the two kinds as separate datasets.",
            example["single"],
        )
    return next(iter(example), "")


def _gathered_notes(sources: list[Source]) -> list[Note]:
    """Give each distinct note once, with the files that it is about."""
    files_of: dict[Note, list[str]] = {}
    for source in sources:
        for note in source.notes:
            files_of.setdefault(note, []).append(Path(source.file).name)
    return [replace(note, text=f"{some(files, 2)}: {note.text}") for note, files in files_of.items()]
