"""Other people's estimates of life expectancy."""

import pytest

from estimation import InputError
from estimation.inputs.layouts.published import read_published


def test_published_files_are_read(shared):
    folder = shared / "data/published"
    assert read_published(folder / "v147_r2026.csv")["v147_rawvalue"]["01001"] == pytest.approx(75.274, abs=0.001)
    assert len(read_published(folder / "chr2020_county_le.csv.gz").columns) == 6
    ihme = read_published(folder / "IHME_USA_COUNTY_LE_MORTALITY_RISK_1980_2014.xlsx.gz")
    assert (ihme.shape, ihme["Life expectancy, 2014*"]["01003"]) == ((3142, 8), 78.08)
    with pytest.raises(InputError, match="no life expectancies"):
        read_published(shared / "cases/clean.csv")


def test_published_figures_with_decimal_commas(write):
    found = read_published(write("State FIPS;County FIPS;Life Expectancy\n1;1;75,125\n1;3;78\nSource: a survey\n"))
    assert found["Life Expectancy"].to_dict() == {"01001": 75.125, "01003": 78}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fips,e0\n1001,about 75\n", "line 2: .*'about 75' is neither"),
        ("fips,e0\n1001,75\n1003,76\n1005,77\n1001,79\n", "line 2: .* several rows for county 01001"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        read_published(write(text))
