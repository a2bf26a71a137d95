"""A user's own covariates."""

import pytest

from estimation import InputError
from estimation.core.strata import Period
from estimation.geography.areas import counties
from estimation.inputs.layouts.covariates import read_covariates

SPANS = [Period(2005, 2005), Period(2015, 2015)]


def covariates(path):
    found, _ = read_covariates(path, [Period(2003, 2005), Period(2015, 2017)], ["11"])
    return {name: values[counties().index.get_loc("11001")].tolist() for name, values in found.items()}


def test_a_covariate_file_that_cannot_serve_is_refused(write):
    with pytest.raises(InputError, match="no year in or near 2015"):
        read_covariates(write("fips,year,smoking\n11001,2004,20\n"), SPANS, ["11"])
    with pytest.raises(InputError, match="lacks 87 of the 88"):
        read_covariates(write("fips,year,smoking\n39001,2004,20%\n39001,2016,-1.5\n"), SPANS, ["39"])


def test_covariates_as_spreadsheets_save_them(write):
    text = 'GEOID,Year,Change,Income,Remarks\n"11,001",2004,(1.5),"41,250",checked\n11001,2016,-2%,"43,000",\n'
    assert covariates(write(text)) == {"own_change": [-1.5, -2], "own_income": [41_250, 43_000]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fips,year,x\n11001,2004,1\n11001,2004,2\n", "line 2: .* several values for county 11001"),
        ("fips,year,x,X\n11001,2004,1,2\n", "Two columns are named"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        covariates(write(text))
