"""What must hold of the reader, whatever it is given."""

import gzip
from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from estimation import InputError
from estimation.inputs.reader import read_file
from tests.samples import LABELS, csv, rows

# The delimiter, and the marks for thousands and decimals that go with it.
STYLES = [(",", "", "."), (",", ",", "."), ("\t", ",", "."), ("|", " ", "."), (";", ".", ","), (";", "\xa0", ",")]
COUNTS = st.lists(st.tuples(st.integers(0, 10**5) | st.none(), st.integers(1, 10**8)), min_size=1, max_size=19)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "deaths.csv"


@settings(max_examples=12)
@given(
    COUNTS,
    st.sampled_from(STYLES),
    st.permutations(["fips", "year", "age", "deaths", "population"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([bytes, gzip.compress]),
)
def test_any_counts_come_back_however_they_are_saved(path, counts, style, order, encoding, pack):
    delimiter = style[0]
    marks = str.maketrans({",": style[1], ".": style[2]})
    table = rows()[: len(counts)].assign(
        deaths=["Suppressed" if deaths is None else f"{deaths:,}".translate(marks) for deaths, _ in counts],
        population=[f"{tenths / 10:,.1f}".translate(marks) for _, tenths in counts],
    )
    path.write_bytes(pack(("Décès\n" + csv(table[order], sep=delimiter)).encode(encoding)))
    hidden = [int(any(deaths == 0 for deaths, _ in counts)), 9]
    expected = [[*(hidden if deaths is None else [deaths] * 2), tenths / 10] for deaths, tenths in counts]
    assert read_file(path).rows[["least", "most", "person_years"]].to_numpy().tolist() == expected


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 4), st.text('0123456789-+<.,;" \nea', max_size=6) | st.text(max_size=4))
@example(3, "41")
@example(3, "4e")
def test_a_damaged_cell_is_refused_or_harms_no_other_count(path, column, text):
    def deaths_with(last_row):
        path.write_bytes((csv(rows()[:5]) + ",".join(last_row)).encode(errors="replace"))
        return read_file(path).rows["least"].tolist()

    others = rows()["deaths"][:5].tolist()
    cells = ["39049", "2019", LABELS[5], "40", "9000"]
    # Whole, the file must be read, so that a refusal below is for the damage alone.
    assert deaths_with(cells) == [*others, 40]
    cells[column] = text
    with suppress(InputError):
        assert deaths_with(cells)[:5] == others
