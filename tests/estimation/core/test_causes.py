"""Causes of death, and their sets of codes."""

import json

import cattrs
import pandas as pd
import pytest

from estimation.core.causes import CAUSES, Cause, cause_of
from estimation.core.icd import parse_codes, write_codes


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("y10 – y14; X44, X40-X43", "X40-X44,Y10-Y14"),
        ("*U01.4,X85-Y09", "U01.4,X85-Y09"),
        ("I20,I25.1-I25.9", "I20,I25.1-I25.9"),
        ("K70.0-K70.4; K70.9", "K70"),
        ("K70.0-K70.3", "K70.0-K70.3"),
        ("I00-I02,I05-I09,I11,I13,I20-I28,I30-I51", CAUSES["heart"].codes),
        ("X44-X40", ""),
        ("E950-E959", ""),
        ("Vitamin B12", ""),
    ],
)
def test_a_set_of_codes_is_written_in_one_way(text, written):
    assert write_codes(parse_codes(text)) == written


def test_overlap_follows_the_codes():
    bundled = list(CAUSES.values())[:6]
    assert {(a.key, b.key) for a in bundled for b in bundled if a.key < b.key and a.overlaps(b)} == {
        ("firearms", "suicide")
    }
    assert CAUSES["accidents"].overlaps(CAUSES["overdose"])
    assert CAUSES["cancer"].overlaps(Cause("falls", "falls"))


def test_one_key_means_one_set_of_codes():
    made = [cause_of(parse_codes(text), "cancer") for text in ("C00-C97", "C00,C97", "C00-C96", "")]
    assert [cause.key for cause in made] == ["cancer", "c00_c97", "c00-c96", "cancer-uncoded"]


def test_a_cause_can_be_stored():
    cause = Cause("falls", "falls", apart_from=("burns",))
    assert cattrs.structure(json.loads(json.dumps(cattrs.unstructure(cause))), Cause) == cause


def test_the_list_codes_are_those_of_a_real_export(shared):
    export = pd.read_csv(shared / "data/national/us-age-cause-hisp-2010-2018.txt.gz", sep="\t")
    listed = export.set_index("ICD-10 113 Cause List Code")["ICD-10 113 Cause List"].dropna().drop_duplicates()
    for cause in CAUSES.values():
        if cause.list_code and cause.key != "covid-19":
            assert listed[cause.list_code].replace("*", "").endswith(f"({cause.codes})")


def test_the_known_causes_codes_are_in_their_usual_form():
    for cause in CAUSES.values():
        assert write_codes(parse_codes(cause.codes)) == cause.codes
