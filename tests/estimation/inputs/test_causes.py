"""Deaths by cause."""

import pytest

from estimation import InputError
from estimation.inputs.causes import ALL_CAUSES, read_causes
from tests.samples import csv, rows


def test_all_causes_may_be_rows_of_the_same_file(write):
    found = read_causes([write(csv(rows(cause="All causes"), rows(level=0.2, cause="Cancer")))])
    assert found.groupby("cause")["least"].sum()[ALL_CAUSES] == rows()["deaths"].sum()


def test_a_blank_cause_is_refused(write):
    with pytest.raises(InputError, match="line 2: Column 'cause' is blank"):
        read_causes([write("fips,age,cause,deaths\n1001,0,,12\n")])
