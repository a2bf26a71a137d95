"""Age labels into bands, including labels that a spreadsheet turned into dates."""

import calendar
import re
from itertools import pairwise

import pandas as pd

from estimation.core.errors import InputError, counted
from estimation.core.notes import Note
from estimation.core.strata import ALL_AGES, OPEN, STANDARD_AGES, UNKNOWN_AGE, Band, describe_ages, gaps
from estimation.inputs.text.values import DASHES, TOTALS, BadCell, parse_column

_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_DATE_PRONE = (Band(1, 5), Band(5, 10), Band(10, 15), Band(5, 15), Band(1, 15), Band(1, 10))
UNKNOWN = {"not stated", "ns", "unknown", "unknown age", "unk"}
_YOUNGEST_OPEN = 65
_RANGE = re.compile(r"\d\s*(?:[-–—−‐_]|to)\s*\d")
_FEWEST_GROUPS = 8
_MOST_GROUPS = 35
_UNKNOWN_GROUP = 99


def parse_age(text: str) -> Band:
    label = " ".join(text.translate(DASHES).lower().lstrip("'").split())
    if label in UNKNOWN:
        return UNKNOWN_AGE
    if label.removesuffix(" ages") in TOTALS:
        return ALL_AGES
    label = re.sub(r"ages?d?|years?|yrs?|old|\.0+$|\s", "", label)
    band = None
    if found := re.fullmatch(r"(\d{1,3})(?:(?:-|to|_|and)(\d{1,3}))?", label):
        band = Band(int(found[1]), int(found[2] or found[1]) + 1)
    elif found := re.fullmatch(r"(?:<|under|lessthan)(\d{1,3})", label):
        band = Band(0, int(found[1]))
    elif found := re.fullmatch(r"(\d{1,3})(?:\+|plus|(?:and|&|or)(?:over|er|up|above|more))|(?:>=|≥)(\d{1,3})", label):
        band = Band(int(found[1] or found[2]), OPEN)
    elif found := re.fullmatch(r"\[(\d{1,3}),(\d{1,3}|inf)\)", label):  # As R's cut() writes them
        band = Band(int(found[1]), OPEN if found[2] == "inf" else int(found[2]))
    if band is None or not band.start < band.end <= OPEN:
        band = _from_date(text)
    if band is None:
        raise BadCell(text, "is not an age band", "Write ages as <1, 1-4, 5-9, ..., 85+.")
    return band


def _from_date(text: str) -> Band | None:
    """Read '4-Jan', 'Oct-14' or '2019-05-09' as the band whose two ages are both among the date's parts."""
    date = re.sub(r"[ T]00:00(:00)?$", "", text.strip()).lower()
    parts = [_date_part(part) for part in re.split(r"[-/. ]+", date)]
    names_a_month = any(month in date for month in _MONTHS)
    if None in parts or len(parts) > 3 or not (len(parts) == 3 or names_a_month):
        return None
    # 'Oct-14' stands for 1 October 2014, so beside October a 1 is only the day that the spreadsheet added.
    numbers = {14 if part == 2014 else part for part in parts}
    for band in _DATE_PRONE:
        if {band.start, band.end - 1} <= numbers and (band.start > 1 or 10 not in numbers):
            return band
    return None


def _date_part(text: str) -> int | None:
    if text.isdecimal() and len(text) <= 4:
        return int(text)
    return _MONTHS.get(text[:3])


def parse_ages(labels: pd.Series, widths: pd.Series | None, file: str) -> tuple[pd.Series, list[Note]]:
    """Read a column of bands. A bare number is a band's first age; `widths` or the other labels tell its end."""
    bands = parse_column(labels, parse_age, file)
    is_first = ~labels.duplicated()
    band_of = dict(zip(labels[is_first], bands[is_first], strict=True))
    notes = _date_notes(band_of)
    bare = {label for label in band_of if re.fullmatch(r"\d+(\.0+)?", label)}
    if widths is None:
        _refuse_numbered_groups(labels, {band_of[label].start for label in bare}, file)
    elif bare:
        years = parse_column(widths, _parse_width, file)
        ended = [Band(band.start, min(band.start + width, OPEN)) for band, width in zip(bands, years, strict=True)]
        return bands.mask(labels.isin(bare), pd.Series(ended, index=labels.index)), notes

    if shortened := _without_shared_ends(band_of):
        band_of |= shortened
        oldest = max(shortened, key=shortened.__getitem__)
        text = f"An age that ends one band and starts the next belongs to the next: {oldest} is {shortened[oldest]}."
        notes.append(Note("shared-age-ends", text))
    band_of |= _bands_of_bare_numbers(band_of, bare)
    notes += _bare_number_notes(sorted(band_of[label] for label in bare))
    return parse_column(labels, band_of.__getitem__, file), notes


