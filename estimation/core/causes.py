"""Underlying causes of death: those that Life Atlas knows by name, and keys for any other."""

import hashlib
import re
from dataclasses import dataclass

from estimation.core.icd import Codes, parse_codes, write_codes

_LONGEST_KEY = 40


@dataclass(frozen=True)
class Cause:
    """One underlying cause of death.

    Attributes
    ----------
    key
        What `--cause` takes. One key always means one set of codes.
    name
        As in a sentence, such as "drug overdose".
    codes
        Its ICD-10 codes as `write_codes` gives them, or blank if only a label is known.
    list_code
        Its code in WONDER's list of 113 causes, such as GR113-054, if it is in CAUSES and has one.
    apart_from
        For a cause with no codes, the keys of the other values of its column, with which it shares no death.
    """

    key: str
    name: str
    codes: str = ""
    list_code: str = ""
    apart_from: tuple[str, ...] = ()

    def overlaps(self, other: "Cause") -> bool:
        """Say whether a death may count under both, so that they must never be added. It may, unless known not to."""
        if self.codes and other.codes:
            return not parse_codes(self.codes).isdisjoint(parse_codes(other.codes))
        return other.key not in self.apart_from and self.key not in other.apart_from


def _known(key: str, name: str, codes: str, number_in_list: int = 0) -> Cause:
    return Cause(key, name, codes, f"GR113-{number_in_list:03d}" if number_in_list else "")


_USUAL = (
    _known("overdose", "drug overdose", "X40-X44,Y10-Y14"),
    _known("suicide", "suicide", "X60-X84"),
    _known("alcoholic-liver", "alcoholic liver disease", "K70", 94),
    _known("cancer", "cancer", "C00-C97", 19),
    _known("covid-19", "COVID-19", "U07.1", 137),
    _known("firearms", "firearm injury", "W32-W34,X72-X74,X93-X95,Y22-Y24,Y35.0"),
    _known("heart", "heart disease", "I00-I09,I11,I13,I20-I51", 54),
    _known("stroke", "stroke", "I60-I69", 70),
    _known("chronic-lower-respiratory", "chronic lower respiratory disease", "J40-J47", 82),
    _known("alzheimers", "Alzheimer's disease", "G30", 52),
    _known("diabetes", "diabetes", "E10-E14", 46),
    _known("accidents", "unintentional injury", "V01-X59,Y85-Y86", 112),
    _known("kidney", "kidney disease", "N00-N07,N17-N19,N25-N27", 97),
    _known("chronic-liver", "chronic liver disease and cirrhosis", "K70,K73-K74", 93),
    _known("influenza-pneumonia", "influenza and pneumonia", "J09-J18", 76),
    _known("homicide", "homicide", "U01-U02,X85-Y09,Y87.1", 127),
    _known("hypertension", "hypertension", "I10,I12,I15", 69),
    _known("septicemia", "septicemia", "A40-A41", 10),
    _known("parkinsons", "Parkinson's disease", "G20-G21", 51),
    _known("perinatal", "perinatal conditions", "P00-P96", 108),
    _known("birth-defects", "birth defects", "Q00-Q99", 109),
)
# NCHS counts terrorism and late effects too, and CDC counts overdoses that are suicide or homicide.
_WIDER = (
    _known("suicide-nchs", "suicide (NCHS definition)", "U03,X60-X84,Y87.0", 124),
    _known("overdose-any-intent", "drug overdose of any intent", "X40-X44,X60-X64,X85,Y10-Y14"),
    _known("firearms-nchs", "firearm injury (NCHS definition)", "U01.4,W32-W34,X72-X74,X93-X95,Y22-Y24,Y35.0"),
)
CAUSES = {cause.key: cause for cause in (*_USUAL, *_WIDER)}
USUAL_CAUSES = tuple(cause.key for cause in _USUAL)
"""The keys of CAUSES, less those that only define another a little more widely."""
_BY_CODES = {cause.codes: cause for cause in CAUSES.values()}


def cause_of(codes: Codes, name: str = "") -> Cause:
    """Find the known cause that has just these codes, or make one. A name alone never makes a known cause."""
    written = write_codes(codes)
    if written:
        key = _shortened(written.lower().replace(",", "_"))
        return _BY_CODES.get(written) or Cause(key, name or f"ICD-10 {written}", written)
    key = _shortened("-".join(re.findall(r"[^\W_]+", name.lower().replace("'", ""))))
    could_be_taken = not key or key in CAUSES or parse_codes(key)
    return Cause(f"{key}-uncoded".lstrip("-") if could_be_taken else key, name)


def _shortened(key: str) -> str:
    if len(key) <= _LONGEST_KEY:
        return key
    return f"{key[: _LONGEST_KEY - 7].rstrip('-_.')}-{hashlib.sha256(key.encode()).hexdigest()[:6]}"
