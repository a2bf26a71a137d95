"""Groups of small counties."""

import pytest

from estimation.geography.areas import counties
from estimation.preparation.grouping import suggest_groups


@pytest.mark.slow
def test_suggested_groups_are_large_enough_and_adjoin():
    groups = suggest_groups("NE", 10_000)
    assert groups.groupby("group")["population"].sum().min() >= 9_500
    assert groups["fips"].is_unique
    assert "31055" not in set(groups["fips"])
    for _, part in groups.groupby("group")["fips"]:
        assert all(set(counties()["neighbours"][code].split()) & set(part) for code in part)
