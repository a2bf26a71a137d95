"""Files that put counties in regions."""

import pytest

from estimation import InputError
from estimation.inputs.layouts.regions import read_regions


def test_regions_by_name_and_in_any_case(write):
    text = "County,State,Public Health Region\nFranklin,OH,Central\nLicking County,Ohio,CENTRAL\n"
    assert read_regions(write(text)) == (("Central", ("39049", "39089")),)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fips,zone\n39049,A\n39035,B\n", "not clear what column 'zone' holds"),
        ("county,region\nCuyahoga,A\nFranklin,A\n", "line 3: 'Franklin' could be any of"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        read_regions(write(text))
