"""What each file holds, and what a fit of them all would still need."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from estimation.errors import InputError, counted, some
from estimation.geography.areas import level_of, names
from estimation.inputs.dataset import combine
from estimation.inputs.reader import read_files
from estimation.inputs.source import AGES, Absent, Source, bands_of, periods_of
from estimation.preparation.grid import prepare
from estimation.strata import UNKNOWN_AGE, Band, describe_ages

_SEX_WORDS = {"female": "women (female)", "male": "men (male)", "both": "both sexes together"}
_PLURALS = {"county": "counties", "state": "states", "nation": "nation"}
_MOST_BANDS_LISTED = 25


def check_files(paths: Iterable[Path], populations: Iterable[Path] = (), absent: Absent | None = None) -> str:
    """A report in plain text."""
    sources, people = read_files(paths, absent), read_files(populations)
    return "\n\n".join([*("\n  ".join(_describe(source)) for source in sources + people), _verdict(sources, people)])


def _describe(source: Source) -> list[str]:
    rows, periods = source.rows, [str(period) or "not stated" for period in periods_of(source.rows)]
    bands = [band for band in bands_of(rows) if band != UNKNOWN_AGE]
    years = ", ".join(periods) if len(periods) <= 3 else f"{len(periods)} periods, {periods[0]} to {periods[-1]}"
    lines = [
        source.file,
        f"Holds:  {'deaths' if source.has_deaths else 'populations'} ({source.layout})",
        f"Areas:  {_areas(rows)}",
        f"Years:  {years}",
        f"Sex:    {', '.join(_SEX_WORDS[sex] for sex in sorted(set(rows['sex'])))}",
        f"Groups: {some(sorted(set(rows['group'])), 9)}"
        + (f" ({source.race_scheme} race)" if source.race_scheme else ""),
        f"Ages:   {describe_ages(bands)}, in {counted(len(bands), 'band')}" if bands else "Ages:   not stated",
    ]
    lines += [f"Not all deaths, and never used as such: {limit}." for limit in source.limits]
    if source.has_deaths:
        lines += _deaths(rows) + _remedies(source)
    return lines + [f"Note: {note}" for note in source.notes]


def _areas(rows: pd.DataFrame) -> str:
    areas = pd.Series(rows["area"].unique())
    if list(areas) == [""]:
        return "not stated"
    return "; ".join(
        f"{counted(len(own), level, _PLURALS[level])}: {some((f'{names().get(a, a)} ({a})' for a in own), 2)}"
        for level, own in areas.groupby(areas.map(level_of))
    )


def _deaths(rows: pd.DataFrame) -> list[str]:
    """Hidden counts appear only as their ranges."""
    lines = []
    bands = rows.groupby(AGES) if len(bands_of(rows)) <= _MOST_BANDS_LISTED else []
    for ages, own in [*((f"age {Band(*ages)}", own) for ages, own in bands)] or [("all ages", rows)]:
        least, most = own["least"].sum(), own["most"].sum()
        states = {
            "suppressed": (own["least"] < own["most"]) & (own["line"] > 0),
            "absent": own["line"] == 0,
            "with no population": own["person_years"].isna(),
        }
        details = [f"{counted(int(which.sum()), 'row')} {what}" for what, which in states.items() if which.any()]
        deaths = f"{least:,}" if least == most else f"{least:,} to {most:,}"
        lines.append(f"  {ages + ':':<16}{deaths} deaths" + (f" ({', '.join(details)})" if details else ""))
    return ["Deaths:", *lines]


def _remedies(source: Source) -> list[str]:
    rows, lines = source.rows[source.rows["age_from"] != UNKNOWN_AGE.start], []
    if ((rows["line"] == 0) & (rows["most"] > 0)).any():
        lines.append(
            "To get the absent rows and their populations, export again with 'Show Zero Values' and 'Show Suppressed "
            "Values' ticked. If WONDER says that the results are too long, ask for fewer states or ages at a time."
        )
    lacking = rows[rows["person_years"].isna() & (rows["group"] != "unknown")]
    if len(lacking):
        lines.append(
            f"Populations are needed at {describe_ages(bands_of(lacking))}: give them with --population FILE. "
            "Otherwise the bundled estimates are used, if they cover the years."
        )
    return lines


def _verdict(sources: list[Source], people: list[Source]) -> str:
    try:
        dataset = combine(sources, people)
        prepared = prepare(dataset)
    except InputError as error:
        return f"Not ready to fit. {error}"
    assumed = [note for note in prepared.notes if note not in dataset.notes]
    return "\n  ".join(["Ready to fit." + " A fit would assume:" * bool(assumed), *assumed])