def _date_notes(band_of: dict[str, Band]) -> list[Note]:
    dates = [f"{label} as {band}" for label, band in band_of.items() if _from_date(label)]
    if not dates:
        return []
    return [Note("ages-from-dates", f"{counted(len(dates), 'age')} were read back from dates: {', '.join(dates)}.")]


def _bands_of_bare_numbers(band_of: dict[str, Band], bare: set[str]) -> dict[str, Band]:
    """Give each bare number the band that it starts. One that lies inside a range stays a single year."""
    known = {label: band for label, band in band_of.items() if band not in (UNKNOWN_AGE, ALL_AGES)}
    ranges = [band for label, band in known.items() if label not in bare]
    ends = _ends(sorted({band.start for band in known.values()}))
    bands = {}
    for label in bare:
        start = band_of[label].start
        if start == 1 and any(band.start == 1 for band in ranges):
            bands[label] = Band(0, 1)  # WONDER's code for infants
        elif not any(band.holds(band_of[label]) for band in ranges):
            bands[label] = Band(start, ends[start])
    return bands


def _bare_number_notes(guessed: list[Band]) -> list[Note]:
    """Say how bare numbers were read, if they leave a gap or stop short of the usual open band."""
    if not guessed:
        return []
    has_gaps = gaps(guessed, Band(guessed[0].start, guessed[-1].end))
    if not has_gaps and guessed[-1].start >= STANDARD_AGES[-1]:
        return []
    text = f"Ages are single numbers, and are read as {describe_ages(guessed)}. If that is wrong, write ranges."
    return [Note("ages-as-numbers", text)]


def _refuse_numbered_groups(labels: pd.Series, numbers: set[int], file: str) -> None:
    """Age groups numbered 1, 2, 3, as the Census Bureau and SEER number theirs, are not those years of age."""
    name = str(labels.name).lower()
    is_grouped = re.search("gr(ou)?p|cat|band|code", name) and "single" not in name
    numbers = numbers - {_UNKNOWN_GROUP}
    if is_grouped and len(numbers) >= _FEWEST_GROUPS and max(numbers) <= min(len(numbers), _MOST_GROUPS):
        cause = f"Column '{labels.name}' numbers its age groups, and does not give their ages."
        raise InputError(cause, "Write ages as <1, 1-4, 5-9, ..., 85+.", file)


def _without_shared_ends(band_of: dict[str, Band]) -> dict[str, Band]:
    """Among 0-1, 1-5 and 5-10, a range stops short of its second age. Return the labels to be read so."""
    starts = {band.start for band in band_of.values()}
    ranges = {label: band for label, band in band_of.items() if _RANGE.search(label) and not _from_date(label)}
    ranges = {label: band for label, band in ranges.items() if band.start + 1 < band.end < OPEN}
    sharing = [band for band in ranges.values() if band.end - 1 in starts]
    ordinary = [band for band in ranges.values() if band.end - 1 not in starts and band.end in starts]
    if ordinary or len(sharing) <= max(len(ranges) / 2, 1):
        # Beside 1-4, only infants can be meant by 0-1.
        is_infants = Band(1, 5) in ranges.values()
        ranges = {label: band for label, band in ranges.items() if is_infants and band == Band(0, 2)}
    return {label: Band(band.start, band.end - 1) for label, band in ranges.items()}


def _parse_width(text: str) -> int:
    if text.lower() in ("+", "inf", "na", ""):
        return OPEN
    if not re.fullmatch(r"[1-9]\d{0,2}(\.0+)?", text):
        raise BadCell(text, "is not the width of an age band", "Write a whole number, or + if it is open.")
    return int(float(text))


def _ends(starts: list[int]) -> dict[int, int]:
    """Each band runs to the next, unless a lone wide step shows that a band is missing."""
    if not starts:
        return {}
    steps = [after - before for before, after in pairwise(starts)]
    ends = {}
    for index, step in enumerate(steps):
        usual = steps[index + 1] if index + 1 < len(steps) else steps[max(index - 1, 0)]
        follows_infants = starts[index] == 1 and step == 4
        ends[starts[index]] = starts[index] + (step if follows_infants else min(step, usual))
    last = starts[-1]
    if last >= _YOUNGEST_OPEN and last % 5 == 0:
        ends[last] = OPEN
    else:
        ends[last] = last + (steps[-1] if steps else 1)
    return ends
