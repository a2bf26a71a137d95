"""Between a file's typed information and the keys and JSON values of its `about` table."""

from typing import Any, TypeVar

from cattrs import Converter

from estimation.core import notes
from estimation.core.fits import ModelKey
from estimation.core.notes import WARNING_PREFIX, Note
from estimation.store.info import Coverage, RunInfo

Info = TypeVar("Info", bound=Coverage)

# Notes are kept as plain sentences, for people and for SQL. Their codes are a list beside them.
_CODES_OF = {"assumptions": "assumption_codes", "notes": "note_codes"}
# Files of release 0.1.0 have no codes. These phrases, which are fixed for good in those files, stand for the
# codes that matter.
_CODE_BY_PHRASE = {
    "There are no county deaths at age": notes.PREDICTED_AGES,
    "with no rows at all are predictions": notes.PREDICTED_AREAS,
    "take their state's mean": notes.COVARIATE_FROM_STATE,
    ", taken as unknown. If they are zero or hidden": notes.ABSENT_AS_UNKNOWN,
    ": each is taken as 0 deaths": notes.ABSENT_AS_ZERO,
    ": each is taken as 0 to 9 deaths": notes.ABSENT_AS_0_TO_9,
    ": each is taken as 1 to 9 deaths": notes.ABSENT_AS_1_TO_9,
}
_UNCODED = "uncoded"
_PREDICTED_AGES_BY_PHRASE = {
    "There are no county deaths at ages 0-4": [0, 1],
    "There are no county deaths at ages 1-4": [1],
    "There are no county deaths at age": [0],
    "At ages that no county has rows for": [0],
}

_converter = Converter(detailed_validation=False)
_converter.register_unstructure_hook(ModelKey, str)
_converter.register_structure_hook(ModelKey, lambda text, _: ModelKey.parse(text))
_converter.register_unstructure_hook(Note, str)
_converter.register_structure_hook(Note, lambda note, _: note)


def as_about(info: Coverage) -> dict[str, Any]:
    """Turn typed information into values that JSON can hold."""
    about = _converter.unstructure(info)
    for key, codes in _CODES_OF.items():
        if key in about:
            about[codes] = [note.code for note in getattr(info, key)]
    return about


def info_from(about: dict[str, Any], kind: type[Info]) -> Info:
    """Turn a file's `about`, from this release or any earlier one, into typed information."""
    values = dict(about)
    for key, codes in _CODES_OF.items():
        if key in about:
            lines = about[key]
            values[key] = list(map(_stored_note, lines, about.get(codes, [_UNCODED] * len(lines))))
    if kind is RunInfo and "predicted_ages" not in about:
        values["predicted_ages"] = _predicted_ages_in(about["assumptions"])
    return _converter.structure(values, kind)


def _stored_note(line: str, code: str) -> Note:
    if code == _UNCODED:
        code = next((known for phrase, known in _CODE_BY_PHRASE.items() if phrase in line), _UNCODED)
    return Note(code, line.removeprefix(WARNING_PREFIX), is_warning=line.startswith(WARNING_PREFIX))


def _predicted_ages_in(assumptions: list[str]) -> list[int]:
    for line in assumptions:
        for phrase, ages in _PREDICTED_AGES_BY_PHRASE.items():
            if line.startswith(phrase):
                return ages
    return []
